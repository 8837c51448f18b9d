//! Every random draw, as a hash of the seed, the trial, the place and the time.
//!
//! Nothing depends on the order of evaluation, so a trial is the same on any number of threads,
//! lanes and shards. These functions are a stored format: a replay command depends on them.

use super::design::Element;
use crate::base::bits::truncated;
use crate::base::random::{GOLDEN, scramble};
use num_bigint::BigUint;

/// An endless row of bytes, different at each time in each trial. Its numbers are keys, not indices.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Stream {
    /// The registers' power-up values, laid end to end in whole bytes.
    Registers,
    /// One memory's power-up words, laid end to end in whole bytes.
    Memory(usize),
    /// The values that a domain's torn bits take.
    Torn { domain: usize },
    /// Which bits of a change to an element (through one write port) are late for a domain.
    Late {
        domain: usize,
        element: Element,
        port: usize,
    },
    /// The value of a random net.
    Stimulus { net: usize },
}

impl Stream {
    /// What sets bytes `2 * pair` and `2 * pair + 1` of this stream apart from all others.
    pub(super) fn salt(self, pair: usize) -> u32 {
        let fields = match self {
            Self::Registers => [0, 0, 0, 0],
            Self::Memory(index) => [1, index, 0, 0],
            Self::Torn { domain } => [2, domain, 0, 0],
            Self::Stimulus { net } => [3, net, 0, 0],
            Self::Late {
                domain,
                element: Element::Input(index),
                port,
            } => [4, domain, index, port],
            Self::Late {
                domain,
                element: Element::Register(index),
                port,
            } => [5, domain, index, port],
            Self::Late {
                domain,
                element: Element::Memory(index),
                port,
            } => [6, domain, index, port],
        };
        let mix = |hash: u64, field: usize| scramble(hash.wrapping_add(GOLDEN) ^ field as u64);
        mix(fields.into_iter().fold(0, mix), pair) as u32
    }
}

/// The engine keeps a time as digits of this many bits, and the hash reads it the same way.
pub(super) const DIGIT_BITS: usize = 7;
/// The odd multipliers of the hash's three rounds, and the one that folds in high digits.
pub(super) const ROUNDS: [u16; 3] = [0xa3d3, 0x4b2d, 0xd533];
pub(super) const FOLD: u16 = 0x9e37;

/// One trial's key to the streams. The hash works in 16 bits so that it vectorizes well.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Noise(pub u32);

impl Noise {
    /// The two words by which a trial and a time enter the hash.
    #[inline(always)]
    pub(super) fn words(key: [u16; 2], time: u64) -> [u16; 2] {
        const PAIR: u16 = (1 << (2 * DIGIT_BITS)) - 1;
        // Two digits, each in a byte.
        let digits = |pair: usize| {
            let both = (time >> (2 * DIGIT_BITS * pair)) as u16 & PAIR;
            both + (both & (PAIR >> DIGIT_BITS << DIGIT_BITS))
        };
        let fold = |high: u16, pair| high.wrapping_add(digits(pair)).wrapping_mul(FOLD);
        let is_late = time >> (4 * DIGIT_BITS) != 0;
        let high = fold(if is_late { fold(fold(0, 3), 2) } else { 0 }, 1);
        [key[0] ^ digits(0), key[1].wrapping_add(high)]
    }

    #[inline(always)]
    pub(super) fn key(self) -> [u16; 2] {
        [self.0 as u16, (self.0 >> 16) as u16]
    }

    #[inline(always)]
    pub(super) fn pair(self, time: u64, salt: u32) -> u16 {
        Self::hash(Self::words(self.key(), time), salt)
    }

    #[inline(always)]
    pub(super) fn hash([first, second]: [u16; 2], salt: u32) -> u16 {
        let mut hash = (first ^ salt as u16).wrapping_mul(ROUNDS[0]);
        hash =
            ((hash ^ hash >> 8).wrapping_add(second) ^ (salt >> 16) as u16).wrapping_mul(ROUNDS[1]);
        hash = (hash ^ hash >> 7).wrapping_mul(ROUNDS[2]);
        hash ^ hash >> 8
    }

    /// Puts `width` bits of a stream at time 0, from its byte `first_byte` on, at the start of `bytes`.
    pub(super) fn fill(self, bytes: &mut [u8], stream: Stream, first_byte: usize, width: usize) {
        let pairs =
            (first_byte / 2..).flat_map(|pair| self.pair(0, stream.salt(pair)).to_le_bytes());
        let bytes = &mut bytes[..width.div_ceil(8)];
        bytes
            .iter_mut()
            .zip(pairs.skip(first_byte % 2))
            .for_each(|(byte, noise)| *byte = noise);
        bytes[bytes.len() - 1] &= u8::MAX >> (8 * bytes.len() - width);
    }

    /// `width` bits of a stream, from its byte `first_byte` on.
    pub(super) fn bits(
        self,
        time: u64,
        stream: Stream,
        first_byte: usize,
        width: usize,
    ) -> BigUint {
        let pairs = first_byte / 2..(first_byte + width.div_ceil(8)).div_ceil(2);
        let bytes: Vec<u8> = pairs
            .flat_map(|pair| self.pair(time, stream.salt(pair)).to_le_bytes())
            .collect();
        truncated(BigUint::from_bytes_le(&bytes[first_byte % 2..]), width)
    }
}
