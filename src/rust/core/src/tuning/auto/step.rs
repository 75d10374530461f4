//! The length of a straight step, tuned to an acceptance rate.

use crate::transition::Outcome;
use crate::tuning::policy::{Rule, Rules, POLICY};

pub struct StepTuner {
    /// The step times the fastest frequency, which the paper calls h. So a new metric hardly
    /// changes it.
    pub length: f64,
    target_acceptance: f64,
    /// The updates so far, which damp further ones.
    updates: f64,
}

impl StepTuner {
    pub fn new(target_acceptance: f64, dim: usize, rules: &Rules) -> Self {
        let policy = POLICY.step;
        let mut length = policy.longest_first;
        // The energy error is of the fourth order in the step, and its variance adds over dimensions.
        let for_dimension = policy.first * (dim as f64).powf(-0.125);
        if for_dimension < length && rules.uses(Rule::ShortFirstStep) {
            length = for_dimension;
        }
        Self { length, target_acceptance, updates: 0.0 }
    }

    /// A Robbins-Monro update: the log of the step follows the acceptance's error, with a gain that
    /// dies away.
    pub fn learn(&mut self, outcome: &Outcome, rules: &Rules) {
        let policy = POLICY.step;
        let counts_less = outcome.divergent && rules.uses(Rule::StayQuickOnDivergence);
        self.updates += if counts_less { policy.divergent_update } else { 1.0 };
        let full_gain = (policy.gain / (1.0 - self.target_acceptance)).min(policy.most_gain);
        let gain = full_gain / (self.updates + policy.damping);
        self.length *= (gain * (outcome.acceptance - self.target_acceptance)).exp();
    }

    /// Forgets most of what it has learned, since the metric is new.
    pub fn restart(&mut self, rules: &Rules) {
        let policy = POLICY.step;
        if self.length < policy.revived && rules.uses(Rule::ReviveStep) {
            self.length = policy.revived;
        }
        self.updates = (policy.kept_updates * self.updates).min(policy.most_kept_updates);
    }

    /// Keeps the step stable, no longer than `most`, and above zero.
    pub fn limit(&mut self, most: f64) {
        self.length = self.length.min(POLICY.step.longest).min(most).max(1e-40);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_step_finds_its_target_from_either_side() {
        let rules = Rules::default();
        for best in [0.3, 3.0] {
            let mut step = StepTuner::new(0.92, 10, &rules);
            for _ in 0..3000 {
                let acceptance = 0.92f64.powf((step.length / best).powi(4));
                step.learn(&Outcome { acceptance, ..Outcome::default() }, &rules);
            }
            assert!((step.length / best - 1.0).abs() < 0.03, "{} is not {best}", step.length);
        }
    }
}
