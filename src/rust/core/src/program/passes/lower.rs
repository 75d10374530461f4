//! Turns batches of nodes into steps, and gives each node its slot.

use super::choice::Passes;
use super::room::{make_room, Built};
use super::schedule::each_batch;
use crate::program::graph::facts::FactTable;
use crate::program::graph::op::Op;
use crate::program::graph::{Graph, Id, Node, Summand};
use crate::program::machine::steps::{
    Code, CodeStep, Elementwise, Operand, Piece, Scalar, Slot, VectorOp,
};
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
    zero: Slot,
}

pub fn lower(graph: &Graph, facts: &FactTable, inputs: usize, passes: Passes) -> Built<Code> {
    make_room(graph.size())?;
    let count = graph.nodes().len();
    let mut lowering = Lowering {
        graph,
        facts,
        passes,
        code: Code { arena: vec![0.0; inputs + 1], ..Code::default() },
        slots: (0..count).map(|id| if id < inputs { id as Slot } else { NOWHERE }).collect(),
        homes: vec![0; count],
        needed: if passes.prune { needed_values(graph) } else { vec![true; count] },
        zero: inputs as Slot,
    };
    each_batch(graph, |batch| lowering.batch(batch))?;
    lowering.code.outputs = graph.outputs.iter().map(|&id| lowering.slots[id as usize]).collect();
    Ok(lowering.code)
}

/// The nodes whose values the gradient of the first output, or any later output, depends on.
fn needed_values(graph: &Graph) -> Vec<bool> {
    let uses = graph.uses();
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
            Node::Call(index) => self.call(first, index),
            _ if !self.passes.roll || batch.len() < SHORTEST => {
                batch.iter().for_each(|&id| self.single(id))
            }
            _ => {
                // Nodes whose arguments lie in the same vectors are likely to line up with them.
                let mut keyed: Vec<_> = batch.iter().map(|&id| (self.sources(id), id)).collect();
                keyed.sort_unstable();
                let mut rest = Vec::new();
                for group in keyed.chunk_by(|a, b| a.0 == b.0) {
                    let ids: Vec<Id> = group.iter().map(|entry| entry.1).collect();
                    if ids.len() < SHORTEST {
                        rest.extend(ids);
                    } else {
                        self.vector(&ids);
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

    fn sources(&self, id: Id) -> [Slot; 3] {
        let home = |id: Id| {
            if self.graph.constant(id).is_some() {
                NOWHERE
            } else {
                self.homes[id as usize]
            }
        };
        match self.graph.node(id) {
            Node::Map(_, arguments) => arguments.map(home),
            _ => [self.sum(id).1.iter().map(|term| home(term.0)).max().unwrap_or(0), 0, 0],
        }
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

    fn single(&mut self, id: Id) {
        let scalar = match self.graph.node(id) {
            Node::Map(op, arguments) => Scalar::Map(op, arguments.map(|id| self.slot(id))),
            _ => {
                let (offset, terms) = self.sum(id);
                let terms = terms.iter().map(|&(id, weight)| (self.slot(id), weight)).collect();
                self.scalar_sum(offset, terms, self.needed[id as usize])
            }
        };
        self.slots[id as usize] = self.scalar(scalar);
    }

    fn scalar(&mut self, scalar: Scalar) -> Slot {
        self.code.operations += 40;
        let slot = self.reserve(1);
        match self.code.steps.last_mut() {
            Some(CodeStep::Scalars { out, code }) if *out + code.len() == slot => code.push(scalar),
            _ => self.code.steps.push(CodeStep::Scalars { out: slot, code: vec![scalar] }),
        }
        slot as Slot
    }

    /// Long stretches of neighbours are added by a step of their own.
    fn scalar_sum(&mut self, offset: f64, mut terms: Vec<(Slot, f64)>, needed: bool) -> Scalar {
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
        let mut offsets: Vec<f64> = ids.iter().map(|&id| self.sum(id).0).collect();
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
                offsets: std::mem::replace(&mut offsets, vec![0.0; ids.len()]),
            });
            if rows.iter().all(Vec::is_empty) {
                return self.place(ids.iter().copied(), out);
            }
            rows.iter_mut().enumerate().for_each(|(i, row)| row.push(((out + i) as Slot, 1.0)));
        }
        let (widest, total) = (
            rows.iter().map(Vec::len).max().unwrap_or(0),
            rows.iter().map(Vec::len).sum::<usize>(),
        );
        if widest > STRETCH || widest * ids.len() > 2 * total {
            for ((&id, row), offset) in ids.iter().zip(rows).zip(offsets) {
                let scalar = self.scalar_sum(offset, row, self.needed[id as usize]);
                self.slots[id as usize] = self.scalar(scalar);
            }
            return;
        }
        // Short rows are padded at the front, since their last terms are the likeliest to line up.
        let column = |k: usize| {
            let term = |row: &Vec<(Slot, f64)>| {
                (k + row.len()).checked_sub(widest).map_or((self.zero, 0.0), |k| row[k])
            };
            let (slots, weights) = rows.iter().map(term).unzip();
            (operand(slots), weights)
        };
        let work = Elementwise::Sum(offsets, (0..widest).map(column).collect());
        self.elementwise(ids, work);
    }

    fn shared_columns(&self, ids: &[Id]) -> Vec<Id> {
        let mut counts: FxHashMap<Id, usize> = FxHashMap::default();
        for &(term, _) in ids.iter().flat_map(|&id| self.sum(id).1) {
            *counts.entry(term).or_default() += 1;
        }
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
