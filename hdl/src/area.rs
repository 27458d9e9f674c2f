//! An estimate of the logic cells that a design takes, without synthesis.

use wiresketch_model::Design;

use crate::core::Core;
use crate::frames::{self, FrameClock};
use crate::rtl::{Area, area};
use crate::{Family, Layout, Options, board};

/// The clock by which a core that takes frames is taken to measure time. It sets only the width of a
/// divider.
const CLOCK_HZ: u32 = 125_000_000;

/// A design's logic, as `build` would make it: for a part, or else for a whole board.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Logic {
    area: Area,
    on_board: bool,
}

impl Logic {
    /// A RAM block that would stand in for fewer flip-flops is not worth its wires.
    pub const LEAST_SAVING: usize = 48;

    /// Counts it in the generated hardware. A probe whose frames no parser could key is counted without
    /// one. A `content` must pass [`frames::check_parser`], and a board's frames must be a byte wide.
    pub fn of(design: &Design, on_board: bool) -> Self {
        let has_parser =
            frames::check(design, true).is_ok() && frames::check_parser(design).is_ok();
        let clock = if on_board { FrameClock::Own } else { FrameClock::Core };
        let frames = (design.sifts() || (design.is_probe() && has_parser)).then_some(clock);
        let plain = if on_board {
            Options::for_board(design, CLOCK_HZ)
        } else {
            Options::for_design(design)
        };
        let layout =
            Layout::new(design, Options { frames, clock_hz: frames.map(|_| CLOCK_HZ), ..plain });

        let is_read = |port: &str| !on_board || !(port.starts_with("result") || port == "alarm");
        let core = area(&Core::new(&layout), is_read);
        let receiver = frames.map(|clock| frames::receiver_area(&layout, clock));
        let around =
            (on_board && frames.is_some() == design.is_probe()).then(|| board::area_around(design));
        let area = [receiver, around].into_iter().flatten().fold(core, |all, part| all + part);
        Self { area, on_board }
    }

    /// A low estimate of the cells that `build` saves on an iCE40, if it has so many RAM blocks to spare
    /// for delay lines.
    pub fn cells_saved_by(self, spare_blocks: usize) -> usize {
        self.area.delay_flip_flops.min(spare_blocks * Self::LEAST_SAVING)
    }

    /// Its flip-flops on an ECP5, where most of those behind a RAM are inside its block.
    pub fn flip_flops(self) -> usize {
        self.area.flip_flops + self.area.instance_bits / 4
    }

    /// Its logic cells in a family. The factors are fitted to what Yosys makes of the example designs.
    pub fn cells(self, family: Family) -> usize {
        let Area { tables, carries, lone_flip_flops, instance_bits, port_bits, .. } = self.area;
        match family {
            // A flip-flop takes a cell too: those behind each RAM, and those between which a part is timed.
            Family::Ice40 => {
                let wrapper = if self.on_board { 0 } else { port_bits[0] + port_bits[1] * 4 / 3 };
                (tables + carries + lone_flip_flops + instance_bits + wrapper) * 94 / 100
            }
            Family::Ecp5 => 150 + (tables + carries) * 91 / 100,
        }
    }
}
