//! Ordinary differential equations, by the Dormand-Prince 5(4) pair with its dense output.
//!
//! The crate ode_solvers allocates at every step and takes twice as long on a small system.
//! diffsol is larger than a source package may be.

use std::array::from_fn;

/// A solve fails once it has tried this many steps.
const MOST_STEPS: usize = 2000;

/// The weights of the earlier slopes in each stage. The last stage is the step's end.
const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
/// The fifth-order weights less the fourth-order ones.
#[rustfmt::skip]
const ERROR: [f64; 7] = [
    71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0,
    -1.0 / 40.0,
];
/// The weights of the quartic term that the dense output adds to cubic Hermite interpolation.
const QUARTIC: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

struct Step<const N: usize> {
    length: f64,
    start: [f64; N],
    end: [f64; N],
    slopes: [[f64; N]; 7],
}

impl<const N: usize> Step<N> {
    #[inline(always)]
    fn change(&self, weights: &[f64], i: usize) -> f64 {
        self.length * weights.iter().zip(&self.slopes).map(|(w, slope)| w * slope[i]).sum::<f64>()
    }

    /// Returns the root mean square of the error, in units of what the tolerance allows.
    #[inline(always)]
    fn attempt(&mut self, rates: impl Fn(&[f64; N]) -> [f64; N], tolerance: f64) -> f64 {
        for (stage, weights) in STAGES.iter().enumerate() {
            self.end = from_fn(|i| self.start[i] + self.change(weights, i));
            self.slopes[stage + 1] = rates(&self.end);
        }
        let allowed = |i: usize| tolerance * (1.0 + self.start[i].abs().max(self.end[i].abs()));
        let squares: f64 = (0..N).map(|i| (self.change(&ERROR, i) / allowed(i)).powi(2)).sum();
        (squares / N as f64).sqrt()
    }

    /// The solution at a fraction of the step.
    #[inline(always)]
    fn at(&self, fraction: f64) -> [f64; N] {
        let rest = 1.0 - fraction;
        from_fn(|i| {
            let chord = self.end[i] - self.start[i];
            let first = self.length * self.slopes[0][i] - chord;
            let last = chord - self.length * self.slopes[6][i];
            let bend = rest * first + fraction * (last + rest * self.change(&QUARTIC, i));
            self.start[i] + fraction * (chord + rest * bend)
        })
    }
}

/// Solves y' = rates(y) from time zero, and passes y to `observe` at each of the ascending `times`.
/// The tolerance is both relative and absolute. Returns false if the solve fails.
pub fn solve<const N: usize>(
    rates: impl Fn(&[f64; N]) -> [f64; N],
    start: [f64; N],
    times: &[f64],
    tolerance: f64,
    mut observe: impl FnMut(usize, [f64; N]),
) -> bool {
    let slope = rates(&start);
    let fastest = slope.iter().fold(f64::MIN_POSITIVE, |most, rate| most.max(rate.abs()));
    let mut step = Step { length: 0.0, start, end: start, slopes: [slope; 7] };
    let (mut now, mut length) = (0.0, tolerance.powf(0.2) / fastest);
    let mut waiting = times.iter().enumerate().peekable();
    let horizon = times.last().map_or(0.0, |last| last.max(f64::MIN_POSITIVE));
    for _ in 0..MOST_STEPS {
        step.length = length.min(horizon);
        let error = step.attempt(&rates, tolerance);
        if error <= 1.0 {
            while let Some((index, time)) = waiting.next_if(|(_, &t)| t <= now + step.length) {
                observe(index, step.at((time - now) / step.length));
            }
            if waiting.peek().is_none() {
                return true;
            }
            now += step.length;
            (step.start, step.slopes[0]) = (step.end, step.slopes[6]);
        }
        let factor = if error.is_nan() { 0.0 } else { 0.8 * error.powf(-0.2) };
        length = step.length * factor.clamp(0.2, 5.0);
    }
    false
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
