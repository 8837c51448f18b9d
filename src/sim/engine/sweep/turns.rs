//! Decides whose turn it is, with no event queue.
//!
//! The domains are visited in order, again and again. One fires in each lane where no domain that it
//! reads or is read by has an earlier edge pending. A lane of a domain *sleeps* while it would not
//! change and nothing that it reads has. Such a lane needs no evaluation, and does not wait for its
//! readers. A domain *retires*, no longer ticking at all, once every lane sleeps and everything
//! upstream has retired.
//!
//! For example, B reads A. In one lane A's edges are at 3, 6 and 9, and B's at 7; in another A's are at
//! 5 and 10, and B's at 2. The first sweep fires A at 3 in the first lane, where B must wait, and B at 2
//! in the second, where A must. The next fires A at 6 and 5, and then B at 7.

use super::bytes::{BytePlanes, Firing};
use super::load::load;
use super::neighbours::{Neighbour, Turns, Unit};
use crate::sim::engine::execute::State;
use crate::sim::engine::lanes::Lanes;
use crate::sim::engine::noise::Stamp;
use crate::sim::engine::times;
use crate::sim::engine::times::MOST_DIGITS;

/// A pause lets a long trial be interrupted.
const SWEEPS_BETWEEN_PAUSES: u64 = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Activity {
    Awake,
    Asleep,
    Retired,
}

/// The digits of each time, and how many of the low ones can be other than 0 for now.
#[derive(Clone, Copy)]
struct Digits {
    stored: usize,
    live: usize,
}

impl Digits {
    #[inline(always)]
    fn of(self, domain: usize) -> std::ops::Range<usize> {
        domain * self.stored..domain * self.stored + self.live
    }
}

/// The clocks of a block. Each list has `digits` planes for each domain.
pub(super) struct Sweep<L> {
    pub digits: usize,
    pub next: Vec<L>,
    pub periods: Vec<L>,
    /// The time of the last change to what others read, where a reader watches for ties.
    changed: Vec<L>,
    /// That time plus the window, where a reader watches for late changes. The inputs come last.
    pub arrived: Vec<L>,
    /// No edge later than this fires.
    pub limit: [L; MOST_DIGITS],
    /// Not 0 in the lanes that have changed since this was last cleared.
    pub stirred: L,
    /// The lanes that hold a trial.
    pub in_use: L,
    pub window: u64,
    /// The trials' keys to the noise.
    pub keys: Stamp<L>,
    /// For so many sweeps every time fits in two digits. Most domains of a large design retire by
    /// then, and such a design is limited by the bytes that it moves.
    early_sweeps: u64,
    activity: Vec<Activity>,
    /// For each domain, the lanes that are not asleep.
    awake: Vec<L>,
    /// For each domain, whether its synchronizers of held inputs have filled.
    filled: Vec<bool>,
    /// The loops that have not retired.
    running: Vec<usize>,
}

impl<L: Lanes> Sweep<L> {
    pub fn new() -> Self {
        let (next, periods, changed, arrived, activity, awake, filled, running) =
            Default::default();
        let (limit, stirred) = ([L::zero(); MOST_DIGITS], L::zero());
        Self {
            digits: 0,
            next,
            periods,
            changed,
            arrived,
            limit,
            stirred,
            in_use: L::zero(),
            window: 0,
            keys: Stamp::zero(),
            early_sweeps: 0,
            activity,
            awake,
            filled,
            running,
        }
    }

    /// Makes room for a new block, in which nothing has changed yet. The caller sets the clocks.
    #[inline(always)]
    pub fn reset(&mut self, program: &Turns, digits: usize, window: u64, slowest: u64) {
        let planes = digits * program.units.len();
        (self.digits, self.window) = (digits, window);
        self.next.resize(planes, L::zero());
        self.periods.resize(planes, L::zero());
        let ties = program.units.iter().any(|unit| unit.watched_tied);
        for (times, needed) in [(&mut self.changed, ties), (&mut self.arrived, window > 0)] {
            times.clear();
            times.resize(if needed { planes + digits } else { 0 }, L::zero());
        }
        self.wake_all(program);
        // A first edge comes within two periods, and a sweep adds at most one.
        self.early_sweeps = (times::TWO_DIGITS / slowest.max(1)).saturating_sub(2);
    }

    /// The caller must then set every domain's next edge, since retired ones have fallen behind.
    pub fn wake_all(&mut self, program: &Turns) {
        self.early_sweeps = 0;
        self.activity.clear();
        self.activity.resize(program.units.len(), Activity::Awake);
        self.awake.clear();
        self.awake.resize(program.units.len(), L::splat(255));
        self.filled.clear();
        self.filled.resize(program.units.len(), false);
        self.running.clear();
        self.running.extend(0..program.visits.loops.len());
    }

    /// Runs the lanes on for a while, and says whether every one has reached its limit.
    pub fn run(&mut self, datapath: BytePlanes, state: &mut State<L>) -> bool {
        macro_rules! sweep {
            ($stored:expr, $live:expr, $sweeps:expr) => {
                L::vectorized(
                    #[inline(always)]
                    || {
                        self.sweep(
                            datapath,
                            state,
                            Digits {
                                stored: $stored,
                                live: $live,
                            },
                            $sweeps,
                        )
                    },
                )
            };
        }
        // Unrolling the digits pays for the commonest lengths of trial.
        match (self.digits, std::mem::take(&mut self.early_sweeps)) {
            (2, _) => sweep!(2, 2, SWEEPS_BETWEEN_PAUSES),
            (3, 0) => sweep!(3, 3, SWEEPS_BETWEEN_PAUSES),
            (3, early) => {
                let limit = self.limit;
                let beyond = limit[2].is_zero().xor(L::splat(255));
                for digit in &mut self.limit[..2] {
                    *digit = digit.or(beyond).and(L::splat(times::DIGIT));
                }
                let finished = sweep!(3, 2, early);
                self.limit = limit;
                finished
            }
            (digits, _) => sweep!(digits, digits, SWEEPS_BETWEEN_PAUSES),
        }
    }

    #[inline(always)]
    fn sweep(
        &mut self,
        datapath: BytePlanes,
        state: &mut State<L>,
        digits: Digits,
        sweeps: u64,
    ) -> bool {
        let program = &datapath.program.turns;
        for _ in 0..sweeps {
            let (mut fired, mut kept) = (false, 0);
            for at in 0..self.running.len() {
                let (members, mut asleep) = (program.visits.members(self.running[at]), true);
                for &index in members {
                    fired |= self.step(datapath, state, index, digits);
                    asleep &= self.activity[index] == Activity::Asleep;
                }
                if asleep && self.can_retire(program, members) {
                    for &index in members {
                        self.activity[index] = Activity::Retired;
                    }
                    // It may have been holding a reader back.
                    fired = true;
                } else {
                    self.running[kept] = self.running[at];
                    kept += 1;
                }
            }
            self.running.truncate(kept);
            if !fired {
                return true;
            }
        }
        false
    }

    fn can_retire(&self, program: &Turns, members: &[usize]) -> bool {
        members.iter().all(|&index| {
            let unit = &program.units[index];
            let retired = |&source: &usize| self.activity[source] == Activity::Retired;
            self.activity[index] == Activity::Asleep && unit.upstream.iter().all(retired)
        })
    }

    /// Fires a domain wherever it can, and says whether that was anywhere.
    #[inline(always)]
    fn step(
        &mut self,
        datapath: BytePlanes,
        state: &mut State<L>,
        index: usize,
        digits: Digits,
    ) -> bool {
        let (unit, own) = (&datapath.program.turns.units[index], digits.of(index));
        let beyond = times::before(&self.limit[..digits.live], &self.next[own.clone()]);
        let mut waiting = self.waiting(beyond, &unit.sources, index, digits);
        let awake = self.awake[index];
        if awake.without(waiting).any() {
            let held = self.waiting(waiting, &unit.mere_readers, index, digits);
            waiting = waiting.or(held.and(awake));
            if awake.without(held).any() {
                self.edge(datapath, state, index, digits.stored, awake.without(held));
            }
        }
        let firing = waiting.xor(L::splat(255));
        let fired = firing.any();
        if fired {
            times::advance(&mut self.next[own.clone()], &self.periods[own], firing);
        }
        fired
    }

    /// Adds to `waiting` the lanes in which one of the `others` goes before a domain.
    #[inline(always)]
    fn waiting(&self, mut waiting: L, others: &[Neighbour], index: usize, digits: Digits) -> L {
        let time = &self.next[digits.of(index)];
        for other in others {
            if self.activity[other.domain] != Activity::Retired {
                let theirs = &self.next[digits.of(other.domain)];
                waiting = if other.wins_ties {
                    waiting.or(times::before(time, theirs).xor(L::splat(255)))
                } else {
                    waiting.or(times::before(theirs, time))
                };
            }
        }
        waiting
    }

    /// Evaluates a domain, commits in the firing lanes, and wakes its readers where they can tell.
    #[inline(always)]
    fn edge(
        &mut self,
        datapath: BytePlanes,
        state: &mut State<L>,
        index: usize,
        digits: usize,
        firing: L,
    ) {
        let (unit, own) = (
            &datapath.program.turns.units[index],
            index * digits..(index + 1) * digits,
        );
        let time = &self.next[own.clone()];
        let (mut wakeful, mut is_watchful) = (L::zero(), false);
        if !unit.watches.is_empty() {
            wakeful = self.mark_watched(unit, &mut state.planes, time);
            // The other lanes that need the slow path stay awake, so their turn will come.
            is_watchful = wakeful.and(firing).any();
        }
        let edge = Firing {
            lanes: firing,
            wakeful,
            is_watchful,
            time,
            keys: &self.keys,
        };
        let evaluated = datapath.evaluate(state, &unit.code, &edge);
        let shown = firing.without(evaluated.exported.is_zero());
        if shown.any() {
            for &reader in &unit.readers {
                self.activity[reader] = Activity::Awake;
                self.awake[reader] = self.awake[reader].or(shown);
            }
            if unit.watched_late {
                times::record_later(&mut self.arrived[own.clone()], time, self.window, shown);
            }
            if unit.watched_tied {
                times::record(&mut self.changed[own], time, shown);
            }
        }
        // Stored, it leaves the registers to the loads.
        self.awake[index] = evaluated.wakeful;
        let (code, filled) = (unit.code.for_edge(&edge), &mut self.filled[index]);
        let settled = load(&mut state.planes, code, firing, evaluated.changed, filled).is_zero();
        self.stirred = self.stirred.or(firing.without(settled));
        self.awake[index] = self.in_use.without(settled.without(self.awake[index]));
        if !self.awake[index].any() {
            self.activity[index] = Activity::Asleep;
        }
    }

    /// Fills in the masks that the slow path reads, and returns the lanes that need it.
    #[inline(always)]
    fn mark_watched(&self, unit: &Unit, planes: &mut [L], time: &[L]) -> L {
        let (digits, mut needed) = (time.len(), L::zero());
        for watch in &unit.watches {
            let mut tied = L::zero();
            if let Some(slot) = watch.tied {
                tied = times::equal(time, &self.changed[watch.source * digits..][..digits]);
                planes[slot as usize] = tied;
                needed = needed.or(tied);
            }
            if let Some(slot) = watch.recent {
                let arrived = &self.arrived[watch.source * digits..][..digits];
                let recent = times::before(arrived, time).xor(L::splat(255));
                planes[slot as usize] = recent.without(tied);
                needed = needed.or(recent);
            }
        }
        needed
    }
}
