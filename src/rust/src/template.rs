//! Copies a formula of single numbers onto a tape. R/compile-templates.R says when.

use crate::trace::{Recorded, Tape, Value};
use atune_core::program::{Graph, Id, Node, Op};

pub struct Template(Graph);

impl Template {
    /// `None` unless it is one number that comes from operations on single numbers.
    pub fn new(graph: Graph) -> Option<Self> {
        let is_plain =
            |node: &Node| matches!(node, Node::Constant(_) | Node::Input(_) | Node::Map(..));
        (graph.outputs.len() == 1 && graph.nodes().iter().all(is_plain)).then_some(Self(graph))
    }

    /// Element by element. Each argument has one element, or as many as the longest.
    pub fn record(&self, tape: &mut Tape, arguments: &[Vec<Value>]) -> Recorded<Vec<Value>> {
        let count = arguments.iter().map(Vec::len).max().unwrap_or(0);
        tape.make_room(count * self.0.nodes().len())?;
        let mut values = vec![None; self.0.nodes().len()];
        let varying = self.varying(arguments);
        let element = |i: usize| {
            varying.iter().for_each(|&id| values[id] = None);
            for (value, argument) in values.iter_mut().zip(arguments) {
                *value = Some(argument[i % argument.len()]);
            }
            self.copy(self.0.outputs[0], &mut values, tape)
        };
        Ok((0..count).map(element).collect())
    }

    /// The nodes that differ between elements. The others are copied once for all.
    fn varying(&self, arguments: &[Vec<Value>]) -> Vec<usize> {
        let mut varies = Vec::from_iter(arguments.iter().map(|argument| argument.len() > 1));
        if !varies.contains(&true) {
            return Vec::new();
        }
        for id in arguments.len()..self.0.nodes().len() {
            let mut any = false;
            self.0.each_argument(id as Id, |argument| any |= varies[argument as usize]);
            varies.push(any);
        }
        (0..varies.len()).filter(|&id| varies[id]).collect()
    }

    /// An arm that a known test rules out is not copied.
    fn copy(&self, id: Id, values: &mut [Option<Value>], tape: &mut Tape) -> Value {
        if let Some(value) = values[id as usize] {
            return value;
        }
        let value = match self.0.node(id) {
            Node::Map(op, ids) => match (op, self.copy(ids[0], values, tape)) {
                (Op::Select, Value::Known(test)) if !test.is_nan() => {
                    self.copy(ids[if test != 0.0 { 1 } else { 2 }], values, tape)
                }
                _ => {
                    let arguments = ids.map(|id| self.copy(id, values, tape));
                    tape.folded(op, arguments)
                }
            },
            _ => Value::Known(self.0.constant(id).expect("the inputs have their values")),
        };
        *values[id as usize].insert(value)
    }
}
