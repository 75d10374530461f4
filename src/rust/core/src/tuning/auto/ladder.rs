//! Which rotation a nearly normal posterior allows: the cheapest that is accepted often enough.

use crate::transition::Outcome;

const MOST_STAGES: usize = 2;
/// A rotation fails once it has this many rejections more than it may.
const SLACK: f64 = 0.8;

/// Rejections add over dimensions as variances do. Among few they all fall on one tail, and there
/// fewer are allowed than a straight step is tuned to.
pub fn allowed_rejections(target_acceptance: f64, dim: usize) -> f64 {
    (1.0 - target_acceptance) * ((dim as f64).sqrt() / 6.0).clamp(0.3, 1.0)
}

/// Rotations of one stage, then of two, then straight steps.
#[derive(Debug, Clone, Copy)]
pub struct Ladder {
    rung: usize,
    excess: f64,
    /// Transitions on the present rung.
    pub tried: usize,
}

impl Ladder {
    pub const FOOT: Self = Self::at(1);
    pub const PASSED: Self = Self::at(MOST_STAGES + 1);

    const fn at(rung: usize) -> Self {
        Self { rung, excess: 0.0, tried: 0 }
    }

    /// `None` once all rotations have failed.
    pub fn stages(&self) -> Option<usize> {
        (self.rung <= MOST_STAGES).then_some(self.rung)
    }

    pub fn learn(&mut self, outcome: &Outcome, allowed: f64) {
        self.tried += 1;
        self.excess += 1.0 - outcome.acceptance - allowed;
        if self.stages().is_some() && (self.excess > SLACK || outcome.divergent) {
            *self = Self::at(self.rung + 1);
        }
    }
}
