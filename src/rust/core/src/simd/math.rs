//! Elementary functions without branches or calls, so that loops over them vectorise.
//! Relative errors are below 1e-14, unless a function is called rough.

use super::{fma, Simd, ROWS};
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// Adding this leaves a number's nearest integer in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// ln 2 in two parts. The first has few bits, so its multiples are exact.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_REST: f64 = 1.908_214_929_270_587_7e-10;

/// Coefficients run from the highest power down. Even and odd powers are summed apart, which
/// halves the wait for each result.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: f64, coefficients: &[f64; N]) -> f64 {
    let (square, mut sums) = (x * x, [coefficients[0], coefficients[1]]);
    for k in 2..N {
        sums[k % 2] = fma::<S>(sums[k % 2], square, coefficients[k]);
    }
    fma::<S>(sums[N % 2], x, sums[1 - N % 2])
}

/// 1/N!, ..., 1/1!.
const fn inverse_factorials<const N: usize>() -> [f64; N] {
    let mut terms = [1.0; N];
    let mut k = 1;
    while k < N {
        terms[N - 1 - k] = terms[N - k] / (k + 1) as f64;
        k += 1;
    }
    terms
}

/// 2/(2N - 1), ..., 2/3, 2: the series of 2 atanh(s) / s in s^2.
const fn atanh_terms<const N: usize>() -> [f64; N] {
    let mut terms = [0.0; N];
    let mut k = 0;
    while k < N {
        terms[N - 1 - k] = 2.0 / (2 * k + 1) as f64;
        k += 1;
    }
    terms
}

/// (exp(x) - 1) / x for |x| <= ln(2) / 2.
#[inline(always)]
pub fn exp_secant<S: Simd>(x: f64) -> f64 {
    polynomial::<S, 12>(x, &const { inverse_factorials() })
}

/// A small r, and in the low bits a whole k, with x = r + k ln 2.
#[inline(always)]
fn split<S: Simd>(x: f64) -> (f64, u64) {
    let shifted = fma::<S>(x, LOG2_E, ROUNDER);
    let power = shifted - ROUNDER;
    (fma::<S>(power, -LN_2_REST, fma::<S>(power, -LN_2_HIGH, x)), shifted.to_bits())
}

/// A small r and a power of two, which times exp(r) is exp(x).
#[inline(always)]
fn reduced<S: Simd>(x: f64) -> (f64, f64) {
    let (rest, power) = split::<S>(if x < -708.0 { -708.0 } else { x });
    (rest, f64::from_bits(power.wrapping_add(1023) << 52))
}

/// Underflows to about 1e-308 rather than to zero.
#[inline(always)]
pub fn exp<S: Simd>(x: f64) -> f64 {
    let (rest, scale) = reduced::<S>(x);
    let value = fma::<S>(exp_secant::<S>(rest), rest, 1.0) * scale;
    if x > 709.0 {
        f64::INFINITY
    } else {
        value
    }
}

/// exp(-|x|) of each. Each operation runs over all numbers before the
/// next begins, so that none waits for the last result.
#[inline(always)]
pub fn decays<S: Simd>(x: &[f64; ROWS]) -> [f64; ROWS] {
    let (mut rest, mut scale) = ([0.0; ROWS], [0.0; ROWS]);
    for i in 0..ROWS {
        (rest[i], scale[i]) = reduced::<S>(-x[i].abs());
    }
    let terms: [f64; 12] = const { inverse_factorials() };
    let mut sums = [terms[0]; ROWS];
    // Unrolled, the loop would be put back into the order of the numbers.
    for &term in std::hint::black_box(&terms[1..]) {
        for i in 0..ROWS {
            sums[i] = fma::<S>(sums[i], rest[i], term);
        }
    }
    for i in 0..ROWS {
        sums[i] = fma::<S>(sums[i], rest[i], 1.0) * scale[i];
    }
    sums
}

/// 1 / (1 + exp(-x)), to within 1e-6.
#[inline(always)]
pub fn rough_logistic<S: Simd>(x: f32) -> f32 {
    const ROUNDER: f32 = 1.5 * (1u32 << 23) as f32;
    #[inline(always)]
    fn fma<S: Simd>(a: f32, b: f32, c: f32) -> f32 {
        if S::IS_SCALAR {
            a * b + c
        } else {
            a.mul_add(b, c)
        }
    }
    let x = if x > 30.0 { 30.0 } else { x };
    let x = if x < -30.0 { -30.0 } else { x };
    let shifted = fma::<S>(x, -LOG2_E as f32, ROUNDER);
    let r = fma::<S>(shifted - ROUNDER, -LN_2 as f32, -x);
    let scale = f32::from_bits(shifted.to_bits().wrapping_add(127) << 23);
    let high = fma::<S>(fma::<S>(r, 1.0 / 120.0, 1.0 / 24.0), r * r, fma::<S>(r, 1.0 / 6.0, 0.5));
    1.0 / fma::<S>(fma::<S>(high, r * r, r + 1.0), scale, 1.0)
}

/// ln(1 + x) for x in [0, 1].
#[inline(always)]
pub fn ln_1p<S: Simd>(x: f64) -> f64 {
    let s = x / (2.0 + x);
    s * polynomial::<S, 15>(s * s, &const { atanh_terms() })
}

/// For positive normal numbers.
#[inline(always)]
pub fn ln<S: Simd>(x: f64) -> f64 {
    let offset = FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits().wrapping_add(1f64.to_bits() - offset);
    let power = f64::from_bits(ROUNDER.to_bits() | bits >> 52) - (ROUNDER + 1023.0);
    let mantissa = f64::from_bits((bits & ((1 << 52) - 1)) + offset);
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    fma::<S>(power, LN_2, s * polynomial::<S, 10>(s * s, &const { atanh_terms() }))
}

/// As [`exp`], over the whole range of doubles and down to zero. The power of two comes in two
/// factors, since one would overflow or underflow first.
#[inline(always)]
pub fn exp_or_zero<S: Simd>(x: f64) -> f64 {
    let vanishes = x < -745.2;
    let clamped = if x > 710.0 { 710.0 } else { x };
    // Computing a number that underflows is slow.
    let (rest, power) = split::<S>(if vanishes { 0.0 } else { clamped });
    let (bias, factor) = if x < 0.0 { (1023 + 60, 1.0 / (1u64 << 60) as f64) } else { (1022, 2.0) };
    let scale = f64::from_bits(power.wrapping_add(bias) << 52);
    fma::<S>(exp_secant::<S>(rest), rest, 1.0) * scale * if vanishes { 0.0 } else { factor }
}

/// As [`ln`], for any number.
#[inline(always)]
pub fn ln_any<S: Simd>(x: f64) -> f64 {
    let (scale, shift) = if x < 1e-300 { ((1u64 << 60) as f64, 60.0 * LN_2) } else { (1.0, 0.0) };
    let value = ln::<S>(x * scale) - shift;
    let edge = if x < 0.0 { f64::NAN } else { x };
    let edge = if x == 0.0 { f64::NEG_INFINITY } else { edge };
    if (x > 0.0) & (x < f64::INFINITY) {
        value
    } else {
        edge
    }
}

/// ln(1 + x) for any number. The second term puts back what rounding took from 1 + x.
#[inline(always)]
pub fn ln_1p_any<S: Simd>(x: f64) -> f64 {
    let sum = 1.0 + x;
    let lost = (x - (sum - 1.0)) / sum;
    ln_any::<S>(sum) + if lost.is_nan() { 0.0 } else { lost }
}

/// ln(1 + exp(x)) and its slope.
#[inline(always)]
pub fn softplus<S: Simd>(x: f64) -> (f64, f64) {
    let small = exp::<S>(-x.abs());
    let (base, top) = if x > 0.0 { (x, 1.0) } else { (0.0, small) };
    (base + ln_1p::<S>(small), top / (1.0 + small))
}

/// exp(x^2) erfc(x) for x >= 0, from a Chebyshev fit of (1 + 2x) times it in (x - 4) / (x + 4).
#[inline(always)]
pub fn scaled_erfc<S: Simd>(x: f64) -> f64 {
    #[rustfmt::skip]
    const FIT: [f64; 22] = [
        -7.2254063057956135e-9, -7.699101189697329e-9, 9.417723720342785e-8, 5.0511969022145394e-8,
        -8.047794759057995e-7, 3.2578206723686485e-7, 5.693021036482572e-6, -1.1248303689857036e-5,
        -2.4390486829861422e-5, 1.506355541525296e-4, -1.9925963516393932e-4, -7.577780037062747e-4,
        5.031970598279671e-3, -0.016197733057153725, 0.03716751546084509, -0.06633036593637169,
        0.09373283500322417, -0.1010390660283861, 0.06809705425457126, 0.015379652102422313,
        -0.139621116840562, 1.2329951186255532,
    ];
    polynomial::<S, 22>((x - 4.0) / (x + 4.0), &FIT) / (1.0 + 2.0 * x)
}

#[cfg(test)]
mod tests {
    use super::*;
    use pulp::Scalar;

    fn holds(ours: fn(f64) -> f64, exact: fn(f64) -> f64, from: f64, to: f64) {
        for i in 1..=20_000 {
            let x = from + (to - from) * f64::from(i) / 20_000.0;
            assert!((ours(x) - exact(x)).abs() <= 1e-14 * exact(x).abs(), "at {x}");
        }
    }

    #[test]
    fn functions_match_the_standard_library() {
        holds(exp::<Scalar>, f64::exp, -700.0, 700.0);
        holds(exp::<Scalar>, f64::exp, -30.0, 30.0);
        holds(exp_or_zero::<Scalar>, f64::exp, -710.0, 709.78);
        holds(ln_1p::<Scalar>, f64::ln_1p, 0.0, 1.0);
        holds(ln::<Scalar>, f64::ln, 0.0, 3.0);
        holds(ln::<Scalar>, f64::ln, 0.0, 1e-200);
        holds(ln_any::<Scalar>, f64::ln, 0.0, 1e-310);
        holds(ln_1p_any::<Scalar>, f64::ln_1p, -0.999, 50.0);
        holds(ln_1p_any::<Scalar>, f64::ln_1p, 0.0, 1e-17);
        holds(scaled_erfc::<Scalar>, |x| (x * x).exp() * libm::erfc(x), 0.0, 6.0);
    }

    #[test]
    fn the_rough_logistic_has_six_digits() {
        for x in (-5000..5000).map(|i| f64::from(i) / 97.0) {
            let error = f64::from(rough_logistic::<Scalar>(x as f32)) - 1.0 / (1.0 + (-x).exp());
            assert!(error.abs() < 1e-6, "{error} at {x}");
        }
        assert!(rough_logistic::<Scalar>(f32::NAN).is_nan());
    }

    #[test]
    fn exp_keeps_overflow_and_nan() {
        assert_eq!(exp::<Scalar>(1e300), f64::INFINITY);
        assert!(exp::<Scalar>(f64::NAN).is_nan());
        assert!(exp::<Scalar>(f64::NEG_INFINITY) < 1e-300);
    }
}
