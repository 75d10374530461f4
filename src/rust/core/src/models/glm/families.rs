//! Each family's likelihood, less the terms that depend on no parameter.

use super::sweeper::Sweeper;
use crate::regression::rows::{self, Contribution, Row};
use crate::simd::math::{exp, ln_1p_any, softplus};
use crate::simd::Simd;
use crate::special::{digamma, log_rising, trigamma};
use crate::target::Need;
use libm::lgamma;

pub struct Data<'a> {
    /// By columns.
    pub design: &'a [f64],
    pub response: &'a [f64],
    pub weights: &'a [f64],
    pub offset: &'a [f64],
}

pub trait Family: Sync {
    /// Runs a pass, and fills the slopes in the family's `own` parameters, which are positive.
    fn log_likelihood(&self, sweeper: &mut Sweeper, own: &[f64], slopes: &mut [f64]) -> f64;

    /// A row's Fisher information about its linear predictor, at weight one.
    fn information(&self, eta: f64, own: &[f64]) -> f64;

    /// The power of the first own parameter that the information is in proportion to.
    fn power(&self) -> f64 {
        0.0
    }

    fn needs_rows(&self) -> bool {
        false
    }

    /// Whether some one-to-one change of all parameters makes the likelihood log-concave.
    fn is_log_concave(&self) -> bool {
        false
    }
}

/// What a family cannot tell from the rows.
#[derive(Clone, Copy, Default)]
pub struct Known {
    /// For the Gaussian, if the rows sum up more observations than their own count.
    pub observations: Option<f64>,
    /// For Student's t, unless it is a parameter.
    pub df: Option<f64>,
}

pub fn family(name: &str, data: &Data, known: Known) -> Option<Box<dyn Family>> {
    let weighted =
        |f: fn(f64) -> f64| data.response.iter().zip(data.weights).map(|(&y, w)| w * f(y)).sum();
    let count = weighted(|_| 1.0);
    Some(match name {
        "gaussian" => Box::new(Normal {
            observations: known.observations.unwrap_or(data.response.len() as f64),
        }),
        "logit" => Box::new(Binary(rows::LogitRow)),
        "probit" => Box::new(Binary(rows::ProbitRow)),
        "cloglog" => Box::new(Binary(rows::CloglogRow)),
        "poisson" => Box::new(Poisson),
        "negative_binomial" => Box::new(NegativeBinomial { counts: tabulate(data) }),
        "gamma" => Box::new(Gamma { count, logs: weighted(f64::ln) }),
        "student_t" => Box::new(Student { count, df: known.df }),
        "beta" => {
            Box::new(Beta { count, rests: weighted(|logit| -softplus::<pulp::Scalar>(logit).0) })
        }
        "ordered" => Box::new(Ordered { counts: tabulate(data) }),
        _ => return None,
    })
}

/// The distinct responses, with their weights.
fn tabulate(data: &Data) -> Vec<(f64, f64)> {
    let mut pairs: Vec<(f64, f64)> =
        data.response.iter().copied().zip(data.weights.iter().copied()).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs
        .chunk_by(|a, b| a.0 == b.0)
        .map(|same| (same[0].0, same.iter().map(|pair| pair.1).sum()))
        .collect()
}

fn logistic(x: f64) -> f64 {
    softplus::<pulp::Scalar>(x).1
}

struct Normal {
    observations: f64,
}

impl Family for Normal {
    fn is_log_concave(&self) -> bool {
        true
    }

    fn log_likelihood(&self, sweeper: &mut Sweeper, own: &[f64], slopes: &mut [f64]) -> f64 {
        let squares = sweeper.run(rows::NormalRow { precision: own[0].powi(-2) }).1;
        slopes[0] = (squares - self.observations) / own[0];
        -0.5 * squares - self.observations * own[0].ln()
    }

    fn information(&self, _: f64, own: &[f64]) -> f64 {
        own[0].powi(-2)
    }

    fn power(&self) -> f64 {
        -2.0
    }
}

struct Binary<R>(R);

impl<R: Row> Family for Binary<R> {
    fn is_log_concave(&self) -> bool {
        true
    }

    fn log_likelihood(&self, sweeper: &mut Sweeper, _: &[f64], _: &mut [f64]) -> f64 {
        sweeper.run(self.0).0
    }

    /// For any link, it is minus the product of the two outcomes' scores.
    fn information(&self, eta: f64, _: &[f64]) -> f64 {
        -[0.0, 1.0]
            .map(|y| self.0.contribution::<pulp::Scalar>(eta, y).score)
            .iter()
            .product::<f64>()
    }
}

struct Poisson;

impl Family for Poisson {
    fn is_log_concave(&self) -> bool {
        true
    }

    fn log_likelihood(&self, sweeper: &mut Sweeper, _: &[f64], _: &mut [f64]) -> f64 {
        sweeper.run(rows::PoissonRow).0
    }

    fn information(&self, eta: f64, _: &[f64]) -> f64 {
        eta.exp()
    }
}

struct NegativeBinomial {
    counts: Vec<(f64, f64)>,
}

impl Family for NegativeBinomial {
    fn log_likelihood(&self, sweeper: &mut Sweeper, own: &[f64], slopes: &mut [f64]) -> f64 {
        let size = own[0];
        let (mut value, extra) =
            sweeper.run(rows::NegativeBinomialRow { size, log_size: size.ln() });
        slopes[0] = -extra / size;
        for &(count, weight) in &self.counts {
            let (rising, slope) = log_rising(size, count);
            value += weight * rising;
            slopes[0] += weight * slope;
        }
        value
    }

    fn information(&self, eta: f64, own: &[f64]) -> f64 {
        own[0] * logistic(eta - own[0].ln())
    }
}

/// With the log link, and its shape.
struct Gamma {
    count: f64,
    logs: f64,
}

#[derive(Clone, Copy)]
struct GammaRow(f64);

impl Row for GammaRow {
    #[inline(always)]
    fn contribution<S: Simd>(self, eta: f64, y: f64) -> Contribution {
        let ratio = y * exp::<S>(-eta);
        Contribution { value: 0.0, score: self.0 * (ratio - 1.0), extra: -eta - ratio }
    }
}

impl Family for Gamma {
    fn log_likelihood(&self, sweeper: &mut Sweeper, own: &[f64], slopes: &mut [f64]) -> f64 {
        let (shape, sum) = (own[0], sweeper.run(GammaRow(own[0])).1 + self.logs);
        slopes[0] = sum + self.count * (shape.ln() + 1.0 - digamma(shape));
        shape * sum + self.count * (shape * shape.ln() - lgamma(shape))
    }

    fn information(&self, _: f64, own: &[f64]) -> f64 {
        own[0]
    }

    fn power(&self) -> f64 {
        1.0
    }
}

/// With its scale, and its degrees of freedom unless they are fixed.
struct Student {
    count: f64,
    df: Option<f64>,
}

#[derive(Clone, Copy)]
struct StudentRow {
    df: f64,
    /// df sigma^2.
    width: f64,
}

impl Row for StudentRow {
    #[inline(always)]
    fn contribution<S: Simd>(self, eta: f64, y: f64) -> Contribution {
        let residual = y - eta;
        let pull = residual / (self.width + residual * residual);
        Contribution {
            value: ln_1p_any::<S>(residual * residual / self.width),
            score: (self.df + 1.0) * pull,
            extra: residual * pull,
        }
    }
}

impl Family for Student {
    fn log_likelihood(&self, sweeper: &mut Sweeper, own: &[f64], slopes: &mut [f64]) -> f64 {
        let (sigma, df) = (own[0], self.df.unwrap_or_else(|| own[1]));
        if self.df.is_none() {
            sweeper.need = Need::Value;
        }
        let (logs, shares) = sweeper.run(StudentRow { df, width: df * sigma * sigma });
        let (rising, slope) = log_rising(0.5 * df, 0.5);
        slopes[0] = ((df + 1.0) * shares - self.count) / sigma;
        if self.df.is_none() {
            slopes[1] =
                0.5 * (self.count * (slope - df.recip()) - logs + (1.0 + df.recip()) * shares);
        }
        self.count * (rising - 0.5 * df.ln() - sigma.ln()) - 0.5 * (df + 1.0) * logs
    }

    fn information(&self, _: f64, own: &[f64]) -> f64 {
        let df = self.df.unwrap_or_else(|| own[1]);
        (df + 1.0) / ((df + 3.0) * own[0] * own[0])
    }

    fn power(&self) -> f64 {
        -2.0
    }
}

/// With the logit link, and its precision. The response is on the logit scale.
struct Beta {
    count: f64,
    /// The sum of ln(1 - y).
    rests: f64,
}

#[derive(Clone, Copy)]
struct BetaRow(f64);

impl Row for BetaRow {
    #[inline(always)]
    fn contribution<S: Simd>(self, eta: f64, y: f64) -> Contribution {
        let (mean, rest) = (softplus::<S>(eta).1, softplus::<S>(-eta).1);
        let (a, b) = (mean * self.0, rest * self.0);
        let (of_a, of_b) = (y - digamma(a), -digamma(b));
        Contribution {
            value: a * y - lgamma(a) - lgamma(b),
            score: a * rest * (of_a - of_b),
            extra: mean * of_a + rest * of_b,
        }
    }
}

impl Family for Beta {
    fn log_likelihood(&self, sweeper: &mut Sweeper, own: &[f64], slopes: &mut [f64]) -> f64 {
        let (value, extra) = sweeper.run(BetaRow(own[0]));
        slopes[0] = extra + self.rests + self.count * digamma(own[0]);
        value + own[0] * self.rests + self.count * lgamma(own[0])
    }

    fn information(&self, eta: f64, own: &[f64]) -> f64 {
        let (a, b) = (logistic(eta) * own[0], logistic(-eta) * own[0]);
        (a * b / own[0]).powi(2) * (trigamma(a) + trigamma(b))
    }

    fn power(&self) -> f64 {
        0.8
    }
}

/// Ordered logistic. The response counts from zero, and every category occurs. The own parameters
/// are the gaps between the cutpoints, whose mean is zero: the intercept stands for it.
struct Ordered {
    counts: Vec<(f64, f64)>,
}

/// Mirrored in R/glm-families.R.
const MOST_CATEGORIES: usize = 100;

/// The cutpoints, between two that no linear predictor reaches.
fn cutpoints(gaps: &[f64]) -> [f64; MOST_CATEGORIES + 1] {
    let mut cuts = [1e300; MOST_CATEGORIES + 1];
    let shift: f64 = gaps.iter().rev().enumerate().map(|(k, gap)| (k + 1) as f64 * gap).sum();
    (cuts[0], cuts[1]) = (-1e300, -shift / (gaps.len() + 1) as f64);
    gaps.iter().enumerate().for_each(|(k, gap)| cuts[k + 2] = cuts[k + 1] + gap);
    cuts
}

#[derive(Clone, Copy)]
struct OrderedRow<'a>(&'a [f64; MOST_CATEGORIES + 1]);

impl Row for OrderedRow<'_> {
    /// The extra is the slope in the upper cutpoint. The factor that the gap gives is left out.
    #[inline(always)]
    fn contribution<S: Simd>(self, eta: f64, y: f64) -> Contribution {
        let k = (y as usize).min(MOST_CATEGORIES - 1);
        let ((low, below), (high, above)) =
            (softplus::<S>(self.0[k] - eta), softplus::<S>(eta - self.0[k + 1]));
        Contribution { value: -low - high, score: below - above, extra: above }
    }
}

impl Family for Ordered {
    fn is_log_concave(&self) -> bool {
        true
    }

    fn log_likelihood(&self, sweeper: &mut Sweeper, gaps: &[f64], slopes: &mut [f64]) -> f64 {
        let mut value = sweeper.run(OrderedRow(&cutpoints(gaps))).0;
        let mut of_cuts = [0.0; MOST_CATEGORIES + 1];
        for (y, [scores, extras]) in sweeper.panels() {
            for ((&y, score), extra) in y.0.iter().zip(&scores.0).zip(&extras.0) {
                of_cuts[y as usize] -= score + extra;
                of_cuts[y as usize + 1] += extra;
            }
        }
        let of_cuts = &of_cuts[1..gaps.len() + 2];
        let (mean, mut later) = (crate::linalg::mean(of_cuts), 0.0);
        for (k, gap) in gaps.iter().enumerate().rev() {
            later += of_cuts[k + 1] - mean;
            value += self.counts[k + 1].1 * (-(-gap).exp_m1()).ln();
            slopes[k] = later + self.counts[k + 1].1 / gap.exp_m1();
        }
        value
    }

    fn information(&self, eta: f64, gaps: &[f64]) -> f64 {
        let cuts = cutpoints(gaps);
        let cube = |pair: &[f64]| (logistic(pair[1] - eta) - logistic(pair[0] - eta)).powi(3);
        (1.0 - cuts[..gaps.len() + 3].windows(2).map(cube).sum::<f64>()) / 3.0
    }

    fn needs_rows(&self) -> bool {
        true
    }
}
