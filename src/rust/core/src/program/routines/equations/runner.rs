//! One thread's solves of differential equations, and their reverse passes.

use super::quadratic::Quadratic;
use super::switches::Switchboard;
use super::{Equations, SolverSettings};
use crate::alarm;
use crate::linalg::add_scaled;
use crate::ode::{Differentiable, Solver, Span, StateVector, Switches, System, LARGEST_ARRAY};
use crate::program::graph::routine::{Demand, Failure, Runner};
use crate::program::machine::Machine;
use crate::target::Need;
use std::sync::Arc;

/// The relative tolerance of a rough gradient.
const ROUGH_TOLERANCE: f64 = 1e-4;

pub fn new(equations: Arc<Equations>, solves: usize) -> Box<dyn Runner> {
    match equations.size() {
        1 => EquationsRunner::<[f64; 1]>::boxed(equations, solves),
        2 => EquationsRunner::<[f64; 2]>::boxed(equations, solves),
        3 => EquationsRunner::<[f64; 3]>::boxed(equations, solves),
        4 => EquationsRunner::<[f64; 4]>::boxed(equations, solves),
        LARGEST_ARRAY => EquationsRunner::<[f64; LARGEST_ARRAY]>::boxed(equations, solves),
        _ => EquationsRunner::<Vec<f64>>::boxed(equations, solves),
    }
}

struct Rates<V> {
    equations: Arc<Equations>,
    machine: Machine,
    of_parameters: Vec<f64>,
    quadratic: Option<Quadratic<V>>,
    /// Whether that takes the machine's place in this solve, but for a Jacobian.
    is_expanded: bool,
    /// A factor on the tolerances.
    slack: f64,
}

impl<V: StateVector> Rates<V> {
    fn set_rough(&mut self, rough: bool) {
        let loosest = self.equations.settings.relative.iter().copied().fold(0.0, f64::max);
        self.slack = if rough { (ROUGH_TOLERANCE / loosest).clamp(1.0, 1e4) } else { 1.0 };
    }

    /// Begins a solve, whose inputs the machine has.
    fn choose_form(&mut self, start: &[f64]) {
        let Self { equations, machine, quadratic: Some(quadratic), .. } = self else { return };
        let code = equations.coefficients.as_ref().expect("it was made from them");
        quadratic.prepare(code, machine.inputs(1 + start.len() + equations.parameters));
        self.is_expanded = !quadratic.cancels(start);
    }

    /// Ends a reverse pass, by adding the gradient in the parameters.
    fn conclude(&mut self, of_parameters: &mut [f64]) {
        let Self { equations, quadratic, .. } = self;
        match quadratic.as_mut().zip(equations.coefficients.as_ref()) {
            Some((quadratic, code)) if self.is_expanded => {
                add_scaled(of_parameters, 1.0, &quadratic.conclude(code)[1 + equations.size()..]);
            }
            _ => add_scaled(of_parameters, 1.0, &self.of_parameters),
        }
    }

    #[inline(always)]
    fn enter(&mut self, time: f64, y: &[f64]) {
        let inputs = self.machine.inputs(y.len() + 1);
        inputs[0] = time;
        inputs[1..].copy_from_slice(y);
        self.machine.run(&self.equations.rates, Need::Value);
    }
}

impl<V: StateVector> System for Rates<V> {
    type State = V;

    #[inline(always)]
    fn rates(&mut self, time: f64, y: &V, rates: &mut V) {
        if let (true, Some(quadratic)) = (self.is_expanded, &self.quadratic) {
            *rates = quadratic.rates(y);
            return;
        }
        self.enter(time, y.as_ref());
        for (i, rate) in rates.as_mut().iter_mut().enumerate() {
            *rate = self.machine.output(&self.equations.rates, i);
        }
    }

    fn allowed(&self, i: usize, size: f64) -> f64 {
        let SolverSettings { relative, absolute, .. } = &self.equations.settings;
        (self.slack * (absolute[i] + relative[i] * size)).max(f64::MIN_POSITIVE)
    }

    fn operations(&self) -> usize {
        self.equations.rates.operations + 20 * self.equations.size()
    }
}

impl<V: StateVector> Differentiable for Rates<V> {
    fn jacobian(&mut self, time: f64, y: &[f64], jacobian: &mut [f64]) {
        self.enter(time, y);
        for i in 0..y.len() {
            if y.len() > 100 && alarm::rings_after(self.operations()) {
                return;
            }
            let row = &self.machine.reverse_one(&self.equations.rates, i)[1..];
            jacobian[i..].iter_mut().step_by(y.len()).zip(row).for_each(|(entry, x)| *entry = *x);
        }
    }

    #[inline(always)]
    fn pull(&mut self, time: f64, y: &V, weights: &V, of_y: &mut V) {
        if let (true, Some(quadratic)) = (self.is_expanded, &mut self.quadratic) {
            *of_y = quadratic.pull(&y.clone(), &weights.clone());
            return;
        }
        let (y, weights, of_y) = (y.as_ref(), weights.as_ref(), of_y.as_mut());
        self.enter(time, y);
        let pulled = &self.machine.reverse(&self.equations.rates, weights)[1..];
        of_y.copy_from_slice(&pulled[..y.len()]);
        self.of_parameters.iter_mut().zip(&pulled[y.len()..]).for_each(|(sum, x)| *sum += x);
    }
}

struct EquationsRunner<V> {
    rates: Rates<V>,
    solver: Solver<V>,
    switches: Option<Switchboard>,
    most_steps: usize,
}

impl<V: StateVector + 'static> EquationsRunner<V> {
    fn boxed(equations: Arc<Equations>, solves: usize) -> Box<dyn Runner> {
        let (machine, size) = (Machine::new(&equations.rates), equations.size());
        let switches = equations
            .has_switches()
            .then(|| Switchboard::new(&equations.triggers, &equations.settings.times));
        let most_steps = equations.most_steps(solves);
        let quadratic = equations.coefficients.as_ref().map(|code| Quadratic::new(code, size));
        let rates = Rates {
            equations,
            machine,
            of_parameters: Vec::new(),
            quadratic,
            is_expanded: false,
            slack: 1.0,
        };
        Box::new(Self { rates, solver: Solver::new(size), switches, most_steps })
    }
}

fn as_switches(board: &mut Option<Switchboard>) -> Option<&mut dyn Switches> {
    board.as_mut().map(|board| board as &mut dyn Switches)
}

impl<V: StateVector> Runner for EquationsRunner<V> {
    fn forward(&mut self, x: &[f64], out: &mut [f64], demand: Demand) -> Result<(), Failure> {
        let equations = self.rates.equations.clone();
        let SolverSettings { times, longest, most_steps, .. } = &equations.settings;
        let fatal = self.rates.machine.failures().fatal;
        self.rates.set_rough(demand.need == Need::RoughGradient);
        // The rates' inputs are the time, and then what the routine takes.
        self.rates.machine.inputs(x.len() + 1)[1..].copy_from_slice(x);
        let start = &x[..equations.size()];
        self.rates.choose_form(start);
        // Quadratic rates have no pulse to step over.
        let is_free = demand.need == Need::RoughGradient && self.rates.is_expanded;
        let longest = if is_free { f64::INFINITY } else { *longest };
        let span = Span { times, longest, most_steps: [self.most_steps, *most_steps] };
        let inputs = self.rates.machine.inputs(x.len() + 1);
        let is_solved =
            self.switches.as_mut().is_none_or(|it| it.prepare(inputs, times, self.most_steps))
                && self.solver.solve(
                    &mut self.rates,
                    as_switches(&mut self.switches),
                    start,
                    &span,
                    out,
                );
        if self.rates.machine.failures().fatal > fatal {
            return Err(Failure::Fatal);
        }
        is_solved.then_some(()).ok_or(Failure::Unsolved)
    }

    fn reverse(&mut self, _: &[f64], _: &[f64], pull: &[f64], pulled: &mut [f64]) {
        let equations = self.rates.equations.clone();
        let (of_start, of_parameters) = pulled.split_at_mut(equations.size());
        let of_switches = self.switches.as_mut().map(|it| &mut it.of_parameters);
        for sums in of_switches.into_iter().chain([&mut self.rates.of_parameters]) {
            sums.clear();
            sums.resize(of_parameters.len(), 0.0);
        }
        self.rates.quadratic.iter_mut().for_each(Quadratic::begin_reverse);
        let (switches, times) = (as_switches(&mut self.switches), &equations.settings.times);
        of_start.copy_from_slice(self.solver.pull(&mut self.rates, switches, times, pull));
        self.rates.conclude(of_parameters);
        if let Some(switches) = &self.switches {
            add_scaled(of_parameters, 1.0, &switches.of_parameters);
        }
    }
}
