//! The two programs of an expansion: its factors, and its remainder.

use crate::coordinates::effects::expansion::{BothPasses, Function};
use crate::linalg::all_finite;
use crate::program::graph::facts::Facts;
use crate::program::graph::{Graph, Id};
use crate::program::machine::steps::Code;
use crate::program::machine::Machine;
use crate::program::passes::builder::rebuild;
use crate::program::passes::choice::Passes;
use crate::program::passes::optimise;
use crate::program::passes::room::Built;
use crate::target::Need;
use std::sync::Arc;

struct Part(Arc<Code>);

struct PartMachine {
    code: Arc<Code>,
    machine: Machine,
    /// The count of inputs at the last point.
    inputs: usize,
}

/// The program of a graph's outputs. The `cut` nodes, which ascend, become further inputs.
pub fn part(
    graph: &Graph,
    inputs: &[Facts],
    cut: &[Id],
    passes: Passes,
) -> Built<Arc<dyn Function>> {
    let all = [inputs, &vec![Facts::between(f64::MIN, f64::MAX, true); cut.len()]].concat();
    let input_for = |id: Id| cut.binary_search(&id).ok().map(|index| (inputs.len() + index) as Id);
    let (graph, _) = rebuild(graph, &all, passes, |_, id| input_for(id))?;
    Ok(Arc::new(Part(Arc::new(optimise(&graph, &all, passes)?))))
}

impl Function for Part {
    fn outputs(&self) -> usize {
        self.0.outputs.len()
    }

    fn operations(&self) -> usize {
        self.0.operations
    }

    fn passes(&self) -> Box<dyn BothPasses> {
        let mut machine = Machine::new(&self.0);
        // The density itself reports a failure, if it meets one.
        machine.is_forgiving = true;
        Box::new(PartMachine { code: self.0.clone(), machine, inputs: 0 })
    }
}

impl BothPasses for PartMachine {
    fn forward(&mut self, x: &[f64], out: &mut [f64]) {
        self.inputs = x.len();
        self.machine.forward(&self.code, x, Need::Value);
        for (index, out) in out.iter_mut().enumerate() {
            *out = self.machine.output(&self.code, index);
        }
    }

    fn reverse(&mut self, weights: &[f64]) -> &[f64] {
        if all_finite(&self.machine.reverse(&self.code, weights)[..self.inputs]) {
            return self.machine.adjoints();
        }
        self.machine.reverse_past_cusps(&self.code, weights)
    }
}
