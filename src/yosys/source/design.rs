//! The top module, and the design units that it needs.

use super::checks::{is_in_reset_arm, kind_of};
use super::load::{Role, Sources};
use super::syntax::{GENERATORS, Node, UNITS, unescaped};
use super::usage::{Names, instantiated};
use crate::base::error::{Result, refuse};
use crate::base::text::name_list;
use rustc_hash::{FxHashMap, FxHashSet};
use sv_syntax::NodeId;
use sv_syntax::SyntaxKind::*;

pub(super) struct Design<'s> {
    pub sources: &'s Sources,
    pub top: Node<'s>,
    /// Every reset lasts for several edges of every clock.
    pub resets_are_long: bool,
    /// What Yosys is given, in order: units, and items that stand outside any.
    pub members: Vec<Node<'s>>,
    /// The units that are not under the top, from the files that the user named.
    pub unused: Vec<Node<'s>>,
    /// Directives that bind to an instance by a path from some other top.
    pub stray_binds: Vec<Node<'s>>,
    /// Each name's units. A library's unit yields to any before it.
    pub units: FxHashMap<&'s str, Vec<Node<'s>>>,
}

impl<'s> Design<'s> {
    pub fn new(sources: &'s Sources, top: Option<&str>, resets_are_long: bool) -> Result<Self> {
        let all = || sources.syntax.root().children();
        let is_unit = |node: Node| node.is(&UNITS) || node.kind() == ClassDecl;
        let mut units: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for unit in all().filter(|&node| is_unit(node)) {
            let known = units.entry(unit.name()).or_default();
            known.extend((known.is_empty() || sources.role(unit) == Role::Source).then_some(unit));
        }
        let top = choose_top(sources, top)?;
        let loose = |node: &Node| {
            !is_unit(*node) && node.kind() != BindDirective && sources.role(*node) != Role::Vendor
        };
        let mut pending: Vec<Node> = all().filter(loose).chain([top]).collect();
        let mut binds: Vec<Node> = all().flat_map(binds_of).collect();
        let mut needed = FxHashSet::default();
        while !pending.is_empty() {
            while let Some(member) = pending.pop() {
                if needed.insert(member.id) {
                    pending.extend(
                        member
                            .identifiers()
                            .filter_map(|name| units.get(name))
                            .flatten(),
                    );
                }
            }
            // A target that is defined nowhere is left for Yosys to refuse.
            let applies = |bind: &mut Node| {
                (units.get(target(*bind))).is_none_or(|found| needed.contains(&found[0].id))
            };
            pending.extend(binds.extract_if(.., applies));
        }
        let is_needed = |node: &Node| needed.contains(&node.id);
        let members = all().flat_map(|node| match is_needed(&node) {
            true => vec![node],
            false => binds_of(node).into_iter().filter(is_needed).collect(),
        });
        let unused = all().filter(|node| is_unit(*node) && sources.role(*node) == Role::Source);
        let by_path = |bind: &Node| {
            bind.operands()
                .next()
                .is_some_and(|target| target.kind() != NameExpr)
        };
        Ok(Self {
            sources,
            top,
            resets_are_long,
            members: members.collect(),
            unused: unused.filter(|unit| !is_needed(unit)).collect(),
            stray_binds: binds.into_iter().filter(by_path).collect(),
            units,
        })
    }

    /// Every node that Yosys is given.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'s>> {
        self.members.iter().flat_map(|member| member.downwards())
    }

    /// The unit and the port that a connection of an instance goes to; `None` for any other node.
    pub fn port_of(&self, connection: Node<'s>) -> Option<(Node<'s>, &'s str)> {
        let list = connection.parent().filter(|_| connection.kind() == Arg)?;
        let instance = list.parent().filter(|outer| outer.kind() == Instance)?;
        let unit = self.units.get(instantiated(instance.parent()?)?)?[0];
        if connection.has(".") {
            return Some((unit, connection.identifiers().next()?));
        }
        // A port that is left open has a comma and no node.
        let is_comma = |&at: &usize| list.syntax.word(at) == "," && list.syntax.holder(at) == list;
        let position = (list.start()..connection.start()).filter(is_comma).count();
        let port = unit
            .child(Header)?
            .child(PortList)?
            .children()
            .nth(position)?;
        Some((
            unit,
            port.child(Declarator).map_or(port.keyword(), Node::name),
        ))
    }

    /// The units that are in the design whatever its parameters are.
    pub fn certain_units(&self) -> FxHashSet<NodeId> {
        let mut uses = FxHashMap::<_, Vec<_>>::default();
        let unit = |name: &str| Some(self.units.get(name)?[0].id);
        for node in self.nodes() {
            if let Some(used) = instantiated(node).and_then(unit)
                && node.enclosing(&GENERATORS).is_none()
            {
                let bound = (node.kind() == BindDirective).then(|| unit(target(node)));
                let user = bound.flatten().unwrap_or(node.unit().id);
                uses.entry(user).or_default().push(used);
            }
        }
        let (mut certain, mut pending) = (FxHashSet::default(), vec![self.top.id]);
        while let Some(unit) = pending.pop() {
            certain.insert(unit);
            pending.extend(uses.remove(&unit).unwrap_or_default());
        }
        certain
    }

    /// Whether the design has something that `read_verilog` is slow at, gets wrong or lacks.
    pub fn needs_slang(&self) -> bool {
        let in_nested_loop = |node: Node| {
            let outer = node
                .parent()
                .and_then(|parent| parent.enclosing(&[LoopStmt]));
            outer.is_some_and(|outer| outer.enclosing(&[FunctionDecl]).is_some())
        };
        self.nodes().any(|node| match node.kind() {
            BindDirective | InterfaceDecl => true,
            ParamDecl => node.has("type"),
            LoopStmt => in_nested_loop(node),
            _ => kind_of(node).is_some() && is_in_reset_arm(node),
        })
    }
}

pub(super) fn target(bind: Node<'_>) -> &str {
    let path = bind.operands().next();
    path.and_then(|path| path.identifiers().next())
        .map_or("", unescaped)
}

/// A module of nothing but `bind` directives is given to simulators as a second top.
fn only_binds(unit: Node) -> bool {
    let allowed = [
        Name,
        Header,
        EndLabel,
        BindDirective,
        ImportDecl,
        EmptyItem,
        TimeunitDecl,
    ];
    unit.child(BindDirective).is_some() && unit.children().all(|item| item.is(&allowed))
}

/// The `bind` directives that a top-level node is or holds, if they apply wherever they stand.
fn binds_of(node: Node<'_>) -> Vec<Node<'_>> {
    let is_portless = |unit: Node| {
        unit.child(Header)
            .is_some_and(|header| header.all(Port).next().is_none())
    };
    match node.kind() {
        BindDirective => vec![node],
        ModuleDecl
            if only_binds(node)
                || is_portless(node) && node.all(Instantiation).next().is_none() =>
        {
            node.children()
                .filter(|item| item.kind() == BindDirective)
                .collect()
        }
        _ => Vec::new(),
    }
}

/// The module that the user `chose`, or else the only one that no other instantiates.
fn choose_top<'s>(sources: &'s Sources, chose: Option<&str>) -> Result<Node<'s>> {
    let root = sources.syntax.root();
    let modules = || {
        root.children()
            .filter(|&unit| unit.kind() == ModuleDecl && sources.role(unit) != Role::Vendor)
    };
    if modules().next().is_none() {
        let file = sources.syntax.tree.files[0].display();
        refuse!(Design: "there is no module in {file}; name the design's Verilog files");
    }
    if let Some(top) = chose {
        let Some(found) = modules().find(|module| module.name() == unescaped(top)) else {
            let choices = name_list(modules().map(Node::name));
            refuse!("there is no module {top}; give --top one of: {choices}");
        };
        return Ok(found);
    }
    let elsewhere = |node: Node<'s>| instantiated(node).filter(|&name| name != node.unit().name());
    let used: Names = root.downwards().filter_map(elsewhere).collect();
    let is_root = |&module: &Node| {
        sources.role(module) == Role::Source && !used.contains(module.name()) && !only_binds(module)
    };
    let roots: Vec<Node> = modules().filter(is_root).collect();
    match roots[..] {
        [only] => Ok(only),
        [] => refuse!(
            "name the top module with --top; the choices are: {}",
            name_list(modules().map(Node::name))
        ),
        _ => refuse!(
            "name the top module with --top; the choices are: {}",
            name_list(roots.iter().map(|root| root.name()))
        ),
    }
}
