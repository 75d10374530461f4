//! Generalized linear models. The parameters are the coefficients, then the family's own.

mod families;
pub(crate) mod sweeper;

use super::prior::{Prior, PriorEvaluator, Priors};
use crate::linalg::{add_scaled, dot};
use crate::regression::Table;
use crate::simd::Instructions;
use crate::target::{Model, Need, Target, Traits};
use crate::Result;
pub use families::{family, Data, Family, Known};
use sweeper::Sweeper;

pub struct Glm {
    pub(crate) table: Table,
    pub(crate) family: Box<dyn Family>,
    pub(crate) priors: Priors,
    /// The first prior applies to the first coefficient plus these times the others.
    pub centres: Vec<f64>,
    /// The terms of the log likelihood that depend on no parameter.
    pub constant: f64,
    pub instructions: Instructions,
}

impl Glm {
    pub fn new(data: &Data, family: Box<dyn Family>, priors: Priors) -> Self {
        let table = Table::new(data.design, data.response, data.weights, data.offset);
        Self {
            table,
            family,
            priors,
            centres: Vec::new(),
            constant: 0.0,
            instructions: Instructions::best(),
        }
    }

    pub(crate) fn columns(&self) -> usize {
        self.table.design.columns()
    }

    pub(crate) fn workspace(&self, threads: usize, keeps_rows: bool) -> Workspace<'_> {
        Workspace {
            sweeper: Sweeper::new(&self.table, self.instructions, threads, keeps_rows),
            priors: self.priors.evaluator(),
            centred: vec![0.0; self.priors.count()],
        }
    }

    /// Evaluates the priors where they apply. The value is meaningless unless the sweeper needs it.
    pub(crate) fn log_prior(&self, work: &mut Workspace, x: &[f64]) -> f64 {
        work.centred.copy_from_slice(x);
        work.centred[0] += dot(&self.centres, &x[1..]);
        work.priors.evaluate(&work.centred, work.sweeper.need)
    }

    /// The value is meaningless unless the sweeper needs it.
    pub(crate) fn log_density(&self, work: &mut Workspace, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (coefficients, own) = x.split_at(self.columns());
        let (of_coefficients, of_own) = gradient.split_at_mut(self.columns());
        work.sweeper.coefficients.copy_from_slice(coefficients);
        let likelihood = self.family.log_likelihood(&mut work.sweeper, own, of_own);
        of_coefficients.copy_from_slice(&work.sweeper.gradient);
        let prior = self.log_prior(work, x);
        let slopes = work.priors.slopes();
        add_scaled(&mut gradient[1..], slopes[0], &self.centres);
        add_scaled(gradient, 1.0, slopes);
        likelihood + self.constant + prior
    }
}

/// What one thread needs to evaluate a regression.
pub(crate) struct Workspace<'a> {
    pub sweeper: Sweeper<'a>,
    pub priors: PriorEvaluator<'a>,
    /// The parameters, with the intercept at the predictors' centres.
    pub centred: Vec<f64>,
}

impl Model for Glm {
    fn target(&self, threads: usize) -> Box<dyn Target + '_> {
        Box::new(Evaluator { model: self, work: self.workspace(threads, self.family.needs_rows()) })
    }
}

struct Evaluator<'a> {
    model: &'a Glm,
    work: Workspace<'a>,
}

impl Target for Evaluator<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.work.sweeper.need = Need::Value;
        Ok(self.model.log_density(&mut self.work, x, gradient))
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.work.sweeper.need = Need::Gradient;
        self.model.log_density(&mut self.work, x, gradient);
        Ok(())
    }

    fn rough_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.work.sweeper.need = Need::RoughGradient;
        self.model.log_density(&mut self.work, x, gradient);
        Ok(())
    }

    fn traits(&self) -> Traits {
        let Glm { table, family, .. } = self.model;
        let priors = self.model.priors.each();
        // The families without parameters of their own are log-concave.
        let unimodal =
            priors.len() == table.design.columns() && priors.iter().all(Prior::is_normal);
        let sweeps = if family.needs_rows() { 2 } else { 1 };
        Traits {
            unimodal,
            funnel_free: unimodal,
            light_tailed: family.is_log_concave()
                && priors[..table.design.columns()].iter().all(Prior::is_normal),
            has_rough_gradient: true,
            ..Traits::new((sweeps * table.operations()) as f64)
        }
    }
}
