//! Faults that generated Verilog and its testbenches are known for, one test each.

use crate::project::{Bench, Project, fails, passes};
use crate::support::{Toolset, anyclock, refusal, succeed};

const ONCE: &str = "+power_ups=1";

fn passes_everywhere(project: &Project, bench: &Bench) {
    for toolset in Toolset::BOTH {
        project.lint(toolset, &bench.design);
        passes(project.icarus(toolset, bench, &[]).arg(ONCE));
        passes(project.verilator(toolset, bench).arg(ONCE));
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_thousand_bits_modulo_a_wide_prime_pass_everywhere() {
    let project = Project::new();
    let bench = project.generate(
        "wide",
        "mod-tree --width 1024 --modulus 2^61-1 --leaf-bits 256",
    );
    passes_everywhere(&project, &bench);
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn every_tool_takes_operands_of_65536_bits() {
    let project = Project::new();
    let benches = [
        project.generate("product", "multiply --width 2 --b-width 65536"),
        project.generate(
            "residue",
            "mod-tree --width 65536 --modulus 2^4095 --leaf-bits 32768",
        ),
        project.generate("stream", "mod-dfa --modulus 2^16383+1 --width 8"),
    ];
    for toolset in Toolset::BOTH {
        let program = project.verilate_together(toolset, &benches, &["-fno-expand"]);
        for bench in &benches {
            project.lint(toolset, &bench.design);
            project.yosys(toolset, &format!("read_verilog {}", bench.design));
            passes(project.icarus(toolset, bench, &[]).arg(ONCE));
            passes(project.one_of(&program, bench).arg(ONCE));
        }
    }
    let wide = "generate multiply --width 2 --b-width 65536";
    assert!(succeed(&mut anyclock(project.path(), wide)).contains(" -fno-expand "));
}

/// The forms that stall a tool, an `initial` array or a `localparam`, would run into CI's limit.
#[test]
#[ignore = "needs tools; run scripts/test"]
fn every_tool_reads_a_rom_of_16384_entries() {
    let project = Project::new();
    let bench = project.generate("rom", "mod-dfa --modulus 8191 --arithmetic table");
    assert!(project.read(&bench.design).contains("14'd16382:"));
    for toolset in Toolset::BOTH {
        project.lint(toolset, &bench.design);
        project.yosys(toolset, &format!("read_verilog {}", bench.design));
        passes(project.icarus(toolset, &bench, &[]).arg(ONCE));
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_rom_whose_address_never_changes_still_gives_its_entry() {
    let project = Project::new();
    let bench = project.generate("rom", "mod-dfa --modulus 7");
    project.write(
        &bench.testbench,
        "module rom_tb;
           reg clk = 0, valid = 1, first = 1, symbol = 0;
           wire [2:0] residue;
           rom dut (.clk_i(clk), .valid_i(valid), .first_i(first), .symbol_i(symbol), .residue_o(residue));
           initial begin
             #1 clk = 1;
             #1 if (residue === 3'd0) $display(\"PASS\");
           end
         endmodule",
    );
    for toolset in Toolset::BOTH {
        for standard in ["-g2005", "-g2012"] {
            passes(&mut project.icarus(toolset, &bench, &[standard]));
        }
    }
}

#[test]
fn a_name_that_is_no_identifier_is_refused_with_the_reason() {
    let project = Project::new();
    for (name, reason) in [
        ("table", "keyword"),
        ("logic", "keyword"),
        ("3x", "start with a letter"),
        ("a-b", "only letters"),
        ("a/../b", "only letters"),
        ("TOP", "Verilator"),
        ("x_i", "also a signal"),
        ("delta", "also a signal"),
        ("address", "also a signal"),
    ] {
        let message = refusal(&mut anyclock(
            project.path(),
            &format!("generate mod-chain --width 2 --modulus 3 --name {name}"),
        ));
        assert!(
            message.contains(name) && message.contains(reason),
            "{message}"
        );
    }
    assert_eq!(project.path().read_dir().unwrap().count(), 0);
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn two_moduli_share_a_project() {
    let project = Project::new();
    for modulus in [7, 11] {
        succeed(&mut anyclock(
            project.path(),
            &format!("generate mod-tree --width 8 --modulus {modulus}"),
        ));
    }
    let [seven, eleven] = ["mod_tree_8_m7", "mod_tree_8_m11"].map(Bench::of);
    for (bench, other) in [(&seven, &eleven), (&eleven, &seven)] {
        passes(&mut project.icarus(
            Toolset::New,
            bench,
            &["-s", &bench.top, &other.design, &other.testbench],
        ));
    }
}

/// Each table's entries as the line that sets it, and that line with its lowest bit flipped.
fn flipped_entries(verilog: &str) -> Vec<(usize, String)> {
    let flip = |(number, line): (usize, &str)| {
        let (start, value) = line.strip_suffix(';')?.rsplit_once("'d")?;
        let value: u64 = value
            .parse()
            .ok()
            .filter(|_| start.contains(": ") && start.contains(" delta"))?;
        Some((number, format!("{start}'d{};", value ^ 1)))
    };
    verilog.lines().enumerate().filter_map(flip).collect()
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_flipped_bit_in_any_reachable_rom_entry_fails_the_testbench() {
    for (arguments, reachable) in [
        ("mod-tree --width 16 --modulus 61 --leaf-bits 8", 61),
        (
            "mod-tree --width 16 --modulus 61 --leaf-bits 8 --handshake",
            61,
        ),
        ("mod-dfa --modulus 13", 26),
    ] {
        let project = Project::new();
        let bench = project.generate("rom", arguments);
        let verilog = project.read(&bench.design);
        let entries = flipped_entries(&verilog);
        // The root's table is the last, and its entries below the modulus are the ones in use.
        let root = &entries[entries.len() - usize::next_power_of_two(reachable)..][..reachable];
        for (number, flipped) in root {
            let mut lines: Vec<&str> = verilog.lines().collect();
            lines[*number] = flipped;
            project.write(&bench.design, &lines.join("\n"));
            println!("{arguments}: {flipped}");
            fails(
                &mut project.icarus(Toolset::New, &bench, &[]),
                "FAIL: residue_o is",
            );
        }
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_wrong_or_undriven_output_fails_the_testbench_in_every_simulator() {
    let project = Project::new();
    let faults = [
        (
            "multiply --width 2",
            "assign product_o =",
            "wire [3:0] lost =",
            "product_o is",
        ),
        (
            "mod-dfa --modulus 7",
            "assign residue_o =",
            "wire [2:0] lost =",
            "residue_o is",
        ),
        (
            "mod-dfa --modulus 7",
            "4'd3:    delta = 3'd3",
            "4'd3:    delta = 3'd2",
            "residue_o is",
        ),
        (
            "mod --width 8 --modulus 7",
            "assign residue_o =",
            "assign residue_o = 3'd1 |",
            "residue_o is",
        ),
    ];
    let plant = |(index, (arguments, old, new, _)): (usize, &(&str, &str, &str, &str))| {
        let bench = project.generate(&format!("v{index}"), arguments);
        project.edit(&bench.design, old, new);
        bench
    };
    let benches: Vec<Bench> = faults.iter().enumerate().map(plant).collect();
    for toolset in Toolset::BOTH {
        let program =
            project.verilate_together(toolset, &benches, &["-Wno-UNDRIVEN", "-Wno-UNUSED"]);
        for (bench, (.., reason)) in benches.iter().zip(faults) {
            fails(&mut project.icarus(toolset, bench, &[]), reason);
            fails(&mut project.one_of(&program, bench), reason);
        }
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_late_output_or_a_broken_handshake_fails_the_testbench() {
    let handshake = "multiply --width 2 --handshake";
    for (arguments, file, old, new, reason) in [
        (
            "multiply --width 2",
            "testbenches/v_tb.v",
            "SETTLE_EDGES = 6",
            "SETTLE_EDGES = 5",
            "product_o is",
        ),
        (
            handshake,
            "hdl_out/v.v",
            "(out_ready_i)",
            "(1'b1)",
            "fell before its transfer",
        ),
        (
            handshake,
            "hdl_out/v.v",
            "(in_valid_i)",
            "(1'b0)",
            "no result came out",
        ),
        (handshake, "hdl_out/v.v", "(in_valid_i)", "(1'b1)", "FAIL"),
        (
            handshake,
            "hdl_out/v.v",
            "(host_a[1])",
            "(a_i[1])",
            "product_o is",
        ),
        (handshake, "hdl_out/v.v", "(init_i)", "(1'b0)", "FAIL"),
        (
            handshake,
            "hdl_out/v.v",
            "assign in_ready_o ",
            "wire lost ",
            "is unknown",
        ),
    ] {
        let project = Project::new();
        let bench = project.generate("v", arguments);
        project.edit(file, old, new);
        println!("{old} became {new}");
        fails(
            project
                .icarus(Toolset::New, &bench, &[])
                .arg("+power_ups=32"),
            reason,
        );
    }
}

/// A clock that never ticked would leave its node's power-up value in the result.
#[test]
#[ignore = "needs tools; run scripts/test"]
fn seventy_clocks_all_tick_in_every_simulator() {
    let project = Project::new();
    let bench = project.generate("chain", "mod-chain --width 70 --modulus 7 --sync-stages 1");
    passes_everywhere(&project, &bench);
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_thousand_clocks_stay_inside_verilators_limit_on_a_generate_loop() {
    let project = Project::new();
    // The older Verilator's limit is the lower one: 1,024 turns.
    let bench = project.generate(
        "chain",
        "mod-chain --width 1030 --modulus 2 --sync-stages 1",
    );
    let mut lint = project.tool(Toolset::Old, "verilator");
    succeed(lint.args(["--lint-only", "--timing", &bench.design, &bench.testbench]));
}

/// The value of every `ans_q` at the start of a waveform.
fn first_answers(path: &std::path::Path) -> Vec<String> {
    let mut wave = wellen::simple::read(path).unwrap();
    let hierarchy = wave.hierarchy();
    let mut registers: Vec<_> = (hierarchy.all_vars())
        .map(|var| &hierarchy[var])
        .filter(|var| var.name(hierarchy) == "ans_q")
        .map(|var| (var.full_name(hierarchy), var.signal_ref()))
        .collect();
    registers.sort_by(|one, other| one.0.cmp(&other.0));
    let signals: Vec<_> = registers.iter().map(|register| register.1).collect();
    wave.load_signals(&signals);
    let first = |&signal| {
        let signal = wave.get_signal(signal).unwrap();
        let at_zero = signal
            .iter_changes()
            .take_while(|change| change.0 == 0)
            .last();
        at_zero.unwrap().1.to_bit_string().unwrap()
    };
    signals.iter().map(first).collect()
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn a_seed_picks_the_power_up_state_and_means_the_same_in_every_simulator() {
    let project = Project::new();
    let bench = project.generate("tree", "multiply --width 4 --b-width 16");
    let state = |mut run: std::process::Command, seed: u32| {
        passes(run.args([&format!("+seed={seed}"), "+vcd=run.vcd", ONCE]));
        first_answers(&project.path().join("run.vcd"))
    };
    let states = [1, 2].map(|seed| state(project.icarus(Toolset::Old, &bench, &[]), seed));
    assert_eq!(states[0].len(), 7);
    assert_ne!(states[0], states[1]);
    assert!(!states.concat().concat().contains('x'), "{states:?}");
    for toolset in Toolset::BOTH {
        // The testbench comes first here, and second everywhere else.
        let program = project.verilate(
            toolset,
            &bench.top,
            &["--trace", &bench.testbench, &bench.design],
        );
        assert_eq!(
            [1, 2].map(|seed| state(project.tool(toolset, &program), seed)),
            states
        );
    }
    fails(
        project
            .icarus(Toolset::New, &bench, &[])
            .arg("+power_ups=0"),
        "+power_ups",
    );
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn attributes_on_one_declaration_reach_every_synchronizer_in_it() {
    let project = Project::new();
    let synchronizers = "w:*_sync*_q";
    for (name, flag, marked) in [
        ("plain", "", synchronizers),
        ("quartus", "--quartus", "w:*_sync1_q"),
    ] {
        let bench = project.generate(name, &format!("multiply --width 2 --handshake {flag}"));
        let script = format!(
            "read_verilog {}; select -assert-min 20 {synchronizers}; \
             select -assert-none {synchronizers} a:keep a:ASYNC_REG=TRUE %i %d; \
             select -assert-none {marked} a:altera_attribute %d; \
             select -assert-none a:altera_attribute {marked} %d",
            bench.design
        );
        for toolset in Toolset::BOTH {
            project.yosys(toolset, &script);
        }
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn the_numbers_of_a_streams_testbench_pass_its_modulus_and_stay_short() {
    let project = Project::new();
    let generate = |size| {
        let arguments = format!("generate mod-dfa {size} --name v");
        succeed(&mut anyclock(project.path(), &arguments))
    };
    assert!(generate("--modulus 2^127-1 --width 64").contains("give --width 191"));
    for size in ["--modulus 2^127-1", "--modulus 2^127-1 --width 65536"] {
        assert!(!generate(size).contains("warning"));
        let bench = Bench::of("v");
        assert!(project.read(&bench.testbench).lines().count() < 8192);
        passes(&mut project.icarus(Toolset::New, &bench, &[]));
        project.edit(&bench.design, "ffff;", "fffe;");
        fails(
            &mut project.icarus(Toolset::New, &bench, &[]),
            "residue_o is",
        );
    }
}

/// `keep` does not help: Yosys would keep the stage, unused, and put a copy of it behind the table.
#[test]
#[ignore = "needs tools; run scripts/test"]
fn no_table_takes_a_stage_that_its_synchronizer_needs() {
    let project = Project::new();
    let tree = "mod-tree --width 8 --modulus 13 --leaf-bits 4";
    let both = project.generate("both", &format!("{tree} --arithmetic two-tables"));
    let one = project.generate("one", &format!("{tree} --sync-stages 1"));
    let spare = project.generate("spare", &format!("{tree} --sync-stages 3"));
    let moves_a_stage = |toolset, bench: &Bench, flow: &str| {
        let script = format!("read_verilog {}; {flow}", bench.design);
        succeed(project.tool(toolset, "yosys").args(["-p", &script])).contains("merged address FF")
    };
    for toolset in Toolset::BOTH {
        for flow in [
            "synth -run :fine",
            "synth_ice40 -run :map_ram",
            "synth_xilinx -run :map_memory",
        ] {
            assert!(!moves_a_stage(toolset, &both, flow), "{toolset:?} {flow}");
        }
        assert!(!moves_a_stage(toolset, &one, "synth -run :fine"));
        assert!(moves_a_stage(toolset, &spare, "synth -run :fine"));
    }
}
