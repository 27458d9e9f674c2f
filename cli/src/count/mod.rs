//! From batches of records to answers, once or for each interval, with the truth beside them.

mod answers;
mod labels;
pub mod render;

pub use answers::{Answer, Answers, Questions, SketchAnswers};
use anyhow::Result;
use wiresketch_capture::{Batch, Tally};
use wiresketch_model::exact::Truth;
use wiresketch_model::{Design, Position, Record, Snapshot, Span};

use crate::engine::Engine;
use crate::interrupt;
use labels::Labels;

/// Takes the answers of each interval.
pub type Emit<'a> = &'a mut dyn FnMut(Answers) -> Result<()>;

/// Feeds an engine and questions it.
///
/// Give [`add`](Self::add) every batch, then call [`finish`](Self::finish). Nothing is cleared
/// between intervals: a sketch forgets only through its own window.
pub struct Counter {
    engine: Box<dyn Engine>,
    design: Design,
    questions: Questions,
    /// One for each sketch, or none without `--exact`.
    truths: Vec<Truth>,
    labels: Labels,
    tally: Tally,
    position: Position,
    every: Option<Span>,
    /// Where the open interval ends, as a time or a number of records.
    end: Option<u64>,
    /// Where the first interval was opened, and how many there may be since.
    start: Option<u64>,
    most_intervals: u64,
}

impl Counter {
    /// A counter over an engine that is empty. With `every`, intervals start at multiples of it:
    /// since 1970, or since the first record.
    pub fn new(
        engine: Box<dyn Engine>,
        design: &Design,
        questions: Questions,
        every: Option<Span>,
    ) -> Self {
        let exact = design.sketches().iter().filter(|_| questions.exact);
        Self {
            engine,
            design: design.clone(),
            truths: exact.map(Truth::new).collect(),
            questions,
            labels: Labels::new(design),
            tally: Tally::default(),
            position: Position::default(),
            every,
            end: None,
            start: None,
            most_intervals: u64::MAX,
        }
    }

    /// Takes over the counts and labels of the snapshot that the engine started from.
    pub fn resuming(mut self, snapshot: Snapshot) -> Self {
        self.position = snapshot.sketches.position();
        self.tally = Tally { keyed: self.position.records, skipped: snapshot.skipped };
        snapshot.labels.into_iter().for_each(|(word, text)| self.labels.note(word, &text));
        self
    }

    /// Lengthens the intervals, in round steps, whenever the stream so far spans more than `most`.
    pub fn widening(self, most: u64) -> Self {
        Self { most_intervals: most, ..self }
    }

    /// The present length of an interval.
    pub fn every(&self) -> Option<Span> {
        self.every
    }

    /// Counts a batch, and emits each interval that it closes.
    pub fn add(&mut self, batch: &Batch, emit: Emit<'_>) -> Result<()> {
        for (record, text) in batch.records.iter().zip(&batch.items) {
            self.labels.note(record.item, text);
        }
        let mut skipped = batch.skipped.iter().peekable();
        let mut done = 0;
        loop {
            let rest = &batch.records[done..];
            let inside = match (self.every, self.end) {
                (None, _) => rest.len(),
                (Some(_), None) => 0,
                (Some(Span::Nanos(_)), Some(end)) => {
                    rest.iter().take_while(|record| record.time_ns < end).count()
                }
                (Some(Span::Records(_)), Some(end)) => {
                    (end - self.position.records).min(rest.len() as u64) as usize
                }
            };
            self.feed(&rest[..inside])?;
            done += inside;
            while let Some(&(_, reason)) = skipped.next_if(|&&(before, _)| before <= done) {
                self.tally.skip(reason);
            }
            match (self.every, batch.records.get(done)) {
                (Some(every), Some(next)) => self.open_interval(every, next, emit)?,
                _ => break,
            }
        }
        if self.labels.are_many() {
            self.labels.keep(&self.engine.state()?.listable_items());
        }
        Ok(())
    }

    /// The answers at the last record, which under `every` are those of the last interval.
    pub fn finish(&mut self) -> Result<Answers> {
        let end_ns = self.end.filter(|_| self.every.is_some_and(Span::is_time));
        let state = self.engine.state()?;
        let mut answers = self.questions.ask(&state, &self.truths, |word| self.labels.get(word));
        answers.tally = self.tally.clone();
        answers.time_ns = end_ns.unwrap_or(answers.time_ns);
        Ok(answers)
    }

    /// Everything that `--save` writes.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        let mut snapshot = Snapshot::new(self.engine.state()?.into_owned());
        snapshot.skipped = self.tally.skipped.clone();
        let listable = snapshot.sketches.listable_items().into_iter();
        snapshot.labels =
            listable.filter_map(|word| Some((word, self.labels.get(word)?.to_owned()))).collect();
        Ok(snapshot)
    }

    /// Lets time pass without a record.
    pub fn advance_to(&mut self, time_ns: u64) -> Result<()> {
        self.position.time_ns = self.position.time_ns.max(time_ns);
        self.engine.advance_to(time_ns)
    }

    fn feed(&mut self, records: &[Record]) -> Result<()> {
        if records.is_empty() {
            return Ok(());
        }
        self.tally.keyed = self.tally.keyed.saturating_add(records.len() as u64);
        if self.every.is_some() || !self.truths.is_empty() {
            for record in records {
                self.position.advance(record.time_ns);
                self.truths.iter_mut().for_each(|truth| truth.add(&self.position, record));
            }
        }
        self.engine.add(records)
    }

    /// Closes the open interval, and opens the one that `next` falls in.
    fn open_interval(&mut self, every: Span, next: &Record, emit: Emit<'_>) -> Result<()> {
        let place = match every {
            Span::Nanos(_) => next.time_ns.max(self.position.time_ns),
            Span::Records(_) => self.position.records,
        };
        let so_far = place - *self.start.get_or_insert(place);
        let every = widened(every, so_far / self.most_intervals);
        self.every = Some(every);
        let end_after =
            |place: u64| (place - place % every.amount()).saturating_add(every.amount());
        anyhow::ensure!(end_after(place) > place, "the stream has reached the end of its range");
        let mut before: Option<Answers> = None;
        // In a gap, only a window in time can change an answer, and only until it is empty.
        while let Some(end) = self.end.filter(|&end| end <= place) {
            if every.is_time() {
                self.advance_to(end - 1)?;
            }
            let answers = self.finish()?;
            let ageing = self.design.sketches().iter().zip(&answers.sketches);
            let next_tick = ageing
                .filter(|(_, answers)| answers.holds_anything())
                .filter_map(|(spec, _)| spec.kind.window())
                .filter(|window| every.is_time() && window.tick.is_time())
                .map(|window| (window.now(&self.position) + 1).saturating_mul(window.tick.amount()))
                .min();
            self.end = next_tick.filter(|_| !interrupt::requested()).map(end_after);
            if !before.as_ref().is_some_and(|before| before.reads_as(&answers)) {
                before = Some(answers.clone());
                emit(answers)?;
            }
        }
        self.end = Some(end_after(place));
        Ok(())
    }
}

/// The span itself if it is long enough, or else the first round one that is.
pub fn widened(span: Span, at_least: u64) -> Span {
    if span.amount() >= at_least {
        return span;
    }
    let decimal = |unit: u64, powers: u32| {
        (0..powers).flat_map(move |power| [1, 2, 5].map(|step| unit * step * 10u64.pow(power)))
    };
    let first = |amounts: &mut dyn Iterator<Item = u64>| {
        amounts.filter(|&amount| amount >= at_least).min().unwrap_or(at_least)
    };
    if !span.is_time() {
        return Span::Records(first(&mut decimal(1, 19)));
    }
    let seconds = [10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200];
    let seconds =
        seconds.into_iter().chain(decimal(86_400, 5)).map(|seconds| seconds * 1_000_000_000);
    Span::Nanos(first(&mut decimal(1, 10).chain(seconds)))
}
