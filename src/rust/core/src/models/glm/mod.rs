//! Generalized linear models. The parameters are the coefficients, then the family's own.

mod families;
pub(crate) mod sweeper;

use super::prior::{add_priors, Normals, Prior};
use crate::linalg::{add_scaled, dot};
use crate::regression::Table;
use crate::simd::Instructions;
use crate::target::{Model, Need, Target, Traits};
use crate::Result;
pub use families::{family, Data, Family};
use sweeper::Sweeper;

pub struct Glm {
    pub(crate) table: Table,
    pub(crate) family: Box<dyn Family>,
    pub(crate) priors: Vec<Prior>,
    /// Those after the first, if they are all normal.
    normals: Option<Normals>,
    /// The first prior applies to the first coefficient plus these times the others.
    pub centres: Vec<f64>,
    /// The terms of the log likelihood that depend on no parameter.
    pub constant: f64,
    pub instructions: Instructions,
}

impl Glm {
    pub fn new(data: &Data, family: Box<dyn Family>, priors: Vec<Prior>) -> Self {
        let table = Table::new(data.design, data.response, data.weights, data.offset);
        Self {
            table,
            family,
            normals: Normals::new(&priors[1..]),
            priors,
            centres: Vec::new(),
            constant: 0.0,
            instructions: Instructions::best(),
        }
    }

    pub(crate) fn columns(&self) -> usize {
        self.table.design.columns()
    }

    /// Where the first prior applies.
    pub(crate) fn centred_intercept(&self, x: &[f64]) -> f64 {
        x[0] + dot(&self.centres, &x[1..])
    }

    /// The value is meaningless unless the sweeper needs it.
    pub(crate) fn log_density(
        &self,
        sweeper: &mut Sweeper,
        x: &[f64],
        gradient: &mut [f64],
    ) -> f64 {
        let (coefficients, own) = x.split_at(self.columns());
        sweeper.coefficients.copy_from_slice(coefficients);
        let likelihood =
            self.family.log_likelihood(sweeper, own, &mut gradient[coefficients.len()..]);
        gradient[..coefficients.len()].copy_from_slice(&sweeper.gradient);
        let (value, slope) = self.priors[0].at(self.centred_intercept(x));
        gradient[0] += slope;
        add_scaled(&mut gradient[1..], slope, &self.centres);
        if let Some(normals) = self.normals.as_ref().filter(|_| sweeper.need < Need::Value) {
            normals.add_slopes(&x[1..], &mut gradient[1..]);
            return f64::NAN;
        }
        likelihood
            + self.constant
            + (value + add_priors(&self.priors[1..], &x[1..], &mut gradient[1..]))
    }
}

impl Model for Glm {
    fn target(&self, threads: usize) -> Box<dyn Target + '_> {
        let sweeper =
            Sweeper::new(&self.table, self.instructions, threads, self.family.needs_rows());
        Box::new(Evaluator { model: self, sweeper })
    }
}

struct Evaluator<'a> {
    model: &'a Glm,
    sweeper: Sweeper<'a>,
}

impl Target for Evaluator<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.sweeper.need = Need::Value;
        Ok(self.model.log_density(&mut self.sweeper, x, gradient))
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.sweeper.need = Need::Gradient;
        self.model.log_density(&mut self.sweeper, x, gradient);
        Ok(())
    }

    fn rough_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.sweeper.need = Need::RoughGradient;
        self.model.log_density(&mut self.sweeper, x, gradient);
        Ok(())
    }

    fn traits(&self) -> Traits {
        let Glm { priors, table, family, .. } = self.model;
        // The families without parameters of their own are log-concave.
        let unimodal =
            priors.len() == table.design.columns() && priors.iter().all(Prior::is_normal);
        let sweeps = if family.needs_rows() { 2 } else { 1 };
        Traits {
            unimodal,
            light_tailed: family.is_log_concave()
                && priors[..table.design.columns()].iter().all(Prior::is_normal),
            has_rough_gradient: true,
            ..Traits::new((sweeps * table.operations()) as f64)
        }
    }
}
