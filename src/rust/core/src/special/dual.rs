//! A value with its slopes in up to three arguments.

use super::polygamma::digamma;
use std::array::from_fn;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The chain rule's product. What does not move has no slope, even where the other factor is
/// infinite or NaN: in an arm that is not taken, or under the root of a constant zero.
#[inline(always)]
pub fn chained(outer: f64, inner: f64) -> f64 {
    if (outer == 0.0) | (inner == 0.0) {
        0.0
    } else {
        outer * inner
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Dual(pub f64, pub [f64; 3]);

impl Dual {
    pub const ZERO: Self = Self::constant(0.0);
    pub const ONE: Self = Self::constant(1.0);
    pub const INFINITY: Self = Self::constant(f64::INFINITY);
    pub const NAN: Self = Self(f64::NAN, [f64::NAN; 3]);

    pub const fn constant(value: f64) -> Self {
        Self(value, [0.0; 3])
    }

    /// `f` of these arguments, unless one is NaN.
    pub fn of(f: impl FnOnce([Self; 3]) -> Self, values: [f64; 3]) -> Self {
        match values.into_iter().find(|value| value.is_nan()) {
            Some(missing) => Self(missing, Self::NAN.1),
            None => f(from_fn(|i| Self(values[i], from_fn(|j| f64::from(i == j))))),
        }
    }

    /// A function of this number, from its value and slope here.
    #[inline(always)]
    pub fn through(self, value: f64, slope: f64) -> Self {
        if slope.is_normal() {
            return Self(value, self.1.map(|inner| slope * inner));
        }
        Self(value, self.1.map(|inner| chained(slope, inner)))
    }

    /// The same for a function of two numbers.
    #[inline(always)]
    pub fn with(self, other: Self, value: f64, [left, right]: [f64; 2]) -> Self {
        if (left * right).is_normal() {
            return Self(value, from_fn(|i| left * self.1[i] + right * other.1[i]));
        }
        Self(value, from_fn(|i| chained(left, self.1[i]) + chained(right, other.1[i])))
    }

    pub fn ln(self) -> Self {
        self.through(self.0.ln(), self.0.recip())
    }

    pub fn ln_1p(self) -> Self {
        self.through(self.0.ln_1p(), (1.0 + self.0).recip())
    }

    pub fn exp(self) -> Self {
        let value = self.0.exp();
        self.through(value, value)
    }

    pub fn sqrt(self) -> Self {
        let value = self.0.sqrt();
        self.through(value, 0.5 / value)
    }

    pub fn ln_gamma(self) -> Self {
        self.through(libm::lgamma(self.0), digamma(self.0))
    }

    /// ln(1 + exp(self)).
    pub fn softplus(self) -> Self {
        if self.0 > 0.0 {
            self + (-self).exp().ln_1p()
        } else {
            self.exp().ln_1p()
        }
    }
}

impl Neg for Dual {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0, self.1.map(|slope| -slope))
    }
}

macro_rules! arithmetic {
    ($name:ident, $method:ident, |$a:ident, $b:ident| $value:expr, $left:expr, $right:expr) => {
        impl $name for Dual {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.0, other.0);
                self.with(other, $value, [$left, $right])
            }
        }

        impl $name<f64> for Dual {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: f64) -> Self {
                let $a = self.0;
                self.through($value, $left)
            }
        }
    };
}

arithmetic!(Add, add, |a, b| a + b, 1.0, 1.0);
arithmetic!(Sub, sub, |a, b| a - b, 1.0, -1.0);
arithmetic!(Mul, mul, |a, b| a * b, b, a);
arithmetic!(Div, div, |a, b| a / b, b.recip(), -(a / b) * b.recip());
