//! What counts as a check, and the places from which one cannot be read.
//!
//! A check reaches Yosys only from a place where both front ends are known to give it a simulator's
//! meaning.

use super::promise::Promise;
use super::syntax::{Node, string};
use super::usage::{Names, ends_simulation, mentioned, only_prints, written};
use crate::netlist::signal_names::named_as_reset;
use sv_syntax::SyntaxKind;
use sv_syntax::SyntaxKind::*;

pub(super) const ASSERTIONS: [SyntaxKind; 2] = [AssertStmt, ConcurrentAssert];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// An `assert`, `assume` or `cover`.
    Statement,
    /// The promise of a `unique` or `priority`, which simulators report if it is broken.
    Promise,
    /// A task that fails the trial.
    Failure,
    /// A `$finish` that only ends it.
    Finish,
    /// Code that is left out, and on which the design depends.
    Code,
}

/// `None` if the node is no check, or only says that the check around or before it failed.
pub(super) fn kind_of(node: Node) -> Option<Kind> {
    let is_task = node.is(&[ExprStmt, ElabTask]) && ends_simulation(node.keyword());
    let is_task = is_task || is_last_word(node);
    let promises = Promise::of(node).is_some();
    if !is_task && !promises && !node.is(&ASSERTIONS) {
        return None;
    }
    if is_on_failing(node) || node.enclosing(&[ClassDecl]).is_some() {
        return None;
    }
    let follows_failure =
        || statements_before(node).any(|before| matches!(before.keyword(), "$error" | "$fatal"));
    match node.keyword() {
        // Simulators ignore it.
        "restrict" => None,
        "$finish" | "$stop" if follows_failure() => None,
        "$finish" if complaint_before(node).is_none() => Some(Kind::Finish),
        _ if is_task => Some(Kind::Failure),
        _ if promises => Some(Kind::Promise),
        _ => Some(Kind::Statement),
    }
}

/// Whether code is in what an assertion does on failing.
pub(super) fn is_on_failing(node: Node) -> bool {
    (node.upwards())
        .any(|holder| holder.kind() == ElseClause && holder.parent().is_some_and(has_action))
}

/// Whether a node is an assertion whose `else`, if any, is its own. In `if (a) assert property (b);
/// else c;` the parser gives it the `else` of the `if`.
pub(super) fn has_action(node: Node) -> bool {
    node.is(&ASSERTIONS) && node.child(EmptyStmt).is_none()
}

/// The statements before this one in its block.
fn statements_before(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    let delayed = node
        .parent()
        .filter(|parent| parent.kind() == TimedStmt)
        .unwrap_or(node);
    let block = delayed
        .parent()
        .filter(|parent| parent.is(&[SeqBlock, Body]));
    block
        .into_iter()
        .flat_map(Node::children)
        .take_while(move |&other| other != delayed)
}

/// Whether a statement is the message of `if (errors) $display("FAILED"); $finish;`.
fn is_last_word(node: Node) -> bool {
    let is_then_ended = |outer: Node| {
        let block = outer.parent().filter(|block| block.is(&[SeqBlock, Body]));
        let mut later = block
            .into_iter()
            .flat_map(Node::children)
            .skip_while(|&other| other != outer);
        later.any(|next| {
            let next = next
                .child(ExprStmt)
                .filter(|_| next.kind() == TimedStmt)
                .unwrap_or(next);
            next.keyword() == "$finish" && complaint_before(next).is_none()
        })
    };
    let mut holders = node.upwards().skip(1).take_while(|outer| !outer.is_item());
    node.kind() == ExprStmt
        && complains(node)
        && node.enclosing(&ASSERTIONS).is_none()
        && holders.any(is_then_ended)
}

/// Whether a statement prints that something went wrong, as `$display("ERROR: ...")` does.
pub(super) fn complains(statement: Node) -> bool {
    only_prints(statement.keyword()) && has_bad_news(statement)
}

fn has_bad_news(statement: Node) -> bool {
    let complains = |text: &str| {
        let text = text.to_lowercase();
        let says = |stems: &[&str]| {
            let mut words = text.split(|letter: char| !letter.is_ascii_alphabetic());
            words.any(|word| stems.iter().any(|stem| word.starts_with(stem)))
        };
        // A summary such as "%d errors" is printed whether or not there were any.
        let counts = says(&["errors", "failures"]) && !says(&["failed"]);
        says(&["error", "fail", "fatal", "assert", "violat", "mismatch"])
            && !(counts || says(&["pass", "success"]) || text.contains("no error"))
    };
    statement.words().filter_map(string).any(complains)
}

/// Verilog has no `$error`, so its designers write `$display("ERROR: ..."); $finish;`. The `$finish`
/// may be under an `if` of its own, or in a task that is called after the message or with it.
pub(super) fn complaint_before(node: Node<'_>) -> Option<Node<'_>> {
    let before = |node| {
        let statements = Node::upwards(node).take_while(|outer| !outer.is_item());
        (statements.flat_map(statements_before)).find(|&before| complains(before))
    };
    before(node).or_else(|| {
        let task = node.enclosing(&[TaskDecl])?;
        let calls = node.unit().all(ExprStmt);
        let calls = calls.filter(|call| call.keyword() == task.name());
        let complaints: Option<Vec<Node>> = calls
            .map(|call| before(call).or(has_bad_news(call).then_some(call)))
            .collect();
        complaints?.first().copied()
    })
}

/// Why a check cannot be read where it stands.
pub(super) fn obstacle(check: Node) -> Option<String> {
    let outer = check.parent()?.enclosing(&ASSERTIONS);
    let block = check.item();
    let delays = || {
        block
            .all(TimedStmt)
            .filter(|timed| timed.keyword() == "#" && timed.start() < check.start())
    };
    let reason = if outer.is_some()
        && !check
            .upwards()
            .any(|holder| holder.kind() == ElseClause && holder.parent() == outer)
    {
        "it runs when another check passes, and such code is not simulated; give it a condition of its own"
    } else if is_black_box(check.unit()) {
        "its module is marked as a black box; remove the mark to have it simulated"
    } else if check.keyword() == "expect" {
        "`expect` waits, and only clocked and combinational code is simulated; use `assert property`"
    } else if block.keyword() != "initial" && delays().any(|timed| !is_last_gasp(timed)) {
        "it follows a delay, and delays are not simulated; put it before the delay"
    } else if has_two_clocks(block) {
        "its block runs on several clock edges; give each a block of its own"
    } else if waits_for_a_change(block) {
        "its block runs only when a signal that it does not read changes; use $changed on a clock"
    } else {
        return None;
    };
    Some(reason.to_owned())
}

/// The events after a block's `always @`.
pub(super) fn sensitivity(block: Node<'_>) -> Option<Node<'_>> {
    let timed = block
        .child(TimedStmt)
        .filter(|timed| timed.keyword() == "@");
    timed?.child(TimingControl)
}

/// Whether a check is in an arm of its block that an asynchronous set or reset runs.
pub(super) fn is_in_reset_arm(check: Node) -> bool {
    let events = sensitivity(check.item())
        .into_iter()
        .flat_map(Node::children);
    let edges = Vec::from_iter(events.filter(|event| event.keyword().ends_with("edge")));
    let is_reset_arm = |arm: Node| {
        let choice = arm
            .parent()
            .filter(|choice| choice.kind() == IfStmt && arm.kind() != ElseClause);
        let test = choice.and_then(|choice| choice.operands().next());
        test.is_some_and(|test| {
            let is_negated = test.words().any(|word| matches!(word, "!" | "~" | "0"));
            mentioned(test).all(|name| {
                edges.iter().any(|&edge| {
                    mentioned(edge).any(|other| other == name)
                        && is_negated == (edge.keyword() == "negedge")
                })
            })
        })
    };
    edges.len() > 1 && check.upwards().any(is_reset_arm)
}

/// Yosys would take all edges but one for resets, and judge nothing while those are active.
fn has_two_clocks(block: Node) -> bool {
    let is_tested = |name: &str| {
        let mut tests = block
            .all(IfStmt)
            .filter_map(|choice| choice.operands().next());
        tests.any(|test| mentioned(test).any(|other| other == name))
    };
    let edges = sensitivity(block).into_iter().flat_map(Node::children);
    let edges = Vec::from_iter(edges.filter(|event| event.keyword().ends_with("edge")));
    let is_clock = |edge: &&Node| {
        !mentioned(**edge).any(|name| named_as_reset(name).is_some() || is_tested(name))
    };
    edges.len() > 1 && edges.iter().filter(is_clock).count() > 1
}

/// Whether a block is such as `always @(mode) if (busy) $error("mode changed")`. Yosys would run it
/// all the time.
fn waits_for_a_change(block: Node) -> bool {
    let levels = sensitivity(block).filter(|list| !list.words().any(|word| word.ends_with("edge")));
    levels.is_some_and(|list| {
        let is_read = |name: &Node| {
            let statement = name.enclosing(&[ExprStmt]);
            name.enclosing(&[TimingControl]).is_none()
                && statement.is_none_or(|call| !call.keyword().starts_with('$'))
        };
        let read = block.all(NameExpr).filter(is_read);
        let read: Names = read.flat_map(mentioned).collect();
        written(block).is_empty() && mentioned(list).any(|name| !read.contains(name))
    })
}

/// Whether a module is marked as a black box, or has outputs and nothing that could drive them.
pub(super) fn is_black_box(unit: Node) -> bool {
    let attributes = unit.children().filter(|part| part.kind() == Attribute);
    let is_marked = (attributes.flat_map(Node::words)).any(|word| word == "blackbox");
    let is_inert = |item: Node| match item.kind() {
        Header => !(item.all(Port)).any(|port| {
            port.keyword() != "input" && port.all(Declarator).any(|name| name.has("="))
        }),
        DataDecl => {
            !item.keyword().starts_with("supply") && !item.all(Declarator).any(|name| name.has("="))
        }
        kind => matches!(
            kind,
            Attribute
                | Name
                | EndLabel
                | ParamDecl
                | TypedefDecl
                | ImportDecl
                | TimeunitDecl
                | SpecifyBlock
                | EmptyItem
        ),
    };
    is_marked
        || unit.kind() == ModuleDecl
            && unit.children().all(is_inert)
            && unit.words().any(|word| matches!(word, "output" | "inout"))
}

/// Whether a delay only puts off the end of the simulation, as in `$error("..."); #10 $finish;`.
fn is_last_gasp(timed: Node) -> bool {
    let delayed = timed
        .children()
        .last()
        .filter(|task| matches!(task.keyword(), "$finish" | "$stop"));
    delayed.is_some_and(|task| kind_of(task).is_none() || complaint_before(task).is_some())
}

/// Why a block or a task needs a simulator's notion of time, if it does.
pub(super) fn runs_in_time(item: Node) -> Option<String> {
    if !item.is(&[ProceduralBlock, TaskDecl]) || item.enclosing(&[ClassDecl]).is_some() {
        return None;
    }
    let keyword = item.keyword();
    if keyword == "final" {
        return Some("it is in a `final` block, and a trial stops at an arbitrary moment; check it on a clock edge".to_owned());
    }
    let sensitivity = item
        .child(TimedStmt)
        .filter(|timed| keyword.starts_with("always") && timed.keyword() == "@");
    let ignores_delays = sensitivity.is_some() || item.kind() == TaskDecl;
    let waits = |node: &Node| match node.kind() {
        WaitStmt | ParBlock | EventTrigger => true,
        LoopStmt => node.keyword() == "forever",
        TimingControl
            if node.parent() == sensitivity || node.enclosing(&[PropertyExpr]).is_some() =>
        {
            false
        }
        TimingControl if node.keyword() != "#" => true,
        // The shortest delay only lets the nets settle at the start.
        TimingControl => {
            let delay: String = node.words().collect();
            let settles = keyword == "initial"
                && matches!(delay.as_str(), "#0" | "#1" | "#1ps" | "#1step" | "#1ns");
            !ignores_delays && !settles && !node.parent().is_some_and(is_last_gasp)
        }
        _ => false,
    };
    let construct = item.downwards().find(waits)?;
    Some(format!(
        "its block waits with `{}`, and only clocked and combinational code is simulated; use an always block",
        construct.keyword()
    ))
}

/// The format that `code` prints, with the arguments that are literals filled in.
pub(super) fn message(code: Node) -> Option<String> {
    let format = code
        .all(Arg)
        .find(|argument| string(argument.keyword()).is_some())?;
    let mut arguments = format
        .parent()?
        .children()
        .skip_while(|&argument| argument != format)
        .skip(1);
    let mut parts = string(format.keyword())?.split('%');
    let mut text = parts.next()?.to_owned();
    for part in parts {
        let (code, rest) = part.split_at(
            part.find(|letter: char| letter.is_ascii_alphabetic())
                .map_or(0, |at| at + 1),
        );
        let argument = (!code.is_empty() && !code.ends_with(['m', 'M']))
            .then(|| arguments.next())
            .flatten();
        match argument.filter(|argument| argument.child(Literal).is_some()) {
            Some(literal) => text.extend(literal.words().map(|word| string(word).unwrap_or(word))),
            None => text.extend(["%", code]),
        }
        text.push_str(rest);
    }
    Some(text.trim_end_matches("\\n").to_owned())
}
