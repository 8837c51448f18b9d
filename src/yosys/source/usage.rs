//! The names that a piece of code reads, writes and declares.

use super::syntax::{Node, unescaped};
use rustc_hash::FxHashSet;
use sv_syntax::SyntaxKind::*;

pub(super) type Names<'s> = FxHashSet<&'s str>;

/// Tasks that only print or record, each with its endings for a radix, such as `$displayh`.
const SILENT: &str = "display write strobe monitor fdisplay fwrite fstrobe fmonitor fflush fclose \
                      info warning dumpfile dumpvars dumpon dumpoff dumpall dumpflush dumplimit \
                      monitoron monitoroff timeformat printtimescale";

/// Tasks that turn a simulator's assertions off and on.
pub(super) fn controls_assertions(word: &str) -> bool {
    word.starts_with("$assert")
}

/// Whether a task changes nothing in a trial.
pub(super) fn only_prints(word: &str) -> bool {
    let ending = |task: &str| word.strip_prefix('$')?.strip_prefix(task);
    controls_assertions(word)
        || (SILENT.split_whitespace())
            .any(|task| matches!(ending(task), Some("" | "b" | "h" | "o")))
}

/// Functions that find no argument of the simulator and no file here, and so return 0.
pub(super) fn is_outside_world(word: &str) -> bool {
    matches!(word, "$test$plusargs" | "$value$plusargs" | "$fopen")
}

pub(super) fn ends_simulation(word: &str) -> bool {
    matches!(word, "$error" | "$fatal" | "$stop" | "$finish")
}

/// Every name that an expression in `code` starts with, whether it is read or written.
pub(super) fn mentioned<'s>(code: Node<'s>) -> impl Iterator<Item = &'s str> {
    code.all(NameExpr).map(|name| unescaped(name.keyword()))
}

/// What `code` assigns, or hands to a task that may. What an assertion does on failing is left out.
pub(super) fn written(code: Node<'_>) -> Names<'_> {
    let mut names = Names::default();
    for node in code.downwards() {
        let statement = node.kind() == ExprStmt
            && node.enclosing(&[AssertStmt, ConcurrentAssert]).is_none()
            && !only_prints(node.keyword())
            && !ends_simulation(node.keyword());
        if statement || node.is(&[ContinuousAssign, ProcAssign]) {
            for effect in node.operands().filter(|part| part.kind() != TimingControl) {
                let assigned = effect.children().next();
                let assigned = assigned.filter(|_| effect.kind() == BinaryExpr);
                add_targets(assigned.unwrap_or(effect), &mut names);
            }
        }
    }
    names
}

/// The names in `target`, but those in its indices.
fn add_targets<'s>(target: Node<'s>, names: &mut Names<'s>) {
    match target.kind() {
        NameExpr => names.extend(target.identifiers()),
        SelectExpr | MemberExpr => {
            names.extend(target.own_words().filter(|_| target.kind() == MemberExpr));
            (target.children().take(1)).for_each(|whole| add_targets(whole, names));
        }
        _ => target.children().for_each(|part| add_targets(part, names)),
    }
}

/// The variables, nets, parameters, types, subroutines and properties that `code` declares.
pub(super) fn declared<'s>(code: Node<'s>) -> impl Iterator<Item = &'s str> {
    code.downwards().filter_map(declared_by)
}

pub(super) fn declared_by(node: Node<'_>) -> Option<&str> {
    let kinds = [
        Declarator,
        TypedefDecl,
        FunctionDecl,
        TaskDecl,
        PropertyDecl,
        SequenceDecl,
        LetDecl,
    ];
    node.is(&kinds).then(|| node.name())
}

/// The variables, nets and ports of a unit.
pub(super) fn signals(unit: Node<'_>) -> Names<'_> {
    let holders = unit.downwards();
    let holders =
        holders.filter(|node| node.kind() == Port || node.kind() == DataDecl && node.is_item());
    let declarators = holders.flat_map(|holder| holder.children());
    declarators.filter_map(declared_by).collect()
}

/// The ports of a unit that have one of these directions.
pub(super) fn ports<'s>(unit: Node<'s>, directions: &[&str]) -> Names<'s> {
    let list = unit.child(Header).and_then(|header| header.child(PortList));
    let in_header = list.into_iter().flat_map(Node::children);
    let in_body = unit.children().filter(|item| item.kind() == DataDecl);
    let (mut names, mut direction) = (Names::default(), "");
    for port in in_header.chain(in_body) {
        direction = match port.keyword() {
            stated @ ("input" | "output" | "inout") => stated,
            _ if port.kind() == Port => direction,
            _ => "",
        };
        if directions.contains(&direction) {
            names.extend(port.children().filter_map(declared_by));
        }
    }
    names
}

/// The module, interface or checker that an instantiation or a `bind` names.
pub(super) fn instantiated(node: Node<'_>) -> Option<&str> {
    let kind = node.child(DataType);
    let kind = kind.filter(|_| node.is(&[Instantiation, BindDirective]))?;
    Some(unescaped(kind.keyword()))
}
