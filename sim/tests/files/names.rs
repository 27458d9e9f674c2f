//! A sketch's name is text in every file.

use wiresketch_board::Tool;
use wiresketch_hdl::{Layout, Options};
use wiresketch_model::Design;

use crate::emitted;
use crate::header::printed;

const NAMES: [&str; 5] = [
    "*/ #error /* ??/",
    "a|b `c` <b>[d](e) ``` &amp; \\",
    "\"quoted\": {yaml} %s $finish",
    "wiresketch_core",
    "größe \u{202e}1",
];

fn layout() -> Layout {
    named(&NAMES)
}

fn named(names: &[&str]) -> Layout {
    let sketch = |name: &&str| {
        format!("[[sketch]]\nname = '{name}'\nkind = 'sliding-hll'\nkey = 'src'\nbuckets = 16\n")
    };
    let design = Design::parse(&names.iter().map(sketch).collect::<String>()).unwrap();
    Layout::new(&design, Options::default())
}

#[test]
fn c_has_them_byte_for_byte() {
    let main = (0..NAMES.len()).map(|index| format!("puts(UP_S{index}_NAME);\n"));
    let said = printed(&[(&layout(), "up")], &main.collect::<String>());
    assert_eq!(said.lines().collect::<Vec<_>>(), NAMES);
}

#[test]
fn c_has_each_sketchs_macros_under_its_name() {
    let stems = ["ERROR", "A_B_C_B_D_E_AMP", "QUOTED_YAML_S_FINISH", "WIRESKETCH_CORE", "GR_E_1"];
    let mut main = String::new();
    for (index, stem) in stems.iter().enumerate() {
        main += &format!("puts(UP_{stem}_NAME);\n");
        for end in ["LATENCY", "EVENTS_ADDR", "BUCKETS_ADDR", "BUCKETS_RANK_3_OFFSET"] {
            main += &format!("if (UP_{stem}_{end} != UP_S{index}_{end}) puts(\"{end}\");\n");
        }
    }
    assert_eq!(printed(&[(&layout(), "up")], &main).lines().collect::<Vec<_>>(), NAMES);
}

#[test]
fn a_name_whose_macros_would_clash_gets_none() {
    // Two names with one identifier, another sketch's number, and no identifier at all.
    let layout = named(&["by-source", "By Source", "s0", "ä", "7 up"]);
    let main = "#if defined UP_BY_SOURCE_NAME || defined UP__NAME\n#error\n#endif\n\
                puts(UP_S0_NAME);\nputs(UP_7_UP_NAME);";
    assert_eq!(printed(&[(&layout, "up")], main), "by-source\n7 up\n");
    let header = emitted(&layout, "up").read("up_core.h");
    assert_eq!(header.matches("has no macros under its name").count(), 4);
}

#[test]
fn the_template_compiles_and_the_data_sheet_keeps_its_shape() {
    let layout = layout();
    let folder = emitted(&layout, "up");
    let template = folder.read("up_core.veo");
    assert!(template.contains("\"wiresketch_core\"") && template.contains("up_core up_core_0 ("));
    let ports = layout.verilog().ports.into_iter();
    let wires = ports.map(|port| format!("wire [{}:0] {};\n", port.bits - 1, port.name));
    folder.write(
        "user.v",
        &format!("module user;\n{}{template}endmodule\n", wires.collect::<String>()),
    );
    let arguments = format!("-g2005 -Wall -t null -s user {}", folder.verilog_files());
    assert_eq!(folder.run(Tool::Iverilog, &arguments).ok(), "");

    let sheet = folder.read("up_core.md");
    assert!(sheet.contains(r"### Sketch 1: a\|b \`c\` \<b\>\[d\]\(e\) \`\`\` \&amp\; \\"));
    assert!(sheet.contains(r"### Sketch 3: wiresketch\_core"));
    let cells = |line: &str| line.replace(r"\\", "").replace(r"\|", "").matches('|').count();
    for table in sheet.split("\n\n").filter(|block| block.starts_with('|')) {
        let head = cells(table.lines().next().unwrap());
        assert!(table.lines().all(|line| cells(line) == head), "{table}");
    }
    let indented = sheet.lines().filter_map(|line| line.strip_prefix("    "));
    assert_eq!(Design::parse(&indented.collect::<Vec<_>>().join("\n")).unwrap(), layout.design);
}
