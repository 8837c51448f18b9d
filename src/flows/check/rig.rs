//! A bench that is open for additions: ideal logic that watches the design, or drives its inputs.

use super::bench::Bench;
use super::plan::{Drive, Input, Piece, Plan};
use crate::base::bits::ones;
use crate::base::error::Place;
use crate::netlist::structure::{
    self, Flavor, FlopId, InputId, InputKind, Source, Statement, StructureBuilder, Wire,
};
use crate::netlist::{Initial, Trigger, Word};
use num_bigint::BigUint;
use std::cell::RefCell;

pub(in crate::flows) struct Rig {
    pub b: StructureBuilder,
    pub plan: RefCell<Plan>,
}

impl Rig {
    pub fn open(bench: Bench) -> Self {
        Self {
            b: StructureBuilder::reopen(bench.structure),
            plan: RefCell::new(bench.plan),
        }
    }

    pub fn finish(self) -> Bench {
        Bench {
            structure: self.b.finish(),
            plan: self.plan.into_inner(),
        }
    }

    /// A register that starts at 0, and holds its value until it is [loaded](Self::load).
    pub fn open_register(&self, edge: Trigger, width: usize) -> (FlopId, Word<'_>) {
        let zero = Initial {
            value: BigUint::ZERO,
            known: ones(width),
        };
        self.b.flop(Some(edge), width, Some(zero))
    }

    pub fn load(&self, register: FlopId, next: Word<'_>) {
        self.b.edit(register).data = next.net;
    }

    /// A register that starts at 0, and whose next value `next` works out from its present one.
    pub fn register<'b>(
        &'b self,
        edge: Trigger,
        width: usize,
        next: impl FnOnce(Word<'b>) -> Word<'b>,
    ) -> Word<'b> {
        let (register, value) = self.open_register(edge, width);
        self.load(register, next(value));
        value
    }

    /// Adds a statement, and returns its index.
    pub fn statement(
        &self,
        flavor: Flavor,
        edge: Trigger,
        enabled: Word<'_>,
        holds: Word<'_>,
    ) -> usize {
        let statements = &mut self.b.tables().statements;
        statements.push(Statement {
            flavor,
            name: String::new(),
            place: Place::default(),
            trigger: Some(edge),
            initial: false,
            enabled: enabled.net,
            holds: holds.net,
        });
        statements.len() - 1
    }

    /// A new random input, on the clock of `like`.
    pub fn random_like(&self, like: InputId, width: usize) -> Word<'_> {
        let inputs = &mut self.plan.borrow_mut().inputs;
        let value = self.b.source(Source::Input(InputId(inputs.len())), width);
        let first = inputs[like.0].pieces[0];
        inputs.push(Input {
            drive: Drive::Random,
            pieces: vec![Piece { width, ..first }],
            driver: None,
        });
        self.b.tables().inputs.push(structure::Input {
            wire: unnamed(value),
            kind: InputKind::Free,
        });
        value
    }

    /// Gives an input of the design this value, in place of a random one.
    pub fn drive(&self, input: InputId, value: Word<'_>) {
        let outputs = &mut self.b.tables().outputs;
        self.plan.borrow_mut().inputs[input.0].driver = Some(outputs.len());
        outputs.push(unnamed(value));
    }

    pub fn is_driven(&self, input: InputId) -> bool {
        self.plan.borrow().inputs[input.0].driver.is_some()
    }
}

fn unnamed(value: Word<'_>) -> Wire {
    Wire {
        name: String::new(),
        place: Place::default(),
        net: value.net,
        range: (value.width() as i64 - 1, 0),
    }
}
