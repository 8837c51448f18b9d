//! Edits a copy of a source file into what every Yosys reads, keeping each line where it was.
//!
//! Yosys cannot parse the `else` of an assertion, and rejects most system tasks on a clock edge.

use std::ops::Range;

/// Tasks that only print or record.
const SILENT: &str = "display displayb displayh displayo write writeb writeh writeo strobe monitor \
                      fdisplay fwrite fflush fclose info warning dumpfile dumpvars dumpon dumpoff timeformat";

/// A source file's text, ready for Yosys.
pub(super) struct Rewritten {
    pub text: String,
    /// The lines on which an assertion, assumption or cover starts.
    pub statement_lines: Vec<u32>,
    pub modules: Vec<String>,
    pub words: rustc_hash::FxHashSet<String>,
}

/// `include` gives the file to read in place of an included one, if it can be found.
pub(super) fn rewrite(source: &str, mut include: impl FnMut(&str) -> Option<String>) -> Rewritten {
    let tokens = Tokens::new(source);
    let mut result = Rewritten {
        text: String::new(),
        statement_lines: Vec::new(),
        modules: Vec::new(),
        words: (0..tokens.spans.len())
            .map(|at| tokens.text(at).to_owned())
            .collect(),
    };
    let mut edits: Vec<(Range<usize>, String)> = Vec::new();
    let (mut at, mut line, mut counted) = (0, 1, 0);
    while at < tokens.spans.len() {
        let word = tokens.text(at);
        let task = word.strip_prefix('$').zip(tokens.call_end(at));
        // The tokens to replace, and with what.
        let edit = match (word, task) {
            ("`include", _) => {
                let name = tokens
                    .text(at + 1)
                    .strip_prefix('"')
                    .and_then(|name| name.strip_suffix('"'));
                name.and_then(&mut include)
                    .map(|copy| (at + 1..at + 2, format!("\"{copy}\"")))
            }
            ("module" | "macromodule", _) => {
                result
                    .modules
                    .push(tokens.text(at + 1).trim_start_matches('\\').to_owned());
                None
            }
            ("assert" | "assume" | "cover", _) => {
                tokens.action(at).map(|action| (action, ";".to_owned()))
            }
            (_, Some(("error" | "fatal", end))) => {
                Some((at..end, "assert property (0);".to_owned()))
            }
            (_, Some(("finish" | "stop", end))) => {
                Some((at..end, "assume property (0);".to_owned()))
            }
            (_, Some((task, end))) if SILENT.split(' ').any(|silent| silent == task) => {
                Some((at..end, "begin end".to_owned()))
            }
            _ => None,
        };
        line += source[counted..tokens.spans[at].start]
            .matches('\n')
            .count() as u32;
        counted = tokens.spans[at].start;
        if matches!(
            word,
            "assert" | "assume" | "cover" | "$error" | "$fatal" | "$finish" | "$stop"
        ) {
            result.statement_lines.push(line);
        }
        at = edit.as_ref().map_or(at + 1, |(replaced, _)| replaced.end);
        edits.extend(edit.map(|(replaced, text)| {
            (
                tokens.spans[replaced.start].start..tokens.spans[replaced.end - 1].end,
                text,
            )
        }));
    }
    let mut copied = 0;
    for (replaced, text) in edits {
        result.text.extend([&source[copied..replaced.start], &text]);
        let lines = source[replaced.clone()]
            .split_inclusive('\n')
            .filter(|line| line.ends_with('\n'));
        result.text.extend(lines.map(|line| {
            if line.ends_with("\\\n") {
                " \\\n"
            } else {
                "\n"
            }
        }));
        copied = replaced.end;
    }
    result.text.push_str(&source[copied..]);
    result
}

/// The words, strings and single marks of a text, without its comments.
struct Tokens<'s> {
    source: &'s str,
    spans: Vec<Range<usize>>,
}

impl<'s> Tokens<'s> {
    fn new(source: &'s str) -> Self {
        let in_word = |letter: char| letter.is_alphanumeric() || "_$`".contains(letter);
        let (mut spans, mut start) = (Vec::new(), 0);
        while let Some(first) = source[start..].chars().next() {
            let rest = &source[start..];
            let (length, kept) = match first {
                '/' if rest.starts_with("//") => (rest.find('\n'), false),
                '/' if rest.starts_with("/*") => (rest[2..].find("*/").map(|end| end + 4), false),
                '"' => (string_length(rest), true),
                // A backslash starts an escaped name, or continues a macro on the next line.
                '\\' => (rest.find(char::is_whitespace), !rest.starts_with("\\\n")),
                _ if in_word(first) => (rest.find(|letter| !in_word(letter)), true),
                _ => (Some(first.len_utf8()), !first.is_whitespace()),
            };
            let end = start + length.unwrap_or(rest.len());
            spans.extend(kept.then_some(start..end));
            start = end;
        }
        Self { source, spans }
    }

    /// Empty past the end.
    fn text(&self, at: usize) -> &'s str {
        self.spans
            .get(at)
            .map_or("", |span| &self.source[span.clone()])
    }

    /// The token after the `close` that matches the `open` at `at`.
    fn after_group(&self, at: usize, open: &str, close: &str) -> Option<usize> {
        let mut depth = 0;
        let closes = |&at: &usize| {
            depth += i32::from(self.text(at) == open) - i32::from(self.text(at) == close);
            depth == 0
        };
        (self.text(at) == open)
            .then(|| (at..self.spans.len()).find(closes))
            .flatten()
            .map(|at| at + 1)
    }

    /// The token after the statement `$task;` or `$task(...);` that starts at `at`.
    fn call_end(&self, at: usize) -> Option<usize> {
        if !self.text(at).starts_with('$') {
            return None;
        }
        let end = self.after_group(at + 1, "(", ")").unwrap_or(at + 1);
        (self.text(end) == ";").then_some(end + 1)
    }

    /// The tokens of what an assertion does when it passes or fails, if that is only to call tasks.
    fn action(&self, keyword: usize) -> Option<Range<usize>> {
        let condition =
            keyword + 1 + usize::from(matches!(self.text(keyword + 1), "property" | "final"));
        let start = self.after_group(condition, "(", ")")?;
        let calls = |mut at: usize| {
            if self.text(at) != "begin" {
                return self.call_end(at);
            }
            at += 1;
            while let Some(next) = self.call_end(at) {
                at = next;
            }
            (self.text(at) == "end").then_some(at + 1)
        };
        let passed = calls(start).unwrap_or(start);
        let end = if self.text(passed) == "else" {
            calls(passed + 1)?
        } else {
            passed
        };
        (end > start).then_some(start..end)
    }
}

/// A string ends at its closing quote, or unclosed at the end of its line.
fn string_length(text: &str) -> Option<usize> {
    let mut escaped = true;
    let end = text.find(|letter| {
        let ends = !escaped && matches!(letter, '"' | '\n');
        escaped = !escaped && letter == '\\';
        ends
    });
    end.map(|end| end + 1)
}

#[cfg(test)]
mod tests {
    use super::rewrite;

    #[test]
    fn edits_keep_every_line_in_place_and_spare_comments_and_strings() {
        let source = "assert (a) else $error(\"a; )\",\n a);\n// $finish;\nx = \"$stop;\";\nif (b) $fatal; else $display(\"\\\"\");\n";
        let rewritten = rewrite(source, |_| None);
        let expected = "assert (a) ;\n\n// $finish;\nx = \"$stop;\";\nif (b) assert property (0); else begin end\n";
        assert_eq!(rewritten.text, expected);
        assert_eq!(rewritten.statement_lines, [1, 5]);
    }

    #[test]
    fn an_else_that_changes_state_is_left_for_yosys_to_refuse() {
        let source = "assert (a) else errors <= errors + 1;";
        assert_eq!(rewrite(source, |_| None).text, source);
    }
}
