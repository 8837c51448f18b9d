//! Every kind of Yosys flip-flop and latch, word-level and gate-level, in one form.

use super::cell::{Cell, Control};
use crate::base::error::{Place, Result};
use crate::yosys::json::Bit;

/// An asynchronous set, reset or load.
#[derive(Debug, Clone)]
pub(super) struct Force {
    /// One bit for the whole flop, or one for each of its bits.
    pub when: Vec<Bit>,
    pub active: bool,
    pub value: Vec<Bit>,
}

impl Force {
    pub fn whole(control: Control, value: Vec<Bit>) -> Self {
        Self {
            when: vec![control.bit],
            active: control.active,
            value,
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Flop {
    pub place: Place,
    /// For a latch, the edge that closes it.
    pub clock: Control,
    pub is_latch: bool,
    pub data: Vec<Bit>,
    pub output: Vec<Bit>,
    pub enable: Option<Control>,
    /// A synchronous reset and its value.
    pub reset: Option<(Control, Vec<Bit>)>,
    pub reset_needs_enable: bool,
    /// A later one wins.
    pub forces: Vec<Force>,
    /// The wire of the user's variable that it is, or is a part of; `None` if Yosys made it up.
    pub variable: Option<usize>,
    /// That variable's name, with a range if it is only a part.
    pub part: Option<String>,
    pub ideal: bool,
    /// It is a `$past`, or the state of a concurrent assertion.
    pub is_concurrent: bool,
}

/// The pins of a flip-flop besides its clock and data.
#[derive(Clone, Copy, PartialEq)]
enum Pin {
    Enable,
    SyncReset,
    AsyncReset,
    AsyncLoad,
    Set,
    Clear,
}

impl Flop {
    pub fn new(place: Place, clock: Control, data: Vec<Bit>, output: Vec<Bit>) -> Self {
        Self {
            place,
            clock,
            is_latch: false,
            data,
            output,
            enable: None,
            reset: None,
            reset_needs_enable: false,
            forces: Vec::new(),
            variable: None,
            part: None,
            ideal: false,
            is_concurrent: false,
        }
    }

    /// `None` if the cell is neither a flip-flop nor a latch.
    pub fn from_cell(cell: &Cell) -> Result<Option<Self>> {
        let gate = cell.kind.strip_prefix("$_").and_then(|kind| {
            let (family, code) = kind.strip_suffix('_')?.split_once('_')?;
            Some((family.to_lowercase(), code))
        });
        let family = match &gate {
            Some((family, code)) if family == "dff" && code.len() == 3 => "adff",
            Some((family, code)) if family == "dffe" && code.len() == 4 => "adffe",
            Some((family, code)) if family == "dlatch" && code.len() == 3 => "adlatch",
            Some((family, _)) => family,
            None => cell.kind.strip_prefix('$').unwrap_or(""),
        };
        let pins: &[Pin] = match family {
            "dff" | "dlatch" => &[],
            "dffe" => &[Pin::Enable],
            "adff" | "adlatch" => &[Pin::AsyncReset],
            "adffe" => &[Pin::AsyncReset, Pin::Enable],
            "sdff" => &[Pin::SyncReset],
            "sdffe" | "sdffce" => &[Pin::SyncReset, Pin::Enable],
            "aldff" => &[Pin::AsyncLoad],
            "aldffe" => &[Pin::AsyncLoad, Pin::Enable],
            "dffsr" | "dlatchsr" | "sr" => &[Pin::Set, Pin::Clear],
            "dffsre" => &[Pin::Set, Pin::Clear, Pin::Enable],
            _ => return Ok(None),
        };
        let mut reader = Pins {
            cell,
            code: gate.as_ref().map(|(_, code)| code.chars()),
            width: if gate.is_some() {
                1
            } else {
                cell.number("WIDTH")?
            },
        };
        let width = reader.width;
        let (output, is_latch) = (cell.sized("Q", width)?, !family.contains("dff"));
        let (data, mut clock) = match (family, is_latch) {
            ("sr", _) => (vec![Bit::Zero; width], Control::high(Bit::Zero)),
            (_, true) => (cell.sized("D", width)?.to_vec(), reader.control("EN", "E")?),
            (_, false) => (
                cell.sized("D", width)?.to_vec(),
                reader.control("CLK", "C")?,
            ),
        };
        clock.active ^= is_latch;
        let mut flop = Self::new(cell.place.clone(), clock, data, output.to_vec());
        flop.is_latch = is_latch;
        flop.reset_needs_enable = family == "sdffce";
        for pin in pins {
            match pin {
                Pin::Enable => flop.enable = Some(reader.control("EN", "E")?),
                Pin::SyncReset => flop.reset = Some(reader.reset("SRST")?),
                Pin::AsyncReset => {
                    let (control, value) = reader.reset("ARST")?;
                    flop.forces.push(Force::whole(control, value));
                }
                Pin::AsyncLoad => {
                    let (control, value) =
                        (reader.control("ALOAD", "L")?, cell.sized("AD", width)?);
                    flop.forces.push(Force::whole(control, value.to_vec()));
                }
                Pin::Set => flop.forces.push(reader.each_bit("SET", "S", Bit::One)?),
                Pin::Clear => flop.forces.push(reader.each_bit("CLR", "R", Bit::Zero)?),
            }
        }
        Ok(Some(flop))
    }

    /// The bits that reach its output without waiting for the clock.
    pub fn asynchronous_inputs(&self) -> impl Iterator<Item = Bit> {
        let passed = (self.data.iter().chain([&self.clock.bit])).filter(|_| self.is_latch);
        let forces = self.forces.iter();
        (forces
            .flat_map(|force| force.when.iter().chain(&force.value))
            .chain(passed))
        .copied()
    }

    /// The bits that it samples at an edge.
    pub fn synchronous_inputs(&self) -> impl Iterator<Item = Bit> {
        let controls = self.enable.iter().chain(self.reset.iter().map(|r| &r.0));
        (self.data.iter().copied()).chain(controls.map(|control| control.bit))
    }
}

/// Reads polarities and reset values: from the parameters, or from the letters in a gate's name.
struct Pins<'c> {
    cell: &'c Cell,
    code: Option<std::str::Chars<'c>>,
    width: usize,
}

impl Pins<'_> {
    fn letter(&mut self, low: char, high: char) -> Result<bool> {
        match self.code.as_mut().and_then(Iterator::next) {
            Some(letter) if letter == low || letter == high => Ok(letter == high),
            _ => Err(self.cell.malformed("Yosys has no such flip-flop")),
        }
    }

    fn control(&mut self, word_port: &str, gate_port: &str) -> Result<Control> {
        if self.code.is_none() {
            return self.cell.control(word_port);
        }
        Ok(Control {
            active: self.letter('N', 'P')?,
            bit: self.cell.bit(gate_port)?,
        })
    }

    fn reset(&mut self, word_port: &str) -> Result<(Control, Vec<Bit>)> {
        let control = self.control(word_port, "R")?;
        let value = match self.code {
            Some(_) => vec![self.letter('0', '1')?.into()],
            None => (self.cell).field(&format!("{word_port}_VALUE"), 0, self.width)?,
        };
        Ok((control, value))
    }

    fn each_bit(&mut self, word_port: &str, gate_port: &str, value: Bit) -> Result<Force> {
        if self.code.is_some() {
            return Ok(Force::whole(
                self.control(word_port, gate_port)?,
                vec![value],
            ));
        }
        Ok(Force {
            when: self.cell.sized(word_port, self.width)?.to_vec(),
            active: self.cell.number(&format!("{word_port}_POLARITY"))? != 0,
            value: vec![value; self.width],
        })
    }
}
