//! The SIR epidemic, with negative binomial counts of the infected.
//! The parameters are beta, gamma and the inverse of the size phi.

use super::prior::{add_priors, Prior};
use crate::simd::math::softplus;
use crate::special::log_rising;
use crate::target::{Model, Target, Traits};
use crate::{ode, Result};

#[derive(Debug, Clone)]
pub struct Epidemic {
    pub population: f64,
    /// The numbers at time zero.
    pub susceptible: f64,
    pub infected: f64,
    /// In ascending order, from zero on.
    pub times: Vec<f64>,
    pub tolerance: f64,
}

impl Epidemic {
    /// Passes ln I and its two slopes to `observe` at each time. Returns false if the solve fails.
    pub fn solve(
        &self,
        [beta, gamma]: [f64; 2],
        tolerance: f64,
        mut observe: impl FnMut(usize, [f64; 3]),
    ) -> bool {
        let shift = self.population.ln();
        // ln(S / N) and ln(I / N), which keep both positive; then their slopes in beta, and in gamma.
        let start = [self.susceptible.ln() - shift, self.infected.ln() - shift, 0.0, 0.0, 0.0, 0.0];
        let rates = |y: &[f64; 6]| {
            let (susceptible, infected) = (y[0].exp(), y[1].exp());
            let (growth, loss) = (beta * susceptible, beta * infected);
            [
                -loss,
                growth - gamma,
                -loss * y[3] - infected,
                growth * y[2] + susceptible,
                -loss * y[5],
                growth * y[4] - 1.0,
            ]
        };
        let report = |index, y: [f64; 6]| observe(index, [y[1] + shift, y[3], y[5]]);
        ode::solve(rates, start, &self.times, tolerance, report)
    }
}

pub struct Sir {
    epidemic: Epidemic,
    cases: Vec<f64>,
    priors: Vec<Prior>,
    constant: f64,
}

impl Sir {
    pub fn new(epidemic: Epidemic, cases: Vec<f64>, priors: Vec<Prior>) -> Self {
        let constant = -cases.iter().map(|count| libm::lgamma(count + 1.0)).sum::<f64>();
        Self { epidemic, cases, priors, constant }
    }
}

impl Model for Sir {
    fn target(&self, _threads: usize) -> Box<dyn Target + '_> {
        Box::new(Evaluator { sir: self, failures: 0 })
    }
}

struct Evaluator<'a> {
    sir: &'a Sir,
    failures: u64,
}

impl Evaluator<'_> {
    /// The value is meaningless unless it is asked for. Its logarithms then drop out.
    fn log_density<const VALUE: bool>(
        &mut self,
        x: &[f64],
        tolerance: f64,
        gradient: &mut [f64],
    ) -> f64 {
        let (size, log_size) = (x[2].recip(), -x[2].ln());
        let mut value = self.sir.constant;
        gradient.fill(0.0);
        let solved = self.sir.epidemic.solve(
            [x[0], x[1]],
            tolerance,
            |index, [log_mean, by_beta, by_gamma]| {
                let (count, odds) = (self.sir.cases[index], log_mean - log_size);
                let (softplus, probability) = softplus::<pulp::Scalar>(odds);
                let score = count - (count + size) * probability;
                let (rising, rising_slope) = log_rising(size, count);
                if VALUE {
                    value += rising + count * odds - (count + size) * softplus;
                }
                gradient[0] += score * by_beta;
                gradient[1] += score * by_gamma;
                gradient[2] += size * (score + size * (softplus - rising_slope));
            },
        );
        if !solved {
            self.failures += 1;
            gradient.fill(f64::NAN);
            return f64::NEG_INFINITY;
        }
        value + add_priors(&self.sir.priors, x, gradient)
    }
}

impl Target for Evaluator<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        Ok(self.log_density::<true>(x, self.sir.epidemic.tolerance, gradient))
    }

    fn rough_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.log_density::<false>(
            x,
            self.sir.epidemic.tolerance.max(ode::ROUGH_TOLERANCE),
            gradient,
        );
        Ok(())
    }

    fn failed_solves(&self) -> u64 {
        self.failures
    }

    fn traits(&self) -> Traits {
        Traits { has_rough_gradient: true, ..Traits::new(2e4 * self.sir.cases.len() as f64) }
    }
}
