//! The banana: y ~ N(theta_1 + theta_2^2, sd), with standard normal priors.

use crate::linalg::mean;
use crate::target::{Model, Target, Traits};
use crate::Result;

#[derive(Debug, Clone, Copy)]
pub struct Banana {
    mean: f64,
    /// That of the mean of y.
    precision: f64,
}

impl Banana {
    pub fn new(y: &[f64], sd: f64) -> Self {
        Self { mean: mean(y), precision: y.len() as f64 / (sd * sd) }
    }

    fn pull(&self, x: &[f64]) -> f64 {
        self.precision * (self.mean - x[0] - x[1] * x[1])
    }
}

impl Model for Banana {
    fn target(&self, _threads: usize) -> Box<dyn Target + '_> {
        Box::new(*self)
    }
}

impl Target for Banana {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let pull = self.pull(x);
        gradient.copy_from_slice(&[pull - x[0], (2.0 * pull - 1.0) * x[1]]);
        Ok(-0.5 * (pull * pull / self.precision + x[0] * x[0] + x[1] * x[1]))
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut [f64]) -> Result<bool> {
        let cross = -2.0 * self.precision * x[1];
        let second = 2.0 * (self.pull(x) + cross * x[1]) - 1.0;
        hessian.copy_from_slice(&[-self.precision - 1.0, cross, cross, second]);
        Ok(true)
    }

    fn traits(&self) -> Traits {
        Traits::new(20.0)
    }
}
