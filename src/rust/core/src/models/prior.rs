//! Univariate priors. The commonest have shortcuts here, and a compiled density holds the others.

use crate::linalg::add_scaled;
use crate::target::{Model, Need, Target};
use libm::lgamma;
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

#[derive(Debug, Clone, Copy)]
enum PriorForm {
    Normal { mean: f64, precision: f64 },
    StudentT { df: f64, location: f64, width: f64 },
    Gamma { shape: f64, rate: f64 },
    Compiled { spread: f64 },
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

    /// One whose log density is part of a compiled one. See [`Priors::new`].
    pub fn compiled(spread: f64) -> Self {
        Self { form: PriorForm::Compiled { spread }, constant: 0.0 }
    }

    /// Rescales a prior of which a bound leaves only a part.
    pub fn cut_to(self, log_mass: f64) -> Self {
        Self { constant: self.constant - log_mass, ..self }
    }

    pub fn is_normal(&self) -> bool {
        matches!(self.form, PriorForm::Normal { .. })
    }

    /// That of a normal that can stand in for it near `x`. It only shapes coordinates.
    pub fn precision(&self, x: f64) -> f64 {
        match self.form {
            PriorForm::Normal { precision, .. } => precision,
            PriorForm::StudentT { df, location, width } => {
                (df + 1.0) / (width * width + (x - location).powi(2))
            }
            PriorForm::Gamma { .. } => 0.0,
            PriorForm::Compiled { spread } => spread.powi(-2),
        }
    }

    /// The log density and its slope, less the compiled part.
    #[inline(always)]
    fn at(&self, x: f64) -> (f64, f64) {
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
            PriorForm::Compiled { .. } => (0.0, 0.0),
        };
        (value + self.constant, slope)
    }
}

/// A prior for each of some parameters.
pub struct Priors {
    each: Vec<Prior>,
    /// The sum of the log densities of the compiled ones, as a function of all the parameters.
    compiled: Option<Arc<dyn Model + Send>>,
    /// If all are normal.
    normals: Option<Normals>,
}

impl Priors {
    /// # Panics
    /// Unless there is a `compiled` density just where some prior is [`Prior::compiled`].
    pub fn new(each: Vec<Prior>, compiled: Option<Arc<dyn Model + Send>>) -> Self {
        let is_wanted = each.iter().any(|prior| matches!(prior.form, PriorForm::Compiled { .. }));
        assert_eq!(is_wanted, compiled.is_some(), "compiled priors come with their program");
        Self { normals: Normals::new(&each), each, compiled }
    }

    pub fn each(&self) -> &[Prior] {
        &self.each
    }

    pub fn count(&self) -> usize {
        self.each.len()
    }

    pub fn evaluator(&self) -> PriorEvaluator<'_> {
        PriorEvaluator {
            priors: self,
            compiled: self.compiled.as_ref().map(|model| model.target(1)),
            slopes: vec![0.0; self.count()],
        }
    }
}

/// One thread's evaluator of some priors.
pub struct PriorEvaluator<'a> {
    priors: &'a Priors,
    compiled: Option<Box<dyn Target + 'a>>,
    slopes: Vec<f64>,
}

impl PriorEvaluator<'_> {
    /// Sets the slopes, and returns the sum of the log densities if that is needed.
    #[inline(always)]
    pub fn evaluate(&mut self, x: &[f64], need: Need) -> f64 {
        if let Some(normals) = self.priors.normals.as_ref().filter(|_| need < Need::Value) {
            normals.slopes(x, &mut self.slopes);
            return f64::NAN;
        }
        let mut sum = match &mut self.compiled {
            // A density that fails has no value, so the point counts as outside the support.
            Some(compiled) => compiled.evaluate(x, &mut self.slopes).unwrap_or(f64::NAN),
            None => {
                self.slopes.fill(0.0);
                0.0
            }
        };
        for ((prior, &x), total) in self.priors.each.iter().zip(x).zip(&mut self.slopes) {
            let (value, slope) = prior.at(x);
            sum += value;
            *total += slope;
        }
        sum
    }

    /// Those of the last evaluation.
    pub fn slopes(&self) -> &[f64] {
        &self.slopes
    }

    /// Adds the slopes to the gradient, and returns the sum of the log densities.
    pub fn add(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let value = self.evaluate(x, Need::Value);
        add_scaled(gradient, 1.0, &self.slopes);
        value
    }
}

/// Priors that are all normal, in a form whose slopes vectorise.
struct Normals {
    means: Vec<f64>,
    precisions: Vec<f64>,
}

impl Normals {
    fn new(priors: &[Prior]) -> Option<Self> {
        let pair = |prior: &Prior| match prior.form {
            PriorForm::Normal { mean, precision } => Some((mean, precision)),
            _ => None,
        };
        let (means, precisions) = priors.iter().map(pair).collect::<Option<_>>()?;
        Some(Self { means, precisions })
    }

    fn slopes(&self, x: &[f64], slopes: &mut [f64]) {
        let priors = self.means.iter().zip(&self.precisions);
        for ((slope, x), (mean, precision)) in slopes.iter_mut().zip(x).zip(priors) {
            *slope = precision * (mean - x);
        }
    }
}
