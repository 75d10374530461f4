//! Spells out the routines that are linear in some arguments, so that effects can be seen through
//! them. A solve becomes a product with the inverse. Guards that rule points out are left out.

use super::kinds::{action, reached, Action};
use crate::coordinates::blocks::helmert_weight;
use crate::program::graph::op::Op;
use crate::program::graph::routine::{Algebra, Demand, Routine, Running, Triangle};
use crate::program::graph::{Call, Graph, Id, Node};
use crate::program::passes::builder::Builder;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A routine is spelled out if that takes at most so many products for each of its arguments and
/// outputs. That admits vectors and narrow matrices.
const GROWTH: usize = 8;

/// The other arm of a choice, if one is infinite or NaN, as that of `if (bad) return(-Inf)` is.
fn guarded(graph: &Graph, id: Id) -> Option<Id> {
    let [_, first, second] = graph.arguments_of(id, Op::Select)?;
    let rules_out = |arm: Id| graph.constant(arm).is_some_and(|value| !value.is_finite());
    (rules_out(first).then_some(second)).or(rules_out(second).then_some(first))
}

/// The guards whose arm reaches the density as it is. Under an `exp()`, minus infinity is just zero.
fn outer_guards(graph: &Graph) -> FxHashMap<Id, Id> {
    let passes = |id: Id| {
        matches!(action(graph, id), Action::Adds | Action::Multiplies(..))
            || guarded(graph, id).is_some()
    };
    let is_outer = reached(graph, &graph.outputs[..1], passes);
    let outer = (0..).zip(is_outer).filter(|&(_, is_outer)| is_outer);
    outer.filter_map(|(id, _)| Some((id, guarded(graph, id)?))).collect()
}

pub struct Speller {
    /// The arm that stands for each guard.
    arms: FxHashMap<Id, Id>,
    /// The new nodes of the outputs of each call that is spelled out.
    outputs: FxHashMap<Id, Vec<Id>>,
    /// Those of each matrix's inverse.
    inverses: FxHashMap<(Vec<Id>, Option<Triangle>), Vec<Id>>,
}

impl Speller {
    /// `None` if it would change nothing.
    pub fn new(graph: &Graph) -> Option<Self> {
        let arms = outer_guards(graph);
        let has_algebra = graph.calls().iter().any(|call| call.routine.algebra().is_some());
        let (outputs, inverses) = Default::default();
        (has_algebra || !arms.is_empty()).then_some(Self { arms, outputs, inverses })
    }

    pub fn translate(&mut self, builder: &mut Builder, id: Id) -> Option<Id> {
        let Call { routine, arguments } = match builder.old.node(id) {
            Node::Output(call) => return Some(self.outputs.get(&call)?[(id - call - 1) as usize]),
            Node::Call(index) => builder.old.call(index),
            _ => return self.arms.get(&id).map(|&arm| builder.new_id(arm)),
        };
        let x: Vec<Id> = arguments.iter().map(|&old| builder.new_id(old)).collect();
        let most = GROWTH * (routine.arguments() + routine.outputs());
        let outputs = match routine.algebra() {
            _ if x.iter().all(|&id| builder.graph.constant(id).is_some()) => {
                call(builder, routine, x)
            }
            Some(Algebra::SumToZero) => sum_to_zero(builder, &x),
            Some(Algebra::Product { rows, inner, columns }) if rows * inner * columns <= most => {
                let (a, b) = x.split_at(rows * inner);
                product(builder, a, b, rows)
            }
            Some(Algebra::Solve { side, columns, triangle, inverse })
                if side * side * columns <= most =>
            {
                let (a, b) = x.split_at(side * side);
                let key = (a.to_vec(), triangle);
                let all = self
                    .inverses
                    .entry(key)
                    .or_insert_with(|| invert(builder, a, side, triangle, &inverse));
                let (inverse, more) = all.split_at(side * side);
                [&product(builder, inverse, b, side), more].concat()
            }
            _ => return None,
        };
        self.outputs.insert(id, outputs);
        Some(Id::MAX)
    }
}

/// A routine's outputs. They are constants if its arguments are, and it is only algebra.
fn call(builder: &mut Builder, routine: &Arc<dyn Routine>, arguments: Vec<Id>) -> Vec<Id> {
    let known: Option<Vec<f64>> = arguments.iter().map(|&id| builder.graph.constant(id)).collect();
    let Some(x) = known.filter(|_| routine.algebra().is_some()) else {
        let id = builder.call(Call { routine: routine.clone(), arguments });
        return (id + 1..).take(routine.outputs()).collect();
    };
    let mut out = vec![0.0; routine.outputs()];
    Running::new(routine, 1).forward(&x, &mut out, Demand::ALL);
    out.into_iter().map(|value| builder.constant(value)).collect()
}

fn invert(
    builder: &mut Builder,
    a: &[Id],
    side: usize,
    triangle: Option<Triangle>,
    solve: &Arc<dyn Routine>,
) -> Vec<Id> {
    let [zero, one] = [0.0, 1.0].map(|value| builder.constant(value));
    let identity = (0..side * side).map(|place| if place % (side + 1) == 0 { one } else { zero });
    let mut inverse = call(builder, solve, a.iter().copied().chain(identity).collect());
    for (place, entry) in inverse.iter_mut().enumerate().take(side * side) {
        let (row, column) = (place % side, place / side);
        if triangle == Some(if row < column { Triangle::Lower } else { Triangle::Upper })
            && row != column
        {
            *entry = zero;
        }
    }
    inverse
}

/// Each element comes from two running sums, so that those can stand in for the free numbers. The
/// constant does not matter here.
fn sum_to_zero(builder: &mut Builder, free: &[Id]) -> Vec<Id> {
    let zero = builder.constant(0.0);
    let (mut outputs, mut later) = (vec![zero; free.len() + 2], zero);
    for (k, &u) in free.iter().enumerate().rev() {
        let sum = builder.sum(0.0, vec![(later, 1.0), (u, helmert_weight(k))]);
        outputs[k + 1] = builder.sum(0.0, vec![(later, (k + 2) as f64), (sum, -((k + 1) as f64))]);
        later = sum;
    }
    outputs[0] = later;
    outputs
}

/// The matrices are stored by columns.
fn product(builder: &mut Builder, a: &[Id], b: &[Id], rows: usize) -> Vec<Id> {
    let mut outputs = Vec::new();
    for column in b.chunks_exact(a.len() / rows) {
        for row in 0..rows {
            let mut terms = Vec::new();
            for (&x, &y) in a[row..].iter().step_by(rows).zip(column) {
                match [x, y].map(|id| builder.graph.constant(id)) {
                    [Some(0.0), _] | [_, Some(0.0)] => {}
                    [Some(weight), _] => terms.push((y, weight)),
                    [_, Some(weight)] => terms.push((x, weight)),
                    _ => terms.push((builder.map(Op::Mul, &[x, y]), 1.0)),
                }
            }
            outputs.push(builder.sum(0.0, terms));
        }
    }
    outputs
}
