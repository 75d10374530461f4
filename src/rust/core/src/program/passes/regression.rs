//! Finds, among the terms of a sum, the rows of a regression.

use super::builder::Builder;
use super::likelihood::{Likelihood, RowData};
use crate::memory;
use crate::program::graph::op::Op;
use crate::program::graph::{Call, Graph, Id, Node, Summand};
use rustc_hash::FxHashMap;
use std::sync::Arc;

const ROW_OPERATIONS: [Op; 4] = [Op::Square, Op::Softplus, Op::Exp, Op::LogPhi];
const FEWEST_ROWS: usize = 16;
/// A column must be in one row of so many, or a dense design would not pay.
const SPARSEST: usize = 8;

/// The term `weight` times a function of `eta`, where eta = `scale` times a sum.
struct Candidate<'a> {
    term: Id,
    weight: f64,
    eta: Id,
    /// The sum that `eta` negates, if it is no more than that.
    negated: Option<Id>,
    scale: f64,
    offset: f64,
    predictors: &'a [Summand],
}

fn read_row(graph: &Graph, (term, weight): Summand, op: Op) -> Option<Candidate<'_>> {
    let [eta, ..] = graph.arguments_of(term, op)?;
    let Node::Sum(index) = graph.node(eta) else { return None };
    let (offset, predictors) = graph.sum(index);
    let mut row = Candidate { term, weight, eta, negated: None, scale: 1.0, offset, predictors };
    if let &[(inner, scale)] = predictors {
        if let Node::Sum(index) = graph.node(inner) {
            let (more, predictors) = graph.sum(index);
            let negated = (scale == -1.0 && offset == 0.0).then_some(inner);
            row = Candidate { negated, scale, offset: offset + scale * more, predictors, ..row };
        }
    }
    (row.offset.is_finite() && weight != 0.0).then_some(row)
}

/// If not, the pass would only copy the graph.
pub fn may_have_regression(graph: &Graph) -> bool {
    let is_row = |id: Id| ROW_OPERATIONS.iter().any(|&op| read_row(graph, (id, 1.0), op).is_some());
    graph.nodes().iter().any(|&node| {
        let Node::Sum(index) = node else { return false };
        let terms = graph.sum(index).1;
        terms.len() >= FEWEST_ROWS && terms.iter().any(|term| is_row(term.0))
    })
}

pub fn find_regressions(builder: &mut Builder, id: Id) -> Option<Id> {
    let old = builder.old;
    let Node::Sum(index) = old.node(id) else { return None };
    let (offset, terms) = old.sum(index);
    if terms.len() < FEWEST_ROWS {
        return None;
    }
    let mut weights: FxHashMap<Id, f64> = FxHashMap::default();
    terms.iter().for_each(|&(id, weight)| *weights.entry(id).or_default() += weight);
    let mut found = Vec::new();
    for op in ROW_OPERATIONS {
        let alone = terms.iter().filter(|term| builder.uses[term.0 as usize] == 1);
        let mut rows: Vec<Candidate> = alone.filter_map(|&term| read_row(old, term, op)).collect();
        let columns = choose_columns(builder, &mut rows);
        // The dense design, its reduction and the kernel's copy. Without room the rows stay sums.
        let bytes = 4 * size_of::<f64>() * rows.len() * (columns.len() + 4);
        if rows.len() >= FEWEST_ROWS && memory::has_room(bytes) {
            let routine = Arc::new(tabulate(op, &rows, &columns, &mut weights));
            let arguments = columns.iter().map(|&old| builder.new_id(old)).collect();
            found.push((builder.call(Call { routine, arguments }) + 1, 1.0));
        }
    }
    if found.is_empty() {
        return None;
    }
    found.extend(
        terms.iter().filter_map(|term| Some((builder.new_id(term.0), weights.remove(&term.0)?))),
    );
    Some(builder.sum(offset, found))
}

/// The columns that many rows share, in order. Rows that have others are dropped.
fn choose_columns(builder: &Builder, rows: &mut Vec<Candidate>) -> Vec<Id> {
    let mut counts: FxHashMap<Id, usize> = FxHashMap::default();
    for &(id, _) in rows.iter().flat_map(|row| row.predictors) {
        *counts.entry(id).or_default() += 1;
    }
    let total = rows.len();
    // A zero in the design would spread a NaN to rows that do not have it.
    counts.retain(|&id, &mut count| {
        count == total || (count * SPARSEST >= total && builder.facts(builder.new_id(id)).finite)
    });
    rows.retain(|row| row.predictors.iter().all(|term| counts.contains_key(&term.0)));
    let mut columns: Vec<Id> = counts.into_keys().collect();
    columns.sort_unstable();
    columns
}

/// Takes the rows out of `weights`, with their linear predictors, whose weights give the response.
fn tabulate(
    op: Op,
    rows: &[Candidate],
    columns: &[Id],
    weights: &mut FxHashMap<Id, f64>,
) -> Likelihood {
    let count = rows.len();
    let mut table = RowData { design: vec![0.0; count * columns.len()], ..RowData::default() };
    for (i, row) in rows.iter().enumerate() {
        for &(id, value) in row.predictors {
            table.design[columns.partition_point(|&column| column < id) * count + i] +=
                row.scale * value;
        }
        weights.remove(&row.term);
        let (weight, response) = match op {
            Op::Square => (row.weight, 0.0),
            Op::LogPhi => (row.weight, 1.0),
            _ => {
                let mut take =
                    |id: Option<Id>| id.and_then(|id| weights.remove(&id)).unwrap_or(0.0);
                (-row.weight, (take(row.negated) - take(Some(row.eta))) / row.weight)
            }
        };
        table.weights.push(weight);
        table.response.push(response);
        table.offset.push(row.offset);
    }
    Likelihood::new(op, table)
}
