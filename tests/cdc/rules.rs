//! Each rule finds its fault and spares the sound design, in words and in gates.

use crate::support::{Toolset, json, scratch, succeed};
use crate::{SHORT, command, designs, findings, judged};

#[test]
#[ignore = "needs tools; run scripts/test"]
fn every_case_gets_its_verdict() {
    let cases = include_str!("cases.txt")
        .lines()
        .filter(|line| !line.starts_with('#'));
    let mut wrong = Vec::new();
    for (expected, arguments) in cases.filter_map(|line| line.split_once(' ')) {
        let (status, report) = judged(&designs(), arguments);
        let (wanted, rule) = expected.split_once(':').unwrap_or((expected, ""));
        let is_right = match wanted.strip_prefix('!') {
            Some(unwanted) => status.to_string() != unwanted,
            None => status.to_string() == wanted,
        };
        if !is_right || !rule.is_empty() && findings(&report, rule).is_empty() {
            wrong.push(format!(
                "{arguments}: not {expected}: {:#}",
                report["findings"]
            ));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_design_gets_the_same_verdict_once_it_is_synthesized_to_gates() {
    let folder = scratch();
    for (file, fault, rule) in [
        ("fifo.v", "chparam -set FAULT 0", None),
        ("fifo.v", "chparam -set FAULT 1", Some("incoherent-bus")),
        ("fifo.v", "chparam -set FAULT 2", Some("no-synchronizer")),
        ("masked_data.v", "", None),
        ("local_enable.v", "", Some("no-synchronizer")),
        ("reconvergence.v", "", Some("reconvergence")),
    ] {
        let script = format!(
            "{fault}; synth -auto-top -flatten; abc -g AND,OR; opt_clean; write_json gates.json"
        );
        let mut yosys = Toolset::New.command("yosys");
        succeed(
            yosys
                .current_dir(&folder)
                .args(["-q", "-p", &script])
                .arg(designs().join(file)),
        );
        let (status, report) = judged(folder.path(), "gates.json");
        assert_eq!(
            status,
            i32::from(rule.is_some()),
            "{file} {fault}: {report:#}"
        );
        assert!(
            rule.is_none_or(|rule| !findings(&report, rule).is_empty()),
            "{report:#}"
        );
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn one_source_with_many_readers_is_one_finding() {
    let (_, report) = judged(&designs(), "static_config.v");
    let [finding] = findings(&report, "no-synchronizer")[..] else {
        panic!("{report:#}");
    };
    assert_eq!([&finding["from"], &finding["to"]], ["mode", "x, y, z"]);
    assert_eq!(
        (&finding["file"], &finding["line"]),
        (&"static_config.v".into(), &1.into())
    );
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_pulse_that_only_a_fast_input_loses_is_a_warning_that_names_it() {
    let (_, report) = judged(&designs(), "two_flops.v");
    let finding = findings(&report, "lost-pulse")[0];
    assert_eq!(finding["severity"], "warning");
    assert!(
        finding["message"]
            .as_str()
            .unwrap()
            .contains("such as d moves")
    );
    assert!(
        finding["witness"]["period_ratios"][0].as_f64() > Some(1.0),
        "{finding:#}"
    );
    assert_eq!(report["assumed_synchronous"][0]["input"], "d");
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_replay_shows_the_same_finding_and_its_torn_read() {
    let folder = scratch();
    for (file, rule) in [
        ("binary_bus.v", "incoherent-bus"),
        ("unsynchronized.v", "no-synchronizer"),
    ] {
        let (_, report) = judged(&designs(), file);
        let first = findings(&report, rule)[0];
        let replay = first["replay"]
            .as_str()
            .unwrap()
            .strip_prefix("anyclock ")
            .unwrap();
        let waveform = folder.path().join("finding.vcd");
        let (status, again) = json(command(&designs(), replay).arg("--vcd").arg(&waveform));
        let again = findings(&again, rule)[0];
        assert_eq!(
            (status, &again["witness"]["time_ps"]),
            (1, &first["witness"]["time_ps"])
        );
        assert_eq!(
            again["witness"]["torn_reads"].as_array().unwrap().len(),
            1,
            "{again:#}"
        );
        let layout = std::fs::read_to_string(waveform.with_extension("gtkw")).unwrap();
        assert!(layout.contains(first["to"].as_str().unwrap()), "{layout}");
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_run_with_no_trials_says_what_it_left_out() {
    let no_trials = json(&mut command(&designs(), "cdc binary_bus.v --trials 0"));
    let with_loop = json(&mut command(
        &designs(),
        &format!("cdc with_loop.v {SHORT}"),
    ));
    for ((status, report), expected) in [(no_trials, 0), (with_loop, 1)] {
        assert_eq!((status, &report["trials"]), (expected, &0.into()));
        assert!(
            report["not_covered"]
                .to_string()
                .contains("no trial was run"),
            "{report:#}"
        );
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn the_report_says_which_clock_each_output_is_assumed_on() {
    let (_, report) = judged(&designs(), "fifo.v");
    let gaps = report["not_covered"].to_string();
    for outputs in ["rclk: rdata, rempty", "wclk: wfull"] {
        assert!(gaps.contains(&format!("read on {outputs}")), "{gaps}");
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_loader_leaves_a_memory_one_and_a_misnamed_input_is_listed() {
    let (_, report) = judged(&designs(), "loaded_memory.sv --front-end slang");
    assert_eq!(report["flops"], 8, "{report:#}");
    let gaps = report["not_covered"].to_string();
    assert!(gaps.contains("assumed: src_count (src_clk)"), "{gaps}");
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_count_that_has_not_wrapped_gets_longer_trials_or_a_warning() {
    let run = |more: &str| {
        let arguments =
            format!("cdc late_wrap.v --periods 5ns..9ns --trials 32 --threads 1 {more}");
        json(&mut command(&designs(), &arguments))
    };
    let (status, sound) = run("");
    assert_eq!((status, &sound["warnings"]), (0, &0.into()), "{sound:#}");

    let (status, faulty) = run("-P LAST=1499");
    assert_eq!(status, 1, "{faulty:#}");
    let replay = findings(&faulty, "incoherent-bus")[0]["replay"]
        .as_str()
        .unwrap();
    let (status, again) = json(&mut command(&designs(), &replay["anyclock ".len()..]));
    assert_eq!(status, 1, "{again:#}");

    // Every bit has changed by 1024, and the wrap is still to come.
    let (status, short) = run("-P LAST=1499 --clock a=5ns --clock b=5ns --cycles 1200");
    assert_eq!(
        (status, findings(&short, "not-exercised").len()),
        (0, 1),
        "{short:#}"
    );
}
