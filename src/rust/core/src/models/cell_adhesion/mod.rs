//! Cell adhesion: an aggregation-diffusion equation, observed with Gaussian noise.
//! The parameters are nu, m, sigma and, unless it is fixed, r_w.

mod scheme;

use super::prior::{PriorEvaluator, Priors};
use crate::special::FiniteDual;
use crate::target::{Model, Target, Traits};
use crate::Result;
pub use scheme::{Coefficients, Problem};
use scheme::{FiniteVolumes, ROUGH_STEP, STEP};
use std::f64::consts::TAU;

impl Problem {
    /// The density, cell by cell and then time by time. `None` if the solve fails.
    pub fn solution(&self, at: Coefficients) -> Option<Vec<f64>> {
        let mut values = Vec::new();
        let solved = FiniteVolumes::<1>::new(self, STEP)
            .solve(at, |_, density| values.extend(density.iter().map(|u| u.value())));
        solved.then_some(values)
    }
}

pub struct CellAdhesion {
    pub problem: Problem,
    /// Laid out as [`Problem::solution`] is.
    pub observed: Vec<f64>,
    /// Used if there are three parameters.
    pub r_w: f64,
    pub priors: Priors,
    /// If false, gradients come from finite differences.
    pub sensitivities: bool,
}

impl CellAdhesion {
    fn log_density<const N: usize>(
        &self,
        solver: &mut FiniteVolumes<N>,
        priors: &mut PriorEvaluator,
        x: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let at = Coefficients { nu: x[0], m: x[1], r_w: x.get(3).copied().unwrap_or(self.r_w) };
        let mut squares = FiniteDual::constant(0.0);
        let solved = solver.solve(at, |index, density| {
            for (&u, &observed) in density.iter().zip(&self.observed[index * density.len()..]) {
                let residual = u - FiniteDual::constant(observed);
                squares = squares + residual * residual;
            }
        });
        if !solved {
            gradient.fill(f64::NAN);
            return f64::NEG_INFINITY;
        }
        let (sigma, count) = (x[2], self.observed.len() as f64);
        let fit = squares * (-0.5 / (sigma * sigma));
        let lane = |lane: usize| fit.0.get(lane).copied().unwrap_or(0.0);
        let slopes = [lane(1), lane(2), -(2.0 * fit.value() + count) / sigma, lane(3)];
        gradient.copy_from_slice(&slopes[..x.len()]);
        fit.value() - count * (sigma.ln() + 0.5 * TAU.ln()) + priors.add(x, gradient)
    }
}

impl Model for CellAdhesion {
    fn target(&self, _threads: usize) -> Box<dyn Target + '_> {
        Box::new(Evaluator {
            model: self,
            priors: self.priors.evaluator(),
            plain: FiniteVolumes::new(&self.problem, STEP),
            sensitive: FiniteVolumes::new(&self.problem, STEP),
            rough: FiniteVolumes::new(&self.problem, ROUGH_STEP),
        })
    }
}

struct Evaluator<'a> {
    model: &'a CellAdhesion,
    priors: PriorEvaluator<'a>,
    plain: FiniteVolumes<'a, 1>,
    sensitive: FiniteVolumes<'a, 4>,
    rough: FiniteVolumes<'a, 4>,
}

impl Target for Evaluator<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        Ok(self.model.log_density(&mut self.sensitive, &mut self.priors, x, gradient))
    }

    fn rough_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        // A long step runs out of parts where a short one may not.
        if self.model.log_density(&mut self.rough, &mut self.priors, x, gradient).is_finite() {
            return Ok(());
        }
        self.gradient(x, gradient)
    }

    fn value(&mut self, x: &[f64], scratch: &mut [f64]) -> Result<f64> {
        Ok(self.model.log_density(&mut self.plain, &mut self.priors, x, scratch))
    }

    fn traits(&self) -> Traits {
        Traits {
            has_gradient: self.model.sensitivities,
            has_rough_gradient: self.model.sensitivities,
            ..Traits::new(1e4 * self.model.observed.len() as f64)
        }
    }
}
