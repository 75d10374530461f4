//! The way that the state takes over one step, as a polynomial.

#[derive(Default)]
pub struct Path {
    pub time: f64,
    pub length: f64,
    /// For each component, the coefficients of the powers of the fraction of the step.
    pub coefficients: Vec<[f64; 5]>,
}

impl Path {
    /// Bounds on a component while the time that has passed lies between `from` and `to`.
    pub fn range(&self, component: usize, from: f64, to: f64) -> [f64; 2] {
        let (middle, radius) = (0.5 * (from + to) / self.length, 0.5 * (to - from) / self.length);
        // The same polynomial, expanded about the middle.
        let mut c = self.coefficients[component];
        for first in 0..4 {
            (first..4).rev().for_each(|k| c[k] += middle * c[k + 1]);
        }
        let reach = c[1..].iter().rev().fold(0.0, |sum, c| radius * (sum + c.abs()));
        [c[0] - reach, c[0] + reach]
    }
}
