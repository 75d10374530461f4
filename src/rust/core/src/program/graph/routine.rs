//! A routine is an operation that takes and gives many numbers at once. The optimiser never looks
//! into one.

use crate::target::Need;
use std::sync::Arc;

pub trait Routine: Send + Sync {
    /// How many numbers it takes.
    fn arguments(&self) -> usize;

    /// How many it gives.
    fn outputs(&self) -> usize;

    /// Roughly, for both passes.
    fn operations(&self) -> usize;

    /// The most memory that a runner takes, in a program with so many solves.
    fn bytes(&self, solves: usize) -> usize;

    fn runner(self: Arc<Self>, solves: usize) -> Box<dyn Runner>;

    /// The values of its first argument at which it may jump or bend.
    fn knots(&self) -> Option<Arc<[f64]>> {
        None
    }

    /// What it computes, if that is linear in some of its arguments.
    fn algebra(&self) -> Option<Algebra> {
        None
    }

    /// Whether it solves differential equations. A program's solves share one allowance of memory.
    fn is_solve(&self) -> bool {
        false
    }

    /// The number of the foreign function that it calls. Only the thread that starts a run may.
    fn foreign_number(&self) -> Option<usize> {
        None
    }
}

/// Matrices are stored by columns.
pub enum Algebra {
    /// A B, from A and then B.
    Product { rows: usize, inner: usize, columns: usize },
    /// The elements of a block that sums to zero, and then a constant.
    SumToZero,
    /// A^-1 B, from A and then B. Any further outputs depend on A alone.
    Solve {
        side: usize,
        columns: usize,
        /// Where the inverse lies, if it is triangular.
        triangle: Option<Triangle>,
        /// The same routine for a square B.
        inverse: Arc<dyn Routine>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Triangle {
    Upper,
    Lower,
}

/// One thread's passes of a routine, and what it keeps between them.
pub trait Runner {
    fn forward(&mut self, x: &[f64], out: &mut [f64], demand: Demand) -> Result<(), Failure>;

    /// Fills `pulled`, which is zero, with the arguments' adjoints. `pull` has the outputs'. It runs
    /// only after a forward pass that has not failed.
    fn reverse(&mut self, x: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64]);
}

/// What a forward pass is for.
#[derive(Clone, Copy)]
pub struct Demand {
    /// What the whole program is asked for.
    pub need: Need,
    /// If not, the pass only has to serve the reverse pass.
    pub reads_outputs: bool,
    /// Whether a failure will only count as a point outside the support.
    pub is_forgiving: bool,
}

impl Demand {
    pub const ALL: Self = Self { need: Need::Value, reads_outputs: true, is_forgiving: true };
}

/// Why a routine has no result. Its outputs and slopes are then NaN.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Failure {
    /// It lies in an arm that is not taken.
    Skipped,
    /// Its arguments have no result, as a matrix may have no factor.
    Undefined,
    /// Its equations have no solution within its limits. Such failures are counted and reported.
    Unsolved,
    /// The run must end, as it does when the user's function raises an error.
    Fatal,
}

/// One call, with a runner of its own.
pub fn outputs_of(routine: &Arc<dyn Routine>, x: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; routine.outputs()];
    Running::new(routine, 1).forward(x, &mut out, Demand::ALL);
    out
}

/// A runner, with the treatment of failures that all share.
pub struct Running {
    runner: Box<dyn Runner>,
    outputs: usize,
    failure: Option<Failure>,
}

impl Running {
    pub fn new(routine: &Arc<dyn Routine>, solves: usize) -> Self {
        Self { runner: routine.clone().runner(solves), outputs: routine.outputs(), failure: None }
    }

    pub fn outputs(&self) -> usize {
        self.outputs
    }

    pub fn forward(&mut self, x: &[f64], out: &mut [f64], demand: Demand) -> Option<Failure> {
        let has_failed_before = self.failure.is_some();
        if has_failed_before {
            // A runner may count on the zeros that it never writes.
            out.fill(0.0);
        }
        self.failure = self.runner.forward(x, out, demand).err();
        if self.failure.is_some() {
            out.fill(f64::NAN);
        }
        self.failure
    }

    pub fn reverse(&mut self, x: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64]) {
        match self.failure {
            None => self.runner.reverse(x, out, pull, pulled),
            Some(_) => pulled.fill(f64::NAN),
        }
    }
}
