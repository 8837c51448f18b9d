//! The parts of a harness that drive inputs: timers for resets, and random values.
//!
//! Even odds on every edge would never fill a FIFO or leave one alone, so each input has a mood:
//! mostly on, mostly off, in long runs, and so on. In half the trials the mood keeps changing.

use crate::bits::ones;
use crate::netlist::{Clock, ModuleBuilder, Role, State, Table, Word};

/// For each mood, the sixteenths of the time that a bit is set after being clear, and after being set.
const MOODS: [[u8; 2]; 8] = [
    [8, 8],
    [8, 8],
    [2, 2],
    [14, 14],
    [16, 16],
    [0, 0],
    [1, 15],
    [5, 12],
];

/// A register of the harness's own, which no reader sees torn.
pub(super) fn ideal(b: &ModuleBuilder, clock: Clock, width: usize) -> State<'_> {
    b.state("$harness", clock, width).with_role(Role::Ideal)
}

/// One bit that rises at the edge after `edges` edges of `clock`, and stays up.
pub(super) fn timer<'b>(b: &'b ModuleBuilder, clock: Clock, edges: Word<'b>) -> Word<'b> {
    let count = ideal(b, clock, edges.width()).starting_at(0u8);
    let over = count.value.at_least(edges);
    count.load_when(!over, count.value.wrapping_add(1));
    ideal(b, clock, 1).starting_at(0u8).load(over)
}

/// Three bits that power up at random, and in half the trials are redrawn about every 64 edges.
fn mood(b: &ModuleBuilder, clock: Clock) -> Word<'_> {
    let (restless, mood, dice) = (ideal(b, clock, 1), ideal(b, clock, 3), b.random(9));
    restless.load(restless.value);
    mood.load_when(
        restless.value & dice.slice(3, 6).equals(0),
        dice.truncate(3),
    )
}

/// A value that changes at random on `clock`. If there is a `running`, it is 0 until that rises.
pub(super) fn random_input<'b>(
    b: &'b ModuleBuilder,
    clock: Clock,
    width: usize,
    running: Option<Word<'b>>,
) -> Word<'b> {
    let (value, mood, dice) = (b.state("$input", clock, width), mood(b, clock), b.random(4));
    let next = if width == 1 {
        let odds = Table::new("odds", "", 4, 5, |at| MOODS[at / 2][at % 2].into());
        dice.extend(5).below(mood.join(value.value).look_up(&odds))
    } else {
        let fresh = b.random(width);
        let corner = dice.bit(0).select(b.constant(width, ones(width)), 0);
        let small = fresh.truncate(width.div_ceil(4)).extend(width);
        let drawn = dice
            .below(2)
            .select(corner, dice.equals(2).select(small, fresh));
        let lingers = mood.below(2) & b.random(3).at_least(1);
        lingers.select(value.value, drawn)
    };
    match running {
        Some(running) => value.starting_at(0u8).load(running.select(next, 0)),
        None => value.load(next),
    }
}
