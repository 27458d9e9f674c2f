//! Standard output and standard error. Use these rather than `println!`, which panics on a closed
//! pipe, writes over a progress bar, and lets text from an input steer the terminal.

use std::fmt::{self, Display};
use std::io::{self, ErrorKind, Write};

use anyhow::{Context, Result};

use crate::progress;

/// Whoever read standard output has gone. It ends the program quietly.
#[derive(Debug)]
pub struct ClosedPipe;

impl Display for ClosedPipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("standard output is closed")
    }
}

impl std::error::Error for ClosedPipe {}

/// Writes to standard output, at once.
pub fn bytes(bytes: &[u8]) -> Result<()> {
    let mut out = io::stdout().lock();
    checked(progress::hidden(|| out.write_all(bytes).and_then(|()| out.flush())))
}

/// The result of a write to standard output, with a closed pipe told apart.
pub fn checked(written: io::Result<()>) -> Result<()> {
    match written {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Err(ClosedPipe.into()),
        result => result.context("cannot write to standard output"),
    }
}

/// Lets a closed pipe pass, so that the failure that may follow still sets the exit status.
pub fn before_verdict(printed: Result<()>) -> Result<()> {
    printed.or_else(|error| if error.is::<ClosedPipe>() { Ok(()) } else { Err(error) })
}

/// Whether a character acts on a terminal rather than showing: a control character, or one that
/// breaks the line or turns its direction.
fn steers(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text in which each character that steers is spelt out, as `\n` or `\u{1b}`.
pub fn printable(text: &str) -> String {
    let mut printable = String::with_capacity(text.len());
    for character in text.chars() {
        if steers(character) {
            printable.extend(character.escape_default());
        } else {
            printable.push(character);
        }
    }
    printable
}

/// The same for text of several lines, with a line end after the last.
fn printable_lines(text: impl Display) -> String {
    text.to_string().split('\n').map(|line| printable(line) + "\n").collect()
}

/// Writes text and a line end to standard output.
pub fn line(text: impl Display) -> Result<()> {
    bytes(printable_lines(text).as_bytes())
}

/// Writes a JSON value as one line.
pub fn json(value: &serde_json::Value) -> Result<()> {
    // JSON itself asks only for the characters below the space to be escaped.
    let mut text = String::new();
    for character in value.to_string().chars() {
        if steers(character) {
            text += &format!("\\u{:04x}", u32::from(character));
        } else {
            text.push(character);
        }
    }
    bytes((text + "\n").as_bytes())
}

/// Writes a line to standard error.
pub fn note(text: impl Display) {
    // There is nowhere left to report a failure to.
    progress::hidden(|| io::stderr().write_all(printable_lines(text).as_bytes()).ok());
}

/// Writes a warning to standard error.
pub fn warn(text: impl Display) {
    note(format_args!("warning: {}", printable(&text.to_string())));
}
