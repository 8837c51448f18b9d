//! The width in which the value that an instance gives to a parameter must be worked out.
//!
//! `read_verilog` works it out in its own width, and so `#(4'd9 + 4'd8)` gives 1 to a
//! `parameter [4:0]`. The printer adds such a value to a zero that is as wide as the parameter.

use super::design::Design;
use super::parameters::parameters;
use super::syntax::{Node, is_identifier, unescaped};
use super::usage::instantiated;
use sv_syntax::SyntaxKind::*;

/// Defaults that are made of other parameters, within one another.
const DEEPEST: usize = 16;

pub(super) enum Width {
    /// An expression that holds where the value is written.
    Bits(String),
    /// It takes a type, a function or a constant that only the parameter's own module sees.
    Hidden,
}

/// An instance's unit, and the values that it is given for parameters, by name.
struct Given<'s> {
    unit: Node<'s>,
    values: Vec<(&'s str, Node<'s>)>,
}

/// `None` unless this is the value of a parameter with a width, and that width could change it.
pub(super) fn parameter_width<'s>(design: &Design<'s>, value: Node<'s>) -> Option<Width> {
    let holder = value.parent().filter(|up| up.is(&[Arg, ParamDecl]))?;
    let item = value.item();
    let instantiation = match item.kind() {
        _ if !may_carry(value) => return None,
        Instantiation if holder.enclosing(&[ParamList]).is_some() => item,
        ParamDecl if item.has("defparam") => {
            let (instance, ..) = defparams(item).find(|setting| setting.2 == value)?;
            let mut instances = item.unit().all(Instance);
            instances.find(|found| found.name() == instance)?.parent()?
        }
        _ => return None,
    };
    let given = Given::new(design, instantiation)?;
    let name = given.values.iter().find(|found| found.1 == value)?.0;
    let mut declared = parameters(given.unit).into_iter();
    given.width_of(type_of(declared.find(|found| found.name() == name)?)?)
}

/// Whether working an expression out in more bits can set some of those.
pub(super) fn may_carry(value: Node) -> bool {
    const OPERATORS: [&str; 9] = ["+", "-", "*", "**", "<<", "<<<", "~", "~^", "^~"];
    value.is(&[BinaryExpr, PrefixExpr, ParenExpr, CondExpr])
        && value.words().any(|word| OPERATORS.contains(&word))
}

/// The instance, the parameter and the value of each setting in a `defparam`.
fn defparams<'s>(item: Node<'s>) -> impl Iterator<Item = (&'s str, &'s str, Node<'s>)> {
    let pairs = item.operands().zip(item.operands().skip(1)).step_by(2);
    pairs.filter_map(|(path, value)| {
        let instance = path.children().next()?.identifiers().last()?;
        Some((instance, path.identifiers().last()?, value))
    })
}

/// In `#(parameter [4:0] A = 1, B = 2)`, `B` has the type of `A`.
fn type_of(parameter: Node<'_>) -> Option<Node<'_>> {
    let own = parameter.enclosing(&[ParamDecl])?;
    let so_far = (own.parent()?.children()).take_while(|other| other.start() <= own.start());
    let stated = so_far.filter(|other| other.has("parameter") || other.child(DataType).is_some());
    stated.last()?.child(DataType)
}

impl<'s> Given<'s> {
    fn new(design: &Design<'s>, instantiation: Node<'s>) -> Option<Self> {
        let unit = design.units.get(instantiated(instantiation)?)?[0];
        let is_own = |name| instantiation.all(Instance).any(|one| one.name() == name);
        let later = (instantiation.unit().all(ParamDecl))
            .filter(|item| item.has("defparam"))
            .flat_map(defparams)
            .filter(|setting| is_own(setting.0));
        let mut values = Vec::from_iter(later.map(|setting| (setting.1, setting.2)));
        let (list, names) = (instantiation.all(ArgList).next(), parameters(unit));
        let list = list.filter(|list| list.parent().is_some_and(|up| up.kind() == ParamList));
        for (position, argument) in list.into_iter().flat_map(Node::children).enumerate() {
            let name = match argument.has(".") {
                true => argument.identifiers().next(),
                false => names.get(position).map(|found| found.name()),
            };
            values.extend(name.zip(argument.children().find(|part| part.kind() != Name)));
        }
        Some(Self { unit, values })
    }

    fn width_of(&self, kind: Node<'s>) -> Option<Width> {
        let ranges = Vec::from_iter(kind.children().filter(|part| part.kind() == Dim));
        let bits = match kind.keyword() {
            "byte" => Some("8".to_owned()),
            "shortint" => Some("16".to_owned()),
            "int" | "integer" => Some("32".to_owned()),
            "longint" | "time" => Some("64".to_owned()),
            first if kind.identifiers().next() == Some(first) => None,
            _ if ranges.is_empty() => return None,
            _ => (ranges.iter().map(|&range| self.length(range)))
                .collect::<Option<Vec<_>>>()
                .map(|lengths| lengths.join(" * ")),
        };
        Some(bits.map_or(Width::Hidden, Width::Bits))
    }

    fn length(&self, range: Node<'s>) -> Option<String> {
        let bound = |bound: Option<Node<'s>>| {
            Some(format!("$signed(32'sd0 + {})", self.outside(bound?, 0)?))
        };
        let mut bounds = range.children();
        let (left, right) = (bound(bounds.next())?, bound(bounds.next())?);
        Some(format!(
            "({left} < {right} ? {right} - {left} + 1 : {left} - {right} + 1)"
        ))
    }

    /// An expression of the unit's, with each parameter replaced by its value.
    fn outside(&self, expression: Node<'s>, depth: usize) -> Option<String> {
        let value = |name: &str| {
            if let Some(given) = self.values.iter().find(|given| given.0 == name) {
                return Some(format!("( {} )", Vec::from_iter(given.1.words()).join(" ")));
            }
            let mut declared = self.unit.all(ParamDecl).flat_map(Node::children);
            let own = declared.find(|own| own.kind() == Declarator && own.name() == name)?;
            let default = own.children().last().filter(|_| own.has("="))?;
            (depth < DEEPEST).then(|| self.outside(default, depth + 1))?
        };
        let words = expression
            .tokens()
            .iter()
            .map(|token| match is_identifier(token) {
                true => value(unescaped(&token.text)),
                false => Some(token.text.to_string()),
            });
        Some(format!(
            "( {} )",
            words.collect::<Option<Vec<_>>>()?.join(" ")
        ))
    }
}
