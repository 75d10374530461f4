//! The operations that take and give many numbers at once.

use super::likelihood::Likelihood;
use super::matrix::MatrixOp;
use crate::regression::Chunk;
use crate::simd::{Instructions, Kernel, Simd};
use crate::target::Need;
use std::sync::Arc;

#[derive(Clone)]
pub enum Routine {
    Matrix(MatrixOp),
    Likelihood(Arc<Likelihood>),
    Opaque(Arc<dyn Opaque>),
}

/// A routine that the optimiser never looks into.
pub trait Opaque: Send + Sync {
    fn outputs(&self) -> usize;

    /// Roughly, for both passes.
    fn operations(&self) -> usize;

    fn runner(self: Arc<Self>) -> Box<dyn Runner>;

    /// The most memory that a runner takes, in a program with so many solves.
    fn bytes(&self, _solves: usize) -> usize {
        64 * self.outputs()
    }

    /// The values of its first argument at which it may jump or bend.
    fn knots(&self) -> Option<Arc<[f64]>> {
        None
    }

    fn is_solve(&self) -> bool {
        false
    }
}

/// One thread's state of such a routine. The passes are those of [`Routine`].
pub trait Runner {
    fn forward(&mut self, x: &[f64], out: &mut [f64]);

    fn reverse(&mut self, x: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64]);

    /// While set, a few digits are enough.
    fn set_rough(&mut self, _rough: bool) {}

    /// Is told how many solves share the program's memory.
    fn set_solves(&mut self, _solves: usize) {}

    fn failed_solves(&self) -> u64 {
        0
    }
}

/// What one thread keeps between a routine's two passes.
#[derive(Default)]
pub struct Workspace {
    numbers: Vec<f64>,
    chunks: Vec<Chunk>,
    pub runner: Option<Box<dyn Runner>>,
}

impl Routine {
    pub fn outputs(&self) -> usize {
        match self {
            Self::Matrix(op) => op.outputs(),
            Self::Likelihood(_) => 1,
            Self::Opaque(routine) => routine.outputs(),
        }
    }

    pub fn is_same(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Matrix(a), Self::Matrix(b)) if a == b)
    }

    /// Roughly, for both passes.
    pub fn operations(&self) -> usize {
        match self {
            Self::Matrix(op) => op.operations(),
            Self::Likelihood(rows) => rows.table.operations(),
            Self::Opaque(routine) => routine.operations(),
        }
    }

    /// The most memory that its workspace takes, in a program with so many solves.
    pub fn bytes(&self, solves: usize) -> usize {
        size_of::<Workspace>()
            + match self {
                Self::Matrix(op) => op.workspace() * size_of::<f64>(),
                // A chunk has a gradient and a few tiles, and stands for thousands of operations.
                Self::Likelihood(rows) => {
                    1024 * rows.table.design.columns() + rows.table.operations() / 4
                }
                Self::Opaque(routine) => routine.bytes(solves),
            }
    }

    pub fn workspace(&self, solves: usize) -> Workspace {
        match self {
            Self::Matrix(op) => {
                Workspace { numbers: vec![0.0; op.workspace()], ..Workspace::default() }
            }
            Self::Likelihood(rows) => Workspace {
                numbers: vec![0.0; rows.table.design.columns()],
                chunks: rows.table.chunks(false),
                runner: None,
            },
            Self::Opaque(routine) => {
                let mut runner = routine.clone().runner();
                runner.set_solves(solves);
                Workspace { runner: Some(runner), ..Workspace::default() }
            }
        }
    }

    /// Unless the value is needed, only the reverse pass has to be served.
    pub fn forward(&self, x: &[f64], out: &mut [f64], work: &mut Workspace, need: Need) {
        let Workspace { numbers, chunks, runner } = work;
        match self {
            &Self::Matrix(op) => Instructions::best().run(Forward { op, x, out, work: numbers }),
            Self::Likelihood(rows) => out[0] = rows.run(x, need, chunks, numbers),
            Self::Opaque(_) => {
                let runner = runner.as_mut().expect("it has one");
                runner.set_rough(need == Need::RoughGradient);
                runner.forward(x, out)
            }
        }
    }

    /// Fills `pulled`, which is zero, with the arguments' adjoints. `pull` has the outputs'.
    pub fn reverse(
        &self,
        x: &[f64],
        out: &[f64],
        pull: &[f64],
        pulled: &mut [f64],
        work: &mut Workspace,
    ) {
        let Workspace { numbers: work, runner, .. } = work;
        match self {
            &Self::Matrix(op) => {
                Instructions::best().run(Reverse { op, x, out, pull, pulled, work })
            }
            Self::Likelihood(_) => crate::linalg::add_scaled(pulled, pull[0], work),
            Self::Opaque(_) => runner.as_mut().expect("it has one").reverse(x, out, pull, pulled),
        }
    }
}

struct Forward<'a> {
    op: MatrixOp,
    x: &'a [f64],
    out: &'a mut [f64],
    work: &'a mut [f64],
}

impl Kernel for Forward<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        self.op.forward(self.x, self.out, self.work);
    }
}

struct Reverse<'a> {
    op: MatrixOp,
    x: &'a [f64],
    out: &'a [f64],
    pull: &'a [f64],
    pulled: &'a mut [f64],
    work: &'a mut [f64],
}

impl Kernel for Reverse<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        self.op.reverse(self.x, self.out, self.pull, self.pulled, self.work);
    }
}
