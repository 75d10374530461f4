//! An estimate of the posterior's shape, in a form that is cheap to invert and to cut down.

use crate::linalg::{
    above_rounding, reciprocals, row_squares, scale_columns, scale_rows, symmetric_eigen, Matrix,
};
use crate::metric::{Direction, Metric};
use crate::tuning::policy::POLICY;
use crate::watch::Watch;
use crate::Result;

/// The factor A = diag(scales) R, where R stretches along orthonormal axes and is symmetric.
#[derive(Debug, Clone)]
pub struct Shape {
    pub scales: Vec<f64>,
    pub axes: Matrix,
    /// In ascending order.
    pub stretches: Vec<f64>,
}

impl Shape {
    pub fn diagonal(scales: Vec<f64>) -> Self {
        Self { axes: Matrix::zeros(scales.len(), 0), stretches: Vec::new(), scales }
    }

    /// The shape whose covariance, in units of `scales`, is F F'. `inverse` is F^-1 transposed.
    /// The diagonal is balanced between marginal and conditional spread, to be of use alone.
    pub fn from_factor(
        scales: &[f64],
        factor: Matrix,
        inverse: &Matrix,
        watch: &dyn Watch,
    ) -> Result<Self> {
        let spreads = row_squares(&factor).into_iter().zip(row_squares(inverse));
        let balance: Vec<f64> = spreads.map(|(wide, narrow)| (wide / narrow).powf(0.25)).collect();
        let (axes, mut stretches) =
            principal_axes(&scale_rows(factor, &reciprocals(&balance)), watch)?;
        // The diagonal takes the typical stretch, so that few axes are left to matter.
        let typical = stretches[stretches.len() / 2];
        stretches.iter_mut().for_each(|stretch| *stretch /= typical);
        Ok(Self {
            scales: scales.iter().zip(balance).map(|(a, b)| a * b * typical).collect(),
            axes,
            stretches,
        })
    }

    /// Whether its axes involve no coordinates but these, which ascend.
    pub fn is_within(&self, places: &[usize]) -> bool {
        let mut rows = self.axes.row_iter().enumerate();
        rows.all(|(place, row)| {
            places.binary_search(&place).is_ok() || row.iter().all(|&x| x == 0.0)
        })
    }

    /// The shape of some coordinates, which it must be within.
    pub fn block(&self, places: &[usize]) -> Self {
        let scales = places.iter().map(|&place| self.scales[place]).collect();
        Self { scales, axes: self.axes.select_rows(places), stretches: self.stretches.clone() }
    }

    /// Has this `block` at its `places`, and the `scales` elsewhere.
    pub fn with_block(mut scales: Vec<f64>, places: &[usize], block: Self) -> Self {
        let mut axes = Matrix::zeros(scales.len(), block.stretches.len());
        for (row, &place) in places.iter().enumerate() {
            scales[place] = block.scales[row];
            axes.set_row(place, &block.axes.row(row));
        }
        Self { scales, axes, stretches: block.stretches }
    }

    /// Adds axes that are at right angles to its own.
    pub fn with_axes(self, axes: &Matrix, stretches: &[f64]) -> Self {
        let own = self.axes.column_iter().zip(&self.stretches);
        let mut all: Vec<_> = own.chain(axes.column_iter().zip(stretches)).collect();
        all.sort_by(|a, b| a.1.total_cmp(b.1));
        let (columns, stretches): (Vec<_>, Vec<f64>) = all.into_iter().unzip();
        Self { axes: Matrix::from_columns(&columns), stretches, scales: self.scales.clone() }
    }

    /// R to the `power`, times each column.
    pub fn stretch(&self, columns: Matrix, power: i32) -> Matrix {
        let excess: Vec<f64> = self.stretches.iter().map(|s| s.powi(power) - 1.0).collect();
        if excess.is_empty() {
            return columns;
        }
        &self.axes * scale_rows(self.axes.transpose() * &columns, &excess) + columns
    }

    pub fn whiten_positions(&self, positions: Matrix) -> Matrix {
        self.stretch(scale_rows(positions, &reciprocals(&self.scales)), -1)
    }

    pub fn whiten_gradients(&self, gradients: Matrix) -> Matrix {
        self.stretch(scale_rows(gradients, &self.scales), 1)
    }

    /// The inverse of the covariance, times a vector.
    pub fn precision_times(&self, v: Vec<f64>) -> Vec<f64> {
        let whitened = self.whiten_positions(Matrix::from_vec(v.len(), 1, v));
        scale_rows(self.stretch(whitened, -1), &reciprocals(&self.scales)).data.into()
    }

    /// Keeps only the `narrow` first and the `wide` last axes.
    pub fn extremes(&self, narrow: usize, wide: usize) -> Self {
        let count = self.stretches.len();
        let kept: Vec<usize> = (0..narrow).chain(count - wide..count).collect();
        Self {
            scales: self.scales.clone(),
            axes: self.axes.select_columns(&kept),
            stretches: kept.iter().map(|&k| self.stretches[k]).collect(),
        }
    }

    pub fn scaled_metric(&self) -> Metric {
        let directions = self.axes.column_iter().zip(&self.stretches);
        let directions = directions
            .map(|(axis, &stretch)| Direction { axis: axis.iter().copied().collect(), stretch });
        Metric::Scaled { scales: self.scales.clone(), directions: directions.collect() }
    }

    pub fn dense_metric(&self) -> Metric {
        let dim = self.scales.len();
        let excess: Vec<f64> = self.stretches.iter().map(|s| s - 1.0).collect();
        let stretch = scale_columns(self.axes.clone(), &excess) * self.axes.transpose()
            + Matrix::identity(dim, dim);
        // An upper triangle with the same covariance is half the work. It is the Cholesky factor
        // with the coordinates in reverse order.
        let reversed = |m: Matrix| Matrix::from_iterator(dim, dim, m.iter().rev().copied());
        let triangle = reversed(&stretch * &stretch).cholesky().map(|root| reversed(root.unpack()));
        let rough =
            self.stretches.iter().all(|stretch| POLICY.precision.stretches.contains(stretch))
                && self.scales.iter().all(|scale| POLICY.precision.scales.contains(scale));
        Metric::dense(&scale_rows(triangle.unwrap_or(stretch), &self.scales), rough)
    }
}

/// The axes and standard deviations of the covariance F F'.
pub fn principal_axes(factor: &Matrix, watch: &dyn Watch) -> Result<(Matrix, Vec<f64>)> {
    let eigen = symmetric_eigen(factor * factor.transpose(), watch)?;
    Ok((eigen.vectors, above_rounding(eigen.values).into_iter().map(f64::sqrt).collect()))
}
