//! Lets the steps of a calculation share buffers, so that few are in the cache at once.

/// For each step, a buffer that it may keep until its last reader has run. `reads` gives the earlier
/// steps that one reads.
pub(super) fn share_buffers<R: Iterator<Item = usize>>(
    steps: usize,
    reads: impl Fn(usize) -> R,
) -> Vec<usize> {
    let mut last_readers: Vec<_> = (0..steps).map(Some).collect();
    for reader in 0..steps {
        reads(reader).for_each(|source| last_readers[source] = Some(reader));
    }
    let (mut buffers, mut free, mut count) = (Vec::new(), Vec::new(), 0);
    for step in 0..steps {
        buffers.push(free.pop().unwrap_or(count));
        count = count.max(buffers[step] + 1);
        for source in reads(step).chain([step]) {
            let finished = last_readers[source].take_if(|last| *last == step);
            free.extend(finished.map(|_| buffers[source]));
        }
    }
    buffers
}

/// How many buffers there are.
pub(super) fn count(buffers: &[usize]) -> usize {
    buffers.iter().max().map_or(0, |last| last + 1)
}
