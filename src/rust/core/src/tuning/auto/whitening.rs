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
use crate::Result;
use std::sync::Arc;

pub struct WhiteningSearch {
    effects: Arc<Effects>,
    /// The parameters that are no effects.
    others: Vec<usize>,
    has_tried: bool,
    anchors_left: usize,
    /// `None` until a trial has run, and if all parameters are effects.
    yardstick: Option<Yardstick>,
}

impl WhiteningSearch {
    /// `None` if the target has no effects.
    pub fn new(posterior: &Posterior) -> Option<Self> {
        let effects = posterior.effects()?;
        let (others, anchors_left) = (effects.others(posterior.dim()), POLICY.trials.anchors_again);
        Some(Self { effects, others, has_tried: false, anchors_left, yardstick: None })
    }

    /// Runs the trials that are due, and returns them.
    pub fn rivals<'a>(
        &mut self,
        posterior: &mut Posterior,
        current: &mut Warmup<'a>,
        has_sought_drivers: bool,
        schedule: &mut Schedule,
    ) -> Result<Vec<Warmup<'a>>> {
        let mut rivals = Vec::new();
        if schedule.has_room_to_search() && self.is_worth_trying(current, has_sought_drivers) {
            self.has_tried = true;
            rivals.extend(trials::whitened(posterior, &self.effects, current, schedule)?);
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

    /// Whether even the dearer gradients of whitened effects would pay, if they made draws easy.
    fn is_worth_trying(&self, current: &Warmup, has_sought_drivers: bool) -> bool {
        let operations = current.operations() + self.effects.operations() as f64;
        let cost = current.work(1.0) / gradient_cost(operations, current.position().len());
        if self.has_tried || cost < POLICY.trials.slow {
            return false;
        }
        let is_last_resort = has_sought_drivers && cost > POLICY.trials.slow_with_products;
        let waits = !is_last_resort
            && self.effects.has_products()
            && current.rules.uses(Rule::ProductsLast);
        !waits && has_room(self.effects.bytes()) && current.rules.uses(Rule::WhitenEffects)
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
