//! Sets the circuits for one job side by side: estimated at once, and measured by real tools.

mod candidates;
mod flow;
mod frame;
mod operator;

pub use flow::Flow;

use crate::base::error::{Result, refuse};
use crate::circuits::datapath::Target;
use crate::circuits::reduce::problem::Problem;
use crate::circuits::{Circuit, CircuitOptions, Kind};
use candidates::{Contender, FOR_MOD};
use serde::Serialize;
use std::fmt;

/// Raised only if a field changes its meaning.
const FORMAT_VERSION: u32 = 1;
/// The top module of every candidate.
const TOP: &str = "candidate";

/// Several circuits for one request. `Display` gives a table of the estimates.
#[derive(Debug, Clone, Serialize)]
pub struct Comparison {
    version: u32,
    summary: String,
    target: Target,
    /// Whether synthesis may use multiplier blocks.
    #[serde(skip)]
    dsps: bool,
    /// The versions of the tools that measured.
    tools: Vec<String>,
    candidates: Vec<Contender>,
}

impl Comparison {
    /// The name of each candidate for `mod`. Any other circuit goes by its own name, beside `fold`,
    /// `mod` and `operator`.
    pub const NAMES: &'static [&'static str] = &{
        let mut names = [""; FOR_MOD.len()];
        let mut index = 0;
        while index < names.len() {
            names[index] = FOR_MOD[index].0;
            index += 1;
        }
        names
    };

    /// Designs and estimates the candidates in `only`, or all if it is empty. One that does not
    /// apply, such as a period longer than the input, is left out.
    ///
    /// # Errors
    /// If the options are not valid, or a name is unknown.
    pub fn new(options: &CircuitOptions, only: &[&str]) -> Result<Self> {
        Self::new_showing(options, only, |_| {})
    }

    /// Like [`new`](Self::new), and gives `show` each piece of the table as soon as it is known.
    ///
    /// # Errors
    /// As `new`.
    pub fn new_showing(
        options: &CircuitOptions,
        only: &[&str],
        mut show: impl FnMut(&str),
    ) -> Result<Self> {
        let names: Vec<String> = match options.kind {
            Kind::Mod => Self::NAMES.iter().map(|&name| name.into()).collect(),
            kind => candidates::names_beside(kind).into(),
        };
        if let Some(name) = only
            .iter()
            .find(|name| !names.iter().any(|known| known == *name))
        {
            refuse!(
                "{name:?} is not a candidate; use one of {}",
                names.join(", ")
            );
        }
        let wanted = |name: &str| only.is_empty() || only.contains(&name);
        let mut found = Vec::new();
        let mut list = |summary: String, fill: &dyn Fn(candidates::ContenderSink) -> Result<()>| {
            show(&estimates_heading(&summary, options.reduce.target));
            fill(&mut |candidate| {
                show(&estimate_row(&candidate));
                found.push(candidate);
            })
            .map(|()| summary)
        };
        let summary = if options.kind == Kind::Mod {
            options.validate()?;
            let problem = Problem::new(options)?;
            list(problem.summary(), &|sink| {
                candidates::for_mod(options, &problem, &wanted, sink)
            })?
        } else {
            let circuit = Circuit::build(options)?;
            list(circuit.summary.clone(), &|sink| {
                candidates::for_circuit(options, circuit.clone(), &wanted, sink)
            })?
        };
        Ok(Self {
            version: FORMAT_VERSION,
            summary,
            target: options.reduce.target,
            dsps: options.reduce.dsp.is_some(),
            tools: Vec::new(),
            candidates: found,
        })
    }

    /// Runs each candidate through `flow`, after telling `starting` its name. A candidate that a
    /// tool cannot finish gets a remark in place of the missing figures.
    ///
    /// # Errors
    /// If a tool cannot be run at all.
    pub fn measure(&mut self, flow: &Flow, starting: impl FnMut(&str)) -> Result<()> {
        self.measure_showing(flow, starting, |_| {})
    }

    /// Like [`measure`](Self::measure), and gives `show` each piece of the table as soon as it is known.
    ///
    /// # Errors
    /// As `measure`.
    pub fn measure_showing(
        &mut self,
        flow: &Flow,
        mut starting: impl FnMut(&str),
        mut show: impl FnMut(&str),
    ) -> Result<()> {
        self.tools = flow.versions(self.target)?;
        show(&self.measurements_heading());
        for candidate in &mut self.candidates {
            starting(&candidate.name);
            candidate.measured = Some(flow.measure(
                &candidate.verilog,
                &candidate.pins,
                (self.target, self.dsps),
            )?);
            show(&measurement_row(candidate));
        }
        Ok(())
    }

    /// A table of what [`measure`](Self::measure) found.
    pub fn measurements(&self) -> String {
        let rows = self.candidates.iter().map(measurement_row);
        self.measurements_heading() + &rows.collect::<String>()
    }

    fn measurements_heading(&self) -> String {
        let area = if self.target == Target::Asic {
            "gates"
        } else {
            "LUTs"
        };
        let mut headings = vec![area, "carries", "flops", "packed", "depth", "MHz"];
        headings.extend(self.dsps.then_some("DSPs"));
        format!(
            "Measured by {}:\n{}",
            self.tools.join(" and "),
            row("", &headings, "")
        )
    }

    /// Everything as one JSON object.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a comparison is plain data")
    }
}

/// The columns have fixed widths, since each row is printed before the next is known.
fn row(name: &str, figures: &[impl fmt::Display], remark: &str) -> String {
    let figures: String = figures
        .iter()
        .map(|figure| format!("{figure:>8}"))
        .collect();
    format!("  {name:9}{figures}  {remark}")
        .trim_end()
        .to_owned()
        + "\n"
}

fn shown(figure: Option<impl fmt::Display>, decimals: usize) -> String {
    figure.map_or("-".to_owned(), |figure| format!("{figure:.decimals$}"))
}

fn estimates_heading(summary: &str, target: Target) -> String {
    let (area, unit) = match target {
        Target::Asic => ("area", ", with area in full adders"),
        _ => ("LUTs", ""),
    };
    format!(
        "{summary}\nEstimated for {target}{unit}:\n{}",
        row("", &[area, "MHz"], "")
    )
}

fn estimate_row(candidate: &Contender) -> String {
    let figures = [
        candidate.estimated_area.to_string(),
        shown(candidate.estimated_mhz, 0),
    ];
    row(&candidate.name, &figures, candidate.description)
}

/// Nothing for a candidate that was not measured.
fn measurement_row(candidate: &Contender) -> String {
    let Some(got) = &candidate.measured else {
        return String::new();
    };
    let counts = [got.area, got.carries, got.flops, got.packed, got.depth];
    let figures = counts
        .map(|count| shown(count, 0))
        .into_iter()
        .chain([shown(got.mhz, 1)])
        .chain(got.dsps.map(|dsps| dsps.to_string()));
    row(
        &candidate.name,
        &figures.collect::<Vec<_>>(),
        got.remark.as_deref().unwrap_or_default(),
    )
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&estimates_heading(&self.summary, self.target))?;
        let mut rows = self.candidates.iter().map(estimate_row);
        rows.try_for_each(|row| f.write_str(&row))
    }
}
