//! A probe's Ethernet pins, and the port behind them.

use crate::frames::{Metronome, Rgmii, RxDelay};
use crate::rtl::prelude::*;

/// The pins of a PHY that only receives.
#[derive(LogicBlock)]
pub(super) struct RgmiiPins {
    pub rx_clk: Input<Bit>,
    pub rx_ctl: Input<Bit>,
    pub rx_data: Input,
    /// Always low, so that nothing is ever sent.
    pub tx_ctl: Output<Bit>,
    /// Always high. On some boards a PHY makes the FPGA's clock, and stops it during a reset.
    pub reset_n: Output<Bit>,
}

impl RgmiiPins {
    pub fn new() -> Self {
        Self { rx_clk: bit(), rx_ctl: bit(), rx_data: word(4), tx_ctl: bit(), reset_n: bit() }
    }
}

impl Logic for RgmiiPins {
    fn update(&mut self) {}
}

/// The port on its own clock, and what it needs from the core's.
#[derive(LogicBlock)]
pub(super) struct Ethernet {
    pub rst: Input<Bit>,
    pub port: Module<Rgmii>,
    metronome: Metronome,
}

impl Ethernet {
    pub fn new(delay: RxDelay, clock_hz: u32) -> Self {
        let port = Module::checked("rgmii", Rgmii::new(delay));
        Self { rst: bit(), port, metronome: Metronome::new(clock_hz) }
    }
}

impl Logic for Ethernet {
    #[hdl_gen]
    fn update(&mut self) {
        self.metronome.rst.next = self.rst.val();
        self.port.beat.next = self.metronome.beat.val();
    }
}
