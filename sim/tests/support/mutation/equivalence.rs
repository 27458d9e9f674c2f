//! Has Yosys and ABC show that a mutant cannot be told from the sound design.

use wiresketch_board::Tool;
use wiresketch_hdl::rtl::Verilog;

use super::module::Module;
use super::sites::{self, Mutant};
use super::{induction, unrolling};
use crate::support::{Folder, command};

/// Whether each mutant reaches no output once the design is single gates. As in synthesis, a
/// register that is never given any value but one is taken to start with it.
fn unused(sound: &Verilog, mutants: &[Mutant]) -> Vec<bool> {
    let folder = Folder::of(sound);
    let parts = sound.sources[1..].iter();
    let parts: String =
        parts.map(|part| format!("read_verilog -lib {}; ", part.file_name())).collect();
    folder.write("mutated", &sites::apply(&sound.sources[0].text, mutants));
    let mut script = format!(
        "{parts}read_verilog mutated; proc; cd {}
         opt; techmap; opt_expr; opt_clean; splitnets -ports w:mutant\n",
        sound.top
    );
    script.extend((0..mutants.len()).map(|at| {
        format!("tee -q -o used_{at} select -list w:mutant?{at}? %a %co1 c:* o:* %u %i\n")
    }));
    folder.yosys(&script);
    (0..mutants.len()).map(|at| folder.read(&format!("used_{at}")).trim().is_empty()).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// From any state.
    Equivalent,
    /// From the state in which an FPGA starts.
    Unreachable,
    Open,
}

/// Whether ABC's script shows, of each module, that its output is never 1.
fn proved(miters: impl Iterator<Item = String>, script: &str) -> Vec<bool> {
    let folder = Folder::new();
    let gates = miters.enumerate().map(|(at, miter)| {
        folder.write(&format!("{at}.v"), &miter);
        format!(
            "design -reset; read_verilog {at}.v; proc -norom; opt_clean; aigmap; techmap; aigmap
             setundef -zero; write_aiger {at}.aig\n"
        )
    });
    let scripts: Vec<String> = gates.collect();
    if !scripts.is_empty() {
        folder.yosys(&scripts.concat());
    }
    let prove = |at: usize| {
        let script = format!("read {at}.aig; {script}");
        let said = folder.finish(command(Tool::Abc).args(["-c", &script])).ok();
        said.contains("Property proved") || said.contains("UNSATISFIABLE")
    };
    (0..scripts.len()).map(prove).collect()
}

/// What can be shown of each mutant. The cheapest tries come first.
pub fn verdicts(sound: &Verilog, mutants: &[Mutant]) -> Vec<Verdict> {
    if mutants.is_empty() {
        return Vec::new();
    }
    let module = Module::new(&sound.sources[0].text);
    let first = |is_unused| if is_unused { Verdict::Equivalent } else { Verdict::Open };
    let mut verdicts: Vec<Verdict> = unused(sound, mutants).into_iter().map(first).collect();
    let mut attempt = |verdict: Verdict, script: &str, miter: &dyn Fn(&Mutant) -> String| {
        let open: Vec<_> = (0..mutants.len()).filter(|&at| verdicts[at] == Verdict::Open).collect();
        let proved = proved(open.iter().map(|&at| miter(&mutants[at])), script);
        for (at, _) in open.into_iter().zip(proved).filter(|(_, proved)| *proved) {
            verdicts[at] = verdict;
        }
    };
    for (clocks, cut) in unrolling::TRIES.into_iter().zip(induction::TRIES) {
        attempt(Verdict::Equivalent, unrolling::PROOF, &|own| {
            unrolling::miter(&module, own, clocks)
        });
        attempt(Verdict::Unreachable, induction::PROOF, &|own| induction::miter(&module, own, cut));
    }
    verdicts
}
