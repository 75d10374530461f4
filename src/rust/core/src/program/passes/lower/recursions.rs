//! Finds the linear recursions among nodes that would otherwise run one by one.

use crate::program::graph::op::Op;
use crate::program::graph::{Graph, Id, Node, Summand};
use rustc_hash::FxHashMap;

/// Fewer steps run faster one by one.
pub const SHORTEST: usize = 16;

/// A link with more terms would make every other link of its recursion as long.
const MOST_TERMS: usize = 8;

/// A node that is an offset, plus some terms, plus a multiple of the node before.
#[derive(Default)]
pub struct Link {
    pub id: Id,
    pub offset: f64,
    pub terms: Vec<Summand>,
    /// That multiple is this weight times any factor.
    pub weight: f64,
    pub factor: Option<Id>,
    /// The product with the factor, which nothing else uses.
    pub product: Option<Id>,
}

/// The long recursions among the `waiting` nodes that need nothing but nodes which are there.
pub fn find(
    graph: &Graph,
    waiting: &[Id],
    uses: &[u16],
    is_there: impl Fn(Id) -> bool,
) -> Vec<Vec<Link>> {
    let mut chains: Vec<Vec<Link>> = Vec::new();
    let mut ends: FxHashMap<Id, usize> = FxHashMap::default();
    for &id in waiting {
        let Some((before, link)) = link(graph, id, uses, &is_there) else { continue };
        let chain = match before {
            Some(before) => ends.remove(&before),
            None => {
                chains.push(Vec::new());
                Some(chains.len() - 1)
            }
        };
        if let Some(chain) = chain {
            chains[chain].push(link);
            ends.insert(id, chain);
        }
    }
    chains.retain(|chain| chain.len() >= SHORTEST);
    chains
}

/// A node as a link, with the one node that it waits for, if any.
fn link(
    graph: &Graph,
    id: Id,
    uses: &[u16],
    is_there: impl Fn(Id) -> bool,
) -> Option<(Option<Id>, Link)> {
    let Node::Sum(index) = graph.node(id) else { return None };
    let (offset, all) = graph.sum(index);
    let mut missing = all.iter().filter(|term| !is_there(term.0));
    let (first, second) = (missing.next(), missing.next());
    if second.is_some() || all.len() > MOST_TERMS {
        return None;
    }
    let terms = all.iter().copied().filter(|term| is_there(term.0)).collect();
    let link = Link { id, offset, terms, ..Link::default() };
    let Some(&(awaited, weight)) = first else { return Some((None, link)) };
    let product = graph.arguments_of(awaited, Op::Mul).filter(|_| uses[awaited as usize] == 1);
    let Some([x, y, _]) = product else { return Some((Some(awaited), Link { weight, ..link })) };
    let (factor, before) = if is_there(x) { (x, y) } else { (y, x) };
    let link = Link { weight, factor: Some(factor), product: Some(awaited), ..link };
    is_there(factor).then_some((Some(before), link))
}
