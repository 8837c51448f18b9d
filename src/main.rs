//! The `anyclock` command. It uses only the library's public API.
#![allow(dead_code)]

mod cli;

fn main() -> std::process::ExitCode {
    cli::main()
}
