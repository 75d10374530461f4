//! The highest log density at each value of one parameter, as the others follow it.

use crate::linalg::{dot, Matrix, Vector};
use crate::posterior::{Point, Posterior};
use crate::tuning::policy::POLICY;
use crate::Result;

pub struct Ridge<'a> {
    /// The parameters that move, and which of them leads.
    places: &'a [usize],
    leader: usize,
    /// Their covariance at the mode. Without it, the leader moves alone.
    covariance: Option<&'a Matrix>,
    /// Their values at each stop so far. The first is the mode.
    stops: Vec<Vector>,
    point: Point,
}

impl<'a> Ridge<'a> {
    pub fn new(
        mode: &Point,
        places: &'a [usize],
        leader: usize,
        covariance: Option<&'a Matrix>,
    ) -> Self {
        let first = Vector::from_iterator(places.len(), places.iter().map(|&at| mode.position[at]));
        Self { places, leader, covariance, stops: vec![first], point: mode.clone() }
    }

    pub fn height_at(&mut self, posterior: &mut Posterior, value: f64) -> Result<f64> {
        let mut best = self.guess(value);
        let mut height = self.evaluate(posterior, &best)?;
        let Some(covariance) = self.covariance.filter(|_| height.is_finite()) else {
            return Ok(height);
        };
        let (mut step, mut promised) = self.newton_step(covariance);
        for _ in 0..POLICY.anchor.corrections {
            if promised < POLICY.anchor.least_correction {
                break;
            }
            let trial = &best + &step;
            let reached = self.evaluate(posterior, &trial)?;
            if reached > height {
                (best, height) = (trial, reached);
                (step, promised) = self.newton_step(covariance);
            } else {
                (step, promised) = (0.3 * step, 0.3 * promised);
            }
        }
        self.stops.push(best);
        Ok(height)
    }

    /// Goes on in a straight line from the nearest stop on the way from the mode, and an earlier one.
    fn guess(&self, value: f64) -> Vector {
        let (k, from_mode) = (self.leader, value - self.stops[0][self.leader]);
        let way = |stop: &Vector| (stop[k] - self.stops[0][k]) / from_mode;
        let mut passed: Vec<&Vector> =
            self.stops.iter().filter(|stop| (0.0..1.0).contains(&way(stop))).collect();
        passed.sort_by(|a, b| way(b).total_cmp(&way(a)));
        let nearest = passed.first().copied().unwrap_or(&self.stops[0]);
        let is_apart = |stop: &&Vector| way(nearest) - way(stop) > 0.3 * (1.0 - way(nearest));
        let direction = match (passed.iter().copied().find(is_apart), self.covariance) {
            (Some(before), _) => nearest - before,
            (None, Some(covariance)) => covariance.column(k).into_owned(),
            (None, None) => Vector::from_fn(self.places.len(), |i, _| f64::from(i == k)),
        };
        nearest + (value - nearest[k]) / direction[k] * direction
    }

    fn evaluate(&mut self, posterior: &mut Posterior, values: &Vector) -> Result<f64> {
        self.places.iter().zip(values).for_each(|(&at, &value)| self.point.position[at] = value);
        posterior.evaluate(&mut self.point)?;
        Ok(self.point.log_density)
    }

    /// From the last point, with the leader held, and the gain that it promises.
    fn newton_step(&self, covariance: &Matrix) -> (Vector, f64) {
        let slopes = self.places.iter().map(|&at| self.point.gradient[at]);
        let (slopes, k) = (Vector::from_iterator(self.places.len(), slopes), self.leader);
        let mut step = covariance * &slopes;
        step.axpy(-step[k] / covariance[(k, k)], &covariance.column(k), 1.0);
        let promised = 0.5 * dot(step.as_slice(), slopes.as_slice());
        (step, promised)
    }
}
