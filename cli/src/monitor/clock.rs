//! Notices that a live link's clock has been corrected backwards.
//!
//! Time in the sketches never runs backwards. So after such a step they would stand still until the
//! clock had caught up again, and take everything for one instant. The sign of a step is that the
//! sketches are ahead of this computer's clock, while the records now agree with it.

use std::time::{Duration, Instant};

use wiresketch_capture::Batch;

use super::Stream;

/// A smaller step is over before it matters, and cannot be told from a late record.
const LEAST_STEP: Duration = Duration::from_secs(2);
/// For so long, or for so many batches, no record may come by the old clock.
const CONFIRMATION: Duration = Duration::from_secs(1);
const MOST_HELD: usize = 256;

#[derive(Default)]
pub(super) struct Steps {
    /// The batches that look like a step, and when the first of them came.
    held: Vec<Batch>,
    since: Option<Instant>,
    /// The time before the last step, and when that was.
    before: Option<(Duration, Instant)>,
    /// The old clock has come back after a step. So the stream is only out of order, or has two clocks.
    has_two_clocks: bool,
}

/// What to do with the batches that were held.
pub(super) struct Release {
    /// The time to go back to first.
    pub rewind_to: Option<Duration>,
    pub batches: Vec<Batch>,
}

/// The times of a batch's records.
pub(super) fn times(batch: &Batch) -> impl Iterator<Item = Duration> {
    batch.records.iter().map(|record| Duration::from_nanos(record.time_ns))
}

impl Steps {
    /// Takes a batch that comes when the sketches have `reached` a time, and the wall clock is at `now`.
    pub fn add(&mut self, batch: Batch, reached: Duration, now: Duration) -> Release {
        let latest = times(&batch).max();
        if let Some((latest, (before, at))) = latest.zip(self.before) {
            self.has_two_clocks |= latest.abs_diff(before + at.elapsed()) < LEAST_STEP / 2;
        }
        let looks_stepped = latest.map_or(self.since.is_some(), |time| {
            reached > now.max(time) + LEAST_STEP && now.abs_diff(time) < Stream::LIVE
        });
        self.held.push(batch);
        if self.has_two_clocks || !looks_stepped {
            return self.release(None);
        }
        self.since.get_or_insert_with(Instant::now);
        self.settle(reached, false)
    }

    /// Decides about the held batches if it is time to, or if no others will follow.
    pub fn settle(&mut self, reached: Duration, is_last: bool) -> Release {
        let is_due = |since: &Instant| {
            is_last || since.elapsed() >= CONFIRMATION || self.held.len() >= MOST_HELD
        };
        let Some(since) = self.since.filter(is_due) else {
            return Release { rewind_to: None, batches: Vec::new() };
        };
        self.before = Some((reached, since));
        self.release(self.held.iter().flat_map(times).min())
    }

    fn release(&mut self, rewind_to: Option<Duration>) -> Release {
        self.since = None;
        Release { rewind_to, batches: std::mem::take(&mut self.held) }
    }
}
