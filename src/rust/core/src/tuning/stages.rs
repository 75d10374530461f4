//! How warm-up is cut into stages, and what it reports of them.

use crate::posterior::Posterior;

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
    /// Those of them that a chain which jumps has no sampler for.
    pub strays: Vec<Vec<f64>>,
    /// Whether it has as many samplers as it can hold.
    pub is_full: bool,
    /// Whether its random starts seldom reach some of its modes.
    pub is_sparse: bool,
    /// Where the chain's own climb ended, on that scale.
    pub summit: Vec<f64>,
    /// The parameters that are whitened given the rest.
    pub whitened: Vec<usize>,
    /// Each rule's name, and whether it came into play. Empty unless the plan asks for it.
    pub rules: Vec<(&'static str, bool)>,
}

impl Report {
    /// The posterior must have the chain's coordinates.
    pub(super) fn note_whitened(&mut self, posterior: &Posterior) {
        if let Some(effects) = posterior.learned().anchor.as_ref().and(posterior.effects()) {
            self.whitened = effects.sets().flatten().copied().collect();
            self.whitened.sort_unstable();
        }
    }
}

/// Cuts `total` iterations into windows by their shares. One that would be shorter than
/// `shortest` joins the next.
pub fn windows(total: usize, shares: &[f64], shortest: usize) -> Vec<usize> {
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
