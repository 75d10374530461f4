//! A system of equations, and one Runge-Kutta step along it.

use std::ops::IndexMut;

/// A state of more components is a vector.
pub const LARGEST_ARRAY: usize = 5;

/// An array where a system is small, so that its loops unroll.
pub trait StateVector: AsRef<[f64]> + AsMut<[f64]> + IndexMut<usize, Output = f64> + Clone {
    fn zeros(size: usize) -> Self;
}

impl StateVector for Vec<f64> {
    fn zeros(size: usize) -> Self {
        vec![0.0; size]
    }
}

impl<const N: usize> StateVector for [f64; N] {
    fn zeros(_: usize) -> Self {
        [0.0; N]
    }
}

pub trait System {
    type State: StateVector;

    fn rates(&mut self, time: f64, y: &Self::State, rates: &mut Self::State);

    /// The error that one step may make in a component of this size.
    fn allowed(&self, i: usize, size: f64) -> f64;

    /// Roughly, for one evaluation of the rates.
    fn operations(&self) -> usize;
}

/// A system whose slopes are known.
pub trait Differentiable: System {
    /// Fills the slope of rate i in component j at `[j * n + i]`.
    fn jacobian(&mut self, time: f64, y: &[f64], jacobian: &mut [f64]);

    /// Fills the gradient in y of the weighted rates, and keeps the sum of that in its parameters.
    /// A solve calls it too, so a reverse pass must begin that sum afresh.
    fn pull(&mut self, time: f64, y: &Self::State, weights: &Self::State, of_y: &mut Self::State);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StepKind {
    Explicit,
    Implicit,
    /// Across a switch.
    Hop,
}

impl StepKind {
    /// How many slopes make up its solution. The others may be anything.
    #[inline(always)]
    pub fn slopes(self) -> usize {
        match self {
            Self::Explicit => 7,
            Self::Implicit => 5,
            Self::Hop => 1,
        }
    }
}

pub struct SolverStep<V> {
    pub time: f64,
    pub length: f64,
    /// Its end, without the rounding of a sum.
    pub until: f64,
    pub start: V,
    pub end: V,
    pub slopes: [V; 7],
}

impl<V: StateVector> SolverStep<V> {
    pub fn new(start: V) -> Self {
        let slopes = std::array::from_fn(|_| start.clone());
        Self { time: 0.0, length: 0.0, until: 0.0, end: start.clone(), start, slopes }
    }

    #[inline(always)]
    pub fn size(&self) -> usize {
        self.start.as_ref().len()
    }

    #[inline(always)]
    pub fn moment(&self, fraction: f64) -> f64 {
        (self.time + fraction * self.length).min(self.until)
    }

    #[inline(always)]
    pub fn change(&self, weights: &[f64], i: usize) -> f64 {
        let terms = weights.iter().zip(&self.slopes).map(|(w, slope)| w * slope[i]);
        self.length * terms.sum::<f64>()
    }

    /// Puts `end` at the stage that has these weights of the slopes.
    #[inline(always)]
    pub fn reach(&mut self, weights: &[f64]) {
        let end = self.end.as_mut();
        end.fill(0.0);
        for (weight, slope) in weights.iter().zip(&self.slopes) {
            end.iter_mut().zip(slope.as_ref()).for_each(|(sum, slope)| *sum += weight * slope);
        }
        for (end, start) in end.iter_mut().zip(self.start.as_ref()) {
            *end = start + self.length * *end;
        }
    }

    /// A component's size, by which its error is judged.
    #[inline(always)]
    pub fn largest(&self, i: usize) -> f64 {
        self.start[i].abs().max(self.end[i].abs())
    }

    /// The root mean square of some errors, in units of what is allowed.
    #[inline(always)]
    pub fn norm(&self, system: &impl System, error: impl Fn(usize) -> f64) -> f64 {
        let squares =
            (0..self.size()).map(|i| (error(i) / system.allowed(i, self.largest(i))).powi(2));
        (squares.sum::<f64>() / self.size() as f64).sqrt()
    }
}
