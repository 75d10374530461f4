//! Chains that start at exact draws must stay exactly distributed.

use crate::common::{evaluated, metrics, normality_error, with_funnel, Funnel};
use atune_core::integrator::{Integrator, Phase};
use atune_core::linalg::{difference, Matrix, Vector};
use atune_core::metric::Metric;
use atune_core::random::{stream, Interval};
use atune_core::transition::{
    Axis, Ghmc, Leap, Leaps, Line, Noise, RandomWalk, Retries, Rotation, Transition, Walker,
};

const CHAINS: u32 = 60_000;
const TRANSITIONS: u32 = 8;

struct Verdict {
    /// In standard errors.
    error: f64,
    rejected: f64,
    rescued: f64,
}

/// With `undo_flip`, the momentum is flipped back after each rejection.
fn run(transition: &Transition, metric: &Metric, undo_flip: bool) -> Verdict {
    let mut margins = [const { Vec::new() }; 4];
    let (mut rejected, mut rescued) = (0.0, 0.0);
    let whitening = metric.forces(&Matrix::identity(2, 2)).transpose().try_inverse().unwrap();
    with_funnel(|posterior| {
        for chain in 0..CHAINS {
            let mut rng = stream(7, chain);
            let mut walker =
                Walker::at(evaluated(posterior, Funnel::draw(&mut rng)), metric.clone(), rng);
            if let Transition::Ghmc(Ghmc { rotation: Some(rotation), .. }) = transition {
                let way = Vector::from_vec(difference(&walker.point().position, &rotation.centre));
                walker.centre((&whitening * way).data.into());
            }
            for _ in 0..TRANSITIONS {
                let outcome = transition.apply(posterior, &mut walker).unwrap();
                rejected += 1.0 - outcome.acceptance;
                rescued += f64::from(outcome.accepted && outcome.retries > 0);
                if undo_flip && !outcome.accepted {
                    walker.state.phase.flip();
                }
            }
            let position = Funnel::standardise(&walker.point().position);
            let values = position.iter().chain(&walker.state.phase.momentum);
            margins.iter_mut().zip(values).for_each(|(margin, &value)| margin.push(value));
        }
    });
    let count = f64::from(CHAINS * TRANSITIONS);
    let error = margins.iter().map(|margin| normality_error(margin)).fold(0.0, f64::max);
    Verdict { error, rejected: rejected / count, rescued: rescued / count }
}

fn coarse() -> Ghmc {
    Ghmc::plain(
        Integrator::Saia3,
        Interval::new(2.0, 3.0),
        Noise::Uniform(Interval::new(0.05, 0.2)),
    )
}

#[test]
fn ghmc_is_invariant_in_each_metric_with_half_the_proposals_rejected() {
    for metric in metrics() {
        let verdict = run(&Transition::Ghmc(coarse()), &metric, false);
        assert!((0.35..0.65).contains(&verdict.rejected), "rejected {}", verdict.rejected);
        assert!(verdict.error < 4.0, "off by {}", verdict.error);
    }
}

#[test]
fn the_test_notices_a_missing_flip() {
    assert!(run(&Transition::Ghmc(coarse()), &metrics()[2], true).error > 10.0);
}

#[test]
fn the_persistent_uniform_and_retries_are_invariant() {
    let retries = |most, threshold| Retries { most, threshold };
    for (uniform_drift, retries) in
        [(Some(0.05), Retries::NONE), (None, retries(2, 0.0)), (Some(0.05), retries(3, 1.5))]
    {
        let transition = Transition::Ghmc(Ghmc { uniform_drift, retries, ..coarse() });
        let verdict = run(&transition, &metrics()[2], false);
        assert!(verdict.error < 4.0, "off by {}", verdict.error);
        assert_eq!(verdict.rescued > 0.03, retries.most > 0, "rescued {}", verdict.rescued);
    }
}

#[test]
fn drawn_steps_noise_by_step_and_the_random_walk_are_invariant() {
    let varied = Ghmc { steps: vec![2, 5, 7], noise: Noise::FromStep, ..coarse() };
    for transition in
        [Transition::Ghmc(varied), Transition::RandomWalk(RandomWalk { step_size: 1.5 })]
    {
        assert!(run(&transition, &metrics()[1], false).error < 4.0);
    }
}

#[test]
fn rotations_about_a_poor_centre_are_invariant_with_their_straight_retries() {
    for (stages, metric) in [1, 2, 2].into_iter().zip(metrics()) {
        let transition = Transition::Ghmc(Ghmc {
            rotation: Some(Rotation { centre: vec![0.4, -0.7], stages }),
            retries: Retries { most: 2, threshold: 0.5 },
            step_size: Interval::new(1.4, 1.9),
            ..coarse()
        });
        let verdict = run(&transition, &metric, false);
        assert!(verdict.error < 4.0, "off by {}", verdict.error);
        assert!(verdict.rescued > 0.03, "rescued {}", verdict.rescued);
    }
}

#[test]
fn a_rough_gradient_costs_acceptance_and_nothing_else() {
    let [exact, rough] = [false, true].map(|rough| {
        let ghmc = Ghmc { rough, step_size: Interval::new(0.8, 1.2), ..coarse() };
        run(&Transition::Ghmc(ghmc), &metrics()[2], false)
    });
    assert!(rough.rejected > 1.5 * exact.rejected, "{} and {}", rough.rejected, exact.rejected);
    assert!(rough.error < 4.0, "off by {}", rough.error);
}

/// The error and the share of chains that moved, after leaps alone.
fn run_leaps(leap: Leap) -> (f64, f64) {
    let leaps = Leaps { centre: vec![0.3, -0.2], each: vec![leap] };
    let (mut margins, mut moved) = ([const { Vec::new() }; 2], 0.0);
    with_funnel(|posterior| {
        for chain in 0..CHAINS {
            let mut rng = stream(8, chain);
            let start = evaluated(posterior, Funnel::draw(&mut rng));
            let mut walker = Walker::at(start.clone(), metrics()[2].clone(), rng);
            for _ in 0..TRANSITIONS {
                leaps.apply(posterior, &mut walker).unwrap();
            }
            let Phase { point, momentum, force, .. } = walker.state.phase;
            assert_eq!(force, Phase::new(point.clone(), momentum, &walker.metric).force);
            moved += f64::from(point != start) / f64::from(CHAINS);
            let values = Funnel::standardise(&point.position);
            margins.iter_mut().zip(values).for_each(|(margin, value)| margin.push(value));
        }
    });
    (margins.iter().map(|margin| normality_error(margin)).fold(0.0, f64::max), moved)
}

#[test]
fn each_kind_of_leap_is_invariant() {
    let axis = Axis { direction: vec![0.3, 0.4], gauge: vec![2.0, 1.0] };
    // The reach cuts off much of the mass, from which no leap may start.
    let line = Line { axis: axis.clone(), reach: Interval::new(-1.5, 9.0) };
    for leap in [Leap::Along(line), Leap::Outwards(4.0), Leap::Within(vec![axis], 4.0)] {
        let (error, moved) = run_leaps(leap);
        assert!(error < 4.0, "off by {error}");
        assert!(moved > 0.5, "moved {moved}");
    }
}
