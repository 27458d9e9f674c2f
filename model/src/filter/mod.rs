//! Filters: which records a sketch counts, in tcpdump's language.
//!
//! ```text
//! text ─ words ─ parser ─ terms ─ test
//! ```
//!
//! A filter becomes a tree of simple tests on fields. The model and the hardware both evaluate
//! that tree.

mod parser;
mod terms;
mod test;
mod words;

pub(crate) use parser::drawn_term;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub use test::{Field, Test};

use crate::Record;

/// Which records a sketch counts. It is read from text in tcpdump's language, and prints as that
/// text.
///
/// ```
/// use wiresketch_model::{Filter, Flow, Record};
///
/// let filter: Filter = "udp and src port 53".parse()?;
/// let flow = Flow::v4([192, 0, 2, 1].into(), [192, 0, 2, 2].into());
/// assert!(filter.selects(&Record::packet(0, flow.with_ports(17, 53, 40_000), 100)));
/// assert!(!filter.selects(&Record::packet(0, flow.with_ports(6, 53, 40_000), 100)));
/// # Ok::<(), wiresketch_model::FilterError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Filter(Arc<(String, Test)>);

/// Why a text is no filter.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("at character {place}, {problem}")]
pub struct FilterError {
    /// Counted from 1.
    place: usize,
    problem: String,
}

impl Filter {
    /// Whether the record passes.
    #[inline]
    pub fn selects(&self, record: &Record) -> bool {
        self.test().holds(&record.flow)
    }

    /// The filter as a tree of tests.
    #[doc(hidden)]
    pub fn test(&self) -> &Test {
        &self.0.1
    }
}

impl FromStr for Filter {
    type Err = FilterError;

    fn from_str(text: &str) -> Result<Self, FilterError> {
        let test = parser::parse(text)?;
        Ok(Self(Arc::new((text.split_whitespace().collect::<Vec<_>>().join(" "), test))))
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.0)
    }
}
