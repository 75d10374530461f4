//! The beta function and binomial coefficients, for all the arguments that R takes.

use super::dual::Dual;
use super::polygamma::digamma;
use super::rising::log_rising;

/// Under this sum of arguments, differences of ln Gamma keep twelve decimals.
const SMALL: f64 = 1e3;

pub fn log_beta(a: f64, b: f64) -> f64 {
    let (low, high) = (a.min(b), a.max(b));
    if a.is_nan() || b.is_nan() || low < 0.0 {
        f64::NAN
    } else if low == 0.0 {
        f64::INFINITY
    } else if high == f64::INFINITY {
        f64::NEG_INFINITY
    } else if a + b < SMALL {
        libm::lgamma(a) + libm::lgamma(b) - libm::lgamma(a + b)
    } else {
        libm::lgamma(low) - log_rising(high, low).0
    }
}

pub fn log_beta_slopes(a: f64, b: f64) -> [f64; 2] {
    if !(a > 0.0 && b > 0.0) {
        [f64::NAN; 2]
    } else if a + b < SMALL {
        let both = digamma(a + b);
        [digamma(a) - both, digamma(b) - both]
    } else {
        [-log_rising(a, b).1, -log_rising(b, a).1]
    }
}

impl Dual {
    pub fn ln_beta(self, other: Self) -> Self {
        self.with(
            other,
            log_beta(self.value(), other.value()),
            log_beta_slopes(self.value(), other.value()),
        )
    }
}

/// Whether R takes it for a whole number.
pub fn is_whole(x: f64) -> bool {
    (x - x.round_ties_even()).abs() <= 1e-7 * x.abs().max(1.0)
}

/// The log of the coefficient's size.
pub fn log_choose([n, k, _]: [Dual; 3]) -> Dual {
    let k = k.value().round_ties_even();
    if k <= 0.0 {
        return if k < 0.0 { -Dual::INFINITY } else { Dual::ZERO };
    }
    if k == 1.0 {
        return n.through(n.value().abs().ln(), n.value().recip());
    }
    let mut n = if n.value() < 0.0 { -n + (k - 1.0) } else { n };
    if is_whole(n.value()) {
        n = n.snapped();
        if n.value() < k {
            return -Dual::INFINITY;
        }
    }
    if n.value() < k - 1.0 {
        (n + 1.0).ln_gamma() - (n - k + 1.0).ln_gamma() - libm::lgamma(k + 1.0)
    } else {
        -n.ln_1p() - (n - k + 1.0).ln_beta(Dual::constant(k + 1.0))
    }
}

pub fn choose(arguments @ [n, k, _]: [Dual; 3]) -> Dual {
    let k = k.value().round_ties_even();
    if k < 0.0 {
        return Dual::ZERO;
    }
    let alternating = |power: f64| if power % 2.0 == 0.0 { 1.0 } else { -1.0 };
    let mut value = if k < 30.0 {
        (0..k as u32).map(f64::from).fold(Dual::ONE, |product, j| product * ((n - j) / (j + 1.0)))
    } else if n.value() >= 0.0 && is_whole(n.value()) && n.value().round() < k {
        // A simple root of the polynomial.
        let root = n.value().round();
        n.through(0.0, alternating(k - root - 1.0) * log_beta(root + 1.0, k - root).exp())
    } else {
        // The count of negative factors among n, n - 1, ..., n - k + 1.
        log_choose(arguments).exp() * alternating((k - 1.0 - n.value().floor()).clamp(0.0, k))
    };
    if is_whole(n.value()) {
        value = value.snapped();
    }
    value
}
