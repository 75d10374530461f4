//! Lowers the nodes that run alone. They wait until a vector or a call needs them, so that linear
//! recursions and sums of products can be found among them.

use super::recursions::{self, Link};
use super::{operand, Lowering, NOWHERE, STRETCH};
use crate::program::graph::op::Op;
use crate::program::graph::{Id, Node};
use crate::program::machine::steps::{CodeStep, Operand, Recursion, Scalar, Slot};
use rustc_hash::FxHashSet;

/// The rounds in which waiting nodes are searched for recursions. Each may free others.
const SEARCHES: usize = 6;
/// Products are joined only among so many nodes, which the rates of equations seldom have.
const LONG_STRETCH: usize = 1000;

impl Lowering<'_> {
    fn has_slot(&self, id: Id) -> bool {
        self.slot(id) != NOWHERE
    }

    pub(super) fn end_waiting(&mut self) {
        let mut waiting = std::mem::take(&mut self.waiting);
        if self.passes.recur && waiting.len() >= recursions::SHORTEST {
            self.take_recursions(&mut waiting);
        }
        let mut joined = FxHashSet::default();
        let pairs: Vec<_> = waiting.iter().map(|&id| self.products_in(id)).collect();
        if self.passes.recur && waiting.len() >= LONG_STRETCH {
            joined.extend(pairs.iter().flatten().flatten().copied());
        }
        for (id, pair) in waiting.into_iter().zip(pairs).filter(|it| !joined.contains(&it.0)) {
            let factors = pair.filter(|pair| joined.contains(&pair[0])).map(|pair| {
                pair.map(|id| self.graph.arguments_of(id, Op::Mul).expect("a product"))
            });
            let Some([[a, b, _], [c, d, _]]) = factors else {
                self.single(id);
                continue;
            };
            self.slots[id as usize] =
                self.scalar(Scalar::Products([a, b, c, d].map(|id| self.slot(id))));
        }
    }

    /// The two waiting products of which a node is the plain sum, if nothing else uses them.
    fn products_in(&self, id: Id) -> Option<[Id; 2]> {
        let is_own = |id: Id| {
            let is_product = self.graph.arguments_of(id, Op::Mul).is_some();
            is_product && self.uses[id as usize] == 1 && !self.has_slot(id)
        };
        self.plain_pair(id).filter(|pair| pair.iter().all(|&id| is_own(id)))
    }

    fn plain_pair(&self, id: Id) -> Option<[Id; 2]> {
        match self.graph.node(id) {
            Node::Map(Op::Add, [x, y, _]) => Some([x, y]),
            Node::Sum(index) => match self.graph.sum(index) {
                (0.0, &[(x, 1.0), (y, 1.0)]) => Some([x, y]),
                _ => None,
            },
            _ => None,
        }
    }

    fn take_recursions(&mut self, waiting: &mut Vec<Id>) {
        for round in 0..SEARCHES {
            // The first nodes to be ready are what a recursion's steps share, and its start.
            let chains = match round {
                0 => Vec::new(),
                _ => recursions::find(self.graph, waiting, &self.uses, |id| self.has_slot(id)),
            };
            if chains.is_empty() {
                let ready = Vec::from_iter(waiting.iter().copied().filter(|&id| self.is_ready(id)));
                ready.into_iter().for_each(|id| self.single(id));
            }
            chains.iter().for_each(|chain| self.recursion(chain));
            let products =
                FxHashSet::from_iter(chains.iter().flatten().filter_map(|it| it.product));
            waiting.retain(|id| !self.has_slot(*id) && !products.contains(id));
        }
    }

    fn is_ready(&self, id: Id) -> bool {
        let mut is_ready = true;
        self.graph.each_argument(id, |argument| is_ready &= self.has_slot(argument));
        is_ready
    }

    /// The links' other terms are added up as a vector, over which the recursion then runs.
    fn recursion(&mut self, chain: &[Link]) {
        let links = &chain[1..];
        let factors = if links.iter().all(|link| link.factor.is_none()) {
            Operand::Data(vec![1.0; links.len()])
        } else {
            let one = self.reserve(1);
            self.code.arena[one] = 1.0;
            let slot = |link: &Link| link.factor.map_or(one as Slot, |id| self.slot(id));
            operand(links.iter().map(slot).collect())
        };
        let row = |link: &Link| link.terms.iter().map(|term| (self.slot(term.0), term.1)).collect();
        let rows: Vec<Vec<_>> = links.iter().map(row).collect();
        let work = self.padded_sums(links.iter().map(|link| link.offset).collect(), &rows);

        self.single(chain[0].id);
        let start = self.slot(chain[0].id) as usize;
        self.elementwise(&Vec::from_iter(links.iter().map(|link| link.id)), work);
        self.place(chain.iter().map(|link| link.id), start);
        self.code.operations += 40 * links.len();
        let weights = links.iter().map(|link| link.weight).collect();
        self.code.steps.push(CodeStep::Recursion(Recursion { out: start + 1, weights, factors }));
    }

    pub(super) fn single(&mut self, id: Id) {
        let slots = |ids: [Id; 2]| ids.map(|id| self.slot(id));
        let scalar = match (self.plain_pair(id), self.graph.node(id)) {
            (Some(pair), _) => Scalar::Pair(slots(pair)),
            (_, Node::Map(Op::Mul, [x, y, _])) => Scalar::Product(slots([x, y])),
            (_, Node::Map(Op::Div, [x, y, _])) => Scalar::Quotient(slots([x, y])),
            (_, Node::Map(op, arguments)) => Scalar::Map(op, arguments.map(|id| self.slot(id))),
            _ => {
                let (offset, terms) = self.sum(id);
                let terms = terms.iter().map(|&(id, weight)| (self.slot(id), weight)).collect();
                self.scalar_sum(offset, terms, self.needed[id as usize])
            }
        };
        self.slots[id as usize] = self.scalar(scalar);
    }

    pub(super) fn scalar(&mut self, scalar: Scalar) -> Slot {
        self.code.operations += 40;
        let slot = self.reserve(1);
        match self.code.steps.last_mut() {
            Some(CodeStep::Scalars { out, code }) if *out + code.len() == slot => code.push(scalar),
            _ => self.code.steps.push(CodeStep::Scalars { out: slot, code: vec![scalar] }),
        }
        slot as Slot
    }

    /// Long stretches of neighbours are added by a step of their own.
    pub(super) fn scalar_sum(
        &mut self,
        offset: f64,
        mut terms: Vec<(Slot, f64)>,
        needed: bool,
    ) -> Scalar {
        self.code.operations += 8 * terms.len();
        if self.passes.roll && terms.len() >= STRETCH {
            terms.sort_by_key(|term| term.0);
            let (long, short): (Vec<_>, Vec<_>) = terms
                .chunk_by(|a, b| a.0 + 1 == b.0)
                .partition(|stretch| stretch.len() >= STRETCH / 2);
            let weights = |stretch: &[(Slot, f64)]| stretch.iter().map(|term| term.1).collect();
            let stretches: Vec<_> =
                long.into_iter().map(|run| (run[0].0 as usize, weights(run))).collect();
            terms = short.concat();
            if !stretches.is_empty() {
                let out = self.reserve(1);
                self.code.steps.push(CodeStep::Total { out, stretches, needed });
                terms.push((out as Slot, 1.0));
            }
        }
        let first = self.code.terms.len() as u32;
        self.code.terms.append(&mut terms);
        Scalar::Sum(offset, first, self.code.terms.len() as u32)
    }
}
