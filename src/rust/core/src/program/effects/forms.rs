//! Writes each linear node out as a weighted sum of inputs.
//!
//! Each state of a recursion such as `h[t] <- phi * h[t - 1] + sigma * z[t]` would have all earlier
//! innovations. So there a state takes the place of its own innovation, which becomes a short sum of
//! states. The whitening is the same, since it does not depend on linear changes of the effects.

use super::kinds::{reached, Kind};
use super::weights::{Weight, Weights, ONE};
use crate::program::graph::{Id, Node};
use crate::program::passes::room::{carry_on, make_room, Built};

/// Stands for the input of a form's offset.
pub const OFFSET: Id = Id::MAX;
/// A shorter recursion costs little as it is.
const LONG_RECURSION: u32 = 12;
/// The forms may have so many terms for each unit of the graph's size, and these.
const MOST_TERMS: (usize, usize) = (8, 500_000);

/// Inputs with their weights, in the order of the inputs and then the weights' nodes.
pub type Form = Vec<(Id, Weight)>;

pub struct Forms {
    /// Empty for a node that is not needed.
    pub of_nodes: Vec<Form>,
    /// The inputs for which states stand, in their order. Each one's form begins with itself.
    pub substituted: Vec<Id>,
}

/// How the needed linear nodes use one another.
struct Links {
    /// By other linear nodes, and in all.
    linear_uses: Vec<u32>,
    uses: Vec<u32>,
    /// The most shared nodes on any path through each.
    lengths: Vec<u32>,
}

impl Links {
    fn new(weights: &Weights, needed: &[Id], wanted: &[Id]) -> Self {
        let zeros = vec![0; weights.kinds.len()];
        let each_linear = |id: Id, visit: &mut dyn FnMut(usize)| {
            weights.graph.each_argument(id, |argument| {
                if weights.kind(argument) == Kind::Linear {
                    visit(argument as usize);
                }
            })
        };
        let mut linear_uses = zeros.clone();
        needed.iter().for_each(|&id| each_linear(id, &mut |argument| linear_uses[argument] += 1));
        let mut uses = linear_uses.clone();
        wanted.iter().for_each(|&id| uses[id as usize] = linear_uses[id as usize] + 1);
        let (mut before, mut after) = (zeros.clone(), zeros);
        for &id in needed {
            let mut most = 0;
            each_linear(id, &mut |argument| most = most.max(before[argument]));
            before[id as usize] = most + u32::from(uses[id as usize] > 1);
        }
        for &id in needed.iter().rev() {
            let length = after[id as usize] + u32::from(uses[id as usize] > 1);
            each_linear(id, &mut |argument| after[argument] = after[argument].max(length));
        }
        let lengths = before.iter().zip(after).map(|(before, after)| before + after).collect();
        Self { linear_uses, uses, lengths }
    }
}

impl Forms {
    /// Those of the `wanted` nodes. `None` if they would be too long.
    pub fn new(weights: &mut Weights, wanted: &[Id]) -> Built<Option<Self>> {
        let count = weights.kinds.len();
        let is_reached = reached(&weights.graph, wanted, |id| weights.kind(id) == Kind::Linear);
        let is_needed = |&id: &Id| is_reached[id as usize] && weights.kind(id) == Kind::Linear;
        let needed: Vec<Id> = (0..count as Id).filter(is_needed).collect();
        let links = Links::new(weights, &needed, wanted);
        let most = MOST_TERMS.0 * weights.graph.size() + MOST_TERMS.1;
        let mut forms = Self { of_nodes: vec![Form::new(); count], substituted: Vec::new() };
        // For each node, an input that reaches all other linear nodes through it alone.
        let mut innovations: Vec<Option<Id>> = vec![None; count];
        let (mut terms, mut room) = (0, 0);
        for id in needed {
            let at = id as usize;
            let Some((offset, parts)) = weights.as_sum(id) else {
                debug_assert!(matches!(weights.graph.node(id), Node::Input(_)));
                forms.of_nodes[at] = vec![(id, Weight::constant(1.0))];
                innovations[at] = (links.linear_uses[at] == 1).then_some(id);
                continue;
            };
            forms.of_nodes[at] = forms.combine(weights, offset, &parts);
            let innovation = parts.iter().filter_map(|part| innovations[part.0 as usize]).max();
            match innovation {
                _ if links.uses[at] == 1 => innovations[at] = innovation,
                Some(input) if links.lengths[at] >= LONG_RECURSION => {
                    forms.substitute(weights, id, input)
                }
                _ => {}
            }
            terms += forms.of_nodes[at].len();
            carry_on(forms.of_nodes[at].len())?;
            if terms > most {
                return Ok(None);
            }
            if terms > room {
                room = make_room(terms)?;
            }
        }
        Ok(Some(forms))
    }

    fn combine(&self, weights: &mut Weights, offset: f64, parts: &[(Id, Weight)]) -> Form {
        let mut form = vec![(OFFSET, Weight::constant(offset))];
        for &(id, share) in parts {
            if weights.kind(id) == Kind::Given {
                form.push((OFFSET, weights.product(share, weights.of(id))));
            }
            let terms = self.of_nodes[id as usize].iter();
            form.extend(terms.map(|&(input, weight)| (input, weights.product(share, weight))));
        }
        form.sort_by_key(|&(input, weight)| (input, weight.node));
        form.dedup_by(|later, kept| {
            let is_same = (later.0, later.1.node) == (kept.0, kept.1.node);
            kept.1.scale += if is_same { later.1.scale } else { 0.0 };
            is_same
        });
        form.retain(|term| term.1.scale != 0.0);
        form
    }

    /// Lets the `state` stand for the `input`, unless that has cancelled out of it.
    fn substitute(&mut self, weights: &mut Weights, state: Id, input: Id) {
        let form = &self.of_nodes[state as usize];
        let Some(&(_, pivot)) = form.iter().find(|term| term.0 == input) else { return };
        let inverse = weights.reciprocal(pivot);
        let negated = Weight { scale: -inverse.scale, ..inverse };
        let others = form.iter().filter(|term| term.0 != input);
        let others = others.map(|&(other, weight)| (other, weights.product(negated, weight)));
        self.of_nodes[input as usize] = [(input, inverse)].into_iter().chain(others).collect();
        self.of_nodes[state as usize] = vec![(input, Weight { node: ONE, scale: 1.0 })];
        self.substituted.push(input);
    }
}
