//! A regression's rows within a program, run by the kernel of the built-in models. Only the pass
//! that finds regressions makes this routine, so it is not in the registry.

use crate::linalg::{add_scaled, Matrix};
use crate::program::graph::op::Op;
use crate::program::graph::routine::{Demand, Failure, Routine, Runner};
use crate::regression::rows::{self, Row};
use crate::regression::{Chunk, Request, Table};
use crate::simd::Instructions;
use crate::target::Need;
use std::sync::Arc;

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
    table: Table,
}

impl Likelihood {
    pub fn new(op: Op, mut rows: RowData) -> Self {
        if op == Op::Square {
            rows = reduced(&rows).unwrap_or(rows);
        }
        Self { op, table: Table::new(&rows.design, &rows.response, &rows.weights, &rows.offset) }
    }

    /// Returns the weighted sum over the rows, and leaves its gradient in `gradient`.
    fn run(&self, x: &[f64], need: Need, chunks: &mut [Chunk], gradient: &mut [f64]) -> f64 {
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

impl Routine for Likelihood {
    fn arguments(&self) -> usize {
        self.table.design.columns()
    }

    fn outputs(&self) -> usize {
        1
    }

    fn operations(&self) -> usize {
        self.table.operations()
    }

    // A chunk has a gradient and a few tiles, and stands for thousands of operations.
    fn bytes(&self, _solves: usize) -> usize {
        1024 * self.arguments() + self.operations() / 4
    }

    fn runner(self: Arc<Self>, _solves: usize) -> Box<dyn Runner> {
        let (chunks, gradient) = (self.table.chunks(false), vec![0.0; self.arguments()]);
        Box::new(LikelihoodRunner { rows: self, chunks, gradient })
    }
}

/// The forward pass finds the gradient too, while the design is in cache.
struct LikelihoodRunner {
    rows: Arc<Likelihood>,
    chunks: Vec<Chunk>,
    gradient: Vec<f64>,
}

impl Runner for LikelihoodRunner {
    fn forward(&mut self, x: &[f64], out: &mut [f64], demand: Demand) -> Result<(), Failure> {
        let need = if demand.reads_outputs { Need::Value } else { demand.need };
        out[0] = self.rows.run(x, need, &mut self.chunks, &mut self.gradient);
        Ok(())
    }

    fn reverse(&mut self, _: &[f64], _: &[f64], pull: &[f64], pulled: &mut [f64]) {
        add_scaled(pulled, pull[0], &self.gradient);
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
