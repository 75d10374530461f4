//! The default warm-up on Gaussians, where each kind of metric has an exact answer.

use crate::common::{covariance, with_funnel};
use atune_core::chain::{Chain, Draws};
use atune_core::coordinates::bounds::Bounds;
use atune_core::linalg::Matrix;
use atune_core::models::gaussian::Gaussian;
use atune_core::posterior::Posterior;
use atune_core::random::{normals, stream};
use atune_core::target::{Model, Target, Traits};
use atune_core::tuning::auto::{AutoOptions, MetricKind};
use atune_core::tuning::{Plan, Sampler, StartBox};
use atune_core::watch::Unwatched;
use atune_core::Error;

pub fn plan(dim: usize, metric: MetricKind) -> Plan {
    let sampler = Sampler::Auto(AutoOptions { metric, ..AutoOptions::default() });
    Plan {
        modes: Vec::new(),
        bounds: Bounds::free(dim),
        start: StartBox::standard(dim),
        sampler,
        warmup: 1000,
        thin: 1,
        seed: 1,
        rules_off: None,
    }
}

/// The kind of metric that was learned, and the condition number of the frequencies in it.
fn learn(precision: &Matrix, kind: MetricKind) -> (&'static str, f64) {
    let (dim, plan) = (precision.nrows(), plan(precision.nrows(), kind));
    let mean = vec![1e5; dim];
    let model = Gaussian::new(&mean, precision.as_slice());
    let mut target = model.target(1);
    let posterior = &mut Posterior::new(target.as_mut(), &plan.bounds, &Unwatched);
    let metric = plan.warm_up(posterior, None, stream(1, 1)).unwrap().0.walker.metric;
    let root = covariance(&metric, dim).cholesky().unwrap().unpack();
    let squares = (root.transpose() * precision * root).symmetric_eigenvalues();
    (metric.describe().0, (squares.max() / squares.min()).sqrt())
}

/// Rescales so that standard deviations run from 1e-5 to 1e3.
fn badly_scaled(precision: Matrix) -> Matrix {
    let dim = precision.nrows();
    let scale = |i: usize| 10f64.powf(5.0 - 8.0 * i as f64 / (dim - 1) as f64);
    Matrix::from_fn(dim, dim, |i, j| precision[(i, j)] * scale(i) * scale(j))
}

#[test]
fn the_diagonal_metric_is_exact_on_independent_normals() {
    for kind in [MetricKind::Diagonal, MetricKind::Auto] {
        let (name, condition) = learn(&badly_scaled(Matrix::identity(30, 30)), kind);
        assert_eq!(name, "diagonal");
        assert!(condition < 1.001, "{condition}");
    }
}

#[test]
fn the_dense_metric_is_exact_on_any_gaussian() {
    let root = Matrix::from_vec(30, 30, normals(&mut stream(2, 0), 900));
    for kind in [MetricKind::Dense, MetricKind::Auto] {
        let (name, condition) = learn(&badly_scaled(root.tr_mul(&root)), kind);
        assert_eq!(name, "dense");
        assert!(condition < 1.001, "{condition}");
    }
}

#[test]
fn the_low_rank_metric_is_exact_with_one_stiff_direction() {
    let precision = Matrix::identity(60, 60) + Matrix::repeat(60, 60, 50.0);
    let (name, condition) = learn(&badly_scaled(precision), MetricKind::LowRank);
    assert_eq!(name, "low_rank");
    assert!(condition < 1.001, "{condition}");
}

#[test]
fn a_saved_chain_continues_exactly_and_damage_is_noticed() {
    with_funnel(|posterior| {
        let mut tuned =
            || plan(2, MetricKind::Dense).warm_up(posterior, None, stream(1, 1)).unwrap().0;
        let (original, mut bytes) = (tuned(), tuned().save());
        let [direct, restored] = [original, Chain::load(&bytes, 2).unwrap()].map(|mut chain| {
            let mut draws = Draws::default();
            chain.resume(posterior);
            (0..50).for_each(|_| chain.draw(posterior, 1, &mut draws).unwrap());
            draws.values
        });
        assert_eq!(direct, restored);
        bytes[40] ^= 1;
        assert_eq!(Chain::load(&bytes, 2).err(), Some(Error::Damaged));
    });
}

/// Equal modes at -1.5 and 1.5, each with a standard deviation of 0.1.
struct TwoModes(Traits);

impl Target for TwoModes {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let from_mode = x[0] - 1.5f64.copysign(x[0]);
        gradient[0] = -100.0 * from_mode;
        Ok(-50.0 * from_mode * from_mode)
    }

    fn traits(&self) -> Traits {
        self.0
    }
}

#[test]
fn a_second_mode_is_sought_in_whitened_coordinates_unless_the_model_has_chosen_one() {
    let plan = plan(1, MetricKind::Auto);
    for mode_is_chosen in [false, true] {
        let mut target = TwoModes(Traits { whitened: true, mode_is_chosen, ..Traits::new(1.0) });
        let posterior = &mut Posterior::new(&mut target, &plan.bounds, &Unwatched);
        let report = plan.warm_up(posterior, None, stream(1, 1)).unwrap().1;
        assert_eq!(report.modes.is_empty(), mode_is_chosen);
    }
}
