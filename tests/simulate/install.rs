//! What `cargo package` ships. `scripts/test-install` builds and runs it.

use crate::support::*;
use std::process::Command;

#[test]
fn the_package_holds_every_source_file_and_the_licence() {
    let in_checkout = |program: &str, arguments: &str| {
        let mut command = Command::new(program);
        succeed(
            command
                .current_dir(env!("CARGO_MANIFEST_DIR"))
                .args(arguments.split(' ')),
        )
    };
    let shipped = in_checkout(env!("CARGO"), "package --list --allow-dirty --offline");
    let needed = in_checkout("find", "src LICENSE README.md Cargo.lock -type f");
    for file in needed.lines() {
        assert!(
            shipped.lines().any(|line| line == file),
            "{file} is not shipped"
        );
    }
}

#[test]
fn it_generates_and_simulates_with_no_other_tool() {
    let folder = scratch();
    for command in ["generate", "simulate --vcd out.vcd"] {
        let arguments = format!("{command} mod --width 24 --modulus 3329 --name kem");
        succeed(
            anyclock(folder.path(), &arguments)
                .env_clear()
                .env("PATH", folder.path()),
        );
    }
    for file in ["hdl_out/kem.v", "testbenches/kem_tb.v", "out.vcd"] {
        assert!(folder.path().join(file).exists(), "{file}");
    }
}
