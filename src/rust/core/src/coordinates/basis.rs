//! The directions that a learned layer stretches.

use crate::linalg::{add_scaled, dot, Matrix, Vector};
use crate::simd::Panels;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Basis {
    Dense(Panels),
    /// The axes, except that a few hubs carry other coordinates along, as a mean carries its
    /// effects. No hub carries a hub.
    Arrow(Vec<(usize, Vec<f64>)>),
}

impl Basis {
    /// out = A w.
    pub fn apply(&self, w: &[f64], out: &mut [f64]) {
        match self {
            Self::Dense(matrix) => matrix.multiply(w, out),
            Self::Arrow(hubs) => {
                out.copy_from_slice(w);
                hubs.iter().for_each(|(hub, carried)| add_scaled(out, w[*hub], carried));
            }
        }
    }

    /// out = A' gradient.
    pub fn pull(&self, gradient: &[f64], out: &mut [f64]) {
        match self {
            Self::Dense(matrix) => matrix.multiply_transposed(gradient, out),
            Self::Arrow(hubs) => {
                out.copy_from_slice(gradient);
                hubs.iter().for_each(|(hub, carried)| out[*hub] += dot(carried, gradient));
            }
        }
    }

    /// The w with A w = `image`. It factorises a dense basis, so it is not for hot loops.
    pub fn solve(&self, image: &[f64]) -> Option<Vec<f64>> {
        let mut w = image.to_vec();
        match self {
            Self::Dense(_) => {
                let mut matrix = Matrix::identity(w.len(), w.len());
                for column in matrix.as_mut_slice().chunks_exact_mut(image.len()) {
                    w.copy_from_slice(column);
                    self.apply(&w, column);
                }
                w = matrix.lu().solve(&Vector::from_column_slice(image))?.as_slice().to_vec();
            }
            Self::Arrow(hubs) => {
                hubs.iter().for_each(|(hub, carried)| add_scaled(&mut w, -image[*hub], carried))
            }
        }
        Some(w)
    }

    /// Roughly, for both products.
    pub fn operations(&self, dim: usize) -> usize {
        4 * dim * if let Self::Arrow(hubs) = self { hubs.len() } else { dim }
    }
}
