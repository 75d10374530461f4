//! How a chain moves in a given metric: its step, its noise, and its transitions per draw.
//!
//! The fastest motion limits the step. The slowest one sets the time between draws, and how long
//! momentum should last. [`Pace`] holds what is known of both, and [`Pace::update`] alone turns that
//! into the transition's settings.

use super::frequencies::Frequencies;
use super::ladder::{allowed_rejections, Ladder};
use super::options::AutoOptions;
use super::step::StepTuner;
use crate::integrator::{dimensionless_steps, Integrator};
use crate::random::Interval;
use crate::transition::{Ghmc, Noise, Outcome, Retries, Rotation};
use crate::tuning::policy::{Rule, Rules, POLICY};

pub struct Pace<'a> {
    options: &'a AutoOptions,
    rules: &'a Rules,
    pub transition: Ghmc,
    frequencies: Frequencies,
    /// The longest straight step, and the fractions of it between which each step is drawn.
    step: StepTuner,
    fractions: Interval,
    ladder: Ladder,
    /// The time between draws, in quarter periods of the slowest motion.
    spacing: f64,
    /// Set once the posterior is taken to have heavy tails.
    is_wary: bool,
    /// The transitions that were retried, and those of them that then moved.
    retried: u32,
    rescued: u32,
}

impl<'a> Pace<'a> {
    /// It begins with straight steps, and takes the metric to be right.
    pub fn new(options: &'a AutoOptions, rules: &'a Rules, dim: usize) -> Self {
        let steps = dimensionless_steps(None);
        let mut transition = Ghmc::plain(Integrator::Saia3, steps, Noise::FULL);
        transition.retries =
            Retries { most: options.max_retries, threshold: POLICY.retries.threshold };
        let mut pace = Self {
            options,
            rules,
            transition,
            frequencies: Frequencies { slowest: 1.0, fastest: 1.0 },
            step: StepTuner::new(options.target_acceptance, dim, rules),
            fractions: steps.scaled(steps.upper.recip()),
            ladder: Ladder::STRAIGHT,
            spacing: 1.0,
            is_wary: false,
            retried: 0,
            rescued: 0,
        };
        pace.update();
        pace
    }

    pub fn frequencies(&self) -> Frequencies {
        self.frequencies
    }

    /// The transitions that make one draw.
    pub fn transitions(&self) -> u32 {
        let time = self.spacing * POLICY.pace.quarter * self.frequencies.slowest;
        let rounded = (time / self.transition.step_size.mean() + POLICY.pace.rounding) as u32;
        rounded.clamp(1, self.options.max_transitions)
    }

    fn quarter_period(&self) -> f64 {
        POLICY.pace.quarter * self.frequencies.slowest
    }

    pub fn is_rotating(&self) -> bool {
        self.ladder.stages().is_some()
    }

    /// The transitions since the metric or the kind of move last changed.
    pub fn unchanged_for(&self) -> usize {
        self.ladder.tried
    }

    /// Begins a window under a new metric, with straight steps.
    pub fn restart(&mut self, frequencies: Option<Frequencies>) {
        self.frequencies = frequencies.unwrap_or(self.frequencies);
        self.ladder = Ladder::STRAIGHT;
        self.step.restart(self.rules);
        self.update();
    }

    /// Whether a rotation is worth trying in the window that begins.
    pub fn may_rotate(&self) -> bool {
        let is_nearly_normal = self.frequencies.range() < POLICY.rotation.most_range
            && self.frequencies.slowest < POLICY.rotation.most_spread;
        !self.is_wary
            && (is_nearly_normal || !self.rules.uses(Rule::RotateOnlyNearNormal))
            && self.rules.uses(Rule::Rotations)
    }

    pub fn rotate_about(&mut self, centre: Vec<f64>) {
        let allowed = allowed_rejections(self.options.target_acceptance, centre.len(), self.rules);
        self.ladder = Ladder::foot(allowed);
        self.transition.rotation = Some(Rotation { centre, stages: 1 });
        self.update();
    }

    /// From here on, moves are straight and keep their momentum for long.
    pub fn be_wary(&mut self) {
        self.is_wary = true;
        self.ladder = Ladder::STRAIGHT;
        self.update();
    }

    /// Gives each draw the time for a long trajectory.
    pub fn lengthen_draws(&mut self) {
        self.spacing = self.spacing.max(POLICY.pace.wary_length);
        self.update();
    }

    /// Learns from one transition.
    pub fn learn(&mut self, outcome: &Outcome) {
        if !self.is_rotating() {
            self.step.learn(outcome, self.rules);
        }
        self.ladder.learn(outcome, self.rules);
        if outcome.retries > 0 {
            self.retried += 1;
            self.rescued += u32::from(outcome.accepted);
        }
        self.update();
    }

    /// Keeps the step, which acceptance has proven, and corrects the rest by the last window.
    pub fn conclude(&mut self, frequencies: Option<Frequencies>, correlation_time: f64) {
        let time_per_draw = f64::from(self.transitions()) * self.transition.step_size.mean();
        let longest_step = self.step.length / self.frequencies.fastest;
        self.frequencies = frequencies.unwrap_or(self.frequencies);
        self.step.length = longest_step * self.frequencies.fastest;
        self.space_draws(time_per_draw, correlation_time);
        if self.retries_are_futile() && self.rules.uses(Rule::DropRetries) {
            self.transition.retries = Retries::NONE;
        }
        self.update();
    }

    /// Draws that were `time_per_draw` apart had this autocorrelation time. If it is long, the
    /// frequencies have missed a slow motion, and draws are spaced by it instead.
    fn space_draws(&mut self, time_per_draw: f64, correlation_time: f64) {
        let (policy, rules) = (POLICY.pace, self.rules);
        if correlation_time <= policy.correlation_time || !rules.uses(Rule::SpaceDraws) {
            return;
        }
        let is_single =
            self.transitions() == 1 && time_per_draw > policy.single_share * self.quarter_period();
        if is_single
            && correlation_time <= policy.single_correlation_time
            && rules.uses(Rule::SpareSingleSteps)
        {
            return;
        }
        let mut factor = correlation_time.min(policy.most_correlation_time);
        if self.transitions() <= policy.carrying_transitions && rules.uses(Rule::CreditMomentum) {
            factor = factor.powf(policy.carrying_power);
        }
        self.spacing = self.spacing.max(time_per_draw * factor / self.quarter_period());
    }

    fn retries_are_futile(&self) -> bool {
        self.retried >= POLICY.retries.least_seen
            && self.rescued * POLICY.retries.most_per_rescue < self.retried
    }

    /// Sets the transition from what is now known.
    fn update(&mut self) {
        self.update_step();
        self.update_noise();
    }

    fn update_step(&mut self) {
        let fastest = self.frequencies.fastest;
        self.transition.frequency = fastest;
        // The mean step need not be longer than a draw.
        self.step.limit(self.quarter_period() * fastest / self.fractions.mean());
        match (self.ladder.stages(), &mut self.transition.rotation) {
            (Some(stages), Some(rotation)) => {
                rotation.stages = stages;
                self.transition.step_size = POLICY.rotation.angles;
            }
            _ => {
                self.transition.rotation = None;
                self.transition.step_size = self.fractions.scaled(self.step.length / fastest);
            }
        }
    }

    /// A transition that is a whole draw begins afresh. Shorter ones carry their momentum on, and
    /// lose it as they would by friction.
    fn update_noise(&mut self) {
        let (policy, rules) = (POLICY.pace, self.rules);
        let step = self.transition.step_size.mean() / self.frequencies.slowest;
        let is_whole_draw = step > policy.whole_step && self.transitions() == 1;
        if self.is_rotating() || (is_whole_draw && rules.uses(Rule::FreshMomentum)) {
            self.transition.noise = Noise::Uniform(Interval::constant(1.0));
            self.transition.uniform_drift = None;
            return;
        }
        let mut friction = policy.friction;
        if self.is_wary && rules.uses(Rule::LongMomentum) {
            friction /= policy.wary_length;
        }
        self.transition.noise = Noise::Uniform(Interval::constant(1.0 - (-friction * step).exp()));
        self.transition.uniform_drift =
            rules.uses(Rule::PersistentUniform).then_some(policy.uniform_drift);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SPREAD_OUT: Option<Frequencies> = Some(Frequencies { slowest: 10.0, fastest: 2.0 });

    fn with_pace(check: impl FnOnce(&mut Pace)) {
        let (options, rules) = (AutoOptions::default(), Rules::default());
        let mut pace = Pace::new(&options, &rules, 10);
        pace.restart(SPREAD_OUT);
        check(&mut pace);
    }

    fn quarters_per_draw(pace: &Pace) -> f64 {
        f64::from(pace.transitions()) * pace.transition.step_size.mean() / pace.quarter_period()
    }

    #[test]
    fn a_draw_is_a_quarter_period_unless_draws_are_correlated() {
        for (correlation_time, quarters) in [(1.2, 1.0), (4.0, 4.0), (100.0, 8.0)] {
            with_pace(|pace| {
                let step = pace.transition.step_size.mean();
                pace.conclude(SPREAD_OUT, correlation_time);
                assert!((quarters_per_draw(pace) / quarters - 1.0).abs() < 0.03);
                assert_eq!(pace.transition.step_size.mean(), step);
            });
        }
    }

    #[test]
    fn a_wary_chain_stops_rotating_and_keeps_its_momentum_three_times_as_long() {
        with_pace(|pace| {
            let friction = |pace: &Pace| {
                let Noise::Uniform(noise) = pace.transition.noise else { panic!("it is fixed") };
                -(1.0 - noise.mean()).ln()
            };
            let usual = friction(pace);
            pace.rotate_about(vec![0.0; 10]);
            pace.be_wary();
            assert!(pace.transition.rotation.is_none());
            assert!((usual / friction(pace) - 3.0).abs() < 1e-9);
        });
    }

    #[test]
    fn retries_are_dropped_only_if_they_do_not_help() {
        for accepted in [true, false] {
            with_pace(|pace| {
                let outcome = Outcome { retries: 1, accepted, ..Outcome::default() };
                (0..20).for_each(|_| pace.learn(&outcome));
                pace.conclude(None, 1.0);
                assert_eq!(pace.transition.retries.most > 0, accepted);
            });
        }
    }
}
