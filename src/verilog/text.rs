//! Literals, comments and line breaks that stay inside every tool's limits.

use crate::bits::field;
use num_bigint::BigUint;
use num_traits::Zero;

pub(super) const LINE_WIDTH: usize = 100;
/// Wider literals are split, since Icarus limits the length of a token.
const LITERAL_BITS: usize = 256;
/// Verilator limits the width of a literal, even of a zero.
const ZERO_BITS: usize = 32_768;
/// Icarus limits the length of a comment line.
const LONGEST_WORD: usize = 1000;
/// Some tool obeys a comment that starts with one of these.
const DIRECTIVES: [&str; 6] = [
    "verilator",
    "synthesis",
    "synopsys",
    "pragma",
    "cadence",
    "ambit",
];

/// `[7:0]`, or nothing for one bit.
pub(crate) fn range(width: usize) -> String {
    if width == 1 {
        String::new()
    } else {
        format!("[{}:0]", width - 1)
    }
}

/// A sized literal, or a concatenation of them when it is wide.
pub(crate) fn literal(value: &BigUint, width: usize) -> String {
    if width == 1 {
        return format!("1'b{value}");
    }
    if value.bits() <= 32 && width <= ZERO_BITS {
        return format!("{width}'d{value}");
    }
    if value.bits() <= LITERAL_BITS as u64 && width <= ZERO_BITS {
        return format!("{width}'h{value:x}");
    }
    let step = if value.is_zero() {
        ZERO_BITS
    } else {
        LITERAL_BITS
    };
    let pieces = (0..width).step_by(step).rev().map(|low| {
        let width = step.min(width - low);
        format!("{width}'h{:x}", field(value, low, width))
    });
    format!("{{{}}}", pieces.collect::<Vec<_>>().join(", "))
}

/// `text` as comment lines that start with `mark`. Nothing in it can end the comment, overflow a
/// tool's buffer or be taken for a directive.
pub(crate) fn comment(mark: &str, text: &str) -> String {
    let text = text.replace(|c: char| c.is_control() || c == '\\', " ");
    let mut words = Vec::new();
    for word in text.split_whitespace() {
        let letters: Vec<char> = word.chars().collect();
        words.extend(letters.chunks(LONGEST_WORD).map(String::from_iter));
    }
    let line = |line: &str| {
        let lower = line.to_ascii_lowercase();
        let is_directive = DIRECTIVES.iter().any(|word| lower.starts_with(word));
        let guard = if is_directive { "... " } else { "" };
        format!("{mark} {guard}{line}").trim_end().to_owned() + "\n"
    };
    let margin = " ".repeat(mark.len() + 1);
    let lines = wrapped(&format!("{margin}{}", words.join(" ")), &margin);
    lines.lines().map(str::trim_start).map(line).collect()
}

/// One line, broken at spaces where it is too long; each later line starts with `continuation`.
pub(crate) fn wrapped(line: &str, continuation: &str) -> String {
    let mut text = String::with_capacity(line.len() + 1);
    let mut column = 0;
    for word in line.split_inclusive(' ') {
        if column > continuation.len() && column + word.trim_end().len() > LINE_WIDTH {
            text.truncate(text.trim_end().len());
            text.push('\n');
            text += continuation;
            column = continuation.len();
        }
        text += word;
        column += word.len();
    }
    text.truncate(text.trim_end().len());
    text + "\n"
}
