//! When a warm-up tries to whiten its target's effects, and how its rivals are then compared.

use super::schedule::Schedule;
use super::selection::gradient_cost;
use super::trials;
use super::warmup::Warmup;
use super::yardstick::Yardstick;
use crate::coordinates::effects::Effects;
use crate::memory::has_room;
use crate::posterior::Posterior;
use crate::tuning::policy::{Rule, POLICY};
use crate::tuning::whitening::{self, Anchored};
use crate::Result;
use std::sync::Arc;

pub struct WhiteningSearch {
    effects: Arc<Effects>,
    /// The parameters that are no effects.
    others: Vec<usize>,
    may_move: bool,
    has_sought_anchor: bool,
    /// The anchor, from its search until its trial.
    anchored: Option<Anchored>,
    anchors_left: usize,
    /// `None` until a trial has run, and if all parameters are effects.
    yardstick: Option<Yardstick>,
    /// The parameters at other modes of comparable mass.
    pub modes: Vec<Vec<f64>>,
    /// Whether its rivals lie at a far heavier mode than the chain began in.
    pub has_moved: bool,
}

impl WhiteningSearch {
    /// `None` if the target has no effects. A chain that was given its start may not move to another mode.
    pub fn new(posterior: &Posterior, may_move: bool) -> Option<Self> {
        let effects = posterior.effects()?;
        Some(Self {
            others: effects.others(posterior.dim()),
            effects,
            may_move,
            has_sought_anchor: false,
            anchored: None,
            anchors_left: POLICY.trials.anchors_again,
            yardstick: None,
            modes: Vec::new(),
            has_moved: false,
        })
    }

    /// Runs the trials that are due, and returns them.
    pub fn rivals<'a>(
        &mut self,
        posterior: &mut Posterior,
        current: &mut Warmup<'a>,
        has_sought_drivers: bool,
        schedule: &mut Schedule,
    ) -> Result<Vec<Warmup<'a>>> {
        let is_due =
            schedule.has_room_to_whiten() && self.is_worth_trying(current, has_sought_drivers);
        if !self.has_sought_anchor && (is_due || self.has_cheap_modes(current)) {
            self.seek_anchor(posterior, current, schedule)?;
        }
        let mut rivals = Vec::new();
        if let Some(anchored) = self.anchored.take_if(|anchored| is_due || anchored.has_moved) {
            let has_moved = anchored.has_moved;
            rivals.extend(trials::whitened(posterior, &self.effects, anchored, current, schedule)?);
            self.has_moved = has_moved && !rivals.is_empty();
        }
        let latest = rivals.last_mut().unwrap_or(current);
        if schedule.has_room_to_search() && self.is_badly_anchored(latest) {
            self.anchors_left -= 1;
            let trial = trials::anchored_again(posterior, &self.effects, latest, schedule)?;
            rivals.extend(trial);
        }
        if let Some(best) = rivals.iter().min_by(|a, b| a.cost().total_cmp(&b.cost())) {
            self.yardstick = Yardstick::new(best, self.others.clone());
        }
        Ok(rivals)
    }

    fn seek_anchor(
        &mut self,
        posterior: &mut Posterior,
        current: &mut Warmup,
        schedule: &Schedule,
    ) -> Result<()> {
        self.has_sought_anchor = true;
        if !has_room(self.effects.bytes()) {
            return Ok(());
        }
        current.resume(posterior);
        let (parameters, mut rng) =
            (posterior.parameters(current.position()).0.to_vec(), current.split_rng());
        let may_move = self.may_move && schedule.has_room_to_whiten();
        self.anchored = posterior.forgiving(|posterior| {
            whitening::anchor(
                posterior,
                &self.effects,
                &parameters,
                may_move,
                current.rules,
                &mut rng,
            )
        })?;
        self.modes.extend(self.anchored.iter_mut().flat_map(|anchored| anchored.modes.drain(..)));
        Ok(())
    }

    /// A chain in a light mode may be quick there, so modes are sought whatever its cost.
    fn has_cheap_modes(&self, current: &Warmup) -> bool {
        self.dearness(current) < POLICY.trials.dear_whitening
            && !self.effects.has_products()
            && whitening::has_few_scales(&self.effects, current.position().len())
            && current.rules.is_on(Rule::WhitenEffects)
            && current.rules.uses(Rule::MarginalModes)
    }

    /// How many times the work of a gradient grows with whitening.
    fn dearness(&self, current: &Warmup) -> f64 {
        let cost = |operations: f64| gradient_cost(operations, current.position().len());
        cost(current.operations() + self.effects.operations() as f64) / cost(current.operations())
    }

    /// Whether even the dearer gradients of whitened effects would pay, if they made draws easy.
    fn is_worth_trying(&self, current: &Warmup, has_sought_drivers: bool) -> bool {
        let is_early = current.windows() < POLICY.schedule.pilot_windows;
        let least = if is_early {
            POLICY.trials.worth_whitening_early
        } else {
            POLICY.trials.worth_whitening
        };
        let cost = current.cost() / self.dearness(current);
        if (self.has_sought_anchor && self.anchored.is_none()) || cost < least {
            return false;
        }
        let is_last_resort = has_sought_drivers && cost > POLICY.trials.slow_with_products;
        let waits = !is_last_resort
            && self.effects.has_products()
            && current.rules.uses(Rule::ProductsLast);
        !waits && current.rules.uses(Rule::WhitenEffects)
    }

    fn is_badly_anchored(&self, warmup: &Warmup) -> bool {
        let may_anchor = warmup.is_whitened() && self.anchors_left > 0 && !self.effects.is_exact();
        may_anchor
            && warmup.cost() > POLICY.trials.badly_anchored
            && warmup.rules.uses(Rule::AnchorAtDraws)
    }

    /// A few drivers cannot take out what is left of the funnels of many scales.
    pub fn rules_out_layers(&self, current: &Warmup) -> bool {
        current.is_whitened()
            && self.others.len() > POLICY.trials.many_scales
            && current.rules.uses(Rule::NoLayersOnManyScales)
    }

    /// The autocorrelation time that a warm-up has at least, by what whitened draws have shown.
    pub fn least_time(&self, warmup: &Warmup) -> f64 {
        self.yardstick.as_ref().map_or(1.0, |yardstick| yardstick.correlation_time(warmup))
    }
}
