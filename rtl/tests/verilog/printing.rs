//! What the Verilog looks like.

use wiresketch_rtl::emit;
use wiresketch_rtl::prelude::*;

packed! {
    struct Pair { flag: Bit, low: Word, none: Word }
}

#[derive(LogicBlock)]
struct Traps {
    a: Input,
    b: Input,
    masked: Output<Bit>,
    wrapped: Output<Bit>,
    reversed: Output,
    pair: Output<Pair>,
    choice: Output,
    held: Reg,
    off: Const<Bit>,
}

impl Logic for Traps {
    #[hdl_gen]
    fn update(&mut self) {
        self.masked.next = self.a.val() & self.b.val() == self.b.val();
        self.wrapped.next = self.a.val() + 1 == 0;
        for i in 0..2 {
            self.reversed.next = self.reversed.val().replace_bit(i, self.a.val().get_bit(1 - i));
        }
        self.pair.next.flag = self.a.val().all();
        self.pair.next.low = self.b.val() >> 6;
        self.pair.next.none = self.a.val();
        self.choice.next = 2.into();
        if self.a.val() == 0x10 {
            self.choice.next = 1.into();
        }
        self.held.next = self.a.val();
        if self.off.val() {
            self.choice.next = self.held.val();
        }
    }
}

fn traps(off: bool) -> Traps {
    Traps {
        a: word(8),
        b: word(8),
        masked: bit(),
        wrapped: bit(),
        reversed: word(2),
        pair: shaped(Pair { flag: false, low: Word(2), none: Word(0) }),
        choice: word(2),
        held: word(8),
        off: Const::flag(off),
    }
}

#[test]
fn precedence_and_widths_are_explicit() {
    let text = emit("traps", &traps(false)).text();
    for line in [
        "assign masked = (a & b) == b;",
        "assign wrapped = ({1'h0, a} + 9'h1) == 9'h0;",
        "assign reversed = {a[0], a[1]};",
        "assign pair = {b[7:6], &a};",
        "assign choice = (a == 8'h10) ? 2'h1 : 2'h2;",
    ] {
        assert!(text.contains(line), "{line} is not in\n{text}");
    }
    assert!(!text.contains("held") && !text.contains("clk"), "{text}");
}

#[test]
fn bits_that_nothing_reads_are_gathered() {
    let text = emit("traps", &traps(true)).text();
    assert!(
        text.contains("always @(posedge clk) held <= a;") && text.contains("held[7:2]"),
        "{text}"
    );
}

#[derive(LogicBlock)]
struct Outer {
    a: Input,
    other_clock: Input<Bit>,
    y: Output,
    inner: Vec<Module<Traps>>,
}

impl Logic for Outer {
    #[hdl_gen]
    fn update(&mut self) {
        for i in 0..2 {
            self.inner[i].a.next = self.a.val();
            self.inner[i].b.next = self.a.val() + i;
            self.y.next = self.y.val() ^ self.inner[i].choice.val();
        }
        self.inner[1].clk.next = self.other_clock.val();
    }
}

#[test]
fn a_module_is_printed_once_and_takes_a_prefix_and_a_clock() {
    let inner = vec![Module::new("traps", traps(true)), Module::new("traps", traps(true))];
    let outer = Outer { a: word(8), other_clock: bit(), y: word(2), inner };
    let verilog = emit("outer", &outer).with_prefix("mine");
    let files: Vec<String> = verilog.sources.iter().map(|source| source.file_name()).collect();
    assert_eq!(files, ["mine_outer.v", "mine_traps.v"]);
    let text = verilog.text();
    assert!(text.contains(".clk(clk)") && text.contains(".clk(other_clock)"), "{text}");
    assert!(!text.contains("wiresketch_"));
}
