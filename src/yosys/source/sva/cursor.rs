//! Steps through the tokens of a property: its operators, brackets and arguments.

use super::expression::{Operator, Repetition, Unreadable};
use crate::yosys::source::text::Piece;
use std::cell::Cell;

pub(super) type Parsed<T> = Result<T, Unreadable>;

/// The precedence of `##`.
pub(super) const DELAY: u8 = 9;

/// An operator's precedence, whether it groups to the right, and its meaning if it has one here.
pub(super) fn infix(word: &str) -> Option<(u8, bool, Option<Operator>)> {
    Some(match word {
        "##" => (DELAY, false, None),
        "throughout" => (8, true, Some(Operator::Throughout)),
        "within" => (7, false, Some(Operator::Within)),
        "intersect" => (6, false, Some(Operator::Intersect)),
        "and" => (4, false, Some(Operator::And)),
        "or" => (3, false, Some(Operator::Or)),
        "iff" => (2, true, Some(Operator::Iff)),
        "until" => (1, true, Some(Operator::Until)),
        "until_with" => (1, true, Some(Operator::UntilWith)),
        "implies" => (1, true, Some(Operator::Implies)),
        "s_until" | "s_until_with" => (1, true, None),
        "|->" => (0, true, Some(Operator::Overlapping)),
        "|=>" => (0, true, Some(Operator::NonOverlapping)),
        "#-#" | "#=#" => (0, true, None),
        _ => return None,
    })
}

/// The tokens that are left of a text, and the clock that has flowed up to them.
pub(super) struct Cursor<'t> {
    pub rest: Cell<&'t [Piece]>,
    pub clock: Option<String>,
}

impl<'t> Cursor<'t> {
    pub fn new(text: &'t [Piece], clock: Option<String>) -> Self {
        let rest = Cell::new(text);
        Self { rest, clock }
    }

    pub fn peek(&self, ahead: usize) -> &'t str {
        self.rest.get().get(ahead).map_or("", |piece| &piece.text)
    }

    pub fn take(&self, count: usize) -> &'t [Piece] {
        let (taken, rest) = self.rest.get().split_at(count.min(self.rest.get().len()));
        self.rest.set(rest);
        taken
    }

    pub fn eat(&self, word: &str) -> bool {
        let found = self.peek(0) == word;
        self.take(usize::from(found));
        found
    }

    /// What is between the bracket at the cursor and its partner.
    pub fn group(&self) -> Parsed<&'t [Piece]> {
        let group = self.take(group_end(self.rest.get(), 0).ok_or("a bracket is missing")?);
        Ok(&group[1..group.len() - 1])
    }

    /// Whether a boolean expression that has got this far ends there.
    pub fn ends_operand(&self, ahead: usize) -> bool {
        let word = self.peek(ahead);
        matches!(word, "" | "else") || infix(word).is_some() || self.repetition(ahead).is_some()
    }

    pub fn repetition(&self, ahead: usize) -> Option<Repetition> {
        match [0, 1, 2].map(|more| self.peek(ahead + more)) {
            ["[", "*", _] | ["[", "+", "]"] => Some(Repetition::Consecutive),
            ["[", "->", _] => Some(Repetition::Goto),
            ["[", "=", _] => Some(Repetition::Nonconsecutive),
            _ => None,
        }
    }
}

/// The index after the partner of the opening bracket at `at`; `None` if there is no such pair.
pub(super) fn group_end(text: &[Piece], at: usize) -> Option<usize> {
    let mut depth = 0;
    for (index, piece) in text.iter().enumerate().skip(at) {
        match &*piece.text {
            "(" | "[" | "{" | "'{" => depth += 1,
            _ if depth == 0 => return None,
            ")" | "]" | "}" => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            return Some(index + 1);
        }
    }
    None
}

/// Splits a text at the commas that are in no brackets.
pub(super) fn arguments(text: &[Piece]) -> Vec<&[Piece]> {
    let (mut arguments, mut start, mut at) = (Vec::new(), 0, 0);
    while at < text.len() {
        if &*text[at].text == "," {
            arguments.push(&text[start..at]);
            start = at + 1;
        }
        at = group_end(text, at).unwrap_or(at + 1);
    }
    arguments.extend((!text.is_empty()).then(|| &text[start..]));
    arguments
}
