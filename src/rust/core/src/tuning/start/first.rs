//! A chain's first point.

use super::artefacts::{is_like_penalty, plateau};
use crate::posterior::{Point, Posterior};
use crate::random::{signed_uniform, Rng};
use crate::tuning::policy::POLICY;
use crate::{Error, Result};
use rand::Rng as _;

/// Random starts are uniform on this box of unconstrained coordinates.
#[derive(Debug, Clone)]
pub struct StartBox {
    pub centre: Vec<f64>,
    pub radius: Vec<f64>,
}

impl StartBox {
    pub fn standard(dim: usize) -> Self {
        Self { centre: vec![0.0; dim], radius: vec![POLICY.first_point.radius; dim] }
    }

    /// Later tries alternate between smaller boxes, for densities that overflow, and larger
    /// ones, for supports that lie elsewhere.
    pub fn draw(&self, attempt: usize, rng: &mut Rng) -> Point {
        let policy = POLICY.first_point;
        if attempt >= policy.box_tries {
            return self.draw_by_size(attempt, rng);
        }
        let level = attempt.saturating_sub(policy.plain_tries) as f64 / policy.tries_per_decade;
        let factor = 10f64.powf(if attempt % 2 == 0 { -level } else { level });
        let sides = self.centre.iter().zip(&self.radius);
        // One sign throughout finds a support that is an orthant.
        let has_one_sign = attempt > policy.plain_tries && attempt % 3 == 0;
        let offset = |u: f64| if has_one_sign { u.abs() } else { u };
        Point::at(sides.map(|(c, r)| c + factor * r * offset(signed_uniform(rng))).collect())
    }

    /// Sizes are even in their logs, and mostly positive, as a support that people write is.
    /// Every other try gives all coordinates about one size.
    fn draw_by_size(&self, attempt: usize, rng: &mut Rng) -> Point {
        let policy = POLICY.first_point;
        let decades = policy.decades[attempt % policy.decades.len()];
        let size = |rng: &mut Rng| {
            let sign = if rng.random_bool(policy.positive_share) { 1.0 } else { -1.0 };
            sign * 10f64.powf(decades * signed_uniform(rng))
        };
        let shared = size(rng);
        let mut offset = || match attempt % 2 {
            0 => shared * (1.0 + policy.jitter * signed_uniform(rng)),
            _ => size(rng),
        };
        Point::at(self.centre.iter().zip(&self.radius).map(|(c, r)| c + r * offset()).collect())
    }
}

/// The given start, or the first random one that is finite and not on a penalty.
pub fn first_point(
    posterior: &mut Posterior,
    start: &StartBox,
    init: Option<&[f64]>,
    gradient_free: bool,
    rng: &mut Rng,
) -> Result<Point> {
    let mut points: Box<dyn Iterator<Item = Point>> = match init {
        Some(x) => Box::new(std::iter::once(Point::at(posterior.bounds.unconstrain(x)))),
        None => Box::new((0..POLICY.first_point.tries).map(|attempt| start.draw(attempt, rng))),
    };
    let first = first_finite(posterior, &mut points, gradient_free)?;
    let level = posterior.forgiving(|posterior| plateau(posterior, &first.position))?;
    let Some(penalty) = level.filter(|&height| is_like_penalty(height)) else { return Ok(first) };
    match posterior.forgiving(|posterior| sloping(posterior, points, gradient_free)) {
        Err(Error::NoStart(_)) => Err(Error::Plateau(penalty)),
        other => other,
    }
}

/// The first point that is finite, and on no plateau.
pub fn sloping(
    posterior: &mut Posterior,
    mut points: impl Iterator<Item = Point>,
    gradient_free: bool,
) -> Result<Point> {
    loop {
        let point = first_finite(posterior, &mut points, gradient_free)?;
        if plateau(posterior, &point.position)?.is_none() {
            return Ok(point);
        }
    }
}

pub fn first_finite(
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
