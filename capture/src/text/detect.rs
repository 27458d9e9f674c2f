//! Tells from the first lines of a text what the rest holds.

use serde_json::{Map, Value};
use wiresketch_model::{KeyKind, Prefix};

use super::cells::{DELIMITERS, Splitter};
use super::columns::{Chosen, Columns, Field, wanted};
use super::table::Table;
use super::{Shape, quoted, values};
use crate::Needs;

/// The fields of a VPC flow log in its default format, which CloudWatch gives without a header.
const VPC_DEFAULT: &str = "version account-id interface-id srcaddr dstaddr srcport dstport \
                           protocol packets bytes start end action log-status";

pub(super) const NOT_AN_OBJECT: &str = "this is not one whole JSON object";

/// What one line near the top of a text says about it.
pub(super) enum Finding {
    /// The header of a table; the rows follow.
    Header(Splitter, Columns),
    /// The first record.
    Record(Shape),
    /// Something that looks like a header, with so many known columns, but lacks this.
    Lacking(usize, String),
    /// A record that the design cannot use.
    Unusable(String),
    /// A title, perhaps.
    Nothing,
}

pub(super) fn json_object(line: &str) -> Option<Map<String, Value>> {
    line.trim_start().starts_with('{').then(|| serde_json::from_str(line).ok())?
}

pub(super) fn json_columns(object: &Map<String, Value>, chosen: &Chosen) -> Columns {
    Columns::new(&object.keys().map(String::as_str).collect::<Vec<_>>(), chosen)
}

/// The columns of Zeek's `#fields` line, and what separates them.
pub(super) fn zeek_header(line: &str, chosen: &Chosen) -> Option<(Splitter, Columns)> {
    let mut rest = line.strip_prefix("#fields")?.chars();
    let separator = rest.next().filter(|c| !c.is_alphanumeric() && *c != ':')?;
    let names: Vec<&str> = rest.as_str().trim_end().split(separator).map(str::trim).collect();
    Some((Splitter::Plain(separator), Columns::new(&names, chosen)))
}

/// The columns of a line that is a row of a VPC flow log in the default format.
pub(super) fn vpc_columns(line: &str, chosen: &Chosen) -> Option<Columns> {
    let words: Vec<&str> = line.split_whitespace().collect();
    (words.len() == 14 && matches!(words[..], ["2", .., "OK" | "NODATA" | "SKIPDATA"]))
        .then(|| Columns::new(&VPC_DEFAULT.split(' ').collect::<Vec<_>>(), chosen))
}

/// The line as a header, cut in the way that finds the most known columns.
pub(super) fn header(line: &str, chosen: &Chosen) -> Option<(Splitter, Columns)> {
    let delimiters =
        DELIMITERS.into_iter().filter(|&delimiter| line.as_bytes().contains(&delimiter));
    let splitters = delimiters.map(Splitter::csv).chain([Splitter::Spaces, Splitter::csv(b',')]);
    let tried = splitters.filter_map(|mut splitter| {
        let columns = Columns::new(&splitter.split(line)?, chosen);
        // A title is words with spaces between them too, and may well hold "source" or "time".
        let prose = matches!(splitter, Splitter::Spaces)
            && (columns.known() < 2
                || 6 * columns.known() < columns.names.len()
                || line.contains([':', ',', ';'])
                || line.starts_with("# "));
        (!prose).then_some((splitter, columns))
    });
    tried.min_by_key(|(_, columns)| std::cmp::Reverse(columns.known()))
}

pub(super) fn examine(line: &str, needs: &Needs, chosen: &Chosen) -> Finding {
    if let Some((splitter, columns)) = zeek_header(line, chosen) {
        return columns
            .lack(needs, chosen)
            .map_or(Finding::Header(splitter, columns), Finding::Unusable);
    }
    if let Some(object) = json_object(line) {
        let columns = json_columns(&object, chosen);
        let lack = match chosen.name(Field::Item) {
            // A later object may have the item.
            Some(_) => columns.lack_among(needs, chosen, |field| field != Field::Item),
            None => columns.lack(needs, chosen),
        };
        return lack.map_or(Finding::Record(Shape::Json(columns)), Finding::Unusable);
    }
    let line = line.trim();
    if matches!(line, "[" | "{") || line.starts_with("[{") {
        return Finding::Unusable(
            "JSON must have one object on each line; jq -c '.[]' writes it so".to_owned(),
        );
    }
    if line.starts_with("{\"") {
        return Finding::Unusable(NOT_AN_OBJECT.to_owned());
    }
    if let Some(columns) = vpc_columns(line, chosen) {
        let lack = columns.lack(needs, chosen);
        return lack.map_or(
            Finding::Record(Shape::Table(Table::new(Splitter::Spaces, columns))),
            Finding::Unusable,
        );
    }
    if let Some(finding) = list(line, needs, chosen) {
        return finding;
    }
    match header(line, chosen) {
        Some((splitter, columns)) => match columns.lack(needs, chosen) {
            None => Finding::Header(splitter, columns),
            Some(lack) if columns.names.len() > 1 || columns.known() > 0 => {
                Finding::Lacking(columns.known(), lack)
            }
            Some(_) => Finding::Nothing,
        },
        None => Finding::Nothing,
    }
}

/// The line as the first of a list of addresses, ports, pairs or flows.
fn list(line: &str, needs: &Needs, chosen: &Chosen) -> Option<Finding> {
    use Field::{Dst, DstPort, Protocol, Src, SrcPort};
    if !chosen.is_empty() {
        return None;
    }
    let single =
        |name: &str| Shape::Table(Table::new(Splitter::Whole, Columns::new(&[name], chosen)));
    let pair = KeyKind::Pair(Prefix::WHOLE);
    // A mistyped first address is an error, not a title.
    let dotted =
        line.matches('.').count() == 3 && line.chars().all(|c| c == '.' || c.is_ascii_digit());
    let (what, holds, key, shape): (_, &[Field], _, _) = if dotted || values::address(line).is_ok()
    {
        match needs.src {
            Some(_) => ("addresses", &[Src], "src", single("src")),
            None => ("addresses", &[Dst], "dst", single("dst")),
        }
    } else if pair.parse_key(line).is_ok() && needs.flow.is_none() {
        ("address pairs", &[Src, Dst], "pair", Shape::Keys(pair))
    } else if KeyKind::Flow.parse_key(line).is_ok() {
        ("flows", &[Src, Dst, SrcPort, DstPort, Protocol], "flow", Shape::Keys(KeyKind::Flow))
    } else if needs.dst_port.is_some() && line.parse::<u16>().is_ok() {
        ("ports", &[DstPort], "dst-port", single("dst-port"))
    } else if needs.src_port.is_some() && line.parse::<u16>().is_ok() {
        ("ports", &[SrcPort], "src-port", single("src-port"))
    } else {
        return None;
    };
    Some(match wanted(needs).find(|(field, ..)| !holds.contains(field)) {
        None => Finding::Record(shape),
        Some((field, who, lacking)) => {
            let advice = match field {
                Field::Time | Field::Bytes => String::new(),
                _ => format!("; count it with a design whose key is {key} or item"),
            };
            Finding::Unusable(format!(
                "{who} needs {lacking}, but this is a list of {what}{advice}"
            ))
        }
    })
}

/// Why a text in which no header was found will not do.
pub(super) fn no_header(first_line: &str, needs: &Needs) -> String {
    let (who, what) = match wanted(needs).find(|(field, ..)| *field != Field::Item) {
        Some((_, who, what)) => (who, what),
        None => ("--column", "a header"),
    };
    let advice = match needs.item {
        Some(_) => "give a table with named columns",
        None => "to count lines of text, use a design whose key is item",
    };
    format!(
        "{who} needs {what}, but this is no capture, no log with a header and no list of addresses \
         (it starts {}); {advice}",
        quoted(first_line)
    )
}
