//! The slowest and fastest motions that a metric leaves.

use super::shape::Shape;
use super::window::Window;
use crate::linalg::{all_finite, symmetric_eigen, Matrix, Vector};
use crate::tuning::policy::POLICY;
use crate::watch::Watch;
use crate::Result;

/// In whitened space, where both are one on a Gaussian with the right metric.
#[derive(Debug, Clone, Copy)]
pub struct Frequencies {
    /// The largest standard deviation.
    pub slowest: f64,
    /// The largest angular frequency.
    pub fastest: f64,
}

impl Frequencies {
    /// The work per independent draw is in proportion to this.
    pub fn range(self) -> f64 {
        self.slowest * self.fastest
    }

    /// Directions are found in one half of the window and measured in the other, because the
    /// extremes of a sample covariance are biased outwards.
    pub fn measure(window: &Window, shape: &Shape, watch: &dyn Watch) -> Result<Option<Self>> {
        if window.is_stuck() {
            return Ok(None);
        }
        let (z, g) = (
            shape.whiten_positions(window.positions()),
            shape.whiten_gradients(window.gradients()),
        );
        if !(z.norm_squared() + g.norm_squared()).is_finite() {
            return Ok(None);
        }
        let half = z.ncols() / 2;
        let part = |first: usize| {
            (z.columns(first, half).into_owned(), g.columns(first, half).into_owned())
        };
        let halves = [part(0), part(half)];
        let (mut slow, mut fast) = (Moments::default(), Moments::default());
        for (found, measured) in [(&halves[0], &halves[1]), (&halves[1], &halves[0])] {
            let (narrow, wide) = extreme_directions(&found.0, &found.1, watch)?;
            slow.add(measured.0.tr_mul(&wide).as_slice(), measured.1.tr_mul(&wide).as_slice());
            fast.add(measured.0.tr_mul(&narrow).as_slice(), measured.1.tr_mul(&narrow).as_slice());
        }
        let mut average = Moments::default();
        average.add(z.as_slice(), g.as_slice());
        let slowest = slow.spread().max(average.spread());
        // A constant gradient has no frequency, and then only the spread limits the step.
        let fastest = fast.frequency().max(average.frequency()).max(0.5 / slowest);
        Ok((slowest.is_normal() && fastest.is_normal()).then_some(Self { slowest, fastest }))
    }
}

#[derive(Default)]
struct Moments {
    count: f64,
    position: f64,
    gradient: f64,
    cross: f64,
}

impl Moments {
    fn add(&mut self, z: &[f64], g: &[f64]) {
        for (z, g) in z.iter().zip(g) {
            self.count += 1.0;
            self.position += z * z;
            self.gradient += g * g;
            self.cross -= z * g;
        }
    }

    /// The cross moment has mean one by Stein's identity, so dividing by it cancels sampling
    /// noise. The floor covers hard walls, where the identity fails.
    fn weight(&self) -> f64 {
        let floor = (0.5 * (self.position * self.gradient).sqrt()).min(self.count);
        if self.cross > 0.0 {
            self.cross.max(floor)
        } else {
            self.count
        }
    }

    fn spread(&self) -> f64 {
        (self.position / self.weight()).sqrt()
    }

    fn frequency(&self) -> f64 {
        (self.gradient / self.weight()).sqrt()
    }
}

/// The lowest and highest eigenvectors of Z Z' - G G', in a Krylov space.
fn extreme_directions(z: &Matrix, g: &Matrix, watch: &dyn Watch) -> Result<(Vector, Vector)> {
    let (mut basis, mut images): (Vec<Vector>, Vec<Vector>) = (Vec::new(), Vec::new());
    let mut next = Vector::from_fn(z.nrows(), |i, _| (1.0 + i as f64).sin());
    while basis.len() < POLICY.window.krylov_steps.min(z.nrows()) {
        watch.check()?;
        let length = next.norm();
        for vector in basis.iter().chain(&basis) {
            next.axpy(-vector.dot(&next), vector, 1.0);
        }
        if !all_finite(next.as_slice()) || next.norm() <= 1e-8 * length {
            break;
        }
        let vector = next.normalize();
        next = z * z.tr_mul(&vector) - g * g.tr_mul(&vector);
        basis.push(vector);
        images.push(next.clone());
    }
    let basis = Matrix::from_columns(&basis);
    let small = basis.tr_mul(&Matrix::from_columns(&images));
    let vectors = basis * symmetric_eigen((small.transpose() + small) * 0.5, watch)?.vectors;
    Ok((vectors.column(0).into_owned(), vectors.column(vectors.ncols() - 1).into_owned()))
}
