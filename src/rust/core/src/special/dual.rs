//! A number with its slopes, for forward differentiation.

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

/// The value in lane zero, then its slopes in N - 1 variables. Together they fill a vector.
///
/// If it is `CAREFUL`, its chain rule is that of [`chained`].
#[derive(Debug, Clone, Copy)]
pub struct Dual<const N: usize = 4, const CAREFUL: bool = true>(pub [f64; N]);

/// For the inner loops of solvers. A solve fails once a value is not finite, so it has no use for
/// the test of [`chained`], which would keep those loops from running as vectors.
pub type FiniteDual<const N: usize> = Dual<N, false>;

impl<const N: usize, const CAREFUL: bool> Dual<N, CAREFUL> {
    #[inline(always)]
    pub const fn constant(value: f64) -> Self {
        let mut lanes = [0.0; N];
        lanes[0] = value;
        Self(lanes)
    }

    /// The variable of a lane, or a constant if there is no such lane.
    #[inline(always)]
    pub fn variable(value: f64, lane: usize) -> Self {
        Self::from_slopes(value, |i| f64::from(i == lane))
    }

    #[inline(always)]
    fn from_slopes(value: f64, slope: impl Fn(usize) -> f64) -> Self {
        Self(from_fn(|lane| if lane == 0 { value } else { slope(lane) }))
    }

    #[inline(always)]
    pub fn value(self) -> f64 {
        self.0[0]
    }

    /// A function of this number, from its value and slope here.
    #[inline(always)]
    pub fn through(self, value: f64, slope: f64) -> Self {
        if CAREFUL && !slope.is_normal() {
            return Self::from_slopes(value, |lane| chained(slope, self.0[lane]));
        }
        Self::from_slopes(value, |lane| slope * self.0[lane])
    }

    /// The same for a function of two numbers.
    #[inline(always)]
    pub fn with(self, other: Self, value: f64, [left, right]: [f64; 2]) -> Self {
        if CAREFUL && !(left * right).is_normal() {
            let slope = |lane: usize| chained(left, self.0[lane]) + chained(right, other.0[lane]);
            return Self::from_slopes(value, slope);
        }
        Self::from_slopes(value, |lane| left * self.0[lane] + right * other.0[lane])
    }
}

/// What the special functions use, which have up to three arguments.
impl Dual {
    pub const ZERO: Self = Self::constant(0.0);
    pub const ONE: Self = Self::constant(1.0);
    pub const INFINITY: Self = Self::constant(f64::INFINITY);
    pub const NAN: Self = Self([f64::NAN; 4]);

    /// `f` of these arguments, unless one is NaN.
    pub fn of(f: impl FnOnce([Self; 3]) -> Self, values: [f64; 3]) -> Self {
        match values.into_iter().find(|value| value.is_nan()) {
            Some(missing) => Self::from_slopes(missing, |_| f64::NAN),
            None => f(from_fn(|i| Self::variable(values[i], i + 1))),
        }
    }

    pub fn slopes(self) -> [f64; 3] {
        from_fn(|i| self.0[i + 1])
    }

    /// The nearest whole number, with the slopes of this one.
    pub fn snapped(self) -> Self {
        self.through(self.value().round_ties_even(), 1.0)
    }

    pub fn ln(self) -> Self {
        self.through(self.value().ln(), self.value().recip())
    }

    pub fn ln_1p(self) -> Self {
        self.through(self.value().ln_1p(), (1.0 + self.value()).recip())
    }

    pub fn exp(self) -> Self {
        let value = self.value().exp();
        self.through(value, value)
    }

    pub fn sqrt(self) -> Self {
        let value = self.value().sqrt();
        self.through(value, 0.5 / value)
    }

    pub fn ln_gamma(self) -> Self {
        self.through(libm::lgamma(self.value()), digamma(self.value()))
    }

    /// ln(1 + exp(self)).
    pub fn softplus(self) -> Self {
        if self.value() > 0.0 {
            self + (-self).exp().ln_1p()
        } else {
            self.exp().ln_1p()
        }
    }
}

/// Implements an operator between a dual number and `$other`, which is `Self` or `f64`.
macro_rules! operator {
    ($name:ident::$method:ident, |$a:ident, $b:ident: $other:ty| $result:expr) => {
        impl<const N: usize, const CAREFUL: bool> $name<$other> for Dual<N, CAREFUL> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: $other) -> Self {
                let $a = self;
                $result
            }
        }
    };
}

operator!(Add::add, |a, b: Self| Self(from_fn(|lane| a.0[lane] + b.0[lane])));
operator!(Sub::sub, |a, b: Self| Self(from_fn(|lane| a.0[lane] - b.0[lane])));
operator!(Mul::mul, |a, b: Self| a.with(b, a.value() * b.value(), [b.value(), a.value()]));
operator!(Div::div, |a, b: Self| {
    let (ratio, inverse) = (a.value() / b.value(), b.value().recip());
    a.with(b, ratio, [inverse, -ratio * inverse])
});
operator!(Add::add, |a, b: f64| a.through(a.value() + b, 1.0));
operator!(Sub::sub, |a, b: f64| a.through(a.value() - b, 1.0));
operator!(Mul::mul, |a, b: f64| match CAREFUL {
    true => a.through(a.value() * b, b),
    // One product of whole vectors.
    false => Self(from_fn(|lane| a.0[lane] * b)),
});
operator!(Div::div, |a, b: f64| a.through(a.value() / b, b.recip()));

impl<const N: usize, const CAREFUL: bool> Neg for Dual<N, CAREFUL> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0.map(|lane| -lane))
    }
}

#[cfg(test)]
mod tests {
    use super::{Dual, FiniteDual};

    #[test]
    fn what_does_not_move_has_no_slope_even_under_an_infinite_one() {
        let x: Dual = Dual::variable(2.0, 1);
        assert_eq!((x + Dual::ZERO.sqrt()).0, [2.0, 1.0, 0.0, 0.0]);
        assert_eq!((x * Dual::INFINITY).0, [f64::INFINITY, f64::INFINITY, 0.0, 0.0]);
        assert_eq!((x * f64::INFINITY).slopes(), [f64::INFINITY, 0.0, 0.0]);
        assert_eq!((x / Dual::ZERO).slopes(), [f64::INFINITY, 0.0, 0.0]);
    }

    #[test]
    fn finite_numbers_have_the_same_slopes_with_and_without_care() {
        fn formula<const CAREFUL: bool>(x: Dual<4, CAREFUL>, y: Dual<4, CAREFUL>) -> [f64; 4] {
            (-(x * y - 1.0) / (x + y * 0.5) + x / 4.0).0
        }
        let careful = formula::<true>(Dual::variable(3.0, 1), Dual::variable(2.0, 2));
        let finite = formula(FiniteDual::variable(3.0, 1), FiniteDual::variable(2.0, 2));
        assert_eq!(careful, [-0.5, 0.0625, -0.59375, 0.0]);
        assert_eq!(finite, careful);
    }
}
