//! Two ways to a quotient: long division, and exact division once the residue is known.

use super::heap::Heap;
use super::tables::OddModulus;
use crate::base::bits::power_of_two;
use crate::circuits::datapath::adders::{SumOrder, Summing};
use crate::circuits::datapath::bit::{PlanBit, complement};
use crate::circuits::datapath::digits::{Digit, adders, rows, signed_digits, windows};
use crate::circuits::datapath::operation::Operation;
use crate::circuits::datapath::plan::{Plan, Purpose};
use crate::circuits::datapath::truth::{addresses, fill, transposed};
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;

/// The result of a long division.
pub(crate) struct Division {
    pub residue: Vec<PlanBit>,
    pub quotient: Vec<PlanBit>,
}

impl Plan {
    /// Divides from the top down: a table for each few bits if `by_table`, and otherwise a
    /// conditional subtraction for each bit.
    pub fn long_division(
        &mut self,
        value: &[PlanBit],
        modulus: &OddModulus,
        by_table: bool,
    ) -> Division {
        let m = &modulus.value;
        let purpose = Purpose::new("divide", "Brings down the next of the bits, and divides");
        let mut next = value.len().saturating_sub(modulus.width);
        next += usize::from(self.range(&value[next..]).max >= *m);
        let mut residue = value[next..].to_vec();
        let mut quotient = vec![PlanBit::ZERO; next];
        while next > 0 {
            let room = self.model.table_inputs.saturating_sub(residue.len());
            let taken = if by_table { room.min(next) } else { 1 };
            next -= taken;
            let value = self.trimmed([&value[next..next + taken], &residue].concat());
            if self.range(&value).max < *m {
                residue = value;
                continue;
            }
            let operation = match by_table {
                true => self.division_table(value, modulus, taken),
                false => Operation::Subtract {
                    value,
                    modulus: m.clone(),
                    digit: true,
                },
            };
            residue = self.push_residue(operation, &purpose, m);
            quotient[next..next + taken].copy_from_slice(&residue.split_off(modulus.width));
        }
        residue.resize(modulus.width, PlanBit::ZERO);
        Division { residue, quotient }
    }

    fn division_table(
        &self,
        value: Vec<PlanBit>,
        modulus: &OddModulus,
        digits: usize,
    ) -> Operation {
        let care = self.reachable(&value);
        let divided = |address: usize| {
            let (digit, residue) = BigUint::from(address).div_rem(&modulus.value);
            (address, digit << modulus.width | residue)
        };
        let entries: Vec<_> = addresses(care).map(divided).collect();
        let mut columns = transposed(&entries, modulus.width + digits);
        fill(&mut columns, care, value.len());
        Operation::Divide {
            value,
            columns: columns.into(),
            modulus: modulus.value.clone(),
        }
    }

    /// `(value - residue) / modulus`, modulo `2^width`. It is a product, since the division is exact
    /// and an odd modulus has an inverse.
    pub fn exact_division(
        &mut self,
        [mut value, mut residue]: [Vec<PlanBit>; 2],
        inverse: &Inverse,
        order: SumOrder,
    ) -> Vec<PlanBit> {
        let width = inverse.width;
        value.resize(width, PlanBit::ZERO);
        residue.resize(width, PlanBit::ZERO);
        if inverse.negative {
            std::mem::swap(&mut value, &mut residue);
        }
        let note = "The difference between the input and its residue, a multiple of the modulus";
        let operands = [value, complement(&residue)];
        let mut product = self.adder(
            operands,
            PlanBit::ONE,
            true,
            &Purpose::new("multiple", note),
        );
        let note = format!("Multiplies by the inverse of the modulus, modulo 2^{width}");
        let how = Summing {
            limit: width,
            ..Summing::whole(order, Purpose::new("scaled", note))
        };
        for factor in &inverse.factors {
            let [mut gain, loss] = [1, -1].map(|sign| {
                let digits = factor.iter().filter(|digit| digit.value.signum() == sign);
                let digits = digits.map(|&Digit { column, value }| Digit {
                    column,
                    value: value.abs(),
                });
                let terms = rows(
                    self,
                    &product,
                    &digits.collect::<Vec<_>>(),
                    &mut BigInt::default(),
                );
                self.sum(terms, &mut Vec::new(), &how).spread(0, width)
            });
            if let Some(low) = loss.iter().position(|&bit| bit != PlanBit::ZERO) {
                let operands = [gain.split_off(low), complement(&loss[low..])];
                gain.extend(self.adder(operands, PlanBit::ONE, true, &how.purpose));
            }
            product = gain;
        }
        product
    }
}

/// The inverse of a modulus modulo `2^width`, as a product of sparse factors.
pub(crate) struct Inverse {
    width: usize,
    negative: bool,
    factors: Vec<Vec<Digit>>,
}

impl Inverse {
    /// The cheaper of the inverse's own digits and, given a period, a few digits times factors of
    /// the form `1 + 2^k`.
    pub fn new(modulus: &BigUint, period: Option<(usize, bool)>, width: usize) -> Self {
        let sparse = |value: BigUint| {
            let forms = windows(width).map(|window| signed_digits(&value.clone().into(), window));
            let mut digits = forms
                .min_by_key(|digits| adders(digits))
                .unwrap_or_default();
            digits.retain(|digit| digit.column < width);
            digits
        };
        let inverse = modulus.modinv(&power_of_two(width));
        let direct = Self {
            width,
            negative: false,
            factors: vec![sparse(inverse.expect("the modulus is odd"))],
        };
        let periodic = period.map(|(period, half)| {
            let multiple = match half {
                true => power_of_two(period) + 1u8,
                false => power_of_two(period) - 1u8,
            };
            let mut factors = vec![sparse(multiple / modulus)];
            let columns = std::iter::successors(Some(period), |column| Some(column * 2));
            factors.extend(columns.take_while(|&column| column < width).map(|column| {
                let value = if half && column == period { -1 } else { 1 };
                vec![
                    Digit {
                        column: 0,
                        value: 1,
                    },
                    Digit { column, value },
                ]
            }));
            Self {
                width,
                negative: !half,
                factors,
            }
        });
        let cheaper = periodic.filter(|periodic| periodic.columns() < direct.columns());
        cheaper.unwrap_or(direct)
    }

    /// About how many adder columns the product takes.
    pub fn columns(&self) -> usize {
        let digits = self.factors.iter().flat_map(|factor| factor.iter().skip(1));
        digits.map(|digit| self.width - digit.column).sum()
    }
}

impl Heap {
    /// The residue by a way that never fails: tables for the high bits, then long division.
    pub fn divide_out(mut self, modulus: &OddModulus) -> (Plan, Vec<PlanBit>) {
        self.cut(modulus.width);
        self.tabulate(modulus, self.plan.model.table_inputs, 0, SumOrder::Smallest);
        let constant = modulus.reduced(&self.offset);
        let value = self.plan.plus(self.word, &constant, usize::MAX);
        let residue = self.plan.long_division(&value, modulus, false).residue;
        (self.plan, residue)
    }
}
