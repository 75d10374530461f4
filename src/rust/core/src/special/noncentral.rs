//! The logs of the noncentral distributions' densities and tails. Each is a mixture, whose terms
//! are added outward from the bulk.

use super::densities;
use super::dual::Dual;
use super::incomplete::log_gamma_tail;
use super::normal::log_normal_cdf;

/// A term that is this far below the largest is below the sum's rounding.
const DEPTH: f64 = 40.0;
/// A sum that needs more terms on one side has no value.
const MOST_TERMS: usize = 20_000;

/// The log of the sum of terms that have one peak, from their logs at each whole number from
/// `least`.
fn log_series(start: f64, least: f64, term: impl Fn(f64) -> Dual) -> Dual {
    let mut total = term(start);
    for direction in [1.0, -1.0] {
        for step in 1..=MOST_TERMS {
            let place = start + direction * step as f64;
            let next = if place < least { -Dual::INFINITY } else { term(place) };
            if next.value().is_nan() || step == MOST_TERMS {
                return Dual::NAN;
            }
            if next.value() <= total.value() - DEPTH {
                break;
            }
            total = match next.value() > total.value() {
                true => next + (total - next).softplus(),
                false => total + (next - total).softplus(),
            };
        }
    }
    total
}

/// Mixes over shapes that are raised by a Poisson count.
fn over_shapes([x, shape, mean]: [Dual; 3], part: impl Fn(Dual) -> Dual) -> Dual {
    if shape.value() <= 0.0 || mean.value() < 0.0 || !(shape + mean).value().is_finite() {
        return Dual::NAN;
    }
    if x.value() <= 0.0 && part(shape).value() == 0.0 || x.value() == f64::INFINITY {
        return part(shape);
    }
    let weight = |count: f64| densities::poisson([Dual::constant(count), mean, mean]);
    log_series(mean.value().floor(), 0.0, |count| weight(count) + part(shape + count))
}

/// The density of half a noncentral chi-squared, from half its degrees of freedom and
/// noncentrality.
pub fn gamma(all @ [x, ..]: [Dual; 3]) -> Dual {
    over_shapes(all, |shape| densities::gamma([x, shape, Dual::ONE]))
}

pub fn gamma_tail(all @ [x, ..]: [Dual; 3], upper: bool) -> Dual {
    over_shapes(all, |shape| log_gamma_tail(x, shape, upper))
}

/// Mixes over the log of a t's divisor, by the trapezoid rule. For so smooth an integrand, its
/// error is below rounding.
fn over_divisors([x, df, shift]: [Dual; 3], part: impl Fn(Dual, f64) -> Dual) -> Dual {
    if df.value() <= 0.0 || !(df + shift).value().is_finite() {
        return Dual::NAN;
    }
    let (half, width) = (df * 0.5, 0.2 / (2.0 * df.value() + shift.value().powi(2) + 1.0).sqrt());
    let term = |place: f64| {
        let (log, square) = (place * width, (2.0 * place * width).exp());
        let weight = densities::gamma([Dual::constant(square), half, Dual::ONE / half]);
        weight + (2.0 * log + (2.0 * width).ln()) + part(x * log.exp() - shift, log)
    };
    log_series(0.0, f64::NEG_INFINITY, term)
}

/// From a value, the degrees of freedom and the noncentrality.
pub fn student(all: [Dual; 3]) -> Dual {
    over_divisors(all, |z, log| densities::normal([z, Dual::ZERO, Dual::ONE]) + log)
}

pub fn student_below(all: [Dual; 3]) -> Dual {
    over_divisors(all, |z, _| {
        let (value, slope) = match z.value() {
            f64::INFINITY => (0.0, 0.0),
            f64::NEG_INFINITY => (f64::NEG_INFINITY, 0.0),
            finite => log_normal_cdf::<pulp::Scalar>(finite),
        };
        z.through(value, slope)
    })
}
