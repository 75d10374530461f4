//! Derivatives of ln Gamma: by reflection, by recurrence up to ten, then by Stirling's series.

use super::rounding::half_turns;
use std::f64::consts::PI;

/// The Bernoulli numbers B2 to B14.
const BERNOULLI: [f64; 7] =
    [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0];

/// The first of x, x + 1, ... that is at least ten, and the sum of `term` over those before it.
fn raised(mut x: f64, term: fn(f64) -> f64) -> (f64, f64) {
    let mut sum = 0.0;
    while x < 10.0 {
        sum += term(x);
        x += 1.0;
    }
    (x, sum)
}

/// The sum over k of B(2k) weight(2k) / x^2k.
fn series(x: f64, weight: fn(f64) -> f64) -> f64 {
    let r = (x * x).recip();
    BERNOULLI
        .iter()
        .enumerate()
        .rev()
        .fold(0.0, |sum, (k, b)| (sum + b * weight(2.0 * (k + 1) as f64)) * r)
}

pub fn digamma(x: f64) -> f64 {
    if x <= 0.0 {
        let (sin, cos) = half_turns(x);
        return if sin == 0.0 { f64::NAN } else { digamma(1.0 - x) - PI * cos / sin };
    }
    let (x, before) = raised(x, f64::recip);
    x.ln() - 0.5 / x - series(x, f64::recip) - before
}

pub fn trigamma(x: f64) -> f64 {
    if x <= 0.0 && x == x.floor() {
        return f64::INFINITY;
    }
    if x < 0.0 {
        return (PI / half_turns(x).0).powi(2) - trigamma(1.0 - x);
    }
    let (x, before) = raised(x, |x| x.powi(-2));
    (1.0 + 0.5 / x + series(x, |_| 1.0)) / x + before
}

pub fn tetragamma(x: f64) -> f64 {
    if x <= 0.0 {
        let (sin, cos) = half_turns(x);
        return tetragamma(1.0 - x) - 2.0 * PI.powi(3) * cos / sin.powi(3);
    }
    let (x, before) = raised(x, |x| x.powi(-3));
    -(1.0 + 1.0 / x + series(x, |k| k + 1.0)) / (x * x) - 2.0 * before
}
