//! A source that counts standard input or files in the model.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use anyhow::Result;
use wiresketch_capture::Batch;

use super::{Reading, Source};
use crate::count::Counter;
use crate::input::Input;
use crate::interrupt;

/// A record that is dated this close to the moment it arrives comes from a live link.
const LIVE: Duration = Duration::from_secs(60);
/// How long a packet may take to arrive: libpcap holds one for up to a second.
const LAG: Duration = Duration::from_secs(2);

pub struct Stream {
    counter: Counter,
    batches: Receiver<Result<Batch>>,
    /// The input's warnings, once it has ended.
    warnings: Receiver<Vec<String>>,
    /// The time of the latest record of a live link, and when it arrived.
    live: Option<(Duration, Instant)>,
    /// The time that the windows have reached, by a record or by sliding.
    reached: Duration,
}

impl Stream {
    pub fn new(mut input: Input, counter: Counter) -> Self {
        let (sender, batches) = mpsc::sync_channel(4);
        let (ended, warnings) = mpsc::channel();
        std::thread::spawn(move || {
            while let Some(batch) = input.next().transpose() {
                let failed = batch.is_err();
                if sender.send(batch.cloned()).is_err() || failed {
                    break;
                }
            }
            // Nobody may be listening any more.
            ended.send(input.warnings().to_vec()).ok();
        });
        Self { counter, batches, warnings, live: None, reached: Duration::ZERO }
    }

    fn add(&mut self, batch: &Batch) -> Result<()> {
        let latest = batch.records.iter().map(|record| Duration::from_nanos(record.time_ns)).max();
        // A late record says nothing about the link's clock.
        if let Some(time) = latest.filter(|&time| time >= self.reached) {
            let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
            let is_live = self.live.is_some() || now.abs_diff(time) < LIVE;
            (self.live, self.reached) = (is_live.then(|| (time, Instant::now())), time);
        }
        self.counter.add(batch, &mut |_| Ok(()))
    }
}

impl Source for Stream {
    fn read(&mut self, deadline: Instant) -> Result<Reading> {
        loop {
            // After Ctrl-C the input ends by itself, once its writer has had time to flush.
            let left = match interrupt::requested() {
                true => Duration::MAX,
                false => deadline.saturating_duration_since(Instant::now()),
            };
            match self.batches.recv_timeout(left) {
                Ok(batch) => self.add(&batch?)?,
                Err(RecvTimeoutError::Disconnected) => {
                    let warnings = self.warnings.recv().unwrap_or_default();
                    return Ok(Reading::Ended(self.counter.answers()?, warnings));
                }
                // Windows go on sliding over a link that has fallen silent.
                Err(RecvTimeoutError::Timeout) => {
                    if let Some((time, arrived)) = self.live {
                        self.reached = time + arrived.elapsed().saturating_sub(LAG);
                        self.counter.advance_to(self.reached.as_nanos() as u64)?;
                    }
                    break;
                }
            }
            if left.is_zero() {
                break;
            }
        }
        self.counter.answers().map(Reading::Live)
    }
}
