//! Each generated circuit is clean under its own config, and is not once a synchronizer is gone.

use crate::support::{anyclock, scratch, succeed};
use crate::{findings, judged};
use std::fs;

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_generated_circuit_is_clean_until_a_synchronizer_is_removed() {
    for circuit in [
        "multiply --width 2",
        "multiply --width 4 --leaf-bits 2 --clocks 2",
        "karatsuba --width 4 --clocks per-level",
        "mod-chain --width 4 --modulus 3",
        "mod-tree --width 4 --modulus-width 2 --leaf-bits 2",
        "mod-tree --width 4 --modulus 3 --leaf-bits 2 --handshake",
        "multiply --width 2 --handshake --clocks 1",
        "multiply --width 2 --handshake --recover",
        "mod-dfa --modulus 3",
        "mod --width 8 --modulus 5 --latency 2",
        "field --modulus 5 --expr p=a*b --latency 1",
    ] {
        let folder = scratch();
        succeed(&mut anyclock(
            folder.path(),
            &format!("generate {circuit} --name dut"),
        ));
        let judge = || {
            judged(
                folder.path(),
                "--config constraints/dut.cdc.toml --periods 5ns..10ns",
            )
        };
        let (status, report) = judge();
        assert_eq!(status, 0, "{circuit}: {:#}", report["findings"]);

        // Whatever read the second stage of one link now reads the first.
        let path = folder.path().join("hdl_out/dut.v");
        let verilog = fs::read_to_string(&path).unwrap();
        let Some(at) = verilog.rfind("_sync2_q") else {
            assert_eq!(
                report["crossings"].as_array().unwrap().len(),
                0,
                "{circuit}"
            );
            continue;
        };
        let stem = verilog[..at]
            .rsplit(|letter: char| !letter.is_alphanumeric() && letter != '_')
            .next()
            .unwrap();
        let (first, second) = (format!("{stem}_sync1_q"), format!("{stem}_sync2_q"));
        let bypass = |line: &str| match !line.contains('=') || line.trim().starts_with(&second) {
            true => format!("{line}\n"),
            false => format!("{}\n", line.replace(&second, &first)),
        };
        fs::write(&path, verilog.lines().map(bypass).collect::<String>()).unwrap();
        let (status, report) = judge();
        assert!(
            status == 1 && !findings(&report, "no-synchronizer").is_empty(),
            "{circuit}: {report:#}"
        );
    }
}
