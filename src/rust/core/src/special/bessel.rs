//! Bessel functions. The modified ones are scaled logs, with their slopes in the order too.

use super::dual::Dual;
use super::polygamma::digamma;
use std::f64::consts::{FRAC_PI_2, LN_2, TAU};

const NEGLIGIBLE: f64 = 1e-18;
const MOST_TERMS: u32 = 100_000;

/// Whether the series in 1 / x has all the digits.
fn is_far(x: f64, order: f64) -> bool {
    x > 30.0 + order * order
}

/// The log of that series, whose terms alternate if `sign` is negative, over the root of x.
fn log_far_series(x: Dual, order: Dual, sign: f64) -> Dual {
    let (mut sum, mut term) = (Dual::ONE, Dual::ONE);
    for k in (1..60).map(f64::from) {
        term = term * (order * order - (k - 0.5) * (k - 0.5)) / (x * (2.0 * k * sign));
        sum = sum + term;
        if term.0.iter().all(|lane| lane.abs() < 1e-17) {
            break;
        }
    }
    sum.ln() - x.ln() * 0.5
}

/// ln(I(x) exp(-x)), for an order that is not negative.
pub fn log_bessel_i([x, order, _]: [Dual; 3]) -> Dual {
    let (at, nu) = (x.value(), order.value());
    if at < 0.0 || nu < 0.0 {
        return Dual::NAN;
    } else if at == 0.0 && nu == 0.0 {
        return -x;
    } else if at == 0.0 || at == f64::INFINITY {
        return -Dual::INFINITY;
    } else if is_far(at, nu) {
        return log_far_series(x, order, -1.0) - 0.5 * TAU.ln();
    }
    // The power series is added outwards from its largest term. With it go the means, over its
    // terms, of their number k and of digamma(k + order + 1).
    let (peak, square, log_half) =
        (((at.hypot(nu) - nu) / 2.0).floor(), at * at / 4.0, at.ln() - LN_2);
    let at_peak = digamma(peak + nu + 1.0);
    let mut sums = [1.0, peak, at_peak];
    for is_upward in [true, false] {
        let (mut k, mut term, mut psi) = (peak, 1.0, at_peak);
        while term > NEGLIGIBLE && (is_upward || k > 0.0) {
            if is_upward {
                k += 1.0;
                (term, psi) = (term * square / (k * (k + nu)), psi + 1.0 / (k + nu));
            } else {
                (term, psi) = (term * k * (k + nu) / square, psi - 1.0 / (k + nu));
                k -= 1.0;
            }
            sums = [sums[0] + term, sums[1] + term * k, sums[2] + term * psi];
            if (k - peak).abs() > MOST_TERMS.into() || peak > 1e15 {
                return Dual::NAN;
            }
        }
    }
    let largest =
        (2.0 * peak + nu) * log_half - libm::lgamma(peak + 1.0) - libm::lgamma(peak + nu + 1.0);
    let slopes = [(2.0 * sums[1] / sums[0] + nu) / at - 1.0, log_half - sums[2] / sums[0]];
    x.with(order, largest + sums[0].ln() - at, slopes)
}

/// ln(K(x) exp(x)).
pub fn log_bessel_k([x, order, _]: [Dual; 3]) -> Dual {
    let order = if order.value() < 0.0 { -order } else { order };
    let (at, nu) = (x.value(), order.value());
    if at < 0.0 {
        return Dual::NAN;
    } else if at == 0.0 {
        return Dual::INFINITY;
    } else if at == f64::INFINITY {
        return -Dual::INFINITY;
    } else if is_far(at, nu) {
        return log_far_series(x, order, 1.0) + 0.5 * FRAC_PI_2.ln();
    }
    // K is half the integral of exp(order t - x cosh t) over all t, for which the trapezoid rule
    // converges exponentially. At a distance d from the peak, x cosh t is a exp(d) + b exp(-d).
    let radius = at.hypot(nu);
    let peak = (radius + nu).ln() - at.ln();
    let (a, b) = ((radius + nu) / 2.0, at / (radius + nu) * at / 2.0);
    let spacing = (0.7 / radius.sqrt()).min(0.25);
    // The integrand, and its products with d and with the rise of x cosh t.
    let mut sums = [1.0, 0.0, 0.0];
    for step in [spacing, -spacing] {
        let (growth, decay) = (step.exp_m1(), (-step).exp_m1());
        let (mut up, mut down, mut term, mut k) = (0.0, 0.0, 1.0, 0);
        while term > NEGLIGIBLE {
            k += 1;
            if k > MOST_TERMS {
                return Dual::NAN;
            }
            (up, down) = (up + (a + up) * growth, down + (b + down) * decay);
            let distance = step * f64::from(k);
            term = (nu * distance - up - down).exp();
            sums = [sums[0] + term, sums[1] + term * distance, sums[2] + term * (up + down)];
        }
    }
    let above = nu / (radius + at) * nu;
    let slopes = [-(above + sums[2] / sums[0]) / at, peak + sums[1] / sums[0]];
    x.with(order, nu * peak - above + (spacing * sums[0] / 2.0).ln(), slopes)
}

/// J or Y of a whole order, which is not negative.
fn of_whole_order(f: fn(i32, f64) -> f64, x: Dual, order: Dual) -> Dual {
    let (n, at) = (order.value().round().min(1e4) as i32, x.value());
    if at < 0.0 || n < 0 {
        return Dual::NAN;
    }
    x.through(f(n, at), (f(n - 1, at) - f(n + 1, at)) / 2.0)
}

pub fn bessel_j([x, order, _]: [Dual; 3]) -> Dual {
    of_whole_order(libm::jn, x, order)
}

pub fn bessel_y([x, order, _]: [Dual; 3]) -> Dual {
    of_whole_order(libm::yn, x, order)
}
