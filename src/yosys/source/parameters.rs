//! Turns the user's values for the top's parameters into Verilog that stands for their defaults.

use super::design::Design;
use super::syntax::{Node, string};
use crate::base::diagnostic::Diagnostics;
use crate::base::error::{Result, refuse};
use crate::base::quantity::parse_number;
use crate::base::text::name_list;
use rustc_hash::FxHashMap;
use sv_lexer::Kind;
use sv_syntax::NodeId;
use sv_syntax::SyntaxKind::*;

/// For the node that has a parameter's name and default, the text to put after the `=`.
pub(super) type Overrides = FxHashMap<NodeId, String>;

pub(super) fn overrides(design: &Design, given: &[(String, String)]) -> Result<Overrides> {
    let parameters = parameters(design.top);
    let settings = given.iter().map(|(name, value)| {
        let Some(&parameter) = parameters.iter().find(|found| found.name() == name) else {
            refuse!(
                "{} has no parameter {name:?}; check the parameter's name, which is one of: {}",
                design.top.name(),
                name_list(parameters.iter().map(|found| found.name()))
            );
        };
        Ok((parameter.id, as_verilog(design, parameter, value.trim())?))
    });
    Ok(Diagnostics::all(settings)?.into_iter().collect())
}

/// The nodes that name a module's parameters, but not its local ones.
pub(super) fn parameters(module: Node<'_>) -> Vec<Node<'_>> {
    let list = module
        .child(Header)
        .and_then(|header| header.child(ParamList));
    let declarations = list
        .into_iter()
        .flat_map(Node::children)
        .chain(module.children());
    let (mut found, mut is_local) = (Vec::new(), false);
    for declaration in declarations.filter(|node| node.kind() == ParamDecl) {
        is_local = declaration.has("localparam") || is_local && !declaration.has("parameter");
        let named = declaration.children().chain([declaration]);
        found.extend(named.filter(|node| {
            !is_local && node.is(&[Declarator, ParamDecl]) && !node.name().is_empty()
        }));
    }
    found
}

fn as_verilog(design: &Design, parameter: Node, value: &str) -> Result<String> {
    let (name, declaration) = (
        parameter.name(),
        parameter.enclosing(&[ParamDecl]).unwrap_or(parameter),
    );
    if declaration.has("type") {
        if !is_expression(design, value) {
            refuse!("the parameter {name} takes a type, such as 'logic [7:0]'; got {value:?}");
        }
        return Ok(value.to_owned());
    }
    if let Some(number) = number(value) {
        return Ok(number);
    }
    let default = parameter
        .words()
        .skip_while(|&word| word != "=")
        .nth(1)
        .unwrap_or_default();
    let takes_text = string(default).is_some() || declaration.words().any(|word| word == "string");
    if !takes_text && is_expression(design, value) {
        return Ok(value.to_owned());
    }
    let text = string(value).unwrap_or(value);
    if text.contains(['"', '\\', '`']) || text.contains(char::is_control) {
        refuse!("the value of the parameter {name} must be a number or plain text; got {value:?}");
    }
    let quoted = format!("\"{text}\"");
    let takes_number = default.starts_with(|first: char| first.is_ascii_digit() || first == '\'');
    if takes_number
        && text == value
        && !design
            .sources
            .syntax
            .root()
            .words()
            .any(|word| word == quoted)
    {
        refuse!(
            "the parameter {name} holds a number, and {value:?} is no constant of the design; \
             check it, or put it in double quotes if it is text"
        );
    }
    Ok(quoted)
}

/// A Verilog literal as it is, or any other number that anyclock takes as a signed literal.
fn number(value: &str) -> Option<String> {
    let digits = value.strip_prefix('-').unwrap_or(value);
    let verilog = |letter: char| letter.is_ascii_alphanumeric() || "_'".contains(letter);
    let sized = digits.contains('\'') && digits.chars().all(verilog);
    let real = digits.contains('.')
        && digits.starts_with(|first: char| first.is_ascii_digit())
        && digits.parse::<f64>().is_ok();
    if sized || real {
        return Some(value.to_owned());
    }
    let number = parse_number(digits).ok()?;
    let (sign, width) = (
        &value[..value.len() - digits.len()],
        (number.bits() + 1).max(32),
    );
    Some(format!("{sign}{width}'sh{number:x}"))
}

/// Whether `value` is one expression or type, whose names are all the design's.
fn is_expression(design: &Design, value: &str) -> bool {
    let mut depth = 0;
    let fits = |token: sv_lexer::Token| {
        let word = token.text(value);
        depth += i32::from(matches!(word, "(" | "[" | "{" | "'{"))
            - i32::from(matches!(word, ")" | "]" | "}"));
        depth >= 0
            && match token.kind {
                Kind::Identifier => design
                    .members
                    .iter()
                    .any(|member| member.identifiers().any(|name| name == word)),
                Kind::Keyword => {
                    sv_syntax::is_builtin_type(word)
                        || matches!(word, "signed" | "unsigned" | "default")
                }
                Kind::Punct => word != ";" && (word != "," || depth > 0),
                Kind::Whitespace | Kind::SystemIdentifier | Kind::RealLiteral => true,
                Kind::IntegerLiteral
                | Kind::IntegerBase
                | Kind::VectorDigits
                | Kind::UnbasedUnsizedLiteral => true,
                _ => false,
            }
    };
    !value.is_empty() && sv_lexer::lex(value).into_iter().all(fits) && depth == 0
}
