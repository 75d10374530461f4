//! The second-order finite-volume scheme for u_t = (u (nu u^(m-1) + W * u)_x)_x, stepped by
//! third-order strong-stability-preserving Runge-Kutta.

use crate::simd::{fma, math, Instructions, Kernel, Simd};
use crate::special::{Dual, FiniteDual};
use std::f64::consts::TAU;

/// The longest time step. Its error is about 4e-6 in the paper's example.
pub const STEP: f64 = 0.025;
/// The same for a rough gradient. Stability often cuts it in two.
pub const ROUGH_STEP: f64 = 0.1;
/// The most cells whose sums a convolution keeps in registers.
const BLOCK: usize = 32;
/// A solve fails if stability would cut a step into more parts than this.
const MOST_PARTS: usize = 50;

#[derive(Debug, Clone)]
pub struct Problem {
    /// The density in each cell at the first time.
    pub initial: Vec<f64>,
    pub cell_width: f64,
    /// In ascending order.
    pub times: Vec<f64>,
    /// The strength a of the attraction W.
    pub attraction: f64,
}

/// Lanes 1 to 3 of a dual number hold the slopes in these.
#[derive(Debug, Clone, Copy)]
pub struct Coefficients {
    pub nu: f64,
    pub m: f64,
    /// The variance of the attraction's Gaussian kernel.
    pub r_w: f64,
}

pub struct FiniteVolumes<'a, const N: usize> {
    problem: &'a Problem,
    /// The longest time step.
    step: f64,
    /// The cell width times W at each offset, and its slope in r_w. Zeros pad the last block.
    kernel: [Vec<f64>; 2],
    density: Vec<FiniteDual<N>>,
    stage: Vec<FiniteDual<N>>,
    change: Vec<FiniteDual<N>>,
    potential: Vec<FiniteDual<N>>,
    /// Scratch by cell: ln u and u^(m-1).
    scalars: [Vec<f64>; 2],
}

impl<'a, const N: usize> FiniteVolumes<'a, N> {
    pub fn new(problem: &'a Problem, step: f64) -> Self {
        let cells = problem.initial.len();
        let zeros = vec![FiniteDual::constant(0.0); cells];
        Self {
            problem,
            step,
            kernel: std::array::from_fn(|_| vec![0.0; 2 * cells + BLOCK]),
            density: zeros.clone(),
            stage: zeros.clone(),
            change: zeros.clone(),
            potential: zeros,
            scalars: std::array::from_fn(|_| vec![0.0; cells]),
        }
    }

    /// Passes the density to `observe` at each time. Returns false if the solve fails.
    pub fn solve(
        &mut self,
        at: Coefficients,
        mut observe: impl FnMut(usize, &[FiniteDual<N>]),
    ) -> bool {
        let Problem { initial, cell_width, times, attraction } = self.problem;
        for offset in 0..2 * initial.len() - 1 {
            let square =
                ((offset as f64 - (initial.len() - 1) as f64) * cell_width).powi(2) / at.r_w;
            let weight = -attraction * cell_width * (-0.5 * square).exp() / (TAU * at.r_w).sqrt();
            // Subnormal weights would slow every product.
            let weight = if weight.abs() < 1e-30 { 0.0 } else { weight };
            (self.kernel[0][offset], self.kernel[1][offset]) =
                (weight, weight * 0.5 * (square - 1.0) / at.r_w);
        }
        self.density
            .iter_mut()
            .zip(initial)
            .for_each(|(u, &value)| *u = FiniteDual::constant(value));
        for (index, time) in times.iter().enumerate() {
            let span = time - times[index.saturating_sub(1)];
            let steps = (span / self.step - 1e-9).ceil();
            for _ in 0..steps as usize {
                if !Instructions::best().run(TimeStep { solver: self, at, length: span / steps }) {
                    return false;
                }
            }
            observe(index, &self.density);
        }
        true
    }

    /// Fills `potential` from `stage`. Returns the largest diffusivity.
    #[inline(always)]
    fn potential<S: Simd>(&mut self, at: Coefficients) -> f64 {
        let [logs, powers] = &mut self.scalars;
        for ((log, power), u) in logs.iter_mut().zip(powers.iter_mut()).zip(&self.stage) {
            *log = math::ln::<S>(u.value().max(1e-100));
            *power = math::exp::<S>(((at.m - 1.0) * *log).max(-200.0));
        }
        let (nu, exponent) = (FiniteDual::variable(at.nu, 1), FiniteDual::variable(at.m - 1.0, 2));
        for (j, (potential, u)) in self.potential.iter_mut().zip(&self.stage).enumerate() {
            let log = u.through(logs[j], u.value().max(1e-100).recip());
            *potential = nu * (exponent * log).through(powers[j], powers[j]);
        }
        let (u, [kernel, by_range], potential) = (&self.stage, &self.kernel, &mut self.potential);
        let value = |u: &FiniteDual<N>| [u.value()];
        if N == 1 {
            convolve::<S, _, 1, BLOCK>(u, value, kernel, |j, [sum]| potential[j].0[0] += sum);
        } else {
            let add = |j: usize, sum| potential[j] = potential[j] + Dual(sum);
            convolve::<S, _, N, { BLOCK / 4 }>(u, |u| u.0, kernel, add);
            convolve::<S, _, 1, BLOCK>(u, value, by_range, |j, [sum]| potential[j].0[N - 1] += sum);
        }
        at.nu * (at.m - 1.0) * powers.iter().copied().fold(0.0, f64::max)
    }

    /// Fills `change` from `stage`. Returns the inverse of the longest step that is stable and
    /// keeps the density non-negative.
    #[inline(always)]
    fn differentiate<S: Simd>(&mut self, at: Coefficients) -> f64 {
        let diffusivity = self.potential::<S>(at);
        let (u, per_area) = (&self.stage, self.problem.cell_width.powi(-2));
        let (mut inflow, mut rise, mut fastest) =
            (FiniteDual::constant(0.0), half_rise(u, 0), 0.0f64);
        for j in 0..u.len() - 1 {
            let velocity = (self.potential[j] - self.potential[j + 1]) * per_area;
            let next_rise = half_rise(u, j + 1);
            let outflow =
                velocity * if velocity.value() > 0.0 { u[j] + rise } else { u[j + 1] - next_rise };
            self.change[j] = inflow - outflow;
            (inflow, rise, fastest) = (outflow, next_rise, fastest.max(velocity.value().abs()));
        }
        self.change[u.len() - 1] = inflow;
        2.2 * fastest.max(diffusivity * per_area)
    }
}

/// Passes each cell's sum of the `lanes` of all cells, times the kernel at their offset, to `add`.
#[inline(always)]
fn convolve<S: Simd, T, const N: usize, const WIDTH: usize>(
    cells: &[T],
    lanes: impl Fn(&T) -> [f64; N],
    kernel: &[f64],
    mut add: impl FnMut(usize, [f64; N]),
) {
    for first in (0..cells.len()).step_by(WIDTH) {
        let mut sums = [[0.0; N]; WIDTH];
        for (cell, weights) in cells.iter().rev().zip(kernel[first..].windows(WIDTH)) {
            for (sum, &weight) in sums.iter_mut().zip(weights) {
                for (sum, lane) in sum.iter_mut().zip(lanes(cell)) {
                    *sum = fma::<S>(lane, weight, *sum);
                }
            }
        }
        (first..cells.len()).zip(sums).for_each(|(j, sum)| add(j, sum));
    }
}

/// The rise from a cell's centre to its right face: central, unless a face would be negative.
#[inline(always)]
fn half_rise<const N: usize>(u: &[FiniteDual<N>], j: usize) -> FiniteDual<N> {
    let zero = FiniteDual::constant(0.0);
    let (left, right) =
        (*u.get(j.wrapping_sub(1)).unwrap_or(&zero), *u.get(j + 1).unwrap_or(&zero));
    let central = (right - left) * 0.25;
    if central.value().abs() <= u[j].value() {
        return central;
    }
    let (behind, ahead) = (u[j] - left, right - u[j]);
    if behind.value() * ahead.value() <= 0.0 {
        return zero;
    }
    let smaller =
        |a: FiniteDual<N>, b: FiniteDual<N>| if a.value().abs() < b.value().abs() { a } else { b };
    smaller(smaller(behind, ahead), central)
}

struct TimeStep<'a, 'b, const N: usize> {
    solver: &'a mut FiniteVolumes<'b, N>,
    at: Coefficients,
    length: f64,
}

impl<const N: usize> Kernel for TimeStep<'_, '_, N> {
    type Output = bool;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> bool {
        let Self { solver, at, length: mut left } = self;
        for _ in 0..MOST_PARTS {
            solver.stage.copy_from_slice(&solver.density);
            let mut part = left;
            for (stage, kept) in [0.0, 0.75, 1.0 / 3.0].into_iter().enumerate() {
                let stiffness = solver.differentiate::<S>(at);
                if stage == 0 {
                    part /= (left * stiffness).ceil().max(1.0);
                }
                for ((u, &old), &change) in
                    solver.stage.iter_mut().zip(&solver.density).zip(&solver.change)
                {
                    *u = old * kept + (*u + change * part) * (1.0 - kept);
                }
            }
            solver.density.copy_from_slice(&solver.stage);
            left -= part;
            if left <= 0.0 {
                return true;
            }
        }
        false
    }
}
