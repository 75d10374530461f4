//! Linear or constant interpolation, as R's `approxfun()` does it.

use super::formula::{Formula, Settings, Sizes};
use std::sync::Arc;

/// Its first argument is the place. The values follow, unless they are known.
pub struct Interpolation {
    /// Strictly ascending.
    knots: Arc<[f64]>,
    /// One to the left of all knots, one at each, and one to their right.
    values: Option<Vec<f64>>,
    /// For constant pieces, the share of the value on their right.
    share: Option<f64>,
}

impl Interpolation {
    /// Which value lies on the left, the share of the next, and that share's slope.
    fn locate(&self, place: f64) -> (usize, f64, f64) {
        let passed = self.knots.partition_point(|&knot| knot <= place);
        if passed == 0 || passed == self.knots.len() {
            return (passed + usize::from(passed > 0 && place > self.knots[passed - 1]), 0.0, 0.0);
        }
        let (left, right) = (self.knots[passed - 1], self.knots[passed]);
        match self.share {
            Some(share) => (passed, if place == left { 0.0 } else { share }, 0.0),
            None => (passed, (place - left) / (right - left), (right - left).recip()),
        }
    }

    fn values<'a>(&'a self, x: &'a [f64]) -> &'a [f64] {
        self.values.as_deref().unwrap_or(&x[1..])
    }
}

impl Formula for Interpolation {
    fn new(settings: &dyn Settings) -> Self {
        Self {
            knots: settings.numbers("knots").into(),
            values: settings.optional_numbers("values").map(<[f64]>::to_vec),
            share: settings.optional_numbers("share").map(|share| share[0]),
        }
    }

    fn sizes(&self) -> Sizes {
        let traced = if self.values.is_some() { 0 } else { self.knots.len() + 2 };
        Sizes { arguments: 1 + traced, outputs: 1, operations: 200 }
    }

    fn knots(&self) -> Option<Arc<[f64]>> {
        Some(self.knots.clone())
    }

    fn forward(&self, x: &[f64], out: &mut [f64], _: &mut [f64]) {
        let ((k, share, _), values) = (self.locate(x[0]), self.values(x));
        let rise = if share == 0.0 { 0.0 } else { share * (values[k + 1] - values[k]) };
        out[0] = if x[0].is_nan() { x[0] } else { values[k] + rise };
    }

    fn reverse(&self, x: &[f64], _: &[f64], pull: &[f64], pulled: &mut [f64], _: &mut [f64]) {
        let ((k, share, slope), values) = (self.locate(x[0]), self.values(x));
        if slope != 0.0 {
            pulled[0] = pull[0] * slope * (values[k + 1] - values[k]);
        }
        for (pulled, weight) in pulled.iter_mut().skip(k + 1).zip([1.0 - share, share]) {
            *pulled = pull[0] * weight;
        }
    }
}
