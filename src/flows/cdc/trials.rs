//! Turns suspects into findings, by what the trials saw.

use super::calm::Calm;
use super::monitors::{Covers, Sampling};
use super::report::{Finding, Witness};
use super::rule::{Rule, Severity};
use super::suspect::{Doubt, Suspect, Test};
use crate::base::error::Result;
use crate::flows::check::{Check, Hits};
use rustc_hash::FxHashMap;

/// Signals with a common cause are taken to be related if one in so many changes of the rarest is
/// shared. Others are if three in four changes of the busiest are.
const RELATED: u64 = 8;

/// One in so many of the trials that change a word must take it all the way round, since few wraps are torn.
const WRAPPED: u64 = 8;

/// Trials from which the range of their ratios means something.
const FREQUENT: u64 = 32;

/// A finding, and the covers whose hits show it.
pub(super) type Shown = (Finding, Covers);

/// The trials of a design with its monitors.
pub(super) struct Trials<'t> {
    check: &'t Check,
    pub hits: Hits,
    /// The planned clock of each domain, by name.
    clocks: FxHashMap<&'t str, usize>,
    /// The periods of the planned clocks in each of the first trials.
    periods: FxHashMap<u64, Vec<u64>>,
}

/// The findings of a design that was not simulated: those that need no trial, and each crossing as idle.
pub(super) fn without_trials(suspects: Vec<Suspect>, list_idle: bool) -> Vec<Shown> {
    let stands = |suspect: Suspect| match suspect.test {
        Test::Certain(_) => Some((suspect.finding, Vec::new())),
        Test::Idle(_) | Test::Unproven(_) if list_idle => Some((suspect.finding, Vec::new())),
        _ => None,
    };
    suspects.into_iter().filter_map(stands).collect()
}

impl<'t> Trials<'t> {
    pub fn run(check: &'t Check, clocks: FxHashMap<&'t str, usize>) -> Result<Self> {
        let hits = check.count_hits()?;
        let periods = hits
            .listed_trials()
            .map(|trial| (trial, check.periods(trial)));
        Ok(Self {
            check,
            clocks,
            periods: periods.collect(),
            hits,
        })
    }

    pub fn judge(&self, suspects: Vec<Suspect>, calm: &Calm) -> Result<Vec<Shown>> {
        let (mut shown, mut pulses) = (Vec::new(), Vec::new());
        for Suspect {
            mut finding,
            test,
            doubt,
        } in suspects
        {
            let covers = match test {
                Test::Certain(covers) => covers,
                Test::Hit(Some(covers)) if self.hits.edges(&covers) > 0 => covers,
                Test::Idle(covers) if self.hits.edges(&covers) == 0 => covers,
                Test::Unproven(both) if both.iter().any(|covers| self.hits.edges(covers) == 0) => {
                    Vec::new()
                }
                test if self.is_partial(&test) => Vec::new(),
                Test::Hit(None) => {
                    shown.push((finding.unwatched(), Vec::new()));
                    continue;
                }
                _ => continue,
            };
            match doubt {
                Some(Doubt::Coincidence {
                    together,
                    each,
                    share_a_cause,
                }) => {
                    let counts = || {
                        each.iter()
                            .map(|covers| self.hits.edges(covers))
                            .filter(|&count| count > 0)
                    };
                    let together = self.hits.edges(&together);
                    let are_related = match share_a_cause {
                        true => counts().min() <= Some(together * RELATED),
                        false => counts().max() <= Some(together + together / 3),
                    };
                    // If no two ever changed together, the fault is within one of them.
                    if together > 0 && !are_related {
                        finding
                            .soften("They seem unrelated, and to change together only by chance.");
                    }
                }
                Some(Doubt::FastInputs { sampling, inputs }) => {
                    pulses.push((sampling, (shown.len(), inputs)));
                }
                None => {}
            }
            finding.witness = self.witness(&finding, &covers);
            if finding.rule.needs_trials()
                && finding.witness.as_ref().is_some_and(Witness::needs_a_ratio)
            {
                finding.remedy += " If the clocks never have such a ratio, give them with --clock.";
            }
            shown.push((finding, covers));
        }
        let (lanes, pulses): (Vec<Sampling>, Vec<_>) = pulses.into_iter().unzip();
        for ((index, inputs), is_own) in pulses.into_iter().zip(calm.are_own(&lanes)?) {
            if !is_own {
                let inputs = inputs.join(" or ");
                let finding = &mut shown[index].0;
                finding.soften(&format!(
                    "It happens only when an input such as {inputs} moves fast."
                ));
                finding.remedy = format!(
                    "Make sure that whatever drives {inputs} leaves enough time between changes."
                );
            }
        }
        Ok(shown)
    }

    /// Whether this is the test of a word that too few trials took all the way round.
    pub fn is_partial(&self, test: &Test) -> bool {
        let count = |covers| self.hits.trials(covers).0;
        matches!(test, Test::Partial { activity, whole } if count(whole) * WRAPPED < count(activity))
    }

    fn witness(&self, finding: &Finding, covers: &Covers) -> Option<Witness> {
        let (count, trials) = self.hits.trials(covers);
        let clock = |name: &str| self.clocks.get(name).copied();
        let clocks = clock(&finding.from_clock).zip(clock(&finding.to_clock));
        let ratios = |trials: &[u64]| {
            let (from, to) = clocks.filter(|(from, to)| from != to)?;
            let periods = trials.iter().filter_map(|trial| self.periods.get(trial));
            let ratios = periods.map(|periods| [periods[to] as f64 / periods[from] as f64; 2]);
            ratios.reduce(|one, other| [one[0].min(other[0]), one[1].max(other[1])])
        };
        Some(Witness {
            trials: count,
            trial: *trials.first()?,
            period_ratios: ratios(&trials),
            period_ratios_tried: ratios(&self.hits.listed_trials().collect::<Vec<_>>()),
            time_ps: None,
            torn_reads: Vec::new(),
            all_needed: false,
        })
    }

    /// Replays the first trial of each open finding, worst first, until the effort is spent. The finding
    /// that `--show` asks for is always replayed.
    pub fn explain(&self, shown: &mut [Shown], asked: Option<usize>) {
        let is_open = |finding: &Finding| !finding.waived && finding.witness.is_some();
        let open = (0..shown.len()).filter(|&index| is_open(&shown[index].0));
        let order: Vec<usize> = asked.map_or_else(|| open.collect(), |asked| vec![asked]);
        let mut effort = Check::REPLAY_EFFORT;
        for index in order {
            let (finding, covers) = &mut shown[index];
            // An error may spend half of what is left, so that many findings all get some.
            let share = match finding.severity == Severity::Error || asked.is_some() {
                true => effort / 2,
                false => effort / 8,
            };
            let mut left = share;
            if let Some(witness) = &mut finding.witness
                && let Some(found) =
                    self.check
                        .explain_hit(witness.trial, covers, &mut left, asked.is_some())
            {
                witness.time_ps = Some(found.time);
                (witness.torn_reads, witness.all_needed) = (found.tears, found.all_needed);
            }
            effort -= share - left;
        }
    }
}

impl Witness {
    /// Whether it was frequent, yet never seen at ratios that were tried well beyond its own.
    fn needs_a_ratio(&self) -> bool {
        let ratios = self.period_ratios.zip(self.period_ratios_tried);
        self.trials >= FREQUENT
            && ratios
                .is_some_and(|(seen, tried)| seen[0] > 4.0 * tried[0] || 4.0 * seen[1] < tried[1])
    }
}

impl Finding {
    /// The warning that this finding could not be looked for.
    fn unwatched(self) -> Self {
        let (rule, (risk, _)) = (Rule::NotExercised, Rule::NotExercised.advice());
        Self {
            rule,
            severity: rule.usual_severity(),
            message: format!(
                "No monitor could watch {} for {}. {risk}",
                self.from, self.rule
            ),
            remedy: "Review it by hand, or check a smaller block.".to_owned(),
            ..self
        }
    }
}
