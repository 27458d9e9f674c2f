# Tests alerts.yml: promtool test rules deploy/alerts-test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - series: 'wiresketch_alert{sketch="scanners",key="192.0.2.1"}'
        values: _ _ 1x3 stale
    alert_rule_test:
      - { eval_time: 1m, alertname: WiresketchAlert, exp_alerts: [] }
      - { eval_time: 7m, alertname: WiresketchAlert, exp_alerts: [] }
      - eval_time: 3m
        alertname: WiresketchAlert
        exp_alerts:
          - exp_labels: { sketch: scanners, key: 192.0.2.1, severity: warning }
            exp_annotations: { summary: "scanners 192.0.2.1 has passed its alert_above" }

  - interval: 1m
    input_series:
      - series: 'wiresketch_alert{sketch="flows"}'
        values: 0 0 1x3 0x5
    alert_rule_test:
      - { eval_time: 1m, alertname: WiresketchAlert, exp_alerts: [] }
      - { eval_time: 7m, alertname: WiresketchAlert, exp_alerts: [] }
      - eval_time: 3m
        alertname: WiresketchAlert
        exp_alerts:
          - exp_labels: { sketch: flows, severity: warning }
            exp_annotations: { summary: "flows has passed its alert_above" }

  - interval: 1m
    input_series:
      - series: 'wiresketch_alerts_active{sketch="scanners"}'
        values: 20 20 50x3 3x5
    alert_rule_test:
      - { eval_time: 1m, alertname: WiresketchManyAlerts, exp_alerts: [] }
      - { eval_time: 7m, alertname: WiresketchManyAlerts, exp_alerts: [] }
      - eval_time: 3m
        alertname: WiresketchManyAlerts
        exp_alerts:
          - exp_labels: { sketch: scanners, severity: critical }
            exp_annotations: { summary: "50 keys of scanners have passed its alert_above" }

  - interval: 1m
    input_series:
      - series: 'up{job="wiresketch",instance="east"}'
        values: 1 0 1 0x5
    alert_rule_test:
      - { eval_time: 1m, alertname: WiresketchNotScraped, exp_alerts: [] }
      - { eval_time: 3m, alertname: WiresketchNotScraped, exp_alerts: [] }
      - eval_time: 5m
        alertname: WiresketchNotScraped
        exp_alerts:
          - exp_labels: { job: wiresketch, instance: east, severity: critical }
            exp_annotations: { summary: "watch on east does not answer" }

  - interval: 1m
    input_series:
      - series: 'wiresketch_source_up{instance="east"}'
        values: 1 0 1 0x5
    alert_rule_test:
      - { eval_time: 1m, alertname: WiresketchSourceDown, exp_alerts: [] }
      - { eval_time: 3m, alertname: WiresketchSourceDown, exp_alerts: [] }
      - eval_time: 5m
        alertname: WiresketchSourceDown
        exp_alerts:
          - exp_labels: { instance: east, severity: critical }
            exp_annotations: { summary: "The core or input of east has stopped" }

  - interval: 1m
    input_series:
      - series: 'wiresketch_merge_source_up{source="east"}'
        values: 1 0 1 0x5
    alert_rule_test:
      - { eval_time: 1m, alertname: WiresketchMergeIncomplete, exp_alerts: [] }
      - { eval_time: 3m, alertname: WiresketchMergeIncomplete, exp_alerts: [] }
      - eval_time: 5m
        alertname: WiresketchMergeIncomplete
        exp_alerts:
          - exp_labels: { source: east, severity: warning }
            exp_annotations: { summary: "The merged view lacks the latest traffic of east" }

  - interval: 1m
    input_series:
      - series: 'wiresketch_merge_source_stale{source="east"}'
        values: 0 1 0 1x5
    alert_rule_test:
      - { eval_time: 1m, alertname: WiresketchMergeIncomplete, exp_alerts: [] }
      - { eval_time: 3m, alertname: WiresketchMergeIncomplete, exp_alerts: [] }
      - eval_time: 5m
        alertname: WiresketchMergeIncomplete
        exp_alerts:
          - exp_labels: { source: east, severity: warning }
            exp_annotations: { summary: "The merged view lacks the latest traffic of east" }

  - interval: 1m
    input_series:
      - series: 'wiresketch_warning{sketch="flows"}'
        values: 0 1x9
    alert_rule_test:
      - { eval_time: 4m, alertname: WiresketchSketchOutOfRange, exp_alerts: [] }
      - eval_time: 7m
        alertname: WiresketchSketchOutOfRange
        exp_alerts:
          - exp_labels: { sketch: flows, severity: warning }
            exp_annotations: { summary: "flows is beyond its range or has overflowed, and may read low" }

  - interval: 1m
    input_series:
      - series: 'wiresketch_skipped_records_total{instance="east",reason="not-ready"}'
        values: 0 9x7 10+5x10
    alert_rule_test:
      - { eval_time: 2m, alertname: WiresketchFramesLost, exp_alerts: [] }
      - { eval_time: 7m, alertname: WiresketchFramesLost, exp_alerts: [] }
      - eval_time: 17m
        alertname: WiresketchFramesLost
        exp_alerts:
          - exp_labels: { instance: east, reason: not-ready, severity: warning }
            exp_annotations: { summary: "The core of east does not keep up with its frames" }

  - interval: 1m
    input_series:
      - series: 'wiresketch_reading_seconds{instance="east"}'
        values: 0.8 1.1 0.8 2.4x9
      - series: 'wiresketch_period_seconds{instance="east"}'
        values: 1x12
    alert_rule_test:
      - { eval_time: 1m, alertname: WiresketchPeriodMissed, exp_alerts: [] }
      - { eval_time: 6m, alertname: WiresketchPeriodMissed, exp_alerts: [] }
      - eval_time: 9m
        alertname: WiresketchPeriodMissed
        exp_alerts:
          - exp_labels: { instance: east, severity: warning }
            exp_annotations: { summary: "A reading on east takes longer than --every" }

  # A flood that no scrape saw while it lasted.
  - interval: 1m
    input_series:
      - series: 'wiresketch_alert_age_seconds{sketch="victims",key="192.0.2.7"}'
        values: _ _ 55+60x9 stale
    alert_rule_test:
      - { eval_time: 1m, alertname: WiresketchAlert, exp_alerts: [] }
      - { eval_time: 5m, alertname: WiresketchAlert, exp_alerts: [] }
      - eval_time: 2m
        alertname: WiresketchAlert
        exp_alerts:
          - exp_labels: { sketch: victims, key: 192.0.2.7, severity: warning }
            exp_annotations: { summary: "victims 192.0.2.7 has passed its alert_above" }

  - interval: 1m
    input_series:
      - series: 'wiresketch_records_total{instance="east"}'
        values: 0+100x5 500x7 600+100x5
      - series: 'wiresketch_source_up{instance="east"}'
        values: 1x19
    alert_rule_test:
      - { eval_time: 8m, alertname: WiresketchLinkSilent, exp_alerts: [] }
      - { eval_time: 15m, alertname: WiresketchLinkSilent, exp_alerts: [] }
      - eval_time: 12m
        alertname: WiresketchLinkSilent
        exp_alerts:
          - exp_labels: { instance: east, severity: critical }
            exp_annotations: { summary: "east has seen no traffic for five minutes" }
