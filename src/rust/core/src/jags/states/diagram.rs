//! The sums of all groups, as one diagram.
//!
//! A node's weight is the sum of its terms. A term is the weight of a *leaf* times that of an
//! earlier node, and says which value it gives a state. Equal nodes are one, so equal histories,
//! and their equal ends, are summed once.

use super::numbering::Numbering;
use super::trellis::Choice;
use crate::jags::expressions::Expr;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The node at which all paths end. Its weight is one.
pub const END: u32 = 0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Term {
    pub leaf: u32,
    pub next: u32,
}

pub struct Diagram {
    /// Where each node's terms begin, and then where the last end.
    starts: Vec<u32>,
    pub terms: Vec<Term>,
    pub choices: Vec<Choice>,
    pub leaves: usize,
    /// The nodes whose weights are wanted.
    pub roots: Vec<u32>,
}

impl Diagram {
    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn terms_of(&self, node: usize) -> Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }
}

pub struct Builder {
    diagram: Diagram,
    leaves: Numbering<Expr>,
    roots: Numbering<u32>,
    nodes: FxHashMap<Vec<(Term, Choice)>, u32>,
}

impl Builder {
    pub fn new() -> Self {
        let (terms, choices, roots) = (Vec::new(), Vec::new(), Vec::new());
        let diagram = Diagram { starts: vec![0, 0], terms, choices, leaves: 0, roots };
        Self {
            diagram,
            leaves: Numbering::new(),
            roots: Numbering::new(),
            nodes: FxHashMap::default(),
        }
    }

    pub fn terms(&self) -> usize {
        self.diagram.terms.len()
    }

    /// From each term's log weight, next node and choice.
    pub fn node(&mut self, terms: impl Iterator<Item = (Expr, u32, Choice)>) -> u32 {
        let term = |(log, next, choice)| (Term { leaf: self.leaves.number(log), next }, choice);
        *self.nodes.entry(terms.map(term).collect()).or_insert_with_key(|terms| {
            let diagram = &mut self.diagram;
            diagram.terms.extend(terms.iter().map(|it| it.0));
            diagram.choices.extend(terms.iter().map(|it| it.1));
            diagram.starts.push(diagram.terms.len() as u32);
            diagram.nodes() as u32 - 1
        })
    }

    /// Returns its place among the roots.
    pub fn root(&mut self, node: u32) -> usize {
        self.roots.number(node) as usize
    }

    /// With the log of each leaf's weight.
    pub fn finish(self) -> (Diagram, Vec<Expr>) {
        let (leaves, roots) = (self.leaves.items, self.roots.items);
        (Diagram { leaves: leaves.len(), roots, ..self.diagram }, leaves)
    }
}
