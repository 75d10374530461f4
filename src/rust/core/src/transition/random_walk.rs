//! Random-walk Metropolis, with Gaussian proposals shaped by the metric.

use super::{Outcome, Walker};
use crate::linalg::add_scaled;
use crate::posterior::Posterior;
use crate::random::{normal, signed_uniform};
use crate::Result;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct RandomWalk {
    pub step_size: f64,
}

impl RandomWalk {
    pub fn apply(&self, posterior: &mut Posterior, walker: &mut Walker) -> Result<Outcome> {
        let Walker { state, metric, proposal, .. } = walker;
        proposal.momentum.fill_with(|| normal(&mut state.rng));
        metric.velocity(&proposal.momentum, &mut proposal.force);
        proposal.point.assign(&state.phase.point);
        add_scaled(&mut proposal.point.position, self.step_size, &proposal.force);
        proposal.point.log_density = posterior.value(&proposal.point.position)?;
        let error = state.phase.point.log_density - proposal.point.log_density;
        let acceptance = (-error).exp().min(1.0);
        let accepted = signed_uniform(&mut state.rng).abs() < acceptance;
        if accepted {
            std::mem::swap(&mut state.phase.point, &mut proposal.point);
        }
        let step_size = self.step_size;
        Ok(Outcome { acceptance, accepted, energy_error: error, step_size, ..Outcome::default() })
    }
}
