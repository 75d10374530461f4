//! Getting from a random or given point to the bulk of the posterior.

mod artefacts;
mod climb;
mod first;
mod scales;
mod sign;

use crate::linalg::{add_scaled, difference, dot};
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::{Error, Result};
use artefacts::is_like_penalty;
pub use climb::Ascent;
use climb::{climb, Summit};
use first::BOX_TRIES;
pub use first::{first_point, StartBox};
pub use scales::probe_entry;
pub use sign::upside_down;

/// The points that a scout looks at on its way out, each this many times as far as the one before.
/// A mode a tenth as wide as the known one holds a stretch of a fifth of its distance from it.
const STOPS: i32 = 24;
const STRIDE: f64 = 1.14;
/// Further random starts per chain: always the first number, the second if they disagree.
const MORE_STARTS: (usize, usize) = (2, 7);
/// A mode is worth reporting if its log mass is within this of the best.
const COMPARABLE: f64 = 7.0;

pub struct Arrival {
    pub point: Point,
    /// Rough conditional standard deviations there.
    pub scales: Vec<f64>,
}

/// Measures the scales without moving.
pub fn stay(posterior: &mut Posterior, point: Point, rng: &mut Rng) -> Result<Arrival> {
    let mut scales = vec![1.0; posterior.dim()];
    scales::equilibrate(posterior, &point, &mut scales, rng)?;
    Ok(Arrival { point, scales })
}

/// Climbs from the chain's own start, and from others to learn whether there are more modes.
/// The own start is kept unless it is hopeless, so that R-hat can still see a second mode.
pub fn arrive(
    posterior: &mut Posterior,
    start: &StartBox,
    point: Point,
    given: bool,
    rng: &mut Rng,
    modes: &mut Vec<Vec<f64>>,
) -> Result<Arrival> {
    let mut summits = Vec::from_iter(climb(posterior, point.clone(), &[], rng)?);
    if !posterior.traits.unimodal && !posterior.traits.whitened {
        posterior.forgiving(|posterior| {
            artefacts::discount(posterior, &mut summits[0], &start.centre)?;
            if summits[0].is_artefact && artefacts::plateau(posterior, &point.position)?.is_none() {
                summits.extend(climb_beside(posterior, point, &summits[0], rng)?);
            }
            explore(posterior, start, &mut summits, rng)
        })?;
    }
    let best = highest(&summits);
    let hopeless = summits[best].mass - summits[0].mass > hopeless_gap(posterior);
    let chosen = if hopeless && (!given || summits[0].is_artefact) { best } else { 0 };
    for (index, other) in summits.iter().enumerate() {
        let matters =
            index != chosen && other.converged && other.mass > summits[best].mass - COMPARABLE;
        if matters && posterior.forgiving(|posterior| valley(posterior, &summits[chosen], other))? {
            modes.push(posterior.bounds.constrain(&other.point.position));
        }
    }
    let Summit { point, scales, .. } = summits.swap_remove(chosen);
    Ok(Arrival { point, scales })
}

/// A funnel's density has a summit at one end that holds no mass. In learned coordinates it is
/// gone, and a climb from it ends where one from the `bulk` does. Those that remain are modes.
pub fn confirm_modes(
    posterior: &mut Posterior,
    modes: &mut Vec<Vec<f64>>,
    bulk: &Point,
    rng: &mut Rng,
) -> Result<()> {
    let layers = posterior.layers();
    if modes.is_empty() || layers.is_empty() {
        return Ok(());
    }
    let known = Vec::from_iter(climb(posterior, bulk.clone(), &[], rng)?);
    for mode in std::mem::take(modes) {
        let position = layers
            .iter()
            .try_fold(posterior.bounds.unconstrain(&mode), |u, layer| layer.invert(&u));
        let mut point = Point::at(position.unwrap_or_default());
        let is_gone = !point.position.is_empty()
            && posterior.evaluate(&mut point)?
            && climb(posterior, point, &known, rng)?
                .is_none_or(|other| known.iter().all(|main| other.mass < main.mass - COMPARABLE));
        if !is_gone {
            modes.push(mode);
        }
    }
    Ok(())
}

fn hopeless_gap(posterior: &Posterior) -> f64 {
    10.0 + (posterior.dim() as f64).sqrt()
}

fn highest(summits: &[Summit]) -> usize {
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
        artefacts::discount(posterior, &mut summit, &start.centre)?;
        summits.push(summit);
    }
    Ok(())
}

/// A start can lie below an artefact, and a long step then lands on that. This climbs from the start
/// again, and takes a plateau for outside the support.
fn climb_beside(
    posterior: &mut Posterior,
    point: Point,
    artefact: &Summit,
    rng: &mut Rng,
) -> Result<Option<Summit>> {
    let Some(height) = artefacts::plateau(posterior, &artefact.point.position)? else {
        return Ok(None);
    };
    posterior.shunning(height, |posterior| climb(posterior, point, &[], rng))
}

/// A penalty with a prior added to it has a summit like any other, and every start may lead there.
fn leave_penalty(
    posterior: &mut Posterior,
    start: &StartBox,
    summits: &mut Vec<Summit>,
    rng: &mut Rng,
) -> Result<()> {
    let height = posterior.own_value(&summits[highest(summits)].point.position)?;
    if height > -9e3 || !is_like_penalty(height) {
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

fn explore(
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
        if count >= MORE_STARTS.0 && !disagree && !summits[highest(summits)].is_artefact {
            break;
        }
        match first::sloping(posterior, (0..BOX_TRIES).map(|k| start.draw(k, rng)), false) {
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

/// Whether the density dips clearly on the line between two summits.
fn valley(posterior: &mut Posterior, a: &Summit, b: &Summit) -> Result<bool> {
    let floor = a.point.log_density.min(b.point.log_density) - 2.0;
    let line = difference(&b.point.position, &a.point.position);
    for fraction in [0.5, 0.25, 0.75] {
        let mut between = Point::at(a.point.position.clone());
        add_scaled(&mut between.position, fraction, &line);
        posterior.evaluate(&mut between)?;
        if between.log_density < floor {
            return Ok(true);
        }
    }
    Ok(false)
}
