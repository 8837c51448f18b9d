//! Sums of products, as DSP tiles, rows of gates and shifted copies.
//!
//! Tiles are added up in the DSPs' own adders where they can be. If `t0 = a * b[16:0]`, then
//! `t1 = a * b[33:17] + (t0 >> 17)` is the next DSP of a chain, and `{t1, t0[16:0]}` is the sum of
//! both tiles for no logic at all. Only the chains' results meet in the fabric.

use super::adders::{SumOrder, Summing};
use super::bit::{PlanBit, complement, constant_bits};
use super::cost::{CELL, CostModel, DSP};
use super::design::Adjustment;
use super::digits::{Digit, adders, rows, sparsest};
use super::operation::{Multiplier, Operation};
use super::plan::{Bounds, Plan, Purpose};
use super::schedule::Pace;
use super::target::Dsp;
use super::term::{Addend, OffsetNumber};
use super::tiling::{Tile, Tiler};
use crate::base::bits::{field, ones, width_of};
use crate::circuits::contract::twos_complement;
use num_bigint::{BigInt, Sign};

/// How products are built.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Multiplying {
    pub dsp: Option<Dsp>,
    pub most_dsps: usize,
    /// The most DSPs that add into one another.
    pub longest_chain: usize,
    /// Chains keep to the shifts that the dedicated cascade wires offer.
    pub cascades_only: bool,
    /// Levels of Karatsuba's split.
    pub karatsuba: usize,
    /// Without DSPs: rows of gates, which can be pipelined, in place of one `*`.
    pub in_rows: bool,
    pub order: SumOrder,
    /// A longer adder is built in pieces.
    pub longest_adder: usize,
}

impl Multiplying {
    pub fn new(dsp: Option<Dsp>, most_dsps: Option<usize>, model: &CostModel, pace: Pace) -> Self {
        Self {
            dsp,
            most_dsps: most_dsps.unwrap_or(usize::MAX),
            longest_chain: 4,
            cascades_only: true,
            karatsuba: 0,
            in_rows: false,
            order: SumOrder::Smallest,
            longest_adder: model.longest_adder(pace.longest_step(model)),
        }
    }

    /// The other ways that are worth a try for factors of `width` bits.
    pub fn changes(self, width: usize, model: &CostModel, pace: Pace) -> Vec<Adjustment<Self>> {
        let mut changes: Vec<Adjustment<Self>> = Vec::new();
        let narrow = self.dsp.map(|dsp| dsp.unsigned()[1]);
        if narrow.is_none() && width <= WIDEST_IN_ROWS {
            changes.push(Box::new(|how| Self {
                in_rows: true,
                ..how
            }));
        }
        if matches!(pace, Pace::Latency(4..)) {
            let pieces = [1, 2, 4, 8].map(|pieces| width.div_ceil(pieces) + 1);
            for longest_adder in pieces.into_iter().filter(|&length| length > 12) {
                changes.push(Box::new(move |how| Self {
                    longest_adder,
                    ..how
                }));
            }
        }
        if model.accumulator > 0 && narrow.is_some_and(|bits| width > bits) {
            for (longest_chain, cascades_only) in [(1, true), (2, true), (6, false), (16, false)] {
                changes.push(Box::new(move |how| Self {
                    longest_chain,
                    cascades_only,
                    ..how
                }));
            }
        }
        let pays = |levels: &usize| narrow.is_some_and(|bits| width >> levels >= bits * 2 / 3);
        for karatsuba in (1..=4).filter(pays) {
            changes.push(Box::new(move |how| Self { karatsuba, ..how }));
        }
        for order in [SumOrder::Earliest, SumOrder::CarrySave] {
            changes.push(Box::new(move |how| Self { order, ..how }));
        }
        changes
    }
}

/// A wider product in rows would not fit a device that has no DSPs.
const WIDEST_IN_ROWS: usize = 128;

/// What is to be added up, modulo `2^limit`.
pub(crate) struct Addends {
    /// Products of DSPs, whose adders are still free.
    tiles: Vec<Addend>,
    terms: Vec<Addend>,
    pub offset: BigInt,
    limit: usize,
}

impl Addends {
    pub fn exact() -> Self {
        Self::wrapping(usize::MAX)
    }

    pub fn wrapping(limit: usize) -> Self {
        Self {
            tiles: Vec::new(),
            terms: Vec::new(),
            offset: BigInt::ZERO,
            limit,
        }
    }

    pub fn add(&mut self, shift: usize, bits: &[PlanBit]) {
        self.terms.push(Addend::at(shift, bits.to_vec()));
    }

    pub fn subtract(&mut self, shift: usize, bits: &[PlanBit]) {
        self.terms
            .push(Addend::at(shift, bits.to_vec()).negated(&mut self.offset));
    }

    /// Moves `constant` out of the offset and into the adders.
    pub fn realize(&mut self, constant: &num_bigint::BigUint) {
        self.add(0, &constant_bits(constant, constant.bits() as usize));
        self.offset -= BigInt::from(constant.clone());
    }

    /// The part of `bits` that matters to a product at column `shift`.
    fn clipped<'b>(&self, bits: &'b [PlanBit], shift: usize) -> &'b [PlanBit] {
        &bits[..bits.len().min(self.limit.saturating_sub(shift))]
    }
}

/// DSPs that add into one another.
struct Chain {
    sum: Addend,
    last_shift: usize,
    length: usize,
}

impl Plan {
    /// Adds `left * right * 2^shift` to `sum`.
    pub fn multiply(
        &mut self,
        [left, right]: [&[PlanBit]; 2],
        shift: usize,
        how: Multiplying,
        sum: &mut Addends,
    ) {
        let (shortest, longest) = (left.len().min(right.len()), left.len().max(right.len()));
        if shortest == 0 {
            return;
        }
        let Some(dsp) = how.dsp else {
            return match how.in_rows {
                true => self.in_logic([left, right], shift, sum),
                false => {
                    let product = self.product([left, right], Multiplier::Operator);
                    sum.add(shift, &product);
                }
            };
        };
        let narrow = dsp.unsigned()[1];
        if how.karatsuba > 0 && shortest > longest.div_ceil(2) && shortest > narrow {
            return self.karatsuba([left, right], shift, how, sum);
        }
        let mut tiler = Tiler::new(dsp.unsigned(), self.model.product_bit());
        if left == right && longest > narrow {
            let lows = (0..longest).step_by(narrow);
            let strip = |low: usize| {
                let (own, above) = (
                    narrow.min(longest - low),
                    longest.saturating_sub(low + narrow),
                );
                tiler.area([own, own]) + tiler.area([above, own])
            };
            // A square needs only the tiles on one side of its diagonal, doubled.
            if lows.clone().map(strip).sum::<u64>() < tiler.area([longest, longest]) {
                for low in lows {
                    let (own, above) = left[low..].split_at(narrow.min(longest - low));
                    self.tiled(&mut tiler, [own, own], shift + 2 * low, how, sum);
                    self.tiled(
                        &mut tiler,
                        [above, own],
                        shift + 2 * low + narrow + 1,
                        how,
                        sum,
                    );
                }
                return;
            }
        }
        self.tiled(&mut tiler, [left, right], shift, how, sum);
    }

    fn tiled(
        &mut self,
        tiler: &mut Tiler,
        factors: [&[PlanBit]; 2],
        shift: usize,
        how: Multiplying,
        sum: &mut Addends,
    ) {
        let mut spare = how.most_dsps.saturating_sub(self.dsps());
        for Tile {
            spans: [a, b],
            on_dsp,
        } in tiler.tiles(factors.map(<[PlanBit]>::len))
        {
            let (shift, pieces) = (shift + a.start + b.start, [&factors[0][a], &factors[1][b]]);
            if on_dsp && spare > 0 {
                spare -= 1;
                sum.tiles
                    .push(Addend::at(shift, self.product(pieces, Multiplier::Dsp)));
            } else {
                self.in_logic(pieces, shift, sum);
            }
        }
    }

    /// A row of gates for each bit of the shorter factor. A square needs only half of each row.
    fn in_logic(&mut self, mut factors: [&[PlanBit]; 2], shift: usize, sum: &mut Addends) {
        factors.sort_by_key(|bits| bits.len());
        let [short, long] = factors;
        for (place, &bit) in short.iter().enumerate() {
            let (row, shift) = match short == long {
                true => {
                    // The proof's algebra does not know that a bit is its own square; synthesis does.
                    sum.add(
                        shift + 2 * place,
                        &self.product([&[bit], &[bit]], Multiplier::Gates),
                    );
                    (&long[place + 1..], shift + 2 * place + 2)
                }
                false => (long, shift + place),
            };
            if !row.is_empty() {
                sum.add(shift, &self.product([&[bit], row], Multiplier::Gates));
            }
        }
    }

    /// Three products of half the width in place of four: with `a = a1 * B + a0`, the middle term
    /// `a1 * b0 + a0 * b1` is `(a1 + a0) * (b1 + b0) - a1 * b1 - a0 * b0`.
    fn karatsuba(
        &mut self,
        [left, right]: [&[PlanBit]; 2],
        shift: usize,
        how: Multiplying,
        sum: &mut Addends,
    ) {
        let half = left.len().max(right.len()).div_ceil(2);
        let (a, b) = (left.split_at(half), right.split_at(half));
        let purpose = Purpose::new(
            "halves",
            "Adds the halves of a factor, for Karatsuba's middle product",
        );
        let adding = Summing::whole(SumOrder::Smallest, purpose);
        let mut added = |(low, high): (&[PlanBit], &[PlanBit])| {
            let [low, high] = [low, high].map(|bits| Addend::at(0, bits.to_vec()));
            self.add(&low, &high, &mut Vec::new(), &adding).bits
        };
        let a_sum = added(a);
        let b_sum = if left == right {
            a_sum.clone()
        } else {
            added(b)
        };
        let inner = Multiplying {
            karatsuba: how.karatsuba - 1,
            ..how
        };
        for (factors, column) in [([a.0, b.0], 0), ([a.1, b.1], 2 * half)] {
            let mut part = Addends::exact();
            self.multiply(factors, 0, inner, &mut part);
            let OffsetNumber { bits, offset } = self.total(part, inner);
            sum.add(shift + column, &bits);
            sum.subtract(shift + half, &bits);
            sum.offset += (&offset << (shift + column)) - (offset << (shift + half));
        }
        self.multiply([&a_sum, &b_sum], shift + half, inner, sum);
    }

    /// Adds `bits * constant` to `sum`, by adders or by DSPs, whichever cost less.
    pub fn scale(
        &mut self,
        bits: &[PlanBit],
        constant: &BigInt,
        how: Multiplying,
        sum: &mut Addends,
    ) {
        let Some(zeros) = constant.trailing_zeros().map(|zeros| zeros as usize) else {
            return;
        };
        let (odd, bits) = (constant.magnitude() >> zeros, sum.clipped(bits, zeros));
        let (size, digits) = ([bits.len(), odd.bits() as usize], sparsest(constant));
        let in_adders =
            |digits: &[Digit], bits: &[PlanBit]| (adders(digits) * bits.len()) as u64 * CELL;
        // About one bit of a constant in three needs a row of adders.
        let tiler = how.dsp.map(|dsp| Tiler::new(dsp.unsigned(), CELL / 3));
        let tiles = tiler.map_or(Vec::new(), |mut tiler| {
            match tiler.area(size) < in_adders(&digits, bits) {
                true => tiler.tiles(size),
                false => Vec::new(),
            }
        });
        let mut spare = how.most_dsps.saturating_sub(self.dsps());
        if spare == 0 || !tiles.iter().any(|tile| tile.on_dsp) {
            return self.shifted_copies(bits, digits, sum);
        }
        let mut bits = bits.to_vec();
        if constant.sign() == Sign::Minus {
            sum.offset += constant * BigInt::from(ones(bits.len()));
            bits = complement(&bits);
        }
        for Tile { spans: [a, b], .. } in tiles {
            let piece = field(&odd, b.start, b.len());
            let low_zeros = piece.trailing_zeros().unwrap_or(0) as usize;
            let (piece, shift) = (piece >> low_zeros, zeros + a.start + b.start + low_zeros);
            let (part, fixed) = (
                sum.clipped(&bits[a], shift),
                constant_bits(&piece, piece.bits() as usize),
            );
            let digits = sparsest(&(BigInt::from(piece) << shift));
            if spare > 0 && in_adders(&digits, part) > DSP / 2 && digits.len() > 1 {
                spare -= 1;
                let product = self.product([part, &fixed], Multiplier::Dsp);
                sum.tiles.push(Addend::at(shift, product));
            } else {
                self.shifted_copies(part, digits, sum);
            }
        }
    }

    fn shifted_copies(&mut self, bits: &[PlanBit], mut digits: Vec<Digit>, sum: &mut Addends) {
        digits.retain(|digit| digit.column < sum.limit && !bits.is_empty());
        sum.terms.extend(rows(self, bits, &digits, &mut sum.offset));
    }

    fn product(&mut self, factors: [&[PlanBit]; 2], by: Multiplier) -> Vec<PlanBit> {
        let max = self.range(factors[0]).max * self.range(factors[1]).max;
        let (width, stem, note) = match by {
            Multiplier::Operator => (width_of(&max), "product", "A product"),
            Multiplier::Dsp => (width_of(&max), "tile", "One DSP's tile of a product"),
            Multiplier::Gates => (factors[1].len(), "row", "One row of a product"),
        };
        let [left, right] = factors.map(<[PlanBit]>::to_vec);
        let operation = Operation::Product { left, right, by };
        self.push(
            operation,
            &Purpose::new(stem, note),
            width,
            Bounds::up_to(max),
        )
    }

    /// Adds everything up.
    pub fn total(&mut self, sum: Addends, how: Multiplying) -> OffsetNumber {
        let Addends {
            mut tiles,
            mut terms,
            offset,
            limit,
        } = sum;
        if self.model.accumulator > 0 {
            tiles = self.chained(tiles, &mut terms, how);
        }
        terms.extend(tiles);
        let adding = Summing {
            limit,
            ..Summing::whole(how.order, Purpose::new("total", "Adds up terms"))
        };
        let total = self.sum(terms, &mut Vec::new(), &adding);
        let bits = self.trimmed(total.spread(0, total.top()));
        OffsetNumber { bits, offset }
    }

    /// The total of a wrapping sum, in exactly its width and with no offset left.
    pub fn wrapped_total(&mut self, mut sum: Addends, how: Multiplying) -> Vec<PlanBit> {
        let width = sum.limit;
        sum.realize(&twos_complement(&sum.offset, width));
        let mut bits = self.total(sum, how).bits;
        bits.resize(width, PlanBit::ZERO);
        bits
    }

    /// The sum of each chain of tiles. The first adder of a chain takes a part of one of `terms`.
    fn chained(
        &mut self,
        mut tiles: Vec<Addend>,
        terms: &mut [Addend],
        how: Multiplying,
    ) -> Vec<Addend> {
        let (room, mut chains) = (self.model.accumulator, Vec::<Chain>::new());
        let cascade = how.dsp.map_or(0, |dsp| dsp.unsigned()[1]);
        tiles.sort_by_key(|tile| tile.shift);
        for Addend {
            shift,
            bits: product,
        } in tiles
        {
            let most = self.range(&product).max;
            let fits = |addend: &[PlanBit]| (self.range(addend).max + &most).bits() <= room as u64;
            let cascades = |chain: &Chain| [0, cascade].contains(&(shift - chain.last_shift));
            let open = chains.iter_mut().filter(|chain| {
                let overlap = chain.sum.bits.get(shift - chain.sum.shift..);
                chain.length < how.longest_chain
                    && (cascades(chain) || !how.cascades_only)
                    && overlap.is_some_and(|addend| !addend.is_empty() && fits(addend))
            });
            if let Some(chain) = open.min_by_key(|chain| (!cascades(chain), chain.length)) {
                let addend = chain.sum.bits.split_off(shift - chain.sum.shift);
                chain.sum.bits.extend(self.accumulate(product, addend));
                (chain.last_shift, chain.length) = (shift, chain.length + 1);
                continue;
            }
            let window = |term: &Addend| {
                let end = (shift + room - 1).min(term.top());
                shift.max(term.shift).min(end).saturating_sub(term.shift)
                    ..end.saturating_sub(term.shift)
            };
            let overlap = |term: &Addend| {
                term.bits[window(term)]
                    .iter()
                    .filter(|&&bit| bit != PlanBit::ZERO)
                    .count()
            };
            let mut addend = Vec::new();
            let best = terms.iter_mut().max_by_key(|term| overlap(term));
            if let Some(term) = best.filter(|term| overlap(term) > 0 && product.len() < room) {
                let taken = window(term);
                addend.resize(term.shift.saturating_sub(shift), PlanBit::ZERO);
                addend.extend(&term.bits[taken.clone()]);
                term.bits[taken].fill(PlanBit::ZERO);
                let used = term.bits.iter().rposition(|&bit| bit != PlanBit::ZERO);
                term.bits.truncate(used.map_or(0, |last| last + 1));
            }
            let sum = Addend::at(shift, self.accumulate(product, addend));
            chains.push(Chain {
                sum,
                last_shift: shift,
                length: 1,
            });
        }
        chains.into_iter().map(|chain| chain.sum).collect()
    }

    fn accumulate(&mut self, product: Vec<PlanBit>, addend: Vec<PlanBit>) -> Vec<PlanBit> {
        let addend = self.trimmed(addend);
        let max = self.range(&product).max + self.range(&addend).max;
        let purpose = Purpose::new("accumulated", "The output of that DSP's own adder");
        let operation = Operation::Accumulate { product, addend };
        self.push(operation, &purpose, width_of(&max), Bounds::up_to(max))
    }
}
