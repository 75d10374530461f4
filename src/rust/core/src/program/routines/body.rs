//! A function that a routine calls again and again, such as an integrand. It is traced once, on
//! nodes that stand for its unknowns, and becomes a program of its own.

use crate::program::graph::facts::Facts;
use crate::program::graph::op::Op;
use crate::program::graph::{Call, Graph, Id, Node};
use crate::program::machine::evaluator::{Codes, Evaluator};
use crate::program::passes::choice::Passes;
use crate::program::passes::optimise_both;
use crate::program::passes::room::Built;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// Returns as a graph of its own how `outputs` are computed from the nodes `own`, and that graph's
/// parameters: all else that it uses and that is not constant. Its inputs are those two in turn.
pub fn extract(graph: &Graph, own: Range<Id>, outputs: &[Id]) -> (Graph, Vec<Id>) {
    let mut renamed: FxHashMap<Id, Id> = own.clone().zip(0..).collect();
    let (mut inside, mut outside) = (Vec::new(), outputs.to_vec());
    for id in own.end..graph.nodes().len() as Id {
        // A doubt stays with its formulas, so that the plain one can be found behind it.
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
    body.outputs = outputs.iter().map(|id| renamed[id]).collect();
    (body, parameters)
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

/// Whether a function that [`extract`] has returned may jump at a value of its unknowns that the
/// parameters move. An integral's or a root's slopes would miss that move.
pub fn has_moving_jump(graph: &Graph, unknowns: usize) -> bool {
    const UNKNOWN: u8 = 1;
    const PARAMETER: u8 = 2;
    let (uses, mut sources) = (graph.uses(), Vec::<u8>::new());
    graph.nodes().iter().enumerate().any(|(id, &node)| {
        let mut all = match node {
            Node::Input(_) if id < unknowns => UNKNOWN,
            Node::Input(_) => PARAMETER,
            _ => 0,
        };
        graph.each_argument(id as Id, |argument| all |= sources[argument as usize]);
        sources.push(all);
        let is_step = |op: Op| {
            matches!(op, Op::Less | Op::AtMost | Op::Modulo) || (op.is_flat() && !op.is_logical())
        };
        uses[id] > 0
            && all == UNKNOWN | PARAMETER
            && matches!(node, Node::Map(op, _) if is_step(op))
    })
}

/// Its inputs are the unknowns, and then the parameters.
pub struct Body {
    codes: Arc<Codes>,
    pub unknowns: usize,
    pub parameters: usize,
}

impl Body {
    /// From what [`extract`] returns.
    pub fn new(graph: Graph, unknowns: usize, parameters: usize, passes: Passes) -> Built<Self> {
        let codes = optimise_both(graph, &vec![Facts::UNKNOWN; unknowns + parameters], passes)?;
        Ok(Self { codes: Arc::new(codes), unknowns, parameters })
    }

    pub fn evaluator(&self) -> Evaluator {
        Evaluator::new(self.codes.clone())
    }

    pub fn inputs(&self) -> Vec<f64> {
        vec![0.0; self.unknowns + self.parameters]
    }

    pub fn operations(&self) -> usize {
        self.codes.plain.operations + 50 * self.unknowns
    }

    pub fn bytes(&self) -> usize {
        self.codes.bytes() + size_of::<f64>() * (self.unknowns + self.parameters)
    }
}
