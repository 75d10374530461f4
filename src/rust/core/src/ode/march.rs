//! The one loop that chooses steps, for any method.

use super::step::{Step, System};
use std::ops::Range;

/// The share that a step takes of the length that would just meet the tolerance.
const CAUTION: f64 = 0.9;

pub struct Span<'a> {
    /// In ascending order, from the step's own time on.
    pub times: &'a [f64],
    pub first_length: f64,
    pub longest: f64,
    /// A solve fails once it has tried this many steps, in all and between two times.
    pub most_steps: [usize; 2],
}

pub trait Method<S: System> {
    /// The time that no step may pass, given those still to come.
    fn stop(&self, waiting: &[f64]) -> f64;

    /// The power of the length that the error grows with.
    fn order(&self) -> f64;

    /// Returns the error, in units of what is allowed.
    fn attempt(&mut self, system: &mut S, step: &mut Step<S::State>) -> f64;

    /// Is told of each step that stands, and of the times that it covers.
    fn accept(&mut self, step: &Step<S::State>, covered: Range<usize>);
}

/// Starts from the step's `time`, `start` and first slope. Returns false if the solve fails.
#[inline(always)]
pub fn march<S: System>(
    system: &mut S,
    method: &mut impl Method<S>,
    step: &mut Step<S::State>,
    span: &Span,
) -> bool {
    let (mut length, mut done, mut tries) = (span.first_length, 0, 0);
    for _ in 0..span.most_steps[0] {
        let (wanted, stop) = (length.min(span.longest), method.stop(&span.times[done..]));
        let lands = step.time + 1.01 * wanted >= stop;
        (step.length, step.until) =
            if lands { (stop - step.time, stop) } else { (wanted, step.time + wanted) };
        tries += 1;
        if tries > span.most_steps[1] || !(lands || step.until > step.time) {
            return false;
        }
        let error = method.attempt(system, step);
        let factor = if error.is_nan() { 0.0 } else { CAUTION * error.powf(-1.0 / method.order()) };
        length = step.length * factor.clamp(0.2, 5.0);
        if error <= 1.0 {
            let covered = span.times[done..].iter().take_while(|&&t| t <= step.until).count();
            method.accept(step, done..done + covered);
            done += covered;
            if done == span.times.len() {
                return true;
            }
            tries = if covered > 0 { 0 } else { tries };
            length = if lands { length.max(wanted) } else { length };
            step.time = step.until;
            std::mem::swap(&mut step.start, &mut step.end);
            step.slopes.swap(0, 6);
        }
    }
    false
}
