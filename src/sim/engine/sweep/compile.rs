//! Compiles each domain of a design to the operations on byte planes for one of its edges.

use super::commits::with_commits;
use super::neighbours::{Paths, Turns, Watches};
use crate::sim::design::ClockedDesign;
use crate::sim::engine::code::{Code, Slot, Watch};
use crate::sim::engine::layout::Layout;
use crate::sim::engine::lower::Lowering;
use crate::sim::engine::tables::Tables;

pub(in crate::sim::engine) struct Program {
    pub(super) turns: Turns,
    pub(super) layout: Layout,
    pub(super) tables: Tables,
    /// The layout's planes, then those for masks and temporaries.
    pub(super) planes: usize,
    /// Roughly the memory that one lane needs.
    pub bytes_per_lane: usize,
}

impl Program {
    /// `None` if the design is too large.
    pub fn compile(design: &ClockedDesign, tearing: bool, inputs_change: bool) -> Option<Self> {
        let mut watches = Watches::new(design, tearing, inputs_change);
        let layout = Layout::new(design, |element| watches.elements.contains(&element))?;
        for watch in watches.by_domain.iter_mut().flatten() {
            let slots = watch.recent.iter_mut().chain(&mut watch.tied);
            slots.for_each(|slot| *slot += layout.planes as Slot);
        }
        let held = match (layout.inputs.first(), layout.inputs.last()) {
            (Some(first), Some(last)) if !inputs_change => {
                first.slot..last.slot + last.width.div_ceil(8) as Slot
            }
            _ => 0..0,
        };
        let (scratch, exported) = (
            layout.planes as Slot + watches.masks,
            design.exported_registers(),
        );
        let (mut tables, mut planes) = (Tables::default(), scratch as usize);
        let mut compile = |index, watches: &[Watch]| {
            let (ssa, loads) =
                Lowering::new(design, &layout, &mut tables, index, watches).whole_domain();
            let code = with_commits(ssa, loads, scratch, &held, &exported);
            planes = planes.max(code.slots_end as usize);
            code
        };
        let paths = watches
            .by_domain
            .iter()
            .enumerate()
            .map(|(index, watches)| Paths {
                fast: compile(index, &[]),
                slow: if watches.is_empty() {
                    Code::default()
                } else {
                    compile(index, watches)
                },
            });
        let paths = Vec::from_iter(paths);
        let clocks = design.logic().clock_count().max(paths.len());
        Some(Self {
            turns: Turns::new(design, watches, paths),
            bytes_per_lane: layout.bytes_per_lane() + planes - layout.planes + 40 * clocks,
            layout,
            tables,
            planes,
        })
    }
}
