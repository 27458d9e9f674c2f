//! Simulates emitted Verilog in Icarus.

use std::fmt::Write;
use std::process::Command;

use wiresketch_rtl::{PortKind, Verilog};

fn run(command: &mut Command) -> String {
    let done = command.output().unwrap_or_else(|error| {
        panic!("{command:?}: {error}. `scripts/setup --tests` installs Icarus Verilog.")
    });
    let said = String::from_utf8_lossy(&done.stderr);
    assert!(done.status.success() && said.is_empty(), "{said}");
    String::from_utf8(done.stdout).unwrap()
}

/// Gives the inputs one row of values on each clock, and returns the outputs just before each
/// rising edge, both in the order of the ports. An unknown value is `None`.
pub fn simulate(verilog: &Verilog, rows: &[Vec<u128>]) -> Vec<Vec<Option<u128>>> {
    let ports = |kind| verilog.ports.iter().filter(move |p| p.kind == kind && p.name != "clk");
    let mut bench = "module bench;\nreg clk = 0;\n".to_owned();
    for (kind, word) in [(PortKind::Input, "reg"), (PortKind::Output, "wire")] {
        for port in ports(kind) {
            writeln!(bench, "{word} [{}:0] {};", port.bits - 1, port.name).unwrap();
        }
    }
    writeln!(bench, "{} subject (.*);\ntask step; begin #1;", verilog.top).unwrap();
    for port in ports(PortKind::Output) {
        writeln!(bench, "$write(\"%h \", {});", port.name).unwrap();
    }
    bench += "$display; clk = 1; #1 clk = 0; end endtask\ninitial begin\n";
    for row in rows {
        for (port, value) in ports(PortKind::Input).zip(row) {
            writeln!(bench, "{} = {}'h{value:x};", port.name, port.bits).unwrap();
        }
        bench += "step;\n";
    }
    bench += "end\nendmodule\n";

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("all.v"), verilog.text() + &bench).unwrap();
    run(Command::new("iverilog").args(["-g2012", "-Wall", "all.v"]).current_dir(&folder));
    let said = run(Command::new("vvp").arg("a.out").current_dir(&folder));
    let values =
        |line: &str| line.split_whitespace().map(|w| u128::from_str_radix(w, 16).ok()).collect();
    said.lines().map(values).collect()
}
