//! `anyclock completions` and `anyclock man`.

use super::{Cli, Outcome, Status, print};
use clap::CommandFactory;
use clap_mangen::roff::{Roff, roman};

/// Print a shell's completion script
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  anyclock completions bash > ~/.local/share/bash-completion/completions/anyclock
  anyclock completions fish | source")]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "anyclock", &mut script);
        print(String::from_utf8_lossy(&script))?;
        Ok(Status::Passed)
    }
}

/// Print a manual page
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  anyclock man | man -l -
  anyclock man simulate > ~/.local/share/man/man1/anyclock-simulate.1")]
pub struct Man {
    /// The subcommand whose page to print [default: the overview]
    command: Option<String>,
}

impl Man {
    pub fn run(self) -> Outcome {
        let mut top = Cli::command().disable_help_subcommand(true);
        top.build();
        let command = match &self.command {
            None => &top,
            Some(name) => top.find_subcommand(name).ok_or_else(|| {
                let names: Vec<&str> = top.get_subcommands().map(clap::Command::get_name).collect();
                format!(
                    "there is no subcommand {name:?}; use one of {}",
                    names.join(", ")
                )
            })?,
        };
        let mut page = Vec::new();
        clap_mangen::Man::new(command.clone().after_help(None)).render(&mut page)?;
        print(String::from_utf8_lossy(&page).into_owned() + &examples(command))?;
        Ok(Status::Passed)
    }
}

/// The end of a command's help as a section of its own, in which each command keeps its line.
fn examples(command: &clap::Command) -> String {
    let help = command.get_after_help().map(ToString::to_string);
    let help = help.unwrap_or_default();
    let mut section = Roff::new();
    section.control("SH", ["EXAMPLES"]);
    for line in help.lines().filter(|&line| line != "Examples:") {
        match line.strip_prefix("  ") {
            Some(typed) => section
                .control("nf", [])
                .text([roman(typed)])
                .control("fi", []),
            None if line.is_empty() => section.control("PP", []),
            None => section.text([roman(line)]),
        };
    }
    section.render()
}
