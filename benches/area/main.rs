//! Area and speed of `mod` beside its rivals, by Yosys 0.69 and nextpnr-ice40, as Markdown tables.
//!
//! `cargo bench --bench area -- [area] [general] [speed] [lut6] [search]` runs the parts named, or
//! all. It exits with 1 if a figure misses its bar.

#[path = "../../tests/support/mod.rs"]
mod support;

use anyclock::{BigUint, Circuit, CircuitOptions, Goal, Kind};
use cpu_time::ProcessTime;
use serde_json::Value;
use std::process::ExitCode;
use support::{Toolset, anyclock, json};

/// Width, modulus, and the LUTs and packed cells of the best earlier design: the smallest of `%`,
/// a subtract chain, the paper's tree and a plain search of folds and tables.
const AREA_BARS: [(usize, &str, f64, f64); 9] = [
    (32, "3", 30.0, 31.0),
    (32, "10", 37.0, 43.0),
    (64, "7", 74.0, 81.0),
    (64, "97", 166.0, 178.0),
    (24, "3329", 98.0, 108.0),
    (64, "3329", 338.0, 358.0),
    (46, "8380417", 212.0, 231.0),
    (256, "7", 284.0, 300.0),
    (256, "97", 354.0, 370.0),
];
const MEAN_BAR: f64 = 0.90;

/// Width, modulus, latency, and the best earlier MHz.
const SPEED_BARS: [(usize, &str, usize, f64); 7] = [
    (32, "3", 0, 212.6),
    (24, "3329", 0, 67.3),
    (46, "8380417", 0, 47.2),
    (64, "97", 0, 44.0),
    (24, "3329", 8, 195.7),
    (46, "8380417", 10, 147.3),
    (64, "97", 12, 125.6),
];

/// Cases with no bar of their own, to show that the search is general.
const OTHER_CASES: [(usize, &str); 8] = [
    (16, "13"),
    (40, "1000"),
    (28, "12289"),
    (48, "251"),
    (32, "65521"),
    (64, "1000000007"),
    (128, "11"),
    (128, "2^64-2^32+1"),
];

/// What `anyclock compare` measures of each candidate.
fn measured(width: usize, modulus: &str, flags: &str) -> Vec<(String, Value)> {
    let arguments = format!("compare --width {width} --modulus {modulus} {flags}");
    let mut command = anyclock(&std::env::temp_dir(), &arguments);
    let (_, report) = json(command.env("PATH", Toolset::New.path()));
    let candidates = report["candidates"].as_array().expect("a list").iter();
    let named = |row: &Value| {
        (
            row["name"].as_str().unwrap().to_owned(),
            row["measured"].clone(),
        )
    };
    candidates.map(named).collect()
}

/// LUTs, or carry cells if there are more of those; infinite if the tools gave up.
fn size(measurement: &Value) -> f64 {
    let figure = |name| measurement[name].as_f64().unwrap_or(f64::INFINITY);
    figure("area").max(figure("carries"))
}

fn heading(columns: &[&str]) {
    println!(
        "\n| {} |\n|{}",
        columns.join(" | "),
        "---|".repeat(columns.len())
    );
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

fn area() -> bool {
    heading(&[
        "Width, modulus",
        "`x % m`",
        "Best earlier",
        "`mod`",
        "Ratio",
    ]);
    let (mut met, mut ratios) = (true, Vec::new());
    for (width, modulus, luts, cells) in AREA_BARS {
        // Yosys does not finish a 256-bit `%` in minutes.
        let only = if width < 256 { "mod,operator" } else { "mod" };
        let rows = measured(width, modulus, &format!("--no-route --only {only}"));
        let both = |row: &(String, Value)| format!("{} ({})", size(&row.1), row.1["packed"]);
        let (ratio, plain) = (
            size(&rows[0].1) / luts,
            rows.get(1).map(both).unwrap_or_default(),
        );
        println!(
            "| {width}, {modulus} | {plain} | {luts} ({cells}) | {} | {ratio:.2} |",
            both(&rows[0])
        );
        met &= ratio <= 1.0
            && rows[0].1["packed"]
                .as_f64()
                .is_some_and(|packed| packed <= cells);
        ratios.push(ratio);
    }
    println!("\nGeometric mean: {:.3}", geometric_mean(&ratios));
    met && geometric_mean(&ratios) <= MEAN_BAR
}

fn general() -> bool {
    heading(&["Width, modulus", "Best rival", "`mod`", "Ratio"]);
    let mut ratios = Vec::new();
    for (width, modulus) in OTHER_CASES {
        let rows = measured(
            width,
            modulus,
            "--no-route --only mod,periods,tables,tree,division",
        );
        let (name, rival) = rows[1..]
            .iter()
            .min_by(|a, b| size(&a.1).total_cmp(&size(&b.1)))
            .unwrap();
        let (own, rival) = (size(&rows[0].1), size(rival));
        println!(
            "| {width}, {modulus} | {rival} ({name}) | {own} | {:.2} |",
            own / rival
        );
        ratios.push(own / rival);
    }
    println!("\nGeometric mean: {:.3}", geometric_mean(&ratios));
    geometric_mean(&ratios) <= MEAN_BAR
}

fn speed() -> bool {
    heading(&[
        "Width, modulus",
        "Latency",
        "`x % m`",
        "Best earlier",
        "`mod`",
        "LUTs",
        "Flops",
    ]);
    let mut met = true;
    for (width, modulus, latency, bar) in SPEED_BARS {
        let only = if latency == 0 { "mod,operator" } else { "mod" };
        let rows = measured(
            width,
            modulus,
            &format!("--goal speed --latency {latency} --only {only}"),
        );
        // The bars are given to one decimal.
        let mhz =
            |row: &(String, Value)| (row.1["mhz"].as_f64().unwrap_or(0.0) * 10.0).round() / 10.0;
        let plain = rows
            .get(1)
            .map(|row| format!("{:.1}", mhz(row)))
            .unwrap_or_default();
        let (own, luts, flops) = (mhz(&rows[0]), &rows[0].1["area"], &rows[0].1["flops"]);
        println!(
            "| {width}, {modulus} | {latency} | {plain} | {bar:.1} | {own:.1} | {luts} | {flops} |"
        );
        met &= own >= bar;
    }
    met
}

fn lut6() -> bool {
    heading(&["24 bits modulo 3329", "`x % m`", "LUTs", "CARRY4"]);
    for flags in [
        "--goal area",
        "--goal area --below 11082241",
        "--goal speed --below 11082241",
    ] {
        let rows = measured(
            24,
            "3329",
            &format!("--target lut6 --only mod,operator {flags}"),
        );
        let (own, plain) = (&rows[0].1, &rows[1].1);
        println!(
            "| `{flags}` | {} | {} | {} |",
            plain["area"], own["area"], own["carries"]
        );
    }
    true
}

fn search() -> bool {
    heading(&[
        "Width",
        "Slowest of 18 requests, CPU seconds",
        "Same bytes twice",
    ]);
    let mut met = true;
    for (width, bar) in [(256usize, 2.0), (4096, 30.0)] {
        let dense = |bits: usize| BigUint::from(3u8).pow(bits as u32 * 63 / 100) + 2u8;
        let moduli = [7u32, 97, 3329, 1_000_000_007].map(BigUint::from);
        let (mut slowest, mut same) = (0f64, true);
        for modulus in moduli.into_iter().chain([dense(64), dense(width / 2)]) {
            for (goal, latency) in [(Goal::Area, 0), (Goal::Speed, 0), (Goal::Speed, 24)] {
                let mut options = CircuitOptions::new(Kind::Mod, width).modulo(modulus.clone());
                (options.reduce.goal, options.reduce.latency) = (goal, latency);
                let start = ProcessTime::now();
                let circuit = Circuit::build(&options).expect("within the limits");
                slowest = slowest.max(start.elapsed().as_secs_f64());
                same &= circuit.verilog() == Circuit::build(&options).unwrap().verilog();
            }
        }
        println!(
            "| {width} | {slowest:.2} | {} |",
            if same { "yes" } else { "no" }
        );
        met &= same && slowest < bar;
    }
    met
}

fn main() -> ExitCode {
    let wanted: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let parts = [
        ("area", area as fn() -> bool),
        ("general", general),
        ("speed", speed),
        ("lut6", lut6),
        ("search", search),
    ];
    let mut status = ExitCode::SUCCESS;
    for (name, part) in parts {
        if (wanted.is_empty() || wanted.iter().any(|word| word == name)) && !part() {
            eprintln!("{name}: a figure misses its bar");
            status = ExitCode::FAILURE;
        }
    }
    status
}
