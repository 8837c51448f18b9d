//! Finds the resets that the user did not mark, and the level at which each acts.

use crate::base::text::name_words;
use crate::netlist::analysis::known::{Known, at_once, spread};
use crate::netlist::analysis::support::Tracer;
use crate::netlist::lower::Lowered;
use crate::netlist::signal_names::named_as_reset;
use crate::netlist::{Module, Net, Op, Role};
use num_traits::Zero;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// With one of these, a name may report a reset elsewhere.
const REPORTS: [&str; 14] = [
    "saw", "seen", "was", "got", "is", "has", "detect", "detected", "flag", "status", "event",
    "req", "request", "pending",
];
/// These are resets only in a design that has no other.
const SECOND_CHOICES: [&str; 9] = [
    "res", "resn", "nres", "init", "por", "clr", "clear", "sclr", "aclr",
];

/// The values of the user's registers.
fn registers(module: &Module) -> Vec<Net> {
    let registers = module.registers.iter().filter(|r| r.role != Role::Ideal);
    registers.map(|register| register.value).collect()
}

/// The level at which an input alone makes an asynchronous reset act, if there is just one.
fn forcing_level(lowered: &Lowered, input: Net) -> Option<bool> {
    let forces = |high| {
        let level = Known::level(high, lowered.module.width(input));
        let known = at_once(
            &lowered.module,
            &FxHashMap::from_iter([(input, level)]),
            |_| Known::default(),
        );
        (lowered.forced.iter()).any(|net| !known[net.index()].value.is_zero())
    };
    let high = forces(true);
    (high != forces(false)).then_some(high)
}

/// The nets that these depend on.
fn cone(module: &Module, nets: impl Iterator<Item = Net>) -> Vec<Net> {
    let (mut pending, mut seen) = (Vec::from_iter(nets), FxHashSet::default());
    while let Some(net) = pending.pop() {
        if seen.insert(net) {
            pending.extend(module.op(net).operands());
        }
    }
    seen.into_iter().collect()
}

/// The logic before the user's registers and memories.
fn hardware(module: &Module) -> Vec<Net> {
    let registers = module.registers.iter().filter(|r| r.role != Role::Ideal);
    let writes = module.memories.iter().flat_map(|memory| &memory.writes);
    cone(
        module,
        registers
            .map(|r| r.next)
            .chain(writes.map(|write| write.enables)),
    )
}

/// What is known with an input low and with it high, while these `others` keep their values.
fn at_each_level(module: &Module, input: Net, others: &FxHashMap<Net, Known>) -> [Vec<Known>; 2] {
    [false, true].map(|high| {
        let mut fixed = others.clone();
        fixed.insert(input, Known::level(high, module.width(input)));
        spread(module, &fixed).0
    })
}

/// The level that fixes more bits of these nets, if one does.
fn stronger_level(known: &[Vec<Known>; 2], nets: &[Net]) -> Option<bool> {
    let [low, high] = (known.each_ref()).map(|known| fixed_bits(known, nets));
    (low != high).then_some(high > low)
}

fn fixed_bits(known: &[Known], nets: &[Net]) -> u64 {
    nets.iter()
        .map(|net| known[net.index()].mask.count_ones())
        .sum()
}

/// Whether a reset is active high; `None` if neither its name nor its use says.
///
/// A reset under an enable fixes no register by itself, but it does fix the logic before the enable.
pub(super) fn is_active_high(lowered: &Lowered, input: usize) -> Option<bool> {
    let (module, port) = (&lowered.module, &lowered.module.inputs[input]);
    forcing_level(lowered, port.net).or_else(|| {
        let known = at_each_level(module, port.net, &FxHashMap::default());
        let registers = registers(module);
        match named_as_reset(&port.name) {
            // The name wins unless it would hold the design in reset.
            Some(true) => Some(
                fixed_bits(&known[1], &registers) > fixed_bits(&known[0], &registers)
                    && fixed_bits(&known[0], &registers) == 0,
            ),
            _ => stronger_level(&known, &registers)
                .or_else(|| stronger_level(&known, &hardware(module))),
        }
    })
}

/// Whether an input that is named like a reset is only data, such as `saw_bus_reset`: neither level
/// clears anything that the other does not.
fn is_data(lowered: &Lowered, input: usize, resets: &BTreeSet<usize>) -> bool {
    let (module, port) = (&lowered.module, &lowered.module.inputs[input]);
    let reports = (name_words(&port.name).iter()).any(|word| REPORTS.contains(&word.as_str()));
    if !reports && resets.len() == 1 || forcing_level(lowered, port.net).is_some() {
        return false;
    }
    let released = resets
        .iter()
        .filter(|&&other| other != input)
        .filter_map(|&other| {
            let net = module.inputs[other].net;
            Some((
                net,
                Known::level(!is_active_high(lowered, other)?, module.width(net)),
            ))
        });
    let (released, hardware) = (released.collect(), hardware(module));
    let known = at_each_level(module, port.net, &released);
    if !hardware.contains(&port.net) || stronger_level(&known, &hardware).is_some() {
        return false;
    }
    let steers = |net: &Net| match module.op(*net) {
        Op::Select { condition, .. } => known[0][condition.index()] != known[1][condition.index()],
        _ => false,
    };
    let guards = cone(
        module,
        lowered.statements.iter().map(|statement| statement.enabled),
    );
    let is_guard = |net: &Net| known[0][net.index()] != known[1][net.index()];
    reports || !released.is_empty() && !hardware.iter().any(steers) && !guards.iter().any(is_guard)
}

/// Which of the `open` inputs are resets, besides those `marked`.
pub(super) fn find(
    lowered: &Lowered,
    open: &[usize],
    marked: &BTreeSet<usize>,
    notes: &mut Vec<String>,
) -> BTreeSet<usize> {
    let module = &lowered.module;
    let port = |input: usize| &module.inputs[input];
    // A vector can be a reset for each clock.
    let narrow = |input: &usize| module.width(port(*input).net) <= module.clock_count();
    let open: Vec<usize> = open.iter().copied().filter(narrow).collect();
    let named = open
        .iter()
        .filter(|&&input| named_as_reset(&port(input).name).is_some());
    let named: BTreeSet<usize> = named.chain(marked).copied().collect();

    let mut suspects = BTreeSet::new();
    for forced in BTreeSet::from_iter(lowered.forced.iter().copied()) {
        let sources = Tracer::new(module).whole(forced).into_keys();
        let inputs = sources.filter_map(|net| match module.op(net) {
            Op::Input(input) => Some(*input),
            _ => None,
        });
        let inputs: BTreeSet<usize> = inputs.collect();
        if inputs.is_disjoint(&named) {
            suspects.extend(inputs);
        }
    }
    suspects
        .retain(|input| open.contains(input) && forcing_level(lowered, port(*input).net).is_some());
    notes.extend(suspects.iter().map(|&input| {
        format!(
            "{} sets or clears registers asynchronously, so it is taken as a reset; --random makes it data",
            port(input).name
        )
    }));
    let mut found = &named | &suspects;
    for input in &named - marked {
        if is_data(lowered, input, &found) {
            found.remove(&input);
            let name = &port(input).name;
            notes.push(format!(
                "{name} is named like a reset but clears nothing, so it is taken as data; --reset makes it one"
            ));
        }
    }
    if found.is_empty() {
        found.extend(open.iter().filter(|&&input| {
            let (net, words) = (port(input).net, name_words(&port(input).name));
            words
                .iter()
                .any(|word| SECOND_CHOICES.contains(&word.as_str()))
                && stronger_level(
                    &at_each_level(module, net, &FxHashMap::default()),
                    &registers(module),
                )
                .is_some()
        }));
    }
    found
}
