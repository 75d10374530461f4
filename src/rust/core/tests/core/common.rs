//! Targets with exact draws, and checks in Monte Carlo standard errors.

use atune_core::coordinates::bounds::Bounds;
use atune_core::integrator::{integrate, Integrator, Phase, Step, Trajectory};
use atune_core::linalg::{mean, Matrix};
use atune_core::metric::{Direction, Metric};
use atune_core::posterior::{Point, Posterior};
use atune_core::random::{normal, Rng};
use atune_core::target::{Target, Traits};
use atune_core::watch::Unwatched;
use atune_core::Result;

/// A small funnel: v is standard normal, and x is normal with variance exp(v).
pub struct Funnel;

impl Funnel {
    pub fn draw(rng: &mut Rng) -> Vec<f64> {
        let v = normal(rng);
        vec![v, (0.5 * v).exp() * normal(rng)]
    }

    /// Two independent standard normals, if `x` is an exact draw.
    pub fn standardise(x: &[f64]) -> [f64; 2] {
        [x[0], x[1] * (-0.5 * x[0]).exp()]
    }
}

impl Target for Funnel {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let [v, z] = Self::standardise(x);
        gradient.copy_from_slice(&[0.5 * (z * z - 1.0) - v, -x[1] * (-v).exp()]);
        Ok(-0.5 * (v * v + z * z + v))
    }

    /// Far rougher than any that warm-up would accept.
    fn rough_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.gradient(x, gradient)?;
        gradient[0] = (2.0 * gradient[0]).round() / 2.0 + 0.3 * x[1];
        Ok(())
    }

    fn traits(&self) -> Traits {
        Traits::new(50.0)
    }
}

pub fn with_funnel<T>(work: impl FnOnce(&mut Posterior) -> T) -> T {
    work(&mut Posterior::new(&mut Funnel, &Bounds::free(2), &Unwatched))
}

pub fn evaluated(posterior: &mut Posterior, position: Vec<f64>) -> Point {
    let mut point = Point::at(position);
    assert!(posterior.evaluate(&mut point).unwrap());
    point
}

pub fn straight(integrator: Integrator, h: f64, size: f64, steps: u64) -> Trajectory<'static> {
    Trajectory { step: Step::straight(integrator.at(h), size), steps, centre: None, rough: false }
}

/// The end of a trajectory on the funnel from a position and momentum, and its energy error.
pub fn flow(metric: &Metric, trajectory: Trajectory, start: [f64; 4]) -> ([f64; 4], f64) {
    with_funnel(|posterior| {
        let point = evaluated(posterior, start[..2].to_vec());
        let mut phase = Phase::new(point, start[2..].to_vec(), metric);
        let energy = phase.energy();
        integrate(posterior, metric, trajectory, &mut phase).unwrap();
        let (x, p) = (&phase.point.position, &phase.momentum);
        ([x[0], x[1], p[0], p[1]], phase.energy() - energy)
    })
}

/// One of each kind, in two dimensions. None is the identity.
pub fn metrics() -> [Metric; 3] {
    let directions = vec![Direction { axis: vec![0.6, 0.8], stretch: 1.5 }];
    [
        Metric::diagonal(vec![0.8, 1.3]),
        Metric::Scaled { scales: vec![0.8, 1.1], directions },
        Metric::from_mass(2, &[1.5, 0.4, 0.4, 0.7]).unwrap(),
    ]
}

/// The inverse mass matrix.
pub fn covariance(metric: &Metric, dim: usize) -> Matrix {
    let transposed = metric.forces(&Matrix::identity(dim, dim));
    transposed.tr_mul(&transposed)
}

/// The largest error, in standard errors, of the mean, variance and tails of independent values
/// that should be standard normal.
pub fn normality_error(values: &[f64]) -> f64 {
    const TAIL: f64 = 0.022_750_131_948_179;
    let error = |f: fn(f64) -> f64, expected: f64, variance: f64| {
        let transformed: Vec<f64> = values.iter().map(|&x| f(x)).collect();
        (mean(&transformed) - expected).abs() / (variance / values.len() as f64).sqrt()
    };
    [
        error(|x| x, 0.0, 1.0),
        error(|x| x * x, 1.0, 2.0),
        error(|x| f64::from(x > 2.0), TAIL, TAIL * (1.0 - TAIL)),
        error(|x| f64::from(x < -2.0), TAIL, TAIL * (1.0 - TAIL)),
    ]
    .into_iter()
    .fold(0.0, f64::max)
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not {expected} +- {tolerance}");
}
