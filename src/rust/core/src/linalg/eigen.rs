//! The symmetric eigenproblem, by Householder reduction and implicit QL.
//!
//! nalgebra's solver cannot be interrupted and is not compiled for wide vectors; at a thousand
//! dimensions both matter.

use super::{add_scaled, all_finite, dot, largest_size, Matrix};
use crate::simd::{Instructions, Kernel, Simd};
use crate::watch::Watch;
use crate::{Error, Result};

const FAILURE: Error = Error::Degenerate("an eigenproblem has no finite solution");

pub struct Eigen {
    /// In ascending order.
    pub values: Vec<f64>,
    /// One column per value.
    pub vectors: Matrix,
}

pub fn symmetric_eigen(matrix: Matrix, watch: &dyn Watch) -> Result<Eigen> {
    let n = matrix.nrows();
    let (mut values, mut vectors) = (vec![0.0; n], Matrix::zeros(n, n));
    let work = &mut vec![0.0; n * (n + 2)];
    diagonalise_into(matrix.as_slice(), &mut values, vectors.as_mut_slice(), work, watch)?;
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    Ok(Eigen {
        values: order.iter().map(|&i| values[i]).collect(),
        vectors: vectors.select_columns(&order),
    })
}

/// The same in no order, and without allocating. For n rows, `work` has at least n (n + 2) numbers.
pub fn diagonalise_into(
    matrix: &[f64],
    values: &mut [f64],
    vectors: &mut [f64],
    work: &mut [f64],
    watch: &dyn Watch,
) -> Result<()> {
    if !all_finite(matrix) {
        return Err(FAILURE);
    }
    let size = largest_size(matrix).max(f64::MIN_POSITIVE);
    work.iter_mut().zip(matrix).for_each(|(scaled, entry)| *scaled = entry / size);
    Instructions::best().run(Diagonalisation { values, vectors, work, watch })?;
    values.iter_mut().for_each(|value| *value *= size);
    Ok(())
}

struct Diagonalisation<'a> {
    values: &'a mut [f64],
    vectors: &'a mut [f64],
    /// It begins with the matrix.
    work: &'a mut [f64],
    watch: &'a dyn Watch,
}

impl Kernel for Diagonalisation<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Self::Output {
        let n = self.values.len();
        let (a, rest) = self.work.split_at_mut(n * n);
        let (off, work) = rest.split_at_mut(n);
        reduce(a, off, work, self.watch)?;
        self.values.iter_mut().zip(a.iter().step_by(n + 1)).for_each(|(value, a)| *value = *a);
        accumulate(a, n, self.vectors, self.watch)?;
        diagonalise(self.values, off, self.vectors, self.watch)
    }
}

/// Reduces `a` to tridiagonal form and fills its off-diagonal. Each column keeps, below its
/// diagonal, the v of its reflection I - v v'.
#[inline(always)]
fn reduce(a: &mut [f64], off: &mut [f64], work: &mut [f64], watch: &dyn Watch) -> Result<()> {
    let n = off.len();
    off.fill(0.0);
    for k in 0..n.saturating_sub(1) {
        watch.check()?;
        let (done, rest) = a.split_at_mut((k + 1) * n);
        let v = &mut done[k * n + k + 1..];
        let norm = dot(v, v).sqrt();
        if norm < 1e-100 {
            v.fill(0.0);
            continue;
        }
        off[k] = -norm.copysign(v[0]);
        v[0] -= off[k];
        let factor = (norm * v[0].abs()).sqrt().recip();
        v.iter_mut().for_each(|value| *value *= factor);
        let w = &mut work[..v.len()];
        w.fill(0.0);
        for (column, &weight) in rest.chunks_exact(n).zip(v.iter()) {
            add_scaled(w, weight, &column[k + 1..]);
        }
        let half = 0.5 * dot(w, v);
        add_scaled(w, -half, v);
        for (j, column) in rest.chunks_exact_mut(n).enumerate() {
            for ((entry, vi), wi) in column[k + 1..].iter_mut().zip(v.iter()).zip(w.iter()) {
                *entry -= vi * w[j] + wi * v[j];
            }
        }
    }
    Ok(())
}

/// Fills `q` with the product of the reflections that [`reduce`] left in `a`.
#[inline(always)]
fn accumulate(a: &[f64], n: usize, q: &mut [f64], watch: &dyn Watch) -> Result<()> {
    q.fill(0.0);
    q.iter_mut().step_by(n + 1).for_each(|entry| *entry = 1.0);
    for k in (0..n.saturating_sub(1)).rev() {
        watch.check()?;
        let v = &a[k * n + k + 1..(k + 1) * n];
        for column in q[(k + 1) * n..].chunks_exact_mut(n) {
            let overlap = dot(v, &column[k + 1..]);
            add_scaled(&mut column[k + 1..], -overlap, v);
        }
    }
    Ok(())
}

#[inline(always)]
fn diagonalise(d: &mut [f64], e: &mut [f64], q: &mut [f64], watch: &dyn Watch) -> Result<()> {
    let n = d.len();
    for first in 0..n {
        for sweeps in 0.. {
            watch.check()?;
            // The matrix was scaled to a largest entry of one, so the floor is below rounding.
            let splits =
                |m: usize| e[m].abs() <= f64::EPSILON * (d[m].abs() + d[m + 1].abs() + 1e-3);
            let last = (first..n - 1).find(|&m| splits(m)).unwrap_or(n - 1);
            if last == first {
                break;
            }
            if sweeps == 100 {
                return Err(FAILURE);
            }
            sweep(&mut d[first..=last], &mut e[first..=last], &mut q[first * n..], n);
        }
    }
    Ok(())
}

/// One QL sweep with Wilkinson's shift over an unreduced block.
#[inline(always)]
fn sweep(d: &mut [f64], e: &mut [f64], q: &mut [f64], n: usize) {
    let last = d.len() - 1;
    let gap = (d[1] - d[0]) / (2.0 * e[0]);
    let mut lead = d[last] - d[0] + e[0] / (gap + gap.hypot(1.0).copysign(gap));
    let (mut sin, mut cos, mut moved) = (1.0, 1.0, 0.0);
    for i in (0..last).rev() {
        let (bulge, kept) = (sin * e[i], cos * e[i]);
        let radius = (bulge * bulge + lead * lead).sqrt();
        e[i + 1] = radius;
        if radius == 0.0 {
            d[i + 1] -= moved;
            e[last] = 0.0;
            return;
        }
        (sin, cos) = (bulge / radius, lead / radius);
        let below = d[i + 1] - moved;
        let mixed = (d[i] - below) * sin + 2.0 * cos * kept;
        moved = sin * mixed;
        d[i + 1] = below + moved;
        lead = cos * mixed - kept;
        let (left, right) = q[i * n..(i + 2) * n].split_at_mut(n);
        for (a, b) in left.iter_mut().zip(right) {
            (*a, *b) = (cos * *a - sin * *b, sin * *a + cos * *b);
        }
    }
    d[0] -= moved;
    e[0] = lead;
    e[last] = 0.0;
}

/// The sizes of eigenvalues, with those that rounding has lost raised to a positive floor.
pub fn above_rounding(values: Vec<f64>) -> Vec<f64> {
    let floor = 1e-15 * largest_size(&values).max(1e-100);
    values.into_iter().map(|value| value.abs().max(floor)).collect()
}
