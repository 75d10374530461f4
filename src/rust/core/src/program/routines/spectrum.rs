//! Eigenvalues of a symmetric matrix, and singular values, each with their vectors.

use super::formula::{Formula, Settings, Sizes};
use crate::alarm;
use crate::linalg::{add_product, add_scaled, all_finite, diagonalise_into, dot, largest_size};
use crate::watch::{Alarmed, Unwatched, Watch};

const MOST_SWEEPS: usize = 60;

/// One over the gap between two values, or zero if they are equal but for rounding. Where a
/// matrix's form repeats a value, nothing moves its vectors against each other.
fn inverse_gap(gap: f64, largest: f64) -> f64 {
    if gap.abs() > 1e-12 * largest {
        gap.recip()
    } else {
        0.0
    }
}

/// Puts the values in descending order. `swap` does the same to two of their columns.
fn sort_down(values: &mut [f64], mut swap: impl FnMut(usize, usize)) {
    for i in 0..values.len() {
        let top = (i..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(i);
        values.swap(i, top);
        swap(i, top);
    }
}

fn swap_columns(matrix: &mut [f64], rows: usize, i: usize, j: usize) {
    (0..rows).for_each(|row| matrix.swap(i * rows + row, j * rows + row));
}

/// out += L R', where R is square.
#[inline(always)]
fn add_times_transposed(out: &mut [f64], left: &[f64], right: &[f64], side: usize) {
    let rows = left.len() / side;
    for (j, column) in out.chunks_exact_mut(rows).enumerate() {
        for (k, left) in left.chunks_exact(rows).enumerate() {
            add_scaled(column, right[k * side + j], left);
        }
    }
}

/// The eigenvalues in descending order, and then their vectors. NaN unless the matrix is finite.
pub struct SymmetricEigen {
    side: usize,
}

impl Formula for SymmetricEigen {
    fn new(settings: &dyn Settings) -> Self {
        Self { side: settings.count("side") }
    }

    fn sizes(&self) -> Sizes {
        let entries = self.side * self.side;
        let operations = entries * (200 + 15 * self.side);
        Sizes { arguments: entries, outputs: self.side + entries, operations }
    }

    fn workspace(&self) -> Vec<f64> {
        vec![0.0; 2 * self.side * (self.side + 1)]
    }

    fn forward(&self, a: &[f64], out: &mut [f64], work: &mut [f64]) {
        let (values, vectors) = out.split_at_mut(self.side);
        let watch: &dyn Watch = if self.side > 100 { &Alarmed } else { &Unwatched };
        if diagonalise_into(a, values, vectors, work, watch).is_ok() {
            sort_down(values, |i, j| swap_columns(vectors, self.side, i, j));
        } else {
            out.fill(f64::NAN);
        }
    }

    #[inline(always)]
    fn reverse(&self, a: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64], work: &mut [f64]) {
        let side = self.side;
        let ((values, vectors), (of_values, of_vectors)) =
            (out.split_at(side), pull.split_at(side));
        let (inner, left) = work[..2 * a.len()].split_at_mut(a.len());
        let largest = values[0].abs().max(values[side - 1].abs());
        for (j, column) in inner.chunks_exact_mut(side).enumerate() {
            for (i, entry) in column.iter_mut().enumerate() {
                let turn = dot(&vectors[i * side..][..side], &of_vectors[j * side..]);
                *entry = turn * inverse_gap(values[j] - values[i], largest);
            }
            column[j] = of_values[j];
        }
        left.fill(0.0);
        add_product(left, 1.0, vectors, inner, side);
        add_times_transposed(pulled, left, vectors, side);
    }
}

/// For a matrix with no more columns than rows: its singular values in descending order, then the
/// left vectors, then the right ones. NaN unless it is finite.
#[derive(Clone, Copy)]
pub struct Singular {
    rows: usize,
    columns: usize,
}

/// Turns columns i and j against each other.
#[inline(always)]
fn rotate(matrix: &mut [f64], rows: usize, [i, j]: [usize; 2], [cos, sin]: [f64; 2]) {
    let (earlier, later) = matrix.split_at_mut(j * rows);
    for (a, b) in earlier[i * rows..][..rows].iter_mut().zip(later) {
        (*a, *b) = (cos * *a - sin * *b, sin * *a + cos * *b);
    }
}

/// Fills a column with a unit vector at right angles to the `earlier` ones.
#[cold]
fn fill_orthogonal(column: &mut [f64], earlier: &[f64]) {
    let rows = column.len();
    // The axis that they cover least keeps the most of its length.
    let cover = |i: &usize| earlier.iter().skip(*i).step_by(rows).map(|x| x * x).sum::<f64>();
    let axis = (0..rows).min_by(|a, b| cover(a).total_cmp(&cover(b))).unwrap_or(0);
    column.fill(0.0);
    column[axis] = 1.0;
    earlier.chunks_exact(rows).for_each(|other| add_scaled(column, -other[axis], other));
    let length = dot(column, column).sqrt();
    column.iter_mut().for_each(|entry| *entry /= length);
}

impl Singular {
    /// One of Jacobi's sweeps, which makes each pair of columns orthogonal in turn. Returns whether
    /// any pair was not.
    #[inline(always)]
    fn sweep(self, left: &mut [f64], right: &mut [f64]) -> bool {
        let (Self { rows, columns }, mut has_turned) = (self, false);
        for j in (1..columns).take_while(|&j| !alarm::rings_after(10 * rows * j)) {
            for i in 0..j {
                let (a, b) = (&left[i * rows..][..rows], &left[j * rows..][..rows]);
                let (first, second, overlap) = (dot(a, a), dot(b, b), dot(a, b));
                if overlap.abs() > 4.0 * f64::EPSILON * (first * second).sqrt() {
                    let lean = (second - first) / (2.0 * overlap);
                    let tan = lean.signum() / (lean.abs() + lean.hypot(1.0));
                    let cos = (1.0 + tan * tan).sqrt().recip();
                    rotate(left, rows, [i, j], [cos, cos * tan]);
                    rotate(right, columns, [i, j], [cos, cos * tan]);
                    has_turned = true;
                }
            }
        }
        has_turned
    }
}

impl Formula for Singular {
    fn new(settings: &dyn Settings) -> Self {
        Self { rows: settings.count("rows"), columns: settings.count("columns") }
    }

    fn sizes(&self) -> Sizes {
        let Self { rows, columns } = *self;
        Sizes {
            arguments: rows * columns,
            outputs: columns * (1 + rows + columns),
            operations: columns * columns * (400 + 50 * rows),
        }
    }

    fn workspace(&self) -> Vec<f64> {
        vec![0.0; self.columns * (self.rows + self.columns)]
    }

    #[inline(always)]
    fn forward(&self, a: &[f64], out: &mut [f64], _: &mut [f64]) {
        let Self { rows, columns } = *self;
        if !all_finite(a) {
            return out.fill(f64::NAN);
        }
        // In units of the largest entry, no square overflows.
        let unit = largest_size(a).max(f64::MIN_POSITIVE);
        out.fill(0.0);
        let (values, vectors) = out.split_at_mut(columns);
        let (left, right) = vectors.split_at_mut(a.len());
        add_scaled(left, unit.recip(), a);
        right.iter_mut().step_by(columns + 1).for_each(|entry| *entry = 1.0);
        for _ in 0..MOST_SWEEPS {
            if !self.sweep(left, right) {
                break;
            }
        }
        for (value, column) in values.iter_mut().zip(left.chunks_exact_mut(rows)) {
            let length = dot(column, column).sqrt();
            column.iter_mut().for_each(|entry| *entry /= length.max(f64::MIN_POSITIVE));
            *value = unit * length;
        }
        sort_down(values, |i, j| {
            swap_columns(left, rows, i, j);
            swap_columns(right, columns, i, j);
        });
        for j in (0..columns).filter(|&j| values[j] == 0.0) {
            let (earlier, later) = left.split_at_mut(j * rows);
            fill_orthogonal(&mut later[..rows], earlier);
        }
    }

    #[inline(always)]
    fn reverse(&self, a: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64], work: &mut [f64]) {
        let Self { rows, columns } = *self;
        let (values, (left, right)) = (&out[..columns], out[columns..].split_at(a.len()));
        let (of_left, of_right) = pull[columns..].split_at(a.len());
        let (outer, inner) = work.split_at_mut(a.len());
        let turn_left = |i: usize, j: usize| dot(&left[i * rows..][..rows], &of_left[j * rows..]);
        let turn_right =
            |i: usize, j: usize| dot(&right[i * columns..][..columns], &of_right[j * columns..]);
        outer.fill(0.0);
        for (j, column) in inner.chunks_exact_mut(columns).enumerate() {
            // The left vectors can also turn out of the space that they span.
            let inverse = inverse_gap(values[j], values[0]);
            add_scaled(&mut outer[j * rows..][..rows], inverse, &of_left[j * rows..]);
            for (i, entry) in column.iter_mut().enumerate() {
                let turn = (turn_left(i, j) - turn_left(j, i)) * values[j]
                    + (turn_right(i, j) - turn_right(j, i)) * values[i];
                let scale = inverse_gap(values[j] - values[i], values[0])
                    * inverse_gap(values[j] + values[i], values[0]);
                *entry = turn * scale - turn_left(i, j) * inverse;
            }
            column[j] += pull[j];
        }
        add_product(outer, 1.0, left, inner, rows);
        add_times_transposed(pulled, outer, right, columns);
    }
}
