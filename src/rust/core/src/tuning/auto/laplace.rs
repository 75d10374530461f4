//! The first metric, from the curvature where the climb ended.

use super::shape::Shape;
use crate::linalg::{
    above_rounding, add_scaled, reciprocals, scale_columns, scale_rows, symmetric_eigen,
};
use crate::metric::Metric;
use crate::posterior::{Point, Posterior};
use crate::random::{normals, Rng};
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::watch::stoppable;
use crate::Result;

/// That of the coordinates at these `places`. It falls back to their `diagonal` where the curvature
/// is not finite or says nothing.
pub fn shape(
    posterior: &mut Posterior,
    point: &Point,
    places: &[usize],
    diagonal: Shape,
    rules: &Rules,
) -> Result<Shape> {
    let policy = POLICY.laplace;
    let scales = &diagonal.scales;
    let Some(curvature) = posterior.curvature_among(point, places, scales)? else {
        return Ok(diagonal);
    };
    let scaled = scale_columns(scale_rows(curvature, scales), scales);
    if !policy.credible_curvature.contains(&scaled.amax()) {
        return Ok(diagonal);
    }
    let eigen = symmetric_eigen(scaled, posterior.watch)?;
    let mut spreads: Vec<f64> =
        above_rounding(eigen.values).iter().map(|value| value.sqrt().recip()).collect();
    for (spread, axis) in spreads.iter_mut().zip(eigen.vectors.column_iter()) {
        let mut line = vec![0.0; posterior.dim()];
        places
            .iter()
            .zip(axis.iter().zip(scales))
            .for_each(|(&at, (part, scale))| line[at] = part * scale);
        // A direction that is flat here may not stay so.
        while *spread > policy.flat_spread
            && rules.uses(Rule::ShortenFlatAxes)
            && fall(posterior, point, &line, *spread)? > policy.most_fall
        {
            *spread *= policy.shortening;
        }
    }
    let inverse = scale_columns(eigen.vectors.clone(), &reciprocals(&spreads));
    let factor = scale_columns(eigen.vectors, &spreads);
    stoppable(posterior.dim(), posterior.watch, move |watch| {
        Shape::from_factor(&diagonal.scales, factor, &inverse, watch)
    })
}

/// The mean loss of log density at both ends of a line through the point.
fn fall(posterior: &mut Posterior, point: &Point, line: &[f64], length: f64) -> Result<f64> {
    let ends = moved(posterior, point, line, length)?.log_density
        + moved(posterior, point, line, -length)?.log_density;
    Ok(point.log_density - 0.5 * ends)
}

fn moved(posterior: &mut Posterior, point: &Point, line: &[f64], length: f64) -> Result<Point> {
    let mut end = Point::at(point.position.clone());
    add_scaled(&mut end.position, length, line);
    posterior.evaluate(&mut end)?;
    Ok(end)
}

/// Moves to a typical point: in many dimensions a mode is far from typical, and steps from it
/// are rejected.
pub fn leave_mode(
    posterior: &mut Posterior,
    point: Point,
    metric: &Metric,
    rng: &mut Rng,
) -> Result<Point> {
    let (policy, dim) = (POLICY.laplace, posterior.dim());
    let typical_fall = policy.typical_fall_per_dimension * dim as f64 + policy.typical_fall_slack;
    let mut line = vec![0.0; dim];
    metric.velocity(&normals(rng, dim), &mut line);
    for halvings in 0..policy.halvings {
        let end = moved(posterior, &point, &line, 0.5f64.powi(halvings))?;
        if end.log_density > point.log_density - typical_fall {
            return Ok(end);
        }
    }
    Ok(point)
}
