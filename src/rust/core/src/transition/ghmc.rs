//! Generalized Hamiltonian Monte Carlo. Plain HMC is the case of noise 1.

use super::{noise, Noise, Outcome, State, Walker};
use crate::integrator::{integrate, Integrator, Step, Trajectory};
use crate::posterior::Posterior;
use crate::random::{normal, signed_uniform, Interval};
use crate::Result;
use rand::Rng as _;
use serde::{Deserialize, Serialize};

/// An energy error beyond this means that the integrator has lost the trajectory.
const DIVERGENCE: f64 = 1000.0;

/// Delayed rejection: a failed proposal is tried again, over the same time at a third of the step.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Retries {
    pub most: u32,
    /// Only an energy error above this earns a retry.
    pub threshold: f64,
}

impl Retries {
    pub const NONE: Self = Self { most: 0, threshold: 0.0 };
}

/// First tries move exactly as the normal does that has this centre and the metric's covariance.
/// Retries move straight, so where that normal is far off the chain does as well as without it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Rotation {
    pub centre: Vec<f64>,
    pub stages: usize,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Ghmc {
    pub integrator: Integrator,
    pub step_size: Interval,
    /// The set from which the number of steps is drawn.
    pub steps: Vec<u32>,
    pub noise: Noise,
    /// Makes a step dimensionless: the paper's CF.
    pub frequency: f64,
    /// How far the persistent uniform moves per transition. `None` draws it afresh.
    pub uniform_drift: Option<f64>,
    pub retries: Retries,
    /// The walker must have been centred on it.
    #[serde(default)]
    pub rotation: Option<Rotation>,
    /// Whether first tries take rough gradients on their way.
    #[serde(default)]
    pub rough: bool,
}

impl Ghmc {
    /// One step per transition, a fresh uniform and no retries.
    pub fn plain(integrator: Integrator, step_size: Interval, noise: Noise) -> Self {
        Self {
            integrator,
            step_size,
            steps: vec![1],
            noise,
            frequency: 1.0,
            uniform_drift: None,
            retries: Retries::NONE,
            rotation: None,
            rough: false,
        }
    }

    /// The noise for a step, with steps of other schemes put in three-stage units.
    pub fn noise_at(&self, step_size: f64, dim: usize) -> f64 {
        noise::optimal(step_size * self.frequency * 3.0 / self.integrator.stages() as f64, dim)
    }

    /// The uniform fixes an energy ceiling, and the first proposal under it is the candidate.
    /// A retried candidate is accepted only if the search from it would lead back here, which
    /// makes the move its own inverse on the slice below the ceiling.
    pub fn apply(&self, posterior: &mut Posterior, walker: &mut Walker) -> Result<Outcome> {
        let step_size = self.step_size.draw(&mut walker.state.rng);
        let steps = self.steps[walker.state.rng.random_range(0..self.steps.len() as u32) as usize];
        self.refresh(&mut walker.state, step_size);
        let start = walker.state.phase.energy();
        let allowance = -walker.state.uniform.abs().ln();
        let mut outcome = Outcome { step_size, ..Outcome::default() };
        for level in 0..=self.retries.most {
            walker.proposal.assign(&walker.state.phase);
            let trajectory = self.trajectory(step_size, steps, level);
            integrate(posterior, &walker.metric, trajectory, &mut walker.proposal)?;
            let error = walker.proposal.energy() - start;
            (outcome.energy_error, outcome.retries) = (error, level);
            if level == 0 {
                outcome.acceptance = (-error).exp().min(1.0);
            }
            if error < allowance {
                let earlier = (0..level).map(|level| self.trajectory(step_size, steps, level));
                outcome.accepted =
                    self.leads_back(posterior, walker, earlier, allowance - error)?;
                break;
            }
            if error <= self.retries.threshold {
                break;
            }
        }
        if outcome.accepted {
            std::mem::swap(&mut walker.state.phase, &mut walker.proposal);
            walker.state.uniform *= outcome.energy_error.exp();
        } else {
            walker.state.phase.flip();
            outcome.divergent = outcome.energy_error > DIVERGENCE;
        }
        Ok(outcome)
    }

    fn refresh(&self, state: &mut State, step_size: f64) {
        let noise = match self.noise {
            Noise::Uniform(interval) => interval.draw(&mut state.rng),
            Noise::FromStep => self.noise_at(step_size, state.phase.momentum.len()),
        };
        let (kept, fresh) = ((1.0 - noise).sqrt(), noise.sqrt());
        for p in &mut state.phase.momentum {
            *p = kept * *p + fresh * normal(&mut state.rng);
        }
        state.uniform = match self.uniform_drift {
            Some(drift) => (state.uniform + drift + 1.0).rem_euclid(2.0) - 1.0,
            None => signed_uniform(&mut state.rng),
        };
    }

    fn trajectory(&self, step_size: f64, steps: u32, level: u32) -> Trajectory<'_> {
        let parts = 3u64.pow(level);
        // Retries happen where the curvature is high, so they keep the long step's stability.
        let splitting = || self.integrator.at(step_size * self.frequency);
        Trajectory {
            step: match &self.rotation {
                Some(rotation) if level == 0 => Step::rotation(rotation.stages, step_size),
                _ => Step::straight(splitting(), step_size / parts as f64),
            },
            steps: u64::from(steps) * parts,
            centre: self.rotation.as_ref().map(|rotation| rotation.centre.as_slice()),
            rough: self.rough && level == 0,
        }
    }

    /// Whether each earlier try, run backwards from the proposal, fails and earns a retry.
    fn leads_back<'a>(
        &self,
        posterior: &mut Posterior,
        walker: &mut Walker,
        earlier: impl Iterator<Item = Trajectory<'a>>,
        allowance: f64,
    ) -> Result<bool> {
        for trajectory in earlier {
            walker.ghost.assign(&walker.proposal);
            walker.ghost.flip();
            integrate(posterior, &walker.metric, trajectory, &mut walker.ghost)?;
            let error = walker.ghost.energy() - walker.proposal.energy();
            if error < allowance || error <= self.retries.threshold {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
