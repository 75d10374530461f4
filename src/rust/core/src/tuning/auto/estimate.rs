//! What is known of a posterior's shape, and how a window improves on it.

use super::fisher::{FisherFit, FitForm, Span};
use super::frequencies::Frequencies;
use super::options::AutoOptions;
use super::selection::MetricKind;
use super::shape::Shape;
use super::window::Window;
use super::{coupling, laplace, selection};
use crate::linalg::Matrix;
use crate::metric::Metric;
use crate::posterior::{Point, Posterior};
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::watch::{stoppable, Watch};
use crate::Result;
use std::sync::Arc;

pub struct Estimate {
    whole: Shape,
    /// The part of it that pays, and which the metric therefore uses.
    pub used: Shape,
}

/// What came of a window.
pub struct Refit {
    /// `None` if the old one stays.
    pub metric: Option<Metric>,
    /// The window's, in the metric that holds from now on.
    pub frequencies: Option<Frequencies>,
    /// Whether more windows would gain little.
    pub settled: bool,
}

impl Estimate {
    /// From the Hessian at the `point` if that pays, and otherwise from the rough `scales` there.
    pub fn first(
        posterior: &mut Posterior,
        point: &Point,
        scales: Vec<f64>,
        options: &AutoOptions,
        rules: &Rules,
    ) -> Result<(Self, Metric)> {
        let mut shape = Shape::diagonal(scales);
        let places = match posterior.learned().anchor {
            Some(_) => Some(posterior.whitened_for()).filter(|given| !given.is_empty()),
            None => (!posterior.traits.whitened).then(|| Vec::from_iter(0..posterior.dim())),
        };
        let affords = |places: &Vec<usize>| {
            options.metric.affords_matrices(posterior, places.len(), POLICY.work.first_effort, 1)
        };
        if let Some(places) = places.filter(|it| affords(it) && rules.uses(Rule::HessianMetric)) {
            let diagonal = shape.block(&places);
            let block = posterior.forgiving(|posterior| {
                laplace::shape(posterior, point, &places, diagonal, rules)
            })?;
            shape = Shape::with_block(shape.scales, &places, block);
        }
        Self::select(posterior, shape, options, 0.0)
    }

    /// Finds the part of a shape that pays, and its metric. `noise` is that of the shape's fit.
    fn select(
        posterior: &Posterior,
        whole: Shape,
        options: &AutoOptions,
        noise: f64,
    ) -> Result<(Self, Metric)> {
        let (kind, operations) = (options.metric, posterior.traits.operations);
        let (estimate, metric) = stoppable(posterior.dim(), posterior.watch, move |_| {
            let (used, metric) = selection::select(&whole, kind, operations, noise);
            Ok((Self { whole, used }, metric))
        })?;
        Ok((estimate, if options.shortcuts { metric } else { metric.in_full_precision() }))
    }

    /// The slowest and fastest motions that the metric leaves in a window.
    pub fn frequencies(
        &self,
        posterior: &Posterior,
        window: &Arc<Window>,
    ) -> Result<Option<Frequencies>> {
        let (window, shape) = (window.clone(), self.used.clone());
        stoppable(posterior.dim(), posterior.watch, move |watch| {
            Frequencies::measure(&window, &shape, watch)
        })
    }

    /// Learns from a window that has moved. The more `transitions` a draw takes, the more work a
    /// better metric is worth.
    pub fn refit(
        &mut self,
        posterior: &mut Posterior,
        window: &Arc<Window>,
        transitions: u32,
        options: &AutoOptions,
        rules: &Rules,
    ) -> Result<Refit> {
        let (policy, kind) = (POLICY.settling, options.metric);
        let matrices = kind.affords_matrices(
            posterior,
            posterior.dim(),
            POLICY.work.refit_effort,
            transitions,
        );
        let fit = FisherFit::new(window);
        let noise = fit.noise();
        let before = self.frequencies(posterior, window)?;
        let was_good = before.is_some_and(|before| before.range() < policy.good_range);
        let is_known = noise < policy.noise
            || (was_good && window.draws() >= policy.draws && rules.uses(Rule::SettleByDraws));
        let mixes = window.correlation_time() < policy.correlation_time;

        // Fewer draws than dimensions cannot improve a good dense metric, and would blur it.
        let would_blur = matrices && window.draws() < posterior.dim() && noise > policy.noise;
        if was_good && would_blur && rules.uses(Rule::KeepGoodMetric) {
            return Ok(Refit { metric: None, frequencies: before, settled: is_known && mixes });
        }

        let form = if matrices {
            FitForm::Whole
        } else {
            self.partial_form(posterior, window, transitions, kind, rules)?
        };
        let old = self.whole.clone();
        let improve = move |watch: &dyn Watch| fit.improve(&old, form, watch);
        let mut metric = None;
        if let Some(shape) = stoppable(posterior.dim(), posterior.watch, improve)? {
            let discounts = !shape.stretches.is_empty() && rules.uses(Rule::DiscountStretches);
            let selected =
                Self::select(posterior, shape, options, if discounts { noise } else { 0.0 })?;
            (*self, metric) = (selected.0, Some(selected.1));
        }
        let after = self.frequencies(posterior, window)?;
        let gain = before.zip(after).map_or(f64::INFINITY, |(a, b)| a.range() / b.range());
        Ok(Refit { metric, frequencies: after, settled: is_known && mixes && gain < policy.gain })
    }

    /// What to fit where matrices of the whole dimension do not pay.
    fn partial_form(
        &self,
        posterior: &mut Posterior,
        window: &Window,
        transitions: u32,
        kind: MetricKind,
        rules: &Rules,
    ) -> Result<FitForm> {
        if kind == MetricKind::Diagonal {
            return Ok(FitForm::Diagonal);
        }
        let (given, has_anchor) = (posterior.whitened_for(), posterior.learned().anchor.is_some());
        let mut known = Matrix::zeros(posterior.dim(), 0);
        if (1..=POLICY.fit.most_coupled).contains(&given.len()) && rules.uses(Rule::CoupledMetric) {
            let scales = &self.whole.scales;
            known = posterior
                .forgiving(|posterior| coupling::lines(posterior, window, &given, scales))?;
        } else if has_anchor
            && !given.is_empty()
            && kind.affords_matrices(posterior, given.len(), POLICY.work.refit_effort, transitions)
            && self.whole.is_within(&given)
            && rules.uses(Rule::BlockMetric)
        {
            return Ok(FitForm::Block(given));
        }
        // A formula's factor may leave crossed terms out, which only a search makes up for.
        let searches = known.ncols() == 0 || !has_anchor;
        let without_motions = searches && rules.uses(Rule::RemoveLeadingMotions);
        Ok(FitForm::InSpan(Span { known, searches, without_motions }))
    }
}
