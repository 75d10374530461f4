//! What checks a fit: pointwise likelihoods, replicated data, and the weight near the cut-offs.

use super::monitors::Columns;
use super::stage::{Layout, Stage};
use crate::jags::expressions::Expr;
use crate::jags::fault::{flaw, Fault, Read};
use crate::jags::law::Law;
use crate::jags::model::Model;
use crate::jags::roles::Role;
use crate::jags::states::{Factor, Sums, Tally};
use crate::program::Op;
use rustc_hash::FxHashMap;

/// What one column of pointwise likelihoods is of.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Unit {
    Node,
    /// The observed nodes that share states, which are summed out.
    Group,
    /// A node, given a draw of the states. That serves where one group holds most of the data.
    NodeGivenStates,
}

/// Whether a statement is of one of these variables. None stands for all.
fn is_chosen(model: &Model, statement: usize, variables: &[&str]) -> bool {
    let name = &model.network.variables[model.network.statements[statement].variable].name;
    variables.is_empty() || variables.contains(&name.as_str())
}

pub fn log_likelihoods(model: &mut Model, variables: &[&str]) -> Read<(Columns, Unit)> {
    let is_datum = |factor: &&Factor| match model.roles.each[factor.statement] {
        _ if !is_chosen(model, factor.statement, variables) => false,
        // Without states, a constraint that holds has probability one.
        Role::Observed if model.network.statements[factor.statement].law.is_constraint() => {
            model.network.store.has_state(factor.log)
        }
        role => matches!(role, Role::Observed | Role::Censored(_) | Role::Solved(_)),
    };
    let logs: FxHashMap<usize, Expr> =
        model.factors.iter().filter(is_datum).map(|it| (it.statement, it.log)).collect();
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
    Ok((columns, unit))
}

/// The log of each group's sum without these data. It is zero, unless other nodes depend on its
/// states.
fn baselines(model: &mut Model, data: &FxHashMap<usize, Expr>) -> Read<Vec<Expr>> {
    let is_kept =
        |it: &&Factor| model.network.store.has_state(it.log) && !data.contains_key(&it.statement);
    let kept: Vec<Factor> = model.factors.iter().filter(is_kept).copied().collect();
    let is_state = |statement: &usize| model.roles.each[*statement] == Role::Summed;
    let mut baselines = vec![Expr::ZERO; model.sums.groups.len()];
    if kept.iter().all(|factor| is_state(&factor.statement)) {
        return Ok(baselines);
    }
    let numbered = model.sums.groups.iter().enumerate();
    let homes: FxHashMap<Expr, usize> =
        numbered.flat_map(|(k, group)| group.states.iter().map(move |&it| (it, k))).collect();
    // What the data say of the states' ranges must be left out too.
    let rest = Sums::new(&mut model.network, &model.roles.without_limits(), &kept, model.cut_off)?;
    for group in rest.groups.iter().filter(|group| !group.statements.iter().all(is_state)) {
        let baseline = &mut baselines[homes[&group.states[0]]];
        *baseline = model.network.store.map(Op::Add, &[*baseline, group.log]);
    }
    Ok(baselines)
}

/// A new unknown for each observed element that has a distribution, and the observed values.
pub fn replicates(model: &mut Model, variables: &[&str]) -> (Columns, Vec<f64>) {
    let can_be_drawn = |&it: &usize| match &model.network.statements[it].law {
        Law::Table(table) => model.network.store.items(table.logs).len() > 1,
        law => !law.is_constraint(),
    };
    let chosen = model.roles.with(Role::Observed).filter(|&it| is_chosen(model, it, variables));
    let mut elements = Vec::new();
    for number in chosen.filter(can_be_drawn).collect::<Vec<usize>>() {
        let (own, network) = (model.network.statements[number].clone(), &mut model.network);
        let data = network.store.values(&network.store.items(own.values)).expect("it is observed");
        let copies =
            network.add_unknown((own.line, own.variable, own.corners), own.law, data.len());
        model.roles.each.push(Role::Forward);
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

/// For each point in turn, how many counts are expected to lie near their cut-offs.
pub fn near_cut(model: &mut Model, points: &[f64]) -> Read<Vec<f64>> {
    let (sums, mut layout) = (&model.sums, Layout::new(&model.parameters.free));
    let stage = Stage::new(
        &mut model.network.store,
        &sums.leaves,
        &model.parameters.bindings,
        &mut layout,
    )?;
    let (mut tally, mut weights) =
        (Tally::new(sums.diagram.clone()), vec![0.0; sums.diagram.roots.len()]);
    sums.stretches.iter().for_each(|stretch| weights[stretch.root] += 1.0);
    let mut counts = Vec::new();
    for points in points.chunks(16 * layout.given()) {
        for leaves in stage.run(points, layout.given())?.chunks_exact(stage.stride) {
            let mut count = 0.0;
            tally.weigh(leaves, &mut []);
            tally.spread(&weights, |term, _, chance| {
                count += if sums.diagram.choices[term].is_near_cut { chance } else { 0.0 };
            });
            counts.push(count);
        }
    }
    Ok(counts)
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
            f64::NEG_INFINITY => "It is impossible, given its parents.",
            _ => "A parameter of its distribution is invalid.",
        };
        Some(model.network.blame(terms[k].statement, flaw(cause)))
    }))
}
