//! Univariate priors.

use libm::lgamma;
use std::f64::consts::{PI, TAU};

#[derive(Debug, Clone, Copy)]
enum PriorForm {
    Normal { mean: f64, precision: f64 },
    StudentT { df: f64, location: f64, width: f64 },
    Gamma { shape: f64, rate: f64 },
}

#[derive(Debug, Clone, Copy)]
pub struct Prior {
    form: PriorForm,
    constant: f64,
}

impl Prior {
    pub fn normal(mean: f64, sd: f64) -> Self {
        Self {
            form: PriorForm::Normal { mean, precision: sd.powi(-2) },
            constant: -sd.ln() - 0.5 * TAU.ln(),
        }
    }

    pub fn student_t(df: f64, location: f64, scale: f64) -> Self {
        let width = scale * df.sqrt();
        let constant = lgamma(0.5 * (df + 1.0)) - lgamma(0.5 * df) - (width * PI.sqrt()).ln();
        Self { form: PriorForm::StudentT { df, location, width }, constant }
    }

    pub fn gamma(shape: f64, rate: f64) -> Self {
        Self { form: PriorForm::Gamma { shape, rate }, constant: shape * rate.ln() - lgamma(shape) }
    }

    /// Rescales a prior of which a bound leaves only a part.
    pub fn cut_to(self, log_mass: f64) -> Self {
        Self { constant: self.constant - log_mass, ..self }
    }

    pub fn is_normal(&self) -> bool {
        matches!(self.form, PriorForm::Normal { .. })
    }

    /// That of the normal around its centre that has the same slope at `x`.
    pub fn precision(&self, x: f64) -> f64 {
        match self.form {
            PriorForm::Normal { precision, .. } => precision,
            PriorForm::StudentT { df, location, width } => {
                (df + 1.0) / (width * width + (x - location).powi(2))
            }
            PriorForm::Gamma { .. } => 0.0,
        }
    }

    /// The log density and its slope.
    #[inline(always)]
    pub fn at(&self, x: f64) -> (f64, f64) {
        let (value, slope) = match self.form {
            PriorForm::Normal { mean, precision } => {
                (-0.5 * precision * (x - mean).powi(2), precision * (mean - x))
            }
            PriorForm::StudentT { df, location, width } => {
                let z = (x - location) / width;
                (-0.5 * (df + 1.0) * (z * z).ln_1p(), -(df + 1.0) * z / (width * (1.0 + z * z)))
            }
            PriorForm::Gamma { shape, rate } => {
                ((shape - 1.0) * x.ln() - rate * x, (shape - 1.0) / x - rate)
            }
        };
        (value + self.constant, slope)
    }
}

/// Adds each prior's slope to the gradient, and returns the sum of their log densities.
pub fn add_priors(priors: &[Prior], x: &[f64], gradient: &mut [f64]) -> f64 {
    let mut sum = 0.0;
    for ((prior, &x), gradient) in priors.iter().zip(x).zip(gradient) {
        let (value, slope) = prior.at(x);
        sum += value;
        *gradient += slope;
    }
    sum
}

/// Priors that are all normal, in a form whose slopes vectorise.
pub struct Normals {
    means: Vec<f64>,
    precisions: Vec<f64>,
}

impl Normals {
    pub fn new(priors: &[Prior]) -> Option<Self> {
        let pair = |prior: &Prior| match prior.form {
            PriorForm::Normal { mean, precision } => Some((mean, precision)),
            _ => None,
        };
        let (means, precisions) = priors.iter().map(pair).collect::<Option<_>>()?;
        Some(Self { means, precisions })
    }

    pub fn add_slopes(&self, x: &[f64], gradient: &mut [f64]) {
        let priors = self.means.iter().zip(&self.precisions);
        for ((gradient, x), (mean, precision)) in gradient.iter_mut().zip(x).zip(priors) {
            *gradient += precision * (mean - x);
        }
    }
}
