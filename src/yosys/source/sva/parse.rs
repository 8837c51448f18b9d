//! Parses a property by the precedence of IEEE 1800 table 16-3, and expands the names in it.
//!
//! It works on tokens, because an argument of a named property is put in as text. A boolean
//! expression is not looked into: it is kept as Verilog, for Yosys.

use super::cursor::{Cursor, DELAY, Parsed, arguments, group_end, infix};
use super::expand::Expander;
use super::expression::{Assertion, Bound, Expression, Operator, Range, Unreadable};
use super::scope::Scope;
use crate::yosys::source::syntax::Node;
use crate::yosys::source::text::{Piece, joined};
use sv_syntax::SyntaxKind::*;

/// Named properties within named properties, and parentheses within parentheses.
const DEEPEST: usize = 100;
const MOST_EXPANSIONS: usize = 10_000;
const NOT: u8 = 5;
const LIVENESS: &str =
    "it says that something happens in the end, which no trial can refute; give it a bound";

/// `print` gives a node as Yosys is to see it. `clock` is the event of the block around the
/// assertion, and `guard` the condition under which that block reaches it.
pub(in crate::yosys::source) fn parse<'s>(
    scope: Scope<'_, 's>,
    print: &mut dyn FnMut(Node<'s>) -> Vec<Piece>,
    clock: Option<String>,
    guard: Option<String>,
) -> Parsed<Assertion> {
    let specification = scope
        .assertion
        .child(PropertyExpr)
        .ok_or("it has no property")?;
    let text = print(specification);
    let mut parser = Parser {
        scope,
        print,
        clocks: Vec::new(),
        disable: None,
        conditions: Vec::new(),
        bounds: Vec::new(),
        depth: 0,
        expansions: 0,
    };
    let clock = match scope.default_clock().filter(|_| clock.is_none()) {
        Some(event) => Some(parser.event_of(event)?),
        None => clock,
    };
    let mut property = parser.whole(&text, clock)?;
    if let Some(guard) = guard {
        property = Expression::binary(Operator::Overlapping, parser.condition(guard), property);
    }
    if parser.clocks.len() > 1 {
        return Err("it has more than one clock; write one assertion for each".to_owned());
    }
    let default = || {
        scope
            .default_disable()
            .map(|condition| format!("({})", joined(&(parser.print)(condition))))
    };
    Ok(Assertion {
        disable: parser.disable.take().or_else(default),
        clock: parser.clocks.pop(),
        conditions: parser.conditions,
        bounds: parser.bounds,
        property,
    })
}

struct Parser<'p, 'd, 's> {
    scope: Scope<'d, 's>,
    print: &'p mut dyn FnMut(Node<'s>) -> Vec<Piece>,
    /// The distinct clocks of the conditions.
    clocks: Vec<String>,
    disable: Option<String>,
    conditions: Vec<String>,
    bounds: Vec<String>,
    depth: usize,
    expansions: usize,
}

impl<'s> Parser<'_, '_, 's> {
    fn whole(&mut self, text: &[Piece], clock: Option<String>) -> Parsed<Expression> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err("it is recursive, or nested too deeply; unroll it".to_owned());
        }
        let mut cursor = Cursor::new(text, clock);
        let expression = self.expression(&mut cursor, 0)?;
        self.depth -= 1;
        match cursor.peek(0) {
            "" => Ok(expression),
            word => Err(format!("`{word}` is not expected in it")),
        }
    }

    fn expression(&mut self, cursor: &mut Cursor, weakest: u8) -> Parsed<Expression> {
        let mut left = self.prefixed(cursor)?;
        while let Some((strength, to_the_right, operator)) =
            infix(cursor.peek(0)).filter(|found| found.0 >= weakest)
        {
            let word = &*cursor.take(1)[0].text;
            let delay = (word == "##").then(|| self.delay(cursor)).transpose()?;
            let right = self.expression(cursor, strength + u8::from(!to_the_right))?;
            let followed_by = |operator, left, right: Expression| {
                Expression::Not(
                    Expression::binary(operator, left, Expression::Not(right.into())).into(),
                )
            };
            left = match (operator, delay, word) {
                (Some(operator), ..) => Expression::binary(operator, left, right),
                (_, Some(range), _) => Expression::Delay(Some(left.into()), range, right.into()),
                (.., "#-#") => followed_by(Operator::Overlapping, left, right),
                (.., "#=#") => followed_by(Operator::NonOverlapping, left, right),
                _ => return Err(LIVENESS.to_owned()),
            };
        }
        Ok(left)
    }

    /// An operand, or an operator that stands before its own.
    fn prefixed(&mut self, cursor: &mut Cursor) -> Parsed<Expression> {
        let word = cursor.peek(0);
        if !is_prefix(word) {
            let mut operand = self.operand(cursor)?;
            while let Some(repetition) = cursor.repetition(0) {
                let inside = cursor.group()?;
                let range = self.range(if inside.len() == 1 {
                    inside
                } else {
                    &inside[1..]
                })?;
                operand = Expression::Repeat(repetition, operand.into(), range);
            }
            return Ok(operand);
        }
        cursor.take(1);
        Ok(match word {
            "@" => {
                let event = if cursor.peek(0) == "(" {
                    cursor.group()?
                } else {
                    cursor.take(1)
                };
                cursor.clock = Some(self.event(event)?);
                self.prefixed(cursor)?
            }
            "disable" => {
                cursor.eat("iff");
                let condition = format!("({})", joined(cursor.group()?));
                if self.disable.replace(condition).is_some() || !self.conditions.is_empty() {
                    return Err("`disable iff` must come first in it, and only once".to_owned());
                }
                self.expression(cursor, 0)?
            }
            "##" => {
                let range = self.delay(cursor)?;
                Expression::Delay(None, range, self.expression(cursor, DELAY + 1)?.into())
            }
            "not" => Expression::Not(self.expression(cursor, NOT)?.into()),
            "if" => {
                let condition = joined(cursor.group()?);
                let when = |parser: &mut Self, cursor: &mut Cursor, condition| {
                    let condition = parser.clocked(condition, cursor);
                    Ok::<_, Unreadable>(Expression::binary(
                        Operator::Overlapping,
                        condition,
                        parser.expression(cursor, 0)?,
                    ))
                };
                let then = when(self, cursor, condition.clone())?;
                match cursor.eat("else") {
                    true => Expression::binary(
                        Operator::And,
                        then,
                        when(self, cursor, format!("!({condition})"))?,
                    ),
                    false => then,
                }
            }
            "nexttime" | "s_nexttime" | "always" | "s_always" | "eventually" | "s_eventually" => {
                let is_next = word.ends_with("nexttime");
                let range = match cursor.peek(0) {
                    "[" => self.range(cursor.group()?)?,
                    _ if is_next => (Bound::Number(1), Some(Bound::Number(1))),
                    _ => (Bound::Number(0), None),
                };
                let inner = self
                    .expression(cursor, if is_next { NOT } else { 0 })?
                    .into();
                match (word.ends_with("eventually"), range.1) {
                    (true, None) => return Err(LIVENESS.to_owned()),
                    (true, Some(_)) => Expression::Eventually(range, inner),
                    (false, _) => Expression::Always(range, inner),
                }
            }
            _ => {
                return Err(format!(
                    "`{word}` in a property is not supported; write it with `|->`"
                ));
            }
        })
    }

    fn operand(&mut self, cursor: &Cursor) -> Parsed<Expression> {
        let mut length = 0;
        while !cursor.ends_operand(length) {
            length = group_end(cursor.rest.get(), length).unwrap_or(length + 1);
        }
        let text = cursor.take(length);
        let word = |at: usize| text.get(at).map_or("", |piece| &*piece.text);
        let (package, name) = if word(1) == "::" {
            (Some(word(0)), 2)
        } else {
            (None, 0)
        };
        let inside = |at: usize| {
            (word(at) == "(" && group_end(text, at) == Some(length))
                .then(|| &text[at + 1..length - 1])
        };
        let clock = cursor.clock.clone();
        if let Some(inner) =
            inside(0).or(inside(1).filter(|_| matches!(word(0), "first_match" | "strong" | "weak")))
        {
            if arguments(inner).len() > 1 {
                return Err("it assigns a local variable or calls a task, which is not supported; use $past".to_owned());
            }
            let inner = self.whole(inner, clock)?;
            return match word(0) {
                "first_match" => Ok(Expression::FirstMatch(inner.into())),
                "strong" if inner.is_unbounded() => Err(LIVENESS.to_owned()),
                _ => Ok(inner),
            };
        }
        let actuals = inside(name + 1).or((length == name + 1).then_some(&[][..]));
        if let Some((actuals, declaration)) =
            actuals.and_then(|found| Some((found, self.scope.declaration(package, word(name))?)))
        {
            self.expansions += 1;
            if self.expansions > MOST_EXPANSIONS {
                return Err(format!(
                    "{} is expanded over {MOST_EXPANSIONS} times in it; simplify it",
                    word(name)
                ));
            }
            let mut expander = Expander {
                scope: self.scope,
                print: self.print,
            };
            let body = expander.expand(declaration, actuals)?;
            return self.whole(&body, clock);
        }
        if text.is_empty() {
            return Err("an operand is missing in it".to_owned());
        }
        Ok(self.clocked(joined(text), cursor))
    }

    /// A condition that is sampled on the cursor's clock.
    fn clocked(&mut self, condition: String, cursor: &Cursor) -> Expression {
        let bare = |clock: &String| clock.replace([' ', '(', ')'], "");
        let is_new = |clock: &String| self.clocks.iter().all(|known| bare(known) != bare(clock));
        self.clocks.extend(cursor.clock.clone().filter(is_new));
        self.condition(condition)
    }

    fn condition(&mut self, text: String) -> Expression {
        Expression::Condition(intern(&mut self.conditions, text))
    }

    fn event_of(&mut self, control: Node<'s>) -> Parsed<String> {
        let text = (self.print)(control);
        edge(&text[1..])
    }

    /// An event, or the name of a clocking block.
    fn event(&mut self, text: &[Piece]) -> Parsed<String> {
        match text {
            [name] if let Some(control) = self.scope.clocking(&name.text) => self.event_of(control),
            _ => edge(text),
        }
    }

    /// What follows `##`.
    fn delay(&mut self, cursor: &Cursor) -> Parsed<Range> {
        let length = match [0, 1].map(|ahead| cursor.peek(ahead)) {
            ["[" | "(", _] => return self.range(cursor.group()?),
            [_, "::"] => 3,
            [_, base] if base.starts_with('\'') => 3,
            _ => 1,
        };
        self.range(cursor.take(length))
    }

    /// `n`, `m:n`, `m:$`, `*` or `+`.
    fn range(&mut self, text: &[Piece]) -> Parsed<Range> {
        let (mut at, mut questions) = (0, 0);
        while let Some(piece) = text
            .get(at)
            .filter(|piece| &*piece.text != ":" || questions > 0)
        {
            questions += i32::from(&*piece.text == "?") - i32::from(&*piece.text == ":");
            at = group_end(text, at).unwrap_or(at + 1);
        }
        let (low, high) = (joined(&text[..at]), text.get(at + 1..).map(joined));
        let mut bound = |text: String| match text.parse() {
            Ok(number) => Bound::Number(number),
            Err(_) => Bound::Constant(intern(&mut self.bounds, text)),
        };
        Ok(match low.as_str() {
            "" => return Err("a bound is missing in it".to_owned()),
            "*" => (Bound::Number(0), None),
            "+" => (Bound::Number(1), None),
            _ => {
                let high = high.unwrap_or_else(|| low.clone());
                (
                    bound(low),
                    (high.trim_matches(['(', ')', ' ']) != "$").then(|| bound(high)),
                )
            }
        })
    }
}

fn is_prefix(word: &str) -> bool {
    let words = "@ disable ## not if nexttime s_nexttime always s_always eventually s_eventually case \
                 accept_on reject_on sync_accept_on sync_reject_on";
    words.split_whitespace().any(|prefix| prefix == word)
}

/// The text of an event that is one edge of one signal.
fn edge(mut text: &[Piece]) -> Parsed<String> {
    while group_end(text, 0) == Some(text.len()) {
        text = &text[1..text.len() - 1];
    }
    let words = || text.iter().map(|piece| &*piece.text);
    if !matches!(words().next(), Some("posedge" | "negedge"))
        || words().any(|word| matches!(word, "iff" | "or" | ","))
    {
        return Err(format!(
            "its clock, {}, is not one posedge or negedge; make it so",
            joined(text)
        ));
    }
    Ok(joined(text))
}

fn intern(list: &mut Vec<String>, text: String) -> usize {
    list.iter()
        .position(|known| *known == text)
        .unwrap_or_else(|| {
            list.push(text);
            list.len() - 1
        })
}
