//! A compiled density: a graph of operations, the optimiser, and the forward and reverse passes.

mod arithmetic;
mod builder;
mod constrained;
mod equations;
mod facts;
mod graph;
mod guards;
mod interpolation;
mod likelihood;
mod linear;
mod lower;
mod machine;
mod matrix;
mod op;
mod optimise;
mod passes;
mod ranges;
mod regression;
mod room;
mod routine;
mod schedule;
mod stable;
mod steps;
mod switches;
mod tiles;

use crate::coordinates::bounds::Bound;
use crate::target::{Model, Need, Target, Traits};
use crate::{alarm, Error, Result};
pub use equations::{Equations, Settings};
use facts::Facts;
pub use graph::{Call, Graph, Id, Node, Term};
pub use interpolation::Interpolation;
use machine::Machine;
pub use matrix::MatrixOp;
pub use op::Op;
pub use passes::Passes;
pub use room::{make_room, Built, Halt};
pub use routine::{Opaque, Routine};
use steps::Code;

/// As a model, its outputs are the log density, and whether the user's function would fail.
pub struct Program(Code);

impl Program {
    /// The inputs lie strictly inside their `bounds`.
    pub fn new(graph: &Graph, bounds: &[Bound], passes: Passes) -> Built<Self> {
        let inputs: Vec<Facts> = bounds.iter().map(|b| Facts::inside(b.lower, b.upper)).collect();
        optimise::optimise(graph, &inputs, passes).map(Self)
    }

    /// All outputs at each point, one point after another, until the thread's alarm rings.
    pub fn outputs_at<'a>(&self, points: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
        let (mut machine, mut outputs) = (Machine::new(&self.0), Vec::new());
        for x in points.take_while(|_| !alarm::rings_after(self.0.operations)) {
            machine.forward(&self.0, x, Need::Value);
            outputs.extend((0..self.0.outputs.len()).map(|index| machine.output(&self.0, index)));
        }
        outputs
    }

    /// Rough floating-point operations per gradient.
    pub fn operations(&self) -> usize {
        self.0.operations
    }

    /// The most memory that one thread's evaluator can take.
    pub fn bytes(&self) -> usize {
        Machine::bytes(&self.0)
    }
}

impl Model for &Program {
    fn target(&self, _threads: usize) -> Box<dyn Target + '_> {
        let (code, has_routines) = (&self.0, self.0.routines().next().is_some());
        Box::new(Evaluator { code, machine: Machine::new(code), forgiving: false, has_routines })
    }
}

struct Evaluator<'a> {
    code: &'a Code,
    machine: Machine,
    forgiving: bool,
    has_routines: bool,
}

impl Evaluator<'_> {
    /// A routine that the alarm has cut short has left no result.
    fn check_alarm(&self) -> Result<()> {
        if self.has_routines && alarm::has_rung() {
            Err(Error::Stopped)
        } else {
            Ok(())
        }
    }

    /// Returns false if the point is forgiven a failure.
    fn forward(&mut self, x: &[f64], need: Need) -> Result<bool> {
        self.machine.forward(self.code, x, need);
        self.check_alarm()?;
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
        self.check_alarm()?;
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
        Traits { has_rough_gradient: self.has_routines, ..Traits::new(self.code.operations as f64) }
    }
}
