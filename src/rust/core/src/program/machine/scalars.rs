//! Operations on single numbers, forwards and in reverse.

use super::steps::{Scalar, Slot};
use crate::simd::Simd;

#[inline(always)]
pub fn forward<S: Simd>(code: &[Scalar], terms: &[(Slot, f64)], out: usize, values: &mut [f64]) {
    for (slot, scalar) in (out..).zip(code) {
        let at = |slot: Slot| values[slot as usize];
        values[slot] = match *scalar {
            Scalar::Product([x, y]) => at(x) * at(y),
            Scalar::Quotient([x, y]) => at(x) / at(y),
            Scalar::Pair([x, y]) => at(x) + at(y),
            Scalar::Products([a, b, c, d]) => at(a) * at(b) + at(c) * at(d),
            Scalar::Map(op, [x, y, z]) => op.value::<S>([at(x), at(y), at(z)]),
            Scalar::Sum(mut sum, first, end) => {
                for &(slot, weight) in &terms[first as usize..end as usize] {
                    sum += weight * at(slot);
                }
                sum
            }
        };
    }
}

/// If it `skips_cusps`, an infinite adjoint counts as zero.
#[inline(always)]
pub fn reverse<S: Simd>(
    code: &[Scalar],
    terms: &[(Slot, f64)],
    out: usize,
    values: &[f64],
    adjoints: &mut [f64],
    skips_cusps: bool,
) {
    let adjoints = &mut adjoints[..values.len()];
    let at = |slot: Slot| values[slot as usize];
    for (slot, scalar) in (out..out + code.len()).zip(code).rev() {
        let pull = adjoints[slot];
        if pull == 0.0 || (skips_cusps && pull.is_infinite()) {
            continue;
        }
        // Zero times infinity is zero. A branch keeps that rule out of the way of the next step.
        let mut add = |slot: Slot, slope: f64| {
            if slope != 0.0 {
                adjoints[slot as usize] += pull * slope;
            }
        };
        match *scalar {
            Scalar::Product([x, y]) => {
                add(x, at(y));
                add(y, at(x));
            }
            Scalar::Quotient([x, y]) => {
                add(x, 1.0 / at(y));
                add(y, -values[slot] / at(y));
            }
            Scalar::Pair([x, y]) => {
                add(x, 1.0);
                add(y, 1.0);
            }
            Scalar::Products([a, b, c, d]) => {
                add(a, at(b));
                add(b, at(a));
                add(c, at(d));
                add(d, at(c));
            }
            Scalar::Map(op, [x, y, z]) => {
                let slopes = op.slopes::<S>([at(x), at(y), at(z)], values[slot]);
                add(x, slopes[0]);
                add(y, slopes[1]);
                add(z, slopes[2]);
            }
            Scalar::Sum(_, first, end) => {
                for &(slot, weight) in &terms[first as usize..end as usize] {
                    adjoints[slot as usize] += pull * weight;
                }
            }
        }
    }
}
