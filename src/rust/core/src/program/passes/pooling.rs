//! Pools the squared errors of rows that have the same predictor. With m their weighted mean,
//! the sum of w (y - eta)^2 is W (m - eta)^2 plus a constant.

use super::builder::{hash_of, Builder};
use crate::program::graph::op::Op;
use crate::program::graph::{Graph, Id, Node, Summand};

/// Pooling must save so many squares of a sum, and a quarter of them.
const LEAST_SAVING: usize = 16;

/// The term `weight` times the square of `offset` plus a `predictor`.
struct Row<'a> {
    key: (u64, bool),
    /// Its place among the sum's terms.
    place: usize,
    weight: f64,
    offset: f64,
    predictor: &'a [Summand],
}

fn read_row(graph: &Graph, place: usize, (term, weight): Summand) -> Option<Row<'_>> {
    let Node::Sum(index) = graph.node(graph.arguments_of(term, Op::Square)?[0]) else {
        return None;
    };
    let (offset, predictor) = graph.sum(index);
    let key = (hash_of(0.0, predictor), weight > 0.0);
    let is_plain = offset.abs() < 1e100 && (1e-100..1e100).contains(&weight.abs());
    is_plain.then_some(Row { key, place, weight, offset, predictor })
}

fn are_alike(a: &Row, b: &Row) -> bool {
    a.key == b.key && a.predictor == b.predictor
}

/// A sum's rows, with like ones side by side. `None` if to pool them would save little.
fn sorted_rows(graph: &Graph, id: Id) -> Option<Vec<Row<'_>>> {
    let Node::Sum(index) = graph.node(id) else { return None };
    let terms = Some(graph.sum(index).1).filter(|terms| terms.len() > LEAST_SAVING)?;
    let rows = terms.iter().enumerate().filter_map(|(place, &term)| read_row(graph, place, term));
    let mut rows = Vec::from_iter(rows);
    rows.sort_by_key(|row| row.key);
    let saving = rows.len() - rows.chunk_by(are_alike).count();
    (saving >= LEAST_SAVING.max(rows.len() / 4)).then_some(rows)
}

/// If not, the pass would only copy the graph.
pub fn has_pools(graph: &Graph) -> bool {
    (0..graph.nodes().len() as Id).any(|id| sorted_rows(graph, id).is_some())
}

pub fn pool_squares(builder: &mut Builder, id: Id) -> Option<Id> {
    let old = builder.old;
    let (Node::Sum(index), Some(rows)) = (old.node(id), sorted_rows(old, id)) else { return None };
    let (mut offset, terms) = old.sum(index);
    let mut is_pooled = vec![false; terms.len()];
    let mut pools = Vec::from_iter(rows.chunk_by(are_alike));
    // In the order of the data, their predictors are the likeliest to line up.
    pools.sort_by_key(|pool| pool[0].place);
    let mut kept = Vec::new();
    for pool in pools {
        pool.iter().for_each(|row| is_pooled[row.place] = true);
        let (weight, mean, squares) = weighted_moments(pool);
        let predictor = pool[0].predictor.iter().map(|term| (builder.new_id(term.0), term.1));
        let error = builder.sum(mean, predictor.collect());
        kept.push((builder.map(Op::Square, &[error]), weight));
        offset += squares;
    }
    let others = terms.iter().zip(is_pooled).filter(|entry| !entry.1);
    kept.extend(others.map(|(term, _)| (builder.new_id(term.0), term.1)));
    Some(builder.sum(offset, kept))
}

/// The total weight, the offsets' mean, and their weighted squares about it. Measuring from the
/// heaviest row keeps a tiny spread around a huge mean, and beside a far row that has no weight.
fn weighted_moments(pool: &[Row]) -> (f64, f64, f64) {
    let heavier = |a: &&Row, b: &&Row| a.weight.abs().total_cmp(&b.weight.abs());
    let origin = pool.iter().max_by(heavier).expect("a pool has rows").offset;
    let sum = |f: &dyn Fn(f64) -> f64| -> f64 {
        pool.iter().map(|row| row.weight * f(row.offset - origin)).sum()
    };
    let weight = sum(&|_| 1.0);
    let shift = sum(&|x| x) / weight;
    (weight, origin + shift, sum(&|x| (x - shift).powi(2)))
}
