//! Two designs that never go quiet, read through Yosys, against Verilator.

use crate::measure::{Row, best_rate, cpu_timed};
use crate::peers::{Peers, source};
use crate::toolset::Toolset;
use crate::trees::{conditions, with_tearing};
use anyclock::RunOptions;
use anyclock::check::{Check, CheckOptions};

/// Ours first, then ours with tearing, then Verilator.
pub fn rows(name: &str) -> Vec<Row> {
    let file = source(&format!("{name}.v"));
    let mut design = CheckOptions::new([&file], "dut");
    design.yosys = Some(Toolset::folder().join("bin/yosys"));
    let ours = |simulator: &str, conditions: RunOptions| {
        let mut build_seconds = 0.0;
        let rate = best_rate(1024, |trials| {
            let mut options = conditions.clone();
            options.trials = trials;
            let (check, seconds) = cpu_timed(|| Check::new(&design, &options).expect("a design"));
            build_seconds = seconds;
            let (report, seconds) = cpu_timed(|| check.run().expect("a legal run"));
            assert!(report.passed(), "{report}");
            (report.edges(), seconds)
        });
        Row {
            simulator: simulator.into(),
            rate,
            build_seconds,
        }
    };
    let folder = tempfile::tempdir().expect("a temporary folder");
    std::fs::copy(&file, folder.path().join("dut.v")).expect("a writable folder");
    let peers = Peers {
        folder: folder.path(),
        define: &name.to_uppercase(),
    };
    vec![
        ours("anyclock", conditions()),
        ours("anyclock, tearing", with_tearing(conditions())),
        peers.verilator_stream(),
    ]
}
