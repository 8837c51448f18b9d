//! Sets the candidates for `x mod m` side by side.
