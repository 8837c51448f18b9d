//! Random designs with every operator, feedback between clocks, memories and probes.

use crate::base::random::Random;
use crate::netlist::{Clock, Initial, Module, ModuleBuilder, Role, State, Table, Word};

const WIDTHS: [usize; 14] = [1, 1, 1, 2, 3, 4, 7, 8, 9, 16, 17, 63, 64, 65];

struct Pool<'b> {
    b: &'b ModuleBuilder,
    random: Random,
    words: Vec<Word<'b>>,
    clocks: Vec<Clock>,
}

impl<'b> Pool<'b> {
    fn new(b: &'b ModuleBuilder, seed: u64) -> Self {
        let mut random = Random::new(seed, 0, 0);
        Self {
            b,
            words: vec![b.input("trial", 10)],
            clocks: b.clocks("clk", 1 + random.below(5) as usize),
            random,
        }
    }

    fn clock(&mut self) -> Clock {
        let index = self.below(self.clocks.len());
        if self.random.one_in(8) {
            self.clocks[index].falling()
        } else {
            self.clocks[index]
        }
    }

    fn state(&mut self, clock: Clock, width: usize) -> State<'b> {
        let state = self.b.state("r", clock, width);
        match self.below(8) {
            0 => state.with_initial(self.initial(width)),
            1 => state.with_role(Role::Ideal),
            _ => state,
        }
    }

    fn any_state(&mut self) -> State<'b> {
        let (width, clock) = (self.width(), self.clock());
        self.state(clock, width)
    }

    /// A probe on a word's parity sees any wrong bit.
    fn probe(&self, clock: Clock, word: Word<'b>) {
        let parity = (1..word.width()).fold(word.bit(0), |parity, bit| parity ^ word.bit(bit));
        self.b.probe("parity", clock, parity);
    }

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
    let mut pool = Pool::new(&b, seed);
    let (feedback, width) = (pool.random.one_in(2), pool.width());
    pool.words.push(b.input("held", width));
    let looped: Vec<_> = (0..if feedback { 4 } else { 0 })
        .map(|_| pool.any_state())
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
                pool.clock(),
                address_width,
                width,
                vec![pool.initial(width)],
            );
            let address = pool.sized(address_width.min(2)).extend(address_width);
            memories.push((memory, address, width));
            pool.words.push(memory.read(address));
        }
        let state = pool.any_state();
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
    // A probe that is set keeps its clock awake.
    let wakeful = pool.random.one_in(2);
    for word in pool
        .words
        .clone()
        .into_iter()
        .rev()
        .take(if wakeful { 40 } else { 2 })
    {
        let clock = if wakeful {
            pool.clock()
        } else {
            pool.clocks[0]
        };
        pool.probe(clock, word);
    }
    b.finish()
}

/// A ring of nodes, with chords, that pass on the largest number that they have seen plus one, up to
/// a limit. Most sleep at any moment, and each is busy for a while in private before it speaks.
pub(super) fn gossip(seed: u64) -> Module {
    let b = ModuleBuilder::new("random");
    let mut pool = Pool::new(&b, seed);
    let clocks: Vec<Clock> = (0..2 + pool.below(5)).map(|_| pool.clock()).collect();
    let said = |&clock: &Clock| b.state("said", clock, 4).starting_at(0u8);
    let said: Vec<State> = clocks.iter().map(said).collect();
    for (at, &clock) in clocks.iter().enumerate() {
        let own = said[at].value;
        let sources = [(at + 1) % said.len(), pool.below(said.len())];
        let [one, other] = sources.map(|source| {
            let stage = |word, _| b.state("sync", clock, 4).starting_at(0u8).load(word);
            (0..pool.below(3)).fold(said[source].value, stage)
        });
        let heard = one.below(other).select(other, one);
        let is_news = heard.at_least(own) & heard.below(15);
        let delay = b.state("delay", clock, 2);
        let speaks = is_news & delay.value.equals(3);
        delay.load_when(is_news, delay.value.wrapping_add(1));
        said[at].load_when(speaks, heard.wrapping_add(1));
        b.probe("speaks", clock, speaks);
        b.probe("overheard", clock, speaks & (one ^ other).bit(0));
    }
    b.finish()
}

/// The registers on a path through a design from `feed_forward`, at most.
pub(super) const LONGEST_PATH: u64 = 6 * 5;

/// Nodes that read earlier ones through synchronizers, mostly all of one length.
pub(super) fn feed_forward(seed: u64) -> Module {
    let b = ModuleBuilder::new("random");
    let mut pool = Pool::new(&b, seed);
    let mut sources = vec![pool.words[0], b.input("held", pool.width())];
    for _ in 0..1 + pool.below(6) {
        let (clock, usual_stages) = (pool.clock(), pool.below(5));
        let mut links = Vec::new();
        for _ in 0..1 + pool.below(4) {
            pool.words.clone_from(&sources);
            (0..pool.below(3) / 2).for_each(|_| pool.grow(false));
            let stages = if pool.random.one_in(8) {
                pool.below(3)
            } else {
                usual_stages
            };
            links.push((0..stages).fold(pool.any(), |word, _| {
                pool.state(clock, word.width()).load(word)
            }));
        }
        pool.words.clone_from(&links);
        (0..pool.below(4)).for_each(|_| pool.grow(false));
        for _ in 0..1 + pool.below(2) {
            let width = pool.width();
            let next = links.iter().fold(pool.sized(width), |sum, link| {
                sum.wrapping_add(link.extend(width.max(link.width())).truncate(width))
            });
            sources.push(pool.state(clock, width).load(next));
        }
    }
    for (back, &word) in sources.iter().rev().enumerate() {
        if back < 2 || pool.random.one_in(3) {
            let clock = pool.clock();
            pool.probe(clock, word);
        }
    }
    b.finish()
}

impl<'b> Pool<'b> {
    /// A condition, often one that is used elsewhere or that tests `state`.
    fn condition(&mut self, state: Word<'b>, shared: &[Word<'b>]) -> Word<'b> {
        match self.below(4) {
            0 => self.sized(1),
            1 => !shared[self.below(shared.len())],
            2 => shared[self.below(shared.len())],
            _ => state.equals(self.random.below(4)),
        }
    }

    /// Nested `if`s and `case`s that choose among `held`, constants and fresh logic.
    fn choice(
        &mut self,
        held: Word<'b>,
        depth: usize,
        state: Word<'b>,
        shared: &[Word<'b>],
    ) -> Word<'b> {
        let width = held.width();
        if depth > 0 && !self.random.one_in(5) {
            let condition = self.condition(state, shared);
            let [set, clear] = [(); 2].map(|()| self.choice(held, depth - 1, state, shared));
            return match self.below(6) {
                0 => (condition.repeat(width) & set) | clear,
                _ => condition.select(set, clear),
            };
        }
        match self.below(6) {
            0 | 1 => held,
            2 => self.b.constant(1, self.random.one_in(2)).repeat(width),
            3 => self.sized(width),
            _ => {
                self.grow(false);
                self.sized(width).wrapping_add(held) ^ self.sized(width)
            }
        }
    }
}

/// What `always` blocks become: trees of multiplexers with shared conditions, and logic and memory
/// reads that only some arms need.
pub(super) fn controller(seed: u64) -> Module {
    let b = ModuleBuilder::new("random");
    let mut pool = Pool::new(&b, seed);
    pool.clocks.truncate(1 + seed as usize / 8 % 2);
    let clock = pool.clocks[0];
    let mut states = vec![pool.state(clock, 2), pool.state(clock, 130)];
    states.extend((0..5).map(|_| pool.any_state()));
    pool.words.extend(states.iter().map(|state| state.value));
    pool.words.push(b.register("dice", clock, b.random(9)));
    let (state, width) = (states[0].value, pool.width());
    let shared = [
        pool.sized(1),
        pool.sized(1),
        pool.sized(3).equals(0),
        pool.sized(9).equals(0),
    ];
    let memory = b.memory("ram", pool.clock(), 3, width, Vec::new());
    for register in states {
        let read = memory.read(pool.sized(3));
        pool.words.push(read);
        register.load(pool.choice(register.value, 3, state, &shared));
        let clock = pool.clock();
        pool.probe(clock, register.value);
    }
    let enabled = pool.condition(state, &shared).repeat(width);
    let data = pool.sized(width);
    memory.write(pool.sized(3), pool.choice(data, 2, state, &shared), enabled);
    b.finish()
}
