//! One run of the prover: the elaborated Verilog, the solver, and the claims so far.

use super::aig::Aig;
use super::blast::Frame;
use super::counterexample::{Counterexample, value_of};
use super::elaboration::Elaboration;
use super::report::{Claim, Verdict, is_wanted};
use super::solver::{Answer, Solver};
use super::view::ModuleView;
use crate::base::error::Result;
use crate::circuits::Circuit;
use crate::netlist::{Module, ModuleBuilder};
use crate::yosys::rtlil::Unit;
use std::rc::Rc;
use std::time::{Duration, Instant};

/// How a claim came out, and why unless it was proved.
pub(super) type Decision = (Verdict, String);

pub(super) struct ProofSession<'c> {
    pub circuit: &'c Circuit,
    pub solver: Solver,
    pub claims: Vec<Claim>,
    pub assumptions: Vec<String>,
    pub counterexample: Option<Counterexample>,
    pub verilog: Elaboration,
    /// The claims that the user asked for; all of them if it is empty.
    pub only: Vec<String>,
    timeout: Duration,
}

impl<'c> ProofSession<'c> {
    pub fn new(
        circuit: &'c Circuit,
        verilog: Elaboration,
        solver: Solver,
        only: &[String],
        timeout: Duration,
    ) -> Self {
        Self {
            circuit,
            solver,
            claims: Vec::new(),
            assumptions: Vec::new(),
            counterexample: None,
            verilog,
            only: only.to_vec(),
            timeout,
        }
    }

    pub fn unit(&self, module: &str) -> Result<Rc<Unit>> {
        self.verilog.unit(module)
    }

    pub fn assume(&mut self, assumption: impl Into<String>) {
        let assumption = assumption.into();
        if !self.assumptions.contains(&assumption) {
            self.assumptions.push(assumption);
        }
    }

    /// A claim about one module, which holds if every obligation that `state` requires does.
    pub fn lemma(
        &mut self,
        name: &str,
        statement: &str,
        module: &str,
        state: impl for<'b> FnOnce(&ModuleView<'b>) -> Result<()>,
    ) -> Result<()> {
        self.lemma_on(name, statement, &*self.unit(module)?, state)
    }

    pub fn lemma_on(
        &mut self,
        name: &str,
        statement: &str,
        unit: &Unit,
        state: impl for<'b> FnOnce(&ModuleView<'b>) -> Result<()>,
    ) -> Result<()> {
        self.claim(name, statement, |session, deadline| {
            let b = ModuleBuilder::new(name);
            match state(&ModuleView::new(&b, unit)) {
                Ok(()) => session.discharge(&b.finish(), deadline),
                Err(misfit) => Ok((Verdict::Undecided, misfit.to_string())),
            }
        })
    }

    /// Records what `decide` finds by the deadline that it is given.
    pub fn claim(
        &mut self,
        name: &str,
        statement: &str,
        decide: impl FnOnce(&mut Self, Instant) -> Result<Decision>,
    ) -> Result<()> {
        let start = Instant::now();
        let (verdict, reason) = if !is_wanted(&self.only, name) {
            (Verdict::NotTried, "--only leaves it out".into())
        } else if self.verilog.timed_out {
            self.out_of_time("Yosys reads the Verilog")
        } else {
            decide(self, start + self.timeout)?
        };
        self.claims.push(Claim {
            name: name.into(),
            statement: statement.into(),
            verdict,
            reason,
            obligations: std::mem::take(&mut self.solver.effort),
            seconds: start.elapsed().as_millis() as f64 / 1e3,
        });
        Ok(())
    }

    pub fn out_of_time(&self, what: &str) -> Decision {
        let reason = format!("{:?} passed at \"{what}\"; raise --timeout", self.timeout);
        (Verdict::TimedOut, reason)
    }

    fn discharge(&mut self, lemma: &Module, deadline: Instant) -> Result<Decision> {
        assert!(!lemma.outputs.is_empty(), "{} requires nothing", lemma.name);
        for obligation in &lemma.outputs {
            let mut graph = Aig::with_opaque_products();
            let (frame, answer) = loop {
                let mut frame = Frame::default();
                let holds = match frame.bits(&mut graph, lemma, obligation.net) {
                    Ok(bits) => bits[0],
                    Err(too_large) => return Ok((Verdict::Undecided, too_large.to_string())),
                };
                match self.solver.can_be_set(&graph, !holds, deadline)? {
                    Answer::When(_) if !graph.is_exact() => graph = Aig::new(),
                    answer => break (frame, answer),
                }
            };
            match answer {
                Answer::Never if Instant::now() <= deadline => {}
                Answer::Never | Answer::OutOfTime => return Ok(self.out_of_time(&obligation.name)),
                Answer::When(set) => {
                    let mut case = Counterexample::new(lemma);
                    let values = case.step(lemma, |net| {
                        let bits = frame.0.get(&net).map_or(&[][..], Vec::as_slice);
                        value_of(bits, |bit| set.contains(&bit))
                    });
                    assert!(
                        !values[obligation.net.index()].bit(0),
                        "gates and words disagree"
                    );
                    self.counterexample.get_or_insert(case);
                    return Ok((
                        Verdict::Failed,
                        format!("\"{}\" can be false", obligation.name),
                    ));
                }
            }
        }
        Ok((Verdict::Proved, String::new()))
    }
}
