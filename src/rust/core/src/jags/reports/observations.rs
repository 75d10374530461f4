//! The pointwise likelihoods of the observed nodes, and their replicates.

use super::monitors::Columns;
use crate::jags::expressions::Expr;
use crate::jags::fault::Read;
use crate::jags::law::Law;
use crate::jags::model::Model;
use crate::jags::roles::Role;
use crate::jags::states::Factor;
use crate::program::Op;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// What one column of pointwise likelihoods is of.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Unit {
    Node,
    /// The observed nodes that share states, which are summed out.
    Group,
    /// A node, given a draw of the states. That serves where one group holds most of the data.
    NodeGivenStates,
}

pub struct Likelihoods {
    pub columns: Columns,
    pub unit: Unit,
    /// The observations that only bound a node which is sampled, and so have no column.
    pub omitted: Vec<String>,
    /// The variables of which some elements are summed out, and others are data. A known element
    /// joins no observations, so the units then differ in size.
    pub partly_known: Vec<String>,
    /// Whether they need sums without some data, in which a count can pass its cut-off.
    pub needs_wide_sums: bool,
}

/// Whether a statement is of one of these variables. None stands for all.
fn is_chosen(model: &Model, statement: usize, variables: &[&str]) -> bool {
    let name = &model.network.variables[model.network.statements[statement].variable].name;
    variables.is_empty() || variables.contains(&name.as_str())
}

/// The log density of each of the chosen data, and the labels of those that have none.
fn data_of(model: &Model, variables: &[&str]) -> (FxHashMap<usize, Expr>, Vec<String>) {
    let (network, mut logs, mut omitted) = (&model.network, FxHashMap::default(), Vec::new());
    for &Factor { statement, log } in &model.factors {
        match (model.roles.each[statement], &network.statements[statement].law) {
            (Role::Sampled | Role::Summed, _) | (_, Law::Ascending(_)) => {}
            _ if !is_chosen(model, statement, variables) => {}
            (_, law) if law.is_constraint() && !network.store.has_state(log) => {
                omitted
                    .extend(network.store.value(log).is_none().then(|| network.label(statement)));
            }
            _ => drop(logs.insert(statement, log)),
        }
    }
    (logs, omitted)
}

pub fn log_likelihoods(model: &mut Model, variables: &[&str]) -> Read<Likelihoods> {
    let (logs, omitted) = data_of(model, variables);
    let data = model.network.sorted(logs.keys().copied());
    let mut members: Vec<Vec<usize>> = vec![Vec::new(); model.sums.groups.len()];
    let numbered = model.sums.groups.iter().enumerate();
    let homes: FxHashMap<usize, usize> =
        numbered.flat_map(|(k, group)| group.statements.iter().map(move |&it| (it, k))).collect();
    data.iter()
        .for_each(|datum| homes.get(datum).into_iter().for_each(|&k| members[k].push(*datum)));
    let largest = members.iter().map(Vec::len).max().unwrap_or(0);
    let unit = match largest {
        0 => Unit::Node,
        _ if largest > 1 && 2 * largest > data.len() => Unit::NodeGivenStates,
        _ => Unit::Group,
    };
    let baselines = if unit == Unit::Group { baselines(model, &logs)? } else { Vec::new() };
    let partly_known = if unit == Unit::Group { partly_known(model) } else { Vec::new() };
    let (network, mut columns) = (&mut model.network, Columns::default());
    for datum in data {
        match homes.get(&datum).filter(|_| unit == Unit::Group) {
            None => columns.push(network.label(datum), logs[&datum]),
            Some(&k) if members[k][0] == datum => {
                let last = members[k][1..].last().map(|&it| format!(" to {}", network.label(it)));
                let log = network.store.map(Op::Sub, &[model.sums.groups[k].log, baselines[k]]);
                columns.push(network.label(datum) + &last.unwrap_or_default(), log);
            }
            Some(_) => {}
        }
    }
    let needs_wide_sums =
        !model.sums.cuts.is_empty() && baselines.iter().any(|&it| it != Expr::ZERO);
    Ok(Likelihoods { columns, unit, omitted, partly_known, needs_wide_sums })
}

fn partly_known(model: &Model) -> Vec<String> {
    let network = &model.network;
    let variables =
        |role| model.roles.with(role).map(|it| network.statements[it].variable).collect();
    let (summed, observed): (BTreeSet<usize>, BTreeSet<usize>) =
        (variables(Role::Summed), variables(Role::Observed));
    summed.intersection(&observed).map(|&it| network.variables[it].name.clone()).collect()
}

/// The log of each group's sum without these data. It is zero, unless other nodes depend on its
/// states.
fn baselines(model: &mut Model, data: &FxHashMap<usize, Expr>) -> Read<Vec<Expr>> {
    let is_kept =
        |it: &&Factor| model.network.store.has_state(it.log) && !data.contains_key(&it.statement);
    let kept: Vec<Factor> = model.factors.iter().filter(is_kept).copied().collect();
    let is_state = |model: &Model, statement: usize| model.roles.each[statement] == Role::Summed;
    let mut baselines = vec![Expr::ZERO; model.sums.groups.len()];
    if kept.iter().all(|factor| is_state(model, factor.statement)) {
        return Ok(baselines);
    }
    let numbered = model.sums.groups.iter().enumerate();
    let homes: FxHashMap<Expr, usize> =
        numbered.flat_map(|(k, group)| group.states.iter().map(move |&it| (it, k))).collect();
    let rest = model.partial_sums(&kept)?;
    for group in &rest.groups {
        if group.statements.iter().all(|&it| is_state(model, it)) {
            continue;
        }
        let baseline = &mut baselines[homes[&group.states[0]]];
        *baseline = model.network.store.map(Op::Add, &[*baseline, group.log]);
    }
    Ok(baselines)
}

/// A new unknown for each observed element that has a distribution, and the observed values.
pub fn replicates(model: &mut Model, variables: &[&str]) -> (Columns, Vec<f64>) {
    let can_be_drawn =
        |&it: &usize| matches!(model.network.statements[it].law, Law::Library(..) | Law::Table(_));
    let chosen = model.roles.with(Role::Observed).filter(|&it| is_chosen(model, it, variables));
    let mut elements = Vec::new();
    for number in chosen.filter(can_be_drawn).collect::<Vec<usize>>() {
        let (own, network) = (model.network.statements[number].clone(), &mut model.network);
        let data = network.store.values(&network.store.items(own.values)).expect("it is observed");
        let copies =
            network.add_unknown((own.line, own.variable, own.corners), own.law, data.len());
        model.roles.each.push(Role::Replicate);
        let each = network.places(number).into_iter().zip(copies).zip(data);
        elements.extend(each.map(|((place, copy), datum)| (own.variable, place, copy, datum)));
    }
    let (all, mut columns) = (&model.network.variables, Columns::default());
    elements.sort_by_key(|element| (all[element.0].name.as_str(), element.1));
    elements
        .iter()
        .for_each(|&(variable, place, copy, _)| columns.push(all[variable].label_at(place), copy));
    (columns, elements.into_iter().map(|element| element.3).collect())
}
