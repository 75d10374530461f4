//! Compares warm-ups in different coordinates by how far their draws move the same parameters.
//!
//! A chain that creeps along a funnel sees little of it in a short window, and within that little
//! its draws look nearly independent. A whitened chain has seen the scales' whole spread.

use super::warmup::Warmup;
use super::window::discounted;
use crate::linalg::{centred, row_squares};

pub struct Yardstick {
    /// The parameters that are no effects, and their variances in unconstrained coordinates.
    places: Vec<usize>,
    variances: Vec<f64>,
}

impl Yardstick {
    pub fn new(whitened: &Warmup, places: Vec<usize>) -> Option<Self> {
        if places.is_empty() {
            return None;
        }
        let draws = centred(whitened.unconstrained_draws(&places));
        let variances = row_squares(&draws).iter().map(|sum| sum / draws.ncols() as f64).collect();
        Some(Self { places, variances })
    }

    /// The longest autocorrelation time, in draws, that the last window's moves imply.
    pub fn correlation_time(&self, warmup: &Warmup) -> f64 {
        let draws = warmup.unconstrained_draws(&self.places);
        let count = draws.ncols() - 1;
        let moves = row_squares(&(draws.columns(1, count) - draws.columns(0, count)));
        let lag_one = |(sum, variance): (&f64, &f64)| 1.0 - sum / count as f64 / (2.0 * variance);
        let worst = moves.iter().zip(&self.variances).map(lag_one).fold(0.0, f64::max);
        discounted(worst, self.places.len(), count)
    }
}
