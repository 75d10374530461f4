//! A dense Cholesky factor and its reverse pass, which never allocate. Matrices are stored by columns.

use super::dense::{add_scaled, dot};

/// Fills the upper triangle U with U'U = A, from that of A. Its last entry is NaN if there is none.
#[inline(always)]
pub fn factorise(side: usize, a: &[f64], root: &mut [f64]) {
    for j in 0..side {
        let (done, column) = root.split_at_mut(j * side);
        for i in 0..j {
            column[i] =
                (a[j * side + i] - dot(&column[..i], &done[i * side..])) / done[i * side + i];
        }
        let square = a[j * side + j] - dot(&column[..j], column);
        column[j] = if square > 0.0 { square.sqrt() } else { f64::NAN };
    }
}

/// Fills the gradient in A's upper triangle. It undoes the forward steps in reverse order, and uses
/// up the gradient in U.
#[inline(always)]
pub fn pull(side: usize, root: &[f64], of_root: &mut [f64], of_a: &mut [f64]) {
    for j in (0..side).rev() {
        let (earlier, own) = of_root.split_at_mut(j * side);
        let column = &root[j * side..][..=j];
        of_a[j * side + j] = 0.5 * own[j] / column[j];
        add_scaled(&mut own[..j], -2.0 * of_a[j * side + j], column);
        for i in (0..j).rev() {
            let share = own[i] / root[i * side + i];
            of_a[j * side + i] = share;
            add_scaled(&mut earlier[i * side..][..=i], -share, column);
            add_scaled(&mut own[..i], -share, &root[i * side..]);
        }
    }
}
