//! `if` and `case`, whose `unique` and `priority` a front end would take for hints to synthesis.

use super::printer::Printer;
use crate::yosys::source::promise::Promise;
use crate::yosys::source::syntax::{Node, Part};
use sv_syntax::SyntaxKind;
use sv_syntax::SyntaxKind::*;

/// Yosys takes exponential time over a `casez` whose labels start with wildcards, such as one that
/// finds the lowest set bit. With more of them than this, each label is written as a comparison.
const MOST_WILD_LABELS: usize = 20;
const WILD: [char; 3] = ['?', 'z', 'Z'];
/// What a label of a `case` may be, and its statement may not.
const LABELS: [SyntaxKind; 12] = [
    Literal, NameExpr, ScopedExpr, MemberExpr, SelectExpr, ConcatExpr, ParenExpr, BinaryExpr,
    PrefixExpr, CondExpr, CallExpr, CastExpr,
];

impl<'s> Printer<'_, '_, 's> {
    /// An `if` or a `case`, after an assertion of what it promises.
    pub(super) fn choice(&mut self, choice: Node<'s>) {
        let Some(promise) = self.readable(choice).and_then(|_| Promise::of(choice)) else {
            return self.first_match(choice);
        };
        let arms = promise.arms.iter().map(|labels| {
            let tests = labels.iter().map(|&label| self.test(choice, label));
            format!("({})", Vec::from_iter(tests).join(" || "))
        });
        let taken = format!("{{{}}}", Vec::from_iter(arms).join(", "));
        let claim = match (promise.at_least_one, promise.at_most_one) {
            (true, true) => format!("$countones({taken}) == 1"),
            (false, _) => format!("$countones({taken}) <= 1"),
            (true, false) => format!("|{taken}"),
        };
        self.write(choice, "begin");
        self.immediate(choice, "assert", |printer| printer.write(choice, &claim));
        self.first_match(choice);
        self.append(choice, "end");
    }

    /// One bit, set if a label of a `case` matches or a condition of an `if` holds.
    fn test(&mut self, choice: Node<'s>, label: Node<'s>) -> String {
        let text = self.text(label);
        let Some(selector) = choice
            .operands()
            .next()
            .filter(|_| choice.kind() == CaseStmt)
        else {
            return format!("(|({text}))");
        };
        let selector = self.text(selector);
        let (is_exact, is_plain) = (
            choice.has("case"),
            label.kind() == Literal && !has_unknown_digit(label),
        );
        match binary_digits(label) {
            _ if choice.has("inside") => format!("(({selector}) inside {{{text}}})"),
            _ if is_exact && has_unknown_digit(label) => "1'b0".to_owned(),
            _ if is_exact || is_plain => format!("(({selector}) == ({text}))"),
            Some(digits) => masked_comparison(&selector, &digits),
            None => format!("(({selector}) ==? ({text}))"),
        }
    }

    /// A simulator takes the first arm that matches, or none, whatever `unique` and `priority` promise.
    fn first_match(&mut self, choice: Node<'s>) {
        let word = |part: &Part| match *part {
            Part::Token(token) => choice.syntax.word(token),
            Part::Node(_) => "",
        };
        let is_exact = choice.has("case") && !choice.has("inside");
        let selector = choice.operands().next();
        let labels = || choice.operands().skip(1).filter(|part| part.is(&LABELS));
        let starts_wild =
            |label: &Node| binary_digits(*label).is_some_and(|digits| digits.starts_with(WILD));
        let is_slow = (choice.has("casez") || choice.has("casex"))
            && labels().filter(starts_wild).count() > MOST_WILD_LABELS
            && labels().all(|label| binary_digits(label).is_some());
        for part in choice.parts() {
            match part {
                _ if matches!(word(&part), "unique" | "unique0" | "priority") => {}
                Part::Node(node) if is_slow && Some(node) == selector => self.write(node, "1'b1"),
                Part::Node(label)
                    if is_slow
                        && let (Some(digits), Some(selector)) =
                            (binary_digits(label), selector) =>
                {
                    let test = masked_comparison(&self.text(selector), &digits);
                    self.write(label, &test);
                }
                // Older versions let an x or a z in a plain `case` match anything. No selector
                // equals its own complement.
                Part::Node(label)
                    if is_exact && Some(label) != selector && has_unknown_digit(label) =>
                {
                    let selector = selector.map(|selector| self.text(selector));
                    self.write(label, &format!("~({})", selector.unwrap_or_default()));
                }
                _ => self.part(part),
            }
        }
    }
}

/// For `1?0`, `(selector | 3'b010) == 3'b110`.
fn masked_comparison(selector: &str, digits: &str) -> String {
    let (wild, ones) = (
        digits.replace('1', "0").replace(WILD, "1"),
        digits.replace(WILD, "1"),
    );
    let width = digits.len();
    format!("(({selector}) | {width}'b{wild}) == {width}'b{ones}")
}

/// The digits of a literal such as `4'b??10`, if it spells out every bit and has no x.
fn binary_digits(label: Node) -> Option<String> {
    let [size, "'b" | "'B", digits] = label.words().collect::<Vec<_>>()[..] else {
        return None;
    };
    let digits = digits.replace('_', "");
    (size.parse() == Ok(digits.len()) && !digits.contains(['x', 'X'])).then_some(digits)
}

fn has_unknown_digit(label: Node) -> bool {
    label.kind() == Literal && label.has_digit(&['x', 'X', 'z', 'Z', '?'])
}
