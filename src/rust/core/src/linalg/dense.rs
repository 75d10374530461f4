//! Small operations on dense vectors and matrices.

use crate::simd::LANES;

pub type Matrix = nalgebra::DMatrix<f64>;
pub type Vector = nalgebra::DVector<f64>;

/// Keeps partial sums apart, so that the loop vectorises.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, b) = (a.chunks_exact(LANES), b[..a.len()].chunks_exact(LANES));
    let rest: f64 = a.remainder().iter().zip(b.remainder()).map(|(a, b)| a * b).sum();
    let mut sums = [0.0; LANES];
    for (a, b) in a.zip(b) {
        for i in 0..LANES {
            sums[i] += a[i] * b[i];
        }
    }
    sums.iter().sum::<f64>() + rest
}

/// The sum, likewise.
#[inline(always)]
pub fn total(values: &[f64]) -> f64 {
    let chunks = values.chunks_exact(LANES);
    let (rest, mut sums) = (chunks.remainder().iter().sum::<f64>(), [0.0; LANES]);
    for chunk in chunks {
        add_scaled(&mut sums, 1.0, chunk);
    }
    sums.iter().sum::<f64>() + rest
}

/// y += factor x.
#[inline(always)]
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}

/// out += factor A B, where A has so many rows.
#[inline(always)]
pub fn add_product(out: &mut [f64], factor: f64, a: &[f64], b: &[f64], rows: usize) {
    for (out, b) in out.chunks_exact_mut(rows).zip(b.chunks_exact(a.len() / rows)) {
        for (a, &weight) in a.chunks_exact(rows).zip(b) {
            add_scaled(out, factor * weight, a);
        }
    }
}

/// The largest absolute value, or zero if there is none. NaN is passed over.
#[inline(always)]
pub fn largest_size(x: &[f64]) -> f64 {
    let larger = |most: f64, x: &f64| if x.abs() > most { x.abs() } else { most };
    let (chunks, mut most) = (x.chunks_exact(LANES), [0.0; LANES]);
    let rest = chunks.remainder().iter().fold(0.0, larger);
    for chunk in chunks {
        for i in 0..LANES {
            most[i] = larger(most[i], &chunk[i]);
        }
    }
    most.iter().fold(rest, larger)
}

/// Multiplies element by element.
#[inline(always)]
pub fn scale_each(y: &mut [f64], factors: &[f64]) {
    for (y, factor) in y.iter_mut().zip(factors) {
        *y *= factor;
    }
}

pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub fn reciprocals(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.recip()).collect()
}

/// Zero times anything finite is zero, and sums vectorise better than comparisons.
#[inline]
pub fn all_finite(values: &[f64]) -> bool {
    let chunks = values.chunks_exact(LANES);
    let (rest, mut sums) = (chunks.remainder(), [0.0; LANES]);
    for chunk in chunks {
        add_scaled(&mut sums, 0.0, chunk);
    }
    rest.iter().chain(&sums).all(|value| value.is_finite())
}

/// The log of a product of positive numbers, which need not fit a double.
#[inline]
pub fn log_product(factors: impl Iterator<Item = f64>) -> f64 {
    let (mut log, mut product) = (0.0, 1.0);
    for factor in factors {
        // One log serves many factors.
        product *= factor;
        if !(1e-100..1e100).contains(&product) {
            log += std::mem::replace(&mut product, 1.0).ln();
        }
    }
    log + product.ln()
}

#[inline(always)]
pub fn mean(values: &[f64]) -> f64 {
    total(values) / values.len() as f64
}

pub fn scale_rows(mut matrix: Matrix, factors: &[f64]) -> Matrix {
    for column in matrix.as_mut_slice().chunks_exact_mut(factors.len()) {
        scale_each(column, factors);
    }
    matrix
}

pub fn scale_columns(mut matrix: Matrix, factors: &[f64]) -> Matrix {
    for (mut column, &factor) in matrix.column_iter_mut().zip(factors) {
        column *= factor;
    }
    matrix
}

/// The sum of squares of each row.
pub fn row_squares(matrix: &Matrix) -> Vec<f64> {
    let mut sums = vec![0.0; matrix.nrows()];
    for column in matrix.as_slice().chunks_exact(matrix.nrows()) {
        for (sum, value) in sums.iter_mut().zip(column) {
            *sum += value * value;
        }
    }
    sums
}

/// Subtracts each row's mean.
pub fn centred(mut matrix: Matrix) -> Matrix {
    // Taking off one column first keeps a tiny spread around a huge mean.
    for pass in 0..2 {
        let shift = if pass == 0 { matrix.column(0).into_owned() } else { matrix.column_mean() };
        for mut column in matrix.column_iter_mut() {
            column -= &shift;
        }
    }
    matrix
}

/// The inverse of a square matrix if it has one, and the log of its determinant's size.
pub fn inverse_and_volume(matrix: Matrix) -> (Option<Matrix>, f64) {
    let factors = matrix.lu();
    (factors.try_inverse(), factors.u().diagonal().iter().map(|pivot| pivot.abs().ln()).sum())
}
