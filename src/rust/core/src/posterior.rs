//! A target in unconstrained coordinates, with every evaluation counted.

use crate::coordinates::bounds::{log_jacobian, Bounds, Mapped};
use crate::coordinates::layer::{Layer, Memory};
use crate::linalg::{all_finite, Matrix};
use crate::target::{Target, Traits};
use crate::watch::Watch;
use crate::Result;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// How often a difference that leaves the support is tried, each time at a hundredth of the step.
const SHORTENINGS: usize = 12;

/// A position in unconstrained coordinates, with what the posterior gives there.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub position: Vec<f64>,
    pub gradient: Vec<f64>,
    /// Includes the Jacobian. Minus infinity wherever anything is not finite.
    pub log_density: f64,
}

impl Point {
    /// A point that has yet to be evaluated.
    pub fn at(position: Vec<f64>) -> Self {
        Self { gradient: vec![0.0; position.len()], position, log_density: f64::NEG_INFINITY }
    }

    pub fn is_finite(&self) -> bool {
        self.log_density.is_finite()
    }

    /// Copies without allocating.
    pub fn assign(&mut self, other: &Self) {
        self.position.copy_from_slice(&other.position);
        self.gradient.copy_from_slice(&other.gradient);
        self.log_density = other.log_density;
    }
}

pub struct Posterior<'a> {
    target: &'a mut dyn Target,
    pub bounds: &'a Bounds,
    pub watch: &'a dyn Watch,
    pub traits: Traits,
    /// Gradient evaluations so far. One by differences counts once, as does an analytic Hessian.
    pub gradients: u64,
    /// The posterior's rough widths, which set the steps of difference gradients. Empty if unknown.
    pub widths: Vec<f64>,
    /// Learned coordinates. The first layer is the nearest to the bounds.
    layers: Arc<[Layer]>,
    memories: Vec<Memory>,
    is_forgiving: bool,
    /// A value of the target that counts as outside the support. NaN if there is none.
    shunned: f64,
    /// The point last entered: before the bounds, with the layers' log Jacobian, and after them.
    u: Vec<f64>,
    volume: f64,
    x: Vec<f64>,
    maps: Vec<Mapped>,
    scratch: Vec<f64>,
    shifted: Vec<f64>,
}

impl<'a> Posterior<'a> {
    pub fn new(target: &'a mut dyn Target, bounds: &'a Bounds, watch: &'a dyn Watch) -> Self {
        let zeros = vec![0.0; bounds.dim()];
        Self {
            traits: target.traits(),
            target,
            bounds,
            watch,
            gradients: 0,
            widths: Vec::new(),
            maps: vec![Mapped::default(); bounds.bounded().len()],
            layers: Arc::new([]),
            memories: Vec::new(),
            is_forgiving: false,
            shunned: f64::NAN,
            u: zeros.clone(),
            volume: 0.0,
            x: zeros.clone(),
            scratch: zeros.clone(),
            shifted: zeros,
        }
    }

    pub fn dim(&self) -> usize {
        self.bounds.dim()
    }

    /// Runs `work` with the target's failures treated as points outside the support.
    pub fn forgiving<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = std::mem::replace(&mut self.is_forgiving, true);
        self.target.forgive(true);
        let result = work(self);
        self.is_forgiving = before;
        self.target.forgive(before);
        result
    }

    /// Runs `work` with the points at which the target has this value outside the support.
    pub fn shunning<T>(&mut self, value: f64, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = std::mem::replace(&mut self.shunned, value);
        let result = work(self);
        self.shunned = before;
        result
    }

    fn unless_shunned(&self, value: f64) -> f64 {
        if value == self.shunned {
            f64::NEG_INFINITY
        } else {
            value
        }
    }

    pub fn failed_solves(&self) -> u64 {
        self.target.failed_solves()
    }

    pub fn layers(&self) -> Arc<[Layer]> {
        self.layers.clone()
    }

    /// Points that were evaluated before mean nothing afterwards.
    pub fn set_layers(&mut self, layers: &Arc<[Layer]>) {
        let dim = self.dim();
        self.memories.resize_with(layers.len().max(self.memories.len()), || Memory::new(dim));
        self.layers = layers.clone();
        let own: usize = layers.iter().map(Layer::operations).sum();
        self.traits.operations = self.target.traits().operations + own as f64;
    }

    fn enter(&mut self, position: &[f64]) -> Result<bool> {
        self.watch.check()?;
        Ok(self.map(position))
    }

    fn map(&mut self, position: &[f64]) -> bool {
        self.volume = 0.0;
        if self.layers.is_empty() {
            return self.bounds.constrain_into(position, &mut self.x, &mut self.maps);
        }
        self.u.copy_from_slice(position);
        for (layer, memory) in self.layers.iter().zip(&mut self.memories).rev() {
            self.volume += layer.apply(&mut self.u, memory);
        }
        self.bounds.constrain_into(&self.u, &mut self.x, &mut self.maps)
    }

    fn log_jacobian(&self) -> f64 {
        self.volume + log_jacobian(&self.maps)
    }

    /// The parameters at a position on their own scale, and the log Jacobian there.
    pub fn parameters(&mut self, position: &[f64]) -> (&[f64], f64) {
        self.map(position);
        (&self.x, self.log_jacobian())
    }

    /// The target's own log density, without the Jacobian.
    pub fn own_value(&mut self, u: &[f64]) -> Result<f64> {
        if !self.enter(u)? {
            return Ok(f64::NEG_INFINITY);
        }
        let value = self.target.value(&self.x, &mut self.scratch)?;
        Ok(self.unless_shunned(value))
    }

    pub fn value(&mut self, u: &[f64]) -> Result<f64> {
        let value = self.own_value(u)? + self.log_jacobian();
        Ok(if value.is_finite() { value } else { f64::NEG_INFINITY })
    }

    /// Updates the gradient alone. Returns whether it is finite.
    pub fn gradient(&mut self, point: &mut Point) -> Result<bool> {
        self.force(point, false)
    }

    /// The same, by the target's `rough` gradient or its exact one.
    pub fn force(&mut self, point: &mut Point, rough: bool) -> Result<bool> {
        if !self.traits.has_gradient {
            return self.differences(point);
        }
        if !self.enter(&point.position)? {
            return Ok(false);
        }
        self.gradients += 1;
        if rough {
            self.target.rough_gradient(&self.x, &mut point.gradient)?;
        } else {
            self.target.gradient(&self.x, &mut point.gradient)?;
        }
        Ok(self.chain_rule(&mut point.gradient))
    }

    /// Updates the gradient and the log density. Returns whether both are finite.
    pub fn evaluate(&mut self, point: &mut Point) -> Result<bool> {
        let mut value = f64::NEG_INFINITY;
        let finite = if !self.traits.has_gradient {
            value = self.value(&point.position)?;
            value.is_finite() && self.differences(point)?
        } else if self.enter(&point.position)? {
            self.gradients += 1;
            value = self.target.evaluate(&self.x, &mut point.gradient)?;
            value = self.unless_shunned(value) + self.log_jacobian();
            value.is_finite() && self.chain_rule(&mut point.gradient)
        } else {
            false
        };
        point.log_density = if finite { value } else { f64::NEG_INFINITY };
        Ok(finite)
    }

    fn chain_rule(&mut self, gradient: &mut [f64]) -> bool {
        for (&i, map) in self.bounds.bounded().iter().zip(&self.maps) {
            gradient[i] = gradient[i] * map.slope + map.jacobian_slope;
        }
        for (layer, memory) in self.layers.iter().zip(&mut self.memories) {
            layer.pull(gradient, memory);
        }
        all_finite(gradient)
    }

    /// Central differences. Their error costs acceptance but biases nothing, because the
    /// result is a fixed function of the position once the widths are frozen.
    fn differences(&mut self, point: &mut Point) -> Result<bool> {
        self.gradients += 1;
        let mut u = std::mem::take(&mut self.shifted);
        u.clone_from(&point.position);
        let mut finite = true;
        for (i, &centre) in point.position.iter().enumerate() {
            let mut step = match self.widths.get(i) {
                Some(width) => (1e-3 * width).max(1e-14 * centre.abs()),
                None => 6e-6 * centre.abs().max(1.0),
            };
            for _ in 0..SHORTENINGS {
                u[i] = centre + step;
                let above = self.value(&u)?;
                u[i] = centre - step;
                let below = self.value(&u)?;
                point.gradient[i] = (above - below) / ((centre + step) - (centre - step));
                finite = point.gradient[i].is_finite();
                u[i] = centre;
                // Only a point inside the support, but near its edge, gains by a shorter step.
                if finite || (above.max(below).is_infinite() && self.value(&u)?.is_infinite()) {
                    break;
                }
                step *= 0.01;
            }
            if !finite {
                break;
            }
        }
        self.shifted = u;
        Ok(finite)
    }

    /// Minus the Hessian of the log density: analytic, else by forward differences of the gradient
    /// over a small fraction of `widths`. `None` if it is not finite.
    pub fn curvature(&mut self, point: &Point, widths: &[f64]) -> Result<Option<Matrix>> {
        let dim = self.dim();
        let mut hessian = Matrix::zeros(dim, dim);
        if self.layers.is_empty()
            && self.enter(&point.position)?
            && self.target.hessian(&self.x, hessian.as_mut_slice())?
        {
            self.gradients += 1;
            self.unconstrain_hessian(point, &mut hessian);
        } else {
            let mut probe = point.clone();
            for (i, &centre) in point.position.iter().enumerate() {
                probe.position[i] = centre + (1e-3 * widths[i]).max(1e-14 * centre.abs());
                if !self.gradient(&mut probe)? {
                    return Ok(None);
                }
                let step = probe.position[i] - centre;
                for j in 0..dim {
                    hessian[(j, i)] = (probe.gradient[j] - point.gradient[j]) / step;
                }
                probe.position[i] = centre;
            }
        }
        let curvature = (hessian.transpose() + hessian) * -0.5;
        Ok(all_finite(curvature.as_slice()).then_some(curvature))
    }

    fn unconstrain_hessian(&self, point: &Point, hessian: &mut Matrix) {
        for (&i, map) in self.bounds.bounded().iter().zip(&self.maps) {
            hessian.row_mut(i).scale_mut(map.slope);
            hessian.column_mut(i).scale_mut(map.slope);
            // d2x/du2 is dx/du times the slope of the log Jacobian.
            let pulled_back = point.gradient[i] - map.jacobian_slope;
            hessian[(i, i)] += pulled_back * map.jacobian_slope + map.jacobian_curvature;
        }
    }
}
