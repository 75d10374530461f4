//! The Cholesky factor of a correlation matrix, from the inverse hyperbolic tangents of its
//! canonical partial correlations. Those come row by row, and the factor is stored by rows too.

/// ln(1 - tanh(y)^2), without overflow.
fn log_rest(y: f64) -> f64 {
    2.0 * (std::f64::consts::LN_2 - y.abs() - (-2.0 * y.abs()).exp().ln_1p())
}

/// The power of each 1 - z^2 in column j, under an LKJ density of this shape with its Jacobian.
fn power(side: usize, j: usize, shape: f64) -> f64 {
    shape + 0.5 * (side - 2 - j) as f64
}

/// Fills the lower triangle. Returns the log of det^(shape - 1) times the Jacobian from `y` to the
/// correlations.
pub fn factor(y: &[f64], shape: f64, side: usize, root: &mut [f64]) -> f64 {
    let (mut y, mut volume) = (y.iter(), 0.0);
    for (i, row) in root.chunks_exact_mut(side).enumerate() {
        let mut left = 1.0;
        for (j, &y) in y.by_ref().take(i).enumerate() {
            row[j] = y.tanh() * left;
            left /= y.cosh();
            volume += power(side, j, shape) * log_rest(y);
        }
        row[i] = left;
    }
    volume
}

/// Fills the gradient in `y` from that in the factor, with `weight` times that of what [`factor`]
/// returned.
pub fn pull(
    y: &[f64],
    (shape, weight): (f64, f64),
    side: usize,
    root: &[f64],
    of_root: &[f64],
    gradient: &mut [f64],
) {
    for (i, (row, of_row)) in root.chunks_exact(side).zip(of_root.chunks_exact(side)).enumerate() {
        let (mut later, mut squares) = (of_row[i] * row[i], row[i] * row[i]);
        for j in (0..i).rev() {
            let k = i * (i - 1) / 2 + j;
            let own = of_row[j] * squares.sqrt() / y[k].cosh();
            gradient[k] = own - y[k].tanh() * (later + 2.0 * weight * power(side, j, shape));
            later += of_row[j] * row[j];
            squares += row[j] * row[j];
        }
    }
}

pub fn unconstrain(side: usize, root: &[f64], y: &mut Vec<f64>) {
    for (i, row) in root.chunks_exact(side).enumerate() {
        y.extend(
            (0..i).map(|j| {
                (row[j] / row[j + 1..=i].iter().map(|x| x * x).sum::<f64>().sqrt()).asinh()
            }),
        );
    }
}
