//! Reads statements such as `let t = w*b; p = a + t; q = a - t`.
//!
//! ```text
//! statement = ["let"] name "=" sum          (separated by ";" or a new line)
//! sum       = product {("+" | "-") product}
//! product   = signed {"*" signed}
//! signed    = {"+" | "-"} atom ["^" exponent]
//! atom      = number | name | "(" sum ")"
//! exponent  = ["-"] number | "(" ["-"] number ")"
//! ```

use super::{Expression, Subexpression};
use crate::base::bits::abbreviated;
use crate::base::error::{Error, Result, refuse};
use crate::base::quantity::parse_number;
use num_bigint::BigUint;
use num_traits::{One, Zero};
use rustc_hash::FxHashMap;

const LONGEST_TEXT: usize = 1 << 16;
const MOST_NODES: usize = 4096;
const DEEPEST: usize = 100;
const LONGEST_NAME: usize = 40;
const MOST_PORTS: usize = 256;
/// Characters shown on each side of a mistake.
const CONTEXT: usize = 40;

impl Expression {
    /// No input or output may have a `reserved` name. The modulus is at least 2.
    pub fn parse(text: &str, modulus: &BigUint, reserved: &[&str]) -> Result<Self> {
        if text.len() > LONGEST_TEXT {
            refuse!(
                "--expr has {} bytes, and the limit is {LONGEST_TEXT}; split it over several circuits",
                text.len()
            );
        }
        let mut parser = ExpressionParser {
            text,
            at: 0,
            depth: 0,
            reserved,
            names: FxHashMap::default(),
            known: FxHashMap::default(),
            built: Self {
                modulus: modulus.clone(),
                nodes: Vec::new(),
                inputs: Vec::new(),
                outputs: Vec::new(),
            },
        };
        while parser.peek().is_some() {
            if !parser.take(";") && !parser.take("\n") {
                parser.statement()?;
            }
        }
        let expression = parser.built;
        if expression.outputs.is_empty() {
            refuse!("--expr assigns no output; write it like \"p = a*b\"");
        }
        if expression.inputs.is_empty() {
            refuse!("--expr reads no input; write it like \"p = a*b\"");
        }
        Ok(expression)
    }
}

struct ExpressionParser<'t> {
    text: &'t str,
    at: usize,
    /// Open parentheses. Inside them a new line ends nothing.
    depth: usize,
    reserved: &'t [&'t str],
    names: FxHashMap<&'t str, usize>,
    known: FxHashMap<Subexpression, usize>,
    built: Expression,
}

impl<'t> ExpressionParser<'t> {
    /// An error that shows the line, with a mark under the byte at `at`.
    fn mistake(&self, at: usize, message: impl std::fmt::Display) -> Error {
        let (before, after) = self.text.split_at(at);
        let line: Vec<char> = before
            .rsplit('\n')
            .next()
            .unwrap_or_default()
            .chars()
            .collect();
        let shown = &line[line.len().saturating_sub(CONTEXT)..];
        let rest = after
            .chars()
            .take_while(|&letter| letter != '\n')
            .take(CONTEXT);
        let blank = |letter: char| if letter.is_control() { ' ' } else { letter };
        let excerpt: String = shown.iter().copied().chain(rest).map(blank).collect();
        let place = match before.matches('\n').count() {
            0 => format!("column {}", line.len() + 1),
            above => format!("line {}, column {}", above + 1, line.len() + 1),
        };
        let indent = " ".repeat(shown.len());
        Error::new(format!(
            "--expr, {place}: {message}\n  {}\n  {indent}^",
            excerpt.trim_end()
        ))
    }

    fn expected(&mut self, what: &str) -> Error {
        let message = match self.peek() {
            Some('/') => {
                "there is no division; multiply by a negative power of a constant, as in a*2^-1"
                    .into()
            }
            Some('%') => "every result is already reduced by --modulus; leave out the %".into(),
            Some(found) => format!("expected {what}, got {found:?}"),
            None => format!("expected {what}, but the text ends"),
        };
        self.mistake(self.at, message)
    }

    /// The next character that is not a space.
    fn peek(&mut self) -> Option<char> {
        let space = |letter: char| letter.is_whitespace() && (letter != '\n' || self.depth > 0);
        let rest = self.text[self.at..].trim_start_matches(space);
        self.at = self.text.len() - rest.len();
        rest.chars().next()
    }

    fn take(&mut self, symbol: &str) -> bool {
        let found = self.peek().is_some() && self.text[self.at..].starts_with(symbol);
        self.at += if found { symbol.len() } else { 0 };
        found
    }

    /// Text pasted from a paper has the typographic minus.
    fn take_minus(&mut self) -> bool {
        self.take("-") || self.take("\u{2212}")
    }

    /// An operator cannot end a statement, so new lines after it are spaces.
    fn skip_lines(&mut self) {
        while self.take("\n") {}
    }

    /// A name or a number whose first character passes `starts`, and where it begins.
    fn word(&mut self, starts: fn(&char) -> bool) -> Option<(usize, &'t str)> {
        let is_number = self.peek().filter(starts)?.is_ascii_digit();
        let (start, rest) = (self.at, &self.text[self.at..]);
        let inside = |letter: char| {
            letter.is_ascii_alphanumeric() || letter == '_' || (is_number && letter == '\'')
        };
        self.at += rest.find(|letter| !inside(letter)).unwrap_or(rest.len());
        Some((start, &self.text[start..self.at]))
    }

    fn number(&mut self) -> Result<Option<BigUint>> {
        let Some((start, digits)) = self.word(char::is_ascii_digit) else {
            return Ok(None);
        };
        let message = format!(
            "{digits} is not a number; write one like 3329 or 0xD01, and a product like 2*a"
        );
        parse_number(digits)
            .map(Some)
            .map_err(|_| self.mistake(start, message))
    }

    fn check_port(&self, start: usize, name: &str) -> Result<()> {
        let message = if self.reserved.contains(&name) || name == "let" {
            format!("{name} is reserved; choose another name")
        } else if name.len() > LONGEST_NAME {
            format!(
                "a name may have {LONGEST_NAME} characters, and this has {}; shorten it",
                name.len()
            )
        } else if self.built.inputs.len() + self.built.outputs.len() == MOST_PORTS {
            format!(
                "there are over {MOST_PORTS} inputs and outputs; split them over several circuits"
            )
        } else {
            return Ok(());
        };
        Err(self.mistake(start, message))
    }

    fn statement(&mut self) -> Result<()> {
        let name = |parser: &mut Self| {
            parser
                .word(char::is_ascii_alphabetic)
                .ok_or_else(|| parser.expected("a name to assign, as in p = a*b"))
        };
        let first = name(self)?;
        let is_output = first.1 != "let";
        let (start, name) = if is_output { first } else { name(self)? };
        if !self.take("=") {
            return Err(self.expected("\"=\" after the name of a result, as in p = a*b"));
        }
        let node = self.sum()?;
        if self.names.insert(name, node).is_some() {
            let role = if self.built.inputs.iter().any(|input| input == name) {
                "read as an input"
            } else {
                "assigned"
            };
            return Err(self.mistake(
                start,
                format!("{name} is already {role}; give this result another name"),
            ));
        }
        if is_output {
            self.check_port(start, name)?;
            self.built.outputs.push((name.to_owned(), node));
        }
        match self.peek() {
            None | Some(';' | '\n') => Ok(()),
            Some(_) => Err(self.expected("+, -, *, ^ or a \";\" before the next statement")),
        }
    }

    fn sum(&mut self) -> Result<usize> {
        let mut sum = self.product()?;
        loop {
            let node = match self.take("+") {
                true => Subexpression::Sum,
                false if self.take_minus() => Subexpression::Difference,
                false => return Ok(sum),
            };
            let term = self.product()?;
            sum = self.node(node([sum, term]))?;
        }
    }

    fn product(&mut self) -> Result<usize> {
        let mut product = self.signed()?;
        while self.take("*") {
            let factor = self.signed()?;
            product = self.node(Subexpression::Product([product, factor]))?;
        }
        Ok(product)
    }

    fn signed(&mut self) -> Result<usize> {
        self.skip_lines();
        let mut negative = false;
        loop {
            if self.take_minus() {
                negative = !negative;
            } else if !self.take("+") {
                break;
            }
        }
        let mut value = self.atom()?;
        if self.take("^") || self.take("**") {
            value = self.power(value)?;
            if self.peek() == Some('^') {
                return Err(self.mistake(
                    self.at,
                    "a power of a power is ambiguous; write it like (a^2)^3",
                ));
            }
        }
        if negative {
            let zero = self.node(Subexpression::Constant(BigUint::ZERO))?;
            value = self.node(Subexpression::Difference([zero, value]))?;
        }
        Ok(value)
    }

    fn atom(&mut self) -> Result<usize> {
        if let Some(number) = self.number()? {
            return self.node(Subexpression::Constant(number % &self.built.modulus));
        }
        if let Some((start, name)) = self.word(char::is_ascii_alphabetic) {
            if let Some(&node) = self.names.get(name) {
                return Ok(node);
            }
            self.check_port(start, name)?;
            let node = self.node(Subexpression::Input(self.built.inputs.len()))?;
            self.built.inputs.push(name.to_owned());
            self.names.insert(name, node);
            return Ok(node);
        }
        if !self.take("(") {
            return Err(self.expected("a name, a number or \"(\""));
        }
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(self.mistake(
                self.at - 1,
                format!("over {DEEPEST} parentheses are open; name a part with let"),
            ));
        }
        let inner = self.sum()?;
        if !self.take(")") {
            return Err(self.expected("\")\""));
        }
        self.depth -= 1;
        Ok(inner)
    }

    /// Reads an exponent, and raises `base` to it by squaring and multiplying.
    fn power(&mut self, base: usize) -> Result<usize> {
        self.peek();
        let (start, enclosed, negative) = (self.at, self.take("("), self.take_minus());
        let Some(exponent) = self.number()? else {
            return Err(self.expected("a whole number as the exponent"));
        };
        if enclosed && !self.take(")") {
            return Err(self.expected("\")\", since an exponent is one number"));
        }
        let m = &self.built.modulus;
        if let Subexpression::Constant(value) = &self.built.nodes[base] {
            let Some(value) = (if negative {
                value.modinv(m)
            } else {
                Some(value.clone())
            }) else {
                let (value, m) = (abbreviated(value), abbreviated(m));
                return Err(self.mistake(start, format!("{value} has no inverse modulo {m}; use a constant that shares no factor with it")));
            };
            return self.node(Subexpression::Constant(value.modpow(&exponent, m)));
        }
        if negative {
            return Err(self.mistake(
                start,
                "only a constant takes a negative power; modulo a prime m, raise to m - 2 instead",
            ));
        }
        let mut power = self.node(Subexpression::Constant(BigUint::one()))?;
        for bit in (0..exponent.bits()).rev() {
            power = self.node(Subexpression::Product([power, power]))?;
            if exponent.bit(bit) {
                power = self.node(Subexpression::Product([power, base]))?;
            }
        }
        Ok(power)
    }

    /// The node that stands for `node`, with constants folded and commuting operands in order.
    fn node(&mut self, mut node: Subexpression) -> Result<usize> {
        if let Subexpression::Sum(pair) | Subexpression::Product(pair) = &mut node {
            pair.sort_unstable();
        }
        let m = &self.built.modulus;
        let constant = |index: usize| match &self.built.nodes[index] {
            Subexpression::Constant(value) => Some(value),
            _ => None,
        };
        if let [a, b] = *node.operands() {
            node = match (&node, constant(a), constant(b)) {
                (Subexpression::Sum(_), Some(a), Some(b)) => Subexpression::Constant((a + b) % m),
                (Subexpression::Difference(_), Some(a), Some(b)) => {
                    Subexpression::Constant((a + m - b) % m)
                }
                (Subexpression::Product(_), Some(a), Some(b)) => Subexpression::Constant(a * b % m),
                (Subexpression::Product(_), Some(one), _) if one.is_one() => return Ok(b),
                (Subexpression::Product(_), _, Some(one)) if one.is_one() => return Ok(a),
                (Subexpression::Product(_), Some(zero), _)
                | (Subexpression::Product(_), _, Some(zero))
                    if zero.is_zero() =>
                {
                    Subexpression::Constant(BigUint::ZERO)
                }
                _ => node,
            };
        }
        let count = self.built.nodes.len();
        if count == MOST_NODES {
            return Err(self.mistake(
                self.at,
                format!("there are over {MOST_NODES} operations; split them over several circuits"),
            ));
        }
        let index = *self.known.entry(node.clone()).or_insert(count);
        self.built.nodes.extend((index == count).then_some(node));
        Ok(index)
    }
}

#[cfg(test)]
mod tests {
    use super::Expression;

    fn parsed(text: &str) -> Result<Expression, String> {
        Expression::parse(text, &1009u32.into(), &["valid"]).map_err(|error| error.to_string())
    }

    #[test]
    fn operators_bind_as_in_arithmetic() {
        for (text, expected) in [
            ("p = a + b*b - 3", 5 + 49 - 3),
            ("p = a - b - 1", 1009 - 3),
            ("p = -a^2 + b*0", 1009 - 25),
            ("p = (a + b)**2 * 0x10", 144 * 16 % 1009),
            ("p = a*b*2^-1*2", 35),
            ("p = a * 7^(-2) * b^2", 5),
            (
                "\r\nlet t = a *\n -b\r\n\n p = (t\n \u{2212} t*t);",
                2018 - 35 - 1225,
            ),
            ("p = a^0 + b^1008", 2u32),
        ] {
            let outputs = parsed(text).unwrap().evaluate(&[5u8.into(), 7u8.into()]);
            assert_eq!(outputs, [expected.into()], "{text}");
        }
    }

    #[test]
    fn equal_parts_are_one_node() {
        let butterfly = parsed("p = a + w*b; q = a - b*w").unwrap();
        assert_eq!(
            (butterfly.inputs.join(""), butterfly.nodes.len()),
            ("awb".into(), 6)
        );
    }

    #[test]
    fn a_mistake_is_pointed_at() {
        let said = parsed("p = a + * b").unwrap_err();
        assert_eq!(
            said,
            "--expr, column 9: expected a name, a number or \"(\", got '*'\n  p = a + * b\n          ^"
        );
        for (text, message) in [
            ("a*b", "column 2: expected \"=\""),
            ("p = (a", "column 7: expected \")\", but the text ends"),
            ("p = a/2", "column 6: there is no division"),
            ("p = 2a", "column 5: 2a is not a number"),
            ("p = a b", "column 7: expected +"),
            ("p = a\nq = \u{e9}", "line 2, column 5"),
            ("p = a^-1", "column 7: only a constant"),
            ("p = a*1009^-1", "0 has no inverse modulo 1009"),
            ("p = a^b", "column 7: expected a whole number"),
            ("p = a^2^3", "column 8: a power of a power"),
            ("a = a + 1", "column 1: a is already read as an input"),
            ("p = a; p = b", "column 8: p is already assigned"),
            ("p = valid", "column 5: valid is reserved"),
            ("let t = a", "assigns no output"),
            ("p = 3", "reads no input"),
            (
                &format!("p = {}a", "(".repeat(9999)),
                "over 100 parentheses",
            ),
            (
                &format!("p = a^{}", "9".repeat(9999)),
                "over 4096 operations",
            ),
        ] {
            let said = parsed(text).unwrap_err();
            assert!(said.contains(message), "{said}");
        }
    }
}
