//! Many short lists of numbers, such as the readers of each gate.

/// A list of numbers for each index, in one block of memory.
#[derive(Default)]
pub(super) struct Lists {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Lists {
    /// `pairs` gives each list's index with an item of it. It is called twice.
    pub fn new<I: Iterator<Item = (usize, usize)>>(count: usize, pairs: impl Fn() -> I) -> Self {
        let mut starts = vec![0u32; count + 1];
        pairs().for_each(|(list, _)| starts[list] += 1);
        (1..=count).for_each(|list| starts[list] += starts[list - 1]);
        let mut items = vec![0; starts[count] as usize];
        for (list, item) in pairs() {
            starts[list] -= 1;
            items[starts[list] as usize] = item as u32;
        }
        Self { starts, items }
    }

    pub fn of(&self, list: usize) -> impl Iterator<Item = usize> {
        let items = &self.items[self.starts[list] as usize..self.starts[list + 1] as usize];
        items.iter().rev().map(|&item| item as usize)
    }
}
