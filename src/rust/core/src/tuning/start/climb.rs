//! L-BFGS ascent that ends where the mass is, which need not be where the density is highest.

use super::scales::equilibrate;
use crate::linalg::{add_scaled, difference, dot, scale_each};
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::Result;
use std::collections::VecDeque;

const MEMORY: usize = 10;
const ROUNDS: usize = 30;
/// Iterations between two measurements of the scales.
const ROUND: usize = 10;
const TOLERANCE: f64 = 1e-3;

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

    fn holds(&self, point: &Point) -> bool {
        let offsets = point.position.iter().zip(&self.point.position).zip(&self.scales);
        let distance = offsets.map(|((a, b), s)| ((a - b) / s).powi(2)).sum::<f64>();
        let is_higher = point.log_density > self.point.log_density + 10.0;
        self.converged && self.ground == Ground::Smooth && distance < 4.0 && !is_higher
    }
}

/// `None` if the path joins one of the `known` summits.
pub fn climb(
    posterior: &mut Posterior,
    point: Point,
    known: &[Summit],
    rng: &mut Rng,
) -> Result<Option<Summit>> {
    let mut ascent = Ascent::new(point);
    let mut best: Option<Summit> = None;
    let (mut calm, mut rounds_since_best) = (0, 0);
    for _ in 0..ROUNDS {
        equilibrate(posterior, &ascent.point, &mut ascent.scales, rng)?;
        let volume: f64 = ascent.scales.iter().map(|s| s.ln()).sum();
        let (mass, converged) = (ascent.point.log_density + volume, calm >= 3);
        // The volume is rough, so a mode wins against a point that is only a little heavier.
        let margin = if converged { 3.0 } else { 0.0 };
        rounds_since_best += 1;
        if best.as_ref().is_none_or(|best| mass + margin > best.mass) {
            best = Some(Summit {
                point: ascent.point.clone(),
                scales: ascent.scales.clone(),
                mass,
                converged,
                ground: Ground::Smooth,
            });
            rounds_since_best = 0;
        }
        if converged || rounds_since_best == 4 {
            break;
        }
        for _ in 0..ROUND {
            let gain = posterior.forgiving(|posterior| ascent.step(posterior))?;
            if known.iter().any(|summit| summit.holds(&ascent.point)) {
                return Ok(None);
            }
            calm = if gain < TOLERANCE { calm + 1 } else { 0 };
            if calm >= 3 {
                break;
            }
        }
    }
    Ok(best)
}

pub struct Ascent {
    pub point: Point,
    pub scales: Vec<f64>,
    /// Moves, each with the fall in gradient that it caused, oldest first.
    memory: VecDeque<(Vec<f64>, Vec<f64>)>,
}

impl Ascent {
    pub fn new(point: Point) -> Self {
        Self { scales: vec![1.0; point.position.len()], point, memory: VecDeque::new() }
    }

    fn direction(&self) -> Vec<f64> {
        let mut direction = self.point.gradient.clone();
        let mut weights = Vec::with_capacity(MEMORY);
        for (moved, fall) in self.memory.iter().rev() {
            weights.push(dot(moved, &direction) / dot(moved, fall));
            add_scaled(&mut direction, -weights[weights.len() - 1], fall);
        }
        scale_each(&mut direction, &self.scales);
        scale_each(&mut direction, &self.scales);
        for ((moved, fall), weight) in self.memory.iter().zip(weights.iter().rev()) {
            let correction = weight - dot(fall, &direction) / dot(moved, fall);
            add_scaled(&mut direction, correction, moved);
        }
        direction
    }

    /// Returns the gain in log density.
    pub fn step(&mut self, posterior: &mut Posterior) -> Result<f64> {
        let Some(next) = self.search(posterior, &self.direction())? else {
            self.memory.clear();
            return Ok(0.0);
        };
        let moved = difference(&next.position, &self.point.position);
        let fall = difference(&self.point.gradient, &next.gradient);
        if dot(&moved, &fall) > 1e-10 * dot(&moved, &self.point.gradient) {
            if self.memory.len() == MEMORY {
                self.memory.pop_front();
            }
            self.memory.push_back((moved, fall));
        } else {
            self.memory.clear();
        }
        let gain = next.log_density - self.point.log_density;
        self.point = next;
        Ok(gain)
    }

    /// Shortens a step that loses, and lengthens one that leaves the slope as steep as it was.
    fn search(&self, posterior: &mut Posterior, direction: &[f64]) -> Result<Option<Point>> {
        let slope = dot(direction, &self.point.gradient);
        if slope.is_nan() || slope <= 0.0 {
            return Ok(None);
        }
        // A first try of bounded length keeps models away from absurd values.
        let sizes = self.point.position.iter().zip(direction);
        let mut length =
            sizes.fold(1.0, |length: f64, (u, d)| length.min((2.0 + u.abs()) / d.abs()));
        let (mut best, mut shortened): (Option<Point>, bool) = (None, false);
        for _ in 0..25 {
            let mut trial = Point::at(self.point.position.clone());
            add_scaled(&mut trial.position, length, direction);
            posterior.evaluate(&mut trial)?;
            if trial.log_density > best.as_ref().unwrap_or(&self.point).log_density {
                let steep = dot(direction, &trial.gradient) > 0.7 * slope;
                best = Some(trial);
                if shortened || !steep {
                    break;
                }
                length *= 4.0;
            } else if best.is_some() || length * slope < 1e-3 * TOLERANCE {
                break;
            } else {
                (length, shortened) = (0.25 * length, true);
            }
        }
        Ok(best)
    }
}
