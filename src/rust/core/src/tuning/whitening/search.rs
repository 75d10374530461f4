//! With the effects whitened, the mode of the other parameters is near that of their marginal. So
//! each round climbs to it, and then fits the anchor's parabolas again there.

use super::modes;
use super::pairs::{add_pairs, move_to};
use crate::ascent::Ascent;
use crate::coordinates::effects::{AnchorFit, Effects};
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::smoothed::smoothed;
use crate::tuning::policy::POLICY;
use crate::tuning::start::{self, Arrival};
use crate::Result;

pub struct AnchorSearch<'a, 'b> {
    pub posterior: &'a mut Posterior<'b>,
    pub effects: &'a Effects,
    pub rng: &'a mut Rng,
    /// In the coordinates that the posterior has now.
    pub centre: Arrival,
    /// What its climbs average over.
    pub noise: Option<Vec<f64>>,
}

impl AnchorSearch<'_, '_> {
    /// Runs rounds until one gains little. Returns whether they all could be run.
    pub fn settle(&mut self) -> Result<bool> {
        let same_noise = self.rng.clone();
        for _ in 0..POLICY.anchor.rounds {
            self.rng.clone_from(&same_noise);
            if !self.refit(POLICY.anchor.pairs)? {
                return Ok(false);
            }
            match self.climb()? {
                None => return Ok(false),
                Some(gain) if gain < POLICY.anchor.settled_gain => break,
                Some(_) => {}
            }
        }
        Ok(true)
    }

    /// Moves to a far heavier mode, if there is one and it may. Returns the parameters at the other
    /// modes that matter, and whether it has moved.
    pub fn weigh_modes(&mut self, may_move: bool) -> Result<(Vec<Vec<f64>>, bool)> {
        let Self { posterior, effects, rng, centre, noise } = self;
        // A free parameter may be the log of a scale, but one with a negative bound is neither.
        let mut scales = effects.others(posterior.dim());
        scales.retain(|&place| !(f64::MIN..0.0).contains(&posterior.bounds.each()[place].lower));
        let find = |smooth: &mut Posterior| modes::find(smooth, effects, &scales, centre, rng);
        let mut found = smoothed(posterior, noise.as_deref(), find)?;
        let Some(best) = (0..found.len()).max_by(|&a, &b| found[a].mass.total_cmp(&found[b].mass))
        else {
            return Ok((Vec::new(), false));
        };
        let most = found[best].mass;
        let has_moved = may_move && most > found[0].mass + POLICY.anchor.heavier;
        let own = found.swap_remove(if has_moved { best } else { 0 });
        found.retain(|mode| mode.mass > most - POLICY.modes.comparable);
        let others = found
            .iter()
            .map(|mode| posterior.parameters(&mode.centre.point.position).0.to_vec())
            .collect();
        if has_moved {
            *centre = own.centre;
            effects.fill(&mut centre.scales, 1.0);
        }
        Ok((others, has_moved))
    }

    /// Fits a new anchor to so many pairs of points about the centre, and moves to its coordinates.
    /// Returns whether that could be done.
    pub fn refit(&mut self, pairs: usize) -> Result<bool> {
        let Self { posterior, effects, rng, centre: Arrival { point, scales }, .. } = self;
        let mut fit = AnchorFit::new(effects);
        for _ in 0..pairs {
            add_pairs(&mut fit, posterior, effects, &point.position, |at| scales[at], rng)?;
        }
        let Some(anchor) = fit.finish() else { return Ok(false) };
        point.position = move_to(posterior, anchor, &point.position);
        effects.fill(scales, 1.0);
        Ok(true)
    }

    /// Returns the gain in log density, or `None` if that is not finite at the centre.
    fn climb(&mut self) -> Result<Option<f64>> {
        let (Self { posterior, effects, rng, centre, noise }, policy) = (self, POLICY.anchor);
        smoothed(posterior, noise.as_deref(), |posterior| {
            let mut at_means = Point::at(centre.point.position.clone());
            effects.fill(&mut at_means.position, 0.0);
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
            effects.fill(&mut centre.scales, 1.0);
            Ok(Some(centre.point.log_density - first))
        })
    }
}
