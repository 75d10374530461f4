//! Keeps steps from passing a place where the rates switch.
//!
//! A step ends just before such a place, and a hop, which is one tiny Euler step, crosses it. So
//! every other step sees smooth rates. Switches on time alone are known before the solve. One on
//! the state shows when a step has crossed it, and is then approached along the tangent.

use super::explicit;
use super::path::Path;
use super::step::{SolverStep, StateVector, System};

/// The error that a hop may make, in units of what a step may.
const HOP_ERROR: f64 = 0.01;
/// The longest hop, as a share of the step that first met the switch.
const HOP_SHARE: f64 = 1e-3;
/// A state that is still short of a switch after so many steps only tends to it, as a decay tends to
/// zero. It may then hop from further off.
const MOST_TURNS: usize = 12;
/// The share of the way to a switch that a step towards it takes.
const APPROACH: f64 = 0.98;

pub trait Switches {
    /// The times just before and just after each switch on time alone, in order.
    fn breaks(&self) -> &[[f64; 2]];

    fn depend_on_state(&self) -> bool;

    /// How much time has passed just before and just after the path's first switch on the state.
    fn first_on(&mut self, path: &Path) -> Option<[f64; 2]>;

    /// Adds the gradient of the time of the switch that a hop has crossed, times `weight`, to
    /// `of_state` and to the sum that it keeps for the parameters.
    fn pull(&mut self, hop: &Hop, weight: f64, of_state: &mut [f64]);
}

pub struct Hop<'a> {
    /// The time and the state at each end.
    pub ends: [(f64, &'a [f64]); 2],
    /// The rates just before the switch.
    pub rates: &'a [f64],
}

pub struct Lookout<'a> {
    switches: &'a mut dyn Switches,
    path: &'a mut Path,
    /// How many breaks lie behind.
    passed: usize,
    /// The time just after a switch on the state that is within a hop.
    close: Option<f64>,
    /// The length of the step that first met the switch that is being approached.
    pace: Option<f64>,
    /// How many steps it has turned back.
    turns: usize,
    /// How many more steps may be turned back. A state that slides along a switch uses them up,
    /// and is left to the control of the error.
    pub patience: usize,
}

impl<'a> Lookout<'a> {
    pub fn new(switches: &'a mut dyn Switches, path: &'a mut Path) -> Self {
        Self { switches, path, passed: 0, close: None, pace: None, turns: 0, patience: 0 }
    }

    /// The time that no step may pass.
    pub fn stop(&self) -> f64 {
        self.switches.breaks().get(self.passed).map_or(f64::INFINITY, |ends| ends[0])
    }

    /// Takes a hop, if one is due, to no later than `last`. Its slopes are then the rates at its
    /// start, those just before the switch, and in the last place those at its end. Returns the
    /// length to go on with.
    pub fn hop<S: System>(
        &mut self,
        system: &mut S,
        step: &mut SolverStep<S::State>,
        last: f64,
    ) -> Option<f64> {
        let until = match self.close.take() {
            Some(after) => after,
            None if self.stop() <= step.time => {
                system.rates(step.time, &step.start, &mut step.slopes[0]);
                let [first, second, ..] = &mut step.slopes;
                second.clone_from(first);
                self.passed += 1;
                self.switches.breaks()[self.passed - 1][1]
            }
            None => return None,
        };
        step.until = until.clamp(step.time, last);
        step.length = step.until - step.time;
        step.reach(&[1.0]);
        system.rates(step.until, &step.end, &mut step.slopes[6]);
        self.turns = 0;
        Some(self.pace.take().unwrap_or(0.0))
    }

    /// If the step just tried has crossed a switch on the state, the length to try in its place.
    pub fn turn_back<S: System>(
        &mut self,
        system: &mut S,
        step: &mut SolverStep<S::State>,
        is_implicit: bool,
    ) -> Option<f64> {
        if self.patience == 0 || !self.switches.depend_on_state() {
            return None;
        }
        self.follow(step, |i| match is_implicit {
            true => [step.start[i], step.end[i] - step.start[i], 0.0, 0.0, 0.0],
            false => explicit::dense_polynomial(step, i),
        });
        self.switches.first_on(self.path)?;
        (self.patience, self.turns) = (self.patience - 1, self.turns + 1);
        let (length, pace) = (step.length, *self.pace.get_or_insert(step.length));
        // An implicit step keeps a stage in the place of the rates at its start.
        let spare = if is_implicit { 5 } else { 0 };
        system.rates(step.time, &step.start, &mut step.slopes[spare]);
        self.follow(step, |i| [step.start[i], length * step.slopes[spare][i], 0.0, 0.0, 0.0]);
        let Some([before, after]) = self.switches.first_on(self.path) else {
            // The state only grazes the switch, or starts at rest on it.
            let bend = step.norm(system, |i| length * (step.slopes[4][i] - step.slopes[spare][i]));
            let is_harmless = bend <= HOP_ERROR && length <= HOP_SHARE * pace;
            if is_harmless {
                (self.pace, self.turns) = (None, 0);
            }
            return (!is_harmless).then_some(0.5 * length);
        };
        step.slopes.swap(0, spare);
        step.length = before.max(0.0);
        step.reach(&[1.0]);
        system.rates(step.time + step.length, &step.end, &mut step.slopes[1]);
        let error = step.norm(system, |i| step.change(&[-0.5, 0.5], i));
        let is_near = before <= HOP_SHARE * pace || self.turns > MOST_TURNS;
        if before <= 0.0 || (error <= HOP_ERROR && is_near) {
            self.close = Some(step.time + after);
        }
        Some(APPROACH * step.length)
    }

    fn follow(
        &mut self,
        step: &SolverStep<impl StateVector>,
        polynomial: impl Fn(usize) -> [f64; 5],
    ) {
        (self.path.time, self.path.length) = (step.time, step.length);
        self.path.coefficients.clear();
        self.path.coefficients.extend((0..step.size()).map(polynomial));
    }
}
