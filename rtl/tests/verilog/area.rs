//! The estimate of area, on logic that can be counted by eye.

use wiresketch_rtl::prelude::*;
use wiresketch_rtl::{Area, area};

#[derive(LogicBlock)]
struct Sample {
    load: Input<Bit>,
    rst: Input<Bit>,
    a: Input,
    b: Input,
    parity: Output<Bit>,
    sum: Output,
    copies: Output,
    held: Reg,
    twin: Reg,
    never: Reg,
}

impl Logic for Sample {
    #[hdl_gen]
    fn update(&mut self) {
        self.parity.next = self.a.val().xor();
        self.sum.next = (self.a.val() + self.b.val()).get_bits::<FIT>(0);
        if self.rst.val() {
            self.held.next = 0.into();
            self.twin.next = 0.into();
            self.never.next = 0.into();
        } else if self.load.val() {
            self.held.next = self.a.val();
            self.twin.next = self.a.val();
        }
        self.copies.next = (self.held.val() & self.twin.val()) | self.never.val();
    }
}

fn of(output: &str) -> [usize; 3] {
    let sample = Sample {
        load: bit(),
        rst: bit(),
        a: word(16),
        b: word(16),
        parity: bit(),
        sum: word(16),
        copies: word(16),
        held: word(16),
        twin: word(16),
        never: word(16),
    };
    let Area { tables, carries, lone_flip_flops, port_bits, .. } =
        area(&sample, |port| port == output);
    assert_eq!(port_bits, [35, 33]);
    [tables, carries, lone_flip_flops]
}

#[test]
fn logic_takes_tables_of_four_inputs_and_a_sum_takes_a_carry_chain() {
    assert_eq!(of("parity"), [5, 0, 0]);
    assert_eq!(of("sum"), [0, 16, 0]);
}

#[derive(LogicBlock)]
struct Line {
    d: Input,
    end: Output,
    middle: Output,
    stages: Vec<Reg>,
}

impl Logic for Line {
    #[hdl_gen]
    fn update(&mut self) {
        self.stages[0].next = self.d.val();
        for i in 1..self.stages.len() {
            self.stages[i].next = self.stages[i - 1].val();
        }
        self.middle.next = self.stages[5].val();
        self.end.next = self.stages[11].val();
    }
}

#[test]
fn only_the_untapped_inside_of_a_delay_line_could_be_ram() {
    let line = Line { d: word(4), end: word(4), middle: word(4), stages: many(12, word(4)) };
    assert_eq!(area(&line, |port| port == "end").delay_flip_flops, 4 * 8);
    assert_eq!(area(&line, |_| true).delay_flip_flops, 4 * (2 + 3));
}

#[test]
fn equal_and_constant_registers_go_and_a_word_shares_its_enable() {
    assert_eq!(of("copies"), [1, 0, 16]);
}
