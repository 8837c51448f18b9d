//! Drivers that can be off, and pull-ups.
//!
//! Yosys takes `z` for a value that does not matter. `read_slang` makes it `x`, and `read_verilog` drops
//! it from a multiplexer before a latch, or ties a whole bus to it. So a `z` is written as the difference
//! of two bits that nothing drives, which fills any width and which no pass can fold. `repair` turns
//! that back into a `z`.

use super::printer::{FREE, Printer};
use crate::yosys::import::flatten::CONTESTED;
use crate::yosys::source::design::Design;
use crate::yosys::source::syntax::Node;
use crate::yosys::source::text::pieces;
use crate::yosys::source::usage::declared_by;
use sv_syntax::SyntaxKind::*;

/// The wire that has those bits.
pub(in crate::yosys::source) const FLOATING: &str = "anyclock_floating";

/// Whether a design may have a bus. One whose only `z` goes to an output is printed as it is, since
/// stored replay commands depend on that.
pub(super) fn has_buses(design: &Design) -> bool {
    let is_shared = |word| matches!(word, "inout" | "pullup" | "pulldown" | "tri0" | "tri1");
    design
        .nodes()
        .filter(|&node| may_float(node))
        .nth(1)
        .is_some()
        || design
            .nodes()
            .any(|node| node.kind() == GateInst && may_float(node))
        || design
            .members
            .iter()
            .any(|unit| unit.words().any(is_shared))
}

pub(super) fn may_float(node: Node) -> bool {
    match node.kind() {
        GateInst => node.keyword().starts_with("bufif") || node.keyword().starts_with("notif"),
        kind => kind == Literal && floating_width(node).is_some(),
    }
}

/// For a value that is all `z` and that a driver passes on as it is, its width as tokens. There are
/// none if it fills its context.
fn floating_width(value: Node<'_>) -> Option<Vec<&str>> {
    if !value.is(&[Literal, ConcatExpr]) {
        return None;
    }
    let is_z = |digits: &str| digits.chars().all(|digit| "zZ_".contains(digit));
    let words: Vec<&str> = value.words().collect();
    let width = match words[..] {
        ["'z" | "'Z"] => &[][..],
        ["{", ref count @ .., "{", "1", _, digits, "}", "}"]
            if is_z(digits) && !count.contains(&",") =>
        {
            count
        }
        [ref size @ .., base, digits] if base.starts_with('\'') && is_z(digits) => size,
        _ => return None,
    };
    let passes_on = |inner: &Node| {
        inner.parent().is_some_and(|outer| match outer.kind() {
            CondExpr => outer.operands().next() != Some(*inner),
            kind => matches!(kind, ParenExpr | ConcatExpr),
        })
    };
    let assignment = value.upwards().find(|inner| !passes_on(inner))?.parent()?;
    let (statement, item) = (assignment.parent()?, value.item());
    let drives = match assignment.kind() {
        BinaryExpr => {
            statement.kind() == ContinuousAssign
                || statement.kind() == ExprStmt && item.keyword().starts_with("always")
        }
        kind => kind == Declarator && matches!(item.keyword(), "wire" | "tri"),
    };
    (drives && value.unit().is(&[ModuleDecl, InterfaceDecl])).then(|| width.to_vec())
}

/// What stands for a `z` of this width, or with none, for one that fills its context.
fn floating(width: &[&str]) -> String {
    match width.join(" ").as_str() {
        "" => format!("({FLOATING}[0] - {FLOATING}[1])"),
        width => format!("{{{{{width}{{{FLOATING}[0]}}}} - {FLOATING}[1]}}"),
    }
}

impl<'s> Printer<'_, '_, 's> {
    pub(super) fn literal(&mut self, value: Node<'s>) {
        match floating_width(value).filter(|_| self.has_buses) {
            None => self.copy(value),
            Some(width) => self.write(value, &floating(&width)),
        }
    }

    /// Marks a declaration if one of its nets has several drivers. In `input a, b`, that of `a` does
    /// for both.
    pub(super) fn mark_contested(&mut self, declaration: Node<'s>) {
        let is_bare = |port: &Node| {
            port.kind() == Port
                && (port.child(Declarator)).is_none_or(|name| name.start() == port.start())
        };
        if self.contested.is_empty() || is_bare(&declaration) {
            return;
        }
        let Some(list) = declaration.parent() else {
            return;
        };
        let scope = list.enclosing(&[GenerateBlock, ModuleDecl, FunctionDecl, TaskDecl, SeqBlock]);
        let following = list
            .children()
            .skip_while(|&other| other != declaration)
            .skip(1);
        let group = std::iter::once(declaration).chain(following.take_while(is_bare));
        let mut names = group.flat_map(Node::children).filter_map(declared_by);
        if scope.is_some_and(|scope| names.any(|name| self.contested.contains(&(scope.id, name)))) {
            self.write(declaration, &format!("(* {CONTESTED} *)"));
            self.out.has_contested_nets = true;
        }
    }

    /// Drives the nets that a declaration or a port gives a level: `tri1` weakly, and for
    /// `read_slang`, which crashes on them, `supply0` and `supply1`.
    pub(super) fn net_levels(&mut self, declaration: Node<'s>) {
        let kinds = ["tri1", "supply0", "supply1"];
        let Some(kind) = declaration
            .words()
            .take(2)
            .find(|word| kinds.contains(word))
        else {
            return;
        };
        for net in declaration
            .children()
            .filter(|part| part.kind() == Declarator)
        {
            let (name, number) = (net.name(), net.id.0);
            let driver = match kind.strip_prefix("supply") {
                None => format!(
                    "{FREE}pullup anyclock_pull_{number} [$bits(\\{name} ) - 1:0] (\\{name} );"
                ),
                Some(level) if self.uses_slang() && declaration.keyword() == kind => {
                    format!("assign \\{name} = '{level};")
                }
                Some(_) => continue,
            };
            self.hoisted.extend(pieces(&driver, net.start()));
        }
    }

    /// Gates that drive weakly or not at all, which the front ends lack or read as x.
    pub(super) fn primitive(&mut self, gates: Node<'s>) {
        let kind = gates.keyword();
        let instances = || gates.children().filter(|part| part.kind() == Instance);
        let is_driver = matches!(kind, "bufif0" | "bufif1" | "notif0" | "notif1")
            && instances().all(|gate| gate.child(Dim).is_none() && gate.all(Arg).count() == 3);
        if !is_driver && !matches!(kind, "pullup" | "pulldown") {
            return self.copy(gates);
        }
        for gate in instances() {
            let [range, pins] = [Dim, Arg].map(|part| {
                let parts = gate.all(part).filter(|found| {
                    found
                        .parent()
                        .is_some_and(|up| up == gate || up.parent() == Some(gate))
                });
                Vec::from_iter(parts.map(|found| self.text(found)))
            });
            let item = match (kind, &pins[..]) {
                ("pullup", [net]) => format!(
                    "{FREE}pullup anyclock_pull_{} {} ({net});",
                    gate.id.0,
                    range.concat()
                ),
                (_, [net, data, enable]) => {
                    let [data, enable] = [
                        (data, kind.starts_with("not")),
                        (enable, kind.ends_with('0')),
                    ]
                    .map(|(pin, inverted)| format!("{}({pin})", if inverted { "!" } else { "" }));
                    format!("assign {net} = {enable} ? {data} : {};", floating(&[]))
                }
                // A wire that nothing drives is 0 already.
                _ => continue,
            };
            self.hoisted.extend(pieces(&item, gates.start()));
        }
    }
}
