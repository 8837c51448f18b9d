//! Verilog takes a mistyped name in a port connection for a new wire, which nothing drives.

use super::design::Design;
use super::syntax::{Node, unescaped};
use super::usage::{Names, ports, written};
use sv_syntax::SyntaxKind::*;

/// The undeclared names that are connected to inputs, and to nothing that could drive them.
pub(super) fn mistyped_connections<'s>(design: &Design<'s>) -> Vec<Node<'s>> {
    let (modules, shared): (Vec<Node>, Vec<Node>) =
        (design.members.iter()).partition(|unit| unit.is(&[ModuleDecl, InterfaceDecl]));
    let shared: Names = shared.into_iter().flat_map(Node::identifiers).collect();
    let mut mistyped = Vec::new();
    for module in modules {
        let (assigned, declared) = (written(module), not_only_used(module));
        let connections = module
            .all(Instance)
            .flat_map(|instance| instance.all(NameExpr));
        let implicit = connections.filter(|name| {
            let known = [&shared, &assigned, &declared];
            let is_path = name
                .parent()
                .is_some_and(|outer| outer.is(&[MemberExpr, ScopedExpr, CallExpr]));
            !is_path
                && name.enclosing(&[BindDirective]).is_none()
                && name
                    .identifiers()
                    .any(|name| known.iter().all(|names| !names.contains(name)))
        });
        let (inputs, others): (Vec<Node>, Vec<Node>) =
            implicit.partition(|&name| goes_to_an_input(design, name));
        let may_be_driven =
            |name: &Node| others.iter().any(|other| other.keyword() == name.keyword());
        // `.*` may connect it to an output.
        let connects_all = || module.all(Arg).any(|connection| connection.has("*"));
        mistyped.extend(
            inputs
                .into_iter()
                .filter(|name| !may_be_driven(name) && !connects_all()),
        );
    }
    mistyped
}

/// The names that stand somewhere other than in an expression or after a dot, as declared ones do.
fn not_only_used(module: Node<'_>) -> Names<'_> {
    let holders = module.downwards().filter(|node| {
        !node.is(&[NameExpr, MemberExpr])
            && node
                .parent()
                .is_none_or(|outer| !(node.kind() == Name && outer.kind() == Arg))
            && node.kind() != Arg
    });
    holders.flat_map(Node::own_words).map(unescaped).collect()
}

fn goes_to_an_input(design: &Design, name: Node) -> bool {
    let port = name
        .upwards()
        .find_map(|connection| design.port_of(connection));
    port.is_some_and(|(unit, port)| ports(unit, &["input"]).contains(port))
}
