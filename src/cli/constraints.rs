//! The flags that shape the constraint files.

use super::Outcome;
use anyclock::Time;
use anyclock::generate::ConstraintOptions;

#[derive(Debug, clap::Args)]
#[group(id = "constraint_flags")]
#[command(next_help_heading = "Constraints")]
pub struct Args {
    /// The period or frequency of every clock, or of one: 10ns, 'clk_i[2]=125MHz',
    /// host_clk_i=8ns. Give it as often as needed [default: 20ns]
    #[arg(long, value_name = "[CLOCK=]T")]
    pub period: Vec<String>,
    /// Bound every crossing by T, where that is tighter than its receiver's period
    #[arg(long, value_name = "T")]
    crossing_delay: Option<Time>,
    /// The time that each input and output spends outside the design [default: 0]
    #[arg(long, value_name = "T")]
    io_delay: Option<Time>,
    /// The design's path in your own, such as u_core/u_mod: bound its crossings, and set no clock
    /// or port
    #[arg(long, value_name = "PATH")]
    instance: Option<String>,
    /// Write for Quartus: add NAME.quartus.sdc, and mark only the first stage of each
    /// synchronizer as the start of a chain
    #[arg(long)]
    quartus: bool,
}

impl Args {
    pub fn options(&self) -> Outcome<ConstraintOptions> {
        let mut options = ConstraintOptions::default();
        let time = |text: &str| text.parse().map_err(|error| format!("--period: {error}"));
        for setting in &self.period {
            match setting.split_once('=') {
                Some((clock, period)) => options.periods.push((clock.into(), time(period)?)),
                None => options.period = time(setting)?,
            }
        }
        options.crossing_delay = self.crossing_delay;
        options.io_delay = self.io_delay.unwrap_or(options.io_delay);
        options.instance = self.instance.clone();
        options.quartus = self.quartus;
        Ok(options)
    }
}
