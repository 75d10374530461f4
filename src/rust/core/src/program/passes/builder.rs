//! Builds a graph anew from the live nodes of another, folding constants and sharing repeats.

use super::choice::Passes;
use super::room::{carry_on, make_room, Built};
use super::twins::Twins;
use crate::program::graph::facts::{FactTable, Facts};
use crate::program::graph::op::Op;
use crate::program::graph::{filled, Call, Graph, Id, Node, Summand};
use rustc_hash::{FxHashMap, FxHasher};
use std::hash::Hasher;
use std::sync::Arc;

/// Only so many constants are shared. More are data that seldom repeat, and a table of them all
/// would miss the cache at each step.
const MOST_SHARED_CONSTANTS: usize = 1 << 16;

pub struct Builder<'a> {
    pub graph: Graph,
    pub old: &'a Graph,
    pub uses: Vec<u16>,
    pub passes: Passes,
    /// The new node of each old one.
    renamed: Vec<Id>,
    facts: FactTable,
    constants: FxHashMap<u64, Id>,
    twins: Twins,
    /// The nodes for which `twins` has no room.
    maps: FxHashMap<(Op, [Id; 3]), Id>,
    sums: FxHashMap<u64, Id>,
    calls: FxHashMap<Vec<Id>, Id>,
}

/// `translate` may give the new node of an old one. If it does not, the node is copied. Returns
/// the graph with what is known of its nodes.
pub fn rebuild(
    old: &Graph,
    inputs: &[Facts],
    passes: Passes,
    mut translate: impl FnMut(&mut Builder, Id) -> Option<Id>,
) -> Built<(Graph, FactTable)> {
    let mut room = make_room(old.size())?;
    let mut builder = Builder {
        graph: Graph::new(inputs.len()),
        old,
        uses: old.uses(),
        passes,
        renamed: (0..old.nodes().len() as Id).collect(),
        facts: FactTable::default(),
        twins: Twins::default(),
        constants: FxHashMap::default(),
        maps: FxHashMap::default(),
        sums: FxHashMap::default(),
        calls: FxHashMap::default(),
    };
    inputs.iter().for_each(|&facts| builder.facts.push(facts));
    for id in 0..old.nodes().len() {
        if id % 1024 == 1023 {
            carry_on(1024)?;
        }
        if builder.graph.size() > room {
            room = make_room(builder.graph.size())?;
        }
        if builder.uses[id] > 0 {
            let new = translate(&mut builder, id as Id);
            builder.renamed[id] = new.unwrap_or_else(|| builder.copy(id as Id));
        }
    }
    builder.graph.outputs = old.outputs.iter().map(|&id| builder.new_id(id)).collect();
    Ok((builder.graph, builder.facts))
}

pub fn hash_of(offset: f64, terms: &[Summand]) -> u64 {
    let mut hasher = FxHasher::default();
    hasher.write_u64(offset.to_bits());
    for &(id, weight) in terms {
        hasher.write_u32(id);
        hasher.write_u64(weight.to_bits());
    }
    hasher.finish()
}

impl Builder<'_> {
    pub fn new_id(&self, old: Id) -> Id {
        self.renamed[old as usize]
    }

    pub fn facts(&self, id: Id) -> Facts {
        self.graph.constant(id).map_or_else(|| self.facts.of(id), Facts::of_constant)
    }

    fn copy(&mut self, id: Id) -> Id {
        match self.old.node(id) {
            Node::Constant(value) => self.constant(value),
            Node::Input(index) => index,
            Node::Map(op, arguments) => self.map(op, &arguments.map(|old| self.new_id(old))),
            Node::Sum(index) => {
                let (offset, terms) = self.old.sum(index);
                self.sum(
                    offset,
                    terms.iter().map(|&(old, weight)| (self.new_id(old), weight)).collect(),
                )
            }
            Node::Call(index) => {
                let Call { routine, arguments } = self.old.call(index);
                let arguments = arguments.iter().map(|&old| self.new_id(old)).collect();
                self.call(Call { routine: routine.clone(), arguments })
            }
            Node::Output(call) => self.new_id(call) + (id - call),
        }
    }

    pub fn constant(&mut self, value: f64) -> Id {
        if let Some(&id) = self.constants.get(&value.to_bits()) {
            return id;
        }
        let id = self.graph.push(Node::Constant(value));
        // Its facts follow from its value, so the table needs none.
        self.facts.push(Facts::UNKNOWN);
        if self.constants.len() < MOST_SHARED_CONSTANTS {
            self.constants.insert(value.to_bits(), id);
        }
        id
    }

    pub fn map(&mut self, op: Op, arguments: &[Id]) -> Id {
        let mut arguments = filled(&arguments[..op.arity()]);
        // A constant comes first, so that patterns need look in one place only.
        let [x, y, _] = arguments;
        let rank = |id: Id| (self.graph.constant(id).is_none(), id);
        if matches!(op, Op::Add | Op::Mul) && rank(y) < rank(x) {
            arguments = [y, x, y];
        }
        if let Some(id) = self.passes.fold.then(|| self.fold(op, arguments)).flatten() {
            return id;
        }
        let next = self.graph.nodes().len() as Id;
        let is_twin = |id| self.graph.node(id) == Node::Map(op, arguments);
        let id = if self.passes.share {
            // The newest argument is the likeliest to have few users, and to be in the cache.
            let (oldest, newest) = (arguments[0].min(arguments[1]), arguments[0].max(arguments[1]));
            let listed = self.twins.find_or_add(&[newest, oldest, arguments[2]], next, is_twin);
            listed.unwrap_or_else(|| *self.maps.entry((op, arguments)).or_insert(next))
        } else {
            next
        };
        if id == next {
            self.facts.push(Facts::of_map(op, arguments.map(|id| self.facts(id))));
            self.graph.push(Node::Map(op, arguments));
        }
        id
    }

    fn fold(&mut self, op: Op, arguments @ [x, y, z]: [Id; 3]) -> Option<Id> {
        use Op::*;
        let known = arguments.map(|id| self.graph.constant(id));
        if let [Some(x), Some(y), Some(z)] = known {
            return Some(self.constant(op.of_known([x, y, z])));
        }
        if let Some(holds) = Facts::decide(op, self.facts(x), self.facts(y)) {
            return Some(self.constant(f64::from(holds)));
        }
        let spreads_nan = !matches!(op, Pow | And | Or | Select) && !op.is_test();
        if spreads_nan && known.iter().flatten().any(|value| value.is_nan()) {
            // The operation itself knows whether that is NA or NaN.
            return Some(self.constant(op.of_known(known.map(|x| x.unwrap_or(1.0)))));
        }
        let is_truth = |id| matches!(self.graph.node(id), Node::Map(op, _) if op.is_logical());
        Some(match (op, known[0], known[1]) {
            (Add, Some(0.0), _) | (Mul, Some(1.0), _) => y,
            (Sub, _, Some(0.0)) | (Div | Pow, _, Some(1.0)) => x,
            (Sub, Some(0.0), _) | (Mul, Some(-1.0), _) => self.map(Neg, &[y]),
            (Mul, Some(0.0), _) if self.facts(y).finite => x,
            (Mul, ..) if x == y => self.map(Square, &[x]),
            (Neg, ..) => self.graph.arguments_of(x, Neg)?[0],
            (Pow, _, Some(power)) => self.power(x, power)?,
            (Select, Some(test), _) if test.is_nan() => x,
            (Select, Some(0.0), _) => z,
            (Select, Some(_), _) => y,
            (Select, ..) if y == z && self.facts(x).finite => y,
            (Equal, ..) if x == y && self.facts(x).is_number() => self.constant(1.0),
            (And, Some(0.0), _) | (And, _, Some(0.0)) => self.constant(0.0),
            (And, Some(1.0), _) | (Or, Some(0.0), _) if is_truth(y) => y,
            (And, _, Some(1.0)) | (Or, _, Some(0.0)) if is_truth(x) => x,
            (XLogY, Some(0.0), _) if self.facts(y).finite && self.facts(y).is_nonnegative() => x,
            (LogRising, _, Some(0.0)) if self.facts(x).is_positive() => y,
            _ => return None,
        })
    }

    fn power(&mut self, x: Id, power: f64) -> Option<Id> {
        Some(match power {
            0.0 => self.constant(1.0),
            0.5 => self.map(Op::Sqrt, &[x]),
            1.0 => x,
            2.0 => self.map(Op::Square, &[x]),
            3.0 | 4.0 => {
                let (square, rest) = (self.power(x, 2.0)?, self.power(x, power - 2.0)?);
                self.map(Op::Mul, &[square, rest])
            }
            ..0.0 => {
                let positive = self.power(x, -power)?;
                self.map(Op::Recip, &[positive])
            }
            _ => return None,
        })
    }

    pub fn sum(&mut self, mut offset: f64, mut terms: Vec<Summand>) -> Id {
        if self.passes.fold {
            terms.sort_by_key(|term| term.0);
            terms.dedup_by(|later, kept| {
                kept.1 += if later.0 == kept.0 { later.1 } else { 0.0 };
                later.0 == kept.0
            });
            terms.retain(|&(id, weight)| match self.graph.constant(id) {
                Some(value) => {
                    offset += weight * value;
                    false
                }
                None => weight != 0.0 || !self.facts(id).finite,
            });
            match terms[..] {
                [] => return self.constant(offset),
                [(id, 1.0)] if offset == 0.0 => return id,
                _ => {}
            }
        }
        let next = self.graph.nodes().len() as Id;
        let is_twin = |id| matches!(self.graph.node(id), Node::Sum(index) if self.graph.sum(index) == (offset, &terms[..]));
        let listed = terms
            .first()
            .zip(terms.last())
            .and_then(|(first, last)| self.twins.find_or_add(&[last.0, first.0], next, is_twin));
        let twin =
            listed.unwrap_or_else(|| *self.sums.entry(hash_of(offset, &terms)).or_insert(next));
        if twin != next && self.passes.share && is_twin(twin) {
            return twin;
        }
        let facts =
            Facts::of_sum(offset, terms.iter().map(|&(id, weight)| (self.facts(id), weight)));
        self.facts.push(facts);
        self.graph.push_sum(offset, &terms)
    }

    /// Returns the call's node.
    pub fn call(&mut self, call: Call) -> Id {
        let twin = self.calls.get(&call.arguments).copied().filter(|&twin| {
            let is_same = |index| Arc::ptr_eq(&self.graph.call(index).routine, &call.routine);
            self.passes.share
                && matches!(self.graph.node(twin), Node::Call(index) if is_same(index))
        });
        twin.unwrap_or_else(|| {
            self.calls.insert(call.arguments.clone(), self.graph.nodes().len() as Id);
            let id = self.graph.push_call(call);
            self.facts.fill(self.graph.nodes().len());
            id
        })
    }
}
