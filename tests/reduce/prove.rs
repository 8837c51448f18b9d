//! `prove mod`: it proves what `generate` writes, and nothing that is wrong.

use crate::support::{Toolset, anyclock, json, scratch};
use crate::{REQUESTS, generated};
use serde_json::Value;
use std::path::Path;

/// The exit status, and each claim's name and verdict.
fn proved(folder: &Path, toolset: Toolset, arguments: &str) -> (i32, Vec<String>) {
    let mut command = anyclock(folder, &format!("prove {arguments}"));
    let (status, proof) = json(command.env("PATH", toolset.path()));
    let line = |claim: &Value| format!("{} {}", claim["name"], claim["verdict"]).replace('"', "");
    let claims = proof["claims"].as_array().unwrap();
    (status, claims.iter().map(line).collect())
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn every_kind_of_step_is_proved_by_both_versions_of_yosys() {
    let folder = scratch();
    for (request, toolset) in REQUESTS.into_iter().zip(Toolset::BOTH.into_iter().cycle()) {
        let (status, claims) = proved(folder.path(), toolset, &format!("mod {request}"));
        let mut names = vec!["stages", "steps", "bounds", "residue"];
        let more = request.matches("--modulus").count() - 1;
        names.extend(&["residue_1", "residue_2"][..more]);
        names.extend(request.contains("--quotient").then_some("quotient"));
        let expected = names.iter().map(|name| format!("{name} proved")).collect();
        assert_eq!((status, claims), (0, expected), "{request}");
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_product_modulo_a_255_bit_prime_is_proved() {
    let request = "mod --width 255 --product --modulus 2^255-19 --latency 4";
    let (status, claims) = proved(scratch().path(), Toolset::New, request);
    assert_eq!(status, 0, "{claims:?}");
}

/// Replaces the first `old` that comes after `mark`, and returns the claims that then fail.
#[track_caller]
fn failures_with(request: &str, verilog: &str, [mark, old, new]: [&str; 3]) -> Vec<String> {
    let (before, after) = verilog.split_at(verilog.find(mark).expect(mark));
    assert!(after.contains(old), "no {old} after {mark} in\n{verilog}");
    let folder = scratch();
    let faulty = before.to_owned() + &after.replacen(old, new, 1);
    std::fs::write(folder.path().join("faulty.v"), faulty).unwrap();
    let arguments = format!("{request} --name unit --verilog faulty.v");
    let (status, claims) = proved(folder.path(), Toolset::Old, &arguments);
    assert_eq!(status, 1, "{old} as {new}: {claims:?}");
    assert!(folder.path().join("unit_counterexample.vcd").exists());
    let failed = claims
        .iter()
        .filter_map(|claim| claim.strip_suffix(" failed"));
    failed.map(String::from).collect()
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_fault_in_the_verilog_fails_the_claim_that_covers_it() {
    let request = "mod --width 18 --modulus 251 --signed --latency 3 --enable";
    let verilog = generated(scratch().path(), request);
    for (claim, fault) in [
        ("steps", ["_chain =", " + ", " - "]),
        ("steps", ["case (address)", " = ", " = ~"]),
        ("steps", ["wire [17:0] unsigned_", " ^ ", " | "]),
        ("steps", ["assign residue_o", "= ", "= ~"]),
        ("steps", ["assign valid_o", "= ", "= ~"]),
        ("stages", ["assign valid_o", "valid_s3_q", "valid_s2_q"]),
        ("stages", ["valid_s3_d", "valid_s2_q", "valid_s1_q"]),
        ("stages", ["valid_s2_d", "enable_i", "1'b1"]),
        ("stages", ["always @", "clk_i", "enable_i"]),
    ] {
        let failed = failures_with(request, &verilog, fault);
        assert_eq!(failed.first().map(String::as_str), Some(claim), "{fault:?}");
    }
}

/// `r <= d ^ old` and `out = r ^ old` cancel only if `old` is taken to be a stale copy of `r`.
#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_wire_that_reads_a_register_follows_it_through_the_edge() {
    let request = "field --modulus 7 --expr p=a+b --latency 1";
    let verilog = generated(scratch().path(), request);
    let output = verilog.lines().find(|line| line.contains("assign p_o"));
    let register = output.unwrap().split([' ', ';']).rev().nth(1).unwrap();
    let faulty = verilog
        .replace(&format!("= {register};"), &format!("= {register} ^ old;"))
        .replace(
            "  always @",
            &format!("  wire [2:0] old = {register};\n  always @"),
        );
    let fault = [&*format!("    {register} "), "<= ", "<= old ^ "];
    assert_eq!(failures_with(request, &faulty, fault), ["steps"]);
}

/// Random tests would never meet this one: it shows for one value of 30 bits.
#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_correction_that_is_wrong_for_a_few_inputs_in_a_billion_is_found() {
    let request = "mod --width 64 --modulus 2^31-1";
    let verilog = generated(scratch().path(), request);
    let fault = ["_over ", " & ", " & 1'b0 & "];
    assert_eq!(failures_with(request, &verilog, fault), ["steps"]);
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn the_nodes_of_a_tree_with_a_large_modulus_are_proved_step_by_step() {
    for (sizes, mark) in [
        ("--width 96 --leaf-bits 48 --modulus 1000000007", "_chain ="),
        ("--width 160 --leaf-bits 80 --modulus 3^45", " sum "),
    ] {
        let (folder, request) = (scratch(), format!("mod-tree {sizes} --arithmetic fold"));
        let (status, claims) = proved(folder.path(), Toolset::Old, &request);
        assert_eq!(status, 0, "{request}: {claims:?}");
        let verilog = generated(folder.path(), &request);
        let code = verilog
            .lines()
            .filter(|line| !line.trim().starts_with("//"));
        let code = code.collect::<Vec<_>>().join("\n");
        let failed = failures_with(&request, &code, [mark, " + ", " - "]);
        assert!(failed[0].starts_with("rule "), "{request}: {failed:?}");
    }
}
