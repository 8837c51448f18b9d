//! Code that does something in a simulator and not in the netlist.

use super::checks::{ASSERTIONS, kind_of};
use super::syntax::Node;
use super::usage::{Names, mentioned, only_prints, ports, written};
use sv_syntax::SyntaxKind::*;

/// Why code that Yosys is not given, or misreads, could change a verdict, if it could.
pub(super) fn lost_effect(node: Node) -> Option<String> {
    if node.kind() == CovergroupDecl && node.words().any(|word| word == "illegal_bins") {
        return Some(
            "a covergroup is not simulated, and this one has illegal bins; assert them instead"
                .to_owned(),
        );
    }
    if node.kind() == ConfigDecl {
        return Some(
            "a configuration is not applied; instantiate the modules that it chooses".to_owned(),
        );
    }
    if is_a_wild_selector(node) {
        return Some("this digit of a selector would match any label, and here it is 0; put the wildcard in the labels".to_owned());
    }
    if let Some(name) = updates_a_static(node) {
        return Some(format!(
            "{name} keeps its value from one call to the next, which Yosys loses; declare it in the module"
        ));
    }
    let assigns = node.kind() == ExprStmt && !node.keyword().starts_with('$');
    let assertion = node.enclosing(&ASSERTIONS).filter(|_| assigns)?;
    let on_failing = node
        .upwards()
        .any(|holder| holder.kind() == ElseClause && holder.parent() == Some(assertion));
    let target = node.identifiers().next().filter(|_| !on_failing)?;
    let matters = |name: &Node| {
        let statement = name.enclosing(&[ExprStmt]);
        statement.is_none_or(|statement| {
            !only_prints(statement.keyword()) && statement.enclosing(&ASSERTIONS).is_none()
        })
    };
    let is_used = node
        .unit()
        .all(NameExpr)
        .filter(matters)
        .any(|name| name.keyword() == target);
    let is_call = node
        .operands()
        .next()
        .is_some_and(|effect| effect.is(&[CallExpr, NameExpr]));
    (is_used || is_call).then(|| "it runs when a check passes, and such code is not simulated; give it a condition of its own".to_owned())
}

/// Whether this is a literal with a `z` in the selector of a `casez`, or that or an `x` in a `casex`.
fn is_a_wild_selector(literal: Node) -> bool {
    let choice = (literal.kind() == Literal).then(|| literal.enclosing(&[CaseStmt]));
    choice.flatten().is_some_and(|choice| {
        (choice.operands().next())
            .is_some_and(|selector| selector.span().contains(&literal.start()))
            && (choice.has("casez") && literal.has_digit(&['z', 'Z', '?'])
                || choice.has("casex") && literal.has_digit(&['z', 'Z', '?', 'x', 'X']))
    })
}

/// The variable of a function or task that a statement such as `calls++` updates, if its old value
/// can only come from an earlier call.
fn updates_a_static(statement: Node<'_>) -> Option<&str> {
    let effect = statement
        .operands()
        .next()
        .filter(|_| statement.kind() == ExprStmt)?;
    let routine = statement.enclosing(&[FunctionDecl, TaskDecl])?;
    let target = effect.children().next()?;
    let name = target.keyword();
    let is_update = target.kind() == NameExpr
        && effect.kind() != CallExpr
        && (!effect.has("=") && !effect.has("<=")
            || mentioned(effect).skip(1).any(|read| read == name));
    let local = routine
        .all(Declarator)
        .find(|local| is_update && local.name() == name)?;
    let declaration = local.parent().filter(|holder| holder.kind() == DataDecl)?;
    let is_static = match declaration.keyword() {
        "static" => true,
        "automatic" | "input" | "output" | "inout" => false,
        _ => {
            let mut scopes = [Some(routine), routine.unit().child(Header)]
                .into_iter()
                .flatten();
            !local.has("=") && !scopes.any(|scope| scope.has("automatic"))
        }
    };
    let sets_it = |earlier: Node| {
        written(earlier).contains(name)
            && (earlier.kind() != IfStmt || earlier.child(ElseClause).is_some())
    };
    let is_set_first = |inner: Node| {
        inner.parent().is_some_and(|outer| {
            let mut earlier = outer.children().take_while(|&other| other != inner);
            match outer.kind() {
                SeqBlock | Body => earlier.any(sets_it),
                LoopStmt => {
                    outer.keyword() == "for"
                        && earlier.flat_map(mentioned).any(|other| other == name)
                }
                _ => false,
            }
        })
    };
    let mut holders = statement.upwards().take_while(|&inner| inner != routine);
    (is_static && !holders.any(is_set_first)).then_some(name)
}

/// Whether an expression is `$time > 0`, which keeps a check quiet while a simulator starts.
pub(super) fn is_past_the_start(test: Node) -> bool {
    matches!(test.tokens(), [time, order, zero]
        if is_the_time(&time.text) && matches!(&*order.text, ">" | "!=") && &*zero.text == "0")
}

fn is_the_time(word: &str) -> bool {
    matches!(word, "$time" | "$stime" | "$realtime")
}

/// The checks in a unit that depend on the time, and the code that hands such a value to another
/// unit. `read_verilog` takes `$time` for 0.
pub(super) fn timed_code(unit: Node<'_>) -> Vec<Node<'_>> {
    if !unit.words().any(is_the_time) {
        return Vec::new();
    }
    let is_step = |node: &Node| match node.kind() {
        ExprStmt => !node.keyword().starts_with('$') && node.enclosing(&ASSERTIONS).is_none(),
        Declarator => node.has("="),
        kind => matches!(kind, ContinuousAssign | Instance | ReturnStmt),
    };
    let mut steps = Vec::from_iter(
        unit.downwards()
            .filter(|node| is_step(node) || kind_of(*node).is_some()),
    );
    let (outputs, mut timed, mut found) = (
        ports(unit, &["output", "inout"]),
        Names::default(),
        Vec::new(),
    );
    loop {
        let reads_time = |step: &mut Node| {
            inputs_of(*step).any(|name| is_the_time(name) || timed.contains(name))
        };
        let reached = Vec::from_iter(steps.extract_if(.., reads_time));
        if reached.is_empty() {
            return found;
        }
        for step in reached {
            let mut results = written(step);
            results.extend(match step.kind() {
                Declarator => Some(step.name()),
                ReturnStmt => step.enclosing(&[FunctionDecl]).map(Node::name),
                _ => None,
            });
            if kind_of(step).is_some() || step.kind() == Instance || !results.is_disjoint(&outputs)
            {
                found.push(step);
            }
            timed.extend(results);
        }
    }
}

/// The names that decide whether a statement runs and what it computes. A message is neither.
fn inputs_of(step: Node<'_>) -> impl Iterator<Item = &str> {
    let is_choice = |outer: &Node| outer.is(&[IfStmt, CaseStmt]) || outer.is(&ASSERTIONS);
    let tests = step
        .upwards()
        .filter(is_choice)
        .filter_map(|choice| choice.operands().next());
    let names = tests
        .chain(kind_of(step).is_none().then_some(step))
        .flat_map(|code| code.all(NameExpr));
    names
        .filter(|name| !name.parent().is_some_and(is_past_the_start))
        .flat_map(mentioned)
}
