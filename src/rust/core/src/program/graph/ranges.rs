//! Bounds on the values of a graph's nodes, while its inputs lie within bounds.
//!
//! Most operations are taken to rise or fall in each argument, so their bounds are at the corners.
//! That holds for an interpolation only within one of its pieces.

use super::op::Op;
use super::routine::{Demand, Running};
use super::{Graph, Id, Node, Summand};
use std::f64::consts::PI;

/// The lowest and the highest value. Both are NaN if the value is.
pub type Range = [f64; 2];

pub const ANY: Range = [f64::NEG_INFINITY, f64::INFINITY];

/// Where the gamma function turns.
const LOWEST_GAMMA: f64 = 1.461_632_144_968_362_3;

/// One thread's memory for the bounds of one graph.
pub struct Ranges {
    /// For each node. The caller sets those of the inputs.
    pub of: Vec<Range>,
    calls: Vec<Corners>,
}

struct Corners {
    arguments: Vec<f64>,
    outputs: [Vec<f64>; 2],
    running: Running,
}

impl Ranges {
    pub fn new(graph: &Graph) -> Self {
        let corners = graph.calls().iter().map(|call| Corners {
            arguments: vec![0.0; call.arguments.len()],
            outputs: [0, 1].map(|_| vec![0.0; call.routine.outputs()]),
            running: Running::new(&call.routine, 1),
        });
        Self { of: vec![[f64::NAN; 2]; graph.nodes().len()], calls: corners.collect() }
    }

    pub fn update(&mut self, graph: &Graph) {
        for (id, &node) in graph.nodes().iter().enumerate() {
            let of = |id: Id| self.of[id as usize];
            self.of[id] = match node {
                Node::Constant(value) => [value; 2],
                Node::Input(_) | Node::Output(_) => continue,
                Node::Map(op, arguments) => of_map(op, arguments.map(of)),
                Node::Sum(index) => {
                    let (offset, terms) = graph.sum(index);
                    of_sum(offset, terms, of)
                }
                Node::Call(index) => {
                    let call = graph.call(index);
                    let Corners { arguments, outputs, running } = &mut self.calls[index as usize];
                    for (end, out) in outputs.iter_mut().enumerate() {
                        arguments
                            .iter_mut()
                            .zip(&call.arguments)
                            .for_each(|(x, &id)| *x = of(id)[end]);
                        running.forward(arguments, out, Demand::ALL);
                    }
                    let pairs = outputs[0].iter().zip(&outputs[1]);
                    self.of[id + 1..]
                        .iter_mut()
                        .zip(pairs)
                        .for_each(|(r, (&a, &b))| *r = hull([a, b]));
                    continue;
                }
            };
        }
    }
}

pub fn of_sum(offset: f64, terms: &[Summand], of: impl Fn(Id) -> Range) -> Range {
    let end = |high: bool| {
        let term = |&(id, w): &Summand| w * of(id)[usize::from(high == (w > 0.0))];
        offset + terms.iter().map(term).sum::<f64>()
    };
    hull([end(false), end(true)])
}

/// Nothing is known where some of the values are NaN and others not.
pub fn hull(values: impl IntoIterator<Item = f64>) -> Range {
    let (mut range, mut has_nan) = ([f64::NAN; 2], false);
    for value in values {
        (range, has_nan) = ([range[0].min(value), range[1].max(value)], has_nan || value.is_nan());
    }
    if has_nan && !range[0].is_nan() {
        ANY
    } else {
        range
    }
}

pub fn of_map(op: Op, [x, y, z]: [Range; 3]) -> Range {
    use Op::*;
    let value = |at: [f64; 3]| op.of_known(at);
    if [x, y, z].iter().all(|range| range[0] == range[1]) {
        return [value([x[0], y[0], z[0]]); 2];
    }
    let holds_zero = |range: Range| range[0] <= 0.0 && range[1] >= 0.0;
    let corners = (0..1 << op.arity()).map(|k| value([x[k & 1], y[k >> 1 & 1], z[k >> 2]]));
    // How many peaks and troughs of a wave x has passed at each end. A peak is even.
    let turns = |half_period: f64, phase: f64| x.map(|end| (end / half_period - phase).floor());
    let wave = |[first, last]: [f64; 2]| match last - first {
        0.0 => hull(corners.clone()),
        1.0 => hull(corners.clone().chain([1.0 - 2.0 * last.rem_euclid(2.0)])),
        _ => [-1.0, 1.0],
    };
    match op {
        Square | Log1pSquare | Abs | Cosh | Pow if holds_zero(x) => {
            hull(corners.chain(y.map(|power| value([0.0, power, 0.0]))))
        }
        Gamma | LogGamma if x[0] < LOWEST_GAMMA && x[1] > LOWEST_GAMMA && x[0] > 0.0 => {
            hull(corners.chain([value([LOWEST_GAMMA; 3])]))
        }
        Div | Recip if holds_zero(y) => ANY,
        Tan if turns(PI, 0.5)[0] < turns(PI, 0.5)[1] => ANY,
        Sin if x[0] < x[1] => wave(turns(PI, 0.5)),
        Cos if x[0] < x[1] => wave(turns(PI, 0.0)),
        SinPi if x[0] < x[1] => wave(turns(1.0, 0.5)),
        CosPi if x[0] < x[1] => wave(turns(1.0, 0.0)),
        NoncentralGamma | NoncentralStudent => ANY,
        BesselY | LogBesselI if x[0] <= 0.0 => ANY,
        BesselJ if x[0] < 0.0 => [-1.0, 1.0],
        BesselJ | BesselY if x[1] - x[0] > 2.0 => ANY,
        BesselJ | BesselY | LogBesselI if x[0] < x[1] => {
            // They turn at most once here, and are then no steeper than at the ends.
            let [left, right] = x.map(|end| op.slopes::<pulp::Scalar>([end, y[0], 0.0], 0.0)[0]);
            let rise = if left * right > 0.0 { 0.0 } else { (x[1] - x[0]) * (left - right).abs() };
            hull(corners.flat_map(|value| [value - rise, value + rise]))
        }
        Equal if x[0] <= y[1] && y[0] <= x[1] => [0.0, 1.0],
        _ => hull(corners),
    }
}

#[cfg(test)]
mod tests {
    use super::{of_map, Op, Op::*};

    /// Their bounds hold only between jumps or poles. For a careful density, triggers take the
    /// plain formula.
    #[rustfmt::skip]
    const UNBOUNDED: &[Op] = &[
        Modulo, Gamma, LogGamma, Digamma, Trigamma, LogChoose,
        Normal, Lognormal, LogisticDensity, Student, Exponential, GammaDensity, Fisher, Weibull,
        Poisson, NegativeBinomialOfMean,
    ];

    #[test]
    fn bounds_hold_between_the_corners() {
        let holds = |op: Op, x: [f64; 2]| {
            // Arguments past the arity repeat the first.
            let others = if op.arity() == 1 { x } else { [2.0; 2] };
            let [low, high] = of_map(op, [x, others, others]);
            (1..50).all(|k| {
                let at = x[0] + (x[1] - x[0]) * f64::from(k) / 50.0;
                let value = op.of_known([at, 2.0, 2.0]);
                value.is_nan() || (low..=high).contains(&value)
            })
        };
        let spans = [[-0.3, 0.4], [0.9, 1.7], [2.9, 3.3], [-2.6, -1.2], [1.0, 8.0]];
        let fails = |&op: &Op| !spans.iter().all(|&x| holds(op, x));
        assert_eq!(Op::ALL.iter().copied().filter(fails).collect::<Vec<_>>(), UNBOUNDED);
    }
}
