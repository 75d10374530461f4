//! How the likelihood's parabolas change with one of the parameters that effects are whitened for.
//!
//! The wider the effects of few binary rows are, the less those rows say of them. Parabolas that
//! stood still would leave a funnel, which thousands of effects make tight.

use crate::linalg::{centred, Matrix};
use serde::{Deserialize, Serialize};

/// The change levels off over this distance, since it was measured at one place.
const REACH: f64 = 0.6;

#[derive(Clone, Serialize, Deserialize)]
pub struct Drift {
    pub centre: f64,
    /// There, the slopes of the logs of two factors: of the precision, and of its vector.
    pub rates: [f64; 2],
}

impl Drift {
    /// What multiplies the rates at this value, and its slope.
    pub fn at(&self, value: f64) -> (f64, f64) {
        let share = ((value - self.centre) / REACH).tanh();
        (REACH * share, 1.0 - share * share)
    }

    /// Those that leave the gradient in each parameter least dependent on the effects. Both matrices
    /// have a column per draw of the effects: with those gradients, and with that in the two logs.
    pub fn fit(centres: &[f64], gradients: Matrix, of_logs: Matrix) -> Option<Vec<Self>> {
        let (gradients, of_logs) = (centred(gradients), centred(of_logs));
        let rates =
            (&of_logs * of_logs.transpose()).cholesky()?.solve(&(of_logs * gradients.transpose()));
        let drift = |(k, &centre)| Self { centre, rates: [-rates[(0, k)], -rates[(1, k)]] };
        rates
            .iter()
            .all(|rate| rate.is_finite())
            .then(|| centres.iter().enumerate().map(drift).collect())
    }
}
