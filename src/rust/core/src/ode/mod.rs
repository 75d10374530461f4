//! Ordinary differential equations.

mod adjoint;
mod explicit;
mod implicit;
mod lookout;
mod march;
mod path;
mod step;
mod stiffness;

pub use adjoint::{solver_bytes, steps_that_fit, Solver};
pub use lookout::{Hop, Switches};
pub use march::Span;
pub use path::Path;
pub use step::{Differentiable, StateVector, System, LARGEST_ARRAY};

#[cfg(test)]
mod tests {
    use super::{Differentiable, Solver, Span, System};

    /// x' = turn y + growth x^2, and y' = -turn x.
    struct Plane {
        turn: f64,
        growth: f64,
        tolerance: f64,
    }

    impl System for Plane {
        type State = [f64; 2];

        fn rates(&mut self, _: f64, &[x, y]: &[f64; 2], rates: &mut [f64; 2]) {
            *rates = [self.turn * y + self.growth * x * x, -self.turn * x];
        }

        fn allowed(&self, _: usize, size: f64) -> f64 {
            self.tolerance * (1.0 + size)
        }

        fn operations(&self) -> usize {
            1000
        }
    }

    impl Differentiable for Plane {
        fn jacobian(&mut self, _: f64, y: &[f64], jacobian: &mut [f64]) {
            jacobian.copy_from_slice(&[2.0 * self.growth * y[0], -self.turn, self.turn, 0.0]);
        }

        fn pull(&mut self, _: f64, y: &[f64; 2], weights: &[f64; 2], of_y: &mut [f64; 2]) {
            let [of_first, of_second] = *weights;
            *of_y =
                [2.0 * self.growth * y[0] * of_first - self.turn * of_second, self.turn * of_first];
        }
    }

    /// The x at each time, or `None` if the solve fails.
    fn solve(mut plane: Plane, start: [f64; 2], times: &[f64]) -> Option<Vec<f64>> {
        let mut out = vec![f64::NAN; 2 * times.len()];
        let span = Span { times, longest: 10.0, most_steps: [100_000, 2000] };
        let solved = Solver::new(2).solve(&mut plane, None, &start, &span, &mut out);
        solved.then(|| out.into_iter().step_by(2).collect())
    }

    #[test]
    fn the_error_follows_the_tolerance_between_steps_too() {
        let times: Vec<f64> = (0..=200).map(|k| f64::from(k) / 20.0).collect();
        for tolerance in [1e-4, 1e-7, 1e-10] {
            let seen = solve(Plane { turn: 1.0, growth: 0.0, tolerance }, [0.0, 1.0], &times);
            for (x, time) in seen.unwrap().into_iter().zip(&times) {
                assert!((x - time.sin()).abs() < 10.0 * tolerance, "{x} at {time}, {tolerance}");
            }
        }
    }

    #[test]
    fn a_solution_that_explodes_or_needs_too_many_steps_fails() {
        for (turn, growth) in [(0.0, 1.0), (1e4, 0.0), (f64::NAN, 0.0)] {
            let plane = Plane { turn, growth, tolerance: 1e-6 };
            assert_eq!(solve(plane, [1.0, 0.0], &[0.0, 2.0]), None, "{turn} and {growth}");
        }
    }

    #[test]
    fn a_long_solve_ends_when_the_alarm_rings() {
        let plane = || Plane { turn: 10.0, growth: 0.0, tolerance: 1e-6 };
        let times: Vec<f64> = (0..200).map(f64::from).collect();
        assert!(solve(plane(), [1.0, 0.0], &times).is_some());
        let _alarm = crate::alarm::Alarm::new(|| true);
        assert_eq!(solve(plane(), [1.0, 0.0], &times), None);
    }

    #[test]
    fn time_zero_alone_gives_the_start() {
        let plane = Plane { turn: 1.0, growth: 1.0, tolerance: 1e-6 };
        assert_eq!(solve(plane, [3.0, 0.0], &[0.0]), Some(vec![3.0]));
    }
}
