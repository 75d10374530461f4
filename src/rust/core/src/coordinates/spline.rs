//! Natural cubic splines of many curves over the same knots. Beyond the ends they are straight.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Spline {
    knots: Vec<f64>,
    /// At each knot, every curve's value and second derivative.
    values: Vec<Vec<f64>>,
    bends: Vec<Vec<f64>>,
}

impl Spline {
    /// There are at least two knots, in ascending order.
    pub fn new(knots: Vec<f64>, values: Vec<Vec<f64>>) -> Self {
        let (last, curves) = (knots.len() - 1, values[0].len());
        let mut bends = vec![vec![0.0; curves]; knots.len()];
        // The tridiagonal system, by elimination downwards and substitution upwards.
        let mut ratios = vec![0.0; knots.len()];
        for k in 1..last {
            let (left, right) = (knots[k] - knots[k - 1], knots[k + 1] - knots[k]);
            let pivot = 2.0 * (left + right) - left * ratios[k - 1];
            ratios[k] = right / pivot;
            for i in 0..curves {
                let turn = (values[k + 1][i] - values[k][i]) / right
                    - (values[k][i] - values[k - 1][i]) / left;
                bends[k][i] = (6.0 * turn - left * bends[k - 1][i]) / pivot;
            }
        }
        for k in (1..last).rev() {
            let (own, later) = bends[k..].split_at_mut(1);
            crate::linalg::add_scaled(&mut own[0], -ratios[k], &later[0]);
        }
        Self { knots, values, bends }
    }

    /// Fills every curve's value and slope at `x`.
    #[inline(always)]
    pub fn at(&self, x: f64, values: &mut [f64], slopes: &mut [f64]) {
        let k = self.knots.partition_point(|&knot| knot <= x).clamp(1, self.knots.len() - 1) - 1;
        let width = self.knots[k + 1] - self.knots[k];
        let place = (x - self.knots[k]) / width;
        let (b, beyond) = (place.clamp(0.0, 1.0), (place - place.clamp(0.0, 1.0)) * width);
        let a = 1.0 - b;
        let cubic = |t: f64| (t * t - 1.0) * t * width * width / 6.0;
        let steep = |t: f64| (3.0 * t * t - 1.0) * width / 6.0;
        let ([cubic_a, cubic_b], [steep_a, steep_b], rate) =
            ([cubic(a), cubic(b)], [steep(a), steep(b)], width.recip());
        let ends = self.values[k].iter().zip(&self.values[k + 1]);
        let bends = self.bends[k].iter().zip(&self.bends[k + 1]);
        for ((value, slope), ((left, right), (first, second))) in
            values.iter_mut().zip(slopes).zip(ends.zip(bends))
        {
            *slope = (right - left) * rate - steep_a * first + steep_b * second;
            *value = a * left + b * right + cubic_a * first + cubic_b * second + beyond * *slope;
        }
    }
}
