//! Prints the Verilog that `build.rs` generated. The program itself does not link anyclock.

const VERILOG: &str = include_str!(concat!(env!("OUT_DIR"), "/mod_3329.v"));

fn main() {
    print!("{VERILOG}");
}
