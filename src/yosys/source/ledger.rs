//! Every check that a simulator would see, and which of them cannot be read.
//!
//! Code that is left out takes with it the checks that depend on it.

use super::checks::{
    Kind, complaint_before, is_black_box, is_on_failing, kind_of, message, obstacle, runs_in_time,
};
use super::design::{Design, target};
use super::drivers::Drivers;
use super::effects::{lost_effect, timed_code};
use super::implicit_nets::mistyped_connections;
use super::syntax::{GENERATORS, Node, string};
use super::usage::{self, Names, instantiated, mentioned, only_prints, written};
use crate::netlist::structure::{Account, Fate};
use rustc_hash::{FxHashMap, FxHashSet};
use sv_syntax::SyntaxKind::*;
use sv_syntax::{NodeId, SyntaxKind};

/// The items that can be left out one by one.
const LEAVES: [SyntaxKind; 17] = [
    ProceduralBlock,
    ContinuousAssign,
    DataDecl,
    FunctionDecl,
    TaskDecl,
    ParamDecl,
    TypedefDecl,
    ImportDecl,
    Instantiation,
    GateInst,
    BindDirective,
    AssertStmt,
    ConcurrentAssert,
    PropertyDecl,
    SequenceDecl,
    LetDecl,
    OtherItem,
];

#[derive(Clone)]
pub(super) struct Entry<'s> {
    pub node: Node<'s>,
    pub kind: Kind,
    /// Why it cannot be read.
    pub unread: Option<String>,
}

#[derive(Clone)]
pub(super) struct Ledger<'d, 's> {
    pub design: &'d Design<'s>,
    pub entries: Vec<Entry<'s>>,
    by_node: FxHashMap<NodeId, usize>,
    left_out: FxHashSet<NodeId>,
    /// Code that the front end rejected, and why.
    pub rejected: Vec<String>,
    /// Expressions that the front end must be made to work out in so many bits.
    pub widened: FxHashMap<NodeId, usize>,
}

impl<'d, 's> Ledger<'d, 's> {
    pub fn new(design: &'d Design<'s>) -> Self {
        let mut ledger = Self {
            design,
            entries: Vec::new(),
            by_node: FxHashMap::default(),
            left_out: FxHashSet::default(),
            rejected: Vec::new(),
            widened: FxHashMap::default(),
        };
        for node in design.nodes() {
            if let Some(kind) = kind_of(node) {
                ledger.add(node, kind, obstacle(node));
            }
        }
        let covergroups = design.nodes().filter(|node| node.kind() == CovergroupDecl);
        let covergroups: Names = covergroups.map(Node::name).collect();
        for node in design.nodes() {
            let unit = instantiated(node).and_then(|name| design.units.get(name));
            if let Some(unit) = unit
                .map(|found| found[0])
                .filter(|unit| unit.is(&[CheckerDecl, ProgramDecl]))
            {
                let reason = format!(
                    "a {} is not simulated; make {} a module",
                    unit.keyword(),
                    unit.name()
                );
                ledger.left_out.insert(node.id);
                ledger.add(node, Kind::Code, Some(reason));
            } else if node.kind() == DataDecl && covergroups.contains(node.keyword()) {
                ledger.leave_out(node, "a covergroup is not simulated");
            } else if let Some(reason) = runs_in_time(node) {
                ledger.leave_out(node, &reason);
            } else if let Some(reason) = lost_effect(node) {
                ledger.add(node, Kind::Code, Some(reason));
            } else if let Some(reason) = ledger.unreached_code(node) {
                ledger.add(node, Kind::Code, Some(reason));
            }
        }
        for node in design.members.iter().flat_map(|&unit| timed_code(unit)) {
            let reason = "it depends on the time, which differs from trial to trial; count clock edges instead".to_owned();
            match ledger.index_of(node) {
                Some(index) => _ = ledger.entries[index].unread.get_or_insert(reason),
                None => ledger.add(node, Kind::Code, Some(reason)),
            }
        }
        for name in mistyped_connections(design) {
            let reason = format!(
                "`{}` is neither declared nor driven; check its spelling",
                name.keyword()
            );
            ledger.add(name, Kind::Code, Some(reason));
        }
        ledger.leave_out_callers();
        for &bind in &design.stray_binds {
            let reason = format!(
                "it binds by a path that does not start at {}; bind to the module's name",
                design.top.name()
            );
            ledger.add(bind, Kind::Code, Some(reason));
        }
        ledger
    }

    /// Lists the ports that are wired against their direction, which only `read_verilog` follows.
    pub fn add_backwards_ports(&mut self) {
        for (target, reason) in Drivers::new(self.design).backwards(self.design.top) {
            self.add(target, Kind::Code, Some(reason));
        }
    }

    /// Why code that a node leads to never reaches the netlist, although it can be read.
    fn unreached_code(&self, node: Node<'s>) -> Option<String> {
        if node.kind() == BindDirective {
            let unit = self.design.units.get(target(node))?[0];
            return is_black_box(unit).then(|| {
                format!(
                    "it binds to {}, which is a black box; instantiate the checker beside it",
                    unit.name()
                )
            });
        }
        let prints = node.kind() == ExprStmt && only_prints(node.keyword()) && !is_on_failing(node);
        let calls = prints.then(|| node.all(CallExpr).filter_map(|call| call.children().next()))?;
        let assigns = |name: &str| {
            let mut functions = node.unit().all(FunctionDecl);
            functions.any(|function| function.name() == name && effects(function).len() > 1)
        };
        let name = calls
            .flat_map(Node::identifiers)
            .find(|&name| self.subroutine_checks(name) || assigns(name))?;
        Some(format!(
            "it only prints, and so {name} is not run, which checks or assigns; call that in a statement of its own"
        ))
    }

    /// Leaves out the blocks that call a package's task that is left out.
    fn leave_out_callers(&mut self) {
        let is_lost = |task: &Node| {
            task.kind() == TaskDecl && task.unit().kind() != ModuleDecl && self.is_left_out(*task)
        };
        let tasks: Names = self
            .design
            .nodes()
            .filter(is_lost)
            .map(Node::name)
            .collect();
        for block in self
            .design
            .nodes()
            .filter(|node| node.kind() == ProceduralBlock && !tasks.is_empty())
        {
            if let Some(task) = block.identifiers().find(|name| tasks.contains(name)) {
                self.leave_out(
                    block,
                    &format!("it calls {task}, which waits; use an always block"),
                );
            }
        }
    }

    /// Whether a function or a task is exported to C, has no check in it, and is not called from Verilog.
    pub fn serves_only_c(&self, routine: Node) -> bool {
        let name = routine.name();
        let count = |code: Node| code.identifiers().filter(|&word| word == name).count();
        let is_export = |node: &Node| node.kind() == DpiExport && count(*node) > 0;
        let is_never_called = |&member: &Node| {
            let is_own = |node: &Node| {
                is_export(node) || node.is(&[FunctionDecl, TaskDecl]) && node.name() == name
            };
            count(member) == member.children().filter(is_own).map(count).sum::<usize>()
        };
        routine
            .parent()
            .is_some_and(|unit| unit.children().any(|node| is_export(&node)))
            && routine
                .downwards()
                .all(|node| self.index_of(node).is_none())
            && self.design.members.iter().all(is_never_called)
    }

    /// Whether an entry is in a function or a task that nothing calls.
    pub fn is_never_called(&self, entry: &Entry) -> bool {
        entry
            .node
            .enclosing(&[FunctionDecl, TaskDecl])
            .is_some_and(|routine| {
                let count = |code: Node| {
                    code.identifiers()
                        .filter(|&name| name == routine.name())
                        .count()
                };
                self.design
                    .members
                    .iter()
                    .map(|&member| count(member))
                    .sum::<usize>()
                    == count(routine)
            })
    }

    fn add(&mut self, node: Node<'s>, kind: Kind, unread: Option<String>) {
        self.by_node.insert(node.id, self.entries.len());
        self.entries.push(Entry { node, kind, unread });
    }

    pub fn index_of(&self, node: Node) -> Option<usize> {
        self.by_node.get(&node.id).copied()
    }

    /// The check that a token is part of.
    pub fn check_at(&self, token: usize) -> Option<usize> {
        let holder = self.design.sources.syntax.holder(token);
        let mut entries = holder.upwards().filter_map(|node| self.index_of(node));
        entries.find(|&index| match self.entries[index].kind {
            Kind::Code => false,
            // The arms of a choice are no part of its promise.
            Kind::Promise => self.entries[index].node.start() == token,
            _ => true,
        })
    }

    pub fn is_left_out(&self, node: Node) -> bool {
        self.left_out.contains(&node.id)
    }

    /// Gives up the least that holds a token that the front end rejected: a check, or an item that
    /// is only for simulation. `false` if the design itself needs that token.
    pub fn give_up(&mut self, token: usize, reason: &str) -> bool {
        if let Some(index) = self.check_at(token) {
            self.entries[index]
                .unread
                .get_or_insert_with(|| reason.to_owned());
            return true;
        }
        let item = self.design.sources.syntax.holder(token).item();
        let only_checks = item.kind() == ProceduralBlock
            && written(item).is_empty()
            && self.checks_in(item).next().is_some();
        let is_spare =
            item.is(&LEAVES) && (only_checks || self.design.sources.is_simulation_only(item));
        if !is_spare && let Some(statement) = self.spare_statement(token) {
            if self.left_out.insert(statement.id) {
                self.rejected
                    .push(format!("{}: {reason}", statement.place()));
            }
            return true;
        }
        if is_spare && !self.is_left_out(item) {
            self.rejected.push(format!(
                "{}: {reason}",
                self.design.sources.syntax.place(token)
            ));
            self.leave_out(item, reason);
        }
        is_spare
    }

    /// The statement around a token, if it is only for simulation and nothing outside its block can
    /// tell whether it ran.
    fn spare_statement(&self, token: usize) -> Option<Node<'s>> {
        let sources = self.design.sources;
        let statement = sources
            .syntax
            .holder(token)
            .enclosing(&[ExprStmt, IfStmt, LoopStmt])?;
        let block = statement.item();
        let locals = block
            .all(Declarator)
            .filter(|&local| sources.is_simulation_only(local));
        let locals: Names = locals.map(Node::name).collect();
        let is_spare = sources.is_simulation_only(statement)
            && self.checks_in(block).next().is_none()
            && written(statement).is_subset(&locals);
        is_spare.then_some(statement)
    }

    fn checks_in(&self, code: Node) -> impl Iterator<Item = usize> {
        code.downwards().filter_map(|node| self.index_of(node))
    }

    /// Leaves out an item, and whatever is only for simulation and depends on it.
    fn leave_out(&mut self, root: Node<'s>, reason: &str) {
        let unit = root.unit();
        let consequence = format!("it depends on the code at {}: {reason}", root.place());
        let (mut lost, mut pending, mut feeds_design) = (Names::default(), vec![root], false);
        while let Some(item) = pending.pop() {
            if !self.left_out.insert(item.id) {
                continue;
            }
            for index in self.checks_in(item).collect::<Vec<_>>() {
                let reason = if item == root { reason } else { &consequence };
                self.entries[index]
                    .unread
                    .get_or_insert_with(|| reason.to_owned());
            }
            let names = effects(item);
            feeds_design |= item.is(&[Instantiation, GateInst, BindDirective, OtherItem]);
            // A task of a package, or of the module above, may have checks of its own.
            feeds_design |= item.identifiers().any(|name| self.subroutine_checks(name));
            let readers = unit
                .downwards()
                .filter(|other| other.is_item() && *other != unit && !names.is_empty());
            let readers = readers.filter(|other| {
                !other.is(&[GenerateRegion, GenerateBlock]) && !other.is(&GENERATORS)
            });
            for reader in readers.filter(|&other| {
                !self.is_left_out(other) && mentioned(other).any(|name| names.contains(name))
            }) {
                let is_spare = self.design.sources.is_simulation_only(reader)
                    || effects(reader).is_empty()
                    || reader.is(&[PropertyDecl, SequenceDecl, TaskDecl])
                    || item.kind() == TaskDecl;
                if is_spare && reader.is(&LEAVES) && !reader.is(&[Instantiation, GateInst]) {
                    pending.push(reader);
                } else {
                    feeds_design = true;
                }
            }
            lost.extend(names);
        }
        let by_path = self
            .design
            .nodes()
            .filter(|node| node.kind() == MemberExpr && !lost.is_empty());
        let outside = by_path.filter_map(|path| path.own_words().last());
        let mut outside = outside.chain(usage::ports(unit, &["output", "inout"]));
        feeds_design |= outside.any(|name| lost.contains(name));
        // What an interface holds, and what `.*` or `.name` connects, is used with no expression.
        let mut connections = unit
            .all(Arg)
            .filter(|connection| connection.has(".") && !connection.has("("));
        let is_a_port = |name: &&str| {
            self.design
                .nodes()
                .any(|node| node.kind() == Port && node.identifiers().any(|port| port == *name))
        };
        feeds_design |= unit.kind() == InterfaceDecl && !lost.is_empty()
            || connections.any(|connection| match connection.has("*") {
                true => lost.iter().any(is_a_port),
                false => connection.identifiers().any(|name| lost.contains(name)),
            });
        if feeds_design && self.index_of(root).is_none() {
            self.add(root, Kind::Code, Some(reason.to_owned()));
        }
    }

    /// Whether a function or task of this name has a check.
    fn subroutine_checks(&self, name: &str) -> bool {
        let mut holders = self
            .entries
            .iter()
            .filter_map(|entry| entry.node.enclosing(&[FunctionDecl, TaskDecl]));
        holders.any(|holder| holder.name() == name && !self.is_left_out(holder))
    }

    /// Whether a unit with no ports reads the design by paths such as `top.full`.
    fn watches_the_top(&self, unit: Node) -> bool {
        let top = self.design.top.name();
        let is_path = |node: Node| node.identifiers().next() == Some(top);
        unit.kind() == ModuleDecl
            && unit
                .child(Header)
                .is_some_and(|header| header.all(Port).next().is_none())
            && unit.all(MemberExpr).any(is_path)
            && !unit.all(Name).any(is_path)
    }

    /// The accounts of the checks in units that are not under the top.
    pub fn unused_accounts(&self) -> impl Iterator<Item = Account> {
        self.design.unused.iter().flat_map(|&unit| {
            let checks = unit.downwards().filter_map(|node| {
                Some(Entry {
                    node,
                    kind: kind_of(node)?,
                    unread: None,
                })
            });
            let fate = match self.watches_the_top(unit) {
                true => Fate::Unread(format!(
                    "{} is a second top, and only one is simulated; instantiate it in {}",
                    unit.name(),
                    self.design.top.name()
                )),
                false => Fate::Unused(unit.name().to_owned()),
            };
            checks.map(move |entry| entry.account(fate.clone()))
        })
    }
}

impl<'s> Entry<'s> {
    /// A promise goes by its keyword, which no label can be.
    pub fn label(&self) -> &'s str {
        match self.kind {
            Kind::Promise => self.node.keyword(),
            _ => self.node.label(),
        }
    }

    /// Whether every instance of its unit has it.
    pub fn is_unconditional(&self) -> bool {
        let conditional = [
            IfStmt,
            CaseStmt,
            LoopStmt,
            DoWhileStmt,
            ElseClause,
            FunctionDecl,
            TaskDecl,
        ];
        let mut holders = self.node.upwards().skip(1);
        !holders.any(|holder| holder.is(&conditional) || holder.is(&GENERATORS))
    }

    pub fn account(&self, fate: Fate) -> Account {
        let node = self.node;
        let said = match self.kind {
            Kind::Statement => node.child(ElseClause),
            Kind::Failure => [Some(node), complaint_before(node)]
                .into_iter()
                .flatten()
                .find(|call| call.words().any(|word| string(word).is_some())),
            Kind::Promise | Kind::Finish | Kind::Code => None,
        };
        Account {
            kind: if self.kind == Kind::Code {
                "code"
            } else {
                node.keyword()
            }
            .to_owned(),
            label: self.label().to_owned(),
            place: node.place(),
            message: said.and_then(message),
            fate,
        }
    }
}

/// What an item gives to the code around it.
fn effects(item: Node<'_>) -> Names<'_> {
    let mut names = written(item);
    if item.is(&[
        ProceduralBlock,
        FunctionDecl,
        TaskDecl,
        PropertyDecl,
        SequenceDecl,
    ]) {
        usage::declared(item).for_each(|local| _ = names.remove(local));
        names.extend(usage::declared_by(item));
    } else {
        names.extend(usage::declared(item));
    }
    names
}
