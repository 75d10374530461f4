//! Gathers additions and constant factors into sums, and takes common factors out of them.

use super::builder::Builder;
use crate::program::graph::op::Op::*;
use crate::program::graph::{Graph, Id, Node, Summand};

/// A node with this many uses is worth a reciprocal or a square of its own.
const COMMON: u16 = 4;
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

/// A linear node whose terms are being gathered.
struct Open {
    id: Id,
    /// Its weight in the node that takes its terms.
    weight: f64,
    terms_seen: usize,
    form: Form,
}

pub struct Gatherer {
    /// Whether a node is linear and its only use is by a linear one, which then takes its terms.
    absorbed: Vec<bool>,
    /// The nodes around the one that is being gathered. They can be as many as a loop is long.
    outer: Vec<Open>,
}

/// The constant part of a node, if it is linear.
fn offset_of(graph: &Graph, id: Id) -> Option<f64> {
    match graph.node(id) {
        Node::Map(Add | Sub | Neg, _) => Some(0.0),
        Node::Map(Mul, [factor, ..]) => graph.constant(factor)?.is_finite().then_some(0.0),
        Node::Sum(index) => Some(graph.sum(index).0),
        _ => None,
    }
}

/// A term of a linear node, counted from zero.
fn term_of(graph: &Graph, id: Id, k: usize) -> Option<Summand> {
    match (graph.node(id), k) {
        (Node::Map(Add | Sub, [x, ..]), 0) | (Node::Map(Add, [_, x, _]), 1) => Some((x, 1.0)),
        (Node::Map(Neg, [x, ..]), 0) | (Node::Map(Sub, [_, x, _]), 1) => Some((x, -1.0)),
        (Node::Map(Mul, [factor, x, _]), 0) => Some((x, graph.constant(factor)?)),
        (Node::Sum(index), _) => graph.sum(index).1.get(k).copied(),
        _ => None,
    }
}

impl Gatherer {
    pub fn new(graph: &Graph) -> Self {
        let uses = graph.uses();
        let mut absorbed = vec![false; uses.len()];
        let is_linear = |id: Id| offset_of(graph, id).is_some();
        for id in (0..uses.len() as Id).filter(|&id| uses[id as usize] > 0 && is_linear(id)) {
            for (term, _) in (0..).map_while(|k| term_of(graph, id, k)) {
                absorbed[term as usize] = uses[term as usize] == 1 && is_linear(term);
            }
        }
        Self { absorbed, outer: Vec::new() }
    }

    pub fn translate(&mut self, builder: &mut Builder, id: Id) -> Option<Id> {
        if self.absorbed[id as usize] {
            return Some(Id::MAX);
        }
        offset_of(builder.old, id)?;
        let begin = |(id, weight)| Open { id, weight, terms_seen: 0, form: Form::default() };
        let mut open = begin((id, 1.0));
        loop {
            if let Some(term) = term_of(builder.old, open.id, open.terms_seen) {
                open.terms_seen += 1;
                if self.absorbed[term.0 as usize] {
                    self.outer.push(std::mem::replace(&mut open, begin(term)));
                } else {
                    open.form.add_node(builder, term);
                }
                continue;
            }
            open.form.offset += offset_of(builder.old, open.id)?;
            let Some(mut outer) = self.outer.pop() else {
                return Some(builder.sum(open.form.offset, open.form.terms));
            };
            outer.form.add_form(builder, open.form, open.weight);
            open = outer;
        }
    }
}

impl Form {
    fn add_node(&mut self, builder: &Builder, (old, weight): Summand) {
        let id = builder.new_id(old);
        match builder.graph.node(id) {
            Node::Constant(value) => self.offset += weight * value,
            Node::Sum(index) => match builder.graph.sum(index) {
                (0.0, &[(inner, factor)]) => self.terms.push((inner, factor * weight)),
                _ => self.terms.push((id, weight)),
            },
            _ => self.terms.push((id, weight)),
        }
    }

    fn add_form(&mut self, builder: &mut Builder, mut part: Self, weight: f64) {
        if weight != 1.0 {
            // x - c is exact near c, and w x - w c is not.
            let is_exact = weight.to_bits() << 12 == 0 && weight != 0.0;
            let is_long = part.terms.len() > 64;
            if (part.offset != 0.0 && !is_exact && !is_long)
                || (is_long && part.scalings >= MOST_SCALINGS)
            {
                return self.terms.push((builder.sum(part.offset, part.terms), weight));
            }
            part.terms.iter_mut().for_each(|term| term.1 *= weight);
            part.offset *= weight;
            part.scalings += u32::from(is_long);
        }
        if part.terms.len() > self.terms.len() {
            std::mem::swap(&mut part.terms, &mut self.terms);
        }
        self.terms.append(&mut part.terms);
        self.offset += part.offset;
        self.scalings = self.scalings.max(part.scalings);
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
