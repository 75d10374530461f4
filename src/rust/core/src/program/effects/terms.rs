//! Takes a log density apart into the terms that are at most quadratic in the effects, and the rest.

use super::kinds::{action, reached, Action, Kind};
use super::weights::{Weight, Weights, ONE};
use crate::program::graph::op::Op;
use crate::program::graph::{Id, Node};
use crate::program::passes::room::{carry_on, Built};

/// A scale with more uses belongs to the model, and not to a few of its rows.
const MOST_USES: u16 = 64;

pub struct Terms {
    /// Each is a weight times one linear node or two.
    pub rows: Vec<(Weight, Id, Option<Id>)>,
    /// The node of the rest.
    pub remainder: Id,
    /// The linear nodes that it is computed from.
    pub sites: Vec<Id>,
}

impl Terms {
    pub fn new(weights: &mut Weights, density: Id) -> Built<Self> {
        let mut in_density: Vec<Option<Weight>> = vec![None; density as usize + 1];
        in_density[density as usize] = Some(Weight::constant(1.0));
        let (mut rows, mut rest) = (Vec::new(), Vec::new());
        let uses = weights.graph.uses();
        for id in (0..=density).rev() {
            let Some(weight) = in_density[id as usize] else { continue };
            carry_on(1)?;
            match weights.kind(id) {
                Kind::Given => continue,
                Kind::Linear => {
                    rows.push((weight, id, None));
                    continue;
                }
                _ => {}
            }
            match (weights.as_sum(id), weights.kind(id), action(&weights.graph, id)) {
                (Some((_, terms)), ..) => {
                    for (term, share) in terms {
                        let (part, before) =
                            (weights.product(weight, share), in_density[term as usize]);
                        in_density[term as usize] =
                            Some(before.map_or(part, |it| weights.sum(it, part)));
                    }
                }
                (_, Kind::Squares, Action::Squares(x)) => {
                    let (weight, x) = without_own_scale(weights, &uses, weight, x);
                    rows.push((weight, x, Some(x)))
                }
                (_, Kind::Products, Action::Multiplies(x, y)) => rows.push((weight, x, Some(y))),
                _ => rest.push((id, weight)),
            }
        }
        rows.reverse();
        rest.reverse();
        let roots: Vec<Id> = rest.iter().map(|term| term.0).collect();
        let is_reached = reached(&weights.graph, &roots, |id| weights.kind(id) > Kind::Linear);
        let is_site = |&id: &Id| is_reached[id as usize] && weights.kind(id) == Kind::Linear;
        let sites = (0..=density).filter(is_site).collect();
        let weighted = |(id, Weight { node, scale })| match node {
            ONE => (id, scale),
            _ => (weights.graph.push_map(Op::Mul, &[node, id]), scale),
        };
        let rest: Vec<(Id, f64)> = rest.into_iter().map(weighted).collect();
        Ok(Self { rows, remainder: weights.graph.push_sum(0.0, &rest), sites })
    }

    /// The linear nodes of all rows and sites.
    pub fn linear_nodes(&self) -> Vec<Id> {
        let sides = self.rows.iter().flat_map(|&(_, left, right)| [Some(left), right]).flatten();
        sides.chain(self.sites.iter().copied()).collect()
    }
}

/// Moves the scale of a squared sum into the square's `weight`, if few other terms have that scale.
/// Inside the form it would make new columns of all the sum's effects.
fn without_own_scale(weights: &mut Weights, uses: &[u16], weight: Weight, x: Id) -> (Weight, Id) {
    let (Action::Multiplies(a, b) | Action::Divides(a, b)) = action(&weights.graph, x) else {
        return (weight, x);
    };
    let (scale, inner) = if weights.kind(a) == Kind::Given { (a, b) } else { (b, a) };
    if uses[scale as usize] > MOST_USES || matches!(weights.graph.node(inner), Node::Input(_)) {
        return (weight, x);
    }
    let Some(&(_, share)) = weights.as_sum(x).as_ref().and_then(|sum| sum.1.first()) else {
        return (weight, x);
    };
    let square = weights.product(share, share);
    (weights.product(weight, square), inner)
}
