//! The logic that plays scripts to the inputs, one after another in random order.
//!
//! The rows of one clock's scripts stand in one table. Row 0 fixes nothing, and is played between scripts.

use super::search::{Row, Script};
use crate::flows::cdc::survey::Survey;
use crate::flows::check::Rig;
use crate::netlist::structure::{InputId, Source, address_width};
use crate::netlist::{Table, Trigger, Word};
use num_bigint::BigUint;
use std::collections::{BTreeMap, BTreeSet};

/// Rows for one clock, past which the longest scripts are left out. A table costs time at every edge.
const MOST_ROWS: usize = 512;

/// The scripts of the first set are the first to get rows.
pub(super) fn play(survey: &Survey, rig: &Rig, scripts: [&BTreeSet<Script>; 2]) {
    let mut clocks: BTreeMap<Trigger, Vec<&[Row]>> = BTreeMap::new();
    for set in scripts {
        let mut set = Vec::from_iter(set);
        set.sort_by_key(|script| script.1.len());
        for (edge, rows) in set {
            clocks.entry(*edge).or_default().push(rows);
        }
    }
    if clocks.is_empty() {
        return;
    }
    let is_steered = rig.b.source(Source::AnyConstant, 1);
    for (edge, scripts) in clocks {
        let empty = Row::new();
        // Each row with the one that follows it.
        let (mut rows, mut starts) = (vec![(&empty, 0)], Vec::new());
        for script in scripts {
            let (start, end) = (rows.len(), rows.len() + script.len());
            if end <= MOST_ROWS {
                starts.push(start);
                rows.extend(script.iter().zip((start + 1..end).chain([0])));
            }
        }
        let inputs: BTreeSet<InputId> = rows.iter().flat_map(|row| row.0.keys()).copied().collect();
        let width = address_width(rows.len());
        // The draw is 0 while the inputs rest, so the first script can start from the state after reset.
        let draw = rig.random_like(
            *inputs.first().expect("a script fixes a bit"),
            address_width(starts.len()) + 2,
        );
        let start = look_up(draw, width, |draw| match draw % 2 {
            0 => BigUint::ZERO,
            _ => starts[draw / 2 % starts.len()].into(),
        });
        let (register, next) = rig.open_register(edge, width);
        let at = next.equals(0).select(start, next);
        rig.load(
            register,
            look_up(at, width, |at| rows.get(at).map_or(0, |row| row.1).into()),
        );
        let at = is_steered.select(at, 0);
        for input in inputs {
            let width = survey.structure.width(survey.structure[input].wire.net);
            let fixed = |at: usize| {
                rows.get(at)
                    .and_then(|row| row.0.get(&input))
                    .cloned()
                    .unwrap_or_default()
            };
            let (mask, value) = (
                look_up(at, width, |at| fixed(at).0),
                look_up(at, width, |at| fixed(at).1),
            );
            rig.drive(input, rig.random_like(input, width) & !mask | value);
        }
    }
}

fn look_up(address: Word<'_>, width: usize, entry: impl FnMut(usize) -> BigUint) -> Word<'_> {
    address.look_up(&Table::new("script", "", address.width(), width, entry))
}
