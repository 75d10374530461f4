//! The built-in models' paths against each other.

use crate::common::assert_near;
use atune_core::models::cell_adhesion::{CellAdhesion, Coefficients, Problem};
use atune_core::models::glm::{family, Data, Glm, Known};
use atune_core::models::prior::{Prior, Priors};
use atune_core::random::{normals, stream};
use atune_core::simd::Instructions;
use atune_core::target::Model;

fn normal_priors(sd: f64, count: usize) -> Priors {
    Priors::new(vec![Prior::normal(0.0, sd); count], None)
}

fn regression(name: &str, rows: usize, columns: usize) -> (Glm, Vec<f64>) {
    let rng = &mut stream(3, 0);
    let response: Vec<f64> = normals(rng, rows).iter().map(|&z| f64::from(z > 0.0)).collect();
    let weights: Vec<f64> = normals(rng, rows).iter().map(|z| z.abs()).collect();
    let (design, offset) = (&normals(rng, rows * columns), &normals(rng, rows));
    let mut x: Vec<f64> = normals(rng, columns).iter().map(|z| 0.3 * z).collect();
    if !matches!(name, "logit" | "probit" | "cloglog" | "poisson" | "ordered") {
        x.push(1.7);
    }
    let data = Data { design, response: &response, weights: &weights, offset };
    let family = family(name, &data, Known { df: Some(77.0), ..Known::default() }).unwrap();
    (Glm::new(&data, family, normal_priors(2.0, x.len())), x)
}

/// The gradient, then the value.
fn results(model: &Glm, threads: usize, x: &[f64]) -> Vec<f64> {
    let (mut gradient, mut alone) = (x.to_vec(), x.to_vec());
    let mut target = model.target(threads);
    let value = target.evaluate(x, &mut gradient).unwrap();
    target.gradient(x, &mut alone).unwrap();
    assert_eq!(gradient, alone);
    gradient.push(value);
    gradient
}

#[test]
fn simd_and_portable_paths_agree() {
    for family in [
        "gaussian",
        "logit",
        "probit",
        "cloglog",
        "poisson",
        "negative_binomial",
        "student_t",
        "beta",
        "ordered",
    ] {
        let (mut model, x) = regression(family, 77, 13);
        let fast = results(&model, 1, &x);
        model.instructions = Instructions::portable();
        for (fast, portable) in fast.into_iter().zip(results(&model, 1, &x)) {
            assert_near(fast, portable, 1e-11 * (1.0 + portable.abs()));
        }
    }
}

#[test]
fn threads_change_no_bit() {
    let (model, x) = regression("logit", 30_001, 20);
    assert_eq!(results(&model, 1, &x), results(&model, 3, &x));
}

#[test]
fn a_rough_gradient_has_five_digits() {
    for name in ["logit", "poisson", "negative_binomial"] {
        let (model, x) = regression(name, 5000, 13);
        let (exact, mut rough) = (results(&model, 1, &x), x.clone());
        model.target(1).rough_gradient(&x, &mut rough).unwrap();
        let size = exact[..x.len()].iter().fold(0.0, |size: f64, slope| size.max(slope.abs()));
        assert_ne!(rough, exact[..x.len()]);
        rough.iter().zip(exact).for_each(|(&rough, exact)| assert_near(rough, exact, 1e-5 * size));
    }
}

#[test]
fn the_logit_without_weights_is_the_sum_of_its_rows() {
    let (design, response) = (&normals(&mut stream(1, 1), 9000), &[1.0, 0.0, 0.0].repeat(3000));
    let data = Data { design, response, weights: &[1.0; 9000], offset: &[0.0; 9000] };
    let model =
        Glm::new(&data, family("logit", &data, Known::default()).unwrap(), normal_priors(1.0, 1));
    for slope in [0.0, 0.7, 100.0] {
        let row = |(x, y): (&f64, &f64)| y * slope * x - (slope * x).exp().ln_1p();
        let prior = -0.5 * (slope * slope + std::f64::consts::TAU.ln());
        let sum = design.iter().zip(response).map(row).sum::<f64>() + prior;
        assert_near(results(&model, 1, &[slope])[1], sum, 1e-12 * sum.abs());
    }
}

#[test]
fn the_rough_adhesion_gradient_is_near_the_exact_one_however_stiff() {
    let initial = (0..37).map(|j| 0.4 * (-(f64::from(j - 18) / 6.0).powi(2)).exp()).collect();
    let problem = Problem { initial, cell_width: 0.24, times: vec![0.0, 1.0], attraction: 2.0 };
    let observed = problem.solution(Coefficients { nu: 0.3, m: 2.0, r_w: 1.0 }).unwrap();
    let priors = Priors::new(vec![Prior::gamma(1.0, 1e-9); 4], None);
    let model = CellAdhesion { problem, observed, r_w: 0.5, priors, sensitivities: true };
    for (nu, same) in [(0.5, false), (100.0, true)] {
        let x = [nu, 3.0, 0.1, 0.5];
        let [mut exact, mut rough] = [x; 2];
        model.target(1).evaluate(&x, &mut exact).unwrap();
        model.target(1).rough_gradient(&x, &mut rough).unwrap();
        assert_eq!(rough == exact, same);
        rough.iter().zip(exact).for_each(|(&rough, exact)| {
            assert_near(rough, exact, 0.01 * exact.abs());
        });
    }
}
