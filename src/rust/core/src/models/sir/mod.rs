//! The SIR epidemic, with negative binomial counts of the infected.
//! The parameters are beta, gamma and the inverse of the size phi.

mod epidemic;

use super::prior::{PriorEvaluator, Priors};
use crate::linalg::{dot, total};
use crate::regression::rows::{NegativeBinomialRow, Row};
use crate::simd::{Instructions, Kernel, Simd};
use crate::special::log_rising;
use crate::target::{Model, Target, Traits};
use crate::Result;
pub use epidemic::Epidemic;

/// At such long steps the solver does far better than its tolerance.
const ROUGH_TOLERANCE: f64 = 0.025;

pub struct Sir {
    epidemic: Epidemic,
    cases: Vec<f64>,
    priors: Priors,
    constant: f64,
}

impl Sir {
    pub fn new(epidemic: Epidemic, cases: Vec<f64>, priors: Priors) -> Self {
        let constant = -cases.iter().map(|count| libm::lgamma(count + 1.0)).sum::<f64>();
        Self { epidemic, cases, priors, constant }
    }
}

impl Model for Sir {
    fn target(&self, _threads: usize) -> Box<dyn Target + '_> {
        let columns = std::array::from_fn(|_| vec![0.0; self.cases.len()]);
        Box::new(Evaluator { sir: self, priors: self.priors.evaluator(), columns, failures: 0 })
    }
}

struct Evaluator<'a> {
    sir: &'a Sir,
    priors: PriorEvaluator<'a>,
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
        let Self(Evaluator { sir, priors, columns, failures }, x, tolerance, gradient) = self;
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
            let part = NegativeBinomialRow { size, log_size }.contribution::<S>(log, count);
            (*value, *score, *of_size) = (part.value, part.score, part.extra);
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
        value + priors.add(x, gradient)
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
