//! Chooses the vector instructions, and how many trials share a block.

use super::Order;
#[cfg(target_arch = "x86_64")]
use super::lanes::{Avx2, Avx512};
use super::lanes::{Lanes, Pair, Portable};
use crate::base::choice::choice;
use crate::base::error::{Result, refuse};

/// The blocks of all threads together should fit in this many bytes, and their histories in half
/// as many more.
pub(super) const BLOCK_BYTES: usize = 320 << 20;

/// Something that can be made for any type of lanes.
pub(super) trait ForLanes {
    const ORDER: Order;
    type Output;
    fn make<L: Lanes>(self) -> Self::Output;
}

choice! {
    /// The widest instructions that the engine may use, if the CPU has them.
    #[derive(PartialOrd, Ord)]
    pub enum Vectors as "instruction set" {
        /// What every CPU of the target has.
        Portable = "portable",
        /// 32 bytes at once.
        Avx2 = "avx2",
        /// 64 bytes at once.
        Avx512 = "avx512",
    }
}

impl Vectors {
    /// Whether a shuffle of bytes is one instruction. If not, unrolling is slower than sweeping.
    pub fn can_shuffle(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        if self >= Self::Avx2 && Avx2::is_available() {
            return true;
        }
        cfg!(target_arch = "aarch64")
    }

    pub fn from_environment() -> Result<Self> {
        Ok(setting("ANYCLOCK_VECTORS")?.unwrap_or(Self::Avx512))
    }
}

/// The choice that an environment variable makes, unless it is unset or empty.
pub(in crate::sim) fn setting<T: std::str::FromStr<Err: std::fmt::Display>>(
    variable: &str,
) -> Result<Option<T>> {
    let name = std::env::var_os(variable).filter(|name| !name.is_empty());
    match name.map(|name| name.to_string_lossy().parse()).transpose() {
        Ok(choice) => Ok(choice),
        Err(error) => refuse!("{variable}: {error}"),
    }
}

/// The vector instructions and the number of lanes. No result depends on either.
///
/// Several vectors to a plane hide the cost of dispatch.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::sim) enum Shape {
    PortableX32,
    PortableX128,
    #[cfg(target_arch = "x86_64")]
    Avx2x32,
    #[cfg(target_arch = "x86_64")]
    Avx2x128,
    #[cfg(target_arch = "x86_64")]
    Avx2x256,
    #[cfg(target_arch = "x86_64")]
    Avx512x256,
    #[cfg(target_arch = "x86_64")]
    Avx512x512,
}

/// Whether each order has more than its narrowest shapes. Each shape is another copy of every kernel,
/// and the copies are most of the build's time, so a debug build has them only in its unit tests.
/// Setting `ANYCLOCK_QUICK_BUILD` while building leaves them out of those too.
const WIDE_SHAPES: bool =
    !cfg!(debug_assertions) || cfg!(test) && option_env!("ANYCLOCK_QUICK_BUILD").is_none();

impl std::fmt::Display for Shape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let vectors = match self {
            Self::PortableX32 | Self::PortableX128 => Vectors::Portable,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2x32 | Self::Avx2x128 | Self::Avx2x256 => Vectors::Avx2,
            #[cfg(target_arch = "x86_64")]
            Self::Avx512x256 | Self::Avx512x512 => Vectors::Avx512,
        };
        write!(f, "{} trials a block ({vectors})", self.lanes())
    }
}

impl Shape {
    const ALL: &[Self] = &[
        Self::PortableX32,
        #[cfg(target_arch = "x86_64")]
        Self::Avx2x32,
        Self::PortableX128,
        #[cfg(target_arch = "x86_64")]
        Self::Avx2x128,
        #[cfg(target_arch = "x86_64")]
        Self::Avx2x256,
        #[cfg(target_arch = "x86_64")]
        Self::Avx512x256,
        #[cfg(target_arch = "x86_64")]
        Self::Avx512x512,
    ];

    /// Whether this build has the kernels of `order` in this shape.
    pub(super) const fn is_compiled(self, order: Order) -> bool {
        if matches!(order, Order::Slice) {
            #[cfg(target_arch = "x86_64")]
            return matches!(self, Self::Avx2x256)
                || WIDE_SHAPES && matches!(self, Self::Avx512x512);
            #[cfg(not(target_arch = "x86_64"))]
            return false;
        }
        let unrolls = matches!(order, Order::Unroll);
        let is_used = match self {
            // Unrolling needs a byte shuffle, which SSE2 lacks.
            Self::PortableX32 | Self::PortableX128 => !unrolls || cfg!(target_arch = "aarch64"),
            // A sweep's masks would not fit in the registers.
            #[cfg(target_arch = "x86_64")]
            Self::Avx2x256 => unrolls,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2x32 | Self::Avx2x128 | Self::Avx512x256 => true,
            #[cfg(target_arch = "x86_64")]
            Self::Avx512x512 => false,
        };
        is_used && (WIDE_SHAPES || self.lanes() == 32)
    }

    /// Those that this build and this CPU can run, the better ones later.
    pub fn available(order: Order, widest: Vectors) -> Vec<Self> {
        let runs = |shape: &Self| match shape {
            Self::PortableX32 | Self::PortableX128 => true,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2x32 | Self::Avx2x128 | Self::Avx2x256 => {
                widest >= Vectors::Avx2 && Avx2::is_available()
            }
            #[cfg(target_arch = "x86_64")]
            Self::Avx512x256 | Self::Avx512x512 => {
                widest >= Vectors::Avx512 && Avx512::is_available()
            }
        };
        let compiled = Self::ALL.iter().filter(|shape| shape.is_compiled(order));
        compiled.copied().filter(runs).collect()
    }

    /// The widest shape whose blocks fit in memory and would be more than half full. The narrowest
    /// slices need only fit.
    pub fn best(
        order: Order,
        bytes_per_lane: usize,
        widest: Vectors,
        trials: u64,
        threads: usize,
    ) -> Option<Self> {
        let shapes = Self::available(order, widest);
        let suits = |shape: &Self| {
            let lanes = shape.lanes() as usize * threads;
            let fits = bytes_per_lane.saturating_mul(lanes) <= BLOCK_BYTES;
            shape.lanes() == Self::PortableX32.lanes()
                || fits
                    && (order == Order::Slice && *shape == shapes[0] || trials > lanes as u64 / 2)
        };
        shapes.iter().copied().rfind(suits)
    }

    pub const fn lanes(self) -> u64 {
        match self {
            Self::PortableX32 => 32,
            Self::PortableX128 => 128,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2x32 => 32,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2x128 => 128,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2x256 | Self::Avx512x256 => 256,
            #[cfg(target_arch = "x86_64")]
            Self::Avx512x512 => 512,
        }
    }

    pub(super) fn make<M: ForLanes>(self, maker: M) -> M::Output {
        assert!(Self::available(M::ORDER, Vectors::Avx512).contains(&self));
        // The condition is a constant, so a shape that is left out costs no build time.
        macro_rules! make {
            ($shape:ident, $lanes:ty) => {
                if const { Self::$shape.is_compiled(M::ORDER) } {
                    maker.make::<$lanes>()
                } else {
                    unreachable!("an available shape is compiled")
                }
            };
        }
        match self {
            Self::PortableX32 => make!(PortableX32, Portable),
            Self::PortableX128 => make!(PortableX128, Pair<Pair<Portable>>),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2x32 => make!(Avx2x32, Avx2),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2x128 => make!(Avx2x128, Pair<Pair<Avx2>>),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2x256 => make!(Avx2x256, Pair<Pair<Pair<Avx2>>>),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512x256 => make!(Avx512x256, Pair<Pair<Avx512>>),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512x512 => unreachable!("only slices have so many lanes"),
        }
    }
}
