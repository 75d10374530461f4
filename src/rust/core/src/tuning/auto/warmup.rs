//! A chain that learns its metric and pace, window by window, in one set of coordinates.

use super::frequencies::Frequencies;
use super::options::Options;
use super::pace::Pace;
use super::shape::Shape;
use super::tails::Tails;
use super::window::Window;
use super::{fisher, laplace, selection, tails};
use crate::chain::Chain;
use crate::coordinates::layer::{Layer, Memory};
use crate::linalg::{difference, dot};
use crate::metric::Metric;
use crate::posterior::Posterior;
use crate::random::Rng;
use crate::transition::{Leaps, Transition, Walker};
use crate::tuning::start::Arrival;
use crate::tuning::{Report, Stage};
use crate::watch::{stoppable, Watch};
use crate::Result;
use rand::SeedableRng;
use std::sync::Arc;

/// A metric has settled when its fit has less noise than this, a refit gained a smaller factor,
/// and the draws' autocorrelation time is shorter.
const SETTLED_NOISE: f64 = 0.4;
const SETTLED_GAIN: f64 = 1.3;
const SETTLED_TIME: f64 = 4.0;
/// So many draws that find little wrong with a metric settle it too, whatever the noise.
const SETTLED_DRAWS: usize = 100;
/// The length of a rough gradient's whitened error, which is about the share of rejections it adds.
const ROUGH_ERROR: f64 = 0.02;
/// A shorter warm-up could not both try a rotation and tune what takes its place.
const ROTATES_FROM: usize = 200;
/// The transitions that prove a rung, or tune the straight steps after the last has failed.
const PROOF: usize = 60;

/// The iterations of a whole warm-up.
pub struct Budget<'a> {
    pub done: usize,
    pub total: usize,
    pub report: &'a mut Report,
}

pub struct Warmup<'a> {
    pub options: &'a Options,
    walker: Walker,
    pace: Pace,
    /// All that is known of the posterior's shape, and the part of it that the metric uses.
    estimate: Shape,
    used: Shape,
    layers: Arc<[Layer]>,
    widths: Vec<f64>,
    previous: Window,
    pub windows: usize,
    /// About the gradients per independent draw, by the last window.
    pub cost: f64,
    /// The same, without what a rotation saves.
    pub straight_cost: f64,
    /// Whether a rotation lasted to the end of that window.
    pub rotated: bool,
    /// `None` until heavy tails are found.
    leaps: Option<Leaps>,
}

impl<'a> Warmup<'a> {
    /// It takes the coordinates that the posterior has now.
    pub fn new(
        posterior: &mut Posterior,
        options: &'a Options,
        arrival: Arrival,
        may_move: bool,
        mut rng: Rng,
    ) -> Result<Self> {
        let Arrival { mut point, scales } = arrival;
        posterior.widths.clone_from(&scales);
        let mut estimate = Shape::diagonal(scales);
        if !posterior.traits.whitened
            && options.metric.affords_matrices(posterior, selection::FIRST_EFFORT, 1)
        {
            estimate =
                posterior.forgiving(|posterior| laplace::shape(posterior, &point, estimate))?;
        }
        let (used, metric) = select(posterior, &estimate, options, 0.0)?;
        if may_move {
            point = posterior
                .forgiving(|posterior| laplace::leave_mode(posterior, point, &metric, &mut rng))?;
        }
        let mut pace = Pace::new(options, posterior.dim());
        if !options.shortcuts {
            pace.be_wary();
        }
        Ok(Self {
            options,
            walker: Walker::at(point, metric, rng),
            pace,
            estimate,
            used,
            layers: posterior.layers(),
            widths: posterior.widths.clone(),
            previous: Window::new(posterior.dim()),
            windows: 0,
            cost: 0.0,
            straight_cost: 0.0,
            rotated: false,
            leaps: (!options.shortcuts).then(Leaps::default),
        })
    }

    fn resume(&self, posterior: &mut Posterior) {
        posterior.set_layers(&self.layers);
        posterior.widths.clone_from(&self.widths);
    }

    /// The last window's means and standard deviations, in the posterior's own coordinates.
    pub fn moments(&self) -> (Vec<f64>, Vec<f64>) {
        let mut memory = Memory::new(self.widths.len());
        self.previous.moments(|draw| {
            for layer in self.layers.iter().rev() {
                layer.apply(draw, &mut memory);
            }
        })
    }

    pub fn split_rng(&mut self) -> Rng {
        Rng::from_rng(&mut self.walker.state.rng)
    }

    /// Runs a window, and refits the metric. Returns whether more windows would gain little.
    pub fn learn(
        &mut self,
        posterior: &mut Posterior,
        length: usize,
        budget: &mut Budget,
    ) -> Result<bool> {
        // A poor metric is replaced soon, so early draws are not worth many transitions.
        let window = self.run(posterior, length, 8 << self.windows.min(8), budget)?;
        let earlier = std::mem::replace(&mut self.previous, window.clone());
        let pooled = Arc::new(if self.windows < 2 { window } else { earlier.joined(&window) });
        self.windows += 1;
        let settled = self.refit(posterior, &pooled)?;
        if budget.total >= ROTATES_FROM && !pooled.is_stuck() && self.pace.may_rotate() {
            self.try_rotation(&pooled);
        }
        Ok(settled)
    }

    pub fn is_wary(&self) -> bool {
        self.leaps.is_some()
    }

    /// Looks for thin tails about the last window, unless the model's form rules them out. Returns the
    /// two parameters that move most along a curved one, or none.
    pub fn search_tails(&mut self, posterior: &mut Posterior) -> Result<Vec<usize>> {
        self.resume(posterior);
        if posterior.traits.light_tailed && self.options.shortcuts {
            return Ok(Vec::new());
        }
        let mut rng = self.split_rng();
        let (window, metric) = (&self.previous, &self.walker.metric);
        let search = |posterior: &mut Posterior| {
            tails::search(posterior, window, &self.used, metric, &mut rng)
        };
        let Some(Tails { leaps, bend }) = posterior.forgiving(search)? else {
            return Ok(Vec::new());
        };
        self.leaps = Some(leaps);
        self.be_wary();
        Ok(bend.map_or(Vec::new(), |bend| self.previous.most_moved(&bend, 2)))
    }

    pub fn be_wary(&mut self) {
        self.leaps.get_or_insert_with(Leaps::default);
        self.pace.be_wary();
    }

    /// The centre is the draws' mean, corrected by the gradients'. On a normal it has no noise.
    fn try_rotation(&mut self, window: &Window) {
        let [position, gradient] = window.means();
        let pull = self.used.precision_times(difference(&self.walker.point().position, &position));
        let mut offset = position;
        self.walker.metric.force(&difference(&pull, &gradient), &mut offset);
        self.pace.rotate_about(self.walker.centre(offset));
    }

    /// Collinear predictors or a sensitive equation can leave it no digit in the metric's units.
    fn rough_gradient_serves(&self, posterior: &mut Posterior) -> Result<bool> {
        let mut probe = self.walker.point().clone();
        if !posterior.traits.has_rough_gradient
            || !posterior.forgiving(|posterior| posterior.force(&mut probe, true))?
        {
            return Ok(false);
        }
        let error = difference(&probe.gradient, &self.walker.point().gradient);
        self.walker.metric.force(&error, &mut probe.gradient);
        Ok(dot(&probe.gradient, &probe.gradient) < ROUGH_ERROR.powi(2))
    }

    /// Takes `length` draws, of at most `most` transitions each, and tunes the step meanwhile.
    fn run(
        &mut self,
        posterior: &mut Posterior,
        length: usize,
        most: u32,
        budget: &mut Budget,
    ) -> Result<Window> {
        self.resume(posterior);
        self.pace.transition.rough =
            self.options.shortcuts && self.rough_gradient_serves(posterior)?;
        let (before, mut lost) = (posterior.gradients, 0.0);
        let mut window = Window::new(posterior.dim());
        let (mut acceptance, mut count) = (0.0, 0.0);
        let stride = length.div_ceil(Window::MOST_DRAWS);
        for draw in 0..length {
            if let Some(leaps) = &self.leaps {
                leaps.apply(posterior, &mut self.walker)?;
            }
            for _ in 0..self.pace.transitions().min(most) {
                let outcome = self.pace.transition.apply(posterior, &mut self.walker)?;
                self.pace.learn(&outcome);
                lost += f64::from(outcome.divergent);
                (acceptance, count) = (acceptance + outcome.acceptance, count + 1.0);
            }
            if draw % stride == 0 {
                window.push(self.walker.point());
            }
            budget.done += 1;
            posterior.watch.warmed(budget.done as f64 / budget.total as f64);
        }
        let step_size = self.pace.transition.step_size.mean();
        let each = (posterior.gradients - before) as f64 / length as f64;
        // A divergence means that some region is out of reach, which no rate of mixing shows.
        let time =
            window.correlation_time() * if lost > 0.0 || window.is_stuck() { 3.0 } else { 1.0 };
        (self.cost, self.straight_cost) = (each * time, each.max(3.0) * time);
        self.rotated = self.pace.ladder.stages().is_some();
        budget.report.stages.push(Stage {
            iterations: length,
            step_size,
            acceptance: acceptance / count,
        });
        Ok(window)
    }

    fn frequencies(
        &self,
        posterior: &Posterior,
        window: &Arc<Window>,
    ) -> Result<Option<Frequencies>> {
        let (window, shape) = (window.clone(), self.used.clone());
        stoppable(posterior.dim(), posterior.watch, move |watch| {
            Frequencies::measure(&window, &shape, watch)
        })
    }

    /// Learns a new metric. Returns whether more windows would gain little.
    fn refit(&mut self, posterior: &mut Posterior, window: &Arc<Window>) -> Result<bool> {
        if window.is_stuck() {
            return Ok(false);
        }
        let before = self.frequencies(posterior, window)?;
        let matrices = self.options.metric.affords_matrices(
            posterior,
            selection::REFIT_EFFORT,
            self.pace.transitions(),
        );
        let fit = fisher::Fit::new(window);
        let noise = fit.noise();
        let good = before.is_some_and(|before| before.range() < 1.5);
        let is_quick = window.correlation_time() < SETTLED_TIME;
        // Fewer draws than dimensions cannot improve a good dense metric, and would blur it.
        if good && matrices && window.draws() < posterior.dim() && noise > SETTLED_NOISE {
            self.pace.restart(before);
            return Ok(window.draws() >= SETTLED_DRAWS && is_quick);
        }
        let (old, kind) = (self.estimate.clone(), self.options.metric);
        let improve = move |watch: &dyn Watch| fit.improve(&old, kind, matrices, watch);
        if let Some(estimate) = stoppable(posterior.dim(), posterior.watch, improve)? {
            let (used, metric) = select(posterior, &estimate, self.options, noise)?;
            (self.estimate, self.used) = (estimate, used);
            self.walker.set_metric(metric);
        }
        let after = self.frequencies(posterior, window)?;
        self.pace.restart(after);
        let gain = before.zip(after).map_or(f64::INFINITY, |(a, b)| a.range() / b.range());
        let is_known = noise < SETTLED_NOISE || (good && window.draws() >= SETTLED_DRAWS);
        Ok(is_known && gain < SETTLED_GAIN && is_quick)
    }

    /// Freezes the metric, and measures it on draws that it was not fitted to.
    pub fn finish(
        mut self,
        posterior: &mut Posterior,
        length: usize,
        budget: &mut Budget,
    ) -> Result<Chain> {
        self.resume(posterior);
        if self.is_wary() {
            self.pace.lengthen_draws();
        }
        if length > 0 {
            let mut window = self.run(posterior, length, u32::MAX, budget)?;
            while self.pace.ladder.tried < PROOF.min(length) && budget.done + length <= budget.total
            {
                window = self.run(posterior, length, u32::MAX, budget)?;
            }
            let window = Arc::new(window);
            self.pace.conclude(self.frequencies(posterior, &window)?, window.correlation_time());
        }
        let Frequencies { slowest, fastest } = self.pace.frequencies;
        budget.report.figures = vec![("omega_max", fastest), ("slowest_scale", slowest)];
        let transitions = self.pace.transitions();
        let mut chain =
            Chain::new(self.walker, Transition::Ghmc(self.pace.transition), transitions);
        chain.leaps = self.leaps;
        Ok(chain)
    }
}

fn select(
    posterior: &Posterior,
    estimate: &Shape,
    options: &Options,
    noise: f64,
) -> Result<(Shape, Metric)> {
    let (estimate, kind, operations) =
        (estimate.clone(), options.metric, posterior.traits.operations);
    let job = move |_: &dyn Watch| Ok(selection::select(&estimate, kind, operations, noise));
    let (used, metric) = stoppable(posterior.dim(), posterior.watch, job)?;
    Ok((used, if options.shortcuts { metric } else { metric.in_full_precision() }))
}
