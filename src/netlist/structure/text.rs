//! A structure as text: a line for each net, and one for each entry of a table.
//!
//! ```text
//! design counter
//! port name=clk width=1
//! n0:1 = clock c0
//! n1:1 = input 0
//! n2:4 = flop 0
//! n3:4 = const 1
//! n4:4 = add n2 n3
//! clock name=clk level=n0
//! input wire=up;;n1;0:0 kind=port
//! flop name=count part=count origin=user trigger=+c0 output=n2 data=n4 enable=n1 initial=0/f
//! ```
//!
//! An empty field is left out. Values of words are hexadecimal, and names escape their marks with `%`.
//! Printing and parsing come from one list of each record's fields, so neither can forget one.

use super::*;
use crate::base::error::ErrorKind;
use crate::netlist::{Binary, ClockPort, Driver, Port, Table};
use num_bigint::BigUint;
use std::fmt;
use std::sync::Arc;

/// A value that prints as one word.
trait Field: Sized {
    fn print(&self) -> String;
    fn parse(text: &str) -> Option<Self>;
}

/// A line of `key=value` words.
trait Record: Sized {
    fn fields(&self) -> Vec<(&'static str, String)>;
    fn from_fields<'t>(field: impl FnMut(&str) -> &'t str) -> Option<Self>;
}

macro_rules! fields {
    ($($type:ty: |$value:pat_param| $print:expr, |$text:ident| $parse:expr;)*) => {$(
        impl Field for $type {
            fn print(&self) -> String {
                let $value = self;
                $print
            }

            fn parse($text: &str) -> Option<Self> {
                $parse
            }
        }
    )*};
}

macro_rules! keywords {
    ($($type:ty { $($variant:ident $word:literal),* })*) => {$(fields! {
        $type: |value| match value { $(Self::$variant => $word),* }.to_owned(),
            |text| match text { $($word => Some(Self::$variant),)* _ => None };
    })*};
}

/// Within another record, a record is its values with `;` between.
macro_rules! records {
    ($($type:ident { $($field:ident),* })*) => {$(
        impl Record for $type {
            fn fields(&self) -> Vec<(&'static str, String)> {
                let Self { $($field),* } = self;
                vec![$((stringify!($field), $field.print())),*]
            }

            fn from_fields<'t>(mut field: impl FnMut(&str) -> &'t str) -> Option<Self> {
                Some(Self { $($field: Field::parse(field(stringify!($field)))?),* })
            }
        }

        fields! {
            $type: |record| join(record.fields().into_iter().map(|field| field.1), ";"), |text| {
                let mut values = text.split(';');
                Self::from_fields(|_| values.next().unwrap_or_default())
            };
        }
    )*};
}

records! {
    ClockPort { name, width }
    Clock { name, place, level, carriers }
    Wire { name, place, net, range }
    Input { wire, kind }
    Flop {
        name, part, place, origin, attributes, ideal, is_latch, trigger, output, data, enable,
        sync_reset, async_loads, initial
    }
    Memory { name, place, width, size, first_index, writes, initial }
    WritePort { trigger, address, data, enables }
    BlackBox { name, module, place, inputs }
    Statement { flavor, name, place, trigger, initial, enabled, holds }
    ClockTiming { clock, source, source_ps, period, rise }
    HeldBits { input, bits }
}

keywords! {
    Origin { User "user", FrontEnd "front-end", Model "model" }
    Flavor { Assert "assert", Assume "assume", Cover "cover" }
    Binary {
        And "and", Or "or", Xor "xor", Add "add", Sub "sub", Mul "mul", Equal "equal", Less "less",
        AtLeast "at-least"
    }
}

fields! {
    usize: |number| number.to_string(), |text| text.parse().ok();
    u64: |number| number.to_string(), |text| text.parse().ok();
    i64: |number| number.to_string(), |text| text.parse().ok();
    BigUint: |word| format!("{word:x}"), |text| BigUint::parse_bytes(text.as_bytes(), 16);
    bool: |&set| "1".repeat(set.into()), |text| matches!(text, "" | "1").then_some(text == "1");
    String: |name| name.bytes().map(escaped).collect(), |text| unescaped(text);
    Net: |net| format!("n{}", net.0), |text| text.strip_prefix('n')?.parse().ok().map(Net);
    ClockId: |id| format!("c{}", id.0), |text| text.strip_prefix('c')?.parse().ok().map(ClockId);
    InputId: |id| id.0.print(), |text| Field::parse(text).map(InputId);
    Trigger: |edge| format!("{}{}", if edge.falling { '-' } else { '+' }, edge.clock.print()), |text| {
        let clock = Field::parse(text.strip_prefix(['+', '-'])?)?;
        Some(Self { clock, falling: text.starts_with('-') })
    };
    Control: |on| format!("{}{}", if on.active_high { "" } else { "!" }, on.net.print()), |text| {
        let net = Field::parse(text.trim_start_matches('!'))?;
        Some(Self { net, active_high: !text.starts_with('!') })
    };
    Load: |load| (load.when, load.value).print(),
        |text| Field::parse(text).map(|(when, value)| Self { when, value });
    Initial: |Initial { value, known }| format!("{value:x}/{known:x}"), |text| {
        let (value, known) = text.split_once('/')?;
        Some(Self { value: Field::parse(value)?, known: Field::parse(known)? })
    };
    Place: |at| at.is_known().then(|| (at.file.clone(), u64::from(at.line))).print(), |text| {
        let (file, line) = <Option<(String, u64)>>::parse(text)?.unwrap_or_default();
        Some(Self::new(file, line.try_into().ok()?))
    };
    BTreeMap<String, String>: |map| Vec::from_iter(map.clone()).print(),
        |text| Vec::parse(text).map(Self::from_iter::<Vec<_>>);
    InputKind: |kind| match kind {
        Self::Port => "port".to_owned(),
        Self::Pad => "pad".to_owned(),
        Self::Free => "free".to_owned(),
        Self::BlackBox(id) => format!("box{}", id.0),
    }, |text| match text {
        "port" => Some(Self::Port),
        "pad" => Some(Self::Pad),
        "free" => Some(Self::Free),
        _ => Some(Self::BlackBox(BlackBoxId(text.strip_prefix("box")?.parse().ok()?))),
    };
}

impl<T: Field> Field for Option<T> {
    fn print(&self) -> String {
        self.as_ref().map(T::print).unwrap_or_default()
    }

    fn parse(text: &str) -> Option<Self> {
        if text.is_empty() {
            Some(None)
        } else {
            T::parse(text).map(Some)
        }
    }
}

impl<T: Field> Field for Vec<T> {
    fn print(&self) -> String {
        join(self.iter().map(T::print), ",")
    }

    fn parse(text: &str) -> Option<Self> {
        text.split_terminator(',').map(T::parse).collect()
    }
}

impl<A: Field, B: Field> Field for (A, B) {
    fn print(&self) -> String {
        format!("{}:{}", self.0.print(), self.1.print())
    }

    fn parse(text: &str) -> Option<Self> {
        let (first, second) = text.split_once(':')?;
        Some((A::parse(first)?, B::parse(second)?))
    }
}

fn join(words: impl Iterator<Item = String>, separator: &str) -> String {
    Vec::from_iter(words).join(separator)
}

fn escaped(byte: u8) -> String {
    match byte.is_ascii_graphic() && !b"%,:;".contains(&byte) {
        true => char::from(byte).into(),
        false => format!("%{byte:02x}"),
    }
}

fn unescaped(text: &str) -> Option<String> {
    let mut parts = text.split('%');
    let mut bytes = parts.next()?.as_bytes().to_vec();
    for part in parts {
        let (code, rest) = part.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(code, 16).ok()?);
        bytes.extend(rest.as_bytes());
    }
    String::from_utf8(bytes).ok()
}

fn write_table(f: &mut fmt::Formatter, keyword: &str, records: &[impl Record]) -> fmt::Result {
    records.iter().try_for_each(|record| {
        let fields = record
            .fields()
            .into_iter()
            .filter(|field| !field.1.is_empty());
        writeln!(
            f,
            "{keyword} {}",
            join(fields.map(|(key, value)| format!("{key}={value}")), " ")
        )
    })
}

/// `None` if a word is no field of the record.
fn record<T: Record>(words: &[&str]) -> Option<T> {
    let fields = words.iter().map(|word| word.split_once('='));
    let mut fields: BTreeMap<&str, &str> = fields.collect::<Option<_>>()?;
    T::from_fields(|key| fields.remove(key).unwrap_or_default()).filter(|_| fields.is_empty())
}

impl fmt::Display for Structure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            logic,
            sources: _,
            clocks,
            inputs,
            outputs,
            flops,
            memories,
            black_boxes,
            statements,
            sampled,
            wires,
            clock_timings,
            held_bits,
            obstacles,
            notes,
            reading: _,
        } = self;
        writeln!(f, "design {}", logic.name.print())?;
        write_table(f, "port", &logic.clocks)?;
        for (index, Driver { op, width, .. }) in logic.nets.iter().enumerate() {
            writeln!(f, "n{index}:{width} = {}", self.operator(op))?;
        }
        write_table(f, "clock", clocks)?;
        write_table(f, "input", inputs)?;
        write_table(f, "output", outputs)?;
        write_table(f, "flop", flops)?;
        write_table(f, "memory", memories)?;
        write_table(f, "box", black_boxes)?;
        write_table(f, "statement", statements)?;
        (sampled.iter()).try_for_each(|net| writeln!(f, "sampled {}", net.print()))?;
        write_table(f, "wire", wires)?;
        write_table(f, "timing", clock_timings)?;
        write_table(f, "held", held_bits)?;
        for obstacle in obstacles {
            let place = obstacle.diagnostics()[0].place.clone().unwrap_or_default();
            writeln!(f, "obstacle {}", (obstacle.to_string(), place).print())?;
        }
        notes
            .iter()
            .try_for_each(|note| writeln!(f, "note {}", note.print()))
    }
}

impl Structure {
    fn operator(&self, op: &Op) -> String {
        let name = match op {
            Op::Input(source) => match self.sources[*source] {
                Source::Input(id) => format!("input {}", id.0),
                Source::Clock(id) => format!("clock {}", id.print()),
                Source::Flop(id) => format!("flop {}", id.0),
                Source::PowerUp => "power-up".to_owned(),
                Source::AnyConstant => "any-constant".to_owned(),
                Source::Obstacle(id) => format!("obstacle {}", id.0),
            },
            Op::Constant(value) => format!("const {}", value.print()),
            Op::Alias(_) => "alias".to_owned(),
            Op::Not(_) => "not".to_owned(),
            Op::Binary(binary, ..) => binary.print(),
            Op::Select { .. } => "select".to_owned(),
            Op::Slice { low, .. } => format!("slice {low}"),
            Op::Concat(_) => "concat".to_owned(),
            Op::Repeat(_) => "repeat".to_owned(),
            Op::Lookup { table, .. } => format!("lookup {}", table.entries.print()),
            Op::Read { memory, .. } => format!("read {memory}"),
            Op::Random { .. } => "random".to_owned(),
            Op::Register(_) | Op::InstanceOutput { .. } => "misplaced".to_owned(),
        };
        join(
            [name]
                .into_iter()
                .chain(op.operands().iter().map(Net::print)),
            " ",
        )
    }

    /// The structure that prints as `text`. It may still fail [`faults`](Self::faults).
    #[cfg_attr(not(test), expect(dead_code, reason = "the tests of passes read it"))]
    pub fn parse(text: &str) -> Result<Self, Error> {
        let mut structure = Self::default();
        structure.logic.verbatim_names = true;
        for (number, line) in (1..).zip(text.lines()) {
            let words: Vec<&str> = line.split_whitespace().collect();
            let fault = || {
                Error::of(
                    ErrorKind::File,
                    format!("cannot read line {number}: {line}"),
                )
            };
            structure.parse_line(&words).ok_or_else(fault)?;
        }
        Ok(structure)
    }

    fn parse_line(&mut self, words: &[&str]) -> Option<()> {
        match *words {
            [] => {}
            [net, "=", ref operator @ ..] => {
                let (net, width): (Net, usize) = Field::parse(net)?;
                let op = self.parse_operator(operator, net, width)?;
                let label = None;
                (net.index() == self.logic.nets.len()).then_some(())?;
                self.logic.nets.push(Driver { op, width, label });
            }
            ["design", name] => self.logic.name = Field::parse(name)?,
            ["port", ref fields @ ..] => self.logic.clocks.push(record(fields)?),
            ["clock", ref fields @ ..] => self.clocks.push(record(fields)?),
            ["input", ref fields @ ..] => self.inputs.push(record(fields)?),
            ["output", ref fields @ ..] => self.outputs.push(record(fields)?),
            ["flop", ref fields @ ..] => self.flops.push(record(fields)?),
            ["memory", ref fields @ ..] => self.memories.push(record(fields)?),
            ["box", ref fields @ ..] => self.black_boxes.push(record(fields)?),
            ["statement", ref fields @ ..] => self.statements.push(record(fields)?),
            ["sampled", net] => self.sampled.push(Field::parse(net)?),
            ["wire", ref fields @ ..] => self.wires.push(record(fields)?),
            ["timing", ref fields @ ..] => self.clock_timings.push(record(fields)?),
            ["held", ref fields @ ..] => self.held_bits.push(record(fields)?),
            ["obstacle", reason] => {
                let (message, place): (String, Place) = Field::parse(reason)?;
                self.obstacles
                    .push(Error::of(ErrorKind::Design, message).at(&place));
            }
            ["note", note] => self.notes.push(Field::parse(note)?),
            _ => return None,
        }
        Some(())
    }

    fn parse_operator(&mut self, words: &[&str], own: Net, width: usize) -> Option<Op> {
        let (net, index) = (Net::parse, usize::parse);
        let mut source = |source| {
            let name = String::new();
            self.logic.inputs.push(Port { name, net: own });
            self.sources.push(source);
            Op::Input(self.sources.len() - 1)
        };
        Some(match *words {
            ["input", id] => source(Source::Input(Field::parse(id)?)),
            ["clock", id] => source(Source::Clock(Field::parse(id)?)),
            ["flop", id] => source(Source::Flop(FlopId(index(id)?))),
            ["power-up"] => source(Source::PowerUp),
            ["any-constant"] => source(Source::AnyConstant),
            ["obstacle", id] => source(Source::Obstacle(ObstacleId(index(id)?))),
            ["const", value] => Op::Constant(Arc::new(Field::parse(value)?)),
            ["alias", of] => Op::Alias(net(of)?),
            ["not", of] => Op::Not(net(of)?),
            ["repeat", of] => Op::Repeat(net(of)?),
            ["random", enable] => Op::Random {
                enable: net(enable)?,
                key: None,
            },
            ["concat", ref parts @ ..] => {
                Op::Concat(parts.iter().map(|at| net(at)).collect::<Option<_>>()?)
            }
            ["select", condition, when_set, when_clear] => Op::Select {
                condition: net(condition)?,
                when_set: net(when_set)?,
                when_clear: net(when_clear)?,
            },
            ["slice", low, of] => Op::Slice {
                of: net(of)?,
                low: index(low)?,
            },
            ["read", memory, address] => Op::Read {
                memory: index(memory)?,
                address: net(address)?,
            },
            ["lookup", entries, address] => Op::Lookup {
                table: Arc::new(Table {
                    name: String::new(),
                    doc: String::new(),
                    width,
                    entries: Field::parse(entries)?,
                }),
                address: net(address)?,
            },
            [binary, left, right] => Op::Binary(Field::parse(binary)?, net(left)?, net(right)?),
            _ => return None,
        })
    }
}
