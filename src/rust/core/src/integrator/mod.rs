//! Palindromic splitting integrators, and the one loop that runs them all.

mod error_bound;
pub mod saia;
mod scheme;
mod splitting;

use crate::linalg::{add_scaled, dot};
use crate::metric::Metric;
use crate::posterior::{Point, Posterior};
use crate::Result;
pub use scheme::{dimensionless_steps, Integrator};
use serde::{Deserialize, Serialize};
pub use splitting::Splitting;

/// A point of phase space.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Phase {
    pub point: Point,
    /// In whitened space.
    pub momentum: Vec<f64>,
    /// The gradient in whitened space.
    pub force: Vec<f64>,
}

impl Phase {
    pub fn new(point: Point, momentum: Vec<f64>, metric: &Metric) -> Self {
        let mut force = vec![0.0; momentum.len()];
        metric.force(&point.gradient, &mut force);
        Self { point, momentum, force }
    }

    /// The Hamiltonian. Never NaN.
    pub fn energy(&self) -> f64 {
        let energy = 0.5 * dot(&self.momentum, &self.momentum) - self.point.log_density;
        if energy.is_nan() {
            f64::INFINITY
        } else {
            energy
        }
    }

    pub fn flip(&mut self) {
        self.momentum.iter_mut().for_each(|p| *p = -*p);
    }

    /// Copies without allocating.
    pub fn assign(&mut self, other: &Self) {
        self.point.assign(&other.point);
        self.momentum.copy_from_slice(&other.momentum);
        self.force.copy_from_slice(&other.force);
    }
}

/// A stretch of integration.
#[derive(Debug, Clone, Copy)]
pub struct Trajectory {
    pub splitting: Splitting,
    pub step_size: f64,
    pub steps: u64,
}

/// Moves `phase` along the trajectory. Anything non-finite ends it early, at infinite energy.
pub fn integrate(
    posterior: &mut Posterior,
    metric: &Metric,
    trajectory: Trajectory,
    phase: &mut Phase,
) -> Result<()> {
    let Trajectory { splitting, step_size, steps } = trajectory;
    let (kicks, drifts) = splitting.weights();
    let stages = splitting.stages();
    for step in 1..=steps {
        add_scaled(&mut phase.momentum, kicks[0] * step_size, &phase.force);
        for stage in 0..stages {
            // The force is spent, so its storage can hold the velocity.
            metric.velocity(&phase.momentum, &mut phase.force);
            add_scaled(&mut phase.point.position, drifts[stage] * step_size, &phase.force);
            let finite = if step == steps && stage + 1 == stages {
                posterior.evaluate(&mut phase.point)?
            } else {
                posterior.gradient(&mut phase.point)?
            };
            if !finite {
                phase.point.log_density = f64::NEG_INFINITY;
                return Ok(());
            }
            metric.force(&phase.point.gradient, &mut phase.force);
            add_scaled(&mut phase.momentum, kicks[stage + 1] * step_size, &phase.force);
        }
    }
    Ok(())
}
