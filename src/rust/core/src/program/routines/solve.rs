//! Linear systems, triangular or not.

use super::formula::{routine, Formula, Settings, Sizes};
use crate::linalg::lu::{decompose, solve_decomposed, solve_transposed, solve_upper};
use crate::linalg::{add_scaled, all_finite};
use crate::program::graph::routine::{Algebra, Triangle};
use crate::special::chained;

/// Solves U X = B, or U'X = B, from U and then B. NaN if U is singular.
#[derive(Clone, Copy)]
pub struct Triangular {
    side: usize,
    columns: usize,
    transposed: bool,
}

impl Formula for Triangular {
    fn new(settings: &dyn Settings) -> Self {
        Self {
            side: settings.count("side"),
            columns: settings.count("columns"),
            transposed: settings.flag("transposed"),
        }
    }

    fn sizes(&self) -> Sizes {
        let Self { side, columns, .. } = *self;
        Sizes {
            arguments: side * (side + columns),
            outputs: side * columns,
            operations: 3 * side * side * columns,
        }
    }

    fn algebra(&self) -> Option<Algebra> {
        let Self { side, columns, transposed } = *self;
        let triangle = Some(if transposed { Triangle::Lower } else { Triangle::Upper });
        let inverse = routine(Self { columns: side, ..*self });
        Some(Algebra::Solve { side, columns, triangle, inverse })
    }

    #[inline(always)]
    fn forward(&self, x: &[f64], out: &mut [f64], _: &mut [f64]) {
        let Self { side, transposed, .. } = *self;
        let (root, right) = x.split_at(side * side);
        out.copy_from_slice(right);
        for column in out.chunks_exact_mut(side) {
            solve_upper(root, column, transposed);
        }
        if root.iter().step_by(side + 1).any(|&pivot| pivot == 0.0) {
            out.fill(f64::NAN);
        }
    }

    #[inline(always)]
    fn reverse(&self, x: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64], _: &mut [f64]) {
        let Self { side, transposed, .. } = *self;
        let (of_root, of_right) = pulled.split_at_mut(side * side);
        of_right.copy_from_slice(pull);
        for (of_right, solution) in of_right.chunks_exact_mut(side).zip(out.chunks_exact(side)) {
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
}

/// Solves A X = B, or gives NaN. After X come ln |det A| and the determinant's sign.
#[derive(Clone, Copy)]
pub struct Solve {
    side: usize,
    columns: usize,
}

impl Formula for Solve {
    fn new(settings: &dyn Settings) -> Self {
        Self { side: settings.count("side"), columns: settings.count("columns") }
    }

    fn sizes(&self) -> Sizes {
        let Self { side, columns } = *self;
        Sizes {
            arguments: side * (side + columns),
            outputs: side * columns + 2,
            operations: 3 * side * side * (side + 2 * columns),
        }
    }

    fn algebra(&self) -> Option<Algebra> {
        let Self { side, columns } = *self;
        let inverse = routine(Self { side, columns: side });
        Some(Algebra::Solve { side, columns, triangle: None, inverse })
    }

    fn workspace(&self) -> Vec<f64> {
        vec![0.0; self.side * (self.side + 2)]
    }

    #[inline(always)]
    fn forward(&self, x: &[f64], out: &mut [f64], work: &mut [f64]) {
        let Self { side, columns } = *self;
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

    #[inline(always)]
    fn reverse(&self, _: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64], work: &mut [f64]) {
        let Self { side, columns } = *self;
        let (of_a, of_right) = pulled.split_at_mut(side * side);
        let of_log = pull[side * columns];
        for (j, column) in of_a.chunks_exact_mut(side).enumerate().filter(|_| of_log != 0.0) {
            column[j] = of_log;
            solve_transposed(work, column);
        }
        of_right.copy_from_slice(&pull[..side * columns]);
        for (of_right, solution) in of_right.chunks_exact_mut(side).zip(out.chunks_exact(side)) {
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

/// A column that nothing uses may be NaN, as that of a missing observation is.
#[inline(always)]
fn is_unused(pull: &[f64]) -> bool {
    pull.iter().all(|&pull| pull == 0.0)
}
