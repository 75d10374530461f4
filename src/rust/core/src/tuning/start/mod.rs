//! Getting from a random or given point to the bulk of the posterior.

mod artefacts;
mod climb;
mod explore;
mod first;
mod scales;
mod sign;

use crate::linalg::{add_scaled, difference};
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::Result;
use climb::{climb, Ground, Summit};
use explore::{highest, hopeless_gap, ModeSearch};
pub use first::{first_point, StartBox};
pub use scales::{equilibrate, probe_entry};
pub use sign::upside_down;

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
    rules: &Rules,
    rng: &mut Rng,
    modes: &mut Vec<Vec<f64>>,
) -> Result<Arrival> {
    let mut summits = Vec::from_iter(climb(posterior, point.clone(), &[], rules, rng)?);
    if !posterior.traits.unimodal && !posterior.traits.mode_is_chosen {
        let mut search = ModeSearch { start, rules, rng, summits: &mut summits };
        posterior.forgiving(|posterior| search.run(posterior, point))?;
    }
    let best = highest(&summits);
    let hopeless = summits[best].mass - summits[0].mass > hopeless_gap(posterior);
    let may_leave = !given || summits[0].ground != Ground::Smooth;
    let chosen =
        if hopeless && may_leave && rules.uses(Rule::LeaveHopelessMode) { best } else { 0 };
    for (index, other) in summits.iter().enumerate() {
        let matters = index != chosen && other.converged && other.matters_beside(&summits[best]);
        let is_apart =
            |posterior: &mut Posterior| valley(posterior, &summits[chosen].point, &other.point);
        if matters && (!rules.uses(Rule::RequireValley) || posterior.forgiving(is_apart)?) {
            modes.push(posterior.bounds.constrain(&other.point.position));
        }
    }
    let Summit { point, scales, .. } = summits.swap_remove(chosen);
    Ok(Arrival { point, scales })
}

/// The summits that new random starts lead to, if they matter beside those of the `known` points.
/// Also whether the starts reach some so seldom that others may well be unseen.
pub fn further_modes(
    posterior: &mut Posterior,
    start: &StartBox,
    known: Vec<Point>,
    rules: &Rules,
    rng: &mut Rng,
) -> Result<(Vec<Vec<f64>>, bool)> {
    let mut summits = Vec::new();
    for point in known {
        summits.extend(climb(posterior, point, &summits, rules, rng)?);
    }
    let count = summits.len();
    if count == 0 {
        return Ok((Vec::new(), false));
    }
    let mut search = ModeSearch { start, rules, rng, summits: &mut summits };
    let is_sparse = search.run_at_length(posterior)?;
    let new = search.heavy().into_iter().filter(|&k| k >= count);
    let new = new.map(|k| &summits[k]).filter(|summit| summit.converged);
    Ok((new.map(|summit| posterior.bounds.constrain(&summit.point.position)).collect(), is_sparse))
}

/// For each point, whether it leads to a summit that has next to no mass beside another's.
pub fn hopeless(
    posterior: &mut Posterior,
    points: Vec<Option<Point>>,
    rules: &Rules,
    rng: &mut Rng,
) -> Result<Vec<bool>> {
    let mut masses = Vec::new();
    for point in points {
        let summit = point.map(|point| climb(posterior, point, &[], rules, rng)).transpose()?;
        masses.push(summit.flatten().filter(|it| it.converged).map_or(f64::NAN, |it| it.mass));
    }
    let floor = masses.iter().copied().fold(f64::NAN, f64::max) - hopeless_gap(posterior);
    Ok(masses.into_iter().map(|mass| mass < floor).collect())
}

/// A funnel's density has a summit at one end that holds no mass. In learned coordinates it is
/// gone, and a climb from it ends where one from the `bulk` does. Those that remain are modes.
pub fn confirm_modes(
    posterior: &mut Posterior,
    modes: &mut Vec<Vec<f64>>,
    bulk: &Point,
    rules: &Rules,
    rng: &mut Rng,
) -> Result<()> {
    if modes.is_empty() || posterior.learned().is_empty() || !rules.uses(Rule::ConfirmModes) {
        return Ok(());
    }
    let known = Vec::from_iter(climb(posterior, bulk.clone(), &[], rules, rng)?);
    let gap = hopeless_gap(posterior);
    for mode in std::mem::take(modes) {
        let mut point = Point::at(posterior.position(&mode).unwrap_or_default());
        let is_finite = !point.position.is_empty() && posterior.evaluate(&mut point)?;
        // These coordinates distort a far mode, so its mass says nothing if it is still a summit.
        let ceiling = point.log_density + gap;
        let remains = |end: Summit| {
            (end.converged && end.point.log_density < ceiling)
                || known.iter().any(|main| end.matters_beside(main))
        };
        if !is_finite || climb(posterior, point, &known, rules, rng)?.is_some_and(remains) {
            modes.push(mode);
        }
    }
    Ok(())
}

/// Whether the density dips clearly on the line between two summits.
pub fn valley(posterior: &mut Posterior, a: &Point, b: &Point) -> Result<bool> {
    let floor = a.log_density.min(b.log_density) - POLICY.modes.valley_depth;
    let line = difference(&b.position, &a.position);
    for fraction in POLICY.modes.valley_stops {
        let mut between = Point::at(a.position.clone());
        add_scaled(&mut between.position, fraction, &line);
        posterior.evaluate(&mut between)?;
        if between.log_density < floor {
            return Ok(true);
        }
    }
    Ok(false)
}
