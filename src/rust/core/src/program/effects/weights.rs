//! The weights of terms, as constants times nodes that do not depend on the effects.

use super::kinds::{action, Action, Kind};
use crate::program::graph::op::Op;
use crate::program::graph::{Graph, Id, Node};
use rustc_hash::FxHashMap;

/// Stands for the node of a weight that is constant.
pub const ONE: Id = Id::MAX;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Weight {
    pub node: Id,
    pub scale: f64,
}

impl Weight {
    pub const fn constant(scale: f64) -> Self {
        Self { node: ONE, scale }
    }
}

/// A graph that grows by the nodes of weights.
pub struct Weights<'a> {
    pub graph: Graph,
    /// Of the nodes that it had at first.
    pub kinds: &'a [Kind],
    made: FxHashMap<(Op, Id, Id), Id>,
}

impl<'a> Weights<'a> {
    pub fn new(graph: Graph, kinds: &'a [Kind]) -> Self {
        Self { graph, kinds, made: FxHashMap::default() }
    }

    pub fn kind(&self, id: Id) -> Kind {
        self.kinds[id as usize]
    }

    fn make(&mut self, op: Op, x: Id, y: Id) -> Id {
        let graph = &mut self.graph;
        *self.made.entry((op, x, y)).or_insert_with(|| graph.push_map(op, &[x, y][..op.arity()]))
    }

    /// That of a given node.
    pub fn of(&self, node: Id) -> Weight {
        self.graph.constant(node).map_or(Weight { node, scale: 1.0 }, Weight::constant)
    }

    pub fn product(&mut self, a: Weight, b: Weight) -> Weight {
        let node = match (a.node.min(b.node), a.node.max(b.node)) {
            (node, ONE) => node,
            (first, second) => self.make(Op::Mul, first, second),
        };
        Weight { node, scale: a.scale * b.scale }
    }

    pub fn reciprocal(&mut self, Weight { node, scale }: Weight) -> Weight {
        let node = if node == ONE { ONE } else { self.make(Op::Recip, node, node) };
        Weight { node, scale: scale.recip() }
    }

    pub fn sum(&mut self, a: Weight, b: Weight) -> Weight {
        if a.node == b.node {
            return Weight { node: a.node, scale: a.scale + b.scale };
        }
        let (constant, varying): (Vec<_>, Vec<_>) =
            [a, b].into_iter().partition(|it| it.node == ONE);
        let terms: Vec<_> = varying.iter().map(|it| (it.node, it.scale)).collect();
        Weight {
            node: self.graph.push_sum(constant.first().map_or(0.0, |it| it.scale), &terms),
            scale: 1.0,
        }
    }

    /// A node as a constant plus weighted nodes, if it adds, or if it scales by a given node.
    pub fn as_sum(&mut self, id: Id) -> Option<(f64, Vec<(Id, Weight)>)> {
        let plain = |&(id, scale): &(Id, f64)| (id, Weight::constant(scale));
        let is_given = |id: Id| self.kind(id) == Kind::Given;
        let terms = match (self.graph.node(id), action(&self.graph, id)) {
            (Node::Sum(index), _) => {
                let (offset, terms) = self.graph.sum(index);
                return Some((offset, terms.iter().map(plain).collect()));
            }
            (Node::Map(Op::Add, [x, y, _]), _) => [(x, 1.0), (y, 1.0)].iter().map(plain).collect(),
            (Node::Map(Op::Sub, [x, y, _]), _) => [(x, 1.0), (y, -1.0)].iter().map(plain).collect(),
            (Node::Map(Op::Neg, [x, ..]), _) => vec![plain(&(x, -1.0))],
            (_, Action::Multiplies(x, y)) if is_given(x) => vec![(y, self.of(x))],
            (_, Action::Multiplies(x, y)) if is_given(y) => vec![(x, self.of(y))],
            (_, Action::Divides(x, y)) if is_given(y) => vec![(x, self.reciprocal(self.of(y)))],
            _ => return None,
        };
        Some((0.0, terms))
    }
}
