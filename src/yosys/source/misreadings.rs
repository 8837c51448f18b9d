//! What `read_verilog` accepts, and gives another meaning than the standard does.

use super::complaint::Complaint;
use super::design::Design;
use super::ledger::Ledger;
use super::parameter_widths::{Width, may_carry, parameter_width};
use super::syntax::Node;
use super::text::Text;
use super::usage::{Names, mentioned, signals, written};
use crate::base::error::Result;
use crate::yosys::json::{Bit, Cell, Direction, Netlist};
use crate::yosys::run::Yosys;
use sv_syntax::NodeId;
use sv_syntax::SyntaxKind::*;

/// The oldest version that was seen to read all of [`misread_by_old_versions`] rightly.
const MENDED_IN: [u32; 2] = [0, 69];

/// The constructs that must not be given to the `read_verilog` of this Yosys.
pub(super) fn misreadings(ledger: &Ledger, yosys: &Yosys) -> Result<Vec<Complaint>> {
    let is_given = |node: Node| {
        !node.upwards().any(|outer| {
            ledger.is_left_out(outer)
                || ledger
                    .index_of(outer)
                    .is_some_and(|index| ledger.entries[index].unread.is_some())
        })
    };
    let find = |test: &dyn Fn(Node) -> Option<&'static str>| {
        let found = ledger.design.nodes().filter_map(|node| {
            let construct = test(node).filter(|_| is_given(node))?;
            Some(Complaint {
                token: Some(node.start()),
                message: format!("read_verilog misreads {construct}"),
            })
        });
        Vec::from_iter(found)
    };
    let odd_members = odd_members(ledger.design);
    let (mut found, if_old) = (
        find(&|node| match parameter_width(ledger.design, node) {
            Some(Width::Hidden) => Some(
                "arithmetic in the value of a parameter whose width only its own module can work out",
            ),
            _ => misread(node),
        }),
        find(&|node| misread_by_old_versions(node, &odd_members)),
    );
    if !if_old.is_empty() && is_old(&yosys.version()?) {
        found.extend(if_old);
    }
    Ok(found)
}

fn is_old(version: &str) -> bool {
    let numbers = version
        .split(|letter: char| !letter.is_ascii_digit())
        .filter_map(|digits| digits.parse::<u32>().ok());
    numbers.take(2).lt(MENDED_IN)
}

/// After `v <= 0`, `{a, v[i]} <= b` gives the other bits of `v` their old values.
fn misread(node: Node) -> Option<&'static str> {
    let assignment = node
        .operands()
        .next()
        .filter(|effect| node.kind() == ExprStmt && (effect.has("<=") || effect.has("=")))?;
    let targets = assignment
        .children()
        .next()
        .filter(|target| target.kind() == ConcatExpr)?;
    let is_counter = |name: &str| {
        node.upwards()
            .any(|outer| outer.kind() == LoopStmt && outer.identifiers().next() == Some(name))
    };
    let varies = |part: &Node| {
        let mut indices = part.children().skip(1).flat_map(mentioned);
        indices.any(|name| !is_counter(name) && signals(node.unit()).contains(name))
    };
    let is_set_before = |part: Node| {
        let mut earlier = node.item().all(ExprStmt).take_while(|&other| other != node);
        earlier.any(|other| written(other).contains(part.keyword()))
    };
    (targets.all(SelectExpr).filter(varies).any(is_set_before))
        .then_some("a variable index in a concatenation that is assigned")
}

fn misread_by_old_versions(node: Node, odd_members: &Names) -> Option<&'static str> {
    let in_routine = || node.enclosing(&[FunctionDecl, TaskDecl]).is_some();
    match node.kind() {
        Port | DataDecl if node.keyword() == "inout" && in_routine() => Some("an `inout` argument"),
        DataType
            if node.child(Dim).is_some() && node.identifiers().next() == Some(node.keyword()) =>
        {
            Some("a packed array of a named type")
        }
        SelectExpr => {
            let member = node
                .child(MemberExpr)
                .filter(|base| base.start() == node.start())?;
            odd_members
                .contains(member.own_words().last()?)
                .then_some("a select from a member whose range does not end in 0")
        }
        Arg if node
            .words()
            .filter(|word| !matches!(*word, "(" | ")"))
            .last()
            == Some("'1")
            && node.item().kind() == Instantiation
            && node.enclosing(&[Instance]).is_none() =>
        {
            Some("'1 as the value of a parameter")
        }
        _ => None,
    }
}

/// The members of structs and unions that are declared as `[0:3]` or `[5:2]` is.
fn odd_members<'s>(design: &Design<'s>) -> Names<'s> {
    let records = design
        .nodes()
        .filter(|node| node.kind() == DataType && matches!(node.keyword(), "struct" | "union"));
    let members = records.flat_map(|record| record.all(Declarator));
    let is_odd = |range: Node| !Vec::from_iter(range.words()).ends_with(&[":", "0", "]"]);
    let odd = members.filter(|member| {
        member
            .parent()
            .is_some_and(|declaration| declaration.all(Dim).any(is_odd))
    });
    odd.map(Node::name).collect()
}

/// Whether `read_verilog` has joined a constant to a net that something else drives, which only a
/// buffer after each driver would show. It does so to loop counters too, where no harm is done.
pub(super) fn hides_a_driver(design: &Design, netlist: &Netlist, text: &Text) -> bool {
    let has_level = |bits: &Vec<Bit>| bits.iter().any(|bit| bit.level().is_some());
    let is_hidden = |cell: &Cell| {
        let has_no_loop = |source: &str| {
            let start = text
                .span(source)
                .map(|span| design.sources.syntax.holder(span.0));
            start.is_some_and(|start| start.item().all(LoopStmt).next().is_none())
        };
        let mut outputs = ["Y", "Q"]
            .into_iter()
            .filter_map(|port| cell.connections.get(port));
        !netlist.modules.contains_key(&cell.kind)
            && outputs.any(has_level)
            && (cell
                .attributes
                .get("src")
                .and_then(|source| source.as_str()))
            .is_some_and(has_no_loop)
    };
    netlist.modules.values().any(|module| {
        let mut inputs = module
            .ports
            .values()
            .filter(|port| port.direction == Direction::Input);
        inputs.any(|port| has_level(&port.bits)) || module.cells.values().any(is_hidden)
    })
}

/// The expressions on ports that `read_verilog` worked out in too few bits, each with its port's
/// width. It drops the carry of `a + b` on a wider port, and only warns that it resized the port.
pub(super) fn narrow_connections(design: &Design, log: &str) -> Vec<(NodeId, usize)> {
    let widened = log.lines().filter_map(|line| {
        let (port, sizes) = line
            .split_once("Resizing cell port ")?
            .1
            .split_once(" from ")?;
        let (from, to) = sizes.strip_suffix(" bits.")?.split_once(" bits to ")?;
        let to: usize = to.parse().ok()?;
        (from.parse::<usize>().ok()? < to).then_some((port, to))
    });
    let widened = Vec::from_iter(widened);
    let narrow = |connection: Node| {
        let value = (connection.children().last()).filter(|&value| may_carry(value))?;
        let path = format!(
            ".{}.{}",
            connection.enclosing(&[Instance])?.name(),
            design.port_of(connection)?.1
        );
        let widths = widened.iter().filter(|port| port.0.ends_with(&path));
        Some((value.id, widths.map(|port| port.1).max()?))
    };
    design
        .nodes()
        .filter(|node| node.kind() == Arg && !widened.is_empty())
        .filter_map(narrow)
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn versions_are_compared_by_their_numbers() {
        let versions = [
            "Yosys 0.9",
            "Yosys 0.68+112",
            "Yosys 0.69",
            "Yosys 0.100",
            "Yosys 1.0",
        ];
        assert_eq!(
            versions.map(super::is_old),
            [true, true, false, false, false]
        );
    }
}
