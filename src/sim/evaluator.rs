//! One trial's state, stepped an instant at a time, whichever evaluator is behind it.

use crate::netlist::Net;
use num_bigint::BigUint;

/// A sample whose value depended on whether a recent change had arrived.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct TornRead {
    /// Its place in `ClockedDesign::crossings`.
    pub crossing: usize,
    /// What it would have been with instant crossings.
    pub ideal: BigUint,
    pub taken: BigUint,
}

/// What one instant's edges did.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Edges {
    pub torn: Vec<TornRead>,
    /// The probes that were set just before their edge.
    pub probes: Vec<usize>,
    /// Whether any register or memory changed.
    pub changed: bool,
}

impl Edges {
    pub fn clear(&mut self) {
        self.torn.clear();
        self.probes.clear();
        self.changed = false;
    }
}

/// Every implementation gives the results of the reference evaluator.
pub(crate) trait Evaluator: Send + Sync {
    fn value(&self, net: Net) -> &BigUint;

    fn register(&self, index: usize) -> &BigUint;

    fn memory_word(&self, memory: usize, address: usize) -> BigUint;

    /// The nets whose value changed since `clear_touched`, some more than once. A net is sure to be
    /// listed only once its `value` has been asked for.
    fn touched(&self) -> &[Net];

    fn clear_touched(&mut self);

    /// Whether the domain's edges do nothing until it is woken.
    fn is_asleep(&self, _domain: usize) -> bool {
        false
    }

    /// The domains that were woken by the last `tick`, or since.
    fn woken(&self) -> &[usize] {
        &[]
    }

    /// Inverts a bit of a register, as an upset does: no reader sees the change late.
    fn flip(&mut self, register: usize, bit: usize);

    /// Sets every input. With a time, the change can be read torn until the window has passed.
    fn set_inputs(&mut self, values: &[BigUint], time: Option<u64>);

    /// Fills a memory from address 0, and the rest of it with zeros.
    fn load_memory(&mut self, index: usize, words: &[BigUint]);

    /// The edges of `domains` at `time`: everything is sampled, and then everything is stored.
    ///
    /// A torn read of a crossing for which `may_tear` is false takes its ideal value.
    /// `edges` must be empty.
    fn tick_into(
        &mut self,
        time: u64,
        domains: &[usize],
        may_tear: &dyn Fn(usize) -> bool,
        edges: &mut Edges,
    );

    fn tick(&mut self, time: u64, domains: &[usize], may_tear: &dyn Fn(usize) -> bool) -> Edges {
        let mut edges = Edges::default();
        self.tick_into(time, domains, may_tear, &mut edges);
        edges
    }
}
