//! The Cholesky factor.

use super::formula::{Formula, Settings, Sizes};
use crate::linalg::{add_scaled, dot};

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
        for j in 0..side {
            let (done, column) = root.split_at_mut(j * side);
            for i in 0..j {
                column[i] =
                    (a[j * side + i] - dot(&column[..i], &done[i * side..])) / done[i * side + i];
            }
            let square = a[j * side + j] - dot(&column[..j], column);
            column[j] = if square > 0.0 { square.sqrt() } else { f64::NAN };
        }
        if root[side * side - 1].is_nan() {
            root.chunks_exact_mut(side)
                .enumerate()
                .for_each(|(j, column)| column[..=j].fill(f64::NAN));
        }
    }

    #[inline(always)]
    fn reverse(&self, _: &[f64], root: &[f64], pull: &[f64], of_a: &mut [f64], work: &mut [f64]) {
        // This undoes the forward steps in reverse order, and uses up its copy of the pull.
        let side = self.side;
        work.copy_from_slice(pull);
        for j in (0..side).rev() {
            let (earlier, own) = work.split_at_mut(j * side);
            let column = &root[j * side..][..=j];
            of_a[j * side + j] = 0.5 * own[j] / column[j];
            add_scaled(&mut own[..j], -2.0 * of_a[j * side + j], column);
            for i in (0..j).rev() {
                let share = own[i] / root[i * side + i];
                of_a[j * side + i] = share;
                add_scaled(&mut earlier[i * side..][..=i], -share, column);
                add_scaled(&mut own[..i], -share, &root[i * side..]);
            }
        }
    }
}
