//! Brings out the checks in VHDL that a simulator runs and that GHDL's synthesis would drop.

/// A source, and where its checks are.
pub(super) struct VhdlChecks<'t> {
    text: &'t str,
    /// The offsets of the `report` statements that fail.
    reports: Vec<usize>,
    /// The offsets of the comments such as `-- pragma translate_off`, and of their partners.
    fences: Vec<usize>,
    /// The lines of the checks between those.
    pub fenced: Vec<u32>,
    /// The lines of the checks in functions and procedures.
    pub in_subprograms: Vec<u32>,
    /// Some comment starts with `psl`.
    pub has_psl_comments: bool,
}

impl<'t> VhdlChecks<'t> {
    pub fn new(text: &'t str) -> Self {
        let mut checks = Self {
            text,
            reports: Vec::new(),
            fences: Vec::new(),
            fenced: Vec::new(),
            in_subprograms: Vec::new(),
            has_psl_comments: false,
        };
        let lower = text.to_ascii_lowercase();
        let (comments, code): (Vec<_>, Vec<_>) =
            tokens(&lower).partition(|token| token.1.starts_with("--"));
        let mut switches = vec![(0, false)];
        for (at, comment) in comments {
            let mut words = comment[2..].split_whitespace();
            match (words.next(), words.next()) {
                (Some("psl"), _) => checks.has_psl_comments = true,
                (
                    Some("pragma" | "synthesis" | "synopsys"),
                    Some(
                        word
                        @ ("translate_off" | "translate_on" | "synthesis_off" | "synthesis_on"),
                    ),
                ) => {
                    checks.fences.push(at);
                    switches.push((at, word.ends_with("off")));
                }
                _ => {}
            }
        }
        let mut subprograms = 0usize;
        for (index, &(at, word)) in code.iter().enumerate().skip(1) {
            let statement = code[index..]
                .iter()
                .map(|token| token.1)
                .take_while(|&word| word != ";");
            let starts = matches!(
                code[index - 1].1,
                ";" | ":" | ">" | "begin" | "then" | "else" | "loop"
            );
            let severity = || {
                statement
                    .clone()
                    .skip_while(|&word| word != "severity")
                    .nth(1)
            };
            let fails = word == "report"
                && starts
                && !matches!(severity(), None | Some("note" | "warning"));
            checks.reports.extend(fails.then_some(at));
            match word {
                "function" | "procedure"
                    if code[index - 1].1 != "end" && has_body(&code[index..]) =>
                {
                    subprograms += 1
                }
                "end"
                    if !matches!(
                        statement.clone().nth(1),
                        Some("if" | "case" | "loop" | "record" | "units")
                    ) =>
                {
                    subprograms = subprograms.saturating_sub(1)
                }
                _ if fails || word == "assert" => {
                    let line = 1 + text[..at].matches('\n').count() as u32;
                    let switch = switches.iter().rfind(|switch| switch.0 <= at);
                    checks
                        .fenced
                        .extend(switch.is_some_and(|switch| switch.1).then_some(line));
                    checks
                        .in_subprograms
                        .extend((subprograms > 0).then_some(line));
                }
                _ => {}
            }
        }
        checks
    }

    /// The source with each failing `report` as an assertion. With `open_fences`, a source that has
    /// a check behind a fence has none left.
    pub fn exposed(&self, open_fences: bool) -> String {
        let fences = self
            .fences
            .iter()
            .filter(|_| open_fences && !self.fenced.is_empty());
        let reports = self.reports.iter().map(|&at| (at, "assert false "));
        let mut insertions = Vec::from_iter(fences.map(|&at| (at, "-- was ")).chain(reports));
        insertions.sort_unstable();
        let mut text = self.text.to_owned();
        for (at, insertion) in insertions.into_iter().rev() {
            text.insert_str(at, insertion);
        }
        text
    }
}

/// Whether the subprogram that these tokens start is defined here, and not only declared.
fn has_body(code: &[(usize, &str)]) -> bool {
    let mut depth = 0;
    for pair in code.windows(2) {
        match pair[0].1 {
            "(" => depth += 1,
            ")" => depth -= 1,
            ";" if depth == 0 => break,
            "is" if depth == 0 => return pair[1].1 != "new",
            _ => {}
        }
    }
    false
}

/// Words, comments, strings and single marks, each with its offset.
fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let rest = text[at..].trim_start();
        let start = text.len() - rest.len();
        let through = |from: usize, end: &str| {
            rest[from..]
                .find(end)
                .map_or(rest.len(), |found| from + found + end.len())
        };
        let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
        let length = match rest.as_bytes() {
            [b'-', b'-', ..] => through(2, "\n"),
            [b'/', b'*', ..] => through(2, "*/"),
            [b'"', ..] => through(1, "\""),
            [b'\'', _, b'\'', ..] => 3,
            _ => (rest.find(|letter| !is_word(letter)).unwrap_or(rest.len()))
                .max(rest.chars().next()?.len_utf8()),
        };
        at = start + length;
        Some((start, &rest[..length]))
    })
}

#[cfg(test)]
mod tests {
    use super::VhdlChecks;

    #[test]
    fn a_failing_report_becomes_an_assertion_and_a_fenced_check_is_found() {
        let checks = VhdlChecks::new(
            "if c = '\"' then REPORT \"a;b\" severity failure; end if; -- ; report x severity error;\n\
             report \"n\"; assert a report \"m\" severity error;\n\
             -- pragma translate_off\nassert b;\n-- pragma translate_on\nassert c;",
        );
        assert_eq!(checks.fenced, [4]);
        assert_eq!(checks.exposed(false).matches("assert false").count(), 1);
        assert!(checks.exposed(true).contains("then assert false REPORT"));
        assert_eq!(checks.exposed(true).matches("-- was -- pragma").count(), 2);
    }

    #[test]
    fn a_check_in_a_subprogram_is_told_from_one_after_it() {
        let checks = VhdlChecks::new(
            "package p is procedure check(a: bit; b: bit); end;\nassert a;\n\
             procedure check(a: bit; b: bit) is begin if a then end if;\nassert a;\nend procedure;\nassert b;",
        );
        assert_eq!(checks.in_subprograms, [4]);
    }
}
