//! Preprocesses and parses a project's files, and those of the libraries that they need.

mod conditions;
mod fences;
mod file_list;
mod preprocess;
mod vendors;
mod vhdl;
mod vhdl_checks;

pub(super) use conditions::{Conditions, forbids_implicit_nets};
pub(super) use file_list::Project;
pub(super) use preprocess::text_of;
pub(super) use vhdl::translate_vhdl;

use super::syntax::{Node, Syntax, UNITS, is_identifier, is_name};
use super::usage::instantiated;
use crate::base::diagnostic::Diagnostics;
use crate::base::error::{Error, ErrorKind, Place, Result};
use fences::Fences;
use preprocess::Preprocessor;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use sv_lexer::{KeywordVersion, Kind};
use sv_preprocessor::{Output, PpToken};
use sv_syntax::SyntaxKind::*;

/// Which of the code behind macros and fences is read.
#[derive(Debug, Clone, Default)]
pub(super) struct View {
    /// Macros besides the user's.
    pub defined: Vec<String>,
    /// Everything between `translate_off` and `translate_on` is left out.
    pub for_synthesis: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// The user named it.
    Source,
    Library,
    /// It comes with Yosys.
    Vendor,
}

/// What is known of a token besides its text.
#[derive(Debug, Clone, Copy)]
pub(super) struct Provenance {
    pub role: Role,
    /// Synthesis would not see it.
    pub simulation_only: bool,
}

pub(super) struct Sources {
    pub syntax: Syntax,
    /// For each token.
    pub provenance: Vec<Provenance>,
    pub conditions: Conditions,
}

struct Loader<'p> {
    view: &'p View,
    preprocessor: Preprocessor,
    /// The same with `SYNTHESIS` defined, to learn which code is only for simulation.
    synthesis: Preprocessor,
    read: FxHashSet<PathBuf>,
    /// The tokens of each file, with whether it holds a library's package.
    files: Vec<(bool, Vec<(PpToken, Provenance)>)>,
    /// Everything but the tokens.
    whole: Output,
    defined: BTreeSet<String>,
    /// Modules, interfaces and packages that are named.
    wanted: BTreeSet<String>,
    instances: vendors::Missing,
    conditions: Conditions,
    faults: Diagnostics,
}

impl Sources {
    /// `share` is the folder of Yosys's cell libraries.
    pub fn load(project: &Project, view: &View, share: Option<&Path>) -> Result<Self> {
        let preprocessor = |more: &[String]| {
            let given = project
                .defines
                .iter()
                .map(|(name, text)| format!("{name}={text}"));
            let defines = more.iter().cloned().chain(given).collect();
            Preprocessor::new(&project.include_folders, defines)
        };
        let mut loader = Loader {
            view,
            preprocessor: preprocessor(&view.defined),
            synthesis: preprocessor(&["SYNTHESIS".to_owned()]),
            read: FxHashSet::default(),
            files: Vec::new(),
            whole: Output::default(),
            defined: BTreeSet::new(),
            wanted: BTreeSet::new(),
            instances: vendors::Missing::new(),
            conditions: Conditions::default(),
            faults: Diagnostics::default(),
        };
        (project.files.iter()).for_each(|file| loader.add(file, Role::Source));
        (project.library_files.iter()).for_each(|file| loader.add(file, Role::Library));
        for verilog in &project.translated {
            loader.add_text(Path::new("GHDL's output"), verilog.clone(), Role::Library)?;
        }
        loader.search_libraries(project);
        let mut missing = std::mem::take(&mut loader.instances);
        missing.retain(|name, _| !loader.defined.contains(name));
        if let Some(share) = share.filter(|_| !missing.is_empty()) {
            (vendors::models(share, &missing).iter())
                .for_each(|file| loader.add(file, Role::Vendor));
        }
        loader.finish()
    }

    pub fn role(&self, node: Node) -> Role {
        self.provenance[node.start()].role
    }

    pub fn is_simulation_only(&self, node: Node) -> bool {
        (self.provenance[node.span()].iter()).all(|token| token.simulation_only)
    }
}

impl Loader<'_> {
    /// A file that is given twice is read once.
    fn add(&mut self, path: &Path, role: Role) {
        if self
            .read
            .insert(path.canonicalize().unwrap_or_else(|_| path.to_owned()))
        {
            let added = text_of(path).and_then(|text| self.add_text(path, text, role));
            self.faults.keep(added);
        }
    }

    fn add_text(&mut self, path: &Path, text: String, role: Role) -> Result<()> {
        if role == Role::Vendor {
            // The models keep what Yosys cannot read behind this macro.
            self.preprocessor
                .run(Path::new(""), "`define YOSYS".to_owned())?;
        }
        let mut output = self.preprocessor.run(path, text.clone())?;
        let for_synthesis = self.synthesis.run(path, text)?;
        if role != Role::Vendor {
            self.conditions.add(&output);
        }
        let syntax = parse(&mut output, path);
        let fences = Fences::new(&syntax);
        let is_shown =
            |origin| (fences.is_open(origin)).is_none_or(|open| open && !self.view.for_synthesis);
        for fault in &output.diagnostics {
            // A macro that is unknown may be a check, even in a fence that seems to have none.
            let hidden = self.view.for_synthesis && fences.is_open(fault.origin).is_some();
            let harmless = ["inside a design element", "timescale"]
                .iter()
                .any(|words| fault.message.contains(words));
            if !hidden && !harmless && role != Role::Vendor {
                let file = output.files[fault.origin.file as usize]
                    .display()
                    .to_string();
                let place = Place::new(file, syntax.line(fault.origin));
                self.faults
                    .report(preprocessor_error(&fault.message, &place));
            }
        }
        let synthesized: FxHashSet<_> = (for_synthesis.tokens.iter())
            .map(|token| {
                (
                    for_synthesis.files[token.origin.file as usize].as_os_str(),
                    token.origin.offset,
                )
            })
            .collect();
        let mut tokens = Vec::new();
        for token in output
            .tokens
            .drain(..)
            .filter(|token| is_shown(token.origin))
        {
            let fenced = fences.is_open(token.origin).is_some();
            let place = (
                output.files[token.origin.file as usize].as_os_str(),
                token.origin.offset,
            );
            let simulation_only = fenced || !synthesized.contains(&place);
            tokens.push((
                token,
                Provenance {
                    role,
                    simulation_only,
                },
            ));
        }
        self.survey(syntax.root());
        let is_package = role == Role::Library && syntax.root().child(PackageDecl).is_some();
        self.files.push((is_package, tokens));
        self.whole.skipped.append(&mut output.skipped);
        self.whole.mains.append(&mut output.mains);
        (self.whole.files, self.whole.sources) = (output.files, output.sources);
        Ok(())
    }

    /// Notes the design units that a file defines, and those that it needs.
    fn survey(&mut self, root: Node) {
        for node in root.downwards() {
            if node.is(&UNITS) {
                self.defined.insert(node.name().to_owned());
            } else if let Some(module) = instantiated(node) {
                self.wanted.insert(module.to_owned());
                let connections = node.all(Instance).flat_map(|instance| instance.all(Arg));
                let ports = connections.filter_map(|connection| connection.own_words().nth(1));
                (self.instances.entry(module.to_owned()).or_default())
                    .extend(ports.map(str::to_owned));
            } else if node.kind() == Port && node.identifiers().next() == Some(node.keyword()) {
                self.wanted.insert(node.keyword().to_owned());
            }
        }
        let scopes = root.tokens().windows(2);
        let scopes = scopes.filter(|pair| is_identifier(&pair[0]) && &*pair[1].text == "::");
        self.wanted
            .extend(scopes.map(|pair| pair[0].text.to_string()));
    }

    /// Reads the file named after each unit that is missing, until no more are.
    fn search_libraries(&mut self, project: &Project) {
        let given = project.library_endings.iter().map(String::as_str);
        let endings: Vec<&str> = given.chain([".v", ".sv"]).collect();
        while let Some(name) = self.wanted.pop_first() {
            let folders = project.library_folders.iter();
            let mut paths = folders.flat_map(|folder| {
                let name = &name;
                endings
                    .iter()
                    .map(move |ending| folder.join(format!("{name}{ending}")))
            });
            if is_name(&name)
                && !self.defined.contains(&name)
                && let Some(path) = paths.find(|path| path.is_file())
            {
                self.add(&path, Role::Library);
            }
        }
    }

    fn finish(mut self) -> Result<Sources> {
        self.faults.finish()?;
        // A package must come before its users, and a library's is found after them.
        let (packages, others): (Vec<_>, Vec<_>) = self.files.into_iter().partition(|file| file.0);
        let tokens = packages
            .into_iter()
            .rev()
            .chain(others)
            .flat_map(|file| file.1);
        let provenance;
        (self.whole.tokens, provenance) = tokens.unzip();
        Ok(Sources {
            syntax: Syntax::new(sv_syntax::parse_output(self.whole)),
            provenance,
            conditions: self.conditions,
        })
    }
}

/// Parses one file as SystemVerilog. Where that fails and Verilog does better, the newer keywords
/// in `output` become names, as in `reg [7:0] rand`.
fn parse(output: &mut Output, path: &Path) -> Syntax {
    let parse_tokens = |tokens: &[PpToken]| {
        sv_syntax::parse_output(Output {
            tokens: tokens.to_vec(),
            files: output.files.clone(),
            sources: output.sources.clone(),
            includes: output.includes.clone(),
            skipped: output.skipped.clone(),
            mains: output.mains.clone(),
            ..Output::default()
        })
    };
    let tree = parse_tokens(&output.tokens);
    if tree.errors.is_empty()
        || path
            .extension()
            .is_some_and(|end| end.eq_ignore_ascii_case("sv"))
    {
        return Syntax::new(tree);
    }
    let verilog = KeywordVersion::from_specifier("1364-2005").expect("a standard's name");
    let mut plain = output.tokens.clone();
    for (at, token) in plain.iter_mut().enumerate() {
        let word = |at: usize| output.tokens.get(at).map_or("", |token| &*token.text);
        let starts_a_check = |at| {
            matches!(word(at), "assert" | "assume" | "cover")
                && matches!(word(at + 1), "(" | "property")
        };
        let is_check = starts_a_check(at) || starts_a_check(at.saturating_sub(1));
        if token.kind == Kind::Keyword
            && !sv_lexer::is_keyword_in(verilog, &token.text)
            && !is_check
        {
            (token.kind, token.text) =
                (Kind::EscapedIdentifier, format!("\\{}", token.text).into());
        }
    }
    let as_verilog = parse_tokens(&plain);
    if !as_verilog.errors.is_empty() {
        return Syntax::new(tree);
    }
    output.tokens = plain;
    Syntax::new(as_verilog)
}

fn preprocessor_error(message: &str, place: &Place) -> Error {
    let remedy = if message.contains("include file") {
        "name its folder with --include"
    } else if message.contains("unknown macro") {
        "give the file that defines it first, or define it with --define"
    } else {
        "mend that"
    };
    Error::of(ErrorKind::Design, format!("{place}: {message}; {remedy}")).at(place)
}
