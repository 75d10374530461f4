//! Rewrites forms that overflow or lose their digits, such as `log(1 + exp(x))`. None changes
//! where a value is defined.

use super::builder::Builder;
use super::graph::{Id, Node};
use super::op::Op::{self, *};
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

    /// The log of a product is the sum of its factors' logs, if one of them is not negative. A
    /// product can be as deep as a loop is long, so this keeps its own stack.
    fn log(&mut self, builder: &mut Builder, whole: Id) -> Id {
        let mut waiting = vec![whole];
        while let Some(&id) = waiting.last() {
            let log = match builder.graph.node(id) {
                _ if self.logs.contains_key(&id) => self.logs[&id],
                Node::Map(op @ (Mul | Div), [x, y, _])
                    if builder.facts(id).exponential
                        && (builder.facts(x).is_nonnegative()
                            || builder.facts(y).is_nonnegative()) =>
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
