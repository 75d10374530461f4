//! A normal that approximates a posterior in a chain's coordinates.
//!
//! The chain's metric gives its rough shape, and a second factor is fitted to draws.

use crate::linalg::{add_scaled, all_finite, centred, difference, dot, row_squares, Matrix};
use crate::metric::{Inverse, Metric};
use crate::posterior::Point;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;
use std::sync::OnceLock;

/// A dense factor is tried up to this dimension, and with so many draws for each.
const MOST_DENSE: usize = 200;
const DRAWS_PER_DIMENSION: f64 = 1.5;
/// One draw in so many judges the fits to the others.
const JUDGE_ONE_IN: usize = 4;

/// A point is the centre plus both factors times standard normal scores.
#[derive(Clone, Serialize, Deserialize)]
pub struct Normal {
    centre: Vec<f64>,
    outer: Metric,
    inner: Metric,
    #[serde(skip)]
    inverses: OnceLock<[Inverse; 2]>,
}

impl Normal {
    /// Their gradients count only if they `have_gradients`. `None` if no fit is finite.
    pub fn fit(metric: &Metric, points: &[Point], have_gradients: bool) -> Option<Self> {
        let outer = metric.inverse();
        let dim = points.first()?.position.len();
        let (fitted, judges) = points.split_at(points.len() - points.len() / JUDGE_ONE_IN);
        let columns = |entries: &dyn Fn(&Point) -> Vec<f64>| {
            Matrix::from_iterator(dim, fitted.len(), fitted.iter().flat_map(entries))
        };
        let origin = &points[0].position;
        let whitened = |point: &Point| outer.apply(&difference(&point.position, origin));
        let draws = columns(&whitened);
        let forces = have_gradients.then(|| metric.forces(&columns(&|it| it.gradient.clone())));
        let judged: Vec<Vec<f64>> = judges.iter().map(whitened).collect();

        let mut best: Option<(f64, Vec<f64>, Metric, Inverse)> = None;
        for (centre, inner) in candidates(&draws, forces.as_ref()) {
            let inverse = inner.inverse();
            let excess = |(draw, point): (&Vec<f64>, &Point)| {
                let scores = inverse.apply(&difference(draw, &centre));
                point.log_density + 0.5 * dot(&scores, &scores) + inverse.log_volume
            };
            let (mean, variance) = moments(&Vec::from_iter(judged.iter().zip(judges).map(excess)));
            // The mean measures the divergence. A close fit has no variance, and must not lose to luck.
            let loss = mean + 0.5 * variance + 3.0 * (variance / judges.len() as f64).sqrt();
            if loss.is_finite() && best.as_ref().is_none_or(|best| loss < best.0) {
                best = Some((loss, centre, inner, inverse));
            }
        }
        let (_, offset, inner, inverse) = best?;
        let mut centre = vec![0.0; dim];
        metric.displacement(&offset, &mut centre);
        add_scaled(&mut centre, 1.0, origin);
        Some(Self { centre, outer: metric.clone(), inner, inverses: [outer, inverse].into() })
    }

    fn inverses(&self) -> &[Inverse; 2] {
        self.inverses.get_or_init(|| [self.outer.inverse(), self.inner.inverse()])
    }

    /// A move in the units of the chain's metric.
    pub fn in_metric(&self, way: &[f64]) -> Vec<f64> {
        self.inverses()[0].apply(way)
    }

    pub fn scores(&self, position: &[f64]) -> Vec<f64> {
        self.inverses()[1].apply(&self.in_metric(&difference(position, &self.centre)))
    }

    pub fn position(&self, scores: &[f64]) -> Vec<f64> {
        let (mut offset, mut position) = (scores.to_vec(), scores.to_vec());
        self.inner.displacement(scores, &mut offset);
        self.outer.displacement(&offset, &mut position);
        add_scaled(&mut position, 1.0, &self.centre);
        position
    }

    /// At the position that has these scores.
    pub fn log_density(&self, scores: &[f64]) -> f64 {
        let volume: f64 = self.inverses().iter().map(|inverse| inverse.log_volume).sum();
        -0.5 * (dot(scores, scores) + scores.len() as f64 * TAU.ln()) - volume
    }

    /// Minus its gradient there.
    pub fn pull(&self, scores: &[f64]) -> Vec<f64> {
        let [outer, inner] = self.inverses();
        outer.apply_transposed(&inner.apply_transposed(scores))
    }
}

/// The mean and variance.
pub fn moments(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (mean, values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count)
}

/// Centres and factors for draws that a metric has whitened. Those that use the `forces` too are
/// exact for a normal, however few the draws.
fn candidates(draws: &Matrix, forces: Option<&Matrix>) -> Vec<(Vec<f64>, Metric)> {
    let (dim, count) = (draws.nrows(), draws.ncols() as f64);
    let (mean, spread) = (draws.column_mean(), centred(draws.clone()) / count.sqrt());
    let squares = row_squares(&spread);
    let is_dense = (2..=MOST_DENSE).contains(&dim) && count > DRAWS_PER_DIMENSION * dim as f64;
    let covariance = is_dense.then(|| &spread * spread.transpose());
    let dense = |covariance: Matrix| Some(Metric::dense(&covariance.cholesky()?.unpack(), false));

    let mut factors = vec![Metric::diagonal(squares.iter().map(|sum| sum.sqrt()).collect())];
    factors.extend(covariance.clone().and_then(dense));
    let plain = mean.as_slice().to_vec();
    let mut all: Vec<_> = factors.into_iter().map(|factor| (plain.clone(), factor)).collect();
    let Some(forces) = forces else { return all };

    let (pull, pulls) = (forces.column_mean(), centred(forces.clone()) / count.sqrt());
    let scales = squares.iter().zip(row_squares(&pulls)).map(|(own, of)| (own / of).powf(0.25));
    let mut factors = vec![Metric::identity(dim), Metric::diagonal(scales.collect())];
    let balanced = |covariance| geometric_mean(covariance, &pulls * pulls.transpose());
    factors.extend(covariance.and_then(balanced).and_then(dense));
    for factor in factors {
        let (mut force, mut centre) = (vec![0.0; dim], vec![0.0; dim]);
        factor.force(pull.as_slice(), &mut force);
        factor.displacement(&force, &mut centre);
        add_scaled(&mut centre, 1.0, &plain);
        all.push((centre, factor));
    }
    all
}

/// That of a covariance and the inverse of a precision.
fn geometric_mean(covariance: Matrix, precision: Matrix) -> Option<Matrix> {
    let root = covariance.cholesky()?.unpack();
    let between = root.transpose() * precision * &root;
    if !all_finite(between.as_slice()) {
        return None;
    }
    let mut eigen = between.try_symmetric_eigen(f64::EPSILON, 100 * root.nrows())?;
    eigen.eigenvalues.apply(|value| *value = value.sqrt().recip());
    let mean = &root * eigen.recompose() * root.transpose();
    all_finite(mean.as_slice()).then_some(mean)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::metric::Direction;
    use crate::random::{normals, stream};

    #[test]
    fn few_draws_with_gradients_give_a_normal_exactly() {
        let axis = vec![0.6, 0.0, 0.8];
        let directions = vec![Direction { axis, stretch: 3.0 }];
        let metric = Metric::Scaled { scales: vec![2.0, 0.1, 5.0], directions };
        let factor = Matrix::from_row_slice(3, 3, &[1.0, 0.0, 0.0, -2.0, 0.5, 0.0, 3.0, 1.0, 4.0]);
        let inner = Metric::dense(&factor, false);
        let (centre, outer) = (vec![1.0, -2.0, 30.0], Metric::identity(3));
        let truth = Normal { centre, outer, inner, inverses: OnceLock::new() };
        let rng = &mut stream(1, 1);
        let draw = |_| {
            let scores = normals(rng, 3);
            let gradient = truth.pull(&scores).iter().map(|pull| -pull).collect();
            let log_density = truth.log_density(&scores);
            Point { position: truth.position(&scores), gradient, log_density }
        };
        let points: Vec<Point> = (0..40).map(draw).collect();
        let origin = -1.5 * TAU.ln() - 2f64.ln();
        assert!((truth.log_density(&[0.0; 3]) - origin).abs() < 1e-12);

        let fitted = Normal::fit(&metric, &points, true).unwrap();
        for point in &points {
            let scores = fitted.scores(&point.position);
            assert!((fitted.log_density(&scores) - point.log_density).abs() < 1e-8);
            for (pull, slope) in fitted.pull(&scores).iter().zip(&point.gradient) {
                assert!((pull + slope).abs() < 1e-8);
            }
        }
    }
}
