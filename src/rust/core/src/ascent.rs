//! L-BFGS ascent of a log density, one step at a time.

use crate::linalg::{add_scaled, difference, dot, largest_size, scale_each};
use crate::posterior::{Point, Posterior};
use crate::Result;
use std::collections::VecDeque;

const MEMORY: usize = 10;
/// A step that promises less log density than this is not shortened again.
const SMALLEST_GAIN: f64 = 1e-6;

pub struct Ascent {
    pub point: Point,
    pub scales: Vec<f64>,
    /// No step moves a coordinate further.
    pub stride: f64,
    /// Moves, each with the fall in gradient that it caused, oldest first.
    memory: VecDeque<(Vec<f64>, Vec<f64>)>,
}

impl Ascent {
    pub fn new(point: Point) -> Self {
        Self {
            scales: vec![1.0; point.position.len()],
            stride: f64::INFINITY,
            point,
            memory: VecDeque::new(),
        }
    }

    fn direction(&self) -> Vec<f64> {
        let mut direction = self.point.gradient.clone();
        let mut weights = Vec::with_capacity(MEMORY);
        for (moved, fall) in self.memory.iter().rev() {
            weights.push(dot(moved, &direction) / dot(moved, fall));
            add_scaled(&mut direction, -weights[weights.len() - 1], fall);
        }
        scale_each(&mut direction, &self.scales);
        scale_each(&mut direction, &self.scales);
        for ((moved, fall), weight) in self.memory.iter().zip(weights.iter().rev()) {
            let correction = weight - dot(fall, &direction) / dot(moved, fall);
            add_scaled(&mut direction, correction, moved);
        }
        direction
    }

    /// Returns the gain in log density.
    pub fn step(&mut self, posterior: &mut Posterior) -> Result<f64> {
        let Some(next) = self.search(posterior, &self.direction())? else {
            self.memory.clear();
            return Ok(0.0);
        };
        let moved = difference(&next.position, &self.point.position);
        let fall = difference(&self.point.gradient, &next.gradient);
        if dot(&moved, &fall) > 1e-10 * dot(&moved, &self.point.gradient) {
            if self.memory.len() == MEMORY {
                self.memory.pop_front();
            }
            self.memory.push_back((moved, fall));
        } else {
            self.memory.clear();
        }
        let gain = next.log_density - self.point.log_density;
        self.point = next;
        Ok(gain)
    }

    /// Takes up to so many `steps`, until `calm_steps` in a row have each gained less than `calm_gain`.
    pub fn climb(
        &mut self,
        posterior: &mut Posterior,
        steps: usize,
        calm_steps: usize,
        calm_gain: f64,
    ) -> Result<()> {
        let mut calm = 0;
        for _ in 0..steps {
            calm = if self.step(posterior)? < calm_gain { calm + 1 } else { 0 };
            if calm == calm_steps {
                break;
            }
        }
        Ok(())
    }

    /// Shortens a step that loses, and lengthens one that leaves the slope as steep as it was.
    fn search(&self, posterior: &mut Posterior, direction: &[f64]) -> Result<Option<Point>> {
        let slope = dot(direction, &self.point.gradient);
        if slope.is_nan() || slope <= 0.0 {
            return Ok(None);
        }
        // A first try of bounded length keeps models away from absurd values.
        let sizes = self.point.position.iter().zip(direction);
        let mut length =
            sizes.fold(1.0, |length: f64, (u, d)| length.min((2.0 + u.abs()) / d.abs()));
        let longest = self.stride / largest_size(direction);
        length = length.min(longest);
        let (mut best, mut shortened): (Option<Point>, bool) = (None, false);
        for _ in 0..25 {
            let mut trial = Point::at(self.point.position.clone());
            add_scaled(&mut trial.position, length, direction);
            posterior.evaluate(&mut trial)?;
            if trial.log_density > best.as_ref().unwrap_or(&self.point).log_density {
                let steep = dot(direction, &trial.gradient) > 0.7 * slope;
                best = Some(trial);
                if shortened || !steep || length == longest {
                    break;
                }
                length = longest.min(4.0 * length);
            } else if best.is_some() || length * slope < SMALLEST_GAIN {
                break;
            } else {
                (length, shortened) = (0.25 * length, true);
            }
        }
        Ok(best)
    }
}
