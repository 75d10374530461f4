//! The settings of the paper's samplers.

use crate::integrator::Integrator;
use crate::metric::Metric;
use crate::random::Interval;
use crate::transition::Noise;

/// What is `None` comes from ATune.
#[derive(Debug, Clone)]
pub struct PaperOptions {
    pub integrator: Integrator,
    pub step_size: Option<Interval>,
    pub steps: Option<Vec<u32>>,
    pub noise: Option<Noise>,
    /// Whether to find all frequencies, or the highest alone.
    pub frequencies: bool,
    pub metric: Metric,
    pub h_lower: Option<f64>,
    /// That of the Verlet burn-in.
    pub target_acceptance: f64,
}
