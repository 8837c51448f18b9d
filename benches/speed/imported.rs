//! Two designs that never go quiet, read through Yosys, against Verilator.

use crate::measure::{Contender, Row, cpu_timed, race};
use crate::peers::{Peers, source};
use crate::toolset::Toolset;
use anyclock::check::{Check, CheckOptions};
use anyclock::{Clocking, RunOptions, Time};

/// Through the library, so that Yosys's time counts as the build.
fn ours<'d>(name: &str, design: &'d CheckOptions, window: Option<Time>) -> Contender<'d> {
    let prepare = move |trials| {
        let mut run = RunOptions::default();
        run.periods = "100ps..400ps".parse().expect("a range");
        (run.clocking, run.window) = (Clocking::Random, window);
        (run.trials, run.threads) = (trials, Some(1));
        Check::new(design, &run).expect("a legal design")
    };
    Contender::new(name, cpu_timed(|| prepare(1)).1, 8192, move |trials| {
        let check = prepare(trials);
        let (report, seconds) = cpu_timed(|| check.run().expect("a legal run"));
        assert!(report.passed(), "{report}");
        (report.edges(), seconds)
    })
}

pub fn rows(name: &str) -> Vec<Row> {
    let file = source(&format!("{name}.v"));
    let mut design = CheckOptions::new([&file], "dut");
    design.yosys = Some(Toolset::folder().join("bin/yosys"));
    let folder = tempfile::tempdir().expect("a temporary folder");
    std::fs::copy(&file, folder.path().join("dut.v")).expect("a writable folder");
    let peers = Peers {
        folder: folder.path(),
        define: &name.to_uppercase(),
    };
    race(vec![
        ours("anyclock", &design, Some(Time::from_ps(0))),
        ours("anyclock, tearing", &design, None),
        peers.verilator_stream(),
    ])
}
