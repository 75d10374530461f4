//! The logs of the regularised incomplete gamma and beta functions, with all their slopes.

use super::polygamma::digamma;
use std::array::from_fn;
use std::ops::{Add, Div, Mul, Sub};

const MOST_TERMS: usize = 20_000;

/// A value with its slopes in three arguments.
#[derive(Debug, Clone, Copy)]
struct Dual(f64, [f64; 3]);

impl Dual {
    const fn constant(value: f64) -> Self {
        Self(value, [0.0; 3])
    }

    fn arguments(values: [f64; 3]) -> [Self; 3] {
        from_fn(|i| Self(values[i], from_fn(|j| f64::from(i == j))))
    }

    fn through(self, value: f64, slope: f64) -> Self {
        Self(value, self.1.map(|inner| inner * slope))
    }

    fn with(self, other: Self, value: f64, [left, right]: [f64; 2]) -> Self {
        Self(value, from_fn(|i| self.1[i] * left + other.1[i] * right))
    }

    fn ln(self) -> Self {
        self.through(self.0.ln(), self.0.recip())
    }

    fn ln_gamma(self) -> Self {
        self.through(libm::lgamma(self.0), digamma(self.0))
    }

    /// ln(1 - exp(self)).
    fn other_tail(self) -> Self {
        let value = if self.0 < -0.7 { (-self.0.exp()).ln_1p() } else { (-self.0.exp_m1()).ln() };
        self.through(value, -(-self.0).exp_m1().recip())
    }

    fn is_negligible(self) -> bool {
        self.0.abs() < 1e-15 && self.1.iter().all(|slope| slope.abs() < 1e-13)
    }
}

macro_rules! arithmetic {
    ($name:ident, $method:ident, |$a:ident, $b:ident| $value:expr, $left:expr, $right:expr) => {
        impl $name for Dual {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.0, other.0);
                self.with(other, $value, [$left, $right])
            }
        }
    };
}

arithmetic!(Add, add, |a, b| a + b, 1.0, 1.0);
arithmetic!(Sub, sub, |a, b| a - b, 1.0, -1.0);
arithmetic!(Mul, mul, |a, b| a * b, b, a);
arithmetic!(Div, div, |a, b| a / b, b.recip(), -a / (b * b));

const ONE: Dual = Dual::constant(1.0);

/// first + a1 / (b1 + a2 / (b2 + ...)) by Lentz's method. NaN if it does not converge.
fn continued_fraction(first: Dual, term: impl Fn(usize) -> (Dual, Dual)) -> Dual {
    let (mut value, mut above, mut below) = (first, first, Dual::constant(0.0));
    for k in 1..MOST_TERMS {
        let (a, b) = term(k);
        (above, below) = (b + a / above, ONE / (b + a * below));
        let factor = above * below;
        value = value * factor;
        if (factor - ONE).is_negligible() || factor.0.is_nan() {
            return value;
        }
    }
    Dual::constant(f64::NAN)
}

/// A tail at or beyond an end of the support.
fn certain(is_whole: bool) -> (f64, [f64; 3]) {
    (if is_whole { 0.0 } else { f64::NEG_INFINITY }, [0.0; 3])
}

/// ln P(X <= x), or with `upper` ln P(X > x), for a gamma variable of unit rate.
pub fn log_gamma_tail(x: f64, shape: f64, upper: bool) -> (f64, [f64; 3]) {
    if x.is_nan() || shape.is_nan() || shape <= 0.0 {
        return (f64::NAN, [f64::NAN; 3]);
    }
    if x <= 0.0 || x == f64::INFINITY {
        return certain(upper == (x <= 0.0));
    }
    let [x, a, _] = Dual::arguments([x, shape, 0.0]);
    let is_high = x.0 > a.0 + 1.0;
    let number = |k: usize| Dual::constant(k as f64);
    let fraction = if is_high {
        continued_fraction(x - a + ONE, |k| {
            (number(k) * (a - number(k)), x - a + number(2 * k + 1))
        })
    } else {
        continued_fraction(a, |k| {
            let weight = if k % 2 == 0 { number(k / 2) } else { number(0) - a - number(k / 2) };
            (weight * x, a + number(k))
        })
    };
    let tail = a * x.ln() - x - a.ln_gamma() - fraction.ln();
    let Dual(value, slopes) = if is_high == upper { tail } else { tail.other_tail() };
    (value, slopes)
}

/// The same for a beta variable.
pub fn log_beta_tail(x: f64, first: f64, second: f64, upper: bool) -> (f64, [f64; 3]) {
    if (x + first + second).is_nan() || first <= 0.0 || second <= 0.0 {
        return (f64::NAN, [f64::NAN; 3]);
    }
    if x <= 0.0 || x >= 1.0 {
        return certain(upper == (x <= 0.0));
    }
    let [x, a, b] = Dual::arguments([x, first, second]);
    let log_rest = x.through((-x.0).ln_1p(), (x.0 - 1.0).recip());
    let kernel = a * x.ln() + b * log_rest + (a + b).ln_gamma() - a.ln_gamma() - b.ln_gamma();
    let is_high = x.0 > (a.0 + 1.0) / (a.0 + b.0 + 2.0);
    let (x, a, b) = if is_high { (ONE - x, b, a) } else { (x, a, b) };
    let fraction = continued_fraction(ONE, |k| {
        let (m, n) = (Dual::constant((k / 2) as f64), Dual::constant(k as f64));
        let weight =
            if k % 2 == 0 { m * (b - m) } else { (Dual::constant(0.0) - a - m) * (a + b + m) };
        (weight * x / ((a + n - ONE) * (a + n)), ONE)
    });
    let tail = kernel - (a * fraction).ln();
    let Dual(value, slopes) = if is_high == upper { tail } else { tail.other_tail() };
    (value, slopes)
}
