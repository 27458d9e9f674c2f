//! Answers in Prometheus's text format, version 0.0.4.

use std::collections::BTreeMap;

use super::Reading;
use crate::count::{Answer, Answers};
use crate::output::printable;

/// A name after `wiresketch_`, and its help.
type Family = (&'static str, &'static str);

const SOURCE_UP: Family = ("source_up", "1 while the board answers or the input is open.");
const RECORDS: Family = ("records_total", "Records read.");
const KEYED: Family = ("keyed_records_total", "Records counted.");
const SKIPPED: Family = ("skipped_records_total", "Records not counted, by reason.");
const FILL: Family = ("fill_ratio", "The share of the sketch's memory in use.");
const OVERFLOWS: Family = ("overflows_total", "Keys that met a full list or a saturated counter.");
const MATCHED: Family = ("matched_records_total", "Records that passed the sketch's filter.");
const INTERVAL_MATCHED: Family = ("interval_records", "Records counted in the last interval.");
const INTERVAL_OVERFLOWS: Family = ("interval_overflows", "Overflows in the last interval.");
const INTERVAL_END: Family =
    ("interval_end_timestamp_seconds", "When the last complete interval ended.");
const WARNING: Family = ("warning", "1 if the sketch is beyond its range or has overflowed.");

/// The lines of each metric by their labels, which keeps a metric together and each line unique.
#[derive(Default)]
struct Page(BTreeMap<(String, String), BTreeMap<String, String>>);

/// The page for a reading. A source that is lost has no estimates, rather than stale ones.
pub fn page(reading: &Reading) -> String {
    let mut page = Page::default();
    page.set(SOURCE_UP, &[], u8::from(matches!(reading, Reading::Live(_))));
    if let Reading::Live(answers) | Reading::Ended(answers, _) = reading {
        page.answers(answers);
    }
    let mut text = String::new();
    for ((name, help), lines) in page.0 {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        text += &format!("# HELP wiresketch_{name} {help}\n# TYPE wiresketch_{name} {kind}\n");
        text.extend(
            lines.iter().map(|(labels, value)| format!("wiresketch_{name}{labels} {value}\n")),
        );
    }
    text
}

impl Page {
    fn set(&mut self, (name, help): (&str, &str), labels: &[(&str, &str)], value: impl ToString) {
        let escaped = |text: &str| printable(text).replace('\\', "\\\\").replace('"', "\\\"");
        let pairs: Vec<_> =
            labels.iter().map(|(name, text)| format!("{name}=\"{}\"", escaped(text))).collect();
        let labels =
            if pairs.is_empty() { String::new() } else { format!("{{{}}}", pairs.join(",")) };
        self.0
            .entry((name.to_owned(), help.to_owned()))
            .or_default()
            .insert(labels, value.to_string());
    }

    fn answers(&mut self, answers: &Answers) {
        self.set(RECORDS, &[], answers.tally.records());
        self.set(KEYED, &[], answers.tally.keyed);
        for (reason, count) in &answers.tally.skipped {
            self.set(SKIPPED, &[("reason", reason)], count);
        }
        // A part of an interval would look like a fall in traffic.
        for sketch in answers.sketches.iter().filter(|sketch| !sketch.is_partial()) {
            let own = ("sketch", sketch.spec.name.as_str());
            for (kind, key, answer) in sketch.all() {
                let (family, label) = match kind {
                    "total" => (("estimate", "The sketch's own answer"), None),
                    "last" => (("last_estimate", "Distinct keys in the last span"), Some("span")),
                    "query" => {
                        (("query_estimate", "The count of a key that was asked for"), Some("key"))
                    }
                    _ => {
                        (("top_estimate", "The count of a key that the sketch lists"), Some("key"))
                    }
                };
                let labels: Vec<_> =
                    [own].into_iter().chain(label.map(|name| (name, &*key))).collect();
                self.interval(family, &labels, answer);
                if let Some(((unit, _), rate)) = sketch.rate_unit().zip(sketch.rate(answer)) {
                    let (name, help) = family;
                    let unit = unit.replace("/s", "s");
                    let help = format!("{help}, in {unit} a second.");
                    self.set((&format!("{name}_{unit}_per_second"), &help), &labels, rate);
                }
            }
            self.set(FILL, &[own], sketch.fill);
            self.set(WARNING, &[own], u8::from(sketch.warning.is_some()));
            let [overflows, matched] = match sketch.interval {
                Some(_) => [INTERVAL_OVERFLOWS, INTERVAL_MATCHED],
                None => [OVERFLOWS, MATCHED],
            };
            let end = sketch.interval.as_ref().and_then(|own| Some(own.period.as_ref()?.end));
            let counts = [(overflows, sketch.overflows), (matched, sketch.matched)];
            for (family, count) in counts {
                count.into_iter().for_each(|count| self.set(family, &[own], count));
            }
            end.into_iter().for_each(|end| self.set(INTERVAL_END, &[own], end as f64 / 1e9));
        }
    }

    fn interval(&mut self, (name, help): Family, labels: &[(&str, &str)], answer: &Answer) {
        let ends = [
            ("", ""),
            ("_low", ": its 95% interval's lower end"),
            ("_high", ": its 95% interval's upper end"),
        ];
        for ((suffix, more), value) in ends.into_iter().zip(answer.rounded()) {
            let value = value.map_or("+Inf".to_owned(), |value| value.to_string());
            self.set((&format!("{name}{suffix}"), &format!("{help}{more}.")), labels, value);
        }
    }
}
