//! Lists something for each sample of a stage: its lane, its words for the noise, or where a source's value lies.
//!
//! A trial's samples are worked out a row at a time. Its last row overruns into the first rows of
//! the next trials, so those are written afterwards.
#![allow(
    clippy::needless_range_loop,
    reason = "`zip` is not always inlined into a kernel"
)]

use super::edges::{Clock, Edges, paired};
use super::gather::STRIDE;
use super::history::HEAD;
use crate::sim::engine::lanes::Row;
use crate::sim::engine::real::Real;
use bytemuck::cast;
use wide::i32x8;

/// The samples in half a row.
const HALF: usize = 8;
/// If trials have fewer samples than this on average, a row is only one half.
const FEW_SAMPLES: usize = 6;

/// A stage's samples, in rows.
#[derive(Default)]
pub(super) struct Rows {
    long: bool,
    /// Those other than the trials' first: a lane, and its samples before the row.
    more: Vec<[u16; 2]>,
}

/// How each trial's samples fall in one source's history.
#[derive(Default)]
pub(super) struct Aims<T> {
    /// The place of the first sample, and the places in one period.
    origins: Vec<T>,
    steps: Vec<T>,
    /// What to add to a place in the head, and what more to one in the tail. They are `paired`.
    heads: Vec<u32>,
    tails: Vec<u32>,
}

impl Rows {
    #[inline(always)]
    pub fn cut<T: Real>(&mut self, own: &Edges<T>) {
        self.long = own.total() >= FEW_SAMPLES * own.trials();
        self.more.clear();
        let length = HALF << usize::from(self.long);
        for done in (length..).step_by(length) {
            let (before, last) = (self.more.len(), paired((done + HEAD - 1) as u32));
            for (word, lasts) in own.lasts.as_chunks::<32>().0.iter().enumerate() {
                let (lasts, mut longer): ([i32x8; 4], u32) = (cast(*lasts), 0);
                for at in 0..lasts.len() {
                    longer |= lasts[at].simd_gt(i32x8::splat(last as i32)).to_bitmask() << (8 * at);
                }
                while longer != 0 {
                    let lane = 32 * word as u16 + longer.trailing_zeros() as u16;
                    self.more.push([lane, done as u16]);
                    longer &= longer - 1;
                }
            }
            if self.more.len() == before {
                break;
            }
        }
    }

    /// `row` takes a lane, any samples before the row, and whether the row has a second half. Each
    /// list runs on for a stride, with copies of its last value.
    #[inline(always)]
    fn list<T: Real, const LISTS: usize>(
        &self,
        own: &Edges<T>,
        lists: &mut [Vec<u16>],
        row: impl Fn(usize, Option<T>, bool) -> [[[u16; HALF]; 2]; LISTS],
    ) {
        let (starts, total) = (&own.starts[..own.trials()], own.total());
        let mut lists = lists.iter_mut().map(|list| {
            list.resize(list.len().max(total + STRIDE), 0);
            &mut list[..total + STRIDE]
        });
        let lists: [&mut [u16]; LISTS] =
            std::array::from_fn(|_| lists.next().expect("enough lists"));
        macro_rules! rows {
            ($halves:expr) => {
                for &[lane, done] in &self.more {
                    let (lane, done) = (usize::from(lane), u32::from(done));
                    rows!($halves, starts[lane] + done, lane, Some(T::counted(done)));
                }
                for lane in 0..starts.len() {
                    rows!($halves, starts[lane], lane, None);
                }
            };
            ($halves:expr, $start:expr, $lane:expr, $done:expr) => {
                let start = $start as usize;
                let rows = row($lane, $done, $halves == 2);
                for list in 0..LISTS {
                    let listed = &rows[list].as_flattened()[..$halves * HALF];
                    lists[list][start..start + $halves * HALF].copy_from_slice(listed);
                }
            };
        }
        if self.long {
            rows!(2);
        } else {
            rows!(1);
        }
        for list in lists {
            let last = list[total - 1];
            list[total..][..STRIDE].fill(last);
        }
    }

    #[inline(always)]
    pub fn lanes<T: Real>(&self, own: &Edges<T>, list: &mut Vec<u16>) {
        self.list(
            own,
            std::slice::from_mut(list),
            #[inline(always)]
            |lane, _, _| [[[lane as u16; HALF]; 2]],
        );
    }

    /// The two words by which each sample enters the noise. `keys` has each trial's halves, `paired`.
    #[inline(always)]
    pub fn stamps<R: Row, T: Real>(
        &self,
        (own, clock): (&Edges<T>, Clock<T>),
        keys: &[[u32; 2]],
        lists: &mut [Vec<u16>; 2],
    ) {
        let (trials, keys) = (own.trials(), &keys[..own.trials()]);
        let (firsts, periods) = (&clock.firsts[..trials], &clock.periods[..trials]);
        self.list(
            own,
            lists,
            #[inline(always)]
            |lane, done, _| {
                let first = done.map_or(firsts[lane], |done| firsts[lane] + done * periods[lane]);
                let [low, high] = T::stamps::<R>(keys[lane], first, periods[lane]);
                [cast(low), cast(high)]
            },
        );
    }

    /// Where the source's strips have what it held just before each sample, and in a second list
    /// what it held a `window` earlier. `TAILS` is the source's `has_tails`.
    #[inline(always)]
    pub fn offsets<R: Row, T: Real, const LISTS: usize, const TAILS: bool>(
        &self,
        own: &Edges<T>,
        (source, aims): (&Edges<T>, &Aims<T>),
        window: T,
        lists: &mut [Vec<u16>],
    ) {
        let trials = own.trials();
        let (origins, steps) = (&aims.origins[..trials], &aims.steps[..trials]);
        let (heads, tails) = (&aims.heads[..trials], &aims.tails[..trials]);
        let (lasts, rates) = (&source.lasts[..trials], &source.rates[..trials]);
        self.list(
            own,
            lists,
            #[inline(always)]
            |lane, done, is_long| {
                let now = done.map_or(origins[lane], |done| origins[lane] + done * steps[lane]);
                let (before, step) = (now - window * rates[lane], steps[lane]);
                let strip = [heads[lane], tails[lane], lasts[lane]];
                let mut rows = [[[0; HALF]; 2]; LISTS];
                if LISTS == 2 && !is_long {
                    let places = T::rounded_ramps([now, before], step, [0, 0]);
                    [rows[0][0], rows[LISTS - 1][0]] = in_strip::<R, TAILS>(places, true, strip);
                    return rows;
                }
                for list in 0..LISTS {
                    let places = T::rounded_ramps([[now, before][list]; 2], step, [0, HALF]);
                    rows[list] = in_strip::<R, TAILS>(places, list > 0, strip);
                }
                rows
            },
        );
    }
}

/// Turns a trial's places into offsets. A window that `reaches_back` may do so past time 0.
#[inline(always)]
fn in_strip<R: Row, const TAILS: bool>(
    mut places: R,
    reaches_back: bool,
    [head, tail, last]: [u32; 3],
) -> [[u16; HALF]; 2] {
    let head_end = R::splat_words(HEAD as u16 - 1);
    if reaches_back {
        places = places.max_words(R::zero());
    }
    let places = if TAILS {
        let in_tail = places.greater_words(head_end).and(R::splat_pair(tail));
        places.min_words(R::splat_pair(last)).add_words(in_tail)
    } else {
        places.min_words(head_end)
    };
    cast(places.add_words(R::splat_pair(head)))
}

impl<T: Real> Aims<T> {
    #[inline(always)]
    pub fn take(&mut self, clock: Clock<T>, source: &Edges<T>) {
        let (trials, lanes) = (source.trials(), clock.firsts.len());
        if self.heads.len() != trials {
            self.heads = (0..trials)
                .map(|lane| paired((HEAD * lane) as u32))
                .collect();
            self.tails.resize(trials, 0);
            self.origins.resize(trials, T::zero());
            self.steps.resize(trials, T::zero());
        }
        let (origins, steps) = (&mut self.origins[..trials], &mut self.steps[..trials]);
        let (firsts, periods) = (&clock.firsts[..trials], &clock.periods[..trials]);
        let (shifts, rates) = (&source.shifts[..trials], &source.rates[..trials]);
        for lane in 0..trials {
            let (shift, rate) = (shifts[lane], rates[lane]);
            (origins[lane], steps[lane]) = ((firsts[lane] + shift) * rate, periods[lane] * rate);
        }
        if source.has_tails {
            let (tails, starts) = (&mut self.tails[..trials], &source.starts[..trials]);
            let (heads, last_head) = (&self.heads[..trials], paired((HEAD * (lanes - 1)) as u32));
            for lane in 0..trials {
                tails[lane] = paired(starts[lane]) + (last_head - heads[lane]);
            }
        }
    }
}
