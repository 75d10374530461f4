//! The language's operators, and its functions other than those of distributions.

use super::matrices::{inner_product, of_square, product, transposed};
use super::value::{each_element, Value};
use crate::jags::expressions::{Expr, Expressions};
use crate::jags::fault::{refuse, Read};
use crate::jags::syntax::tree::Operator;
use crate::program::Op::{self, *};

/// What other dialects have, with what to write.
const FOREIGN: [(&str, &str); 9] = [
    ("cut", "It blocks feedback, so the model has no joint density. Fit the two parts in turn."),
    ("ranked", "Give `sort(v)` a name, and index that."),
    ("cumsum", "Write `sum(x[1:i])` in a loop."),
    ("var", "Write `sd(x)^2`."),
    ("cumulative", "Use a distribution function, such as `pnorm(x, mu, tau)`."),
    ("density", "Use a density, such as `dnorm(x, mu, tau)`."),
    ("deviance", "Monitor `deviance`, or use `logdensity.norm(x, mu, tau)` and its kin."),
    ("chol", "Give `dmnorm()` the whole matrix."),
    ("solve", "Write `inverse(A) %*% b`."),
];

pub fn advice_on(name: &str) -> Option<&'static str> {
    FOREIGN.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}

pub fn operate(store: &mut Expressions, operator: Operator, x: &Value, y: &Value) -> Read<Value> {
    let (op, arguments) = match operator {
        Operator::Product => return product(store, x, y),
        Operator::Or => (Or, [x, y]),
        Operator::And => (And, [x, y]),
        Operator::Less => (Less, [x, y]),
        Operator::AtMost => (AtMost, [x, y]),
        Operator::Greater => (Less, [y, x]),
        Operator::AtLeast => (AtMost, [y, x]),
        Operator::Equal | Operator::Unequal => (Equal, [x, y]),
        Operator::Plus => (Add, [x, y]),
        Operator::Minus => (Sub, [x, y]),
        Operator::Times => (Mul, [x, y]),
        Operator::Over => (Div, [x, y]),
        Operator::Power => (Pow, [x, y]),
    };
    each_element(store, arguments, |store, pair| {
        let result = store.map(op, &pair);
        if operator == Operator::Unequal {
            store.map(Not, &[result])
        } else {
            result
        }
    })
}

/// One operation in a function of one number.
#[derive(Clone, Copy)]
enum Action {
    Of(Op),
    /// With this number as the second argument.
    With(Op, f64),
    /// With this number as the first.
    From(f64, Op),
}

/// The later names of a function are NIMBLE's or R's.
fn actions_of(name: &str) -> Option<&'static [Action]> {
    use Action::*;
    Some(match name {
        "abs" => &[Of(Abs)],
        "exp" => &[Of(Exp)],
        "log" => &[Of(Log)],
        "log1p" => &[Of(Log1p)],
        "sqrt" => &[Of(Sqrt)],
        "cube" => &[With(Pow, 3.0)],
        "sin" => &[Of(Sin)],
        "cos" => &[Of(Cos)],
        "tan" => &[Of(Tan)],
        "sinh" => &[Of(Sinh)],
        "cosh" => &[Of(Cosh)],
        "tanh" => &[Of(Tanh)],
        "arcsin" | "asin" => &[Of(Asin)],
        "arccos" | "acos" => &[Of(Acos)],
        "arctan" | "atan" => &[Of(Atan)],
        "arcsinh" | "asinh" => &[Of(Asinh)],
        "arccosh" | "acosh" => &[Of(Acosh)],
        "arctanh" | "atanh" => &[Of(Atanh)],
        "loggam" | "lgamma" => &[Of(LogGamma)],
        "logfact" | "lfactorial" => &[With(Add, 1.0), Of(LogGamma)],
        "ilogit" | "expit" => &[Of(Logistic)],
        "phi" | "iprobit" => &[Of(Phi)],
        "probit" => &[Of(Probit)],
        "cloglog" => &[Of(Neg), Of(Log1p), Of(Neg), Of(Log)],
        "icloglog" => &[Of(Exp), Of(Neg), Of(Exp), From(1.0, Sub)],
        "step" => &[From(0.0, AtMost)],
        "round" => &[With(Add, 0.5), Of(Floor)],
        "floor" => &[Of(Floor)],
        "ceiling" => &[Of(Neg), Of(Floor), Of(Neg)],
        _ => return None,
    })
}

fn acted_on(store: &mut Expressions, actions: &[Action], x: Expr) -> Expr {
    actions.iter().fold(x, |x, &action| match action {
        Action::Of(op) => store.map(op, &[x]),
        Action::With(op, y) => store.map_with(op, x, y),
        Action::From(first, op) => {
            let first = store.constant(first);
            store.map(op, &[first, x])
        }
    })
}

/// The count of arguments of each function that is not in [`actions_of`]. Zero stands for any.
fn arity(name: &str) -> Option<usize> {
    Some(match name {
        "c" | "sum" | "dsum" | "prod" | "max" | "min" => 0,
        "logit" | "trunc" | "mean" | "sd" | "sort" | "order" | "rank" | "length" | "dim" => 1,
        "t" | "inverse" | "logdet" | "mexp" => 1,
        "pow" | "equals" | "inprod" | "rep" | "dinterval" | "dround" => 2,
        "ifelse" | "interp.lin" => 3,
        _ => return actions_of(name).map(|_| 1),
    })
}

/// `None` if no function has this name.
pub fn call(store: &mut Expressions, name: &str, arguments: &[Value]) -> Option<Read<Value>> {
    let (wanted, given) = (arity(name)?, arguments.len());
    if given == 0 || (given != wanted && wanted != 0) {
        let wanted = ["some arguments", "one argument", "two arguments", "three arguments"][wanted];
        return Some(refuse(format!("In JAGS, `{name}()` takes {wanted}. Here it has {given}.")));
    }
    Some(if wanted == 0 { pooled(store, name, arguments) } else { apply(store, name, arguments) })
}

fn pooled(store: &mut Expressions, name: &str, arguments: &[Value]) -> Read<Value> {
    let all: Vec<Expr> = arguments.iter().flat_map(Value::items).copied().collect();
    Ok(Value::Scalar(match name {
        "c" => return Ok(Value::vector(all)),
        "dsum" => {
            let add = |total, part| operate(store, Operator::Plus, &total, part);
            return arguments.iter().try_fold(Value::Scalar(Expr::ZERO), add);
        }
        "sum" => store.sum(&all),
        "prod" => store.reduce(Mul, &all),
        "max" => store.reduce(Max, &all),
        "min" => store.reduce(Min, &all),
        _ => unreachable!("`arity` lists no other"),
    }))
}

fn apply(store: &mut Expressions, name: &str, arguments: &[Value]) -> Read<Value> {
    let (x, y) = (&arguments[0], &arguments[arguments.len().min(2) - 1]);
    if let Some(actions) = actions_of(name) {
        return each_element(store, [x], |store, [x]| acted_on(store, actions, x));
    }
    match name {
        "logit" => each_element(store, [x], |store, [x]| {
            let logs = [x, store.map(Sub, &[Expr::ONE, x])].map(|it| store.map(Log, &[it]));
            store.map(Sub, &logs)
        }),
        "trunc" => each_element(store, [x], |store, [x]| {
            let size = acted_on(store, &[Action::Of(Abs), Action::Of(Floor)], x);
            let sign = store.map(Sign, &[x]);
            store.map(Mul, &[sign, size])
        }),
        "pow" => operate(store, Operator::Power, x, y),
        "equals" => each_element(store, [x, y], |store, [x, y]| {
            let difference = store.map(Sub, &[x, y]);
            acted_on(store, &[Action::Of(Abs), Action::With(Less, 16.0 * f64::EPSILON)], difference)
        }),
        "dround" => each_element(store, [x, y], |store, pair| store.map(Round, &pair)),
        "ifelse" => {
            each_element(store, [x, y, &arguments[2]], |store, all| store.map(Select, &all))
        }
        "mean" => Ok(Value::Scalar(mean(store, x.items()))),
        "sd" => Ok(Value::Scalar(spread(store, x.items()))),
        "inprod" => {
            check_lengths(name, x, y)?;
            let pairs = x.items().iter().zip(y.items()).map(|(&x, &y)| [x, y]);
            Ok(Value::Scalar(inner_product(store, pairs)))
        }
        "dinterval" => {
            let value = x.scalar("The first argument of `dinterval()`")?;
            let passed: Vec<Expr> =
                y.items().iter().map(|&it| store.map(Less, &[it, value])).collect();
            Ok(Value::Scalar(store.sum(&passed)))
        }
        "interp.lin" => {
            check_lengths(name, y, &arguments[2])?;
            let (knots, heights) = (y.items(), arguments[2].items());
            store.make_room(x.items().len().saturating_mul(knots.len()))?;
            each_element(store, [x], |store, [x]| interpolated(store, x, knots, heights))
        }
        "rep" => repeated(store, x, y),
        "sort" | "order" | "rank" => Ok(Value::vector(sorted(store, name, x.items()))),
        "length" => Ok(Value::Scalar(store.constant(x.items().len() as f64))),
        "dim" => Ok(counts(store, x.extents())),
        "t" => transposed(x),
        "inverse" | "logdet" | "mexp" => of_square(store, name, x),
        _ => unreachable!("`arity` lists no other"),
    }
}

pub fn counts(store: &mut Expressions, counts: &[usize]) -> Value {
    match counts {
        [] => Value::Scalar(Expr::ONE),
        _ => Value::vector(counts.iter().map(|&count| store.constant(count as f64)).collect()),
    }
}

fn check_lengths(name: &str, x: &Value, y: &Value) -> Read<()> {
    if x.items().len() == y.items().len() {
        return Ok(());
    }
    refuse(format!("`{name}()` has sizes {} and {}. Make them equal.", x.size(), y.size()))
}

fn mean(store: &mut Expressions, items: &[Expr]) -> Expr {
    let total = store.sum(items);
    store.map_with(Div, total, items.len() as f64)
}

fn spread(store: &mut Expressions, items: &[Expr]) -> Expr {
    let centre = mean(store, items);
    let deviations: Vec<Expr> = items.iter().map(|&it| store.map(Sub, &[it, centre])).collect();
    let squares = inner_product(store, deviations.into_iter().map(|it| [it, it]));
    acted_on(store, &[Action::With(Div, items.len() as f64 - 1.0), Action::Of(Sqrt)], squares)
}

fn interpolated(store: &mut Expressions, x: Expr, knots: &[Expr], heights: &[Expr]) -> Expr {
    let mut terms = vec![heights[0]];
    for (knots, heights) in knots.windows(2).zip(heights.windows(2)) {
        let along = [x, knots[1]].map(|end| store.map(Sub, &[end, knots[0]]));
        let share = store.map(Div, &along);
        let share = acted_on(store, &[Action::With(Max, 0.0), Action::With(Min, 1.0)], share);
        let rise = store.map(Sub, &[heights[1], heights[0]]);
        terms.push(store.map(Mul, &[rise, share]));
    }
    store.sum(&terms)
}

fn repeated(store: &mut Expressions, x: &Value, times: &Value) -> Read<Value> {
    let (items, counts) = (x.items(), store.values(times.items()).unwrap_or_default());
    let are_counts = counts.iter().all(|&count| count >= 0.0 && count.fract() == 0.0);
    let total: f64 = counts.iter().sum();
    if !are_counts || total == 0.0 || ![1, items.len()].contains(&counts.len()) {
        return refuse("`rep()` needs counts from the data: one for all, or one for each element.");
    }
    store.make_room((total as usize).saturating_mul(items.len() / counts.len()))?;
    Ok(Value::vector(match counts[..] {
        [count] => items.repeat(count as usize),
        _ => items.iter().zip(counts).flat_map(|(&it, count)| vec![it; count as usize]).collect(),
    }))
}

fn sorted(store: &mut Expressions, name: &str, items: &[Expr]) -> Vec<Expr> {
    let routine = store.registered("sort", items.len());
    let mut values = store.outputs(routine, items);
    let places = values.split_off(items.len());
    match name {
        "sort" => values,
        "order" => places,
        _ => sorted(store, "order", &places),
    }
}
