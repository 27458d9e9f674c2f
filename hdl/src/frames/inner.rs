//! The packet inside a tunnel: a second parser, and the choice between the two.
//!
//! ```text
//! outer's words ─ opener ─┐
//! bytes ────────── delay ─┴─ link ─ ip ─┬─ record
//! outer's record and outcome ───────────┘
//! ```
//!
//! A frame keeps the outer packet's key unless a whole and sound IP header is found inside.

use wiresketch_model::Tunnel;

use super::ip::{Ip, Walk};
use super::link::{Byte, Link};
use super::parser::Outcome;
use super::tunnel::Opener;
use crate::blocks::Delay;
use crate::rtl::prelude::*;
use crate::stream::Fields;

/// Clocks by which the second parser is behind the first.
const BEHIND: usize = Opener::LATENCY - 1 + Link::LATENCY;

#[derive(Clone, LogicBlock)]
pub(super) struct Inner {
    pub rst: Input<Bit>,
    /// The bytes as the outer `Ip` takes them, and its walk.
    pub byte: Input<Byte>,
    pub walk: Input<Walk>,
    /// What the outer parser made of the frame. It counts IPv6 as `keyed`.
    pub outer: Input<Outcome>,
    pub outer_record: Input<Fields>,
    pub outer_is_ipv6: Input<Bit>,
    pub outcome: Output<Outcome>,
    pub record: Reg<Fields>,
    opener: Opener,
    late: Delay<Byte>,
    within: Reg<Bit>,
    link: Link,
    ip: Ip,
    has_ip: Reg<Bit>,
    /// Whether a frame ended that had an IP header inside, until `ip` has caught up with it.
    endings: Reg,
    found: Reg<Bit>,
    is_ipv6: Reg<Bit>,
    outcomes: Vec<Reg<Outcome>>,
    oldest: Wire<Outcome>,
    takes_ipv6: Const<Bit>,
    caught_up: Const,
}

impl Inner {
    pub fn new(record: Fields, ipv6: bool, tunnels: &[Tunnel]) -> Self {
        Self {
            rst: bit(),
            byte: shaped(Byte::layout()),
            walk: shaped(Walk::layout()),
            outer: shaped(Outcome::default()),
            outer_record: shaped(record),
            outer_is_ipv6: bit(),
            outcome: shaped(Outcome::default()),
            record: shaped(record),
            opener: Opener::new(tunnels),
            late: Delay::new(Byte::layout(), Opener::LATENCY - 1),
            within: bit(),
            link: Link::new(),
            ip: Ip::new(record),
            has_ip: bit(),
            endings: word(Ip::LATENCY).wrapping(),
            found: bit(),
            is_ipv6: bit(),
            outcomes: many(BEHIND + 1, shaped(Outcome::default())),
            oldest: shaped(Outcome::default()),
            takes_ipv6: Const::flag(ipv6),
            caught_up: Const::new(Ip::LATENCY - 1),
        }
    }
}

impl Logic for Inner {
    #[hdl_gen]
    fn update(&mut self) {
        // A reset leaves the outer link as an end without a byte, and so ends this frame too.
        self.late.d.next = self.byte.val();
        self.within.next = self.walk.val().within;
        self.opener.walk.next = self.walk.val();
        self.opener.end.next = self.late.q.val().last;
        self.link.rst.next = self.rst.val();
        self.link.byte.next = self.late.q.val();
        self.link.byte.next.valid =
            self.late.q.val().valid && self.opener.is_open.val() && self.within.val();
        self.link.start.next = self.opener.start.val();
        self.ip.data.next = self.link.out.val().data;
        self.ip.place.next = self.link.place.val();
        self.ip.vlan.next = self.link.vlan.val();

        self.has_ip.next =
            (self.has_ip.val() || self.link.place.val().ip) && !self.link.out.val().last;
        self.endings.next = (self.endings.val() << 1)
            | (self.link.out.val().last && (self.has_ip.val() || self.link.place.val().ip));
        self.found.next = self.endings.val().get_bit(self.caught_up.val())
            && self.ip.complete.val()
            && !self.ip.malformed.val();

        if self.outer.val().keyed {
            self.record.next = self.outer_record.val();
            self.is_ipv6.next = self.outer_is_ipv6.val();
        } else if self.found.val() {
            self.record.next = self.ip.record.val();
            self.is_ipv6.next = self.ip.ipv6.val();
            if self.record.val().vlan.any() {
                self.record.next.vlan = self.record.val().vlan;
            }
        }

        for i in 0..self.outcomes.len() {
            self.outcomes[i].next = self.outer.val();
            self.oldest.next = self.outcomes[i].val();
        }
        for i in 1..self.outcomes.len() {
            self.outcomes[i].next = self.outcomes[i - 1].val();
        }
        for i in 0..self.outcomes.len() {
            if self.rst.val() {
                self.outcomes[i].next = 0.into();
            }
        }
        self.outcome.next = self.oldest.val();
        if !self.takes_ipv6.val() && self.oldest.val().keyed && self.is_ipv6.val() {
            self.outcome.next.keyed = false;
            self.outcome.next.ipv6 = true;
        }
    }
}
