//! A mixture of normals that covers a posterior. Each lies in the coordinates of its own mode.
//!
//! A point's *shares* say how much of the mixture's density each region gives there. Its *excess* is
//! the log of the posterior's density over the mixture's, which is level if the cover is exact.

use crate::coordinates::learned::Learned;
use crate::coordinates::mapping::Mapping;
use crate::normal::Normal;
use crate::posterior::Posterior;
use crate::random::{open_uniform, Rng};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub struct Region {
    pub normal: Normal,
    /// About the log of the posterior's mass there.
    pub log_mass: f64,
    /// Its chain saves these.
    #[serde(skip)]
    pub learned: Learned,
}

impl Region {
    /// That of its normal times its mass, with the same constant left out as the posterior's has.
    pub fn log_density(&self, position: &[f64]) -> f64 {
        let own = self.normal.log_density(&self.normal.scores(position));
        self.log_mass + own - self.learned.constant_volume()
    }
}

pub struct Cover<'a> {
    pub regions: &'a [Region],
    /// Empty for a single region, whose share is always whole.
    mappings: Vec<Mapping<'a>>,
}

impl<'a> Cover<'a> {
    pub fn new<'b: 'a>(regions: &'a [Region], posterior: &Posterior<'b>) -> Self {
        let mapping = |region: &Region| {
            let mut mapping = Mapping::new(posterior.bounds);
            let effects = region.learned.anchor.as_ref().and(posterior.effects());
            mapping.set_learned(&region.learned, effects.as_deref());
            mapping
        };
        let mapped = if regions.len() > 1 { regions } else { &[] };
        Self { regions, mappings: mapped.iter().map(mapping).collect() }
    }

    /// The logs of the regions' masses, as shares of all.
    pub fn log_weights(&self) -> Vec<f64> {
        normalised(self.regions.iter().map(|region| region.log_mass).collect())
    }

    /// The logs of the shares at these parameters.
    pub fn log_shares(&mut self, parameters: &[f64]) -> Vec<f64> {
        let height = |(mapping, region): (&mut Mapping, &Region)| {
            let position = mapping.invert(parameters).filter(|at| mapping.apply(at));
            let value = position.map(|at| region.log_density(&at) - mapping.log_jacobian());
            value.filter(|value| value.is_finite()).unwrap_or(f64::NEG_INFINITY)
        };
        let heights: Vec<f64> = self.mappings.iter_mut().zip(self.regions).map(height).collect();
        if heights.iter().any(|height| height.is_finite()) {
            normalised(heights)
        } else {
            self.log_weights()
        }
    }

    /// The log of one region's share at a position in its coordinates, which the posterior must have.
    pub fn log_share(&mut self, posterior: &mut Posterior, region: usize, position: &[f64]) -> f64 {
        if self.mappings.is_empty() {
            return 0.0;
        }
        self.log_shares(posterior.parameters(position).0)[region]
    }

    /// At such a position, with the posterior's `log_density` there. The masses are not normalised.
    pub fn excess(
        &mut self,
        posterior: &mut Posterior,
        region: usize,
        position: &[f64],
        log_density: f64,
    ) -> f64 {
        if !log_density.is_finite() {
            return f64::NEG_INFINITY;
        }
        let own = self.regions[region].log_density(position);
        log_density + self.log_share(posterior, region, position) - own
    }
}

pub fn log_sum(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    top + logs.map(|log| (log - top).exp()).sum::<f64>().ln()
}

fn normalised(mut logs: Vec<f64>) -> Vec<f64> {
    let total = log_sum(logs.iter().copied());
    logs.iter_mut().for_each(|log| *log -= total);
    logs
}

/// An index, from the logs of chances that sum to one.
pub fn pick(log_chances: &[f64], rng: &mut Rng) -> usize {
    let mut left = open_uniform(rng);
    let is_chosen = |log: &f64| {
        left -= log.exp();
        left <= 0.0
    };
    let last = || log_chances.iter().rposition(|log| log.is_finite()).unwrap_or(0);
    log_chances.iter().position(is_chosen).unwrap_or_else(last)
}
