//! What is sampled: a log density on the parameters' own, bounded scale.

use crate::coordinates::effects::Effects;
use crate::Result;
use std::sync::Arc;

/// One thread's evaluator of a model. It owns whatever scratch space it needs.
///
/// A point outside the support gives a non-finite value. An `Err` ends the run.
pub trait Target {
    /// Returns the log density and fills its gradient.
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64>;

    /// The gradient alone, which is all that the inside of a trajectory needs.
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.evaluate(x, gradient).map(drop)
    }

    /// A cheaper gradient, good to a few digits. The inside of a trajectory may use any fixed
    /// function of the position, since the accept step has the exact density.
    fn rough_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.gradient(x, gradient)
    }

    /// The log density alone. `scratch` has the gradient's length and may be overwritten.
    fn value(&mut self, x: &[f64], scratch: &mut [f64]) -> Result<f64> {
        self.evaluate(x, scratch)
    }

    /// Fills the Hessian of the log density, by columns. Returns false if it has no formula.
    fn hessian(&mut self, _x: &[f64], _hessian: &mut [f64]) -> Result<bool> {
        Ok(false)
    }

    /// While set, a failure counts as a point outside the support.
    fn forgive(&mut self, _forgiving: bool) {}

    /// How often its differential equations could not be solved so far.
    fn failed_solves(&self) -> u64 {
        0
    }

    /// Its parameters that are nearly normal given the rest, if it knows of any worth whitening.
    fn effects(&self) -> Option<Arc<Effects>> {
        None
    }

    /// If its own coordinates are whitened, the parameters that they are whitened for.
    fn whitened_for(&self) -> Vec<usize> {
        Vec::new()
    }

    fn traits(&self) -> Traits;
}

/// What a pass is asked for, from the least to the most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    RoughGradient,
    Gradient,
    /// With the gradient.
    Value,
}

/// What tuning may assume about a target.
#[derive(Debug, Clone, Copy)]
pub struct Traits {
    /// Rough floating-point operations per gradient. Never a timing, so seeds stay reproducible.
    pub operations: f64,
    /// False if only [`Target::value`] may be called, so gradients come from differences.
    pub has_gradient: bool,
    /// True if the model's form rules out a second mode.
    pub unimodal: bool,
    /// True if the model has itself searched for its heaviest mode, and starts lie about that.
    pub mode_is_chosen: bool,
    /// True if its form or its coordinates leave no funnel for learned coordinates to take out.
    pub funnel_free: bool,
    /// True if its form rules out a thin tail, as that of a log-concave density does.
    pub light_tailed: bool,
    /// True if its draws are known to cover every tail that grows steeper.
    pub covers_steep_tails: bool,
    /// True if the density with its effects at zero is known to overrate small scales.
    pub centre_misleads: bool,
    /// True if its coordinates are already about standard normal, so a Hessian would add nothing.
    pub whitened: bool,
    /// True if [`Target::rough_gradient`] is cheaper than the exact one.
    pub has_rough_gradient: bool,
}

impl Traits {
    pub fn new(operations: f64) -> Self {
        Self {
            operations,
            has_gradient: true,
            unimodal: false,
            mode_is_chosen: false,
            funnel_free: false,
            light_tailed: false,
            covers_steep_tails: false,
            centre_misleads: false,
            whitened: false,
            has_rough_gradient: false,
        }
    }
}

/// A compiled model, whose data all threads share.
pub trait Model: Sync {
    /// An evaluator that may use up to `threads` threads. Results do not depend on the number.
    fn target(&self, threads: usize) -> Box<dyn Target + '_>;

    /// Whether only the thread that starts a run may evaluate it.
    fn stays_on_thread(&self) -> bool {
        false
    }
}
