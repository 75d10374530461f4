//! One multilevel term: its effects for each level, and their covariance.

use crate::coordinates::correlation;
use crate::linalg::{add_scaled, dot, Matrix};
use crate::models::prior::{PriorEvaluator, Priors};
use crate::target::Need;

pub struct Term {
    /// Each row's level, from zero.
    pub groups: Vec<u32>,
    pub levels: usize,
    /// The term's columns of the design, each with a prior on its effects' standard deviation.
    pub columns: Vec<Vec<f64>>,
    pub priors: Priors,
    /// That of the LKJ prior on the correlations.
    pub shape: f64,
    /// If the columns have been centred, the matrix B, by rows, that takes their effects to the
    /// model's own. It is upper triangular with a unit diagonal. The priors are on B T T' B'.
    pub basis: Option<Vec<f64>>,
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
        if let Some(basis) = &self.basis {
            let mut own = root.clone();
            own_factor(basis, &theta[..side], &root, &mut own);
            for row in own.chunks_exact_mut(side) {
                let sd = dot(row, row).sqrt();
                row.iter_mut().for_each(|entry| *entry /= sd);
                out.push(sd);
            }
            root = own;
        } else {
            out.extend(theta[..side].iter().map(|log| log.exp()));
        }
        for i in 0..side {
            // Rounding must not put a correlation on its bound.
            let pair = |j: usize| dot(&root[j * side..][..side], &root[i * side..]);
            out.extend((0..i).map(|j| pair(j).clamp(f64::EPSILON - 1.0, 1.0 - f64::EPSILON)));
        }
    }

    /// Turns effects of the centred columns into the model's own.
    pub fn report_effects(&self, effects: &mut [f64]) {
        let (Some(basis), side) = (&self.basis, self.width()) else { return };
        for level in effects.chunks_exact_mut(side) {
            for (i, row) in basis.chunks_exact(side).enumerate() {
                level[i] += dot(&row[i + 1..], &level[i + 1..]);
            }
        }
    }

    /// The inverse.
    pub fn unreport_effects(&self, effects: &mut [f64]) {
        let (Some(basis), side) = (&self.basis, self.width()) else { return };
        for level in effects.chunks_exact_mut(side) {
            for (i, row) in basis.chunks_exact(side).enumerate().rev() {
                level[i] -= dot(&row[i + 1..], &level[i + 1..]);
            }
        }
    }

    /// The power of each standard deviation in the LKJ density of a covariance matrix, negated.
    fn power(&self) -> f64 {
        self.width() as f64 + 2.0 * (self.shape - 1.0)
    }

    /// The inverse of [`Self::report`]. `None` if the correlations are not positive definite.
    pub fn unreport(&self, reported: &[f64], theta: &mut Vec<f64>) -> Option<()> {
        let side = self.width();
        let entry = |i: usize, j: usize| {
            if i > j {
                reported[side + i * (i - 1) / 2 + j]
            } else {
                f64::from(i == j)
            }
        };
        let mut root = Matrix::from_fn(side, side, entry).cholesky()?.l();
        let mut sds = reported[..side].to_vec();
        if self.basis.is_some() {
            root.row_iter_mut().zip(&sds).for_each(|(mut row, &sd)| row *= sd);
            self.unreport_effects(root.as_mut_slice());
            root = (&root * root.transpose()).cholesky()?.l();
            for (mut row, sd) in root.row_iter_mut().zip(&mut sds) {
                *sd = row.norm();
                row /= *sd;
            }
        }
        theta.extend(sds.iter().map(|sd| sd.ln()));
        correlation::unconstrain(side, root.transpose().as_slice(), theta);
        Some(())
    }
}

/// Fills `own` with B T, where T = diag(sd) `root`.
fn own_factor(basis: &[f64], log_sds: &[f64], root: &[f64], own: &mut [f64]) {
    let side = log_sds.len();
    own.fill(0.0);
    for (k, (log, row)) in log_sds.iter().zip(root.chunks_exact(side)).enumerate() {
        let sd = log.exp();
        for i in 0..=k {
            add_scaled(&mut own[i * side..][..=k], basis[i * side + k] * sd, &row[..=k]);
        }
    }
}

/// A term's covariance T T' at one point, where T = diag(sd) C. Matrices are stored by rows.
pub struct Covariance<'a> {
    priors: PriorEvaluator<'a>,
    /// The model's own standard deviations, to which the priors apply.
    own_sds: Vec<f64>,
    root: Vec<f64>,
    /// For a term with a basis, the priors' gradient in B T.
    of_own: Vec<f64>,
    /// T^-1.
    inverse: Vec<f64>,
    pub precision: Vec<f64>,
    /// The gradient in the precision's entries, which is kept symmetric.
    pub of_precision: Vec<f64>,
    scratch: [Vec<f64>; 2],
}

impl<'a> Covariance<'a> {
    pub fn new(term: &'a Term) -> Self {
        let zeros = vec![0.0; term.width().pow(2)];
        Self {
            priors: term.priors.evaluator(),
            own_sds: vec![0.0; term.width()],
            root: zeros.clone(),
            of_own: zeros.clone(),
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
        for (i, &log) in theta[..side].iter().enumerate() {
            let (sd, row) = (log.exp(), &self.root[i * side..][..=i]);
            self.own_sds[i] = sd;
            value += log - term.levels as f64 * (log + row[i].ln());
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
            + match &term.basis {
                Some(basis) => self.priors_through_basis(term, basis, theta),
                None => self.priors.evaluate(&self.own_sds, Need::Value),
            }
    }

    /// The sum of the squares of the standardised effects. Through the precision it would cancel
    /// where a correlation nears one, and could even be negative.
    #[inline(always)]
    pub fn squares(&self, side: usize, effects: &[f64]) -> f64 {
        let mut sum = 0.0;
        for (i, row) in self.inverse.chunks_exact(side).enumerate() {
            for level in effects.chunks_exact(side) {
                sum += row[..=i].iter().zip(level).map(|(a, b)| a * b).sum::<f64>().powi(2);
            }
        }
        sum
    }

    /// The part of the log prior that depends on the model's own standard deviations. The basis
    /// changes neither the covariance's determinant nor the volume of its entries.
    fn priors_through_basis(&mut self, term: &Term, basis: &[f64], theta: &[f64]) -> f64 {
        let side = term.width();
        own_factor(basis, &theta[..side], &self.root, &mut self.of_own);
        for (sd, row) in self.own_sds.iter_mut().zip(self.of_own.chunks_exact(side)) {
            *sd = dot(row, row).sqrt();
        }
        let mut value = self.priors.evaluate(&self.own_sds, Need::Value);
        for (i, row) in self.of_own.chunks_exact_mut(side).enumerate() {
            let (sd, slope) = (self.own_sds[i], self.priors.slopes()[i]);
            value += term.power() * (theta[i] - sd.ln());
            row.iter_mut().for_each(|entry| *entry *= (slope - term.power() / sd) / sd);
        }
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
        for (i, &log) in theta[..side].iter().enumerate() {
            let (sd, row) = (log.exp(), &mut of_root[i * side..][..side]);
            for (j, entry) in row.iter_mut().enumerate() {
                *entry = -2.0 * sd * dot(&self.precision[i * side..][..side], &inner[j * side..]);
            }
            row[i] -= term.levels as f64 / self.root[i * side + i];
            let own = if let Some(basis) = &term.basis {
                for (k, of_own) in self.of_own.chunks_exact(side).enumerate().take(i + 1) {
                    add_scaled(row, sd * basis[k * side + i], of_own);
                }
                term.power()
            } else {
                self.priors.slopes()[i] * sd
            };
            gradient[i] = dot(&row[..=i], &self.root[i * side..]) + own + 1.0;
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
