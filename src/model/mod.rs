//! The paper's abstract model, run on the circuits' own node rules.
