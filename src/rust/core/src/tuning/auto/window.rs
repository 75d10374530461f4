//! The draws and gradients of a stretch of warm-up.

use crate::linalg::{add_scaled, centred, difference, dot, mean, row_squares, Matrix};
use crate::posterior::Point;
use crate::tuning::policy::POLICY;

#[derive(Debug, Clone)]
pub struct Window {
    dim: usize,
    positions: Vec<f64>,
    gradients: Vec<f64>,
    log_densities: Vec<f64>,
}

impl Window {
    pub fn new(dim: usize) -> Self {
        Self { dim, positions: Vec::new(), gradients: Vec::new(), log_densities: Vec::new() }
    }

    pub fn push(&mut self, point: &Point) {
        self.positions.extend(&point.position);
        self.gradients.extend(&point.gradient);
        self.log_densities.push(point.log_density);
    }

    pub fn joined(mut self, later: &Self) -> Self {
        self.positions.extend(&later.positions);
        self.gradients.extend(&later.gradients);
        self.log_densities.extend(&later.log_densities);
        self
    }

    pub fn draws(&self) -> usize {
        self.log_densities.len()
    }

    pub fn point(&self, draw: usize) -> Point {
        let part = |all: &[f64]| all[draw * self.dim..][..self.dim].to_vec();
        let (position, gradient) = (part(&self.positions), part(&self.gradients));
        Point { position, gradient, log_density: self.log_densities[draw] }
    }

    /// Whether the chain moved too seldom for the window to say anything.
    pub fn is_stuck(&self) -> bool {
        let draws = self.positions.chunks_exact(self.dim);
        draws.clone().zip(draws.skip(1)).filter(|(a, b)| a != b).count() < POLICY.window.least_moves
    }

    /// Centred, a column per draw.
    pub fn positions(&self) -> Matrix {
        centred(Matrix::from_column_slice(self.dim, self.draws(), &self.positions))
    }

    pub fn gradients(&self) -> Matrix {
        centred(Matrix::from_column_slice(self.dim, self.draws(), &self.gradients))
    }

    /// The means of the draws and of the gradients.
    pub fn means(&self) -> [Vec<f64>; 2] {
        [&self.positions, &self.gradients].map(|values| {
            let mut sums = vec![0.0; self.dim];
            for column in values.chunks_exact(self.dim) {
                add_scaled(&mut sums, (self.draws() as f64).recip(), column);
            }
            sums
        })
    }

    /// The coordinates, those first whose widest draw is the most standard deviations out.
    pub fn most_strayed(&self) -> Vec<usize> {
        let strays: Vec<f64> =
            self.positions().row_iter().map(|row| row.amax() / row.norm()).collect();
        descending(&strays)
    }

    /// So many coordinates, those first that a move changes by the most standard deviations.
    pub fn most_moved(&self, moved: &[f64], count: usize) -> Vec<usize> {
        let sizes = moved.iter().zip(row_squares(&self.positions()));
        let sizes: Vec<f64> = sizes.map(|(part, squares)| part * part / squares).collect();
        descending(&sizes).into_iter().take(count).collect()
    }

    /// A column per draw, once `map` has changed each.
    pub fn mapped(&self, map: impl FnMut(&mut [f64])) -> Matrix {
        let mut draws = Matrix::from_column_slice(self.dim, self.draws(), &self.positions);
        draws.as_mut_slice().chunks_exact_mut(self.dim).for_each(map);
        draws
    }

    /// About the squared error that the best Gaussian makes in the whitened gradient. It comes
    /// from the trapezoid rule between draws, which is exact on any Gaussian in any metric.
    pub fn roughness(&self) -> f64 {
        let half = self.draws() / 2;
        let column = |i: usize| i * self.dim..(i + 1) * self.dim;
        let residual = |i: usize| {
            let j = i + half;
            let line = difference(&self.positions[column(i)], &self.positions[column(j)]);
            let slopes =
                dot(&line, &self.gradients[column(i)]) + dot(&line, &self.gradients[column(j)]);
            self.log_densities[i] - self.log_densities[j] - 0.5 * slopes
        };
        1.5 * (0..half).map(|i| residual(i).powi(2)).sum::<f64>() / half as f64
    }

    /// The longest autocorrelation time, in draws, of any coordinate or its square. It is judged
    /// by lag one, less a share of what chance gives to the largest of so many.
    pub fn correlation_time(&self) -> f64 {
        if self.is_stuck() {
            return 1.0;
        }
        let positions = self.positions();
        let mut worst: f64 = 0.0;
        for row in positions.row_iter() {
            worst = worst.max(lag_one(row.iter().copied().collect()));
            worst = worst.max(lag_one(row.iter().map(|x| x.abs()).collect()));
        }
        discounted(worst, self.dim, self.draws())
    }
}

/// The autocorrelation time for the `worst` correlation at lag one, among those of so many series.
pub fn discounted(worst: f64, series: usize, draws: usize) -> f64 {
    let chance = (2.0 * (2.0 * series as f64).ln() / draws as f64).sqrt();
    let beyond_chance = worst.min(0.999).atanh() - POLICY.window.chance_discount * chance;
    // This is (1 + r) / (1 - r), the time of a series whose correlations are the powers of r.
    (beyond_chance.max(0.0) * 2.0).exp()
}

fn descending(sizes: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..sizes.len()).collect();
    order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
    order
}

fn lag_one(mut series: Vec<f64>) -> f64 {
    let centre = mean(&series);
    series.iter_mut().for_each(|x| *x -= centre);
    dot(&series[1..], &series) / dot(&series, &series)
}
