//! The paper's worked examples, at every node, as a waveform shows them.

use crate::support::*;

/// The last value of this register in each node that has it, in node order.
fn last_values(circuit: &str, register: &str) -> Vec<u64> {
    let folder = scratch();
    let arguments = format!("simulate {circuit} --name dut --trials 100 --vcd dut.vcd");
    succeed(&mut anyclock(folder.path(), &arguments));
    let mut file = wellen::simple::read(folder.path().join("dut.vcd")).unwrap();
    let hierarchy = file.hierarchy();
    let find = |node| hierarchy.lookup_var(&["dut", &format!("node_{node}")], register);
    let signals: Vec<_> = (1..)
        .map_while(find)
        .map(|var| hierarchy[var].signal_ref())
        .collect();
    file.load_signals(&signals);
    let last = |&signal| {
        let changes = file.get_signal(signal).unwrap().iter_changes();
        u64::from_str_radix(&changes.last().unwrap().1.to_bit_string().unwrap(), 2).unwrap()
    };
    signals.iter().map(last).collect()
}

const LEAVES: [u64; 8] = [0, 0, 0, 1, 1, 0, 1, 1];

#[test]
fn the_multiply_example_is_right_at_every_node() {
    for constants in ["wired", "stored"] {
        let circuit = format!(
            "multiply --width 8 --b-width 4 --input a=0b00011011 --input b=0b0101 \
             --constants {constants}"
        );
        let wanted = [&[135, 5, 55, 0, 5, 10, 15][..], &LEAVES].concat();
        assert_eq!(last_values(&circuit, "ans_q"), wanted);
    }
}

#[test]
fn the_karatsuba_example_is_right_at_all_thirteen_nodes() {
    let got = last_values("karatsuba --width 4 --input a=4 --input b=4", "ans_q");
    assert_eq!(got, [16, 1, 0, 1, 0, 1, 1, 0, 0, 0, 0, 1, 1]);
}

#[test]
fn the_modulo_example_is_right_at_every_node_with_every_arithmetic() {
    let tree = "mod-tree --width 8 --modulus 3 --input x=0b00011011";
    let wanted = [&[0, 1, 2, 0, 1, 2, 0][..], &LEAVES].concat();
    assert_eq!(last_values(tree, "ans_q"), wanted);
    for arithmetic in ["table", "two-tables", "dfa", "divide"] {
        let stored = format!("{tree} --arithmetic {arithmetic} --constants stored");
        assert_eq!(last_values(&stored, "ans_q"), wanted);
        assert_eq!(last_values(&stored, "pow_q")[..8], [1, 1, 1, 2, 2, 2, 2, 1]);
        assert_eq!(
            last_values(&stored, "shift_q")[..8],
            [4, 2, 2, 1, 1, 1, 1, 0]
        );
    }
}
