//! Works out one stage's history from those of its sources.

use super::compile::{Fetch, Link, Pass, Program, Unit};
use super::edges::{Clock, Edges, paired};
use super::gather::{MOST_VALUES, STRIDE, gather};
use super::history::{History, repeats};
use super::sampling::{Aims, Rows};
use super::strips::Strips;
use crate::sim::engine::Halt;
use crate::sim::engine::batch::Batch;
use crate::sim::engine::code::CONSTANTS;
use crate::sim::engine::execute::State;
use crate::sim::engine::lanes::Lanes;
use crate::sim::engine::noise::Stamp;
use crate::sim::engine::real::Real;
use std::ops::Range;

pub(super) struct Unroller<'p, L, T> {
    program: &'p Program,
    window: T,
    /// The bytes by which the strips may still grow.
    room: usize,
    pub state: State<L>,
    pub histories: Vec<History<L, T>>,
    /// The bytes of the inputs, a trial to each lane.
    held: Strips<L>,
    /// The trials' keys to the noise: at time 0, and as `paired` halves.
    stamp: Stamp<L>,
    trial_keys: Vec<[u32; 2]>,
    quiet_after: Vec<T>,
    /// For each trial, when all that the stage in hand reads has arrived for good.
    ready: Vec<T>,
    rows: Rows,
    aims: Aims<T>,
    /// For each sample of the stage in hand: its lane, its two words for the noise, and for each
    /// fetch from a link the offsets of the value now and of the value before any late change.
    lanes: Vec<u16>,
    stamps: [Vec<u16>; 2],
    offsets: Vec<[Vec<u16>; 2]>,
}

impl<'p, L: Lanes, T: Real> Unroller<'p, L, T> {
    pub fn new(program: &'p Program, window: u64, room: usize) -> Self {
        Self {
            program,
            window: T::of(window as f64),
            room,
            state: State::new(program.planes, 0),
            histories: (0..program.histories).map(|_| History::default()).collect(),
            held: Strips::default(),
            stamp: Stamp::zero(),
            trial_keys: Vec::new(),
            quiet_after: Vec::new(),
            ready: Vec::new(),
            rows: Rows::default(),
            aims: Aims::default(),
            lanes: Vec::new(),
            stamps: Default::default(),
            offsets: Vec::new(),
        }
    }

    /// Starts on a block of trials.
    #[inline(always)]
    pub fn load(&mut self, batch: &Batch<T>) -> Result<(), Halt> {
        if !(self.held).reset(self.program.input_bytes, L::COUNT, &mut self.room) {
            return Err(Halt::Declined);
        }
        let (setups, [low, high]) = (&batch.setups, batch.keys());
        self.stamp.set([low, high]);
        self.trial_keys.clear();
        let halves = |(&low, &high): (&u16, &u16)| [paired(low.into()), paired(high.into())];
        self.trial_keys.extend(low.iter().zip(high).map(halves));
        self.quiet_after.clear();
        (self.quiet_after).extend(setups.iter().map(|setup| T::of(setup.quiet_after as f64)));
        self.ready.resize(setups.len(), T::zero());
        let mut planes = self.held.batch_mut(0);
        for (index, place) in self.program.layout.inputs.iter().enumerate() {
            place.transpose(setups.iter().map(|setup| &setup.inputs[index]), &mut planes);
        }
        Ok(())
    }

    /// Declines if there is no room for the history, or if a register might change after its trial
    /// should be quiet: only the sweep can tell whether it does. A history that is too long for a
    /// strip may fit with fewer trials.
    #[inline(always)]
    pub fn unroll(&mut self, unit: &Unit, clock: Clock<T>) -> Result<(), Halt> {
        let mut own = std::mem::take(&mut self.histories[unit.history]);
        own.edges.start(self.ready.len(), clock, unit.early_edges);
        if unit.later.is_some() {
            self.find_ready(unit);
            own.edges.add_tails(clock, unit.early_edges, &self.ready);
        }
        let values = History::<L, T>::TAILS + own.edges.total();
        if values > MOST_VALUES {
            self.histories[unit.history] = own;
            return Err(Halt::Crowded);
        }
        let late = unit.checks_quiet && own.edges.outlast(&self.quiet_after);
        let offset_bytes = unit.links.len() * own.edges.total() * size_of::<[u16; 2]>();
        if late || offset_bytes > self.room || !own.strips.reset(unit.width, values, &mut self.room)
        {
            return Err(Halt::Declined);
        }
        if let Some(early) = &unit.early {
            self.fill_heads(early, &mut own);
            if unit.later.is_none() {
                // A narrow value is often right by chance, which spares its readers some samples.
                let repeats = repeats(&self.state.planes, &early.results);
                own.edges.settle_sooner(clock, repeats.bytes());
            }
        }
        if let Some(later) = &unit.later {
            self.list_samples(later, clock, &own.edges);
            self.fill_tails(later, &mut own);
        }
        self.histories[unit.history] = own;
        Ok(())
    }

    #[inline(always)]
    fn find_ready(&mut self, unit: &Unit) {
        let arrivals = |link: &Link| {
            let lateness = if link.late { self.window } else { T::zero() };
            let settled = self.histories[link.history].edges.settled.iter();
            settled.map(move |&settled| settled + lateness)
        };
        if unit.links.is_empty() {
            self.ready.fill(T::zero());
        }
        // Two at a time, as most stages have.
        for (index, links) in unit.links.chunks(2).enumerate() {
            let both = arrivals(&links[0]).zip(arrivals(&links[links.len() - 1]));
            let kept = if index == 0 { T::zero() } else { T::one() };
            for (ready, (one, other)) in self.ready.iter_mut().zip(both) {
                *ready = (*ready * kept).at_least(one.at_least(other));
            }
        }
    }

    #[inline(always)]
    fn fill_heads(&mut self, pass: &Pass, own: &mut History<L, T>) {
        for Fetch { bytes, first, .. } in &pass.fetches {
            let planes = &mut self.state.planes[CONSTANTS as usize + first..][..bytes.len()];
            for (plane, held) in planes.iter_mut().zip(self.held.batch(bytes.start, 0)) {
                *plane = *held;
            }
        }
        self.state.stamp = self.stamp;
        self.evaluate(pass);
        own.set_heads(&self.state.planes, &pass.results);
    }

    #[inline(always)]
    fn list_samples(&mut self, pass: &Pass, clock: Clock<T>, own: &Edges<T>) {
        self.rows.cut(own);
        let rows = &self.rows;
        if pass.fetches.iter().any(|fetch| fetch.link.is_none()) {
            rows.lanes(own, &mut self.lanes);
        }
        if pass.code.uses_noise {
            // They are read a whole batch at a time.
            for words in &mut self.stamps {
                words.resize(words.len().max(own.total() + L::COUNT), 0);
            }
            rows.stamps::<L::Row, T>((own, clock), &self.trial_keys, &mut self.stamps);
        }
        let lists = self.offsets.len().max(pass.fetches.len());
        self.offsets.resize_with(lists, Default::default);
        for (fetch, lists) in pass.fetches.iter().zip(&mut self.offsets) {
            let Some(link) = fetch.link else { continue };
            let source = &self.histories[link.history].edges;
            self.aims.take(clock, source);
            let offsets = match (link.late, source.has_tails) {
                (false, false) => list_offsets::<L, T, 1, false>,
                (false, true) => list_offsets::<L, T, 1, true>,
                (true, false) => list_offsets::<L, T, 2, false>,
                (true, true) => list_offsets::<L, T, 2, true>,
            };
            offsets(rows, own, (source, &self.aims), self.window, lists);
        }
    }

    #[inline(always)]
    fn fill_tails(&mut self, pass: &Pass, own: &mut History<L, T>) {
        let samples = own.edges.total();
        for (batch, start) in (0..samples).step_by(L::COUNT).enumerate() {
            let count = L::COUNT.min(samples - start);
            self.fetch_samples(pass, start..start + count.next_multiple_of(STRIDE));
            if pass.code.uses_noise {
                let [first, second] = &self.stamps;
                self.state.stamp.set([&first[start..], &second[start..]]);
                if batch == 0 || count < L::COUNT {
                    self.state.firing = L::first(count);
                }
            }
            self.evaluate(pass);
            own.set_tails(batch, &self.state.planes, &pass.results);
        }
    }

    #[inline(always)]
    fn fetch_samples(&mut self, pass: &Pass, samples: Range<usize>) {
        for (Fetch { link, bytes, first }, [now, before]) in pass.fetches.iter().zip(&self.offsets)
        {
            let planes = &mut self.state.planes[CONSTANTS as usize + first..];
            let strips = link.map_or(&self.held, |link| &self.histories[link.history].strips);
            let (source, samples) = (strips.source(bytes.clone()), || samples.clone());
            match link.map(|link| link.late) {
                None => gather::<L, 1, 1>(source, [&self.lanes[samples()]], planes),
                Some(false) => gather::<L, 2, 1>(source, [&now[samples()]], planes),
                Some(true) => {
                    gather::<L, 2, 2>(source, [&now[samples()], &before[samples()]], planes)
                }
            }
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, pass: &Pass) {
        let Program { layout, tables, .. } = self.program;
        if !pass.code.runs.is_empty() {
            self.state.evaluate(layout, tables, &pass.code, &[]);
        }
    }
}

/// A function of its own leaves this kernel all the registers.
#[inline(never)]
fn list_offsets<L: Lanes, T: Real, const LISTS: usize, const TAILS: bool>(
    rows: &Rows,
    own: &Edges<T>,
    source: (&Edges<T>, &Aims<T>),
    window: T,
    lists: &mut [Vec<u16>],
) {
    L::vectorized(
        #[inline(always)]
        || rows.offsets::<L::Row, T, LISTS, TAILS>(own, source, window, lists),
    );
}
