//! Times the logistic gradient on synthetic designs, beside what this machine can do at best:
//! a bare read of as much memory, and bare multiply-adds.

use atune_core::models::glm::{family, Data, Glm, Known};
use atune_core::models::prior::{Prior, Priors};
use atune_core::random::{normals, stream};
use atune_core::simd::{combine, Instructions, Kernel, Simd, Strip, ROWS};
use atune_core::target::Model;
use std::hint::black_box;
use std::time::Instant;

/// The fastest of several batches, in microseconds per call.
fn time(calls: usize, mut work: impl FnMut()) -> f64 {
    let batch = |_| {
        let began = Instant::now();
        (0..calls).for_each(|_| work());
        began.elapsed().as_secs_f64() * 1e6 / calls as f64
    };
    (0..15).map(batch).fold(f64::INFINITY, f64::min)
}

struct Read<'a>(&'a [Strip], &'a [f64]);

impl Kernel for Read<'_> {
    type Output = Strip;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Strip {
        combine(simd, self.0, self.1)
    }
}

/// Twelve independent chains keep the arithmetic units full.
struct MultiplyAdds(usize);

impl Kernel for MultiplyAdds {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let half = simd.splat_f64s(0.5);
        let mut sums = black_box([half; 12]);
        for _ in 0..self.0 * size_of::<f64>() / size_of_val(&sums) {
            sums.iter_mut().for_each(|sum| *sum = simd.mul_add_e_f64s(*sum, half, half));
        }
        black_box(sums);
    }
}

fn main() {
    println!("rows columns gradient_us with_value_us rough_us portable_us read_us multiply_add_us");
    for (rows, columns) in [(1000, 25), (476, 167), (100_000, 51)] {
        let rng = &mut stream(1, 1);
        let response: Vec<f64> = normals(rng, rows).iter().map(|&z| f64::from(z > 0.0)).collect();
        let (design, weights, offset) =
            (&normals(rng, rows * columns), &vec![1.0; rows], &vec![0.0; rows]);
        let data = Data { design, response: &response, weights, offset };
        let mut model = Glm::new(
            &data,
            family("logit", &data, Known::default()).unwrap(),
            Priors::new(vec![Prior::normal(0.0, 1.0); columns], None),
        );
        let (x, mut out, calls) =
            (normals(rng, columns), vec![0.0; columns], 50_000_000 / design.len());
        let mut target = model.target(1);
        let gradient = time(calls, || target.gradient(&x, &mut out).unwrap());
        let with_value = time(calls, || drop(target.evaluate(&x, &mut out)));
        let rough = time(calls, || target.rough_gradient(&x, &mut out).unwrap());
        drop(target);
        model.instructions = Instructions::portable();
        let mut target = model.target(1);
        let portable = time(calls, || target.gradient(&x, &mut out).unwrap());
        let strips: Vec<Strip> = design.chunks(ROWS).map(Strip::from_slice).collect();
        let read = time(calls, || {
            _ = black_box(Instructions::best().run(Read(black_box(&strips), design)))
        });
        let products = time(calls, || Instructions::best().run(MultiplyAdds(2 * design.len())));
        println!(
            "{rows} {columns} {gradient:.2} {with_value:.2} {rough:.2} {portable:.2} {read:.2} {products:.2}"
        );
    }
}
