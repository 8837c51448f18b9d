//! Random concurrent assertions fail at the edges that IEEE 1800 defines, and that Verilator finds.

use crate::dice::Dice;
use crate::project::{Project, list};
use crate::support::{Toolset, succeed};
use std::collections::BTreeSet;
use std::fmt::{self, Write};

/// Edges of the stimulus. The first few are all 0, so that `$past` has nothing to guess.
const EDGES: usize = 96;
const SIGNALS: [&str; 4] = ["a", "b", "c", "d"];

type Stimulus = Vec<Vec<bool>>;
type Edges = BTreeSet<usize>;

#[derive(Clone)]
struct Condition {
    text: String,
    /// At each edge.
    values: Vec<bool>,
}

#[derive(Clone)]
enum Sequence {
    Holds(Condition),
    Repeat(Box<Self>, usize, usize),
    Delay(Option<Box<Self>>, usize, usize, Box<Self>),
    And(Box<Self>, Box<Self>),
    Or(Box<Self>, Box<Self>),
    Throughout(Condition, Box<Self>),
}

struct Property {
    /// An antecedent, and the edges from its end to the start of the claim.
    cause: Option<(Sequence, usize)>,
    negated: bool,
    claim: Sequence,
    /// It is disabled before this edge.
    start: usize,
}

impl fmt::Display for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Holds(condition) => f.write_str(&condition.text),
            Self::Repeat(inner, least, most) if least == most => write!(f, "({inner} [*{least}])"),
            Self::Repeat(inner, least, most) => write!(f, "({inner} [*{least}:{most}])"),
            Self::Delay(left, least, most, right) => {
                let left = left.as_deref().map(Self::to_string).unwrap_or_default();
                match least == most {
                    true => write!(f, "({left} ##{least} {right})"),
                    false => write!(f, "({left} ##[{least}:{most}] {right})"),
                }
            }
            Self::And(left, right) => write!(f, "({left} and {right})"),
            Self::Or(left, right) => write!(f, "({left} or {right})"),
            Self::Throughout(condition, inner) => {
                write!(f, "({} throughout {inner})", condition.text)
            }
        }
    }
}

impl Sequence {
    /// The last edges of its matches from `start`, if every condition were to hold after `now`.
    fn ends(&self, start: usize, now: usize) -> Edges {
        let holds = |condition: &Condition, edge: usize| edge > now || condition.values[edge];
        match self {
            Self::Holds(condition) => holds(condition, start)
                .then_some(start)
                .into_iter()
                .collect(),
            Self::Repeat(inner, least, most) => {
                let again = |ends: &Edges| {
                    Some(
                        ends.iter()
                            .flat_map(|end| inner.ends(end + 1, now))
                            .collect(),
                    )
                };
                let rounds = std::iter::successors(Some(inner.ends(start, now)), again);
                rounds.take(*most).skip(least - 1).flatten().collect()
            }
            Self::Delay(left, least, most, right) => {
                let firsts = left
                    .as_ref()
                    .map_or([start].into(), |left| left.ends(start, now));
                let starts: Edges = firsts
                    .iter()
                    .flat_map(|end| end + least..=end + most)
                    .collect();
                starts
                    .into_iter()
                    .flat_map(|start| right.ends(start, now))
                    .collect()
            }
            Self::And(left, right) => {
                let (left, right) = (left.ends(start, now), right.ends(start, now));
                left.iter()
                    .flat_map(|a| right.iter().map(move |b| *a.max(b)))
                    .collect()
            }
            Self::Or(left, right) => &left.ends(start, now) | &right.ends(start, now),
            Self::Throughout(condition, inner) => {
                let ends = inner.ends(start, now).into_iter();
                ends.filter(|&end| (start..=end).all(|edge| holds(condition, edge)))
                    .collect()
            }
        }
    }
}

impl Property {
    /// The edges at which some attempt is first known to fail.
    fn failures(&self) -> Edges {
        let claim_fails = |start: usize| match self.negated {
            true => self.claim.ends(start, EDGES - 1).first().copied(),
            false => {
                (start..EDGES.min(start + 40)).find(|&now| self.claim.ends(start, now).is_empty())
            }
        };
        let attempt = |start: usize| match &self.cause {
            None => claim_fails(start),
            Some((cause, gap)) => cause
                .ends(start, EDGES - 1)
                .iter()
                .filter_map(|end| claim_fails(end + gap))
                .min(),
        };
        (self.start..EDGES)
            .filter_map(attempt)
            .filter(|&edge| edge < EDGES)
            .collect()
    }

    /// A statement that is disabled from edge `end` on.
    fn statement(&self, verb: &str, end: usize, negation: &str) -> String {
        let cause = self
            .cause
            .as_ref()
            .map(|(cause, gap)| format!("{cause} {}", ["|->", "|=>"][*gap]));
        let (start, not) = (self.start, if self.negated { "not" } else { "" });
        format!(
            "{verb} property (@(posedge clk) disable iff (t < {start} || t >= {end}) {negation}({} {not} {}))",
            cause.unwrap_or_default(),
            self.claim
        )
    }
}

struct Generator {
    dice: Dice,
    stimulus: Stimulus,
}

impl Generator {
    fn new(seed: u64) -> Self {
        let mut dice = Dice::new(seed);
        let signal = |quarters| {
            (0..EDGES)
                .map(|edge| edge >= 4 && dice.below(4) < quarters)
                .collect()
        };
        let stimulus = [2, 2, 3, 3].map(signal).into();
        Self { dice, stimulus }
    }

    fn condition(&mut self) -> Condition {
        let [x, y, back] = [4, 4, 3].map(|limit| self.dice.below(limit));
        let (name, other) = (SIGNALS[x], SIGNALS[y]);
        let now = |edge: usize| self.stimulus[x][edge];
        let past = |edge: usize, back: usize| now(edge.saturating_sub(back));
        let (text, value): (String, &dyn Fn(usize) -> bool) = match self.dice.below(14) {
            0 => (format!("!{name}"), &|edge| !now(edge)),
            1 => (format!("({name} && {other})"), &|edge| {
                now(edge) && self.stimulus[y][edge]
            }),
            2 | 3 => (format!("({name} | !{other})"), &|edge| {
                now(edge) || !self.stimulus[y][edge]
            }),
            4 => (format!("$rose({name})"), &|edge| {
                now(edge) && !past(edge, 1)
            }),
            5 => (format!("$fell({name})"), &|edge| {
                !now(edge) && past(edge, 1)
            }),
            6 => (format!("$stable({name})"), &|edge| {
                now(edge) == past(edge, 1)
            }),
            7 => (format!("$changed({name})"), &|edge| {
                now(edge) != past(edge, 1)
            }),
            8 => (format!("$past({name}, {})", back + 1), &|edge| {
                past(edge, back + 1)
            }),
            _ => (name.to_owned(), &now),
        };
        Condition {
            text,
            values: (0..EDGES).map(value).collect(),
        }
    }

    fn boolean(&mut self) -> Box<Sequence> {
        Sequence::Holds(self.condition()).into()
    }

    /// Any operator inside any other.
    fn nested(&mut self, depth: usize) -> Box<Sequence> {
        let [form, least, more] =
            [if depth == 0 { 1 } else { 9 }, 3, 3].map(|limit| self.dice.below(limit));
        let depth = depth.saturating_sub(1);
        Box::new(match form {
            0 | 1 => Sequence::Holds(self.condition()),
            2 => Sequence::Repeat(self.nested(depth), 1 + least / 2, 1 + least / 2 + more / 2),
            3 => Sequence::Delay(None, least, least + more, self.nested(depth)),
            4 => Sequence::And(self.nested(depth), self.nested(depth)),
            5 => Sequence::Or(self.nested(depth), self.nested(depth)),
            6 => Sequence::Throughout(self.condition(), self.nested(depth)),
            _ => Sequence::Delay(
                Some(self.nested(depth)),
                least,
                least + more,
                self.nested(depth),
            ),
        })
    }

    /// Booleans, some of them repeated or joined by `and`, a fixed number of edges apart.
    fn chain(&mut self) -> Box<Sequence> {
        let link = |generator: &mut Self| match generator.dice.below(6) {
            0 => Sequence::Repeat(generator.boolean(), 2, 2).into(),
            1 => Sequence::And(generator.boolean(), generator.boolean()).into(),
            _ => generator.boolean(),
        };
        let first = link(self);
        (0..self.dice.below(3)).fold(first, |left, _| {
            let gap = self.dice.below(3);
            Sequence::Delay(Some(left), gap, gap, link(self)).into()
        })
    }

    /// Each operator in the places where Verilator 5.052 keeps to the standard.
    fn plain_property(&mut self) -> Property {
        let [form, least, more, gap] = [8, 3, 3, 2].map(|limit| self.dice.below(limit));
        let pair = |generator: &mut Self| -> Box<Sequence> {
            Sequence::Delay(Some(generator.boolean()), 1, 1, generator.boolean()).into()
        };
        let (cause, claim) = (*self.chain(), *self.chain());
        let (cause, negated, claim) = match form {
            0 => (
                cause,
                false,
                Sequence::Repeat(self.boolean(), 1 + least, 1 + least + more),
            ),
            1 => {
                let first = (gap == 0).then(|| self.boolean());
                let claim = Sequence::Delay(first, least, least + more + 1, self.boolean());
                return self.property(cause, claim);
            }
            2 => (
                cause,
                false,
                Sequence::Throughout(self.condition(), pair(self)),
            ),
            3 => (Sequence::Or(pair(self), pair(self)), false, claim),
            4 => (cause, true, Sequence::Or(pair(self), pair(self))),
            _ => {
                let mut property = self.property(cause, claim);
                if property.negated {
                    property.claim = *pair(self);
                }
                return property;
            }
        };
        Property {
            cause: Some((cause, gap)),
            negated,
            claim,
            start: 8 + least,
        }
    }

    fn property(&mut self, cause: Sequence, claim: Sequence) -> Property {
        let [form, gap, start] = [8, 2, 16].map(|limit| self.dice.below(limit));
        Property {
            cause: (form >= 2).then_some((cause, gap)),
            negated: form == 1 || form == 2,
            claim,
            start: 8 + start,
        }
    }

    /// Signals change on the falling edge, when `t` counts it.
    fn design(&self, items: &str) -> String {
        let mut text = "module top(input clk);\nreg [7:0] t = 0; always @(negedge clk) if (t < 255) t <= t + 1;\n".to_owned();
        for (name, values) in SIGNALS.iter().zip(&self.stimulus) {
            let bits: String = values
                .iter()
                .rev()
                .map(|&value| if value { '1' } else { '0' })
                .collect();
            writeln!(
                text,
                "wire [255:0] {name}s = 256'b{bits}; wire {name} = {name}s[t];"
            )
            .unwrap();
        }
        text + items + "endmodule\n"
    }

    /// Each property must hold until its first failing edge, fail there, and fail at as many edges.
    #[track_caller]
    fn compare(&self, properties: &[Property], failures: &[Edges], front_end: &str) {
        let mut items = String::new();
        for (property, edges) in properties.iter().zip(failures) {
            let first = edges.first().copied().unwrap_or(EDGES);
            for (verb, end, negation) in [
                ("assert", first, ""),
                ("assert", EDGES.min(first + 1), ""),
                ("cover", EDGES, "not "),
            ] {
                items += &(property.statement(verb, end, negation) + ";\n");
            }
        }
        let project = Project::new(Toolset::New);
        project.write("design.sv", self.design(&items));
        let report = project.report(&format!(
            "design.sv --trials 1 --cycles {} --front-end {front_end}",
            EDGES + 4
        ));
        let (assertions, covers) = (list(&report["assertions"]), list(&report["covers"]));
        assert_eq!(
            assertions.len(),
            2 * properties.len(),
            "{:#}",
            report["checks"]
        );
        let mut wrong = Vec::new();
        for (index, (property, edges)) in properties.iter().zip(failures).enumerate() {
            let found = [
                &assertions[2 * index]["trials"],
                &assertions[2 * index + 1]["trials"],
                &covers[index]["hits"],
            ];
            if found != [0, usize::from(!edges.is_empty()), edges.len()] {
                wrong.push(format!(
                    "{}: {found:?} against {edges:?}",
                    property.statement("", EDGES, "")
                ));
            }
        }
        assert!(wrong.is_empty(), "{}", wrong.join("\n"));
        assert!(2 * failures.iter().filter(|edges| !edges.is_empty()).count() > failures.len());
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn nested_properties_fail_at_the_edges_that_the_standard_defines() {
    for seed in Dice::seeds(2) {
        let mut generator = Generator::new(seed);
        let property = |_| {
            let (cause, claim) = (generator.nested(1), generator.nested(2));
            generator.property(*cause, *claim)
        };
        let properties: Vec<Property> = (0..25).map(property).collect();
        let failures: Vec<Edges> = properties.iter().map(Property::failures).collect();
        generator.compare(
            &properties,
            &failures,
            ["slang", "verilog"][seed as usize % 2],
        );
    }
}

/// Verilator 5.052 departs from the standard on `and` between sequences, on `or` in a claim, on
/// `throughout` outside a consequent, on a range that more follows, on `not` of three steps, and on
/// `||` at the start of a sequence. For one, it passes `b and (c ##2 a)` at an edge where `c` is false.
/// Those are left to the test above.
#[test]
#[ignore = "needs tools; run scripts/test"]
fn plain_properties_fail_at_the_edges_that_verilator_finds() {
    // `ANYCLOCK_SOAK=10` tries 200.
    for seed in Dice::seeds(1) {
        let mut generator = Generator::new(seed);
        let properties: Vec<Property> = (0..20).map(|_| generator.plain_property()).collect();
        let reporting = properties.iter().enumerate().map(|(index, property)| {
            format!(
                "{} else $display(\"fails {index} %0d\", t);\n",
                property.statement("assert", EDGES, "")
            )
        });
        let bench = format!(
            "module bench; reg clk = 0; always #5 clk = !clk; top dut(clk); initial #{} $finish; endmodule\n",
            10 * EDGES + 20
        );
        let project = Project::new(Toolset::New);
        project.write(
            "bench.sv",
            generator.design(&reporting.collect::<String>()) + &bench,
        );
        let options = "--binary --assert -Wno-fatal -Wno-lint --top-module bench --output-split 0 -MAKEFLAGS OPT_FAST=-O0 bench.sv";
        succeed(
            project
                .tool(Toolset::New, "verilator")
                .args(options.split(' ')),
        );
        let log = succeed(&mut std::process::Command::new(
            project.path("obj_dir/Vbench"),
        ));
        let mut failures = vec![Edges::new(); properties.len()];
        for (index, edge) in log
            .lines()
            .filter_map(|line| line.strip_prefix("fails ")?.split_once(' '))
        {
            // Verilator may still report an attempt at the first edge at which it is disabled.
            let edge = Some(edge.parse::<usize>().unwrap()).filter(|&edge| edge != EDGES);
            failures[index.parse::<usize>().unwrap()].extend(edge);
        }
        generator.compare(
            &properties,
            &failures,
            ["slang", "verilog"][seed as usize % 2],
        );
    }
}
