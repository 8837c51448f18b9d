//! Builds and runs Verilator, CXXRTL and Icarus, each with its best flags.

use crate::measure::{Rate, Row, best_rate, cpu_timed};
use crate::toolset::{Toolset, succeed};
use std::path::{Path, PathBuf};
use std::process::Command;

const CXX_FLAGS: &str = "-O3 -march=native";

pub fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("benches/speed")
        .join(name)
}

/// A folder that holds `dut.v`, and the macro that tells the drivers which design that is.
pub struct Peers<'a> {
    pub folder: &'a Path,
    pub define: &'a str,
}

impl Peers<'_> {
    fn tool(&self, program: &str) -> Command {
        let mut command = Toolset::New.command(program);
        // A compiler cache would hide the build times.
        command.current_dir(self.folder).env("OBJCACHE", "");
        command
    }

    /// The rate of a program that is given a count and prints the edges that it ran.
    fn rate(&self, fewest: u64, command: impl Fn(u64) -> Command) -> Rate {
        best_rate(fewest, |count| {
            let (printed, seconds) = cpu_timed(|| succeed(&mut command(count)));
            (printed.trim().parse().expect("a count of edges"), seconds)
        })
    }

    fn tree_rate(&self, program: &str, mode: &str) -> Rate {
        self.rate(16, |trials| {
            let mut command = Command::new(self.folder.join(program));
            command
                .current_dir(self.folder)
                .args(["vectors.bin", &trials.to_string(), mode]);
            command
        })
    }

    /// Returns the CPU seconds that it took to build `obj_dir/Vdut`.
    fn verilate(&self, driver: &str) -> f64 {
        let mut command = self.tool("verilator");
        command.args(
            "--cc --exe --build -O3 --x-assign fast --x-initial fast --flatten --assert".split(' '),
        );
        command.args([
            "--top-module",
            "dut",
            "-CFLAGS",
            &format!("{CXX_FLAGS} -flto -D{}", self.define),
        ]);
        command.args([
            "-LDFLAGS",
            &format!("{CXX_FLAGS} -flto"),
            "-MAKEFLAGS",
            "OPT_FAST=-O3 OPT_GLOBAL=-O3",
        ]);
        cpu_timed(|| succeed(command.arg("dut.v").arg(source(driver)))).1
    }

    /// Batched, then plain.
    pub fn verilator_tree(&self) -> [Row; 2] {
        let build_seconds = self.verilate("tree.cpp");
        ["batched", "plain"].map(|mode| Row {
            simulator: format!("Verilator, {mode}"),
            rate: self.tree_rate("obj_dir/Vdut", mode),
            build_seconds,
        })
    }

    pub fn verilator_stream(&self) -> Row {
        let build_seconds = self.verilate("stream.cpp");
        let rate = self.rate(100_000, |edges| {
            let mut command = Command::new(self.folder.join("obj_dir/Vdut"));
            command.arg(edges.to_string());
            command
        });
        Row {
            simulator: "Verilator".into(),
            rate,
            build_seconds,
        }
    }

    pub fn cxxrtl_tree(&self) -> Row {
        let runtime = Toolset::folder().join("share/yosys/include/backends/cxxrtl/runtime");
        // Kept registers and ROMs left as logic would both slow it down.
        let script = "read_verilog dut.v; hierarchy -top dut; proc; flatten; setattr -unset keep; \
                      setattr -unset keep w:*; opt_clean -purge; splitnets -driver; write_cxxrtl -O6 -g0 dut.cc";
        let ((), build_seconds) = cpu_timed(|| {
            succeed(self.tool("yosys").args(["-q", "-p", script]));
            let mut compile = self.tool("g++");
            compile.args(CXX_FLAGS.split(' ')).args([
                "-std=c++17",
                "-DNDEBUG",
                "-DCXXRTL_NDEBUG",
                "-DCXXRTL",
                "-I.",
            ]);
            compile
                .arg(format!("-D{}", self.define))
                .arg("-I")
                .arg(runtime);
            succeed(compile.arg(source("tree.cpp")).args(["-o", "cxxrtl"]));
        });
        Row {
            simulator: "CXXRTL, batched".into(),
            rate: self.tree_rate("cxxrtl", "batched"),
            build_seconds,
        }
    }

    pub fn icarus_tree(&self) -> Row {
        let mut compile = self.tool("iverilog");
        compile
            .args(["-g2012", "-o", "icarus", &format!("-D{}", self.define)])
            .arg(source("tree_icarus.v"));
        let (_, build_seconds) = cpu_timed(|| succeed(compile.arg("dut.v")));
        let rate = self.rate(16, |trials| {
            let mut command = self.tool("vvp");
            command.args(["-n", "icarus", &format!("+trials={trials}")]);
            command
        });
        Row {
            simulator: "Icarus".into(),
            rate,
            build_seconds,
        }
    }
}
