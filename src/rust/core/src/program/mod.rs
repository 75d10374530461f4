//! A compiled density: a graph of operations, the optimiser, and the forward and reverse passes.

mod builder;
mod facts;
mod graph;
mod likelihood;
mod linear;
mod lower;
mod machine;
mod matrix;
mod op;
mod passes;
mod regression;
mod routine;
mod schedule;
mod stable;
mod steps;
mod tiles;

use crate::coordinates::bounds::Bound;
use crate::target::{Model, Target, Traits};
use crate::{Error, Result};
use builder::rebuild;
use facts::Facts;
pub use graph::{Call, Graph, Id, Node, Term};
use machine::Machine;
pub use matrix::MatrixOp;
pub use op::Op;
pub use passes::Passes;
pub use routine::Routine;
use steps::Code;

/// As a model, its outputs are the log density, and whether the user's function would fail.
pub struct Program(Code);

impl Program {
    /// The inputs lie strictly inside their `bounds`.
    pub fn new(graph: &Graph, bounds: &[Bound], passes: Passes) -> Self {
        let inputs: Vec<Facts> = bounds.iter().map(|b| Facts::inside(b.lower, b.upper)).collect();
        let mut stabiliser = stable::Stabiliser::default();
        let (mut graph, mut facts) = rebuild(graph, &inputs, passes, |builder, id| {
            passes.stable.then(|| stabiliser.translate(builder, id)).flatten()
        });
        if passes.linear {
            graph = rebuild(&graph, &inputs, passes, linear::expose_factors).0;
            let mut gatherer = linear::Gatherer::new(&graph);
            graph =
                rebuild(&graph, &inputs, passes, |builder, id| gatherer.translate(builder, id)).0;
            (graph, facts) = rebuild(&graph, &inputs, passes, linear::take_out_factors);
        }
        if passes.regression {
            (graph, facts) = rebuild(&graph, &inputs, passes, regression::find_regressions);
        }
        Self(lower::lower(&graph, &facts, inputs.len(), passes))
    }

    /// All outputs at each point, one point after another.
    pub fn outputs_at<'a>(&self, points: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
        let (mut machine, mut outputs) = (Machine::new(&self.0), Vec::new());
        for x in points {
            machine.forward(&self.0, x, true);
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
    fn forward(&mut self, x: &[f64], all: bool) -> Result<bool> {
        self.machine.forward(self.code, x, all);
        match self.machine.output(self.code, 1) == 1.0 {
            true if !self.forgiving => Err(Error::Target(x.to_vec())),
            failed => Ok(!failed),
        }
    }

    fn differentiate(&mut self, x: &[f64], gradient: &mut [f64], all: bool) -> Result<f64> {
        if !self.forward(x, all)? {
            gradient.fill(f64::NAN);
            return Ok(f64::NAN);
        }
        self.machine.reverse(self.code, gradient);
        Ok(self.machine.output(self.code, 0))
    }
}

impl Target for Evaluator<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.differentiate(x, gradient, true)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.differentiate(x, gradient, false).map(drop)
    }

    fn value(&mut self, x: &[f64], _scratch: &mut [f64]) -> Result<f64> {
        Ok(if self.forward(x, true)? { self.machine.output(self.code, 0) } else { f64::NAN })
    }

    fn forgive(&mut self, forgiving: bool) {
        self.forgiving = forgiving;
    }

    fn traits(&self) -> Traits {
        Traits::new(self.code.operations as f64)
    }
}
