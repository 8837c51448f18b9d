//! A scratch folder of generated designs, and the tools' commands for them.

use crate::support::{Toolset, anyclock, attempt, log, scratch, succeed};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The runs are short, so compiling is what costs.
const UNOPTIMIZED: &str = "OPT_FAST=-O0 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0";

pub struct Project(tempfile::TempDir);

/// A design and one of its testbenches.
pub struct Bench {
    pub top: String,
    pub design: String,
    pub testbench: String,
}

impl Bench {
    pub fn of(name: &str) -> Self {
        Self {
            top: format!("{name}_tb"),
            design: format!("hdl_out/{name}.v"),
            testbench: format!("testbenches/{name}_tb.v"),
        }
    }
}

impl Project {
    pub fn new() -> Self {
        Self(scratch())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn generate(&self, name: &str, arguments: &str) -> Bench {
        succeed(&mut anyclock(
            self.path(),
            &format!("generate {arguments} --name {name}"),
        ));
        Bench::of(name)
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path().join(file)).unwrap_or_else(|cause| panic!("{file}: {cause}"))
    }

    pub fn write(&self, file: &str, text: &str) {
        fs::write(self.path().join(file), text).unwrap();
    }

    /// Plants a fault: replaces the first `old` in a file.
    #[track_caller]
    pub fn edit(&self, file: &str, old: &str, new: &str) {
        let text = self.read(file);
        assert!(text.contains(old), "{file} has no {old:?}");
        self.write(file, &text.replacen(old, new, 1));
    }

    pub fn tool(&self, toolset: Toolset, program: impl AsRef<Path>) -> Command {
        let mut command = toolset.command(program.as_ref().to_str().unwrap());
        command
            .current_dir(self.path())
            .env("MAKEFLAGS", UNOPTIMIZED);
        command
    }

    /// A shell as a user has it: `anyclock` installed, and the Python environment activated.
    pub fn shell(&self, toolset: Toolset, script: &str) -> Command {
        let ours = Path::new(env!("CARGO_BIN_EXE_anyclock")).parent().unwrap();
        let (python, others) = (Toolset::folder().join("venv/bin"), toolset.path());
        let path = [ours.to_owned(), python]
            .into_iter()
            .chain(std::env::split_paths(&others));
        let mut shell = self.tool(toolset, "bash");
        shell
            .env("PATH", std::env::join_paths(path).unwrap())
            // No tool may read or write the user's own settings.
            .env("XDG_CONFIG_HOME", self.path())
            .env("XDG_CACHE_HOME", self.path())
            .env("COCOTB_RANDOM_SEED", "1")
            .args(["-ec", script]);
        shell
    }

    #[track_caller]
    pub fn lint(&self, toolset: Toolset, design: &str) {
        let printed =
            succeed(
                self.tool(toolset, "verilator")
                    .args(["--lint-only", "-Wall", design]),
            );
        assert_no_warning(&printed, design);
    }

    #[track_caller]
    pub fn yosys(&self, toolset: Toolset, script: &str) {
        let printed = succeed(self.tool(toolset, "yosys").args(["-q", "-p", script]));
        assert_eq!(printed, "", "{toolset:?} Yosys, {script}");
    }

    /// Compiles without a word from Icarus, and returns the command that runs the result.
    #[track_caller]
    pub fn icarus(&self, toolset: Toolset, bench: &Bench, flags: &[&str]) -> Command {
        let (compiled, sources) = (
            format!("{}.vvp", bench.top),
            [&bench.design, &bench.testbench],
        );
        let printed = succeed(
            self.tool(toolset, "iverilog")
                // The design has no time scale, since it has no delays.
                .args(["-Wall", "-Wno-timescale"])
                .args(flags)
                .args(["-o", &compiled])
                .args(sources),
        );
        assert_eq!(printed, "", "{toolset:?} Icarus, {}", bench.top);
        let mut run = self.tool(toolset, "vvp");
        run.arg(compiled);
        run
    }

    /// Builds without a warning from Verilator, and returns the program.
    #[track_caller]
    pub fn verilate(&self, toolset: Toolset, top: &str, arguments: &[&str]) -> PathBuf {
        let folder = format!("obj_{top}_{toolset:?}");
        let mut build = self.tool(toolset, "verilator");
        build.args(["--binary", "-Wall", "--top-module", top, "--Mdir", &folder]);
        assert_no_warning(&succeed(build.args(arguments)), top);
        self.path().join(folder).join(format!("V{top}"))
    }

    #[track_caller]
    pub fn verilator(&self, toolset: Toolset, bench: &Bench) -> Command {
        let program = self.verilate(toolset, &bench.top, &[&bench.design, &bench.testbench]);
        self.tool(toolset, program)
    }

    /// One Verilator build of several testbenches, since a build costs seconds however small.
    /// `+only=TOP` runs one of them.
    #[track_caller]
    pub fn verilate_together(
        &self,
        toolset: Toolset,
        benches: &[Bench],
        flags: &[&str],
    ) -> PathBuf {
        let mut text = String::new();
        for bench in benches {
            let gate = format!(
                "if (!$test$plusargs(\"only={}.\")) #(64'd1 << 60);\n",
                bench.top
            );
            let source = self.read(&bench.testbench);
            text += &source
                .replace(
                    "initial begin\n    if (",
                    &format!("initial begin\n    {gate}    if ("),
                )
                .replace(
                    "initial begin\n    #(",
                    &format!("initial begin\n    {gate}    #("),
                );
        }
        text += "module together;\n";
        text.extend(
            benches
                .iter()
                .map(|bench| format!("  {0} run_{0} ();\n", bench.top)),
        );
        self.write("together.v", &(text + "endmodule\n"));
        let designs = benches.iter().map(|bench| &*bench.design);
        let arguments: Vec<&str> = designs
            .chain(["together.v"])
            .chain(flags.iter().copied())
            .collect();
        self.verilate(toolset, "together", &arguments)
    }

    /// The command that runs one testbench of a joint build.
    pub fn one_of(&self, program: &Path, bench: &Bench) -> Command {
        let mut run = self.tool(Toolset::Old, program);
        run.arg(format!("+only={}.", bench.top));
        run
    }
}

#[track_caller]
fn assert_no_warning(printed: &str, subject: &str) {
    assert!(
        !printed.to_lowercase().contains("warning"),
        "{subject}:\n{printed}"
    );
}

/// Runs a testbench that must pass, and returns what it said, up to its PASS line.
#[track_caller]
pub fn passes(run: &mut Command) -> String {
    let printed = succeed(run);
    let verdict = printed
        .find("PASS")
        .unwrap_or_else(|| panic!("{run:?} printed:\n{printed}"));
    assert_no_warning(&printed, "the run");
    let end = printed[verdict..]
        .find('\n')
        .map_or(printed.len(), |length| verdict + length);
    printed[..end].to_owned()
}

/// Runs a testbench that must stop with a non-zero status, and say `reason`.
#[track_caller]
pub fn fails(run: &mut Command, reason: &str) {
    let output = attempt(run);
    let printed = log(&output);
    let failed = !output.status.success() && printed.contains(reason) && !printed.contains("PASS");
    assert!(failed, "{run:?} should fail with {reason:?}:\n{printed}");
}
