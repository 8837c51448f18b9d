//! Assertions and failing tasks. What a check does on failing is dropped, since that ends the trial.

use super::printer::Printer;
use crate::yosys::source::checks::{ASSERTIONS, Kind, has_action, sensitivity};
use crate::yosys::source::sva::{self, Assertion, Expression, Operator, Scope};
use crate::yosys::source::syntax::Node;
use crate::yosys::source::text::{Layout, pieces};
use crate::yosys::source::usage::{
    ends_simulation, is_outside_world, mentioned, only_prints, ports, signals, written,
};
use sv_syntax::SyntaxKind::*;

impl<'s> Printer<'_, '_, 's> {
    pub(super) fn readable(&self, node: Node) -> Option<usize> {
        self.ledger
            .index_of(node)
            .filter(|&index| self.ledger.entries[index].unread.is_none())
    }

    pub(super) fn call_statement(&mut self, call: Node<'s>) {
        let name = call.keyword();
        match self
            .readable(call)
            .map(|index| self.ledger.entries[index].kind)
        {
            Some(Kind::Finish) => {
                self.immediate(call, "assume", |printer| printer.write(call, "0"))
            }
            Some(_) => self.immediate(call, "assert", |printer| printer.write(call, "0")),
            None if ends_simulation(name) || only_prints(name) => self.nothing(call),
            None if name == "void" && call.words().nth(3).is_some_and(is_outside_world) => {
                self.nothing(call)
            }
            None => self.copy(call),
        }
    }

    pub(super) fn assertion(&mut self, node: Node<'s>) {
        match (self.readable(node), node.kind()) {
            (None, _) => self.nothing(node),
            (Some(_), AssertStmt) => {
                self.immediate(node, node.keyword(), |printer| {
                    node.operands()
                        .take(1)
                        .for_each(|claim| printer.content(claim))
                });
            }
            (Some(index), _) => {
                if let Err(reason) = self.concurrent(node, index) {
                    self.ledger.entries[index].unread = Some(reason);
                    self.nothing(node);
                }
            }
        }
        if !node.is_item() {
            self.foreign_else(node);
        }
    }

    /// The `else` that the parser gave to an assertion, and that belongs to an `if` around it.
    pub(super) fn foreign_else(&mut self, node: Node<'s>) {
        if let Some(foreign) = node
            .child(ElseClause)
            .filter(|_| node.is(&ASSERTIONS) && !has_action(node))
        {
            self.copy(foreign);
        }
    }

    /// `label:`, unless Yosys may meet it twice.
    fn label(&self, node: Node) -> String {
        let repeats = node
            .enclosing(&[LoopStmt, DoWhileStmt, FunctionDecl, TaskDecl])
            .is_some()
            || node.is(&[IfStmt, CaseStmt]);
        match node.label() {
            label if label.is_empty() || repeats || self.layout == Layout::Spread => String::new(),
            label => format!("\\{label} :"),
        }
    }

    pub(super) fn immediate(&mut self, node: Node<'s>, verb: &str, claim: impl FnOnce(&mut Self)) {
        let (guard, label) = (self.guard_around(node), self.label(node));
        let opening = guard
            .map(|guard| format!("begin if ({guard})"))
            .unwrap_or_default();
        let form = if node.is_item() { "property" } else { "" };
        self.write(node, &format!("{opening} {label} {verb} {form} ("));
        claim(self);
        // Yosys places a statement by its last token.
        let last = self
            .out
            .pieces
            .last()
            .map_or(node.start(), |piece| piece.token);
        self.out
            .pieces
            .extend(pieces(if guard.is_some() { "); end" } else { ");" }, last));
    }

    fn concurrent(&mut self, node: Node<'s>, index: usize) -> Result<(), String> {
        let scope = Scope {
            design: self.ledger.design,
            assertion: node,
        };
        let mut assertion = sva::parse(scope, &mut |part| self.captured(part), None, None)?;
        let verb = node.keyword();
        let own_clock = node
            .downwards()
            .any(|part| part.kind() == TimingControl && part.keyword() == "@");
        let needs_no_clock = assertion.clock.is_none()
            || !node.is_item() && !own_clock && node.item().child(TimedStmt).is_some();
        let needs_no_clock = needs_no_clock && !reads_too_late(node);
        if let (Expression::Condition(0), None, true) =
            (&assertion.property, &assertion.disable, needs_no_clock)
        {
            self.immediate(node, verb, |printer| {
                printer.write(node, &assertion.conditions[0])
            });
            return Ok(());
        }
        if !node.is_item() {
            let (clock, guard) = self.procedural_context(node)?;
            assertion = sva::parse(scope, &mut |part| self.captured(part), clock, guard)?;
        }
        let clock = assertion
            .clock
            .as_ref()
            .ok_or("it has no clock; give it one, or a default clocking")?;
        if let Some((when, claim)) = self
            .as_immediate(node, &assertion)
            .filter(|_| node.is_item())
        {
            let label = self.label(node);
            self.out
                .conditional
                .extend((when != "1'b1").then_some(index));
            self.write(
                node,
                &format!("always @({clock}) if ({when}) {label} {verb} ({claim});"),
            );
        } else {
            self.hoisted
                .extend(pieces(&sva::probe(&assertion, clock, index), node.start()));
            self.out.monitors.insert(index, assertion);
            self.nothing(node);
        }
        Ok(())
    }

    /// The condition and the claim of an assertion that needs no monitor. Stored replay commands
    /// depend on these keeping this form.
    fn as_immediate<'a>(&self, node: Node, assertion: &'a Assertion) -> Option<(String, &'a str)> {
        let condition = |side: &Expression| match *side {
            Expression::Condition(index) => Some(assertion.conditions[index].as_str()),
            _ => None,
        };
        // A gated `$past` needs a register of its own.
        if assertion
            .conditions
            .iter()
            .any(|text| sva::has_gated_past(text))
        {
            return None;
        }
        let awake = assertion
            .disable
            .as_ref()
            .map_or("1'b1".to_owned(), |disable| format!("!{disable}"));
        let Expression::Binary(operator, cause, claim) = &assertion.property else {
            return Some((awake, condition(&assertion.property)?));
        };
        let (cause, claim) = (
            format!("{awake} && ({})", condition(cause)?),
            condition(claim)?,
        );
        // `$past` would miss a `disable iff` that comes and goes between two edges.
        let is_slow = |disable: Node| {
            let inputs = ports(node.unit(), &["input"]);
            let is_reset = |name: &str| {
                ["rst", "reset"]
                    .iter()
                    .any(|word| name.to_lowercase().contains(word))
            };
            self.ledger.design.resets_are_long
                && mentioned(disable).all(|name| inputs.contains(name) && is_reset(name))
        };
        match operator {
            Operator::Overlapping => Some((cause, claim)),
            Operator::NonOverlapping
                if assertion.disable.is_none()
                    || node.all(DisableIff).next().is_some_and(is_slow) =>
            {
                Some((format!("{awake} && $past({cause})"), claim))
            }
            _ => None,
        }
    }

    /// The clock of the block that an assertion is in, and the condition under which it is reached.
    fn procedural_context(
        &mut self,
        node: Node<'s>,
    ) -> Result<(Option<String>, Option<String>), String> {
        let block = node.item();
        let unsupported = |what: &str| {
            Err(format!(
                "it is a concurrent assertion in {what}; move it out of the block"
            ))
        };
        if !block.keyword().starts_with("always") {
            return unsupported("a task or an initial block");
        }
        let temporaries = temporaries(block);
        let (mut guards, mut tested) = (Vec::new(), Vec::new());
        for inner in node.upwards().take_while(|&inner| inner != block) {
            let Some(outer) = inner.parent() else { break };
            match (outer.kind(), outer.operands().next()) {
                (IfStmt, Some(condition)) => {
                    tested.extend(mentioned(condition));
                    guards.push(format!(
                        "{}({})",
                        if inner.kind() == ElseClause { "!" } else { "" },
                        self.text(condition)
                    ));
                }
                (SeqBlock | TimedStmt | ProceduralBlock, _) => {}
                (ElseClause, _) if outer.parent().is_some_and(|choice| choice.kind() == IfStmt) => {
                }
                _ => return unsupported("a loop or a case"),
            }
        }
        if tested.iter().any(|name| temporaries.contains(name)) {
            return unsupported("an `if` on a value that the same block computes");
        }
        // The edge that the block does not test is its clock, and the others are resets.
        let events = sensitivity(block);
        let conditions = || {
            block
                .all(IfStmt)
                .filter_map(|choice| choice.operands().next())
        };
        let is_tested =
            |name| conditions().any(|condition| mentioned(condition).any(|other| other == name));
        let mut edges = events
            .into_iter()
            .flat_map(Node::children)
            .filter(|event| event.keyword().ends_with("edge"));
        let clock = edges
            .find(|&edge| !mentioned(edge).any(is_tested))
            .map(|edge| self.text(edge));
        Ok((clock, (!guards.is_empty()).then(|| guards.join(" && "))))
    }
}

/// What a block assigns with `=`.
fn temporaries(block: Node<'_>) -> Vec<&str> {
    let is_blocking = |statement: &Node| {
        let effect = statement.all(BinaryExpr).next();
        effect.is_some_and(|effect| effect.has("="))
    };
    (block.all(ExprStmt).filter(is_blocking).flat_map(written)).collect()
}

/// A concurrent assertion samples a signal before the edge, even if its block has just assigned it.
fn reads_too_late(assertion: Node) -> bool {
    let block = assertion.item();
    let is_clocked =
        sensitivity(block).is_some_and(|list| list.words().any(|word| word.ends_with("edge")));
    is_clocked && {
        let temporaries = temporaries(block);
        mentioned(assertion)
            .any(|name| temporaries.contains(&name) && signals(block.unit()).contains(name))
    }
}
