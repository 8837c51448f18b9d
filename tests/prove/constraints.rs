//! The flags of the constraint files, and the warning about clock nets.

use crate::design::{Design, TREE_OF_7};
use crate::support::{Toolset, anyclock, attempt, refusal, scratch};

fn warning(circuit: &str) -> String {
    let output = attempt(&mut anyclock(
        scratch().path(),
        &format!("generate {circuit}"),
    ));
    assert!(output.status.success());
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn more_clocks_than_global_nets_draw_a_warning_that_names_a_remedy() {
    let chain = |nodes: usize| format!("mod-chain --width {nodes} --modulus 3");
    assert_eq!(warning(&chain(8)), "");
    let text = warning(&chain(9));
    assert!(
        text.starts_with("warning: this design has 9 clocks"),
        "{text}"
    );
    assert!(
        text.ends_with("use --clocks 8 for an iCE40 (8 nets)\n"),
        "{text}"
    );
    let text = warning(&chain(33));
    assert!(
        text.contains("--clocks 16 for an ECP5") && text.contains("--clocks 32 for an Artix-7")
    );
}

#[test]
fn the_remedy_leaves_a_net_for_the_host_and_silences_the_warning() {
    let circuit = "mod-chain --width 8 --modulus 3 --handshake";
    assert!(warning(circuit).contains("use --clocks 7 for an iCE40"));
    assert_eq!(warning(&format!("{circuit} --clocks 7")), "");
}

#[test]
fn a_period_reaches_every_file_and_a_later_one_wins() {
    let periods = "--period 10ns --period clk_i=8ns --period 'clk_i[2]=250MHz'";
    let design = Design::constrained(&format!("{TREE_OF_7} --handshake"), periods);
    for (name, port, nanoseconds, megahertz) in [
        ("clk_1", "clk_i[1]", 8, 125),
        ("clk_2", "clk_i[2]", 4, 250),
        ("host_clk", "host_clk_i", 10, 100),
    ] {
        let clock =
            format!("create_clock -name {name} -period {nanoseconds} [get_ports {{{port}}}]");
        assert!(design.read("constraints/dut.sdc").contains(&clock));
        assert!(design.read("constraints/dut.xdc").contains(&clock));
        let frequency = format!("set_frequency {port} {megahertz}\n");
        assert!(design.read("constraints/dut.pcf").contains(&frequency));
    }
    let into_node_3 =
        "set_max_delay 4 -datapath_only -from [get_clocks clk_5] -to [get_cells {node_3/";
    assert!(design.read("constraints/dut.xdc").contains(into_node_3));
}

#[test]
fn the_xdc_of_an_instance_names_each_node_below_its_path() {
    let path = "u_core/lane[*].u_mod";
    let design = Design::constrained(TREE_OF_7, &format!("--instance '{path}'"));
    let xdc = design.read("constraints/dut.xdc");
    let bounds: Vec<&str> = xdc
        .lines()
        .filter(|line| line.starts_with("set_"))
        .collect();
    assert_eq!(bounds.len(), 7);
    for node in 1..=7 {
        let cells = format!("[get_cells {{{path}/node_{node}/*_sync1_q*}}]");
        let bound = format!("set_max_delay 20 -datapath_only -from [all_clocks] -to {cells}");
        assert!(bounds.contains(&&*bound), "{xdc}");
    }
    assert!(!xdc.contains("create_clock") && !xdc.contains("get_ports"));
}

#[test]
fn bad_flags_are_refused_before_anything_is_written() {
    for (flags, message) in [
        ("--period 0ns", "--period must be above 0"),
        ("--period fast", "fast"),
        ("--period 'clk_i[7]=5ns'", "use clk_i[0] to clk_i[6]"),
        ("--period host_clk_i=5ns", "not a clock of this design"),
        ("--crossing-delay 0ns", "--crossing-delay must be above 0"),
        ("--io-delay 20ns", "leaves nothing of the period"),
        ("--instance 'u}; exit'", "not a path of instances"),
        ("--instance u//v", "not a path of instances"),
        (
            "--instance u --io-delay 1ns",
            "does not apply with --instance",
        ),
    ] {
        let folder = scratch();
        let arguments = format!("generate {TREE_OF_7} {flags}");
        let text = refusal(&mut anyclock(folder.path(), &arguments));
        assert!(text.contains(message), "{flags}: {text}");
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}

#[test]
fn the_sdc_for_quartus_is_in_its_dialect() {
    let design = Design::constrained(TREE_OF_7, "--quartus --instance u_core/u_mod");
    let sdc = design.read("constraints/dut.quartus.sdc");
    for node in 1..=7 {
        let to = format!("-to [get_registers {{*u_core|*u_mod|*node_{node}|*_sync1_q*}}]");
        assert!(sdc.contains(&format!("set_max_delay 20 {to}")), "{sdc}");
    }
    assert!(!sdc.contains("-ignore_clock_latency") && !sdc.contains('/'));
    assert_eq!(design.manifest["quartus"], true);
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn verilog_for_quartus_is_proved_with_no_flag() {
    let design = Design::constrained("multiply --width 2", "--quartus");
    design.prove(Toolset::Old).proves(&["wiring", "function"]);
}
