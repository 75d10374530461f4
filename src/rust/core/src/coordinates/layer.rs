//! Learned coordinates. Each layer takes out the funnel of one driver h:
//! u = origin + A (s(h) (z + n(h))), and h itself is a straightened standard normal.
//!
//! The map is one to one whatever was learned, so a poor one costs time and never truth.

use super::basis::{Basis, Solver};
use super::spline::Spline;
use super::straightener::Straightener;
use crate::linalg::{add_scaled, difference, dot, total};
use crate::simd::math::exp;
use crate::simd::{Instructions, Kernel, Simd};
use serde::{Deserialize, Serialize};
use std::sync::OnceLock;

/// The basis leaves every driver's axis alone, and there s is one and n is zero.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    pub driver: usize,
    pub straightener: Straightener,
    pub origin: Vec<f64>,
    pub basis: Basis,
    /// ln s for every coordinate, then n.
    pub curves: Spline,
    #[serde(skip)]
    pub solver: OnceLock<Solver>,
}

/// What a layer keeps for the gradient.
#[derive(Default)]
pub struct Memory {
    /// s, then s (z + n).
    values: Vec<f64>,
    /// The slopes in h of ln s, then of s (z + n).
    slopes: Vec<f64>,
    /// dh/dy, and the slope of its log.
    straightening: (f64, f64),
    scratch: Vec<f64>,
}

impl Memory {
    pub fn new(dim: usize) -> Self {
        Self {
            values: vec![0.0; 2 * dim],
            slopes: vec![0.0; 2 * dim],
            scratch: vec![0.0; dim],
            ..Self::default()
        }
    }
}

impl Layer {
    /// Turns z into u. Returns the log Jacobian, but for [`Self::constant_volume`].
    pub fn apply(&self, position: &mut [f64], memory: &mut Memory) -> f64 {
        let driver = self.straightener.at(position[self.driver]);
        memory.straightening = (driver.log_slope.exp(), driver.turn);
        let volume =
            Instructions::best().run(Stretch { layer: self, h: driver.value, position, memory });
        position[self.driver] = driver.value;
        volume + driver.log_slope
    }

    /// Turns the gradient in u into that in z, with the Jacobian's, at the point last applied.
    pub fn pull(&self, gradient: &mut [f64], memory: &mut Memory) {
        Instructions::best().run(Pull { layer: self, gradient, memory });
    }

    fn solver(&self) -> &Solver {
        self.solver.get_or_init(|| self.basis.solver())
    }

    /// Saved chains hold densities without it, so it stays apart.
    pub fn constant_volume(&self) -> f64 {
        self.solver().log_volume
    }

    /// The z of a position u.
    pub fn invert(&self, position: &[f64]) -> Option<Vec<f64>> {
        let (dim, h) = (position.len(), position[self.driver]);
        let mut z = self.basis.solve(self.solver(), &difference(position, &self.origin))?;
        let (mut curves, mut slopes) = (vec![0.0; 2 * dim], vec![0.0; 2 * dim]);
        self.curves.at(h, &mut curves, &mut slopes);
        z.iter_mut().enumerate().for_each(|(i, z)| *z = *z / curves[i].exp() - curves[dim + i]);
        z[self.driver] = self.straightener.inverse(h);
        Some(z)
    }

    pub fn operations(&self) -> usize {
        self.basis.operations(self.origin.len()) + 60 * self.origin.len()
    }
}

struct Stretch<'a> {
    layer: &'a Layer,
    h: f64,
    position: &'a mut [f64],
    memory: &'a mut Memory,
}

impl Kernel for Stretch<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> f64 {
        let Memory { values, slopes, .. } = self.memory;
        self.layer.curves.at(self.h, values, slopes);
        let dim = self.position.len();
        let ((widths, places), (of_widths, of_places)) =
            (values.split_at_mut(dim), slopes.split_at_mut(dim));
        let volume = total(widths);
        let each = widths.iter_mut().zip(places).zip(of_widths.iter().zip(of_places));
        for (((width, place), (of_width, of_place)), z) in each.zip(&*self.position) {
            *width = exp::<S>(*width);
            *place = *width * (z + *place);
            *of_place = *place * of_width + *width * *of_place;
        }
        self.layer.basis.apply(&values[dim..], self.position);
        add_scaled(self.position, 1.0, &self.layer.origin);
        volume
    }
}

struct Pull<'a> {
    layer: &'a Layer,
    gradient: &'a mut [f64],
    memory: &'a mut Memory,
}

impl Kernel for Pull<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Self { layer, gradient, memory } = self;
        let Memory { values, slopes, straightening: (slope, turn), scratch } = memory;
        layer.basis.pull(gradient, scratch);
        let (of_widths, of_places) = slopes.split_at(gradient.len());
        let along = gradient[layer.driver] + total(of_widths) + dot(scratch, of_places);
        for (gradient, (pulled, width)) in gradient.iter_mut().zip(scratch.iter().zip(&*values)) {
            *gradient = pulled * width;
        }
        gradient[layer.driver] = along * *slope + *turn;
    }
}
