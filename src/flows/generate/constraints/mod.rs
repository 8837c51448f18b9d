//! Timing constraints: SDC, XDC and PCF, and the config of `anyclock cdc`, all derived from the netlist.

mod domains;
mod formats;
mod waivers;

use crate::base::error::{Result, refuse};
use crate::base::quantity::Time;
use crate::circuits::Circuit;
use crate::netlist::{Module, clocks_named};
use domains::Domains;

const DEFAULT_PERIOD: Time = Time::from_ps(20_000);

/// Common FPGA families and their global clock nets, fewest first.
const GLOBAL_NETS: [(&str, usize); 3] = [("an iCE40", 8), ("an ECP5", 16), ("an Artix-7", 32)];

/// What goes into the constraint files. Start from `default()`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ConstraintOptions {
    /// The period of every clock that has none of its own; with no clock, the longest path allowed.
    pub period: Time,
    /// Periods of single clocks, by port: `clk_i[3]`, `host_clk_i`, or `clk_i` for all its bits.
    /// A later entry wins.
    pub periods: Vec<(String, Time)>,
    /// The longest that a crossing may take, where that is less than its receiver's period.
    pub crossing_delay: Option<Time>,
    /// The time that each input and each output spends outside the design.
    pub io_delay: Time,
    /// The design's path inside a larger one, such as `u_core/u_mod`. The files then leave clocks
    /// and ports to that design, and only bound the crossings.
    pub instance: Option<String>,
    /// Also writes `NAME.quartus.sdc`, in the dialect of Intel's Quartus, and in the Verilog marks only
    /// the first stage of each synchronizer as the start of a chain.
    pub quartus: bool,
}

impl Default for ConstraintOptions {
    fn default() -> Self {
        Self {
            period: DEFAULT_PERIOD,
            periods: Vec::new(),
            crossing_delay: None,
            io_delay: Time::default(),
            instance: None,
            quartus: false,
        }
    }
}

impl ConstraintOptions {
    /// The period of each clock of `top`.
    fn periods_of(&self, top: &Module) -> Result<Vec<Time>> {
        let own = self.periods.iter().map(|entry| ("period", entry.1));
        let crossing = self.crossing_delay.map(|delay| ("crossing-delay", delay));
        for (flag, time) in own.chain([("period", self.period)]).chain(crossing) {
            if time.as_ps() == 0 {
                refuse!("--{flag} must be above 0, got 0; give a time such as 10ns");
            }
        }
        let mut periods = vec![self.period; top.clock_count()];
        for (name, period) in &self.periods {
            periods[clocks_named(top, name)?].fill(*period);
        }
        Ok(periods)
    }
}

/// The extension and text of each file. Each text starts with the banner, as a comment.
pub(crate) fn files(
    circuit: &Circuit,
    options: &ConstraintOptions,
) -> Result<Vec<(&'static str, String)>> {
    let domains = Domains::of(circuit, options)?;
    let texts = match &options.instance {
        None => formats::of_top(&domains),
        Some(path) => {
            check_instance(path, options)?;
            formats::of_instance(&domains, path)
        }
    };
    let quartus = || {
        (
            "quartus.sdc",
            formats::quartus(&domains, options.instance.as_deref()),
        )
    };
    let files = ["sdc", "xdc", "pcf"].into_iter().zip(texts);
    let files = files.chain([("cdc.toml", waivers::config(circuit))]);
    Ok(files.chain(options.quartus.then(quartus)).collect())
}

/// The path goes into Tcl between braces, so it may hold nothing that could end them.
fn check_instance(path: &str, options: &ConstraintOptions) -> Result<()> {
    let is_name = |name: &str| {
        let allowed = |c: char| c.is_ascii_alphanumeric() || "_.[]*".contains(c);
        !name.is_empty() && name.chars().all(allowed)
    };
    if !path.split('/').all(is_name) {
        refuse!(
            "--instance {path:?} is not a path of instances; write it like u_core/lane[*].u_mod, \
             in letters, digits and _ . [ ] * /"
        );
    }
    if options.io_delay != Time::default() {
        refuse!("--io-delay does not apply with --instance, which sets no port; leave one out");
    }
    Ok(())
}

/// What the user should know before building this design.
pub(crate) fn warnings(circuit: &Circuit) -> Vec<String> {
    let (count, fewest) = (circuit.top.clock_count(), GLOBAL_NETS[0].1);
    if count <= fewest {
        return Vec::new();
    }
    let hosts = count - circuit.top.clocks[0].width;
    let short = GLOBAL_NETS.iter().filter(|family| family.1 < count);
    let remedies: Vec<String> = short
        .map(|(family, nets)| format!("--clocks {} for {family} ({nets} nets)", nets - hosts))
        .collect();
    vec![format!(
        "this design has {count} clocks, more than common FPGAs have global clock nets, and a \
         clock routed through the fabric can break hold times; use {}",
        remedies.join(", ")
    )]
}
