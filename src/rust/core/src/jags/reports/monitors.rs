//! The columns of a fit, under JAGS's names and in its order.

use crate::jags::expressions::Expr;
use crate::jags::fault::{flaw, Read};
use crate::jags::model::Model;
use crate::jags::roles::Role;
use crate::jags::syntax::parse_monitor;
use crate::jags::syntax::tree::Term;
use crate::jags::variable::{size_text, Corners, Variable};
use crate::program::Op;
use std::collections::BTreeSet;

#[derive(Default)]
pub struct Columns {
    pub names: Vec<String>,
    pub exprs: Vec<Expr>,
}

impl Columns {
    pub fn push(&mut self, name: String, expr: Expr) {
        self.names.push(name);
        self.exprs.push(expr);
    }

    /// From each element's variable, by name and by number, and its place. Holes are left out.
    fn of_elements(variables: &[Variable], elements: &BTreeSet<(&str, usize, usize)>) -> Self {
        let mut columns = Self::default();
        for &(_, number, place) in elements {
            let variable = &variables[number];
            variable.values[place].inspect(|&expr| columns.push(variable.label_at(place), expr));
        }
        columns
    }
}

/// The unknown nodes whose parents are all known.
pub fn default_monitors(model: &Model) -> Columns {
    let (network, mut elements) = (&model.network, BTreeSet::new());
    for (number, statement) in network.statements.iter().enumerate() {
        let is_unknown =
            !network.is_observed(number) && model.roles.each[number] != Role::Replicate;
        if is_unknown && statement.law.has_known_parents(&network.store) {
            let name = network.variables[statement.variable].name.as_str();
            elements.extend(
                network.places(number).into_iter().map(|it| (name, statement.variable, it)),
            );
        }
    }
    Columns::of_elements(&network.variables, &elements)
}

/// Those of the continuous nodes that are sampled.
pub fn continuous_elements(model: &Model) -> Columns {
    let mut columns = Columns::default();
    model.parameters.elements.iter().for_each(|it| columns.push(it.name.clone(), it.expr));
    columns
}

/// The columns of these monitors, and the places of those that name nothing.
pub fn monitored(model: &mut Model, monitors: &[&str]) -> Read<(Columns, Vec<usize>)> {
    let (mut elements, mut unknown, mut has_deviance) = (BTreeSet::new(), Vec::new(), false);
    let variables = &model.network.variables;
    for (k, monitor) in monitors.iter().enumerate() {
        let Ok((script, subset)) = parse_monitor(monitor.as_bytes()) else {
            unknown.push(k);
            continue;
        };
        let name = &script.names[subset.name];
        match variables.iter().position(|it| it.name == *name && !it.values.is_empty()) {
            Some(number) => {
                let (variable, name) = (&variables[number], variables[number].name.as_str());
                let places = variable.places(corners(variable, &subset.indices)?);
                elements.extend(places.into_iter().map(|place| (name, number, place)));
            }
            None if name == "deviance" => has_deviance = true,
            None => unknown.push(k),
        }
    }
    let mut columns = Columns::of_elements(variables, &elements);
    if has_deviance {
        let place = columns.names.partition_point(|it| it.split('[').next() < Some("deviance"));
        columns.names.insert(place, "deviance".into());
        columns.exprs.insert(place, deviance(model));
    }
    Ok((columns, unknown))
}

/// As in JAGS, it is given the states, and censored values add nothing.
fn deviance(model: &mut Model) -> Expr {
    let observed =
        model.factors.iter().filter(|it| model.roles.each[it.statement] == Role::Observed);
    let own = observed.filter(|it| !model.network.statements[it.statement].law.is_constraint());
    let logs: Vec<Expr> = own.map(|factor| factor.log).collect();
    let total = model.network.store.sum(&logs);
    model.network.store.map_with(Op::Mul, total, -2.0)
}

fn corners(variable: &Variable, indices: &[Option<Term>]) -> Read<Corners> {
    let (name, extents) = (&variable.name, &variable.extents);
    let misfit = || {
        flaw(format!(
        "`monitor` asks for a part of `{name}` that it does not have, since its size is {}. Give \
         each index as a number, as a range such as `2:3`, or empty.",
        size_text(extents)
    ))
    };
    if !indices.is_empty() && indices.len() != extents.len() {
        return Err(misfit());
    }
    let mut corners = [0; 2];
    for (k, &extent) in extents.iter().enumerate().rev() {
        let ends = match indices.get(k) {
            None | Some(None) => [1.0, extent as f64],
            Some(Some(Term::Number(index))) => [*index; 2],
            Some(Some(Term::Range(ends))) => match **ends {
                [Term::Number(first), Term::Number(last)] if first <= last => [first, last],
                _ => return Err(misfit()),
            },
            _ => return Err(misfit()),
        };
        if ends.iter().any(|end| end.fract() != 0.0 || !(1.0..=extent as f64).contains(end)) {
            return Err(misfit());
        }
        corners = [0, 1].map(|side| corners[side] * extent as u32 + ends[side] as u32 - 1);
    }
    Ok(corners)
}
