//! The directions that a learned layer stretches.

use crate::linalg::{add_scaled, dot, inverse_and_volume, Matrix, Vector};
use crate::simd::Panels;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Basis {
    Dense(Panels),
    /// The axes, except that a few hubs carry other coordinates along, as a mean carries its
    /// effects. No hub carries a hub.
    Arrow(Vec<(usize, Vec<f64>)>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Solver {
    inverse: Option<Matrix>,
    /// The log of the size of the basis's determinant.
    pub log_volume: f64,
}

impl Basis {
    /// out = A w.
    #[inline(always)]
    pub fn apply(&self, w: &[f64], out: &mut [f64]) {
        match self {
            Self::Dense(matrix) => matrix.multiply(w, out),
            Self::Arrow(hubs) => {
                out.copy_from_slice(w);
                for (hub, carried) in hubs {
                    add_scaled(out, w[*hub], carried);
                }
            }
        }
    }

    /// out = A' gradient.
    #[inline(always)]
    pub fn pull(&self, gradient: &[f64], out: &mut [f64]) {
        match self {
            Self::Dense(matrix) => matrix.multiply_transposed(gradient, out),
            Self::Arrow(hubs) => {
                out.copy_from_slice(gradient);
                for (hub, carried) in hubs {
                    out[*hub] += dot(carried, gradient);
                }
            }
        }
    }

    /// It factorises a dense basis, so it is not for hot loops.
    pub fn solver(&self) -> Solver {
        let Self::Dense(panels) = self else { return Solver { inverse: None, log_volume: 0.0 } };
        let dim = panels.columns();
        let (mut matrix, mut axis) = (Matrix::identity(dim, dim), vec![0.0; dim]);
        for column in matrix.as_mut_slice().chunks_exact_mut(dim) {
            axis.copy_from_slice(column);
            self.apply(&axis, column);
        }
        let (inverse, log_volume) = inverse_and_volume(matrix);
        Solver { inverse, log_volume }
    }

    /// The w with A w = `image`, by its own `solver`.
    pub fn solve(&self, solver: &Solver, image: &[f64]) -> Option<Vec<f64>> {
        let Self::Arrow(hubs) = self else {
            return Some((solver.inverse.as_ref()? * Vector::from_column_slice(image)).data.into());
        };
        let mut w = image.to_vec();
        hubs.iter().for_each(|(hub, carried)| add_scaled(&mut w, -image[*hub], carried));
        Some(w)
    }

    /// Roughly, for both products.
    pub fn operations(&self, dim: usize) -> usize {
        4 * dim * if let Self::Arrow(hubs) = self { hubs.len() } else { dim }
    }
}
