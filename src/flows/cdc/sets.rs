//! Sets of numbers that are stored once each, so that every gate of a design can carry some.
//!
//! The bits of a word nearly always depend on the same registers and clocks. So most unions have
//! been seen before, and cost one look-up.

use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A set in a [`Sets`]. The default is the empty set.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Set(u32);

impl Set {
    pub const EMPTY: Self = Self(0);

    pub fn is_empty(self) -> bool {
        self == Self::EMPTY
    }
}

pub(super) struct Sets {
    members: Vec<Arc<[usize]>>,
    known: FxHashMap<Arc<[usize]>, Set>,
    unions: FxHashMap<(Set, Set), Set>,
}

impl Default for Sets {
    fn default() -> Self {
        let mut sets = Self {
            members: Vec::new(),
            known: FxHashMap::default(),
            unions: FxHashMap::default(),
        };
        sets.of([]);
        sets
    }
}

impl Sets {
    pub fn of(&mut self, members: impl IntoIterator<Item = usize>) -> Set {
        let mut members: Vec<usize> = members.into_iter().collect();
        members.sort();
        members.dedup();
        if let Some(&known) = self.known.get(&members[..]) {
            return known;
        }
        let (set, members) = (
            Set(self.members.len() as u32),
            Arc::<[usize]>::from(members),
        );
        self.members.push(members.clone());
        self.known.insert(members, set);
        set
    }

    /// In rising order.
    pub fn members(&self, set: Set) -> &[usize] {
        &self.members[set.0 as usize]
    }

    /// The same, in a form that does not borrow the sets.
    pub fn shared(&self, set: Set) -> Arc<[usize]> {
        self.members[set.0 as usize].clone()
    }

    pub fn contains(&self, set: Set, member: usize) -> bool {
        self.members(set).binary_search(&member).is_ok()
    }

    pub fn union(&mut self, one: Set, other: Set) -> Set {
        let pair = (one.min(other), one.max(other));
        if pair.0.is_empty() || one == other {
            return pair.1;
        }
        if let Some(&known) = self.unions.get(&pair) {
            return known;
        }
        let union = self.of([self.members(one), self.members(other)].concat());
        self.unions.insert(pair, union);
        union
    }

    /// The members that pass the test.
    pub fn filter(&mut self, set: Set, test: impl Fn(usize) -> bool) -> Set {
        let members = self.shared(set);
        match members.iter().all(|&member| test(member)) {
            true => set,
            false => self.of(members.iter().copied().filter(|&member| test(member))),
        }
    }
}
