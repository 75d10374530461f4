//! What shows that counts are summed far enough.

use super::stage::{Layout, Stage};
use crate::jags::expressions::Expr;
use crate::jags::fault::Read;
use crate::jags::model::Model;
use crate::jags::roles::Role;
use crate::jags::states::{Factor, Tally};
use crate::program::Op;
use rustc_hash::FxHashSet;

/// For each point in turn, how many counts are expected to lie near their cut-offs, given the data.
pub fn near_cut(model: &mut Model, points: &[f64]) -> Read<Vec<f64>> {
    let mut layout = Layout::new(&model.parameters.free);
    let (stage, sums) = (Stage::of_leaves(model, &mut layout)?, &model.sums);
    let (mut tally, mut weights) =
        (Tally::new(sums.diagram.clone()), vec![0.0; sums.diagram.roots.len()]);
    sums.segments.iter().for_each(|segment| weights[segment.root] += 1.0);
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

/// In how many groups a count is expected to lie beyond its cut-off, without the data. That can be
/// so where none comes near it, if another state puts it far away.
pub fn beyond_cut(model: &mut Model) -> Read<Expr> {
    let cut: FxHashSet<Expr> = model.sums.cuts.iter().map(|cut| cut.0).collect();
    let groups =
        model.sums.groups.iter().filter(|it| it.states.iter().any(|state| cut.contains(state)));
    let statements: FxHashSet<usize> =
        groups.flat_map(|group| group.statements.iter().copied()).collect();
    let is_prior = |it: &&Factor| {
        statements.contains(&it.statement) && model.roles.each[it.statement] == Role::Summed
    };
    let priors: Vec<Factor> = model.factors.iter().filter(is_prior).copied().collect();
    let (sums, store) = (model.partial_sums(&priors)?, &mut model.network.store);
    let kept: Vec<Expr> =
        sums.groups.iter().map(|group| store.map(Op::Expm1, &[group.log])).collect();
    let total = store.sum(&kept);
    Ok(store.map(Op::Neg, &[total]))
}
