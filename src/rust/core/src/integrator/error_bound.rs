//! How a scheme behaves on the unit harmonic oscillator.

use super::splitting::Splitting;

impl Splitting {
    /// Whether a step is several equal Verlet steps, for which the closed forms have a
    /// removable singularity.
    fn is_verlet(self) -> bool {
        [Self::Verlet, Self::TwoStage(0.25), Self::ThreeStage(1.0 / 6.0)].contains(&self)
    }

    /// The dimensionless step from which the scheme is unstable.
    pub fn stability_limit(self) -> f64 {
        match self {
            Self::TwoStage(b) if !self.is_verlet() => (2.0 / (0.5 - b)).sqrt(),
            Self::ThreeStage(b) if !self.is_verlet() => {
                (1.0 - 3.0 * b) / ((0.5 - b) * (0.25 - b).sqrt())
            }
            _ => 2.0 * self.stages() as f64,
        }
    }

    /// rho(h), the bound on the mean energy error of any number of steps. Infinite if unstable.
    pub fn energy_error_bound(self, h: f64) -> f64 {
        if h >= self.stability_limit() {
            return f64::INFINITY;
        }
        let x = h * h;
        let (constant, slope) = self.error_factor();
        let numerator = (x * (constant + slope * x)).powi(2);
        let bound = match self {
            Self::TwoStage(b) if !self.is_verlet() => {
                let half = 0.5 - b;
                numerator / (8.0 * (2.0 - b * x) * (2.0 - half * x) * (1.0 - b * half * x))
            }
            Self::ThreeStage(b) if !self.is_verlet() => {
                let (third, half, quarter) = (1.0 - 3.0 * b, (0.5 - b).powi(2), 0.25 - b);
                let product = (third - b * quarter * x) * (third - b * half * x);
                numerator / (2.0 * product * (third * third - quarter * half * x))
            }
            _ => {
                let x = x / self.stages().pow(2) as f64;
                x * x / (32.0 - 8.0 * x)
            }
        };
        bound.abs()
    }

    /// The numerator of rho is h^4 (constant + slope h^2)^2.
    fn error_factor(self) -> (f64, f64) {
        match self {
            Self::Verlet => (1.0, 0.0),
            Self::TwoStage(b) => (4.0 * b * b - 6.0 * b + 1.0, 2.0 * b * b * (0.5 - b)),
            Self::ThreeStage(b) => (
                (((8.0 - 3.0 * b) * b - 4.75) * b + 1.0) * b - 0.0625,
                (b * (b - 0.5)).powi(2) * (b - 0.25),
            ),
        }
    }

    /// The positive step at which rho vanishes, or NaN if there is none.
    pub fn first_zero(self) -> f64 {
        let (constant, slope) = self.error_factor();
        (-constant / slope).sqrt()
    }
}
