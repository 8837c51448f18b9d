//! The walk over the syntax tree. A node with no rule of its own is copied.

use crate::base::diagnostic::Diagnostics;
use crate::base::error::{Error, ErrorKind};
use crate::yosys::source::data_files::DataFiles;
use crate::yosys::source::drivers::NetName;
use crate::yosys::source::effects::is_past_the_start;
use crate::yosys::source::ledger::Ledger;
use crate::yosys::source::parameter_widths::{Width, parameter_width};
use crate::yosys::source::parameters::Overrides;
use crate::yosys::source::request::FrontEnd;
use crate::yosys::source::sva::Assertion;
use crate::yosys::source::syntax::{Node, Part};
use crate::yosys::source::text::{Layout, Piece, joined, pieces};
use crate::yosys::source::usage::{Names, declared, ends_simulation, written};
use rustc_hash::{FxHashMap, FxHashSet};
use sv_syntax::SyntaxKind::*;
use sv_syntax::{NodeId, TokenKind};

/// A wire named this, then a number, stands beside each unread entry of the ledger. It shows
/// whether that place is in the elaborated design.
pub(in crate::yosys::source) const UNREAD: &str = "anyclock_unread_";
/// A black box named this, then `anyconst`, `anyseq`, `initstate`, `pullup` or `buf`, stands for that cell.
pub(in crate::yosys::source) const FREE: &str = "anyclock_free_";

#[derive(Default)]
pub(in crate::yosys::source) struct Printed {
    pub pieces: Vec<Piece>,
    /// The assertions that have probes, by their number in the ledger.
    pub monitors: FxHashMap<usize, Assertion>,
    /// The entries that have an [`UNREAD`] wire.
    pub marked: FxHashSet<usize>,
    /// The `initial` blocks that were written as combinational ones.
    pub made_combinational: FxHashSet<NodeId>,
    /// The interface ports of the top that were written as instances in it.
    pub interfaces: Vec<String>,
    /// The concurrent assertions that were written under an `if`, which the parameters may decide.
    pub conditional: FxHashSet<usize>,
    /// Some net is marked as having several drivers.
    pub has_contested_nets: bool,
}

pub(super) struct Printer<'p, 'd, 's> {
    pub ledger: &'p mut Ledger<'d, 's>,
    pub front_end: FrontEnd,
    pub layout: Layout,
    pub overrides: &'p Overrides,
    pub data_files: &'p DataFiles,
    /// The functions that are told whether their call is really made.
    pub guarded: Names<'s>,
    pub has_buses: bool,
    /// The nets whose drivers must each be given a buffer.
    pub contested: FxHashSet<NetName<'s>>,
    /// The entries of the ledger in each item.
    pub entries_of: FxHashMap<NodeId, Vec<usize>>,
    /// Items to put after the one that is being written.
    pub hoisted: Vec<Piece>,
    pub out: Printed,
    pub faults: Diagnostics,
}

impl<'s> Printer<'_, '_, 's> {
    pub fn node(&mut self, node: Node<'s>) {
        if node.is_item() {
            self.item(node)
        } else {
            self.content(node)
        }
    }

    pub fn content(&mut self, node: Node<'s>) {
        match node.kind() {
            _ if self.ledger.is_left_out(node) => self.nothing(node),
            _ if self.overrides.contains_key(&node.id) => self.overridden(node),
            _ if let Some(&width) = self.ledger.widened.get(&node.id) => {
                self.write(node, &format!("{width}'sd0 | ("));
                self.copy(node);
                self.append(node, ")");
            }
            _ if !self.uses_slang()
                && let Some(Width::Bits(bits)) = parameter_width(self.ledger.design, node) =>
            {
                self.write(node, &format!("$signed({{({bits}){{1'b0}}}}) + ("));
                self.copy(node);
                self.append(node, ")");
            }
            Port => {
                self.mark_contested(node);
                self.copy(node);
            }
            AssertStmt | ConcurrentAssert => self.assertion(node),
            ExprStmt | ElabTask => self.call_statement(node),
            IfStmt | CaseStmt => self.choice(node),
            CallExpr | NameExpr => self.call(node),
            BinaryExpr if is_past_the_start(node) => self.write(node, "(1'b1)"),
            TimingControl => self.events(node),
            Literal | ConcatExpr => self.literal(node),
            ParamDecl if self.uses_slang() => self.parameters(node),
            GateInst => self.primitive(node),
            PortList if self.uses_slang() && node.unit() == self.ledger.design.top => {
                self.top_ports(node)
            }
            LetDecl if !self.uses_slang() => {}
            // `read_slang` makes flops of an array that such a loader writes.
            FunctionDecl | TaskDecl if self.ledger.serves_only_c(node) => {}
            FunctionDecl => self.function(node),
            Attribute => self.attribute(node),
            ModuleDecl | InterfaceDecl => self.unit(node),
            ProceduralBlock => self.block(node),
            DataDecl => self.declaration(node),
            BindDirective => self.bind(node),
            PropertyDecl | SequenceDecl | ClockingDecl | DefaultDisable | CovergroupDecl
            | ClassDecl => {}
            ProgramDecl | CheckerDecl | SpecifyBlock | TimeunitDecl | DpiImport | DpiExport => {}
            _ => self.copy(node),
        }
    }

    pub fn copy(&mut self, node: Node<'s>) {
        node.parts().for_each(|part| self.part(part));
    }

    pub fn part(&mut self, part: Part<'s>) {
        match part {
            Part::Node(node) => self.node(node),
            Part::Token(token) => self.token(token),
        }
    }

    pub fn token(&mut self, index: usize) {
        let syntax = &self.ledger.design.sources.syntax;
        let token = &syntax.tree.tokens[index];
        let is_check = matches!(&*token.text, "assert" | "assume" | "cover")
            && token.kind == TokenKind::Keyword;
        if is_check || ends_simulation(&token.text) {
            let error = syntax
                .tree
                .errors
                .iter()
                .rfind(|error| error.token as usize <= index);
            let (at, fault) = error.map_or((index, "it cannot stand there"), |error| {
                (error.token as usize, &error.message)
            });
            let (place, word) = (syntax.place(at), &token.text);
            let message = format!(
                "{place}: {fault}, so the `{word}` at {} cannot be read; mend that",
                syntax.place(index)
            );
            self.faults
                .report(Error::of(ErrorKind::Design, message).at(&place));
        }
        let text = match token.kind {
            TokenKind::Identifier if sv_lexer::is_keyword(&token.text) => {
                format!("\\{}", token.text).into()
            }
            TokenKind::Keyword if matches!(&*token.text, "tri" | "tri0" | "tri1") => "wire".into(),
            TokenKind::Keyword
                if token.text.starts_with("supply")
                    && self.uses_slang()
                    && syntax.holder(index).item().start() == index =>
            {
                "wire".into()
            }
            TokenKind::Keyword
                if self.uses_slang()
                    && let Some(word) = by_copy(syntax.holder(index), &token.text) =>
            {
                word.into()
            }
            // `read_verilog` takes an enum with no base type for unsigned.
            TokenKind::Keyword
                if &*token.text == "enum"
                    && syntax.word(index + 1) == "{"
                    && !self.uses_slang() =>
            {
                "enum int".into()
            }
            // `read_slang` refuses `<=` in an initial block.
            _ if &*token.text == "<="
                && self.uses_slang()
                && assigns_at_start(syntax.holder(index)) =>
            {
                "=".into()
            }
            TokenKind::StringLiteral => token.text.replace("\\\n", "").into(),
            _ => token.text.clone(),
        };
        // A token may follow one that was left out, or the last of another file.
        let follows = self
            .out
            .pieces
            .last()
            .is_some_and(|last| last.token + 1 == index);
        self.out.pieces.push(Piece {
            text,
            token: index,
            spaced: token.space_before || !follows,
        });
    }

    /// Writes Verilog that stands for `node`.
    pub fn write(&mut self, node: Node, verilog: &str) {
        self.out.pieces.extend(pieces(verilog, node.start()));
    }

    /// Writes Verilog that follows `node`.
    pub fn append(&mut self, node: Node, verilog: &str) {
        self.out
            .pieces
            .extend(pieces(verilog, node.span().end.saturating_sub(1)));
    }

    /// Writes what has no effect, in the place of a statement or an item.
    pub fn nothing(&mut self, node: Node) {
        if !node.is_item() {
            self.write(node, "begin end");
        }
    }

    /// What would be written for a node.
    pub fn captured(&mut self, node: Node<'s>) -> Vec<Piece> {
        let start = self.out.pieces.len();
        self.content(node);
        self.out.pieces.split_off(start)
    }

    pub fn text(&mut self, node: Node<'s>) -> String {
        joined(&self.captured(node))
    }

    pub fn uses_slang(&self) -> bool {
        self.front_end == FrontEnd::Slang
    }
}

fn assigns_at_start(operation: Node) -> bool {
    operation
        .parent()
        .is_some_and(|statement| statement.kind() == ExprStmt)
        && operation.item().keyword() == "initial"
}

/// What stands for the words of `const ref` or `ref` on an argument, which `read_slang` leaves
/// unconnected. No routine here waits, so a copy does as well.
fn by_copy(holder: Node, word: &str) -> Option<&'static str> {
    let argument =
        matches!(word, "const" | "ref").then(|| holder.enclosing(&[Port, DataDecl]))??;
    let routine = argument.enclosing(&[FunctionDecl, TaskDecl])?;
    let is_written = || declared(argument).any(|name| written(routine).contains(name));
    match word {
        "const" => argument.words().any(|word| word == "ref").then_some(""),
        _ if is_written() => Some("inout"),
        _ => Some("input"),
    }
}
