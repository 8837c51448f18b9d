//! The rules by name, and what a reader of a finding is told about each.

use crate::base::choice::choice;

choice! {
    /// A kind of fault in a crossing.
    #[derive(PartialOrd, Ord)]
    pub enum Rule as "rule" {
        /// Another clock's bit reaches logic through fewer than two flops, and nothing qualifies it.
        NoSynchronizer = "no-synchronizer",
        /// The first flop of a synchronizer reads something that can glitch.
        LogicBeforeSynchronizer = "logic-before-synchronizer",
        /// One bit starts two synchronizers on one clock.
        SynchronizedTwice = "synchronized-twice",
        /// A synchronized word took a value that its source never held.
        IncoherentBus = "incoherent-bus",
        /// Bits that changed together crossed apart, and met in logic while they disagreed.
        Reconvergence = "reconvergence",
        /// A pulse came and went between two edges of the receiver.
        LostPulse = "lost-pulse",
        /// Data under a handshake, or a memory word, changed while it was being taken.
        UnstableData = "unstable-data",
        /// A reset is released with no regard to the clock of its flops.
        ResetRelease = "reset-release",
        /// Logic that can glitch drives an asynchronous set or reset.
        ResetGlitch = "reset-glitch",
        /// A flop that one reset clears asynchronously feeds a flop that it does not.
        ResetDomain = "reset-domain",
        /// An output depends on two clocks.
        MixedOutput = "mixed-output",
        /// No trial changed a crossing's source, or took its data, so its trial rules say nothing.
        NotExercised = "not-exercised",
        /// With `--stream`: a word came out changed, twice, out of order or not at all.
        Stream = "stream",
    }
}

choice! {
    /// Whether a finding fails the run.
    #[derive(PartialOrd, Ord)]
    pub enum Severity as "severity" {
        /// It does, unless it is waived.
        Error = "error",
        /// It does not.
        Warning = "warning",
    }
}

impl Rule {
    pub(super) fn all() -> impl Iterator<Item = Self> {
        Self::NAMES.iter().filter_map(|name| name.parse().ok())
    }

    pub(super) fn usual_severity(self) -> Severity {
        match self {
            Self::ResetDomain | Self::MixedOutput | Self::NotExercised => Severity::Warning,
            _ => Severity::Error,
        }
    }

    /// Whether the rule's findings depend on which trials were run.
    pub(super) fn needs_trials(self) -> bool {
        matches!(
            self,
            Self::IncoherentBus
                | Self::Reconvergence
                | Self::LostPulse
                | Self::UnstableData
                | Self::NotExercised
                | Self::Stream
        )
    }

    /// What can go wrong, and the usual remedy.
    pub(super) fn advice(self) -> (&'static str, &'static str) {
        match self {
            Self::NoSynchronizer => (
                "A flop that samples a changing bit can go metastable, and its readers can disagree.",
                "Pass a bit through two flops in a row, and a word through a handshake or a FIFO.",
            ),
            Self::LogicBeforeSynchronizer => (
                "The synchronizer can catch a glitch and pass on a value that was never meant.",
                "Register the signal on its own clock before it crosses.",
            ),
            Self::SynchronizedTwice => (
                "The two copies can change a cycle apart.",
                "Synchronize the bit once, and share the result.",
            ),
            Self::IncoherentBus => (
                "The receiver can act on a mixture of the old word and the new one.",
                "Use a Gray code that moves one step at a time, a handshake or a FIFO.",
            ),
            Self::Reconvergence => (
                "The logic can see a combination that the sender never made.",
                "Combine the bits before they cross, or send them as data under one handshake.",
            ),
            Self::LostPulse => (
                "The receiver misses the event.",
                "Send a toggle, and wait for an acknowledgement before the next event.",
            ),
            Self::UnstableData => (
                "The receiver can store the wrong word, or parts of two.",
                "Hold data until the receiver has acknowledged it, synchronize a control bit, or declare a setting static.",
            ),
            Self::ResetRelease => (
                "Flops can leave reset on different edges, or go metastable.",
                "Give each clock its own reset synchronizer.",
            ),
            Self::ResetGlitch => (
                "A glitch sets or clears flops that should have kept their state.",
                "Drive the reset straight from a flop, or hold a test-mode select with --input.",
            ),
            Self::ResetDomain => (
                "When that reset comes alone, its flops change in mid-cycle and the reader can go metastable.",
                "Reset both together, or block the path before the reset comes.",
            ),
            Self::MixedOutput => (
                "The output can glitch, and no single clock can sample it safely.",
                "Register it on one clock.",
            ),
            Self::NotExercised => (
                "The trial rules say nothing about this crossing.",
                "Run longer with --cycles, hold inputs with --input, or check a smaller block.",
            ),
            Self::Stream => (
                "The receiver gets a changed, repeated or misplaced word, or waits for ever.",
                "Replay the trial, and follow the word from the input to the output.",
            ),
        }
    }
}
