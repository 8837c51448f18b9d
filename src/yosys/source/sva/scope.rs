//! Finds the declarations that an assertion can see: properties, sequences, clockings and defaults.

use crate::yosys::source::design::Design;
use crate::yosys::source::syntax::{Node, is_name};
use crate::yosys::source::usage::declared_by;
use sv_syntax::SyntaxKind::*;

#[derive(Clone, Copy)]
pub(in crate::yosys::source) struct Scope<'d, 's> {
    pub design: &'d Design<'s>,
    pub assertion: Node<'s>,
}

/// The items of a scope. `generate` and `endgenerate` open no scope of their own.
fn items(scope: Node<'_>) -> Vec<Node<'_>> {
    let flattened = scope.children().flat_map(|item| match item.kind() {
        GenerateRegion => items(item),
        _ => vec![item],
    });
    flattened.collect()
}

fn declares(item: Node, name: &str) -> bool {
    match item.kind() {
        DataDecl | ParamDecl => item.children().any(|part| declared_by(part) == Some(name)),
        Header => item.all(Declarator).any(|port| port.name() == name),
        TypedefDecl if item.words().any(|word| word == "enum") => {
            let words = Vec::from_iter(item.words());
            item.name() == name
                || (words.windows(2)).any(|two| matches!(two[0], "{" | ",") && two[1] == name)
        }
        _ => declared_by(item) == Some(name),
    }
}

impl<'s> Scope<'_, 's> {
    /// From the innermost scope outwards.
    fn visible(self) -> impl Iterator<Item = Node<'s>> {
        let scopes = self.assertion.upwards();
        let scopes =
            scopes.filter(|scope| !scope.is(&[IfGenerate, LoopGenerate, CaseGenerate, ElseClause]));
        scopes.flat_map(items)
    }

    /// The property, sequence or `let` that `name` or `package::name` means.
    pub(super) fn declaration(self, package: Option<&str>, name: &str) -> Option<Node<'s>> {
        let declares = |item: &Node| declares(*item, name);
        let in_package =
            |package: &str| self.design.units.get(package)?[0].children().find(declares);
        let imported = || {
            let imports = self.visible().filter(|item| item.is(&[ImportDecl, Header]));
            let mut packages = imports
                .flat_map(|item| item.all(ImportDecl))
                .flat_map(Node::identifiers);
            packages.find_map(in_package)
        };
        let found = match package {
            Some(package) => in_package(package),
            None => self.visible().find(declares).or_else(imported),
        };
        found.filter(|item| item.is(&[PropertyDecl, SequenceDecl, LetDecl]))
    }

    /// What to put before a name in the body of a declaration, so that it means the same here.
    pub(super) fn prefix_for(self, declaration: Node<'s>, name: &str) -> Result<String, String> {
        let meaning = |assertion| {
            (Self { assertion, ..self })
                .visible()
                .find(|&item| declares(item, name))
        };
        match is_name(name).then(|| meaning(declaration)).flatten() {
            Some(meant) if meant.unit().kind() == PackageDecl => {
                Ok(format!("{}::", meant.unit().name()))
            }
            Some(meant) if meaning(self.assertion) != Some(meant) => Err(format!(
                "{} reads the {name} at {}, which another hides here; rename one of them",
                declaration.name(),
                meant.place()
            )),
            _ => Ok(String::new()),
        }
    }

    /// The event of the clocking block of this name.
    pub(super) fn clocking(self, name: &str) -> Option<Node<'s>> {
        let blocks = self
            .visible()
            .filter(|item| item.kind() == ClockingDecl && item.name() == name);
        blocks.filter_map(|block| block.child(TimingControl)).next()
    }

    pub(super) fn default_clock(self) -> Option<Node<'s>> {
        let default = self
            .visible()
            .find(|item| item.kind() == ClockingDecl && item.has("default"))?;
        default
            .child(TimingControl)
            .or_else(|| self.clocking(default.name()))
    }

    pub(super) fn default_disable(self) -> Option<Node<'s>> {
        self.visible()
            .find(|item| item.kind() == DefaultDisable)?
            .operands()
            .next()
    }
}
