//! The hash of `wiresketch_model::hash`, one round on each clock. Its picture is there.
//!
//! A branch that the key does not have is left out, and so are output bits that no sketch reads.
//! A slow core uses one round again and again instead, wherever its period has the clocks for that.

mod folded;
mod program;

pub(crate) use folded::Folded;
pub(crate) use program::{Program, Timing, blocks};
use wiresketch_model::KeyKind;
use wiresketch_model::hash::{Branch, VLAN_SHIFT, has_flow_rounds};

use crate::blocks::Boundary;
use crate::rtl::prelude::*;
use crate::stream::Fields;

/// The width of the state, of the seed, and of a block of output.
pub const BLOCK_BITS: usize = 96;

packed! {
    struct State { a: Word, b: Word, c: Word }
}

const STATE: State = State { a: Word(32), b: Word(32), c: Word(32) };

#[derive(Clone, LogicBlock)]
struct Round {
    pub d: Input<State>,
    pub q: Output<State>,
    pub constant: Input,
    /// The XOR of the lanes of `d`, if its owner has that sooner.
    pub given_parity: Vec<Input>,
    parity: Wire,
    effect: Wire,
    mixed: Wire<State>,
    turned: Wire,
    chi: Wire<State>,
    /// Behind `parity` and `mixed`. Without them, synthesis makes a looped round half as large again.
    boundaries: Vec<Boundary<Word>>,
    summed: Wire,
    linear: Wire<State>,
}

impl Round {
    fn new(is_looped: bool) -> Self {
        let boundaries = [("parity", 32), ("mixed", BLOCK_BITS)].into_iter().filter(|_| is_looped);
        Self {
            boundaries: boundaries.map(|(name, bits)| Boundary::new(name, Word(bits))).collect(),
            summed: word(32),
            linear: shaped(STATE),
            d: shaped(STATE),
            q: shaped(STATE),
            constant: word(32),
            given_parity: Vec::new(),
            parity: word(32),
            effect: word(32),
            mixed: shaped(STATE),
            turned: word(32),
            chi: shaped(STATE),
        }
    }
}

impl Logic for Round {
    #[hdl_gen]
    fn update(&mut self) {
        self.summed.next = self.d.val().a ^ self.d.val().b ^ self.d.val().c;
        for i in 0..self.given_parity.len() {
            self.summed.next = self.given_parity[i].val();
        }
        self.effect.next = ((self.parity.val() << 5) | (self.parity.val() >> 27)).get_bits::<32>(0)
            ^ ((self.parity.val() << 14) | (self.parity.val() >> 18)).get_bits::<32>(0);
        self.turned.next = self.d.val().c ^ self.effect.val();
        self.linear.next.a = self.d.val().a ^ self.effect.val() ^ self.constant.val();
        self.linear.next.b = self.d.val().b ^ self.effect.val();
        self.linear.next.c =
            ((self.turned.val() << 11) | (self.turned.val() >> 21)).get_bits::<32>(0);
        self.parity.next = self.summed.val();
        self.mixed.next = self.linear.val();
        for _looped in 0..self.boundaries.len().min(1) {
            self.boundaries[0].d.next = self.summed.val();
            self.parity.next = self.boundaries[0].q.val();
            self.boundaries[1].d.next = self.linear.val().to_bits();
            self.mixed.next = self.boundaries[1].q.val().into();
        }
        self.chi.next.a = self.mixed.val().a ^ (!self.mixed.val().b & self.mixed.val().c);
        self.chi.next.b = self.mixed.val().b ^ (!self.mixed.val().c & self.mixed.val().a);
        self.chi.next.c = self.mixed.val().c ^ (!self.mixed.val().a & self.mixed.val().b);
        self.q.next.a = self.chi.val().a;
        self.q.next.b = ((self.chi.val().b << 1) | (self.chi.val().b >> 31)).get_bits::<32>(0);
        self.q.next.c = ((self.chi.val().c << 8) | (self.chi.val().c >> 24)).get_bits::<32>(0);
    }
}

/// A branch's rounds, each behind a register. The last one's register is its user's, who can put
/// a little more logic before it.
#[derive(Clone, LogicBlock)]
struct Rounds {
    pub d: Input,
    /// Joins `d` behind its register: the part of the state that is only the seed.
    pub steady: Input,
    pub q: Output,
    state: Vec<Reg<State>>,
    round: Vec<Round>,
    constants: Vec<Const>,
}

impl Rounds {
    fn new(branch: Branch, steady: bool) -> Self {
        Self {
            d: word(BLOCK_BITS),
            steady: word(if steady { BLOCK_BITS } else { 0 }),
            q: word(BLOCK_BITS),
            state: many(branch.rounds(), shaped(STATE)),
            round: many(branch.rounds(), Round::new(false)),
            constants: (0..branch.rounds())
                .map(|index| Const::new(branch.constant(index)))
                .collect(),
        }
    }
}

impl Logic for Rounds {
    #[hdl_gen]
    fn update(&mut self) {
        self.state[0].next = self.d.val().into();
        for i in 1..self.round.len() {
            self.state[i].next = self.round[i - 1].q.val();
        }
        for i in 0..self.round.len() {
            self.round[i].d.next = self.state[i].val();
            self.round[i].constant.next = self.constants[i].val();
            self.q.next = self.round[i].q.val().to_bits();
        }
        self.round[0].d.next = (self.state[0].val().to_bits() | self.steady.val()).into();
    }
}

/// The hash of one key on each clock.
#[derive(Clone, LogicBlock)]
pub struct Hash {
    /// The key, already cut to its prefix. An item's halves are in `src` and `dst`.
    pub key: Input<Fields>,
    /// The model's 96-bit seed. It must stand still.
    pub seed: Input,
    /// Blocks of 96 bits, block 0 lowest, [`latency`](Self::latency) clocks after their key.
    pub hash: Tap,
    low: Wire,
    flow: Vec<Rounds>,
    protocol: Wire,
    /// All but an IPv6 address's high words and the tags, which take longer to go through their rounds.
    narrow: Wire,
    src: Vec<Rounds>,
    dst: Vec<Rounds>,
    tags: Vec<Rounds>,
    vlan_shift: Const,
    ipv6: Wire<Bit>,
    high: Vec<Reg>,
    absorbed: Wire,
    block: Vec<Rounds>,
    blocks: Vec<Reg>,
    joined: Wire,
    /// Whether the key goes straight to the output rounds, and then which bits it changes.
    direct: Const<Bit>,
    keyed: Const,
    unkeyed: Const,
}

fn has_tags(key: Fields) -> bool {
    key.vlan.0 + key.tcp_flags.0 > 0
}

impl Hash {
    /// The hash of a kind of key, with or without IPv6 addresses, with so many blocks of output.
    pub fn new(kind: KeyKind, ipv6: bool, blocks: usize) -> Self {
        let key = Fields::of_key(kind, ipv6);
        let direct = Self::absorbing(kind, ipv6) == 0;
        let fields = [(key.src, 0), (key.dst, 32), (key.dst_port, 64), (key.src_port, 80)];
        let keyed: u128 = fields.iter().map(|(field, at)| ((1 << field.0.min(32)) - 1) << at).sum();
        Self {
            key: shaped(key).at_stage(0),
            seed: word(BLOCK_BITS).timeless(),
            hash: word(BLOCK_BITS * blocks).at_stage(Self::latency(kind, ipv6) as i32),
            // A key of the protocol alone puts nothing into it, from which its stage would follow.
            low: match has_flow_rounds(kind) {
                true => word(BLOCK_BITS).at_stage(0),
                false => word(BLOCK_BITS),
            },
            flow: many(has_flow_rounds(kind).into(), Rounds::new(Branch::Flow, false)),
            protocol: shaped(key.protocol).carried(),
            narrow: word(BLOCK_BITS).carried(),
            src: many((key.src.0 > 32).into(), Rounds::new(Branch::Src, false)),
            dst: many((key.dst.0 > 32).into(), Rounds::new(Branch::Dst, false)),
            tags: many(has_tags(key).into(), Rounds::new(Branch::Tags, false)),
            vlan_shift: Const::new(VLAN_SHIFT),
            ipv6: bit().carried(),
            high: many(3, word(BLOCK_BITS)),
            absorbed: word(BLOCK_BITS),
            block: (0..blocks).map(|block| Rounds::new(Branch::Output(block), direct)).collect(),
            blocks: many(blocks, word(BLOCK_BITS)),
            joined: word(BLOCK_BITS * blocks),
            direct: Const::flag(direct),
            keyed: Const::new(keyed),
            unkeyed: Const::new(!keyed % (1 << BLOCK_BITS)),
        }
    }

    fn absorbing(kind: KeyKind, ipv6: bool) -> usize {
        let key = Fields::of_key(kind, ipv6);
        if key.ipv6.0 > 0 || has_tags(key) {
            return Branch::Src.rounds() + 1;
        }
        usize::from(has_flow_rounds(kind)) * Branch::Flow.rounds()
    }

    /// Clocks from `key` to `hash`.
    pub fn latency(kind: KeyKind, ipv6: bool) -> usize {
        Self::absorbing(kind, ipv6) + Branch::Output(0).rounds() + 1
    }
}

impl Logic for Hash {
    #[hdl_gen]
    fn update(&mut self) {
        self.low.next = self.seed.val()
            ^ (self.key.val().src.get_bits::<32>(0)
                | (self.key.val().dst.get_bits::<32>(0) << 32)
                | (self.key.val().dst_port << 64)
                | (self.key.val().src_port << 80));
        self.narrow.next = self.low.val();
        for i in 0..self.flow.len() {
            self.flow[i].d.next = self.low.val();
            self.protocol.next = self.key.val().protocol;
            self.narrow.next = self.flow[i].q.val() ^ (self.protocol.val() << 64);
        }

        self.ipv6.next = self.key.val().ipv6.any();
        for branch in 0..self.high.len() {
            self.high[branch].next = 0.into();
        }
        for i in 0..self.src.len() {
            self.src[i].d.next = (self.key.val().src >> 32)
                ^ ((self.seed.val() >> 32) | (self.seed.val() << 64)).get_bits::<FIT>(0);
            if self.ipv6.val() {
                self.high[0].next = self.src[i].q.val();
            }
        }
        for i in 0..self.dst.len() {
            self.dst[i].d.next = (self.key.val().dst >> 32)
                ^ ((self.seed.val() >> 64) | (self.seed.val() << 32)).get_bits::<FIT>(0);
            if self.ipv6.val() {
                self.high[1].next = self.dst[i].q.val();
            }
        }
        for i in 0..self.tags.len() {
            self.tags[i].d.next = self.seed.val()
                ^ ((self.key.val().vlan << self.vlan_shift.val()) | self.key.val().tcp_flags);
            self.high[2].next = self.tags[i].q.val();
        }

        self.absorbed.next =
            self.narrow.val() ^ self.high[0].val() ^ self.high[1].val() ^ self.high[2].val();
        for i in 0..self.block.len() {
            self.block[i].d.next = self.absorbed.val();
            if self.direct.val() {
                self.block[i].d.next = self.absorbed.val() & self.keyed.val();
                self.block[i].steady.next = self.seed.val() & self.unkeyed.val();
            }
            self.blocks[i].next = self.block[i].q.val();
            self.joined.next = self.joined.val() | (self.blocks[i].val() << (96 * i));
        }
        self.hash.next = self.joined.val();
    }
}
