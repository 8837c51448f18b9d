//! Replaces the use of a named property, sequence or `let` by its body.

use super::cursor::{Parsed, arguments};
use super::scope::Scope;
use crate::yosys::source::syntax::Node;
use crate::yosys::source::text::{Piece, joined, pieces};
use sv_syntax::SyntaxKind::*;

pub(super) struct Expander<'p, 'd, 's> {
    pub scope: Scope<'d, 's>,
    /// Gives a node as Yosys is to see it.
    pub print: &'p mut dyn FnMut(Node<'s>) -> Vec<Piece>,
}

impl<'s> Expander<'_, '_, 's> {
    /// The body of a named property, sequence or `let`, with its arguments put in.
    pub fn expand(&mut self, declaration: Node<'s>, actuals: &[Piece]) -> Parsed<Vec<Piece>> {
        let name = declaration.name();
        let formals: Vec<Node> = declaration
            .child(PortList)
            .into_iter()
            .flat_map(Node::children)
            .collect();
        if declaration.child(DataDecl).is_some() || formals.iter().any(|formal| formal.has("local"))
        {
            return Err(format!(
                "{name} has a local variable, which is not supported; use $past"
            ));
        }
        let actuals = arguments(actuals);
        if actuals.len() > formals.len() {
            return Err(format!("{name} is given too many arguments"));
        }
        let (mut values, mut kind) = (Vec::new(), None);
        for (index, formal) in formals.iter().enumerate() {
            let declarator = formal
                .child(Declarator)
                .ok_or_else(|| format!("an argument of {name} has no name"))?;
            let is_named =
                |actual: &&[Piece]| actual.first().is_some_and(|first| &*first.text == ".");
            let by_name = actuals.iter().find(|actual| {
                is_named(actual) && actual.len() > 3 && &*actual[1].text == declarator.name()
            });
            let given = by_name
                .map(|actual| &actual[3..actual.len() - 1])
                .or(actuals
                    .get(index)
                    .copied()
                    .filter(|actual| !is_named(actual)));
            let default = || {
                declarator
                    .children()
                    .last()
                    .filter(|_| declarator.has("="))
                    .map(&mut *self.print)
            };
            let value = given
                .filter(|given| !given.is_empty())
                .map(<[Piece]>::to_vec)
                .or_else(default);
            let value = value.ok_or_else(|| {
                format!("the argument {} of {name} has no value", declarator.name())
            })?;
            kind = formal.child(DataType).or(kind);
            values.push((declarator.name(), joined(&value), self.cast(kind)));
        }
        let body = declaration
            .operands()
            .filter(|part| !part.is(&[Name, PortList, EndLabel]))
            .last();
        let body = (self.print)(body.ok_or_else(|| format!("{name} is empty"))?);
        let word = |at: usize| body.get(at).map_or("", |piece| &*piece.text);
        let mut expanded = Vec::new();
        for (at, piece) in body.iter().enumerate() {
            let (before, after) = (word(at.wrapping_sub(1)), word(at + 1));
            let is_selected =
                after == "." || after == "[" && !matches!(word(at + 2), "*" | "+" | "->" | "=");
            match values
                .iter()
                .find(|value| value.0 == &*piece.text && !matches!(before, "." | "::"))
            {
                None => {
                    if !matches!(before, "." | "::") && after != "::" {
                        let prefix = self.scope.prefix_for(declaration, &piece.text)?;
                        expanded.extend(pieces(&prefix, piece.token));
                    }
                    expanded.push(piece.clone());
                }
                Some((_, value, cast)) => expanded.extend(pieces(
                    &match cast {
                        _ if is_selected || matches!(before, "posedge" | "negedge") => {
                            value.clone()
                        }
                        Some(cast) => format!("({})", cast.replace('@', value)),
                        None => format!("({value})"),
                    },
                    piece.token,
                )),
            }
        }
        Ok(expanded)
    }

    /// Verilog that converts `@` to the type of a formal argument; `None` if it takes anything.
    fn cast(&mut self, kind: Option<Node<'s>>) -> Option<String> {
        let kind = kind.filter(|kind| {
            !matches!(
                kind.keyword(),
                "untyped" | "sequence" | "property" | "event"
            )
        })?;
        let (base, signed) = match kind.keyword() {
            "logic" | "bit" | "reg" | "signed" | "unsigned" | "[" => (1, false),
            "byte" => (8, true),
            "shortint" => (16, true),
            "int" | "integer" => (32, true),
            "longint" => (64, true),
            _ => return Some(format!("{}'(@)", joined(&(self.print)(kind)))),
        };
        let mut width = base.to_string();
        for dimension in kind.children().filter(|part| part.kind() == Dim) {
            let mut ends = dimension.children().map(|end| joined(&(self.print)(end)));
            let (left, right) = (ends.next()?, ends.next()?);
            width += &format!(
                " * ((({left}) > ({right}) ? ({left}) - ({right}) : ({right}) - ({left})) + 1)"
            );
        }
        let signed = kind.has("signed") || signed && !kind.has("unsigned");
        Some(format!(
            "${}signed(({width})'(@))",
            if signed { "" } else { "un" }
        ))
    }
}
