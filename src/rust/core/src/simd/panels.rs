//! A matrix stored in panels of rows, so that one panel stays in cache between its two products.

use super::{combine, project, Instructions, Kernel, Real, Simd, Strip, Sums, ROWS};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::OnceLock;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "SavedPanels", into = "SavedPanels")]
pub struct Panels {
    rows: usize,
    columns: usize,
    strips: Vec<Strip>,
    /// The same in single precision, once that has been asked for.
    single: OnceLock<Vec<Strip<f32>>>,
    /// Each panel's columns without the zeros at either end. A triangle has half the work.
    used: Vec<Range<usize>>,
}

impl Panels {
    /// `values` holds the matrix by columns.
    pub fn new(rows: usize, columns: usize, values: &[f64]) -> Self {
        let mut strips = Vec::with_capacity(rows.div_ceil(ROWS) * columns);
        for first in (0..rows).step_by(ROWS) {
            let end = (first + ROWS).min(rows);
            strips.extend(values.chunks_exact(rows).map(|all| Strip::from_slice(&all[first..end])));
        }
        let span = |panel: &[Strip]| {
            let end =
                panel.iter().rposition(|strip| *strip != Strip::ZERO).map_or(0, |last| last + 1);
            panel[..end].iter().take_while(|&strip| *strip == Strip::ZERO).count()..end
        };
        let used = strips.chunks(columns).map(span).collect();
        Self { rows, columns, strips, single: OnceLock::new(), used }
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        self.panel(row / ROWS)[column].0[row % ROWS]
    }

    pub fn transposed(&self) -> Self {
        let by_rows =
            (0..self.rows * self.columns).map(|k| self.entry(k / self.columns, k % self.columns));
        Self::new(self.columns, self.rows, &by_rows.collect::<Vec<_>>())
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub fn strips(&self) -> &[Strip] {
        &self.strips
    }

    pub fn single_strips(&self) -> &[Strip<f32>] {
        self.single.get_or_init(|| self.strips.iter().map(Strip::rounded).collect())
    }

    #[inline(always)]
    pub fn panel(&self, index: usize) -> &[Strip] {
        &self.strips[index * self.columns..][..self.columns]
    }

    /// Which of `count` columns from `first` on a panel uses, counted from there.
    #[inline(always)]
    fn used_of(&self, index: usize, first: usize, count: usize) -> Range<usize> {
        let place = |column: usize| column.saturating_sub(first).min(count);
        place(self.used[index].start)..place(self.used[index].end)
    }

    /// out = A v.
    pub fn multiply(&self, v: &[f64], out: &mut [f64]) {
        Instructions::best().run(PanelProduct { matrix: self, strips: &self.strips, v, out });
    }

    /// The same, in single precision.
    pub fn multiply_roughly(&self, v: &[f64], out: &mut [f64]) {
        Instructions::best().run(PanelProduct {
            matrix: self,
            strips: self.single_strips(),
            v,
            out,
        });
    }

    /// out = A' v.
    pub fn multiply_transposed(&self, v: &[f64], out: &mut [f64]) {
        Instructions::best().run(TransposedPanelProduct { matrix: self, v, out });
    }
}

struct PanelProduct<'a, T> {
    matrix: &'a Panels,
    strips: &'a [Strip<T>],
    v: &'a [f64],
    out: &'a mut [f64],
}

impl<T: Real> Kernel for PanelProduct<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        // A group's rounded weights fit on the stack.
        const GROUP: usize = 256;
        let Self { matrix, strips, v, out } = self;
        out.fill(0.0);
        for (group, v) in v[..matrix.columns].chunks(GROUP).enumerate() {
            let mut weights = [T::default(); GROUP];
            weights.iter_mut().zip(v).for_each(|(weight, &exact)| *weight = T::nearest(exact));
            for (index, out) in out.chunks_mut(ROWS).enumerate() {
                let used = matrix.used_of(index, group * GROUP, v.len());
                let panel = &strips[index * matrix.columns + group * GROUP..][used.clone()];
                let sums = combine(simd, panel, &weights[used]).0;
                out.iter_mut().zip(sums).for_each(|(out, sum)| *out += sum.into());
            }
        }
    }
}

struct TransposedPanelProduct<'a> {
    matrix: &'a Panels,
    v: &'a [f64],
    out: &'a mut [f64],
}

impl Kernel for TransposedPanelProduct<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        // A group's partial sums fit on the stack, and its strips are read in storage order.
        const GROUP: usize = 64;
        for (group, out) in self.out.chunks_mut(GROUP).enumerate() {
            let mut sums = [Sums::<f64>::default(); GROUP];
            for (index, v) in self.v.chunks(ROWS).enumerate() {
                let used = self.matrix.used_of(index, group * GROUP, out.len());
                let panel = &self.matrix.panel(index)[group * GROUP..][used.clone()];
                project(simd, panel, Strip::from_slice(v), &mut sums[used]);
            }
            for (out, sum) in out.iter_mut().zip(&sums) {
                *out = sum.total();
            }
        }
    }
}

/// The saved form is by columns, so that it does not depend on the panel size.
#[derive(Serialize, Deserialize)]
struct SavedPanels {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

impl From<SavedPanels> for Panels {
    fn from(saved: SavedPanels) -> Self {
        Self::new(saved.rows, saved.columns, &saved.values)
    }
}

impl From<Panels> for SavedPanels {
    fn from(panels: Panels) -> Self {
        let Panels { rows, columns, .. } = panels;
        let entry = |k: usize| panels.entry(k % rows, k / rows);
        Self { rows, columns, values: (0..rows * columns).map(entry).collect() }
    }
}
