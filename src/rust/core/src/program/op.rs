//! The operations on single numbers: each one's name, value and slopes.
//!
//! Truth is 1 or 0, and NaN where it is unknown, as R's NA is.

use crate::simd::math::{exp_or_zero, ln_1p_any, ln_any, softplus};
use crate::simd::Simd;
use crate::special::{
    digamma, log_beta_tail, log_gamma_tail, log_normal_cdf, log_rising, normal_quantile,
    tetragamma, trigamma,
};
use std::f64::consts::TAU;

/// An entry is: the name in R, the number of arguments, the value, and the slopes in each argument.
/// The slopes may use the value `v`. Those in the first group are compiled into loops of their own.
macro_rules! operations {
    (
        |$s:ident, $x:ident, $y:ident, $z:ident, $v:ident|
        quick { $($quick:ident $entry:tt)* }
        other { $($other:ident $rest:tt)* }
    ) => {
        operations!(@all |$s, $x, $y, $z, $v| $($quick $entry)* $($other $rest)*);

        impl Op {
            /// Runs `work` with the operation as a constant, so that its loop vectorises.
            #[inline(always)]
            pub fn specialise(self, work: impl Specialised) {
                match self {
                    $(Self::$quick => work.run(Self::$quick),)*
                    _ => work.run(self),
                }
            }
        }
    };
    (
        @all |$s:ident, $x:ident, $y:ident, $z:ident, $v:ident|
        $($op:ident ($name:literal, $arity:literal, $value:expr, $slopes:expr))*
    ) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Op { $($op,)* }

        impl Op {
            pub const ALL: &[Self] = &[$(Self::$op,)*];

            pub fn from_name(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$op),)* _ => None }
            }

            pub fn arity(self) -> usize {
                match self { $(Self::$op => $arity,)* }
            }

            #[inline(always)]
            pub fn value<$s: Simd>(self, [$x, $y, $z]: [f64; 3]) -> f64 {
                match self { $(Self::$op => $value,)* }
            }

            #[inline(always)]
            pub fn slopes<$s: Simd>(self, [$x, $y, $z]: [f64; 3], $v: f64) -> [f64; 3] {
                match self { $(Self::$op => padded($slopes),)* }
            }
        }
    };
}

pub trait Specialised {
    fn run(self, op: Op);
}

#[inline(always)]
fn padded<const N: usize>(slopes: [f64; N]) -> [f64; 3] {
    let mut all = [0.0; 3];
    all[..N].copy_from_slice(&slopes);
    all
}

#[inline(always)]
fn pick(condition: bool, yes: f64, no: f64) -> f64 {
    if condition {
        yes
    } else {
        no
    }
}

/// `value`, unless an argument is NaN.
#[inline(always)]
fn known(x: f64, y: f64, value: f64) -> f64 {
    pick(x.is_nan() | y.is_nan(), f64::NAN, value)
}

#[inline(always)]
fn truth(x: f64, y: f64, holds: bool) -> f64 {
    known(x, y, pick(holds, 1.0, 0.0))
}

#[inline(always)]
fn sign(x: f64) -> f64 {
    pick(x > 0.0, 1.0, pick(x < 0.0, -1.0, x))
}

fn bell(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

operations! {
    |S, x, y, z, v|
    quick {
        Add("+", 2, x + y, [1.0, 1.0])
        Sub("-", 2, x - y, [1.0, -1.0])
        Mul("*", 2, x * y, [y, x])
        Div("/", 2, x / y, [1.0 / y, -v / y])
        Neg("negate", 1, -x, [-1.0])
        Recip("reciprocal", 1, 1.0 / x, [-v * v])
        Square("square", 1, x * x, [2.0 * x])
        Sqrt("sqrt", 1, x.sqrt(), [0.5 / v])
        Abs("abs", 1, x.abs(), [sign(x)])
        Exp("exp", 1, exp_or_zero::<S>(x), [v])
        Log("log", 1, ln_any::<S>(x), [1.0 / x])
        Log1p("log1p", 1, ln_1p_any::<S>(x), [1.0 / (1.0 + x)])
        Logistic("logistic", 1, softplus::<S>(x).1, [v * softplus::<S>(-x).1])
        Softplus("softplus", 1, softplus::<S>(x).0, [softplus::<S>(x).1])
        LogPhi("log_phi", 1, log_normal_cdf::<S>(x).0, [log_normal_cdf::<S>(x).1])
        Less("<", 2, truth(x, y, x < y), [])
        AtMost("<=", 2, truth(x, y, x <= y), [])
        Max("max", 2, known(x, y, pick(x >= y, x, y)), [pick(x >= y, 1.0, 0.0), pick(x >= y, 0.0, 1.0)])
        Min("min", 2, known(x, y, pick(x <= y, x, y)), [pick(x <= y, 1.0, 0.0), pick(x <= y, 0.0, 1.0)])
        Select(
            "select", 3, known(x, x, pick(x != 0.0, y, z)),
            [0.0, pick(x != 0.0, 1.0, 0.0), pick(x != 0.0, 0.0, 1.0)]
        )
    }
    other {
        Pow("^", 2, x.powf(y), [pick(y == 0.0, 0.0, y * x.powf(y - 1.0)), pick(v == 0.0, 0.0, v * x.ln())])
        Expm1("expm1", 1, x.exp_m1(), [x.exp()])
        // x ln(y), which is zero if x is, for any y that has a log.
        XLogY(
            "xlogy", 2, pick(x == 0.0 && y >= 0.0, 0.0, x * y.ln()),
            [y.ln(), pick(x == 0.0, 0.0, x / y)]
        )
        Sin("sin", 1, x.sin(), [x.cos()])
        Cos("cos", 1, x.cos(), [-x.sin()])
        Tan("tan", 1, x.tan(), [1.0 + v * v])
        Asin("asin", 1, x.asin(), [(1.0 - x * x).sqrt().recip()])
        Acos("acos", 1, x.acos(), [-(1.0 - x * x).sqrt().recip()])
        Atan("atan", 1, x.atan(), [1.0 / (1.0 + x * x)])
        Atan2("atan2", 2, x.atan2(y), [y / (x * x + y * y), -x / (x * x + y * y)])
        Sinh("sinh", 1, x.sinh(), [x.cosh()])
        Cosh("cosh", 1, x.cosh(), [x.sinh()])
        Tanh("tanh", 1, x.tanh(), [x.cosh().powi(-2)])
        Asinh("asinh", 1, libm::asinh(x), [x.hypot(1.0).recip()])
        Acosh("acosh", 1, libm::acosh(x), [(x * x - 1.0).sqrt().recip()])
        Atanh("atanh", 1, libm::atanh(x), [1.0 / (1.0 - x * x)])
        Gamma("gamma", 1, pick(x == 0.0, f64::NAN, libm::tgamma(x)), [v * digamma(x)])
        LogGamma("lgamma", 1, libm::lgamma(x), [digamma(x)])
        Digamma("digamma", 1, digamma(x), [trigamma(x)])
        Trigamma("trigamma", 1, trigamma(x), [tetragamma(x)])
        // ln Gamma(x + y) - ln Gamma(x), for x > 0 and y >= 0.
        LogRising(
            "log_rising", 2, if x > 0.0 && y >= 0.0 { log_rising(x, y).0 } else { f64::NAN },
            [if x > 0.0 && y >= 0.0 { log_rising(x, y).1 } else { f64::NAN }, digamma(x + y)]
        )
        Phi("phi", 1, 0.5 * libm::erfc(-x / 2f64.sqrt()), [bell(x)])
        Probit("probit", 1, normal_quantile(x), [1.0 / bell(v)])
        GammaBelow("gamma_below", 2, log_gamma_tail(x, y, false).0, log_gamma_tail(x, y, false).1)
        GammaAbove("gamma_above", 2, log_gamma_tail(x, y, true).0, log_gamma_tail(x, y, true).1)
        BetaBelow("beta_below", 3, log_beta_tail(x, y, z, false).0, log_beta_tail(x, y, z, false).1)
        BetaAbove("beta_above", 3, log_beta_tail(x, y, z, true).0, log_beta_tail(x, y, z, true).1)
        Sign("sign", 1, sign(x), [])
        Floor("floor", 1, x.floor(), [])
        Round("round", 1, x.round_ties_even(), [])
        Equal("==", 2, truth(x, y, x == y), [])
        Not("!", 1, truth(x, x, x == 0.0), [])
        And("&", 2, pick(x == 0.0 || y == 0.0, 0.0, known(x, y, 1.0)), [])
        Or("|", 2, pick(x.abs() > 0.0 || y.abs() > 0.0, 1.0, known(x, y, 0.0)), [])
        IsNan("is.na", 1, pick(x.is_nan(), 1.0, 0.0), [])
    }
}

impl Op {
    pub fn is_logical(self) -> bool {
        use Op::*;
        matches!(self, Less | AtMost | Equal | Not | And | Or | IsNan)
    }

    /// Whether all its slopes are zero.
    pub fn is_flat(self) -> bool {
        self.is_logical() || matches!(self, Self::Sign | Self::Floor | Self::Round)
    }

    /// Whether its slopes use its value.
    pub fn reuses_value(self) -> bool {
        use Op::*;
        matches!(self, Div | Recip | Sqrt | Exp | Logistic | Pow | Tan | Gamma | Probit)
    }
}

#[cfg(test)]
mod tests {
    use super::Op;
    use pulp::Scalar;

    #[test]
    fn every_slope_matches_differences() {
        for &op in Op::ALL {
            let mut checked = 0;
            for at in [[0.3, 0.8, 1.7], [0.9, 4.2, 0.6], [2.6, 1.3, 3.1], [-1.4, 2.0, 0.5]] {
                let value = op.value::<Scalar>(at);
                // Unless it says otherwise, an operation is not given its value.
                let given = if op.reuses_value() { value } else { f64::NAN };
                for (i, slope) in op.slopes::<Scalar>(at, given).into_iter().enumerate() {
                    let moved = |step: f64| {
                        let mut at = at;
                        at[i] += step;
                        op.value::<Scalar>(at)
                    };
                    let measured = (moved(1e-6) - moved(-1e-6)) / 2e-6;
                    if measured.is_finite() {
                        assert!(
                            (slope - measured).abs() < 1e-6 * (1.0 + slope.abs()),
                            "{op:?} {at:?}"
                        );
                        checked += 1;
                    }
                }
            }
            assert!(checked >= 3, "{op:?}");
        }
    }
}
