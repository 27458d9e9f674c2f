//! Mistakes that must not become Verilog.

use rust_hdl::core::prelude::generate_verilog;
use wiresketch_rtl::prelude::*;
use wiresketch_rtl::{emit, emit_checked};

#[derive(LogicBlock)]
struct Narrowing {
    a: Input,
    middle: Output,
    y: Output,
    sum: Reg,
}

impl Logic for Narrowing {
    #[hdl_gen]
    fn update(&mut self) {
        self.middle.next = self.a.val().get_bits::<FIT>(2);
        self.sum.next = self.a.val() + 1;
        self.y.next = self.sum.val();
    }
}

fn narrowing(sum: Reg) -> Narrowing {
    Narrowing { a: word(8), middle: word(3), y: word(9), sum }
}

#[test]
fn a_slice_and_a_wrapping_signal_are_no_accident() {
    for sum in [word(9), word(8).wrapping()] {
        assert!(emit_checked("slice", &narrowing(sum)).text().contains("middle = a[4:2];"));
    }
}

#[test]
#[should_panic(expected = "sum keeps 8 of 9 bits")]
fn an_accidental_cut_is_refused() {
    emit_checked("cut", &narrowing(word(8)));
}

#[test]
fn plain_emit_still_cuts() {
    assert!(emit("cut", &narrowing(word(8))).text().contains("sum <= a + 8'h1;"));
}

#[test]
#[should_panic(expected = "use wiresketch_rtl::emit")]
fn a_register_does_not_become_a_wire_in_stock_rust_hdl() {
    generate_verilog(&narrowing(word(9)));
}
