//! The L-stable, diagonally implicit pair of orders 4 and 3 from Hairer and Wanner's second volume.

use super::step::{Differentiable, SolverStep};
use crate::linalg::add_scaled;
use crate::linalg::lu::{decompose, solve_decomposed};
use crate::memory;

pub const DIAGONAL: f64 = 0.25;
/// The last stage is the step's end.
pub const STAGES: [&[f64]; 5] = [
    &[DIAGONAL],
    &[0.5, DIAGONAL],
    &[17.0 / 50.0, -1.0 / 25.0, DIAGONAL],
    &[371.0 / 1360.0, -137.0 / 2720.0, 15.0 / 544.0, DIAGONAL],
    &[25.0 / 24.0, -49.0 / 48.0, 125.0 / 16.0, -85.0 / 12.0, DIAGONAL],
];
pub const MOMENTS: [f64; 5] = [0.25, 0.75, 0.55, 0.5, 1.0];
const ERROR: [f64; 5] = [-3.0 / 16.0, -27.0 / 32.0, 25.0 / 32.0, 0.0, 0.25];

const ITERATIONS: usize = 10;

/// The matrix of Newton's method. It takes no memory until a system turns out stiff.
#[derive(Default)]
pub struct Newton {
    pub factors: Vec<f64>,
    residual: Vec<f64>,
}

impl Newton {
    /// How many numbers it keeps for a system of this size.
    pub fn numbers(side: usize) -> usize {
        side * (side + 1)
    }

    /// Returns false if there is no memory for it.
    pub fn reserve(&mut self, side: usize) -> bool {
        self.factors.clear();
        memory::grow(&mut self.factors, Self::numbers(side), Self::numbers(side))
    }

    /// Factorises I - length * DIAGONAL * J at the step's `end`.
    pub fn prepare<S: Differentiable>(
        &mut self,
        system: &mut S,
        step: &SolverStep<S::State>,
        time: f64,
    ) {
        let side = step.size();
        self.factors.resize(Self::numbers(side), 0.0);
        self.residual.resize(side, 0.0);
        let matrix = &mut self.factors[..side * side];
        system.jacobian(time, step.end.as_ref(), matrix);
        // An infinite slope, as of a root at zero, is left to the iteration.
        let scaled =
            |entry: f64| if entry.is_finite() { -step.length * DIAGONAL * entry } else { 0.0 };
        matrix.iter_mut().for_each(|entry| *entry = scaled(*entry));
        matrix.iter_mut().step_by(side + 1).for_each(|entry| *entry += 1.0);
        decompose(side, &mut self.factors);
    }

    /// Returns the error, or NaN if a stage does not converge.
    pub fn attempt<S: Differentiable>(
        &mut self,
        system: &mut S,
        step: &mut SolverStep<S::State>,
    ) -> f64 {
        step.end.clone_from(&step.start);
        self.prepare(system, step, step.time);
        for stage in 0..STAGES.len() {
            let (earlier, later) = step.slopes.split_at_mut(stage);
            match earlier.last() {
                Some(guess) => later[0].clone_from(guess),
                None => later[0].as_mut().fill(0.0),
            }
            if !self.solve_stage(system, step, stage) {
                return f64::NAN;
            }
        }
        for (i, error) in self.residual.iter_mut().enumerate() {
            *error = step.change(&ERROR, i);
        }
        // This damps the error of the stiff components, as the method itself does.
        solve_decomposed(&self.factors, &mut self.residual);
        step.norm(system, |i| self.residual[i])
    }

    fn solve_stage<S: Differentiable>(
        &mut self,
        system: &mut S,
        step: &mut SolverStep<S::State>,
        stage: usize,
    ) -> bool {
        let mut last = f64::INFINITY;
        step.reach(STAGES[stage]);
        for _ in 0..ITERATIONS {
            // The method leaves the last slope spare.
            system.rates(step.moment(MOMENTS[stage]), &step.end, &mut step.slopes[6]);
            for (i, residual) in self.residual.iter_mut().enumerate() {
                *residual = step.slopes[6][i] - step.slopes[stage][i];
            }
            solve_decomposed(&self.factors, &mut self.residual);
            add_scaled(step.slopes[stage].as_mut(), 1.0, &self.residual);
            step.reach(STAGES[stage]);
            let moved = step.length * DIAGONAL * step.norm(system, |i| self.residual[i]);
            if moved < 0.003 || moved.is_nan() || moved > last {
                return moved < 0.003;
            }
            last = moved;
        }
        false
    }
}
