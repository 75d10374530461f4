//! A root between two ends, by Brent's method. It stops where R's `uniroot()` does, so the two give
//! the same number. The slopes are those of the exact root.

use super::body::Body;
use super::formula::Settings;
use crate::alarm;
use crate::linalg::add_scaled;
use crate::program::graph::routine::{Demand, Failure, Routine, Runner};
use crate::program::machine::evaluator::Evaluator;
use crate::target::Need;
use std::sync::Arc;

/// Its arguments are the two ends, and the function's parameters. Its output is NaN unless the ends
/// hold a root between them and the function is finite on the way there.
pub struct Root {
    body: Body,
    tolerance: f64,
    most_steps: usize,
}

impl Root {
    pub fn new(body: Body, settings: &dyn Settings) -> Self {
        let tolerance = settings.numbers("tolerance")[0];
        Self { body, tolerance, most_steps: settings.count("most_steps") }
    }
}

impl Routine for Root {
    fn arguments(&self) -> usize {
        2 + self.body.parameters
    }

    fn outputs(&self) -> usize {
        1
    }

    fn operations(&self) -> usize {
        6 * self.body.operations()
    }

    fn bytes(&self, _: usize) -> usize {
        self.body.bytes()
    }

    fn runner(self: Arc<Self>, _: usize) -> Box<dyn Runner> {
        let (evaluator, inputs) = (self.body.evaluator(), self.body.inputs());
        Box::new(Search { evaluator, inputs, routine: self })
    }
}

#[derive(Clone, Copy)]
struct Trial {
    x: f64,
    y: f64,
}

/// The step from `best` to the root of a line or an inverse parabola through the points, if that
/// lies well inside the bracket and is under half of the step before.
fn interpolated(last: Trial, best: Trial, other: Trial, before: f64, least: f64) -> Option<f64> {
    let (width, to_last) = (other.x - best.x, best.y / last.y);
    let (top, bottom) = if last.x == other.x {
        (width * to_last, 1.0 - to_last)
    } else {
        let (outer, to_other) = (last.y / other.y, best.y / other.y);
        let bent = width * outer * (outer - to_other) - (best.x - last.x) * (to_other - 1.0);
        (to_last * bent, (outer - 1.0) * (to_other - 1.0) * (to_last - 1.0))
    };
    let (top, bottom) = (top.abs(), if top > 0.0 { -bottom } else { bottom });
    let is_inside = top < 0.75 * width * bottom - (least * bottom).abs() / 2.0;
    (is_inside && top < (before * bottom / 2.0).abs()).then(|| top / bottom)
}

struct Search {
    routine: Arc<Root>,
    evaluator: Evaluator,
    inputs: Vec<f64>,
}

impl Search {
    fn try_at(&mut self, x: f64) -> Option<Trial> {
        self.inputs[0] = x;
        self.evaluator.run(&self.inputs, Need::Value);
        let y = self.evaluator.output(0);
        (y.is_finite() && !alarm::rings_after(self.routine.body.operations()))
            .then_some(Trial { x, y })
    }

    fn find(&mut self, lower: f64, upper: f64) -> Option<f64> {
        let (mut last, mut best) = (self.try_at(lower)?, self.try_at(upper)?);
        if lower >= upper
            || !(upper - lower).is_finite()
            || last.y * best.y.signum() > 0.0 && best.y != 0.0
        {
            return None;
        }
        if last.y == 0.0 {
            return Some(lower);
        }
        // The root lies between `best` and `other`.
        let mut other = last;
        for _ in 0..=self.routine.most_steps {
            let before = best.x - last.x;
            if other.y.abs() < best.y.abs() {
                (last, best, other) = (best, other, best);
            }
            let least = 2.0 * f64::EPSILON * best.x.abs() + self.routine.tolerance / 2.0;
            let mut step = (other.x - best.x) / 2.0;
            if step.abs() <= least || best.y == 0.0 {
                return Some(best.x);
            }
            if before.abs() >= least && last.y.abs() > best.y.abs() {
                step = interpolated(last, best, other, before, least).unwrap_or(step);
            }
            (last, best) = (best, self.try_at(best.x + step.abs().max(least).copysign(step))?);
            if (best.y > 0.0) == (other.y > 0.0) && best.y != 0.0 {
                other = last;
            }
        }
        None
    }
}

impl Runner for Search {
    fn forward(&mut self, x: &[f64], out: &mut [f64], _: Demand) -> Result<(), Failure> {
        self.inputs[1..].copy_from_slice(&x[2..]);
        out[0] = self.find(x[0], x[1]).ok_or(Failure::Undefined)?;
        Ok(())
    }

    fn reverse(&mut self, _: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64]) {
        self.try_at(out[0]);
        let slopes = self.evaluator.reverse(&[1.0]);
        // A function that only jumps through zero has no slope there.
        if slopes[0] != 0.0 {
            add_scaled(&mut pulled[2..], -pull[0] / slopes[0], &slopes[1..]);
        }
    }
}
