//! A compiled density: a graph of operations, the optimiser, and the forward and reverse passes.

mod arithmetic;
mod builder;
mod constrained;
mod equations;
mod facts;
mod graph;
mod interpolation;
mod likelihood;
mod linear;
mod lower;
mod machine;
mod matrix;
mod op;
mod optimise;
mod passes;
mod regression;
mod routine;
mod schedule;
mod stable;
mod steps;
mod tiles;

use crate::coordinates::bounds::Bound;
use crate::target::{Model, Need, Target, Traits};
use crate::{Error, Result};
pub use equations::{Equations, Settings};
use facts::Facts;
pub use graph::{Call, Graph, Id, Node, Term};
pub use interpolation::Interpolation;
use machine::Machine;
pub use matrix::MatrixOp;
pub use op::Op;
pub use passes::Passes;
pub use routine::{Opaque, Routine};
use steps::{Code, Step};

/// As a model, its outputs are the log density, and whether the user's function would fail.
pub struct Program(Code);

impl Program {
    /// The inputs lie strictly inside their `bounds`.
    pub fn new(graph: &Graph, bounds: &[Bound], passes: Passes) -> Self {
        let inputs: Vec<Facts> = bounds.iter().map(|b| Facts::inside(b.lower, b.upper)).collect();
        Self(optimise::optimise(graph, &inputs, passes))
    }

    /// All outputs at each point, one point after another.
    pub fn outputs_at<'a>(&self, points: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
        let (mut machine, mut outputs) = (Machine::new(&self.0), Vec::new());
        for x in points {
            machine.forward(&self.0, x, Need::Value);
            outputs.extend((0..self.0.outputs.len()).map(|index| machine.output(&self.0, index)));
        }
        outputs
    }

    /// Rough floating-point operations per gradient.
    pub fn operations(&self) -> usize {
        self.0.operations
    }
}

impl Model for &Program {
    fn target(&self, _threads: usize) -> Box<dyn Target + '_> {
        Box::new(Evaluator { code: &self.0, machine: Machine::new(&self.0), forgiving: false })
    }
}

struct Evaluator<'a> {
    code: &'a Code,
    machine: Machine,
    forgiving: bool,
}

impl Evaluator<'_> {
    /// Returns false if the point is forgiven a failure.
    fn forward(&mut self, x: &[f64], need: Need) -> Result<bool> {
        self.machine.forward(self.code, x, need);
        match self.machine.output(self.code, 1) == 1.0 {
            true if !self.forgiving => Err(Error::Target(x.to_vec())),
            failed => Ok(!failed),
        }
    }

    fn differentiate(&mut self, x: &[f64], gradient: &mut [f64], need: Need) -> Result<f64> {
        if !self.forward(x, need)? {
            gradient.fill(f64::NAN);
            return Ok(f64::NAN);
        }
        gradient.copy_from_slice(&self.machine.reverse(self.code, &[1.0])[..x.len()]);
        Ok(self.machine.output(self.code, 0))
    }
}

impl Target for Evaluator<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.differentiate(x, gradient, Need::Value)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.differentiate(x, gradient, Need::Gradient).map(drop)
    }

    fn rough_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.differentiate(x, gradient, Need::RoughGradient).map(drop)
    }

    fn value(&mut self, x: &[f64], _scratch: &mut [f64]) -> Result<f64> {
        Ok(if self.forward(x, Need::Value)? { self.machine.output(self.code, 0) } else { f64::NAN })
    }

    fn forgive(&mut self, forgiving: bool) {
        self.forgiving = forgiving;
    }

    fn failed_solves(&self) -> u64 {
        self.machine.failed_solves()
    }

    fn traits(&self) -> Traits {
        let has_rough_gradient =
            self.code.steps.iter().any(|step| matches!(step, Step::Call { .. }));
        Traits { has_rough_gradient, ..Traits::new(self.code.operations as f64) }
    }
}
