//! Merges two count-mins: counters add up, and each slot of the list keeps its heavier key.

use std::cmp::Reverse;

use crate::Sketch;
use crate::merge::{MergedRow, Rows};
use crate::sketch::{KEY_CELLS, key_from_cells};

pub(super) fn rows(rows: Rows<'_>, counter_bits: u32) -> MergedRow {
    if rows.table == 0 {
        let highest = u64::MAX >> (64 - counter_bits);
        return rows.cell_by_cell(|ours, theirs| ours.saturating_add(theirs).min(highest));
    }
    MergedRow { cells: candidate(rows.merged, rows.ours, rows.theirs), event: false }
}

/// Of two `[tag, score, age, key…]` for one slot, the heavier under the merged counters.
fn candidate(merged: &Sketch, a: &[u64], b: &[u64]) -> Vec<u64> {
    let rescored = [a.to_vec(), b.to_vec()].map(|mut row| {
        if let (1.., Ok(key)) = (row[1], key_from_cells(&row[row.len() - KEY_CELLS..])) {
            row[1] = u64::try_from(merged.point(&key)).unwrap_or(u64::MAX);
        }
        row
    });
    let best = rescored.into_iter().max_by_key(|row| (row[1], Reverse(row[2]), row.clone()));
    best.unwrap_or_default()
}
