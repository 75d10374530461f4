//! The SIR equations, solved by Taylor series in ln S and ln I, which keeps both positive.
//!
//! One product of two series gives every term. A Runge-Kutta step would wait on an exponential at
//! each of its stages.

use crate::simd::math::exp_or_zero;
use crate::simd::{fma, Simd};
use crate::special::{Dual, FiniteDual};
use std::array::from_fn;

/// A value, its slopes in beta and gamma, and a lane that fills the vector.
type Number = FiniteDual<4>;

/// A power of two, so that square roots give the step's length.
const ORDER: usize = 16;
const MOST_STEPS: usize = 2000;
/// The share of the tolerance that the last terms get. Later terms and steps add to their error.
const SHARE: f64 = 0.04;
/// The most that ln I may grow by in a step. While I is tiny, the last term would allow any.
const MOST_GROWTH: f64 = 6.0;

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

/// The two halves of the product rule, lane by lane.
type Halves = [[f64; 4]; 2];
const NONE: Halves = [[0.0; 4]; 2];
const INVERSES: [f64; ORDER + 1] = {
    let (mut inverses, mut k) = ([0.0; ORDER + 1], 1);
    while k <= ORDER {
        inverses[k] = 1.0 / k as f64;
        k += 1;
    }
    inverses
};

/// Keeps the two halves of the product rule apart. Each holds the value.
#[inline(always)]
fn add_product<S: Simd>([x, y]: Halves, a: Number, b: Number) -> Halves {
    [from_fn(|l| fma::<S>(a.0[l], b.0[0], x[l])), from_fn(|l| fma::<S>(b.0[l], a.0[0], y[l]))]
}

/// The terms of ln(S / N) and ln(I / N), from the constant one up.
struct TaylorSeries([[Number; ORDER + 1]; 2]);

impl TaylorSeries {
    /// Fills all terms from the constant ones. With s = beta S / N and i = beta I / N, the logs
    /// change at the rates -i and s - gamma. And s' = -s i, and i' = s i - gamma i.
    #[inline(always)]
    fn expand<S: Simd>(&mut self, beta: Number, gamma: Number) {
        let [log_s, log_i] = &mut self.0;
        let (mut s, mut i) = ([log_s[0]; ORDER], [log_i[0]; ORDER]);
        for first in [&mut s[0], &mut i[0]] {
            let share = exp_or_zero::<S>(first.value());
            *first = beta * first.through(share, share);
        }
        (log_s[1], log_i[1]) = (i[0] * -1.0, s[0] - gamma);
        // A known mask would be folded away, and the lanes would no longer run as one vector.
        let slopes = std::hint::black_box([0.0, 1.0, 1.0, 0.0]);
        let joined = |[x, y]: Halves| Dual(from_fn(|l| fma::<S>(y[l], slopes[l], x[l])));
        let (mut new_s, mut new_i) = (FiniteDual::constant(0.0), i[0]);
        for k in 1..ORDER {
            // The newest terms come last, so that the rest need not wait for them.
            let mut halves = NONE;
            for j in 1..k - 1 {
                halves = add_product::<S>(halves, s[j], i[k - 1 - j]);
            }
            halves = add_product::<S>(halves, new_s, i[0]);
            (new_s, new_i) = (
                joined(add_product::<S>(halves, s[0], new_i)) * -INVERSES[k],
                joined(add_product::<S>(halves, log_i[1], new_i)) * INVERSES[k],
            );
            (s[k], i[k]) = (new_s, new_i);
            (log_s[k + 1], log_i[k + 1]) = (new_i * -INVERSES[k + 1], new_s * INVERSES[k + 1]);
        }
    }

    /// The step over which the last terms stay within the tolerance. NaN or zero if they overflow.
    #[inline(always)]
    fn reach(&self, tolerance: f64) -> f64 {
        let mut error = 0.0;
        for terms in &self.0 {
            for lane in 0..3 {
                error += terms[ORDER].0[lane].abs() * (1.0 + terms[0].0[lane].abs()).recip();
            }
        }
        let length = (0..ORDER.ilog2()).fold(SHARE * tolerance / error, |power, _| power.sqrt());
        let growth = self.0[1][1].value();
        if growth * length > MOST_GROWTH {
            MOST_GROWTH / growth
        } else {
            length
        }
    }

    #[inline(always)]
    fn at(&self, state: usize, time: f64) -> Number {
        let terms = &self.0[state];
        // Even and odd powers are summed apart, which halves the wait.
        let (square, mut even, mut odd) = (time * time, terms[ORDER], FiniteDual::constant(0.0));
        for pair in terms[..ORDER].rchunks_exact(2) {
            (even, odd) = (even * square + pair[0], odd * square + pair[1]);
        }
        even + odd * time
    }
}

impl Epidemic {
    /// Passes ln I and its two slopes to `observe` at each time. Returns false if the solve fails.
    #[inline(always)]
    pub(super) fn solve<S: Simd>(
        &self,
        [beta, gamma]: [f64; 2],
        tolerance: f64,
        mut observe: impl FnMut(usize, [f64; 3]),
    ) -> bool {
        // The last time is the unit, so that no choice of units makes the terms underflow.
        let unit = self.times.last().map_or(1.0, |last| last.max(f64::MIN_POSITIVE));
        let (beta, gamma) =
            (FiniteDual::variable(beta * unit, 1), FiniteDual::variable(gamma * unit, 2));
        let shift = self.population.ln();
        let start = [self.susceptible, self.infected];
        let mut series =
            TaylorSeries(start.map(|count| [FiniteDual::constant(count.ln() - shift); ORDER + 1]));
        let (mut now, mut waiting) = (0.0, self.times.iter().enumerate().peekable());
        for _ in 0..MOST_STEPS {
            series.expand::<S>(beta, gamma);
            let length = series.reach(tolerance);
            if length.is_nan() || now + length == now {
                return false;
            }
            while let Some((index, time)) = waiting.next_if(|(_, &t)| t / unit <= now + length) {
                let [log, by_beta, by_gamma, _] = series.at(1, time / unit - now).0;
                observe(index, [log + shift, by_beta * unit, by_gamma * unit]);
            }
            if waiting.peek().is_none() {
                return true;
            }
            [series.0[0][0], series.0[1][0]] = [series.at(0, length), series.at(1, length)];
            now += length;
        }
        false
    }

    /// Fills the number infected at each time, as far as the solve gets.
    pub fn infected(&self, rates: [f64; 2], out: &mut [f64]) {
        self.solve::<pulp::Scalar>(rates, self.tolerance, |index, [log, ..]| {
            out[index] = log.exp()
        });
    }
}

#[cfg(test)]
mod tests {
    use super::Epidemic;

    fn logs(epidemic: &Epidemic, rates: [f64; 2]) -> Option<Vec<[f64; 3]>> {
        let mut seen = Vec::new();
        let solved =
            epidemic.solve::<pulp::Scalar>(rates, epidemic.tolerance, |_, log| seen.push(log));
        solved.then_some(seen)
    }

    fn epidemic(infected: f64, unit: f64, tolerance: f64) -> Epidemic {
        let times = (0..=100).map(|k| unit * f64::from(k)).collect();
        Epidemic { population: 1.0, susceptible: 1.0 - infected, infected, times, tolerance }
    }

    #[test]
    fn without_recovery_it_is_logistic_from_any_start_and_in_any_unit() {
        for (infected, unit) in [(0.01, 1.0), (1e-40, 1.0), (0.01, 1e25), (0.01, 1e-25)] {
            for tolerance in [1e-3, 1e-6, 1e-11] {
                let seen = logs(&epidemic(infected, unit, tolerance), [2.0 / unit, 0.0]).unwrap();
                assert_eq!(seen.len(), 101);
                for (time, [log, by_beta, _]) in (0..).map(f64::from).zip(seen) {
                    let odds = (1.0 / infected - 1.0) * (-2.0 * time).exp();
                    assert!((log + odds.ln_1p()).abs() < 5.0 * tolerance, "{log} at {time}");
                    let slope = time * odds / (1.0 + odds);
                    assert!((by_beta / unit - slope).abs() < 100.0 * tolerance);
                }
            }
        }
    }

    #[test]
    fn fast_rates_are_solved_and_absurd_ones_fail() {
        let epidemic = epidemic(0.01, 1.0, 1e-6);
        // Everyone falls ill at once, or no one does.
        assert!((logs(&epidemic, [1e6, 0.1]).unwrap()[100][0] + 10.0).abs() < 1e-3);
        assert!((logs(&epidemic, [0.0, 1e6]).unwrap()[100][0] / -1e8 - 1.0).abs() < 1e-6);
        assert!(logs(&epidemic, [1e200, 1.0]).is_none());
        assert!(logs(&epidemic, [f64::NAN, 1.0]).is_none());
    }

    #[test]
    fn time_zero_alone_gives_the_start() {
        let epidemic = Epidemic { times: vec![0.0], ..epidemic(0.5, 1.0, 1e-6) };
        assert_eq!(logs(&epidemic, [2.0, 1.0]).unwrap(), [[0.5f64.ln(), 0.0, 0.0]]);
    }
}
