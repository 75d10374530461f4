//! What one row adds to each family's likelihood, without branches, so that a panel of rows vectorises.

use crate::simd::math::{exp, exp_secant, ln, scaled_erfc, softplus};
use crate::simd::Simd;
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

pub struct Contribution {
    /// The log likelihood, less what does not depend on the linear predictor.
    pub value: f64,
    /// Its slope in the linear predictor.
    pub score: f64,
    /// What the slope in the family's own parameter needs.
    pub extra: f64,
}

/// Whatever the caller does not use, the compiler drops.
pub trait Row: Copy + Sync {
    /// The kernel has a faster loop for that one.
    const IS_LOGIT: bool = false;

    fn contribution<S: Simd>(self, eta: f64, y: f64) -> Contribution;
}

#[derive(Clone, Copy)]
pub struct NormalRow {
    pub precision: f64,
}

impl Row for NormalRow {
    #[inline(always)]
    fn contribution<S: Simd>(self, eta: f64, y: f64) -> Contribution {
        let score = self.precision * (y - eta);
        Contribution { value: 0.0, score, extra: score * (y - eta) }
    }
}

/// For binomial families, y is the proportion of successes.
#[derive(Clone, Copy)]
pub struct LogitRow;

impl Row for LogitRow {
    const IS_LOGIT: bool = true;

    #[inline(always)]
    fn contribution<S: Simd>(self, eta: f64, y: f64) -> Contribution {
        let (softplus, probability) = softplus::<S>(eta);
        Contribution { value: y * eta - softplus, score: y - probability, extra: 0.0 }
    }
}

#[derive(Clone, Copy)]
pub struct ProbitRow;

impl Row for ProbitRow {
    #[inline(always)]
    fn contribution<S: Simd>(self, eta: f64, y: f64) -> Contribution {
        const PEAK: f64 = 0.5 * FRAC_1_SQRT_2 * FRAC_2_SQRT_PI;
        let x = eta.abs() * FRAC_1_SQRT_2;
        let (ratio, bell) = (0.5 * scaled_erfc::<S>(x), exp::<S>(-x * x));
        let body = 1.0 - ratio * bell;
        let (unlikely, sign) = if eta > 0.0 { (1.0 - y, 1.0) } else { (y, -1.0) };
        Contribution {
            value: unlikely * (ln::<S>(ratio) - x * x) + (1.0 - unlikely) * ln::<S>(body),
            score: sign * PEAK * ((1.0 - unlikely) * bell / body - unlikely / ratio),
            extra: 0.0,
        }
    }
}

#[derive(Clone, Copy)]
pub struct CloglogRow;

impl Row for CloglogRow {
    #[inline(always)]
    fn contribution<S: Simd>(self, eta: f64, y: f64) -> Contribution {
        let rate = exp::<S>(if eta > 700.0 { 700.0 } else { eta });
        let survival = exp::<S>(-rate);
        // A small probability is held as its ratio to the rate, which keeps its digits.
        let (part, base, unit) = if rate < 0.34 {
            (exp_secant::<S>(-rate), eta, 1.0)
        } else {
            (1.0 - survival, 0.0, rate)
        };
        let slope = if rate > 700.0 { 0.0 } else { survival * unit / part };
        Contribution {
            value: y * (base + ln::<S>(part)) - (1.0 - y) * rate,
            score: y * slope - (1.0 - y) * rate,
            extra: 0.0,
        }
    }
}

#[derive(Clone, Copy)]
pub struct PoissonRow;

impl Row for PoissonRow {
    #[inline(always)]
    fn contribution<S: Simd>(self, eta: f64, y: f64) -> Contribution {
        let mean = exp::<S>(eta);
        Contribution { value: y * eta - mean, score: y - mean, extra: 0.0 }
    }
}

#[derive(Clone, Copy)]
pub struct NegativeBinomialRow {
    pub size: f64,
    pub log_size: f64,
}

impl Row for NegativeBinomialRow {
    #[inline(always)]
    fn contribution<S: Simd>(self, eta: f64, y: f64) -> Contribution {
        let (odds, total) = (eta - self.log_size, y + self.size);
        let (softplus, probability) = softplus::<S>(odds);
        let score = y - total * probability;
        Contribution {
            value: y * odds - total * softplus,
            score,
            extra: score + self.size * softplus,
        }
    }
}
