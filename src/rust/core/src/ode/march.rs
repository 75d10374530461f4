//! The one loop that chooses steps, for any method.

use super::lookout::Lookout;
use super::step::{SolverStep, StepKind, System};
use crate::alarm;
use std::ops::Range;

/// The share that a step takes of the length that would just meet the tolerance.
const CAUTION: f64 = 0.9;
/// Rates that rise as a root from a switch have no finite slope there. So many refused steps are
/// the sign of that, and the steps then grow from the length of the hop, to keep the gradient true.
const ROOT_REFUSALS: usize = 4;

pub struct Span<'a> {
    /// In ascending order. The start holds at the first.
    pub times: &'a [f64],
    pub longest: f64,
    /// A solve fails once it has tried this many steps, in all and between two times or breaks.
    pub most_steps: [usize; 2],
}

pub trait Method<S: System> {
    /// The kind of step that it takes now.
    fn kind(&self) -> StepKind;

    /// Returns the error, in units of what is allowed.
    fn attempt(&mut self, system: &mut S, step: &mut SolverStep<S::State>) -> f64;

    /// The longest step that may follow one that has met the tolerance.
    fn longest_after(&mut self, system: &mut S, step: &SolverStep<S::State>) -> f64;

    /// Is told of each step that stands, and of the times that it covers. Returns false if it has
    /// no room for it.
    fn accept(
        &mut self,
        step: &SolverStep<S::State>,
        kind: StepKind,
        covered: Range<usize>,
    ) -> bool;
}

/// Starts from the step's `time`, `start` and first slope, and tries its `length` first. Returns
/// false if the solve fails, or if the thread's alarm rings.
#[inline(always)]
pub fn march<S: System>(
    system: &mut S,
    method: &mut impl Method<S>,
    mut lookout: Option<Lookout>,
    step: &mut SolverStep<S::State>,
    span: &Span,
) -> bool {
    let (mut length, mut done, mut tries) = (step.length, 0, 0);
    let last = span.times[span.times.len() - 1];
    // The length of a hop that has just been taken, and the steps refused since.
    let mut hopped: Option<(f64, usize)> = None;
    for _ in 0..span.most_steps[0] {
        if let Some(lookout) = lookout.as_mut().filter(|_| tries == 0) {
            lookout.patience = span.most_steps[1] / 4;
        }
        tries += 1;
        let mut kind = method.kind();
        let is_implicit = kind == StepKind::Implicit;
        let evaluations = 6 + if is_implicit { step.size() } else { 0 };
        if tries > span.most_steps[1] || alarm::rings_after(evaluations * system.operations()) {
            return false;
        }
        let next_break = lookout.as_ref().map_or(f64::INFINITY, Lookout::stop);
        if let Some(pace) = lookout.as_mut().and_then(|lookout| lookout.hop(system, step, last)) {
            (kind, length) = (StepKind::Hop, length.max(pace));
            hopped = Some((step.length, 0));
            tries = if next_break <= step.time { 0 } else { tries };
        } else {
            // The rates may be unknown past the last time. Implicit steps have no dense output.
            let stop = next_break.min(if is_implicit { span.times[done] } else { last });
            let wanted = length.min(span.longest);
            let lands = step.time + 1.01 * wanted >= stop;
            (step.length, step.until) =
                if lands { (stop - step.time, stop) } else { (wanted, step.time + wanted) };
            if !(lands || step.until > step.time) {
                return false;
            }
            let error = method.attempt(system, step);
            let order = if is_implicit { 4.0 } else { 5.0 };
            let factor = if error.is_nan() { 0.0 } else { CAUTION * error.powf(-1.0 / order) };
            length = step.length * factor.clamp(0.2, 5.0);
            let turned = lookout.as_mut().and_then(|it| it.turn_back(system, step, is_implicit));
            if let Some(shorter) = turned {
                length = shorter;
                continue;
            }
            if error > 1.0 || error.is_nan() {
                if let Some((hop, refusals)) = &mut hopped {
                    *refusals += 1;
                    length = if *refusals == ROOT_REFUSALS { length.min(*hop) } else { length };
                }
                continue;
            }
            hopped = None;
            length = if lands { length.max(wanted) } else { length };
            length = length.min(method.longest_after(system, step));
        }
        let covered = span.times[done..].iter().take_while(|&&t| t <= step.until).count();
        if !method.accept(step, kind, done..done + covered) {
            return false;
        }
        done += covered;
        if done == span.times.len() {
            return true;
        }
        tries = if covered > 0 { 0 } else { tries };
        step.time = step.until;
        std::mem::swap(&mut step.start, &mut step.end);
        step.slopes.swap(0, 6);
    }
    false
}
