# Prometheus rules for `wiresketch watch`. Name this file under `rule_files`.
groups:
  - name: wiresketch
    rules:
      # `watch` itself keeps an alert from flapping, so these two need no `for`. The age catches a
      # flood that came and went between two scrapes: keep its limit at twice the scrape interval or more.
      - alert: WiresketchAlert
        expr: wiresketch_alert == 1 or wiresketch_alert_age_seconds < 120
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.sketch }}{{ with $labels.key }} {{ . }}{{ end }} has passed its alert_above"

      - alert: WiresketchManyAlerts
        expr: wiresketch_alerts_active > 20
        labels:
          severity: critical
        annotations:
          summary: "{{ $value }} keys of {{ $labels.sketch }} have passed its alert_above"

      - alert: WiresketchNotScraped
        expr: up{job="wiresketch"} == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "watch on {{ $labels.instance }} does not answer"

      - alert: WiresketchSourceDown
        expr: wiresketch_source_up == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The core or input of {{ $labels.instance }} has stopped"

      # A mirror that was switched off, or a cable that was pulled, looks like a quiet link.
      - alert: WiresketchLinkSilent
        expr: changes(wiresketch_records_total[2m]) == 0 and wiresketch_source_up == 1
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has seen no traffic for five minutes"

      - alert: WiresketchMergeIncomplete
        expr: wiresketch_merge_source_up == 0 or wiresketch_merge_source_stale == 1
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "The merged view lacks the latest traffic of {{ $labels.source }}"

      - alert: WiresketchSketchOutOfRange
        expr: wiresketch_warning == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.sketch }} is beyond its range or has overflowed, and may read low"

      - alert: WiresketchFramesLost
        expr: rate(wiresketch_skipped_records_total{reason="not-ready"}[2m]) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The core of {{ $labels.instance }} does not keep up with its frames"

      - alert: WiresketchPeriodMissed
        expr: wiresketch_reading_seconds > wiresketch_period_seconds
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "A reading on {{ $labels.instance }} takes longer than --every"
