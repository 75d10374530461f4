//! Finds the anchor at which a target's effects are whitened.
//!
//! Once they are, the mode of the other parameters is near that of their marginal. So each round
//! climbs to it, and then fits the anchor's parabolas again there.

mod ridge;
mod straighten;

use super::policy::{Rule, Rules, POLICY};
use super::start::{self, Arrival};
use crate::ascent::Ascent;
use crate::coordinates::effects::{Anchor, AnchorFit, Effects};
use crate::coordinates::learned::Learned;
use crate::linalg::Matrix;
use crate::posterior::{Point, Posterior};
use crate::random::{normals, Rng};
use crate::smoothed::smoothed;
use crate::Result;
use std::sync::Arc;

/// Begins at a point in the posterior's own coordinates. Leaves the posterior whitened, and returns
/// its centre. `None` if the effects' precision is of no use on the way.
pub fn learn(
    posterior: &mut Posterior,
    effects: &Effects,
    from: Arrival,
    rules: &Rules,
    rng: &mut Rng,
) -> Result<Option<Arrival>> {
    let mut search = AnchorSearch { posterior, effects, rng, centre: from };
    let mut noise = None;
    if !effects.is_exact() && rules.uses(Rule::SmoothAnchor) {
        noise = Some(self::noise(effects, usize::MAX, search.posterior.dim(), search.rng));
    }
    let policy = POLICY.anchor;
    let same_noise = search.rng.clone();
    for _ in 0..policy.rounds {
        search.rng.clone_from(&same_noise);
        if !search.refit(policy.pairs)? {
            return Ok(None);
        }
        let Some(gain) = search.climb(noise.as_deref())? else { return Ok(None) };
        if gain < policy.settled_gain {
            break;
        }
    }
    if !effects.is_exact() && !search.refit(policy.last_pairs)? {
        return Ok(None);
    }
    let AnchorSearch { posterior, mut centre, .. } = search;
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
    effects.sets().flatten().for_each(|&place| scales[place] = 1.0);
    Ok(Some(Arrival { point, scales }))
}

/// Standard normals for the effects of so many sets, and zeros for the other parameters.
fn noise(effects: &Effects, sets: usize, dim: usize, rng: &mut Rng) -> Vec<f64> {
    let mut noise = vec![0.0; dim];
    for places in effects.sets().take(sets) {
        places.iter().zip(normals(rng, places.len())).for_each(|(&at, z)| noise[at] = z);
    }
    noise
}

/// Gives each set a pair of opposite points about a position. `spread` is that of each coordinate.
fn add_pairs(
    fit: &mut AnchorFit,
    posterior: &mut Posterior,
    effects: &Effects,
    position: &[f64],
    spread: impl Fn(usize) -> f64,
    rng: &mut Rng,
) -> Result<()> {
    for set in 0..effects.sets().count() {
        posterior.watch.check()?;
        if fit.wants(set) {
            let noise = noise(effects, set + 1, position.len(), rng);
            let [first, second] = [1.0, -1.0].map(|side| {
                let moved = |at: usize| position[at] + side * spread(at) * noise[at];
                posterior.parameters(&Vec::from_iter((0..noise.len()).map(moved))).0.to_vec()
            });
            fit.add(set, &first, &second);
            posterior.gradients += 2;
        }
    }
    Ok(())
}

/// Gives the posterior this anchor alone, and returns the new coordinates of an old position.
fn move_to(posterior: &mut Posterior, anchor: Anchor, position: &[f64]) -> Vec<f64> {
    let parameters = posterior.parameters(position).0.to_vec();
    posterior.set_learned(&Learned { anchor: Some(Arc::new(anchor)), ..Learned::default() });
    posterior.position(&parameters).expect("only a layer can lack an inverse")
}

struct AnchorSearch<'a, 'b> {
    posterior: &'a mut Posterior<'b>,
    effects: &'a Effects,
    rng: &'a mut Rng,
    /// In the coordinates that the posterior has now.
    centre: Arrival,
}

impl AnchorSearch<'_, '_> {
    /// Fits a new anchor to so many pairs of points about the centre, and moves to its coordinates.
    /// Returns whether that could be done.
    fn refit(&mut self, pairs: usize) -> Result<bool> {
        let Self { posterior, effects, rng, centre: Arrival { point, scales } } = self;
        let mut fit = AnchorFit::new(effects);
        for _ in 0..pairs {
            add_pairs(&mut fit, posterior, effects, &point.position, |at| scales[at], rng)?;
        }
        let Some(anchor) = fit.finish() else { return Ok(false) };
        point.position = move_to(posterior, anchor, &point.position);
        effects.sets().flatten().for_each(|&place| scales[place] = 1.0);
        Ok(true)
    }

    /// Returns the gain in log density, or `None` if that is not finite at the centre.
    fn climb(&mut self, noise: Option<&[f64]>) -> Result<Option<f64>> {
        let (Self { posterior, effects, rng, centre }, policy) = (self, POLICY.anchor);
        smoothed(posterior, noise, |posterior| {
            let mut at_means = Point::at(centre.point.position.clone());
            effects.sets().flatten().for_each(|&place| at_means.position[place] = 0.0);
            posterior.evaluate(&mut at_means)?;
            posterior.evaluate(&mut centre.point)?;
            let first = centre.point.log_density;
            let best = if at_means.log_density > first { at_means } else { centre.point.clone() };
            if !best.is_finite() {
                return Ok(None);
            }
            start::equilibrate(posterior, &best, &mut centre.scales, rng)?;
            let mut ascent = Ascent::new(best);
            ascent.scales.clone_from(&centre.scales);
            ascent.climb(posterior, policy.steps, policy.calm_steps, policy.calm_gain)?;
            centre.point = ascent.point;
            effects.sets().flatten().for_each(|&place| centre.scales[place] = 1.0);
            Ok(Some(centre.point.log_density - first))
        })
    }
}
