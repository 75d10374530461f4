//! A computation as a graph of single numbers. A node comes after all that it uses.
//!
//! Vectors and loops leave no trace here, so a model gets the same program however it is written.

pub mod facts;
pub mod op;
pub mod ranges;
pub mod routine;
pub mod trends;
pub mod witness;

use op::Op;
use routine::Routine;
use std::sync::Arc;

pub type Id = u32;

/// A node and its weight in a sum.
pub type Summand = (Id, f64);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Node {
    Constant(f64),
    Input(u32),
    /// Arguments past the operation's arity repeat the first.
    Map(Op, [Id; 3]),
    /// An index of [`Graph::sum`].
    Sum(u32),
    /// An index of [`Graph::call`]. Its outputs are the nodes that follow.
    Call(u32),
    Output(Id),
}

#[derive(Clone)]
pub struct Call {
    pub routine: Arc<dyn Routine>,
    pub arguments: Vec<Id>,
}

#[derive(Clone, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    /// The constant part of each, and where its terms end. They begin where those before end.
    sums: Vec<(f64, usize)>,
    terms: Vec<Summand>,
    calls: Vec<Call>,
    /// The count of numbers that calls take and that sums add.
    references: usize,
    pub outputs: Vec<Id>,
}

impl Graph {
    /// The inputs are the first nodes.
    pub fn new(inputs: usize) -> Self {
        Self { nodes: (0..inputs as u32).map(Node::Input).collect(), ..Self::default() }
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id as usize]
    }

    /// In proportion to the memory that it takes.
    pub fn size(&self) -> usize {
        self.nodes.len() + self.references / 2
    }

    /// The constant part and the terms.
    pub fn sum(&self, index: u32) -> (f64, &[Summand]) {
        let (offset, end) = self.sums[index as usize];
        let start = index.checked_sub(1).map_or(0, |before| self.sums[before as usize].1);
        (offset, &self.terms[start..end])
    }

    pub fn call(&self, index: u32) -> &Call {
        &self.calls[index as usize]
    }

    pub fn calls(&self) -> &[Call] {
        &self.calls
    }

    pub fn constant(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// The arguments of a node that is this operation.
    pub fn arguments_of(&self, id: Id, wanted: Op) -> Option<[Id; 3]> {
        match self.node(id) {
            Node::Map(op, arguments) if op == wanted => Some(arguments),
            _ => None,
        }
    }

    pub fn push(&mut self, node: Node) -> Id {
        self.nodes.push(node);
        (self.nodes.len() - 1) as Id
    }

    pub fn push_map(&mut self, op: Op, arguments: &[Id]) -> Id {
        self.push(Node::Map(op, filled(arguments)))
    }

    pub fn push_sum(&mut self, offset: f64, terms: &[Summand]) -> Id {
        self.sums.push((offset, self.terms.len() + terms.len()));
        self.terms.extend_from_slice(terms);
        self.references += terms.len();
        self.push(Node::Sum(self.sums.len() as u32 - 1))
    }

    /// Returns the call's node.
    pub fn push_call(&mut self, call: Call) -> Id {
        let outputs = call.routine.outputs();
        self.references += call.arguments.len();
        self.calls.push(call);
        let id = self.push(Node::Call(self.calls.len() as u32 - 1));
        self.nodes.extend(std::iter::repeat_n(Node::Output(id), outputs));
        id
    }

    pub fn each_argument(&self, id: Id, mut visit: impl FnMut(Id)) {
        match self.node(id) {
            Node::Constant(_) | Node::Input(_) => {}
            Node::Map(op, arguments) => arguments[..op.arity()].iter().copied().for_each(visit),
            Node::Sum(index) => self.sum(index).1.iter().for_each(|term| visit(term.0)),
            Node::Call(index) => self.call(index).arguments.iter().copied().for_each(visit),
            Node::Output(call) => visit(call),
        }
    }

    /// Only an empty sum is computed from nothing.
    pub fn has_arguments(&self, id: Id) -> bool {
        !matches!(self.node(id), Node::Sum(index) if self.sum(index).1.is_empty())
    }

    /// How often the outputs and what they need use each node. Dead code has none. Counts
    /// stop at the type's largest.
    pub fn uses(&self) -> Vec<u16> {
        let mut uses = vec![0u16; self.nodes.len()];
        let add =
            |uses: &mut [u16], id: Id| uses[id as usize] = uses[id as usize].saturating_add(1);
        self.outputs.iter().for_each(|&id| add(&mut uses, id));
        for id in (0..self.nodes.len()).rev() {
            if uses[id] > 0 {
                self.each_argument(id as Id, |argument| add(&mut uses, argument));
            }
        }
        uses
    }
}

pub fn filled(arguments: &[Id]) -> [Id; 3] {
    std::array::from_fn(|i| *arguments.get(i).unwrap_or(&arguments[0]))
}
