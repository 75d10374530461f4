//! One thread's passes over a regression's rows.

use crate::regression::rows::Row;
use crate::regression::{Chunk, Request, Table};
use crate::simd::{Instructions, Strip};
use crate::target::Need;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// Below this many entries of the design, handing work to a thread costs more than it saves.
const PARALLEL_FROM: usize = 500_000;

pub struct Sweeper<'a> {
    table: &'a Table,
    instructions: Instructions,
    chunks: Vec<Chunk>,
    pool: Option<ThreadPool>,
    backwards: bool,
    /// What the next pass takes: the coefficients, offsets in place of the table's, and what is
    /// wanted of it.
    pub coefficients: Vec<f64>,
    pub offsets: Option<Vec<Strip>>,
    pub need: Need,
    /// The coefficients' gradient, from the last pass.
    pub gradient: Vec<f64>,
}

impl<'a> Sweeper<'a> {
    /// With `keeps_rows`, each row's score and extra can be read after a pass.
    pub fn new(
        table: &'a Table,
        instructions: Instructions,
        threads: usize,
        keeps_rows: bool,
    ) -> Self {
        let chunks = table.chunks(keeps_rows);
        let threads = threads.min(chunks.len());
        let parallel = threads > 1 && table.entries() >= PARALLEL_FROM;
        let pool =
            parallel.then(|| ThreadPoolBuilder::new().num_threads(threads).build().ok()).flatten();
        let zeros = vec![0.0; table.design.columns()];
        Self {
            table,
            instructions,
            chunks,
            pool,
            backwards: false,
            coefficients: zeros.clone(),
            offsets: None,
            need: Need::Value,
            gradient: zeros,
        }
    }

    /// Returns the weighted sums of the rows' values and extras.
    pub fn run(&mut self, row: impl Row) -> (f64, f64) {
        let (table, coefficients, need) = (self.table, &self.coefficients, self.need);
        let offsets = self.offsets.as_ref().unwrap_or(&table.offset);
        let request = Request { table, offsets, row, coefficients, need };
        let run = |chunk: &mut Chunk| chunk.run(self.instructions, request);
        // What one pass read last is still in cache, so the next begins there.
        self.backwards = !self.backwards;
        match &self.pool {
            Some(pool) => pool.install(|| self.chunks.par_iter_mut().for_each(run)),
            None if self.backwards => self.chunks.iter_mut().rev().for_each(run),
            None => self.chunks.iter_mut().for_each(run),
        }
        Chunk::totals(&self.chunks, &mut self.gradient)
    }

    /// Each panel's response, weighted scores and weighted extras.
    pub fn panels(&self) -> impl Iterator<Item = (&Strip, &[Strip; 2])> {
        self.table.response.iter().zip(self.chunks.iter().flat_map(Chunk::rows))
    }
}
