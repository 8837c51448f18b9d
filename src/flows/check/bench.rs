//! A design with the plan of its clocks and inputs: all that is known before it is simulated.

use super::labels;
use super::options::CheckOptions;
use super::plan::Plan;
use super::sdc::Constraints;
use crate::base::error::{Result, refuse};
use crate::netlist::lower::{Lowered, lower};
use crate::netlist::structure::{Flavor, Structure};
use crate::sim::RunOptions;
use crate::yosys::source::Reader;
use wildmatch::WildMatch;

#[derive(Clone)]
pub(in crate::flows) struct Bench {
    pub structure: Structure,
    pub plan: Plan,
}

impl Bench {
    /// Reads the design that the options name.
    pub fn read(options: &CheckOptions, run: &RunOptions) -> Result<Structure> {
        Self::read_with(options.reader(), options, run)
    }

    /// The same for a flow that has no use for the design's assertions.
    pub fn read_hardware(options: &CheckOptions, run: &RunOptions) -> Result<Structure> {
        let reader = Reader {
            needs_assertions: false,
            infers_roms: true,
            ..options.reader()
        };
        Self::read_with(reader, options, run)
    }

    fn read_with(reader: Reader, options: &CheckOptions, run: &RunOptions) -> Result<Structure> {
        if run.change_operands
            || run.flip > 0
            || run.pause.is_some()
            || !run.clock_periods.is_empty()
        {
            refuse!(
                "change_operands, flip, pause and clock_periods are for generated circuits; \
                 leave them unset"
            );
        }
        options.validate(run)?;
        let parts = crate::yosys::source::read(reader)?;
        let constraints = Constraints::read(&options.sdc, || parts.port_bits())?;
        let mut clocks = constraints.clock_targets()?;
        clocks.extend(options.clocks.iter().map(|clock| clock.0.as_str()));
        clocks.extend(options.ties.iter().map(|tie| tie.1.as_str()));
        let data = (run.inputs.iter().map(|input| &input.0))
            .chain(options.resets.iter().map(|reset| &reset.0))
            .chain(options.random.iter().chain(&options.asynchronous));
        let data: Vec<WildMatch> = data.map(|pattern| WildMatch::new(pattern)).collect();
        let mut structure = parts.structure(&|port, bit| match clocks.contains(bit) {
            true => Some(true),
            false => data.iter().any(|data| data.matches(port)).then_some(false),
        })?;
        constraints.apply(&mut structure)?;
        labels::skip(&mut structure, &options.skip)?;
        labels::recast(&mut structure, &options.assume, Flavor::Assume)?;
        labels::recast(&mut structure, &options.assert, Flavor::Assert)?;
        Ok(structure)
    }

    /// Plans the trials of a design, even of one that cannot be simulated.
    pub fn new(structure: Structure, options: &CheckOptions, run: &RunOptions) -> Result<Self> {
        Ok(Self::planned(structure, options, run)?.0)
    }

    /// Also returns the lowered design that the plan was made from.
    pub(super) fn planned(
        structure: Structure,
        options: &CheckOptions,
        run: &RunOptions,
    ) -> Result<(Self, Lowered)> {
        let lowered = lower(&structure, &[]);
        let plan = Plan::new(&structure, &lowered, options, run)?;
        Ok((Self { structure, plan }, lowered))
    }
}
