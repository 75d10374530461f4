//! Palindromic splitting integrators, and the one loop that runs them all.

mod error_bound;
pub mod saia;
mod scheme;
mod splitting;
mod step;

use crate::linalg::{add_scaled, dot};
use crate::metric::Metric;
use crate::posterior::{Point, Posterior};
use crate::simd::{Instructions, Kernel, Simd};
use crate::Result;
pub use scheme::{dimensionless_steps, Integrator};
use serde::{Deserialize, Serialize};
pub use splitting::Splitting;
pub use step::Step;

/// A point of phase space.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Phase {
    pub point: Point,
    /// In whitened space.
    pub momentum: Vec<f64>,
    /// The gradient in whitened space.
    pub force: Vec<f64>,
    /// The way from a trajectory's centre to the point, in whitened space. Empty if there is none.
    #[serde(default)]
    pub offset: Vec<f64>,
}

impl Phase {
    pub fn new(point: Point, momentum: Vec<f64>, metric: &Metric) -> Self {
        let mut force = vec![0.0; momentum.len()];
        metric.force(&point.gradient, &mut force);
        Self { point, momentum, force, offset: Vec::new() }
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
        self.offset.clone_from(&other.offset);
    }

    #[inline(always)]
    fn kick(&mut self, length: f64, rotates: bool) {
        add_scaled(&mut self.momentum, length, &self.force);
        if rotates {
            add_scaled(&mut self.momentum, length, &self.offset);
        }
    }

    #[inline(always)]
    fn drift(&mut self, length: f64, rotates: bool, metric: &Metric, centre: Option<&[f64]>) {
        let Some(centre) = centre else {
            // The force is spent, so its storage can hold the velocity.
            metric.velocity(&self.momentum, &mut self.force);
            return add_scaled(&mut self.point.position, length, &self.force);
        };
        if rotates {
            let (sin, cos) = length.sin_cos();
            for (z, p) in self.offset.iter_mut().zip(&mut self.momentum) {
                (*z, *p) = (cos * *z + sin * *p, cos * *p - sin * *z);
            }
        } else {
            add_scaled(&mut self.offset, length, &self.momentum);
        }
        metric.displacement(&self.offset, &mut self.point.position);
        add_scaled(&mut self.point.position, 1.0, centre);
    }
}

/// A stretch of integration.
#[derive(Debug, Clone, Copy)]
pub struct Trajectory<'a> {
    pub step: Step,
    pub steps: u64,
    /// What the phase's offset is measured from. A step that rotates needs it.
    pub centre: Option<&'a [f64]>,
    /// Whether all gradients but the last are rough. The first is exact too, so that the way back
    /// is the same.
    pub rough: bool,
}

/// Moves `phase` along the trajectory. Anything non-finite ends it early, at infinite energy.
pub fn integrate(
    posterior: &mut Posterior,
    metric: &Metric,
    trajectory: Trajectory,
    phase: &mut Phase,
) -> Result<()> {
    Instructions::best().run(Integration { posterior, metric, trajectory, phase })
}

struct Integration<'a, 'b> {
    posterior: &'a mut Posterior<'b>,
    metric: &'a Metric,
    trajectory: Trajectory<'a>,
    phase: &'a mut Phase,
}

impl Kernel for Integration<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Result<()> {
        let Self { posterior, metric, trajectory, phase } = self;
        let Trajectory { step, steps, centre, rough } = trajectory;
        let Step { kicks, drifts, stages, rotates } = step;
        for step in 1..=steps {
            phase.kick(kicks[0], rotates);
            for stage in 0..stages {
                phase.drift(drifts[stage], rotates, metric, centre);
                let finite = if step == steps && stage + 1 == stages {
                    posterior.evaluate(&mut phase.point)?
                } else {
                    posterior.force(&mut phase.point, rough)?
                };
                if !finite {
                    phase.point.log_density = f64::NEG_INFINITY;
                    return Ok(());
                }
                metric.force(&phase.point.gradient, &mut phase.force);
                phase.kick(kicks[stage + 1], rotates);
            }
        }
        Ok(())
    }
}
