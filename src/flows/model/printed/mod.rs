//! The paper's rules as they are printed, mistakes and all. They are plain functions, not netlists,
//! so they cannot reach the Verilog.
//!
//! Where no printed case applies, or a case reads something that does not exist, the guard is
//! false. All of a node's rules read its registers as they were before the move, which is the same
//! as running them one by one, the last first. Values grow freely once a run has begun.

mod modulo;
mod product;

use super::system::{ModelLink, System};
use crate::base::error::{Result, refuse};
use crate::circuits::network::{Source, TreePass};
use crate::circuits::{Arithmetic, Circuit, CircuitOptions, Constants, Kind};

const WIDEST_OPERAND: usize = 512;

pub(super) fn system(circuit: &Circuit) -> Result<System> {
    let Some(asked) = &circuit.options else {
        refuse!("{} is not in the paper; leave as_printed off", circuit.name);
    };
    check_is_the_papers(asked)?;
    let contract = &circuit.contract;
    let widths = contract.operands.iter().map(|operand| operand.width);
    if let Some(width) = widths.into_iter().find(|&width| width > WIDEST_OPERAND) {
        refuse!("--as-printed takes operands of at most {WIDEST_OPERAND} bits, got {width}");
    }
    let (nodes, root) = match asked.kind {
        Kind::Multiply => (product::standard(asked)?, 0),
        Kind::Karatsuba => (product::karatsuba(asked)?, 0),
        Kind::ModChain => (modulo::chain(asked)?, asked.width - 1),
        Kind::ModTree => (modulo::tree(asked)?, 0),
        Kind::ModDfa if asked.arithmetic == Some(Arithmetic::Divide) => {
            (vec![modulo::long_division(asked)], 0)
        }
        other => refuse!(
            "there is no --as-printed for this {other}; use multiply, karatsuba, mod-chain, \
             mod-tree, or mod-dfa --arithmetic divide"
        ),
    };
    System::new(contract, nodes.into_iter(), root)
}

fn check_is_the_papers(asked: &CircuitOptions) -> Result<()> {
    let divides = asked.kind == Kind::ModDfa;
    for (flag, given) in [
        ("leaf-bits", asked.leaf_bits.is_some()),
        ("symbol-bits", asked.symbol_bits.is_some()),
        ("radix", asked.radix.is_some()),
        ("constants", asked.constants != Constants::default()),
        ("arithmetic", asked.arithmetic.is_some() && !divides),
        ("modulus-width", asked.modulus_width.is_some() && !divides),
    ] {
        if given {
            refuse!("the printed rules leave no choice of --{flag}; leave it out");
        }
    }
    Ok(())
}

/// The leaves of a full binary tree over `width` bits.
fn leaf_count(width: usize, leaf_bits: usize) -> Result<usize> {
    let leaves = width.div_ceil(leaf_bits).next_power_of_two();
    if leaves * leaf_bits != width {
        refuse!(
            "the printed rules need a full tree, and --width {width} gives none; use --width {}",
            leaves * leaf_bits
        );
    }
    Ok(leaves)
}

fn registers<const N: usize>(named: [(&str, usize); N]) -> Vec<(String, usize)> {
    named.map(|(name, width)| (name.to_owned(), width)).into()
}

/// Reads a register of the node that the paper numbers `number`.
fn register_of(number: usize, name: &'static str) -> ModelLink {
    ModelLink {
        source: Source::register(number - 1, name),
        width: None,
        pass: TreePass::Up,
    }
}

fn operand(index: usize, low: usize, width: Option<usize>) -> ModelLink {
    ModelLink {
        source: Source::Operand { index, low },
        width,
        pass: TreePass::Up,
    }
}
