//! Single operations on a core, over anything that reaches its registers.

use bitvec::field::BitField;
use wiresketch_model::sketch::BadState;
use wiresketch_model::{Design, Position, Record, Sketch, Sketches};

use crate::CoreLayout;
use crate::frames::{COUNTS, FrameCounts, TOO_DEEP};
use crate::registers::{self, Behaviour, Register, RegisterMap, SketchRegisters};
use crate::sketch::{Described, Row};
use crate::stream::Stream;

/// A wide value, lowest bit first.
pub type Bits = bitvec::vec::BitVec<u32>;

/// Words that are asked for at once.
const WORDS_AT_ONCE: usize = 4096;

/// How often a previous interval is read before the reading is found to be too slow. If a reading
/// takes half an interval or less, the second try always succeeds.
const TRIES: usize = 3;

/// A way to a core's registers. Addresses are in bytes.
pub trait Registers {
    /// What can go wrong on the way.
    type Error: From<HostError>;

    /// Reads the words at these addresses, in this order.
    ///
    /// # Errors
    /// If the transport fails, or the core refuses an address.
    fn read(&mut self, addresses: &[u32]) -> Result<Vec<u32>, Self::Error>;

    /// Writes one word.
    ///
    /// # Errors
    /// If the transport fails, or the core refuses the address.
    fn write(&mut self, address: u32, word: u32) -> Result<(), Self::Error>;
}

/// A core is not what the host took it for.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum HostError {
    /// Something else answers.
    #[error("this is no wiresketch core: its ID register reads {0:#010x}")]
    NotACore(u32),
    /// Its registers are of another version.
    #[error("the core's registers are of version {0}, which this wiresketch cannot read")]
    Version(u32),
    /// It was built from another design.
    #[error(
        "the core was built from another design (its hash is {found:016x}, this one's \
         {expected:016x}): give that design with --design, or build this one"
    )]
    OtherDesign {
        /// The core's fingerprint.
        found: u64,
        /// The design's.
        expected: u64,
    },
    /// It gave a row that no sketch could hold.
    #[error("sketch {name:?}, row {row}: {cause}")]
    State {
        /// The sketch.
        name: String,
        /// The row.
        row: usize,
        /// What is wrong with it.
        cause: BadState,
    },
    /// An interval ended during every reading of the one before it.
    #[error(
        "sketch {0:?} cannot be read within one of its intervals: make the interval longer, the \
         sketch smaller, or the link faster"
    )]
    TooSlow(String),
}

/// The operations on a core.
pub struct Host<'a, R> {
    design: &'a Design,
    stream: &'a Stream,
    map: &'a RegisterMap,
    registers: &'a mut R,
}

#[allow(clippy::missing_errors_doc, reason = "every operation fails as its transport does")]
impl<'a, R: Registers> Host<'a, R> {
    /// The core with this layout, behind these registers.
    pub fn new(layout: &'a impl CoreLayout, registers: &'a mut R) -> Self {
        Self {
            design: layout.design(),
            stream: layout.stream(),
            map: layout.registers(),
            registers,
        }
    }

    /// Reads a register of up to 128 bits.
    pub fn get(&mut self, register: &Register) -> Result<u128, R::Error> {
        Ok(self.rows(register, 0..1)?[0].load_le())
    }

    /// Writes a register of up to 128 bits.
    pub fn set(&mut self, register: &Register, value: u128) -> Result<(), R::Error> {
        self.put(register, &register.words_of(value))
    }

    fn put(&mut self, register: &Register, words: &[u32]) -> Result<(), R::Error> {
        let addresses = (register.address..).step_by(4);
        addresses.zip(words).try_for_each(|(address, &word)| self.registers.write(address, word))
    }

    /// Reads rows of a table as the bus shows them.
    pub fn rows(
        &mut self,
        table: &Register,
        rows: std::ops::Range<usize>,
    ) -> Result<Vec<Bits>, R::Error> {
        let starts = rows.map(|row| table.address + table.stride() * row as u32);
        let addresses = starts.flat_map(|start| (start..).step_by(4).take(table.words()));
        let words = self.registers.read(&addresses.collect::<Vec<u32>>())?;
        Ok(words.chunks(table.words()).map(Bits::from_slice).collect())
    }

    /// Makes sure that the core is of this design.
    pub fn check(&mut self) -> Result<(), R::Error> {
        let map = self.map;
        match self.get(&map.id)? as u32 {
            registers::IDENTITY => {}
            other => return Err(HostError::NotACore(other).into()),
        }
        match self.get(&map.version)? as u32 {
            registers::VERSION..=registers::COUNTING_TOP_VERSION => {}
            other => return Err(HostError::Version(other).into()),
        }
        let (found, expected) = (self.get(&map.design)? as u64, self.design.fingerprint());
        if found != expected {
            return Err(HostError::OtherDesign { found, expected }.into());
        }
        Ok(())
    }

    /// Whether an earlier release built the core, and it keeps its heavy keys in another way.
    pub(crate) fn is_outdated(&mut self) -> Result<bool, R::Error> {
        let version = &self.map.version;
        match version.behaviour {
            Behaviour::Constant(current) if current > registers::VERSION.into() => {
                Ok(self.get(version)? < current)
            }
            _ => Ok(false),
        }
    }

    /// Whether the core hashes with the design's seed.
    pub fn has_seed(&mut self) -> Result<bool, R::Error> {
        let seed = registers::seed_value(self.design.seed());
        Ok(self.get(&self.map.seed)? == seed)
    }

    /// Loads the design's seed, clears the core, and lets it count.
    pub fn restart(&mut self) -> Result<(), R::Error> {
        self.set(&self.map.seed, registers::seed_value(self.design.seed()))?;
        self.command(registers::CLEAR)?;
        self.hold(false)
    }

    /// Writes `COMMAND`.
    pub fn command(&mut self, bits: u32) -> Result<(), R::Error> {
        self.set(&self.map.command, bits.into())
    }

    /// Stops or starts counting. While it is stopped the state stands still, and keys are dropped.
    pub fn hold(&mut self, hold: bool) -> Result<(), R::Error> {
        self.set(&self.map.control, if hold { registers::HOLD.into() } else { 0 })
    }

    /// Each sketch's estimate for its key of a record, for the sketches that answer queries.
    pub fn query(&mut self, record: &Record) -> Result<Vec<Option<u128>>, R::Error> {
        let Self { map, stream, .. } = *self;
        if let Some(register) = &map.query_key {
            self.put(register, &stream.key_words(record))?;
            self.command(registers::QUERY)?;
        }
        let answers = map.sketches.iter().map(|own| own.answer.as_ref());
        answers.map(|answer| answer.map(|answer| self.get(answer)).transpose()).collect()
    }

    /// What the frame input has seen, if there is one. While frames come, each count is of an instant
    /// of its own, and the total is the latest.
    pub fn frames(&mut self) -> Result<Option<FrameCounts>, R::Error> {
        let Some((all, reasons)) = self.map.frames.split_first() else {
            return Ok(None);
        };
        let mut skipped = Vec::new();
        for (count, register) in COUNTS[1..].iter().chain([&TOO_DEEP]).zip(reasons) {
            skipped.push((count.name, self.get(register)? as u64));
        }
        Ok(Some(FrameCounts { frames: self.get(all)? as u64, skipped }))
    }

    /// The whole state, as the model would hold it at `position`.
    ///
    /// It is that of one instant only if no keys or ticks come meanwhile, or under
    /// [`hold`](Self::hold). Otherwise each row is of an instant of its own. A sketch's previous
    /// interval is always whole.
    pub fn state(&mut self, position: Position) -> Result<Sketches, R::Error> {
        self.settle()?;
        self.settled_state(position)
    }

    /// Waits for the keys that are still on their way to the counters. The core answers any write
    /// only after they have arrived.
    pub(crate) fn settle(&mut self) -> Result<(), R::Error> {
        self.command(0)
    }

    /// The whole state of a core that has [settled](Self::settle).
    pub(crate) fn settled_state(&mut self, position: Position) -> Result<Sketches, R::Error> {
        let Self { design, map, .. } = *self;
        let mut state = Sketches::at(design, position);
        for (sketch, own) in state.parts_mut().iter_mut().zip(&map.sketches) {
            let described = Described::new(sketch.spec(), design);
            if let (Some(last), Some(window)) = (&own.last, sketch.spec().kind.window()) {
                self.set(last, window.ticks.into())?;
            }
            match own.borders.as_ref().zip(own.previous.as_ref()) {
                Some(controls) => self.intervals(sketch, own, &described, controls)?,
                None => self.fill(sketch, own, &described)?,
            }
        }
        if self.is_outdated()? {
            state.upgrade();
        }
        Ok(state)
    }

    /// Reads the previous interval, again if a border came meanwhile, and then the current one.
    fn intervals(
        &mut self,
        sketch: &mut Sketch,
        own: &SketchRegisters,
        described: &Described,
        (borders, previous): (&Register, &Register),
    ) -> Result<(), R::Error> {
        let empty = sketch.clone();
        for _ in 0..TRIES {
            let before = self.get(borders)?;
            *sketch = empty.clone();
            sketch.restore_borders(before as u64);
            if before > 0 {
                self.set(previous, 1)?;
                self.fill(sketch.previous_mut(), own, described)?;
            }
            self.set(previous, 0)?;
            if self.get(borders)? == before {
                return self.fill(sketch, own, described);
            }
        }
        Err(HostError::TooSlow(sketch.spec().name.clone()).into())
    }

    /// Reads a sketch's counts and tables.
    fn fill(
        &mut self,
        sketch: &mut Sketch,
        own: &SketchRegisters,
        described: &Described,
    ) -> Result<(), R::Error> {
        if let Some(matched) = &own.matched {
            sketch.restore_matched(self.get(matched)? as u64);
        }
        let (name, events) = (sketch.spec().name.clone(), self.get(&own.events)? as u64);
        for (at, table) in own.tables.iter().enumerate() {
            let step = WORDS_AT_ONCE / table.words();
            for start in (0..table.rows).step_by(step) {
                let rows = self.rows(table, start..table.rows.min(start + step))?;
                for (row, bits) in (start..).zip(&rows) {
                    let bad = |cause: BadState| HostError::State { name: name.clone(), row, cause };
                    let fields = Row::new(table, bits);
                    if (at, row) == (0, 0) {
                        let level = described.features().level.map_or(0, |name| fields.get(name));
                        sketch.restore(level, events).map_err(bad)?;
                    }
                    sketch.write(at, row, &described.decode(at, &fields)).map_err(bad)?;
                }
            }
        }
        Ok(())
    }
}
