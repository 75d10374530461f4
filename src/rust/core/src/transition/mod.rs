//! Markov transitions. Each leaves the posterior invariant.

mod ghmc;
mod leap;
pub mod noise;
mod random_walk;
mod walker;

use crate::posterior::Posterior;
use crate::Result;
pub use ghmc::{Ghmc, Retries, Rotation};
pub use leap::{Axis, Leap, Leaps, Line};
pub use noise::Noise;
pub use random_walk::RandomWalk;
use serde::{Deserialize, Serialize};
pub use walker::{Outcome, State, Walker};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Transition {
    Ghmc(Ghmc),
    RandomWalk(RandomWalk),
}

impl Transition {
    pub fn apply(&self, posterior: &mut Posterior, walker: &mut Walker) -> Result<Outcome> {
        match self {
            Self::Ghmc(ghmc) => ghmc.apply(posterior, walker),
            Self::RandomWalk(walk) => walk.apply(posterior, walker),
        }
    }
}
