//! The standard normal's distribution function and its inverse.

use crate::simd::math::{exp_or_zero, ln, ln_1p_any, scaled_erfc};
use crate::simd::Simd;
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, LN_2, SQRT_2};

/// ln Phi(x) and its slope, without branches.
#[inline(always)]
pub fn log_normal_cdf<S: Simd>(x: f64) -> (f64, f64) {
    const PEAK: f64 = 0.5 * FRAC_1_SQRT_2 * FRAC_2_SQRT_PI;
    let far = x.abs() * FRAC_1_SQRT_2;
    let ratio = 0.5 * scaled_erfc::<S>(if far > 1e150 { 1e150 } else { far });
    let bell = exp_or_zero::<S>(-far * far);
    if x < 0.0 {
        (ln::<S>(ratio) - far * far, PEAK / ratio)
    } else {
        (ln_1p_any::<S>(-ratio * bell), PEAK * bell / (1.0 - ratio * bell))
    }
}

/// Newton's method on the log of the lower tail, which is concave and so converges from anywhere.
fn lower_quantile(log_chance: f64) -> f64 {
    let mut x = -SQRT_2 * (-log_chance).sqrt();
    for _ in 0..if x > -1e10 { 20 } else { 0 } {
        let (value, slope) = log_normal_cdf::<pulp::Scalar>(x);
        let step = (log_chance - value) / slope;
        x += step;
        if step.abs() < 1e-9 * (1.0 - x) {
            break;
        }
    }
    x
}

pub fn normal_quantile(p: f64) -> f64 {
    match p {
        0.5 => 0.0,
        ..0.5 => lower_quantile(p.ln()),
        _ => -lower_quantile((1.0 - p).ln()),
    }
}

pub fn normal_quantile_of_log(log_chance: f64) -> f64 {
    if log_chance < -LN_2 {
        lower_quantile(log_chance)
    } else {
        -lower_quantile((-log_chance.exp_m1()).ln())
    }
}
