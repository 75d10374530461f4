//! The integrators against independently computed values, and against their defining properties.

use crate::common::{assert_near, flow, metrics, straight};
use atune_core::integrator::dimensionless_steps;
use atune_core::integrator::Integrator::{self, *};
use atune_core::linalg::Matrix;
use atune_core::transition::noise;
use atune_core::tuning::paper::{Fitting, Spectrum};

#[test]
fn coefficients_limits_and_bounds() {
    for (integrator, b, a, limit, rho) in [
        (Vv2, 0.25, 0.5, 4.0, 1.990_870_52e-2),
        (Bcss2, 0.211_781, 0.5, 2.634_230, 2.146_968_03e-4),
        (Me2, 0.193_183, 0.5, 2.553_144, 2.493_529_85e-3),
        (Vv3, 1.0 / 6.0, 1.0 / 3.0, 6.0, 3.503_515_22e-3),
        (Bcss3, 0.118_880_11, 0.296_195_04, 4.661_846, 5.661_458_19e-5),
        (Me3, 0.108_991, 0.290_486, 4.583_765, 1.491_109_95e-5),
    ] {
        let splitting = integrator.at(1.7);
        assert_near(splitting.weights().0[0], b, 1e-8);
        assert_near(splitting.weights().1[0], a, 1e-6);
        assert_near(splitting.stability_limit(), limit, 1e-6);
        assert_near(splitting.energy_error_bound(1.7), rho, 1e-7 * rho);
        assert_eq!(splitting.energy_error_bound(limit + 1e-3), f64::INFINITY);
    }
    assert_eq!(Vv.at(1.0).stability_limit(), 2.0);
    assert_near(Vv.at(1.0).energy_error_bound(1.0), 1.0 / 24.0, 1e-15);
}

#[test]
fn the_adaptive_maps_are_minimax() {
    #[rustfmt::skip]
    let cases = [
        (Saia3, 0.5, 0.109_219_02), (Saia3, 1.0, 0.109_914_89), (Saia3, 2.0, 0.112_914_64),
        (Saia3, 2.5, 0.115_428_21), (Saia3, 3.0, 0.118_880_11), (Saia3, 4.0, 0.130_423_96),
        (Saia3, 5.0, 0.157_265_57), (Saia3, 5.5, 1.0 / 6.0), (Saia2, 0.5, 0.193_183),
        (Saia2, 0.75, 0.193_396_31), (Saia2, 1.5, 0.201_522_52), (Saia2, 2.0, 0.211_780_98),
        (Saia2, 2.5, 0.229_281_67), (Saia2, 2.8, 0.247_427_44), (Saia2, 3.0, 0.25),
    ];
    for (integrator, h, b) in cases {
        assert_near(integrator.at(h).weights().0[0], b, 3e-7);
    }
}

#[test]
fn the_step_and_noise_intervals() {
    let steps = dimensionless_steps(None);
    assert_near(steps.lower, 2.077_236_7, 2e-7);
    for (dim, lower, upper) in [
        (1, 0.438_076, 1.0),
        (3, 0.146_025, 0.878_769),
        (25, 0.017_523_1, 0.105_452),
        (2000, 0.000_219_038, 0.001_318_15),
    ] {
        // The reference values were computed with h_lower rounded to four decimals.
        let interval = noise::interval(dimensionless_steps(Some(2.0772)), dim);
        assert_near(interval.lower, lower, 1e-5 * lower);
        assert_near(interval.upper, upper, 1e-5 * upper);
    }
}

#[test]
fn the_fitting_rules() {
    // Verlet accepts 0.92083 of its steps of length one on the unit oscillator.
    let unit = Spectrum { highest: 1.0, spread: 0.0, sixth_powers: Some(1.0) };
    assert_near(Fitting::new(&unit, 1, 1.0, 0.92083).factor, 1.166, 1e-3);
    assert_eq!(Fitting::new(&unit, 1, 1.0, 0.92083).steps(), [1]);
    assert_eq!(Fitting::new(&unit, 1, 0.5, 0.92083).steps(), [2, 5, 7]);
    let frequency =
        |spread| Fitting::new(&Spectrum { highest: 100.0, spread, ..unit }, 2, 0.01, 1.0).frequency;
    assert_eq!([frequency(1.0), frequency(10.0), frequency(49.5)], [100.0, 90.0, 75.0]);
}

const START: [f64; 4] = [0.3, -0.7, 0.9, 0.4];

#[test]
fn each_integrator_keeps_volume() {
    for (_, integrator) in Integrator::NAMED {
        for metric in metrics() {
            let trajectory = straight(integrator, 1.8, 0.4, 3);
            let jacobian = Matrix::from_fn(4, 4, |i, j| {
                let end = |shift: f64| {
                    let mut start = START;
                    start[j] += shift;
                    flow(&metric, trajectory, start).0[i]
                };
                (end(1e-5) - end(-1e-5)) / 2e-5
            });
            assert_near(jacobian.determinant(), 1.0, 1e-7);
        }
    }
}

#[test]
fn each_integrator_has_second_order() {
    for (name, integrator) in Integrator::NAMED {
        let error = |steps: u64| {
            let trajectory = straight(integrator, 1.8, 1.0 / steps as f64, steps);
            flow(&metrics()[2], trajectory, START).1
        };
        assert!((error(40) / error(80) - 4.0).abs() < 0.05, "{name}");
    }
}
