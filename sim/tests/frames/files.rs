//! What `verilog --frames` writes, under other tools' eyes.

use wiresketch_board::Tool;
use wiresketch_hdl::frames::{self, FrameClock, RxDelay};
use wiresketch_hdl::{Bus, Layout, Options, files};
use wiresketch_model::Design;

use crate::support::Folder;

const AGEING: &str = "addresses = 'ipv4'\n[[sketch]]\nkind = 'count-min'\nkey = 'src'\nrows = 1\n\
                      columns = 16\nweight = 'bytes'\nageing = 'bit-marking'\nwindow = '20us'";
const FLOWS: &str = "[[sketch]]\nkind = 'hll'\nkey = 'flow'\nbuckets = 16";
const SELECTIVE: &str = "tunnels = ['vxlan', 'gre']\n[[sketch]]\nkind = 'count-min'\nrows = 1\n\
                         columns = 16\nkey = 'vlan+tcp-flags'\ninterval = '200us'\n\
                         filter = 'not tcp[tcpflags] & tcp-syn != 0'";
const LINT: &str = "--lint-only -Wall --default-language 1364-2005";

#[test]
fn the_test_bench_passes_and_the_core_has_no_warning() {
    for (design, bus, clock_hz, clock) in [
        (AGEING, Bus::AxiLite, Some(10_000_000), FrameClock::Own),
        (FLOWS, Bus::Wishbone, None, FrameClock::Core),
        (SELECTIVE, Bus::Wishbone, Some(10_000_000), FrameClock::Own),
    ] {
        let options = Options { bus, clock_hz, frames: Some(clock), ..Options::default() };
        let layout = Layout::new(&Design::parse(design).unwrap(), options);
        let folder = Folder::of(&layout.verilog());
        let lint = format!("{LINT} {}", folder.verilog_files());
        assert!(!folder.run(Tool::Verilator, &lint).ok().contains("%Warning"));

        for file in files::all(&layout, "wiresketch") {
            folder.write(&file.name, &file.text);
        }
        let compile = format!("-g2005 -Wall -o bench {}", folder.verilog_files());
        assert_eq!(folder.run(Tool::Iverilog, &compile).ok(), "");
        assert!(folder.run(Tool::Vvp, "-n bench").ok().starts_with("PASS: "));

        // A frame that has a key is marked bad.
        let vectors = folder.read("wiresketch_core_tb.vec").replace("\nK 0 ", "\nK 1 ");
        folder.write("wiresketch_core_tb.vec", &vectors);
        assert!(folder.run(Tool::Vvp, "-n bench").said.contains("the frame gives no key"));
    }
}

#[test]
fn the_rgmii_port_has_no_warning() {
    let folder = Folder::of(&frames::rgmii(RxDelay::default()));
    let lint = format!("{LINT} {}", folder.verilog_files());
    assert!(!folder.run(Tool::Verilator, &lint).ok().contains("%Warning"));
}
