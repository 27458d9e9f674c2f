//! The seeded hash. Snapshots depend on every bit of it, so it never changes.
//!
//! ```text
//! low 32 bits of src, of dst; ports ─ ^seed ─ [2 rounds, ^protocol]* ─┐
//! high 96 bits of src (IPv6)        ─ ^seed ─ 3 rounds ───────────────┼─ ^ ─┬─ 4 rounds ─ block 0
//! high 96 bits of dst (IPv6)        ─ ^seed ─ 3 rounds ───────────────┤     └─ 4 rounds ─ block 1 …
//! VLAN and TCP flags                ─ ^seed ─ 3 rounds ───────────────┘
//!                                   * only for a key with the protocol, or in several lanes
//! ```
//!
//! A round is that of Xoodoo on one column of three 32-bit lanes (Xoodoo-NC, by Sateesan, Vliegen,
//! Daemen and Mentens). Every round in the picture has a constant of its own. Each part of a long
//! key meets the seed and the non-linear rounds before it meets another part.

use crate::{Key, KeyKind};

/// Three 32-bit lanes.
pub type State = [u32; 3];

/// A run of rounds, told apart from the others by its constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Branch {
    /// Mixes the lanes of a key that has several, and makes room for a flow's protocol.
    Flow,
    /// The high 96 bits of an IPv6 source.
    Src,
    /// The high 96 bits of an IPv6 destination.
    Dst,
    /// The VLAN and the TCP flags.
    Tags,
    /// Gives this block of 96 output bits.
    Output(usize),
}

impl Branch {
    /// How many rounds the branch has.
    #[inline(always)]
    pub const fn rounds(self) -> usize {
        match self {
            Self::Flow => 2,
            Self::Src | Self::Dst | Self::Tags => 3,
            Self::Output(_) => 4,
        }
    }

    /// The constant of one of its rounds.
    #[inline(always)]
    pub const fn constant(self, round: usize) -> u32 {
        let branch = match self {
            Self::Flow => 0,
            Self::Src => 1,
            Self::Dst => 2,
            Self::Output(block) => 3 + block,
            // Beyond the last block that any sketch reads.
            Self::Tags => 63,
        };
        split_mix(0, (4 * branch + round + 1) as u64) as u32
    }

    /// Runs the branch's rounds.
    #[inline(always)]
    pub fn permute(self, mut state: State) -> State {
        for index in 0..self.rounds() {
            state = round(state, self.constant(index));
        }
        state
    }
}

/// SplitMix64's step.
const GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// The `index`-th output of the SplitMix64 generator.
#[inline(always)]
const fn split_mix(seed: u64, index: u64) -> u64 {
    let z = seed.wrapping_add(index.wrapping_mul(GAMMA));
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

#[inline(always)]
pub(crate) fn round([a, b, c]: State, constant: u32) -> State {
    let parity = a ^ b ^ c;
    let effect = parity.rotate_left(5) ^ parity.rotate_left(14);
    let (a, b, c) = (a ^ effect ^ constant, b ^ effect, (c ^ effect).rotate_left(11));
    [a ^ !b & c, (b ^ !c & a).rotate_left(1), (c ^ !a & b).rotate_left(8)]
}

/// The 96 bits that the hardware's seed registers hold.
///
/// Used as they are, seeds 1 and 2 would only reorder a run of consecutive keys.
pub fn expand_seed(seed: u64) -> State {
    [1, 2, 3].map(|index| (split_mix(seed, index) >> 32) as u32)
}

/// The seed that [expands](expand_seed) to these bits, if one is in this part of the search. The
/// first word fixes the top half of SplitMix's last product, and `lows` are tried for the other.
/// All 2^32 of them take a few seconds.
pub fn seed_behind(expanded: State, lows: std::ops::RangeInclusive<u32>) -> Option<u64> {
    /// The inverses of SplitMix's two multipliers.
    const UNDO: [u64; 2] = [0x96de_1b17_3f11_9089, 0x3196_42b2_d24d_8ec3];
    let top = u64::from(expanded[0] ^ expanded[0] >> 31) << 32;
    let candidate = |low: u64| {
        let z = (top | low).wrapping_mul(UNDO[1]);
        let z = (z ^ z >> 27 ^ z >> 54).wrapping_mul(UNDO[0]);
        (z ^ z >> 30 ^ z >> 60).wrapping_sub(GAMMA)
    };
    let mut seeds = (u64::from(*lows.start())..u64::from(*lows.end()) + 1).map(candidate);
    seeds.find(|&seed| {
        (split_mix(seed, 2) >> 32) as u32 == expanded[1] && expand_seed(seed) == expanded
    })
}

#[inline(always)]
fn xor(a: State, b: State) -> State {
    [a[0] ^ b[0], a[1] ^ b[1], a[2] ^ b[2]]
}

/// Whether a key passes through [`Branch::Flow`]: every key that fills more than one lane does.
///
/// Equal changes in two lanes cancel in a round's parity, so four rounds alone are too few for a
/// source and a destination that rise together.
#[inline(always)]
pub fn has_flow_rounds(kind: KeyKind) -> bool {
    let parts = kind.parts();
    let lanes = [parts.src.is_some(), parts.dst.is_some(), parts.src_port || parts.dst_port];
    kind == KeyKind::Item || parts.protocol || lanes.into_iter().filter(|&used| used).count() > 1
}

/// Where the VLAN's ID stands in lane 0 of [`Branch::Tags`], above the TCP flags.
pub const VLAN_SHIFT: u32 = 8;

/// The hash of one key: as many 96-bit blocks as a sketch asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hash {
    pub(crate) absorbed: State,
    /// Block 0.
    pub words: State,
}

impl Hash {
    /// Hashes a key under an [expanded](expand_seed) seed.
    #[inline]
    pub fn new(seed: State, kind: KeyKind, key: &Key) -> Self {
        let (flow, parts) = (key.fields(), kind.parts());
        let ports = u32::from(flow.src_port) << 16 | u32::from(flow.dst_port);
        let mut state = xor(seed, [flow.src as u32, flow.dst as u32, ports]);
        if has_flow_rounds(kind) {
            state = Branch::Flow.permute(state);
            // In lane 0 or 1, a fixed change of addresses and ports would cancel a change of
            // protocol under one seed in 64.
            state[2] ^= u32::from(flow.protocol);
        }
        if flow.ipv6 {
            let high = |address: u128| [32, 64, 96].map(|shift| (address >> shift) as u32);
            if parts.src.is_some() {
                state = xor(
                    state,
                    Branch::Src.permute(xor([seed[1], seed[2], seed[0]], high(flow.src))),
                );
            }
            if parts.dst.is_some() {
                state = xor(
                    state,
                    Branch::Dst.permute(xor([seed[2], seed[0], seed[1]], high(flow.dst))),
                );
            }
        }
        if parts.vlan || parts.tcp_flags {
            let vlan = u32::from(flow.vlan.unwrap_or(0)) << VLAN_SHIFT;
            let tags = vlan | u32::from(flow.tcp_flags.unwrap_or(0));
            state = xor(state, Branch::Tags.permute(xor(seed, [tags, 0, 0])));
        }
        Self { absorbed: state, words: Branch::Output(0).permute(state) }
    }

    /// One block of output.
    #[inline]
    pub fn block(&self, index: usize) -> State {
        if index == 0 { self.words } else { Branch::Output(index).permute(self.absorbed) }
    }

    /// The output as a run of fields of `width` bits, 16 or 32, from the low end of block 0 on.
    #[inline]
    pub fn fields(&self, width: u32) -> impl Iterator<Item = u32> {
        let words = (0..).flat_map(|index| self.block(index));
        words.flat_map(move |word| {
            (0..32 / width).map(move |part| word >> (part * width) & u32::MAX >> (32 - width))
        })
    }
}

/// The highest rank, which fills five bits.
pub const MAX_RANK: u8 = 31;

/// The position of the word's first 1 bit from the top, from 1 to [`MAX_RANK`]: the papers' ρ.
#[inline(always)]
pub fn rank(word: u32) -> u8 {
    (word | 2).leading_zeros() as u8 + 1
}

/// How many top bits of a word [`reduce`] reads. Eight spare bits keep the chances of any two
/// positions within 0.4% of each other.
pub const fn reduce_bits(size: u32) -> u32 {
    size.next_power_of_two().ilog2() + 8
}

/// Maps a word evenly onto `0..size`, for a size up to 2^24. For a power of two these are its top
/// bits.
#[inline(always)]
pub fn reduce(word: u32, size: u32) -> usize {
    let bits = reduce_bits(size);
    ((u64::from(word >> (32 - bits)) * u64::from(size)) >> bits) as usize
}
