//! All the coordinates that a warm-up has learned.

use super::effects::Anchor;
use super::layer::Layer;
use std::sync::Arc;

/// A position passes through the layers, from the last to the first, and then through the
/// anchor's straighteners, the bounds and the whitening of the target's effects.
#[derive(Clone, Default)]
pub struct Learned {
    pub layers: Arc<[Layer]>,
    /// `None` if no effects are whitened.
    pub anchor: Option<Arc<Anchor>>,
}

impl Learned {
    /// Whether they are the posterior's own.
    pub fn is_empty(&self) -> bool {
        self.layers.is_empty() && self.anchor.is_none()
    }

    /// What a posterior's log density in these coordinates lacks of the log Jacobian.
    pub fn constant_volume(&self) -> f64 {
        self.layers.iter().map(Layer::constant_volume).sum()
    }

    /// What the layers add to a gradient, roughly.
    pub fn layer_operations(&self) -> f64 {
        self.layers.iter().map(Layer::operations).sum::<usize>() as f64
    }
}
