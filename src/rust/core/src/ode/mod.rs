//! Ordinary differential equations.
//!
//! The crate ode_solvers allocates at every step and takes twice as long on a small system.
//! diffsol is larger than a source package may be.

mod adjoint;
mod explicit;
mod implicit;
mod march;
mod step;

pub use adjoint::Solver;
use march::{march, Method, Span};
use std::ops::Range;
use step::Step;
pub use step::{Differentiable, State, System};

/// A small system's solve fails once it has tried this many steps.
const MOST_STEPS: usize = 2000;

struct Small<F, const N: usize> {
    rates: F,
    tolerance: f64,
}

impl<F: Fn(&[f64; N]) -> [f64; N], const N: usize> System for Small<F, N> {
    type State = [f64; N];

    #[inline(always)]
    fn rates(&mut self, _: f64, y: &[f64; N], rates: &mut [f64; N]) {
        *rates = (self.rates)(y);
    }

    #[inline(always)]
    fn allowed(&self, _: usize, size: f64) -> f64 {
        self.tolerance * (1.0 + size)
    }
}

struct Observer<'a, F>(&'a [f64], F);

impl<S: System<State = [f64; N]>, F: FnMut(usize, [f64; N]), const N: usize> Method<S>
    for Observer<'_, F>
{
    #[inline(always)]
    fn accept(&mut self, step: &Step<[f64; N]>, covered: Range<usize>) {
        for index in covered {
            let weights = explicit::dense_weights((self.0[index] - step.time) / step.length);
            self.1(index, std::array::from_fn(|i| step.start[i] + step.change(&weights, i)));
        }
    }
}

/// Solves a small y' = rates(y) that is not stiff from time zero, and passes y to `observe` at each of
/// the ascending `times`. The tolerance is both relative and absolute. Returns false if it fails.
#[inline(always)]
pub fn solve<const N: usize>(
    rates: impl Fn(&[f64; N]) -> [f64; N],
    start: [f64; N],
    times: &[f64],
    tolerance: f64,
    observe: impl FnMut(usize, [f64; N]),
) -> bool {
    let mut step = Step::new(start);
    step.slopes[0] = rates(&start);
    let fastest = step.slopes[0].iter().fold(f64::MIN_POSITIVE, |most, rate| most.max(rate.abs()));
    let span = Span {
        times,
        first_length: tolerance.powf(0.2) / fastest,
        longest: times.last().map_or(0.0, |last| last.max(f64::MIN_POSITIVE)),
        caution: 0.8,
        most_steps: [MOST_STEPS; 2],
    };
    march(&mut Small { rates, tolerance }, &mut Observer(times, observe), &mut step, &span)
}

#[cfg(test)]
mod tests {
    use super::solve;

    #[test]
    fn the_error_follows_the_tolerance_between_steps_too() {
        let times: Vec<f64> = (0..=200).map(|k| f64::from(k) / 20.0).collect();
        for tolerance in [1e-4, 1e-7, 1e-10] {
            let (mut worst, mut seen) = (0.0f64, 0);
            let solved = solve(
                |y| [y[1], -y[0]],
                [0.0, 1.0],
                &times,
                tolerance,
                |index, y| {
                    worst = worst.max((y[0] - times[index].sin()).abs());
                    seen += 1;
                },
            );
            assert!(solved && seen == times.len());
            assert!(worst < 10.0 * tolerance, "{worst} at {tolerance}");
        }
    }

    #[test]
    fn a_solution_that_explodes_or_is_stiff_fails() {
        assert!(!solve(|y| [y[0] * y[0]], [1.0], &[2.0], 1e-6, |_, _| ()));
        assert!(!solve(|y| [-1e9 * y[0]], [1.0], &[1.0], 1e-6, |_, _| ()));
        assert!(!solve(|_| [f64::NAN], [1.0], &[1.0], 1e-6, |_, _| ()));
    }

    #[test]
    fn time_zero_alone_gives_the_start() {
        let mut seen = Vec::new();
        assert!(solve(|y| *y, [3.0], &[0.0], 1e-6, |_, y| seen.push(y)));
        assert_eq!(seen, [[3.0]]);
    }
}
