//! Jumps between regions that overlap, and whose normals and masses are wrong.

use crate::common::{evaluated, normality_error, with_funnel, Funnel};
use atune_core::chain::{Chain, Draws};
use atune_core::cover::Region;
use atune_core::integrator::Integrator;
use atune_core::jumps::Jumps;
use atune_core::metric::Metric;
use atune_core::normal::Normal;
use atune_core::posterior::{Point, Posterior};
use atune_core::random::{normals, stream, Interval, Rng};
use atune_core::transition::{Ghmc, Noise, Transition, Walker};

/// Its chain has a step of its own, so that labels which are out of place would bias the draws.
fn mode(posterior: &mut Posterior, centre: f64, width: f64, rng: &mut Rng) -> (Region, Chain) {
    let scattered = |_| {
        let position = normals(rng, 2).iter().map(|z| centre + width * z).collect();
        Point { log_density: 0.0, ..Point::at(position) }
    };
    let metric = Metric::identity(2);
    let normal = Normal::fit(&metric, &Vec::from_iter((0..100).map(scattered)), false).unwrap();
    let (step, noise) = (Interval::constant(0.6 * width), Noise::Uniform(Interval::constant(0.3)));
    let ghmc = Ghmc { uniform_drift: Some(0.1), ..Ghmc::plain(Integrator::Saia3, step, noise) };
    let walker =
        Walker::at(evaluated(posterior, vec![0.0; 2]), metric, stream(width.to_bits() as u32, 2));
    let region = Region { normal, log_mass: centre, learned: Default::default() };
    (region, Chain::new(walker, Transition::Ghmc(ghmc), 2))
}

#[test]
fn they_leave_the_posterior_as_it_is() {
    let draws = with_funnel(|posterior| {
        let rng = &mut stream(1, 1);
        let mut numbered = |(number, (centre, width))| {
            let (region, chain) = mode(posterior, centre, width, rng);
            (number, region, chain)
        };
        let modes =
            [(-0.7, 0.51), (1.0, 1.43)].into_iter().enumerate().map(&mut numbered).collect();
        let (mut jumps, mut chain) = Jumps::new(modes, stream(1, 3)).unwrap();
        let mut draws = Draws::default();
        (0..200_000).for_each(|_| jumps.draw(&mut chain, posterior, 1, &mut draws).unwrap());
        draws
    });
    let firsts = draws.modes.iter().filter(|&&mode| mode == 0).count();
    assert!((20_000..180_000).contains(&firsts), "{firsts}");
    for side in 0..2 {
        let score = |x: &[f64]| Funnel::standardise(x)[side];
        let scores = Vec::from_iter(draws.values.chunks_exact(2).step_by(20).map(score));
        assert!(normality_error(&scores) < 4.5, "{}", normality_error(&scores));
    }
}
