//! The fused pass: each panel of the design gives its predictors, and while it is still in
//! cache, its part of the gradient.

use super::rows::Row;
use crate::simd::{combine, project, Kernel, Line, Panels, Simd, Sums, ROWS};
use std::ops::Range;

/// Panels in a block. Blocks are summed in a fixed order, whichever threads computed them.
const BLOCK: usize = 128;

/// Rows past the end have weight zero.
pub struct Table {
    pub design: Panels,
    pub response: Vec<Line>,
    pub weights: Vec<Line>,
    pub offset: Vec<Line>,
}

impl Table {
    /// The design is by columns.
    pub fn new(design: &[f64], response: &[f64], weights: &[f64], offset: &[f64]) -> Self {
        let lines = |values: &[f64]| values.chunks(ROWS).map(Line::from_slice).collect();
        Self {
            design: Panels::new(response.len(), design.len() / response.len(), design),
            response: lines(response),
            weights: lines(weights),
            offset: lines(offset),
        }
    }

    pub fn entries(&self) -> usize {
        self.response.len() * ROWS * self.design.columns()
    }

    /// Roughly, for a gradient.
    pub fn operations(&self) -> usize {
        4 * self.entries() + 40 * ROWS * self.response.len()
    }

    pub fn blocks(&self, keeps_rows: bool) -> Vec<Block> {
        let panels = self.response.len();
        let block = |first: usize| Block {
            panels: first..(first + BLOCK).min(panels),
            gradient: vec![Sums::default(); self.design.columns()],
            rows: vec![[Line::ZERO; 2]; if keeps_rows { BLOCK.min(panels - first) } else { 0 }],
            value: 0.0,
            extra: 0.0,
        };
        (0..panels).step_by(BLOCK).map(block).collect()
    }
}

pub struct Block {
    panels: Range<usize>,
    pub gradient: Vec<Sums>,
    /// Each panel's weighted scores and extras, if they are kept.
    pub rows: Vec<[Line; 2]>,
    pub value: f64,
    pub extra: f64,
}

impl Block {
    /// Fills the gradient. Returns the sums of the rows' values and extras.
    pub fn totals(blocks: &[Self], gradient: &mut [f64]) -> (f64, f64) {
        gradient.fill(0.0);
        let (mut value, mut extra) = (0.0, 0.0);
        for block in blocks {
            for (gradient, sums) in gradient.iter_mut().zip(&block.gradient) {
                *gradient += sums.total();
            }
            (value, extra) = (value + block.value, extra + block.extra);
        }
        (value, extra)
    }
}

/// Computes the value only if `VALUE` is set.
pub struct Pass<'a, R, const VALUE: bool> {
    pub table: &'a Table,
    pub offsets: &'a [Line],
    pub row: R,
    pub coefficients: &'a [f64],
    pub block: &'a mut Block,
}

impl<R: Row, const VALUE: bool> Kernel for Pass<'_, R, VALUE> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { table, offsets, row, coefficients, block } = self;
        let (mut values, mut extras) = (Line::ZERO, Line::ZERO);
        block.gradient.fill(Sums::default());
        for index in block.panels.clone() {
            let panel = table.design.panel(index);
            let (y, weights, offset) =
                (&table.response[index], &table.weights[index], &offsets[index]);
            let mut line = combine(simd, panel, coefficients);
            let mut extra = Line::ZERO;
            for i in 0..ROWS {
                let term = row.term::<S>(line.0[i] + offset.0[i], y.0[i]);
                line.0[i] = weights.0[i] * term.score;
                extra.0[i] = weights.0[i] * term.extra;
                extras.0[i] += extra.0[i];
                if VALUE {
                    values.0[i] += weights.0[i] * term.value;
                }
            }
            if let Some(kept) = block.rows.get_mut(index - block.panels.start) {
                *kept = [line, extra];
            }
            project(simd, panel, line, &mut block.gradient);
        }
        (block.value, block.extra) = (values.0.iter().sum(), extras.0.iter().sum());
    }
}
