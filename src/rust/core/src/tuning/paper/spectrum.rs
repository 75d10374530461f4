//! Frequencies: the square roots of the eigenvalues of the Hessian, in whitened space.

use crate::linalg::{add_scaled, difference, dot, mean, symmetric_eigen, Matrix};
use crate::metric::Metric;
use crate::posterior::{Point, Posterior};
use crate::random::{normals, Rng};
use crate::watch::Watch;
use crate::Result;

#[derive(Debug, Clone, Copy)]
pub struct Spectrum {
    pub highest: f64,
    /// The frequencies' standard deviation, sigma. Zero if only the highest is known.
    pub spread: f64,
    /// The sum of the frequencies' sixth powers, in units of the highest.
    pub sixth_powers: Option<f64>,
}

impl Spectrum {
    /// A flat density has no frequency, and gets one of unity.
    pub fn highest_only(highest: f64) -> Self {
        Self {
            highest: if highest.is_normal() { highest } else { 1.0 },
            spread: 0.0,
            sixth_powers: None,
        }
    }

    pub fn from_curvature(curvature: &Matrix, metric: &Metric, watch: &dyn Watch) -> Result<Self> {
        let whitened = metric.forces(&metric.forces(curvature).transpose());
        let frequencies: Vec<f64> =
            symmetric_eigen(whitened, watch)?.values.iter().map(|v| v.abs().sqrt()).collect();
        let (highest, centre) =
            (frequencies.iter().copied().fold(0.0, f64::max), mean(&frequencies));
        if !highest.is_normal() {
            return Ok(Self::highest_only(highest));
        }
        let squares: Vec<f64> = frequencies.iter().map(|f| (f - centre).powi(2)).collect();
        let sixth_powers = frequencies.iter().map(|f| (f / highest).powi(6)).sum();
        Ok(Self { highest, spread: mean(&squares).sqrt(), sixth_powers: Some(sixth_powers) })
    }
}

/// Power iteration on differences of the gradient. It keeps its vector from point to point.
pub struct PowerIteration(Vec<f64>);

impl PowerIteration {
    pub fn new(dim: usize, rng: &mut Rng) -> Self {
        Self(normals(rng, dim))
    }

    /// The highest squared frequency at the point, or zero if none can be measured.
    pub fn refine(
        &mut self,
        posterior: &mut Posterior,
        metric: &Metric,
        point: &Point,
        rounds: usize,
    ) -> Result<f64> {
        let (mut line, mut image, mut value) = (self.0.clone(), self.0.clone(), 0.0);
        for _ in 0..rounds {
            metric.velocity(&self.0, &mut line);
            let widths = line.iter().zip(&posterior.widths);
            let length =
                1e-3 / widths.fold(0.0, |most: f64, (step, width)| most.max(step.abs() / width));
            let mut shifted = Point::at(point.position.clone());
            add_scaled(&mut shifted.position, length, &line);
            if !posterior.gradient(&mut shifted)? {
                break;
            }
            metric.force(&difference(&point.gradient, &shifted.gradient), &mut image);
            let size = dot(&image, &image).sqrt();
            if !size.is_normal() {
                break;
            }
            value = size / (length * dot(&self.0, &self.0).sqrt());
            self.0.iter_mut().zip(&image).for_each(|(v, image)| *v = image / size);
        }
        Ok(value)
    }
}
