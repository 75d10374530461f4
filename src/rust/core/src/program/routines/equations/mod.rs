//! Differential equations within a program. Their rates are a program of their own.

mod quadratic;
mod runner;
mod switches;
mod triggers;

use crate::ode::{solver_bytes, steps_that_fit};
use crate::program::graph::facts::Facts;
use crate::program::graph::routine::{Routine, Runner};
use crate::program::graph::Graph;
use crate::program::machine::steps::Code;
use crate::program::machine::Machine;
use crate::program::passes::choice::Passes;
use crate::program::passes::optimise;
use crate::program::passes::room::Built;
use std::sync::Arc;
use switches::Switchboard;
use triggers::Triggers;

/// Rates that switch may take as many more steps as this many more times would allow.
const SWITCHING_ALLOWANCE: usize = 20;

pub struct SolverSettings {
    /// In ascending order. The start holds at the first.
    pub times: Vec<f64>,
    /// The tolerances of each component.
    pub relative: Vec<f64>,
    pub absolute: Vec<f64>,
    pub longest: f64,
    pub most_steps: usize,
}

/// Its arguments are the start, and the rates' parameters. Its outputs are the state at each time
/// in turn.
pub struct Equations {
    /// From the time, the state and the parameters.
    rates: Code,
    /// From the same, if the rates are at most quadratic in the state.
    coefficients: Option<Code>,
    /// On time alone, and on the state.
    triggers: [Arc<Triggers>; 2],
    parameters: usize,
    settings: SolverSettings,
}

impl Equations {
    /// From what [`super::extract`] returns for the time and the state.
    pub fn new(
        body: &Graph,
        parameters: usize,
        settings: SolverSettings,
        passes: Passes,
    ) -> Built<Self> {
        let inputs = vec![Facts::UNKNOWN; 1 + body.outputs.len() + parameters];
        let triggers = triggers::find(body, &inputs, passes)?.map(Arc::new);
        let rates = optimise(body, &inputs, passes)?;
        let coefficients = quadratic::coefficients(body, &inputs, passes)?;
        Ok(Self { rates, coefficients, triggers, parameters, settings })
    }

    fn has_switches(&self) -> bool {
        self.triggers.iter().any(|triggers| !triggers.each.is_empty())
    }

    /// The most steps of a whole solve, which is one of so many.
    fn most_steps(&self, solves: usize) -> usize {
        let more = if self.has_switches() { SWITCHING_ALLOWANCE } else { 0 };
        let asked = self.settings.most_steps.saturating_mul(self.settings.times.len() + more);
        asked.min(steps_that_fit(self.size(), solves))
    }

    fn size(&self) -> usize {
        self.settings.relative.len()
    }
}

impl Routine for Equations {
    fn arguments(&self) -> usize {
        self.size() + self.parameters
    }

    fn outputs(&self) -> usize {
        self.size() * self.settings.times.len()
    }

    fn operations(&self) -> usize {
        (300 + 10 * self.settings.times.len()) * (self.rates.operations + 200 * self.size())
    }

    fn bytes(&self, solves: usize) -> usize {
        let steps = self.most_steps(solves);
        let triggers: usize =
            self.triggers.iter().map(|triggers| Switchboard::bytes(triggers)).sum();
        let switches =
            if self.has_switches() { triggers + steps * size_of::<[f64; 2]>() } else { 0 };
        let machines: usize =
            self.coefficients.iter().chain([&self.rates]).map(Machine::bytes).sum();
        machines + solver_bytes(self.size(), steps) + switches
    }

    fn is_solve(&self) -> bool {
        true
    }

    fn foreign_number(&self) -> Option<usize> {
        self.rates.routines().find_map(|routine| routine.foreign_number())
    }

    fn runner(self: Arc<Self>, solves: usize) -> Box<dyn Runner> {
        runner::new(self, solves)
    }
}
