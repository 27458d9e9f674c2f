//! Windows, and the position in a stream that they are measured from.

use std::fmt;
use std::time::Duration;

/// A stretch of a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Span {
    /// So many records.
    Records(u64),
    /// So many nanoseconds.
    Nanos(u64),
}

impl Span {
    /// Reads `1000` as records, and `10s`, `250ms` or `1h 30m` as time.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_lowercase();
        match text.parse() {
            Ok(records) => Some(Self::Records(records)),
            Err(_) => {
                humantime::parse_duration(&text).ok()?.as_nanos().try_into().ok().map(Self::Nanos)
            }
        }
    }

    /// The number of records or nanoseconds.
    pub fn amount(self) -> u64 {
        let (Self::Records(amount) | Self::Nanos(amount)) = self;
        amount
    }

    /// Whether this is a stretch of time.
    pub fn is_time(self) -> bool {
        matches!(self, Self::Nanos(_))
    }

    /// Another amount of the same unit.
    pub(crate) fn with(self, amount: u64) -> Self {
        if self.is_time() { Self::Nanos(amount) } else { Self::Records(amount) }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Records(1) => f.write_str("1 record"),
            Self::Records(records) => write!(f, "{records} records"),
            Self::Nanos(nanos) => humantime::format_duration(Duration::from_nanos(nanos)).fmt(f),
        }
    }
}

/// How a sketch ages: the stream is cut into ticks, and what is written lives for some of them.
///
/// Ticks in time start at multiples of their length since 1970, so that probes agree on them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Window {
    /// The length of a tick: a sliding HyperLogLog's `tick`, a sliding count-min's segment, or
    /// the whole window under bit marking.
    pub tick: Span,
    /// For how many ticks an entry lives, the one that wrote it included.
    pub ticks: u64,
    /// Whether a tick in records ends with its last record, rather than with the next tick's first.
    #[doc(hidden)]
    pub ends_at_once: bool,
}

impl Window {
    /// The number of the tick in which a stream stands.
    #[doc(hidden)]
    pub fn now(&self, position: &Position) -> u64 {
        match self.tick {
            Span::Nanos(nanos) => position.time_ns / nanos,
            Span::Records(records) if self.ends_at_once => position.records / records,
            Span::Records(records) => position.records.saturating_sub(1) / records,
        }
    }

    /// The time at which the earliest of the ticks that `change` gives starts. It is asked for the
    /// whole window and for each span within it, in ticks. A window in records has no such time.
    pub(crate) fn first_change(
        &self,
        spans: &[Span],
        change: impl Fn(u64) -> Option<u64>,
    ) -> Option<u64> {
        let Span::Nanos(nanos) = self.tick else { return None };
        let parts = spans.iter().filter(|span| span.is_time());
        let parts = parts.map(|span| span.amount().div_ceil(nanos).min(self.ticks));
        Some(parts.chain([self.ticks]).filter_map(change).min()?.saturating_mul(nanos))
    }

    /// All the window's ticks together: the longest that an entry lives. Under bit marking and in
    /// a `spread`, that is twice the design's `window`.
    pub fn span(&self) -> Span {
        self.tick.with(self.tick.amount().saturating_mul(self.ticks))
    }
}

/// How far a stream has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Position {
    /// Records counted.
    pub records: u64,
    /// The latest time seen, in nanoseconds since 1970.
    pub time_ns: u64,
    /// Records that were older than the latest time seen, and were held at that time.
    pub backwards: u64,
}

impl Position {
    /// Moves past one record.
    #[doc(hidden)]
    #[inline]
    pub fn advance(&mut self, time_ns: u64) {
        self.records = self.records.saturating_add(1);
        self.backwards = self.backwards.saturating_add(u64::from(time_ns < self.time_ns));
        self.time_ns = self.time_ns.max(time_ns);
    }
}
