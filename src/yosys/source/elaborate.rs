//! Has Yosys elaborate a design, in a temporary folder.
//!
//! No path or value of the user's is ever part of a script. No pass is run that could merge or drop
//! a register.

use super::checks::Kind;
use super::complaint::Complaint;
use super::data_files::DataFiles;
use super::design::Design;
use super::ledger::Ledger;
use super::load::Role;
use super::misreadings::{hides_a_driver, misreadings, narrow_connections};
use super::parameters::Overrides;
use super::print::{FREE, Printed, print};
use super::repair::repair;
use super::request::{FrontEnd, Reader};
use super::text::{Layout, Text};
use crate::base::diagnostic::Diagnostics;
use crate::base::error::{Error, ErrorKind, Result, refuse};
use crate::netlist::structure::{Account, Fate};
use crate::yosys::import::flatten::{CONTESTED, REGISTER};
use crate::yosys::json::Netlist;
use crate::yosys::run::{Ending, Script, Yosys, output};
use std::cell::Cell;

const SLANG_OPTIONS: &str = "-j 1 --single-unit --allow-use-before-declare --relax-enum-conversions \
    --relax-string-conversions --allow-toplevel-iface-ports --timescale 1ns/1ps \
    --ignore-timing --no-synthesis-define --unroll-limit 100000 --error-limit 0 -Wnone";

const DROPPED: &str =
    "Yosys dropped it, although no parameter rules it out; move it into a module that has logic";

pub(super) struct Elaborated {
    pub netlist: Netlist,
    pub front_end: FrontEnd,
    pub accounts: Vec<Account>,
    pub notes: Vec<String>,
}

struct Session<'e, 's> {
    design: &'e Design<'s>,
    overrides: &'e Overrides,
    yosys: &'e Yosys,
    data_files: DataFiles,
    infers_roms: bool,
    /// `None` until it has been tried.
    has_slang: Cell<Option<bool>>,
    /// A constant was found to hide a driver that the sources did not show.
    buffers_every_net: Cell<bool>,
}

/// The netlist, or what Yosys said against the design.
type Attempt = std::result::Result<Elaborated, Vec<Complaint>>;

/// `read_slang` is used where Yosys has it, unless `read_verilog` reads all of the design as it is:
/// a trial depends on the front end, and stored replay commands name none.
pub(super) fn elaborate(
    design: &Design,
    overrides: &Overrides,
    yosys: &Yosys,
    reader: &Reader,
) -> Result<Elaborated> {
    let chosen = reader.front_end;
    let scratch =
        tempfile::tempdir().map_err(|cause| Error::writing(&std::env::temp_dir(), &cause))?;
    let top = design.top.name();
    if top.contains([';', '#', '"', '\\']) || top.starts_with(['-', '$']) {
        refuse!(Design: "Yosys cannot be told of a top module named {top}; rename it");
    }
    let data_files = DataFiles::new(design, scratch.path())?;
    let session = Session {
        design,
        overrides,
        yosys,
        data_files,
        infers_roms: reader.infers_roms,
        has_slang: Cell::new(None),
        buffers_every_net: Cell::new(false),
    };
    let ledger = Ledger::new(design);
    if chosen == Some(FrontEnd::Slang) {
        return session.persist(ledger, FrontEnd::Slang);
    }
    // Only an interruption stops the search: one front end may crash where the other does not.
    let go_on = |error: Error| {
        if error.kind() == ErrorKind::Interrupted {
            Err(error)
        } else {
            Ok(error)
        }
    };
    let as_written =
        || match session.attempt(&mut ledger.clone(), FrontEnd::Verilog, Layout::AsWritten) {
            Ok(attempt) => Ok(attempt.ok()),
            Err(error) => go_on(error).map(|_| None),
        };
    let is_plain = chosen.is_some()
        || !design.needs_slang()
            && session
                .print(&mut ledger.clone(), FrontEnd::Verilog, Layout::AsWritten)
                .is_ok_and(|printed| printed.monitors.is_empty());
    if is_plain && let Some(elaborated) = as_written()? {
        return Ok(elaborated);
    }
    let against_slang = match chosen
        .is_none()
        .then(|| session.persist(ledger.clone(), FrontEnd::Slang))
    {
        Some(Ok(elaborated)) => return Ok(elaborated),
        Some(Err(error)) => Some(go_on(error)?).filter(|_| session.has_slang.get() != Some(false)),
        None => None,
    };
    let found = if is_plain { None } else { as_written()? };
    match (
        found.map_or_else(|| session.persist(ledger.clone(), FrontEnd::Verilog), Ok),
        against_slang,
    ) {
        (Ok(mut elaborated), Some(error)) => {
            let first = &error.diagnostics()[0];
            elaborated.notes.push(format!(
                "read_verilog is used, because with read_slang: {first}"
            ));
            Ok(elaborated)
        }
        (Err(other), Some(error)) => go_on(other).and(Err(error)),
        (outcome, None) => outcome,
    }
}

impl<'s> Session<'_, 's> {
    /// Runs Yosys again and again, each time without the checks that it has rejected.
    fn persist(&self, mut ledger: Ledger<'_, 's>, front_end: FrontEnd) -> Result<Elaborated> {
        let layout = if front_end == FrontEnd::Slang {
            Layout::AsWritten
        } else {
            Layout::Spread
        };
        if front_end == FrontEnd::Slang {
            ledger.add_backwards_ports();
        }
        let given_up = |ledger: &Ledger| {
            ledger.rejected.len()
                + ledger
                    .entries
                    .iter()
                    .filter(|entry| entry.unread.is_some())
                    .count()
        };
        loop {
            let complaints = match self.attempt(&mut ledger, front_end, layout)? {
                Ok(elaborated) => return Ok(elaborated),
                Err(complaints) => complaints,
            };
            let (before, mut fatal, mut all) = (
                given_up(&ledger),
                Diagnostics::default(),
                Diagnostics::default(),
            );
            for complaint in complaints {
                let explained = complaint.explained(front_end, self.has_slang.get() != Some(false));
                let error = complaint.error(&self.design.sources.syntax, &explained);
                if !complaint
                    .token
                    .is_some_and(|token| ledger.give_up(token, &explained))
                {
                    fatal.report(error.clone());
                }
                all.report(error);
            }
            fatal.finish()?;
            if given_up(&ledger) == before {
                all.finish()?;
            }
        }
    }

    fn print(
        &self,
        ledger: &mut Ledger<'_, 's>,
        front_end: FrontEnd,
        layout: Layout,
    ) -> Result<Printed> {
        print(
            ledger,
            (front_end, layout),
            self.overrides,
            &self.data_files,
        )
    }

    fn attempt(
        &self,
        ledger: &mut Ledger<'_, 's>,
        front_end: FrontEnd,
        layout: Layout,
    ) -> Result<Attempt> {
        let (syntax, folder) = (&self.design.sources.syntax, &self.data_files.work);
        if front_end == FrontEnd::Verilog {
            let misread = misreadings(ledger, self.yosys)?;
            if !misread.is_empty() {
                return Ok(Err(misread));
            }
        }
        let printed = self.print(ledger, front_end, layout)?;
        let text = Text::new(syntax, &printed.pieces, layout);
        let source = folder.join("anyclock_design.sv");
        std::fs::write(&source, &text.verilog).map_err(|cause| Error::writing(&source, &cause))?;
        let log = match self.run(front_end, &text, &printed)? {
            Ok(log) => log,
            Err(complaints) => return Ok(Err(complaints)),
        };
        let invented = Complaint::invented_wires(&log, &text, syntax);
        if !invented.is_empty() {
            return Ok(Err(invented));
        }
        if ledger.widened.is_empty() {
            ledger.widened.extend(narrow_connections(self.design, &log));
            if !ledger.widened.is_empty() {
                return self.attempt(ledger, front_end, layout);
            }
        }
        let mut netlist =
            Netlist::parse(&output(folder, "anyclock_netlist.json")?, "Yosys's output")?;
        if front_end == FrontEnd::Verilog
            && !self.buffers_every_net.get()
            && hides_a_driver(self.design, &netlist, &text)
        {
            self.buffers_every_net.set(true);
            return self.attempt(ledger, front_end, layout);
        }
        let found = repair(&mut netlist, ledger, &printed, &text, front_end);
        let certain = self.design.certain_units();
        let entries = ledger
            .entries
            .iter()
            .enumerate()
            .filter_map(|(index, entry)| {
                let is_elaborated = found.elaborated.contains(&index)
                    || entry.unread.is_some() && !printed.marked.contains(&index);
                let fate = match &entry.unread {
                    Some(reason) if is_elaborated && !ledger.is_never_called(entry) => {
                        Fate::Unread(reason.clone())
                    }
                    None if is_elaborated => Fate::Read,
                    _ if entry.kind == Kind::Code
                        || self.design.sources.role(entry.node) == Role::Vendor =>
                    {
                        return None;
                    }
                    _ if !entry.is_unconditional()
                        || printed.conditional.contains(&index)
                        || !certain.contains(&entry.node.unit().id) =>
                    {
                        Fate::RuledOut
                    }
                    // `read_slang` judges a check of the parameters itself.
                    _ if entry.node.item().keyword() == "initial" => Fate::Read,
                    _ if let kind @ ("program" | "checker") = entry.node.unit().keyword() => {
                        Fate::Unread(format!("it is in a {kind}"))
                    }
                    _ => Fate::Unread(DROPPED.to_owned()),
                };
                Some(entry.account(fate))
            });
        let mut notes = found.notes;
        notes.extend(
            ledger
                .rejected
                .iter()
                .map(|why| format!("code for simulation is left out: {why}")),
        );
        Ok(Ok(Elaborated {
            netlist,
            front_end,
            accounts: entries.chain(ledger.unused_accounts()).collect(),
            notes,
        }))
    }

    /// The log of a run that wrote a netlist.
    fn run(
        &self,
        front_end: FrontEnd,
        text: &Text,
        printed: &Printed,
    ) -> Result<std::result::Result<String, Vec<Complaint>>> {
        let top = self.design.top.name();
        let roms = if self.infers_roms { "" } else { " -norom" };
        // `proc` would take out a buffer of a type that it knows.
        let buffers = match printed.has_contested_nets {
            _ if self.buffers_every_net.get() => format!("insbuf -buf {FREE}buf A Y\n"),
            true => format!("insbuf -buf {FREE}buf A Y a:{CONTESTED}\n"),
            false => String::new(),
        };
        let reading = match front_end {
            FrontEnd::Slang => format!("read_slang {SLANG_OPTIONS} --top {top} anyclock_design.sv"),
            FrontEnd::Verilog => format!(
                "read_verilog -defer -formal -sv anyclock_design.sv\nhierarchy -top {top}\n{buffers}proc{roms}\n\
                 setattr -set {REGISTER} 1 t:$*dff* %co:+[Q] w:* %i"
            ),
        };
        let commands = format!("{reading}\nwrite_json anyclock_netlist.json\n");
        let script = Script::new(&commands, &self.data_files.work);
        // The errors of `read_slang` are part of the log.
        let script = if front_end == FrontEnd::Slang {
            script.with_whole_log()
        } else {
            script
        };
        loop {
            let log = match self.yosys.run(script)? {
                Ending::Done(log) => return Ok(Ok(log)),
                Ending::Refused(log) => log,
                Ending::OutOfTime => unreachable!("there is no time limit"),
            };
            if front_end == FrontEnd::Slang {
                self.has_slang
                    .set(Some(!log.contains("No such command: read_slang")));
                if self.has_slang.get() == Some(false) {
                    refuse!(Tool: "this Yosys has no read_slang; give one that has, such as 0.69, with --yosys");
                }
            }
            // A name that is put together from parameters is known only now.
            let complaints = Complaint::errors(&log, text);
            let staged = complaints
                .iter()
                .filter_map(Complaint::missing_file)
                .map(|name| self.data_files.stage(name));
            if !Diagnostics::all(staged)?.contains(&true) {
                return Ok(Err(complaints));
            }
        }
    }
}
