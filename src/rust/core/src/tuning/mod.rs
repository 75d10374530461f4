//! Warm-up: from a starting point to a tuned chain. Samplers differ only here.

pub mod auto;
pub mod paper;
mod random_walk;
mod start;

use crate::bounds::Bounds;
use crate::chain::Chain;
use crate::posterior::Posterior;
use crate::random::Rng;
use crate::Result;
pub use start::{first_point, StartBox};

pub enum Sampler {
    Auto(auto::Options),
    Paper(paper::Options),
    RandomWalk { target_acceptance: f64 },
}

/// What all chains of a run share.
pub struct Plan {
    pub bounds: Bounds,
    pub start: StartBox,
    pub sampler: Sampler,
    pub warmup: usize,
    pub thin: u32,
    pub seed: u32,
}

/// One stage of warm-up, as it ended.
#[derive(Debug, Clone, Copy)]
pub struct Stage {
    pub iterations: usize,
    pub step_size: f64,
    pub acceptance: f64,
}

/// What warm-up learned, beside the chain itself.
#[derive(Debug, Clone, Default)]
pub struct Report {
    pub figures: Vec<(&'static str, f64)>,
    pub stages: Vec<Stage>,
    /// Separate modes of comparable mass, on the bounded scale. Empty if there is only one.
    pub modes: Vec<Vec<f64>>,
}

impl Plan {
    /// `init` is on the bounded scale.
    pub fn warm_up(
        &self,
        posterior: &mut Posterior,
        init: Option<&[f64]>,
        mut rng: Rng,
    ) -> Result<(Chain, Report)> {
        let gradient_free = matches!(self.sampler, Sampler::RandomWalk { .. });
        let point = start::first_point(posterior, &self.start, init, gradient_free, &mut rng)?;
        let mut report = Report::default();
        let arrive = |posterior: &mut Posterior, point, rng: &mut Rng, report: &mut Report| {
            if self.warmup == 0 && init.is_some() {
                return start::stay(posterior, point, rng);
            }
            start::arrive(posterior, &self.start, point, init.is_some(), rng, &mut report.modes)
        };
        let mut chain = match &self.sampler {
            Sampler::Auto(options) => {
                let arrival = arrive(posterior, point, &mut rng, &mut report)?;
                auto::warm_up(posterior, options, arrival, self.warmup, rng, &mut report)?
            }
            Sampler::Paper(options) => {
                let arrival = arrive(posterior, point, &mut rng, &mut report)?;
                paper::warm_up(posterior, options, arrival, self.warmup, rng, &mut report)?
            }
            &Sampler::RandomWalk { target_acceptance } => random_walk::warm_up(
                posterior,
                target_acceptance,
                point,
                self.warmup,
                rng,
                &mut report,
            )?,
        };
        chain.widths.clone_from(&posterior.widths);
        Ok((chain, report))
    }
}

/// Cuts `total` iterations into windows by their shares. One that would be shorter than
/// `shortest` joins the next.
fn windows(total: usize, shares: &[f64], shortest: usize) -> Vec<usize> {
    let whole: f64 = shares.iter().sum();
    let (mut lengths, mut used, mut reached) = (Vec::new(), 0, 0.0);
    for share in shares {
        reached += share;
        let length = (total as f64 * reached / whole).round() as usize - used;
        if length >= shortest {
            lengths.push(length);
            used += length;
        }
    }
    lengths
}
