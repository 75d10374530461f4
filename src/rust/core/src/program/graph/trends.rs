//! Bounds on how fast a graph's nodes change with its first input, while the others stay fixed.
//!
//! Bounds on a value are loose where large terms cancel. Its slope's sign often settles the matter.

use super::op::Op;
use super::ranges::{hull, of_map, of_sum, Range, ANY};
use super::{Graph, Id, Node};

const FLAT: Range = [0.0; 2];

/// Fills `trends` from the `ranges` of all nodes. A node that may jump has no bounds.
pub fn update(graph: &Graph, ranges: &[Range], trends: &mut [Range]) {
    for (id, &node) in graph.nodes().iter().enumerate() {
        let trend = |id: Id| trends[id as usize];
        let [low, high] = ranges[id];
        let found = match node {
            _ if id == 0 => [1.0; 2],
            _ if low == high => FLAT,
            Node::Map(op, arguments) => {
                through(op, arguments.map(|id| ranges[id as usize]), arguments.map(trend))
            }
            Node::Sum(index) => of_sum(0.0, graph.sum(index).1, trend),
            _ => ANY,
        };
        trends[id] = if found[0].is_nan() { ANY } else { found };
    }
}

/// The chain rule.
fn through(op: Op, ranges: [Range; 3], trends: [Range; 3]) -> Range {
    if op == Op::Select {
        let [low, high] = ranges[0];
        return if low == high { trends[if low == 0.0 { 2 } else { 1 }] } else { ANY };
    }
    (0..op.arity()).filter(|&i| trends[i] != FLAT).fold(FLAT, |sum, i| {
        let term = product(partial(op, ranges, i), trends[i]);
        [sum[0] + term[0], sum[1] + term[1]]
    })
}

fn product(x: Range, y: Range) -> Range {
    if x.iter().chain(&y).all(|end| end.is_finite()) {
        hull([x[0] * y[0], x[0] * y[1], x[1] * y[0], x[1] * y[1]])
    } else {
        ANY
    }
}

/// Bounds on an operation's slope in one argument.
fn partial(op: Op, ranges @ [x, y, _]: [Range; 3], argument: usize) -> Range {
    use Op::*;
    let slope = |at| op.slopes::<pulp::Scalar>(at, op.of_known(at))[argument];
    let corners = (0..1 << op.arity().min(2)).map(|k| slope([x[k & 1], y[k >> 1], 0.0]));
    match op {
        Add | Sub | Mul | Neg | Square | Sqrt | Abs | Max | Min | Exp | Expm1 | Softplus
        | LogPhi => hull(corners),
        Log if x[0] > 0.0 => hull(corners),
        Log1p if x[0] > -1.0 => hull(corners),
        XLogY if y[0] > 0.0 => hull(corners),
        Div | Recip if y[0] > 0.0 || y[1] < 0.0 => hull(corners),
        Pow if x[0] > 0.0 && ranges[1 - argument][0] == ranges[1 - argument][1] => hull(corners),
        // These are steepest at zero.
        Logistic | Tanh | Atan | Phi => hull(corners.chain([slope([x[0].max(x[1].min(0.0)); 3])])),
        Sin => of_map(Cos, ranges),
        Cos => product([-1.0; 2], of_map(Sin, ranges)),
        _ => ANY,
    }
}

#[cfg(test)]
mod tests {
    use super::{partial, Op, ANY};
    use pulp::Scalar;

    #[test]
    fn bounds_hold_between_the_corners() {
        let ranges = [[-0.3, 0.4], [0.9, 1.7], [2.5, 2.5], [-2.6, -1.2], [0.1, 8.0]];
        for (&op, x) in Op::ALL.iter().flat_map(|op| ranges.map(|x| (op, x))) {
            for y in if op.arity() == 1 { [x; 5] } else { ranges } {
                for (i, k) in (0..op.arity()).flat_map(|i| (0..64).map(move |k| (i, k))) {
                    let bounds @ [low, high] = partial(op, [x, y, x], i);
                    if bounds != ANY && !low.is_nan() {
                        let inside = |[a, b]: [f64; 2], k| a + (b - a) * (f64::from(k) + 0.5) / 8.0;
                        let at = [inside(x, k % 8), inside(y, k / 8), 0.0];
                        let slope = op.slopes::<Scalar>(at, op.value::<Scalar>(at))[i];
                        assert!((low..=high).contains(&slope), "{op:?} {x:?} {y:?} {at:?}");
                    }
                }
            }
        }
    }
}
