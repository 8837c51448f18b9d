//! The syntax tree of a whole design, with links upwards and the place of each token.

use crate::base::error::Place;
use std::ops::Range;
use sv_syntax::SyntaxKind::*;
use sv_syntax::{Child, NodeId, Origin, SyntaxKind, Token, TokenKind, Tree};

/// The first line of Verilog that was made from VHDL. In it, comments such as `/* fifo.vhd:12 */`
/// give the place of what follows.
pub(super) const TRANSLATED: &str = "// anyclock: translated from VHDL";

pub(super) struct Syntax {
    pub tree: Tree,
    /// Of each node but the root.
    parents: Vec<Option<NodeId>>,
    /// The node that holds each token directly.
    holders: Vec<NodeId>,
}

#[derive(Clone, Copy)]
pub(super) struct Node<'s> {
    pub syntax: &'s Syntax,
    pub id: NodeId,
}

/// A child of a node: another node, or the index of a token.
#[derive(Clone, Copy)]
pub(super) enum Part<'s> {
    Node(Node<'s>),
    Token(usize),
}

impl Syntax {
    pub fn new(tree: Tree) -> Self {
        let mut parents = vec![None; tree.nodes.len()];
        let mut holders = vec![tree.root; tree.tokens.len()];
        for (index, node) in tree.nodes.iter().enumerate() {
            let id = NodeId(index as u32);
            for &child in &node.children {
                match child {
                    Child::Node(child) => parents[child.0 as usize] = Some(id),
                    Child::Token(token) => holders[token as usize] = id,
                }
            }
        }
        Self {
            tree,
            parents,
            holders,
        }
    }

    pub fn root(&self) -> Node<'_> {
        self.node(self.tree.root)
    }

    fn node(&self, id: NodeId) -> Node<'_> {
        Node { syntax: self, id }
    }

    pub fn holder(&self, token: usize) -> Node<'_> {
        self.node(self.holders[token])
    }

    pub fn word(&self, token: usize) -> &str {
        self.tree.tokens.get(token).map_or("", |token| &token.text)
    }

    pub fn line(&self, origin: Origin) -> u32 {
        let starts = self.tree.line_starts(origin.file as usize);
        starts.partition_point(|&start| start <= origin.offset) as u32
    }

    /// For a token that a macro made, the place where the macro is used.
    pub fn place(&self, token: usize) -> Place {
        let origin = self.tree.tokens[token].origin;
        let before = &self.tree.sources[origin.file as usize][..origin.offset as usize];
        if before.starts_with(TRANSLATED) {
            let comment = before
                .rsplit_once("/* ")
                .and_then(|rest| rest.1.split(" */").next()?.rsplit_once(':'));
            return comment.map_or_else(Place::default, |(file, line)| {
                Place::new(file, line.parse().unwrap_or(0))
            });
        }
        let file = self.tree.files[origin.file as usize].display();
        Place::new(file.to_string(), self.line(origin))
    }
}

impl<'s> Node<'s> {
    pub fn kind(self) -> SyntaxKind {
        self.syntax.tree.kind(self.id)
    }

    pub fn is(self, kinds: &[SyntaxKind]) -> bool {
        kinds.contains(&self.kind())
    }

    pub fn parts(self) -> impl Iterator<Item = Part<'s>> {
        let children = self.syntax.tree.node(self.id).children.iter();
        children.map(move |&child| match child {
            Child::Node(id) => Part::Node(self.syntax.node(id)),
            Child::Token(token) => Part::Token(token as usize),
        })
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        (self.syntax.tree.children(self.id)).map(move |id| self.syntax.node(id))
    }

    pub fn child(self, kind: SyntaxKind) -> Option<Self> {
        self.children().find(|child| child.kind() == kind)
    }

    /// Its children but attributes and a label.
    pub fn operands(self) -> impl Iterator<Item = Self> {
        (self.children()).filter(|child| !child.is(&[Attribute, StmtLabel]))
    }

    pub fn parent(self) -> Option<Self> {
        self.syntax.parents[self.id.0 as usize].map(|id| self.syntax.node(id))
    }

    /// Itself, and then each node that holds it.
    pub fn upwards(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |node| node.parent())
    }

    pub fn enclosing(self, kinds: &[SyntaxKind]) -> Option<Self> {
        self.upwards().find(|node| node.is(kinds))
    }

    /// Itself and every node under it, in the order of the text.
    pub fn downwards(self) -> impl Iterator<Item = Self> {
        let ids = self.syntax.tree.subtree_slice(self.id).unwrap_or_default();
        ids.iter().map(move |&id| self.syntax.node(id))
    }

    pub fn all(self, kind: SyntaxKind) -> impl Iterator<Item = Self> {
        self.downwards().filter(move |node| node.kind() == kind)
    }

    pub fn span(self) -> Range<usize> {
        let bounds = self.syntax.tree.token_bounds(self.id);
        bounds.map_or(0..0, |(first, last)| first as usize..last as usize + 1)
    }

    pub fn tokens(self) -> &'s [Token] {
        &self.syntax.tree.tokens[self.span()]
    }

    pub fn words(self) -> impl Iterator<Item = &'s str> {
        self.tokens().iter().map(|token| &*token.text)
    }

    /// The tokens that are its own children.
    pub fn own_words(self) -> impl Iterator<Item = &'s str> {
        self.parts().filter_map(move |part| match part {
            Part::Token(token) => Some(self.syntax.word(token)),
            Part::Node(_) => None,
        })
    }

    pub fn has(self, word: &str) -> bool {
        self.own_words().any(|own| own == word)
    }

    /// Whether a literal in it has one of these digits.
    pub fn has_digit(self, digits: &[char]) -> bool {
        self.tokens().iter().any(|token| {
            matches!(
                token.kind,
                TokenKind::VectorDigits | TokenKind::UnbasedUnsizedLiteral
            ) && token.text.contains(digits)
        })
    }

    /// Its first token after any attributes and label.
    pub fn start(self) -> usize {
        let starts = self.parts().find_map(|part| match part {
            Part::Token(token) => Some(token),
            Part::Node(node) if node.is(&[Attribute, StmtLabel]) => None,
            Part::Node(node) => node.span().next(),
        });
        starts.unwrap_or(self.span().start)
    }

    pub fn keyword(self) -> &'s str {
        self.syntax.word(self.start())
    }

    pub fn place(self) -> Place {
        self.syntax.place(self.start())
    }

    /// The name that it declares; empty if none.
    pub fn name(self) -> &'s str {
        let name = self.child(Name).and_then(|name| name.words().last());
        name.map_or("", unescaped)
    }

    pub fn label(self) -> &'s str {
        let label = self.child(StmtLabel).and_then(|label| label.words().next());
        label.map_or("", unescaped)
    }

    pub fn identifiers(self) -> impl Iterator<Item = &'s str> {
        let names = self.tokens().iter().filter(|token| is_identifier(token));
        names.map(|token| unescaped(&token.text))
    }

    /// Whether it stands directly in a design unit or a generate construct.
    pub fn is_item(self) -> bool {
        self.parent().is_some_and(|parent| match parent.kind() {
            SourceFile | GenerateRegion | GenerateBlock | ClassDecl => true,
            // The parser gives an assertion that ends in `;` the `else` of the `if` around it.
            ElseClause => parent.parent().is_some_and(|up| {
                up.kind() == IfGenerate || up.child(EmptyStmt).is_some() && up.is_item()
            }),
            kind => UNITS.contains(&kind) || GENERATORS.contains(&kind),
        })
    }

    pub fn item(self) -> Self {
        self.upwards().find(|node| node.is_item()).unwrap_or(self)
    }

    /// The module, interface or package that it is in, or else the root.
    pub fn unit(self) -> Self {
        self.enclosing(&UNITS).unwrap_or(self.syntax.root())
    }
}

impl PartialEq for Node<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

pub(super) const UNITS: [SyntaxKind; 6] = [
    ModuleDecl,
    InterfaceDecl,
    PackageDecl,
    ProgramDecl,
    CheckerDecl,
    UdpDecl,
];

/// Generate constructs whose body may be one item with no `begin`.
pub(super) const GENERATORS: [SyntaxKind; 3] = [IfGenerate, LoopGenerate, CaseGenerate];

pub(super) fn is_identifier(token: &Token) -> bool {
    matches!(
        token.kind,
        TokenKind::Identifier | TokenKind::EscapedIdentifier
    )
}

pub(super) fn unescaped(name: &str) -> &str {
    name.strip_prefix('\\').unwrap_or(name)
}

/// The text between the quotes of a string literal.
pub(super) fn string(word: &str) -> Option<&str> {
    word.strip_prefix('"')?.strip_suffix('"')
}

pub(super) fn is_name(text: &str) -> bool {
    let legal = |letter: char| letter.is_ascii_alphanumeric() || "_$".contains(letter);
    text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && text.chars().all(legal)
}
