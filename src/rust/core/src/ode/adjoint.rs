//! A solve that keeps its steps, so that a reverse pass gives the exact gradient of what it
//! computed. That costs the same for any number of parameters.

use super::explicit;
use super::implicit::{self, Newton};
use super::march::{march, Method, Span};
use super::step::{Differentiable, State, Step};
use crate::linalg::add_scaled;
use crate::linalg::lu::solve_transposed;
use std::ops::Range;

/// The most numbers that one solve may keep.
const MEMORY: usize = 40_000_000;
/// The solve turns implicit after this many steps at the limit of stability, less those off it.
const PATIENCE: usize = 8;

struct Taken {
    clock: [f64; 3],
    covered: Range<usize>,
    is_implicit: bool,
}

/// Explicit, until the system shows itself stiff.
#[derive(Default)]
struct History {
    newton: Newton,
    is_implicit: bool,
    strain: usize,
    steps: Vec<Taken>,
    /// Each step's start and slopes.
    states: Vec<f64>,
}

struct Recorder<'a> {
    history: &'a mut History,
    times: &'a [f64],
    out: &'a mut [f64],
}

/// The weights of a step's slopes in the solution at a time that it covers.
fn weights_at(step: &Step<impl State>, time: f64, is_implicit: bool) -> [f64; 7] {
    if is_implicit {
        std::array::from_fn(|j| implicit::STAGES[4].get(j).copied().unwrap_or(0.0))
    } else {
        explicit::dense_weights(if step.length > 0.0 {
            (time - step.time) / step.length
        } else {
            0.0
        })
    }
}

impl<S: Differentiable> Method<S> for Recorder<'_> {
    /// The rates may be unknown past the last time. Implicit steps have no dense output.
    fn stop(&self, waiting: &[f64]) -> f64 {
        waiting[if self.history.is_implicit { 0 } else { waiting.len() - 1 }]
    }

    fn order(&self) -> f64 {
        5.0 - f64::from(self.history.is_implicit)
    }

    #[inline(always)]
    fn attempt(&mut self, system: &mut S, step: &mut Step<S::State>) -> f64 {
        if self.history.is_implicit {
            self.history.newton.attempt(system, step)
        } else {
            explicit::attempt(system, step)
        }
    }

    fn accept(&mut self, step: &Step<S::State>, covered: Range<usize>) {
        let History { is_implicit, strain, steps, states, .. } = self.history;
        for k in covered.clone() {
            let weights = weights_at(step, self.times[k], *is_implicit);
            for (i, value) in self.out[k * step.size()..][..step.size()].iter_mut().enumerate() {
                *value = step.start[i] + step.change(&weights, i);
            }
        }
        let clock = [step.time, step.length, step.until];
        steps.push(Taken { clock, covered, is_implicit: *is_implicit });
        states.extend_from_slice(step.start.as_ref());
        step.slopes.iter().for_each(|slope| states.extend_from_slice(slope.as_ref()));
        // An implicit step costs about as much as this many explicit ones.
        let price = (5 + step.size()) as f64;
        let left = self.times[self.times.len() - 1] - step.until;
        if !*is_implicit && left > 20.0 * price * step.length {
            *strain =
                if explicit::is_at_limit(step) { *strain + 1 } else { strain.saturating_sub(1) };
            *is_implicit = *strain == PATIENCE;
        }
    }
}

pub struct Solver<V> {
    history: History,
    step: Step<V>,
    /// The adjoints of the step's parts.
    of: Step<V>,
}

impl<V: State> Solver<V> {
    pub fn new(size: usize) -> Self {
        let step = || Step::new(V::zeros(size));
        Self { history: History::default(), step: step(), of: step() }
    }

    /// `start` holds at the first time. Fills `out` with the state at each time in turn, with steps
    /// no longer than `longest`, and at most `most_steps` between two times. Returns false if it fails.
    #[inline(always)]
    pub fn solve(
        &mut self,
        system: &mut impl Differentiable<State = V>,
        start: &[f64],
        (times, longest, most_steps): (&[f64], f64, usize),
        out: &mut [f64],
    ) -> bool {
        let Self { history, step, .. } = self;
        (history.is_implicit, history.strain, step.time) = (false, 0, times[0]);
        history.steps.clear();
        history.states.clear();
        step.start.as_mut().copy_from_slice(start);
        step.end.as_mut().copy_from_slice(start);
        system.rates(step.time, &step.start, &mut step.slopes[0]);
        let pace = step.norm(system, |i| step.slopes[0][i]);
        let first_length = 0.05 * step.norm(system, |i| start[i]).max(1.0) / pace;
        let most_steps = [MEMORY / (8 * start.len() + 6), most_steps];
        let span = Span { times, first_length, longest, most_steps };
        pace.is_finite() && march(system, &mut Recorder { history, times, out }, step, &span)
    }

    /// From the gradient in the last solve's `out`, returns that in its start.
    #[inline(always)]
    pub fn pull(
        &mut self,
        system: &mut impl Differentiable<State = V>,
        times: &[f64],
        of_out: &[f64],
    ) -> &[f64] {
        let Self { history: History { steps, states, newton, .. }, step, of } = self;
        let size = step.size();
        of.start.as_mut().fill(0.0);
        of.slopes[0].as_mut().fill(0.0);
        for (taken, saved) in steps.iter().zip(states.chunks_exact(8 * size)).rev() {
            [step.time, step.length, step.until] = taken.clock;
            step.start.as_mut().copy_from_slice(&saved[..size]);
            for (slope, saved) in step.slopes.iter_mut().zip(saved[size..].chunks_exact(size)) {
                slope.as_mut().copy_from_slice(saved);
            }
            // An explicit step's last slope was the next one's first.
            of.slopes.swap(0, 6);
            of.slopes[..6].iter_mut().for_each(|slope| slope.as_mut().fill(0.0));
            let stages: &[&[f64]] =
                if taken.is_implicit { &implicit::STAGES } else { &explicit::STAGES };
            of.end.as_mut().copy_from_slice(of.start.as_ref());
            of.start.as_mut().fill(0.0);
            spread(of, step.length, stages[stages.len() - 1]);
            for k in taken.covered.clone() {
                of.end.as_mut().copy_from_slice(&of_out[k * size..][..size]);
                spread(of, step.length, &weights_at(step, times[k], taken.is_implicit));
            }
            for (stage, weights) in stages.iter().enumerate().rev() {
                step.reach(weights);
                let (own, moment) = if taken.is_implicit {
                    let moment = step.moment(implicit::MOMENTS[stage]);
                    newton.prepare(system, step, moment);
                    solve_transposed(&newton.factors, of.slopes[stage].as_mut());
                    (stage, moment)
                } else {
                    (stage + 1, step.moment(explicit::MOMENTS[stage]))
                };
                system.pull(moment, step.end.as_ref(), of.slopes[own].as_ref(), of.end.as_mut());
                spread(of, step.length, &weights[..own]);
            }
            if taken.is_implicit {
                of.slopes[0].as_mut().fill(0.0);
            }
        }
        system.pull(times[0], step.start.as_ref(), of.slopes[0].as_ref(), of.end.as_mut());
        add_scaled(of.start.as_mut(), 1.0, of.end.as_ref());
        of.start.as_ref()
    }
}

/// The reverse pass of [`Step::reach`].
#[inline(always)]
fn spread(of: &mut Step<impl State>, length: f64, weights: &[f64]) {
    let add = |sums: &mut [f64], weight: f64| {
        sums.iter_mut().zip(of.end.as_ref()).for_each(|(sum, pull)| *sum += weight * pull);
    };
    add(of.start.as_mut(), 1.0);
    for (slope, weight) in of.slopes.iter_mut().zip(weights) {
        add(slope.as_mut(), length * weight);
    }
}
