//! An iCE40 that is short of logic cells has its delay lines moved into RAM.

use std::fmt::Write;
use std::fs;
use std::process::Command;

use wiresketch_board::Tool;
use wiresketch_board::flow::{Flow, FlowError};

/// Each line's width, its clocks, and what drives its stages.
type Line = (usize, usize, &'static str);

const EVERY_CLOCK: &str = "@(posedge clk)";

/// Delay lines from `d`, whose ends and one inner stage are mixed into `q`, and so many RAM blocks.
fn flow(part: &str, lines: &[Line], ram_blocks: usize, folder: &tempfile::TempDir) -> Flow {
    let mut text =
        "module lines(input clk, other, load, input [15:0] d, output [15:0] q);\n".to_owned();
    let mut ends = vec!["line0[16 * 9 +: 16]".to_owned()];
    for (at, (bits, clocks, when)) in lines.iter().enumerate() {
        let (name, last) = (format!("line{at}"), bits * (clocks - 1));
        writeln!(text, "reg [{} : 0] {name} = 0;", bits * clocks - 1).unwrap();
        writeln!(text, "wire [{} : 0] head{at} = d ^ {{d, d}} >> {};", bits - 1, at + 1).unwrap();
        writeln!(text, "always {when} {name} <= {{{name}, head{at}}};").unwrap();
        ends.push(format!("{name}[{last} +: {bits}]"));
    }
    for block in 0..ram_blocks {
        writeln!(text, "wire [15:0] word{block};").unwrap();
        let pins = "RCLK(clk), .WCLK(clk), .WE(load), .WDATA(d), .RADDR(d[10:0])";
        writeln!(text, "SB_RAM40_4K ram{block}(.{pins}, .RDATA(word{block}));").unwrap();
        ends.push(format!("word{block}"));
    }
    writeln!(text, "assign q = {};\nendmodule", ends.join(" ^ ")).unwrap();
    let mut flow = Flow::new(part.parse().unwrap(), "lines", folder.path());
    flow.sources.push(("lines.v".into(), text));
    flow
}

/// Compares the netlist with its source on 500 clocks. A block shows nothing before its first read,
/// so the lines fill first. No input changes on an edge.
const BENCH: &str = "module bench;
    reg clk = 0, other = 0, load = 0;
    reg [15:0] d = 0;
    wire [15:0] source_q, gates_q;
    integer clock, same = 0;
    lines source(clk, other, load, d, source_q);
    gates gates(clk, other, load, d, gates_q);
    initial #1 forever #28 other = !other;
    initial begin
        for (clock = -45; clock < 500; clock = clock + 1) begin
            {load, d} = $random;
            #3 clk = 1;
            #4 clk = 0;
            #3 same = same + (clock >= 0 && source_q === gates_q && ^source_q !== 1'bx);
            #10;
        end
        $display(same);
        $finish(0);
    end
endmodule";

fn equal_clocks(folder: &tempfile::TempDir) -> u32 {
    let script = "read_json netlist.json; rename lines gates; splitnets; opt_clean -purge; \
                  write_verilog -noattr gates.v; write_file cells.v +/ice40/cells_sim.v";
    let mut yosys = Tool::Yosys.command().unwrap();
    assert!(yosys.args(["-q", "-p", script]).current_dir(folder).status().unwrap().success());
    fs::write(folder.path().join("bench.v"), BENCH).unwrap();
    let run = |line: &str| {
        let words: Vec<&str> = line.split(' ').collect();
        let done = Command::new(words[0]).args(&words[1..]).current_dir(folder).output();
        let done = done.expect("`scripts/setup --tests` installs Icarus Verilog");
        assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
        String::from_utf8(done.stdout).unwrap()
    };
    run("iverilog -g2012 -DNO_ICE40_DEFAULT_ASSIGNMENTS -s bench bench.v lines.v gates.v cells.v");
    run("vvp a.out").trim().parse().unwrap()
}

/// 1,424 flip-flops, where an HX1K has 1,280 cells.
const MIXED: [Line; 7] = [
    (16, 24, EVERY_CLOCK),
    (12, 45, EVERY_CLOCK),
    (4, 40, EVERY_CLOCK),
    (16, 5, EVERY_CLOCK),
    (10, 10, "@(posedge clk) if (load)"),
    (10, 8, "@(posedge other)"),
    (10, 8, "@(negedge clk)"),
];

#[test]
fn lines_in_ram_fit_and_show_the_same_on_every_clock() {
    let folder = tempfile::tempdir().unwrap();
    let used = flow("ice40-hx1k", &MIXED, 0, &folder).synthesise().unwrap().used;
    // The blocks take 31 clocks of the two longest lines, the first line on each side of its tap,
    // and the shortest. Their addresses take 35 flip-flops.
    assert_eq!((used.ram_blocks, used.flip_flops), (4, 1424 - 16 * (31 + 13 + 8 + 3) + 35));
    assert_eq!(equal_clocks(&folder), 500);
}

#[test]
fn a_synchronisers_stages_stay_flip_flops() {
    let folder = tempfile::tempdir().unwrap();
    let mut flow = flow("ice40-hx1k", &MIXED, 0, &folder);
    let marked = "(* ASYNC_REG = \"TRUE\" *) reg [79 : 0] line3";
    flow.sources[0].1 = flow.sources[0].1.replace("reg [79 : 0] line3", marked);
    let used = flow.synthesise().unwrap().used;
    assert_eq!((used.ram_blocks, used.flip_flops), (3, 1424 - 16 * (31 + 13 + 8) + 35));
}

#[test]
fn a_part_with_room_keeps_its_ram_blocks_free() {
    let folder = tempfile::tempdir().unwrap();
    let used = flow("ice40-hx8k", &MIXED, 0, &folder).synthesise().unwrap().used;
    assert_eq!((used.ram_blocks, used.flip_flops), (0, 1424));
}

#[test]
fn only_the_spare_blocks_are_taken() {
    let folder = tempfile::tempdir().unwrap();
    let used = flow("ice40-hx1k", &MIXED, 15, &folder).synthesise().unwrap().used;
    assert_eq!((used.ram_blocks, used.flip_flops), (16, 1424 - 16 * 31 + 35));
    let error = flow("ice40-hx1k", &MIXED, 16, &folder).synthesise().unwrap_err();
    assert!(
        matches!(error, FlowError::DoesNotFit { used, .. } if used.flip_flops == 1424),
        "{error}"
    );
}
