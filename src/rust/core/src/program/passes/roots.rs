//! Takes the roots out of a long sum of normal terms whose spreads are written as roots of variances.

use super::builder::Builder;
use crate::program::graph::op::Op::{Div, Log, Sqrt, Square};
use crate::program::graph::{Graph, Id, Node};

const FEWEST_ROOTS: usize = 16;

/// The v of a term ln(sqrt(v)).
fn logged_variance(graph: &Graph, term: Id) -> Option<Id> {
    Some(graph.arguments_of(graph.arguments_of(term, Log)?[0], Sqrt)?[0])
}

/// The x and v of a term (x / sqrt(v))^2.
fn squared_score(graph: &Graph, term: Id) -> Option<(Id, Id)> {
    let [x, root, _] = graph.arguments_of(graph.arguments_of(term, Square)?[0], Div)?;
    Some((x, graph.arguments_of(root, Sqrt)?[0]))
}

/// If not, the pass would gain nothing.
pub fn has_many_roots(graph: &Graph) -> bool {
    let scores = (0..graph.nodes().len() as Id).filter_map(|id| squared_score(graph, id));
    scores.take(FEWEST_ROOTS).count() == FEWEST_ROOTS
}

/// The terms become x^2 / v and ln(v) / 2. The first would hide the NaN of a negative v, so it is
/// rewritten only beside the second, which keeps it. An x beyond 1e154 now overflows, where the
/// density is nothing unless v is near the largest number too.
pub fn take_out_roots(builder: &mut Builder, id: Id) -> Option<Id> {
    let old = builder.old;
    let Node::Sum(index) = old.node(id) else { return None };
    let (offset, terms) = old.sum(index);
    let mut logged = Vec::from_iter(terms.iter().filter_map(|term| logged_variance(old, term.0)));
    if logged.len() < FEWEST_ROOTS {
        return None;
    }
    logged.sort_unstable();
    let mut rewritten = Vec::new();
    for &(term, weight) in terms {
        let score = squared_score(old, term).filter(|score| logged.binary_search(&score.1).is_ok());
        rewritten.push(match (score, logged_variance(old, term)) {
            (Some((x, variance)), _) => {
                let square = builder.map(Square, &[builder.new_id(x)]);
                (builder.map(Div, &[square, builder.new_id(variance)]), weight)
            }
            (_, Some(variance)) => (builder.map(Log, &[builder.new_id(variance)]), 0.5 * weight),
            _ => (builder.new_id(term), weight),
        });
    }
    Some(builder.sum(offset, rewritten))
}
