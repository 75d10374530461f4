//! Gathers additions and constant factors into sums, and takes common factors out of them.

use super::builder::Builder;
use crate::program::graph::op::Op::*;
use crate::program::graph::{Graph, Id, Node, Summand};
use rustc_hash::FxHashMap;

/// A node with this many uses is worth a reciprocal or a square of its own.
const COMMON: u32 = 4;
/// A long sum is rescaled at most this often, which keeps a recurrence from taking quadratic time.
const MOST_SCALINGS: u32 = 4;

/// Makes a divisor or a scale that many nodes share into a plain factor of each.
pub fn expose_factors(builder: &mut Builder, id: Id) -> Option<Id> {
    let is_common =
        |old: Id| builder.uses[old as usize] >= COMMON || builder.old.constant(old).is_some();
    let (op, top, factor, squared) = match builder.old.node(id) {
        Node::Map(Div, [top, factor, _]) if is_common(factor) => (Div, top, factor, false),
        Node::Map(Square, [inner, ..]) if builder.uses[inner as usize] == 1 => {
            match builder.old.node(inner) {
                Node::Map(op @ (Div | Mul), [top, factor, _]) if is_common(factor) => {
                    (op, top, factor, true)
                }
                Node::Map(Mul, [factor, top, _]) if is_common(factor) => (Mul, top, factor, true),
                _ => return None,
            }
        }
        _ => return None,
    };
    if builder.old.constant(factor).is_some_and(|value| !(1e-100..1e100).contains(&value.abs())) {
        return None;
    }
    let (mut top, mut factor) = (builder.new_id(top), builder.new_id(factor));
    if op == Div {
        factor = builder.map(Recip, &[factor]);
    }
    if squared {
        (top, factor) = (builder.map(Square, &[top]), builder.map(Square, &[factor]));
    }
    Some(builder.map(Mul, &[top, factor]))
}

/// A sum that is still open to more terms.
#[derive(Default)]
struct Form {
    offset: f64,
    terms: Vec<Summand>,
    scalings: u32,
}

pub struct Gatherer {
    /// Whether a node's only use is by a linear one, which then takes its terms.
    absorbed: Vec<bool>,
    open: FxHashMap<Id, Form>,
}

/// The constant part of a linear node, after `visit` has seen its terms.
fn each_term(graph: &Graph, id: Id, mut visit: impl FnMut(Summand)) -> Option<f64> {
    match graph.node(id) {
        Node::Map(Add, [x, y, _]) => [(x, 1.0), (y, 1.0)].into_iter().for_each(visit),
        Node::Map(Sub, [x, y, _]) => [(x, 1.0), (y, -1.0)].into_iter().for_each(visit),
        Node::Map(Neg, [x, ..]) => visit((x, -1.0)),
        Node::Map(Mul, [factor, x, _]) => {
            visit((x, graph.constant(factor).filter(|c| c.is_finite())?))
        }
        Node::Sum(index) => {
            let (offset, terms) = graph.sum(index);
            terms.iter().copied().for_each(visit);
            return Some(offset);
        }
        _ => return None,
    }
    Some(0.0)
}

impl Gatherer {
    pub fn new(graph: &Graph) -> Self {
        let uses = graph.uses();
        let mut absorbed = vec![false; uses.len()];
        for id in (0..uses.len()).filter(|&id| uses[id] > 0) {
            each_term(graph, id as Id, |(term, _)| {
                absorbed[term as usize] = uses[term as usize] == 1
            });
        }
        Self { absorbed, open: FxHashMap::default() }
    }

    pub fn translate(&mut self, builder: &mut Builder, id: Id) -> Option<Id> {
        let mut form = Form::default();
        let offset = each_term(builder.old, id, |term| self.add(builder, &mut form, term))?;
        form.offset += offset;
        if self.absorbed[id as usize] {
            self.open.insert(id, form);
            return Some(Id::MAX);
        }
        Some(builder.sum(form.offset, form.terms))
    }

    fn add(&mut self, builder: &mut Builder, form: &mut Form, (old, weight): Summand) {
        let Some(mut part) = self.open.remove(&old) else {
            let id = builder.new_id(old);
            match builder.graph.node(id) {
                Node::Constant(value) => form.offset += weight * value,
                Node::Sum(index) => match builder.graph.sum(index) {
                    (0.0, &[(inner, factor)]) => form.terms.push((inner, factor * weight)),
                    _ => form.terms.push((id, weight)),
                },
                _ => form.terms.push((id, weight)),
            }
            return;
        };
        if weight != 1.0 {
            // x - c is exact near c, and w x - w c is not.
            let is_exact = weight.to_bits() << 12 == 0 && weight != 0.0;
            let is_long = part.terms.len() > 64;
            if (part.offset != 0.0 && !is_exact && !is_long)
                || (is_long && part.scalings >= MOST_SCALINGS)
            {
                return form.terms.push((builder.sum(part.offset, part.terms), weight));
            }
            part.terms.iter_mut().for_each(|term| term.1 *= weight);
            part.offset *= weight;
            part.scalings += u32::from(is_long);
        }
        if part.terms.len() > form.terms.len() {
            std::mem::swap(&mut part.terms, &mut form.terms);
        }
        form.terms.append(&mut part.terms);
        form.offset += part.offset;
        form.scalings = form.scalings.max(part.scalings);
    }
}

/// Turns a s + b s + ... into (a + b + ...) s.
pub fn take_out_factors(builder: &mut Builder, id: Id) -> Option<Id> {
    let old = builder.old;
    let Node::Sum(index) = old.node(id) else { return None };
    let (offset, terms) = old.sum(index);
    if terms.len() < 2 * COMMON as usize {
        return None;
    }
    let uses = |id: Id| builder.uses[id as usize];
    let mut groups: Vec<(Option<Id>, Summand, Id)> = Vec::new();
    for &(term, weight) in terms {
        groups.push(match old.arguments_of(term, Mul).filter(|_| uses(term) == 1) {
            Some([x, y, _]) if uses(x) > uses(y) => (Some(x), (y, weight), term),
            Some([x, y, _]) => (Some(y), (x, weight), term),
            None => (None, (term, weight), term),
        });
    }
    groups.sort_by_key(|entry| entry.0);
    let mut kept = Vec::new();
    for group in groups.chunk_by(|a, b| a.0 == b.0) {
        let Some(factor) = group[0].0.filter(|_| group.len() >= COMMON as usize) else {
            kept.extend(
                group.iter().map(|&(_, (_, weight), whole)| (builder.new_id(whole), weight)),
            );
            continue;
        };
        let inner =
            group.iter().map(|&(_, (id, weight), _)| (builder.new_id(id), weight)).collect();
        let inner = builder.sum(0.0, inner);
        kept.push((builder.map(Mul, &[builder.new_id(factor), inner]), 1.0));
    }
    Some(builder.sum(offset, kept))
}
