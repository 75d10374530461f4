//! Locates where the triggers of differential equations change cells.
//!
//! Bounds over whole stretches of time rule a change out, so that no pulse in time is too narrow to
//! be seen. Where they cannot, the solve fails. Triggers on the state get a limited search within each
//! step, whose length the solver's tolerance already keeps short.

use super::triggers::Triggers;
use crate::linalg::{add_scaled, dot};
use crate::ode::{Hop, Path, Switches};
use crate::program::graph::ranges::{Range, Ranges};
use crate::program::graph::trends;
use crate::program::machine::Machine;
use crate::target::Need;
use crate::{alarm, memory};
use std::sync::Arc;

/// A switch is placed to within these shares of the time and of the shortest gap between two times.
/// They lie well above rounding, by which the rates' program may differ from the triggers.
const RESOLUTION: [f64; 2] = [1e-13, 1e-10];
/// How often a search halves a stretch that shows no change at its ends: on time alone before the
/// solve fails, and within a step before the ends are trusted.
const PATIENCE: [usize; 2] = [200_000, 64];
/// A share of a stretch that no period is likely to divide.
const ODD_SHARE: f64 = 0.381_966_011_250_105;

/// What a search on time alone ends with when it can neither find a change nor rule one out.
struct Undecided;

/// One thread's means to watch one set of triggers.
struct Sentry {
    triggers: Arc<Triggers>,
    ranges: Ranges,
    machine: Machine,
    /// The triggers' values at some point, or their weights.
    values: Vec<f64>,
    /// Bounds on each node's slope in time.
    trends: Vec<Range>,
    /// The triggers that may change within a stretch.
    suspects: Vec<usize>,
    /// The part of the resolution that does not grow with the time.
    grain: f64,
}

impl Sentry {
    fn new(triggers: Arc<Triggers>, grain: f64) -> Self {
        let (ranges, machine) = (Ranges::new(&triggers.graph), Machine::new(&triggers.code));
        let (values, suspects) =
            (vec![0.0; triggers.each.len()], Vec::with_capacity(triggers.each.len()));
        Self { values, suspects, trends: ranges.of.clone(), triggers, ranges, machine, grain }
    }

    fn range(&self, trigger: usize) -> Range {
        self.ranges.of[self.triggers.graph.outputs[trigger] as usize]
    }

    fn resolution(&self, time: f64) -> f64 {
        self.grain + RESOLUTION[0] * time.abs()
    }

    fn cover(&mut self, path: &Path, from: f64, to: f64) {
        self.ranges.of[0] = [path.time + from, path.time + to];
        for &i in self.triggers.inputs.iter().filter(|i| (1..=path.coefficients.len()).contains(i))
        {
            self.ranges.of[i] = path.range(i - 1, from, to);
        }
        self.ranges.update(&self.triggers.graph);
    }

    fn visit(&mut self, (time, state): (f64, &[f64])) {
        self.ranges.of[0] = [time; 2];
        self.ranges.of[1..].iter_mut().zip(state).for_each(|(range, &y)| *range = [y; 2]);
        self.ranges.update(&self.triggers.graph);
    }

    fn remember(&mut self) {
        (0..self.values.len()).for_each(|k| self.values[k] = self.range(k)[0]);
    }

    /// The triggers that are in another cell than when they were remembered.
    fn changed(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.values.len()).filter(|&k| {
            let cells = &self.triggers.each[k].cells;
            cells.of(self.values[k]) != cells.of(self.range(k)[0])
        })
    }

    fn is_steady(&mut self, path: &Path, from: f64, to: f64) -> bool {
        self.cover(path, from, to);
        (0..self.values.len()).all(|k| self.is_in_one_cell(k, self.range(k)))
    }

    fn is_in_one_cell(&self, trigger: usize, [low, high]: Range) -> bool {
        let cells = &self.triggers.each[trigger].cells;
        cells.of(low) == cells.of(high)
    }

    /// A closer look at triggers on time alone, after `guess` has found the ends alike.
    fn stays_between_ends(&mut self, path: &Path, from: f64, to: f64) -> bool {
        self.cover(path, from, to);
        trends::update(&self.triggers.graph, &self.ranges.of, &mut self.trends);
        self.suspects.clear();
        for k in 0..self.values.len() {
            let trend = self.trends[self.triggers.graph.outputs[k] as usize];
            let reach = trend.map(|slope| self.values[k] + slope * (to - from));
            let is_one_way = trend[0] >= 0.0 || trend[1] <= 0.0;
            let falls_short = self.values[k].is_finite() && self.is_in_one_cell(k, reach);
            if !(self.is_in_one_cell(k, self.range(k)) || is_one_way || falls_short) {
                self.suspects.push(k);
            }
        }
        // No bounds settle a difference of equal things. It shows by resting on an edge.
        let rests = |&k: &usize| {
            let value = self.values[k];
            !value.is_finite() || self.triggers.each[k].cells.edge(value, false) == value
        };
        self.suspects.is_empty()
            || self.suspects.iter().all(rests)
                && [from + ODD_SHARE * (to - from), to].into_iter().all(|time| {
                    self.cover(path, time, time);
                    self.suspects.iter().all(|&k| {
                        let (first, now) = (self.values[k], self.range(k)[0]);
                        now == first || (now.is_nan() && first.is_nan())
                    })
                })
    }

    /// If the ends differ, the share of the stretch at which straight lines put the first change.
    fn guess(&mut self, path: &Path, from: f64, to: f64) -> Option<f64> {
        self.cover(path, from, from);
        self.remember();
        self.cover(path, to, to);
        let share = |k: usize| {
            let (first, last) = (self.values[k], self.range(k)[0]);
            let share =
                (self.triggers.each[k].cells.edge(first, last > first) - first) / (last - first);
            if (last - first).is_finite() {
                share
            } else {
                0.5
            }
        };
        self.changed().map(share).reduce(f64::min)
    }

    /// How much time has passed just before and after the first change.
    fn search(&mut self, path: &Path) -> Result<Option<[f64; 2]>, Undecided> {
        let is_timed = path.coefficients.is_empty();
        let mut patience = PATIENCE[usize::from(!is_timed)];
        let (mut from, mut width, mut guesses) = (0.0, path.length, 0);
        while from < path.length && !alarm::rings_after(100 * self.triggers.graph.size()) {
            let to = (from + width).min(path.length);
            let (tried, finest) = (to - from, self.resolution(path.time.abs() + to));
            if !self.is_steady(path, from, to) {
                match self.guess(path, from, to) {
                    Some(_) if tried <= finest => return Ok(Some([from - finest, to + finest])),
                    Some(share) => {
                        guesses += 1;
                        let guessed = (share * tried - 0.25 * finest).max(0.5 * finest);
                        width = if guesses > 2 { 0.5 * tried } else { guessed };
                        continue;
                    }
                    None if tried <= finest => {}
                    None if is_timed && self.stays_between_ends(path, from, to) => {}
                    None if patience > 0 => {
                        (patience, width) = (patience - 1, 0.5 * tried);
                        continue;
                    }
                    None if is_timed => return Err(Undecided),
                    None => {}
                }
            }
            (from, width, guesses) = (to, 2.0 * width, 0);
        }
        Ok(None)
    }

    /// The slopes, in the inputs, of a trigger that has itself passed an edge within the hop, and its
    /// rate of change. Other triggers may have been carried over theirs by the jump.
    fn cause(&mut self, hop: &Hop) -> Option<(&[f64], f64)> {
        if !self.triggers.each.iter().any(|trigger| trigger.has_slope) {
            return None;
        }
        let [(time, state), (until, _)] = hop.ends;
        self.visit(hop.ends[0]);
        self.remember();
        self.visit(hop.ends[1]);
        let inputs = self.machine.inputs(1 + state.len());
        inputs[0] = time;
        inputs[1..].copy_from_slice(state);
        self.machine.run(&self.triggers.code, Need::Value);
        let reach = 2.0 * (until - time) + 1e3 * self.resolution(time);
        let mut next = 0;
        loop {
            let k = self.changed().find(|&k| k >= next && self.triggers.each[k].has_slope)?;
            let moved = self.range(k)[0] - self.values[k];
            let slopes = self.machine.reverse_one(&self.triggers.code, k);
            let rate = slopes[0] + dot(hop.rates, &slopes[1..]);
            if rate.is_finite() && moved.abs() <= reach * rate.abs() {
                return Some((self.machine.adjoints(), rate));
            }
            next = k + 1;
        }
    }
}

/// One thread's state of a system's switches.
pub struct Switchboard {
    timed: Sentry,
    moving: Sentry,
    /// They are kept for as long as the parameters that they depend on stay the same.
    breaks: Vec<[f64; 2]>,
    has_breaks: bool,
    pub of_parameters: Vec<f64>,
}

impl Switchboard {
    pub fn new([timed, moving]: &[Arc<Triggers>; 2], times: &[f64]) -> Self {
        let gaps = times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0);
        let grain = RESOLUTION[1] * gaps.reduce(f64::min).unwrap_or(1.0);
        Self {
            timed: Sentry::new(timed.clone(), grain),
            moving: Sentry::new(moving.clone(), grain),
            breaks: Vec::new(),
            has_breaks: false,
            of_parameters: Vec::new(),
        }
    }

    /// The most memory that it takes for these triggers, without its breaks.
    pub fn bytes(triggers: &Triggers) -> usize {
        2 * Machine::bytes(&triggers.code) + 6 * size_of::<Range>() * triggers.graph.size()
    }

    /// Takes the rates' inputs, and finds the breaks. Returns false if there are over `most`, or if
    /// some may have been missed.
    pub fn prepare(&mut self, inputs: &[f64], times: &[f64], most: usize) -> bool {
        let is_same = |&i: &usize| i == 0 || self.timed.ranges.of[i][0] == inputs[i];
        self.has_breaks &= self.timed.triggers.inputs.iter().all(is_same);
        for sentry in [&mut self.timed, &mut self.moving] {
            sentry.ranges.of.iter_mut().zip(inputs).for_each(|(range, &x)| *range = [x; 2]);
            sentry.machine.inputs(inputs.len()).copy_from_slice(inputs);
        }
        if !self.has_breaks {
            self.has_breaks = self.find_breaks(times, most) && !alarm::has_rung();
        }
        self.has_breaks
    }

    fn find_breaks(&mut self, times: &[f64], most: usize) -> bool {
        let last = times[times.len() - 1];
        let mut path = Path { time: times[0], length: last - times[0], ..Path::default() };
        self.breaks.clear();
        loop {
            let passed = match self.timed.search(&path) {
                Ok(Some(passed)) => passed,
                Ok(None) => return true,
                Err(Undecided) => return false,
            };
            if !memory::grow(&mut self.breaks, 1, most) {
                return false;
            }
            self.breaks.push(passed.map(|passed| path.time + passed));
            path.time += passed[1];
            path.length = last - path.time;
        }
    }
}

impl Switches for Switchboard {
    fn breaks(&self) -> &[[f64; 2]] {
        &self.breaks
    }

    fn depend_on_state(&self) -> bool {
        !self.moving.triggers.each.is_empty()
    }

    fn first_on(&mut self, path: &Path) -> Option<[f64; 2]> {
        self.moving.search(path).unwrap_or(None)
    }

    /// A trigger g stays on its edge, so the switch moves by -dg / (dg/dt).
    fn pull(&mut self, hop: &Hop, weight: f64, of_state: &mut [f64]) {
        let Some((slopes, rate)) = self.timed.cause(hop).or_else(|| self.moving.cause(hop)) else {
            return;
        };
        let (in_state, in_parameters) = slopes[1..].split_at(of_state.len());
        add_scaled(of_state, -weight / rate, in_state);
        add_scaled(&mut self.of_parameters, -weight / rate, in_parameters);
    }
}
