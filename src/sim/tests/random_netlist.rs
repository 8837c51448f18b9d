//! Random designs with every operator, feedback between clocks, memories and probes.

use crate::netlist::{Initial, Module, ModuleBuilder, Role, Table, Word};
use crate::sim::Random;

const WIDTHS: [usize; 14] = [1, 1, 1, 2, 3, 4, 7, 8, 9, 16, 17, 63, 64, 65];

struct Pool<'b> {
    b: &'b ModuleBuilder,
    random: Random,
    words: Vec<Word<'b>>,
}

impl<'b> Pool<'b> {
    fn below(&mut self, limit: usize) -> usize {
        self.random.below(limit as u64) as usize
    }

    fn width(&mut self) -> usize {
        WIDTHS[self.below(WIDTHS.len())]
    }

    /// Mostly a recent word, so that logic grows deep.
    fn any(&mut self) -> Word<'b> {
        let reach = if self.random.one_in(2) {
            self.words.len()
        } else {
            self.words.len().min(3)
        };
        let back = self.below(reach);
        self.words[self.words.len() - 1 - back]
    }

    fn sized(&mut self, width: usize) -> Word<'b> {
        let word = self.any();
        match (word.width().checked_sub(width), self.below(8)) {
            (_, 0) => self.b.constant(width, self.random.bits(width)),
            (Some(spare), _) => word.slice(self.below(spare + 1), width),
            (None, 1 | 2) => word.extend(width),
            (None, _) => word.join(self.sized(width - word.width())),
        }
    }

    fn initial(&mut self, width: usize) -> Initial {
        Initial {
            value: self.random.bits(width),
            known: self.random.bits(width),
        }
    }

    fn grow(&mut self, restless: bool) {
        let width = self.width();
        let (left, right, bit) = (self.sized(width), self.sized(width), self.sized(1));
        let word = match self.below(if restless { 15 } else { 14 }) {
            0 => left & right,
            1 => left | right,
            2 => left ^ right,
            3 => left.wrapping_add(right),
            4 => left.wrapping_sub(right),
            5 => left.wrapping_mul(right),
            6 => left.equals(bit.select(left, right)),
            7 => left.below(right),
            8 => left.at_least(right),
            9 => bit.select(left, right),
            10 => !left,
            11 => bit.repeat(width),
            12 => left.widening_mul(self.sized(3)),
            13 => {
                let address_width = 1 + self.below(10);
                let table =
                    Table::new("rom", "", address_width, width, |_| self.random.bits(width));
                self.sized(address_width).look_up(&table)
            }
            _ => self.b.random_while(bit, width),
        };
        self.words.push(word);
    }
}

/// Half of the designs have no feedback, so that their clocks fall asleep and retire.
pub(super) fn generate(seed: u64) -> Module {
    let b = ModuleBuilder::new("random");
    let mut pool = Pool {
        b: &b,
        random: Random::new(seed, 0, 0),
        words: vec![b.input("trial", 9)],
    };
    let clocks = b.clocks("clk", 1 + pool.below(5));
    let clock = |pool: &mut Pool| {
        let clock = clocks[pool.below(clocks.len())];
        if pool.random.one_in(8) {
            clock.falling()
        } else {
            clock
        }
    };
    let state = |pool: &mut Pool| {
        let width = pool.width();
        let state = b.state("r", clock(pool), width);
        match pool.below(8) {
            0 => state.with_initial(pool.initial(width)),
            1 => state.with_role(Role::Ideal),
            _ => state,
        }
    };
    let (feedback, width) = (pool.random.one_in(2), pool.width());
    pool.words.push(b.input("held", width));
    let looped: Vec<_> = (0..if feedback { 4 } else { 0 })
        .map(|_| state(&mut pool))
        .collect();
    pool.words.extend(looped.iter().map(|state| state.value));

    let mut memories = Vec::new();
    for _ in 0..3 + pool.below(8) {
        (0..pool.below(4)).for_each(|_| pool.grow(feedback));
        if pool.random.one_in(5) {
            let (address_width, width) = ([1, 2, 3, 6, 9][pool.below(5)], pool.width());
            let name = if pool.random.one_in(3) {
                "table"
            } else {
                "ram"
            };
            let memory = b.memory(
                name,
                clock(&mut pool),
                address_width,
                width,
                vec![pool.initial(width)],
            );
            let address = pool.sized(address_width.min(2)).extend(address_width);
            memories.push((memory, address, width));
            pool.words.push(memory.read(address));
        }
        let state = state(&mut pool);
        let next = pool.sized(state.value.width());
        pool.words.push(state.load(next));
    }
    for state in looped {
        state.load(pool.sized(state.value.width()));
    }
    for (memory, read_at, width) in memories {
        for _ in 0..pool.below(3) {
            let address = if pool.random.one_in(2) {
                read_at
            } else {
                pool.sized(read_at.width())
            };
            memory.write(address, pool.sized(width), pool.sized(width));
        }
    }
    // A probe on a word's parity sees any wrong bit, but one that is set keeps its clock awake.
    let wakeful = pool.random.one_in(2);
    for word in pool
        .words
        .clone()
        .into_iter()
        .rev()
        .take(if wakeful { 40 } else { 2 })
    {
        let parity = (1..word.width()).fold(word.bit(0), |parity, bit| parity ^ word.bit(bit));
        b.probe(
            "parity",
            if wakeful { clock(&mut pool) } else { clocks[0] },
            parity,
        );
    }
    b.finish()
}
