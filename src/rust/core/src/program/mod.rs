//! A compiled density. Each folder uses only those before it: the `graph` of operations, the
//! `machine` that runs steps forwards and in reverse, the `passes` from a graph to those steps, and
//! the `routines` that a graph can call.

mod graph;
mod machine;
mod passes;
mod routines;

use crate::alarm;
use crate::coordinates::bounds::Bound;
use crate::target::{Model, Need, Target};
use graph::facts::Facts;
pub use graph::op::{Op, NA};
pub use graph::routine::{Demand, Failure, Routine, Runner};
pub use graph::{Call, Graph, Id, Node, Summand};
use machine::evaluator::Evaluator;
pub use machine::steps::Census;
use machine::steps::Code;
use machine::Machine;
pub use passes::choice::Passes;
pub use passes::room::{make_room, Built, Halt};
use passes::{builder, optimise, optimise_without_doubts};
pub use routines::{routine_named, Equations, Guarded, Settings, SolverSettings};
use std::sync::Arc;

/// As a model, its outputs are the log density, and whether the user's function would fail.
pub struct Program {
    plain: Code,
    /// For the points at which the plain code has a doubt, which it tells by one more output.
    careful: Option<Code>,
}

fn facts_within(bounds: &[Bound]) -> Vec<Facts> {
    bounds.iter().map(|b| Facts::inside(b.lower, b.upper)).collect()
}

/// Whether all outputs are known to be zero while the inputs lie strictly inside their `bounds`.
pub fn is_always_zero(graph: &Graph, bounds: &[Bound], passes: Passes) -> Built<bool> {
    let folded = builder::rebuild(graph, &facts_within(bounds), passes, |_, _| None)?.0;
    Ok(folded.outputs.iter().all(|&id| folded.constant(id) == Some(0.0)))
}

impl Program {
    /// The inputs lie strictly inside their `bounds`.
    pub fn new(graph: &Graph, bounds: &[Bound], passes: Passes) -> Built<Self> {
        let inputs = facts_within(bounds);
        let plain = optimise_without_doubts(graph, &inputs, passes)?;
        let has_doubts = plain.outputs.len() > graph.outputs.len();
        let careful = has_doubts.then(|| optimise(graph, &inputs, passes)).transpose()?;
        Ok(Self { plain, careful })
    }

    /// All outputs at each point, one point after another, until the thread's alarm rings. The last
    /// says whether the function would fail.
    pub fn outputs_at<'a>(&self, points: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
        let (mut evaluator, mut outputs) =
            (Evaluator::new(&self.plain, self.careful.as_ref()), Vec::new());
        let count = self.careful.as_ref().unwrap_or(&self.plain).outputs.len();
        for x in points.take_while(|_| !alarm::rings_after(self.operations())) {
            evaluator.run(x, Need::Value);
            outputs.extend((0..count - 1).map(|index| evaluator.output(index)));
            outputs.push(if evaluator.is_fatal() { 1.0 } else { evaluator.output(count - 1) });
        }
        outputs
    }

    /// Rough floating-point operations per gradient.
    pub fn operations(&self) -> usize {
        self.plain.operations
    }

    pub fn census(&self) -> Census {
        self.plain.census()
    }

    /// The most memory that one thread's evaluator can take.
    pub fn bytes(&self) -> usize {
        Machine::bytes(&self.plain) + self.careful.as_ref().map_or(0, Machine::bytes)
    }
}

impl Model for Program {
    fn target(&self, _threads: usize) -> Box<dyn Target + '_> {
        Box::new(Evaluator::new(&self.plain, self.careful.as_ref()))
    }

    fn stays_on_thread(&self) -> bool {
        self.careful.iter().chain([&self.plain]).any(Code::stays_on_thread)
    }
}

impl Model for Arc<Program> {
    fn target(&self, threads: usize) -> Box<dyn Target + '_> {
        Program::target(self, threads)
    }

    fn stays_on_thread(&self) -> bool {
        Program::stays_on_thread(self)
    }
}
