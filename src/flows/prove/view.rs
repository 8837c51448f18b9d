//! One Verilog module as words that a lemma can speak of, by their names in the text.
//!
//! Inputs, registers, cut wires, undriven bits and `x` are free, so a lemma holds for any value.
//!
//! A name in the file is only a hint. It may choose how a value is proved, as when a wire is cut
//! and both sides of it are checked. It must never choose what is required: that comes from the
//! circuit, which the options describe.

use crate::base::error::{Error, Result, refuse};
use crate::netlist::{ModuleBuilder, Table, Word};
use crate::yosys::rtlil::{Bits, Cell, Signal, Unit, WireId, wires_of};
use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;

pub(super) struct ModuleView<'b> {
    pub b: &'b ModuleBuilder,
    pub unit: &'b Unit,
    wires: RefCell<FxHashMap<WireId, Word<'b>>>,
    /// The wires that were evaluated from their drivers, each after those that it reads.
    evaluated: RefCell<Vec<WireId>>,
    cells: RefCell<FxHashMap<usize, Word<'b>>>,
    transparent: RefCell<FxHashSet<WireId>>,
}

impl<'b> ModuleView<'b> {
    pub fn new(b: &'b ModuleBuilder, unit: &'b Unit) -> Self {
        Self {
            b,
            unit,
            wires: RefCell::default(),
            evaluated: RefCell::default(),
            cells: RefCell::default(),
            transparent: RefCell::default(),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.unit.find(name).is_some()
    }

    pub fn width(&self, name: &str) -> Result<usize> {
        Ok(self.unit.wires[self.find(name)?].width)
    }

    /// The value of a wire or register.
    pub fn wire(&self, name: &str) -> Result<Word<'b>> {
        self.resolve(self.find(name)?)
    }

    /// Frees a wire from its driver, for all that is read from now on. The caller proves separately
    /// what drives it, and that says nothing of a register's present value, so a register is refused.
    pub fn cut(&self, name: &str) -> Result<Word<'b>> {
        if self.unit.wires[self.find(name)?].flop.is_some() {
            refuse!("{name} is a register, and the proof needs it to be a wire");
        }
        self.bind(name, self.b.input(name, self.width(name)?))
    }

    /// Gives a wire this value, for all that is read from now on.
    pub fn bind(&self, name: &str, value: Word<'b>) -> Result<Word<'b>> {
        let wire = self.find(name)?;
        Ok(self.record(wire, value.resize(self.unit.wires[wire].width)))
    }

    /// Makes a register read as the value that it is about to load.
    pub fn see_through(&self, register: &str) -> Result<()> {
        self.transparent.borrow_mut().insert(self.find(register)?);
        Ok(())
    }

    /// Moves a register on by one edge, from any value. Nothing may have read it yet.
    ///
    /// Its logic may read that earlier value, perhaps through a wire that later logic reads too.
    /// Such wires are forgotten, so that the later logic sees the new value, as in hardware.
    pub fn advance(&self, register: &str) -> Result<()> {
        let first = self.evaluated.borrow().len();
        let next = self.definition(register)?;
        let mut stale = FxHashSet::from_iter([self.find(register)?]);
        for wire in self.evaluated.borrow_mut().drain(first..) {
            if self.unit.operands(wire).any(|read| stale.contains(&read)) {
                stale.insert(wire);
                self.wires.borrow_mut().remove(&wire);
                for piece in &self.unit.wires[wire].pieces {
                    self.cells.borrow_mut().remove(&piece.cell);
                }
            }
        }
        self.bind(register, next).map(drop)
    }

    /// What drives a wire, even a cut one; for a register, the value that it is about to load.
    pub fn definition(&self, name: &str) -> Result<Word<'b>> {
        let wire = self.find(name)?;
        let value = match &self.unit.wires[wire].flop {
            Some(flop) => self.signal(&flop.next)?,
            None => self.driven(wire)?,
        };
        self.b.wire(format!("{name}_next"), value);
        Ok(value)
    }

    /// Requires a register to be clocked by `clk_i`, with no logic between that could glitch.
    pub fn require_on_clock(&self, register: &str) -> Result<()> {
        let Some(flop) = &self.unit.wires[self.find(register)?].flop else {
            refuse!("{register} is not a register");
        };
        let is_direct = self.unit.origin(&flop.clock) == Some((self.find("clk_i")?, 0));
        self.require_fact(format!("{register} is on clk_i"), is_direct);
        Ok(())
    }

    /// Adds an obligation: the one bit `holds` is set whatever the free values are.
    pub fn require(&self, what: impl Into<String>, holds: Word<'b>) {
        assert_eq!(holds.width(), 1, "an obligation is one bit");
        self.b.output(what, holds);
    }

    /// Adds an obligation that needs no solver.
    pub fn require_fact(&self, what: impl Into<String>, holds: bool) {
        self.require(what, self.b.constant(1, holds));
    }

    fn find(&self, name: &str) -> Result<WireId> {
        let missing = || Error::new(format!("the Verilog has no {name}, which the proof needs"));
        self.unit.find(name).ok_or_else(missing)
    }

    /// Named values are the ones that a counterexample shows.
    fn record(&self, wire: WireId, value: Word<'b>) -> Word<'b> {
        let name = &self.unit.wires[wire].name;
        if !name.contains('$') {
            self.b.wire(name, value);
        }
        self.wires.borrow_mut().insert(wire, value);
        value
    }

    /// Evaluates a wire without recursion, since a long division is thousands of wires deep.
    fn resolve(&self, wanted: WireId) -> Result<Word<'b>> {
        let known = |wire| self.wires.borrow().get(&wire).copied();
        let (mut pending, mut open) = (vec![(wanted, false)], FxHashSet::default());
        while let Some((wire, ready)) = pending.pop() {
            if known(wire).is_some() {
                continue;
            }
            let flop = self.unit.wires[wire].flop.as_ref();
            let next = flop.filter(|_| self.transparent.borrow().contains(&wire));
            if ready {
                let value = next.map_or_else(|| self.driven(wire), |flop| self.signal(&flop.next));
                self.record(wire, value?);
                self.evaluated.borrow_mut().push(wire);
            } else if open.insert(wire) {
                pending.push((wire, true));
                let through = next.into_iter().flat_map(|flop| wires_of(&flop.next));
                let operands = self.unit.operands(wire).chain(through);
                pending.extend(operands.map(|operand| (operand, false)));
            } else {
                refuse!("{} depends on itself", self.unit.wires[wire].name);
            }
        }
        Ok(known(wanted).expect("it was just resolved"))
    }

    fn driven(&self, wire: WireId) -> Result<Word<'b>> {
        let wire = &self.unit.wires[wire];
        let mut pieces = wire.pieces.clone();
        pieces.sort_by_key(|piece| piece.low);
        let (mut parts, mut done) = (Vec::new(), 0);
        let gap = |from, to| (from < to).then(|| self.b.input(&wire.name, to - from));
        for piece in pieces {
            parts.extend(gap(done, piece.low));
            let known = self.cells.borrow().get(&piece.cell).copied();
            let output = known.map_or_else(|| self.cell(&self.unit.cells[piece.cell]), Ok)?;
            self.cells.borrow_mut().insert(piece.cell, output);
            parts.push(output.slice(piece.offset, piece.width));
            done = piece.low + piece.width;
        }
        parts.extend(gap(done, wire.width));
        Ok(self.b.concat(parts.into_iter().rev()))
    }

    fn signal(&self, signal: &Signal) -> Result<Word<'b>> {
        let parts = signal.iter().rev().map(|chunk| {
            Ok(match &chunk.bits {
                Bits::Wire { wire, low } => self.resolve(*wire)?.slice(*low, chunk.width),
                Bits::Constant(value) => self.b.constant(chunk.width, value.clone()),
                Bits::Unknown => self.b.input("unknown", chunk.width),
            })
        });
        Ok(self.b.concat(parts.collect::<Result<Vec<_>>>()?))
    }

    fn cell(&self, cell: &Cell) -> Result<Word<'b>> {
        let unknown = || {
            let kind = &cell.kind;
            Error::new(format!(
                "the Verilog has a {kind} of a kind that anyclock never generates"
            ))
        };
        let port = |name: &str| {
            let input = cell.inputs.iter().find(|i| i.0 == name && !i.1.is_empty());
            self.signal(&input.ok_or_else(unknown)?.1)
        };
        let set = |name: &str| cell.parameters.get(name).is_some_and(|value| value != "0");
        if set("A_SIGNED") || set("B_SIGNED") || set("CLK_ENABLE") {
            return Err(unknown());
        }
        let width = cell.width;
        let fitted = |name| Ok::<_, Error>(port(name)?.resize(width));
        let any = |name| Ok::<_, Error>(!port(name)?.equals(0));
        let value = match cell.kind.as_str() {
            "$pos" => port("A")?,
            "$not" => !fitted("A")?,
            "$and" => fitted("A")? & fitted("B")?,
            "$or" => fitted("A")? | fitted("B")?,
            "$xor" => fitted("A")? ^ fitted("B")?,
            "$add" => fitted("A")?.wrapping_add(fitted("B")?),
            "$sub" => fitted("A")?.wrapping_sub(fitted("B")?),
            "$mul" => fitted("A")?.wrapping_mul(fitted("B")?),
            "$eq" => super::math::equal(port("A")?, port("B")?),
            "$ne" => !super::math::equal(port("A")?, port("B")?),
            "$lt" => super::math::below(port("A")?, port("B")?),
            "$ge" => !super::math::below(port("A")?, port("B")?),
            "$gt" => super::math::below(port("B")?, port("A")?),
            "$le" => !super::math::below(port("B")?, port("A")?),
            "$logic_not" => !any("A")?,
            "$logic_and" => any("A")? & any("B")?,
            "$logic_or" => any("A")? | any("B")?,
            "$reduce_or" | "$reduce_bool" => any("A")?,
            "$reduce_and" => (!port("A")?).equals(0),
            "$mux" | "$pmux" => {
                let (choices, arms) = (port("S")?, port("B")?);
                (0..choices.width()).fold(port("A")?, |otherwise, arm| {
                    (choices.bit(arm)).select(arms.slice(arm * width, width), otherwise)
                })
            }
            "$memrd" | "$memrd_v2" => self.rom(cell, port("ADDR")?).ok_or_else(unknown)?,
            _ => return Err(unknown()),
        };
        Ok(value.resize(width))
    }

    /// `None` unless the memory is a ROM with a value at every address.
    fn rom(&self, read: &Cell, address: Word<'b>) -> Option<Word<'b>> {
        let contents = self.unit.roms.get(read.parameters.get("MEMID")?)?;
        let data = &contents.inputs.iter().find(|input| input.0 == "DATA")?.1;
        let [chunk] = &data[..] else { return None };
        let Bits::Constant(bits) = &chunk.bits else {
            return None;
        };
        let (width, words) = (read.width, 1usize.checked_shl(address.width() as u32)?);
        let entry = |at: usize| {
            let mut entry = BigUint::ZERO;
            (0..width)
                .for_each(|bit| entry.set_bit(bit as u64, bits.bit((at * width + bit) as u64)));
            entry
        };
        (words.checked_mul(width) == Some(chunk.width))
            .then(|| address.look_up(&Table::new("rom", "", address.width(), width, entry)))
    }
}
