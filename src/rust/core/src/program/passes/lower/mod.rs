//! Turns batches of nodes into steps, and gives each node its slot.

mod recursions;
mod singles;

use super::choice::Passes;
use super::room::{make_room, Built};
use super::schedule::each_batch;
use crate::program::graph::facts::FactTable;
use crate::program::graph::op::Op;
use crate::program::graph::{Graph, Id, Node, Summand};
use crate::program::machine::steps::{Code, CodeStep, Elementwise, Operand, Piece, Slot, VectorOp};
use crate::simd::Panels;
use rustc_hash::FxHashMap;

/// Fewer elements run faster one by one.
const SHORTEST: usize = 6;
/// The fewest rows of a dense matrix, and the fewest neighbours that a long sum adds as a vector.
const STRETCH: usize = 16;
const NOWHERE: Slot = Slot::MAX;

struct Lowering<'a> {
    graph: &'a Graph,
    facts: &'a FactTable,
    passes: Passes,
    code: Code,
    slots: Vec<Slot>,
    /// The first slot of the vector that holds each node, or zero.
    homes: Vec<Slot>,
    needed: Vec<bool>,
    uses: Vec<u16>,
    zero: Slot,
    /// The latest nodes that run alone, in order. They have no slots yet.
    waiting: Vec<Id>,
}

pub fn lower(graph: &Graph, facts: &FactTable, inputs: usize, passes: Passes) -> Built<Code> {
    make_room(graph.size())?;
    let (count, uses) = (graph.nodes().len(), graph.uses());
    let mut lowering = Lowering {
        graph,
        facts,
        passes,
        code: Code { arena: vec![0.0; inputs + 1], ..Code::default() },
        slots: (0..count).map(|id| if id < inputs { id as Slot } else { NOWHERE }).collect(),
        homes: vec![0; count],
        needed: if passes.prune { needed_values(graph, &uses) } else { vec![true; count] },
        uses,
        zero: inputs as Slot,
        waiting: Vec::new(),
    };
    each_batch(graph, |batch| lowering.batch(batch))?;
    lowering.end_waiting();
    lowering.code.outputs = graph.outputs.iter().map(|&id| lowering.slots[id as usize]).collect();
    Ok(lowering.code)
}

/// The nodes whose values the gradient of the first output, or any later output, depends on.
fn needed_values(graph: &Graph, uses: &[u16]) -> Vec<bool> {
    let mut needed = vec![false; uses.len()];
    graph.outputs.iter().skip(1).for_each(|&id| needed[id as usize] = true);
    for id in (0..uses.len()).rev().filter(|&id| uses[id] > 0) {
        let reads_arguments = match graph.node(id as Id) {
            Node::Map(Op::Select, [test, ..]) => {
                needed[test as usize] = true;
                false
            }
            Node::Map(op, _) => {
                needed[id] |= op.reuses_value();
                true
            }
            node => matches!(node, Node::Call(_)),
        };
        if reads_arguments || needed[id] {
            graph.each_argument(id as Id, |argument| needed[argument as usize] = true);
        }
    }
    needed
}

impl Lowering<'_> {
    fn reserve(&mut self, count: usize) -> usize {
        let first = self.code.arena.len();
        self.code.arena.resize(first + count, 0.0);
        first
    }

    fn slot(&self, id: Id) -> Slot {
        self.slots[id as usize]
    }

    fn batch(&mut self, batch: &mut [Id]) {
        let first = batch[0];
        match self.graph.node(first) {
            Node::Constant(value) => {
                self.slots[first as usize] = self.code.arena.len() as Slot;
                self.code.arena.push(value);
            }
            Node::Input(_) | Node::Output(_) => {}
            Node::Call(index) => {
                self.end_waiting();
                self.call(first, index);
            }
            _ if !self.passes.roll || batch.len() < SHORTEST => self.waiting.extend(&*batch),
            _ => {
                self.end_waiting();
                // Nodes whose arguments lie in the same vectors are likely to line up with them.
                let common = self.common_terms(batch);
                let mut keyed =
                    Vec::from_iter(batch.iter().map(|&id| (self.sources(id, &common), id)));
                keyed.sort_unstable();
                let mut rest = Vec::new();
                for group in keyed.chunk_by(|a, b| a.0 == b.0) {
                    let ids: Vec<Id> = group.iter().map(|entry| entry.1).collect();
                    if ids.len() < SHORTEST {
                        rest.extend(ids);
                    } else {
                        self.vector(&self.best_ordered(ids));
                    }
                }
                if rest.len() >= SHORTEST && matches!(self.graph.node(first), Node::Map(..)) {
                    self.vector(&rest);
                } else {
                    rest.into_iter().for_each(|id| self.single(id));
                }
            }
        }
    }

    /// How many of these sums have each term.
    fn term_counts(&self, ids: impl Iterator<Item = Id>) -> FxHashMap<Id, usize> {
        let mut counts = FxHashMap::default();
        for &(term, _) in ids.flat_map(|id| self.sum(id).1) {
            *counts.entry(term).or_default() += 1;
        }
        counts
    }

    /// The terms that a good part of a batch has in sums of one or two terms.
    fn common_terms(&self, batch: &[Id]) -> Vec<Id> {
        let is_short =
            |id: &Id| matches!(self.graph.node(*id), Node::Sum(_)) && self.sum(*id).1.len() <= 2;
        let counts = self.term_counts(batch.iter().copied().filter(is_short));
        let is_common = |entry: &(Id, usize)| entry.1 >= (batch.len() / 8).max(STRETCH);
        counts.into_iter().filter(is_common).map(|entry| entry.0).collect()
    }

    /// A short sum's `common` terms count as vectors of their own.
    fn sources(&self, id: Id, common: &[Id]) -> [Slot; 3] {
        let home = |id: Id| {
            if self.graph.constant(id).is_some() {
                NOWHERE
            } else {
                self.homes[id as usize]
            }
        };
        match self.graph.node(id) {
            Node::Map(_, arguments) => arguments.map(home),
            _ => {
                let terms = self.sum(id).1;
                let shared = |k: usize| {
                    let term = terms.get(k).filter(|it| terms.len() <= 2 && common.contains(&it.0));
                    term.map_or(NOWHERE, |term| term.0)
                };
                let [first, second] = [shared(0), shared(1)];
                let latest = terms.iter().map(|term| home(term.0)).max().unwrap_or(0);
                [latest, first.min(second), first.max(second)]
            }
        }
    }

    /// The lowest and highest slots of a node's arguments that are no constants.
    fn outer_slots(&self, id: Id) -> [Slot; 2] {
        let mut ends = [NOWHERE, 0];
        self.graph.each_argument(id, |argument| {
            if self.graph.constant(argument).is_none() {
                ends = [ends[0].min(self.slot(argument)), ends[1].max(self.slot(argument))];
            }
        });
        ends
    }

    /// The nodes as they are, or in the order of their latest arguments if that lines up more.
    fn best_ordered(&self, ids: Vec<Id>) -> Vec<Id> {
        let breaks = |nodes: &[([Slot; 2], Id)]| {
            let jumps = |pair: &[([Slot; 2], Id)]| {
                (0..2).filter(|&k| pair[1].0[k].wrapping_sub(pair[0].0[k]) > 1).count()
            };
            nodes.windows(2).map(jumps).sum::<usize>()
        };
        let mut nodes = Vec::from_iter(ids.iter().map(|&id| (self.outer_slots(id), id)));
        let before = breaks(&nodes);
        nodes.sort_by_key(|node| node.0[1]);
        if 2 * breaks(&nodes) < before {
            return nodes.into_iter().map(|node| node.1).collect();
        }
        ids
    }

    fn sum(&self, id: Id) -> (f64, &[Summand]) {
        let Node::Sum(index) = self.graph.node(id) else { unreachable!("a batch has one kind") };
        self.graph.sum(index)
    }

    fn call(&mut self, id: Id, index: u32) {
        let call = self.graph.call(index);
        let (count, outputs) = (call.arguments.len(), call.routine.outputs());
        let out = self.reserve(count + outputs) + count;
        self.place((1..=outputs as Id).map(|k| id + k), out);
        self.code.operations += call.routine.operations() + 4 * count;
        self.code.steps.push(CodeStep::Call {
            out,
            arguments: call.arguments.iter().map(|&id| self.slot(id)).collect(),
            routine: call.routine.clone(),
            needed: self.needed[id as usize],
        });
    }

    fn place(&mut self, ids: impl Iterator<Item = Id>, out: usize) {
        for (k, id) in ids.enumerate() {
            (self.slots[id as usize], self.homes[id as usize]) = ((out + k) as Slot, out as Slot);
        }
    }

    fn vector(&mut self, ids: &[Id]) {
        let Node::Map(op, _) = self.graph.node(ids[0]) else { return self.sums(ids) };
        let operand = |k: usize| {
            let arguments = ids.iter().filter_map(|&id| Some(self.graph.arguments_of(id, op)?[k]));
            let data: Option<Vec<f64>> =
                arguments.clone().map(|id| self.graph.constant(id)).collect();
            data.map_or_else(|| operand(arguments.map(|id| self.slot(id)).collect()), Operand::Data)
        };
        let work = Elementwise::Map(op, (0..op.arity()).map(operand).collect());
        self.elementwise(ids, work);
    }

    fn elementwise(&mut self, ids: &[Id], work: Elementwise) {
        let length = ids.len();
        let out = self.reserve(length);
        self.place(ids.iter().copied(), out);
        let operands: Vec<&Operand> = match &work {
            Elementwise::Map(_, operands) => operands.iter().collect(),
            Elementwise::Sum(_, columns) => columns.iter().map(|column| &column.0).collect(),
        };
        self.code.operations += 12 * length * operands.len();
        // Within a chain, an element may use only the same element of earlier vectors.
        let lines_up = |chain: &[VectorOp]| {
            operands.iter().all(|operand| match operand {
                Operand::Data(_) => true,
                Operand::Run(first) => {
                    first + length <= chain[0].out || chain.iter().any(|v| v.out == *first)
                }
                Operand::Single(slot) => *slot < chain[0].out,
                Operand::Pieces(pieces) => {
                    pieces.iter().all(|piece| piece.slot(piece.elements.end - 1) < chain[0].out)
                }
                Operand::Scattered(slots) => {
                    slots.iter().all(|&slot| (slot as usize) < chain[0].out)
                }
            })
        };
        let joins = matches!(self.code.steps.last(), Some(CodeStep::Vectors { length: same, chain })
            if self.passes.fuse && *same == length && chain.len() < 32 && lines_up(chain));
        let vector = VectorOp { out, work, needed: ids.iter().any(|&id| self.needed[id as usize]) };
        match self.code.steps.last_mut() {
            Some(CodeStep::Vectors { chain, .. }) if joins => chain.push(vector),
            _ => self.code.steps.push(CodeStep::Vectors { length, chain: vec![vector] }),
        }
    }

    /// Many sums are a matrix product: dense in the columns that most of them share.
    fn sums(&mut self, ids: &[Id]) {
        let offsets: Vec<f64> = ids.iter().map(|&id| self.sum(id).0).collect();
        let columns = self.shared_columns(ids);
        let mut design = vec![0.0; ids.len() * columns.len()];
        let mut rows: Vec<Vec<(Slot, f64)>> = vec![Vec::new(); ids.len()];
        for (i, &id) in ids.iter().enumerate() {
            for &(term, weight) in self.sum(id).1 {
                match columns.binary_search(&term) {
                    Ok(column) => design[column * ids.len() + i] += weight,
                    Err(_) => rows[i].push((self.slot(term), weight)),
                }
            }
        }
        if !columns.is_empty() {
            let out = self.reserve(columns.len() + ids.len()) + columns.len();
            self.code.operations += 4 * design.len();
            self.code.steps.push(CodeStep::Dense {
                out,
                arguments: columns.iter().map(|&id| self.slot(id)).collect(),
                matrix: Panels::new(ids.len(), columns.len(), &design),
                offsets,
            });
            self.place(ids.iter().copied(), out);
            // The rows that have other terms too are summed again.
            let more = Vec::from_iter((0..ids.len()).filter(|&i| !rows[i].is_empty()));
            if more.is_empty() {
                return;
            }
            let with_product = |&i: &usize| [&rows[i][..], &[((out + i) as Slot, 1.0)]].concat();
            let again: Vec<Id> = more.iter().map(|&i| ids[i]).collect();
            let rows = more.iter().map(with_product).collect();
            return self.sparse_sums(&again, vec![0.0; again.len()], rows);
        }
        self.sparse_sums(ids, offsets, rows);
    }

    fn sparse_sums(&mut self, ids: &[Id], offsets: Vec<f64>, rows: Vec<Vec<(Slot, f64)>>) {
        let (widest, total) = (
            rows.iter().map(Vec::len).max().unwrap_or(0),
            rows.iter().map(Vec::len).sum::<usize>(),
        );
        if ids.len() < SHORTEST || widest > STRETCH || widest * ids.len() > 2 * total {
            for ((&id, row), offset) in ids.iter().zip(rows).zip(offsets) {
                let scalar = self.scalar_sum(offset, row, self.needed[id as usize]);
                (self.slots[id as usize], self.homes[id as usize]) = (self.scalar(scalar), 0);
            }
            return;
        }
        let work = self.padded_sums(offsets, &rows);
        self.elementwise(ids, work);
    }

    /// Short rows are padded at the front, since their last terms are the likeliest to line up.
    fn padded_sums(&self, offsets: Vec<f64>, rows: &[Vec<(Slot, f64)>]) -> Elementwise {
        let widest = rows.iter().map(Vec::len).max().unwrap_or(0);
        let column = |k: usize| {
            let term = |row: &Vec<(Slot, f64)>| {
                (k + row.len()).checked_sub(widest).map_or((self.zero, 0.0), |k| row[k])
            };
            let (slots, weights) = rows.iter().map(term).unzip();
            (operand(slots), weights)
        };
        Elementwise::Sum(offsets, (0..widest).map(column).collect())
    }

    fn shared_columns(&self, ids: &[Id]) -> Vec<Id> {
        let counts = self.term_counts(ids.iter().copied());
        // A zero in the matrix would spread a NaN to rows that do not have it.
        let is_shared = |&(id, count): &(Id, usize)| {
            count >= ids.len() || (4 * count >= ids.len() && self.facts.of(id).finite)
        };
        let shared: Vec<(Id, usize)> = counts.into_iter().filter(is_shared).collect();
        // A column or two in every row are quicker as plain vectors.
        let is_plain = shared.len() <= 2 && shared.iter().all(|column| column.1 == ids.len());
        let mut columns: Vec<Id> = shared.into_iter().map(|column| column.0).collect();
        columns.sort_unstable();
        if is_plain || ids.len() < STRETCH {
            columns.clear();
        }
        columns
    }
}

fn operand(slots: Vec<Slot>) -> Operand {
    let steps_by = |step: Slot| slots.windows(2).all(|pair| pair[1] == pair[0] + step);
    if steps_by(1) {
        Operand::Run(slots[0] as usize)
    } else if steps_by(0) {
        Operand::Single(slots[0] as usize)
    } else {
        Piece::split(&slots).map_or(Operand::Scattered(slots), Operand::Pieces)
    }
}
