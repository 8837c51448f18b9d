//! Evaluates the code for one edge of one domain, in every lane.

use super::arithmetic::Lists;
use super::code::{Code, EVERY_LANE, Kind, Operands, Slot};
use super::lanes::Lanes;
use super::layout::Layout;
use super::memory::Port;
use super::noise::Stamp;
use super::planes::Planes;
use super::tables::Tables;
use super::{arithmetic, memory, times};
use crate::sim::run::tally::{Tally, add_up};

/// The values of a block of trials, and what has been seen of them.
pub(super) struct State<L> {
    pub planes: Vec<L>,
    pub cells: Vec<L>,
    /// The trials and the times that the noise is for.
    pub stamp: Stamp<L>,
    /// The lanes in which the edge happens.
    pub firing: L,
    /// Gains the lanes whose next edge matters even if no register would change.
    pub wakeful: L,
    /// Is made other than 0 in the lanes whose memories the edge changes, or would on their turn.
    pub written: L,
    /// For each probe, the digits of its first sighting and then of its last; 0 if there is none.
    pub sightings: Vec<L>,
    pub sighting_counts: Vec<u64>,
    pub torn_counts: Vec<u64>,
    /// A word for each lane.
    pub scratch: Vec<u32>,
}

impl<L: Lanes> State<L> {
    pub fn new(planes: usize, cells: usize) -> Self {
        let mut all: Vec<L> = (0..=u8::MAX).map(L::splat).collect();
        all.resize(planes, L::zero());
        Self {
            planes: all,
            cells: vec![L::zero(); cells],
            stamp: Stamp::zero(),
            firing: L::zero(),
            wakeful: L::zero(),
            written: L::zero(),
            sightings: Vec::new(),
            sighting_counts: Vec::new(),
            torn_counts: Vec::new(),
            scratch: vec![0; L::COUNT],
        }
    }

    pub fn clear_counts(&mut self, like: &Tally) {
        self.torn_counts = vec![0; like.torn.len()];
        self.sighting_counts = vec![0; like.sightings.len()];
    }

    pub fn add_counts(&self, tally: &mut Tally) {
        add_up(&mut tally.torn, &self.torn_counts);
        add_up(&mut tally.sightings, &self.sighting_counts);
    }

    /// Computes the next values, and does what does not wait for the commit: memory writes, probes
    /// and counts.
    #[inline(never)]
    pub fn evaluate(&mut self, layout: &Layout, tables: &Tables, code: &Code, time: &[L]) {
        L::vectorized(
            #[inline(always)]
            || self.interpret(layout, tables, code, time),
        );
    }

    #[inline(always)]
    fn interpret(&mut self, layout: &Layout, tables: &Tables, code: &Code, time: &[L]) {
        let firing = &self.firing;
        let planes = &mut Planes::new(&mut self.planes, code);
        let mut remaining = &code.operands[..];
        for (kind, count) in &code.runs {
            let run;
            (run, remaining) = remaining.split_at(*count as usize);
            macro_rules! each {
                (|$($input:ident),*| $value:expr) => {
                    for &[output, $($input,)* ..] in run {
                        $(let $input = planes[$input];)*
                        planes[output] = $value;
                    }
                };
                ($lists:pat => $work:expr) => {
                    for &[inputs, outputs, end, _] in run {
                        let both = &code.lists[inputs as usize..end as usize];
                        let $lists: Lists = both.split_at((outputs - inputs) as usize);
                        $work;
                    }
                };
            }
            match *kind {
                Kind::And => each!(|a, b| a.and(b)),
                Kind::Or => each!(|a, b| a.or(b)),
                Kind::Xor => each!(|a, b| a.xor(b)),
                Kind::Add => each!(|a, b| a.add(b)),
                Kind::Sub => each!(|a, b| a.sub(b)),
                Kind::Select => each!(|a, b, c| a.select(b, c)),
                Kind::Has => each!(|a, b| a.and(b).equal(b)),
                Kind::MergeLeft { places, keep } => {
                    each!(|a, b| a.or(b.left_words(places).and(L::splat(keep))));
                }
                Kind::MergeRight { places, keep } => {
                    each!(|a, b| a.or(b.right_words(places).and(L::splat(keep))));
                }
                Kind::Funnel { places: 7 } => each!(|a, b| b.add(b).sub(a.sign())),
                Kind::Funnel { places } => {
                    // Some CPUs have one shifter, and a multiplier beside it. Hiding the factor
                    // keeps the optimizer from turning the product back into a shift.
                    let (low, up) = (
                        L::splat(0xff >> places),
                        L::splat_words(std::hint::black_box(256 >> places)),
                    );
                    each!(|a, b| a
                        .right_words(places)
                        .and(low)
                        .or(b.mul_words(up).without(low)));
                }
                Kind::Lookup { table } => {
                    let table = &tables.small[table as usize];
                    each!(|a| a.look_up(table));
                }
                Kind::Noise { .. } => noise(planes.reborrow(), &self.stamp, run),
                Kind::WideAdd => {
                    each!(lists => arithmetic::add::<L, false, 8>(planes, lists, None))
                }
                Kind::WideSub => each!(lists => arithmetic::add::<L, true, 8>(planes, lists, None)),
                Kind::GatedAdd => each!(lists => arithmetic::gated_add(planes, lists)),
                Kind::AtLeast => each!(lists => arithmetic::at_least(planes, lists)),
                Kind::Equal => each!(lists => arithmetic::equal(planes, lists)),
                Kind::Mul { left } => {
                    each!(lists => arithmetic::multiply(planes, left as usize, lists));
                }
                Kind::Gather { table } => each!((address, outputs) => {
                    let table = &tables.large[table as usize];
                    memory::gather(planes.checked(), table, address, outputs, &mut self.scratch)
                }),
                Kind::Read { memory } => each!((address, outputs) => {
                    let (place, scratch) = (&layout.memories[memory as usize], &mut self.scratch);
                    let port = Port::new(&mut self.cells, place, planes.checked(), address, scratch);
                    for (index, &output) in outputs.iter().enumerate() {
                        planes[output] = port.read(index);
                    }
                }),
                Kind::Write { memory, log } => each!((inputs, _) => {
                    let (place, scratch) = (&layout.memories[memory as usize], &mut self.scratch);
                    let (planes, address) = (planes.checked(), &inputs[..place.address_bytes]);
                    let mut port = Port::new(&mut self.cells, place, planes, address, scratch);
                    self.written = self.written.or(port.write(planes, inputs, log, *firing));
                }),
                Kind::Tear { crossing } => each!(lists => {
                    self.torn_counts[crossing as usize] += u64::from(match lists.0[0] {
                        EVERY_LANE => tear::<L, false>(planes, lists, firing),
                        _ => tear::<L, true>(planes, lists, firing),
                    });
                }),
                Kind::Wakeful => {
                    each!((inputs, _) => self.wakeful = self.wakeful.or(planes[inputs[0]]))
                }
                Kind::Probe { probe } => each!((inputs, _) => {
                    let set = planes[inputs[0]];
                    self.wakeful = self.wakeful.or(set);
                    if set.and(*firing).any() {
                        let sightings = &mut self.sightings[2 * time.len() * probe as usize..];
                        self.sighting_counts[probe as usize] +=
                            sight(sightings, time, set.and(*firing));
                    }
                }),
            }
        }
    }
}

/// As a function of its own, it keeps the hash's constants in registers.
#[inline(never)]
fn noise<L: Lanes>(mut planes: Planes<L>, stamp: &Stamp<L>, run: &[Operands]) {
    L::vectorized(
        #[inline(always)]
        move || {
            for &[low, high, salt, _] in run {
                for at in 0..L::PARTS {
                    [planes[low].parts_mut()[at], planes[high].parts_mut()[at]] =
                        stamp.part(at).pair(salt);
                }
            }
        },
    );
}

/// Returns how many of the firing lanes had a doubtful bit.
#[inline(always)]
fn tear<L: Lanes, const GATED: bool>(
    planes: &mut Planes<L>,
    (inputs, outputs): Lists,
    firing: &L,
) -> u32 {
    let (triples, mut any) = (inputs[1..].as_chunks().0, L::zero());
    for at in 0..outputs.len().min(triples.len()) {
        let ([ideal, doubtful, noise], output): ([Slot; 3], _) = (triples[at], outputs[at]);
        for part in 0..L::PARTS {
            let mut doubtful = planes[doubtful].parts()[part];
            if GATED {
                doubtful = doubtful.and(planes[inputs[0]].parts()[part]);
            }
            any.parts_mut()[part] = any.parts()[part].or(doubtful);
            let flips = doubtful.and(planes[noise].parts()[part]);
            planes[output].parts_mut()[part] = planes[ideal].parts()[part].xor(flips);
        }
    }
    firing.without(any.is_zero()).count()
}

/// Notes a sighting in the masked lanes, and counts them.
#[inline(always)]
fn sight<L: Lanes>(sightings: &mut [L], time: &[L], seen: L) -> u64 {
    let (first, last) = sightings.split_at_mut(time.len());
    let mut earlier = L::zero();
    for &digit in &*first {
        earlier = earlier.or(digit);
    }
    times::record(first, time, seen.and(earlier.is_zero()));
    times::record(last, time, seen);
    seen.count().into()
}
