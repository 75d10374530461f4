//! The SIR epidemic, with negative binomial counts of the infected.
//! The parameters are beta, gamma and the inverse of the size phi.

use super::glm::rows::{NegativeBinomial, Row};
use super::prior::{add_priors, Prior};
use crate::linalg::{dot, total};
use crate::simd::math::exp;
use crate::simd::{Instructions, Kernel, Simd};
use crate::special::log_rising;
use crate::target::{Model, Target, Traits};
use crate::{ode, Result};

/// The logs are nearly straight, so the solver does far better than its tolerance.
const ROUGH_TOLERANCE: f64 = 1e-3;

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
    #[inline(always)]
    fn solve<S: Simd>(
        &self,
        [beta, gamma]: [f64; 2],
        tolerance: f64,
        mut observe: impl FnMut(usize, [f64; 3]),
    ) -> bool {
        let shift = self.population.ln();
        // ln(S / N) and ln(I / N), which keep both positive; then their slopes in beta, and in gamma.
        let start = [self.susceptible.ln() - shift, self.infected.ln() - shift, 0.0, 0.0, 0.0, 0.0];
        ode::solve(
            #[inline(always)]
            |y: &[f64; 6]| {
                let (susceptible, infected) = (exp::<S>(y[0]), exp::<S>(y[1]));
                let (growth, loss) = (beta * susceptible, beta * infected);
                [
                    -loss,
                    growth - gamma,
                    -loss * y[3] - infected,
                    growth * y[2] + susceptible,
                    -loss * y[5],
                    growth * y[4] - 1.0,
                ]
            },
            start,
            &self.times,
            tolerance,
            #[inline(always)]
            |index, y| observe(index, [y[1] + shift, y[3], y[5]]),
        )
    }

    /// Fills the number infected at each time, as far as the solve gets.
    pub fn infected(&self, rates: [f64; 2], out: &mut [f64]) {
        self.solve::<pulp::Scalar>(rates, self.tolerance, |index, [log, ..]| {
            out[index] = log.exp()
        });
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
        let columns = std::array::from_fn(|_| vec![0.0; self.cases.len()]);
        Box::new(Evaluator { sir: self, columns, failures: 0 })
    }
}

struct Evaluator<'a> {
    sir: &'a Sir,
    /// At each time: ln I, its slopes in beta and gamma, and the row's value and two scores.
    columns: [Vec<f64>; 6],
    failures: u64,
}

/// At a point and a tolerance. The value is meaningless unless it is asked for.
struct Evaluation<'a, 'b, const VALUE: bool>(&'a mut Evaluator<'b>, &'a [f64], f64, &'a mut [f64]);

impl<const VALUE: bool> Kernel for Evaluation<'_, '_, VALUE> {
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> f64 {
        let Self(Evaluator { sir, columns, failures }, x, tolerance, gradient) = self;
        let [logs, by_beta, by_gamma, values, scores, of_size] = columns;
        let solved = sir.epidemic.solve::<S>([x[0], x[1]], tolerance, |index, solution| {
            [logs[index], by_beta[index], by_gamma[index]] = solution
        });
        if !solved {
            *failures += 1;
            gradient.fill(f64::NAN);
            return f64::NEG_INFINITY;
        }
        let (size, log_size) = (x[2].recip(), -x[2].ln());
        let outputs = values.iter_mut().zip(scores.iter_mut()).zip(of_size.iter_mut());
        for (((value, score), of_size), (&log, &count)) in outputs.zip(logs.iter().zip(&sir.cases))
        {
            let term = NegativeBinomial { size, log_size }.term::<S>(log, count);
            (*value, *score, *of_size) = (term.value, term.score, term.extra);
        }
        let (mut value, mut slope) = (sir.constant + total(values), 0.0);
        for &count in &sir.cases {
            let (rising, rising_slope) = log_rising(size, count);
            slope += rising_slope;
            if VALUE {
                value += rising;
            }
        }
        let of_phi = size * (total(of_size) - size * slope);
        gradient.copy_from_slice(&[dot(scores, by_beta), dot(scores, by_gamma), of_phi]);
        value + add_priors(&sir.priors, x, gradient)
    }
}

impl Target for Evaluator<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let tolerance = self.sir.epidemic.tolerance;
        Ok(Instructions::best().run(Evaluation::<true>(self, x, tolerance, gradient)))
    }

    fn rough_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        let tolerance = self.sir.epidemic.tolerance.max(ROUGH_TOLERANCE);
        Instructions::best().run(Evaluation::<false>(self, x, tolerance, gradient));
        Ok(())
    }

    fn failed_solves(&self) -> u64 {
        self.failures
    }

    fn traits(&self) -> Traits {
        Traits { has_rough_gradient: true, ..Traits::new(2e4 * self.sir.cases.len() as f64) }
    }
}
