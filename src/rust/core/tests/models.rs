//! The regression kernel's paths against each other.

mod common;

use atune_core::models::glm::{Data, Family, Glm};
use atune_core::models::prior::Prior;
use atune_core::random::{normals, stream};
use atune_core::simd::Instructions;
use atune_core::target::Model;
use common::assert_near;

fn regression(family: Family, rows: usize, columns: usize) -> (Glm, Vec<f64>) {
    let rng = &mut stream(3, 0);
    let response: Vec<f64> = normals(rng, rows).iter().map(|&z| f64::from(z > 0.0)).collect();
    let weights: Vec<f64> = normals(rng, rows).iter().map(|z| z.abs()).collect();
    let (design, offset) = (&normals(rng, rows * columns), &normals(rng, rows));
    let mut x: Vec<f64> = normals(rng, columns).iter().map(|z| 0.3 * z).collect();
    if matches!(family, Family::Gaussian { .. } | Family::NegativeBinomial) {
        x.push(1.7);
    }
    let data = Data { design, response: &response, weights: &weights, offset };
    (Glm::new(&data, family, vec![Prior::normal(0.0, 2.0); x.len()]), x)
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
    use Family::*;
    for family in
        [Gaussian { observations: 77.0 }, Logit, Probit, Cloglog, Poisson, NegativeBinomial]
    {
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
    let (model, x) = regression(Family::Logit, 30_001, 20);
    assert_eq!(results(&model, 1, &x), results(&model, 3, &x));
}
