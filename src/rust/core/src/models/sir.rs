//! The SIR epidemic, with negative binomial counts of the infected.
//! The parameters are beta, gamma and the inverse of the size phi.

use super::negative_binomial::log_rising;
use super::prior::{add_priors, Prior};
use crate::target::{Model, Target, Traits};
use crate::Result;
use ode_solvers::continuous_output_model::ContinuousOutputModel;
use ode_solvers::dop_shared::OutputType;
use ode_solvers::{Dopri5, System, Vector6};

/// A solve fails once it has taken this many steps.
const MOST_STEPS: u32 = 2000;

/// ln(S / N) and ln(I / N), which keep both positive; then their slopes in beta, and in gamma.
type State = Vector6<f64>;

struct Rates {
    beta: f64,
    gamma: f64,
}

impl System<f64, State> for Rates {
    fn system(&self, _time: f64, y: &State, change: &mut State) {
        let (susceptible, infected) = (y[0].exp(), y[1].exp());
        let (growth, loss) = (self.beta * susceptible, self.beta * infected);
        *change = State::new(
            -loss,
            growth - self.gamma,
            -loss * y[3] - infected,
            growth * y[2] + susceptible,
            -loss * y[5],
            growth * y[4] - 1.0,
        );
    }
}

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
    pub fn solve(&self, beta: f64, gamma: f64, mut observe: impl FnMut(usize, [f64; 3])) -> bool {
        let shift = self.population.ln();
        let start = State::new(
            self.susceptible.ln() - shift,
            self.infected.ln() - shift,
            0.0,
            0.0,
            0.0,
            0.0,
        );
        let (end, tolerance) = (self.times[self.times.len() - 1], self.tolerance);
        let mut path = ContinuousOutputModel::default();
        // The controller's constants are Hairer's. A first step of zero is chosen by the solver.
        #[rustfmt::skip]
        let mut solver = Dopri5::from_param(
            Rates { beta, gamma }, 0.0, end, end, start, tolerance, tolerance,
            0.9, 0.04, 0.2, 10.0, end, 0.0, MOST_STEPS, 1000, OutputType::Continuous,
        );
        if end > 0.0 && solver.integrate_with_continuous_output_model(&mut path).is_err() {
            return false;
        }
        let last = solver.y_out().last().copied().unwrap_or(start);
        for (index, &time) in self.times.iter().enumerate() {
            // Rounding can leave the last step a hair short of the end.
            let y = if time == 0.0 { start } else { path.evaluate(time).unwrap_or(last) };
            observe(index, [y[1] + shift, y[3], y[5]]);
        }
        true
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
        Box::new(self)
    }
}

impl Target for &Sir {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let (size, log_size) = (x[2].recip(), -x[2].ln());
        let mut value = self.constant;
        gradient.fill(0.0);
        let solved = self.epidemic.solve(x[0], x[1], |index, [log_mean, by_beta, by_gamma]| {
            let (count, odds) = (self.cases[index], log_mean - log_size);
            let softplus = odds.max(0.0) + (-odds.abs()).exp().ln_1p();
            let score = count - (count + size) * (odds - softplus).exp();
            let (rising, rising_slope) = log_rising(size, count);
            value += rising + count * odds - (count + size) * softplus;
            gradient[0] += score * by_beta;
            gradient[1] += score * by_gamma;
            gradient[2] += size * (score + size * (softplus - rising_slope));
        });
        if !solved {
            gradient.fill(f64::NAN);
            return Ok(f64::NEG_INFINITY);
        }
        Ok(value + add_priors(&self.priors, x, gradient))
    }

    fn traits(&self) -> Traits {
        Traits::new(2e4 * self.cases.len() as f64)
    }
}
