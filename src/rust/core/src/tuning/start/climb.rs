//! A climb that ends where the mass is, which need not be where the density is highest.

use super::scales::equilibrate;
use crate::ascent::Ascent;
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::Result;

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
