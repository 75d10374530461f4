//! Finds, in the rates of differential equations, the quantities that tell where they switch.
//!
//! A trigger is such a quantity with a division of its values into cells. The rates are smooth while
//! every trigger stays in its cell.

use crate::program::graph::facts::Facts;
use crate::program::graph::op::Op;
use crate::program::graph::{Graph, Id, Node};
use crate::program::machine::steps::Code;
use crate::program::passes::builder::rebuild;
use crate::program::passes::choice::Passes;
use crate::program::passes::optimise;
use crate::program::passes::room::Built;
use std::f64::consts::LOG10_E;
use std::sync::Arc;

/// A narrow, smooth pulse is an exponential or a power that is not negligible for a short while.
/// Steps that stop where it passes these levels cannot miss it.
const EXPONENT_LEVELS: [f64; 2] = [-12.0, -3.0];
const POWER_LEVELS: [f64; 2] = [1e-6, 1e-2];

#[derive(Clone)]
pub enum Cells {
    /// Below zero, zero itself, and above.
    Signs,
    /// Between whole numbers, after this is added.
    Whole(f64),
    /// Between ascending knots.
    Knots(Arc<[f64]>),
}

impl Cells {
    /// It never falls as the value rises. NaN has a cell of its own.
    pub fn of(&self, value: f64) -> f64 {
        match self {
            _ if value.is_nan() => -0.5,
            Self::Signs => f64::from(value > 0.0) - f64::from(value < 0.0),
            Self::Whole(shift) => (value + shift).floor(),
            Self::Knots(knots) => knots.partition_point(|&knot| knot <= value) as f64,
        }
    }

    /// Where a value leaves its cell.
    pub fn edge(&self, value: f64, rises: bool) -> f64 {
        let next = self.of(value) + f64::from(rises);
        match self {
            Self::Signs => 0.0,
            Self::Whole(shift) => next - shift,
            Self::Knots(knots) => knots[(next as usize).clamp(1, knots.len()) - 1],
        }
    }
}

#[derive(Clone)]
pub struct Trigger {
    pub cells: Cells,
    /// Whether the rates may jump there, at a time that the parameters or the state can move.
    pub has_slope: bool,
}

/// The graph's outputs are the triggers' values. Its inputs are those of the rates.
pub struct Triggers {
    pub each: Vec<Trigger>,
    pub graph: Graph,
    /// The same as a program, for the slopes.
    pub code: Code,
    /// The inputs that it reads.
    pub inputs: Vec<usize>,
}

const TIME: u8 = 1;
const STATE: u8 = 2;
const PARAMETER: u8 = 4;

/// The triggers on time alone, and those on the state. The rates' inputs are the time, the state and
/// the parameters.
pub fn find(rates: &Graph, inputs: &[Facts], passes: Passes) -> Built<[Triggers; 2]> {
    // A density's plain formula shows where it switches, and its careful one is slow to bound.
    let mut graph = rebuild(rates, inputs, passes, |builder, id| {
        builder.old.arguments_of(id, Op::Doubt).map(|_| builder.constant(0.0))
    })?
    .0;
    let (size, uses) = (rates.outputs.len(), graph.uses());
    let mut sources = vec![PARAMETER; inputs.len()];
    sources[0] = TIME;
    sources[1..=size].fill(STATE);
    let mut found = [Vec::new(), Vec::new()];
    for (id, &count) in uses.iter().enumerate().skip(inputs.len()) {
        let mut all = 0;
        graph.each_argument(id as Id, |argument| all |= sources[argument as usize]);
        sources.push(all);
        if count > 0 && all & (TIME | STATE) != 0 {
            let is_on_state = all & STATE != 0;
            let jump = jump(&mut graph, id as Id);
            let has_slope = jump.is_some() && all != TIME;
            let trigger = jump.or_else(|| kink(&mut graph, id as Id));
            let trigger = trigger.or_else(|| pulse(&graph, id as Id).filter(|_| !is_on_state));
            found[usize::from(is_on_state)]
                .extend(trigger.map(|(value, cells)| (value, Trigger { cells, has_slope })));
        }
    }
    let [timed, moving] = found.map(|found| {
        let each;
        (graph.outputs, each) = found.into_iter().unzip();
        let graph = rebuild(&graph, inputs, passes, |_, _| None)?.0;
        let uses = graph.uses();
        let code = optimise(&graph, inputs, passes)?;
        Ok(Triggers {
            each,
            graph,
            code,
            inputs: (0..inputs.len()).filter(|&i| uses[i] > 0).collect(),
        })
    });
    Ok([timed?, moving?])
}

fn jump(graph: &mut Graph, id: Id) -> Option<(Id, Cells)> {
    Some(match graph.node(id) {
        Node::Map(Op::Less | Op::AtMost, [x, y, _]) => {
            (graph.push_map(Op::Sub, &[x, y]), Cells::Signs)
        }
        Node::Map(Op::Sign, [x, ..]) => (x, Cells::Signs),
        Node::Map(Op::Floor, [x, ..]) => (x, Cells::Whole(0.0)),
        Node::Map(Op::Modulo | Op::Quotient, [x, y, _]) => {
            (graph.push_map(Op::Div, &[x, y]), Cells::Whole(0.0))
        }
        Node::Map(Op::Round, [x, digits, _]) => (shifted(graph, x, digits), Cells::Whole(0.5)),
        Node::Map(Op::Signif, [x, digits, _]) => {
            let size = graph.push_map(Op::Abs, &[x]);
            let log = graph.push_map(Op::Log, &[size]);
            let decades = graph.push_sum(1.0, &[(log, LOG10_E)]);
            let before_point = graph.push_map(Op::Floor, &[decades]);
            let decimals = graph.push_map(Op::Sub, &[digits, before_point]);
            (shifted(graph, x, decimals), Cells::Whole(0.5))
        }
        Node::Call(index) => {
            let call = graph.call(index);
            (call.arguments[0], Cells::Knots(call.routine.knots()?))
        }
        _ => return None,
    })
}

/// x times ten to the power of `digits`.
fn shifted(graph: &mut Graph, x: Id, digits: Id) -> Id {
    let ten = graph.push(Node::Constant(10.0));
    let scale = graph.push_map(Op::Pow, &[ten, digits]);
    graph.push_map(Op::Mul, &[x, scale])
}

fn kink(graph: &mut Graph, id: Id) -> Option<(Id, Cells)> {
    match graph.node(id) {
        Node::Map(Op::Max | Op::Min, [x, y, _]) => {
            Some((graph.push_map(Op::Sub, &[x, y]), Cells::Signs))
        }
        Node::Map(Op::Abs, [x, ..]) => Some((x, Cells::Signs)),
        _ => None,
    }
}

/// The middle of a bell or of a smooth step, or the levels of a pulse.
fn pulse(graph: &Graph, id: Id) -> Option<(Id, Cells)> {
    use Op::*;
    let Node::Map(op, [x, y, _]) = graph.node(id) else { return None };
    match op {
        Square | Log1pSquare | Cosh | Tanh | Atan | Logistic | Phi | LogPhi | Softplus => {
            Some((x, Cells::Signs))
        }
        Exp => Some((x, Cells::Knots(EXPONENT_LEVELS.into()))),
        Pow if graph.constant(y).is_none_or(|power| power > 4.0) => {
            Some((id, Cells::Knots(POWER_LEVELS.into())))
        }
        _ => None,
    }
}
