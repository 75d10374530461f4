//! Which metric pays. Costs are counts of operations, so a seed always makes the same choice.

use super::shape::Shape;
use crate::metric::Metric;
use crate::posterior::Posterior;
use crate::tuning::policy::POLICY;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MetricKind {
    Auto,
    Diagonal,
    LowRank,
    Dense,
}

impl MetricKind {
    /// Whether eigenproblems of this `size`, which take `effort` times its cube, are cheap
    /// beside the chain's gradients.
    pub(super) fn affords_matrices(
        self,
        posterior: &Posterior,
        size: usize,
        effort: f64,
        transitions: u32,
    ) -> bool {
        let dim = posterior.dim();
        let work = POLICY.work.gradients
            * f64::from(transitions)
            * gradient_cost(posterior.traits.operations, dim);
        match self {
            Self::Diagonal => false,
            Self::Dense => true,
            Self::Auto | Self::LowRank => {
                size <= POLICY.work.most_dense && effort * (size as f64).powi(3) <= work
            }
        }
    }
}

/// A gradient with the integrator's own work.
pub fn gradient_cost(operations: f64, dim: usize) -> f64 {
    operations + POLICY.work.integrator * dim as f64
}

/// The part of the estimate that gives the least work per draw, and its metric. Stretches that
/// are left out slow the chain by their range, less the `noise` in it.
pub fn select(estimate: &Shape, kind: MetricKind, operations: f64, noise: f64) -> (Shape, Metric) {
    let dim = estimate.scales.len();
    let gradient = gradient_cost(operations, dim);
    let excess = |log: f64| (log - 0.5 * noise).max(0.0);
    let logs: Vec<f64> = estimate.stretches.iter().map(|s| s.ln()).collect();
    let (below, above) = (logs.partition_point(|&log| log < 0.0), logs.len());
    let mut best = (f64::INFINITY, 0, 0);
    for narrow in 0..=below {
        let fast = if narrow < below { excess(-logs[narrow]) } else { 0.0 };
        for wide in 0..=above - below {
            let slow = if wide < above - below { excess(logs[above - 1 - wide]) } else { 0.0 };
            let cost = (gradient + POLICY.work.direction * (dim * (narrow + wide)) as f64).ln()
                + fast
                + slow;
            if cost < best.0 - POLICY.work.least_saving {
                best = (cost, narrow, wide);
            }
        }
    }
    let dense =
        (gradient + POLICY.work.dense_entry * (dim * dim) as f64).ln() + 0.25 * noise * noise;
    if kind == MetricKind::Dense || (kind == MetricKind::Auto && above == dim && dense < best.0) {
        return (estimate.clone(), estimate.dense_metric());
    }
    let used = estimate.extremes(best.1, best.2);
    let metric = used.scaled_metric();
    (used, metric)
}
