//! The shape that minimises the Fisher divergence to a standard normal: the geometric mean of
//! the draws' covariance and the inverse of the gradients'. On a Gaussian it has no noise.

use super::selection::MetricKind;
use super::shape::{principal_axes, Shape};
use super::window::Window;
use crate::linalg::{above_rounding, row_squares, scale_columns, symmetric_eigen, Matrix};
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::watch::Watch;
use crate::{Error, Result};

/// How much of a shape is fitted.
#[derive(Clone, Copy)]
pub enum FitForm {
    Diagonal,
    /// A diagonal and a few directions. The flag takes the leading motions out first.
    InSpan(bool),
    Whole,
}

pub struct FisherFit {
    positions: Matrix,
    gradients: Matrix,
    roughness: f64,
}

impl FisherFit {
    pub fn form(kind: MetricKind, matrices: bool, rules: &Rules) -> FitForm {
        match kind {
            _ if matrices => FitForm::Whole,
            MetricKind::Diagonal => FitForm::Diagonal,
            _ => FitForm::InSpan(rules.uses(Rule::RemoveLeadingMotions)),
        }
    }

    pub fn new(window: &Window) -> Self {
        let positions = window.positions();
        let most = POLICY.fit.most_roughness * positions.nrows() as f64;
        let roughness = window.roughness().min(most).max(POLICY.fit.least_roughness);
        Self { positions, gradients: window.gradients(), roughness }
    }

    /// How far chance alone moves the log of a fitted variance.
    pub fn noise(&self) -> f64 {
        (4.0 + self.positions.ncols() as f64 / (4.0 * self.roughness)).sqrt().recip()
    }

    /// `None` if the estimate is exact already, or the window is degenerate.
    pub fn improve(&self, old: &Shape, form: FitForm, watch: &dyn Watch) -> Result<Option<Shape>> {
        let (z, g) = self.whitened(old);
        if (&z + &g).norm_squared() < POLICY.fit.negligible_misfit * z.ncols() as f64 {
            return Ok(None);
        }
        let fitted = match form {
            FitForm::Diagonal => Ok(self.diagonal(old, &z, &g)),
            FitForm::InSpan(without_motions) => self.in_span(old, without_motions, watch),
            FitForm::Whole => self.whole(old, z, g, watch),
        };
        match fitted {
            Ok(shape) => Ok(shape.scales.iter().all(|s| s.is_normal()).then_some(shape)),
            Err(Error::Degenerate(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn whitened(&self, shape: &Shape) -> (Matrix, Matrix) {
        (
            shape.whiten_positions(self.positions.clone()),
            shape.whiten_gradients(self.gradients.clone()),
        )
    }

    /// `z` and `g` are in units of the old scales.
    fn diagonal(&self, old: &Shape, z: &Matrix, g: &Matrix) -> Shape {
        let (dim, draws) = (z.nrows() as f64, z.ncols() as f64);
        let weight = draws / (draws + POLICY.fit.diagonal_prior_draws * self.roughness / dim);
        let spreads = row_squares(z).into_iter().zip(row_squares(g));
        let scale = |((z, g), old): ((f64, f64), &f64)| {
            // Without a changing gradient, the draws alone give the scale.
            let change = if g > 0.0 { (z.sqrt() / g.sqrt()).sqrt() } else { (z / draws).sqrt() };
            if change.is_normal() {
                old * change.powf(weight)
            } else {
                *old
            }
        };
        Shape::diagonal(spreads.zip(&old.scales).map(scale).collect())
    }

    /// Solves in the old shape's whitened space, so that what the window does not show is kept.
    fn whole(&self, old: &Shape, z: Matrix, g: Matrix, watch: &dyn Watch) -> Result<Shape> {
        let (factor, inverse) = self.geometric_mean(&z, &g, watch)?;
        Shape::from_factor(&old.scales, old.stretch(factor, 1), &old.stretch(inverse, -1), watch)
    }

    /// The draws and gradients that a fit in their span uses, whitened.
    fn thinned(&self, shape: &Shape) -> (Matrix, Matrix) {
        let draws = self.positions.ncols();
        let kept: Vec<usize> = (0..draws).step_by(draws.div_ceil(POLICY.fit.span_draws)).collect();
        (
            shape.whiten_positions(self.positions.select_columns(&kept)),
            shape.whiten_gradients(self.gradients.select_columns(&kept)),
        )
    }

    /// A stiff direction dominates every coordinate's gradient, and a wide one its draws. Regressing
    /// their time series out of both leaves what the diagonal has to fit.
    fn without_leading_motions(
        &self,
        mut z: Matrix,
        mut g: Matrix,
        watch: &dyn Watch,
    ) -> Result<(Matrix, Matrix)> {
        let count =
            (z.ncols().min(z.nrows()) / POLICY.fit.draws_per_motion).min(POLICY.fit.most_motions);
        for of_gradients in [true, false] {
            let source = if of_gradients { &g } else { &z };
            let vectors = symmetric_eigen(source.transpose() * source, watch)?.vectors;
            let leading = vectors.columns(vectors.ncols() - count, count).into_owned();
            z -= &z * &leading * leading.transpose();
            g -= &g * &leading * leading.transpose();
        }
        Ok((z, g))
    }

    /// Solves only in the few directions where draws and gradients depart most from the diagonal,
    /// and so forms no square matrix of the dimension.
    fn in_span(&self, old: &Shape, without_motions: bool, watch: &dyn Watch) -> Result<Shape> {
        let (z, g) = self.thinned(&Shape::diagonal(old.scales.clone()));
        let (z, g) =
            if without_motions { self.without_leading_motions(z, g, watch)? } else { (z, g) };
        let diagonal = self.diagonal(old, &z, &g);
        let (z, g) = self.thinned(&diagonal);
        let (draws, misfit) = (z.ncols(), z + g);
        let gram = symmetric_eigen(misfit.transpose() * &misfit, watch)?;
        let floor =
            (1e-10 * gram.values[draws - 1]).max(POLICY.fit.negligible_misfit * draws as f64);
        let most = draws / POLICY.fit.draws_per_direction;
        let count = gram.values.iter().rev().take(most).filter(|&&value| value > floor).count();
        if count == 0 {
            return Ok(diagonal);
        }
        let lengths: Vec<f64> =
            gram.values[draws - count..].iter().map(|value| value.sqrt().recip()).collect();
        let basis = misfit
            * scale_columns(gram.vectors.columns(draws - count, count).into_owned(), &lengths);
        let (onto, (z, g)) = (basis.transpose(), self.whitened(&diagonal));
        let (factor, _) = self.geometric_mean(&(&onto * z), &(&onto * g), watch)?;
        let (axes, stretches) = principal_axes(&factor, watch)?;
        Ok(Shape { scales: diagonal.scales, axes: basis * axes, stretches })
    }

    /// F, and F^-1 transposed, where S = F F' solves S C_g S = C_z. Both covariances are drawn
    /// towards the identity, the more the further the target is from a Gaussian.
    fn geometric_mean(
        &self,
        z: &Matrix,
        g: &Matrix,
        watch: &dyn Watch,
    ) -> Result<(Matrix, Matrix)> {
        const SINGULAR: Error = Error::Degenerate("the gradients' covariance is singular");
        let prior =
            Matrix::identity(z.nrows(), z.nrows()) * (POLICY.fit.prior_draws * self.roughness);
        let root = (g * g.transpose() + &prior).cholesky().ok_or(SINGULAR)?.unpack();
        watch.check()?;
        let upper = root.transpose();
        let eigen = symmetric_eigen(&upper * (z * z.transpose() + prior) * &root, watch)?;
        let powers = |power: f64| -> Vec<f64> {
            above_rounding(eigen.values.clone()).iter().map(|value| value.powf(power)).collect()
        };
        let factor = upper.solve_upper_triangular(&eigen.vectors).ok_or(SINGULAR)?;
        Ok((
            scale_columns(factor, &powers(0.25)),
            scale_columns(root * &eigen.vectors, &powers(-0.25)),
        ))
    }
}
