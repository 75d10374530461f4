//! Warm-up: from a starting point to a tuned chain. Samplers differ only here.

pub mod auto;
mod funnel;
mod modes;
pub mod paper;
mod policy;
pub mod random_walk;
mod stages;
mod start;
mod whitening;

use crate::chain::Chain;
use crate::coordinates::bounds::Bounds;
use crate::coordinates::learned::Learned;
use crate::jumps::Jumps;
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
    /// Points in separate modes, on the bounded scale. If there are any, the default sampler jumps.
    pub modes: Vec<Vec<f64>>,
    /// For tests and benchmarks. If it is given, the report also says which rules came into play.
    pub rules_off: Option<Vec<Rule>>,
}

impl Plan {
    /// As [`Self::warm_up`], or else for each of its modes.
    pub fn tune(
        &self,
        posterior: &mut Posterior,
        init: Option<&[f64]>,
        mut rng: Rng,
    ) -> Result<(Chain, Option<Jumps>, Report)> {
        if let (Sampler::Auto(options), false) = (&self.sampler, self.modes.is_empty()) {
            // A run with more modes must try new starts.
            self.modes.iter().for_each(|_| rng.jump());
            let off = self.rules_off.as_deref().unwrap_or_default();
            let tuner = modes::ModeTuner::new(options, self.warmup, off, rng.clone());
            if let Some((chain, jumps, report)) = tuner.run(posterior, &self.modes, &self.start)? {
                return Ok((chain, Some(jumps), report));
            }
        }
        let (chain, mut report) = self.warm_up(posterior, init, rng)?;
        report.modes.extend_from_slice(&self.modes);
        Ok((chain, None, report))
    }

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
                report.summit = posterior.bounds.constrain(&arrival.point.position);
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
        report.note_whitened(posterior);
        if self.rules_off.is_some() {
            report.rules =
                Rule::ALL.iter().map(|&rule| (rule.name(), rules.has_used(rule))).collect();
        }
        Ok((chain, report))
    }
}
