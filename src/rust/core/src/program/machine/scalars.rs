//! Operations on single numbers, forwards and in reverse. Plain arithmetic has small loops of its
//! own, which keep their state in registers.

use super::steps::{Scalar, Slot};
use crate::simd::Simd;

/// Operations that write the slots from `out` on.
pub struct Scalars<'a> {
    pub code: &'a [Scalar],
    pub terms: &'a [(Slot, f64)],
    pub out: usize,
}

impl Scalars<'_> {
    #[inline(always)]
    pub fn forward<S: Simd>(&self, values: &mut [f64]) {
        let mut done = 0;
        while let Some(scalar) = self.code.get(done) {
            if let Scalar::Map(op, [x, y, z]) = *scalar {
                let arguments = [values[x as usize], values[y as usize], values[z as usize]];
                values[self.out + done] = op.value::<S>(arguments);
                done += 1;
            } else {
                done = self.forward_arithmetic(done, values);
            }
        }
    }

    /// Runs from the place `first` to the next map, and returns that one's place.
    #[inline(never)]
    fn forward_arithmetic(&self, first: usize, values: &mut [f64]) -> usize {
        for (slot, scalar) in (self.out + first..).zip(&self.code[first..]) {
            let at = |slot: Slot| values[slot as usize];
            values[slot] = match *scalar {
                Scalar::Product([x, y]) => at(x) * at(y),
                Scalar::Quotient([x, y]) => at(x) / at(y),
                Scalar::Pair([x, y]) => at(x) + at(y),
                Scalar::Products([a, b, c, d]) => at(a) * at(b) + at(c) * at(d),
                Scalar::Sum(offset, first, end) => self.terms[first as usize..end as usize]
                    .iter()
                    .fold(offset, |sum, &(slot, weight)| sum + weight * at(slot)),
                Scalar::Map(..) => return slot - self.out,
            };
        }
        self.code.len()
    }

    /// If it `skips_cusps`, an infinite adjoint counts as zero.
    #[inline(always)]
    pub fn reverse<S: Simd>(&self, values: &[f64], adjoints: &mut [f64], skips_cusps: bool) {
        let mut left = self.code.len();
        while left > 0 {
            let (scalar, slot) = (&self.code[left - 1], self.out + left - 1);
            let pull = adjoints[slot];
            if !matches!(scalar, Scalar::Map(..)) && pull.is_normal() {
                left = self.reverse_arithmetic(left, values, adjoints);
                continue;
            }
            left -= 1;
            if pull == 0.0 || (skips_cusps && pull.is_infinite()) {
                continue;
            }
            // Zero times infinity is zero.
            let mut add = |slot: Slot, slope: f64| {
                if slope != 0.0 {
                    adjoints[slot as usize] += pull * slope;
                }
            };
            if let Scalar::Map(op, [x, y, z]) = *scalar {
                let arguments = [values[x as usize], values[y as usize], values[z as usize]];
                let slopes = op.slopes::<S>(arguments, values[slot]);
                add(x, slopes[0]);
                add(y, slopes[1]);
                add(z, slopes[2]);
            } else {
                self.each_slope(scalar, slot, values, add);
            }
        }
    }

    /// Runs back from the place `end` to a map or an unusual adjoint. Returns the count that is left.
    #[inline(never)]
    fn reverse_arithmetic(&self, end: usize, values: &[f64], adjoints: &mut [f64]) -> usize {
        let adjoints = &mut adjoints[..values.len()];
        for (k, scalar) in self.code[..end].iter().enumerate().rev() {
            let pull = adjoints[self.out + k];
            if matches!(scalar, Scalar::Map(..)) || !pull.is_normal() {
                return k + 1;
            }
            let add = |slot: Slot, slope: f64| adjoints[slot as usize] += pull * slope;
            self.each_slope(scalar, self.out + k, values, add);
        }
        0
    }

    /// Passes on each argument of the arithmetic that writes `slot`, with its slope.
    #[inline(always)]
    fn each_slope(
        &self,
        scalar: &Scalar,
        slot: usize,
        values: &[f64],
        mut add: impl FnMut(Slot, f64),
    ) {
        let at = |slot: Slot| values[slot as usize];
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
            Scalar::Sum(_, first, end) => {
                for &(slot, weight) in &self.terms[first as usize..end as usize] {
                    add(slot, weight);
                }
            }
            Scalar::Map(..) => {}
        }
    }
}
