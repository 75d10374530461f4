//! Rewrites forms that overflow or lose their digits, such as `log(1 + exp(x))`. None changes
//! where a value is defined.

use super::builder::Builder;
use crate::program::graph::op::Op::{self, *};
use crate::program::graph::{Id, Node};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Stabiliser {
    /// The log of each product that has been taken apart.
    logs: FxHashMap<Id, Id>,
}

impl Stabiliser {
    pub fn translate(&mut self, builder: &mut Builder, id: Id) -> Option<Id> {
        let Node::Map(op, old) = builder.old.node(id) else { return None };
        let [x, y, _] = old.map(|old| builder.new_id(old));
        let is_one = |id| builder.graph.constant(id) == Some(1.0);
        match op {
            Div => {
                let exponent = one_plus_exp(builder, y)?;
                if builder.graph.arguments_of(x, Exp).is_some_and(|top| top[0] == exponent) {
                    return Some(builder.map(Logistic, &[exponent]));
                }
                let share = of_negated(builder, Logistic, exponent);
                Some(builder.map(Mul, &[x, share]))
            }
            Pow if builder.graph.constant(y) == Some(-1.0) => {
                let exponent = one_plus_exp(builder, x)?;
                Some(of_negated(builder, Logistic, exponent))
            }
            Sub if is_one(x) => complement(builder, y),
            Sub => ratio_of_betas(builder, x, y),
            Log => {
                let mixed =
                    (builder.uses[old[0] as usize] == 1).then(|| log_of_mixture(builder, x));
                Some(mixed.flatten().unwrap_or_else(|| self.log(builder, x)))
            }
            Log1p => match builder.graph.node(x) {
                Node::Map(Exp, [exponent, ..]) => Some(builder.map(Softplus, &[exponent])),
                Node::Map(Neg, [chance, ..]) => {
                    complement(builder, chance).map(|rest| self.log(builder, rest))
                }
                _ => None,
            },
            XLogY
                if builder.facts(y).exponential
                    || [x, y].iter().any(|&id| builder.graph.constant(id).is_some()) =>
            {
                let is_zero = builder.graph.constant(x) == Some(0.0);
                let is_safe = builder.graph.constant(x).is_some() || builder.facts(y).is_positive();
                (is_safe && !is_zero).then(|| {
                    let log = self.log(builder, y);
                    builder.map(Mul, &[x, log])
                })
            }
            _ => None,
        }
    }

    /// The log of a product is the sum of its factors' logs. A product can be as deep as a loop is
    /// long, so this keeps its own stack.
    fn log(&mut self, builder: &mut Builder, whole: Id) -> Id {
        let mut waiting = vec![whole];
        while let Some(&id) = waiting.last() {
            let log = match builder.graph.node(id) {
                _ if self.logs.contains_key(&id) => self.logs[&id],
                Node::Map(op @ (Mul | Div), [x, y, _])
                    if builder.facts(id).exponential && has_logs(builder, x, y) =>
                {
                    let (Some(&x), Some(&y)) = (self.logs.get(&x), self.logs.get(&y)) else {
                        waiting.extend([x, y]);
                        continue;
                    };
                    builder.map(if op == Mul { Add } else { Sub }, &[x, y])
                }
                _ => log_of_factor(builder, id),
            };
            self.logs.insert(id, log);
            waiting.pop();
        }
        self.logs[&whole]
    }
}

/// Whether the factors' logs are defined wherever their product's is. Zero times a negative number
/// has a log, and so has a product of two negative ones.
fn has_logs(builder: &Builder, x: Id, y: Id) -> bool {
    let (x, y) = (builder.facts(x), builder.facts(y));
    x.is_positive() || y.is_positive() || (x.is_nonnegative() && y.is_nonnegative())
}

/// A node less the constants that were last added to it, and their sum. It stops at `wanted`.
fn without_shift(builder: &Builder, mut id: Id, wanted: Option<Id>) -> (Id, f64) {
    let (graph, mut shift) = (&builder.graph, 0.0);
    // A recurrence can add constants without end.
    for _ in 0..4 {
        let step = match graph.node(id) {
            _ if Some(id) == wanted => None,
            Node::Map(Add, [x, y, _]) => graph.constant(x).map(|value| (y, value)),
            Node::Map(Sub, [x, y, _]) => graph.constant(y).map(|value| (x, -value)),
            _ => None,
        };
        let Some((rest, value)) = step else { break };
        (id, shift) = (rest, shift + value);
    }
    (id, shift)
}

/// c + lbeta(a + k, b + m) - lbeta(a, b), as a beta-binomial has it. Near the binomial limit the
/// two are huge and nearly equal, while rising factorials keep the difference.
fn ratio_of_betas(builder: &mut Builder, top: Id, bottom: Id) -> Option<Id> {
    let [a, b, _] = builder.graph.arguments_of(bottom, LogBeta)?;
    let (top, constant) = without_shift(builder, top, None);
    let [first, second, _] = builder.graph.arguments_of(top, LogBeta)?;
    let count = |raised: Id, shape: Id| {
        let (rest, count) = without_shift(builder, raised, Some(shape));
        let is_regular = builder.facts(shape).is_positive() && (0.0..1e9).contains(&count);
        (rest == shape && is_regular).then_some(count)
    };
    let (k, m) = (count(first, a)?, count(second, b)?);
    let total = builder.map(Add, &[a, b]);
    let terms = [(a, k, 1.0), (b, m, 1.0), (total, k + m, -1.0)].map(|(shape, count, weight)| {
        let count = builder.constant(count);
        (builder.map(LogRising, &[shape, count]), weight)
    });
    Some(builder.sum(constant, terms.into()))
}

fn log_of_factor(builder: &mut Builder, id: Id) -> Id {
    match builder.graph.node(id) {
        Node::Map(Exp, [x, ..]) => x,
        Node::Map(Phi, [x, ..]) => builder.map(LogPhi, &[x]),
        Node::Map(Logistic, [x, ..]) => {
            let softplus = of_negated(builder, Softplus, x);
            builder.map(Neg, &[softplus])
        }
        Node::Map(Sub, [one, x, _])
            if builder.graph.constant(one) == Some(1.0)
                && builder.graph.arguments_of(x, Exp).is_some() =>
        {
            let [exponent, ..] = builder.graph.arguments_of(x, Exp).unwrap_or_default();
            builder.map(Log1mExp, &[exponent])
        }
        _ => match one_plus_exp(builder, id) {
            Some(x) => builder.map(Softplus, &[x]),
            None => builder.map(Log, &[id]),
        },
    }
}

/// ln(a exp(x) + b exp(y)), with the larger exponent taken out.
fn log_of_mixture(builder: &mut Builder, id: Id) -> Option<Id> {
    let [first, second, _] = builder.graph.arguments_of(id, Add)?;
    let split = |part: Id| {
        let exponent = |id| builder.graph.arguments_of(id, Exp).map(|x| x[0]);
        exponent(part).map(|x| (None, x)).or_else(|| {
            let [a, b, _] = builder.graph.arguments_of(part, Mul)?;
            exponent(b).map(|x| (Some(a), x)).or(exponent(a).map(|x| (Some(b), x)))
        })
    };
    let parts = [split(first)?, split(second)?];
    let larger = builder.map(Max, &[parts[0].1, parts[1].1]);
    // Both exponents may be minus infinity.
    let floor = builder.constant(f64::MIN);
    let mut top = builder.map(Max, &[larger, floor]);
    if !builder.facts(top).finite {
        let ceiling = builder.constant(f64::MAX);
        top = builder.map(Min, &[top, ceiling]);
    }
    let scaled = parts.map(|(weight, exponent)| {
        let below = builder.map(Sub, &[exponent, top]);
        let share = builder.map(Exp, &[below]);
        weight.map_or(share, |weight| builder.map(Mul, &[weight, share]))
    });
    let sum = builder.map(Add, &scaled);
    let log = builder.map(Log, &[sum]);
    Some(builder.map(Add, &[top, log]))
}

/// The x of 1 + exp(x).
fn one_plus_exp(builder: &Builder, id: Id) -> Option<Id> {
    let [one, power, _] = builder.graph.arguments_of(id, Add)?;
    let [x, ..] = builder.graph.arguments_of(power, Exp)?;
    (builder.graph.constant(one) == Some(1.0)).then_some(x)
}

/// One less a symmetric distribution function.
fn complement(builder: &mut Builder, id: Id) -> Option<Id> {
    match builder.graph.node(id) {
        Node::Map(op @ (Logistic | Phi), [x, ..]) => Some(of_negated(builder, op, x)),
        _ => None,
    }
}

fn of_negated(builder: &mut Builder, op: Op, x: Id) -> Id {
    let negated = builder.map(Neg, &[x]);
    builder.map(op, &[negated])
}
