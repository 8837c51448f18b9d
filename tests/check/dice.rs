//! Seeded choices for the random designs.

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use std::ops::Range;

pub struct Dice(TestRng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(TestRng::from_seed(
            RngAlgorithm::ChaCha,
            &seed.to_le_bytes().repeat(4),
        ))
    }

    /// So many seeds, times `$ANYCLOCK_SOAK` for a longer run.
    pub fn seeds(count: u64) -> Range<u64> {
        let factor = std::env::var("ANYCLOCK_SOAK").map_or(1, |factor| factor.parse().unwrap());
        0..count * factor
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.0.random_range(0..limit)
    }

    pub fn coin(&mut self) -> bool {
        self.below(2) == 0
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// Binary digits.
    pub fn digits(&mut self, count: usize) -> String {
        (0..count).map(|_| self.pick(&['0', '1'])).collect()
    }
}
