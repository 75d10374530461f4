//! What a transition works on, and what it reports.

use crate::integrator::Phase;
use crate::linalg::difference;
use crate::metric::Metric;
use crate::posterior::Point;
use crate::random::{normals, signed_uniform, Rng};
use serde::{Deserialize, Serialize};

/// All that one transition hands to the next.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub phase: Phase,
    /// Uniform on (-1, 1). Its size decides the Metropolis test.
    pub uniform: f64,
    pub rng: Rng,
}

impl State {
    pub fn new(point: Point, metric: &Metric, mut rng: Rng) -> Self {
        let momentum = normals(&mut rng, point.position.len());
        Self { phase: Phase::new(point, momentum, metric), uniform: signed_uniform(&mut rng), rng }
    }

    /// Copies without allocating.
    pub fn assign(&mut self, other: &Self) {
        self.phase.assign(&other.phase);
        self.uniform = other.uniform;
        self.rng.clone_from(&other.rng);
    }
}

/// A state with its metric, and the scratch space that transitions need.
pub struct Walker {
    pub state: State,
    pub metric: Metric,
    pub(super) proposal: Phase,
    pub(super) ghost: Phase,
}

impl Walker {
    pub fn new(state: State, metric: Metric) -> Self {
        Self { proposal: state.phase.clone(), ghost: state.phase.clone(), state, metric }
    }

    pub fn at(point: Point, metric: Metric, rng: Rng) -> Self {
        Self::new(State::new(point, &metric, rng), metric)
    }

    pub fn point(&self) -> &Point {
        &self.state.phase.point
    }

    /// What the last transition proposed, if it was rejected.
    pub fn rejected(&self) -> &Point {
        &self.proposal.point
    }

    /// Takes back an accepted GHMC transition, as if it had been rejected.
    pub fn take_back(&mut self, outcome: &mut Outcome) {
        std::mem::swap(&mut self.state.phase, &mut self.proposal);
        self.state.phase.flip();
        self.state.uniform /= outcome.energy_error.exp();
        outcome.accepted = false;
    }

    /// Keeps the momentum. A walker that rotates must be centred again.
    pub fn move_to(&mut self, point: Point) {
        self.metric.force(&point.gradient, &mut self.state.phase.force);
        self.state.phase.point = point;
    }

    /// Changes the metric, and draws a momentum that suits it.
    pub fn set_metric(&mut self, metric: Metric) {
        self.state = State::new(self.point().clone(), &metric, self.state.rng.clone());
        self.metric = metric;
    }

    /// Takes the point to lie at this whitened offset, and returns the centre that that implies.
    pub fn centre(&mut self, offset: Vec<f64>) -> Vec<f64> {
        let mut way = offset.clone();
        self.metric.displacement(&offset, &mut way);
        self.state.phase.offset = offset;
        difference(&self.point().position, &way)
    }
}

/// The facts of one transition.
#[derive(Debug, Clone, Copy, Default)]
pub struct Outcome {
    /// The probability of accepting the first proposal.
    pub acceptance: f64,
    /// Whether any proposal was accepted.
    pub accepted: bool,
    /// That of the last proposal.
    pub energy_error: f64,
    pub divergent: bool,
    pub retries: u32,
    pub step_size: f64,
}
