//! What a `unique`, `unique0` or `priority` before an `if` or a `case` promises.

use super::syntax::{Node, Part};
use sv_syntax::SyntaxKind::*;

pub(super) struct Promise<'s> {
    /// For each arm but the default, its condition or its labels.
    pub arms: Vec<Vec<Node<'s>>>,
    /// Some arm is taken.
    pub at_least_one: bool,
    /// No two arms could be taken.
    pub at_most_one: bool,
}

impl<'s> Promise<'s> {
    /// `None` if the node promises nothing that could be broken.
    pub fn of(choice: Node<'s>) -> Option<Self> {
        let word = choice.is(&[IfStmt, CaseStmt]).then(|| choice.keyword());
        let word = word.filter(|word| matches!(*word, "unique" | "unique0" | "priority"))?;
        let (arms, has_default) = match choice.kind() {
            IfStmt => conditions(choice),
            _ => (labels(choice), choice.has("default")),
        };
        let promise = Self {
            at_least_one: word != "unique0" && !has_default && !arms.is_empty(),
            at_most_one: word != "priority" && arms.len() > 1,
            arms,
        };
        (promise.at_least_one || promise.at_most_one).then_some(promise)
    }
}

/// The conditions of a chain of `else if`, and whether it ends in a plain `else`.
fn conditions(first: Node<'_>) -> (Vec<Vec<Node<'_>>>, bool) {
    let (mut arms, mut next) = (Vec::new(), Some(first));
    while let Some(choice) = next.filter(|next| next.kind() == IfStmt) {
        arms.push(choice.operands().take(1).collect());
        next = (choice.child(ElseClause)).and_then(|otherwise| otherwise.children().next());
    }
    (arms, next.is_some())
}

/// The arms of a `case` have no nodes of their own: a label is what a comma or a colon follows.
fn labels(choice: Node<'_>) -> Vec<Vec<Node<'_>>> {
    let (mut arms, mut labels) = (Vec::new(), Vec::new());
    for pair in Vec::from_iter(choice.parts()).windows(2) {
        if let [Part::Node(label), Part::Token(after)] = *pair {
            let after = choice.syntax.word(after);
            labels.extend(matches!(after, "," | ":").then_some(label));
            arms.extend((after == ":").then(|| std::mem::take(&mut labels)));
        }
    }
    arms
}
