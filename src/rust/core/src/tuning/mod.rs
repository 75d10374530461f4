//! Warm-up: from a starting point to a tuned chain. Samplers differ only here.

pub mod auto;
mod funnel;
pub mod paper;
mod policy;
pub mod random_walk;
mod stages;
mod start;
mod whitening;

use crate::chain::Chain;
use crate::coordinates::bounds::Bounds;
use crate::coordinates::learned::Learned;
use crate::posterior::Posterior;
use crate::random::Rng;
use crate::Result;
pub use policy::Rule;
use policy::Rules;
use stages::windows;
pub use stages::{Report, Stage};
pub use start::{first_point, upside_down, StartBox};

pub enum Sampler {
    Auto(auto::AutoOptions),
    Paper(paper::PaperOptions),
    RandomWalk(random_walk::RandomWalkOptions),
}

/// What all chains of a run share.
pub struct Plan {
    pub bounds: Bounds,
    pub start: StartBox,
    pub sampler: Sampler,
    pub warmup: usize,
    pub thin: u32,
    pub seed: u32,
    /// For tests and benchmarks. If it is given, the report also says which rules came into play.
    pub rules_off: Option<Vec<Rule>>,
}

impl Plan {
    /// `init` is on the bounded scale.
    pub fn warm_up(
        &self,
        posterior: &mut Posterior,
        init: Option<&[f64]>,
        mut rng: Rng,
    ) -> Result<(Chain, Report)> {
        posterior.widths.clear();
        posterior.set_learned(&Learned::default());
        let gradient_free = matches!(self.sampler, Sampler::RandomWalk(_));
        let point = start::first_point(posterior, &self.start, init, gradient_free, &mut rng)?;
        let rules = &Rules::without(self.rules_off.as_deref().unwrap_or_default());
        let mut report = Report::default();
        let arrive = |posterior: &mut Posterior, point, rng: &mut Rng, report: &mut Report| {
            if self.warmup == 0 && init.is_some() {
                return start::stay(posterior, point, rng);
            }
            start::arrive(
                posterior,
                &self.start,
                point,
                init.is_some(),
                rules,
                rng,
                &mut report.modes,
            )
        };
        let mut chain = match &self.sampler {
            Sampler::Auto(options) => {
                let arrival = arrive(posterior, point, &mut rng, &mut report)?;
                let chain = auto::warm_up(
                    posterior,
                    options,
                    rules,
                    (arrival, init.is_none()),
                    self.warmup,
                    rng,
                    &mut report,
                )?;
                let (bulk, rng) = (chain.walker.point(), &mut chain.walker.state.rng.clone());
                posterior.forgiving(|posterior| {
                    start::confirm_modes(posterior, &mut report.modes, bulk, rules, rng)
                })?;
                chain
            }
            Sampler::Paper(options) => {
                let arrival = arrive(posterior, point, &mut rng, &mut report)?;
                paper::warm_up(posterior, options, rules, arrival, self.warmup, rng, &mut report)?
            }
            Sampler::RandomWalk(options) => {
                random_walk::warm_up(posterior, options, point, self.warmup, rng, &mut report)?
            }
        };
        chain.adopt_coordinates(posterior)?;
        if let Some(effects) = posterior.effects().filter(|_| chain.learned.anchor.is_some()) {
            report.whitened = effects.sets().flatten().copied().collect();
            report.whitened.sort_unstable();
        }
        if self.rules_off.is_some() {
            report.rules =
                Rule::ALL.iter().map(|&rule| (rule.name(), rules.has_used(rule))).collect();
        }
        Ok((chain, report))
    }
}
