//! The files of a project: those on the command line, and those in simulators' file lists.

use crate::base::decode::read_text;
use crate::base::diagnostic::Diagnostics;
use crate::base::error::{Error, Place, Result, refuse};
use crate::netlist::structure::Account;
use crate::yosys::source::request::Reader;
use crate::yosys::source::syntax::is_name;
use std::path::{Path, PathBuf};

/// Lists within lists.
const DEEPEST: usize = 32;
/// Simulators' options that take a value and mean nothing here.
const IGNORED_WITH_VALUE: &str =
    "-timescale --timescale -l -o -work -L -access -ntb_opts -uvmhome --Mdir -CFLAGS -LDFLAGS";

/// What the command line and its file lists say together. The command line has the last word.
#[derive(Debug, Clone, Default)]
pub(in crate::yosys::source) struct Project {
    pub files: Vec<PathBuf>,
    /// The Verilog that GHDL made of the VHDL files.
    pub translated: Vec<String>,
    /// The checks in the VHDL that are not in that Verilog.
    pub unread: Vec<Account>,
    /// Files whose modules are used only if something instantiates them.
    pub library_files: Vec<PathBuf>,
    pub library_folders: Vec<PathBuf>,
    /// Endings of files in those folders, besides `.v` and `.sv`.
    pub library_endings: Vec<String>,
    pub include_folders: Vec<PathBuf>,
    pub defines: Vec<(String, String)>,
    pub parameters: Vec<(String, String)>,
    pub top: Option<String>,
    /// Options in the lists that were passed over.
    pub ignored: Vec<String>,
}

impl Project {
    pub fn new(reader: Reader) -> Result<Self> {
        let (mut project, mut faults) = (Self::default(), Diagnostics::default());
        project.include_folders = reader.include_folders.to_vec();
        project.library_folders = reader.library_folders.to_vec();
        let relative = reader.relative_file_lists.iter().map(|list| (list, true));
        for (list, relative) in reader
            .file_lists
            .iter()
            .map(|list| (list, false))
            .chain(relative)
        {
            faults.keep(project.read_list(list, relative, 0));
        }
        // Simulators pass over a folder that is not there, so lists keep stale ones.
        for (folders, given) in [
            (&mut project.include_folders, reader.include_folders),
            (&mut project.library_folders, reader.library_folders),
        ] {
            let stale = folders.extract_if(given.len().., |folder| !folder.is_dir());
            (project.ignored)
                .extend(stale.map(|folder| format!("{} (no such folder)", folder.display())));
        }
        for file in reader.files {
            let word = file.to_str().filter(|_| !file.exists());
            if !word.is_some_and(|word| project.take_plus_option(word, Path::new(""))) {
                project.files.push(file.clone());
            }
        }
        project.defines.extend_from_slice(reader.defines);
        project.parameters.extend_from_slice(reader.parameters);
        project.top = reader.top.map(str::to_owned).or(project.top);
        let folders = [
            ("include", &project.include_folders),
            ("library", &project.library_folders),
        ];
        for (kind, folders) in folders {
            for folder in folders.iter().filter(|folder| !folder.is_dir()) {
                let folder = folder.display();
                faults.report(Error::new(format!(
                    "the {kind} path {folder} is not a folder; check it"
                )));
            }
        }
        for (name, value) in &project.defines {
            if !is_name(name) || value.contains(['\n', '\r']) || value.ends_with('\\') {
                faults.report(Error::new(format!(
                    "--define takes NAME or NAME=TEXT on one line; got {name:?} = {value:?}"
                )));
            }
        }
        faults.finish().map(|()| project)
    }

    pub fn defines(&self, name: &str) -> bool {
        self.defines.iter().any(|define| define.0 == name)
    }

    fn read_list(&mut self, list: &Path, relative: bool, depth: usize) -> Result<()> {
        if depth == DEEPEST {
            refuse!(
                "the file list {} includes itself; remove that line",
                list.display()
            );
        }
        let text = read_text(list, "check the path of the file list")?;
        let base = list.parent().filter(|_| relative).unwrap_or(Path::new(""));
        let mut words = words(&text, list)?.into_iter();
        while let Some((word, place)) = words.next() {
            let mut value = || {
                let missing = || format!("{place}: {word} has no value; give it one");
                let value = words.next().map(|next| next.0);
                value.ok_or_else(|| Error::new(missing()).at(&place))
            };
            let joined = |flag| word.strip_prefix(flag).filter(|_| !word.starts_with("--"));
            match word.as_str() {
                "-f" | "-F" => self.read_list(&base.join(value()?), word == "-F", depth + 1)?,
                "-y" => self.library_folders.push(base.join(value()?)),
                "-v" => self.library_files.push(base.join(value()?)),
                "-I" | "-incdir" => self.include_folders.push(base.join(value()?)),
                "-D" | "-define" => self.defines.push(setting(&value()?)),
                "-G" => self.parameters.push(setting(&value()?)),
                "-top" | "--top" | "--top-module" => self.top = Some(value()?),
                _ if self.take_plus_option(&word, base) => {}
                _ if IGNORED_WITH_VALUE.split(' ').any(|flag| flag == word) => {
                    self.ignored.push(format!("{word} {}", value()?));
                }
                _ => match (
                    joined("-I"),
                    joined("-D"),
                    joined("-G").or(joined("-pvalue+")),
                ) {
                    (Some(folder), ..) => self.include_folders.push(base.join(folder)),
                    (_, Some(define), _) => self.defines.push(setting(define)),
                    (.., Some(parameter)) => self.parameters.push(setting(parameter)),
                    _ if word.starts_with(['-', '+']) => self.ignored.push(word),
                    _ => self.files.push(base.join(word)),
                },
            }
        }
        Ok(())
    }

    /// Whether `word` is one such as `+incdir+a+b`.
    fn take_plus_option(&mut self, word: &str, base: &Path) -> bool {
        let option = word.strip_prefix('+').and_then(|rest| rest.split_once('+'));
        let (option, values) = option.unwrap_or_default();
        let values = values.split('+').filter(|value| !value.is_empty());
        match option {
            "incdir" => (self.include_folders).extend(values.map(|folder| base.join(folder))),
            "define" => self.defines.extend(values.map(setting)),
            "libext" => self.library_endings.extend(values.map(str::to_owned)),
            _ => return false,
        }
        true
    }
}

/// `NAME=VALUE`, or `NAME` for the value 1.
fn setting(text: &str) -> (String, String) {
    let (name, value) = text.split_once('=').unwrap_or((text, "1"));
    (name.to_owned(), value.to_owned())
}

/// The words of a list, without comments, and with variables of the environment filled in.
fn words(text: &str, list: &Path) -> Result<Vec<(String, Place)>> {
    let (mut words, mut rest, mut line) = (Vec::new(), text, 1);
    while let Some(first) = rest.chars().next() {
        let mut quoted = false;
        let length = match first {
            _ if first.is_whitespace() => Some(first.len_utf8()),
            _ if first == '#' || rest.starts_with("//") => rest.find('\n'),
            _ if rest.starts_with("/*") => rest.find("*/").map(|end| end + 2),
            _ => {
                let length = rest.find(|letter: char| {
                    quoted ^= letter == '"';
                    letter == '\n' || letter.is_whitespace() && !quoted
                });
                let word = &rest[..length.unwrap_or(rest.len())];
                let place = Place::new(list.display().to_string(), line);
                // Quotes in the value of a macro or a parameter are part of it.
                let word = match word.split_once('=') {
                    Some((_, value)) if !word.starts_with('"') && value.contains('"') => {
                        word.replace("\\\"", "\"")
                    }
                    _ => word.replace('"', ""),
                };
                // A lone backslash continues a line.
                if word != "\\" {
                    words.push(expanded(&word, &place).map(|word| (word, place)));
                }
                length
            }
        };
        let (taken, left) = rest.split_at(length.unwrap_or(rest.len()));
        (rest, line) = (left, line + taken.matches('\n').count() as u32);
    }
    Diagnostics::all(words)
}

/// Fills in `$NAME`, `${NAME}` and `$(NAME)`.
fn expanded(word: &str, place: &Place) -> Result<String> {
    let mut parts = word.split('$');
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let bracketed = part.strip_prefix(['{', '(']);
        let end = part.find(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
        let (name, rest) = (bracketed.and_then(|inner| inner.split_once(['}', ')'])))
            .unwrap_or(part.split_at(end.unwrap_or(part.len())));
        let Ok(value) = std::env::var(name) else {
            let message = format!("{place}: the variable ${name} is not set; export it");
            return Err(Error::new(message).at(place));
        };
        text.extend([&value, rest]);
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_read_as_simulators_read_it() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        let outer = "\u{feff}// a.v\r\n+incdir+x+y /* b.v\nc.v */ +define+A+B=\"b\" -sv\r\
                     \"my rtl/d.v\" # e.v\n-timescale 1ns/1ps -F in.f -f in.f -GW=4";
        std::fs::write(at("out.f"), outer).unwrap();
        std::fs::write(at("in.f"), "${CARGO_PKG_NAME}.sv").unwrap();
        let mut project = Project::default();
        project.read_list(&at("out.f"), true, 0).unwrap();
        assert_eq!(
            project.files,
            [at("my rtl/d.v"), at("anyclock.sv"), "anyclock.sv".into()]
        );
        assert_eq!(project.include_folders, [at("x"), at("y")]);
        assert_eq!(project.defines, [setting("A"), setting("B=\"b\"")]);
        assert_eq!(project.parameters, [setting("W=4")]);
        assert_eq!(project.ignored, ["-sv", "-timescale 1ns/1ps"]);

        std::fs::write(at("in.f"), "\n$ANYCLOCK_UNSET/a.v").unwrap();
        let error = project.read_list(&at("in.f"), true, 0).unwrap_err();
        assert!(
            error
                .to_string()
                .contains("in.f:2: the variable $ANYCLOCK_UNSET")
        );
        std::fs::write(at("in.f"), "-F in.f").unwrap();
        let error = project.read_list(&at("in.f"), true, 0).unwrap_err();
        assert!(error.to_string().contains("includes itself"));
    }
}
