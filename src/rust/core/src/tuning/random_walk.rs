//! Adaptive Metropolis, without gradients: scales one coordinate at a time, then a covariance.

use super::{windows, Report, Stage};
use crate::chain::Chain;
use crate::linalg::{centred, row_squares, Matrix};
use crate::metric::Metric;
use crate::posterior::{Point, Posterior};
use crate::random::{normal, signed_uniform, Rng};
use crate::transition::{RandomWalk, Transition, Walker};
use crate::Result;

/// The last window tunes the step alone.
const SHARES: [f64; 5] = [1.0, 2.0, 4.0, 8.0, 4.0];
/// A random walk cannot learn a larger covariance in any useful time.
const MOST_DENSE: usize = 100;

pub struct RandomWalkOptions {
    pub target_acceptance: f64,
    /// Whether proposals have one size in all directions.
    pub isotropic: bool,
}

pub fn warm_up(
    posterior: &mut Posterior,
    options: &RandomWalkOptions,
    mut point: Point,
    iterations: usize,
    mut rng: Rng,
    report: &mut Report,
) -> Result<Chain> {
    let dim = posterior.dim();
    let sweeps = (iterations / 4).min(250);
    let mut scales = vec![1.0; dim];
    for _ in 0..sweeps {
        sweep(posterior, &mut point, &mut scales, &mut rng)?;
    }
    let mut optimal = RandomWalk { step_size: 2.38 / (dim as f64).sqrt() };
    if options.isotropic {
        optimal.step_size *= scales.iter().copied().fold(f64::INFINITY, f64::min);
        scales.fill(1.0);
    }
    let mut walker = Walker::at(point, Metric::diagonal(scales), rng);
    let (mut walk, mut done) = (optimal, sweeps);
    let lengths = windows(iterations - sweeps, &SHARES, 20);
    for (index, &length) in lengths.iter().enumerate() {
        let (mut positions, mut acceptance, mut count) = (Vec::new(), 0.0, 0.0);
        for iteration in 0..length {
            for _ in 0..dim.min(10) {
                let rate = walk.apply(posterior, &mut walker)?.acceptance;
                (acceptance, count) = (acceptance + rate, count + 1.0);
                walk.step_size *= (3.0 * (rate - options.target_acceptance) / (count + 10.0)).exp();
            }
            if iteration % length.div_ceil(2000) == 0 {
                positions.extend(&walker.point().position);
            }
            done += 1;
            posterior.watch.warmed(done as f64 / iterations as f64);
        }
        report.stages.push(Stage {
            iterations: length,
            step_size: walk.step_size,
            acceptance: acceptance / count,
        });
        let learns = !options.isotropic && index + 1 < lengths.len();
        if let Some(metric) = learns.then(|| covariance(dim, positions)).flatten() {
            walker.set_metric(metric);
            walk = optimal;
        }
    }
    Ok(Chain::new(walker, Transition::RandomWalk(walk), 1))
}

/// One Metropolis update of each coordinate, whose scale follows its acceptance.
fn sweep(
    posterior: &mut Posterior,
    point: &mut Point,
    scales: &mut [f64],
    rng: &mut Rng,
) -> Result<()> {
    for (i, scale) in scales.iter_mut().enumerate() {
        let old = point.position[i];
        point.position[i] += 2.38 * *scale * normal(rng);
        let value = posterior.value(&point.position)?;
        if signed_uniform(rng).abs().ln() < value - point.log_density {
            (point.log_density, *scale) = (value, *scale * 1.4);
        } else {
            (point.position[i], *scale) = (old, *scale / 1.3);
        }
    }
    Ok(())
}

/// `None` if some coordinate did not move.
fn covariance(dim: usize, positions: Vec<f64>) -> Option<Metric> {
    let draws = positions.len() / dim;
    let deviations = centred(Matrix::from_vec(dim, draws, positions)) / (draws as f64).sqrt();
    let variances = row_squares(&deviations);
    if !variances.iter().all(|variance| variance.is_normal()) {
        return None;
    }
    if dim > MOST_DENSE || draws < 5 * dim {
        return Some(Metric::diagonal(variances.into_iter().map(f64::sqrt).collect()));
    }
    let mut covariance = &deviations * deviations.transpose();
    covariance.set_diagonal(&(covariance.diagonal() * (1.0 + (dim as f64 / draws as f64).powi(2))));
    covariance.cholesky().map(|root| Metric::dense(&root.unpack(), false))
}
