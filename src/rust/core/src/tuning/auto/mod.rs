//! The default warm-up: GHMC with s-AIA3, tuned in a learned metric.

mod fisher;
mod frequencies;
mod laplace;
mod options;
mod pace;
mod selection;
mod shape;
mod window;

use super::start::Arrival;
use super::{windows, Report, Stage};
use crate::chain::Chain;
use crate::posterior::Posterior;
use crate::random::Rng;
use crate::transition::{Transition, Walker};
use crate::Result;
use frequencies::Frequencies;
pub use options::Options;
use pace::Pace;
pub use selection::MetricKind;
use shape::Shape;
use window::Window;

/// The shares of the windows that each end with a new metric. The rest measures the last one.
const SHARES: [f64; 7] = [0.015, 0.025, 0.04, 0.07, 0.15, 0.25, 0.30];
const LAST_SHARE: f64 = 0.15;
/// A metric has settled when its fit has less noise than this, a refit gained a smaller factor,
/// and the draws' autocorrelation time is shorter.
const SETTLED_NOISE: f64 = 0.4;
const SETTLED_GAIN: f64 = 1.3;
const SETTLED_TIME: f64 = 4.0;

struct Warmup<'a> {
    options: &'a Options,
    walker: Walker,
    pace: Pace,
    /// All that is known of the posterior's shape, and the part of it that the metric uses.
    estimate: Shape,
    used: Shape,
    done: usize,
    total: usize,
}

pub fn warm_up(
    posterior: &mut Posterior,
    options: &Options,
    arrival: Arrival,
    iterations: usize,
    rng: Rng,
    report: &mut Report,
) -> Result<Chain> {
    let mut warmup = Warmup::new(posterior, options, arrival, iterations, rng)?;
    let learning = (iterations as f64 * (1.0 - LAST_SHARE)) as usize;
    let mut previous = Window::new(posterior.dim());
    let mut last = iterations;
    for (index, length) in windows(learning, &SHARES, 10).into_iter().enumerate() {
        // A poor metric is replaced soon, so early draws are not worth many transitions.
        let window = warmup.run(posterior, length, 8 << index, report)?;
        let pooled = if index < 2 { window.clone() } else { previous.joined(&window) };
        let settled = warmup.refit(posterior, &pooled)?;
        last -= length;
        if settled && warmup.done * 7 >= iterations {
            last = last.min(iterations / 5);
            break;
        }
        previous = window;
    }
    warmup.finish(posterior, last, report)
}

impl<'a> Warmup<'a> {
    fn new(
        posterior: &mut Posterior,
        options: &'a Options,
        arrival: Arrival,
        total: usize,
        mut rng: Rng,
    ) -> Result<Self> {
        let Arrival { mut point, scales } = arrival;
        posterior.widths.clone_from(&scales);
        let mut estimate = Shape::diagonal(scales);
        if options.metric.affords_matrices(posterior, 1) {
            estimate =
                posterior.forgiving(|posterior| laplace::shape(posterior, &point, estimate))?;
        }
        let (used, metric) =
            selection::select(&estimate, options.metric, posterior.traits.operations, 0.0);
        if total > 0 {
            point = posterior
                .forgiving(|posterior| laplace::leave_mode(posterior, point, &metric, &mut rng))?;
        }
        let pace = Pace::new(options, posterior.dim());
        Ok(Self {
            options,
            walker: Walker::at(point, metric, rng),
            pace,
            estimate,
            used,
            done: 0,
            total,
        })
    }

    /// Takes `length` draws, of at most `most` transitions each, and tunes the step meanwhile.
    fn run(
        &mut self,
        posterior: &mut Posterior,
        length: usize,
        most: u32,
        report: &mut Report,
    ) -> Result<Window> {
        let mut window = Window::new(posterior.dim());
        let (mut acceptance, mut count) = (0.0, 0.0);
        let stride = length.div_ceil(Window::MOST_DRAWS);
        for draw in 0..length {
            for _ in 0..self.pace.transitions().min(most) {
                let outcome = self.pace.transition.apply(posterior, &mut self.walker)?;
                self.pace.learn(&outcome);
                (acceptance, count) = (acceptance + outcome.acceptance, count + 1.0);
            }
            if draw % stride == 0 {
                window.push(self.walker.point());
            }
            self.done += 1;
            posterior.watch.warmed(self.done as f64 / self.total as f64);
        }
        let step_size = self.pace.transition.step_size.mean();
        report.stages.push(Stage { iterations: length, step_size, acceptance: acceptance / count });
        Ok(window)
    }

    /// Learns a new metric. Returns whether more windows would gain little.
    fn refit(&mut self, posterior: &mut Posterior, window: &Window) -> Result<bool> {
        if window.is_stuck() {
            return Ok(false);
        }
        let before = Frequencies::measure(window, &self.used, posterior.watch)?;
        let matrices = self.options.metric.affords_matrices(posterior, self.pace.transitions());
        let fit = fisher::Fit::new(window, posterior.watch);
        let good = before.is_some_and(|before| before.range() < 1.5);
        // Fewer draws than dimensions cannot improve a good dense metric, and would blur it.
        if good && matrices && window.draws() < posterior.dim() && fit.noise() > SETTLED_NOISE {
            self.pace.restart(before);
            return Ok(false);
        }
        if let Some(estimate) = fit.improve(&self.estimate, self.options.metric, matrices)? {
            let operations = posterior.traits.operations;
            let (used, metric) =
                selection::select(&estimate, self.options.metric, operations, fit.noise());
            (self.estimate, self.used) = (estimate, used);
            self.walker.set_metric(metric);
        }
        let after = Frequencies::measure(window, &self.used, posterior.watch)?;
        self.pace.restart(after);
        let gain = before.zip(after).map_or(f64::INFINITY, |(a, b)| a.range() / b.range());
        Ok(fit.noise() < SETTLED_NOISE
            && gain < SETTLED_GAIN
            && window.correlation_time() < SETTLED_TIME)
    }

    /// Freezes the metric, and measures it on draws that it was not fitted to.
    fn finish(
        mut self,
        posterior: &mut Posterior,
        length: usize,
        report: &mut Report,
    ) -> Result<Chain> {
        if length > 0 {
            let window = self.run(posterior, length, u32::MAX, report)?;
            self.pace.conclude(
                Frequencies::measure(&window, &self.used, posterior.watch)?,
                window.correlation_time(),
            );
        }
        let Frequencies { slowest, fastest } = self.pace.frequencies;
        report.figures = vec![("omega_max", fastest), ("slowest_scale", slowest)];
        let transitions = self.pace.transitions();
        Ok(Chain::new(self.walker, Transition::Ghmc(self.pace.transition), transitions))
    }
}
