//! The batch path: many keys are hashed side by side, then counted one after the other.
//!
//! The loops over lanes are plain Rust, compiled once for each set of vector instructions. The
//! state afterwards is that of [`Sketches::add`], bit for bit.

use std::net::Ipv4Addr;

use crate::hash::{Branch, Hash, State, has_flow_rounds, rank, round};
use crate::sketch::count_min::CountMin;
use crate::sketch::hll::Hll;
use crate::{Flow, KeyKind, Position, Record, Sketch, Sketches};

/// Keys hashed side by side.
pub(crate) const LANES: usize = 64;

/// Entries that one sketch counts before the next has its turn, while they are in the cache.
const BLOCK: usize = 1024;

/// How far ahead a batch is fetched: main memory delivers this much while one access is under way.
const PREFETCH_BYTES: usize = 8 << 10;

/// One IPv4 packet's flow in 16 bytes, for [`Sketches::add_flows`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Ipv4Flow([u32; 4]);

impl Ipv4Flow {
    /// A flow from its addresses, protocol and ports.
    #[inline]
    pub fn new(src: Ipv4Addr, dst: Ipv4Addr, protocol: u8, src_port: u16, dst_port: u16) -> Self {
        Self(words(&Flow::v4(src, dst).with_ports(protocol, src_port, dst_port)))
    }
}

/// The low words of both addresses, the ports and the protocol.
#[inline(always)]
fn words(flow: &Flow) -> [u32; 4] {
    let ports = u32::from(flow.src_port) << 16 | u32::from(flow.dst_port);
    [flow.src as u32, flow.dst as u32, ports, flow.protocol.into()]
}

/// What a batch is made of.
pub(crate) trait Entry {
    fn words(&self) -> [u32; 4];
    fn record(&self) -> Record;
    fn advance(position: &mut Position, entries: &[Self])
    where
        Self: Sized;
}

impl Entry for Record {
    #[inline(always)]
    fn words(&self) -> [u32; 4] {
        words(&self.flow)
    }

    #[inline(always)]
    fn record(&self) -> Record {
        *self
    }

    #[inline(always)]
    fn advance(position: &mut Position, entries: &[Self]) {
        entries.iter().for_each(|record| position.advance(record.time_ns));
    }
}

impl Entry for Ipv4Flow {
    #[inline(always)]
    fn words(&self) -> [u32; 4] {
        self.0
    }

    #[inline(always)]
    fn record(&self) -> Record {
        let [src, dst, ports, protocol] = self.0;
        let flow = Flow::v4(src.into(), dst.into());
        Record::packet(0, flow.with_ports(protocol as u8, (ports >> 16) as u16, ports as u16), 0)
    }

    #[inline(always)]
    fn advance(position: &mut Position, entries: &[Self]) {
        position.records = position.records.saturating_add(entries.len() as u64);
    }
}

/// The widest set of vector instructions that may be used.
#[cfg_attr(not(test), allow(dead_code, reason = "only tests hold the choice back"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Vectors {
    Avx512,
    Avx2,
    /// What every processor of the target has: SSE2 on x86-64, Neon on AArch64.
    Baseline,
}

impl Sketches {
    /// Counts records as [`add`](Self::add) would one by one, with the widest vector instructions
    /// that the processor has. Returns how many the design accepted.
    pub fn add_batch(&mut self, records: &[Record]) -> usize {
        self.add_accepted(records, Vectors::Avx512)
    }

    /// Counts each flow as one packet of no bytes, at the latest time seen. It is the fastest way
    /// in, as it reads a fifth of the memory that [`add_batch`](Self::add_batch) does.
    ///
    /// ```
    /// use wiresketch_model::{Design, Ipv4Flow, Sketches};
    ///
    /// let (client, server) = ([10, 0, 0, 1].into(), [10, 0, 0, 2].into());
    /// let flows: Vec<_> = (0..900).map(|port| Ipv4Flow::new(client, server, 6, port, 443)).collect();
    /// let mut sketches = Sketches::new(&Design::default());
    /// sketches.add_flows(&flows);
    /// assert!((850.0..950.0).contains(&sketches.get("flows").unwrap().estimate().value));
    /// ```
    pub fn add_flows(&mut self, flows: &[Ipv4Flow]) {
        dispatch(self, flows, Vectors::Avx512);
    }

    fn add_accepted(&mut self, records: &[Record], widest: Vectors) -> usize {
        if self.design.ipv6() {
            dispatch(self, records, widest);
            return records.len();
        }
        let runs = records.split(|record| record.flow.ipv6);
        runs.inspect(|run| dispatch(self, run, widest)).map(<[Record]>::len).sum()
    }
}

#[cfg(target_arch = "x86_64")]
#[expect(unsafe_code, reason = "the choice of instructions at run time")]
fn dispatch<T: Entry>(sketches: &mut Sketches, entries: &[T], widest: Vectors) {
    use std::arch::is_x86_feature_detected as has;

    #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512vl,bmi2,lzcnt")]
    fn avx512<T: Entry>(sketches: &mut Sketches, entries: &[T]) {
        count(sketches, entries);
    }

    #[target_feature(enable = "avx2,bmi2,lzcnt")]
    fn avx2<T: Entry>(sketches: &mut Sketches, entries: &[T]) {
        count(sketches, entries);
    }

    let has_avx2 = has!("avx2") && has!("bmi2") && has!("lzcnt");
    let has_avx512 =
        has_avx2 && has!("avx512f") && has!("avx512bw") && has!("avx512cd") && has!("avx512vl");
    if widest == Vectors::Avx512 && has_avx512 {
        // SAFETY: the processor has every feature that the function enables.
        unsafe { avx512(sketches, entries) }
    } else if matches!(widest, Vectors::Avx512 | Vectors::Avx2) && has_avx2 {
        // SAFETY: as above.
        unsafe { avx2(sketches, entries) }
    } else {
        count(sketches, entries);
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn dispatch<T: Entry>(sketches: &mut Sketches, entries: &[T], _widest: Vectors) {
    count(sketches, entries);
}

#[inline(always)]
fn count<T: Entry>(sketches: &mut Sketches, entries: &[T]) {
    for block in entries.chunks(BLOCK) {
        for sketch in &mut sketches.sketches {
            count_block(sketch, sketches.position, block);
        }
        T::advance(&mut sketches.position, block);
    }
}

#[inline(always)]
fn count_block<T: Entry>(sketch: &mut Sketch, mut position: Position, block: &[T]) {
    let (seed, kind) = (sketch.seed, sketch.spec.key);
    if sketch.spec.counts_matches() || kind.parts().vlan || kind.parts().tcp_flags {
        return count_each(sketch, position, block);
    }
    if let Some(hll) = sketch.algorithm_mut::<Hll>() {
        // Hashing a whole block first leaves it no branch to mispredict, so its chunks overlap.
        let (mut offers, buckets) = ([[0; LANES]; BLOCK / LANES], hll.registers.len() as u32);
        for (offers, entries) in offers.iter_mut().zip(block.chunks(LANES)) {
            let [places, words, _] =
                Chunk::new(entries).hash(seed, kind).permuted(Branch::Output(0)).0;
            for lane in 0..LANES {
                offers[lane] =
                    places[lane] >> (32 - buckets.ilog2()) << 8 | u32::from(rank(words[lane]));
            }
        }
        return hll.add_offers(&offers.as_flattened()[..block.len()]);
    }
    for entries in block.chunks(LANES) {
        let absorbed = Chunk::new(entries).hash(seed, kind);
        if let Some(count_min) = sketch.algorithm_mut::<CountMin>()
            && count_min.add_lanes(&absorbed, kind, entries)
        {
            continue;
        }
        let words = absorbed.permuted(Branch::Output(0));
        for (lane, entry) in entries.iter().enumerate() {
            T::advance(&mut position, std::slice::from_ref(entry));
            let record = entry.record();
            let hash = Hash { absorbed: absorbed.get(lane), words: words.get(lane) };
            sketch
                .count(&position, |sketch| sketch.update_hashed(&record, &kind.of(&record), &hash));
        }
    }
}

/// For a sketch with a filter or an interval, or whose key has fields that the lanes lack.
fn count_each<T: Entry>(sketch: &mut Sketch, mut position: Position, block: &[T]) {
    for entry in block {
        T::advance(&mut position, std::slice::from_ref(entry));
        sketch.add(&position, &entry.record());
    }
}

/// Asks for a later chunk, which then arrives from memory while this one is hashed.
#[inline(always)]
#[cfg_attr(target_arch = "x86_64", expect(unsafe_code, reason = "a hint to the processor"))]
fn prefetch<T>(_chunk: *const T) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..LANES * size_of::<T>()).step_by(64) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: every x86-64 has SSE, and a prefetch of any address has no effect on the program.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(_chunk.cast::<i8>().wrapping_add(offset)) }
    }
}

/// `N` words for each lane.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Columns<const N: usize>(pub [[u32; LANES]; N]);

impl<const N: usize> Columns<N> {
    const ZERO: Self = Self([[0; LANES]; N]);

    #[inline(always)]
    fn from_fn(words: impl Fn(usize) -> [u32; N]) -> Self {
        let mut columns = Self::ZERO;
        for lane in 0..LANES {
            columns.set(lane, words(lane));
        }
        columns
    }

    #[inline(always)]
    fn get(&self, lane: usize) -> [u32; N] {
        std::array::from_fn(|column| self.0[column][lane])
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, words: [u32; N]) {
        for (column, word) in self.0.iter_mut().zip(words) {
            column[lane] = word;
        }
    }
}

impl Columns<3> {
    /// [`Branch::permute`], a round at a time, so that no vector waits for its own last result.
    #[inline(always)]
    pub fn permuted(mut self, branch: Branch) -> Self {
        for index in 0..branch.rounds() {
            let constant = branch.constant(index);
            for lane in 0..LANES {
                self.set(lane, round(self.get(lane), constant));
            }
        }
        self
    }

    /// The first three words of each lane, with the seed added.
    #[inline(always)]
    fn seeded(words: &Columns<4>, seed: State) -> Self {
        Self::from_fn(|lane| std::array::from_fn(|column| words.0[column][lane] ^ seed[column]))
    }

    /// Adds the three high words of an address to the lanes whose fourth word is all ones.
    #[inline(always)]
    fn mix(&mut self, branch: Branch, seed: State, high: &Columns<4>) {
        let mixed = Self::seeded(high, seed).permuted(branch);
        for (column, mixed) in self.0.iter_mut().zip(&mixed.0) {
            for lane in 0..LANES {
                column[lane] ^= mixed[lane] & high.0[3][lane];
            }
        }
    }
}

/// Up to [`LANES`] entries. Lanes past the last are hashed and ignored.
struct Chunk<'a, T>(&'a [T]);

impl<'a, T: Entry> Chunk<'a, T> {
    #[inline(always)]
    fn new(entries: &'a [T]) -> Self {
        prefetch(entries.as_ptr().wrapping_byte_add(PREFETCH_BYTES));
        Self(entries)
    }

    #[inline(always)]
    fn gather(&self, words: impl Fn(&T) -> [u32; 4]) -> Columns<4> {
        match self.0.first_chunk::<LANES>() {
            Some(full) => Columns::from_fn(|lane| words(&full[lane])),
            None => Columns::from_fn(|lane| self.0.get(lane).map_or([0; 4], &words)),
        }
    }

    /// [`KeyKind::of`] for the lanes that are IPv4.
    #[inline(always)]
    fn keys(&self, kind: KeyKind) -> Columns<4> {
        if kind == KeyKind::Item {
            return self.gather(|entry| words(kind.of(&entry.record()).fields()));
        }
        let flows = self.gather(T::words);
        let masks = match kind {
            KeyKind::Flow | KeyKind::Item => return flows,
            KeyKind::Biflow => {
                return Columns::from_fn(|lane| {
                    let [src, dst, ports, protocol] = flows.get(lane);
                    let turned = ports.rotate_left(16);
                    let swap = (dst < src) | ((dst == src) & (turned < ports));
                    [src.min(dst), src.max(dst), if swap { turned } else { ports }, protocol]
                });
            }
            _ => {
                let all = Flow::v4(Ipv4Addr::BROADCAST, Ipv4Addr::BROADCAST).with_ports(!0, !0, !0);
                words(kind.of(&Record::packet(0, all, 0)).fields())
            }
        };
        Columns::from_fn(|lane| std::array::from_fn(|column| flows.0[column][lane] & masks[column]))
    }

    /// [`Hash::new`] for every lane, up to the rounds that give the output.
    #[inline(always)]
    fn hash(&self, seed: State, kind: KeyKind) -> Columns<3> {
        let mut keys = self.keys(kind);
        let mut ipv6 = 0u64;
        if kind.parts().has_address() {
            for (lane, entry) in self.0.iter().enumerate() {
                ipv6 |= u64::from(entry.record().flow.ipv6) << lane;
            }
        }
        if ipv6 == 0 {
            return absorb(seed, kind, &keys);
        }
        let (mut src, mut dst) = (Columns::ZERO, Columns::ZERO);
        while ipv6 != 0 {
            let lane = ipv6.trailing_zeros() as usize;
            ipv6 &= ipv6 - 1;
            let key = kind.of(&self.0[lane].record());
            let high = |address: u128| {
                [(address >> 32) as u32, (address >> 64) as u32, (address >> 96) as u32, u32::MAX]
            };
            keys.set(lane, words(key.fields()));
            src.set(lane, high(key.fields().src));
            dst.set(lane, high(key.fields().dst));
        }
        let mut state = absorb(seed, kind, &keys);
        if kind.parts().src.is_some() {
            state.mix(Branch::Src, [seed[1], seed[2], seed[0]], &src);
        }
        if kind.parts().dst.is_some() {
            state.mix(Branch::Dst, [seed[2], seed[0], seed[1]], &dst);
        }
        state
    }
}

#[inline(always)]
fn absorb(seed: State, kind: KeyKind, keys: &Columns<4>) -> Columns<3> {
    let mut state = Columns::seeded(keys, seed);
    if has_flow_rounds(kind) {
        state = state.permuted(Branch::Flow);
        state.0[2].iter_mut().zip(&keys.0[3]).for_each(|(word, protocol)| *word ^= protocol);
    }
    state
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::snapshot::tests::{config, every_kind, records, state};

    proptest! {
        #![proptest_config(config(96))]

        #[test]
        fn every_set_of_instructions_equals_the_scalar_path(
            design in every_kind(), records in records(), cut in 1..200usize,
        ) {
            let mut scalar = Sketches::new(&design);
            let accepted = records.iter().filter(|record| scalar.add(record)).count();
            for widest in [Vectors::Avx512, Vectors::Avx2, Vectors::Baseline] {
                let mut batched = Sketches::new(&design);
                let parts = records.chunks(cut).map(|part| batched.add_accepted(part, widest));
                prop_assert_eq!(parts.sum::<usize>(), accepted);
                prop_assert!(state(&batched) == state(&scalar), "{widest:?}");
            }
        }

        #[test]
        fn flows_count_as_their_records(design in every_kind(), records in records()) {
            let flows: Vec<_> = records.iter().map(|record| Ipv4Flow(record.words())).collect();
            let mut scalar = Sketches::new(&design);
            scalar.advance_to(5_000_000);
            let start = scalar.clone();
            for flow in &flows {
                scalar.add(&Record { time_ns: 5_000_000, ..flow.record() });
            }
            for widest in [Vectors::Avx512, Vectors::Avx2, Vectors::Baseline] {
                let mut batched = start.clone();
                dispatch(&mut batched, &flows, widest);
                prop_assert!(state(&batched) == state(&scalar), "{widest:?}");
            }
        }
    }
}
