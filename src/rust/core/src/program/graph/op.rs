//! The operations on single numbers: each one's name, value and slopes.
//!
//! Truth is 1 or 0, and NaN where it is unknown, as R's NA is.

use crate::simd::math::{exp_or_zero, ln_1p_any, ln_any, softplus};
use crate::simd::Simd;
use crate::special::rounding::{half_turns, modulo, quotient, round, significant};
use crate::special::{
    bessel_j, bessel_y, beta_quantile_logit, chained, choose, densities, digamma, gamma_quantile,
    log_bessel_i, log_bessel_k, log_beta, log_beta_slopes, log_beta_tail, log_beta_tail_of_logit,
    log_choose, log_gamma_tail, log_normal_cdf, log_one_less_exp, log_rising, noncentral,
    normal_quantile, normal_quantile_of_log, tetragamma, trigamma, Dual,
};
use std::f64::consts::{PI, TAU};

/// R's NA is a NaN with this in its low bits.
const MISSING: u32 = 1954;
pub const NA: f64 = f64::from_bits(0x7FF8 << 48 | MISSING as u64);

/// An entry is: the name in R, the number of arguments, the value, and the slopes in each argument.
/// The slopes may use the value `v`. Those in the first group are compiled into loops of their own.
/// One in the last group has a function that gives its value and slopes together.
macro_rules! operations {
    (
        |$s:ident, $x:ident, $y:ident, $z:ident, $v:ident|
        quick { $($quick:ident $entry:tt)* }
        other { $($other:ident $rest:tt)* }
        joint { $($joint:ident ($name:literal, $arity:literal, $both:expr))* }
    ) => {
        operations!(
            @all |$s, $x, $y, $z, $v| $($quick $entry)* $($other $rest)*
            $($joint ($name, $arity, jointly($both, [$x, $y, $z]).value(), jointly($both, [$x, $y, $z]).slopes()))*
        );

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

#[inline(never)]
fn jointly(f: fn([Dual; 3]) -> Dual, arguments: [f64; 3]) -> Dual {
    Dual::of(f, arguments)
}

/// `value`, or NA if an argument is NaN.
#[inline(always)]
fn known(x: f64, y: f64, value: f64) -> f64 {
    pick(x.is_nan() | y.is_nan(), NA, value)
}

/// `value`, or the argument that is NaN.
#[inline(always)]
fn passed_on(x: f64, y: f64, value: f64) -> f64 {
    pick(x.is_nan() | y.is_nan(), x + y, value)
}

/// `value`, or zero where the exponential of x underflows.
#[inline(always)]
fn vanishing(x: f64, value: f64) -> f64 {
    pick(x < -709.78, 0.0, value)
}

/// ln(1 + x^2), even where the square overflows.
#[inline(always)]
fn log_one_plus_square<S: Simd>(x: f64) -> f64 {
    let is_far = x.abs() > 1e150;
    pick(is_far, 2.0, 1.0) * ln_1p_any::<S>(pick(is_far, x.abs(), x * x))
}

/// R has no power of a negative number with an infinite exponent, nor roots of minus infinity.
fn power(x: f64, y: f64) -> f64 {
    let is_undefined = x < 0.0 && (y.is_infinite() || y != y.floor());
    pick(x == 1.0 || y == 0.0, 1.0, pick(is_undefined, f64::NAN, (x + 0.0).powf(y)))
}

fn angle_slopes(x: f64, y: f64) -> [f64; 2] {
    let radius = x.hypot(y);
    [y, -x].map(|side| pick(radius.is_infinite(), 0.0, side / radius / radius))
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
        Logistic(
            "logistic", 1, vanishing(x, softplus::<S>(x).1), [v * vanishing(-x, softplus::<S>(-x).1)]
        )
        Softplus("softplus", 1, vanishing(x, softplus::<S>(x).0), [vanishing(x, softplus::<S>(x).1)])
        Log1pSquare("log1p_square", 1, log_one_plus_square::<S>(x), [2.0 / (x + 1.0 / x)])
        // Whether a density's plain formula cannot be trusted. See `doubts`.
        Doubt("doubt", 1, truth(x, x, x != 0.0), [])
        // Whether x fails to lie strictly between zero and y.
        Outside("outside", 2, pick((x > 0.0) & (x < y), 0.0, 1.0), [])
        NotFinite("not_finite", 1, pick(x.abs() < f64::INFINITY, 0.0, 1.0), [])
        LogPhi("log_phi", 1, log_normal_cdf::<S>(x).0, [log_normal_cdf::<S>(x).1])
        Less("<", 2, truth(x, y, x < y), [])
        AtMost("<=", 2, truth(x, y, x <= y), [])
        Max("max", 2, passed_on(x, y, pick(x >= y, x, y)), [pick(x >= y, 1.0, 0.0), pick(x >= y, 0.0, 1.0)])
        Min("min", 2, passed_on(x, y, pick(x <= y, x, y)), [pick(x <= y, 1.0, 0.0), pick(x <= y, 0.0, 1.0)])
        Select(
            "select", 3, known(x, x, pick(x != 0.0, y, z)),
            [0.0, pick(x != 0.0, 1.0, 0.0), pick(x != 0.0, 0.0, 1.0)]
        )
    }
    other {
        Pow("^", 2, power(x, y), [chained(y, x.powf(y - 1.0)), pick(v == 0.0, 0.0, v * x.ln())])
        Modulo("%%", 2, modulo(x, y), [1.0, -quotient(x, y)])
        Expm1("expm1", 1, x.exp_m1(), [x.exp()])
        Log1mExp("log1mexp", 1, log_one_less_exp(x), [-(-x).exp_m1().recip()])
        // x ln(y), which is zero if x is, for any y that has a log.
        XLogY(
            "xlogy", 2, pick(x == 0.0 && y >= 0.0, 0.0, x * y.ln()),
            [y.ln(), pick(x == 0.0, 0.0, x / y)]
        )
        Sin("sin", 1, x.sin(), [x.cos()])
        Cos("cos", 1, x.cos(), [-x.sin()])
        Tan("tan", 1, x.tan(), [1.0 + v * v])
        SinPi("sinpi", 1, half_turns(x).0, [PI * half_turns(x).1])
        CosPi("cospi", 1, half_turns(x).1, [-PI * half_turns(x).0])
        Asin("asin", 1, x.asin(), [(1.0 - x * x).sqrt().recip()])
        Acos("acos", 1, x.acos(), [-(1.0 - x * x).sqrt().recip()])
        Atan("atan", 1, x.atan(), [1.0 / (1.0 + x * x)])
        Atan2("atan2", 2, x.atan2(y), angle_slopes(x, y))
        Sinh("sinh", 1, x.sinh(), [x.cosh()])
        Cosh("cosh", 1, x.cosh(), [x.sinh()])
        Tanh("tanh", 1, x.tanh(), [x.cosh().powi(-2)])
        Asinh("asinh", 1, libm::asinh(x), [x.hypot(1.0).recip()])
        Acosh("acosh", 1, pick(x < 1.0, f64::NAN, libm::acosh(x)), [((x - 1.0).sqrt() * (x + 1.0).sqrt()).recip()])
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
        LogBeta("lbeta", 2, log_beta(x, y), log_beta_slopes(x, y))
        Phi("phi", 1, 0.5 * libm::erfc(-x / 2f64.sqrt()), [bell(x)])
        Probit("probit", 1, normal_quantile(x), [1.0 / bell(v)])
        ProbitOfLog(
            "probit_of_log", 1, normal_quantile_of_log(x), [log_normal_cdf::<S>(v).1.recip()]
        )
        Sign("sign", 1, sign(x), [])
        Floor("floor", 1, x.floor(), [])
        Round("round", 2, passed_on(x, y, round(x, y)), [])
        Signif("signif", 2, passed_on(x, y, significant(x, y)), [])
        Quotient("%/%", 2, quotient(x, y), [])
        Equal("==", 2, truth(x, y, x == y), [])
        Not("!", 1, truth(x, x, x == 0.0), [])
        And("&", 2, pick(x == 0.0 || y == 0.0, 0.0, known(x, y, 1.0)), [])
        Or("|", 2, pick(x.abs() > 0.0 || y.abs() > 0.0, 1.0, known(x, y, 0.0)), [])
        IsNan("is.na", 1, pick(x.is_nan(), 1.0, 0.0), [])
        IsNotNumber("is.nan", 1, pick(x.is_nan() && x.to_bits() as u32 != MISSING, 1.0, 0.0), [])
    }
    joint {
        Choose("choose", 2, choose)
        LogChoose("lchoose", 2, log_choose)
        GammaBelow("gamma_below", 2, |[x, a, _]| log_gamma_tail(x, a, false))
        GammaAbove("gamma_above", 2, |[x, a, _]| log_gamma_tail(x, a, true))
        BetaBelow("beta_below", 3, |[x, a, b]| log_beta_tail(x, a, b, false))
        BetaAbove("beta_above", 3, |[x, a, b]| log_beta_tail(x, a, b, true))
        BetaBelowLogit("beta_below_logit", 3, log_beta_tail_of_logit)
        GammaQuantileBelow("gamma_quantile_below", 2, |[x, a, _]| gamma_quantile(x, a, false))
        GammaQuantileAbove("gamma_quantile_above", 2, |[x, a, _]| gamma_quantile(x, a, true))
        BetaQuantileLogit("beta_quantile_logit", 3, beta_quantile_logit)
        NoncentralGamma("noncentral_gamma", 3, noncentral::gamma)
        NoncentralGammaBelow("noncentral_gamma_below", 3, |all| noncentral::gamma_tail(all, false))
        NoncentralGammaAbove("noncentral_gamma_above", 3, |all| noncentral::gamma_tail(all, true))
        NoncentralStudent("noncentral_student", 3, noncentral::student)
        NoncentralStudentBelow("noncentral_student_below", 3, noncentral::student_below)
        LogBesselI("log_bessel_i", 2, log_bessel_i)
        LogBesselK("log_bessel_k", 2, log_bessel_k)
        BesselJ("bessel_j", 2, bessel_j)
        BesselY("bessel_y", 2, bessel_y)
        Normal("dnorm", 3, densities::normal)
        Lognormal("dlnorm", 3, densities::lognormal)
        LogisticDensity("dlogis", 3, densities::logistic)
        Student("dt", 2, densities::student)
        Exponential("dexp", 2, densities::exponential)
        GammaDensity("dgamma", 3, densities::gamma)
        BetaDensity("dbeta", 3, densities::beta)
        Fisher("df", 3, densities::fisher)
        Weibull("dweibull", 3, densities::weibull)
        Poisson("dpois", 2, densities::poisson)
        Binomial("dbinom", 3, densities::binomial)
        NegativeBinomial("dnbinom", 3, densities::negative_binomial)
        NegativeBinomialOfMean("dnbinom_mu", 3, densities::negative_binomial_of_mean)
    }
}

impl Op {
    /// Its value while a program is made, which is the same on every processor.
    pub fn of_known(self, arguments: [f64; 3]) -> f64 {
        self.value::<pulp::Scalar>(arguments)
    }

    pub fn is_logical(self) -> bool {
        use Op::*;
        matches!(self, Less | AtMost | Equal | Not | And | Or | Doubt) || self.is_test()
    }

    /// Whether it is true or false even of NaN.
    pub fn is_test(self) -> bool {
        use Op::*;
        matches!(self, IsNan | IsNotNumber | Outside | NotFinite)
    }

    /// Whether all its slopes are zero.
    pub fn is_flat(self) -> bool {
        use Op::*;
        self.is_logical() || matches!(self, Sign | Floor | Round | Signif | Quotient)
    }

    /// Whether its slopes use its value.
    pub fn reuses_value(self) -> bool {
        use Op::*;
        matches!(
            self,
            Div | Recip | Sqrt | Exp | Logistic | Pow | Tan | Gamma | Probit | ProbitOfLog
        )
    }
}

#[cfg(test)]
mod tests {
    use super::Op;
    use pulp::Scalar;

    fn points(op: Op) -> Vec<[f64; 3]> {
        match op {
            Op::Poisson | Op::Binomial | Op::NegativeBinomial | Op::NegativeBinomialOfMean => {
                vec![[20.0, 31.0, 0.6], [30.0, 170.0, 0.2], [0.0, 12.0, 0.4]]
            }
            Op::Log1mExp | Op::ProbitOfLog => vec![[-0.2; 3], [-1.4; 3], [-30.0; 3]],
            Op::GammaQuantileBelow | Op::GammaQuantileAbove | Op::BetaQuantileLogit => {
                vec![[-0.2, 0.8, 1.7], [-1.4, 4.2, 0.6], [-30.0, 13.0, 3.1]]
            }
            Op::LogBesselI | Op::LogBesselK => {
                vec![[0.3, 0.8, 0.0], [9.0, 4.2, 0.0], [55.0, 1.5, 0.0], [55.0, 20.0, 0.0]]
            }
            _ => vec![[0.3, 0.8, 1.7], [0.9, 4.2, 0.6], [2.7, 1.3, 3.1], [-1.4, 2.0, 0.5]],
        }
    }

    #[test]
    fn every_slope_matches_differences() {
        for &op in Op::ALL {
            let mut checked = 0;
            for at in points(op) {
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
