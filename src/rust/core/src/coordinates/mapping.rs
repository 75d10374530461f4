//! One thread's passes from a position to the parameters, and back for the gradient.

use super::bounds::{log_jacobian, Bounds, Mapped};
use super::effects::{Anchor, Effects, EffectsMap};
use super::layer::Memory;
use super::learned::Learned;
use crate::linalg::all_finite;

pub struct Mapping<'a> {
    bounds: &'a Bounds,
    learned: Learned,
    memories: Vec<Memory>,
    /// Made when an anchor is first set.
    whitening: Option<EffectsMap>,
    /// The position that it holds all results for. Empty if there is none.
    whitened_at: Vec<f64>,
    /// The last point: before the bounds, with the log Jacobian so far, and at the end.
    u: Vec<f64>,
    volume: f64,
    pub x: Vec<f64>,
    /// What the bounds did there.
    pub maps: Vec<Mapped>,
}

/// The anchor and its evaluator, if effects are whitened.
fn anchored<T>(learned: &Learned, whitening: Option<T>) -> Option<(&Anchor, T)> {
    learned.anchor.as_deref().zip(whitening)
}

impl<'a> Mapping<'a> {
    pub fn new(bounds: &'a Bounds) -> Self {
        Self {
            bounds,
            learned: Learned::default(),
            memories: Vec::new(),
            whitening: None,
            whitened_at: Vec::new(),
            u: vec![0.0; bounds.dim()],
            volume: 0.0,
            x: vec![0.0; bounds.dim()],
            maps: vec![Mapped::default(); bounds.bounded().len()],
        }
    }

    pub fn learned(&self) -> &Learned {
        &self.learned
    }

    /// `effects` are those of its anchor, if it has one. They are always the same.
    pub fn set_learned(&mut self, learned: &Learned, effects: Option<&Effects>) {
        let (dim, count) = (self.bounds.dim(), learned.layers.len().max(self.memories.len()));
        self.memories.resize_with(count, || Memory::new(dim));
        if let Some(effects) = effects {
            self.whitening.get_or_insert_with(|| EffectsMap::new(effects));
        }
        self.learned = learned.clone();
        self.whitened_at.clear();
    }

    /// Sets [`Self::x`]. Returns whether a target may be asked there.
    pub fn apply(&mut self, position: &[f64]) -> bool {
        self.volume = 0.0;
        self.whitened_at.clear();
        if self.learned.is_empty() {
            return self.bounds.constrain_into(position, &mut self.x, &mut self.maps);
        }
        self.u.copy_from_slice(position);
        for (layer, memory) in self.learned.layers.iter().zip(&mut self.memories).rev() {
            self.volume += layer.apply(&mut self.u, memory);
        }
        let Some((anchor, whitening)) = anchored(&self.learned, self.whitening.as_mut()) else {
            return self.bounds.constrain_into(&self.u, &mut self.x, &mut self.maps);
        };
        self.volume += whitening.straighten(anchor, &mut self.u);
        if !self.bounds.constrain_into(&self.u, &mut self.x, &mut self.maps) {
            return false;
        }
        whitening.apply(anchor, &mut self.x);
        self.whitened_at.extend_from_slice(position);
        all_finite(&self.x)
    }

    /// The same for the parameters and the log Jacobian alone. A draw is mostly the point that was
    /// evaluated last, and then needs no second factor.
    pub fn recall(&mut self, position: &[f64]) {
        if self.whitened_at != position {
            self.apply(position);
        }
    }

    /// At the last point.
    pub fn log_jacobian(&self) -> f64 {
        let whitening = anchored(&self.learned, self.whitening.as_ref());
        self.volume + log_jacobian(&self.maps) + whitening.map_or(0.0, |(_, it)| it.volume())
    }

    /// Whether effects that it should whiten had no factor at the last point.
    pub fn lacked_factor(&self) -> bool {
        anchored(&self.learned, self.whitening.as_ref()).is_some_and(|(_, it)| !it.is_whitened())
    }

    /// Turns the gradient in the last parameters into that in their position, with the log
    /// Jacobian's. Returns whether it is finite.
    pub fn pull(&mut self, gradient: &mut [f64]) -> bool {
        let mut whitening = anchored(&self.learned, self.whitening.as_mut());
        if let Some((anchor, whitening)) = &mut whitening {
            whitening.pull(anchor, gradient);
        }
        for (&i, map) in self.bounds.bounded().iter().zip(&self.maps) {
            gradient[i] = gradient[i] * map.slope + map.jacobian_slope;
        }
        if let Some((anchor, whitening)) = whitening {
            whitening.pull_straighteners(anchor, gradient);
        }
        for (layer, memory) in self.learned.layers.iter().zip(&mut self.memories) {
            layer.pull(gradient, memory);
        }
        all_finite(gradient)
    }

    /// The position of these parameters. `None` if a layer cannot be inverted.
    pub fn invert(&mut self, parameters: &[f64]) -> Option<Vec<f64>> {
        let mut x = parameters.to_vec();
        self.whitened_at.clear();
        if let Some((anchor, whitening)) = anchored(&self.learned, self.whitening.as_mut()) {
            whitening.invert(anchor, &mut x);
        }
        let mut u = self.bounds.unconstrain(&x);
        if let Some(anchor) = &self.learned.anchor {
            anchor.invert_straighteners(&mut u);
        }
        self.learned.layers.iter().try_fold(u, |u, layer| layer.invert(&u))
    }
}
