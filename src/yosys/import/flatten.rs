//! Expands a netlist's hierarchy, so that every connected bit has one number.

use super::cell::{Cell, Span, is_users};
use crate::base::error::{Place, Result, refuse};
use crate::yosys::json;
use crate::yosys::json::{Bit, Direction, Netlist};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Instances within instances.
const MOST_LEVELS: usize = 200;
/// Cells, and bits of their ports and of named wires, in the whole design.
const MOST_ITEMS: u64 = 1 << 26;
/// What a cell or a wire counts for, apart from its bits.
const ITEM_OVERHEAD: usize = 16;
const CONSTANTS: [Bit; 4] = [Bit::Zero, Bit::One, Bit::Unknown, Bit::Floating];

/// The attribute of a variable that is assigned on a clock edge, unlike the wires that it drives.
pub(crate) const REGISTER: &str = "anyclock_register";

/// The attribute of a net that has several drivers in the source.
pub(crate) const CONTESTED: &str = "anyclock_contested";

/// A port or a named wire.
#[derive(Debug, Clone, Default)]
pub(crate) struct Wire {
    pub scope: Arc<str>,
    /// With its scope.
    pub name: String,
    pub place: Place,
    pub bits: Vec<Bit>,
    /// The index that the source gives to bit 0, and whether the others count down from it.
    pub numbering: (i64, bool),
    pub initial: Vec<Bit>,
    pub is_port: bool,
    pub is_signed: bool,
    /// Those that the user wrote.
    pub attributes: BTreeMap<String, String>,
    /// It has the attribute [`REGISTER`].
    pub is_register: bool,
    /// It is part of a checker, and never torn.
    pub ideal: bool,
}

impl Wire {
    pub fn new(name: String, bits: Vec<Bit>, place: &Place) -> Self {
        Self {
            name,
            bits,
            place: place.clone(),
            ..Self::default()
        }
    }

    /// Whether the user named it, rather than Yosys.
    pub fn is_public(&self) -> bool {
        is_users(&self.name)
    }

    /// The index that the source gives to a bit.
    fn index(&self, bit: usize) -> i64 {
        let (first, down) = self.numbering;
        first + if down { -(bit as i64) } else { bit as i64 }
    }

    /// The indices of its most and least significant bits.
    pub fn range(&self) -> (i64, i64) {
        (self.index(self.bits.len().saturating_sub(1)), self.index(0))
    }

    /// Its name, with a range unless these bits are all of it.
    pub fn part_name(&self, low: usize, width: usize) -> String {
        let index = |bit| self.index(bit);
        match width {
            _ if width == self.bits.len() => self.name.clone(),
            1 => format!("{}[{}]", self.name, index(low)),
            _ => format!("{}[{}:{}]", self.name, index(low + width - 1), index(low)),
        }
    }
}

/// A memory whose ports are cells of their own.
#[derive(Debug, Clone)]
pub(crate) struct Array {
    pub name: String,
    pub place: Place,
    pub width: usize,
    pub offset: i32,
    pub size: usize,
}

#[derive(Debug, Default)]
pub(crate) struct Expanded {
    pub ports: Vec<(Direction, Wire)>,
    pub cells: Vec<Cell>,
    pub wires: Vec<Wire>,
    pub arrays: Vec<Array>,
    /// A union-find forest. The constants come first, and a root is the least of its tree.
    parents: Vec<u32>,
    /// Each net that a port joins to a constant, and that constant.
    ties: Vec<(Bit, u32)>,
}

impl Expanded {
    pub fn new(netlist: &Netlist, top: &json::Module) -> Result<Self> {
        if size(netlist, top, 0, &mut FxHashMap::default())? > MOST_ITEMS {
            refuse!(
                "the design has over {MOST_ITEMS} bits of wiring once it is flattened; check a \
                 part of it, or choose smaller parameters"
            );
        }
        let mut flat = Self {
            parents: (0..CONSTANTS.len() as u32).collect(),
            ..Self::default()
        };
        let ports = flat.expand(netlist, top, "".into())?;
        for ((name, port), bits) in top.ports.iter().zip(ports) {
            let declared = flat.wires.iter().find(|wire| wire.name == *name);
            let wire = Wire {
                name: name.clone(),
                bits,
                ..declared.cloned().unwrap_or_default()
            };
            flat.ports.push((port.direction, wire));
        }
        flat.apply_ties();
        let parents = &mut flat.parents;
        let wires = (flat.wires.iter_mut()).chain(flat.ports.iter_mut().map(|port| &mut port.1));
        let connections = flat.cells.iter_mut().flat_map(|c| c.ports.values_mut());
        for bit in wires.map(|w| &mut w.bits).chain(connections).flatten() {
            let root = root(parents, *bit);
            *bit = *CONSTANTS.get(root as usize).unwrap_or(&Bit::Net(root));
        }
        Ok(flat)
    }

    /// Makes each tied net its constant. If something else drives the net too, the constant drives it
    /// through a buffer, so that the clash is seen.
    fn apply_ties(&mut self) {
        let is_yosys_cell = |cell: &&Cell| {
            cell.kind.starts_with('$')
                && !cell.kind.starts_with("$paramod")
                && cell.kind != "$pullup"
        };
        let outputs = (self.cells.iter().filter(is_yosys_cell)).flat_map(|cell| {
            ["Y", "Q"]
                .into_iter()
                .filter_map(|port| cell.ports.get(port))
        });
        let inputs = self.ports.iter().filter(|port| port.0 == Direction::Input);
        let mut driven = vec![false; self.parents.len()];
        for &bit in outputs.chain(inputs.map(|port| &port.1.bits)).flatten() {
            driven[root(&mut self.parents, bit) as usize] = true;
        }
        let ties = self
            .ties
            .iter()
            .map(|&(net, constant)| (root(&mut self.parents, net), constant));
        let mut ties = Vec::from_iter(ties);
        ties.sort_unstable();
        ties.dedup();
        // A z drives nothing, and it is the last of the constants.
        for group in ties.chunk_by(|one, other| one.0 == other.0) {
            let (net, first) = group[0];
            let levels = group.iter().map(|tie| CONSTANTS[tie.1 as usize]);
            let levels = Vec::from_iter(levels.filter(|&level| level != Bit::Floating));
            if !driven[net as usize] && levels.len() < 2 {
                self.parents[net as usize] = first;
                continue;
            }
            let buffer =
                |level| Cell::gate("$buf", [("A", vec![level]), ("Y", vec![Bit::Net(net)])]);
            self.cells.extend(levels.into_iter().map(buffer));
        }
    }

    /// One more than the highest net number.
    pub fn net_count(&self) -> usize {
        self.parents.len()
    }

    /// Adds one instance of a module, and returns the bits of its ports.
    fn expand(
        &mut self,
        netlist: &Netlist,
        module: &json::Module,
        scope: Arc<str>,
    ) -> Result<Vec<Vec<Bit>>> {
        let mut numbers: FxHashMap<u32, u32> = FxHashMap::default();
        let mut renumber = |parents: &mut Vec<u32>, bits: &[Bit]| -> Vec<Bit> {
            let mut fresh = || {
                parents.push(parents.len() as u32);
                parents.len() as u32 - 1
            };
            let global = |&bit: &Bit| match bit {
                Bit::Net(local) => Bit::Net(*numbers.entry(local).or_insert_with(&mut fresh)),
                constant => constant,
            };
            bits.iter().map(global).collect()
        };
        for (name, wire) in &module.netnames {
            let (offset, last) = (i64::from(wire.offset), wire.bits.len() as i64 - 1);
            let initial = wire.attributes.get("init").and_then(json::constant);
            // A formal tool may choose the past before the first edge; a simulator takes it as false.
            let is_past = name.starts_with("$past$") || name.starts_with("$$past$");
            let initial = initial.or(is_past.then(|| vec![Bit::Zero; wire.bits.len()]));
            self.wires.push(Wire {
                scope: scope.clone(),
                name: format!("{scope}{name}"),
                place: Span::of(&wire.attributes).place,
                bits: renumber(&mut self.parents, &wire.bits),
                numbering: match wire.upto {
                    0 => (offset, false),
                    _ => (offset + last, true),
                },
                initial: initial.unwrap_or_default(),
                is_port: module.ports.contains_key(name),
                is_signed: wire.signed != 0,
                attributes: users_attributes(&wire.attributes),
                is_register: json::is_set(&wire.attributes, REGISTER),
                ideal: is_past || json::is_set(&wire.attributes, "anyclock_ideal"),
            });
        }
        for (name, memory) in &module.memories {
            self.arrays.push(Array {
                name: format!("{scope}{name}"),
                place: Span::of(&memory.attributes).place,
                width: memory.width,
                offset: memory.start_offset,
                size: memory.size,
            });
        }
        for (name, cell) in &module.cells {
            let ports = cell.connections.iter();
            let cell = Cell {
                kind: cell.kind.clone(),
                scope: scope.clone(),
                name: name.clone(),
                place: Span::of(&cell.attributes).place,
                parameters: cell.parameters.clone(),
                ports: ports
                    .map(|(port, bits)| (port.clone(), renumber(&mut self.parents, bits)))
                    .collect(),
            };
            match definition(netlist, &cell.kind) {
                Some(child) => self.instantiate(netlist, child, &cell)?,
                None => self.cells.push(cell),
            }
        }
        let ports = module.ports.values();
        Ok(ports
            .map(|p| renumber(&mut self.parents, &p.bits))
            .collect())
    }

    fn instantiate(&mut self, netlist: &Netlist, child: &json::Module, cell: &Cell) -> Result<()> {
        if !cell.parameters.is_empty() {
            refuse!(
                "the parameters of the instance {}{}{} have not been applied; run `hierarchy` in \
                 Yosys before write_json",
                cell.scope,
                cell.name,
                cell.place.suffix()
            );
        }
        if let Some(port) = cell.ports.keys().find(|p| !child.ports.contains_key(*p)) {
            refuse!(Design:
                "the instance {}{}{} connects {port}, and its module has no such port; check the \
                 name, and the macros that the module's ports depend on",
                cell.scope,
                cell.name,
                cell.place.suffix()
            );
        }
        let scope = format!("{}{}.", cell.scope, cell.name);
        let inside = self.expand(netlist, child, scope.into())?;
        for (port, inside) in child.ports.keys().zip(inside) {
            if cell.ports.get(port).is_some_and(|bits| !bits.is_empty()) {
                for (&outer, &inner) in cell.sized(port, inside.len())?.iter().zip(&inside) {
                    let [outer, inner] = [outer, inner].map(|bit| root(&mut self.parents, bit));
                    let (low, high) = (outer.min(inner), outer.max(inner));
                    if low as usize >= CONSTANTS.len() {
                        self.parents[high as usize] = low;
                    } else if high as usize >= CONSTANTS.len() {
                        self.ties.push((Bit::Net(high), low));
                    }
                }
            }
        }
        Ok(())
    }
}

/// Each attribute that Yosys did not add, as text or as a decimal number.
fn users_attributes(attributes: &json::Properties) -> BTreeMap<String, String> {
    const OF_YOSYS: [&str; 6] = ["src", "init", "hdlname", "unused_bits", REGISTER, CONTESTED];
    let text = |value| match json::constant(value) {
        Some(bits) => super::cell::number(&bits).to_string(),
        None => value.as_str().unwrap_or_default().trim_end().to_owned(),
    };
    let own = attributes
        .iter()
        .filter(|a| !OF_YOSYS.contains(&a.0.as_str()));
    own.map(|(name, value)| (name.clone(), text(value)))
        .collect()
}

fn root(parents: &mut [u32], bit: Bit) -> u32 {
    let constant = CONSTANTS.iter().position(|&constant| constant == bit);
    let mut at = bit.net().or(constant).expect("a bit is one or the other");
    while parents[at] as usize != at {
        parents[at] = parents[parents[at] as usize];
        at = parents[at] as usize;
    }
    at as u32
}

/// The module of this name, unless it has outputs and no body to drive them.
pub(crate) fn definition<'n>(netlist: &'n Netlist, name: &str) -> Option<&'n json::Module> {
    let module = netlist.modules.get(name);
    let drives = |module: &json::Module| {
        module
            .ports
            .values()
            .any(|port| port.direction != Direction::Input)
    };
    module.filter(|module| !(json::is_set(&module.attributes, "blackbox") && drives(module)))
}

fn size<'n>(
    netlist: &'n Netlist,
    module: &'n json::Module,
    level: usize,
    sizes: &mut FxHashMap<(&'n str, usize), u64>,
) -> Result<u64> {
    let wires = module.netnames.values().map(|wire| wire.bits.len());
    let ports = module.ports.values().map(|port| port.bits.len());
    let cells = (module.cells.values()).map(|cell| cell.connections.values().map(Vec::len).sum());
    let own = wires.chain(ports).chain(cells);
    let mut total = own
        .map(|bits: usize| (bits + ITEM_OVERHEAD) as u64)
        .sum::<u64>();
    total += (module.memories.len() * ITEM_OVERHEAD) as u64;
    for cell in module.cells.values() {
        let Some(child) = definition(netlist, &cell.kind) else {
            continue;
        };
        if level == MOST_LEVELS {
            refuse!(
                "the module {} contains itself, or is over {MOST_LEVELS} levels deep; end the \
                 recursion",
                cell.kind
            );
        }
        let key = (cell.kind.as_str(), level);
        let below = match sizes.get(&key) {
            Some(&known) => known,
            None => size(netlist, child, level + 1, sizes)?,
        };
        sizes.insert(key, below);
        total = total.saturating_add(below);
    }
    Ok(total)
}
