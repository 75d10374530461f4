//! Quantiles of the gamma and beta distributions from the log of a tail, with all their slopes.
//!
//! On the scale of the log or the logit, the logs of both tails are concave. So Newton's method
//! converges from anywhere.

use super::dual::Dual;
use super::incomplete::{log_beta_tail_of_logit, log_gamma_tail, turned};
use super::normal::normal_quantile_of_log;
use super::polygamma::{digamma, trigamma};
use std::f64::consts::LN_2;

const MOST_STEPS: usize = 200;

/// The place at which `tail`, of a place and two shapes, is `log_chance`. No step is longer than a
/// reach that begins as `spread`, so that none lands where the tail has no digits.
fn invert(
    tail: impl Fn([Dual; 3]) -> Dual,
    [log_chance, a, b]: [Dual; 3],
    start: f64,
    spread: f64,
) -> Dual {
    let (mut place, mut reach) = (start, spread);
    for _ in 0..MOST_STEPS {
        let found = Dual::of(&tail, [place, a.value(), b.value()]);
        let [slope, of_a, of_b] = found.slopes();
        let step = (log_chance.value() - found.value()) / slope;
        if step.is_nan() {
            break;
        }
        place += step.clamp(-reach, reach);
        if step.abs() <= 1e-9 * spread.min(1.0) + 1e-14 * place.abs() {
            return ((log_chance - a * of_a - b * of_b) / slope).through(place, 1.0);
        }
        reach *= if step.abs() > reach { 2.0 } else { 1.0 };
    }
    Dual::NAN
}

fn is_regular(shape: Dual) -> bool {
    shape.value() > 0.0 && shape.value().is_finite()
}

/// For unit rate. `log_chance` is that of the lower tail, or with `upper` of the other.
pub fn gamma_quantile(log_chance: Dual, a: Dual, upper: bool) -> Dual {
    if log_chance.value() > 0.0 || !is_regular(a) {
        return Dual::NAN;
    }
    // The smaller tail has the digits.
    let is_large = log_chance.value() > -LN_2;
    let (log_chance, upper) = (turned(log_chance, is_large), upper != is_large);
    if log_chance.value() == f64::NEG_INFINITY {
        return if upper { Dual::INFINITY } else { Dual::ZERO };
    }
    // Near zero, the lower tail is a power.
    let near_zero = (turned(log_chance, upper) + (a + 1.0).ln_gamma()) / a;
    if near_zero.value() < -40.0 {
        return near_zero.exp();
    }
    // Elsewhere the cube root is about normal.
    let score = normal_quantile_of_log(log_chance.value()) * if upper { -1.0 } else { 1.0 };
    let spread = a.value().sqrt().recip();
    let root = 1.0 + (score - spread / 3.0) * spread / 3.0;
    let start = near_zero.value().max(a.value().ln() + 3.0 * root.ln());
    let tail = |[log, a, _]: [Dual; 3]| log_gamma_tail(log.exp(), a, upper);
    invert(tail, [log_chance, a, Dual::ZERO], start, spread.min(1.0)).exp()
}

/// The logit of the quantile, from the log of the lower tail.
pub fn beta_quantile_logit([log_chance, a, b]: [Dual; 3]) -> Dual {
    if log_chance.value() > 0.0 || !is_regular(a) || !is_regular(b) {
        return Dual::NAN;
    }
    if log_chance.value() > -LN_2 {
        return -beta_quantile_logit([turned(log_chance, true), b, a]);
    }
    if log_chance.value() == f64::NEG_INFINITY {
        return -Dual::INFINITY;
    }
    let spread = (trigamma(a.value()) + trigamma(b.value())).sqrt();
    let centre = digamma(a.value()) - digamma(b.value());
    invert(
        log_beta_tail_of_logit,
        [log_chance, a, b],
        centre + spread * normal_quantile_of_log(log_chance.value()),
        spread,
    )
}
