//! The shape that minimises the Fisher divergence to a standard normal: the geometric mean of
//! the draws' covariance and the inverse of the gradients'. On a Gaussian it has no noise.

use super::shape::{principal_axes, Shape};
use super::window::Window;
use crate::linalg::{
    above_rounding, row_squares, scale_columns, scale_rows, symmetric_eigen, Matrix,
};
use crate::tuning::policy::POLICY;
use crate::watch::Watch;
use crate::{Error, Result};

/// How much of a shape is fitted.
pub enum FitForm {
    Diagonal,
    /// A diagonal and a few directions.
    InSpan(Span),
    /// A diagonal, and all correlations among these coordinates.
    Block(Vec<usize>),
    Whole,
}

/// Where those directions are sought.
pub struct Span {
    /// Gradients that are known to matter, a column for each.
    pub known: Matrix,
    /// Whether the window's own misfit gives more.
    pub searches: bool,
    /// Whether the leading motions are taken out before the diagonal is fitted.
    pub without_motions: bool,
}

pub struct FisherFit {
    positions: Matrix,
    gradients: Matrix,
    roughness: f64,
}

impl FisherFit {
    pub fn new(window: &Window) -> Self {
        Self::of(window.positions(), window.gradients(), window.roughness())
    }

    fn of(positions: Matrix, gradients: Matrix, roughness: f64) -> Self {
        let most = POLICY.fit.most_roughness * positions.nrows() as f64;
        Self {
            positions,
            gradients,
            roughness: roughness.min(most).max(POLICY.fit.least_roughness),
        }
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
            FitForm::InSpan(span) => self.in_span(old, span, watch),
            FitForm::Block(places) => self.block(old, &places, watch),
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
        let (factor, inverse) = geometric_mean(&z, &g, self.roughness, watch)?;
        Shape::from_factor(&old.scales, old.stretch(factor, 1), &old.stretch(inverse, -1), watch)
    }

    fn block(&self, old: &Shape, places: &[usize], watch: &dyn Watch) -> Result<Shape> {
        let (z, g) = self.whitened(&Shape::diagonal(old.scales.clone()));
        let scales = self.diagonal(old, &z, &g).scales;
        let (positions, gradients) =
            (self.positions.select_rows(places), self.gradients.select_rows(places));
        let (part, old) = (Self::of(positions, gradients, self.roughness), old.block(places));
        let (z, g) = part.whitened(&old);
        Ok(Shape::with_block(scales, places, part.whole(&old, z, g, watch)?))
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

    /// Solves only in a few directions, and so forms no square matrix of the dimension.
    fn in_span(&self, old: &Shape, span: Span, watch: &dyn Watch) -> Result<Shape> {
        let (z, g) = self.thinned(&Shape::diagonal(old.scales.clone()));
        let (z, g) =
            if span.without_motions { self.without_leading_motions(z, g, watch)? } else { (z, g) };
        let mut shape = self.diagonal(old, &z, &g);
        let (z, g) = self.whitened(&shape);
        let known = orthonormal(scale_rows(span.known, &shape.scales), watch)?;
        let mut bases = Vec::new();
        if span.searches {
            bases.push((self.most_misfit(&shape, &known, watch)?, self.roughness));
        }
        // Directions that no draw has chosen bear only their own share of the roughness.
        let roughness = self.roughness.min(POLICY.fit.most_roughness * known.ncols() as f64);
        bases.push((known, roughness));
        for (basis, roughness) in bases.into_iter().filter(|(basis, _)| basis.ncols() > 0) {
            let onto = basis.transpose();
            let (factor, _) = geometric_mean(&(&onto * &z), &(&onto * &g), roughness, watch)?;
            let (axes, stretches) = principal_axes(&factor, watch)?;
            shape = shape.with_axes(&(basis * axes), &stretches);
        }
        Ok(shape)
    }

    /// The directions, at right angles to the `known` ones, in which draws and gradients depart most
    /// from the `diagonal`.
    fn most_misfit(&self, diagonal: &Shape, known: &Matrix, watch: &dyn Watch) -> Result<Matrix> {
        let (z, g) = self.thinned(diagonal);
        let (draws, mut misfit) = (z.ncols(), z + g);
        if known.ncols() > 0 {
            misfit -= known * known.tr_mul(&misfit);
        }
        let floor = POLICY.fit.negligible_misfit * draws as f64;
        leading_directions(misfit, draws / POLICY.fit.draws_per_direction, floor, watch)
    }
}

/// An orthonormal basis of the columns' span.
fn orthonormal(mut columns: Matrix, watch: &dyn Watch) -> Result<Matrix> {
    if columns.ncols() == 0 {
        return Ok(columns);
    }
    for mut column in columns.column_iter_mut() {
        column.try_normalize_mut(0.0);
    }
    leading_directions(columns, usize::MAX, 1e-4, watch)
}

/// Up to so many orthonormal directions, along each of which the columns' squares pass the `floor`.
fn leading_directions(
    columns: Matrix,
    most: usize,
    floor: f64,
    watch: &dyn Watch,
) -> Result<Matrix> {
    let (all, gram) = (columns.ncols(), symmetric_eigen(columns.transpose() * &columns, watch)?);
    let floor = floor.max(1e-10 * gram.values[all - 1]);
    let count = gram.values.iter().rev().take(most).filter(|&&value| value > floor).count();
    let lengths: Vec<f64> =
        gram.values[all - count..].iter().map(|value| value.sqrt().recip()).collect();
    Ok(columns * scale_columns(gram.vectors.columns(all - count, count).into_owned(), &lengths))
}

/// F, and F^-1 transposed, where S = F F' solves S C_g S = C_z. Both covariances are drawn
/// towards the identity, the more the further the target is from a Gaussian.
fn geometric_mean(
    z: &Matrix,
    g: &Matrix,
    roughness: f64,
    watch: &dyn Watch,
) -> Result<(Matrix, Matrix)> {
    const SINGULAR: Error = Error::Degenerate("the gradients' covariance is singular");
    let prior = Matrix::identity(z.nrows(), z.nrows()) * (POLICY.fit.prior_draws * roughness);
    let root = (g * g.transpose() + &prior).cholesky().ok_or(SINGULAR)?.unpack();
    watch.check()?;
    let upper = root.transpose();
    let eigen = symmetric_eigen(&upper * (z * z.transpose() + prior) * &root, watch)?;
    let powers = |power: f64| -> Vec<f64> {
        above_rounding(eigen.values.clone()).iter().map(|value| value.powf(power)).collect()
    };
    let factor = upper.solve_upper_triangular(&eigen.vectors).ok_or(SINGULAR)?;
    Ok((scale_columns(factor, &powers(0.25)), scale_columns(root * &eigen.vectors, &powers(-0.25))))
}
