//! The comments `translate_off` and `translate_on`, which fence off what is only for simulation.
//!
//! A fence is opened if it has to do with a check. Any other stays shut, because it may give a
//! register an initial value that the hardware will not have.

use super::preprocess::active_tokens;
use crate::yosys::source::checks::{ASSERTIONS, kind_of};
use crate::yosys::source::syntax::{Node, Syntax, UNITS, is_identifier};
use crate::yosys::source::usage::{Names, declared_by, ends_simulation, mentioned, written};
use std::ops::Range;
use sv_lexer::Kind;
use sv_syntax::SyntaxKind::*;
use sv_syntax::{Origin, Tree};

const TOOLS: [&str; 5] = ["synthesis", "synopsys", "pragma", "xilinx", "cadence"];

/// The fences of one file and of those that it includes.
pub(super) struct Fences {
    /// A file, and bytes of it.
    regions: Vec<(u32, Range<u32>)>,
    /// For each file, the `include` that brought it in.
    includers: Vec<(u32, Origin)>,
    open: Vec<bool>,
}

impl Fences {
    pub fn new(syntax: &Syntax) -> Self {
        let tree = &syntax.tree;
        let includers = tree.includes.iter();
        let includers: Vec<_> = includers
            .map(|edge| (edge.target_file, edge.origin))
            .collect();
        let files = (tree.mains.iter().copied()).chain(includers.iter().map(|edge| edge.0));
        let regions: Vec<_> = files.flat_map(|file| regions(tree, file)).collect();
        let mut fences = Self {
            open: vec![false; regions.len()],
            regions,
            includers,
        };
        if !fences.regions.is_empty() {
            fences.open_for_checks(syntax);
        }
        fences
    }

    /// Whether the fence around this place is open; `None` if there is none.
    pub fn is_open(&self, origin: Origin) -> Option<bool> {
        self.around(origin).map(|fence| self.open[fence])
    }

    fn around(&self, origin: Origin) -> Option<usize> {
        let holds = |(file, bytes): &(u32, Range<u32>)| {
            *file == origin.file && bytes.contains(&origin.offset)
        };
        self.regions.iter().position(holds).or_else(|| {
            let includer = self.includers.iter().find(|edge| edge.0 == origin.file)?;
            self.around(includer.1)
        })
    }

    fn open_for_checks(&mut self, syntax: &Syntax) {
        let (mut helpers, checked) = (Names::default(), read_by_checks(syntax));
        for node in syntax.root().downwards().skip(1) {
            let first = node.tokens().first();
            if let Some(fence) = first.and_then(|first| self.around(first.origin)) {
                self.open[fence] |= may_check(node) || feeds(node, &checked);
                helpers.extend(declared_by(node));
            }
        }
        if self.open.contains(&true) {
            let tokens = syntax.tree.tokens.iter();
            for token in
                tokens.filter(|token| is_identifier(token) && helpers.contains(&*token.text))
            {
                if let Some(fence) = self.around(token.origin) {
                    self.open[fence] = true;
                }
            }
        }
    }
}

/// The names in each check and in the conditions around it.
fn read_by_checks(syntax: &Syntax) -> Names<'_> {
    let checks = syntax
        .root()
        .downwards()
        .filter(|&node| kind_of(node).is_some());
    let is_test = |outer: &Node| {
        outer.is(&[IfStmt, CaseStmt, IfGenerate, CaseGenerate]) || outer.is(&ASSERTIONS)
    };
    let tests = checks
        .flat_map(Node::upwards)
        .filter(is_test)
        .filter_map(|test| test.operands().next());
    tests.flat_map(mentioned).collect()
}

/// Whether a node gives one of these names its value, other than at power-up. It may be only part
/// of that value, as the `| 1` of a parameter that says whether this is a simulation.
fn feeds(node: Node, names: &Names) -> bool {
    match node.kind() {
        ExprStmt | ContinuousAssign => {
            node.item().keyword() != "initial" && !written(node).is_disjoint(names)
        }
        Literal => {
            let parameter = node
                .enclosing(&[Declarator])
                .filter(|_| node.enclosing(&[ParamDecl]).is_some());
            parameter.is_some_and(|parameter| names.contains(parameter.name()))
        }
        _ => false,
    }
}

/// Whether a node is a check, or may lead to one that stands elsewhere.
fn may_check(node: Node) -> bool {
    let word = node.keyword();
    let calls_a_task = || {
        let effect = node.operands().next();
        !word.starts_with('$')
            && effect.is_some_and(|call| call.is(&[CallExpr, NameExpr, MemberExpr, ScopedExpr]))
    };
    match node.kind() {
        AssertStmt | ConcurrentAssert | Instantiation | BindDirective => true,
        PropertyDecl | SequenceDecl | ClockingDecl | DefaultDisable => true,
        ExprStmt | ElabTask => ends_simulation(word) || calls_a_task(),
        CallExpr => !word.starts_with('$'),
        FunctionDecl | TaskDecl => node.unit().kind() == PackageDecl,
        kind => UNITS.contains(&kind),
    }
}

fn regions(tree: &Tree, file: u32) -> Vec<(u32, Range<u32>)> {
    let (source, mut regions, mut start) = (&*tree.sources[file as usize], Vec::new(), None);
    if !source.contains("_off") {
        return regions;
    }
    for token in active_tokens(source, file, &tree.skipped) {
        if !matches!(token.kind, Kind::LineComment | Kind::BlockComment) {
            continue;
        }
        let mut words = token
            .text(source)
            .trim_matches(['/', '*'])
            .split_whitespace();
        match (words.next().filter(|tool| TOOLS.contains(tool))).and(words.next()) {
            Some("translate_off" | "synthesis_off") => start = start.or(Some(token.start)),
            Some("translate_on" | "synthesis_on") => {
                regions.extend(start.take().map(|start| (file, start..token.start)));
            }
            _ => {}
        }
    }
    regions.extend(start.map(|start| (file, start..u32::MAX)));
    regions
}
