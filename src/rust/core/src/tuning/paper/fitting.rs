//! The paper's rules, from what the burn-in measured.

use super::Spectrum;
use std::f64::consts::TAU;

/// The share of the highest frequency below which CF may not fall. The paper's correction by
/// sigma depends on units, and this keeps the fastest mode at h <= 4 in any.
const GUARD: f64 = 0.75;

#[derive(Debug, Clone, Copy)]
pub struct Fitting {
    /// S, or S_omega if all frequencies are known.
    pub factor: f64,
    /// CF, which makes a step dimensionless.
    pub frequency: f64,
}

impl Fitting {
    /// From the acceptance rate of single Verlet steps. The constant is the paper's: twice the
    /// exact one, so a Gaussian gets 1.26, which is a safety margin.
    pub fn new(spectrum: &Spectrum, dim: usize, step_size: f64, acceptance: f64) -> Self {
        let weight = spectrum.sixth_powers.unwrap_or(dim as f64);
        let root = (TAU * (1.0 - acceptance).powi(2) / weight).powf(1.0 / 6.0);
        let factor = (2.0 / (spectrum.highest * step_size) * root).max(1.0);
        let correction = if spectrum.spread > 1.0 { spectrum.spread } else { 0.0 };
        Self {
            factor,
            frequency: (factor * (spectrum.highest - correction)).max(GUARD * spectrum.highest),
        }
    }

    /// The set from which the number of steps is drawn.
    pub fn steps(self) -> Vec<u32> {
        if self.factor < 1.5 {
            vec![1]
        } else {
            vec![2, 5, 7]
        }
    }
}
