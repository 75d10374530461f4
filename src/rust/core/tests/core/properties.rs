//! Seeded property tests of transforms, metrics and integrators.

use crate::common::{covariance, flow, metrics, straight};
use atune_core::coordinates::bounds::Bound;
use atune_core::integrator::Integrator;
use atune_core::linalg::{dot, symmetric_eigen, Matrix};
use atune_core::metric::Metric;
use atune_core::random::{normals, stream};
use atune_core::watch::Unwatched;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn random_matrix(dim: usize, seed: u32) -> Matrix {
    Matrix::from_vec(dim, dim, normals(&mut stream(seed, 0), dim * dim))
}

fn bounds() -> impl Strategy<Value = Bound> {
    (-100.0..100.0, 0.01..100.0, any::<[bool; 3]>()).prop_map(
        |(lower, width, finite): (f64, f64, _)| Bound {
            lower: if finite[0] { lower } else { f64::NEG_INFINITY },
            upper: if finite[1] { lower + width } else { f64::INFINITY },
            remote: finite[2] && lower < -5.0 && lower + width > 5.0,
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_transform_inverts_and_has_its_derivatives(bound in bounds(), u in -8.0..8.0) {
        let at = bound.constrain(u);
        prop_assert!(bound.contains(at.value));
        prop_assert!((bound.unconstrain(at.value) - u).abs() < 1e-7);
        let (below, above) = (bound.constrain(u - 1e-3), bound.constrain(u + 1e-3));
        let slope = |below: f64, above: f64| (above - below) / 2e-3;
        prop_assert!((slope(below.value, above.value) / at.slope - 1.0).abs() < 1e-4);
        let jacobian_slope = slope(below.slope.abs().ln(), above.slope.abs().ln());
        prop_assert!((jacobian_slope - at.jacobian_slope).abs() < 1e-5);
        let curvature = slope(below.jacobian_slope, above.jacobian_slope);
        prop_assert!((curvature - at.jacobian_curvature).abs() < 1e-5);
    }

    #[test]
    fn a_dense_metric_inverts_its_mass_matrix(dim in 2..80usize, seed: u32) {
        let root = random_matrix(dim, seed);
        let mass = root.tr_mul(&root) + Matrix::identity(dim, dim);
        let metric = Metric::from_mass(dim, mass.as_slice()).unwrap();
        prop_assert!((covariance(&metric, dim) * mass - Matrix::identity(dim, dim)).amax() < 1e-9);
    }

    #[test]
    fn velocity_and_force_are_adjoint(dim in 2..80usize, seed: u32) {
        let dense = Metric::dense(&random_matrix(dim, seed), false);
        for (metric, dim) in metrics().map(|metric| (metric, 2)).into_iter().chain([(dense, dim)]) {
            let (p, g) = (normals(&mut stream(seed, 1), dim), normals(&mut stream(seed, 2), dim));
            let (mut velocity, mut force) = (vec![0.0; dim], vec![0.0; dim]);
            metric.velocity(&p, &mut velocity);
            metric.force(&g, &mut force);
            prop_assert!((dot(&velocity, &g) - dot(&force, &p)).abs() < 1e-10);
        }
    }

    #[test]
    fn eigenvectors_are_orthonormal_and_solve(dim in 1..40usize, rank in 1..40usize, seed: u32) {
        let root = random_matrix(dim, seed).rows(0, rank.min(dim)).into_owned();
        let matrix = root.tr_mul(&root);
        let eigen = symmetric_eigen(matrix.clone(), &Unwatched).unwrap();
        prop_assert!(eigen.values.is_sorted());
        prop_assert!(eigen.vectors.tr_mul(&eigen.vectors).is_identity(1e-12));
        let diagonal = Matrix::from_diagonal(&eigen.values.into());
        prop_assert!((matrix * &eigen.vectors - eigen.vectors * diagonal).amax() < 1e-10);
    }

    #[test]
    fn each_integrator_is_reversible(
        start in prop::array::uniform4(-1.0..1.0),
        step_size in 0.01..0.3,
        steps in 1..6u64,
        h in 0.0..6.0,
        kind in 0..3usize,
    ) {
        for (_, integrator) in Integrator::NAMED {
            let trajectory = straight(integrator, h, step_size, steps);
            let flipped = |start| {
                let [x, y, p, q] = flow(&metrics()[kind], trajectory, start).0;
                [x, y, -p, -q]
            };
            let back = flipped(flipped(start));
            prop_assert!(back.iter().zip(start).all(|(a, b)| (a - b).abs() < 1e-10));
        }
    }
}
