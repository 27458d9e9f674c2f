//! Moves an iCE40 netlist's delay lines into spare RAM blocks.
//!
//! On an iCE40 every flip-flop of a delay line takes a whole logic cell. A RAM block that is written
//! and read on every clock, a fixed number of rows apart, delays 16 signals in no cells at all.
//!
//! ```text
//! before   source ─ FF ─ FF ─ FF ─ last
//! after    source ─── RAM block ── last
//! ```
//!
//! A line keeps the flip-flop at each end, so no logic shares a clock with the way to or from the block.
//! Until it has filled once after power-up, it may show anything. A board's reset lasts far longer.
//!
//! All blocks take their addresses from one shift register with feedback. Any five bits of it in a
//! row run through 31 addresses, and the five bits one place on were those a clock earlier.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde_json::{Map, Value, json};
use wiresketch_hdl::Logic;

/// The signals that one block delays.
const WIDTH: usize = 16;
const ADDRESS_BITS: usize = 5;
/// The most clocks by which one block delays them.
const LONGEST: usize = (1 << ADDRESS_BITS) - 1;

/// A net's number in Yosys's JSON.
type Net = u64;
type Cells = Map<String, Value>;

/// A flip-flop of any kind.
struct FlipFlop<'a> {
    name: &'a str,
    /// It has no enable and no reset, and was not asked to be kept.
    is_plain: bool,
    clock: Net,
    d: Option<Net>,
    q: Net,
}

/// Flip-flops in a row, each of which only the next one reads.
struct Line {
    clock: Net,
    source: Net,
    /// Each one's name and output.
    stages: Vec<(String, Net)>,
}

fn nets(bits: &Value) -> impl Iterator<Item = Net> {
    bits.as_array().into_iter().flatten().filter_map(Value::as_u64)
}

fn members(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn flip_flop<'a>((name, cell): (&'a String, &'a Value)) -> Option<FlipFlop<'a>> {
    let kind = cell["type"].as_str()?.strip_prefix("SB_DFF")?;
    let pin = |pin: &str| nets(&cell["connections"][pin]).next();
    let is_plain = kind.is_empty() && cell["attributes"]["keep"].is_null();
    Some(FlipFlop { name, is_plain, clock: pin("C")?, d: pin("D"), q: pin("Q")? })
}

/// How many pins and ports each net reaches, with its driver.
fn pins_on_nets(module: &Value) -> HashMap<Net, usize> {
    let pins = members(&module["cells"]).flat_map(|(_, cell)| members(&cell["connections"]));
    let ports = members(&module["ports"]).map(|(_, port)| &port["bits"]);
    let mut counts = HashMap::new();
    for net in pins.map(|(_, bits)| bits).chain(ports).flat_map(nets) {
        *counts.entry(net).or_default() += 1;
    }
    counts
}

/// The lines of the clock that has the most flip-flops in lines, shortest first.
fn lines(module: &Value, pins: &HashMap<Net, usize>) -> Vec<Line> {
    let all: Vec<FlipFlop<'_>> = members(&module["cells"]).filter_map(flip_flop).collect();
    let by_q: HashMap<Net, &FlipFlop<'_>> = all.iter().map(|own| (own.q, own)).collect();
    let by_d: HashMap<Net, &FlipFlop<'_>> =
        all.iter().filter_map(|own| Some((own.d?, own))).collect();
    let before = |own: &FlipFlop<'_>| by_q.get(&own.d?).copied().filter(|it| it.clock == own.clock);
    let after = |own: &FlipFlop<'_>| by_d.get(&own.q).copied().filter(|it| it.clock == own.clock);
    let named = members(&module["netnames"]).map(|(_, name)| name);
    let marked = named.filter(|name| !name["attributes"]["ASYNC_REG"].is_null());
    let synchronising: HashSet<Net> = marked.flat_map(|name| nets(&name["bits"])).collect();
    let can_move = |own: &&FlipFlop<'_>| {
        let is_inside = pins[&own.q] == 2 && before(own).is_some() && after(own).is_some();
        own.is_plain && is_inside && !synchronising.contains(&own.q)
    };

    let mut by_clock: BTreeMap<Net, Vec<Line>> = BTreeMap::new();
    for first in all.iter().filter(can_move) {
        let Some(source) = before(first).filter(|source| !can_move(source)) else { continue };
        let stages = std::iter::successors(Some(first), |own| after(own).filter(can_move));
        let stages = stages.map(|own| (own.name.to_owned(), own.q)).collect();
        let line = Line { clock: first.clock, source: source.q, stages };
        by_clock.entry(first.clock).or_default().push(line);
    }
    let size = |lines: &Vec<Line>| lines.iter().map(|line| line.stages.len()).sum::<usize>();
    let mut lines = by_clock.into_values().max_by_key(size).unwrap_or_default();
    lines.sort_by_key(|line| line.stages.len());
    lines
}

/// Takes the lines with which one block saves the most, each cut to the length that they share.
fn take_ring(lines: &mut Vec<Line>) -> Option<Vec<Line>> {
    let span = |clocks: usize| {
        let first = lines.partition_point(|line| line.stages.len() < clocks);
        first..lines.len().min(first + WIDTH)
    };
    let (saving, clocks) =
        (2..=LONGEST).map(|clocks| (clocks * span(clocks).len(), clocks)).max()?;
    let taken = (saving >= Logic::LEAST_SAVING).then(|| span(clocks))?;
    let mut ring: Vec<Line> = lines.drain(taken).collect();
    ring.iter_mut().for_each(|line| line.stages.truncate(clocks));
    Some(ring)
}

/// A cell whose last pin is its only output.
fn cell(kind: &str, parameters: Value, pins: Value) -> Value {
    let output = members(&pins).count() - 1;
    let directions = members(&pins).enumerate().map(|(at, (pin, _))| {
        (pin.clone(), Value::from(if at == output { "output" } else { "input" }))
    });
    json!({
        "hide_name": 0,
        "type": kind,
        "parameters": parameters,
        "attributes": {},
        "port_directions": directions.collect::<Cells>(),
        "connections": pins,
    })
}

/// A bus of so many bits, with 0 above the nets.
fn bus(bits: usize, nets: impl Iterator<Item = Net>) -> Value {
    nets.map(Value::from).chain(std::iter::repeat(json!("0"))).take(bits).collect()
}

/// The shift register's next bit, from its third, its fifth, and whether the other three are all 1.
/// The plain XNOR would stay at 11111 for ever, and a PLL's glitch before it locks could put it there.
fn next_bit([third, fifth, others_set]: [bool; 3]) -> bool {
    third == fifth && !(third && others_set)
}

/// A lookup table with three inputs.
fn table(function: fn([bool; 3]) -> bool, [a, b, c]: [Net; 3], output: Net) -> Value {
    let digit = |row: u8| if function([1, 2, 4].map(|bit| row & bit > 0)) { '1' } else { '0' };
    let contents = json!({ "LUT_INIT": (0..16).rev().map(digit).collect::<String>() });
    cell(
        "SB_LUT4",
        contents,
        json!({ "I0": [a], "I1": [b], "I2": [c], "I3": ["0"], "O": [output] }),
    )
}

/// Adds the shift register. Its bits are the nets after `feedback`, and all start at 0. It uses the net
/// before `feedback` too.
fn add_addresses(cells: &mut Cells, clock: Net, feedback: Net, bits: usize) {
    let others_set = feedback - 1;
    let all = table(|bits| bits == [true; 3], [1, 2, 4].map(|at| feedback + at), others_set);
    let next = table(next_bit, [feedback + 3, feedback + 5, others_set], feedback);
    cells.extend([("$delay_others_set".to_owned(), all), ("$delay_feedback".to_owned(), next)]);
    for (at, net) in (feedback..).take(bits).enumerate() {
        let pins = json!({ "C": [clock], "D": [net], "Q": [net + 1] });
        cells.insert(format!("$delay_address_{at}"), cell("SB_DFF", json!({}), pins));
    }
}

/// The block for a ring. Its read register is the last stage of each line.
fn block(ring: &[Line], feedback: Net, unused: &mut impl Iterator<Item = Net>) -> Value {
    let (clock, clocks) = (ring[0].clock, ring[0].stages.len());
    let address = |age: usize| bus(11, (feedback + 1..).skip(age).take(ADDRESS_BITS));
    let outputs = ring.iter().map(|line| line.stages[clocks - 1].1);
    let pins = json!({
        "WCLK": [clock], "WCLKE": ["1"], "WE": ["1"], "WADDR": address(0),
        "MASK": bus(WIDTH, std::iter::empty()),
        "WDATA": bus(WIDTH, ring.iter().map(|line| line.source)),
        "RCLK": [clock], "RCLKE": ["1"], "RE": ["1"], "RADDR": address(clocks - 1),
        "RDATA": bus(WIDTH, outputs.chain(unused)),
    });
    cell("SB_RAM40_4K", json!({ "READ_MODE": "00", "WRITE_MODE": "00" }), pins)
}

/// Moves lines of a flattened module into at most so many blocks. `None` if none is worth a block.
pub(super) fn move_into_ram(module: &mut Value, spare_blocks: usize) -> Option<()> {
    let pins = pins_on_nets(module);
    let mut lines = lines(module, &pins);
    let rings: Vec<Vec<Line>> =
        std::iter::from_fn(|| take_ring(&mut lines)).take(spare_blocks).collect();
    let longest = rings.iter().map(|ring| ring[0].stages.len()).max()?;

    let named = members(&module["netnames"]).flat_map(|(_, name)| nets(&name["bits"]));
    let feedback = named.chain(pins.into_keys()).max()? + 2;
    let bits = longest - 1 + ADDRESS_BITS;
    let mut unused = (feedback + 1..).skip(bits);
    let cells = module["cells"].as_object_mut()?;
    add_addresses(cells, rings[0][0].clock, feedback, bits);
    for (at, ring) in rings.iter().enumerate() {
        for (name, _) in ring.iter().flat_map(|line| &line.stages) {
            cells.swap_remove(name);
        }
        cells.insert(format!("$delay_ring_{at}"), block(ring, feedback, &mut unused));
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_addresses_run_through_all_31_from_any_state() {
        let next = |state: &u8| {
            let bit = next_bit([state & 4 > 0, state & 16 > 0, state & 0b1011 == 0b1011]);
            Some(state << 1 & 31 | u8::from(bit))
        };
        for start in 0..32 {
            let round = std::iter::successors(Some(start), next).skip(1).take(LONGEST);
            assert_eq!(round.collect::<HashSet<u8>>().len(), LONGEST, "from {start:05b}");
        }
    }
}
