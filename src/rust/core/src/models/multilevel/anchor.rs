//! Finds a multilevel model's anchor: near the mode of its Laplace approximation.

use super::density::Density;
use super::structure::Structure;
use super::whitening::{Anchor, Quadratic};
use crate::ascent::Ascent;
use crate::coordinates::bounds::Bounds;
use crate::coordinates::straightener::Straightener;
use crate::posterior::{Point, Posterior};
use crate::watch::Watch;
use crate::{Error, Result};

const ROUNDS: usize = 12;
/// A profile runs this far down on both sides.
const FALL: f64 = 9.0;

/// `start` has the coefficients, and the logs of the family's own parameters and the covariances'
/// coordinates. In whitened coordinates the joint mode is near the marginal one, so each round
/// climbs to it and then whitens again there.
pub fn find(structure: &Structure, start: &[f64], watch: &dyn Watch) -> Result<Anchor> {
    let (upper, bounds, own) =
        (structure.upper(), Bounds::free(structure.dim()), structure.glm.priors.count());
    let mut anchor = Anchor {
        v: [vec![0.0; structure.effects()], start[..upper.start].to_vec()].concat(),
        own: start[upper.start..own].iter().map(|log| log.exp()).collect(),
        straighteners: vec![Straightener::identity(); upper.len()],
    };
    let mut x = [start.to_vec(), vec![0.0; structure.effects()]].concat();
    structure.bends.iter().for_each(|bend| bend.invert(&mut x));
    for round in 1..=ROUNDS {
        let quadratic = Quadratic::new(structure, &anchor, watch)?;
        let mut density = Density::new(structure, &anchor, &quadratic, 1, watch);
        x[..upper.start].copy_from_slice(&anchor.v[structure.effects()..]);
        x[upper.end..].copy_from_slice(&anchor.v[..structure.effects()]);
        density.whiten(&mut x)?;
        let posterior = &mut Posterior::new(&mut density, &bounds, watch);
        let mut point = Point::at(x);
        if !posterior.evaluate(&mut point)? {
            return Err(Error::Degenerate("the multilevel model is not finite at its start"));
        }
        let (first, mut ascent) = (point.log_density, Ascent::new(point));
        // The upper parameters are far narrower than the whitened ones, and the more so the more levels.
        ascent.scales[upper.clone()].fill((structure.effects() as f64).powf(-0.5));
        let mut calm = 0;
        for _ in 0..40 {
            calm = if ascent.step(posterior)? < 0.002 { calm + 1 } else { 0 };
            if calm == 3 {
                break;
            }
        }
        let is_settled = round == ROUNDS || (round > 1 && ascent.point.log_density < first + 0.05);
        x = ascent.point.position;
        if is_settled {
            let straighteners = straighten(posterior, &x, structure)?;
            return Ok(Anchor { straighteners, ..anchor.clone() });
        }
        density.colour(&x)?;
        let v = density.v[..structure.pattern.side()].to_vec();
        let own = density.upper[upper.start..own].to_vec();
        drop(density);
        (anchor.v, anchor.own) = (v, own);
    }
    Ok(anchor)
}

/// Maps each upper parameter's profile through the mode to a standard normal.
fn straighten(
    posterior: &mut Posterior,
    mode: &[f64],
    structure: &Structure,
) -> Result<Vec<Straightener>> {
    let top = posterior.value(mode)?;
    let mut profile = |i: usize| {
        let (mut x, mut points) = (mode.to_vec(), vec![(mode[i], top)]);
        for side in [1.0, -1.0] {
            let mut step = 0.01;
            for _ in 0..60 {
                let (place, height) = points[points.len() - 1];
                x[i] = place + side * step;
                let next = posterior.value(&x)?;
                if !next.is_finite() || next < height - 3.0 {
                    step *= 0.4;
                    continue;
                }
                points.push((x[i], next));
                if next < top - FALL {
                    break;
                }
                step = (step * (1.0 / (height - next).abs()).clamp(0.7, 2.5)).min(1.0);
            }
            points.sort_by(|a, b| b.0.total_cmp(&a.0));
        }
        points.reverse();
        let (places, heights): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
        Ok(if places.len() > 3 {
            Straightener::through(places, &heights)
        } else {
            Straightener::identity()
        })
    };
    structure.upper().map(&mut profile).collect()
}
