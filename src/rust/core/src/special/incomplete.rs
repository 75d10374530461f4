//! The logs of the regularised incomplete gamma and beta functions, with all their slopes.

use super::dual::Dual;
use super::kernels::{gamma_deviance, gamma_kernel, skew, Share, NEAR};
use super::normal::log_normal_cdf;
use super::polygamma::{digamma, trigamma};
use std::f64::consts::LN_2;

const MOST_TERMS: u32 = 20_000;
/// From this shape on, a saddlepoint gives ten digits, while a series takes thousands of terms.
const LARGE: f64 = 1e5;
/// Under this shape, nearly all the mass is at the end, and the rest needs a series of its own.
const TINY: f64 = 1e-4;
const INFINITY: f64 = f64::INFINITY;

/// ln(1 - exp(x)).
pub fn log_one_less_exp(x: f64) -> f64 {
    if x < -LN_2 {
        (-x.exp()).ln_1p()
    } else {
        (-x.exp_m1()).ln()
    }
}

/// The log of one tail, or with `other` that of its complement.
pub fn turned(tail: Dual, other: bool) -> Dual {
    if other {
        tail.through(log_one_less_exp(tail.value()), -(-tail.value()).exp_m1().recip())
    } else {
        tail
    }
}

/// A tail at or beyond an end of the support.
fn certain(is_whole: bool) -> Dual {
    Dual::constant(if is_whole { 0.0 } else { -INFINITY })
}

/// Whether a change of a sum or a product that is near one has ceased to matter.
fn is_negligible(change: Dual, whole: Dual) -> bool {
    let is_small = |i: usize| {
        change.slopes()[i].abs() <= 1e-13 * (1.0 + (whole.slopes()[i] / whole.value()).abs())
    };
    change.value().abs() < 1e-15 && (0..3).all(is_small)
}

/// first + a1 / (b1 + a2 / (b2 + ...)) by Lentz's method. NaN if it does not converge.
fn continued_fraction(first: Dual, term: impl Fn(u32) -> (Dual, Dual)) -> Dual {
    let (mut value, mut above, mut below) = (first, first, Dual::ZERO);
    // Odd and even terms can differ widely, and rounding can keep the slopes from settling.
    let mut settled = 0;
    for k in 1..MOST_TERMS {
        let (a, b) = term(k);
        (above, below) = (b + a / above, Dual::ONE / (b + a * below));
        let factor = above * below;
        value = value * factor;
        settled = if (factor.value() - 1.0).abs() < 1e-15 { settled + 1 } else { 0 };
        if (settled > 1 && is_negligible(factor - 1.0, value))
            || settled > 60
            || value.value().is_nan()
        {
            return value;
        }
    }
    Dual::NAN
}

/// The sum of c(k) / (a + k) from k = 1 on, where c(0) is one and c(k) is c(k - 1) `ratio(k)`.
fn power_series(a: Dual, ratio: impl Fn(f64) -> Dual) -> Dual {
    let (mut sum, mut term) = (Dual::ZERO, Dual::ONE);
    for k in (1..MOST_TERMS).map(f64::from) {
        term = term * ratio(k);
        sum = sum + term / (a + k);
        if is_negligible(term, Dual::ONE) {
            break;
        }
    }
    sum
}

/// ln Gamma(x + a) - ln Gamma(x), for x from one on and a under [`TINY`].
fn slight_rise(x: Dual, a: Dual) -> Dual {
    let middle = x + a * 0.5;
    a * middle.through(digamma(middle.value()), trigamma(middle.value()))
}

/// A tail by Barndorff-Nielsen's corrected root. With a plain `score` u and a signed root w of
/// twice the deviance, the lower tail is Phi(w + ln(u / w) / w). Near the centre w^2 is
/// (1 + `bend` u) u^2, and elsewhere the `deviance` gives it.
fn saddlepoint(score: Dual, bend: Option<Dual>, deviance: impl Fn() -> Dual, upper: bool) -> Dual {
    let root = match bend {
        Some(bend) => {
            let growth = bend * score;
            let secant = if growth.value().abs() < 1e-5 {
                (growth / 3.0 - 0.5) * growth + 1.0
            } else {
                growth.ln_1p() / growth
            };
            let stretch = (growth + 1.0).sqrt();
            score * stretch - bend * secant / stretch * 0.5
        }
        None => {
            let root = (deviance() * 2.0).sqrt() * score.value().signum();
            if root.value().is_finite() {
                root + (score / root).ln() / root
            } else {
                root
            }
        }
    };
    let root = if upper { -root } else { root };
    let (value, slope) = log_normal_cdf::<pulp::Scalar>(root.value());
    root.through(value, slope)
}

/// ln P(X <= x), or with `upper` ln P(X > x), for a gamma variable of unit rate.
pub fn log_gamma_tail(x: Dual, a: Dual, upper: bool) -> Dual {
    if a.value() < 0.0 {
        return Dual::NAN;
    }
    if x.value() <= 0.0 || x.value() == INFINITY || a.value() == 0.0 || a.value() == INFINITY {
        return certain(upper == (x.value() <= 0.0 || (x.value() < a.value())));
    }
    if a.value() >= LARGE && (0.5..2.0).contains(&(x.value() / a.value())) {
        let t = (x - a) / a;
        let bend = (t.value().abs() < NEAR).then(|| skew(t) / a.sqrt());
        return saddlepoint(t * a.sqrt(), bend, || gamma_deviance(x, a), upper);
    }
    if x.value() > a.value() + 1.0 {
        // Each level is divided by x, so that none overflows.
        let term = |k: f64| ((a - k) / x * k / x, (x - a + (2.0 * k + 1.0)) / x);
        let fraction = continued_fraction(term(0.0).1, |k| term(k.into()));
        return turned(gamma_kernel(x, a) - x.ln() - fraction.ln(), !upper);
    }
    if a.value() < TINY {
        let series = power_series(a, |k| -x / k);
        return turned(a * x.ln() - slight_rise(Dual::ONE, a) + (a * series).ln_1p(), upper);
    }
    let (mut sum, mut term) = (Dual::ONE, Dual::ONE);
    for k in (1..MOST_TERMS).map(f64::from) {
        term = term * (x / (a + k));
        sum = sum + term;
        if term.value() < 1e-17 * sum.value() {
            break;
        }
    }
    turned(gamma_kernel(x, a) + sum.ln() - a.ln(), upper)
}

/// The same for a beta variable.
pub fn log_beta_tail(x: Dual, a: Dual, b: Dual, upper: bool) -> Dual {
    if a.value() < 0.0 || b.value() < 0.0 {
        Dual::NAN
    } else if x.value() <= 0.0 || x.value() >= 1.0 {
        certain(upper == (x.value() <= 0.0))
    } else {
        inner_beta_tail(Share::new(x), a, b, upper)
    }
}

/// The lower tail from the logit of x, which keeps the digits of both x and 1 - x.
pub fn log_beta_tail_of_logit([logit, a, b]: [Dual; 3]) -> Dual {
    if a.value() < 0.0 || b.value() < 0.0 {
        Dual::NAN
    } else if logit.value().is_infinite() {
        certain(logit.value() > 0.0)
    } else {
        inner_beta_tail(Share::from_logit(logit), a, b, false)
    }
}

fn inner_beta_tail(x: Share, a: Dual, b: Dual, upper: bool) -> Dual {
    match (a.value(), b.value()) {
        (0.0, 0.0) => return Dual::constant(-LN_2),
        (INFINITY, INFINITY) => return certain(upper == (x.part.value() < 0.5)),
        (0.0, _) | (_, INFINITY) => return certain(!upper),
        (_, 0.0) | (INFINITY, _) => return certain(upper),
        _ => {}
    }
    let excess = x.excess(a, b);
    if a.value().min(b.value()) >= LARGE {
        let (above, below) = (excess / a, -excess / b);
        let (total, unit) = (a + b, (Dual::ONE / a + Dual::ONE / b).sqrt());
        let bend = (above.value().abs().max(below.value().abs()) < NEAR)
            .then(|| (b / total * skew(above) / a - a / total * skew(below) / b) / unit);
        return saddlepoint(excess * unit, bend, || x.deviance(a, b), upper);
    }
    // Where one shape dwarfs the other, the fraction rounds badly and the gamma limit is exact.
    for (x, a, b, upper) in [(x, a, b, upper), (x.flipped(), b, a, !upper)] {
        if b.value() > 1e5 * a.value().max(1.0).powf(1.25)
            && (1e-300..1e-4).contains(&x.part.value())
        {
            return log_gamma_tail(-x.log_rest * (b + (a - 1.0) * 0.5), a, upper);
        }
    }
    let is_high = excess.value() > x.rest.value() - x.part.value();
    let (x, a, b) = if is_high { (x.flipped(), b, a) } else { (x, a, b) };
    let tail = if a.value() < TINY && x.part.value() < 0.9 {
        let series = power_series(a, |k| (-b + k) * x.part / k);
        let constant = slight_rise(b + 1.0, a) - (a / b).ln_1p() - slight_rise(Dual::ONE, a);
        a * x.log_part + constant + (a * series).ln_1p()
    } else {
        let fraction = continued_fraction(Dual::ONE, |k| {
            let (m, n) = (f64::from(k / 2), f64::from(k));
            let (first, second) =
                if k % 2 == 0 { (Dual::constant(m), b - m) } else { (-a - m, a + b + m) };
            (first / (a + (n - 1.0)) * (second * x.part / (a + n)), Dual::ONE)
        });
        x.kernel(a, b) - a.ln() - fraction.ln()
    };
    turned(tail, is_high != upper)
}
