//! The metric, held as a factor A of the inverse mass matrix: M^-1 = A A'.
//!
//! Momenta live in whitened space, where they are standard normal. A momentum p moves the
//! position by A p, and a gradient g pushes the momentum by A' g.

use crate::linalg::{add_scaled, dot, inverse_and_volume, scale_each, Matrix};
use crate::simd::Panels;
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::sync::OnceLock;

/// A unit vector, and the factor by which the metric stretches it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Direction {
    pub axis: Vec<f64>,
    pub stretch: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Metric {
    /// A = diag(scales) (I + sum of (stretch - 1) axis axis'), with orthogonal axes.
    /// Without directions it is diagonal.
    Scaled { scales: Vec<f64>, directions: Vec<Direction> },
    Dense {
        factor: Panels,
        /// Whether products are in single precision. A drift or kick keeps volume and can be undone
        /// however it rounds, so that biases nothing.
        #[serde(default)]
        rough: bool,
        /// For those products, since one with the transpose takes twice as long.
        #[serde(skip)]
        transpose: OnceLock<Box<Panels>>,
    },
}

impl Metric {
    pub fn diagonal(scales: Vec<f64>) -> Self {
        Self::Scaled { scales, directions: Vec::new() }
    }

    pub fn identity(dim: usize) -> Self {
        Self::diagonal(vec![1.0; dim])
    }

    pub fn dense(factor: &Matrix, rough: bool) -> Self {
        let factor = Panels::new(factor.nrows(), factor.ncols(), factor.as_slice());
        Self::Dense { factor, rough, transpose: OnceLock::new() }
    }

    pub fn in_full_precision(mut self) -> Self {
        if let Self::Dense { rough, .. } = &mut self {
            *rough = false;
        }
        self
    }

    /// `mass` is the diagonal of the mass matrix, or the whole of it.
    pub fn from_mass(dim: usize, mass: &[f64]) -> Result<Self> {
        if mass.len() == dim {
            return Ok(Self::diagonal(mass.iter().map(|m| m.sqrt().recip()).collect()));
        }
        Matrix::from_column_slice(dim, dim, mass)
            .cholesky()
            .and_then(|root| root.l().solve_lower_triangular(&Matrix::identity(dim, dim)))
            .map(|inverse| Self::dense(&inverse.transpose(), false))
            .ok_or(Error::Degenerate("the mass matrix is not positive definite"))
    }

    /// The kind's name, and the number of directions that it treats apart from the axes.
    pub fn describe(&self) -> (&'static str, usize) {
        match self {
            Self::Scaled { directions, .. } if directions.is_empty() => ("diagonal", 0),
            Self::Scaled { directions, .. } => ("low_rank", directions.len()),
            Self::Dense { factor, .. } => ("dense", factor.columns()),
        }
    }

    /// out = A momentum.
    #[inline(always)]
    pub fn velocity(&self, momentum: &[f64], out: &mut [f64]) {
        match self {
            Self::Dense { factor, rough: true, .. } => factor.multiply_roughly(momentum, out),
            _ => self.displacement(momentum, out),
        }
    }

    /// The same in full precision, for a whitened offset.
    #[inline(always)]
    pub fn displacement(&self, offset: &[f64], out: &mut [f64]) {
        match self {
            Self::Scaled { scales, directions } if directions.is_empty() => {
                products(scales, offset, out)
            }
            Self::Scaled { scales, directions } => {
                out.copy_from_slice(offset);
                stretch(directions, out);
                scale_each(out, scales);
            }
            Self::Dense { factor, .. } => factor.multiply(offset, out),
        }
    }

    /// out = A' gradient.
    #[inline(always)]
    pub fn force(&self, gradient: &[f64], out: &mut [f64]) {
        match self {
            Self::Scaled { scales, directions } => {
                products(scales, gradient, out);
                stretch(directions, out);
            }
            Self::Dense { factor, rough: true, transpose } => {
                transpose.get_or_init(|| factor.transposed().into()).multiply_roughly(gradient, out)
            }
            Self::Dense { factor, .. } => factor.multiply_transposed(gradient, out),
        }
    }

    /// A' times each column.
    pub fn forces(&self, gradients: &Matrix) -> Matrix {
        let dim = gradients.nrows();
        let mut out = gradients.clone();
        let columns = gradients.as_slice().chunks_exact(dim);
        for (gradient, out) in columns.zip(out.as_mut_slice().chunks_exact_mut(dim)) {
            self.force(gradient, out);
        }
        out
    }

    pub fn inverse(&self) -> Inverse {
        match self {
            Self::Scaled { scales, directions } => {
                let stretches = directions.iter().map(|direction| &direction.stretch);
                let shrunk =
                    |it: &Direction| Direction { stretch: it.stretch.recip(), ..it.clone() };
                Inverse {
                    log_volume: scales.iter().chain(stretches).map(|size| size.ln()).sum(),
                    transpose: Self::Scaled {
                        scales: scales.iter().map(|scale| scale.recip()).collect(),
                        directions: directions.iter().map(shrunk).collect(),
                    },
                }
            }
            Self::Dense { factor, .. } => {
                let dim = factor.columns();
                let exact = self.clone().in_full_precision();
                let (inverse, log_volume) =
                    inverse_and_volume(exact.forces(&Matrix::identity(dim, dim)));
                let inverse = inverse.unwrap_or_else(|| Matrix::repeat(dim, dim, f64::NAN));
                Inverse { transpose: Self::dense(&inverse, false), log_volume }
            }
        }
    }
}

/// The inverse of a metric's factor.
#[derive(Clone)]
pub struct Inverse {
    transpose: Metric,
    /// The log of the factor's determinant.
    pub log_volume: f64,
}

impl Inverse {
    pub fn apply(&self, way: &[f64]) -> Vec<f64> {
        let mut out = way.to_vec();
        self.transpose.force(way, &mut out);
        out
    }

    pub fn apply_transposed(&self, offset: &[f64]) -> Vec<f64> {
        let mut out = offset.to_vec();
        self.transpose.displacement(offset, &mut out);
        out
    }
}

#[inline(always)]
fn products(a: &[f64], b: &[f64], out: &mut [f64]) {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        *out = a * b;
    }
}

#[inline(always)]
fn stretch(directions: &[Direction], v: &mut [f64]) {
    for direction in directions {
        let along = dot(&direction.axis, v);
        add_scaled(v, (direction.stretch - 1.0) * along, &direction.axis);
    }
}
