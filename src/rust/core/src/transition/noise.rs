//! How much of the momentum a transition replaces: the paper's phi.

use crate::integrator::Integrator;
use crate::random::Interval;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Noise {
    Uniform(Interval),
    /// [`optimal`] at the step that was drawn.
    FromStep,
}

impl Noise {
    pub const FULL: Self = Self::Uniform(Interval::constant(1.0));
}

/// min(1, -ln(0.999) K(h) / D), where K = (1 + 2 h^2 lambda) / (2 h^4 lambda^2) and
/// lambda = (1 - 6 a (1 - a) (1 - 2 b)) / 12 for s-AIA3 at the dimensionless step h.
pub fn optimal(h: f64, dim: usize) -> f64 {
    let ([b, ..], [a, ..]) = Integrator::Saia3.at(h).weights();
    let scaled = h * h * (1.0 - 6.0 * a * (1.0 - a) * (1.0 - 2.0 * b)) / 12.0;
    let k = (1.0 + 2.0 * scaled) / (2.0 * scaled * scaled);
    (-0.999f64.ln() * k / dim as f64).min(1.0)
}

/// The noise that goes with an interval of dimensionless three-stage steps.
pub fn interval(h: Interval, dim: usize) -> Interval {
    Interval::new(optimal(h.upper, dim), optimal(h.lower, dim))
}
