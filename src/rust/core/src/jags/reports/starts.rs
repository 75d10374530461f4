//! Where chains start: at random near the priors, or at values that are given for the nodes.

use super::priors::Priors;
use super::stage::{Layout, Stage};
use crate::coordinates::blocks::Constraint;
use crate::coordinates::bounds::Bound;
use crate::jags::expressions::{Expr, Expressions, Node};
use crate::jags::fault::{flaw, shown, Fault, Read};
use crate::jags::law::Law;
use crate::jags::library::Library;
use crate::jags::model::Model;
use crate::jags::parameters::Shape;
use crate::jags::states::Factor;
use crate::program::Op::*;

/// Starts lie within this of their centres, in unconstrained coordinates.
const RADIUS: f64 = 2.0;
/// A centre lies within so many of a prior's standard deviations of its mean.
const REACH: f64 = 2.0;
/// A recursion can multiply without end, but starts must still differ.
const MOST_GAIN: f64 = 1e8;

/// The centre and the radius of each parameter's random starts, in unconstrained coordinates.
///
/// A vague prior says nothing of where the posterior is: the mean of a gamma(1, 0.001) overflows
/// as a shape. So a start leaves the usual box only as far as its prior asks. The box is narrower
/// for the coefficient of a large predictor, which would overflow a link.
pub fn start_box(model: &Model, library: &dyn Library) -> Read<[Vec<f64>; 2]> {
    let (store, free) = (&model.network.store, &model.parameters.free);
    let (mut centres, mut radii) = (vec![0.0; free.len()], vec![RADIUS; free.len()]);
    let mut priors = Priors::default();
    for node in &model.parameters.nodes {
        let Law::Library(distribution, _) = &model.network.statements[node.statement].law else {
            continue;
        };
        match (node.shape, store.values(&store.items(distribution.parameters))) {
            // Wide starts would make a large matrix nearly singular.
            (Shape::Block(block), _) if block.kind == Constraint::Covariance => {
                radii[node.free.clone()].fill((block.side as f64).sqrt().recip());
            }
            (Shape::Plain, Some(parameters)) if distribution.form.support.rank() == 0 => {
                priors.add(node.free.start, distribution, parameters);
            }
            _ => {}
        }
    }
    priors.moments(library, 1, |place, moments| {
        let (bound, mean, spread) = (free[place].bound, moments[0], moments[1]);
        let target =
            bound.constrain(0.0).value.max(mean - REACH * spread).min(mean + REACH * spread);
        if bound.contains(target) && spread > 0.0 {
            centres[place] = bound.unconstrain(target);
            radii[place] = RADIUS.min(REACH * spread / bound.constrain(centres[place]).slope.abs());
        }
    })?;
    let gains = gains(store);
    for node in model.parameters.nodes.iter().filter(|node| matches!(node.shape, Shape::Plain)) {
        for (place, own) in node.free.clone().zip(&model.parameters.elements[node.elements.clone()])
        {
            if own.bound == Bound::FREE {
                radii[place] = radii[place].min(RADIUS / gains[own.expr.index()].min(MOST_GAIN));
            }
        }
    }
    Ok([centres, radii])
}

/// For each expression, the largest constant by which it is multiplied on its way into a link.
fn gains(store: &Expressions) -> Vec<f64> {
    let mut gains = vec![0.0f64; store.count()];
    for expr in store.all().rev() {
        let (own, (singles, list)) = (gains[expr.index()], store.parts(expr));
        let gain = match store.node(expr) {
            Node::Map(Exp | Logistic | Phi, _) => 1.0,
            _ if own == 0.0 => continue,
            Node::Map(Mul, [x, y, _]) => {
                own * store.value(x).or(store.value(y)).map_or(1.0, f64::abs)
            }
            Node::Map(Div, [_, y, _]) => own / store.value(y).map_or(1.0, f64::abs),
            Node::Map(Add | Sub | Neg, _) | Node::Sum(_) | Node::Pick(..) => own,
            _ => continue,
        };
        let listed = list.map(|list| store.items(list));
        for argument in singles.iter().chain(listed.iter().flat_map(|items| items.iter())) {
            gains[argument.index()] = gains[argument.index()].max(gain);
        }
    }
    gains
}

/// The sampler's parameters, from a value for each element of the continuous nodes.
pub fn free_values(model: &mut Model, elements: &[f64]) -> Read<Vec<f64>> {
    let (parameters, mut elements) = (&model.parameters, elements.to_vec());
    let mut free = vec![0.0; parameters.free.len()];
    if elements.is_empty() {
        return Ok(free);
    }
    let mut places = vec![0; model.network.statements.len()];
    parameters.nodes.iter().for_each(|node| places[node.statement] = node.elements.start);
    for set in &model.roles.sorted {
        let mut values: Vec<f64> = set.iter().map(|&it| elements[places[it]]).collect();
        values.sort_by(f64::total_cmp);
        set.iter().zip(values).for_each(|(&it, value)| elements[places[it]] = value);
    }
    let relative = parameters.nodes.iter().filter_map(|node| match node.shape {
        Shape::Relative(limits) => Some(limits.map(|limit| limit.unwrap_or(Expr::NOWHERE))),
        _ => None,
    });
    let (limits, mut layout) =
        (relative.flatten().collect::<Vec<_>>(), Layout::new(&parameters.elements));
    let stage =
        Stage::new(&mut model.network.store, &limits, &parameters.own_bindings, &mut layout)?;
    let limits = stage.run(&elements, elements.len())?;
    let mut limits = limits.chunks_exact(2);
    for node in &parameters.nodes {
        let (x, bounds) = (&elements[node.elements.clone()], &parameters.free[node.free.clone()]);
        let (values, wanted) = match node.shape {
            Shape::Plain => {
                (Some(x.to_vec()), between(bounds[0].bound.lower, bounds[0].bound.upper))
            }
            Shape::Relative(own) => {
                let &[least, most] = limits.next().expect("two limits for each") else {
                    unreachable!()
                };
                let value = match own {
                    [Some(_), Some(_)] if least < most => (x[0] - least) / (most - least),
                    [Some(_), Some(_)] => f64::NAN,
                    [Some(_), None] => x[0] - least,
                    [None, _] => most - x[0],
                };
                (Some(vec![value]), between(least, most))
            }
            Shape::Block(block) => (block.invert(x), requirement(block.kind).into()),
        };
        let is_inside =
            |values: &Vec<f64>| values.iter().zip(bounds).all(|(&x, it)| it.bound.contains(x));
        let values = values.filter(is_inside).ok_or_else(|| {
            model.network.blame(node.statement, flaw(format!("It must be {wanted}.")))
        })?;
        free[node.free.clone()].copy_from_slice(&values);
    }
    Ok(free)
}

fn between(least: f64, most: f64) -> String {
    match (least.is_finite(), most.is_finite()) {
        (true, true) => format!("above {} and below {}", shown(least), shown(most)),
        (true, false) => format!("above {}", shown(least)),
        (false, true) => format!("below {}", shown(most)),
        (false, false) => "finite".into(),
    }
}

fn requirement(constraint: Constraint) -> &'static str {
    match constraint {
        Constraint::Simplex => "positive and sum to one",
        Constraint::SumToZero => "finite and sum to zero",
        _ => "symmetric and positive definite",
    }
}

/// Blames the term of the density that is not finite at the most of these points, if any is not.
pub fn worst_term(model: &mut Model, points: &[f64]) -> Read<Option<Fault>> {
    let (terms, mut layout) =
        (model.terms().collect::<Vec<Factor>>(), Layout::new(&model.parameters.free));
    let logs: Vec<Expr> = terms.iter().map(|term| term.log).collect();
    let stage =
        Stage::new(&mut model.network.store, &logs, &model.parameters.bindings, &mut layout)?;
    let outputs = stage.run(points, layout.given())?;
    let values = |k: usize| outputs[k..].iter().step_by(stage.stride).filter(|it| !it.is_finite());
    // Of equals the first is taken, since the others may only inherit its fault.
    let worst = (0..terms.len()).rev().max_by_key(|&k| values(k).count());
    Ok(worst.and_then(|k| {
        let cause = match *values(k).next()? {
            f64::INFINITY => "Its density is infinite.",
            f64::NEG_INFINITY => "It is impossible, given its parents, as under a precision of 0.",
            _ => "A parameter of its distribution is invalid.",
        };
        Some(model.network.blame(terms[k].statement, flaw(cause)))
    }))
}
