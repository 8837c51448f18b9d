//! Proves that each distinct node computes its rule.
//!
//! The rules are written out here a second time, as formulas, and take their shifts from the way
//! that the nodes are connected. Nothing here calls the code that built the hardware.

use super::division::ReducingNode;
use super::equivalence::require_as_generated;
use super::math::{below, equal, number, product, sum};
use super::reach::SizeLimit;
use super::session::ProofSession;
use super::view::ModuleView;
use super::wiring::{child, half, link, spans};
use crate::base::bits::power_of_two;
use crate::base::error::Result;
use crate::base::quantity::counted;
use crate::circuits::network::{NetworkNode, Rule};
use crate::circuits::{Circuit, Protocol, Rules};
use crate::netlist::verilog::ModuleNames;
use crate::netlist::{Module, Role, Word};
use num_bigint::BigUint;
use rustc_hash::FxHashSet;
use std::ops::Range;

/// What a rule depends on, besides the widths of its links.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Position {
    /// Bits of the first operand under the node.
    bits: usize,
    /// How far its high part stands above its low part; 0 in a leaf.
    shift: usize,
    /// The `shift` of its low child.
    low_shift: usize,
    high_is_leaf: bool,
}

impl Position {
    fn of(circuit: &Circuit, rules: Rules, spans: &[Range<usize>], index: usize) -> Self {
        let network = &circuit.network;
        let below = |index: usize, name| child(network, &network.nodes[index], name);
        let shift = |index| below(index, "low").map_or(0, |low| spans[low].len());
        match rules {
            Rules::Karatsuba => Self {
                shift: half(network, &network.nodes[index]).unwrap_or(0),
                ..Self::default()
            },
            Rules::Multiply | Rules::ModTree => Self {
                bits: spans[index].len(),
                shift: shift(index),
                low_shift: below(index, "low").map_or(0, shift),
                high_is_leaf: below(index, "high").is_some_and(|high| shift(high) == 0),
            },
            Rules::ModChain | Rules::ModDfa | Rules::AsWritten => Self::default(),
        }
    }
}

pub(super) fn claims(session: &mut ProofSession, rules: Rules) -> Result<()> {
    let circuit = session.circuit;
    let (names, spans) = (
        ModuleNames::new(&circuit.top, circuit.name()),
        spans(&circuit.network),
    );
    let instances = circuit.top.instances.iter();
    let mut seen = FxHashSet::default();
    // With no proof of the handshake as a whole, nothing else would look at its logic.
    let compares_handshake =
        circuit.protocol == Protocol::Handshake && !SizeLimit::of(&session.only).covers(circuit);
    for (index, instance) in instances
        .filter(|i| i.name.starts_with("node_"))
        .enumerate()
    {
        let (module, place) = (
            names.of(&instance.module),
            Position::of(circuit, rules, &spans, index),
        );
        if !seen.insert((module, place)) {
            continue;
        }
        let node = circuit.network.nodes.get(index);
        let name = format!("rule {}", &module[circuit.name().len() + 1..]);
        let mut statement = statement(rules, node, place);
        if compares_handshake {
            statement += " Its part of the handshake is as generate writes it.";
        }
        session.lemma(&name, &statement, module, |view| {
            let lemma = NodeLemma {
                view,
                circuit,
                place,
                module: &instance.module,
            };
            lemma.plumbing()?;
            if let Some(node) = node.filter(|_| compares_handshake) {
                let is_in_rule = |register: &str| node.rule.register(register).is_some();
                require_as_generated(view, &instance.module, is_in_rule)?;
            }
            match (rules, node) {
                (_, None) => lemma.automaton(),
                (Rules::Multiply, _) => lemma.multiply(),
                (Rules::Karatsuba, _) => lemma.karatsuba(),
                (Rules::ModTree, Some(node)) => lemma.mod_tree(node),
                (Rules::ModChain, Some(node)) => lemma.mod_chain(node),
                (Rules::ModDfa | Rules::AsWritten, Some(node)) => lemma.custom(&node.rule),
            }
        })?;
        let unit = session.unit(module)?;
        if ["remainder_0", "estimate"]
            .iter()
            .any(|step| unit.find(step).is_some())
        {
            session.assume(
                "Where a remainder is too wide to check whole, its steps add up to it: by Horner's \
                 rule, or by Barrett's bound on the quotient.",
            );
        }
    }
    let mut instances = circuit.top.instances.iter();
    match instances.find(|instance| compares_handshake && instance.name == "host") {
        Some(host) => session.lemma(
            "rule host",
            "The host is as generate writes it.",
            names.of(&host.module),
            |view| require_as_generated(view, &host.module, |_| false),
        ),
        None => Ok(()),
    }
}

fn statement(rules: Rules, node: Option<&NetworkNode>, place: Position) -> String {
    let has = |name| node.is_some_and(|node| link(node, name).is_some());
    let times_b = |name: &str, is_leaf| {
        if is_leaf {
            format!("{name} * b")
        } else {
            name.to_owned()
        }
    };
    let shift = place.shift;
    let formula = match rules {
        Rules::Multiply if shift == 0 => times_b("bits", has("b")),
        Rules::Multiply => {
            let high = times_b("high", place.high_is_leaf);
            format!(
                "{high} * 2^{shift} + {}",
                times_b("low", place.low_shift == 0)
            )
        }
        Rules::Karatsuba if shift == 0 => "a * b".into(),
        Rules::Karatsuba if has("sums") => format!(
            "high * 2^{} + (sums + carry terms - high - low) * 2^{shift} + low",
            2 * shift
        ),
        Rules::Karatsuba => format!("high * 2^{shift} + low"),
        Rules::ModTree if shift == 0 => "bits mod m".into(),
        Rules::ModTree => format!("(high * 2^{shift} + low) mod m, for high and low below m"),
        Rules::ModChain if !has("state") => "symbol mod m".into(),
        Rules::ModChain => "(state * radix + symbol) mod m, for state below m".into(),
        Rules::ModDfa => "(state * radix + symbol) mod m when valid, and otherwise holds; \
            state is 0 when first, and otherwise an ans below m"
            .into(),
        Rules::AsWritten => "the value of the rule that you gave".into(),
    };
    let others = node.iter().flat_map(|node| &node.rule.logic.outputs);
    let others: Vec<&str> = others
        .map(|port| &*port.name)
        .filter(|&name| name != "ans")
        .collect();
    match others[..] {
        [] => format!("ans loads {formula}."),
        _ => format!("ans loads {formula}; also checked: {}.", others.join(", ")),
    }
}

/// The lemma about one node's module. Which links and registers there are is read from `module`,
/// never from the file: a wire that is merely named like a synchronizer stage is not one.
struct NodeLemma<'v, 'b> {
    view: &'v ModuleView<'b>,
    circuit: &'v Circuit,
    module: &'v Module,
    place: Position,
}

impl<'v, 'b> NodeLemma<'v, 'b> {
    /// Every register is on the clock, every synchronizer passes its input on, and every output is
    /// a register.
    fn plumbing(&self) -> Result<()> {
        let view = self.view;
        for register in &self.module.registers {
            let name = format!("{}_q", register.name);
            view.require_on_clock(&name)?;
            let width = self.module.width(register.value);
            let fits = view.width(&name)? == width;
            view.require_fact(format!("{name} has {}", counted(width, "bit")), fits);
            if let Role::Synchronizer { stage } = register.role {
                let link = register.name.trim_end_matches(&format!("_sync{stage}"));
                self.loads(&name, view.wire(&stage_name(link, stage - 1))?)?;
            }
        }
        for name in self.module.outputs.iter().map(|port| &port.name) {
            let (port, register) = (format!("{name}_o"), format!("{name}_q"));
            let same = equal(view.wire(&port)?, view.wire(&register)?);
            view.require(format!("{port} is {register}"), same);
        }
        Ok(())
    }

    /// The name under which the rule sees a link: its last synchronizer stage, if it has any.
    fn arrival(&self, link: &str) -> String {
        let is_stage = |stage: &usize| self.has_register(&format!("{link}_sync{stage}"));
        stage_name(link, (1..).take_while(is_stage).count())
    }

    fn has(&self, link: &str) -> bool {
        self.module.inputs.iter().any(|port| port.name == link)
    }

    fn has_register(&self, name: &str) -> bool {
        self.module.registers.iter().any(|r| r.name == name)
    }

    fn read(&self, link: &str) -> Result<Word<'b>> {
        self.view.wire(&self.arrival(link))
    }

    fn loads(&self, register: &str, expected: Word<'b>) -> Result<()> {
        let expected = self.view.b.wire(format!("{register}_expected"), expected);
        let holds = equal(self.view.definition(register)?, expected);
        self.view
            .require(format!("{register} loads what it should"), holds);
        Ok(())
    }

    /// A register wide enough for any product of `bits` bits loses nothing by wrapping.
    fn loads_product(&self, value: Word<'b>, bits: usize) -> Result<()> {
        let width = self.view.width("ans_q")?;
        self.view
            .require_fact("ans_q is wide enough", width >= bits);
        self.loads("ans_q", value.resize(width))
    }

    /// A stored constant is right if the low child's is. That one is then taken as right.
    fn stored(&self, name: &str, low_child: BigUint, own: BigUint) -> Result<()> {
        let (link, register) = (format!("low_{name}"), format!("{name}_q"));
        if self.has(&link) {
            self.view
                .bind(&self.arrival(&link), number(self.view.b, &low_child))?;
        }
        if self.has_register(name) {
            self.loads(&register, number(self.view.b, &own))?;
        }
        Ok(())
    }

    fn stored_shift(&self) -> Result<()> {
        self.stored(
            "shift",
            self.place.low_shift.into(),
            self.place.shift.into(),
        )
    }

    fn multiply(&self) -> Result<()> {
        let place = self.place;
        self.stored_shift()?;
        let term = |link, times_b: bool| match times_b {
            true => Ok(product(self.read(link)?, self.read("b")?)),
            false => self.read(link),
        };
        let b_width = self.circuit.contract.operands[1].width;
        if place.shift == 0 {
            let is_root = self.circuit.network.nodes.len() == 1;
            return self.loads("ans_q", term("bits", is_root)?);
        }
        let high = term("high", place.high_is_leaf)?.shifted_left(place.shift);
        self.loads_product(
            sum(high, term("low", place.low_shift == 0)?),
            place.bits + b_width,
        )
    }

    fn karatsuba(&self) -> Result<()> {
        let (view, half) = (self.view, self.place.shift);
        self.stored_shift()?;
        let halves_added = |whole: Word<'b>, half: usize| {
            let whole = whole.extend(whole.width().max(half + 1));
            sum(
                whole.truncate(half),
                whole.slice(half, whole.width() - half),
            )
        };
        for (link, register) in [("a_share", "a_q"), ("b_share", "b_q")] {
            // Only the child that adds the halves reads more than it keeps.
            let (share, kept) = (self.read(link)?, view.width(register)?);
            let taken = if share.width() > kept {
                halves_added(share, kept).truncate(kept)
            } else {
                share
            };
            self.loads(register, taken)?;
        }
        let (a, b) = (view.wire("a_q")?, view.wire("b_q")?);
        let width = a.width() + b.width();
        if half == 0 {
            return self.loads("ans_q", product(a, b));
        }
        let (high, low) = (self.read("high")?, self.read("low")?);
        if !self.has("sums") {
            return self.loads_product(sum(high.shifted_left(half), low), width);
        }
        // (ca * 2^s + ra) * (cb * 2^s + rb), of which the third child knows only ra * rb.
        let [(ca, ra), (cb, rb)] = [a, b].map(|whole| {
            let added = halves_added(whole, half);
            (added.bit(half), added.truncate(half))
        });
        view.require_fact(
            "each sum of halves has one carry",
            a.width().max(b.width()) <= 2 * half,
        );
        let carries = sum(
            sum(product(ca, rb), product(cb, ra)),
            product(ca, cb).shifted_left(half),
        );
        let sums = sum(self.read("sums")?, carries.shifted_left(half)).resize(width);
        let middle = sums
            .wrapping_sub(high.resize(width))
            .wrapping_sub(low.resize(width));
        let ends = sum(high.shifted_left(2 * half), low);
        self.loads_product(sum(ends, middle.shifted_left(half)), width)
    }

    fn division(&self, free_bits: usize) -> Result<ReducingNode<'v, 'b>> {
        let options = self.circuit.options.as_ref();
        Ok(match options.and_then(|options| options.modulus.as_ref()) {
            Some(modulus) => ReducingNode::fixed(self.view, modulus, free_bits),
            None => ReducingNode::by_input(self.view, self.read("modulus")?, free_bits),
        })
    }

    fn mod_tree(&self, node: &NetworkNode) -> Result<()> {
        let (view, place) = (self.view, self.place);
        self.stored_shift()?;
        let mut division = self.division(link_bits(&node.rule))?;
        if place.shift == 0 {
            self.stored("pow", BigUint::ZERO, 1u8.into())?;
            return division.residue("ans_q", "remainder", self.read("bits")?);
        }
        let (high, low) = (self.read("high")?, self.read("low")?);
        let pow = match division.fixed {
            Some(modulus) => {
                // A leaf, whose shift is 0, holds 1 even if that is the modulus.
                let pow = |shift| match shift {
                    0 => BigUint::from(1u8),
                    _ => power_of_two(shift) % modulus,
                };
                self.stored("pow", pow(place.low_shift), pow(place.shift))?;
                view.b
                    .constant(self.circuit.contract.results[0].1, pow(place.shift))
            }
            None => self.run_time_pow(&division)?,
        };
        for residue in [high, low, pow] {
            division.take_for_granted(below(residue, division.modulus));
        }
        division.scaled_sum(["ans_q", "remainder", "sum"], high, pow, low)
    }

    /// Proves that `pow` is `2^shift mod m` if the low child's is right, and then frees it.
    fn run_time_pow(&self, division: &ReducingNode<'v, 'b>) -> Result<Word<'b>> {
        let (view, place) = (self.view, self.place);
        if place.low_shift == 0 {
            let power = number(view.b, &power_of_two(place.shift));
            division.residue("pow", "pow_remainder", power)?;
        } else {
            view.require_fact("the shift doubles", place.shift == 2 * place.low_shift);
            let (root, zero) = (self.read("low_pow")?, view.b.constant(1, 0u8));
            division.scaled_sum(["pow", "pow_remainder", "square"], root, root, zero)?;
        }
        let pow = view.cut("pow")?;
        self.loads("pow_q", pow)?;
        Ok(pow)
    }

    fn mod_chain(&self, node: &NetworkNode) -> Result<()> {
        let (mut division, symbol) = (self.division(link_bits(&node.rule))?, self.read("symbol")?);
        if !self.has("state") {
            return division.residue("ans_q", "remainder", symbol);
        }
        let state = self.read("state")?;
        division.take_for_granted(below(state, division.modulus));
        division.residue("ans_q", "remainder", state.join(symbol))
    }

    fn automaton(&self) -> Result<()> {
        let Protocol::Stream { radix, .. } = &self.circuit.protocol else {
            unreachable!("only mod-dfa has a node but no network");
        };
        let (view, module) = (self.view, self.module);
        let (ans, symbol) = (view.wire("ans_q")?, self.read("symbol")?);
        let inputs = module.inputs.iter().map(|port| module.width(port.net));
        let mut division = self.division(ans.width() + inputs.sum::<usize>() - 2)?;
        let state = self
            .read("first")?
            .select(view.b.constant(ans.width(), 0u8), ans);
        division.take_for_granted(below(state, division.modulus));
        if radix.count_ones() == 1 {
            division.residue("stepped", "remainder", state.join(symbol))?;
        } else {
            let radix = number(view.b, radix);
            division.scaled_sum(["stepped", "remainder", "total"], state, radix, symbol)?;
        }
        let stepped = view.cut("stepped")?.resize(ans.width());
        self.loads("ans_q", self.read("valid")?.select(stepped, ans))
    }

    /// A user's rule has no second statement, so this shows only that it was printed faithfully.
    fn custom(&self, rule: &Rule) -> Result<()> {
        let logic = &rule.logic;
        let inputs = logic.inputs.iter().map(|port| {
            let value = match rule.register(&port.name) {
                Some(_) => self.view.wire(&format!("{}_q", port.name)),
                None => self.read(&port.name),
            };
            Ok(value?.resize(logic.width(port.net)))
        });
        let values = self
            .view
            .b
            .inline(logic, &inputs.collect::<Result<Vec<_>>>()?);
        let mut registers = logic.outputs.iter().zip(values);
        registers.try_for_each(|(port, value)| self.loads(&format!("{}_q", port.name), value))
    }
}

/// Stage 0 of a synchronizer is its port.
fn stage_name(link: &str, stage: usize) -> String {
    match stage {
        0 => format!("{link}_i"),
        _ => format!("{link}_sync{stage}_q"),
    }
}

fn link_bits(rule: &Rule) -> usize {
    rule.links().map(|link| rule.logic.width(link.net)).sum()
}
