//! Replays a trial's waveform in Icarus, which must then show the same values after every edge.

use crate::project::{Project, list};
use crate::support::{Toolset, attempt, log, succeed};
use std::fmt::Write;
use vcd::{Command, IdCode, ScopeItem, VarType};

/// The same design as Icarus reads it.
pub struct Reference<'r> {
    pub files: &'r [&'r str],
    /// Such as `top #(.WIDTH(3))`.
    pub module: &'r str,
    /// Statements that give `dut` its power-up state; then only the top's signals are compared.
    /// With `None`, Icarus takes that state from the waveform, and every signal is compared.
    pub power_up: Option<&'r str>,
    /// Where the standard leaves a result undefined, any value agrees with an `x`.
    pub allows_unknowns: bool,
}

struct Signal {
    name: String,
    width: u32,
    code: IdCode,
    is_register: bool,
}

/// A time, and the new value of each signal that changes then.
type Instant = (u64, Vec<(IdCode, String)>);

/// Runs one trial of `anyclock check` with these arguments and no tearing, and replays it.
#[track_caller]
pub fn assert_agreement(project: &Project, arguments: &str, reference: &Reference) {
    if let Err(log) = replay(project, arguments, reference) {
        panic!("{:?}, {arguments}: {log}", project.tools);
    }
}

pub fn replay(project: &Project, arguments: &str, reference: &Reference) -> Result<(), String> {
    let report = project.report(&format!("{arguments} --window 0 --vcd trial.vcd"));
    let names = |key: &str| -> Vec<&str> {
        let rows = list(&report[key]).iter();
        rows.filter_map(|row| row["name"].as_str()?.split('[').next())
            .collect()
    };
    let (mut signals, instants) = read_waveform(&project.read("trial.vcd"));
    signals.retain(|signal| reference.power_up.is_none() || !signal.name.contains(['.', '[']));
    let bench = Bench {
        reference,
        signals,
        clocks: names("clocks"),
        inputs: names("inputs"),
    };
    project.write("bench.sv", bench.text(&instants));
    let mut compile = project.tool(Toolset::New, "iverilog");
    compile.args([
        "-g2012",
        "-gno-assertions",
        "-s",
        "bench",
        "-o",
        "bench.vvp",
        "bench.sv",
    ]);
    succeed(compile.args(reference.files));
    let run = attempt(project.tool(Toolset::New, "vvp").args(["-n", "bench.vvp"]));
    match log(&run) {
        log if run.status.success()
            && log.contains(&format!("agreed {} times", instants.len())) =>
        {
            Ok(())
        }
        log => Err(log),
    }
}

fn read_waveform(text: &str) -> (Vec<Signal>, Vec<Instant>) {
    fn gather(items: &[ScopeItem], prefix: &str, signals: &mut Vec<Signal>) {
        for item in items {
            match item {
                ScopeItem::Scope(scope) => gather(
                    &scope.items,
                    &format!("{prefix}{}.", scope.identifier),
                    signals,
                ),
                ScopeItem::Var(var) => signals.push(Signal {
                    name: format!("{prefix}{}", var.reference),
                    width: var.size,
                    code: var.code,
                    is_register: var.var_type == VarType::Reg,
                }),
                _ => {}
            }
        }
    }
    let mut parser = vcd::Parser::new(text.as_bytes());
    let (mut signals, mut instants) = (Vec::new(), Vec::<Instant>::new());
    for item in parser.parse_header().unwrap().items {
        if let ScopeItem::Scope(top) = item {
            gather(&top.items, "", &mut signals);
        }
    }
    for command in parser.map(Result::unwrap) {
        let change = match command {
            Command::ChangeScalar(code, value) => (code, value.to_string()),
            Command::ChangeVector(code, value) => (code, value.to_string()),
            Command::Timestamp(time) => {
                instants.push((time, Vec::new()));
                continue;
            }
            _ => continue,
        };
        instants.last_mut().unwrap().1.push(change);
    }
    (signals, instants)
}

struct Bench<'b> {
    reference: &'b Reference<'b>,
    signals: Vec<Signal>,
    clocks: Vec<&'b str>,
    inputs: Vec<&'b str>,
}

impl Bench<'_> {
    /// Each signal's value in the waveform is the register `wN`. Those of ports drive the design.
    fn text(&self, instants: &[Instant]) -> String {
        let [mut declare, mut compare, mut last_checks] = [const { String::new() }; 3];
        let mut ports = Vec::new();
        for (at, Signal { name, width, .. }) in self.signals.iter().enumerate() {
            writeln!(declare, "reg [{}:0] w{at}; reg known{at} = 0;", width - 1).unwrap();
            let fail = format!(
                "$fatal(1, \"{name} is %b in Icarus and %b here at %0d ps\", dut.{name}, w{at}, ps);"
            );
            if self.is_driven(name) {
                ports.push(format!(".{name}(w{at})"));
            } else if self.reference.allows_unknowns {
                writeln!(compare, "if (|(dut.{name} ^ w{at})) {fail}").unwrap();
                writeln!(compare, "if (dut.{name} === w{at}) known{at} = 1;").unwrap();
                writeln!(last_checks, "if (!known{at}) {fail}").unwrap();
            } else {
                writeln!(compare, "if (dut.{name} !== w{at}) {fail}").unwrap();
            }
        }
        let mut run = self.power_up(&instants[0].1);
        for (time, changes) in &instants[1..] {
            // Inputs change as registers do, after the edge has been taken.
            let (clocks, others) = (
                self.assign(changes, true, "="),
                self.assign(changes, false, "<="),
            );
            writeln!(run, "#1 compare; ps = {time}; {clocks}{others}").unwrap();
        }
        format!(
            "module bench;\n{declare}longint ps = 0; integer count = 0;\n{} dut ({});\n\
             task compare; begin\n{compare}count = count + 1; end endtask\n\
             initial begin\n{run}#1 compare;\n{last_checks}$display(\"agreed %0d times\", count);\nend\nendmodule\n",
            self.reference.module,
            ports.join(", ")
        )
    }

    fn is_driven(&self, name: &str) -> bool {
        self.clocks.contains(&name) || self.inputs.contains(&name)
    }

    fn assign(&self, changes: &[(IdCode, String)], clocks: bool, operator: &str) -> String {
        let mut text = String::new();
        for (at, signal) in self.signals.iter().enumerate() {
            let change = changes.iter().find(|change| change.0 == signal.code);
            if let Some((_, value)) =
                change.filter(|_| self.clocks.contains(&&*signal.name) == clocks)
            {
                write!(text, "w{at} {operator} {}'b{value}; ", signal.width).unwrap();
            }
        }
        text
    }

    /// A clock that leaves `x` makes an edge, so the state is set after the clocks are.
    fn power_up(&self, values: &[(IdCode, String)]) -> String {
        let (clocks, others) = (
            self.assign(values, true, "="),
            self.assign(values, false, "="),
        );
        if let Some(statements) = self.reference.power_up {
            return format!("#1 {clocks}\n#1 {statements}\n#1 {others}\n");
        }
        let [mut initial_values, mut forces, mut releases] = [const { String::new() }; 3];
        for (
            at,
            Signal {
                name,
                is_register,
                code,
                ..
            },
        ) in self.signals.iter().enumerate()
        {
            if self.is_driven(name) {
                continue;
            }
            if *is_register || name.ends_with(']') {
                writeln!(initial_values, "if (|(dut.{name} ^ w{at})) $fatal(1, \"{name} starts at %b in Icarus\", dut.{name});").unwrap();
            }
            // Once it is released, a register keeps its value and a wire does not.
            if *is_register || name.ends_with(']') {
                writeln!(forces, "dut.{name} = w{at};").unwrap();
            } else if !(self.signals.iter()).any(|other| other.is_register && other.code == *code) {
                writeln!(forces, "force dut.{name} = w{at};").unwrap();
                writeln!(releases, "release dut.{name};").unwrap();
            }
        }
        format!("#1 {others}\n#1 {initial_values}{clocks}\n#1 {forces}#1 {releases}")
    }
}
