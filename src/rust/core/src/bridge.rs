//! The log ratios from which a bridge estimates the posterior's normalising constant.
//!
//! Each is the log of the posterior's density over that of a [`Cover`], at a chain's own draw or at
//! one from the cover. With tempered steps it is the average along a path between the two. The same
//! estimator serves for those (Crooks, 2000).

use crate::chain::Chain;
use crate::coordinates::bounds::Bounds;
use crate::cover::{log_sum, pick, Cover, Region};
use crate::jumps::Jumps;
use crate::linalg::add_scaled;
use crate::normal::Normal;
use crate::posterior::{Point, Posterior};
use crate::random::{normals, Rng};
use crate::target::{Target, Traits};
use crate::transition::Walker;
use crate::{Error, Result};
use rand::SeedableRng;

/// Draws are on the bounded scale, one after another.
pub struct Request<'a> {
    /// The cover is fitted to these, unless the chain has one for its modes.
    pub pilot: &'a [f64],
    pub draws: &'a [f64],
    /// The count of places on a path. One takes no tempered step.
    pub temperatures: usize,
}

/// As many of each kind. An own one is NaN if its draw has been rounded out of the support.
pub struct Ratios {
    pub own: Vec<f64>,
    pub proposed: Vec<f64>,
}

pub fn ratios(
    posterior: &mut Posterior,
    (chain, jumps): (&Chain, Option<&Jumps>),
    request: &Request,
    rng: &mut Rng,
) -> Result<Ratios> {
    let single;
    let regions = match jumps {
        Some(jumps) => &jumps.regions[..],
        None => {
            single = [fitted_region(posterior, chain, request.pilot)?];
            &single
        }
    };
    let mut cover = Cover::new(regions, posterior);
    let total = log_sum(regions.iter().map(|region| region.log_mass));
    let chain_of = |region: usize| jumps.map_or(chain, |jumps| jumps.chain(region, chain));
    let rising: Vec<f64> =
        (1..request.temperatures).map(|k| k as f64 / request.temperatures as f64).collect();
    let falling: Vec<f64> = rising.iter().rev().copied().collect();

    let mut ratios = Ratios { own: Vec::new(), proposed: Vec::new() };
    for parameters in request.draws.chunks_exact(posterior.dim()) {
        let region = pick(&cover.log_shares(parameters), rng);
        chain_of(region).resume(posterior);
        let mut path = Path { posterior, cover: &mut cover, region, chain: chain_of(region) };
        let own = match path.posterior.position(parameters) {
            Some(position) => total + path.average(position, &falling, rng)?,
            None => f64::NAN,
        };
        ratios.own.push(if own.is_finite() { own } else { f64::NAN });

        let region = pick(&cover.log_weights(), rng);
        chain_of(region).resume(posterior);
        let position = regions[region].normal.position(&normals(rng, parameters.len()));
        let mut path = Path { posterior, cover: &mut cover, region, chain: chain_of(region) };
        ratios.proposed.push(total + path.average(position, &rising, rng)?);
    }
    Ok(ratios)
}

fn fitted_region(posterior: &mut Posterior, chain: &Chain, pilot: &[f64]) -> Result<Region> {
    chain.resume(posterior);
    let (mut points, has_gradient) = (Vec::new(), posterior.traits.has_gradient);
    for parameters in pilot.chunks_exact(posterior.dim()) {
        let Some(mut point) = posterior.position(parameters).map(Point::at) else { continue };
        if has_gradient {
            posterior.evaluate(&mut point)?;
        } else {
            point.log_density = posterior.value(&point.position)?;
        }
        points.extend(point.is_finite().then_some(point));
    }
    let normal = Normal::fit(&chain.walker.metric, &points, has_gradient);
    let normal = normal.ok_or(Error::Degenerate("no normal fits the draws"))?;
    Ok(Region { normal, log_mass: 0.0, learned: chain.learned.clone() })
}

/// The way between one region's normal and the posterior's part there.
struct Path<'a, 'b, 'c> {
    posterior: &'a mut Posterior<'b>,
    cover: &'a mut Cover<'c>,
    region: usize,
    chain: &'a Chain,
}

impl Path<'_, '_, '_> {
    fn excess(&mut self, position: &[f64]) -> Result<f64> {
        let log_density = self.posterior.value(position)?;
        Ok(self.cover.excess(self.posterior, self.region, position, log_density))
    }

    /// The mean excess at a `position`, and after a move at each of the `powers`.
    fn average(&mut self, mut position: Vec<f64>, powers: &[f64], rng: &mut Rng) -> Result<f64> {
        let mut sum = self.excess(&position)?;
        if powers.is_empty() || !sum.is_finite() {
            return Ok(sum);
        }
        let (chain, watch) = (self.chain, self.posterior.watch);
        let (bounds, (transition, repeats)) = (Bounds::free(position.len()), chain.reversible());
        let start = Point::at(position.clone());
        let mut walker = Walker::at(start, chain.walker.metric.clone(), Rng::from_rng(rng));
        for &power in powers {
            let mut target = Tempered { path: self, power };
            let mut tempered = Posterior::new(&mut target, &bounds, watch);
            tempered.widths.clone_from(&chain.widths);
            let mut point = Point::at(position);
            if chain.uses_gradients() {
                tempered.evaluate(&mut point)?;
            } else {
                point.log_density = tempered.value(&point.position)?;
            }
            walker.move_to(point);
            for _ in 0..if walker.point().is_finite() { repeats } else { 0 } {
                transition.apply(&mut tempered, &mut walker)?;
            }
            position = walker.point().position.clone();
            sum += self.excess(&position)?;
        }
        Ok(sum / (powers.len() + 1) as f64)
    }
}

/// The normal's density times the exponential of some `power` of the excess.
struct Tempered<'p, 'a, 'b, 'c> {
    path: &'p mut Path<'a, 'b, 'c>,
    power: f64,
}

impl Target for Tempered<'_, '_, '_, '_> {
    /// The gradient leaves the region's share out, which can cost only acceptance.
    fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let Path { posterior, cover, region, .. } = self.path;
        let mut point = Point::at(position.to_vec());
        if !posterior.evaluate(&mut point)? {
            gradient.fill(f64::NAN);
            return Ok(f64::NEG_INFINITY);
        }
        let excess = cover.excess(posterior, *region, position, point.log_density);
        let normal = &cover.regions[*region].normal;
        let scores = normal.scores(position);
        gradient.fill(0.0);
        add_scaled(gradient, self.power, &point.gradient);
        add_scaled(gradient, self.power - 1.0, &normal.pull(&scores));
        Ok(normal.log_density(&scores) + self.power * excess)
    }

    fn value(&mut self, position: &[f64], _: &mut [f64]) -> Result<f64> {
        let normal = &self.path.cover.regions[self.path.region].normal;
        Ok(normal.log_density(&normal.scores(position))
            + self.power * self.path.excess(position)?)
    }

    fn traits(&self) -> Traits {
        let inner = self.path.posterior.traits;
        Traits { has_gradient: inner.has_gradient, ..Traits::new(inner.operations) }
    }
}
