//! One thread's passes over a regression's rows.

use super::kernel::{Block, Request, Table};
use super::rows::Row;
use crate::simd::{Instructions, Line};
use crate::target::Need;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// Below this many entries of the design, handing work to a thread costs more than it saves.
const PARALLEL_FROM: usize = 500_000;

pub struct Passes<'a> {
    table: &'a Table,
    instructions: Instructions,
    blocks: Vec<Block>,
    pool: Option<ThreadPool>,
    backwards: bool,
    /// What the next pass takes: the coefficients, offsets in place of the table's, and what is
    /// wanted of it.
    pub coefficients: Vec<f64>,
    pub offsets: Option<Vec<Line>>,
    pub need: Need,
    /// The coefficients' gradient, from the last pass.
    pub gradient: Vec<f64>,
}

impl<'a> Passes<'a> {
    /// With `keeps_rows`, each row's score and extra can be read after a pass.
    pub fn new(
        table: &'a Table,
        instructions: Instructions,
        threads: usize,
        keeps_rows: bool,
    ) -> Self {
        let blocks = table.blocks(keeps_rows);
        let threads = threads.min(blocks.len());
        let parallel = threads > 1 && table.entries() >= PARALLEL_FROM;
        let pool =
            parallel.then(|| ThreadPoolBuilder::new().num_threads(threads).build().ok()).flatten();
        let zeros = vec![0.0; table.design.columns()];
        Self {
            table,
            instructions,
            blocks,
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
        let run = |block: &mut Block| block.run(self.instructions, request);
        // What one pass read last is still in cache, so the next begins there.
        self.backwards = !self.backwards;
        match &self.pool {
            Some(pool) => pool.install(|| self.blocks.par_iter_mut().for_each(run)),
            None if self.backwards => self.blocks.iter_mut().rev().for_each(run),
            None => self.blocks.iter_mut().for_each(run),
        }
        Block::totals(&self.blocks, &mut self.gradient)
    }

    /// Each panel's response, weighted scores and weighted extras.
    pub fn panels(&self) -> impl Iterator<Item = (&Line, &[Line; 2])> {
        self.table.response.iter().zip(self.blocks.iter().flat_map(Block::rows))
    }
}
