//! Which rotation a nearly normal posterior allows: the cheapest that is accepted often enough.

use crate::transition::Outcome;
use crate::tuning::policy::{Rule, Rules, POLICY};

/// The share of its proposals that a rotation may have rejected.
pub fn allowed_rejections(target_acceptance: f64, dim: usize, rules: &Rules) -> f64 {
    let policy = POLICY.rotation;
    let share = ((dim as f64).sqrt() / policy.full_allowance_from).max(policy.least_allowance);
    let is_strict = share < 1.0 && rules.uses(Rule::StrictInFewDimensions);
    (1.0 - target_acceptance) * if is_strict { share } else { 1.0 }
}

/// Rotations of one stage, then of two, then straight steps.
#[derive(Debug, Clone, Copy)]
pub struct Ladder {
    rung: usize,
    /// The share of rejections that a rung may have, and how many more it has had.
    allowed: f64,
    excess: f64,
    /// Transitions on the present rung.
    pub tried: usize,
}

impl Ladder {
    pub const STRAIGHT: Self = Self::at(POLICY.rotation.most_stages + 1, 0.0);

    pub fn foot(allowed: f64) -> Self {
        Self::at(1, allowed)
    }

    const fn at(rung: usize, allowed: f64) -> Self {
        Self { rung, allowed, excess: 0.0, tried: 0 }
    }

    /// `None` once all rotations have failed.
    pub fn stages(&self) -> Option<usize> {
        (self.rung <= POLICY.rotation.most_stages).then_some(self.rung)
    }

    pub fn learn(&mut self, outcome: &Outcome, rules: &Rules) {
        self.tried += 1;
        self.excess += 1.0 - outcome.acceptance - self.allowed;
        if self.stages().is_some() && (self.excess > POLICY.rotation.slack || outcome.divergent) {
            let next = Self::at(self.rung + 1, self.allowed);
            *self = if rules.uses(Rule::SecondStage) { next } else { Self::STRAIGHT };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rung_bears_its_share_of_rejections_but_no_more_and_no_divergence() {
        let mut ladder = Ladder::foot(0.08);
        let mut stages_after = |count: usize, acceptance: f64, divergent: bool| {
            let outcome = Outcome { acceptance, divergent, ..Outcome::default() };
            (0..count).for_each(|_| ladder.learn(&outcome, &Rules::default()));
            ladder.stages()
        };
        assert_eq!(stages_after(500, 0.92, false), Some(1));
        assert_eq!(stages_after(2, 0.5, false), Some(2));
        assert_eq!(stages_after(1, 1.0, true), None);
        assert_eq!(stages_after(500, 1.0, false), None);
    }
}
