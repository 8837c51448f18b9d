//! Waveforms of one trial.
