//! The short way to write a routine that cannot fail, and keeps only numbers between its passes.
//!
//! Matrices are stored by columns. nalgebra's factorisations allocate, so routines have their own.

use crate::program::graph::routine::{Algebra, Demand, Failure, Routine, Runner};
use crate::simd::{Instructions, Kernel, Simd};
use std::sync::Arc;

/// What a routine is made from, by name. The caller has checked it, so a missing name panics.
pub trait Settings {
    fn optional_numbers(&self, name: &str) -> Option<&[f64]>;

    fn text(&self, name: &str) -> &str;

    fn numbers(&self, name: &str) -> &[f64] {
        self.optional_numbers(name).unwrap_or_else(|| panic!("`{name}` is missing"))
    }

    fn count(&self, name: &str) -> usize {
        self.numbers(name)[0] as usize
    }

    fn flag(&self, name: &str) -> bool {
        self.numbers(name)[0] != 0.0
    }
}

/// As in [`Routine`].
pub struct Sizes {
    pub arguments: usize,
    pub outputs: usize,
    pub operations: usize,
}

/// The passes are those of [`Runner`]. If they are `#[inline(always)]`, they are compiled for each
/// instruction set.
pub trait Formula: Send + Sync + 'static {
    fn new(settings: &dyn Settings) -> Self;

    fn sizes(&self) -> Sizes;

    /// What both passes get as `work`. It may be twice as long as the arguments and outputs.
    fn workspace(&self) -> Vec<f64> {
        Vec::new()
    }

    fn knots(&self) -> Option<Arc<[f64]>> {
        None
    }

    fn algebra(&self) -> Option<Algebra> {
        None
    }

    fn forward(&self, x: &[f64], out: &mut [f64], work: &mut [f64]);

    fn reverse(&self, x: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64], work: &mut [f64]);
}

pub fn routine(formula: impl Formula) -> Arc<dyn Routine> {
    Arc::new(FormulaRoutine(formula))
}

struct FormulaRoutine<F>(F);

impl<F: Formula> Routine for FormulaRoutine<F> {
    fn arguments(&self) -> usize {
        self.0.sizes().arguments
    }

    fn outputs(&self) -> usize {
        self.0.sizes().outputs
    }

    fn operations(&self) -> usize {
        self.0.sizes().operations
    }

    fn bytes(&self, _solves: usize) -> usize {
        size_of::<FormulaRunner<F>>() + 2 * size_of::<f64>() * (self.arguments() + self.outputs())
    }

    fn runner(self: Arc<Self>, _solves: usize) -> Box<dyn Runner> {
        Box::new(FormulaRunner { work: self.0.workspace(), routine: self })
    }

    fn knots(&self) -> Option<Arc<[f64]>> {
        self.0.knots()
    }

    fn algebra(&self) -> Option<Algebra> {
        self.0.algebra()
    }
}

struct FormulaRunner<F> {
    routine: Arc<FormulaRoutine<F>>,
    work: Vec<f64>,
}

impl<F: Formula> Runner for FormulaRunner<F> {
    fn forward(&mut self, x: &[f64], out: &mut [f64], _: Demand) -> Result<(), Failure> {
        Instructions::best().run(Forward { runner: self, x, out });
        Ok(())
    }

    fn reverse(&mut self, x: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64]) {
        Instructions::best().run(Reverse { runner: self, x, out, pull, pulled });
    }
}

struct Forward<'a, F> {
    runner: &'a mut FormulaRunner<F>,
    x: &'a [f64],
    out: &'a mut [f64],
}

impl<F: Formula> Kernel for Forward<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        self.runner.routine.0.forward(self.x, self.out, &mut self.runner.work);
    }
}

struct Reverse<'a, F> {
    runner: &'a mut FormulaRunner<F>,
    x: &'a [f64],
    out: &'a [f64],
    pull: &'a [f64],
    pulled: &'a mut [f64],
}

impl<F: Formula> Kernel for Reverse<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self { runner, x, out, pull, pulled } = self;
        runner.routine.0.reverse(x, out, pull, pulled, &mut runner.work);
    }
}
