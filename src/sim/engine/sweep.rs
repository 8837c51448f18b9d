//! Decides whose turn it is, with no event queue.
//!
//! The domains are visited in order, again and again. One fires in each lane where no domain that it
//! reads or is read by has an earlier edge pending. A domain *sleeps*, ticking without being
//! evaluated, while no lane would change and no source has; it *retires*, no longer ticking at all,
//! once everything upstream of it has retired.

use super::execute::State;
use super::lanes::Lanes;
use super::program::{Program, Unit};
use super::times::{self, MOST_DIGITS};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Activity {
    Awake,
    Asleep,
    Retired,
}

/// The clocks of a block. Each list has `digits` planes for each domain.
pub(super) struct Sweep<L> {
    pub digits: usize,
    pub next: Vec<L>,
    pub periods: Vec<L>,
    /// The time of the last change, where a reader watches for ties.
    changed: Vec<L>,
    /// That time plus the window, where a reader watches for late changes. The inputs come last.
    pub arrived: Vec<L>,
    /// No edge later than this fires.
    pub limit: [L; MOST_DIGITS],
    /// Not 0 in the lanes that have changed since this was last cleared.
    pub stirred: L,
    pub window: u64,
    activity: Vec<Activity>,
    /// The loops that have not retired.
    running: Vec<usize>,
}

impl<L: Lanes> Sweep<L> {
    pub fn new() -> Self {
        let (next, periods, changed, arrived, activity, running) = Default::default();
        let (limit, stirred) = ([L::zero(); MOST_DIGITS], L::zero());
        Self {
            digits: 0,
            next,
            periods,
            changed,
            arrived,
            limit,
            stirred,
            window: 0,
            activity,
            running,
        }
    }

    /// Makes room for a new block, in which nothing has changed yet. The caller sets the clocks.
    #[inline(always)]
    pub fn reset(&mut self, program: &Program, digits: usize, window: u64) {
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
    }

    /// The caller must then set every domain's next edge, since retired ones have fallen behind.
    pub fn wake_all(&mut self, program: &Program) {
        self.activity.clear();
        self.activity.resize(program.units.len(), Activity::Awake);
        self.running.clear();
        self.running.extend(0..program.loops.len());
    }

    /// Runs every lane up to its limit.
    pub fn run(&mut self, program: &Program, state: &mut State<L>) {
        // Unrolling the digits pays for the commonest lengths of trial.
        match self.digits {
            2 => L::vectorized(
                #[inline(always)]
                || self.sweep(program, state, 2),
            ),
            3 => L::vectorized(
                #[inline(always)]
                || self.sweep(program, state, 3),
            ),
            digits => L::vectorized(
                #[inline(always)]
                || self.sweep(program, state, digits),
            ),
        }
    }

    #[inline(always)]
    fn sweep(&mut self, program: &Program, state: &mut State<L>, digits: usize) {
        let mut fired = true;
        while std::mem::take(&mut fired) {
            let mut kept = 0;
            for at in 0..self.running.len() {
                let members = program.loops[self.running[at]].clone();
                let mut asleep = true;
                for index in members.clone() {
                    fired |= self.step(program, state, index, digits);
                    asleep &= self.activity[index] == Activity::Asleep;
                }
                if asleep && self.can_retire(program, &members) {
                    self.activity[members].fill(Activity::Retired);
                    // It may have been holding a reader back.
                    fired = true;
                } else {
                    self.running[kept] = self.running[at];
                    kept += 1;
                }
            }
            self.running.truncate(kept);
        }
    }

    /// A neighbour that comes before a loop is one of its sources.
    fn can_retire(&self, program: &Program, members: &std::ops::Range<usize>) -> bool {
        let done =
            |&other: &usize| other >= members.start || self.activity[other] == Activity::Retired;
        members.clone().all(|index| {
            self.activity[index] == Activity::Asleep
                && program.units[index].neighbours.iter().all(done)
        })
    }

    /// Fires a domain wherever it can, and says whether that was anywhere.
    #[inline(always)]
    fn step(
        &mut self,
        program: &Program,
        state: &mut State<L>,
        index: usize,
        digits: usize,
    ) -> bool {
        let (unit, own) = (
            &program.units[index],
            index * digits..index * digits + digits,
        );
        let time = &self.next[own.clone()];
        let mut firing = times::before(time, &self.limit[..digits], L::splat(255));
        for &other in &unit.neighbours {
            if self.activity[other] != Activity::Retired {
                let on_ties = L::splat(if other < index { 255 } else { 0 });
                firing = firing.and(times::before(
                    time,
                    &self.next[other * digits..][..digits],
                    on_ties,
                ));
            }
        }
        if !firing.any() {
            return false;
        }
        if self.activity[index] == Activity::Awake {
            let careful = self.mark_watched(unit, &mut state.planes, time);
            let effect = state.edge(
                program,
                if careful { &unit.careful } else { &unit.calm },
                time,
                &firing,
            );
            let changed = firing.without(effect.unsettled.is_zero());
            if changed.any() {
                self.stirred = self.stirred.or(changed);
                for &reader in &unit.readers {
                    self.activity[reader] = Activity::Awake;
                }
                if unit.watched_late {
                    times::record_later(&mut self.arrived[own.clone()], time, self.window, changed);
                }
                if unit.watched_tied {
                    times::record(&mut self.changed[own.clone()], time, changed);
                }
            } else if !careful && !effect.wakeful && !effect.unsettled.any() {
                self.activity[index] = Activity::Asleep;
            }
        }
        times::advance(&mut self.next[own.clone()], &self.periods[own], firing);
        true
    }

    /// Fills in the masks that the careful code reads, and says whether any lane needs that code.
    #[inline(always)]
    fn mark_watched(&self, unit: &Unit, planes: &mut [L], time: &[L]) -> bool {
        let (digits, mut needed) = (time.len(), L::zero());
        for watch in &unit.watches {
            let mut tied = L::zero();
            if let Some(slot) = watch.tied {
                tied = times::equal(time, &self.changed[watch.source * digits..][..digits]);
                planes[slot as usize] = tied;
                needed = needed.or(tied);
            }
            if let Some(slot) = watch.recent {
                let recent = times::before(
                    time,
                    &self.arrived[watch.source * digits..][..digits],
                    L::splat(255),
                );
                planes[slot as usize] = recent.without(tied);
                needed = needed.or(recent);
            }
        }
        needed.any()
    }
}
