//! One simulated trial as a Verilog testbench, which checks every register after every edge.

use super::dut::{DUT, DutPorts, DutSignal, RegisterNames, comparison, preamble};
use crate::base::error::{Error, Result, refuse};
use crate::base::files::BANNER;
use crate::base::text::fill;
use crate::netlist::verilog::{comment, literal, statement};
use crate::netlist::{ClockId, Net};
use crate::sim::{Destination, Instant, Trace};
use num_bigint::BigUint;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// Simulators take minutes to compile a file of this size.
const MOST_BYTES: usize = 1 << 28;
const CONTEXT: (&str, &str) = ("at %0d ps", "$time / 10");

/// What the header and the last line say about the trial.
pub(crate) struct Account {
    pub name: String,
    /// Shell commands that write the design and run the testbench.
    pub commands: Vec<String>,
    /// Why the trial failed, if it did.
    pub fault: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum TracedRole {
    Input,
    Output,
    Register(ClockId),
}

/// Something that the testbench follows. Its place in the list is its number in the Verilog.
struct Followed {
    signal: DutSignal,
    net: Net,
    kind: TracedRole,
}

pub(crate) fn replay(trace: &Trace, account: &Account) -> Result<String> {
    let top = &trace.design.flat.scopes[trace.subject].module;
    let (ports, name) = (DutPorts::of(top), &account.name);
    let followed = followed(trace, &ports);
    let mut log = Log::new(trace, &followed);
    trace.try_run(trace.shown_until, &|_, _| true, |instant| {
        log.record(instant)
    })?;

    let numbered = || followed.iter().enumerate();
    let forces = numbered()
        .filter(|(_, one)| one.kind != TracedRole::Output)
        .map(|(number, one)| {
            format!(
                "      {number}: {} = value[{}:0];\n",
                one.signal.name,
                one.signal.width - 1
            )
        });
    let mut by_clock = vec![String::new(); trace.clocks.len()];
    let mut output_comparisons = String::new();
    for (number, Followed { signal, kind, .. }) in numbered() {
        let text = match kind {
            TracedRole::Input => continue,
            TracedRole::Output => &mut output_comparisons,
            TracedRole::Register(clock) => &mut by_clock[clock.0],
        };
        *text += &comparison(
            signal,
            &format!("expected[{number}][{}:0]", signal.width - 1),
            "",
            CONTEXT,
        );
    }
    let clocks = || 0..top.clock_count();
    let (verdict, conclusion) = match &account.fault {
        Some(fault) => (
            format!("The trial fails, and so does this testbench: {fault}."),
            format!("    $fatal(1, \"FAIL: %s\", {fault:?});\n"),
        ),
        None => (
            "The trial passes.".into(),
            "    $display(\"PASS\");\n    $finish(0);\n".into(),
        ),
    };
    let holes = [
        ("banner", BANNER.to_owned()),
        ("name", name.clone()),
        ("verdict", comment("//", &verdict)),
        (
            "commands",
            account
                .commands
                .iter()
                .map(|command| shell_comment(command))
                .collect(),
        ),
        ("preamble", preamble("100fs", false)),
        ("event_count", log.count.to_string()),
        ("value_bits", log.value_bits.to_string()),
        ("signal_count", followed.len().to_string()),
        ("clock_declarations", clock_declarations(clocks().len())),
        ("dut", ports.instance(name)),
        (
            "clock_processes",
            clocks()
                .map(|clock| clock_process(trace, clock, &by_clock[clock]))
                .collect(),
        ),
        ("forces", forces.collect()),
        ("output_comparisons", output_comparisons),
        ("end", trace.shown_until.min(trace.setup.end).to_string()),
        ("trial", trace.trial.to_string()),
        ("torn", log.torn.to_string()),
        ("conclusion", conclusion),
        ("events", log.text),
    ];
    Ok(fill(include_str!("templates/replay.v.in"), &holes))
}

fn followed(trace: &Trace, ports: &DutPorts) -> Vec<Followed> {
    let scopes = &trace.design.flat.scopes;
    let subject = &scopes[trace.subject];
    let mut list = Vec::new();
    for (signals, ports, kind) in [
        (&ports.inputs, &subject.module.inputs, TracedRole::Input),
        (&ports.outputs, &subject.module.outputs, TracedRole::Output),
    ] {
        list.extend(signals.iter().zip(ports).map(|(signal, port)| Followed {
            signal: signal.clone(),
            net: subject.nets[port.net.index()],
            kind,
        }));
    }
    let mut names = RegisterNames::default();
    let mut pending = vec![(DUT.to_owned(), subject)];
    while let Some((path, scope)) = pending.pop() {
        let registers = &trace.design.logic().registers[scope.first_register..];
        let signals = names.under(&path, &scope.module).into_iter();
        list.extend(signals.zip(registers).map(|(signal, register)| Followed {
            signal,
            net: register.value,
            kind: TracedRole::Register(register.trigger.clock),
        }));
        let children = scopes[scope.children.clone()].iter().rev();
        pending.extend(children.map(|child| (format!("{path}.{}", child.name), child)));
    }
    list
}

/// The table of events, as it grows.
struct Log<'t> {
    trace: &'t Trace,
    followed: &'t [Followed],
    /// An output and a register can be one net.
    numbers: FxHashMap<Net, Vec<usize>>,
    value_bits: usize,
    text: String,
    count: usize,
    torn: usize,
}

impl<'t> Log<'t> {
    fn new(trace: &'t Trace, followed: &'t [Followed]) -> Self {
        let mut numbers: FxHashMap<Net, Vec<usize>> = FxHashMap::default();
        for (number, one) in followed.iter().enumerate() {
            numbers.entry(one.net).or_default().push(number);
        }
        let value_bits = followed
            .iter()
            .map(|one| one.signal.width)
            .max()
            .unwrap_or(1);
        Self {
            trace,
            followed,
            numbers,
            value_bits,
            text: String::new(),
            count: 0,
            torn: 0,
        }
    }

    fn record(&mut self, instant: &Instant) -> Result<()> {
        if self.trace.progress.is_stopped() {
            return Err(Error::new("interrupted, so no testbench was written"));
        }
        let design = &self.trace.design;
        let torn_reads = instant
            .edges
            .torn
            .iter()
            .filter(|read| read.taken != read.ideal);
        let torn: BTreeSet<Net> = torn_reads
            .filter_map(|read| match design.crossings[read.crossing] {
                Destination::Register(index) => Some(design.logic().registers[index].value),
                Destination::Write { .. } => None,
            })
            .collect();
        let changed: BTreeSet<usize> = if self.count == 0 {
            (0..self.followed.len()).collect()
        } else {
            let nets = instant.state.touched().iter().chain(&torn);
            nets.filter_map(|net| self.numbers.get(net))
                .flatten()
                .copied()
                .collect()
        };
        for number in changed {
            let Followed { net, kind, .. } = self.followed[number];
            let is_torn = matches!(kind, TracedRole::Register(_)) && torn.contains(&net);
            // Without an edge, only the power-up or an upset can have changed a register.
            let forced = is_torn
                || kind == TracedRole::Input
                || (kind != TracedRole::Output && instant.triggers.is_empty());
            self.torn += usize::from(is_torn);
            self.push(instant.time, forced, number, instant.state.value(net));
        }
        if self.text.len() > MOST_BYTES {
            refuse!(
                "the testbench for trial {} would pass the limit of {} MiB; export a narrower \
                 circuit, or write a waveform instead",
                self.trace.trial,
                MOST_BYTES >> 20
            );
        }
        Ok(())
    }

    fn push(&mut self, time: u64, forced: bool, number: usize, value: &BigUint) {
        self.text += &statement(&format!(
            "    events[{}] = {{64'd{time}, 1'b{}, 32'd{number}, {}}};",
            self.count,
            u8::from(forced),
            literal(value, self.value_bits)
        ));
        self.count += 1;
    }
}

/// A scalar for each clock, since Verilator can miss the edges of separately written bits.
fn clock_declarations(count: usize) -> String {
    let one =
        |clock| format!("  reg clock_{clock} = 1'b0;\n  assign clocks[{clock}] = clock_{clock};\n");
    let vector = count
        .checked_sub(1)
        .map(|last| format!("  wire [{last}:0] clocks;\n"));
    vector.into_iter().chain((0..count).map(one)).collect()
}

fn clock_process(trace: &Trace, clock: usize, comparisons: &str) -> String {
    let schedule = trace.clocks[clock];
    let pause = trace.setup.disturbance.as_deref().and_then(|disturbance| {
        let (_, until) = disturbance
            .pause
            .filter(|pause| pause.0 == ClockId(clock))?;
        Some(format!(
            "$time <= 64'd{}0 || $time > 64'd{until}0",
            disturbance.time
        ))
    });
    let (level, first, half) = (
        pause.unwrap_or("1'b1".into()),
        10 * schedule.first_rise,
        5 * schedule.period,
    );
    format!(
        "  initial begin\n    #(64'd{first});\n    forever begin\n      clock_{clock} = {level};\n      \
         #5;\n{comparisons}      #(64'd{}) clock_{clock} = 1'b0;\n      #(64'd{half});\n    end\n  end\n\n",
        half - 5
    )
}

/// The prompt keeps Verilator from reading a line that starts with its name as a directive.
fn shell_comment(command: &str) -> String {
    format!("//   $ {}\n", command.replace(char::is_control, "?"))
}
