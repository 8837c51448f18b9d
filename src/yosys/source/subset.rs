//! The subset of Verilog that Yosys, simulators and synthesis tools all read in the same way.
//!
//! A proof is about what Yosys reads. Outside this subset, that can differ from what runs: Yosys
//! defines `YOSYS`, drops delays, ignores sensitivity lists and obeys `translate_off`.

use crate::base::error::{Result, refuse};
use crate::netlist::verilog::is_keyword;
use rustc_hash::FxHashSet;
use std::ops::Range;
use sv_lexer::{Kind, Token};

const KEYWORDS: &str = "always assign begin case default else end endcase endfunction endmodule \
    function if input localparam module output posedge reg wire";

const PUNCTUATION: &str = "( ) [ ] { } ; : , ? + - * / % & | ^ ~ ! < > == != <= >= && || ** << >> \
    <<< >>> === !== ~& ~| ~^ ^~ +: -:";

/// Attributes that guide placement or mapping, and change no value.
const HARMLESS_ATTRIBUTES: &str = "altera_attribute async_reg dont_merge dont_retime dont_touch \
    keep keep_hierarchy mark_debug max_fanout maxfan multstyle noprune preserve rom_style romstyle \
    shreg_extract syn_keep syn_preserve syn_romstyle use_dsp";

/// The first words of comments that some tool takes as a command.
const TOOLS: &str = "altera ambit cadence exemplar pragma synopsys synplify synthesis verilator";

const TIME_UNITS: &str = "s ms us ns ps fs";

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|entry| entry == word)
}

/// `source` with its comments, attributes and time scale blanked, so that none can sway Yosys.
///
/// # Errors
/// If it leaves the subset. The message calls the text `name`.
pub(crate) fn portable_text(source: &str, name: &str) -> Result<String> {
    let (mut tokens, mut comments) = (Vec::new(), Vec::new());
    for token in sv_lexer::lex(source) {
        match token.kind {
            Kind::Whitespace | Kind::Newline => {}
            Kind::LineComment | Kind::BlockComment => comments.push(span(token)),
            _ => tokens.push(token),
        }
    }
    let command = comments
        .iter()
        .find(|&comment| is_command(&source[comment.clone()]));
    let offence = command.map(|comment| (comment.clone(), "a comment that some tools obey"));
    let mut scan = Scan {
        source,
        tokens,
        blanks: comments,
        item: "",
        depth: 0,
        cases: Vec::new(),
        arguments: None,
    };
    if let Some((span, what)) = offence.or_else(|| scan.first_offence()) {
        let line = 1 + source[..span.start].matches('\n').count();
        let text: String = source[span].chars().take(40).collect();
        refuse!(Design:
            "{name}:{line}: {text:?} is {what}, so the proof might not hold in your tools; keep \
             to the Verilog that generate writes"
        );
    }
    let mut bytes = source.as_bytes().to_vec();
    for blank in scan.blanks {
        let letters = bytes[blank].iter_mut().filter(|byte| **byte != b'\n');
        letters.for_each(|byte| *byte = b' ');
    }
    Ok(String::from_utf8(bytes).expect("whole characters were blanked"))
}

fn span(token: Token) -> Range<usize> {
    token.start as usize..(token.start + token.len) as usize
}

/// Whether a comment is like `synopsys translate_off` or `synthesis full_case`.
fn is_command(comment: &str) -> bool {
    let comment = comment.to_ascii_lowercase();
    let mut words = comment.trim_matches(['/', '*']).split_whitespace();
    let (tool, command) = (words.next().unwrap_or(""), words.next().unwrap_or(""));
    let is_order = command.contains('_') && !command.starts_with("lint_")
        || command == "translate"
        || words.any(|word| is_in("full_case parallel_case", word));
    is_in(TOOLS, tool) && is_order || command == "translate_off" || tool == "rtl_synthesis"
}

/// One pass over the tokens.
struct Scan<'s> {
    source: &'s str,
    /// All but spaces and comments.
    tokens: Vec<Token>,
    blanks: Vec<Range<usize>>,
    /// The keyword that began the present declaration or process.
    item: &'s str,
    /// The `begin`s that are open.
    depth: usize,
    /// Whether each open `case` has had its `default`.
    cases: Vec<bool>,
    /// Inside a function, the words of its header.
    arguments: Option<FxHashSet<&'s str>>,
}

/// The last token that was taken, or what is wrong.
type Taken = std::result::Result<usize, &'static str>;

/// Takes a number that has no size. Past an `integer`, some tools widen it and some cut it short.
fn fits_integer(digits: &str, radix: u32, at: usize) -> Taken {
    let value = i32::from_str_radix(&digits.replace('_', ""), radix);
    value
        .map(|_| at)
        .or(Err("a number of over 31 bits with no size"))
}

impl<'s> Scan<'s> {
    fn first_offence(&mut self) -> Option<(Range<usize>, &'static str)> {
        let mut at = 0;
        while let Some(&token) = self.tokens.get(at) {
            match self.take(at) {
                Ok(last) => at = last + 1,
                Err(what) => return Some((span(token), what)),
            }
        }
        None
    }

    /// Empty past the end.
    fn text(&self, at: usize) -> &'s str {
        let token = self.tokens.get(at);
        token.map_or("", |token| token.text(self.source))
    }

    fn kind(&self, at: usize) -> Option<Kind> {
        self.tokens.get(at).map(|token| token.kind)
    }

    /// The token after `at`, if no space comes between them.
    fn joined(&self, at: usize) -> &'s str {
        match self.tokens.get(at + 1) {
            Some(&next) if span(next).start == span(self.tokens[at]).end => self.text(at + 1),
            _ => "",
        }
    }

    fn blank(&mut self, first: usize, last: usize) -> Taken {
        let [start, end] = [first, last].map(|at| span(self.tokens[at]));
        self.blanks.push(start.start..end.end);
        Ok(last)
    }

    fn take(&mut self, at: usize) -> Taken {
        let word = self.text(at);
        match self.tokens[at].kind {
            Kind::Directive => self.directive(at).ok_or("a directive or a macro"),
            Kind::Identifier | Kind::SystemIdentifier if word.contains('$') => {
                Err("a system task, or a name like those of Yosys's own")
            }
            Kind::Identifier | Kind::Keyword => self.word(at),
            Kind::EscapedIdentifier | Kind::StringLiteral => Err("an escaped name or a string"),
            Kind::IntegerLiteral if !self.runs_on(at) => fits_integer(word, 10, at),
            Kind::IntegerLiteral | Kind::RealLiteral | Kind::TimeLiteral => {
                Err("not a whole number")
            }
            Kind::IntegerBase | Kind::UnbasedUnsizedLiteral => self.literal(at),
            Kind::Punct => self.punctuation(at),
            _ => Err("not Verilog-2005"),
        }
    }

    /// Whether a word follows the number at `at` with no space, as in `4'd1g`.
    fn runs_on(&self, at: usize) -> bool {
        self.joined(at).starts_with(char::is_alphabetic)
    }

    fn directive(&mut self, at: usize) -> Option<usize> {
        match self.text(at) {
            "`default_nettype" if is_in("none wire", self.text(at + 1)) => Some(at + 1),
            "`resetall" => Some(at),
            "`timescale" => {
                let unit = self
                    .time(at + 1)
                    .filter(|last| self.text(last + 1) == "/")?;
                self.blank(at, self.time(unit + 2)?).ok()
            }
            _ => None,
        }
    }

    /// The last token of `1ns` or `1 ns`.
    fn time(&self, at: usize) -> Option<usize> {
        match self.kind(at)? {
            Kind::TimeLiteral => Some(at),
            Kind::IntegerLiteral if is_in(TIME_UNITS, self.text(at + 1)) => Some(at + 1),
            _ => None,
        }
    }

    fn punctuation(&mut self, at: usize) -> Taken {
        match self.text(at) {
            "(" if self.joined(at).starts_with('*') => self.attributes(at),
            "(" | "," if self.is_connection(at + 1) => Ok(at + 2),
            "." => Err("part of a hierarchical name"),
            "#" => Err("a delay or a parameter"),
            "=" if self.arguments.is_some() => Ok(at),
            "=" if self.depth == 0 && is_in("wire assign localparam", self.item) => Ok(at),
            "=" => Err("an initial value or a blocking assignment"),
            "<=" if self.arguments.is_some() => Err("not allowed in a function's table"),
            "@" => Err("an event control other than always @(posedge clock)"),
            mark if is_in(PUNCTUATION, mark) => Ok(at),
            _ => Err("not an operator of Verilog-2005"),
        }
    }

    /// `.port(`
    fn is_connection(&self, at: usize) -> bool {
        self.text(at) == "."
            && self.kind(at + 1) == Some(Kind::Identifier)
            && self.text(at + 2) == "("
    }

    fn word(&mut self, at: usize) -> Taken {
        let word = self.text(at);
        if !is_keyword(word) {
            // A simulator evaluates a call again only when an argument changes.
            return match &self.arguments {
                Some(own) if !own.contains(word) => Err("not an argument of its function"),
                _ => Ok(at),
            };
        }
        match word {
            "case" => self.cases.push(false),
            "endcase" => _ = self.cases.pop(),
            "default" if self.cases.pop() == Some(true) => return Err("the second of its case"),
            "default" => self.cases.push(true),
            "begin" => self.depth += 1,
            "end" => self.depth = self.depth.saturating_sub(1),
            "function" => {
                let rest = (at..self.tokens.len()).map(|at| self.text(at));
                self.arguments = Some(rest.take_while(|&word| word != ";").collect());
            }
            "endfunction" => self.arguments = None,
            "always" if [1, 2, 3].map(|on| self.text(at + on)) != ["@", "(", "posedge"] => {
                return Err("a process that is not on a rising edge");
            }
            "always" => {
                self.item = word;
                return Ok(at + 1);
            }
            "assign" | "input" | "localparam" | "output" | "reg" | "wire" => self.item = word,
            _ if is_in(KEYWORDS, word) => {}
            _ => return Err("a keyword that the prover does not model"),
        }
        Ok(at)
    }

    /// A base and its digits. A `case` takes `x`, `z` and `?` differently in each tool.
    fn literal(&self, at: usize) -> Taken {
        let is_unsigned = self.kind(at) == Some(Kind::IntegerBase) && self.text(at).len() == 2;
        let digits = self.joined(at);
        let is_known =
            !digits.is_empty() && digits.chars().all(|c| c.is_ascii_hexdigit() || c == '_');
        if !is_unsigned || !is_known || self.runs_on(at + 1) {
            return Err("the start of a literal that is signed or has an unknown digit");
        }
        if at > 0 && self.kind(at - 1) == Some(Kind::IntegerLiteral) {
            return Ok(at + 1);
        }
        let radix = match self.text(at) {
            "'b" | "'B" => 2,
            "'o" | "'O" => 8,
            "'d" | "'D" => 10,
            _ => 16,
        };
        fits_integer(digits, radix, at + 1)
    }

    /// `(* name = value, name *)`
    fn attributes(&mut self, first: usize) -> Taken {
        let mut at = first + 2;
        while self.text(first + 1) == "*"
            && is_in(HARMLESS_ATTRIBUTES, &self.text(at).to_ascii_lowercase())
        {
            let is_value = matches!(
                self.kind(at + 2),
                Some(Kind::StringLiteral | Kind::IntegerLiteral | Kind::Identifier)
            );
            at += if self.text(at + 1) == "=" && is_value {
                3
            } else {
                1
            };
            match self.text(at) {
                "," => at += 1,
                "*" if self.joined(at) == ")" => return self.blank(first, at + 1),
                _ => break,
            }
        }
        Err("the start of an attribute that may change what a tool builds")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn portable(items: &str) -> Result<String> {
        portable_text(&format!("module m;\n{items}\nendmodule"), "m.v")
    }

    #[test]
    fn what_tools_read_differently_is_refused_at_its_line() {
        for (items, cause) in [
            ("`ifndef YOSYS", "a directive"),
            ("`timescale 1ns/1ps `define W 2", "a directive"),
            ("// Synopsys translate_off", "a comment"),
            ("/*pragma synthesis_off*/", "a comment"),
            ("case (a) // synthesis full_case", "a comment"),
            ("(* keep, parallel_case *) case (a)", "an attribute"),
            ("(* blackbox *)", "an attribute"),
            ("assign #20 a = b;", "a delay"),
            ("reg a = 1'b0;", "an initial value"),
            ("initial force a = 0;", "a keyword"),
            ("wire signed a;", "a keyword"),
            ("always @(posedge c) q = d;", "a blocking"),
            (
                "always @(posedge c) begin : b localparam N = 1;",
                "a blocking",
            ),
            ("always @(a) q <= a & b;", "not on a rising edge"),
            (
                "always @(posedge c) @(posedge c) q <= d;",
                "an event control",
            ),
            (
                "function f(input a); f = a & b; endfunction",
                "not an argument",
            ),
            ("assign node_1.ans_q = 0;", "a hierarchical name"),
            ("wire \\node_1.ans_o ;", "an escaped name"),
            ("assign a = $random;", "a system task"),
            ("case (a) 2'b1x: q <= 0;", "an unknown digit"),
            ("case (a) 2'b1?: q <= 0;", "an unknown digit"),
            ("assign a = 4'sd9;", "signed"),
            ("assign a = 1e3;", "not a whole number"),
            ("// synthesis translate off", "a comment"),
            ("// xilinx translate_off", "a comment"),
            ("case (a) /* synthesis keep full_case */", "a comment"),
            ("case (a) default: ; default: ; endcase", "the second"),
            ("function f(input a); f <= a; endfunction", "a function"),
            ("assign a = 4294967296;", "with no size"),
            ("assign a = 'h1_0000_0000;", "with no size"),
            ("assign a = 12ab;", "not a whole number"),
            ("assign a = 4'd1g;", "an unknown digit"),
            ("assign a = 4'h f;", "an unknown digit"),
            ("assign a = '1;", "an unknown digit"),
            ("wire a$b;", "a name like those of Yosys"),
            ("always @(posedge c) q += d;", "not an operator"),
            ("always @(posedge c) q++;", "not an operator"),
            ("(* keep = `K *) wire a;", "an attribute"),
            ("`timescale 1ns", "a directive"),
            ("wire a \\\n;", "not Verilog-2005"),
            ("wire a;\0 wire b;", "not Verilog-2005"),
            ("/* never closed", "not Verilog-2005"),
        ] {
            let message = portable(items).expect_err(items).to_string();
            assert!(message.starts_with("m.v:2: "), "{message}");
            assert!(message.contains(cause), "{items}: {message}");
        }
    }

    #[test]
    fn comments_attributes_and_the_time_scale_never_reach_yosys() {
        let text = portable(
            "`timescale 1 ns / 10ps\n// synthesis is slow, é\n(* MARK_DEBUG = \"true\", keep *) \
             wire a = b <= c; /* verilator lint_off WIDTH */",
        );
        let text = text.unwrap();
        let lines: Vec<&str> = text.lines().map(str::trim).collect();
        assert_eq!(
            lines,
            ["module m;", "", "", "wire a = b <= c;", "endmodule"]
        );
    }
}
