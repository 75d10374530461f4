//! The Gaussian that best fits the posterior where the drivers are held.
//!
//! It maximises the mean log density at fixed probes around its centre, plus its log volume. Unlike
//! a mode, that cannot dive into another funnel, and its maximum measures the slice's mass.

use super::drivers::signs;
use crate::ascent::Ascent;
use crate::coordinates::basis::Basis;
use crate::coordinates::bounds::Bounds;
use crate::linalg::{add_scaled, dot};
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::target::{Target, Traits};
use crate::tuning::policy::POLICY;
use crate::Result;
use rand::Rng as _;
use std::f64::consts::FRAC_1_SQRT_2;

/// In the directions of the basis.
#[derive(Clone)]
pub struct Slice {
    /// The driver's value.
    pub h: f64,
    pub means: Vec<f64>,
    pub log_widths: Vec<f64>,
    pub mass: f64,
}

pub struct Slicer<'a> {
    pub centre: &'a [f64],
    pub basis: &'a Basis,
    pub driver: usize,
    pub held: &'a [usize],
    /// Each is used in both directions.
    pub probes: Vec<Vec<f64>>,
}

/// Each free coordinate lies at the root of three in one probe, and at zero in the other two. That is
/// the three-point Gauss-Hermite rule. Bare signs would miss the tails, and over many effects that
/// are not normal their error in the mass can exceed its whole fall.
pub fn probes(dim: usize, held: &[usize], rng: &mut Rng) -> Vec<Vec<f64>> {
    let mut probes = vec![vec![0.0; dim]; 3];
    for (i, sign) in signs(dim, held, rng).into_iter().enumerate() {
        probes[rng.random_range(0..3)][i] = sign * 3f64.sqrt();
    }
    probes
}

/// Its variables are the changes from a guess, scaled so that a Gaussian has unit curvature.
struct Objective<'a, 'b> {
    posterior: &'a mut Posterior<'b>,
    slicer: &'a Slicer<'a>,
    guess: &'a Slice,
}

impl Slice {
    fn moved(&self, changes: &[f64]) -> Self {
        let (of_means, of_widths) = changes.split_at(self.means.len());
        let mut slice = self.clone();
        for (mean, (change, log_width)) in
            slice.means.iter_mut().zip(of_means.iter().zip(&self.log_widths))
        {
            *mean += change * log_width.exp();
        }
        add_scaled(&mut slice.log_widths, FRAC_1_SQRT_2, of_widths);
        slice
    }
}

impl Target for Objective<'_, '_> {
    fn evaluate(&mut self, changes: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let Slicer { centre, basis, driver, held, probes } = self.slicer;
        let (slice, dim) = (self.guess.moved(changes), centre.len());
        let widths: Vec<f64> = slice.log_widths.iter().map(|log| log.exp()).collect();
        let (mut point, mut pulled, mut sum) = (Point::at(centre.to_vec()), vec![0.0; dim], 0.0);
        gradient.fill(0.0);
        for (probe, side) in probes.iter().flat_map(|probe| [(probe, 1.0), (probe, -1.0)]) {
            let place: Vec<f64> =
                (0..dim).map(|i| slice.means[i] + side * probe[i] * widths[i]).collect();
            basis.apply(&place, &mut point.position);
            add_scaled(&mut point.position, 1.0, centre);
            point.position[*driver] = slice.h;
            if !self.posterior.evaluate(&mut point)? {
                return Ok(f64::NAN);
            }
            sum += point.log_density;
            basis.pull(&point.gradient, &mut pulled);
            for i in 0..dim {
                gradient[i] += pulled[i];
                gradient[dim + i] += pulled[i] * side * probe[i];
            }
        }
        let count = 2.0 * probes.len() as f64;
        for i in 0..dim {
            let free = f64::from(!held.contains(&i));
            gradient[i] *= free * self.guess.log_widths[i].exp() / count;
            gradient[dim + i] =
                free * FRAC_1_SQRT_2 * (1.0 + widths[i] * gradient[dim + i] / count);
        }
        Ok(sum / count + slice.log_widths.iter().sum::<f64>())
    }

    fn traits(&self) -> Traits {
        Traits::new(0.0)
    }
}

impl Slicer<'_> {
    /// `None` if the density is not finite around the guess.
    pub fn fit(
        &self,
        posterior: &mut Posterior,
        guess: &Slice,
        rounds: usize,
    ) -> Result<Option<Slice>> {
        let (watch, bounds) = (posterior.watch, Bounds::free(2 * self.centre.len()));
        let mut objective = Objective { posterior, slicer: self, guess };
        let objective = &mut Posterior::new(&mut objective, &bounds, watch);
        let mut point = Point::at(vec![0.0; bounds.dim()]);
        if !objective.evaluate(&mut point)? {
            return Ok(None);
        }
        let mut ascent = Ascent::new(point);
        let (tolerance, mut calm) = (POLICY.walk.fit_tolerance, 0);
        for _ in 0..rounds {
            let slope = &ascent.point.gradient;
            if dot(slope, slope) < tolerance || calm == 2 {
                break;
            }
            let gain = ascent.step(objective)?;
            calm = if gain < POLICY.walk.calm_share * tolerance { calm + 1 } else { 0 };
        }
        Ok(Some(Slice { mass: ascent.point.log_density, ..guess.moved(&ascent.point.position) }))
    }
}
