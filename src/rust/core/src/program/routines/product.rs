//! The product of two matrices.

use super::formula::{Formula, Settings, Sizes};
use crate::linalg::{add_product, add_scaled, all_finite, dot};
use crate::program::graph::routine::Algebra;
use crate::special::chained;

/// A B, from A and then B.
#[derive(Clone, Copy)]
pub struct Product {
    rows: usize,
    inner: usize,
    columns: usize,
}

impl Formula for Product {
    fn new(settings: &dyn Settings) -> Self {
        let [rows, inner, columns] = ["rows", "inner", "columns"].map(|name| settings.count(name));
        Self { rows, inner, columns }
    }

    fn sizes(&self) -> Sizes {
        let Self { rows, inner, columns } = *self;
        Sizes {
            arguments: (rows + columns) * inner,
            outputs: rows * columns,
            operations: 6 * rows * inner * columns,
        }
    }

    fn algebra(&self) -> Option<Algebra> {
        let Self { rows, inner, columns } = *self;
        Some(Algebra::Product { rows, inner, columns })
    }

    #[inline(always)]
    fn forward(&self, x: &[f64], out: &mut [f64], _: &mut [f64]) {
        let Self { rows, inner, .. } = *self;
        let (a, b) = x.split_at(rows * inner);
        out.fill(0.0);
        add_product(out, 1.0, a, b, rows);
    }

    #[inline(always)]
    fn reverse(&self, x: &[f64], _: &[f64], pull: &[f64], pulled: &mut [f64], _: &mut [f64]) {
        let Self { rows, inner, .. } = *self;
        let ((a, b), (of_a, of_b)) = (x.split_at(rows * inner), pulled.split_at_mut(rows * inner));
        for (j, pull) in pull.chunks_exact(rows).enumerate() {
            for (k, of_a) in of_a.chunks_exact_mut(rows).enumerate() {
                add_scaled(of_a, b[j * inner + k], pull);
                of_b[j * inner + k] = dot(pull, &a[k * rows..]);
            }
        }
        if !all_finite(pulled) {
            reverse_sparse_product(rows, inner, x, pull, pulled);
        }
    }
}

/// The reverse pass of a product, in which zeros cancel what is not finite.
#[cold]
fn reverse_sparse_product(rows: usize, inner: usize, x: &[f64], pull: &[f64], pulled: &mut [f64]) {
    pulled.fill(0.0);
    for (entry, &pull) in pull.iter().enumerate() {
        for k in 0..inner {
            let (left, right) = (k * rows + entry % rows, (rows + entry / rows) * inner + k);
            pulled[left] += chained(pull, x[right]);
            pulled[right] += chained(pull, x[left]);
        }
    }
}
