//! The PLL that turns a board's oscillator into the core's clock.
//!
//! The limits are those of Lattice's data sheets, as `icepll` and `ecppll` apply them.

use rust_hdl::core::ast;

use crate::rtl::prelude::*;

/// The iCE40's loop filter changes range at these phase-detector frequencies, in MHz.
const FILTER_STEPS: [f64; 5] = [17.0, 26.0, 44.0, 66.0, 101.0];

/// A way to make the core's clock.
#[derive(Clone, Debug, PartialEq)]
pub struct Pll {
    mhz: f64,
    /// What stands between the module's ports.
    body: String,
}

impl Pll {
    /// No PLL: the oscillator is the clock. This is also how a simulation stands in for one.
    pub fn none(oscillator_mhz: f64) -> Self {
        let body = "    assign clock = oscillator;\n    assign locked = 1'b1;\n".to_owned();
        Self { mhz: oscillator_mhz, body }
    }

    /// The iCE40 setting that comes closest to `most_mhz` from below. `pad` is for an oscillator
    /// on the PLL's own pin, which the fabric cannot read while the PLL is in use.
    pub fn ice40(oscillator_mhz: f64, most_mhz: f64, pad: bool) -> Option<Self> {
        let settings = dividers(16, 128, 6).filter_map(|[reference, feedback, halvings]| {
            let detector = oscillator_mhz / f64::from(reference);
            let vco = detector * f64::from(feedback);
            let mhz = vco / f64::from(1 << halvings);
            let allowed = (10.0..=133.0).contains(&oscillator_mhz)
                && detector >= 10.0
                && (533.0..=1066.0).contains(&vco)
                && (16.0..=275.0).contains(&mhz);
            allowed.then_some((mhz, 0.0, (reference - 1, feedback - 1, halvings, detector)))
        });
        let (mhz, (divr, divf, divq, detector)) = best(settings, most_mhz)?;
        let filter = 1 + FILTER_STEPS.iter().filter(|&&step| detector >= step).count();
        let (cell, input) = if pad { ("PAD", "PACKAGEPIN") } else { ("CORE", "REFERENCECLK") };
        let body = format!(
            "    SB_PLL40_{cell} #(
        .FEEDBACK_PATH(\"SIMPLE\"),
        .DIVR(4'd{divr}), .DIVF(7'd{divf}), .DIVQ(3'd{divq}), .FILTER_RANGE(3'd{filter})
    ) pll (
        .{input}(oscillator), .PLLOUTGLOBAL(clock), .LOCK(locked), .RESETB(1'b1), .BYPASS(1'b0)
    );\n"
        );
        Some(Self { mhz, body })
    }

    /// The ECP5 setting that comes closest to `most_mhz` from below.
    pub fn ecp5(oscillator_mhz: f64, most_mhz: f64) -> Option<Self> {
        let settings = dividers(128, 80, 128).filter_map(|[reference, feedback, output]| {
            let detector = oscillator_mhz / f64::from(reference);
            let mhz = detector * f64::from(feedback);
            let vco = mhz * f64::from(output);
            let allowed = (8.0..=400.0).contains(&oscillator_mhz)
                && detector >= 3.125
                && (400.0..=800.0).contains(&vco)
                && (10.0..=400.0).contains(&mhz);
            allowed.then_some((mhz, (vco - 600.0).abs(), [reference, feedback, output]))
        });
        let (mhz, [reference, feedback, output]) = best(settings, most_mhz)?;
        let phase = output / 2;
        let body = format!(
            "    (* FREQUENCY_PIN_CLKI = \"{oscillator_mhz}\", FREQUENCY_PIN_CLKOP = \"{mhz}\",
       ICP_CURRENT = \"12\", LPF_RESISTOR = \"8\",
       MFG_ENABLE_FILTEROPAMP = \"1\", MFG_GMCREF_SEL = \"2\" *)
    EHXPLLL #(
        .CLKI_DIV({reference}), .CLKFB_DIV({feedback}), .CLKOP_DIV({output}), .FEEDBK_PATH(\"CLKOP\"),
        .CLKOP_ENABLE(\"ENABLED\"), .CLKOP_CPHASE({phase}), .CLKOP_FPHASE(0)
    ) pll (
        .CLKI(oscillator), .CLKOP(clock), .CLKFB(clock), .LOCK(locked),
        .RST(1'b0), .STDBY(1'b0), .ENCLKOP(1'b0), .PLLWAKESYNC(1'b0),
        .PHASESEL0(1'b0), .PHASESEL1(1'b0), .PHASEDIR(1'b1), .PHASESTEP(1'b1), .PHASELOADREG(1'b1)
    );\n"
        );
        Some(Self { mhz, body })
    }

    /// The clock that it makes.
    pub fn mhz(&self) -> f64 {
        self.mhz
    }
}

/// Every three dividers from 1 up to the given limits.
fn dividers(first: u32, second: u32, third: u32) -> impl Iterator<Item = [u32; 3]> {
    (1..=first)
        .flat_map(move |a| (1..=second).flat_map(move |b| (1..=third).map(move |c| [a, b, c])))
}

/// Of (MHz, penalty, setting), the fastest up to `most_mhz`; then the least penalty, then the first.
fn best<T>(settings: impl Iterator<Item = (f64, f64, T)>, most_mhz: f64) -> Option<(f64, T)> {
    let khz = |mhz: f64| (mhz * 1000.0).round() as i64;
    let slow_enough = settings.filter(|setting| khz(setting.0) <= khz(most_mhz));
    let best = slow_enough.min_by_key(|setting| (-khz(setting.0), khz(setting.1)))?;
    Some((best.0, best.2))
}

/// A [`Pll`] as a block.
#[derive(LogicBlock)]
pub(super) struct Clocking {
    pub oscillator: Input<Bit>,
    pub clock: Output<Bit>,
    /// Not synchronous to `clock`.
    pub locked: Output<Bit>,
    _pll: Pll,
}

impl Clocking {
    pub fn new(pll: &Pll) -> Self {
        Self { oscillator: bit(), clock: bit(), locked: bit(), _pll: pll.clone() }
    }
}

impl Logic for Clocking {
    fn update(&mut self) {}

    fn hdl(&self) -> ast::Verilog {
        let Pll { mhz, body } = &self._pll;
        let code = format!(
            "// The core's clock, {mhz} MHz.
/* verilator lint_off TIMESCALEMOD */
module wiresketch_pll (
    input  wire oscillator,
    output wire clock,
    output wire locked
);
/* verilator lint_on TIMESCALEMOD */
{body}endmodule\n"
        );
        primitive("wiresketch_pll".to_owned(), &code)
    }
}

#[cfg(test)]
mod tests {
    use super::Pll;

    /// The expected dividers are what `icepll` and `ecppll` print for the same frequencies.
    #[test]
    fn dividers_agree_with_icepll_and_ecppll() {
        for (pll, mhz, dividers) in [
            (
                Pll::ice40(12.0, 48.0, true),
                48.0,
                "(4'd0), .DIVF(7'd63), .DIVQ(3'd4), .FILTER_RANGE(3'd1)",
            ),
            (
                Pll::ice40(100.0, 90.0, false),
                90.0,
                "(4'd4), .DIVF(7'd35), .DIVQ(3'd3), .FILTER_RANGE(3'd2)",
            ),
            (Pll::ecp5(25.0, 125.0), 125.0, ".CLKI_DIV(1), .CLKFB_DIV(5), .CLKOP_DIV(5)"),
        ] {
            let pll = pll.unwrap();
            assert_eq!(pll.mhz(), mhz);
            assert!(pll.body.contains(dividers), "{}", pll.body);
        }
    }

    #[test]
    fn a_clock_is_never_faster_than_asked() {
        assert_eq!(Pll::ice40(12.0, 50.0, true).unwrap().mhz(), 49.5);
        assert_eq!(Pll::ice40(12.0, 15.0, true), None);
        assert_eq!(Pll::ecp5(2.0, 100.0), None);
    }
}
