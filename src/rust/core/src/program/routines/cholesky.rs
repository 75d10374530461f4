//! The Cholesky factor.

use super::formula::{Formula, Settings, Sizes};
use crate::linalg::cholesky;

/// The upper triangle U with U'U = A, from the upper triangle of A. NaN if there is none.
pub struct Cholesky {
    side: usize,
}

impl Formula for Cholesky {
    fn new(settings: &dyn Settings) -> Self {
        Self { side: settings.count("side") }
    }

    fn sizes(&self) -> Sizes {
        let entries = self.side * self.side;
        Sizes { arguments: entries, outputs: entries, operations: entries * self.side }
    }

    fn workspace(&self) -> Vec<f64> {
        vec![0.0; self.side * self.side]
    }

    #[inline(always)]
    fn forward(&self, a: &[f64], root: &mut [f64], _: &mut [f64]) {
        let side = self.side;
        cholesky::factorise(side, a, root);
        if root[side * side - 1].is_nan() {
            root.chunks_exact_mut(side)
                .enumerate()
                .for_each(|(j, column)| column[..=j].fill(f64::NAN));
        }
    }

    #[inline(always)]
    fn reverse(&self, _: &[f64], root: &[f64], pull: &[f64], of_a: &mut [f64], work: &mut [f64]) {
        work.copy_from_slice(pull);
        cholesky::pull(self.side, root, work, of_a);
    }
}
