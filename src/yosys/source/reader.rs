//! Reads a design: a JSON netlist by itself, and Verilog through Yosys.

use super::checks::{Kind, complains, complaint_before, kind_of};
use super::design::Design;
use super::elaborate::elaborate;
use super::ledger::Ledger;
use super::load::{Project, Sources, View, text_of, translate_vhdl};
use super::parameters::overrides;
use super::request::Reader;
use super::syntax::Node;
use super::usage::{controls_assertions, ends_simulation};
use crate::base::diagnostic::Diagnostics;
use crate::base::error::{Error, ErrorKind, Result, refuse};
use crate::base::text::{name_list, shortened};
use crate::netlist::structure::{Account, Fate, is_promise};
use crate::yosys::import::cell::Span;
use crate::yosys::import::parts::{Parts, only_top};
use crate::yosys::import::statement::{Flavor, is_statement};
use crate::yosys::json::Netlist;
use crate::yosys::run::Yosys;
use std::path::PathBuf;
use sv_syntax::SyntaxKind::{AssertStmt, ConcurrentAssert, ExprStmt, FunctionDecl, TaskDecl};

/// The parser and the printer recurse once for each `else if` and each operator of a chain.
const STACK_BYTES: usize = 256 << 20;
/// Places that a note lists.
const MOST_PLACES: usize = 8;
const HIDDEN: &str = "it is hidden from synthesis, and all such code is left out; a note says why";

pub(crate) fn read(reader: Reader) -> Result<Parts> {
    let mut project = Project::new(reader)?;
    translate_vhdl(&mut project)?;
    let texts = Diagnostics::all(project.files.iter().map(|file| text_of(file)))?;
    let is_netlist = |(file, text): (&PathBuf, &String)| {
        file.extension()
            .is_some_and(|e| e.eq_ignore_ascii_case("json"))
            || text.trim_start().starts_with('{')
    };
    match (
        project.files.iter().zip(&texts).position(is_netlist),
        &texts[..],
    ) {
        (_, []) if project.translated.is_empty() => {
            refuse!("there is nothing to check; name the design's Verilog files")
        }
        (None, _) => std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            let thread = thread.spawn_scoped(scope, || from_verilog(reader, &project));
            let thread = thread.map_err(|cause| {
                Error::new(format!("cannot start a thread: {cause}; free some memory"))
            })?;
            thread
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        }),
        (Some(_), [text]) if project.defines.is_empty() && project.parameters.is_empty() => {
            from_json(
                text,
                &project.files[0].display().to_string(),
                project.top.as_deref(),
            )
        }
        (Some(netlist), _) => refuse!(
            "{} is a netlist, which is already elaborated; give it alone, without other files, \
             --define or --parameter",
            project.files[netlist].display()
        ),
    }
}

fn from_json(text: &str, file: &str, top: Option<&str>) -> Result<Parts> {
    let mut netlist = Netlist::parse(text, file)?;
    // Before `$check`, a statement's span began where the one before it ended.
    let cells = netlist
        .modules
        .values_mut()
        .flat_map(|module| module.cells.values_mut());
    for cell in cells.filter(|cell| is_statement(&cell.kind) && cell.kind != "$check") {
        let span = Span::of(&cell.attributes);
        Span::set(&mut cell.attributes, &span.place.file, span.last_line);
    }
    let top = top.map_or_else(|| only_top(&netlist), Ok)?;
    Parts::new(&netlist, top, top)
}

struct VerilogReader<'r> {
    reader: Reader<'r>,
    project: &'r Project,
    yosys: Yosys,
}

fn from_verilog(reader: Reader, project: &Project) -> Result<Parts> {
    let reader = VerilogReader {
        reader,
        project,
        yosys: Yosys::find(reader.yosys)?,
    };
    let (mut view, mut notes) = (View::default(), Vec::new());
    let (sources, mut read) = reader.as_a_simulator_would(&mut view)?;
    let has_assertions = |parts: &Parts| {
        parts.checks.iter().any(|check| {
            check.flavor == Flavor::Assert && !check.initial && !is_promise(&check.name)
        }) || parts
            .reading
            .accounts
            .iter()
            .any(|account| account.kind == "assert" && matches!(account.fate, Fate::Unread(_)))
    };
    let asks = |name: &str| sources.conditions.asked.contains(name) && !project.defines(name);
    let mut hiding = sources.conditions.hiding_checks.clone();
    hiding.retain(|condition| !condition.ends_with(" FORMAL"));
    let for_yosys = hiding.contains("`ifdef YOSYS");
    if (asks("FORMAL") || for_yosys) && reader.reader.needs_assertions && !has_assertions(&read) {
        // By a common convention, rules for inputs are assumed only if a macro names the top module.
        let wanted = ["FORMAL".to_owned(), read.name.to_uppercase()]
            .into_iter()
            .filter(|name| asks(name));
        let wanted: Vec<String> = wanted
            .chain(for_yosys.then(|| "YOSYS".to_owned()))
            .collect();
        view.defined.extend(wanted.clone());
        match reader.load(&view).and_then(|sources| reader.read(&sources)) {
            Ok(parts)
                if parts.checks.is_empty() && parts.reading.accounts == read.reading.accounts => {}
            Ok(formal) => {
                let plain = std::mem::replace(&mut read, formal);
                read.reading
                    .accounts
                    .extend(plain.reading.accounts.into_iter().filter(|account| {
                        view.for_synthesis && matches!(account.fate, Fate::Unread(_))
                    }));
                hiding.retain(|condition| {
                    wanted
                        .iter()
                        .all(|name| *condition != format!("`ifdef {name}"))
                });
                notes.push(format!(
                    "there is no assertion outside `ifdef {}, so this run defines {}",
                    wanted[0],
                    name_list(&wanted)
                ));
            }
            Err(error) if error.kind() == ErrorKind::Design => {
                notes.push(format!(
                    "`ifdef {} blocks are left out, because with them: {}",
                    wanted[0],
                    error.diagnostics()[0]
                ));
            }
            Err(error) => return Err(error),
        }
    } else if asks("FORMAL") {
        notes.push("`ifdef FORMAL blocks are left out; -D FORMAL reads them".to_owned());
    }
    if !hiding.is_empty() && !view.for_synthesis {
        notes.push(format!(
            "with these macros, no simulator would see the checks behind {}",
            name_list(hiding)
        ));
    }
    if !project.translated.is_empty() {
        notes.push("the VHDL is run as hardware: a value out of its range or an index out of bounds fails no trial, and is_x is false".to_owned());
    }
    if !project.ignored.is_empty() {
        notes.push(format!(
            "these options in the file lists are ignored: {}",
            name_list(&project.ignored)
        ));
    }
    read.notes.extend(notes);
    Ok(read)
}

/// Notes on the system tasks that are ignored, and that a user may expect to affect the verdict.
fn notes_on_tasks(design: &Design) -> Vec<String> {
    let tasks = design
        .nodes()
        .filter(|node| node.kind() == ExprStmt && node.keyword().starts_with('$'));
    let tasks: Vec<Node> = tasks.collect();
    let ends = tasks.iter().filter(|task| ends_simulation(task.keyword()));
    let heeded: Vec<Node> = ends.filter_map(|&end| complaint_before(end)).collect();
    let is_idle = |task: Node| {
        complains(task)
            && !heeded.contains(&task)
            && kind_of(task).is_none()
            && task.enclosing(&[AssertStmt, ConcurrentAssert]).is_none()
    };
    let note = |text: &str, test: &dyn Fn(Node) -> bool| {
        let places = tasks
            .iter()
            .filter(|&&task| test(task))
            .map(|task| task.place());
        Some(format!("{text}: {}", shortened(places, MOST_PLACES, ", ")?))
    };
    let notes = [
        note(
            "a message fails no trial unless it is an $error, or a $finish follows it",
            &is_idle,
        ),
        note(
            "assertions are judged whenever the first reset is over, whatever turns them off",
            &|task| controls_assertions(task.keyword()),
        ),
    ];
    notes.into_iter().flatten().collect()
}

impl VerilogReader<'_> {
    fn load(&self, view: &View) -> Result<Sources> {
        Sources::load(self.project, view, self.yosys.share().as_deref())
    }

    fn read(&self, sources: &Sources) -> Result<Parts> {
        let design = Design::new(
            sources,
            self.project.top.as_deref(),
            self.reader.resets_are_long,
        )?;
        let overrides = overrides(&design, &self.project.parameters)?;
        let elaborated = elaborate(&design, &overrides, &self.yosys, &self.reader)?;
        let mut parts = Parts::new(&elaborated.netlist, design.top.name(), design.top.name())?;
        parts.notes.extend(elaborated.notes);
        parts.notes.extend(notes_on_tasks(&design));
        parts.reading.front_end = Some(elaborated.front_end.command());
        parts.reading.accounts.splice(..0, elaborated.accounts);
        (parts.reading.accounts).extend_from_slice(&self.project.unread);
        Ok(parts)
    }

    /// Where the code for simulation cannot be read or taken out piece by piece, the design is read
    /// as synthesis would read it, and `view` says so. The checks that this loses are unread.
    fn as_a_simulator_would(&self, view: &mut View) -> Result<(Sources, Parts)> {
        let (sources, error) = match self.load(view) {
            Ok(sources) => match self.read(&sources) {
                Ok(read) => return Ok((sources, read)),
                Err(error)
                    if sources
                        .provenance
                        .iter()
                        .all(|token| !token.simulation_only) =>
                {
                    return Err(error);
                }
                Err(error) => (Some(sources), error),
            },
            Err(error) => (None, error),
        };
        if matches!(
            error.kind(),
            ErrorKind::Interrupted | ErrorKind::Tool | ErrorKind::File
        ) {
            return Err(error);
        }
        *view = View {
            defined: vec!["SYNTHESIS".to_owned()],
            for_synthesis: true,
        };
        let for_synthesis = self.load(view)?;
        let mut parts = self.read(&for_synthesis)?;
        let reading = &mut parts.reading;
        let first = &error.diagnostics()[0];
        let reason = format!(
            "it is hidden from synthesis, and all such code is left out, because with it: {first}"
        );
        parts.notes.push(format!(
            "what is hidden from synthesis is left out, because with it: {first}"
        ));
        match sources {
            Some(sources) => {
                let design = Design::new(&sources, Some(&parts.name), self.reader.resets_are_long)?;
                let ledger = Ledger::new(&design);
                let checks = (ledger.entries.iter()).filter(|entry| entry.kind != Kind::Code);
                // A routine that seems ruled out may have lost its only callers.
                let called = checks.clone().filter(|entry| {
                    entry.node.enclosing(&[FunctionDecl, TaskDecl]).is_some()
                        && !ledger.is_never_called(entry)
                });
                let called = Vec::from_iter(called.map(|entry| entry.account(Fate::RuledOut)));
                reading.accounts.retain(|account| !called.contains(account));
                let lost = checks.map(|entry| entry.account(Fate::Unread(HIDDEN.to_owned())));
                let (kept, unused): (Vec<_>, Vec<_>) = reading
                    .accounts
                    .drain(..)
                    .partition(|account| !matches!(account.fate, Fate::Unused(_)));
                let is_in = |list: &[Account], account: &Account| {
                    list.iter()
                        .any(|other| (&other.place, &other.kind) == (&account.place, &account.kind))
                };
                let lost: Vec<Account> = lost.filter(|account| !is_in(&kept, account)).collect();
                let unused: Vec<Account> = unused
                    .into_iter()
                    .filter(|account| !is_in(&lost, account))
                    .collect();
                reading.accounts = [kept, lost, unused].concat();
            }
            None => reading.accounts.push(Account::unread_code(
                first.place.clone().unwrap_or_default(),
                reason,
            )),
        }
        Ok((for_synthesis, parts))
    }
}
