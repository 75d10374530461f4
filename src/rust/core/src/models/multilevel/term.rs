//! One multilevel term: its effects for each level, and their covariance.

use crate::coordinates::correlation;
use crate::linalg::{dot, Matrix};
use crate::models::prior::Prior;

pub struct Term {
    /// Each row's level, from zero.
    pub groups: Vec<u32>,
    pub levels: usize,
    /// The term's columns of the design, each with a prior on its effects' standard deviation.
    pub columns: Vec<Vec<f64>>,
    pub priors: Vec<Prior>,
    /// That of the LKJ prior on the correlations.
    pub shape: f64,
}

impl Term {
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// They lie level by level.
    pub fn effects(&self) -> usize {
        self.levels * self.width()
    }

    /// The log standard deviations, then the correlations' coordinates.
    pub fn parameters(&self) -> usize {
        self.width() * (self.width() + 1) / 2
    }

    /// Adds the standard deviations and then the correlations, row by row.
    pub fn report(&self, theta: &[f64], out: &mut Vec<f64>) {
        let (side, mut root) = (self.width(), vec![0.0; self.width().pow(2)]);
        correlation::factor(&theta[side..], 1.0, side, &mut root);
        out.extend(theta[..side].iter().map(|log| log.exp()));
        for i in 0..side {
            out.extend((0..i).map(|j| dot(&root[j * side..][..=j], &root[i * side..])));
        }
    }

    /// The inverse. `None` if the correlations are not positive definite.
    pub fn unreport(&self, reported: &[f64], theta: &mut Vec<f64>) -> Option<()> {
        let side = self.width();
        let entry = |i: usize, j: usize| {
            if i > j {
                reported[side + i * (i - 1) / 2 + j]
            } else {
                f64::from(i == j)
            }
        };
        let root = Matrix::from_fn(side, side, entry).cholesky()?.l().transpose();
        theta.extend(reported[..side].iter().map(|sd| sd.ln()));
        correlation::unconstrain(side, root.as_slice(), theta);
        Some(())
    }
}

/// A term's covariance T T' at one point, where T = diag(sd) C. Matrices are stored by rows.
pub struct Covariance {
    root: Vec<f64>,
    /// T^-1.
    inverse: Vec<f64>,
    pub precision: Vec<f64>,
    /// The gradient in the precision's entries, which is kept symmetric.
    pub of_precision: Vec<f64>,
    scratch: [Vec<f64>; 2],
}

impl Covariance {
    pub fn new(side: usize) -> Self {
        let zeros = vec![0.0; side * side];
        Self {
            root: zeros.clone(),
            inverse: zeros.clone(),
            precision: zeros.clone(),
            of_precision: zeros.clone(),
            scratch: [zeros.clone(), zeros],
        }
    }

    /// Returns the log prior of `theta`, and the effects' normalising constants.
    pub fn update(&mut self, term: &Term, theta: &[f64]) -> f64 {
        let side = term.width();
        let mut value = correlation::factor(&theta[side..], term.shape, side, &mut self.root);
        for (i, (prior, &log)) in term.priors.iter().zip(theta).enumerate() {
            let (sd, row) = (log.exp(), &self.root[i * side..][..=i]);
            value += prior.at(sd).0 + log - term.levels as f64 * (log + row[i].ln());
            for j in 0..=i {
                let known: f64 = (j..i).map(|k| row[k] * self.inverse[k * side + j]).sum();
                self.inverse[i * side + j] = (f64::from(i == j) / sd - known) / row[i];
            }
        }
        for (place, entry) in self.precision.iter_mut().enumerate() {
            *entry = self
                .inverse
                .chunks_exact(side)
                .map(|row| row[place / side] * row[place % side])
                .sum();
        }
        self.of_precision.fill(0.0);
        value
    }

    /// Fills the gradient in `theta`. That in T is -2 P G P T, with P the precision and G its
    /// gradient, and P T is the transpose of T^-1.
    pub fn pull(&mut self, term: &Term, theta: &[f64], gradient: &mut [f64]) {
        let side = term.width();
        let [inner, of_root] = &mut self.scratch;
        for (place, entry) in inner.iter_mut().enumerate() {
            *entry = dot(
                &self.inverse[place / side * side..][..side],
                &self.of_precision[place % side * side..],
            );
        }
        for (i, (prior, &log)) in term.priors.iter().zip(theta).enumerate() {
            let (sd, row) = (log.exp(), &mut of_root[i * side..][..side]);
            for (j, entry) in row.iter_mut().enumerate() {
                *entry = -2.0 * sd * dot(&self.precision[i * side..][..side], &inner[j * side..]);
            }
            row[i] -= term.levels as f64 / self.root[i * side + i];
            gradient[i] = dot(&row[..=i], &self.root[i * side..]) + prior.at(sd).1 * sd + 1.0;
        }
        correlation::pull(
            &theta[side..],
            (term.shape, 1.0),
            side,
            &self.root,
            of_root,
            &mut gradient[side..],
        );
    }
}
