//! Reads a module as wiresketch prints it: one statement for each signal.

use std::collections::HashMap;
use std::ops::Range;

pub struct Statement<'a> {
    pub target: &'a str,
    /// Where its expression is in the module.
    pub expression: Range<usize>,
    pub is_clocked: bool,
}

pub struct Module<'a> {
    pub text: &'a str,
    pub widths: HashMap<&'a str, usize>,
    pub statements: Vec<Statement<'a>>,
    /// The signals that leave it, through a port or to an instance.
    pub outputs: Vec<&'a str>,
}

/// The width of `[7:0]` or `[3]`.
pub fn width(select: &str) -> usize {
    let ends = select.trim_matches(['[', ']']).split_once(':');
    ends.map_or(1, |(high, low)| high.parse::<usize>().unwrap() + 1 - low.parse::<usize>().unwrap())
}

fn declared(text: &str) -> HashMap<&str, usize> {
    let lines = text.lines().map(|line| line.trim_end_matches([',', ';']).split_whitespace());
    let words = lines.map(|words| words.skip_while(|word| ["input", "output"].contains(word)));
    let declarations = words.filter_map(|words| match words.collect::<Vec<&str>>()[..] {
        ["wire" | "reg", name] => Some((name, 1)),
        ["wire" | "reg", range, name] | ["reg", range, name, "=", _] => Some((name, width(range))),
        _ => None,
    });
    declarations.collect()
}

fn statements(text: &str) -> Vec<Statement<'_>> {
    let signs = text.match_indices(" <= ").chain(text.match_indices(" = "));
    let statements = signs.filter_map(|(at, sign)| {
        let (head, target) = text[..at].rsplit_once(' ')?;
        let start = at + sign.len();
        let expression = start..start + text[start..].find(';')?;
        let is_clocked = head.ends_with("clk)");
        (is_clocked || head.ends_with("assign")).then_some(Statement {
            target,
            expression,
            is_clocked,
        })
    });
    statements.collect()
}

fn ends_word(c: char) -> bool {
    !c.is_ascii_alphanumeric() && !"_'".contains(c)
}

impl<'a> Module<'a> {
    pub fn new(text: &'a str) -> Self {
        let widths = declared(text);
        let leaving =
            text.lines().map(str::trim_start).filter_map(|line| match line.split_once('(') {
                Some((port, signals)) if port.starts_with('.') => Some(signals),
                _ => line.strip_prefix("output"),
            });
        let words = leaving.flat_map(|line| line.split(ends_word));
        let outputs = words.filter(|word| widths.contains_key(word)).collect();
        Self { text, statements: statements(text), outputs, widths }
    }

    /// The words of a statement's expression, among which are the signals that it reads.
    pub fn names(&self, statement: &Statement) -> impl Iterator<Item = &'a str> + use<'a> {
        self.text[statement.expression.clone()].split(ends_word)
    }

    /// An expression with each of its signals renamed.
    pub fn renamed(&self, expression: &str, mut rename: impl FnMut(&'a str) -> String) -> String {
        let parts = expression.split_inclusive(ends_word).map(|part| {
            let word = part.trim_end_matches(ends_word);
            match self.widths.get_key_value(word) {
                Some((signal, _)) => rename(signal) + &part[word.len()..],
                None => part.to_owned(),
            }
        });
        parts.collect()
    }
}
