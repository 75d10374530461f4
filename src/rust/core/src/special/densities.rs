//! Log densities as R has them for all arguments but NaN: with its limits at the edges of the
//! parameters, and with their digits at huge ones. They are slow, so a program has plain formulas
//! for ordinary arguments.

use super::combinatorics::is_whole;
use super::dual::Dual;
use super::kernels::{gamma_kernel, log_ratio, Share};
use super::rising::log_rising;
use std::f64::consts::{PI, TAU};

const INFINITY: f64 = f64::INFINITY;
const IMPOSSIBLE: Dual = Dual::constant(f64::NEG_INFINITY);

/// The density of a distribution that has shrunk to a point.
fn spike(is_there: bool) -> Dual {
    if is_there {
        Dual::INFINITY
    } else {
        IMPOSSIBLE
    }
}

/// The same for a count.
fn certain(is_there: bool) -> Dual {
    if is_there {
        Dual::ZERO
    } else {
        IMPOSSIBLE
    }
}

/// The limit at zero of x^(shape - 1) times the exponential of `constant`.
fn at_zero(shape: Dual, constant: Dual) -> Dual {
    if shape.value() == 1.0 {
        constant
    } else {
        spike(shape.value() < 1.0)
    }
}

fn as_count(x: Dual) -> Option<Dual> {
    (x.value() >= 0.0 && is_whole(x.value())).then(|| Dual::constant(x.value().round_ties_even()))
}

pub fn normal([x, mean, sd]: [Dual; 3]) -> Dual {
    match sd.value() {
        ..0.0 => Dual::NAN,
        INFINITY => IMPOSSIBLE,
        _ if (x.value() - mean.value()).is_nan() => Dual::NAN,
        0.0 => spike(x.value() == mean.value()),
        _ => {
            let z = (x - mean) / sd;
            z * z * -0.5 - sd.ln() - 0.5 * TAU.ln()
        }
    }
}

pub fn lognormal([x, mean, sd]: [Dual; 3]) -> Dual {
    match sd.value() {
        ..0.0 => Dual::NAN,
        _ if x.value() == INFINITY && mean.value() == INFINITY => Dual::NAN,
        0.0 => spike(x.value().ln() == mean.value()),
        _ if x.value() <= 0.0 => IMPOSSIBLE,
        _ => {
            let z = (x.ln() - mean) / sd;
            z * z * -0.5 - sd.ln() - x.ln() - 0.5 * TAU.ln()
        }
    }
}

pub fn logistic([x, location, scale]: [Dual; 3]) -> Dual {
    if scale.value() <= 0.0 {
        return Dual::NAN;
    }
    let z = (x - location) / scale;
    -z.softplus() - (-z).softplus() - scale.ln()
}

pub fn student([x, df, _]: [Dual; 3]) -> Dual {
    match df.value() {
        ..=0.0 => Dual::NAN,
        INFINITY => normal([x, Dual::ZERO, Dual::ONE]),
        _ => {
            let (half, z) = (df * 0.5, x / df.sqrt());
            let (rising, slope) = log_rising(half.value(), 0.5);
            let spread = if z.value().abs() < 1e100 {
                (z * z).ln_1p()
            } else {
                (z * z.value().signum()).ln() * 2.0
            };
            half.through(rising, slope) - (df.ln() + PI.ln()) * 0.5 - (half + 0.5) * spread
        }
    }
}

/// It takes the rate.
pub fn exponential([x, rate, _]: [Dual; 3]) -> Dual {
    match rate.value() {
        ..0.0 | INFINITY => Dual::NAN,
        _ if x.value() < 0.0 => IMPOSSIBLE,
        _ => rate.ln() - rate * x,
    }
}

/// It takes the scale.
pub fn gamma([x, shape, scale]: [Dual; 3]) -> Dual {
    let z = x / scale;
    match x.value() {
        _ if shape.value() < 0.0 || scale.value() <= 0.0 => Dual::NAN,
        ..0.0 => IMPOSSIBLE,
        _ if shape.value() == 0.0 => spike(x.value() == 0.0),
        0.0 => at_zero(shape, -scale.ln()),
        _ if !(z.value() > 0.0 && z.value() < INFINITY) || shape.value() == INFINITY => IMPOSSIBLE,
        _ => gamma_kernel(z, shape) - x.ln(),
    }
}

pub fn beta([x, a, b]: [Dual; 3]) -> Dual {
    match (a.value(), b.value()) {
        (..0.0, _) | (_, ..0.0) => Dual::NAN,
        _ if x.value() < 0.0 || x.value() > 1.0 => IMPOSSIBLE,
        (0.0, 0.0) => spike(x.value() == 0.0 || x.value() == 1.0),
        (INFINITY, INFINITY) => spike(x.value() == 0.5),
        (0.0, _) | (_, INFINITY) => spike(x.value() == 0.0),
        (_, 0.0) | (INFINITY, _) => spike(x.value() == 1.0),
        _ if x.value() == 0.0 => at_zero(a, b.ln()),
        _ if x.value() == 1.0 => at_zero(b, a.ln()),
        _ => {
            let share = Share::new(x);
            share.kernel(a, b) - share.log_part - share.log_rest
        }
    }
}

pub fn fisher([x, top, bottom]: [Dual; 3]) -> Dual {
    let (a, b) = (top * 0.5, bottom * 0.5);
    match (top.value(), bottom.value()) {
        (..=0.0, _) | (_, ..=0.0) => Dual::NAN,
        _ if x.value() < 0.0 => IMPOSSIBLE,
        _ if x.value() == 0.0 => at_zero(a, Dual::ZERO),
        (INFINITY, INFINITY) => spike(x.value() == 1.0),
        (_, INFINITY) => gamma([x, a, Dual::ONE / a]),
        _ if x.value() == INFINITY => IMPOSSIBLE,
        (INFINITY, _) => gamma([Dual::ONE / x, b, Dual::ONE / b]) - x.ln() * 2.0,
        _ => Share::from_logit(x.ln() + log_ratio(a, b)).kernel(a, b) - x.ln(),
    }
}

pub fn weibull([x, shape, scale]: [Dual; 3]) -> Dual {
    match x.value() {
        _ if shape.value() <= 0.0 || scale.value() <= 0.0 => Dual::NAN,
        ..0.0 | INFINITY => IMPOSSIBLE,
        0.0 => at_zero(shape, -scale.ln()),
        _ => {
            let log_hazard = shape * log_ratio(x, scale);
            log_hazard - log_hazard.exp() + shape.ln() - x.ln()
        }
    }
}

pub fn poisson([x, mean, _]: [Dual; 3]) -> Dual {
    match (as_count(x), mean.value()) {
        (_, ..0.0) => Dual::NAN,
        (None, _) | (_, INFINITY) => IMPOSSIBLE,
        (Some(Dual([0.0, ..])), _) => -mean,
        (_, 0.0) => IMPOSSIBLE,
        (Some(k), _) => gamma_kernel(mean, k) - k.ln(),
    }
}

pub fn binomial([x, size, chance]: [Dual; 3]) -> Dual {
    if !(0.0..=1.0).contains(&chance.value())
        || (as_count(size).is_none() && size.value() != INFINITY)
    {
        return Dual::NAN;
    }
    let n = Dual::constant(size.value().round_ties_even());
    let Some(k) = as_count(x).filter(|k| k.value() <= n.value()) else { return IMPOSSIBLE };
    let share = Share::new(chance);
    match chance.value() {
        _ if n.value() == 0.0 => Dual::ZERO,
        0.0 if n.value() == INFINITY => certain(k.value() == 0.0),
        _ if k.value() == 0.0 => n * share.log_rest,
        _ if k.value() == n.value() => n * share.log_part,
        0.0 | 1.0 => IMPOSSIBLE,
        _ if n.value() == INFINITY => IMPOSSIBLE,
        _ => share.kernel(k, n - k) + log_ratio(n, n - k) - k.ln(),
    }
}

/// For a positive and finite size.
fn failures(k: Dual, size: Dual, share: Share) -> Dual {
    match k.value() {
        0.0 => size * share.log_part,
        _ if share.log_rest.value() == -INFINITY || share.log_part.value() == -INFINITY => {
            IMPOSSIBLE
        }
        _ => share.kernel(size, k) - k.ln(),
    }
}

pub fn negative_binomial([x, size, chance]: [Dual; 3]) -> Dual {
    match (as_count(x), size.value()) {
        _ if chance.value() <= 0.0 || chance.value() > 1.0 || size.value() < 0.0 => Dual::NAN,
        (None, _) => IMPOSSIBLE,
        (Some(k), 0.0) => certain(k.value() == 0.0),
        (Some(k), INFINITY) => certain(k.value() == 0.0 && chance.value() == 1.0),
        (Some(k), _) => failures(k, size, Share::new(chance)),
    }
}

pub fn negative_binomial_of_mean([x, size, mean]: [Dual; 3]) -> Dual {
    match (as_count(x), size.value()) {
        _ if mean.value() < 0.0 || size.value() < 0.0 => Dual::NAN,
        (None, _) => IMPOSSIBLE,
        (Some(k), 0.0) => certain(k.value() == 0.0),
        (_, INFINITY) => poisson([x, mean, Dual::ZERO]),
        (Some(Dual([0.0, ..])), _) if mean.value() < size.value() => -size * (mean / size).ln_1p(),
        (Some(k), _) => failures(k, size, Share::from_logit(log_ratio(size, mean))),
    }
}
