//! A compiled density. Each folder uses only those before it: the `graph` of operations, the
//! `machine` that runs steps forwards and in reverse, the `passes` from a graph to those steps, the
//! `routines` that a graph can call, and the search for its `effects`.

mod effects;
mod graph;
mod machine;
mod passes;
mod routines;

use crate::alarm;
use crate::coordinates::bounds::Bound;
use crate::coordinates::effects::Effects;
use crate::target::{Model, Need, Target};
use crate::watch::Alarmed;
use graph::facts::Facts;
pub use graph::op::{Op, NA};
pub use graph::routine::{outputs_of, Demand, Failure, Routine, Runner};
pub use graph::witness::Witness;
pub use graph::{Call, Graph, Id, Node, Summand};
use machine::evaluator::{Codes, Evaluator};
pub use machine::steps::Census;
pub use passes::choice::Passes;
use passes::optimise_and_read;
pub use passes::room::{carry_on, make_room, Built, Halt};
pub use routines::{
    extract, has_moving_jump, routine_named, Body, Equations, Foreign, Guarded, Integral, Purpose,
    Root, Settings, SolverSettings,
};
use std::sync::Arc;

/// As a model, its outputs are the log density, and whether the user's function would fail.
#[derive(Clone)]
pub struct Program {
    codes: Arc<Codes>,
    has_gradient: bool,
    effects: Option<Arc<Effects>>,
}

fn facts_within(bounds: &[Bound]) -> Vec<Facts> {
    bounds.iter().map(|b| Facts::inside(b.lower, b.upper)).collect()
}

impl Program {
    /// The inputs lie strictly inside their `bounds`.
    pub fn new(graph: Graph, bounds: &[Bound], passes: Passes) -> Built<Self> {
        let inputs = facts_within(bounds);
        let free: Vec<bool> =
            bounds.iter().map(|&bound| passes.effects && bound == Bound::FREE).collect();
        let expand = |graph: &Graph| effects::expansions(graph, &inputs, &free, passes);
        let (codes, expansions) = optimise_and_read(graph, &inputs, passes, expand)?;
        let effects =
            Effects::new(expansions, codes.plain.operations, &Alarmed).or(Err(Halt::Stopped))?;
        Ok(Self { codes: Arc::new(codes), has_gradient: true, effects: effects.map(Arc::new) })
    }

    /// The same, with gradients from differences of the whole. That pays where a foreign function
    /// has more arguments than the program has.
    pub fn by_differences(self) -> Self {
        Self { has_gradient: false, effects: None, ..self }
    }

    /// The numbers of the foreign functions that it can call.
    pub fn foreign_numbers(&self) -> impl Iterator<Item = usize> + '_ {
        self.codes.each().flat_map(|code| code.routines()).filter_map(|it| it.foreign_number())
    }

    /// All outputs at each point, one point after another, until the thread's alarm rings. The last
    /// says whether the function would fail.
    pub fn outputs_at<'a>(&self, points: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
        let (mut evaluator, mut outputs) = (Evaluator::new(self.codes.clone()), Vec::new());
        let count = self.codes.careful.as_ref().unwrap_or(&self.codes.plain).outputs.len();
        for x in points.take_while(|_| !alarm::rings_after(self.operations())) {
            evaluator.run(x, Need::Value);
            outputs.extend((0..count - 1).map(|index| evaluator.output(index)));
            outputs.push(if evaluator.is_fatal() { 1.0 } else { evaluator.output(count - 1) });
        }
        outputs
    }

    /// Rough floating-point operations per gradient.
    pub fn operations(&self) -> usize {
        self.codes.plain.operations
    }

    pub fn census(&self) -> Census {
        self.codes.plain.census()
    }

    /// The most memory that one thread's evaluator can take.
    pub fn bytes(&self) -> usize {
        self.codes.bytes()
    }

    /// The count of parameters that warm-up may whiten.
    pub fn effect_count(&self) -> usize {
        self.effects.iter().flat_map(|effects| effects.sets()).map(<[_]>::len).sum()
    }
}

impl Model for Program {
    fn target(&self, _threads: usize) -> Box<dyn Target + '_> {
        let mut evaluator = Evaluator::new(self.codes.clone());
        evaluator.has_gradient = self.has_gradient;
        evaluator.effects = self.effects.clone();
        Box::new(evaluator)
    }

    fn stays_on_thread(&self) -> bool {
        self.foreign_numbers().next().is_some()
    }
}
