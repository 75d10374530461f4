//! A matrix stored in panels of rows, so that one panel stays in cache between its two products.

use super::{Instructions, Kernel, Simd};
use serde::{Deserialize, Serialize};

/// Rows in a panel.
pub const ROWS: usize = 32;
/// Partial sums kept apart: the widest vector.
pub const LANES: usize = 8;

/// One column of a panel.
#[derive(Debug, Clone, Copy, PartialEq)]
#[repr(align(64))]
pub struct Line(pub [f64; ROWS]);

impl Line {
    pub const ZERO: Self = Self([0.0; ROWS]);

    /// Pads with zeros.
    #[inline(always)]
    pub fn from_slice(values: &[f64]) -> Self {
        let mut line = Self::ZERO;
        line.0[..values.len()].copy_from_slice(values);
        line
    }
}

/// Adds a line times a weight to a sum.
#[inline(always)]
fn add_weighted<S: Simd>(simd: S, sum: &mut Line, line: &Line, weight: f64) {
    let weight = simd.splat_f64s(weight);
    for (sum, &part) in S::as_mut_simd_f64s(&mut sum.0).0.iter_mut().zip(S::as_simd_f64s(&line.0).0)
    {
        *sum = simd.mul_add_e_f64s(part, weight, *sum);
    }
}

/// The sum of a panel's columns, each times its weight.
#[inline(always)]
pub fn combine<S: Simd>(simd: S, panel: &[Line], weights: &[f64]) -> Line {
    let mut sum = Line::ZERO;
    for (line, &weight) in panel.iter().zip(weights) {
        add_weighted(simd, &mut sum, line, weight);
    }
    sum
}

/// Partial sums of a dot product.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub struct Sums([f64; LANES]);

impl Sums {
    #[inline(always)]
    pub fn total(&self) -> f64 {
        self.0.iter().sum()
    }
}

/// Adds each column's dot product with `line` to its sums.
#[inline(always)]
pub fn project<S: Simd>(simd: S, panel: &[Line], line: Line, sums: &mut [Sums]) {
    let line = S::as_simd_f64s(&line.0).0;
    for (column, sums) in panel.iter().zip(sums) {
        let mut local = *sums;
        let parts = S::as_mut_simd_f64s(&mut local.0).0;
        for (i, (&a, &b)) in S::as_simd_f64s(&column.0).0.iter().zip(line).enumerate() {
            let lane = i % parts.len();
            parts[lane] = simd.mul_add_e_f64s(a, b, parts[lane]);
        }
        *sums = local;
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "Saved", into = "Saved")]
pub struct Panels {
    rows: usize,
    columns: usize,
    lines: Vec<Line>,
    /// Each panel's leading columns of zeros, which products skip. A triangle has half the work.
    skipped: Vec<usize>,
}

impl Panels {
    /// `values` holds the matrix by columns.
    pub fn new(rows: usize, columns: usize, values: &[f64]) -> Self {
        let mut lines = Vec::with_capacity(rows.div_ceil(ROWS) * columns);
        for first in (0..rows).step_by(ROWS) {
            let end = (first + ROWS).min(rows);
            lines.extend(values.chunks_exact(rows).map(|all| Line::from_slice(&all[first..end])));
        }
        let zeros = |panel: &[Line]| panel.iter().take_while(|&line| *line == Line::ZERO).count();
        Self { rows, columns, skipped: lines.chunks(columns).map(zeros).collect(), lines }
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub fn panel(&self, index: usize) -> &[Line] {
        &self.lines[index * self.columns..][..self.columns]
    }

    /// out = A v.
    pub fn multiply(&self, v: &[f64], out: &mut [f64]) {
        Instructions::best().run(Product { matrix: self, v, out });
    }

    /// out = A' v.
    pub fn multiply_transposed(&self, v: &[f64], out: &mut [f64]) {
        Instructions::best().run(TransposedProduct { matrix: self, v, out });
    }
}

struct Product<'a> {
    matrix: &'a Panels,
    v: &'a [f64],
    out: &'a mut [f64],
}

impl Kernel for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        for (index, out) in self.out.chunks_mut(ROWS).enumerate() {
            let first = self.matrix.skipped[index];
            let sum = combine(simd, &self.matrix.panel(index)[first..], &self.v[first..]);
            out.copy_from_slice(&sum.0[..out.len()]);
        }
    }
}

struct TransposedProduct<'a> {
    matrix: &'a Panels,
    v: &'a [f64],
    out: &'a mut [f64],
}

impl Kernel for TransposedProduct<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        // A group's partial sums fit on the stack, and its lines are read in storage order.
        const GROUP: usize = 64;
        for (group, out) in self.out.chunks_mut(GROUP).enumerate() {
            let mut sums = [Sums::default(); GROUP];
            for (index, v) in self.v.chunks(ROWS).enumerate() {
                let skipped = self.matrix.skipped[index].saturating_sub(group * GROUP).min(GROUP);
                let panel = &self.matrix.panel(index)[group * GROUP + skipped..];
                project(simd, panel, Line::from_slice(v), &mut sums[skipped..]);
            }
            for (out, sum) in out.iter_mut().zip(&sums) {
                *out = sum.total();
            }
        }
    }
}

/// The saved form is by columns, so that it does not depend on the panel size.
#[derive(Serialize, Deserialize)]
struct Saved {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

impl From<Saved> for Panels {
    fn from(saved: Saved) -> Self {
        Self::new(saved.rows, saved.columns, &saved.values)
    }
}

impl From<Panels> for Saved {
    fn from(panels: Panels) -> Self {
        let Panels { rows, columns, .. } = panels;
        let entry = |k: usize| panels.panel(k % rows / ROWS)[k / rows].0[k % rows % ROWS];
        Self { rows, columns, values: (0..rows * columns).map(entry).collect() }
    }
}
