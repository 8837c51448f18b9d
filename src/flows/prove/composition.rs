//! The function of a network that is too wide to tabulate, by induction over its nodes.
//!
//! The `wiring` claim shows that each node's two parts are adjacent bits of the operand, and that
//! the root's are all of them. Each `rule` claim takes its shift from those same parts. So if a
//! node's children hold the right value for their bits, it holds the right value for its own.
//!
//! For example, a node over bits 7 to 0 of `x` has children that hold `x[7:4] mod m` and
//! `x[3:0] mod m`. Both are below `m`, as its rule assumes, so it loads
//! `(x[7:4] * 2^4 + x[3:0]) mod m`. That is `x[7:0] mod m`, which is below `m` in its turn.

use super::report::{Claim, Verdict};
use super::session::ProofSession;
use crate::base::error::Result;
use crate::circuits::Rules;

/// What the root holds, and the identity that takes the induction from children to their parent.
pub(super) struct Composition {
    result: &'static str,
    identity: &'static str,
}

impl Composition {
    /// `None` for rules that have no formula apart from their own netlist.
    pub fn of(rules: Rules) -> Option<Self> {
        let (result, identity) = match rules {
            Rules::Multiply => ("a * b", "(h * 2^s + l) * b = h * b * 2^s + l * b"),
            Rules::Karatsuba => (
                "a * b",
                "(ah * 2^s + al) * (bh * 2^s + bl) = ah * bh * 2^2s + ((ah + al) * (bh + bl) - \
                 ah * bh - al * bl) * 2^s + al * bl",
            ),
            Rules::ModChain | Rules::ModTree => (
                "x mod m",
                "(h * 2^s + l) mod m is unchanged if h, 2^s or l is first reduced modulo m",
            ),
            Rules::ModDfa | Rules::AsWritten => return None,
        };
        Some(Self { result, identity })
    }

    /// Adds the `function` claim. The `rule` and `wiring` claims must have been tried.
    pub fn claim(&self, session: &mut ProofSession) -> Result<()> {
        let port = &session.circuit.contract.results[0].0;
        let statement = format!(
            "At rest, {port}_o is {} for every operand, by induction over the rules and the wiring.",
            self.result
        );
        session.claim("function", &statement, |session, _| {
            let is_gap = |claim: &&Claim| claim.verdict != Verdict::Proved;
            if let Some(Claim { name, .. }) = session.claims.iter().find(is_gap) {
                let reason = format!("it follows from rule and wiring, and {name} is not proved");
                return Ok((Verdict::NotTried, reason));
            }
            session.assume(format!(
                "One identity of algebra, which no solver checks: {}.",
                self.identity
            ));
            Ok((Verdict::Proved, String::new()))
        })
    }
}
