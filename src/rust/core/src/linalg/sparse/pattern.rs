//! Where the entries of a sparse factor lie, and which of them change which.

use crate::watch::Watch;
use crate::Result;
use std::ops::Range;

/// A column with more entries than this is slow enough to ask a watch first.
const LONG_COLUMN: usize = 64;
/// The most columns that follow one another in a dense block of a panel, and in a whole panel.
const LONGEST_CHAIN: usize = 16;
pub(super) const WIDEST_PANEL: usize = 32;

/// Neighbouring columns that end in the same rows, their tail. Each changes later columns of the
/// panel directly, and all change those of the tail at once.
pub(super) struct Panel {
    pub columns: Range<u32>,
    pub tail: u32,
    /// So many of the tail's first rows have columns that it changes.
    pub reached: u32,
}

impl Panel {
    /// The count of entries outside it that it changes.
    #[inline(always)]
    pub fn targets(&self) -> usize {
        let (tail, reached) = (self.tail as usize, self.reached as usize);
        reached * (2 * tail + 1 - reached) / 2
    }
}

/// Each column has its diagonal first. A vector r is carried along as a last row. The last few
/// columns may be carried too: they are changed, but never eliminated.
pub struct Pattern {
    side: usize,
    starts: Vec<u32>,
    rows: Vec<u32>,
    runs: Vec<u32>,
    pub(super) panels: Vec<Panel>,
    /// For each panel, the entries that it changes, column by column.
    pub(super) targets: Vec<u32>,
}

impl Pattern {
    /// `columns` has the rows below each diagonal, in any order. `carried` more columns follow them,
    /// whose rows are full. A column changes only those before its `reach`, so a short reach gives
    /// an approximate factor with less fill. `None` if the multiply-adds would exceed `budget`.
    pub fn new(
        mut columns: Vec<Vec<u32>>,
        carried: usize,
        reach: impl Fn(usize) -> usize,
        budget: usize,
        watch: &dyn Watch,
    ) -> Result<Option<Self>> {
        let (side, mut work) = (columns.len(), 0);
        let (mut starts, mut rows) = (vec![0], Vec::new());
        let vector = (side + carried) as u32;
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
            rows.extend([k as u32].into_iter().chain(below).chain(side as u32..=vector));
            starts.push(rows.len() as u32);
        }
        for k in side as u32..vector {
            rows.extend(k..=vector);
            starts.push(rows.len() as u32);
        }
        let run = |ends: &[u32]| {
            let below = rows[ends[0] as usize + 1..ends[1] as usize].iter().rev();
            below.zip((0..=vector).rev()).take_while(|&(&row, last)| row == last).count() as u32
        };
        let runs = starts.windows(2).map(run).collect();
        let mut pattern =
            Self { side, starts, rows, runs, panels: Vec::new(), targets: Vec::new() };
        pattern.form_panels(reach, watch)?;
        Ok(Some(pattern))
    }

    fn form_panels(&mut self, reach: impl Fn(usize) -> usize, watch: &dyn Watch) -> Result<()> {
        let mut first = 0;
        while first < self.side {
            let end = self.chain_end(first, &reach);
            let (tail, limit) = (self.below(end - 1), reach(first).min(self.vector()));
            check_before(tail.len(), watch)?;
            let reached = tail.partition_point(|&row| (row as usize) < limit) as u32;
            let joins = self.panels.last().is_some_and(|last| {
                end - last.columns.start as usize <= WIDEST_PANEL
                    && last.reached == reached
                    && self.below(first - 1) == tail
            });
            let panel =
                Panel { columns: first as u32..end as u32, tail: tail.len() as u32, reached };
            match self.panels.last_mut() {
                Some(last) if joins => last.columns.end = end as u32,
                _ => self.add_panel(panel),
            }
            first = end;
        }
        Ok(())
    }

    /// The end of the columns from `first` on, of which each has the rows of the next.
    fn chain_end(&self, first: usize, reach: impl Fn(usize) -> usize) -> usize {
        let follows = |&k: &usize| {
            self.below(k - 1) == self.rows_of(k) && reach(k - 1) > k && reach(k - 1) == reach(k)
        };
        first + 1 + (first + 1..self.side.min(first + LONGEST_CHAIN)).take_while(follows).count()
    }

    fn add_panel(&mut self, panel: Panel) {
        let mut targets = std::mem::take(&mut self.targets);
        let tail = self.below(panel.columns.end as usize - 1);
        for (j, &column) in tail.iter().enumerate().take(panel.reached as usize) {
            let mut next = self.column(column as usize).start;
            for &row in &tail[j..] {
                // Most entries follow one another, which spares the search.
                if self.rows[next] != row {
                    next = self.place(row as usize, column as usize);
                }
                targets.push(next as u32);
                next += 1;
            }
        }
        self.targets = targets;
        self.panels.push(panel);
    }

    /// The count of columns that are eliminated.
    pub fn side(&self) -> usize {
        self.side
    }

    /// The vector's row. Those of the carried columns lie between [`Self::side`] and it.
    pub fn vector(&self) -> usize {
        self.starts.len() - 1
    }

    /// The places of the vector's entries.
    #[inline(always)]
    pub fn vector_places(&self) -> impl Iterator<Item = usize> + '_ {
        self.starts[1..].iter().map(|&end| end as usize - 1)
    }

    pub fn entries(&self) -> usize {
        self.rows.len()
    }

    /// Roughly, for all passes.
    pub fn operations(&self) -> usize {
        let products = |panel: &Panel| panel.columns.len() * panel.targets();
        let products: usize = self.panels.iter().map(products).sum();
        5 * products + 20 * self.targets.len() + 40 * self.entries() + 100 * self.side
    }

    #[inline(always)]
    pub fn column(&self, k: usize) -> Range<usize> {
        self.starts[k] as usize..self.starts[k + 1] as usize
    }

    #[inline(always)]
    pub fn rows(&self) -> &[u32] {
        &self.rows
    }

    /// So many of a column's last entries lie in the matrix's last rows, with no gap.
    #[inline(always)]
    pub fn run(&self, k: usize) -> usize {
        self.runs[k] as usize
    }

    fn rows_of(&self, k: usize) -> &[u32] {
        &self.rows[self.column(k)]
    }

    fn below(&self, k: usize) -> &[u32] {
        &self.rows_of(k)[1..]
    }

    /// Of an entry at or below the diagonal.
    pub fn place(&self, row: usize, column: usize) -> usize {
        self.column(column).start
            + self.rows_of(column).partition_point(|&other| (other as usize) < row)
    }
}

#[inline(always)]
pub(super) fn check_before(entries: usize, watch: &dyn Watch) -> Result<()> {
    if entries > LONG_COLUMN {
        watch.check()?;
    }
    Ok(())
}
