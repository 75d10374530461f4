//! A climb that ends where the mass is, which need not be where the density is highest.

use super::scales::equilibrate;
use crate::ascent::Ascent;
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::Result;

/// What a density is like about a summit. A climb takes it to be smooth.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ground {
    Smooth,
    Level,
    Noisy,
}

pub struct Summit {
    pub point: Point,
    pub scales: Vec<f64>,
    /// The log of density times volume. In a funnel it falls while the density rises.
    pub mass: f64,
    pub converged: bool,
    pub ground: Ground,
}

impl Summit {
    /// Whether the climb ended where no slope, over its scale, is above `most`.
    pub fn is_peak(&self, most: f64) -> bool {
        let mut slopes = self.point.gradient.iter().zip(&self.scales);
        self.converged && slopes.all(|(slope, scale)| (slope * scale).abs() < most)
    }

    /// Whether it would show in a summary beside the `best`. A light one does if it lies far off.
    pub fn matters_beside(&self, best: &Self) -> bool {
        let (policy, log_weight) = (POLICY.modes, self.mass - best.mass);
        let places = self.point.position.iter().zip(&best.point.position);
        let mut distances = places.zip(&best.scales).map(|((a, b), scale)| (a - b) / scale);
        let widens = |distance: f64| log_weight.exp() * distance.powi(2) > policy.added_variance;
        log_weight > -policy.comparable || (log_weight > -policy.hopeless && distances.any(widens))
    }

    fn holds(&self, point: &Point) -> bool {
        let offsets = point.position.iter().zip(&self.point.position).zip(&self.scales);
        let distance = offsets.map(|((a, b), s)| ((a - b) / s).powi(2)).sum::<f64>();
        let is_higher = point.log_density > self.point.log_density + POLICY.climb.joining_height;
        let is_near = distance < POLICY.climb.joining_distance;
        self.converged && self.ground == Ground::Smooth && is_near && !is_higher
    }
}

/// `None` if the path joins one of the `known` summits.
pub fn climb(
    posterior: &mut Posterior,
    point: Point,
    known: &[Summit],
    rules: &Rules,
    rng: &mut Rng,
) -> Result<Option<Summit>> {
    Ok(match climb_or_join(posterior, point, known, rules, rng)? {
        Ending::Alone(summit) => summit,
        Ending::Joined(_) => None,
    })
}

pub enum Ending {
    Alone(Option<Summit>),
    /// The place of a known summit.
    Joined(usize),
}

pub fn climb_or_join(
    posterior: &mut Posterior,
    point: Point,
    known: &[Summit],
    rules: &Rules,
    rng: &mut Rng,
) -> Result<Ending> {
    let policy = POLICY.climb;
    let mut ascent = Ascent::new(point);
    let mut best: Option<Summit> = None;
    let (mut calm, mut rounds_since_best) = (0, 0);
    for _ in 0..policy.rounds {
        equilibrate(posterior, &ascent.point, &mut ascent.scales, rng)?;
        let volume: f64 = ascent.scales.iter().map(|s| s.ln()).sum();
        let (mass, converged) = (ascent.point.log_density + volume, calm >= policy.calm_steps);
        let wins_against = |best: &Summit| {
            let is_close = converged && mass + policy.mode_margin > best.mass;
            mass > best.mass
                || (is_close && rules.uses(Rule::PreferMode))
                || !rules.uses(Rule::StopAtMass)
        };
        rounds_since_best += 1;
        if best.as_ref().is_none_or(wins_against) {
            best = Some(Summit {
                point: ascent.point.clone(),
                scales: ascent.scales.clone(),
                mass,
                converged,
                ground: Ground::Smooth,
            });
            rounds_since_best = 0;
        }
        if converged || rounds_since_best == policy.fruitless_rounds {
            break;
        }
        for _ in 0..policy.steps_per_round {
            let gain = posterior.forgiving(|posterior| ascent.step(posterior))?;
            if let Some(place) = known.iter().position(|summit| summit.holds(&ascent.point)) {
                return Ok(Ending::Joined(place));
            }
            calm = if gain < policy.calm_gain { calm + 1 } else { 0 };
            if calm >= policy.calm_steps {
                break;
            }
        }
    }
    Ok(Ending::Alone(best))
}
