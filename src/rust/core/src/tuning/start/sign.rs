//! Whether a density is upside down, as a cost written for an optimiser is.

use super::climb::climb;
use crate::coordinates::bounds::Bounds;
use crate::linalg::add_scaled;
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::target::{Target, Traits};
use crate::tuning::policy::{Rules, POLICY};
use crate::watch::Watch;
use crate::Result;

struct Negated<'a>(&'a mut dyn Target);

impl Target for Negated<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let value = self.0.evaluate(x, gradient)?;
        gradient.iter_mut().for_each(|slope| *slope = -*slope);
        Ok(-value)
    }

    fn value(&mut self, x: &[f64], scratch: &mut [f64]) -> Result<f64> {
        Ok(-self.0.value(x, scratch)?)
    }

    fn traits(&self) -> Traits {
        self.0.traits()
    }
}

/// The bottom of a deep, smooth pit inside the bounds, from which the density rises to `draw` and
/// beyond. An honest density has none: it falls all the way to a bound or to infinity, and past a
/// valley between modes it falls again. `start` is unconstrained, and `draw` is not.
pub fn upside_down(
    target: &mut dyn Target,
    bounds: &Bounds,
    watch: &dyn Watch,
    start: Vec<f64>,
    draw: &[f64],
    rng: &mut Rng,
) -> Result<Option<Vec<f64>>> {
    let policy = POLICY.sign;
    target.forgive(true);
    let mut negated = Negated(target);
    let posterior = &mut Posterior::new(&mut negated, bounds, watch);
    let mut point = Point::at(start);
    if !posterior.evaluate(&mut point)? {
        return Ok(None);
    }
    let Some(pit) = climb(posterior, point, &[], &Rules::default(), rng)? else { return Ok(None) };
    let inside = bounds.bounded().iter().all(|&i| pit.scales[i] < policy.widest_bounded);
    if !(pit.is_peak(policy.bottom_slope) && inside) {
        return Ok(None);
    }
    for (i, side) in (0..bounds.dim()).flat_map(|i| [(i, -1.0), (i, 1.0)]) {
        let mut beside = pit.point.position.clone();
        beside[i] += side * policy.wall_distance * pit.scales[i];
        let fall = pit.point.log_density - posterior.value(&beside)?;
        if !policy.wall_height.contains(&fall) {
            return Ok(None);
        }
    }
    let bottom = bounds.constrain(&pit.point.position);
    let mut scratch = bottom.clone();
    let mut heights = Vec::new();
    for fraction in policy.stops {
        let mut x: Vec<f64> = bottom.iter().map(|x| (1.0 - fraction) * x).collect();
        add_scaled(&mut x, fraction, draw);
        if bounds.each().iter().zip(&x).all(|(bound, &x)| bound.contains(x)) {
            heights.push(-negated.value(&x, &mut scratch)?);
        }
    }
    heights.retain(|height| height.is_finite());
    let deep = heights.iter().any(|height| *height > heights[0] + policy.depth);
    Ok((deep && heights.is_sorted()).then_some(bottom))
}
