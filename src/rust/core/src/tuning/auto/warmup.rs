//! A chain that learns its metric and pace, window by window, in one set of coordinates.

use super::estimate::Estimate;
use super::frequencies::Frequencies;
use super::options::AutoOptions;
use super::pace::Pace;
use super::schedule::Schedule;
use super::selection::gradient_cost;
use super::tails::Tails;
use super::window::Window;
use super::{laplace, tails};
use crate::chain::Chain;
use crate::coordinates::layer::Memory;
use crate::coordinates::learned::Learned;
use crate::integrator::Integrator;
use crate::linalg::{centred, difference, dot, row_squares, Matrix};
use crate::posterior::Posterior;
use crate::random::Rng;
use crate::transition::{Leaps, Transition, Walker};
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::tuning::start::Arrival;
use crate::tuning::Stage;
use crate::Result;
use rand::SeedableRng;
use std::sync::Arc;

pub struct Warmup<'a> {
    pub options: &'a AutoOptions,
    pub rules: &'a Rules,
    /// Its coordinates. Rival warm-ups share a posterior, so each puts its own back before it moves.
    learned: Learned,
    /// Those of a gradient in them, without the layers'.
    operations: f64,
    widths: Vec<f64>,
    walker: Walker,
    estimate: Estimate,
    pace: Pace<'a>,
    /// `None` until heavy tails are found.
    leaps: Option<Leaps>,
    /// How many windows it has learned from, and the last of them.
    windows: usize,
    last_window: Window,
    measured: Measured,
}

/// How well the last window went.
#[derive(Default)]
struct Measured {
    gradients_per_draw: f64,
    draws_per_independent: f64,
    /// Whether a rotation lasted to its end.
    rotated: bool,
}

impl<'a> Warmup<'a> {
    /// It takes the coordinates that the posterior has now.
    pub fn new(
        posterior: &mut Posterior,
        options: &'a AutoOptions,
        rules: &'a Rules,
        arrival: Arrival,
        may_move: bool,
        mut rng: Rng,
    ) -> Result<Self> {
        let Arrival { mut point, scales } = arrival;
        posterior.widths.clone_from(&scales);
        let (estimate, metric) = Estimate::first(posterior, &point, scales, options, rules)?;
        if may_move && rules.uses(Rule::LeaveMode) {
            point = posterior
                .forgiving(|posterior| laplace::leave_mode(posterior, point, &metric, &mut rng))?;
        }
        let mut warmup = Self {
            options,
            rules,
            learned: posterior.learned().clone(),
            operations: posterior.traits.operations - posterior.learned().layer_operations(),
            widths: posterior.widths.clone(),
            walker: Walker::at(point, metric, rng),
            estimate,
            pace: Pace::new(options, rules, posterior.dim()),
            leaps: None,
            windows: 0,
            last_window: Window::new(posterior.dim()),
            measured: Measured::default(),
        };
        if !options.shortcuts {
            warmup.be_wary();
        }
        Ok(warmup)
    }

    pub fn windows(&self) -> usize {
        self.windows
    }

    /// About the gradients per independent draw, by the last window.
    pub fn cost(&self) -> f64 {
        self.measured.gradients_per_draw * self.measured.draws_per_independent
    }

    /// The same in operations, if draws are taken to be at least so correlated.
    pub fn work(&self, least_time: f64) -> f64 {
        let Measured { gradients_per_draw, draws_per_independent, .. } = self.measured;
        let gradient = gradient_cost(self.operations, self.widths.len());
        gradients_per_draw * draws_per_independent.max(least_time) * gradient
    }

    pub fn operations(&self) -> f64 {
        self.operations
    }

    pub fn is_whitened(&self) -> bool {
        self.learned.anchor.is_some()
    }

    /// Its cost, without what a rotation saves.
    pub fn straight_cost(&self) -> f64 {
        let one_step = Integrator::Saia3.stages() as f64;
        self.measured.gradients_per_draw.max(one_step) * self.measured.draws_per_independent
    }

    /// Whether a rotation lasted to the end of the last window.
    pub fn rotated(&self) -> bool {
        self.measured.rotated
    }

    /// The last window's draws once they have passed its layers, a column for each.
    pub fn draws_past_layers(&self) -> Matrix {
        let mut memory = Memory::new(self.widths.len());
        self.last_window.mapped(|draw| {
            for layer in self.learned.layers.iter().rev() {
                layer.apply(draw, &mut memory);
            }
        })
    }

    /// Their means and standard deviations.
    pub fn moments(&self) -> (Vec<f64>, Vec<f64>) {
        let draws = self.draws_past_layers();
        let (means, count) = (draws.column_mean().as_slice().to_vec(), draws.ncols() as f64);
        (means, row_squares(&centred(draws)).into_iter().map(|sum| (sum / count).sqrt()).collect())
    }

    /// Those of some parameters that are no effects, in the posterior's own coordinates.
    pub fn unconstrained_draws(&self, places: &[usize]) -> Matrix {
        let mut draws = self.draws_past_layers();
        for (place, straightener) in self.learned.anchor.iter().flat_map(|it| &it.straighteners) {
            draws.row_mut(*place).apply(|y| *y = straightener.at(*y).value);
        }
        draws.select_rows(places)
    }

    pub fn position(&self) -> &[f64] {
        &self.walker.point().position
    }

    pub fn split_rng(&mut self) -> Rng {
        Rng::from_rng(&mut self.walker.state.rng)
    }

    pub fn is_wary(&self) -> bool {
        self.leaps.is_some()
    }

    pub fn be_wary(&mut self) {
        self.leaps.get_or_insert_with(Leaps::default);
        self.pace.be_wary();
    }

    /// Runs a window, and refits the metric. Returns whether more windows would gain little.
    pub fn learn(
        &mut self,
        posterior: &mut Posterior,
        length: usize,
        schedule: &mut Schedule,
    ) -> Result<bool> {
        let doublings = self.windows.min(POLICY.window.most_doublings);
        let most_transitions = POLICY.window.first_transitions << doublings;
        let window = self.run(posterior, length, most_transitions, schedule)?;
        let draws = Arc::new(self.remember(window));
        if draws.is_stuck() {
            return Ok(false);
        }

        let transitions = self.pace.transitions();
        let refit =
            self.estimate.refit(posterior, &draws, transitions, self.options, self.rules)?;
        if let Some(metric) = refit.metric {
            self.walker.set_metric(metric);
        }
        self.pace.restart(refit.frequencies);
        if schedule.total() >= POLICY.rotation.least_warmup && self.pace.may_rotate() {
            let centre = self.centre_of(&draws);
            self.pace.rotate_about(centre);
        }
        Ok(refit.settled)
    }

    /// Keeps a window as the last, and returns the draws to learn from.
    fn remember(&mut self, window: Window) -> Window {
        let earlier = std::mem::replace(&mut self.last_window, window.clone());
        self.windows += 1;
        if self.windows > POLICY.window.unpooled && self.rules.uses(Rule::PoolWindows) {
            earlier.joined(&window)
        } else {
            window
        }
    }

    /// A rotation's centre: the draws' mean, corrected by the gradients'. On a normal it has no noise.
    fn centre_of(&mut self, window: &Window) -> Vec<f64> {
        let [mean, mut mean_gradient] = window.means();
        if !self.rules.uses(Rule::CorrectCentre) {
            mean_gradient.fill(0.0);
        }
        let from_mean = difference(&self.walker.point().position, &mean);
        let pull = difference(&self.estimate.used.precision_times(from_mean), &mean_gradient);
        let mut whitened_offset = vec![0.0; mean.len()];
        self.walker.metric.force(&pull, &mut whitened_offset);
        self.walker.centre(whitened_offset)
    }

    /// Looks for thin tails about the last window, unless the model's form rules them out, and turns
    /// wary if it finds one. Returns the parameters that move most along a curved one, or none.
    pub fn search_tails(&mut self, posterior: &mut Posterior) -> Result<Vec<usize>> {
        self.resume(posterior);
        if posterior.traits.light_tailed && self.options.shortcuts {
            return Ok(Vec::new());
        }
        let mut rng = self.split_rng();
        let (window, shape, metric) = (&self.last_window, &self.estimate.used, &self.walker.metric);
        let search = |posterior: &mut Posterior| {
            tails::search(posterior, window, shape, metric, self.rules, &mut rng)
        };
        let Some(Tails { leaps, bend }) = posterior.forgiving(search)? else {
            return Ok(Vec::new());
        };
        self.leaps = Some(leaps);
        self.be_wary();
        let drivers =
            |bend: Vec<f64>| self.last_window.most_moved(&bend, POLICY.trials.tail_drivers);
        Ok(bend.map_or(Vec::new(), drivers))
    }

    /// Freezes the metric, and measures it on draws that it was not fitted to.
    pub fn finish(
        mut self,
        posterior: &mut Posterior,
        length: usize,
        schedule: &mut Schedule,
    ) -> Result<(Chain, Frequencies)> {
        self.resume(posterior);
        if self.is_wary() && self.rules.uses(Rule::LongDraws) {
            self.pace.lengthen_draws();
        }
        if length > 0 {
            let mut window = self.run(posterior, length, u32::MAX, schedule)?;
            // If a rotation failed late, the moves that took its place have yet to be measured.
            while self.pace.unchanged_for() < POLICY.rotation.proof.min(length)
                && length <= schedule.left()
                && self.rules.uses(Rule::ProveLastMoves)
            {
                window = self.run(posterior, length, u32::MAX, schedule)?;
            }
            let window = Arc::new(window);
            let frequencies = self.estimate.frequencies(posterior, &window)?;
            self.pace.conclude(frequencies, window.correlation_time());
        }
        let (transitions, frequencies) = (self.pace.transitions(), self.pace.frequencies());
        let mut chain =
            Chain::new(self.walker, Transition::Ghmc(self.pace.transition), transitions);
        chain.leaps = self.leaps;
        Ok((chain, frequencies))
    }

    /// Gives the posterior its coordinates.
    pub fn resume(&self, posterior: &mut Posterior) {
        posterior.set_learned(&self.learned);
        posterior.widths.clone_from(&self.widths);
    }

    /// Takes `length` draws, and tunes the step meanwhile.
    fn run(
        &mut self,
        posterior: &mut Posterior,
        length: usize,
        most_transitions: u32,
        schedule: &mut Schedule,
    ) -> Result<Window> {
        self.resume(posterior);
        self.pace.transition.rough =
            self.options.shortcuts && self.rough_gradient_serves(posterior)?;
        let gradients_before = posterior.gradients;
        let (mut window, mut tally) = (Window::new(posterior.dim()), Tally::default());
        let stride = length.div_ceil(POLICY.window.most_draws);
        for draw in 0..length {
            self.draw(posterior, most_transitions, &mut tally)?;
            if draw % stride == 0 {
                window.push(self.walker.point());
            }
            posterior.watch.warmed(schedule.advance());
        }

        self.measured = Measured {
            gradients_per_draw: (posterior.gradients - gradients_before) as f64 / length as f64,
            draws_per_independent: if window.is_stuck() {
                POLICY.window.stuck_time
            } else {
                window.correlation_time()
            },
            rotated: self.pace.is_rotating(),
        };
        schedule.stages.push(Stage {
            iterations: length,
            step_size: self.pace.transition.step_size.mean(),
            acceptance: tally.acceptance / tally.transitions,
        });
        Ok(window)
    }

    fn draw(
        &mut self,
        posterior: &mut Posterior,
        most_transitions: u32,
        tally: &mut Tally,
    ) -> Result<()> {
        if let Some(leaps) = &self.leaps {
            leaps.apply(posterior, &mut self.walker)?;
        }
        let mut transitions = self.pace.transitions();
        if transitions > most_transitions && self.rules.uses(Rule::CapEarlyDraws) {
            transitions = most_transitions;
        }
        for _ in 0..transitions {
            let outcome = self.pace.transition.apply(posterior, &mut self.walker)?;
            self.pace.learn(&outcome);
            tally.transitions += 1.0;
            tally.acceptance += outcome.acceptance;
        }
        Ok(())
    }

    /// Collinear predictors or a sensitive equation can leave it no digit in the metric's units.
    fn rough_gradient_serves(&self, posterior: &mut Posterior) -> Result<bool> {
        let exact = self.walker.point();
        let mut rough = exact.clone();
        if !posterior.traits.has_rough_gradient
            || !posterior.forgiving(|posterior| posterior.force(&mut rough, true))?
        {
            return Ok(false);
        }
        let mut error = vec![0.0; posterior.dim()];
        self.walker.metric.force(&difference(&rough.gradient, &exact.gradient), &mut error);
        Ok(dot(&error, &error) < POLICY.precision.rough_error.powi(2))
    }
}

/// Sums over a window's transitions.
#[derive(Default)]
struct Tally {
    transitions: f64,
    acceptance: f64,
}
