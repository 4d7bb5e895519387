//! A running total that does not drift.

/// A total kept as two floats, so that adding a term and later its negative leaves no trace at
/// the precision of one (Knuth's two-sum).
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sum {
    rounded: f64,
    error: f64,
}

impl Sum {
    /// Adds a finite term.
    pub fn add(&mut self, term: f64) {
        let rounded = self.rounded + term;
        let absorbed = rounded - self.rounded;
        self.error += (self.rounded - (rounded - absorbed)) + (term - absorbed);
        self.rounded = rounded;
    }

    pub fn value(self) -> f64 {
        self.rounded + self.error
    }

    /// How far the total is below `limit`.
    pub fn short_of(self, limit: f64) -> f64 {
        (limit - self.rounded) - self.error
    }
}
