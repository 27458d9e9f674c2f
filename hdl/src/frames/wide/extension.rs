//! Steps over one of IPv6's extension headers, in two clocks.
//!
//! What follows IPv6's own header is cut into slots of eight bytes. A position is one set bit among
//! the slots, and no bit at all once it lies past the bound.

use super::EXTENSION_SLOTS;
use crate::frames::numbers::IpProtocols;
use crate::rtl::prelude::*;

/// Which kind of extension header a protocol is, if any.
#[derive(Clone, LogicBlock)]
pub(super) struct Kind {
    pub protocol: Input,
    /// The three whose size is counted in slots, less one.
    pub is_options: Output<Bit>,
    /// Its size is counted in words, less two.
    pub is_authentication: Output<Bit>,
    pub is_fragment: Output<Bit>,
    pub is_any: Output<Bit>,
    numbers: IpProtocols,
}

impl Kind {
    pub fn new() -> Self {
        Self {
            protocol: word(8),
            is_options: bit(),
            is_authentication: bit(),
            is_fragment: bit(),
            is_any: bit(),
            numbers: IpProtocols::new(),
        }
    }
}

impl Logic for Kind {
    #[hdl_gen]
    fn update(&mut self) {
        self.is_options.next = self.protocol.val() == self.numbers.hop_by_hop.val()
            || self.protocol.val() == self.numbers.routing.val()
            || self.protocol.val() == self.numbers.destination_options.val();
        self.is_authentication.next = self.protocol.val() == self.numbers.authentication.val();
        self.is_fragment.next = self.protocol.val() == self.numbers.fragment.val();
        self.is_any.next =
            self.is_options.val() || self.is_authentication.val() || self.is_fragment.val();
    }
}

/// It does not look at lengths: the packet may end before the header does.
#[derive(Clone, LogicBlock)]
pub(super) struct Extension {
    /// What stands at `slot`. Without `is_open` there is no IPv6 header to step over.
    pub protocol: Input,
    pub slot: Input,
    pub is_open: Input<Bit>,
    /// The first word of each slot.
    pub words: Vec<Input>,
    /// The same after the header, or unchanged if there was none. A later fragment is not open.
    pub next_protocol: Reg,
    pub next_slot: Reg,
    pub stays_open: Reg<Bit>,
    pub stepped: Reg<Bit>,
    /// Its owner gives it the protocol, which must be the right one while `is_open`.
    pub kind: Kind,
    picked: Wire,
    header: Reg,
    is_small: Reg<Bit>,
    is_options: Reg<Bit>,
    is_authentication: Reg<Bit>,
    is_fragment: Reg<Bit>,
    is_any: Reg<Bit>,
    size: Wire,
    moved: Wire,
}

impl Extension {
    pub fn new() -> Self {
        let slots = EXTENSION_SLOTS + 1;
        Self {
            protocol: word(8).carried(),
            slot: word(slots).beside("protocol").carried(),
            is_open: bit().beside("protocol").carried(),
            words: many(slots, word(32).beside("protocol")),
            next_protocol: word(8).carried(),
            next_slot: word(slots).carried(),
            stays_open: bit().carried(),
            stepped: bit().carried(),
            kind: Kind::new(),
            picked: word(32),
            header: word(32),
            is_small: bit(),
            is_options: bit(),
            is_authentication: bit(),
            is_fragment: bit(),
            is_any: bit(),
            size: word(4),
            moved: word(slots).wrapping(),
        }
    }
}

impl Logic for Extension {
    #[hdl_gen]
    fn update(&mut self) {
        for i in 0..self.words.len() {
            if self.slot.val().get_bit(i) {
                self.picked.next = self.picked.val() | self.words[i].val();
            }
        }
        // The next protocol, the size, and a fragment's offset above three flags.
        self.header.next = self.picked.val();
        self.is_small.next = !self.picked.val().get_bits::<4>(20).any();
        self.is_options.next = self.is_open.val() && self.kind.is_options.val();
        self.is_authentication.next = self.is_open.val() && self.kind.is_authentication.val();
        self.is_fragment.next = self.is_open.val() && self.kind.is_fragment.val();
        self.is_any.next = self.is_open.val() && self.kind.is_any.val();

        self.size.next = self.header.val().get_bits::<4>(16);
        for slots in 1..self.words.len() {
            if (slots == 1 && self.is_fragment.val())
                || (self.is_small.val()
                    && ((self.is_options.val() && self.size.val() == slots - 1)
                        || (self.is_authentication.val() && self.size.val() == 2 * slots - 2)))
            {
                self.moved.next = self.moved.val() | (self.slot.val() << slots);
            }
        }
        self.stepped.next = self.is_any.val();
        self.stays_open.next = self.is_open.val()
            && !(self.is_fragment.val() && self.header.val().get_bits::<13>(3).any());
        if self.is_any.val() {
            self.next_protocol.next = self.header.val() >> 24;
            self.next_slot.next = self.moved.val();
        } else {
            self.next_protocol.next = self.protocol.val();
            self.next_slot.next = self.slot.val();
        }
    }
}
