//! What drives each net, for the wiring that a front end would misread with no warning.

use super::design::Design;
use super::syntax::{Node, unescaped};
use super::usage::{declared_by, instantiated, mentioned, signals, written};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::RangeInclusive;
use sv_syntax::NodeId;
use sv_syntax::SyntaxKind::*;

/// The unit or generate block that declares a net, and the net's name.
pub(super) type NetName<'s> = (NodeId, &'s str);

#[derive(Clone, Copy, PartialEq)]
enum Source<'s> {
    /// The net is an input port.
    Outside,
    /// An assignment or a gate.
    Logic,
    /// This output of an instance of this unit.
    Output(Node<'s>, &'s str),
    /// An `inout` port of an instance, which may only read.
    Inout,
}

struct Driver<'s> {
    source: Source<'s>,
    /// The declarator, the expression or the connection that names what is driven.
    target: Node<'s>,
    /// `None` if only elaboration can tell.
    bits: Option<RangeInclusive<i64>>,
}

pub(super) struct Drivers<'s> {
    nets: FxHashMap<NetName<'s>, Vec<Driver<'s>>>,
    /// The nets that generate blocks declare.
    locals: FxHashSet<NetName<'s>>,
}

const ALL_BITS: RangeInclusive<i64> = i64::MIN..=i64::MAX;

impl<'s> Drivers<'s> {
    pub fn new(design: &Design<'s>) -> Self {
        let blocks = design.nodes().filter(|node| node.kind() == GenerateBlock);
        let locals = blocks.flat_map(|block| {
            let items = block.children().filter(|item| item.kind() == DataDecl);
            let names = items.flat_map(Node::children).filter_map(declared_by);
            names.map(move |name| (block.id, name))
        });
        let mut drivers = Self {
            nets: FxHashMap::default(),
            locals: locals.collect(),
        };
        let modules = || (design.members.iter()).filter(|unit| unit.kind() == ModuleDecl);
        let ports: FxHashMap<_, _> = modules().map(|&unit| (unit.id, ports(unit))).collect();
        for unit in modules() {
            for (&name, &(direction, port)) in &ports[&unit.id] {
                if direction == "input" {
                    drivers.add(Source::Outside, port, name, Some(ALL_BITS));
                }
            }
            for item in unit.downwards().filter(|node| node.is_item()) {
                let child = instantiated(item).and_then(|name| design.units.get(name));
                match child.and_then(|found| Some((found[0], ports.get(&found[0].id)?))) {
                    Some(child) if item.kind() == Instantiation => (item.all(Instance))
                        .for_each(|one| drivers.add_instance(design, one, child)),
                    _ => drivers.add_logic(item),
                }
            }
        }
        drivers
    }

    fn add(
        &mut self,
        source: Source<'s>,
        target: Node<'s>,
        name: &'s str,
        bits: Option<RangeInclusive<i64>>,
    ) {
        let mut scopes = target.upwards();
        let scope = scopes.find(|scope| self.locals.contains(&(scope.id, name)));
        let net = (scope.unwrap_or(target.unit()).id, name);
        self.nets.entry(net).or_default().push(Driver {
            source,
            target,
            bits,
        });
    }

    fn add_target(&mut self, source: Source<'s>, target: Node<'s>) {
        let name = unescaped(target.keyword());
        match target.kind() {
            NameExpr => self.add(source, target, name, Some(ALL_BITS)),
            SelectExpr | MemberExpr => self.add(source, target, name, literal_bits(target)),
            ConcatExpr | Arg => (target.children()).for_each(|part| self.add_target(source, part)),
            _ => {}
        }
    }

    fn add_logic(&mut self, item: Node<'s>) {
        match item.kind() {
            ContinuousAssign => (item.operands().filter(|part| part.kind() == BinaryExpr))
                .filter_map(|assignment| assignment.children().next())
                .for_each(|target| self.add_target(Source::Logic, target)),
            GateInst if !is_passive(item.keyword()) => (item.all(Instance))
                .filter_map(|gate| gate.all(Arg).next())
                .for_each(|output| self.add_target(Source::Logic, output)),
            DataDecl if matches!(item.keyword(), "wire" | "tri") => (item.children())
                .filter(|net| net.kind() == Declarator && net.has("="))
                .for_each(|net| self.add(Source::Logic, net, net.name(), Some(ALL_BITS))),
            _ => {}
        }
    }

    fn add_instance(
        &mut self,
        design: &Design<'s>,
        instance: Node<'s>,
        (unit, ports): (Node<'s>, &Ports<'s>),
    ) {
        let source = |port: &'s str| match ports.get(port)?.0 {
            "output" => Some(Source::Output(unit, port)),
            "inout" => Some(Source::Inout),
            _ => None,
        };
        let connections = || instance.child(ArgList).into_iter().flat_map(Node::children);
        let mut unnamed = FxHashSet::from_iter(ports.keys().copied());
        for connection in connections() {
            let Some((_, port)) = design.port_of(connection) else {
                continue;
            };
            unnamed.remove(port);
            match source(port) {
                Some(source) if connection.has(".") && !connection.has("(") => {
                    self.add(source, connection, port, Some(ALL_BITS))
                }
                Some(source) => self.add_target(source, connection),
                None => {}
            }
        }
        if let Some(wildcard) = connections().find(|one| one.has("*") || one.has(".*")) {
            for (source, port) in (unnamed.into_iter()).flat_map(|port| Some((source(port)?, port)))
            {
                self.add(source, wildcard, port, Some(ALL_BITS));
            }
        }
    }

    /// The nets that logic and some other driver both drive. `read_verilog` makes one wire of the two
    /// sides of an assignment, so a constant on one side would hide the other driver.
    pub fn contested(&self) -> FxHashSet<NetName<'s>> {
        let is_contested = |drivers: &[Driver<'s>]| {
            let mut logic = drivers.iter().filter(|one| one.source == Source::Logic);
            logic.any(|one| {
                drivers
                    .iter()
                    .any(|other| one.meets(other) || one.may_be_rival_constants(other))
            })
        };
        let nets = self.nets.iter().filter(|net| is_contested(net.1));
        nets.map(|net| *net.0).collect()
    }

    /// The places where a value would flow against a port's direction, each with what to say of it.
    /// A simulator takes such a port for an `inout`, and `read_slang` does not.
    pub fn backwards(&self, top: Node) -> Vec<(Node<'s>, String)> {
        let mut found = Vec::new();
        for (&(scope, name), drivers) in &self.nets {
            let is_input = scope != top.id && drivers.iter().any(|d| d.source == Source::Outside);
            for driver in drivers {
                let reason = match driver.source {
                    Source::Output(unit, port)
                        if !self.nets.contains_key(&(unit.id, port))
                            && drivers.iter().any(|other| driver.meets(other))
                            && !written(unit).contains(port)
                            && mentioned(unit).any(|read| read == port) =>
                    {
                        format!(
                            "`{port}` is an output of {}, and only the outside drives it; declare it an input",
                            unit.name()
                        )
                    }
                    Source::Logic | Source::Output(..) if is_input => format!(
                        "`{name}` is an input of {}, which drives it; declare it an output or an inout",
                        driver.target.unit().name()
                    ),
                    _ => continue,
                };
                found.push((driver.target, reason));
            }
        }
        found.sort_by_cached_key(|(target, reason)| (target.start(), reason.clone()));
        found
    }
}

impl Driver<'_> {
    fn overlaps(&self, other: &Self) -> bool {
        self.target != other.target
            && match (&self.bits, &other.bits) {
                (Some(own), Some(theirs)) => {
                    own.start() <= theirs.end() && theirs.start() <= own.end()
                }
                (Some(bits), None) | (None, Some(bits)) => *bits == ALL_BITS,
                (None, None) => self.target.words().eq(other.target.words()),
            }
    }

    /// Whether both assign a constant to one bit, in generate blocks that do not exclude each other.
    /// Nothing in the netlist would show that clash.
    fn may_be_rival_constants(&self, other: &Self) -> bool {
        let is_constant = |target: Node| {
            let value = target
                .enclosing(&[BinaryExpr])
                .and_then(|assignment| assignment.children().last());
            let signals = signals(target.unit());
            value.is_some_and(|value| mentioned(value).all(|name| !signals.contains(name)))
        };
        let are_alternatives = || {
            let mut holders = self.target.upwards();
            let common = holders.find(|holder| holder.span().contains(&other.target.start()));
            common.is_some_and(|holder| holder.is(&[IfGenerate, CaseGenerate]))
        };
        self.overlaps(other)
            && !are_alternatives()
            && is_constant(self.target)
            && is_constant(other.target)
    }

    /// Whether two drivers share a bit, and one is in the design whenever the other is.
    fn meets(&self, other: &Self) -> bool {
        let is_within = |inner: Node, outer: Node| {
            let mut scopes = outer.item().upwards().skip(1);
            let scope = scopes.find(|scope| !scope.is(&[GenerateRegion, Header]));
            // The one item of an `if` and that of its `else` exclude each other.
            let scope = scope.filter(|scope| !scope.is(&[IfGenerate, CaseGenerate]));
            inner.upwards().any(|holder| Some(holder) == scope)
        };
        self.overlaps(other)
            && other.source != Source::Inout
            && (other.source == Source::Outside
                || is_within(self.target, other.target)
                || is_within(other.target, self.target))
    }
}

/// Primitives whose first pin is no output, or is driven only weakly.
fn is_passive(primitive: &str) -> bool {
    primitive.starts_with("pull") || primitive.contains("tran")
}

/// The bits of a select such as `bus[3]` or `bus[7:4]`.
fn literal_bits(select: Node) -> Option<RangeInclusive<i64>> {
    let ([_, "[", left @ right, "]"] | [_, "[", left, ":", right, "]"]) =
        Vec::from_iter(select.words())[..]
    else {
        return None;
    };
    let (left, right): (i64, i64) = (left.parse().ok()?, right.parse().ok()?);
    Some(left.min(right)..=left.max(right))
}

/// The direction and the declarator of each port but the interfaces.
type Ports<'s> = FxHashMap<&'s str, (&'s str, Node<'s>)>;

fn ports(unit: Node<'_>) -> Ports<'_> {
    let list = unit.child(Header).and_then(|header| header.child(PortList));
    let in_body = unit.children().filter(|item| item.kind() == DataDecl);
    let (mut ports, mut direction) = (Ports::default(), "");
    for port in list.into_iter().flat_map(Node::children).chain(in_body) {
        let names = || port.children().filter(|part| part.kind() == Declarator);
        let starts_with_a_type = port.identifiers().next() == Some(port.keyword())
            && names().all(|name| name.start() != port.start());
        direction = match port.keyword() {
            stated @ ("input" | "output" | "inout") => stated,
            "interface" => "",
            _ if port.kind() == Port && !starts_with_a_type => direction,
            _ => "",
        };
        if !direction.is_empty() {
            ports.extend(names().map(|name| (name.name(), (direction, name))));
        }
    }
    ports
}
