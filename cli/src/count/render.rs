//! Answers as a table, as JSON and as CSV.

use std::time::{Duration, UNIX_EPOCH};

use anyhow::Result;
use serde_json::{Map, Value, json};
use wiresketch_model::Spec;
use wiresketch_model::design::{Question, Retention};

use super::{Answer, Answers, SketchAnswers};
use crate::output::{self, printable};

/// The most missed keys that a table names for one sketch.
pub const MISSED_ROWS: usize = 32;

// How to print answers.
#[derive(clap::Args, Clone, Copy, Debug, Default)]
pub struct FormatArgs {
    /// Print JSON: one object, or one on a line for each interval
    #[arg(long)]
    json: bool,
    /// Print CSV: a row for each answer
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

impl FormatArgs {
    /// Whether the output is for people.
    pub fn is_table(self) -> bool {
        !self.json && !self.csv
    }
}

/// Prints answers in the chosen format, with a header before the first.
pub struct Printer {
    format: FormatArgs,
    series: bool,
    /// Whether the answers are a snapshot's, which are shown with their time.
    stored: bool,
    /// The widths of a series' columns, once its header is out.
    widths: Option<Vec<usize>>,
}

impl Printer {
    /// `series` says that the answers are those of intervals.
    pub fn new(format: FormatArgs, series: bool) -> Self {
        Self { format, series, stored: false, widths: None }
    }

    /// A printer for the answers of a snapshot.
    pub fn for_snapshot(format: FormatArgs) -> Self {
        Self { stored: true, ..Self::new(format, false) }
    }

    /// Prints answers. `warnings` are those about the input, which only JSON repeats.
    pub fn print(&mut self, answers: &Answers, warnings: &[String]) -> Result<()> {
        // Counting records that have no times leaves the clock at 0.
        let dated = self.stored && answers.time_ns > 0;
        if self.format.json {
            output::json(&object(answers, self.series || dated, warnings))
        } else if self.format.csv {
            output::bytes(&csv(answers, self.widths.replace(Vec::new()).is_none())?)
        } else if self.series {
            output::line(series_row(answers, &mut self.widths))
        } else if dated {
            output::line(format_args!("as of {}\n{}", timestamp(answers.time_ns), table(answers)))
        } else {
            output::line(table(answers))
        }
    }
}

impl Answer {
    /// The estimate and its bounds as whole numbers. An upper bound may be missing.
    pub fn rounded(&self) -> [Option<u128>; 3] {
        let ends = [self.estimate.value, self.estimate.low, self.estimate.high];
        ends.map(|value| value.is_finite().then(|| value.round() as u128))
    }
}

/// The time in UTC, to the second or as finely as it needs.
pub fn timestamp(time_ns: u64) -> String {
    let time = UNIX_EPOCH + Duration::from_nanos(time_ns);
    match time_ns % 1_000_000_000 {
        0 => humantime::format_rfc3339_seconds(time),
        part if part % 1_000_000 == 0 => humantime::format_rfc3339_millis(time),
        part if part % 1000 == 0 => humantime::format_rfc3339_micros(time),
        _ => humantime::format_rfc3339_nanos(time),
    }
    .to_string()
}

/// What a sketch's own answer counts, in words.
pub fn meaning(spec: &Spec) -> String {
    let key = spec.key;
    let what = match spec.kind.question() {
        Question::Distinct => format!("distinct {key}"),
        Question::Weights { weight, .. } => format!("{} by {key}", weight.name()),
        Question::Spreaders { of, threshold } => format!("{key} with {threshold}+ distinct {of}"),
    };
    match spec.kind.retention() {
        Retention::Forever => what,
        Retention::Last(window) => format!("{what}, last {}", window.span()),
        Retention::UntilSilent(window) => format!("{what}, until silent for {}", window.tick),
    }
}

fn number(value: u128) -> Value {
    u64::try_from(value).map_or_else(|_| json!(value as f64), Value::from)
}

fn fields(head: Option<(&str, String)>, answer: &Answer) -> Map<String, Value> {
    let head = head.map(|(name, text)| (name, text.into()));
    let ends = answer.rounded().map(|end| end.map_or(Value::Null, number));
    let exact = answer.exact.map(|exact| ("exact", number(exact)));
    let all =
        head.into_iter().chain(["estimate", "low", "high"].into_iter().zip(ends)).chain(exact);
    all.map(|(name, value)| (name.to_owned(), value)).collect()
}

fn object(answers: &Answers, dated: bool, warnings: &[String]) -> Value {
    let keys = |list: &[(String, Answer)]| -> Value {
        list.iter().map(|(key, answer)| fields(Some(("key", key.clone())), answer)).collect()
    };
    let missed = |list: &[(String, u128)]| -> Value {
        list.iter().map(|(key, exact)| json!({"key": key, "exact": number(*exact)})).collect()
    };
    let sketch = |sketch: &SketchAnswers| {
        let last = sketch.last.iter();
        let last = last.map(|(span, answer)| fields(Some(("span", span.to_string())), answer));
        let extras = [
            ("last", (!sketch.last.is_empty()).then(|| last.collect())),
            ("queries", (!sketch.queries.is_empty()).then(|| keys(&sketch.queries))),
            ("top", sketch.top.as_deref().map(keys)),
            ("missed", sketch.missed.as_deref().map(missed)),
            ("overflows", sketch.overflows.map(Value::from)),
        ];
        let mut all = fields(None, &sketch.total);
        all.extend(extras.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))));
        (sketch.spec.name.clone(), Value::Object(all))
    };
    let mut all = Map::new();
    let mut put = |name: &str, value: Value| all.insert(name.to_owned(), value);
    if dated {
        let (seconds, nanos) = (answers.time_ns / 1_000_000_000, answers.time_ns % 1_000_000_000);
        put("time", json!(seconds as f64 + nanos as f64 / 1e9));
    }
    put("records", answers.tally.records().into());
    put("keyed", answers.tally.keyed.into());
    put("skipped", json!(answers.tally.skipped));
    put("sketches", answers.sketches.iter().map(sketch).collect());
    let warnings = [warnings, &answers.warnings()].concat();
    if !warnings.is_empty() {
        put("warnings", warnings.into());
    }
    Value::Object(all)
}

impl SketchAnswers {
    /// Every answer with its type (`total`, `last`, `query`, `top`) and its span or key.
    pub fn all(&self) -> impl Iterator<Item = (&'static str, String, &Answer)> {
        let last = self.last.iter().map(|(span, answer)| ("last", span.to_string(), answer));
        let queries = self.queries.iter().map(|(key, answer)| ("query", key.clone(), answer));
        let top = self.top.iter().flatten().map(|(key, answer)| ("top", key.clone(), answer));
        [("total", String::new(), &self.total)].into_iter().chain(last).chain(queries).chain(top)
    }
}

fn csv(answers: &Answers, header: bool) -> Result<Vec<u8>> {
    // A spreadsheet would run such a text as a formula.
    let text = |text: &str| {
        let formula =
            text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
        format!("{}{}", if formula { "'" } else { "" }, printable(text))
    };
    let mut out = csv::Writer::from_writer(Vec::new());
    if header {
        out.write_record("time records sketch answer key estimate low high exact".split(' '))?;
    }
    let (time, records) = (timestamp(answers.time_ns), answers.tally.records().to_string());
    for sketch in &answers.sketches {
        for (kind, key, answer) in sketch.all() {
            let head = [
                time.clone(),
                records.clone(),
                text(&sketch.spec.name),
                kind.to_owned(),
                text(&key),
            ];
            let numbers = answer.rounded().into_iter().chain([answer.exact]);
            let numbers = numbers.map(|number| number.map(|n| n.to_string()).unwrap_or_default());
            out.write_record(head.into_iter().chain(numbers))?;
        }
    }
    Ok(out.into_inner()?)
}

/// A number with its thousands set apart.
pub fn grouped(number: u128) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// Text that cannot steer a terminal or stretch a table.
pub fn tame(text: &str) -> String {
    const LONGEST: usize = 120;
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}

/// Cells in columns; those that `left` picks are aligned left.
pub fn aligned(cells: &[String], widths: &[usize], left: impl Fn(usize) -> bool) -> String {
    let padded = cells.iter().zip(widths).enumerate().map(|(column, (cell, &width))| {
        if left(column) { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
    });
    padded.collect::<Vec<_>>().join("  ").trim_end().to_owned()
}

/// Every answer, a row each.
pub fn table(answers: &Answers) -> String {
    let exact = answers.sketches.iter().any(|sketch| sketch.total.exact.is_some());
    let header = ["sketch", "counts", "estimate", "95% interval", "exact", "error"];
    let mut rows = vec![header.map(str::to_owned)];
    for sketch in &answers.sketches {
        for (kind, key, answer) in sketch.all() {
            let [name, what] = match kind {
                "total" => [sketch.spec.name.clone(), meaning(&sketch.spec)],
                "top" => [String::new(), format!("  {}", tame(&key))],
                _ => [String::new(), format!("  {kind} {}", tame(&key))],
            };
            let [value, low, high] = answer.rounded().map(|end| end.map(grouped));
            let low = low.unwrap_or_default();
            let interval = high.map_or(format!("{low} or more"), |high| format!("{low} to {high}"));
            let error = answer.exact.filter(|&exact| exact > 0).map(|exact| {
                format!("{:+.1}%", 100.0 * (answer.estimate.value.round() / exact as f64 - 1.0))
            });
            let [value, exact, error] =
                [value, answer.exact.map(grouped), error].map(Option::unwrap_or_default);
            rows.push([name, what, value, interval, exact, error]);
        }
        let missed = sketch.missed.as_deref().unwrap_or_default();
        let row = |what: &str, exact: &str| ["", what, "", "", exact, ""].map(str::to_owned);
        for (key, exact) in missed.iter().take(MISSED_ROWS) {
            rows.push(row(&format!("  missed {}", tame(key)), &grouped(*exact)));
        }
        if let more @ 1.. = missed.len().saturating_sub(MISSED_ROWS) {
            rows.push(row(&format!("  missed {} more", grouped(more as u128)), ""));
        }
    }
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<usize> = (0..if exact { 6 } else { 4 }).filter_map(width).collect();

    let tally = &answers.tally;
    let mut text = format!(
        "{} records: {} keyed",
        grouped(tally.records().into()),
        grouped(tally.keyed.into())
    );
    for (reason, &count) in &tally.skipped {
        text += &format!(", {} skipped ({})", grouped(count.into()), tame(reason));
    }
    text.push('\n');
    for row in &rows {
        text += &format!("\n{}", aligned(row, &widths, |column| column < 2));
    }
    text
}

/// One line for an interval: each sketch's own answer, what was asked, and the first key listed.
fn series_row(answers: &Answers, widths: &mut Option<Vec<usize>>) -> String {
    let mut columns = vec![
        ("time".to_owned(), timestamp(answers.time_ns)),
        ("records".to_owned(), grouped(answers.tally.records().into())),
    ];
    let value = |answer: &Answer| answer.rounded()[0].map(grouped).unwrap_or_default();
    let mut firsts = Vec::new();
    for sketch in &answers.sketches {
        for (kind, key, answer) in sketch.all().filter(|(kind, ..)| *kind != "top") {
            let name = if kind == "total" { sketch.spec.name.clone() } else { tame(&key) };
            columns.push((name, value(answer)));
            columns.extend(answer.exact.map(|exact| ("exact".to_owned(), grouped(exact))));
        }
        let missed = sketch.missed.as_ref().map(|missed| grouped(missed.len() as u128));
        columns.extend(missed.map(|count| ("missed".to_owned(), count)));
        if let Some(top) = &sketch.top {
            let first =
                top.first().map(|(key, answer)| format!("{} ({})", tame(key), value(answer)));
            firsts.push((format!("top of {}", sketch.spec.name), first.unwrap_or("-".to_owned())));
        }
    }
    let numbers = 1..columns.len();
    let (names, cells): (Vec<_>, Vec<_>) = columns.into_iter().chain(firsts).unzip();
    let left = |column: usize| !numbers.contains(&column);
    let mut text = String::new();
    let widths = widths.get_or_insert_with(|| {
        let least = |column: usize| if left(column) { 24 } else { 9 };
        let width =
            |at: usize| names[at].chars().count().max(cells[at].chars().count()).max(least(at));
        let widths: Vec<usize> = (0..names.len()).map(width).collect();
        text = aligned(&names, &widths, left) + "\n";
        widths
    });
    text + &aligned(&cells, widths, left)
}
