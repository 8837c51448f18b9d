//! A pass may change a keyed netlist without changing what a trial does.

use super::*;
use crate::netlist::{Driver, Flat, Net, Op, Probe, Register, Role, Trigger};

/// Puts a monitor first among the nets and the registers, and reverses the memories. The monitor
/// samples a register on another edge, so it may add a domain, a crossing and a source.
fn with_monitor(mut flat: Flat) -> Flat {
    let logic = &mut flat.logic;
    let shift = |net: Net| Net(net.0 + 1);
    let memories = logic.memories.len();
    for driver in &mut logic.nets {
        driver.op = match driver.op.clone().rewire(shift) {
            Op::Register(index) => Op::Register(index + 1),
            Op::Read { memory, address } => Op::Read {
                memory: memories - 1 - memory,
                address,
            },
            op => op,
        };
    }
    logic.memories.reverse();
    let ports = logic.inputs.iter_mut().map(|port| &mut port.net);
    let registers = logic
        .registers
        .iter_mut()
        .flat_map(|r| [&mut r.value, &mut r.next]);
    let writes = logic
        .memories
        .iter_mut()
        .flat_map(|memory| &mut memory.writes);
    let writes = writes.flat_map(|w| [&mut w.address, &mut w.data, &mut w.enables]);
    let probes = logic.probes.iter_mut().map(|Probe { net, .. }| net);
    for net in ports.chain(registers).chain(writes).chain(probes) {
        *net = shift(*net);
    }
    let watched = logic.registers[logic.registers.len() - 1].clone();
    let driver = Driver {
        op: Op::Register(0),
        ..logic.nets[watched.value.index() - 1].clone()
    };
    logic.nets.insert(0, driver);
    let trigger = Trigger {
        clock: ClockId(0),
        falling: true,
    };
    let monitor = Register {
        trigger,
        value: Net(0),
        next: watched.value,
        role: Role::Data,
        key: None,
        ..watched
    };
    logic.registers.insert(0, monitor);
    flat
}

#[test]
fn a_monitor_added_to_a_keyed_netlist_changes_no_trial() {
    for seed in 0..24 {
        let keyed = || ClockedDesign::new(&Arc::new(random_netlist::generate(seed))).unwrap();
        let designs = [
            keyed(),
            ClockedDesign::from_flat(with_monitor(Arc::into_inner(keyed().flat).unwrap())),
        ];
        // A trial's tables are drawn in the order of the memories.
        if designs[0]
            .logic()
            .memories
            .iter()
            .filter(|m| m.name == "table")
            .count()
            > 1
        {
            continue;
        }
        let [before, after] = designs.map(|design| {
            let runner = recorder_of(Arc::new(design), &drawn_options(seed, 100, 3), false, 2);
            assert_equals_reference(&runner, &[Order::Sweep], 0..8);
            let seen = outcome(&runner, None, 0..8, 1).1;
            Vec::from_iter(seen.into_values().map(|seen| seen.probes))
        });
        assert_eq!(before, after, "seed {seed}");
    }
}
