//! The warnings of a series, each given when it arises rather than with every row.

use std::collections::HashMap;

use super::render::timestamp;
use crate::output;

/// The warnings of the row before, each as it was worded when it arose.
#[derive(Default)]
pub struct Onsets(HashMap<String, String>);

/// What stays of a warning while its figures change. A sketch's name ends at the last quote.
fn subject(warning: &str) -> String {
    let (name, rest) = warning.split_at(warning.rfind('"').unwrap_or(0));
    name.to_owned() + &rest.replace(|character: char| character.is_ascii_digit(), "")
}

impl Onsets {
    /// Gives those of a row's warnings that the row before did not have, with the row's time.
    pub fn warn(&mut self, warnings: impl IntoIterator<Item = String>, time_ns: u64) {
        let mut before = std::mem::take(&mut self.0);
        for warning in warnings {
            let subject = subject(&warning);
            let given = before.remove(&subject).unwrap_or_else(|| {
                match time_ns {
                    0 => output::warn(&warning),
                    _ => output::warn(format_args!("{warning} (at {})", timestamp(time_ns))),
                }
                warning
            });
            self.0.insert(subject, given);
        }
    }

    /// Whether a warning that still stands was given in these very words.
    pub fn has_given(&self, warning: &str) -> bool {
        self.0.get(&subject(warning)).is_some_and(|given| given == warning)
    }
}
