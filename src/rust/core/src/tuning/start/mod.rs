//! Getting from a random or given point to the bulk of the posterior.

mod climb;
mod scales;
mod sign;

use crate::linalg::{add_scaled, difference, dot};
use crate::posterior::{Point, Posterior};
use crate::random::{signed_uniform, Rng};
use crate::{Error, Result};
pub use climb::Ascent;
use climb::{climb, Summit};
use rand::Rng as _;
pub use sign::upside_down;

/// Tries at boxes of many sizes, and tries in all. A narrow support needs the rest.
const BOX_TRIES: usize = 100;
const TRIES: usize = 3000;
/// The points that a scout looks at on its way out, each this many times as far as the one before.
/// A mode a tenth as wide as the known one holds a stretch of a fifth of its distance from it.
const STOPS: i32 = 24;
const STRIDE: f64 = 1.14;
/// Further random starts per chain: always the first number, the second if they disagree.
const MORE_STARTS: (usize, usize) = (2, 7);
/// A mode is worth reporting if its log mass is within this of the best.
const COMPARABLE: f64 = 7.0;

/// Random starts are uniform on this box of unconstrained coordinates.
#[derive(Debug, Clone)]
pub struct StartBox {
    pub centre: Vec<f64>,
    pub radius: Vec<f64>,
}

impl StartBox {
    pub fn standard(dim: usize) -> Self {
        Self { centre: vec![0.0; dim], radius: vec![2.0; dim] }
    }

    /// Later tries alternate between smaller boxes, for densities that overflow, and larger
    /// ones, for supports that lie elsewhere.
    fn draw(&self, attempt: usize, rng: &mut Rng) -> Point {
        if attempt >= BOX_TRIES {
            return self.draw_by_size(attempt, rng);
        }
        let level = attempt.saturating_sub(10) as f64 / 15.0;
        let factor = 10f64.powf(if attempt % 2 == 0 { -level } else { level });
        let sides = self.centre.iter().zip(&self.radius);
        // One sign throughout finds a support that is an orthant.
        let offset = |u: f64| if attempt > 10 && attempt % 3 == 0 { u.abs() } else { u };
        Point::at(sides.map(|(c, r)| c + factor * r * offset(signed_uniform(rng))).collect())
    }

    /// Sizes are even in their logs, and mostly positive, as a support that people write is.
    /// Every other try gives all coordinates about one size.
    fn draw_by_size(&self, attempt: usize, rng: &mut Rng) -> Point {
        let decades = [1.3, 3.0, 7.0][attempt % 3];
        let size = |rng: &mut Rng| {
            let sign = if rng.random_bool(0.8) { 1.0 } else { -1.0 };
            sign * 10f64.powf(decades * signed_uniform(rng))
        };
        let shared = size(rng);
        let mut offset = || match attempt % 2 {
            0 => shared * (1.0 + 0.1 * signed_uniform(rng)),
            _ => size(rng),
        };
        Point::at(self.centre.iter().zip(&self.radius).map(|(c, r)| c + r * offset()).collect())
    }
}

pub struct Arrival {
    pub point: Point,
    /// Rough conditional standard deviations there.
    pub scales: Vec<f64>,
}

pub fn first_point(
    posterior: &mut Posterior,
    start: &StartBox,
    init: Option<&[f64]>,
    gradient_free: bool,
    rng: &mut Rng,
) -> Result<Point> {
    match init {
        Some(x) => {
            let point = Point::at(posterior.bounds.unconstrain(x));
            first_finite(posterior, std::iter::once(point), gradient_free)
        }
        None => first_finite(posterior, (0..TRIES).map(|k| start.draw(k, rng)), gradient_free),
    }
}

fn first_finite(
    posterior: &mut Posterior,
    points: impl Iterator<Item = Point>,
    gradient_free: bool,
) -> Result<Point> {
    let mut first = None;
    for mut point in points {
        if gradient_free {
            point.log_density = posterior.value(&point.position)?;
        } else {
            posterior.evaluate(&mut point)?;
        }
        if point.is_finite() {
            return Ok(point);
        }
        first.get_or_insert(point.position);
    }
    Err(Error::NoStart(posterior.bounds.constrain(&first.unwrap_or_default())))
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
    let mut summits = Vec::from_iter(climb(posterior, point, &[], rng)?);
    if !posterior.traits.unimodal && !posterior.traits.whitened {
        posterior.forgiving(|posterior| explore(posterior, start, &mut summits, rng))?;
    }
    let best = highest(&summits);
    let hopeless = summits[best].mass - summits[0].mass > hopeless_gap(posterior);
    let chosen = if hopeless && !given { best } else { 0 };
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
        if count >= MORE_STARTS.0 && !disagree {
            break;
        }
        match first_finite(posterior, (0..BOX_TRIES).map(|k| start.draw(k, rng)), false) {
            Ok(point) => summits.extend(climb(posterior, point, summits, rng)?),
            Err(Error::NoStart(_)) => break,
            Err(error) => return Err(error),
        }
    }
    send_scouts(posterior, summits, rng)
}

/// Looks for a mode whose basin lies outside the box, along both arms of a cross.
fn send_scouts(posterior: &mut Posterior, summits: &mut Vec<Summit>, rng: &mut Rng) -> Result<()> {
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
                summits.extend(climb(posterior, scout, summits, rng)?);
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
