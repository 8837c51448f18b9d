//! System functions that a front end lacks.

use super::guards::callee;
use super::printer::Printer;
use crate::yosys::source::data_files::reads_a_file;
use crate::yosys::source::syntax::{Node, string};
use crate::yosys::source::usage::is_outside_world;
use sv_syntax::SyntaxKind::*;

impl<'s> Printer<'_, '_, 's> {
    /// A name, or a call of a function or a task.
    pub(super) fn call(&mut self, call: Node<'s>) {
        let name = call.keyword();
        if call.kind() == CallExpr && self.guarded.contains(callee(call)) {
            return self.guarded_call(call);
        }
        if let Some(step) = self.enum_step(call) {
            return self.write(call, &step);
        }
        if name == "$initstate" && self.uses_slang() {
            return self.write(call, "anyclock_initstate");
        }
        let Some(list) = call.child(ArgList).filter(|_| name.starts_with('$')) else {
            return self.copy(call);
        };
        let arguments: Vec<Node> = list.children().collect();
        let form = match (name, arguments.len()) {
            _ if is_outside_world(name) => return self.write(call, "(0)"),
            (_, 2..) if reads_a_file(name) => return self.read_memory(call, &arguments),
            ("$sampled", 1) => "(@)",
            // `read_verilog` takes the count for unsigned.
            ("$countones", 1)
                if !self.uses_slang()
                    && call
                        .upwards()
                        .any(|outer| outer.kind() == BinaryExpr && outer.has("-")) =>
            {
                "$signed(32'd0 + $countones(@))"
            }
            _ if !self.uses_slang() => return self.copy(call),
            ("$rose", 1) => "(!(|($past(@) & 1'b1)) && (|((@) & 1'b1)))",
            ("$fell", 1) => "((|($past(@) & 1'b1)) && !(|((@) & 1'b1)))",
            ("$stable", 1) => "({$past(@)} == {@})",
            ("$changed", 1) => "({$past(@)} != {@})",
            ("$onehot", 1) => "($countones(@) == 1)",
            ("$onehot0", 1) => "($countones(@) <= 1)",
            ("$isunknown", 1) => "((^{@}) === 1'bx)",
            _ => return self.copy(call),
        };
        let argument = self.text(arguments[0]);
        self.write(call, &form.replace('@', &argument));
    }

    fn read_memory(&mut self, call: Node<'s>, arguments: &[Node<'s>]) {
        let name = string(arguments[0].keyword()).filter(|_| arguments[0].tokens().len() == 1);
        let copy = name.and_then(|name| self.faults.keep(self.data_files.beside(call, name))?);
        let Some(copy) = copy else {
            return self.copy(call);
        };
        let rest: Vec<String> = arguments[1..]
            .iter()
            .map(|&argument| self.text(argument))
            .collect();
        self.write(
            call,
            &format!("{}(\"{copy}\", {})", call.keyword(), rest.join(", ")),
        );
    }

    /// `state.next()` as a choice among constants, since `read_slang` has the method only for those.
    fn enum_step(&mut self, call: Node<'s>) -> Option<String> {
        let member = call.child(MemberExpr)?;
        let method = member
            .own_words()
            .last()
            .filter(|word| matches!(*word, "next" | "prev"))?;
        let design = self.ledger.design;
        let is_routine = |node: Node| node.is(&[FunctionDecl, TaskDecl]) && node.name() == method;
        if !self.uses_slang()
            || call.child(ArgList)?.children().next().is_some()
            || design.nodes().any(is_routine)
        {
            return None;
        }
        // Steps wrap round, so any count will do that is no less than the enum's own.
        let enums = design
            .nodes()
            .filter(|node| node.kind() == DataType && node.keyword() == "enum");
        let count = enums
            .map(most_members)
            .try_fold(0, |most, count| Some(count?.max(most)))?;
        let value = self.text(member.children().next()?);
        let nth = |steps: usize| format!("{value}.first().{method}({steps})");
        let arms =
            (0..count).map(|steps| format!("{value} == {} ? {} : ", nth(steps), nth(steps + 1)));
        Some(format!("({}{value})", arms.collect::<String>()))
    }
}

/// A bound on the members of an enum; `None` if it has a range of names, such as `STEP[4]`.
fn most_members(declaration: Node) -> Option<usize> {
    let words = Vec::from_iter(declaration.words().skip_while(|&word| word != "{"));
    let has_range = (words.windows(3)).any(|three| matches!(three, ["{" | ",", _, "["]));
    (!has_range).then(|| 1 + words.iter().filter(|&&word| word == ",").count())
}
