//! The values of a growing graph's nodes at one point. Each is computed once, when it is needed.

use super::routine::outputs_of;
use super::{Graph, Id, Node};

pub struct Witness {
    values: Vec<f64>,
    is_known: Vec<bool>,
}

impl Witness {
    /// The memory that it takes for each node.
    pub const BYTES: usize = size_of::<f64>() + size_of::<bool>();

    pub fn new(point: &[f64]) -> Self {
        Self { values: point.to_vec(), is_known: vec![true; point.len()] }
    }

    fn grow_to(&mut self, count: usize) {
        self.values.resize(count.max(self.values.len()), f64::NAN);
        self.is_known.resize(self.values.len(), false);
    }

    /// Gives a node another value than its own.
    pub fn set(&mut self, id: Id, value: f64) {
        self.grow_to(id as usize + 1);
        (self.values[id as usize], self.is_known[id as usize]) = (value, true);
    }

    pub fn value(&mut self, graph: &Graph, id: Id) -> f64 {
        self.grow_to(graph.nodes().len());
        // A chain of nodes can be as long as a loop, so this keeps its own stack.
        let mut waiting = vec![id];
        while let Some(&next) = waiting.last() {
            let count = waiting.len();
            if !self.is_known[next as usize] {
                graph.each_argument(next, |argument| {
                    if !self.is_known[argument as usize] {
                        waiting.push(argument);
                    }
                });
                if waiting.len() > count {
                    continue;
                }
                self.compute(graph, next as usize);
            }
            waiting.pop();
        }
        self.values[id as usize]
    }

    fn compute(&mut self, graph: &Graph, id: usize) {
        let of = |id: Id| self.values[id as usize];
        self.values[id] = match graph.nodes()[id] {
            Node::Constant(value) => value,
            Node::Input(_) | Node::Output(_) => self.values[id],
            Node::Map(op, arguments) => op.of_known(arguments.map(of)),
            Node::Sum(index) => {
                let (offset, terms) = graph.sum(index);
                offset + terms.iter().map(|&(id, weight)| weight * of(id)).sum::<f64>()
            }
            Node::Call(index) => {
                let call = graph.call(index);
                let x: Vec<f64> = call.arguments.iter().copied().map(of).collect();
                let out = outputs_of(&call.routine, &x);
                self.values[id + 1..][..out.len()].copy_from_slice(&out);
                f64::NAN
            }
        };
        self.is_known[id] = true;
    }
}
