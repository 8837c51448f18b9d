//! `mod-tree`: a binary tree of residues (the paper's Algorithm 4).
//!
//! A node holds the residue of the bits under it: `(high * pow + low) mod m`. No register feeds its
//! own node, so it is right one edge after its synchronizers hold settled values, which are below
//! `m`. Other values, as at power-up, give some value and nothing worse.

use super::automaton::delta;
use super::modulus::{CompareSubtract, Modulus};
use super::tree::Subtree;
use crate::base::bits::{power_of_two, width_of};
use crate::base::error::{Result, refuse};
use crate::base::limits;
use crate::base::quantity::counted;
use crate::circuits::network::Rule;
use crate::circuits::{Arithmetic, CircuitOptions, Constants, NetworkPlan, reduce};
use crate::netlist::{ModuleBuilder, Table, Word};
use num_bigint::BigUint;
use rustc_hash::FxHashSet;
use std::sync::Arc;

struct ModTree {
    modulus: Modulus,
    arithmetic: Arithmetic,
    stored_shift: bool,
    stored_pow: bool,
}

pub(crate) fn plan(options: &CircuitOptions) -> Result<NetworkPlan> {
    let modulus = Modulus::of(options)?;
    let modulus_bits = modulus.fixed().map_or(modulus.residue_width(), width_of);
    let leaf_bits = options
        .leaf_bits
        .unwrap_or((modulus_bits / 2).max(1))
        .min(options.width);
    let root = Subtree::root(options.width, leaf_bits)?;
    let stored_shift = options.constants == Constants::Stored;
    let stored_pow = stored_shift || modulus.fixed().is_none();
    let arithmetic = choose_arithmetic(options.arithmetic, &modulus, stored_pow)?;
    if matches!(arithmetic, Arithmetic::Dfa | Arithmetic::Divide)
        && leaf_bits > limits::SERIAL_STEPS
    {
        let most = limits::SERIAL_STEPS;
        refuse!(
            "--arithmetic {arithmetic} takes leaves of at most {most} bits, got {leaf_bits}; lower --leaf-bits"
        );
    }
    let summary = format!(
        "Reduces {}-bit x modulo {modulus} in a binary tree with {} in each leaf (arithmetic: \
         {arithmetic}).",
        options.width,
        counted(leaf_bits, "bit")
    );
    let contract = modulus.contract(options.width);
    let tree = ModTree {
        modulus,
        arithmetic,
        stored_shift,
        stored_pow,
    };
    tree.check_steps(
        root,
        2 * options.width.div_ceil(leaf_bits) * options.sync_stages,
    )?;
    Ok(NetworkPlan {
        summary,
        contract,
        network: root.network(|subtree| tree.rule(subtree)),
    })
}

fn choose_arithmetic(
    asked: Option<Arithmetic>,
    modulus: &Modulus,
    stored_pow: bool,
) -> Result<Arithmetic> {
    let width = modulus.residue_width();
    // A wired `pow` needs only its own column of delta_mul.
    let delta_mul_address = if stored_pow { 2 * width } else { width };
    let small = modulus.fixed().is_some() && delta_mul_address <= limits::SMALL_ROM_ADDRESS_BITS;
    let arithmetic = asked.unwrap_or(match (small, stored_pow) {
        (true, _) => Arithmetic::Table,
        (false, true) => Arithmetic::Divide,
        (false, false) => Arithmetic::Fold,
    });
    match arithmetic {
        Arithmetic::Table => modulus.check_table(arithmetic, delta_mul_address)?,
        Arithmetic::TwoTables => modulus.check_table(arithmetic, 2 * width)?,
        Arithmetic::Dfa => modulus.check_table(arithmetic, width + 1)?,
        Arithmetic::Fold if stored_pow => {
            refuse!(
                "--arithmetic fold needs a fixed --modulus and wired constants; use --arithmetic divide"
            )
        }
        Arithmetic::Fold | Arithmetic::Divide => {}
    }
    Ok(arithmetic)
}

impl ModTree {
    /// Refuses a tree before it is built, if its long divisions would not fit in memory. `stages` is
    /// the nodes times the length of a synchronizer.
    fn check_steps(&self, root: Subtree, stages: usize) -> Result<()> {
        if self.arithmetic != Arithmetic::Divide {
            return Ok(());
        }
        // A fixed modulus spares the steps that are above it.
        let product =
            self.modulus.residue_width() * if self.modulus.fixed().is_some() { 1 } else { 2 };
        let (mut steps, mut sizes, mut pending) = (0, FxHashSet::default(), vec![root]);
        while let Some(node) = pending.pop() {
            if !sizes.insert(node.bits) {
                continue;
            }
            steps += match node.children() {
                None => node.bits,
                Some((high, low)) => {
                    pending.extend([high, low]);
                    let pow = if low.is_leaf() { low.bits } else { product };
                    product + if self.stored_pow { pow } else { 0 }
                }
            };
        }
        // The testbench names every register, and four stages take about the memory of a step.
        let most = limits::DESIGN_STEPS - (stages / 4).saturating_sub(limits::DESIGN_STEPS / 4);
        if steps > most {
            refuse!(
                "the distinct nodes of this tree would have {steps} steps of long division, and the \
                 limit at its size is {most}; use a narrower modulus, fewer levels (a larger \
                 --leaf-bits), or mod-chain"
            );
        }
        Ok(())
    }

    /// A leaf that cannot reach the modulus just holds its bits.
    fn reduces(&self, node: Subtree) -> bool {
        !node.is_leaf()
            || self
                .modulus
                .fixed()
                .is_none_or(|m| power_of_two(node.bits) > *m)
    }

    fn ans_width(&self, node: Subtree) -> usize {
        if self.reduces(node) {
            self.modulus.residue_width()
        } else {
            node.bits
        }
    }

    fn rule(&self, node: Subtree) -> Arc<Rule> {
        let kind = if node.is_leaf() { "leaf" } else { "join" };
        let b = ModuleBuilder::new(format!("{kind}_{}", node.bits));
        let held = format!("Holds the residue of {} of x", counted(node.bits, "bit"));
        let ans = match node.children() {
            None => {
                b.describe(format!("{held}."));
                let bits = b.input("bits", node.bits);
                if self.stored_pow {
                    b.output("pow", b.constant(1, 1u8));
                }
                if self.reduces(node) {
                    self.reducer(&b).residue("remainder", bits)
                } else {
                    bits
                }
            }
            Some((high, low)) => {
                b.describe(format!(
                    "{held}: (high * pow + low) mod m, where pow is 2^{} mod m.",
                    low.bits
                ));
                let high_ans = b.input("high", self.ans_width(high));
                let low_ans = b.input("low", self.ans_width(low));
                let reducer = self.reducer(&b);
                reducer.scaled_sum(high_ans, self.pow(&reducer, low), low_ans)
            }
        };
        if self.stored_shift {
            node.stored_shift(&b);
        }
        b.output("ans", ans);
        Rule::new(b.finish())
    }

    /// `2^shift mod m`. When it is stored, this is the value that its register is about to load.
    fn pow<'b>(&self, reducer: &NodeReducer<'_, 'b>, low: Subtree) -> Word<'b> {
        let (b, width) = (reducer.b, self.modulus.residue_width());
        let pow = match self.modulus.fixed() {
            _ if self.stored_pow && !low.is_leaf() => {
                b.wire("pow", reducer.square(b.input("low_pow", width)))
            }
            Some(modulus) => b.wire("POW", b.constant(width, power_of_two(low.bits) % modulus)),
            None => {
                let power = b.constant(low.bits + 1, power_of_two(low.bits));
                b.wire("pow", reducer.residue("pow_remainder", power))
            }
        };
        if self.stored_pow {
            b.output("pow", pow);
        }
        pow
    }

    fn reducer<'b>(&self, b: &'b ModuleBuilder) -> NodeReducer<'_, 'b> {
        NodeReducer {
            b,
            tree: self,
            divider: self.modulus.divider(b),
        }
    }
}

/// The chosen arithmetic, inside one node.
struct NodeReducer<'t, 'b> {
    b: &'b ModuleBuilder,
    tree: &'t ModTree,
    divider: CompareSubtract<'b>,
}

impl<'b> NodeReducer<'_, 'b> {
    /// The modulus, if the arithmetic is one of `these`.
    fn fixed_with(&self, these: &[Arithmetic]) -> Option<&BigUint> {
        self.tree
            .modulus
            .fixed()
            .filter(|_| these.contains(&self.tree.arithmetic))
    }

    fn tabled(&self) -> Option<&BigUint> {
        self.fixed_with(&[Arithmetic::Table, Arithmetic::TwoTables])
    }

    /// `value mod m`, for any value. Wires are named after `name`.
    fn residue(&self, name: &str, value: Word<'b>) -> Word<'b> {
        let (two, width) = (BigUint::from(2u8), self.tree.modulus.residue_width());
        if let Some(m) = self
            .tabled()
            .filter(|_| value.width() <= limits::SMALL_ROM_ADDRESS_BITS)
        {
            value.look_up(&delta(m, &two, 0, value.width()))
        } else if let Some(m) = self.tabled().or(self.fixed_with(&[Arithmetic::Fold])) {
            reduce::residue(value, m)
        } else if let Some(m) = self.fixed_with(&[Arithmetic::Dfa]) {
            let delta = delta(m, &two, width, 1);
            (0..value.width())
                .rev()
                .fold(self.b.constant(width, 0u8), |state, bit| {
                    self.b.wire(
                        format!("{name}_{bit}"),
                        state.join(value.bit(bit)).look_up(&delta),
                    )
                })
        } else {
            self.divider.remainder(name, value)
        }
    }

    fn square(&self, pow: Word<'b>) -> Word<'b> {
        match self.tabled() {
            Some(m) => delta_mul(m, pow, pow),
            None => self.residue(
                "pow_remainder",
                self.b.wire("square", pow.widening_mul(pow)),
            ),
        }
    }

    /// `(high * pow + low) mod m`.
    fn scaled_sum(&self, high: Word<'b>, pow: Word<'b>, low: Word<'b>) -> Word<'b> {
        let b = self.b;
        if let Some(m) = self.tabled() {
            let scaled = b.wire("scaled", delta_mul(m, high, pow));
            return match self.tree.arithmetic {
                Arithmetic::TwoTables => pair_table("delta_sum", '+', m, scaled, low, |a, b| a + b),
                _ => self
                    .divider
                    .reduce_once("sum", b.wire("sum", scaled.widening_add(low))),
            };
        }
        if let (Some(m), Some(pow)) = (self.fixed_with(&[Arithmetic::Fold]), pow.as_constant()) {
            return reduce::scaled_sum(high, &pow, low, m);
        }
        // Neither `pow` nor `low` passes the largest residue, so the sum fits the product's width.
        let scaled = b.wire("scaled", high.widening_mul(pow));
        self.residue(
            "remainder",
            b.wire("sum", scaled.wrapping_add(low.extend(scaled.width()))),
        )
    }
}

/// `(value * pow) mod m` from a ROM.
fn delta_mul<'b>(m: &BigUint, value: Word<'b>, pow: Word<'b>) -> Word<'b> {
    let Some(fixed) = pow.as_constant() else {
        return pair_table("delta_mul", '*', m, value, pow, |a, b| a * b);
    };
    let doc = format!("(address * {fixed}) mod {m}.");
    let entry = |address| &*fixed * address % m;
    value.look_up(&Table::new(
        "delta_mul",
        doc,
        value.width(),
        pow.width(),
        entry,
    ))
}

/// `combine(left, right) mod m` from a ROM.
fn pair_table<'b>(
    name: &str,
    symbol: char,
    m: &BigUint,
    left: Word<'b>,
    right: Word<'b>,
    combine: fn(usize, usize) -> usize,
) -> Word<'b> {
    let (address, right_width) = (left.join(right), right.width());
    let doc = format!("(left {symbol} right) mod {m}, at {{left, right}}.");
    let entry = |at| BigUint::from(combine(at >> right_width, at % (1 << right_width))) % m;
    address.look_up(&Table::new(
        name,
        doc,
        address.width(),
        width_of(&(m - 1u8)),
        entry,
    ))
}
