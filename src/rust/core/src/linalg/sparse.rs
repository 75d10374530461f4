//! A sparse Cholesky factor L of a matrix Q, with a vector r carried along as a last row, and the
//! reverse pass of v = L^-T (L^-1 r + z). The crates for sparse factors have no reverse pass.

use super::dense::{add_scaled, dot};
use crate::watch::Watch;
use crate::Result;
use std::ops::Range;

/// A column with more entries than this is slow enough to ask a watch first.
const LONG_COLUMN: usize = 64;

/// The entries from `source` on, times the one at `pivot`, come off those from `target` on.
struct Update {
    pivot: u32,
    source: u32,
    target: u32,
    length: u32,
}

/// Where the entries are. Each column has its diagonal first and the vector's entry last.
pub struct Pattern {
    starts: Vec<usize>,
    rows: Vec<u32>,
    updates: Vec<Update>,
    /// Each column's first update.
    firsts: Vec<usize>,
}

impl Pattern {
    /// `columns` has the rows below each diagonal, in any order. A column changes only those before
    /// its `reach`, so a short reach gives an approximate factor with less fill. `None` if the work
    /// would exceed `budget`.
    pub fn new(
        mut columns: Vec<Vec<u32>>,
        reach: impl Fn(usize) -> usize,
        budget: usize,
        watch: &dyn Watch,
    ) -> Result<Option<Self>> {
        let (side, mut work) = (columns.len(), 0);
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for k in 0..side {
            let mut below = std::mem::take(&mut columns[k]);
            check_before(below.len(), watch)?;
            below.sort_unstable();
            below.dedup();
            let reached = below.partition_point(|&row| (row as usize) < reach(k));
            work += reached * below.len();
            if work > budget {
                return Ok(None);
            }
            if reached > 0 {
                columns[below[0] as usize].extend(&below[1..]);
            }
            rows.extend([k as u32].into_iter().chain(below).chain([side as u32]));
            starts.push(rows.len());
        }
        let mut pattern = Self { starts, rows, updates: Vec::new(), firsts: vec![0] };
        for k in 0..side {
            check_before(pattern.column(k).len(), watch)?;
            for pivot in pattern.column(k).skip(1) {
                if (pattern.rows[pivot] as usize) < reach(k).min(side) {
                    pattern.add_updates(pivot, pattern.starts[k + 1]);
                }
            }
            pattern.firsts.push(pattern.updates.len());
        }
        Ok(Some(pattern))
    }

    fn add_updates(&mut self, pivot: usize, end: usize) {
        let column = self.rows[pivot] as usize;
        let mut next = self.starts[column];
        for source in pivot..end {
            // Most entries follow one another, which spares the search.
            if self.rows[next] != self.rows[source] {
                next = self.place(self.rows[source] as usize, column);
            }
            let target = next as u32;
            next += 1;
            match self.updates.last_mut() {
                Some(last) if source > pivot && last.target + last.length == target => {
                    last.length += 1
                }
                _ => self.updates.push(Update {
                    pivot: pivot as u32,
                    source: source as u32,
                    target,
                    length: 1,
                }),
            }
        }
    }

    pub fn side(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.rows.len()
    }

    /// Roughly, for all passes.
    pub fn operations(&self) -> usize {
        self.updates.iter().map(|update| 100 + 6 * update.length as usize).sum::<usize>()
            + 40 * self.entries()
    }

    pub fn column(&self, k: usize) -> Range<usize> {
        self.starts[k]..self.starts[k + 1]
    }

    pub fn row(&self, place: usize) -> usize {
        self.rows[place] as usize
    }

    /// Of an entry at or below the diagonal. The vector is row [`Self::side`].
    pub fn place(&self, row: usize, column: usize) -> usize {
        self.starts[column]
            + self.rows[self.column(column)].partition_point(|&other| (other as usize) < row)
    }

    /// In place. Returns ln det L, which is NaN unless Q is positive definite.
    #[inline(always)]
    pub fn factorise(&self, values: &mut [f64], watch: &dyn Watch) -> Result<f64> {
        let (mut volume, mut product) = (0.0, 1.0);
        for k in 0..self.side() {
            let column = &mut values[self.column(k)];
            check_before(column.len(), watch)?;
            let root = column[0].sqrt();
            let shrink = root.recip();
            column.iter_mut().for_each(|entry| *entry *= shrink);
            // One log serves many columns.
            product *= root;
            if !(1e-100..1e100).contains(&product) {
                volume += std::mem::replace(&mut product, 1.0).ln();
            }
            for update in &self.updates[self.firsts[k]..self.firsts[k + 1]] {
                let (done, later) = values.split_at_mut(update.target as usize);
                add_scaled(
                    &mut later[..update.length as usize],
                    -done[update.pivot as usize],
                    &done[update.source as usize..],
                );
            }
        }
        Ok(volume + product.ln())
    }

    /// Turns z into v. The slice has one more entry, for the vector's row.
    #[inline(always)]
    pub fn colour(&self, factor: &[f64], v: &mut [f64]) {
        v[self.side()] = -1.0;
        for k in (0..self.side()).rev() {
            let (column, rows) = (&factor[self.column(k)], &self.rows[self.column(k)]);
            let known: f64 = column[1..]
                .iter()
                .zip(&rows[1..])
                .map(|(entry, &row)| entry * v[row as usize])
                .sum();
            v[k] = (v[k] - known) / column[0];
        }
    }

    /// The inverse of [`Self::colour`].
    pub fn whiten(&self, factor: &[f64], v: &mut [f64]) {
        v[self.side()] = -1.0;
        for k in 0..self.side() {
            v[k] = self.column(k).map(|place| factor[place] * v[self.row(place)]).sum();
        }
    }

    /// Turns the gradient in v into that in z. Fills `of_entries` with the gradient in the entries
    /// of Q and r, with that of -ln det L.
    #[inline(always)]
    pub fn pull(
        &self,
        factor: &[f64],
        v: &[f64],
        gradient: &mut [f64],
        of_entries: &mut [f64],
        watch: &dyn Watch,
    ) -> Result<()> {
        for k in 0..self.side() {
            let (column, rows) = (&factor[self.column(k)], &self.rows[self.column(k)]);
            let (pull, of_column) = (gradient[k] / column[0], &mut of_entries[self.column(k)]);
            for ((of_entry, entry), &row) in of_column.iter_mut().zip(column).zip(rows) {
                *of_entry = -pull * v[row as usize];
                gradient[row as usize] -= entry * pull;
            }
            of_column[0] -= column[0].recip();
            gradient[k] = pull;
        }
        for k in (0..self.side()).rev() {
            check_before(self.column(k).len(), watch)?;
            for update in &self.updates[self.firsts[k]..self.firsts[k + 1]] {
                let (own, later) = of_entries.split_at_mut(update.target as usize);
                let (later, source) = (&later[..update.length as usize], update.source as usize);
                add_scaled(&mut own[source..], -factor[update.pivot as usize], later);
                own[update.pivot as usize] -= dot(later, &factor[source..]);
            }
            let (column, of_column) = (&factor[self.column(k)], &mut of_entries[self.column(k)]);
            let shrink = column[0].recip();
            of_column[0] = 0.5 * (of_column[0] - dot(&of_column[1..], &column[1..]) * shrink);
            of_column.iter_mut().for_each(|entry| *entry *= shrink);
        }
        Ok(())
    }
}

#[inline(always)]
fn check_before(entries: usize, watch: &dyn Watch) -> Result<()> {
    if entries > LONG_COLUMN {
        watch.check()?;
    }
    Ok(())
}
