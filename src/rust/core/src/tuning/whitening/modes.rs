//! Looks for other modes of the scales' marginal, which whitening has made a density of few numbers.
//!
//! A series may be all noise or all signal. The joint density's summits say nothing of which has the
//! mass, since each lies in the neck of a funnel.

use crate::ascent::Ascent;
use crate::coordinates::effects::Effects;
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::tuning::policy::POLICY;
use crate::tuning::start::{self, Arrival};
use crate::Result;

pub struct Mode {
    pub centre: Arrival,
    /// The log of its density times its volume.
    pub mass: f64,
}

/// All that it finds, of which the first is the `known` one. Empty if that is no peak. It moves
/// the parameters at the places of `scales`.
pub fn find(
    posterior: &mut Posterior,
    effects: &Effects,
    scales: &[usize],
    known: &Arrival,
    rng: &mut Rng,
) -> Result<Vec<Mode>> {
    let (others, given) = (effects.others(posterior.dim()), effects.given(posterior.dim()));
    let mut modes = Vec::from_iter(weigh(posterior, known.point.clone(), &known.scales, &given)?);
    let mut searched = 0;
    while searched < modes.len().min(POLICY.anchor.most_modes) {
        let from = modes[searched].centre.point.clone();
        let size = if searched == 0 { POLICY.anchor.far_leap } else { POLICY.anchor.near_leap };
        for (&place, leap) in scales.iter().flat_map(|place| [(place, -size), (place, size)]) {
            let Some(point) = leapt(posterior, &from, place, leap)? else { continue };
            let Some(end) = climb(posterior, point, &modes, &others, rng)? else { continue };
            if is_apart(posterior, &modes, &end.point)? {
                modes.extend(weigh(posterior, end.point, &end.scales, &given)?);
            }
        }
        searched += 1;
    }
    Ok(modes)
}

/// Shortens a leap until the density is finite. `None` if it never is.
fn leapt(
    posterior: &mut Posterior,
    from: &Point,
    place: usize,
    leap: f64,
) -> Result<Option<Point>> {
    let mut point = from.clone();
    for share in [1.0, 0.75, 0.5, 0.25] {
        point.position[place] = from.position[place] + share * leap;
        if posterior.evaluate(&mut point)? {
            return Ok(Some(point));
        }
    }
    Ok(None)
}

fn is_apart(posterior: &mut Posterior, modes: &[Mode], point: &Point) -> Result<bool> {
    for mode in modes {
        if !start::valley(posterior, &mode.centre.point, point)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// `None` if the path joins one of the `known` modes, or does not end.
fn climb(
    posterior: &mut Posterior,
    point: Point,
    known: &[Mode],
    others: &[usize],
    rng: &mut Rng,
) -> Result<Option<Arrival>> {
    let (policy, mut ascent) = (POLICY.anchor, Ascent::new(point));
    ascent.stride = policy.mode_stride;
    ascent.scales.clone_from(&known[0].centre.scales);
    let mut calm = 0;
    for _ in 0..policy.mode_steps {
        calm = if ascent.step(posterior)? < policy.mode_gain { calm + 1 } else { 0 };
        let holds = |Mode { centre, .. }: &Mode| {
            let distance =
                |&at: &usize| (ascent.point.position[at] - centre.point.position[at]).abs();
            others.iter().all(|at| distance(at) < policy.joining_distance * centre.scales[*at])
        };
        if known.iter().any(holds) {
            break;
        }
        if calm == policy.calm_steps {
            return start::stay(posterior, ascent.point, rng).map(Some);
        }
    }
    Ok(None)
}

/// `None` if the density does not fall in all directions of the `given` parameters.
fn weigh(
    posterior: &mut Posterior,
    mut point: Point,
    scales: &[f64],
    given: &[usize],
) -> Result<Option<Mode>> {
    if !posterior.evaluate(&mut point)? {
        return Ok(None);
    }
    let widths: Vec<f64> = given.iter().map(|&place| scales[place]).collect();
    let root = posterior.curvature_among(&point, given, &widths)?.and_then(|it| it.cholesky());
    Ok(root.map(|root| {
        let mass = point.log_density - 0.5 * root.ln_determinant();
        Mode { centre: Arrival { point, scales: scales.to_vec() }, mass }
    }))
}
