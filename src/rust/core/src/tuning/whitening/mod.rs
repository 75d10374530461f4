//! Finds the anchor at which a target's effects are whitened.

mod modes;
mod pairs;
mod ridge;
mod search;
mod straighten;

use super::policy::{Rule, Rules, POLICY};
use super::start::{self, Arrival};
use crate::coordinates::effects::{AnchorFit, Effects};
use crate::coordinates::learned::Learned;
use crate::linalg::Matrix;
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::Result;
use pairs::{add_pairs, move_to, noise};
use search::AnchorSearch;

/// An anchor that has no straighteners yet, and what was found on the way to it.
pub struct Anchored {
    learned: Learned,
    centre: Arrival,
    noise: Option<Vec<f64>>,
    /// The parameters at other modes of comparable mass.
    pub modes: Vec<Vec<f64>>,
    /// Whether it lies at a heavier mode than the one that the search began at.
    pub has_moved: bool,
}

/// Begins at these parameters, and leaves their mode only if it `may_move`. `None` if the effects'
/// precision is of no use on the way.
pub fn anchor(
    posterior: &mut Posterior,
    effects: &Effects,
    parameters: &[f64],
    may_move: bool,
    rules: &Rules,
    rng: &mut Rng,
) -> Result<Option<Anchored>> {
    posterior.set_learned(&Learned::default());
    let (dim, mut point) = (posterior.dim(), Point::at(posterior.bounds.unconstrain(parameters)));
    if !posterior.evaluate(&mut point)? {
        return Ok(None);
    }
    let centre = start::stay(posterior, point, rng)?;
    let is_smoothed = !effects.is_exact() && rules.uses(Rule::SmoothAnchor);
    let noise = is_smoothed.then(|| noise(effects, usize::MAX, dim, rng));
    let mut search = AnchorSearch { posterior, effects, rng, centre, noise };
    if !search.settle()? {
        return Ok(None);
    }
    let (mut modes, mut has_moved) = (Vec::new(), false);
    if has_few_scales(effects, dim) && rules.uses(Rule::MarginalModes) {
        (modes, has_moved) = search.weigh_modes(may_move)?;
    }
    if has_moved && !search.settle()? {
        return Ok(None);
    }
    let AnchorSearch { posterior, centre, noise, .. } = search;
    Ok(Some(Anchored { learned: posterior.learned().clone(), centre, noise, modes, has_moved }))
}

/// Whether its modes can be sought.
pub fn has_few_scales(effects: &Effects, dim: usize) -> bool {
    (1..=POLICY.trials.many_scales).contains(&effects.others(dim).len())
        && effects.given(dim).len() <= POLICY.anchor.most_followers
}

/// Leaves the posterior whitened at the anchor, and returns its centre.
pub fn learn(
    posterior: &mut Posterior,
    effects: &Effects,
    anchored: Anchored,
    rules: &Rules,
    rng: &mut Rng,
) -> Result<Option<Arrival>> {
    let Anchored { learned, centre, noise, .. } = anchored;
    posterior.set_learned(&learned);
    let mut search = AnchorSearch { posterior, effects, rng, centre, noise };
    if !effects.is_exact() && !search.refit(POLICY.anchor.last_pairs)? {
        return Ok(None);
    }
    let AnchorSearch { posterior, mut centre, noise, .. } = search;
    if rules.uses(Rule::StraightenScales) {
        straighten::others(posterior, effects, &mut centre, noise.as_deref(), rules)?;
    }
    Ok(posterior.evaluate(&mut centre.point)?.then_some(centre))
}

/// The same from the `draws` of a whitened chain, which has no layers. With many parameters their
/// mode is far from typical. The new anchor keeps the straighteners, and this returns the last draw.
pub fn learn_from_draws(
    posterior: &mut Posterior,
    effects: &Effects,
    draws: &Matrix,
    rng: &mut Rng,
) -> Result<Option<Arrival>> {
    let mut fit = AnchorFit::new(effects);
    for draw in draws.column_iter().step_by(draws.ncols().div_ceil(POLICY.anchor.draws)) {
        add_pairs(&mut fit, posterior, effects, draw.as_slice(), |_| POLICY.anchor.beside, rng)?;
    }
    let Some((anchor, old)) = fit.finish().zip(posterior.learned().anchor.clone()) else {
        return Ok(None);
    };
    let last = draws.column(draws.ncols() - 1);
    let anchor = anchor.straightened(old.straighteners.clone());
    let mut point = Point::at(move_to(posterior, anchor, last.as_slice()));
    if !posterior.evaluate(&mut point)? {
        return Ok(None);
    }
    let Arrival { point, mut scales } = start::stay(posterior, point, rng)?;
    effects.fill(&mut scales, 1.0);
    Ok(Some(Arrival { point, scales }))
}
