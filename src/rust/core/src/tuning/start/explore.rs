//! Climbs from further starts, to find the summits that a chain's own start does not lead to.

use super::artefacts::{self, is_like_penalty};
use super::climb::{climb, Ground, Summit};
use super::first::{self, StartBox, BOX_TRIES};
use super::scales;
use crate::linalg::{add_scaled, dot};
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::{Error, Result};

/// The points that a scout looks at on its way out, each this many times as far as the one before.
/// A mode a tenth as wide as the known one holds a stretch of a fifth of its distance from it.
const STOPS: i32 = 24;
const STRIDE: f64 = 1.14;
/// Further random starts per chain: always the first number, the second if they disagree.
const MORE_STARTS: (usize, usize) = (2, 7);

pub fn hopeless_gap(posterior: &Posterior) -> f64 {
    10.0 + (posterior.dim() as f64).sqrt()
}

pub fn highest(summits: &[Summit]) -> usize {
    (0..summits.len()).max_by(|&a, &b| summits[a].mass.total_cmp(&summits[b].mass)).unwrap_or(0)
}

/// Adds the summit that a point leads to, unless it is known.
fn add_summit(
    posterior: &mut Posterior,
    start: &StartBox,
    point: Point,
    summits: &mut Vec<Summit>,
    rng: &mut Rng,
) -> Result<()> {
    if let Some(mut summit) = climb(posterior, point, summits, rng)? {
        artefacts::survey(posterior, &mut summit, &start.centre)?;
        summits.push(summit);
        artefacts::sink_plateaus(summits);
    }
    Ok(())
}

/// A start can lie below a plateau, and a long step then lands on that. This climbs from the `point`
/// again, and takes the plateau for outside the support.
pub fn climb_beside_plateau(
    posterior: &mut Posterior,
    start: &StartBox,
    point: Point,
    summits: &mut Vec<Summit>,
    rng: &mut Rng,
) -> Result<()> {
    if summits[0].ground != Ground::Level
        || artefacts::plateau(posterior, &point.position)?.is_some()
    {
        return Ok(());
    }
    let height = posterior.own_value(&summits[0].point.position)?;
    posterior.shunning(height, |posterior| add_summit(posterior, start, point, summits, rng))
}

/// A penalty with a prior added to it has a summit like any other, and every start may lead there.
fn leave_penalty(
    posterior: &mut Posterior,
    start: &StartBox,
    summits: &mut Vec<Summit>,
    rng: &mut Rng,
) -> Result<()> {
    let height = posterior.own_value(&summits[highest(summits)].point.position)?;
    if !is_like_penalty(height) {
        return Ok(());
    }
    let mut best = (0.99 * height, None);
    for attempt in 0..5 * BOX_TRIES {
        let point = start.draw(attempt, rng);
        let value = posterior.own_value(&point.position)?;
        if value > best.0 {
            best = (value, Some(point));
        }
    }
    match first::sloping(posterior, best.1.into_iter(), false) {
        Ok(point) => add_summit(posterior, start, point, summits, rng),
        Err(Error::NoStart(_)) => Ok(()),
        Err(error) => Err(error),
    }
}

pub fn explore(
    posterior: &mut Posterior,
    start: &StartBox,
    summits: &mut Vec<Summit>,
    rng: &mut Rng,
) -> Result<()> {
    for count in 0..MORE_STARTS.1 {
        // In a funnel no climb ends, and two agree if they reach about the same mass.
        let floor = summits[highest(summits)].mass - hopeless_gap(posterior);
        let level = summits.iter().filter(|summit| summit.mass > floor).count() > 1;
        let disagree =
            summits.len() > 1 && (!level || summits.iter().any(|summit| summit.converged));
        let is_sound = summits[highest(summits)].ground == Ground::Smooth;
        if count >= MORE_STARTS.0 && !disagree && is_sound {
            break;
        }
        let points = (0..BOX_TRIES).map(|k| start.draw(k, rng));
        let point = if summits.iter().any(|summit| summit.ground == Ground::Level) {
            first::sloping(posterior, points, false)
        } else {
            first::first_finite(posterior, points, false)
        };
        match point {
            Ok(point) => add_summit(posterior, start, point, summits, rng)?,
            Err(Error::NoStart(_)) => break,
            Err(error) => return Err(error),
        }
    }
    leave_penalty(posterior, start, summits, rng)?;
    send_scouts(posterior, start, summits, rng)
}

/// Looks for a mode whose basin lies outside the box, along both arms of a cross.
fn send_scouts(
    posterior: &mut Posterior,
    start: &StartBox,
    summits: &mut Vec<Summit>,
    rng: &mut Rng,
) -> Result<()> {
    let Summit { point: centre, scales, .. } = &summits[highest(summits)];
    let mut offset: Vec<f64> = scales.iter().map(|s| (30.0 * s).max(6.0)).collect();
    for &i in posterior.bounds.bounded() {
        offset[i] = offset[i].min(3.0);
    }
    offset.iter_mut().for_each(|length| *length *= scales::probe_entry(rng));
    let centre = centre.position.clone();
    // Where no climb ends, one from the end of an arm is long and proves nothing.
    let any_ended = summits.iter().any(|summit| summit.converged);
    for _ in 0..centre.len().min(2) {
        for side in [1.0, -1.0] {
            if let Some(scout) = walk_out(posterior, &centre, &offset, side, any_ended)? {
                add_summit(posterior, start, scout, summits, rng)?;
            }
        }
        offset.iter_mut().step_by(2).for_each(|length| *length = -*length);
    }
    Ok(())
}

/// Walks along an arm until the density rises again, and else, if `to_end`, to its last finite point.
fn walk_out(
    posterior: &mut Posterior,
    centre: &[f64],
    arm: &[f64],
    side: f64,
    to_end: bool,
) -> Result<Option<Point>> {
    let mut last: Option<Point> = None;
    for stop in 1..=STOPS {
        let mut point = Point::at(centre.to_vec());
        add_scaled(&mut point.position, side * STRIDE.powi(stop - STOPS), arm);
        if posterior.evaluate(&mut point)? {
            let risen = last.is_some_and(|last| point.log_density > last.log_density);
            if risen || side * dot(&point.gradient, arm) > 0.0 {
                return Ok(Some(point));
            }
            last = Some(point);
        }
    }
    Ok(last.filter(|_| to_end))
}
