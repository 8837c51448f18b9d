//! Decides in which lanes it is a domain's turn, with no event queue.
//!
//! A reader waits while a source has an earlier edge pending. A source need not wait for its readers,
//! which keeps lanes full: a reader undoes a change that has yet to happen for it. It can undo only one,
//! so a source that has changed waits until each reader is past that change and its window.
//!
//! For example, B reads A, and the window is 1. A's edges are at 3, 6 and 9, and B's at 2 and 7. A fires
//! at 3 and changes. B fires at 2, with that change undone, and so releases A. B then waits until A has
//! fired at 6. If A changed again, B's edge at 7 may be torn.
//!
//! A lane that sleeps, and whose sources are well ahead, takes a *stride* of several edges. So a fast
//! clock sets the pace of the sweeps only while it is awake.
//!
//! Neighbours are kept within a few periods of each other, so only their times' low bits are compared.
#![allow(
    clippy::needless_range_loop,
    reason = "`zip` is not always inlined into a kernel"
)]

use super::times;
use super::transpose::{Slice, blend};
use crate::sim::design::ClockedDesign;
use std::ops::Range;

/// What a reader tells one of its sources.
#[derive(Clone, Copy)]
struct Link<S> {
    /// The lanes in which it is not yet past the source's last change.
    unread: S,
    /// The lanes in which the source may go no further ahead.
    far_behind: S,
}

/// One of a domain's sources, and the link through which it reads that.
pub(super) struct Watch {
    source: usize,
    link: usize,
}

/// The lanes in which a domain may fire, and in which no source could wake it during each stride.
pub(super) struct Turn<S> {
    pub ready: S,
    pub may_stride: [S; 2],
}

/// One domain's edges.
struct Clock<S> {
    /// The time of the next one.
    next: Vec<S>,
    /// For each bit, that of the period, of a short stride and of a long one.
    steps: Vec<[S; 3]>,
    /// The links that the domain is read through.
    outgoing: Range<usize>,
}

/// The clocks of a block.
pub(super) struct Turns<S> {
    pub slowest: u64,
    /// The bits of a time, and the low ones that are compared. A step has one fewer than those.
    pub long: usize,
    short: usize,
    clocks: Vec<Clock<S>>,
    /// The same in every lane.
    window: Vec<S>,
    /// By source, and then by reader.
    links: Vec<Link<S>>,
}

/// Each domain's sources.
pub(super) fn watches(design: &ClockedDesign) -> Vec<Vec<Watch>> {
    let mut free = outgoing_links(design);
    let mut watch = |&source: &usize| Watch {
        source,
        link: free[source].next().expect("a link for each reader"),
    };
    let domains = design.domains.iter();
    (domains.map(|domain| domain.sources.iter().map(&mut watch).collect())).collect()
}

fn outgoing_links(design: &ClockedDesign) -> Vec<Range<usize>> {
    let (mut readers, mut end) = (vec![0; design.domains.len()], 0);
    let sources = design.domains.iter().flat_map(|domain| &domain.sources);
    sources.for_each(|&source| readers[source] += 1);
    let links = readers.into_iter().map(|count| {
        end += count;
        end - count..end
    });
    links.collect()
}

impl<S: Slice> Turns<S> {
    pub fn new(design: &ClockedDesign, window: u64) -> Self {
        let bit = |at| S::splat(if window >> at & 1 == 1 { 255 } else { 0 });
        let clock = |outgoing| Clock {
            outgoing,
            next: Vec::new(),
            steps: Vec::new(),
        };
        Self {
            slowest: 0,
            long: 0,
            short: 0,
            clocks: outgoing_links(design).into_iter().map(clock).collect(),
            window: (0..times::bits_for(window)).map(bit).collect(),
            links: Vec::new(),
        }
    }

    /// Makes room for a block in which nothing has changed yet. The caller then sets the clocks.
    pub fn reset(&mut self, end: u64, slowest: u64) {
        // The three bits below the sign lie above those of the window.
        let bits = times::bits_for(slowest).max(self.window.len() + 2);
        // A source stops once it is a quarter of the range ahead, and may have gone a stride further.
        (self.slowest, self.short) = (slowest, bits + 2);
        self.long = times::bits_for(end + 2 * slowest).max(self.short);
        for clock in &mut self.clocks {
            clock.next.resize(self.long, S::zero());
        }
        let unused = Link {
            unread: S::zero(),
            far_behind: S::zero(),
        };
        self.links = vec![unused; self.clocks.last().map_or(0, |last| last.outgoing.end)];
    }

    pub fn set_period(&mut self, domain: usize, period: impl Fn(usize) -> u64) {
        // A stride is the fewest periods that cover a sixteenth, or an eighth, of the compared range.
        let (bits, range) = (self.short - 1, 1u64 << self.short);
        let [period, short, long] = [1, range / 16, range / 8].map(|least| {
            let mut step = vec![S::zero(); bits];
            times::set(&mut step, |lane| match period(lane) {
                period if period >= least || period == 0 => period,
                period => least.next_multiple_of(period),
            });
            step
        });
        let steps = (0..bits).map(|at| [period[at], short[at], long[at]]);
        self.clocks[domain].steps = steps.collect();
    }

    /// The domain then waits until its readers have compared their times with it.
    pub fn set_next(&mut self, domain: usize, time: impl Fn(usize) -> u64) {
        let clock = &mut self.clocks[domain];
        times::set(&mut clock.next, time);
        for link in &mut self.links[clock.outgoing.clone()] {
            link.far_behind = S::splat(255);
        }
    }

    /// The time of a domain's next edge.
    #[inline(always)]
    pub fn next(&self, domain: usize) -> &[S] {
        &self.clocks[domain].next
    }

    /// The lanes in which a domain waits for no source and no reader. For each of its sources,
    /// `hazards` gets the lanes in which the last change has yet to happen, and may be late.
    #[inline(always)]
    pub fn ready(&mut self, domain: usize, watches: &[Watch], hazards: &mut [[S; 2]]) -> Turn<S> {
        let (clock, mut ready) = (&self.clocks[domain], S::splat(255));
        let (own, mut may_stride) = (&clock.next[..self.short], [ready; 2]);
        for watch in watches {
            let link = &mut self.links[watch.link];
            let order = Order::of(own, &self.clocks[watch.source], &self.window);
            link.far_behind = order.far_behind;
            link.unread = link.unread.and(order.before_last.or(order.near_last));
            hazards[watch.source] = [
                link.unread.and(order.before_last),
                link.unread.without(order.before_last),
            ];
            ready = ready.and(order.before_next);
            may_stride[0] = may_stride[0].without(order.close_behind[0]);
            may_stride[1] = may_stride[1].without(order.close_behind[1]);
        }
        for link in &self.links[clock.outgoing.clone()] {
            ready = ready.without(link.unread.or(link.far_behind));
        }
        Turn { ready, may_stride }
    }

    /// Moves a domain on by an edge, or by the longest stride that has the lane. In `moved`, this edge
    /// changed something that others read.
    #[inline(always)]
    pub fn advance(&mut self, domain: usize, lanes: S, strides: [S; 2], moved: S) {
        let clock = &mut self.clocks[domain];
        for link in &mut self.links[clock.outgoing.clone()] {
            link.unread = link.unread.or(moved);
        }
        times::add(
            &mut clock.next,
            &clock.steps[..self.short - 2],
            #[inline(always)]
            |&[period, short, long]| {
                blend(
                    strides[1],
                    long,
                    blend(strides[0], short, period.and(lanes)),
                )
            },
        );
    }
}

/// The lanes in which a reader's next edge lies so among its source's edges. A tie counts as before.
struct Order<S> {
    before_next: S,
    before_last: S,
    /// Before the next, and within the window after the last.
    near_last: S,
    /// Before the next by a quarter of the compared range or more.
    far_behind: S,
    /// If before the next, then by no more than a sixteenth of that range, and than an eighth.
    close_behind: [S; 2],
}

impl<S: Slice> Order<S> {
    #[inline(always)]
    fn of(own: &[S], source: &Clock<S>, window: &[S]) -> Self {
        let (sign, low) = (own.len() - 1, window.len());
        let (theirs, period) = (&source.next[..own.len()], &source.steps[..sign]);
        // `lead` is `own - theirs - 1`, and `since` is that plus the period.
        let (mut borrow, mut carry) = (S::splat(255), S::zero());
        macro_rules! lead_and_since {
            ($bits:ident, $at:expr) => {{
                let (own, theirs, period) = ($bits.0[$at], $bits.1[$at], $bits.2[$at][0]);
                let odd = own.xor(theirs);
                let lead = odd.xor(borrow);
                borrow = theirs.and(odd).or(borrow.without(odd));
                let odd = lead.xor(period);
                let since = odd.xor(carry);
                carry = lead.without(odd).or(carry.and(odd));
                (lead, since)
            }};
        }
        let (mut near, mut top) = (S::zero(), [S::zero(); 3]);
        let bits = (&own[..low], &theirs[..low], &period[..low]);
        for at in 0..low {
            let (_, since) = lead_and_since!(bits, at);
            near = (window[at].without(since)).or(near.without(since.without(window[at])));
        }
        let bits = (&own[low..sign], &theirs[low..sign], &period[low..sign]);
        for at in 0..sign - low {
            let (lead, since) = lead_and_since!(bits, at);
            (near, top) = (near.without(since), [lead, top[0], top[1]]);
        }
        let before_next = own[sign].xor(theirs[sign]).xor(borrow);
        Self {
            before_next,
            before_last: before_next.without(carry),
            near_last: near.and(before_next),
            far_behind: before_next.without(top[0]),
            close_behind: [top[0].and(top[1]).and(top[2]), top[0].and(top[1])],
        }
    }
}
