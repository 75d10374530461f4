//! How far leaps must go to cover a tail.

use super::evidence::log_share;
use super::view::{length, with_length, View};
use crate::linalg::{add_scaled, difference, dot};
use crate::random::Interval;
use crate::transition::Line;
use crate::tuning::policy::POLICY;
use crate::Result;

/// The line along a unit vector, unless typical draws cannot leave the bulk on it, and the share of
/// the variance that they find beyond the bulk.
pub fn along(view: &mut View, axis: &[f64]) -> Result<(Option<Line>, f64)> {
    let (below, above) = (walk(view, axis, -1.0)?, walk(view, axis, 1.0)?);
    let reach = Interval::new(-below.end, above.end);
    // A tail that the draws have visited has widened the metric.
    let width = view.width_along(axis).clamp(POLICY.reach.narrowest_bulk, 1.0);
    let is_long = reach.upper.max(-reach.lower) > POLICY.evidence.skewed_bulk;
    let line = Line { axis: view.axis(axis, width), reach: reach.scaled(1.0 / width) };
    Ok((is_long.then_some(line), below.share + above.share))
}

struct Side {
    end: f64,
    share: f64,
}

fn walk(view: &mut View, axis: &[f64], side: f64) -> Result<Side> {
    let (policy, edge) = (POLICY.reach, POLICY.evidence.skewed_bulk);
    let (mut distance, mut found) = (edge, Side { end: edge, share: 0.0 });
    while distance < policy.far {
        let fall = view.typical_fall(axis, side * distance)?;
        // A typical draw is not far below the margin's top, unless the density is garbage here.
        if fall.abs() > POLICY.evidence.deepest {
            break;
        }
        let share = log_share(distance, fall).exp();
        if share > policy.faded * POLICY.evidence.least_share {
            found.end = policy.stride * distance;
        }
        // The first stop may still lie in the bulk.
        if distance > edge {
            found.share += share * policy.stride.ln();
        }
        distance *= policy.stride;
    }
    Ok(found)
}

/// A part of the posterior may be wider in many directions at once: in all, or in the span of some
/// `axes`. Its density is then low, but its volume huge. Returns the factor that reaches past it.
pub fn outwards(view: &mut View, axes: Option<&[Vec<f64>]>) -> Result<Option<f64>> {
    let draws = view.typical_draws();
    // One draw may happen to point along a single tail, so a second must agree.
    let Some(first) = wider_shell(view, &draws[0], axes)? else { return Ok(None) };
    Ok(wider_shell(view, &draws[1], axes)?.map(|second| POLICY.reach.stride * first.min(second)))
}

/// The factor by which a shell with mass lies beyond the bulk's, in the direction of one draw.
fn wider_shell(view: &mut View, draw: &[f64], axes: Option<&[Vec<f64>]>) -> Result<Option<f64>> {
    let dim = axes.map_or(draw.len(), <[_]>::len) as f64;
    let inside = axes.map_or(draw.to_vec(), |axes| projected(draw, axes));
    if length(&inside) == 0.0 {
        return Ok(None);
    }
    let (outside, radius) = (difference(draw, &inside), with_length(inside, dim.sqrt()));
    let mut shell = |factor: f64| {
        let mut place = outside.clone();
        add_scaled(&mut place, factor, &radius);
        view.probe(place).map(|probe| (probe.fall, -factor * dot(&probe.force, &radius)))
    };
    let (level, mut widest) = (shell(1.0)?.0, None);
    for mut factor in POLICY.reach.blown_up {
        for _ in 0..POLICY.reach.shell_steps {
            if (factor - 1.0) * dim.sqrt() < POLICY.evidence.skewed_bulk
                || factor > POLICY.reach.far
            {
                break;
            }
            let (fall, tangent) = shell(factor)?;
            if !fall.is_finite() || tangent <= 0.0 {
                break;
            }
            // The variance of this shell, over that of the bulk's.
            let log_ratio = level - fall + (dim + 2.0) * factor.ln();
            let matters =
                log_ratio > POLICY.evidence.least_share.ln() && log_ratio < POLICY.evidence.deepest;
            if matters && tangent < 2.0 * (dim + 2.0) {
                widest = Some(factor.max(widest.unwrap_or(0.0)));
            }
            // That is where a normal of this slope has its mass.
            factor *= (dim / tangent).sqrt();
        }
    }
    Ok(widest)
}

fn projected(vector: &[f64], axes: &[Vec<f64>]) -> Vec<f64> {
    let mut sum = vec![0.0; vector.len()];
    for axis in axes {
        add_scaled(&mut sum, dot(axis, vector), axis);
    }
    sum
}
