//! What Yosys says against a design, in the user's terms.

use super::load::forbids_implicit_nets;
use super::request::FrontEnd;
use super::syntax::{Node, Syntax};
use super::text::Text;
use super::usage::{mentioned, written};
use crate::base::error::{Error, ErrorKind};
use sv_syntax::SyntaxKind::*;

#[derive(Debug, Clone)]
pub(super) struct Complaint {
    /// The user's token that it is about.
    pub token: Option<usize>,
    pub message: String,
}

impl Complaint {
    fn new(line: &str, text: &Text) -> Self {
        let (token, message) = text
            .blamed(line)
            .map_or((None, line.to_owned()), |found| (Some(found.0), found.1));
        let words = message
            .split(' ')
            .filter(|word| !matches!(*word, "ERROR:" | "error:" | "Warning:" | ""));
        let message = words.collect::<Vec<_>>().join(" ").replace("`\\", "`");
        // Advice on the flags of Yosys is of no use to someone who gives flags to anyclock.
        let advice = [" (ignore ", " (override ", " [--", ", set '--"]
            .iter()
            .filter_map(|start| message.find(start))
            .min();
        let message = message[..advice.unwrap_or(message.len())]
            .trim_end_matches(['.', '!'])
            .to_owned();
        // The rest of that message is a place in the sources of Yosys.
        let message = match message.starts_with("Feature unimplemented") {
            true => "read_slang does not support this".to_owned(),
            false => message,
        };
        Self { token, message }
    }

    /// The errors in the log of a run that failed. There is at least one.
    pub fn errors(log: &str, text: &Text) -> Vec<Self> {
        let saying = |words| log.lines().filter(move |line| line.contains(words));
        let mut errors: Vec<Self> = saying(": error: ")
            .map(|line| Self::new(line, text))
            .collect();
        if errors.is_empty() {
            let line = log
                .lines()
                .find(|line| line.starts_with("error: "))
                .or(saying("ERROR:").next());
            errors.push(Self::new(
                line.unwrap_or("it stopped without a message"),
                text,
            ));
            // `read_slang` quotes the source before it gives up on a feature.
            let quoted = saying("Source line").find_map(|line| text.blamed(line));
            errors[0].token = errors[0].token.or(quoted.map(|found| found.0));
        }
        errors
    }

    /// `read_verilog` takes any name that it cannot find for a new wire, and only warns.
    pub fn invented_wires(log: &str, text: &Text, syntax: &Syntax) -> Vec<Self> {
        let invented = log.lines().filter_map(|line| {
            let name = line
                .split_once("Identifier `\\")?
                .1
                .strip_suffix("' is implicitly declared.")?;
            let token = Self::new(line, text).token;
            let message = match name.contains(['.', ':']) {
                true => format!("read_verilog cannot find `{name}`"),
                false
                    if token.is_some_and(|token| {
                        is_implicit_net(syntax.holder(token).unit(), name)
                    }) =>
                {
                    return None;
                }
                false => format!("`{name}` is not declared"),
            };
            Some(Self { token, message })
        });
        invented.collect()
    }

    /// The name of the `$readmemh` file that it says is missing.
    pub fn missing_file(&self) -> Option<&str> {
        let (_, rest) = self.message.split_once("open file ")?;
        rest.get(1..)?.split(['`', '\'']).next()
    }

    /// The message and its remedy. `has_slang` is whether this Yosys has that front end.
    pub fn explained(&self, front_end: FrontEnd, has_slang: bool) -> String {
        let says = |words: &[&str]| words.iter().any(|word| self.message.contains(word));
        let remedy = if self.missing_file().is_some() {
            "put it beside the source, or in the working folder"
        } else if self.message.starts_with("`$") && says(&["not declared"]) {
            "Yosys lacks that system function, so do without it"
        } else if says(&["not declared", "undeclared"]) {
            "check its spelling"
        } else if says(&["unknown module"]) {
            "give a Verilog model of it among the files, or an empty module for a black box"
        } else if says(&["unknown package", "unknown class or package"]) {
            "give its file, or its folder with -y"
        } else if front_end == FrontEnd::Slang {
            "mend that, or write it in synthesizable code"
        } else if has_slang {
            "mend that, or if it is synthesizable SystemVerilog, use --front-end slang"
        } else {
            "mend that, or if it is synthesizable SystemVerilog, give a newer Yosys with --yosys"
        };
        format!("{}; {remedy}", self.message)
    }

    pub fn error(&self, syntax: &Syntax, explained: &str) -> Error {
        let place = self
            .token
            .map(|token| syntax.place(token))
            .unwrap_or_default();
        let at = if place.is_known() {
            format!("{place}: ")
        } else {
            String::new()
        };
        Error::of(
            ErrorKind::Design,
            format!("Yosys cannot read the design: {at}{explained}"),
        )
        .at(&place)
    }
}

/// Whether Verilog declares this name by its use in a port connection or as the target of `assign`.
fn is_implicit_net(unit: Node, name: &str) -> bool {
    let declares = |node: Node| match node.kind() {
        Instance => mentioned(node).any(|other| other == name),
        ContinuousAssign => written(node).contains(name),
        _ => false,
    };
    unit.downwards().any(declares) && !forbids_implicit_nets(unit)
}
