//! Read-modify-write at one row on every clock, in any order of rows.
//!
//! ```text
//! entering   addressing   fetching   ahead           updating      storing
//! index ──── address ──── RAM ────── RAM's ─ forward ─ old ─ [sketch] ─ stored ─ RAM write
//!            compare with            register   ▲              │ new      │
//!            the 4 before                       └──────────────┴──────────┴─ two older writes
//! ```
//!
//! To its sketch it is a plain memory: `old` is the last `new` that was written to the row. A
//! write takes four clocks to become readable, so the four latest are forwarded. Their addresses
//! are compared two clocks early, and only a multiplexer is left beside the sketch's own logic.
//!
//! A table [with foresight](Table::with_foresight) takes one clock more before all this, and
//! forwards in two steps. At `ahead` its sketch sees the row as all but the latest write left it,
//! and can compare there, outside the loop.

use super::{Ram, RamStyle, constants};
use crate::rtl::prelude::*;

/// Clocks from `entering` to the stage in which the sketch turns `old` into `new`.
pub const UPDATING: usize = 4;
/// Clocks from `entering` to the stage in which `stored` shows.
pub const STORING: usize = UPDATING + 1;
/// The clocks that foresight adds before `entering`.
pub const FORESIGHT: usize = 1;

/// The writes that the RAM does not show yet: `new`, `stored`, and two more.
const FORWARDED: usize = 4;

constants! {
    /// Clocks from `entering` to each stage.
    struct Stages {
        entering = 0,
        addressing = 1,
        fetching = 2,
        ahead = UPDATING - 1,
        updating = UPDATING,
        storing = STORING,
        /// Clocks from the table's inputs until the rows have been compared.
        compared = 2,
    }
}

packed! {
    /// What one clock of the pipeline does. With no flag but `tick` it sweeps a row.
    pub struct Slot {
        /// Counts a key.
        key: Bit,
        /// Looks a key up.
        query: Bit,
        /// Reads a row out.
        read: Bit,
        /// Zeroes a row, and whatever is kept beside the table.
        clear: Bit,
        /// A new tick starts before this slot.
        tick: Bit,
        /// The row, where no key picks it.
        row: Word,
    }
}

impl Slot {
    /// The layout for tables of up to so many rows.
    pub fn reaching(rows: usize) -> Self {
        Self { row: Word(index_bits(rows)), ..Self::default() }
    }
}

/// One of the equal parts of a row.
#[derive(Clone, LogicBlock)]
pub struct Cell<T: Shape + From<Word>> {
    /// With foresight: what `old` will be on the next clock, unless `follows`.
    pub other: Reg<T>,
    /// With foresight: `old` will be what `new` is now.
    pub follows: Reg<Bit>,
    /// What `follows` will be on the next clock, for a sketch that needs a copy of its own.
    pub will_follow: Input<Bit>,
    /// What the row holds.
    pub old: Reg<T>,
    /// What it is to hold. A slot that reads or queries writes nothing.
    pub new: Input<T>,
    /// What `new` was on the clock before, written or not.
    pub stored: Reg<T>,
    /// What `old` will be on the next clock.
    coming: Wire<T>,
    fetched: Input,
    /// One bit for each forwarded write, latest first, then one for the RAM. A clear sets none.
    choice: Input,
    source: Reg,
    older: Vec<Reg>,
    /// The forwarded writes, latest first, and then `fetched`.
    candidates: Vec<Wire>,
    chosen: Wire,
    foresight: Const<Bit>,
}

impl<T: Shape + From<Word>> Logic for Cell<T> {
    #[hdl_gen]
    fn update(&mut self) {
        self.source.next = self.choice.val();
        self.stored.next = self.new.val();
        self.candidates[0].next = self.new.val().to_bits();
        self.candidates[1].next = self.stored.val().to_bits();
        for i in 0..self.older.len() {
            self.older[i].next = self.candidates[i + 1].val();
            self.candidates[i + 2].next = self.older[i].val();
        }
        for last in FORWARDED..self.candidates.len() {
            self.candidates[last].next = self.fetched.val();
            // The latest write comes last, as it has the least time.
            for i in 0..self.candidates.len() {
                if self.source.val().get_bit(last - i) {
                    self.chosen.next = self.chosen.val() | self.candidates[last - i].val();
                }
            }
        }
        self.other.next = self.chosen.val().into();
        self.follows.next = self.will_follow.val();
        if !self.foresight.val() {
            self.coming.next = self.chosen.val().into();
        } else if self.follows.val() {
            self.coming.next = self.new.val();
        } else {
            self.coming.next = self.other.val();
        }
        self.old.next = self.coming.val();
    }
}

/// A RAM whose rows are one or more [`Cell`]s, and which updates one row on every clock.
///
/// A slot passes six stages, one on each clock, from `entering` to `storing`. While it is in
/// `updating`, the table's owner must drive each cell's `new` from its `old`. A slot that clears
/// finds `old` to be 0. The rows hold rubbish until each has been cleared.
#[derive(Clone, LogicBlock)]
pub struct Table<T: Shape + From<Word>> {
    /// What this clock does.
    pub slot: Input<Slot>,
    /// The row of a key or a query.
    pub index: Input,
    /// The slot in the first stage. Here and in the later ones, `row` is the row that it works on.
    pub entering: Output<Slot>,
    /// The slot a clock later.
    pub addressing: Output<Slot>,
    /// The slot two clocks before `updating`.
    pub fetching: Output<Slot>,
    /// A cell's `other` and `follows` belong to this stage.
    pub ahead: Output<Slot>,
    /// A cell's `old` and `new` belong to this one.
    pub updating: Output<Slot>,
    /// A cell's `stored` belongs to this one.
    pub storing: Output<Slot>,
    /// The parts of the row.
    pub cells: Vec<Cell<T>>,
    ram: Ram,
    address: Wire,
    /// The slot and its row on each clock from the table's inputs.
    placed: Vec<Wire<Slot>>,
    compared: Wire<Slot>,
    flags: Vec<Reg>,
    rows: Vec<Reg>,
    writes: Vec<Reg<Bit>>,
    read_address: Reg,
    write_address: Reg,
    /// Whether the slot so many clocks before writes the same row.
    same: Vec<Reg<Bit>>,
    will_follow: Reg<Bit>,
    extra_clocks: Const,
    stage: Stages,
    /// Whether a later write, or a clear, has already decided what the row holds.
    decided: Vec<Wire<Bit>>,
    choice: Wire,
    swept: Const<Bit>,
    flag_bits: Const,
    bits: Const,
}

impl<T: Shape + From<Word>> Table<T> {
    /// A table that is `swept` writes on slots with no flag too, and has a power of two of rows.
    pub fn new(rows: usize, layout: T, cells: usize, swept: bool, style: RamStyle) -> Self {
        Self::build(rows, layout, cells, swept, style, 0)
    }

    /// The same, with `other` and `follows`. `entering` then comes a clock after the inputs.
    pub fn with_foresight(
        rows: usize,
        layout: T,
        cells: usize,
        swept: bool,
        style: RamStyle,
    ) -> Self {
        Self::build(rows, layout, cells, swept, style, FORESIGHT)
    }

    fn build(
        rows: usize,
        layout: T,
        cells: usize,
        swept: bool,
        style: RamStyle,
        extra: usize,
    ) -> Self {
        let (slot, address, bits) = (Slot::reaching(rows), index_bits(rows), layout.bits());
        let cell = Cell {
            coming: shaped(layout).forwarding(extra),
            other: shaped(layout),
            follows: Reg::kept_apart(bit()),
            will_follow: bit(),
            foresight: Const::flag(extra > 0),
            old: shaped(layout),
            new: shaped(layout).beside("old"),
            stored: shaped(layout),
            fetched: word(bits),
            choice: word(FORWARDED + 1),
            source: Reg::kept_apart(word(FORWARDED + 1)),
            older: many(FORWARDED - 2, word(bits)),
            candidates: many(FORWARDED + 1, word(bits)),
            chosen: word(bits).forwarding(FORWARDED + extra),
        };
        Self {
            // The sweep counts up to the largest table of a sketch, so here its rows wrap.
            slot: shaped(slot).wrapping().beside("index"),
            index: word(address),
            entering: shaped(slot),
            addressing: shaped(slot),
            fetching: shaped(slot),
            ahead: shaped(slot),
            updating: shaped(slot),
            storing: shaped(slot),
            cells: many(cells, cell),
            ram: Ram::new(rows, bits * cells, style),
            address: word(address),
            placed: many(1 + STORING + extra, shaped(slot)),
            compared: shaped(slot),
            flags: many(STORING + extra, word(Slot::default().bits())),
            rows: many(STORING + extra, word(address)),
            writes: many(STORING + extra, bit()),
            read_address: Reg::kept_apart(word(address)),
            write_address: Reg::kept_apart(word(address)),
            same: (1..=FORWARDED + extra).map(|before| bit().forwarding(before)).collect(),
            will_follow: bit(),
            extra_clocks: Const::new(extra),
            stage: Stages::new(),
            decided: many(FORWARDED + 1, bit()),
            choice: word(FORWARDED + 1),
            swept: Const::flag(swept),
            flag_bits: Const::new(Slot::default().bits()),
            bits: Const::new(bits),
        }
    }
}

impl<T: Shape + From<Word>> Logic for Table<T> {
    #[hdl_gen]
    fn update(&mut self) {
        self.address.next = self.slot.val().row;
        if self.slot.val().key || self.slot.val().query {
            self.address.next = self.index.val();
        }
        self.read_address.next = self.address.val();
        self.placed[0].next = self.slot.val();
        self.placed[0].next.row = self.address.val();
        self.writes[0].next = self.slot.val().key || self.slot.val().clear;
        if self.swept.val() {
            self.writes[0].next = !self.slot.val().query && !self.slot.val().read;
        }
        for i in 1..self.writes.len() {
            self.writes[i].next = self.writes[i - 1].val();
        }
        for i in 0..self.rows.len() {
            self.flags[i].next = self.placed[i].val().to_bits().get_bits::<FIT>(0);
            self.rows[i].next = self.placed[i].val().to_bits() >> self.flag_bits.val();
            self.placed[i + 1].next =
                ((self.rows[i].val() << self.flag_bits.val()) | self.flags[i].val()).into();
        }
        for clock in 0..self.placed.len() {
            if self.extra_clocks.val() + self.stage.entering.val() == clock {
                self.entering.next = self.placed[clock].val();
            }
            if self.extra_clocks.val() + self.stage.addressing.val() == clock {
                self.addressing.next = self.placed[clock].val();
            }
            if self.extra_clocks.val() + self.stage.fetching.val() == clock {
                self.fetching.next = self.placed[clock].val();
            }
            if self.extra_clocks.val() + self.stage.ahead.val() == clock {
                self.ahead.next = self.placed[clock].val();
            }
            if self.extra_clocks.val() + self.stage.updating.val() == clock {
                self.updating.next = self.placed[clock].val();
            }
            if self.extra_clocks.val() + self.stage.storing.val() == clock {
                self.storing.next = self.placed[clock].val();
                self.ram.write.next = self.writes[clock - 1].val();
            }
            if self.stage.compared.val() == clock {
                self.compared.next = self.placed[clock].val();
            }
        }

        for i in 0..self.same.len() {
            self.same[i].next =
                self.writes[i + 1].val() && self.rows[i + 1].val() == self.rows[0].val();
        }
        self.will_follow.next = self.same[0].val() && !self.compared.val().clear;
        self.decided[0].next = self.compared.val().clear;
        for extra in 0..(FORESIGHT + 1) {
            if self.extra_clocks.val() == extra {
                for i in 0..FORWARDED {
                    self.decided[i + 1].next = self.decided[i].val() || self.same[i + extra].val();
                    self.choice.next = self
                        .choice
                        .val()
                        .replace_bit(i, self.same[i + extra].val() && !self.decided[i].val());
                }
            }
        }
        for ram in FORWARDED..self.decided.len() {
            self.choice.next = self.choice.val().replace_bit(ram, !self.decided[ram].val());
        }

        self.write_address.next = self.updating.val().row;
        self.ram.read_address.next = self.read_address.val();
        self.ram.write_address.next = self.write_address.val();
        for i in 0..self.cells.len() {
            self.cells[i].choice.next = self.choice.val();
            self.cells[i].will_follow.next = self.will_follow.val();
            self.cells[i].fetched.next =
                self.ram.read_data.val().get_bits::<FIT>(self.bits.val() * i);
            self.ram.write_data.next = self.ram.write_data.val()
                | (self.cells[i].stored.val().to_bits() << (self.bits.val() * i));
        }
    }
}
