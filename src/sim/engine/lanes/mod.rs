//! One byte for each of many trials, and the vector operations on them.
//!
//! A *mask* is a value whose bytes are each 0 or 255. The `_words` operations treat each even lane
//! and the odd one above it as one 16-bit word, the even lane being its low byte.
#![allow(unsafe_code)]

/// Methods that are one intrinsic each.
#[cfg(target_arch = "x86_64")]
macro_rules! intrinsics {
    ($($name:ident $intrinsic:ident)*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            Self(unsafe { $intrinsic(self.0, other.0) })
        }
    )*};
}

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;
mod rows;

pub(super) use portable::Portable;
pub(super) use rows::Row;
#[cfg(target_arch = "x86_64")]
pub(super) use {avx2::Avx2, avx512::Avx512};

/// A ROM plane of up to 128 entries, in the two forms that the instruction sets want.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct SmallTable {
    entries: [u8; 128],
    /// Rows of 16 entries, each XORed with the row before, so that rows 0 to `n` XOR to row `n`.
    rows: Vec<[u8; 16]>,
}

impl SmallTable {
    pub fn new(used: &[u8]) -> Self {
        let mut entries = [0; 128];
        entries[..used.len()].copy_from_slice(used);
        let before = |index: usize| index.checked_sub(16).map_or(0, |index| entries[index]);
        let row =
            |row: usize| std::array::from_fn(|at| entries[16 * row + at] ^ before(16 * row + at));
        Self {
            entries,
            rows: (0..used.len().div_ceil(16)).map(row).collect(),
        }
    }
}

/// # Safety
/// An implementor is exactly `COUNT` bytes with no padding, any of which may hold any value, and
/// is an array of its `Part`s, and of its `Row`s.
pub(super) unsafe trait Lanes: Copy + Send + 'static {
    const COUNT: usize = size_of::<Self>();

    /// The part that fits in a register. A long calculation is quicker a part at a time.
    type Part: Lanes;
    const PARTS: usize = Self::COUNT / Self::Part::COUNT;
    /// 32 of its lanes.
    type Row: Row;

    /// Runs `work`, compiled for this type's instruction set. It should be `#[inline(always)]`.
    fn vectorized<T>(work: impl FnOnce() -> T) -> T;

    fn splat_words(word: u16) -> Self;
    fn and(self, other: Self) -> Self;
    /// `self & !other`.
    fn without(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn equal(self, other: Self) -> Self;
    /// Compares as signed bytes.
    fn greater(self, other: Self) -> Self;
    fn add_words(self, other: Self) -> Self;
    fn mul_words(self, other: Self) -> Self;
    fn left_words(self, places: u8) -> Self;
    fn right_words(self, places: u8) -> Self;
    /// `self` is a mask.
    fn select(self, when_set: Self, when_clear: Self) -> Self;
    /// The entries at `self`, for lanes that are within the table.
    fn look_up(self, table: &SmallTable) -> Self;
    /// In each 16 lanes, the words that the first eight make with `high`, and those of the others.
    fn interleave(self, high: Self) -> [Self; 2];
    /// The inverse for one plane: the words of `self` and of `other`, held between 0 and 255.
    fn narrow(self, other: Self) -> Self;
    /// Whether any byte is not 0.
    fn any(self) -> bool;
    /// The lanes that are set in a mask.
    fn count(self) -> u32;

    #[inline(always)]
    fn splat(byte: u8) -> Self {
        Self::splat_words(u16::from(byte) * 0x101)
    }

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0)
    }

    /// The mask of the first `count` lanes.
    #[inline(always)]
    fn first(count: usize) -> Self {
        let mut mask = Self::zero();
        mask.bytes_mut()[..count].fill(255);
        mask
    }

    #[inline(always)]
    fn is_zero(self) -> Self {
        self.equal(Self::zero())
    }

    /// The mask of lanes whose top bit is set.
    #[inline(always)]
    fn sign(self) -> Self {
        Self::zero().greater(self)
    }

    /// Becomes `next` in the masked lanes. Returns `seen` with the bits that differed in any lane.
    #[inline(always)]
    fn load(&mut self, next: Self, mask: Self, seen: Self) -> Self {
        let seen = seen.or(self.xor(next));
        *self = mask.select(next, *self);
        seen
    }

    #[inline(always)]
    fn bytes(&self) -> &[u8] {
        Self::all_bytes(std::slice::from_ref(self))
    }

    #[inline(always)]
    fn bytes_mut(&mut self) -> &mut [u8] {
        Self::all_bytes_mut(std::slice::from_mut(self))
    }

    #[inline(always)]
    fn parts(&self) -> &[Self::Part] {
        // SAFETY: by the trait's contract.
        unsafe { std::slice::from_raw_parts(std::ptr::from_ref(self).cast(), Self::PARTS) }
    }

    #[inline(always)]
    fn parts_mut(&mut self) -> &mut [Self::Part] {
        // SAFETY: by the trait's contract.
        unsafe { std::slice::from_raw_parts_mut(std::ptr::from_mut(self).cast(), Self::PARTS) }
    }

    #[inline(always)]
    fn rows_mut(&mut self) -> &mut [Self::Row] {
        let rows = Self::COUNT / Self::Row::COUNT;
        // SAFETY: by the trait's contract.
        unsafe { std::slice::from_raw_parts_mut(std::ptr::from_mut(self).cast(), rows) }
    }

    #[inline(always)]
    fn all_bytes(planes: &[Self]) -> &[u8] {
        // SAFETY: by the trait's contract.
        unsafe { std::slice::from_raw_parts(planes.as_ptr().cast(), size_of_val(planes)) }
    }

    #[inline(always)]
    fn all_bytes_mut(planes: &mut [Self]) -> &mut [u8] {
        // SAFETY: by the trait's contract.
        unsafe { std::slice::from_raw_parts_mut(planes.as_mut_ptr().cast(), size_of_val(planes)) }
    }
}

/// Twice the lanes. Nesting it unrolls every operation with no loop for the optimizer to miss.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Pair<Half>(Half, Half);

macro_rules! on_both_halves {
    ($($name:ident)*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            Self(self.0.$name(other.0), self.1.$name(other.1))
        }
    )*};
}

// SAFETY: two halves, each a multiple of 32 bytes, leave no padding at this alignment.
unsafe impl<Half: Lanes> Lanes for Pair<Half> {
    type Part = Half::Part;
    type Row = Half::Row;

    on_both_halves!(and without or xor add sub max equal greater add_words mul_words narrow);

    #[inline(always)]
    fn vectorized<T>(work: impl FnOnce() -> T) -> T {
        Half::vectorized(work)
    }

    #[inline(always)]
    fn splat_words(word: u16) -> Self {
        Self(Half::splat_words(word), Half::splat_words(word))
    }

    #[inline(always)]
    fn left_words(self, places: u8) -> Self {
        Self(self.0.left_words(places), self.1.left_words(places))
    }

    #[inline(always)]
    fn right_words(self, places: u8) -> Self {
        Self(self.0.right_words(places), self.1.right_words(places))
    }

    #[inline(always)]
    fn select(self, when_set: Self, when_clear: Self) -> Self {
        Self(
            self.0.select(when_set.0, when_clear.0),
            self.1.select(when_set.1, when_clear.1),
        )
    }

    #[inline(always)]
    fn look_up(self, table: &SmallTable) -> Self {
        Self(self.0.look_up(table), self.1.look_up(table))
    }

    #[inline(always)]
    fn interleave(self, high: Self) -> [Self; 2] {
        let (one, other) = (self.0.interleave(high.0), self.1.interleave(high.1));
        [Self(one[0], other[0]), Self(one[1], other[1])]
    }

    /// One half at a time, or the values would not fit in the registers.
    #[inline(always)]
    fn load(&mut self, next: Self, mask: Self, seen: Self) -> Self {
        Self(
            self.0.load(next.0, mask.0, seen.0),
            self.1.load(next.1, mask.1, seen.1),
        )
    }

    #[inline(always)]
    fn any(self) -> bool {
        self.0.or(self.1).any()
    }

    #[inline(always)]
    fn count(self) -> u32 {
        self.0.count() + self.1.count()
    }
}
