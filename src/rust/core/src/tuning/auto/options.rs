//! The settings of the default sampler.

use super::selection::MetricKind;

#[derive(Debug, Clone, Copy)]
pub struct AutoOptions {
    pub metric: MetricKind,
    pub target_acceptance: f64,
    pub max_retries: u32,
    pub max_transitions: u32,
    pub learn_coordinates: bool,
    /// False treats every posterior as one with heavy tails, and keeps to full precision.
    pub shortcuts: bool,
}

impl Default for AutoOptions {
    fn default() -> Self {
        Self {
            metric: MetricKind::Auto,
            target_acceptance: 0.92,
            max_retries: 3,
            max_transitions: 256,
            learn_coordinates: true,
            shortcuts: true,
        }
    }
}
