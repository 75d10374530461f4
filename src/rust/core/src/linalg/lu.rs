//! LU factors and triangular solves that never allocate. Matrices are stored by columns.

use super::dense::{add_scaled, dot};
use crate::alarm;

#[inline(always)]
pub fn solve_upper(root: &[f64], x: &mut [f64], transposed: bool) {
    let side = x.len();
    if transposed {
        for i in 0..side {
            x[i] = (x[i] - dot(&x[..i], &root[i * side..])) / root[i * side + i];
        }
    } else {
        for i in (0..side).rev() {
            let value = x[i] / root[i * side + i];
            x[i] = value;
            add_scaled(&mut x[..i], -value, &root[i * side..]);
        }
    }
}

/// P A = L U in place, with the row that each step swapped in after it. Returns ln |det A| and
/// the determinant's sign. A large one is left unfinished if the thread's alarm rings.
#[inline(always)]
pub fn decompose(side: usize, work: &mut [f64]) -> (f64, f64) {
    let (a, swaps) = work.split_at_mut(side * side);
    let (mut log, mut sign) = (0.0, 1.0);
    for j in 0..side {
        if side > 100 && alarm::rings_after(side * side) {
            swaps.fill(0.0);
            return (f64::NAN, f64::NAN);
        }
        let size = |i: &usize| a[j * side + i].abs();
        let best = (j..side).max_by(|p, q| size(p).total_cmp(&size(q))).unwrap_or(j);
        swaps[j] = best as f64;
        a.chunks_exact_mut(side).for_each(|column| column.swap(j, best));
        let (column, later) = a[j * side..].split_at_mut(side);
        let pivot = column[j];
        log += pivot.abs().ln();
        sign *= if best == j { pivot.signum() } else { -pivot.signum() };
        if pivot != 0.0 {
            column[j + 1..].iter_mut().for_each(|entry| *entry /= pivot);
        }
        for other in later.chunks_exact_mut(side) {
            let weight = other[j];
            add_scaled(&mut other[j + 1..], -weight, &column[j + 1..]);
        }
    }
    (log, sign)
}

#[inline(always)]
pub fn solve_decomposed(work: &[f64], x: &mut [f64]) {
    let side = x.len();
    (0..side).for_each(|j| x.swap(j, work[side * side + j] as usize));
    for j in 0..side {
        let weight = x[j];
        add_scaled(&mut x[j + 1..], -weight, &work[j * side + j + 1..]);
    }
    solve_upper(work, x, false);
}

#[inline(always)]
pub fn solve_transposed(work: &[f64], x: &mut [f64]) {
    let side = x.len();
    solve_upper(work, x, true);
    for j in (0..side).rev() {
        x[j] -= dot(&x[j + 1..], &work[j * side + j + 1..]);
    }
    (0..side).rev().for_each(|j| x.swap(j, work[side * side + j] as usize));
}
