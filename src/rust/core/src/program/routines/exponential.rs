//! The exponential of a matrix: a Taylor series of a small part of it, squared again and again.

use super::formula::{Formula, Settings, Sizes};
use crate::alarm;
use crate::linalg::{add_product, all_finite};

/// With a norm of at most a half, later terms are below rounding.
const TERMS: u32 = 14;

pub struct Exponential {
    side: usize,
}

/// The weights of a matrix's entries, and the slope of its exponential along them so far.
type Along<'a> = Option<(&'a [f64], &'a mut [f64])>;

impl Exponential {
    /// Fills `result`, which is zero, and the slope if one is wanted.
    #[inline(always)]
    fn series(&self, a: &[f64], result: &mut [f64], mut along: Along, next: &mut [f64]) {
        let side = self.side;
        let column_sums = a.chunks_exact(side).map(|column| column.iter().map(|x| x.abs()).sum());
        let norm = column_sums.fold(0.5, f64::max);
        if !all_finite(a) || norm > 1e300 {
            return result.fill(f64::NAN);
        }
        let squarings = (2.0 * norm).log2().ceil() as i32;
        let add_identity = |x: &mut [f64]| x.iter_mut().step_by(side + 1).for_each(|x| *x += 1.0);
        add_identity(result);
        for k in (1..=TERMS).rev() {
            let factor = 0.5f64.powi(squarings) / f64::from(k);
            if let Some((weights, slope)) = &mut along {
                self.products(next, factor, &[[weights, result], [a, slope]]);
                slope.copy_from_slice(next);
            }
            self.products(next, factor, &[[a, result]]);
            result.copy_from_slice(next);
            add_identity(result);
        }
        for _ in 0..squarings {
            if let Some((_, slope)) = &mut along {
                self.products(next, 1.0, &[[result, slope], [slope, result]]);
                slope.copy_from_slice(next);
            }
            self.products(next, 1.0, &[[result, result]]);
            result.copy_from_slice(next);
        }
    }

    /// Fills `out` with `factor` times the sum of the pairs' products.
    #[inline(always)]
    fn products(&self, out: &mut [f64], factor: f64, pairs: &[[&[f64]; 2]]) {
        out.fill(0.0);
        for [left, right] in pairs {
            if self.side < 50 || !alarm::rings_after(self.side * out.len()) {
                add_product(out, factor, left, right, self.side);
            }
        }
    }
}

impl Formula for Exponential {
    fn new(settings: &dyn Settings) -> Self {
        Self { side: settings.count("side") }
    }

    fn sizes(&self) -> Sizes {
        let entries = self.side * self.side;
        Sizes { arguments: entries, outputs: entries, operations: 150 * entries * (self.side + 10) }
    }

    fn workspace(&self) -> Vec<f64> {
        vec![0.0; 3 * self.side * self.side]
    }

    #[inline(always)]
    fn forward(&self, a: &[f64], out: &mut [f64], work: &mut [f64]) {
        out.fill(0.0);
        self.series(a, out, None, &mut work[..a.len()]);
    }

    /// The adjoint is the slope at the transposed matrix, along the pull.
    #[inline(always)]
    fn reverse(&self, a: &[f64], _: &[f64], pull: &[f64], pulled: &mut [f64], work: &mut [f64]) {
        let (transposed, rest) = work.split_at_mut(a.len());
        let (result, next) = rest.split_at_mut(a.len());
        for (k, entry) in transposed.iter_mut().enumerate() {
            *entry = a[k % self.side * self.side + k / self.side];
        }
        result.fill(0.0);
        self.series(transposed, result, Some((pull, pulled)), next);
    }
}
