//! A target in unconstrained coordinates, with every evaluation counted.

use crate::coordinates::bounds::Bounds;
use crate::coordinates::effects::Effects;
use crate::coordinates::layer::Layer;
use crate::coordinates::learned::Learned;
use crate::coordinates::mapping::Mapping;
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
    mapping: Mapping<'a>,
    is_forgiving: bool,
    /// A value of the target that counts as outside the support. NaN if there is none.
    shunned: f64,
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
            mapping: Mapping::new(bounds),
            is_forgiving: false,
            shunned: f64::NAN,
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

    /// See [`Target::effects`].
    pub fn effects(&self) -> Option<Arc<Effects>> {
        self.target.effects()
    }

    /// The parameters that effects are whitened for, in ascending order. Empty if none are whitened.
    pub fn whitened_for(&self) -> Vec<usize> {
        match self.learned().anchor.as_ref().and(self.effects()) {
            Some(effects) => effects.given(self.dim()),
            None => self.target.whitened_for(),
        }
    }

    pub fn learned(&self) -> &Learned {
        self.mapping.learned()
    }

    /// Points that were evaluated before mean nothing afterwards. An anchor must suit the effects.
    pub fn set_learned(&mut self, learned: &Learned) {
        let effects = learned.anchor.as_ref().and(self.effects());
        self.mapping.set_learned(learned, effects.as_deref());
        self.traits = self.target.traits();
        self.traits.operations += learned.layer_operations();
        if let Some((anchor, effects)) = learned.anchor.as_ref().zip(effects) {
            self.traits.operations += (effects.operations() + anchor.operations()) as f64;
            self.traits.whitened = true;
        }
    }

    /// The same, and it keeps the anchor.
    pub fn set_layers(&mut self, layers: &Arc<[Layer]>) {
        self.set_learned(&Learned { layers: layers.clone(), ..self.learned().clone() });
    }

    fn enter(&mut self, position: &[f64]) -> Result<bool> {
        self.watch.check()?;
        Ok(self.mapping.apply(position))
    }

    /// See [`Mapping::lacked_factor`].
    pub fn lacked_factor(&self) -> bool {
        self.mapping.lacked_factor()
    }

    /// The parameters at a position on their own scale, and the log Jacobian there.
    pub fn parameters(&mut self, position: &[f64]) -> (&[f64], f64) {
        self.mapping.recall(position);
        (&self.mapping.x, self.mapping.log_jacobian())
    }

    /// See [`Mapping::invert`].
    pub fn position(&mut self, parameters: &[f64]) -> Option<Vec<f64>> {
        self.mapping.invert(parameters)
    }

    /// The target's own log density, without the Jacobian.
    pub fn own_value(&mut self, u: &[f64]) -> Result<f64> {
        if !self.enter(u)? {
            return Ok(f64::NEG_INFINITY);
        }
        let value = self.target.value(&self.mapping.x, &mut self.scratch)?;
        Ok(self.unless_shunned(value))
    }

    pub fn value(&mut self, u: &[f64]) -> Result<f64> {
        let value = self.own_value(u)? + self.mapping.log_jacobian();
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
            self.target.rough_gradient(&self.mapping.x, &mut point.gradient)?;
        } else {
            self.target.gradient(&self.mapping.x, &mut point.gradient)?;
        }
        Ok(self.mapping.pull(&mut point.gradient))
    }

    /// Updates the gradient and the log density. Returns whether both are finite.
    pub fn evaluate(&mut self, point: &mut Point) -> Result<bool> {
        let mut value = f64::NEG_INFINITY;
        let finite = if !self.traits.has_gradient {
            value = self.value(&point.position)?;
            value.is_finite() && self.differences(point)?
        } else if self.enter(&point.position)? {
            self.gradients += 1;
            value = self.target.evaluate(&self.mapping.x, &mut point.gradient)?;
            value = self.unless_shunned(value) + self.mapping.log_jacobian();
            value.is_finite() && self.mapping.pull(&mut point.gradient)
        } else {
            false
        };
        point.log_density = if finite { value } else { f64::NEG_INFINITY };
        Ok(finite)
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

    /// Minus the Hessian of the log density, among the coordinates at these ascending `places`. It is
    /// analytic, or from forward differences of the gradient over a small fraction of their `widths`.
    /// `None` if it is not finite.
    pub fn curvature_among(
        &mut self,
        point: &Point,
        places: &[usize],
        widths: &[f64],
    ) -> Result<Option<Matrix>> {
        let mut hessian = Matrix::zeros(places.len(), places.len());
        if self.learned().is_empty()
            && places.len() == self.dim()
            && self.enter(&point.position)?
            && self.target.hessian(&self.mapping.x, hessian.as_mut_slice())?
        {
            self.gradients += 1;
            self.unconstrain_hessian(point, &mut hessian);
        } else {
            let mut probe = point.clone();
            for (column, (&i, width)) in places.iter().zip(widths).enumerate() {
                let centre = point.position[i];
                probe.position[i] = centre + (1e-3 * width).max(1e-14 * centre.abs());
                if !self.gradient(&mut probe)? {
                    return Ok(None);
                }
                let step = probe.position[i] - centre;
                for (row, &j) in places.iter().enumerate() {
                    hessian[(row, column)] = (probe.gradient[j] - point.gradient[j]) / step;
                }
                probe.position[i] = centre;
            }
        }
        let curvature = (hessian.transpose() + hessian) * -0.5;
        Ok(all_finite(curvature.as_slice()).then_some(curvature))
    }

    /// The same among all.
    pub fn curvature(&mut self, point: &Point, widths: &[f64]) -> Result<Option<Matrix>> {
        self.curvature_among(point, &Vec::from_iter(0..self.dim()), widths)
    }

    fn unconstrain_hessian(&self, point: &Point, hessian: &mut Matrix) {
        for (&i, map) in self.bounds.bounded().iter().zip(&self.mapping.maps) {
            hessian.row_mut(i).scale_mut(map.slope);
            hessian.column_mut(i).scale_mut(map.slope);
            // d2x/du2 is dx/du times the slope of the log Jacobian.
            let pulled_back = point.gradient[i] - map.jacobian_slope;
            hessian[(i, i)] += pulled_back * map.jacobian_slope + map.jacobian_curvature;
        }
    }
}
