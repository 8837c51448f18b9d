//! Design units, and the declarations and blocks in them.

use super::printer::{FREE, Printer, UNREAD};
use super::tri_states::{FLOATING, may_float};
use crate::base::error::{Error, ErrorKind};
use crate::netlist::signal_names::named_as_reset;
use crate::yosys::source::checks::{ASSERTIONS, has_action, is_black_box, sensitivity};
use crate::yosys::source::load::forbids_implicit_nets;
use crate::yosys::source::syntax::{GENERATORS, Node, Part};
use crate::yosys::source::text::pieces;
use crate::yosys::source::usage::{mentioned, signals, written};
use sv_syntax::SyntaxKind::*;
use sv_syntax::TokenKind;

impl<'s> Printer<'_, '_, 's> {
    /// An item, and after it the probes and markers of the checks in it.
    pub(super) fn item(&mut self, item: Node<'s>) {
        let (start, outer) = (self.out.pieces.len(), std::mem::take(&mut self.hoisted));
        self.content(item);
        let mut hoisted = std::mem::replace(&mut self.hoisted, outer);
        let has_wires = item.unit().is(&[ModuleDecl, InterfaceDecl])
            && item.kind() != BindDirective
            && !is_black_box(item.unit());
        for index in self.entries_of.remove(&item.id).unwrap_or_default() {
            if has_wires && self.ledger.entries[index].unread.is_some() {
                hoisted.extend(pieces(
                    &format!("(* keep *) wire {UNREAD}{index};"),
                    item.start(),
                ));
                self.out.marked.insert(index);
            }
        }
        // An assertion may have become an `if`, which would take an `else` that follows.
        let is_followed = item.kind() == ConcurrentAssert
            && [Some(item), item.parent()]
                .into_iter()
                .flatten()
                .any(|node| node.child(ElseClause).is_some() && !has_action(node));
        let is_one_item = self.out.pieces.len() > start && hoisted.is_empty() && !is_followed;
        self.out.pieces.append(&mut hoisted);
        let stands_alone = item
            .parent()
            .is_some_and(|parent| parent.is(&GENERATORS) || parent.kind() == ElseClause);
        if stands_alone && !is_one_item && !item.span().is_empty() {
            self.out
                .pieces
                .splice(start..start, pieces("begin", item.start()));
            self.append(item, "end");
        }
        self.foreign_else(item);
    }

    pub(super) fn unit(&mut self, unit: Node<'s>) {
        if self.uses_slang()
            && unit
                .parent()
                .is_some_and(|parent| parent.kind() == SourceFile)
        {
            let kind = if forbids_implicit_nets(unit) {
                "none"
            } else {
                "wire"
            };
            self.write(unit, &format!("`default_nettype {kind}"));
        }
        if is_black_box(unit) && !unit.words().any(|word| word == "blackbox") {
            self.write(unit, "(* blackbox *)");
        }
        for part in unit.parts() {
            self.part(part);
            if let Part::Node(header) = part
                && header.kind() == Header
            {
                if self.has_buses && unit.downwards().any(may_float) {
                    self.append(header, &format!("wire [1:0] {FLOATING};"));
                }
                header.all(Port).for_each(|port| self.net_levels(port));
                self.out.pieces.append(&mut self.hoisted);
            }
            if let Part::Node(header) = part
                && header.kind() == Header
                && self.uses_slang()
                && unit.words().any(|word| word == "$initstate")
            {
                self.append(header, &format!("wire anyclock_initstate; {FREE}initstate anyclock_start (anyclock_initstate);"));
            }
        }
    }

    pub(super) fn declare_free_cells(&mut self) {
        let Some(last) = self.out.pieces.last().map(|piece| piece.token) else {
            return;
        };
        for cell in
            ["anyconst", "anyseq", "initstate", "pullup"].map(|cell| format!("{FREE}{cell}"))
        {
            if self.out.pieces.iter().any(|piece| *piece.text == cell) {
                let module = format!(
                    "(* blackbox *) module {cell} #(parameter WIDTH = 1) (output wire [WIDTH-1:0] Y); endmodule"
                );
                self.out.pieces.extend(pieces(&module, last));
            }
        }
    }

    /// A parameter of the top, with the user's value for its default.
    pub(super) fn overridden(&mut self, parameter: Node<'s>) {
        let is_equals = |part: &Part| matches!(*part, Part::Token(token) if parameter.syntax.word(token) == "=");
        parameter
            .parts()
            .take_while(|part| !is_equals(part))
            .for_each(|part| self.part(part));
        self.append(parameter, &format!("= {}", self.overrides[&parameter.id]));
    }

    /// `read_slang` cannot pass a real to a black box, such as a PLL, whose outputs are free anyway.
    pub(super) fn parameters(&mut self, declaration: Node<'s>) {
        let is_real = |token: &sv_syntax::Token| {
            token.kind == TokenKind::RealLiteral || &*token.text == "real"
        };
        if !(declaration.tokens().iter().any(is_real) && is_black_box(declaration.unit())) {
            return self.copy(declaration);
        }
        let mut is_typed = false;
        for part in declaration.parts() {
            match part {
                Part::Node(kind) if kind.kind() == DataType => {}
                Part::Node(_) if !std::mem::replace(&mut is_typed, true) => {
                    self.write(declaration, "integer");
                    self.part(part);
                }
                _ => self.part(part),
            }
        }
    }

    /// `read_slang` runs an `initial` block while it elaborates, when no signal has a value. So one
    /// that only checks signals is made combinational, and marked as initial in the netlist.
    pub(super) fn block(&mut self, block: Node<'s>) {
        let checks_signals = || {
            let signals = signals(block.unit());
            self.entries_of.contains_key(&block.id)
                && written(block).is_empty()
                && (mentioned(block).any(|name| signals.contains(name))
                    || block.all(MemberExpr).next().is_some())
        };
        if self.uses_slang() && block.keyword() == "initial" && checks_signals() {
            self.out.made_combinational.insert(block.id);
            self.write(block, "always @*");
            block.operands().for_each(|body| self.node(body));
        } else {
            self.copy(block);
        }
    }

    /// Yosys takes a block with several edges only if it starts by testing a reset. In one that only
    /// checks and does not, the edge of the reset is dropped: nothing is judged as a reset begins.
    pub(super) fn events(&mut self, list: Node<'s>) {
        let block = list.item();
        let is_reset = |edge: Node| mentioned(edge).any(|name| named_as_reset(name).is_some());
        let (resets, clocks): (Vec<Node>, Vec<Node>) = (list.children())
            .filter(|event| event.keyword().ends_with("edge"))
            .partition(|&edge| is_reset(edge));
        let tests_a_reset = || {
            let mut statements = block
                .downwards()
                .filter(|node| node.is(&[IfStmt, CaseStmt, ExprStmt]) || node.is(&ASSERTIONS));
            statements.next().is_some_and(|first| {
                first.kind() == IfStmt
                    && (first.operands().take(1).flat_map(mentioned))
                        .all(|name| named_as_reset(name).is_some())
                    && (first.child(ElseClause).is_some() || !self.uses_slang())
            })
        };
        match clocks[..] {
            [clock]
                if !resets.is_empty()
                    && sensitivity(block) == Some(list)
                    && written(block).is_empty()
                    && !tests_a_reset() =>
            {
                let clock = self.text(clock);
                self.write(list, &format!("@({clock})"));
            }
            _ => self.copy(list),
        }
    }

    /// `read_slang` refuses an interface port of the top that has no modport, and leaves out the code
    /// inside one that has. Those become instances, whose signals `repair` makes ports again.
    pub(super) fn top_ports(&mut self, list: Node<'s>) {
        let (design, mut kept, mut interface) = (self.ledger.design, Vec::new(), None);
        if list.parent() != design.top.child(Header) {
            return self.copy(list);
        }
        for port in list.children() {
            let name = port.child(Declarator);
            if name.is_none_or(|name| name.start() != port.start()) {
                let unit = design.units.get(port.keyword()).map(|found| found[0]);
                interface = unit.filter(|unit| {
                    let has_code = unit.downwards().any(|node| {
                        node.is(&[ProceduralBlock, ContinuousAssign, Instantiation])
                            || node.is(&ASSERTIONS)
                    });
                    unit.kind() == InterfaceDecl && (has_code || port.words().nth(1) != Some("."))
                });
            }
            match interface.zip(name) {
                Some((unit, name)) => {
                    let instance = format!("{} {} ();", unit.name(), self.text(name));
                    self.hoisted.extend(pieces(&instance, port.start()));
                    self.out.interfaces.push(name.name().to_owned());
                }
                None => kept.push(port),
            }
        }
        if self.out.interfaces.is_empty() {
            return self.copy(list);
        }
        self.write(list, "(");
        for (at, port) in kept.into_iter().enumerate() {
            self.write(port, if at > 0 { "," } else { "" });
            self.node(port);
        }
        self.append(list, ")");
    }

    pub(super) fn declaration(&mut self, declaration: Node<'s>) {
        let declarators = || {
            declaration
                .children()
                .filter(|part| part.kind() == Declarator)
        };
        let attributes = declaration
            .children()
            .filter(|part| part.kind() == Attribute);
        let free = attributes
            .flat_map(Node::words)
            .find(|word| matches!(*word, "anyconst" | "anyseq"));
        if let Some(cell) = free.filter(|_| self.uses_slang() && declaration.is_item()) {
            for declarator in declarators() {
                let (name, number) = (declarator.name(), declarator.id.0);
                let instance = format!(
                    "{FREE}{cell} #($bits(\\{name} )) anyclock_choice_{number} (\\{name} );"
                );
                self.hoisted.extend(pieces(&instance, declarator.start()));
            }
        }
        self.net_levels(declaration);
        self.mark_contested(declaration);
        // A checker's `int` starts at 0 as in a simulator. Only hardware powers up at random.
        let starts_at_zero = !self.uses_slang()
            && free.is_none()
            && declaration.is_item()
            && matches!(
                declaration.keyword(),
                "bit" | "byte" | "shortint" | "int" | "longint"
            )
            && self.ledger.design.sources.is_simulation_only(declaration);
        for part in declaration.parts() {
            self.part(part);
            match part {
                Part::Node(name)
                    if starts_at_zero && name.kind() == Declarator && name.tokens().len() == 1 =>
                {
                    self.append(name, "= 0")
                }
                _ => {}
            }
        }
    }

    /// `full_case` and `parallel_case` would make a `case` mean what no simulator does.
    pub(super) fn attribute(&mut self, attribute: Node<'s>) {
        if !attribute
            .words()
            .any(|word| matches!(word, "full_case" | "parallel_case" | "lib_whitebox"))
        {
            self.copy(attribute);
        }
    }

    pub(super) fn bind(&mut self, bind: Node<'s>) {
        if !self.uses_slang() {
            let place = bind.place();
            let message = format!(
                "{place}: read_verilog would ignore `bind`; use read_slang, which a newer Yosys such as 0.69 has"
            );
            self.faults
                .report(Error::of(ErrorKind::Design, message).at(&place));
        }
        self.copy(bind);
    }
}
