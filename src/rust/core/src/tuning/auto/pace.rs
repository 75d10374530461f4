//! Step, noise and transitions per draw, from the frequencies and the acceptance rate.

use super::frequencies::Frequencies;
use super::ladder::{allowed_rejections, Ladder};
use super::Options;
use crate::integrator::{dimensionless_steps, Integrator};
use crate::random::Interval;
use crate::transition::{Ghmc, Noise, Outcome, Retries, Rotation};

/// About a quarter period of the slowest motion, in its standard deviations. It is the time
/// between draws: a longer one flips signs and does nothing for variances.
const QUARTER: f64 = 1.6;
/// The longest dimensionless step, safely inside the stability limit of 4.7.
const LONGEST: f64 = 3.5;
const UNIFORM_DRIFT: f64 = 0.05;
const RETRY_THRESHOLD: f64 = 1.5;
/// The autocorrelation time, in draws, above which draws are spaced further apart. Where one
/// transition covers a quarter period that doubles the work, and needs more.
const CORRELATION_TIME: (f64, f64) = (1.3, 2.0);
/// Beyond this range of frequencies a posterior is too far from normal to try a rotation.
const NEARLY_NORMAL: f64 = 1.7;
/// On a heavy-tailed posterior, momentum lasts so many times as long, and a draw takes so many quarter
/// periods. A chain then runs through a tail, where otherwise it would crawl.
const LONG: f64 = 3.0;
const ANGLES: Interval = Interval::new(1.45, 1.78);

pub struct Pace {
    pub transition: Ghmc,
    pub frequencies: Frequencies,
    pub ladder: Ladder,
    /// The rejection rate that a rotation may have.
    allowed: f64,
    options: Options,
    /// The steps as fractions of the longest.
    fractions: Interval,
    /// The longest step times the fastest frequency.
    h: f64,
    /// The time between draws, in quarter periods.
    spacing: f64,
    /// Updates so far, which damp further ones.
    updates: f64,
    /// Set while every proposal of this window has been all but exact.
    searching: bool,
    /// Set once the posterior is taken to have heavy tails.
    is_wary: bool,
    retried: u32,
    rescued: u32,
}

impl Pace {
    pub fn new(options: &Options, dim: usize) -> Self {
        let steps = dimensionless_steps(None);
        let mut transition = Ghmc::plain(Integrator::Saia3, steps, Noise::FULL);
        transition.retries = Retries { most: options.max_retries, threshold: RETRY_THRESHOLD };
        let mut pace = Self {
            transition,
            frequencies: Frequencies { slowest: 1.0, fastest: 1.0 },
            ladder: Ladder::PASSED,
            allowed: allowed_rejections(options.target_acceptance, dim),
            options: *options,
            fractions: steps.scaled(steps.upper.recip()),
            h: (3.0 * (dim as f64).powf(-0.125)).min(1.5),
            spacing: 1.0,
            updates: 0.0,
            searching: true,
            is_wary: false,
            retried: 0,
            rescued: 0,
        };
        pace.update();
        pace
    }

    pub fn transitions(&self) -> u32 {
        let exact =
            self.spacing * QUARTER * self.frequencies.slowest / self.transition.step_size.mean();
        ((exact + 0.45) as u32).clamp(1, self.options.max_transitions)
    }

    /// Whether a rotation is worth trying in the window that begins.
    pub fn may_rotate(&self) -> bool {
        !self.is_wary && self.frequencies.range() < NEARLY_NORMAL && self.frequencies.slowest < 1.35
    }

    /// From here on, moves are straight and keep their momentum for long.
    pub fn be_wary(&mut self) {
        (self.is_wary, self.ladder) = (true, Ladder::PASSED);
        self.update();
    }

    /// Gives each draw the time for a long trajectory.
    pub fn lengthen_draws(&mut self) {
        self.spacing = self.spacing.max(LONG);
        self.update();
    }

    pub fn rotate_about(&mut self, centre: Vec<f64>) {
        self.ladder = Ladder::FOOT;
        self.transition.rotation = Some(Rotation { centre, stages: 1 });
        self.update();
    }

    pub fn learn(&mut self, outcome: &Outcome) {
        if self.transition.rotation.is_none() {
            self.tune_step(outcome);
        }
        self.ladder.learn(outcome, self.allowed);
        self.retried += u32::from(outcome.retries > 0);
        self.rescued += u32::from(outcome.retries > 0 && outcome.accepted);
        self.update();
    }

    /// A Robbins-Monro update towards the target acceptance.
    fn tune_step(&mut self, outcome: &Outcome) {
        self.searching &= outcome.acceptance > 0.995;
        // A lost trajectory shows only that the step is too long, so the gain stays high.
        self.updates += if outcome.divergent { 0.2 } else { 1.0 };
        let gain = (0.3 / (1.0 - self.options.target_acceptance)).min(12.0) / (self.updates + 12.0);
        let change = gain * (outcome.acceptance - self.options.target_acceptance);
        self.h *= if self.searching { 1.2 } else { change.exp() };
    }

    /// Begins a window under a new metric.
    pub fn restart(&mut self, frequencies: Option<Frequencies>) {
        self.frequencies = frequencies.unwrap_or(self.frequencies);
        self.ladder = Ladder::PASSED;
        self.searching = self.updates < 100.0 || self.h < 0.3;
        self.h = self.h.max(0.05);
        self.updates = (0.25 * self.updates).min(100.0);
        self.update();
    }

    /// Keeps the step, which acceptance has proven, and corrects the rest by the last window.
    pub fn conclude(&mut self, frequencies: Option<Frequencies>, correlation_time: f64) {
        let time = f64::from(self.transitions()) * self.transition.step_size.mean();
        let step = self.h / self.frequencies.fastest;
        self.frequencies = frequencies.unwrap_or(self.frequencies);
        self.h = step * self.frequencies.fastest;
        let quarter = QUARTER * self.frequencies.slowest;
        let is_whole = self.transitions() == 1 && time > 0.8 * quarter;
        if correlation_time > if is_whole { CORRELATION_TIME.1 } else { CORRELATION_TIME.0 } {
            // Momentum carries over a few transitions, so the first ones gain more than their share.
            let power = if self.transitions() <= 3 { 0.7 } else { 1.0 };
            self.spacing =
                (time * correlation_time.min(8.0).powf(power) / quarter).max(self.spacing);
        }
        // At a hard wall no shorter step helps.
        if self.retried >= 20 && self.rescued * 20 < self.retried {
            self.transition.retries = Retries::NONE;
        }
        self.update();
    }

    fn update(&mut self) {
        let Frequencies { slowest, fastest } = self.frequencies;
        let quarter = QUARTER * slowest * fastest / self.fractions.mean();
        self.h = self.h.min(LONGEST).min(quarter).max(1e-40);
        let transition = &mut self.transition;
        transition.frequency = fastest;
        if let Some((stages, rotation)) = self.ladder.stages().zip(transition.rotation.as_mut()) {
            transition.step_size = ANGLES;
            rotation.stages = stages;
        } else {
            transition.step_size = self.fractions.scaled(self.h / fastest);
            transition.rotation = None;
        }
        let step = self.transition.step_size.mean() / slowest;
        let single = self.transition.rotation.is_some() || (step > 1.1 && self.transitions() == 1);
        // Two is critical damping of the slowest motion's variance.
        let friction = if self.is_wary { 2.0 / LONG } else { 2.0 };
        let noise = if single { 1.0 } else { 1.0 - (-friction * step).exp() };
        self.transition.noise = Noise::Uniform(Interval::constant(noise));
        self.transition.uniform_drift = (!single).then_some(UNIFORM_DRIFT);
    }
}
