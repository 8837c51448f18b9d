//! Numbers and times, read as people type them and written so that they read back.

use crate::base::bits::{ones, power_of_two};
use crate::base::error::{Error, Result, refuse};
use crate::base::limits;
use num_bigint::{BigInt, BigUint, Sign};
use num_traits::{Num, ToPrimitive, Zero};
use std::fmt;
use std::str::FromStr;

const NUMBER_FORMS: &str = "write it like 3329, 3_329, 0xD01, 0b1101, 12'hd01 or 2^61-1";

/// Reads a whole number: `3329`, `3_329`, `0xD01`, `0b1101`, `12'hd01`, `12'd3329`, `1e6`, or an
/// expression in `+ - * ^ <<` and parentheses, such as `2^61-1` or `((1<<64)-2^32+1)^2`, in either
/// letter case. As in Verilog, `<<` binds less tightly than `+`, so a mixture needs parentheses.
///
/// ```
/// assert_eq!(anyclock::parse_number("13*2^8+1")?, anyclock::parse_number("12'hD01")?);
/// # Ok::<(), anyclock::Error>(())
/// ```
///
/// # Errors
/// If the text is none of those, is negative, or has more than 2^20 bits.
pub fn parse_number(text: &str) -> Result<BigUint> {
    let Some(number) = parse_signed(text)?.to_biguint() else {
        refuse!("{} is negative; give a number of 0 or more", quoted(text));
    };
    Ok(number)
}

/// Like [`parse_number`], but the result may be negative.
pub(crate) fn parse_signed(text: &str) -> Result<BigInt> {
    let compact = text
        .trim()
        .to_ascii_lowercase()
        .replace("**", "^")
        .replace('\u{2212}', "-");
    let mut parser = NumberParser {
        rest: &compact,
        depth: 0,
    };
    let total = parser.shift().and_then(|total| match parser.rest {
        "" => Ok(total),
        _ => Err(NumberFault::Syntax),
    });
    total.map_err(|problem: NumberFault| {
        Error::new(match problem {
            NumberFault::Syntax => {
                format!("{} is not a whole number; {NUMBER_FORMS}", quoted(text))
            }
            NumberFault::Size => format!(
                "{} has more than {} bits; use a smaller number",
                quoted(text),
                limits::WIDTH
            ),
            NumberFault::Ambiguous => format!(
                "{} mixes << with + or -; add parentheses, as in (1<<61)-1",
                quoted(text)
            ),
            NumberFault::Overflow(bits) => format!(
                "{} does not fit in its {bits} bits; raise the size before the quote",
                quoted(text)
            ),
        })
    })
}

enum NumberFault {
    Syntax,
    Size,
    Ambiguous,
    Overflow(u64),
}

type ParsedNumber<T = BigUint> = std::result::Result<T, NumberFault>;

/// Recursive descent, from the operator that binds least tightly.
struct NumberParser<'t> {
    rest: &'t str,
    /// Open parentheses.
    depth: usize,
}

impl NumberParser<'_> {
    const DEEPEST: usize = 64;

    fn take(&mut self, token: &str) -> bool {
        let after = self.rest.trim_start().strip_prefix(token);
        self.rest = after.unwrap_or(self.rest).trim_start();
        after.is_some()
    }

    /// `1<<61-1` is 2^60 in Verilog and nearly always meant as 2^61-1, so it is refused.
    fn shift(&mut self) -> ParsedNumber<BigInt> {
        let (value, terms) = self.sum()?;
        if !self.take("<<") {
            return Ok(value);
        }
        match self.sum()? {
            (places, 1) if terms == 1 => bounded(value * raised(2.into(), &places)?),
            _ => Err(NumberFault::Ambiguous),
        }
    }

    /// The sum, and the number of its terms.
    fn sum(&mut self) -> ParsedNumber<(BigInt, usize)> {
        let (mut total, mut terms) = (BigInt::ZERO, 0);
        loop {
            if self.take("-") {
                total -= self.product()?;
            } else if self.take("+") || terms == 0 {
                total += self.product()?;
            } else {
                return Ok((total, terms));
            }
            terms += 1;
        }
    }

    fn product(&mut self) -> ParsedNumber<BigInt> {
        let mut product = BigInt::from(1);
        loop {
            let mut factor = self.atom()?;
            if self.take("^") {
                factor = raised(factor, &self.atom()?)?;
            }
            product = bounded(product * factor)?;
            if !self.take("*") {
                return Ok(product);
            }
        }
    }

    fn atom(&mut self) -> ParsedNumber<BigInt> {
        if !self.take("(") {
            let end = self.rest.find(['+', '-', '*', '^', '<', '(', ')']);
            let (text, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
            self.rest = rest;
            return Ok(literal(text)?.into());
        }
        self.depth += 1;
        if self.depth > Self::DEEPEST {
            return Err(NumberFault::Syntax);
        }
        let value = self.shift()?;
        self.depth -= 1;
        self.take(")").then_some(value).ok_or(NumberFault::Syntax)
    }
}

/// There is one bit of slack, so that 2^WIDTH-1 can be typed.
fn bounded(value: BigInt) -> ParsedNumber<BigInt> {
    let fits = value.bits() <= limits::WIDTH as u64 + 1;
    fits.then_some(value).ok_or(NumberFault::Size)
}

fn raised(base: BigInt, exponent: &BigInt) -> ParsedNumber<BigInt> {
    let exponent = exponent.to_biguint().ok_or(NumberFault::Syntax)?;
    let (sign, magnitude) = base.into_parts();
    let magnitude = BigInt::from(power(magnitude, &exponent)?);
    let negative = sign == Sign::Minus && exponent.bit(0);
    Ok(if negative { -magnitude } else { magnitude })
}

fn power(base: BigUint, exponent: &BigUint) -> ParsedNumber {
    let small = |&exponent: &u32| {
        base.bits().saturating_sub(1) * u64::from(exponent) <= limits::WIDTH as u64
    };
    exponent
        .to_u32()
        .filter(small)
        .map(|exponent| base.pow(exponent))
        .ok_or(NumberFault::Size)
}

fn literal(text: &str) -> ParsedNumber {
    let text = text.trim();
    if let Some((size, rest)) = text.split_once('\'') {
        let value = based(rest).ok_or(NumberFault::Syntax)??;
        let size = if size.is_empty() {
            u64::MAX
        } else {
            size.parse().map_err(|_| NumberFault::Syntax)?
        };
        return if value.bits() <= size {
            Ok(value)
        } else {
            Err(NumberFault::Overflow(size))
        };
    }
    match (text.strip_prefix('0').and_then(based), text.split_once('e')) {
        (Some(value), _) => value,
        (None, Some((mantissa, exponent))) => {
            Ok(digits(mantissa, 10)? * power(10u8.into(), &digits(exponent, 10)?)?)
        }
        (None, None) => digits(text, 10),
    }
}

/// Digits after a letter that gives their base.
fn based(text: &str) -> Option<ParsedNumber> {
    let radix = match text.chars().next()? {
        'x' | 'h' => 16,
        'd' => 10,
        'o' => 8,
        'b' => 2,
        _ => return None,
    };
    Some(digits(text[1..].trim_start_matches('_'), radix))
}

fn digits(text: &str, radix: u32) -> ParsedNumber {
    if text.len() > 2 * limits::WIDTH {
        return Err(NumberFault::Size);
    }
    BigUint::from_str_radix(text, radix).map_err(|_| NumberFault::Syntax)
}

/// A number that must fit a machine word.
pub(crate) fn parse_count<T: TryFrom<BigUint>>(text: &str) -> Result<T> {
    let too_large = |_| {
        Error::new(format!(
            "{} is too large; use a number below 2^64",
            quoted(text)
        ))
    };
    T::try_from(parse_number(text)?).map_err(too_large)
}

fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// A short form of `value` that [`parse_number`] reads back and no shell alters.
pub(crate) fn number_text(value: &BigUint) -> String {
    let bits = value.bits() as usize;
    if bits <= 64 {
        return value.to_string();
    }
    let (under, over) = (ones(bits) - value + 1u8, value - power_of_two(bits - 1));
    match (under.bits() <= 32, over.bits() <= 32) {
        (true, _) => format!("2^{bits}-{under}"),
        (_, true) if over.is_zero() => format!("2^{}", bits - 1),
        (_, true) => format!("2^{}+{over}", bits - 1),
        _ => format!("{value:#x}"),
    }
}

/// `count` with its noun, which is plural unless the count is 1.
pub(crate) fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A length of time, in whole picoseconds.
///
/// It reads from `250ps`, `2.5ns`, `1 us` or `0`, and from a frequency such as `100MHz`, which
/// stands for its period to the nearest picosecond.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(pub(crate) u64);

/// Each unit and its power of ten in picoseconds.
const UNITS: [(&str, u32); 5] = [("s", 12), ("ms", 9), ("us", 6), ("ns", 3), ("ps", 0)];
const FREQUENCIES: [(&str, u32); 4] = [("hz", 12), ("khz", 9), ("mhz", 6), ("ghz", 3)];

impl Time {
    /// So many picoseconds.
    pub const fn from_ps(picoseconds: u64) -> Self {
        Self(picoseconds)
    }

    /// The number of picoseconds.
    pub const fn as_ps(self) -> u64 {
        self.0
    }
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text
            .trim()
            .to_lowercase()
            .replace(['\u{b5}', '\u{3bc}'], "u")
            .replace('_', "");
        let number = lower.trim_end_matches(char::is_alphabetic);
        let unit = &lower[number.len()..];
        let (whole, fraction) = number.trim().split_once('.').unwrap_or((number.trim(), ""));
        let mantissa = format!("{whole}{fraction}")
            .parse::<u64>()
            .ok()
            .filter(|_| fraction.len() < 20);
        let Some(mantissa) = mantissa.map(u128::from) else {
            refuse!(
                "{} is not a time; write it like 250ps, 2.5ns or 100MHz",
                quoted(text)
            );
        };
        let scale = 10u128.pow(fraction.len() as u32);
        let find =
            |units: &[(&str, u32)]| units.iter().find(|u| u.0 == unit).map(|u| 10u128.pow(u.1));
        let picoseconds = match (find(&UNITS), find(&FREQUENCIES)) {
            (Some(unit), _) if (mantissa * unit).is_multiple_of(scale) => mantissa * unit / scale,
            (Some(_), _) => refuse!(
                "{} is not a whole number of picoseconds; round it",
                quoted(text)
            ),
            (_, Some(unit)) if mantissa > 0 => (unit * scale + mantissa / 2) / mantissa,
            (_, Some(_)) => refuse!("{} has no period; give a frequency above 0", quoted(text)),
            _ if mantissa == 0 && unit.is_empty() => 0,
            _ => refuse!(
                "{} needs a unit: ps, ns, us, ms, s, or Hz to GHz",
                quoted(text)
            ),
        };
        if picoseconds > u128::from(limits::TIME) {
            refuse!("{} is too long; the limit is about 1125s", quoted(text));
        }
        Ok(Self(picoseconds as u64))
    }
}

impl fmt::Display for Time {
    /// Exact, in the largest unit that leaves a whole part.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, places) = UNITS
            .into_iter()
            .find(|unit| self.0 >= 10u64.pow(unit.1))
            .unwrap_or(UNITS[4]);
        let scale = 10u64.pow(places);
        let number = format!("{}.{:02$}", self.0 / scale, self.0 % scale, places as usize);
        f.pad(&format!(
            "{}{unit}",
            number.trim_end_matches('0').trim_end_matches('.')
        ))
    }
}

/// The times from one to another, both included. It reads from `100ps..400ps`, or from one time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TimeRange {
    pub(crate) low: u64,
    pub(crate) high: u64,
}

impl TimeRange {
    /// The times between these two, in either order.
    pub fn new(one: Time, other: Time) -> Self {
        Self {
            low: one.0.min(other.0),
            high: one.0.max(other.0),
        }
    }
}

impl FromStr for TimeRange {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (first, last) = text.split_once("..").unwrap_or((text, text));
        let last = last.trim().trim_start_matches('=');
        // In `5..20ns` the unit is meant for both ends.
        let unit = &last[last.trim_end_matches(char::is_alphabetic).len()..];
        let shared = if first.trim().ends_with(char::is_alphabetic) {
            ""
        } else {
            unit
        };
        let (one, other): (Time, Time) = (format!("{first}{shared}").parse()?, last.parse()?);
        if one > other && !unit.to_lowercase().ends_with("hz") {
            refuse!(
                "the range {} runs backwards; write {other}..{one}",
                quoted(text)
            );
        }
        Ok(Self::new(one, other))
    }
}

impl fmt::Display for TimeRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", Time(self.low), Time(self.high))
    }
}
