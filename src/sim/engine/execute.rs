//! Runs one edge of one domain: evaluates in every lane, and commits in those whose turn it is.

use super::lanes::Lanes;
use super::memory::{self, Port};
use super::noise::Stamp;
use super::program::{Code, Kind, Program, Slot};
use super::times;

/// The values of a block of trials, and what has been seen of them.
pub(super) struct State<L> {
    pub planes: Vec<L>,
    pub cells: Vec<L>,
    pub keys: Stamp<L>,
    /// The lanes that hold a trial.
    pub in_use: L,
    /// For each probe, the digits of its first sighting and then of its last; 0 if there is none.
    pub sightings: Vec<L>,
    pub sighting_counts: Vec<u64>,
    pub torn_counts: Vec<u64>,
    /// A word for each lane.
    pub scratch: Vec<u32>,
}

/// What an edge found.
pub(super) struct Effect<L> {
    /// Not 0 in the lanes whose state the edge changes, or would if it were their turn.
    pub unsettled: L,
    /// Whether the next edge matters even if nothing is unsettled.
    pub wakeful: bool,
}

impl<L: Lanes> State<L> {
    #[inline(always)]
    pub fn edge(&mut self, program: &Program, code: &Code, time: &[L], firing: &L) -> Effect<L> {
        L::vectorized(
            #[inline(always)]
            || self.interpret(program, code, time, firing),
        )
    }

    #[inline(always)]
    fn interpret(&mut self, program: &Program, code: &Code, time: &[L], firing: &L) -> Effect<L> {
        let mut effect = Effect {
            unsettled: L::zero(),
            wakeful: false,
        };
        let stamp = if code.uses_noise {
            Some(self.keys.at(time))
        } else {
            None
        };
        let planes = &mut self.planes[..];
        for instruction in &code.instructions {
            let [output, a, b, c] = instruction.slots;
            macro_rules! at {
                ($slot:expr) => {
                    planes[$slot as usize]
                };
            }
            macro_rules! lists {
                () => {
                    code.lists[output as usize..b as usize].split_at((a - output) as usize)
                };
            }
            match instruction.kind {
                Kind::And => at!(output) = at!(a).and(at!(b)),
                Kind::Or => at!(output) = at!(a).or(at!(b)),
                Kind::Xor => at!(output) = at!(a).xor(at!(b)),
                Kind::Add => at!(output) = at!(a).add(at!(b)),
                Kind::Sub => at!(output) = at!(a).sub(at!(b)),
                Kind::Select => at!(output) = at!(a).select(at!(b), at!(c)),
                Kind::Has => at!(output) = at!(a).and(at!(b)).equal(at!(b)),
                Kind::MergeLeft { places, keep } => {
                    at!(output) = at!(a).or(at!(b).left_words(places).and(L::splat(keep)));
                }
                Kind::MergeRight { places, keep } => {
                    at!(output) = at!(a).or(at!(b).right_words(places).and(L::splat(keep)));
                }
                Kind::Funnel { places } => {
                    let low = L::splat(0xff >> places);
                    at!(output) = at!(a)
                        .right_words(places)
                        .and(low)
                        .or(at!(b).left_words(8 - places).without(low));
                }
                Kind::Lookup { table } => {
                    at!(output) = at!(a).look_up(&program.small_tables[table as usize])
                }
                Kind::Noise { salt } => {
                    if let (Some(stamp), (_, &[low, high])) = (&stamp, lists!()) {
                        [at!(low), at!(high)] = stamp.pair(salt);
                    }
                }
                Kind::WideAdd => add::<L, false>(planes, lists!()),
                Kind::WideSub => add::<L, true>(planes, lists!()),
                Kind::AtLeast => at_least(planes, lists!()),
                Kind::Equal => equal(planes, lists!()),
                Kind::Mul { left } => multiply(planes, left as usize, lists!()),
                Kind::Gather { table } => {
                    let (address, outputs) = lists!();
                    memory::gather(
                        planes,
                        &program.large_tables[table as usize],
                        address,
                        outputs,
                        &mut self.scratch,
                    );
                }
                Kind::Read { memory } => {
                    let ((address, outputs), place) =
                        (lists!(), &program.memories[memory as usize]);
                    let port =
                        Port::new(&mut self.cells, place, planes, address, &mut self.scratch);
                    for (index, &output) in outputs.iter().enumerate() {
                        at!(output) = port.read(index);
                    }
                }
                Kind::Tear { crossing } => {
                    let torn = firing.without(tear(planes, lists!()).is_zero());
                    self.torn_counts[crossing as usize] += u64::from(torn.count());
                }
                Kind::Wakeful => effect.wakeful |= at!(lists!().0[0]).and(self.in_use).any(),
                Kind::Probe { probe } => {
                    let set = at!(lists!().0[0]).and(self.in_use);
                    if set.any() {
                        effect.wakeful = true;
                        let sightings = &mut self.sightings[2 * time.len() * probe as usize..];
                        self.sighting_counts[probe as usize] +=
                            sight(sightings, time, set.and(*firing));
                    }
                }
                Kind::Write { memory, log } => {
                    let (inputs, place) = (lists!().0, &program.memories[memory as usize]);
                    let (address, rest) = inputs.split_at(place.address_bytes);
                    let (data, enables) = rest.split_at(place.word_bytes);
                    let mut port =
                        Port::new(&mut self.cells, place, planes, address, &mut self.scratch);
                    for index in 0..place.word_bytes {
                        let flips = port
                            .read(index)
                            .xor(at!(data[index]))
                            .and(at!(enables[index]));
                        effect.unsettled = effect.unsettled.or(flips);
                        port.flip(index, flips.and(*firing));
                        if let Some(log) = log {
                            let logged = log.get() as usize + address.len() + index;
                            at!(logged) = firing.select(flips, at!(logged));
                        }
                    }
                    for (logged, &slot) in log.into_iter().flat_map(|log| log.get()..).zip(address)
                    {
                        at!(logged) = firing.select(at!(slot), at!(logged));
                    }
                }
            }
        }
        effect.unsettled = commit(planes, code, *firing, effect.unsettled).and(self.in_use);
        effect
    }
}

/// An operation's inputs and outputs.
type Lists<'c> = (&'c [Slot], &'c [Slot]);

#[inline(always)]
fn commit<L: Lanes>(planes: &mut [L], code: &Code, firing: L, mut unsettled: L) -> L {
    for commit in &code.commits {
        let held = planes[commit.state as usize];
        let flips = held.xor(planes[commit.next as usize]);
        unsettled = unsettled.or(flips);
        let flips = flips.and(firing);
        planes[commit.state as usize] = held.xor(flips);
        if commit.flips != 0 {
            let log = &mut planes[commit.flips as usize];
            *log = log.without(firing).or(flips);
        }
    }
    unsettled
}

#[inline(always)]
fn add<L: Lanes, const SUBTRACT: bool>(planes: &mut [L], (inputs, outputs): Lists) {
    let mut carry = L::zero();
    for (&[a, b], &output) in inputs.as_chunks().0.iter().zip(outputs) {
        let (a, b) = (planes[a as usize], planes[b as usize]);
        let result = if SUBTRACT {
            a.sub(b).add(carry)
        } else {
            a.add(b).sub(carry)
        };
        planes[output as usize] = result;
        // A difference's borrow is the carry of adding it back.
        let (addend, sum) = if SUBTRACT { (result, a) } else { (a, result) };
        carry = addend.and(b).or(addend.or(b).without(sum)).sign();
    }
}

#[inline(always)]
fn at_least<L: Lanes>(planes: &mut [L], (inputs, outputs): Lists) {
    let mut holds = L::splat(255);
    for &[a, b] in inputs.as_chunks().0 {
        let (a, b) = (planes[a as usize], planes[b as usize]);
        holds = a.max(b).equal(a).without(a.equal(b).without(holds));
    }
    planes[outputs[0] as usize] = holds;
}

#[inline(always)]
fn equal<L: Lanes>(planes: &mut [L], (inputs, outputs): Lists) {
    let mut differing = L::zero();
    for &[a, b] in inputs.as_chunks().0 {
        differing = differing.or(planes[a as usize].xor(planes[b as usize]));
    }
    planes[outputs[0] as usize] = differing.is_zero();
}

/// Long multiplication. A byte product plus two bytes always fits in a 16-bit word.
#[inline(always)]
fn multiply<L: Lanes>(planes: &mut [L], left: usize, (inputs, outputs): Lists) {
    let (left, right) = inputs.split_at(left);
    let bottom = L::splat_words(0xff);
    for &output in outputs {
        planes[output as usize] = L::zero();
    }
    for (row, &factor) in right.iter().enumerate() {
        let (factor, outputs) = (planes[factor as usize], &outputs[row..]);
        let (even_factor, odd_factor) = (factor.and(bottom), factor.right_words(8));
        let (mut even, mut odd) = (L::zero(), L::zero());
        for (&digit, &output) in left.iter().zip(outputs) {
            let (digit, sum) = (planes[digit as usize], planes[output as usize]);
            even = digit
                .and(bottom)
                .mul_words(even_factor)
                .add_words(sum.and(bottom))
                .add_words(even.right_words(8));
            odd = digit
                .right_words(8)
                .mul_words(odd_factor)
                .add_words(sum.right_words(8))
                .add_words(odd.right_words(8));
            planes[output as usize] = even.and(bottom).or(odd.left_words(8));
        }
        if let Some(&top) = outputs.get(left.len()) {
            planes[top as usize] = even.right_words(8).or(odd.without(bottom));
        }
    }
}

/// Returns something other than 0 in each lane that had a doubtful bit.
#[inline(always)]
fn tear<L: Lanes>(planes: &mut [L], (inputs, outputs): Lists) -> L {
    let (gate, mut any) = (planes[inputs[0] as usize], L::zero());
    for (&[ideal, doubtful, noise], &output) in inputs[1..].as_chunks().0.iter().zip(outputs) {
        let doubtful = planes[doubtful as usize].and(gate);
        any = any.or(doubtful);
        planes[output as usize] = planes[ideal as usize].xor(doubtful.and(planes[noise as usize]));
    }
    any
}

/// Notes a sighting in the masked lanes, and counts them.
#[inline(always)]
fn sight<L: Lanes>(sightings: &mut [L], time: &[L], seen: L) -> u64 {
    let (first, last) = sightings.split_at_mut(time.len());
    let mut earlier = L::zero();
    for &digit in &*first {
        earlier = earlier.or(digit);
    }
    times::record(first, time, seen.and(earlier.is_zero()));
    times::record(last, time, seen);
    seen.count().into()
}
