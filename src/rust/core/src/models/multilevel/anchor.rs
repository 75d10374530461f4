//! Finds a multilevel model's anchor: near the mode of its Laplace approximation.

use super::density::Density;
use super::drift::Drift;
use super::quadratic::{Anchor, Quadratic};
use super::structure::Structure;
use crate::ascent::Ascent;
use crate::coordinates::bounds::Bounds;
use crate::coordinates::straightener::Straightener;
use crate::linalg::{difference, Matrix};
use crate::posterior::{Point, Posterior};
use crate::profile::Profile;
use crate::random::{normals, stream, Rng};
use crate::smoothed::smoothed;
use crate::target::Target;
use crate::watch::Watch;
use crate::{Error, Result};

const ROUNDS: usize = 12;
/// The draws of the effects that measure the spread of each row's linear predictor.
const DRAWS: usize = 32;
/// The likelihood is averaged over that spread if this changes the rows' information by such a share.
const LEAST_CHANGE: f64 = 0.01;

/// `start` has the coefficients, and the logs of the family's own parameters and the covariances'
/// coordinates. In whitened coordinates the joint mode is near the marginal one, so each round
/// climbs to it and then whitens again there.
pub fn find(structure: &Structure, start: &[f64], watch: &dyn Watch) -> Result<Anchor> {
    let (upper, own) = (structure.upper(), structure.glm.priors.count());
    let anchor = Anchor {
        v: [vec![0.0; structure.effects()], start[..upper.start].to_vec()].concat(),
        own: start[upper.start..own].iter().map(|log| log.exp()).collect(),
        straighteners: vec![Straightener::identity(); upper.len()],
        spreads: Vec::new(),
        drifts: Vec::new(),
    };
    let mut x = [start.to_vec(), vec![0.0; structure.effects()]].concat();
    structure.bends.iter().for_each(|bend| bend.invert(&mut x));
    let mut search = Search { structure, watch, anchor, x, noise: None };
    let mut quadratic = search.settle()?;

    // Few binary rows leave their group's effect so wide that its mode says little of the rest.
    let averaged = Anchor { spreads: search.spreads(&quadratic)?, ..search.anchor.clone() };
    if change_of_information(structure, &search.anchor, &averaged) > LEAST_CHANGE {
        search.noise = Some(search.draw(&mut stream(0, 1)));
        search.anchor = averaged;
        quadratic = search.settle()?;
        search.let_drift(&quadratic)?;
    }
    let straighteners =
        search.on_average(&quadratic, |posterior| straighten(posterior, &search.x, structure))?;
    Ok(Anchor { straighteners, ..search.anchor })
}

struct Search<'a> {
    structure: &'a Structure,
    watch: &'a dyn Watch,
    anchor: Anchor,
    /// The point that the last climb reached, and the noise that climbs average over.
    x: Vec<f64>,
    noise: Option<Vec<f64>>,
}

impl Search<'_> {
    fn density<'a>(&'a self, quadratic: &'a Quadratic) -> Density<'a> {
        Density::new(self.structure, &self.anchor, quadratic, 1, self.watch)
    }

    fn on_average<T>(&self, quadratic: &Quadratic, work: impl FnOnce(&mut Posterior) -> T) -> T {
        let (mut density, bounds) = (self.density(quadratic), Bounds::free(self.x.len()));
        smoothed(
            &mut Posterior::new(&mut density, &bounds, self.watch),
            self.noise.as_deref(),
            work,
        )
    }

    /// Runs rounds until one gains next to nothing, and returns its quadratic.
    fn settle(&mut self) -> Result<Quadratic> {
        let (structure, mut round) = (self.structure, 0);
        let (upper, effects) = (structure.upper(), structure.effects());
        loop {
            round += 1;
            let (quadratic, mut x) =
                (Quadratic::new(structure, &self.anchor, self.watch)?, self.x.clone());
            x[..upper.start].copy_from_slice(&self.anchor.v[effects..]);
            x[upper.end..].copy_from_slice(&self.anchor.v[..effects]);
            self.density(&quadratic).whiten(&mut x)?;
            let gain;
            (self.x, gain) =
                self.on_average(&quadratic, |posterior| climb(posterior, x, structure))?;
            if round == ROUNDS || (round > 1 && gain < 0.05) {
                return Ok(quadratic);
            }
            let spreads = if self.noise.is_some() { self.spreads(&quadratic)? } else { Vec::new() };
            let mut density = self.density(&quadratic);
            density.colour(&self.x)?;
            let v = density.map.v[..structure.pattern.side()].to_vec();
            let own = density.upper[upper.start..structure.glm.priors.count()].to_vec();
            drop(density);
            (self.anchor.v, self.anchor.own, self.anchor.spreads) = (v, own, spreads);
        }
    }

    /// Standard normals for the effects and coefficients, and zeros for the rest.
    fn draw(&self, rng: &mut Rng) -> Vec<f64> {
        let mut noise = normals(rng, self.x.len());
        noise[self.structure.upper()].fill(0.0);
        noise
    }

    /// Gives the anchor its drifts, and climbs once more.
    fn let_drift(&mut self, quadratic: &Quadratic) -> Result<()> {
        let (upper, mut rng) = (self.structure.upper(), stream(0, 2));
        let centres = self.x[upper.clone()].to_vec();
        self.anchor.drifts =
            centres.iter().map(|&centre| Drift { centre, rates: [0.0; 2] }).collect();
        let (mut gradients, mut of_logs) =
            (Matrix::zeros(upper.len(), 2 * DRAWS), Matrix::zeros(2, 2 * DRAWS));
        let (mut density, mut gradient) = (self.density(quadratic), self.x.clone());
        for draw in 0..2 * DRAWS {
            self.watch.check()?;
            density.gradient(&difference(&self.x, &self.draw(&mut rng)), &mut gradient)?;
            gradients.column_mut(draw).copy_from_slice(&gradient[upper.clone()]);
            of_logs.column_mut(draw).copy_from_slice(&density.of_shares);
        }
        drop(density);
        self.anchor.drifts = Drift::fit(&centres, gradients, of_logs).unwrap_or_default();
        self.x = self
            .on_average(quadratic, |posterior| climb(posterior, self.x.clone(), self.structure))?
            .0;
        Ok(())
    }

    /// The standard deviation of each row's linear predictor, about the last point.
    fn spreads(&self, quadratic: &Quadratic) -> Result<Vec<f64>> {
        let (mut density, mut rng) = (self.density(quadratic), stream(0, 0));
        density.colour(&self.x)?;
        let centre = self.structure.predictors(&density.map.v);
        let mut squares = vec![0.0; centre.len()];
        for _ in 0..DRAWS {
            self.watch.check()?;
            density.colour(&difference(&self.x, &self.draw(&mut rng)))?;
            let moves = difference(&self.structure.predictors(&density.map.v), &centre);
            squares.iter_mut().zip(moves).for_each(|(sum, moved)| *sum += moved * moved);
        }
        Ok(squares.into_iter().map(|sum| (sum / DRAWS as f64).sqrt()).collect())
    }
}

/// Returns the end of a climb from `x`, and its gain in log density.
fn climb(posterior: &mut Posterior, x: Vec<f64>, structure: &Structure) -> Result<(Vec<f64>, f64)> {
    let mut point = Point::at(x);
    if !posterior.evaluate(&mut point)? {
        return Err(Error::Degenerate("the multilevel model is not finite at its start"));
    }
    let (first, mut ascent) = (point.log_density, Ascent::new(point));
    // The upper parameters are far narrower than the whitened ones, and the more so the more levels.
    ascent.scales[structure.upper()].fill((structure.effects() as f64).powf(-0.5));
    ascent.climb(posterior, 40, 3, 0.002)?;
    Ok((ascent.point.position, ascent.point.log_density - first))
}

/// As a share of what the rows have at the `old` anchor.
fn change_of_information(structure: &Structure, old: &Anchor, new: &Anchor) -> f64 {
    let (mut total, mut change) = (0.0, 0.0);
    for (row, eta) in structure.predictors(&old.v).into_iter().enumerate() {
        let [before, after] = [old, new].map(|anchor| anchor.information(&structure.glm, row, eta));
        (total, change) = (total + before, change + (after - before).abs());
    }
    change / total
}

/// Maps each upper parameter's profile through the mode to a standard normal.
fn straighten(
    posterior: &mut Posterior,
    mode: &[f64],
    structure: &Structure,
) -> Result<Vec<Straightener>> {
    let top = posterior.value(mode)?;
    let straighten = |place: usize| {
        let profile = Profile {
            centre: mode[place],
            top,
            first_step: 0.01,
            shortest_step: 0.0,
            longest_step: 1.0,
        };
        let mut x = mode.to_vec();
        let height_at = |value: f64| {
            x[place] = value;
            posterior.value(&x)
        };
        Ok(profile.straightener(height_at)?.unwrap_or_else(Straightener::identity))
    };
    structure.upper().map(straighten).collect()
}
