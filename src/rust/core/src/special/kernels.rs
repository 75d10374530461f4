//! What the gamma and beta families' densities and tails share. As usually written, these are small
//! differences of terms that grow with the shapes. Here the large parts cancel in the algebra.

use super::dual::Dual;
use super::rising::stirling_rest;
use std::f64::consts::TAU;

/// A series takes over where a relative excess is smaller than this.
pub const NEAR: f64 = 0.1;

/// a ln a - a - ln Gamma(a).
pub fn peak(a: Dual) -> Dual {
    if a.value() < 20.0 {
        return a * a.ln() - a - a.ln_gamma();
    }
    let (rest, slope) = stirling_rest(a.value());
    (a / TAU).ln() * 0.5 - a.through(rest, slope)
}

/// The s of t - ln(1 + t) = (1 + s t) t^2 / 2, for |t| under [`NEAR`].
pub fn skew(t: Dual) -> Dual {
    let (mut value, mut slope) = (0.0, 0.0);
    for k in (3..20).rev() {
        (value, slope) = (-2.0 / f64::from(k) - t.value() * value, -value - t.value() * slope);
    }
    t.through(value, slope)
}

/// m - k - k ln(m / k), from the `excess` m - k and from ln(m / k).
fn deviance(k: Dual, excess: Dual, log_ratio: impl FnOnce() -> Dual) -> Dual {
    let t = excess / k;
    if t.value().abs() < NEAR {
        excess * t * (skew(t) * t + 1.0) * 0.5
    } else {
        excess - k * if t.value().abs() < 0.5 { t.ln_1p() } else { log_ratio() }
    }
}

/// ln(a / b), for positive numbers whose ratio may overflow.
pub fn log_ratio(a: Dual, b: Dual) -> Dual {
    let ratio = a.value() / b.value();
    let value = if ratio.is_normal() { ratio.ln() } else { a.value().ln() - b.value().ln() };
    a.with(b, value, [a.value().recip(), -b.value().recip()])
}

pub fn gamma_deviance(x: Dual, shape: Dual) -> Dual {
    deviance(shape, x - shape, || log_ratio(x, shape))
}

/// ln(x^a exp(-x) / Gamma(a)), for positive and finite arguments.
pub fn gamma_kernel(x: Dual, shape: Dual) -> Dual {
    if shape.value() < 20.0 {
        shape * x.ln() - x - shape.ln_gamma()
    } else {
        peak(shape) - gamma_deviance(x, shape)
    }
}

/// A number strictly between zero and one, and one less it, each with its log and all its digits.
#[derive(Clone, Copy)]
pub struct Share {
    pub part: Dual,
    pub rest: Dual,
    pub log_part: Dual,
    pub log_rest: Dual,
}

impl Share {
    pub fn new(x: Dual) -> Self {
        Self { part: x, rest: -x + 1.0, log_part: x.ln(), log_rest: (-x).ln_1p() }
    }

    pub fn from_logit(logit: Dual) -> Self {
        let (log_part, log_rest) = (-(-logit).softplus(), -logit.softplus());
        Self { part: log_part.exp(), rest: log_rest.exp(), log_part, log_rest }
    }

    pub fn flipped(self) -> Self {
        Self { part: self.rest, rest: self.part, log_part: self.log_rest, log_rest: self.log_part }
    }

    /// (a + b) x - a.
    pub fn excess(self, a: Dual, b: Dual) -> Dual {
        b * self.part - a * self.rest
    }

    pub fn deviance(self, a: Dual, b: Dual) -> Dual {
        let (excess, mean) = (self.excess(a, b), || Self::from_logit(log_ratio(a, b)));
        deviance(a, excess, || self.log_part - mean().log_part)
            + deviance(b, -excess, || self.log_rest - mean().log_rest)
    }

    /// ln(x^a (1 - x)^b / B(a, b)), for positive and finite shapes.
    pub fn kernel(self, a: Dual, b: Dual) -> Dual {
        if a.value() + b.value() < 100.0 {
            let constant = (a + b).ln_gamma() - a.ln_gamma() - b.ln_gamma();
            a * self.log_part + b * self.log_rest + constant
        } else {
            peak(a) + peak(b) - peak(a + b) - self.deviance(a, b)
        }
    }
}
