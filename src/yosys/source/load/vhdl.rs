//! Has GHDL turn VHDL into Verilog, and mends what GHDL 2.0 writes wrongly.

use super::file_list::Project;
use super::preprocess::text_of;
use super::vhdl_checks::VhdlChecks;
use crate::base::error::{Error, ErrorKind, Place, Result, refuse};
use crate::base::process;
use crate::netlist::structure::Account;
use crate::yosys::source::syntax::{TRANSLATED, is_name};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::{Path, PathBuf};
use std::process::Command;

fn is_vhdl(path: &Path) -> bool {
    path.extension()
        .is_some_and(|end| end.eq_ignore_ascii_case("vhd") || end.eq_ignore_ascii_case("vhdl"))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| !word.is_empty())
}

/// Replaces a project's VHDL files by Verilog: of the top if that is an entity, and otherwise of
/// each entity that the Verilog names, with its default generics.
pub(in crate::yosys::source) fn translate_vhdl(project: &mut Project) -> Result<()> {
    let files: Vec<PathBuf> = project.files.extract_if(.., |file| is_vhdl(file)).collect();
    if files.is_empty() {
        return Ok(());
    }
    let mut with_fenced_checks = project.clone();
    let ghdl = Ghdl::new(&files, true)?;
    let fenced = ghdl.fenced.clone();
    match translate(&mut with_fenced_checks, ghdl) {
        Err(error) if !fenced.is_empty() && error.kind() != ErrorKind::Interrupted => {
            let reason = format!("it is hidden from synthesis, and with such code {error}");
            let unread = |place| unread_assertion(place, &reason);
            project.unread.extend(fenced.into_iter().map(unread));
            translate(project, Ghdl::new(&files, false)?)
        }
        outcome => outcome.map(|()| *project = with_fenced_checks),
    }
}

fn unread_assertion(place: Place, reason: &str) -> Account {
    Account {
        kind: "assert".to_owned(),
        ..Account::unread_code(place, reason.to_owned())
    }
}

fn translate(project: &mut Project, mut ghdl: Ghdl) -> Result<()> {
    let is_entity = |name: &str| ghdl.entities.contains(&name.to_lowercase());
    if project.files.is_empty() || project.top.as_deref().is_some_and(is_entity) {
        let generics = project
            .parameters
            .drain(..)
            .map(|(name, value)| format!("-g{name}={value}"));
        ghdl.options.extend(generics);
        let verilog = ghdl.verilog(project.top.as_deref(), &mut project.unread)?;
        let top = verilog
            .lines()
            .filter_map(|line| line.strip_prefix("module "))
            .next_back();
        project.top = top.and_then(|line| words(line).next()).map(str::to_owned);
        project.translated.push(verilog);
        return Ok(());
    }
    let mut named = FxHashSet::default();
    for file in &project.files {
        let text = text_of(file)?;
        let tokens = sv_lexer::lex(&text)
            .into_iter()
            .map(|token| token.text(&text));
        for entity in tokens.filter(|&word| is_entity(word) && named.insert(word.to_owned())) {
            let verilog = ghdl.verilog(Some(entity), &mut project.unread)?;
            project.translated.push(verilog);
        }
    }
    Ok(())
}

struct Ghdl {
    program: PathBuf,
    folder: tempfile::TempDir,
    options: Vec<String>,
    /// The name of each file's copy, the user's name for it, and its text.
    files: Vec<(String, String, String)>,
    /// In lower case.
    entities: FxHashSet<String>,
    /// The checks that are hidden from synthesis.
    fenced: Vec<Place>,
    /// The checks in functions and procedures, which GHDL's netlist never enables.
    in_subprograms: Vec<Place>,
}

impl Ghdl {
    fn new(paths: &[PathBuf], open_fences: bool) -> Result<Self> {
        let mut ghdl = Self {
            program: process::find("ghdl", "ghdl")?,
            folder: tempfile::tempdir()
                .map_err(|cause| Error::writing(&std::env::temp_dir(), &cause))?,
            options: ["--synth", "--std=08", "-frelaxed", "-fsynopsys", "-C"]
                .map(str::to_owned)
                .into(),
            files: Vec::new(),
            entities: FxHashSet::default(),
            fenced: Vec::new(),
            in_subprograms: Vec::new(),
        };
        for (index, path) in paths.iter().enumerate() {
            let (copy, text) = (format!("anyclock_{index}.vhd"), text_of(path)?);
            let checks = VhdlChecks::new(&text);
            let place = |&line: &u32| Place::new(path.display().to_string(), line);
            ghdl.fenced.extend(checks.fenced.iter().map(place));
            ghdl.in_subprograms
                .extend(checks.in_subprograms.iter().map(place));
            ghdl.options
                .extend(checks.has_psl_comments.then(|| "-fpsl".to_owned()));
            let text = checks.exposed(open_fences);
            let to = ghdl.folder.path().join(&copy);
            std::fs::write(&to, &text).map_err(|cause| Error::writing(&to, &cause))?;
            let lower = text.to_lowercase();
            let words: Vec<&str> = words(&lower).collect();
            let declared = words
                .windows(3)
                .filter(|three| three[0] == "entity" && three[2] == "is");
            ghdl.entities
                .extend(declared.map(|three| three[1].to_owned()));
            ghdl.files.push((copy, path.display().to_string(), text));
        }
        Ok(ghdl)
    }

    /// The netlist of an entity in one of GHDL's formats.
    fn run(&self, entity: Option<&str>, format: &str) -> Result<String> {
        let mut command = Command::new(&self.program);
        command
            .current_dir(self.folder.path())
            .args(&self.options)
            .arg(format!("--out={format}"));
        command
            .args(self.files.iter().map(|file| &file.0))
            .arg("-e")
            .args(entity.filter(|name| is_name(name)));
        let (finished, netlist) = process::run_for_output(&mut command)?;
        if finished.success == Some(true) {
            return Ok(netlist);
        }
        let remarks = finished
            .log
            .lines()
            .filter(|line| !line.contains(":note:") && !line.contains(":warning:"));
        let said = remarks
            .into_iter()
            .find(|line| line.contains(':') && !line.starts_with(' '))
            .unwrap_or("it stopped without a message");
        let said =
            (self.files.iter()).fold(said.to_owned(), |said, file| said.replace(&file.0, &file.1));
        let kind = if finished.killed || finished.log.contains("GHDL Bug") {
            ErrorKind::Tool
        } else {
            ErrorKind::Design
        };
        Err(Error::of(
            kind,
            format!(
                "GHDL cannot read the design: {said}; it must be synthesizable VHDL-2008 in the library work"
            ),
        ))
    }

    fn verilog(&self, entity: Option<&str>, unread: &mut Vec<Account>) -> Result<String> {
        let (verilog, vhdl) = (self.run(entity, "verilog")?, self.run(entity, "vhdl")?);
        let mut mender = Mender {
            ghdl: self,
            defaults: defaults(&vhdl),
            statement: String::new(),
            place: Place::default(),
            unread,
        };
        let lines: Vec<&str> = verilog.lines().map(str::trim).collect();
        let mut text = format!("{TRANSLATED}\n");
        for at in 0..lines.len() {
            text += &mender.line(&lines, at)?;
            text.push('\n');
        }
        Ok(with_register_names(&text))
    }
}

/// For each net that a `with ... select` drives in GHDL's VHDL, its value `when others`, as Verilog.
fn defaults(vhdl: &str) -> FxHashMap<&str, String> {
    let selections = vhdl.split("  with ").skip(1).filter_map(|selection| {
        let (target, arms) = selection
            .split(';')
            .next()?
            .split_once(" select ")?
            .1
            .split_once(" <=")?;
        let value = arms
            .lines()
            .next_back()?
            .trim()
            .strip_suffix(" when others")?;
        let digits = value.trim_matches(['"', '\'']);
        Some((
            target,
            match value.split_once("=> '") {
                Some((_, digit)) => format!("'{}", digit.get(..1)?),
                None if digits != value => format!("{}'b{digits}", digits.len()),
                None => value.strip_prefix("wrap_").unwrap_or(value).to_owned(),
            },
        ))
    });
    selections.collect()
}

struct Mender<'m> {
    ghdl: &'m Ghdl,
    defaults: FxHashMap<&'m str, String>,
    /// The user's statement that the present lines come from.
    statement: String,
    place: Place,
    unread: &'m mut Vec<Account>,
}

impl Mender<'_> {
    fn line(&mut self, lines: &[&str], at: usize) -> Result<String> {
        let (line, before) = (lines[at], |back: usize| {
            at.checked_sub(back).map_or("", |at| lines[at])
        });
        let words: Vec<&str> = line
            .split_whitespace()
            .map(|word| word.trim_end_matches(';'))
            .collect();
        Ok(match words[..] {
            ["/*", position, "*/"] => self.enter(position),
            ["module", ..] => format!("{line} /* :0 */"),
            ["$fatal(1,", ..] if self.ghdl.in_subprograms.contains(&self.place) => {
                let account = unread_assertion(
                    self.place.clone(),
                    "GHDL does not run a check in a function or a procedure; move it into the process",
                );
                if !self.unread.contains(&account) {
                    self.unread.push(account);
                }
                "begin end".to_owned()
            }
            ["$fatal(1,", ..] => self.failure(line),
            [label, "assert", net, .., "--", verb] => format!("always @* {label} {verb} ({net});"),
            // The default of a selection is left out, which would make a latch.
            ["endcase"] if !before(1).starts_with("default") => {
                let target = before(1).split_whitespace().nth(1).unwrap_or_default();
                let Some(value) = self.defaults.get(target) else {
                    refuse!(Tool: "GHDL wrote a selection with no default for {target}; use another version of GHDL");
                };
                format!(
                    "default: {target} <= {}; endcase",
                    with_sized_literals(value)
                )
            }
            // The initial value of a signal belongs to the register that drives it.
            [_, "<=", value] if before(1) == "initial" && before(2).ends_with("(isignal)") => {
                match before(2)
                    .split([' ', ';'])
                    .nth(2)
                    .filter(|driver| driver.ends_with("_q"))
                {
                    Some(register) => format!("{register} <= {};", with_sized_literals(value)),
                    None => "begin end".to_owned(),
                }
            }
            _ => with_sized_literals(&signed_operator(&words).unwrap_or_else(|| line.to_owned())),
        })
    }

    /// Gives a position such as `anyclock_0.vhd:12:5` the user's name for the file.
    fn enter(&mut self, position: &str) -> String {
        let mut parts = position.split(':');
        let copy = parts.next().unwrap_or_default();
        let Some((_, name, text)) = self.ghdl.files.iter().find(|file| file.0 == copy) else {
            return String::new();
        };
        let line: usize = parts.next().and_then(|line| line.parse().ok()).unwrap_or(1);
        self.place = Place::new(name.clone(), line as u32);
        let rest = text
            .split_inclusive('\n')
            .skip(line.saturating_sub(1))
            .flat_map(str::chars);
        // GHDL counts a tab as up to eight columns.
        let (column, mut reached) = (
            parts
                .next()
                .and_then(|column| column.parse().ok())
                .unwrap_or(1),
            1usize,
        );
        let rest = rest.skip_while(|&letter| {
            let is_before = reached < column && letter != '\n';
            reached = if letter == '\t' {
                reached.next_multiple_of(8)
            } else {
                reached
            } + 1;
            is_before
        });
        self.statement = rest.take_while(|&letter| letter != ';').collect();
        format!(
            "/* {}:{line} */",
            name.replace("*/", "* /")
                .replace("/*", "/ *")
                .replace('\n', " ")
        )
    }

    /// GHDL makes a `$fatal` of every assertion, and of the cover that it adds to a PSL one.
    fn failure(&self, line: &str) -> String {
        let lower = self.statement.to_lowercase();
        let severity = words(&lower).skip_while(|&word| word != "severity").nth(1);
        if line.contains("(cover)") || severity == Some("note") {
            return "begin end".to_owned();
        }
        let message = lower
            .find("report")
            .and_then(|at| self.statement.get(at..)?.split('"').nth(1));
        match message.filter(|text| !text.contains(['\\', '\n', '%'])) {
            Some(text) => format!("$fatal(1, \"{text}\");"),
            None => line.to_owned(),
        }
    }
}

/// Signed operators are written as unsigned ones, and a few operators as VHDL.
fn signed_operator(words: &[&str]) -> Option<String> {
    Some(match *words {
        ["assign", y, "=", a, ">>", n] if a.starts_with("$signed(") => {
            format!("assign {y} = {a} >>> {n};")
        }
        ["assign", y, "=", a, operator, b, "//", "sdiv" | "srem"] => {
            format!("assign {y} = $signed({a}) {operator} $signed({b});")
        }
        ["assign", y, "=", a, "%", b, "//", "smod"] => {
            let (rest, b) = (
                format!("($signed({a}) % $signed({b}))"),
                format!("$signed({b})"),
            );
            format!(
                "assign {y} = {rest} != 0 && ({rest} < 0) != ({b} < 0) ? {rest} + {b} : {rest};"
            )
        }
        [y, "<=", "std_logic_vector(abs", a] => {
            let a = a.strip_suffix(')')?;
            format!("assign {y} = {a} < 0 ? -{a} : {a};")
        }
        [y, "<=", a, "when", left, operator, right, "else", b] => {
            format!("assign {y} = {left} {operator} {right} ? {a} : {b};")
        }
        _ => return None,
    })
}

/// Wide constants are written as strings of digits.
fn with_sized_literals(line: &str) -> String {
    let parts = line
        .split('"')
        .enumerate()
        .map(|(index, part)| match index % 2 {
            0 => part.to_owned(),
            _ if !part.is_empty() && part.chars().all(|digit| "01XZ".contains(digit)) => {
                format!("{}'b{part}", part.len())
            }
            _ => format!("\"{part}\""),
        });
    parts.collect()
}

/// Renames a register such as `n12_q` after the signal that it drives, to `count_reg`.
fn with_register_names(verilog: &str) -> String {
    let rename = |module: &str| {
        let taken: FxHashSet<&str> = words(module).collect();
        let signals = module
            .lines()
            .filter(|line| line.ends_with("signal)"))
            .filter_map(|line| {
                let (signal, driver) = line
                    .trim_start_matches("assign ")
                    .split(';')
                    .next()?
                    .split_once(" = ")?;
                let name = format!("{signal}_reg");
                let is_made_up = driver
                    .strip_prefix('n')
                    .and_then(|rest| rest.strip_suffix("_q"))
                    .is_some_and(|number| number.parse::<u32>().is_ok());
                (is_made_up && !taken.contains(&*name)).then_some((driver, name))
            });
        let names: FxHashMap<&str, String> = signals.collect();
        let tokens = sv_lexer::lex(module)
            .into_iter()
            .map(|token| token.text(module));
        tokens
            .map(|word| names.get(word).map_or(word, String::as_str))
            .collect::<String>()
    };
    verilog.split_inclusive("\nendmodule").map(rename).collect()
}
