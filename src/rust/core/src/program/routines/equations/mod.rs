//! Differential equations within a program. Their rates are a program of their own.

mod runner;
mod switches;
mod triggers;

use crate::ode::{solver_bytes, steps_that_fit};
use crate::program::graph::facts::Facts;
use crate::program::graph::op::Op;
use crate::program::graph::routine::{Routine, Runner};
use crate::program::graph::{Call, Graph, Id, Node};
use crate::program::machine::steps::Code;
use crate::program::machine::Machine;
use crate::program::passes::choice::Passes;
use crate::program::passes::optimise;
use crate::program::passes::room::Built;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use switches::Switchboard;
use triggers::Triggers;

/// Rates that switch may take as many more steps as this many more times would allow.
const SWITCHING_ALLOWANCE: usize = 20;

pub struct SolverSettings {
    /// In ascending order. The start holds at the first.
    pub times: Vec<f64>,
    /// The tolerances of each component.
    pub relative: Vec<f64>,
    pub absolute: Vec<f64>,
    pub longest: f64,
    pub most_steps: usize,
}

/// Its arguments are the start, and the rates' parameters. Its outputs are the state at each time
/// in turn.
pub struct Equations {
    /// From the time, the state and the parameters.
    rates: Code,
    /// On time alone, and on the state.
    triggers: [Arc<Triggers>; 2],
    parameters: usize,
    settings: SolverSettings,
}

impl Equations {
    /// The nodes from `time` on stand for the time and the state, and `rates` are computed from
    /// them. Returns those as a graph of their own, and its parameters: all else that they use and
    /// that is not constant.
    pub fn extract(graph: &Graph, time: Id, rates: &[Id]) -> (Graph, Vec<Id>) {
        let own = time..time + 1 + rates.len() as Id;
        let mut renamed: FxHashMap<Id, Id> = own.clone().zip(0..).collect();
        let (mut inside, mut outside) = (Vec::new(), rates.to_vec());
        for id in own.end..graph.nodes().len() as Id {
            // The triggers must see each doubt, to find the plain formula behind it.
            let mut varies = graph.arguments_of(id, Op::Doubt).is_some();
            graph.each_argument(id, |argument| varies |= renamed.contains_key(&argument));
            if varies {
                renamed.insert(id, 0);
                inside.push(id);
                graph.each_argument(id, |argument| outside.push(argument));
            }
        }
        outside.retain(|id| !renamed.contains_key(id));
        outside.sort_unstable();
        outside.dedup();
        let (constants, parameters): (Vec<Id>, Vec<Id>) =
            outside.into_iter().partition(|&id| graph.constant(id).is_some());
        renamed.extend(parameters.iter().copied().zip(own.len() as Id..));
        let inputs = own.len() + parameters.len();
        let mut body = Graph::new(inputs);
        for id in constants.into_iter().chain(inside) {
            let new = copy(graph, id, &mut body, |old| renamed[&old]);
            renamed.insert(id, new);
        }
        body.outputs = rates.iter().map(|id| renamed[id]).collect();
        (body, parameters)
    }

    /// From what [`Self::extract`] returns.
    pub fn new(
        body: &Graph,
        parameters: usize,
        settings: SolverSettings,
        passes: Passes,
    ) -> Built<Self> {
        let inputs = vec![Facts::UNKNOWN; 1 + body.outputs.len() + parameters];
        let triggers = triggers::find(body, &inputs, passes)?.map(Arc::new);
        Ok(Self { rates: optimise(body, &inputs, passes)?, triggers, parameters, settings })
    }

    fn has_switches(&self) -> bool {
        self.triggers.iter().any(|triggers| !triggers.each.is_empty())
    }

    /// The most steps of a whole solve, which is one of so many.
    fn most_steps(&self, solves: usize) -> usize {
        let more = if self.has_switches() { SWITCHING_ALLOWANCE } else { 0 };
        let asked = self.settings.most_steps.saturating_mul(self.settings.times.len() + more);
        asked.min(steps_that_fit(self.size(), solves))
    }

    fn size(&self) -> usize {
        self.settings.relative.len()
    }
}

fn copy(graph: &Graph, id: Id, body: &mut Graph, new: impl Fn(Id) -> Id) -> Id {
    match graph.node(id) {
        Node::Map(op, arguments) => body.push(Node::Map(op, arguments.map(new))),
        Node::Sum(index) => {
            let (offset, terms) = graph.sum(index);
            body.push_sum(offset, &terms.iter().map(|&(id, w)| (new(id), w)).collect::<Vec<_>>())
        }
        Node::Call(index) => {
            let Call { routine, arguments } = graph.call(index);
            let arguments = arguments.iter().copied().map(new).collect();
            body.push_call(Call { routine: routine.clone(), arguments })
        }
        Node::Output(call) => new(call) + (id - call),
        constant => body.push(constant),
    }
}

impl Routine for Equations {
    fn arguments(&self) -> usize {
        self.size() + self.parameters
    }

    fn outputs(&self) -> usize {
        self.size() * self.settings.times.len()
    }

    fn operations(&self) -> usize {
        (300 + 10 * self.settings.times.len()) * (self.rates.operations + 200 * self.size())
    }

    fn bytes(&self, solves: usize) -> usize {
        let steps = self.most_steps(solves);
        let triggers: usize =
            self.triggers.iter().map(|triggers| Switchboard::bytes(triggers)).sum();
        let switches =
            if self.has_switches() { triggers + steps * size_of::<[f64; 2]>() } else { 0 };
        Machine::bytes(&self.rates) + solver_bytes(self.size(), steps) + switches
    }

    fn is_solve(&self) -> bool {
        true
    }

    fn stays_on_thread(&self) -> bool {
        self.rates.stays_on_thread()
    }

    fn runner(self: Arc<Self>, solves: usize) -> Box<dyn Runner> {
        runner::new(self, solves)
    }
}
