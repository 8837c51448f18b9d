//! Draws a period and a phase for every clock of a trial.
//!
//! The arithmetic is in `f64`, which is exact for these whole numbers, gives the same bits on every
//! CPU, and vectorizes where 64-bit integers do not.

use super::design::ClockedDesign;
use crate::base::choice::choice;
use crate::base::quantity::TimeRange;
use crate::base::random::{Random, scramble};

choice! {
    /// How the clocks of a trial relate to each other.
    #[derive(Default)]
    pub enum Clocking as "clocking style" {
        /// Each period is drawn on its own.
        Random = "random",
        /// All periods are the same; the phases are aligned in half of the trials.
        Equal = "equal",
        /// All periods are within a few hundred parts per million, or one picosecond.
        Drift = "drift",
        /// The ends of the range: slow readers of fast sources, the reverse, or one clock apart.
        Skewed = "skewed",
        /// Trials take each of the other styles in turn.
        #[default]
        Mixed = "mixed",
    }
}

/// One clock of one trial. It is low at time 0, and high for the shorter half of each period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Schedule {
    pub period: u64,
    /// From 1 to the period.
    pub first_rise: u64,
}

impl Schedule {
    /// The first rising or falling edge later than `time`.
    pub fn edge_after(self, time: u64, falling: bool) -> u64 {
        let first = self.first_rise + if falling { self.period / 2 } else { 0 };
        first
            + time
                .checked_sub(first)
                .map_or(0, |since| (since / self.period + 1) * self.period)
    }

    /// Rising edges up to and including `time`.
    pub fn rises_by(self, time: u64) -> u64 {
        (time + self.period - self.first_rise) / self.period
    }
}

/// What is fixed about one clock.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spec {
    low: f64,
    high: f64,
    index: u32,
    salt: u32,
    /// 1 if it is an odd number of crossings from the output, else 0.
    parity: u32,
}

/// What the clocks of one trial have in common. Places in the range are fractions of it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Style {
    pub keys: [u32; 2],
    /// A clock is marked if it has this index, or if its parity is among these bits.
    pub marked_index: u32,
    pub marked_parity: u32,
    /// The place of unmarked clocks and of marked ones, before `spread` times a draw is added.
    pub places: [f64; 2],
    pub spread: f64,
    pub drifts: bool,
    /// The phase of every clock, or negative to draw each.
    pub phase: f64,
}

const PER_WORD: f64 = 1.0 / (1u64 << 31) as f64;
const DRIFT: f64 = 200e-6;

/// The top 31 bits of a 32-bit bijection.
#[inline(always)]
fn numerator(mut value: u32) -> u32 {
    value = (value ^ value >> 16).wrapping_mul(0x21f0_aaad);
    (value ^ value >> 15).wrapping_mul(0x735a_2d97) >> 1
}

/// From 0 up to 1.
#[inline(always)]
fn fraction(value: u32) -> f64 {
    f64::from(numerator(value) as i32) * PER_WORD
}

impl Spec {
    /// Whether a fraction times any period is exact in an `f64`.
    pub fn is_short(self) -> bool {
        self.high < f64::from(1u32 << (f64::MANTISSA_DIGITS - 31))
    }

    /// What `Style::independent(keys)` draws for a short clock, in integers, which is quicker.
    #[inline(always)]
    pub fn draw_short(self, keys: [u32; 2]) -> (u32, u32) {
        let share = |key: u32, of: u32| {
            ((u64::from(numerator(key ^ self.salt)) * u64::from(2 * of)) >> 32) as u32
        };
        let period = self.low as u32 + share(keys[0], (self.high - self.low) as u32 + 1);
        (period, 1 + share(keys[1], period))
    }
}

impl Style {
    /// The same keys, with every period and phase drawn on its own.
    #[inline(always)]
    pub fn independent(keys: [u32; 2]) -> Self {
        Self {
            keys,
            marked_index: u32::MAX,
            marked_parity: 0,
            places: [0.0; 2],
            spread: 1.0,
            drifts: false,
            phase: -1.0,
        }
    }

    /// The period and the first rise of a clock.
    #[inline(always)]
    pub fn draw(self, clock: Spec) -> (f64, f64) {
        self.draw_with(clock, f64::floor)
    }

    #[inline(always)]
    fn draw_with(self, clock: Spec, floor: impl Fn(f64) -> f64) -> (f64, f64) {
        let [own_place, own_phase] = [
            fraction(self.keys[0] ^ clock.salt),
            fraction(self.keys[1] ^ clock.salt),
        ];
        let marked = (clock.index == self.marked_index) | (clock.parity & self.marked_parity != 0);
        let place = if marked {
            self.places[1]
        } else {
            self.places[0]
        } + own_place * self.spread;
        let period = clock.low + floor(place * (clock.high - clock.low + 1.0));
        let drift = floor(own_place * (floor(period * DRIFT) + 2.0));
        let period = if self.drifts { period + drift } else { period };
        let period = if period < clock.high {
            period
        } else {
            clock.high
        };
        let phase = if self.phase < 0.0 {
            own_phase
        } else {
            self.phase
        };
        (period, 1.0 + floor(phase * period))
    }
}

/// The clocks of a design and how to draw them.
#[derive(Debug, Clone)]
pub(crate) struct ClockPlan {
    pub(super) specs: Vec<Spec>,
    clocking: Clocking,
}

impl ClockPlan {
    /// `ranges` has the range of periods of each clock.
    pub fn new(design: &ClockedDesign, clocking: Clocking, ranges: &[TimeRange]) -> Self {
        let spec = |(index, (range, parity)): (usize, (&TimeRange, &bool))| Spec {
            low: range.low as f64,
            high: range.high as f64,
            index: index as u32,
            salt: scramble(index as u64 + 1) as u32,
            parity: u32::from(*parity),
        };
        Self {
            specs: ranges
                .iter()
                .zip(&design.flat.draws.parities)
                .enumerate()
                .map(spec)
                .collect(),
            clocking,
        }
    }

    pub(super) fn style(&self, trial: u64, random: &mut Random) -> Style {
        const TURNS: [Clocking; 4] = [
            Clocking::Random,
            Clocking::Equal,
            Clocking::Drift,
            Clocking::Skewed,
        ];
        let keys = random.word();
        let keys = [keys as u32, (keys >> 32) as u32];
        let apart = Style::independent(keys);
        let clocking = if self.clocking == Clocking::Mixed {
            TURNS[trial as usize % 4]
        } else {
            self.clocking
        };
        if clocking == Clocking::Random {
            return apart;
        }
        let [place, phase] = [(); 2].map(|()| fraction(random.word() as u32));
        let together = Style {
            places: [place; 2],
            spread: 0.0,
            phase: if random.one_in(2) { phase } else { -1.0 },
            ..apart
        };
        match clocking {
            Clocking::Drift => Style {
                drifts: true,
                ..together
            },
            Clocking::Skewed => {
                let places = if random.one_in(2) {
                    [0.0, 1.0]
                } else {
                    [1.0, 0.0]
                };
                let one = random.below(self.specs.len() as u64) as u32;
                match random.one_in(2) {
                    true => Style {
                        places,
                        marked_parity: 1,
                        ..together
                    },
                    false => Style {
                        places,
                        marked_index: one,
                        ..together
                    },
                }
            }
            _ => together,
        }
    }

    #[inline]
    pub(super) fn schedule(&self, style: Style, clock: usize) -> Schedule {
        // Outside a kernel `f64::floor` is a call, and no value here is negative.
        let (period, first_rise) = style.draw_with(self.specs[clock], |value| value as i64 as f64);
        Schedule {
            period: period as u64,
            first_rise: first_rise as u64,
        }
    }
}
