//! Matrix operations of a program, each with its reverse pass. Matrices are stored by columns.
//! nalgebra's factorisations allocate, and these run at every gradient.

use crate::linalg::lu::{decompose, solve_decomposed, solve_transposed, solve_upper};
use crate::linalg::{add_scaled, all_finite, dot};
use crate::special::chained;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MatrixOp {
    /// A B, from A and then B.
    Product { rows: usize, inner: usize, columns: usize },
    /// The upper triangle U with U'U = A, from the upper triangle of A. NaN if there is none.
    Cholesky { side: usize },
    /// Solves U X = B, or U'X = B, from U and then B. NaN if U is singular.
    Triangular { side: usize, columns: usize, transposed: bool },
    /// Solves A X = B, or gives NaN. After X come ln |det A| and the determinant's sign.
    Solve { side: usize, columns: usize },
}

use MatrixOp::*;

impl MatrixOp {
    pub fn outputs(self) -> usize {
        match self {
            Product { rows, columns, .. } => rows * columns,
            Cholesky { side } => side * side,
            Triangular { side, columns, .. } => side * columns,
            Solve { side, columns } => side * columns + 2,
        }
    }

    pub fn workspace(self) -> usize {
        match self {
            Cholesky { side } | Solve { side, .. } => side * (side + 2),
            _ => 0,
        }
    }

    pub fn operations(self) -> usize {
        match self {
            Product { rows, inner, columns } => 6 * rows * inner * columns,
            Cholesky { side } => side.pow(3),
            Triangular { side, columns, .. } => 3 * side * side * columns,
            Solve { side, columns } => 3 * side * side * (side + 2 * columns),
        }
    }

    #[inline(always)]
    pub fn forward(self, x: &[f64], out: &mut [f64], work: &mut [f64]) {
        match self {
            Product { rows, inner, .. } => {
                let (a, b) = x.split_at(rows * inner);
                out.fill(0.0);
                for (out, b) in out.chunks_exact_mut(rows).zip(b.chunks_exact(inner)) {
                    for (a, &weight) in a.chunks_exact(rows).zip(b) {
                        add_scaled(out, weight, a);
                    }
                }
            }
            Cholesky { side } => cholesky(side, x, out),
            Triangular { side, transposed, .. } => {
                let (root, right) = x.split_at(side * side);
                out.copy_from_slice(right);
                for column in out.chunks_exact_mut(side) {
                    solve_upper(root, column, transposed);
                }
                if root.iter().step_by(side + 1).any(|&pivot| pivot == 0.0) {
                    out.fill(f64::NAN);
                }
            }
            Solve { side, columns } => {
                let (a, right) = x.split_at(side * side);
                let (solution, determinant) = out.split_at_mut(side * columns);
                work[..a.len()].copy_from_slice(a);
                (determinant[0], determinant[1]) = decompose(side, work);
                solution.copy_from_slice(right);
                for column in solution.chunks_exact_mut(side) {
                    solve_decomposed(work, column);
                }
                if determinant[0] == f64::NEG_INFINITY {
                    solution.fill(f64::NAN);
                    determinant[1] = 1.0;
                }
            }
        }
    }

    /// Fills `pulled`, which is zero, with the arguments' adjoints. `pull` has the outputs'.
    #[inline(always)]
    pub fn reverse(
        self,
        x: &[f64],
        out: &[f64],
        pull: &[f64],
        pulled: &mut [f64],
        work: &mut [f64],
    ) {
        match self {
            Product { rows, inner, .. } => {
                let ((a, b), (of_a, of_b)) =
                    (x.split_at(rows * inner), pulled.split_at_mut(rows * inner));
                for (j, pull) in pull.chunks_exact(rows).enumerate() {
                    for (k, of_a) in of_a.chunks_exact_mut(rows).enumerate() {
                        add_scaled(of_a, b[j * inner + k], pull);
                        of_b[j * inner + k] = dot(pull, &a[k * rows..]);
                    }
                }
                if !all_finite(pulled) {
                    reverse_sparse_product(rows, inner, x, pull, pulled);
                }
            }
            Cholesky { side } => {
                work[..pull.len()].copy_from_slice(pull);
                reverse_cholesky(side, out, work, pulled);
            }
            Triangular { side, transposed, .. } => {
                let (of_root, of_right) = pulled.split_at_mut(side * side);
                of_right.copy_from_slice(pull);
                for (of_right, solution) in
                    of_right.chunks_exact_mut(side).zip(out.chunks_exact(side))
                {
                    if is_unused(of_right) {
                        continue;
                    }
                    solve_upper(x, of_right, !transposed);
                    let (left, right) =
                        if transposed { (solution, &*of_right) } else { (&*of_right, solution) };
                    let is_whole = all_finite(solution);
                    for (j, column) in of_root.chunks_exact_mut(side).enumerate() {
                        if is_whole {
                            add_scaled(&mut column[..=j], -right[j], left);
                        } else {
                            (0..=j).for_each(|i| column[i] -= chained(right[j], left[i]));
                        }
                    }
                }
            }
            Solve { side, columns } => {
                let (of_a, of_right) = pulled.split_at_mut(side * side);
                let of_log = pull[side * columns];
                for (j, column) in of_a.chunks_exact_mut(side).enumerate().filter(|_| of_log != 0.0)
                {
                    column[j] = of_log;
                    solve_transposed(work, column);
                }
                of_right.copy_from_slice(&pull[..side * columns]);
                for (of_right, solution) in
                    of_right.chunks_exact_mut(side).zip(out.chunks_exact(side))
                {
                    if is_unused(of_right) {
                        continue;
                    }
                    solve_transposed(work, of_right);
                    for (column, &weight) in of_a.chunks_exact_mut(side).zip(solution) {
                        add_scaled(column, -weight, of_right);
                    }
                }
            }
        }
    }
}

/// A column that nothing uses may be NaN, as that of a missing observation is.
#[inline(always)]
fn is_unused(pull: &[f64]) -> bool {
    pull.iter().all(|&pull| pull == 0.0)
}

/// The reverse pass of a product, in which zeros cancel what is not finite.
#[cold]
fn reverse_sparse_product(rows: usize, inner: usize, x: &[f64], pull: &[f64], pulled: &mut [f64]) {
    pulled.fill(0.0);
    for (entry, &pull) in pull.iter().enumerate() {
        for k in 0..inner {
            let (left, right) = (k * rows + entry % rows, (rows + entry / rows) * inner + k);
            pulled[left] += chained(pull, x[right]);
            pulled[right] += chained(pull, x[left]);
        }
    }
}

#[inline(always)]
fn cholesky(side: usize, a: &[f64], root: &mut [f64]) {
    for j in 0..side {
        let (done, column) = root.split_at_mut(j * side);
        for i in 0..j {
            column[i] =
                (a[j * side + i] - dot(&column[..i], &done[i * side..])) / done[i * side + i];
        }
        let square = a[j * side + j] - dot(&column[..j], column);
        column[j] = if square > 0.0 { square.sqrt() } else { f64::NAN };
    }
    if root[side * side - 1].is_nan() {
        root.chunks_exact_mut(side).enumerate().for_each(|(j, column)| column[..=j].fill(f64::NAN));
    }
}

/// Undoes the steps of [`cholesky`] in reverse order. `pull` is used up.
#[inline(always)]
fn reverse_cholesky(side: usize, root: &[f64], pull: &mut [f64], of_a: &mut [f64]) {
    for j in (0..side).rev() {
        let (earlier, own) = pull.split_at_mut(j * side);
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
