//! A regression's rows within a program, run by the kernel of the built-in models.

use super::op::Op;
use crate::linalg::Matrix;
use crate::regression::rows::{self, Row};
use crate::regression::{Chunk, Request, Table};
use crate::simd::Instructions;
use crate::target::Need;

#[derive(Default)]
pub struct RowData {
    /// By columns.
    pub design: Vec<f64>,
    pub response: Vec<f64>,
    pub weights: Vec<f64>,
    pub offset: Vec<f64>,
}

pub struct Likelihood {
    /// What each row does to its linear predictor.
    op: Op,
    pub table: Table,
}

impl Likelihood {
    pub fn new(op: Op, mut rows: RowData) -> Self {
        if op == Op::Square {
            rows = reduced(&rows).unwrap_or(rows);
        }
        Self { op, table: Table::new(&rows.design, &rows.response, &rows.weights, &rows.offset) }
    }

    /// Returns the weighted sum over the rows, and leaves its gradient in `gradient`.
    pub fn run(&self, x: &[f64], need: Need, chunks: &mut [Chunk], gradient: &mut [f64]) -> f64 {
        match self.op {
            Op::Softplus => self.pass(rows::LogitRow, x, need, chunks, gradient).0,
            Op::Exp => self.pass(rows::PoissonRow, x, need, chunks, gradient).0,
            Op::LogPhi => self.pass(rows::ProbitRow, x, need, chunks, gradient).0,
            _ => {
                let row = rows::NormalRow { precision: 1.0 };
                let squares = self.pass(row, x, Need::Gradient, chunks, gradient).1;
                gradient.iter_mut().for_each(|slope| *slope *= -2.0);
                squares
            }
        }
    }

    fn pass(
        &self,
        row: impl Row,
        coefficients: &[f64],
        need: Need,
        chunks: &mut [Chunk],
        gradient: &mut [f64],
    ) -> (f64, f64) {
        let table = &self.table;
        let request = Request { table, offsets: &table.offset, row, coefficients, need };
        chunks.iter_mut().for_each(|chunk| chunk.run(Instructions::best(), request));
        Chunk::totals(chunks, gradient)
    }
}

/// A sum of squares needs only the triangular factor of its design and offsets.
fn reduced(rows: &RowData) -> Option<RowData> {
    let count = rows.weights.len();
    let (columns, sign) = (rows.design.len() / count, rows.weights[0].signum());
    if count < 2 * columns + 2 || columns > 300 || rows.weights.iter().any(|w| w.signum() != sign) {
        return None;
    }
    let entries = rows.design.iter().chain(&rows.offset).zip(rows.weights.iter().cycle());
    let weighted = entries.map(|(entry, weight)| entry * weight.abs().sqrt());
    let root = Matrix::from_iterator(count, columns + 1, weighted).qr().unpack_r();
    let (design, offset) = root.as_slice().split_at(columns * (columns + 1));
    crate::linalg::all_finite(root.as_slice()).then(|| RowData {
        design: design.to_vec(),
        response: vec![0.0; columns + 1],
        weights: vec![sign; columns + 1],
        offset: offset.to_vec(),
    })
}
