//! Each learned map against its inverse, its Jacobian and its gradient.

use crate::common::assert_near;
use atune_core::coordinates::basis::Basis;
use atune_core::coordinates::layer::{Layer, Memory};
use atune_core::coordinates::spline::Spline;
use atune_core::coordinates::straightener::Straightener;
use atune_core::linalg::{dot, Matrix};
use atune_core::random::{normals, stream, Rng};
use atune_core::simd::Panels;

const DIM: usize = 4;

/// That of the log of a unit exponential.
fn skewed() -> Straightener {
    let heights: Vec<f64> =
        (0..=4000).map(|k| -15.0 + 0.005 * f64::from(k)).map(|h: f64| h - h.exp()).collect();
    Straightener::new(-15.0, 0.005, &heights)
}

/// Its driver is the first coordinate. Also gives the log determinant of its basis.
fn random_layer(dense: bool, rng: &mut Rng) -> (Layer, f64) {
    let mut free = |count: usize| -> Vec<f64> {
        normals(rng, count)
            .iter()
            .enumerate()
            .map(|(i, x)| if i % DIM == 0 { 0.0 } else { 0.4 * x })
            .collect()
    };
    let mut matrix = Matrix::from_vec(DIM, DIM, [vec![0.0; DIM], free(DIM * (DIM - 1))].concat());
    matrix += Matrix::identity(DIM, DIM);
    let (basis, volume) = match dense {
        true => (
            Basis::Dense(Panels::new(DIM, DIM, matrix.as_slice())),
            matrix.determinant().abs().ln(),
        ),
        false => (Basis::Arrow(vec![(1, vec![0.0, 0.0, 0.7, -1.2])]), 0.0),
    };
    let curves = Spline::new(vec![-3.0, -1.5, 0.2, 1.0], (0..4).map(|_| free(2 * DIM)).collect());
    (
        Layer {
            driver: 0,
            straightener: skewed(),
            origin: free(DIM),
            basis,
            curves,
            solver: Default::default(),
        },
        volume,
    )
}

#[test]
fn a_layer_inverts_and_has_its_jacobian_and_gradient() {
    for seed in 0..200 {
        let rng = &mut stream(seed, 0);
        let (layer, constant) = random_layer(seed % 2 == 0, rng);
        let z: Vec<f64> = normals(rng, DIM).iter().map(|x| 2.0 * x).collect();
        let (memory, force) = (&mut Memory::new(DIM), normals(rng, DIM));
        let mut at = |i: usize, step: f64| {
            let mut u = z.clone();
            u[i] += step;
            let volume = layer.apply(&mut u, memory);
            (u, volume)
        };
        let (mut jacobian, mut slopes) = (Matrix::zeros(DIM, DIM), Vec::new());
        for i in 0..DIM {
            // It is linear in all but the driver, so there a long step is exact and rounds less.
            let step = if i == 0 { 1e-6 } else { 1.0 };
            let ((above, high), (below, low)) = (at(i, step), at(i, -step));
            (0..DIM).for_each(|j| jacobian[(j, i)] = (above[j] - below[j]) / (2.0 * step));
            slopes.push((dot(&force, &above) + high - dot(&force, &below) - low) / (2.0 * step));
        }
        let (u, volume) = at(0, 0.0);
        assert_near(volume + constant, jacobian.determinant().abs().ln(), 1e-5);
        let mut gradient = force;
        layer.pull(&mut gradient, memory);
        for (i, back) in layer.invert(&u).unwrap().into_iter().enumerate() {
            assert_near(back, z[i], 1e-8);
            assert_near(gradient[i], slopes[i], 1e-5 * (1.0 + slopes[i].abs()));
        }
    }
}

#[test]
fn a_straightener_gives_its_distribution_s_quantiles() {
    for (y, below) in
        [(-3.0, 0.001_349_898), (-1.0, 0.158_655_254), (0.0, 0.5), (2.0, 0.977_249_868f64)]
    {
        assert_near(skewed().at(y).value, (-(1.0 - below).ln()).ln(), 5e-3);
        assert_near(Straightener::identity().at(3.0 * y).value, 3.0 * y, 1e-12);
    }
}
