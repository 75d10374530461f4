//! Generalized linear models. The parameters are the coefficients, then the family's own.

pub(crate) mod kernel;
pub(crate) mod rows;

use super::prior::{add_priors, Prior};
use crate::linalg::{add_scaled, dot};
use crate::simd::Instructions;
use crate::special::log_rising;
use crate::target::{Model, Target, Traits};
use crate::Result;
use kernel::{Block, Pass, Table};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use rows::Row;

/// Below this many entries of the design, handing work to a thread costs more than it saves.
const PARALLEL_FROM: usize = 500_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Family {
    /// The rows may be a sufficient summary of more observations. Adds sigma.
    Gaussian {
        observations: f64,
    },
    Logit,
    Probit,
    Cloglog,
    Poisson,
    /// Adds the size.
    NegativeBinomial,
}

pub struct Data<'a> {
    /// By columns.
    pub design: &'a [f64],
    pub response: &'a [f64],
    pub weights: &'a [f64],
    pub offset: &'a [f64],
}

pub struct Glm {
    table: Table,
    family: Family,
    priors: Vec<Prior>,
    /// The distinct counts with their weights, for the negative binomial's gamma functions.
    counts: Vec<(f64, f64)>,
    /// The first prior applies to the first coefficient plus these times the others.
    pub centres: Vec<f64>,
    /// The terms of the log likelihood that depend on no parameter.
    pub constant: f64,
    pub instructions: Instructions,
}

impl Glm {
    pub fn new(data: &Data, family: Family, priors: Vec<Prior>) -> Self {
        let table = Table::new(data.design, data.response, data.weights, data.offset);
        let counts = if family == Family::NegativeBinomial { tabulate(data) } else { Vec::new() };
        Self {
            table,
            family,
            priors,
            counts,
            centres: Vec::new(),
            constant: 0.0,
            instructions: Instructions::best(),
        }
    }

    fn add_priors(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (value, slope) = self.priors[0].at(x[0] + dot(&self.centres, &x[1..]));
        gradient[0] += slope;
        add_scaled(&mut gradient[1..], slope, &self.centres);
        value + add_priors(&self.priors[1..], &x[1..], &mut gradient[1..])
    }
}

fn tabulate(data: &Data) -> Vec<(f64, f64)> {
    let mut pairs: Vec<(f64, f64)> =
        data.response.iter().copied().zip(data.weights.iter().copied()).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs
        .chunk_by(|a, b| a.0 == b.0)
        .map(|same| (same[0].0, same.iter().map(|pair| pair.1).sum()))
        .collect()
}

impl Model for Glm {
    fn target(&self, threads: usize) -> Box<dyn Target + '_> {
        let blocks = self.table.blocks();
        let threads = threads.min(blocks.len());
        let parallel = threads > 1 && self.table.entries() >= PARALLEL_FROM;
        let pool =
            parallel.then(|| ThreadPoolBuilder::new().num_threads(threads).build().ok()).flatten();
        Box::new(Evaluator { model: self, blocks, pool })
    }
}

struct Evaluator<'a> {
    model: &'a Glm,
    blocks: Vec<Block>,
    pool: Option<ThreadPool>,
}

impl Evaluator<'_> {
    /// Fills the coefficients' gradient. Returns the sums of the rows' values and extras.
    fn pass<const VALUE: bool>(
        &mut self,
        row: impl Row,
        x: &[f64],
        gradient: &mut [f64],
    ) -> (f64, f64) {
        let Glm { table, instructions, .. } = self.model;
        let run = |block: &mut Block| {
            instructions.run(Pass::<_, VALUE> { table, row, coefficients: x, block })
        };
        match &self.pool {
            Some(pool) => pool.install(|| self.blocks.par_iter_mut().for_each(run)),
            None => self.blocks.iter_mut().for_each(run),
        }
        Block::totals(&self.blocks, gradient)
    }

    fn log_density<const VALUE: bool>(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let last = x.len() - 1;
        let likelihood = match self.model.family {
            Family::Logit => self.pass::<VALUE>(rows::Logit, x, gradient).0,
            Family::Probit => self.pass::<VALUE>(rows::Probit, x, gradient).0,
            Family::Cloglog => self.pass::<VALUE>(rows::Cloglog, x, gradient).0,
            Family::Poisson => self.pass::<VALUE>(rows::Poisson, x, gradient).0,
            Family::Gaussian { observations } => {
                let (sigma, precision) = (x[last], x[last].powi(-2));
                let squares = self.pass::<false>(rows::Normal, x, gradient).1 * precision;
                gradient.iter_mut().for_each(|slope| *slope *= precision);
                gradient[last] = (squares - observations) / sigma;
                -0.5 * squares - observations * sigma.ln()
            }
            Family::NegativeBinomial => {
                let size = x[last];
                let row = rows::NegativeBinomial { size, log_size: size.ln() };
                let (mut value, extra) = self.pass::<VALUE>(row, x, gradient);
                gradient[last] = -extra / size;
                for &(count, weight) in &self.model.counts {
                    let (rising, slope) = log_rising(size, count);
                    value += weight * rising;
                    gradient[last] += weight * slope;
                }
                value
            }
        };
        likelihood + self.model.constant + self.model.add_priors(x, gradient)
    }
}

impl Target for Evaluator<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        Ok(self.log_density::<true>(x, gradient))
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.log_density::<false>(x, gradient);
        Ok(())
    }

    fn traits(&self) -> Traits {
        let Glm { priors, table, .. } = self.model;
        // Every family is log-concave in the coefficients, and only they have normal priors.
        let unimodal =
            priors.len() == table.design.columns() && priors.iter().all(Prior::is_normal);
        Traits { unimodal, ..Traits::new(table.operations() as f64) }
    }
}
