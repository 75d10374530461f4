//! A Gaussian, given by its mean and precision.

use crate::linalg::{dot, scale_each};
use crate::simd::Panels;
use crate::target::{Model, Target, Traits};
use crate::Result;

pub struct Gaussian<'a> {
    mean: &'a [f64],
    precision: &'a [f64],
    /// `None` if the precision is diagonal.
    panels: Option<Panels>,
}

impl<'a> Gaussian<'a> {
    /// `precision` is the diagonal, or the whole matrix.
    pub fn new(mean: &'a [f64], precision: &'a [f64]) -> Self {
        let dim = mean.len();
        Self {
            mean,
            precision,
            panels: (precision.len() > dim).then(|| Panels::new(dim, dim, precision)),
        }
    }
}

impl Model for Gaussian<'_> {
    fn target(&self, _threads: usize) -> Box<dyn Target + '_> {
        Box::new(Evaluator { model: self, offset: self.mean.to_vec() })
    }
}

struct Evaluator<'a> {
    model: &'a Gaussian<'a>,
    offset: Vec<f64>,
}

impl Target for Evaluator<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        for ((offset, mean), x) in self.offset.iter_mut().zip(self.model.mean).zip(x) {
            *offset = mean - x;
        }
        if let Some(panels) = &self.model.panels {
            panels.multiply(&self.offset, gradient);
        } else {
            gradient.copy_from_slice(&self.offset);
            scale_each(gradient, self.model.precision);
        }
        Ok(-0.5 * dot(&self.offset, gradient))
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut [f64]) -> Result<bool> {
        let stride = if self.model.panels.is_some() { 1 } else { x.len() + 1 };
        hessian.fill(0.0);
        for (entry, precision) in hessian.iter_mut().step_by(stride).zip(self.model.precision) {
            *entry = -precision;
        }
        Ok(true)
    }

    fn traits(&self) -> Traits {
        Traits {
            unimodal: true,
            funnel_free: true,
            light_tailed: true,
            ..Traits::new(2.0 * self.model.precision.len() as f64)
        }
    }
}
