//! Reads a design: a JSON netlist by itself, and Verilog through Yosys.
//!
//! Yosys reads edited copies under plain names, so no path or value of the user's is ever part of
//! its script. It runs no pass that could merge or drop a register.

use super::cell::Place;
use super::json::{Netlist, Properties};
use super::parts::{Parts, name_list, only_top};
use super::rewrite::{Rewritten, rewrite};
use super::statement::{Flavor, is_statement};
use crate::error::{Error, Result, refuse};
use crate::tools;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The module that gives the top its parameters.
const WRAPPER: &str = "anyclock_wrapper";
/// A copy is named this, then its number.
const COPY: &str = "anyclock_source_";
const LONGEST_FILE: u64 = 1 << 30;

/// What to read.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reader<'r> {
    pub files: &'r [PathBuf],
    pub top: Option<&'r str>,
    pub include_folders: &'r [PathBuf],
    pub defines: &'r [(String, String)],
    pub parameters: &'r [(String, String)],
    /// Whether to look in `ifdef FORMAL` blocks if there is no assertion outside them.
    pub needs_assertions: bool,
    /// The Yosys to run, instead of the one on the PATH.
    pub yosys: Option<&'r Path>,
}

pub(crate) fn read(reader: Reader) -> Result<Parts> {
    let texts = reader
        .files
        .iter()
        .map(|file| text_of(file))
        .collect::<Result<Vec<_>>>()?;
    let is_netlist = |(file, text): (&PathBuf, &String)| {
        file.extension()
            .is_some_and(|e| e.eq_ignore_ascii_case("json"))
            || text.trim_start().starts_with('{')
    };
    match (
        reader.files.iter().zip(&texts).position(is_netlist),
        &texts[..],
    ) {
        (_, []) => refuse!("there is nothing to check; name the design's Verilog files"),
        (None, _) => Workspace::new(reader)?.read(),
        (Some(_), [text]) if reader.defines.is_empty() && reader.parameters.is_empty() => {
            from_json(text, &reader.files[0].display().to_string(), reader.top)
        }
        (Some(netlist), _) => refuse!(
            "{} is a netlist, which is already elaborated; give it alone, without other files, \
             --define or --parameter",
            reader.files[netlist].display()
        ),
    }
}

pub(super) fn from_json(text: &str, file: &str, top: Option<&str>) -> Result<Parts> {
    let mut netlist = Netlist::parse(text, file)?;
    // Before `$check`, a statement's span began where the one before it ended.
    let cells = netlist
        .modules
        .values_mut()
        .flat_map(|module| module.cells.values_mut());
    for cell in cells.filter(|cell| is_statement(&cell.kind) && cell.kind != "$check") {
        let place = Place::of(&cell.attributes);
        set_place(&mut cell.attributes, &place.file, place.last_line);
    }
    let top = top.map_or_else(|| only_top(&netlist), Ok)?;
    Parts::new(&netlist, top, top)
}

fn set_place(attributes: &mut Properties, file: &str, line: u32) {
    attributes.insert("src".to_owned(), format!("{file}:{line}").into());
}

/// A file's text, whatever its byte order mark and line ends.
fn text_of(path: &Path) -> Result<String> {
    let unreadable = |cause| {
        Error::new(format!(
            "cannot read {}: {cause}; check the path",
            path.display()
        ))
    };
    if path.metadata().map_err(unreadable)?.len() > LONGEST_FILE {
        refuse!(
            "{} is over 1 GiB; check a part of the design",
            path.display()
        );
    }
    let bytes = std::fs::read(path).map_err(unreadable)?;
    let wide = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match bytes[..] {
        [0xff, 0xfe, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8_lossy(&bytes).into_owned(),
    };
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}');
    Ok(text
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace('\u{a0}', " "))
}

/// A folder that holds a copy of each source file.
struct Workspace<'r> {
    reader: Reader<'r>,
    yosys: PathBuf,
    folder: tempfile::TempDir,
    /// Each file as the user knows it, and its edited text. Those on the command line come first.
    sources: Vec<(PathBuf, Rewritten)>,
}

impl<'r> Workspace<'r> {
    fn new(reader: Reader<'r>) -> Result<Self> {
        let mut workspace = Self {
            reader,
            yosys: reader
                .yosys
                .map_or_else(|| tools::find("yosys", "yosys"), |path| Ok(path.to_owned()))?,
            folder: tempfile::tempdir()
                .map_err(|cause| Error::writing(&std::env::temp_dir(), &cause))?,
            sources: Vec::new(),
        };
        if let Some(folder) = reader
            .include_folders
            .iter()
            .find(|folder| !folder.is_dir())
        {
            refuse!(
                "the include path {} is not a folder; check it",
                folder.display()
            );
        }
        let mut paths = reader.files.to_vec();
        while let Some(path) = paths.get(workspace.sources.len()).cloned() {
            let rewritten = rewrite(&text_of(&path)?, |name| {
                let nearby = path.parent().into_iter().chain([Path::new("")]);
                let folders = nearby.chain(reader.include_folders.iter().map(PathBuf::as_path));
                let found = folders
                    .map(|folder| folder.join(name))
                    .find(|path| path.is_file())?;
                let same = |known: &PathBuf| known.canonicalize().ok() == found.canonicalize().ok();
                let index = paths.iter().position(same).unwrap_or(paths.len());
                paths.extend((index == paths.len()).then_some(found));
                Some(format!("{COPY}{index}.v"))
            });
            workspace.sources.push((path, rewritten));
        }
        Ok(workspace)
    }

    /// Reads the design as a simulator would; failing that, as synthesis would.
    fn read(&self) -> Result<Parts> {
        let mentions = |name: &str| {
            let defined = self.reader.defines.iter().any(|define| define.0 == name);
            !defined
                && self
                    .sources
                    .iter()
                    .any(|source| source.1.words.contains(name))
        };
        let mut defined = Vec::new();
        let mut parts = match self.attempt(&defined) {
            Err(error) if mentions("SYNTHESIS") => {
                defined.push("SYNTHESIS");
                let mut parts = self.attempt(&defined)?;
                parts.notes.push(format!(
                    "SYNTHESIS is defined, which may hide assertions, because without it: {error}"
                ));
                parts
            }
            outcome => outcome?,
        };
        if !mentions("FORMAL") {
            return Ok(parts);
        }
        let asserts = parts
            .checks
            .iter()
            .any(|check| check.flavor == Flavor::Assert && !check.initial);
        if asserts || !self.reader.needs_assertions {
            parts
                .notes
                .push("`ifdef FORMAL blocks are left out; -D FORMAL reads them".to_owned());
            return Ok(parts);
        }
        defined.push("FORMAL");
        match self.attempt(&defined) {
            Ok(mut formal) => {
                formal.notes = parts.notes;
                parts = formal;
                parts
                    .notes
                    .push("FORMAL is defined, because there is no assertion without it".to_owned());
            }
            Err(error) => parts.notes.push(format!(
                "`ifdef FORMAL blocks are left out, because with them: {error}"
            )),
        }
        Ok(parts)
    }

    /// Reads every file as SystemVerilog; failing that, `.v` files as Verilog, with fewer keywords.
    fn attempt(&self, defined: &[&str]) -> Result<Parts> {
        let is_syntax = |error: &Error| error.to_string().contains("syntax error");
        let top = self.top()?;
        let mut netlist = match self.elaborate(top, defined, true) {
            Err(first) if is_syntax(&first) => (self.elaborate(top, defined, false))
                .map_err(|second| if is_syntax(&second) { first } else { second })?,
            outcome => outcome?,
        };
        self.restore_places(&mut netlist);
        let instance = netlist
            .modules
            .get(WRAPPER)
            .and_then(|wrapper| wrapper.cells.values().next());
        let parts = Parts::new(
            &netlist,
            instance.map_or(top, |instance| &instance.kind),
            top,
        )?;
        parts.lower(&[])?;
        Ok(parts)
    }

    fn top(&self) -> Result<&str> {
        let modules: Vec<&String> = self
            .sources
            .iter()
            .flat_map(|source| &source.1.modules)
            .collect();
        let by_macro = modules.iter().any(|module| module.contains('`'));
        match (self.reader.top, &modules[..]) {
            (_, []) => refuse!(
                "there is no module in {}; name the design's Verilog files",
                self.reader.files[0].display()
            ),
            (None, [only]) => Ok(only),
            (None, _) => refuse!(
                "name the top module with --top; the choices are: {}",
                name_list(modules)
            ),
            (Some(top), _)
                if modules.iter().any(|module| *module == top) || by_macro && is_name(top) =>
            {
                Ok(top)
            }
            (Some(top), _) => refuse!(
                "there is no module {top}; give --top one of: {}",
                name_list(modules)
            ),
        }
    }

    fn elaborate(&self, top: &str, defined: &[&str], all_system_verilog: bool) -> Result<Netlist> {
        let mut script = format!(
            "read_verilog -sv {}\n",
            self.put("defines.v", &self.defines(defined)?)?
        );
        // `-formal` makes `assert` a keyword in Verilog, but also defines FORMAL for each file.
        let formal = defined.contains(&"FORMAL")
            || self
                .reader
                .defines
                .iter()
                .any(|define| define.0 == "FORMAL");
        for (index, (path, source)) in self.sources.iter().enumerate() {
            let named = index < self.reader.files.len();
            let prefix = if named && !formal {
                "`undef FORMAL "
            } else {
                ""
            };
            let copy = self.put(
                &format!("{COPY}{index}.v"),
                &format!("{prefix}{}\n", source.text),
            )?;
            let plain = path
                .extension()
                .is_some_and(|e| e.eq_ignore_ascii_case("v"))
                && !all_system_verilog;
            if named {
                let language = if plain { "" } else { "-sv" };
                let _ = writeln!(script, "read_verilog -defer -formal {language} {copy}");
            }
        }
        let (wrapper, netlist) = (
            self.put("wrapper.v", &self.wrapper(top)?)?,
            self.put("netlist.json", "")?,
        );
        let _ = writeln!(
            script,
            "read_verilog {wrapper}\nhierarchy -top {WRAPPER}\nproc -norom\nrename -wire t:$*dff*\nwrite_json {netlist}"
        );
        self.put("script.ys", &script)?;
        let mut yosys = Command::new(&self.yosys);
        let finished = tools::run(
            yosys
                .args(["-q", "-s"])
                .arg(self.folder.path().join("script.ys")),
            None,
        )?;
        if finished.success != Some(true) {
            return Err(self.complaint(&finished.log));
        }
        Netlist::parse(
            &text_of(&self.folder.path().join("netlist.json"))?,
            "Yosys's output",
        )
    }

    /// Writes a file in the folder, and returns its path as a word of a Yosys script.
    fn put(&self, name: &str, text: &str) -> Result<String> {
        let path = self.folder.path().join(name);
        std::fs::write(&path, text).map_err(|cause| Error::writing(&path, &cause))?;
        Ok(format!("\"{}\"", path.display()))
    }

    fn defines(&self, defined: &[&str]) -> Result<String> {
        let mut text = "`undef SYNTHESIS\n".to_owned();
        let own = self
            .reader
            .defines
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()));
        for (name, value) in own.chain(defined.iter().map(|&name| (name, "1"))) {
            if !is_name(name) || value.contains(['\n', '\r']) || value.ends_with('\\') {
                refuse!("--define takes NAME or NAME=TEXT on one line; got {name:?} = {value:?}");
            }
            let _ = writeln!(text, "`define {name} {value}");
        }
        Ok(text)
    }

    fn wrapper(&self, top: &str) -> Result<String> {
        let mut settings = Vec::new();
        for (name, value) in self.reader.parameters {
            if !is_name(name) {
                refuse!("--parameter takes NAME=VALUE, such as DEPTH=16; got the name {name:?}");
            }
            settings.push(format!(".{name}({})", literal(name, value.trim())?));
        }
        let settings = if settings.is_empty() {
            String::new()
        } else {
            format!("#({})", settings.join(", "))
        };
        Ok(format!(
            "module {WRAPPER}; \\{top} {settings} top (); endmodule\n"
        ))
    }

    /// The number of the copy that a path names.
    fn source(&self, path: &str) -> Option<&(PathBuf, Rewritten)> {
        let number = path.rsplit_once(COPY)?.1.strip_suffix(".v")?;
        self.sources.get(number.parse::<usize>().ok()?)
    }

    /// Makes every `src` name the user's file, and each statement's the line of its keyword.
    fn restore_places(&self, netlist: &mut Netlist) {
        let restore = |attributes: &mut Properties, statement: bool| {
            let place = Place::of(attributes);
            if let Some((path, source)) = self.source(&place.file) {
                let keywords = source.statement_lines.iter().filter(|_| statement);
                let keyword = keywords
                    .rev()
                    .find(|line| (place.line..=place.last_line).contains(line));
                let line = keyword.copied().unwrap_or(if statement {
                    place.last_line
                } else {
                    place.line
                });
                // A bar would be taken for the end of a span.
                set_place(
                    attributes,
                    &path.display().to_string().replace('|', "\u{a6}"),
                    line,
                );
            }
        };
        for module in netlist.modules.values_mut() {
            module
                .cells
                .values_mut()
                .for_each(|cell| restore(&mut cell.attributes, is_statement(&cell.kind)));
            module
                .netnames
                .values_mut()
                .for_each(|wire| restore(&mut wire.attributes, false));
            module
                .memories
                .values_mut()
                .for_each(|memory| restore(&mut memory.attributes, false));
        }
    }

    /// Yosys's own error, with the user's file names in it.
    fn complaint(&self, log: &str) -> Error {
        let line = log
            .lines()
            .find(|line| line.contains("ERROR:"))
            .or(log.lines().last());
        let mut line = line
            .unwrap_or("it stopped without a message")
            .replace("ERROR: ", "");
        line = line.replace(
            &format!(
                "{}{}",
                self.folder.path().display(),
                std::path::MAIN_SEPARATOR
            ),
            "",
        );
        for (index, (path, _)) in self.sources.iter().enumerate() {
            line = line.replace(&format!("{COPY}{index}.v"), &path.display().to_string());
        }
        let remedy = match line.as_str() {
            text if text.contains("include file") => "name its folder with --include",
            text if text.contains("defparam") || text.contains("parameter named") => {
                "check the parameter's name"
            }
            text if text.contains("unexpected '@'") => {
                "write concurrent assertions as immediate ones, inside an always block"
            }
            _ => {
                "it reads synthesizable Verilog and part of SystemVerilog, and newer versions read more"
            }
        };
        Error::new(format!(
            "Yosys cannot read the design: {}; {remedy}",
            line.trim_end_matches(['.', '!'])
        ))
    }
}

fn is_name(text: &str) -> bool {
    let legal = |letter: char| letter.is_ascii_alphanumeric() || "_$".contains(letter);
    text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && text.chars().all(legal)
}

/// A parameter's value as Verilog: a number if it is one, and otherwise a string.
fn literal(name: &str, value: &str) -> Result<String> {
    let digits = value.strip_prefix('-').unwrap_or(value);
    let verilog = |letter: char| letter.is_ascii_alphanumeric() || "_'".contains(letter);
    let sized = digits.contains('\'') && digits.chars().all(verilog);
    let real = digits.contains('.')
        && digits.starts_with(|first: char| first.is_ascii_digit())
        && digits.parse::<f64>().is_ok();
    if sized || real {
        return Ok(value.to_owned());
    }
    if let Ok(number) = crate::parse_number(digits) {
        let (sign, width) = (
            &value[..value.len() - digits.len()],
            (number.bits() + 1).max(32),
        );
        return Ok(format!("{sign}{width}'sh{number:x}"));
    }
    let text = value
        .strip_prefix('"')
        .and_then(|text| text.strip_suffix('"'))
        .unwrap_or(value);
    if text.contains(['"', '\\', '`']) || text.contains(char::is_control) {
        refuse!("the value of the parameter {name} must be a number or plain text; got {value:?}");
    }
    Ok(format!("\"{text}\""))
}
