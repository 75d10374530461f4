//! A solve that keeps its steps, so that a reverse pass gives the exact gradient of what it
//! computed. That costs the same for any number of parameters.

use super::explicit;
use super::implicit::{self, Newton};
use super::lookout::{Hop, Lookout, Switches};
use super::march::{march, Method, Span};
use super::path::Path;
use super::step::{Differentiable, SolverStep, StateVector, StepKind};
use super::stiffness::Stiffness;
use crate::linalg::add_scaled;
use crate::linalg::lu::solve_transposed;
use crate::{alarm, memory};
use std::ops::Range;

/// The most bytes of steps that the solves of one program may keep, and the most for one matrix of
/// the implicit method.
const MEMORY: usize = 320_000_000;
/// Each of very many solves may still keep this many steps.
const FEWEST_STEPS: usize = 1000;
/// The solve turns implicit after this many steps at the limit of stability, less those off it.
const PATIENCE: usize = 8;

struct Taken {
    clock: [f64; 3],
    covered: Range<usize>,
    kind: StepKind,
}

fn step_bytes(size: usize) -> usize {
    size_of::<Taken>() + 8 * size * size_of::<f64>()
}

fn matrix_bytes(size: usize) -> Option<usize> {
    Some(Newton::numbers(size) * size_of::<f64>()).filter(|&bytes| bytes <= MEMORY)
}

/// How many steps one of so many solves may keep.
pub fn steps_that_fit(size: usize, solves: usize) -> usize {
    let alone = MEMORY / step_bytes(size);
    (alone / solves).max(FEWEST_STEPS).min(alone)
}

/// The most memory that a solver takes for so many steps.
pub fn solver_bytes(size: usize, steps: usize) -> usize {
    (steps + 4) * step_bytes(size) + matrix_bytes(size).unwrap_or(0)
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

struct Recorder<'a, V> {
    history: &'a mut History,
    stiffness: &'a mut Stiffness<V>,
    span: &'a Span<'a>,
    out: &'a mut [f64],
}

/// The weights of a step's slopes in the solution at a time that it covers.
fn weights_at(step: &SolverStep<impl StateVector>, time: f64, kind: StepKind) -> [f64; 7] {
    let fraction = if step.length > 0.0 { (time - step.time) / step.length } else { 0.0 };
    match kind {
        StepKind::Explicit => explicit::dense_weights(fraction),
        StepKind::Implicit => {
            std::array::from_fn(|j| implicit::STAGES[4].get(j).copied().unwrap_or(0.0))
        }
        StepKind::Hop => [fraction, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    }
}

impl<S: Differentiable> Method<S> for Recorder<'_, S::State> {
    fn kind(&self) -> StepKind {
        if self.history.is_implicit {
            StepKind::Implicit
        } else {
            StepKind::Explicit
        }
    }

    #[inline(always)]
    fn attempt(&mut self, system: &mut S, step: &mut SolverStep<S::State>) -> f64 {
        if self.history.is_implicit {
            self.history.newton.attempt(system, step)
        } else {
            explicit::attempt(system, step)
        }
    }

    #[inline(always)]
    fn longest_after(&mut self, system: &mut S, step: &SolverStep<S::State>) -> f64 {
        if self.history.is_implicit {
            f64::INFINITY
        } else {
            self.stiffness.longest_after(system, step)
        }
    }

    fn accept(
        &mut self,
        step: &SolverStep<S::State>,
        kind: StepKind,
        covered: Range<usize>,
    ) -> bool {
        let History { is_implicit, strain, steps, states, newton } = self.history;
        let (times, most, width) = (self.span.times, self.span.most_steps[0], 8 * step.size());
        if !(memory::grow(steps, 1, most) && memory::grow(states, width, most * width)) {
            return false;
        }
        for k in covered.clone() {
            let weights = weights_at(step, times[k], kind);
            for (i, value) in self.out[k * step.size()..][..step.size()].iter_mut().enumerate() {
                *value = step.start[i] + step.change(&weights[..kind.slopes()], i);
            }
        }
        let clock = [step.time, step.length, step.until];
        steps.push(Taken { clock, covered, kind });
        states.extend_from_slice(step.start.as_ref());
        step.slopes.iter().for_each(|slope| states.extend_from_slice(slope.as_ref()));
        // An implicit step costs about as much as this many explicit ones.
        let price = (5 + step.size()) as f64;
        let left = times[times.len() - 1] - step.until;
        if kind == StepKind::Explicit && left > 20.0 * price * step.length {
            *strain = if self.stiffness.is_at_limit(step.length) {
                *strain + 1
            } else {
                strain.saturating_sub(1)
            };
            *is_implicit = *strain == PATIENCE && matrix_bytes(step.size()).is_some();
            return !*is_implicit || newton.reserve(step.size());
        }
        true
    }
}

pub struct Solver<V> {
    history: History,
    stiffness: Stiffness<V>,
    step: SolverStep<V>,
    /// The adjoints of the step's parts.
    of: SolverStep<V>,
    path: Path,
}

impl<V: StateVector> Solver<V> {
    pub fn new(size: usize) -> Self {
        let step = || SolverStep::new(V::zeros(size));
        Self {
            history: History::default(),
            stiffness: Stiffness::new(size),
            step: step(),
            of: step(),
            path: Path::default(),
        }
    }

    /// Fills `out` with the state at each time in turn. Returns false if it fails.
    #[inline(always)]
    pub fn solve(
        &mut self,
        system: &mut impl Differentiable<State = V>,
        switches: Option<&mut dyn Switches>,
        start: &[f64],
        span: &Span,
        out: &mut [f64],
    ) -> bool {
        let Self { history, stiffness, step, path, .. } = self;
        (history.is_implicit, history.strain, step.time) = (false, 0, span.times[0]);
        stiffness.forget();
        history.steps.clear();
        history.states.clear();
        step.start.as_mut().copy_from_slice(start);
        step.end.as_mut().copy_from_slice(start);
        system.rates(step.time, &step.start, &mut step.slopes[0]);
        let pace = step.norm(system, |i| step.slopes[0][i]);
        step.length = 0.05 * step.norm(system, |i| start[i]).max(1.0) / pace;
        let lookout = switches.map(|switches| Lookout::new(switches, path));
        let mut recorder = Recorder { history, stiffness, span, out };
        pace.is_finite() && march(system, &mut recorder, lookout, step, span)
    }

    /// From the gradient in the last solve's `out`, returns that in its start.
    #[inline(always)]
    pub fn pull(
        &mut self,
        system: &mut impl Differentiable<State = V>,
        mut switches: Option<&mut dyn Switches>,
        times: &[f64],
        of_out: &[f64],
    ) -> &[f64] {
        let Self { history: History { steps, states, newton, .. }, step, of, .. } = self;
        let size = step.size();
        of.start.as_mut().fill(0.0);
        of.slopes[0].as_mut().fill(0.0);
        for (taken, saved) in steps.iter().zip(states.chunks_exact(8 * size)).rev() {
            [step.time, step.length, step.until] = taken.clock;
            step.start.as_mut().copy_from_slice(&saved[..size]);
            for (slope, saved) in step.slopes.iter_mut().zip(saved[size..].chunks_exact(size)) {
                slope.as_mut().copy_from_slice(saved);
            }
            let is_implicit = taken.kind == StepKind::Implicit;
            if alarm::rings_after(12 * system.operations()) {
                break;
            }
            if let (StepKind::Hop, Some(switches)) = (taken.kind, &mut switches) {
                let outputs =
                    taken.covered.clone().map(|k| (times[k], &of_out[k * size..][..size]));
                pull_hop(system, *switches, step, of, outputs);
                continue;
            }
            // An explicit step's last slope was the next one's first.
            of.slopes.swap(0, 6);
            of.slopes[..6].iter_mut().for_each(|slope| slope.as_mut().fill(0.0));
            let stages: &[&[f64]] = if is_implicit { &implicit::STAGES } else { &explicit::STAGES };
            of.end.as_mut().copy_from_slice(of.start.as_ref());
            of.start.as_mut().fill(0.0);
            spread(of, step.length, stages[stages.len() - 1]);
            for k in taken.covered.clone() {
                of.end.as_mut().copy_from_slice(&of_out[k * size..][..size]);
                spread(of, step.length, &weights_at(step, times[k], taken.kind));
            }
            if is_implicit {
                pull_implicit(system, newton, step, of);
            } else {
                pull_explicit(system, step, of);
            }
        }
        system.pull(times[0], &step.start, &of.slopes[0], &mut of.end);
        add_scaled(of.start.as_mut(), 1.0, of.end.as_ref());
        of.start.as_ref()
    }
}

#[inline(always)]
fn pull_explicit<S: Differentiable>(
    system: &mut S,
    step: &mut SolverStep<S::State>,
    of: &mut SolverStep<S::State>,
) {
    for (stage, weights) in explicit::STAGES.iter().enumerate().rev() {
        step.reach(weights);
        let moment = step.moment(explicit::MOMENTS[stage]);
        system.pull(moment, &step.end, &of.slopes[stage + 1], &mut of.end);
        spread(of, step.length, weights);
    }
}

fn pull_implicit<S: Differentiable>(
    system: &mut S,
    newton: &mut Newton,
    step: &mut SolverStep<S::State>,
    of: &mut SolverStep<S::State>,
) {
    for (stage, weights) in implicit::STAGES.iter().enumerate().rev() {
        step.reach(weights);
        let moment = step.moment(implicit::MOMENTS[stage]);
        newton.prepare(system, step, moment);
        solve_transposed(&newton.factors, of.slopes[stage].as_mut());
        system.pull(moment, &step.end, &of.slopes[stage], &mut of.end);
        spread(of, step.length, &weights[..stage]);
    }
    of.slopes[0].as_mut().fill(0.0);
}

/// The reverse pass of a hop. A switch that comes later leaves the earlier rates in force for
/// longer, and that is the slope in its time. Outputs within the hop count as before the switch.
fn pull_hop<'a, S: Differentiable>(
    system: &mut S,
    switches: &mut dyn Switches,
    step: &mut SolverStep<S::State>,
    of: &mut SolverStep<S::State>,
    outputs: impl Iterator<Item = (f64, &'a [f64])>,
) {
    step.reach(&[1.0]);
    system.pull(step.until, &step.end, &of.slopes[0], &mut of.end);
    add_scaled(of.end.as_mut(), 1.0, of.start.as_ref());
    let gains = (0..step.size()).filter(|&i| of.end[i] != 0.0);
    let gain: f64 = gains.map(|i| of.end[i] * (step.slopes[1][i] - step.slopes[6][i])).sum();
    if gain != 0.0 {
        let ends = [(step.time, step.start.as_ref()), (step.until, step.end.as_ref())];
        switches.pull(&Hop { ends, rates: step.slopes[1].as_ref() }, gain, of.end.as_mut());
    }
    of.start.as_mut().fill(0.0);
    of.slopes[0].as_mut().fill(0.0);
    spread(of, step.length, &[1.0]);
    for (time, of_output) in outputs {
        of.end.as_mut().copy_from_slice(of_output);
        spread(of, time - step.time, &[1.0]);
    }
    system.pull(step.time, &step.start, &of.slopes[0], &mut of.end);
    add_scaled(of.start.as_mut(), 1.0, of.end.as_ref());
    of.slopes[0].as_mut().fill(0.0);
}

/// The reverse pass of [`SolverStep::reach`].
#[inline(always)]
fn spread(of: &mut SolverStep<impl StateVector>, length: f64, weights: &[f64]) {
    let add = |sums: &mut [f64], weight: f64| {
        sums.iter_mut().zip(of.end.as_ref()).for_each(|(sum, pull)| *sum += weight * pull);
    };
    add(of.start.as_mut(), 1.0);
    for (slope, weight) in of.slopes.iter_mut().zip(weights) {
        add(slope.as_mut(), length * weight);
    }
}
