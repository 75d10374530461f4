//! Differential equations within a program. Their rates are a program of their own.

use super::facts::Facts;
use super::graph::{Call, Graph, Id, Node};
use super::machine::Machine;
use super::op::Op;
use super::optimise::optimise;
use super::passes::Passes;
use super::room::Built;
use super::routine::{Opaque, Runner};
use super::steps::Code;
use super::switches::Switchboard;
use super::triggers::{self, Triggers};
use crate::alarm;
use crate::linalg::add_scaled;
use crate::ode::{
    solver_bytes, steps_that_fit, Differentiable, Solver, Span, StateVector, Switches, System,
};
use crate::target::Need;
use rustc_hash::FxHashMap;
use std::marker::PhantomData;
use std::sync::Arc;

/// The relative tolerance of a rough gradient.
const ROUGH_TOLERANCE: f64 = 1e-4;
/// Rates that switch may take as many more steps as this many more times would allow.
const SWITCHING_ALLOWANCE: usize = 20;

pub struct Settings {
    /// In ascending order. The start holds at the first.
    pub times: Vec<f64>,
    /// The tolerances of each component.
    pub relative: Vec<f64>,
    pub absolute: Vec<f64>,
    pub longest: f64,
    pub most_steps: usize,
}

/// Its arguments are whether the solution is wanted, the start, and the rates' parameters. Its
/// outputs are the state at each time in turn, or NaN.
pub struct Equations {
    /// From the time, the state and the parameters.
    rates: Code,
    /// On time alone, and on the state.
    triggers: [Arc<Triggers>; 2],
    settings: Settings,
}

impl Equations {
    /// The nodes from `time` on stand for the time and the state, and `rates` are computed from
    /// them. Returns those as a graph of their own, and its parameters: all else that they use and
    /// that is not constant.
    pub fn extract(graph: &Graph, time: Id, rates: &[Id]) -> (Graph, Vec<Id>) {
        let own = time..time + 1 + rates.len() as Id;
        let mut renamed: FxHashMap<Id, Id> = own.clone().zip(0..).collect();
        let (mut inside, mut outside) = (Vec::new(), rates.to_vec());
        for id in own.end..graph.nodes().len() as Id {
            // The triggers must see each doubt, to find the plain formula behind it.
            let mut varies = graph.arguments_of(id, Op::Doubt).is_some();
            graph.each_argument(id, |argument| varies |= renamed.contains_key(&argument));
            if varies {
                renamed.insert(id, 0);
                inside.push(id);
                graph.each_argument(id, |argument| outside.push(argument));
            }
        }
        outside.retain(|id| !renamed.contains_key(id));
        outside.sort_unstable();
        outside.dedup();
        let (constants, parameters): (Vec<Id>, Vec<Id>) =
            outside.into_iter().partition(|&id| graph.constant(id).is_some());
        renamed.extend(parameters.iter().copied().zip(own.len() as Id..));
        let inputs = own.len() + parameters.len();
        let mut body = Graph::new(inputs);
        for id in constants.into_iter().chain(inside) {
            let new = copy(graph, id, &mut body, |old| renamed[&old]);
            renamed.insert(id, new);
        }
        body.outputs = rates.iter().map(|id| renamed[id]).collect();
        (body, parameters)
    }

    /// From what [`Self::extract`] returns.
    pub fn new(body: &Graph, parameters: usize, settings: Settings, passes: Passes) -> Built<Self> {
        let inputs = vec![Facts::UNKNOWN; 1 + body.outputs.len() + parameters];
        let triggers = triggers::find(body, &inputs, passes)?.map(Arc::new);
        Ok(Self { rates: optimise(body, &inputs, passes)?, triggers, settings })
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

fn copy(graph: &Graph, id: Id, body: &mut Graph, new: impl Fn(Id) -> Id) -> Id {
    match graph.node(id) {
        Node::Map(op, arguments) => body.push(Node::Map(op, arguments.map(new))),
        Node::Sum(index) => {
            let (offset, terms) = graph.sum(index);
            body.push_sum(offset, &terms.iter().map(|&(id, w)| (new(id), w)).collect::<Vec<_>>())
        }
        Node::Call(index) => {
            let Call { routine, arguments } = graph.call(index);
            let arguments = arguments.iter().copied().map(new).collect();
            body.push_call(Call { routine: routine.clone(), arguments })
        }
        Node::Output(call) => new(call) + (id - call),
        constant => body.push(constant),
    }
}

impl Opaque for Equations {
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
        Machine::bytes(&self.rates) + solver_bytes(self.size(), steps) + switches
    }

    fn is_solve(&self) -> bool {
        true
    }

    fn runner(self: Arc<Self>) -> Box<dyn Runner> {
        match self.size() {
            1 => EquationsRunner::<[f64; 1]>::boxed(self),
            2 => EquationsRunner::<[f64; 2]>::boxed(self),
            3 => EquationsRunner::<[f64; 3]>::boxed(self),
            4 => EquationsRunner::<[f64; 4]>::boxed(self),
            5 => EquationsRunner::<[f64; 5]>::boxed(self),
            _ => EquationsRunner::<Vec<f64>>::boxed(self),
        }
    }
}

struct Rates<V> {
    equations: Arc<Equations>,
    machine: Machine,
    of_parameters: Vec<f64>,
    state: PhantomData<V>,
    /// A factor on the tolerances.
    slack: f64,
}

impl<V: StateVector> Rates<V> {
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
        self.enter(time, y.as_ref());
        for (i, rate) in rates.as_mut().iter_mut().enumerate() {
            *rate = self.machine.output(&self.equations.rates, i);
        }
    }

    fn allowed(&self, i: usize, size: f64) -> f64 {
        let Settings { relative, absolute, .. } = &self.equations.settings;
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
    fn pull(&mut self, time: f64, y: &[f64], weights: &[f64], of_y: &mut [f64]) {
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
    is_solved: bool,
    failures: u64,
}

impl<V: StateVector + 'static> EquationsRunner<V> {
    fn boxed(equations: Arc<Equations>) -> Box<dyn Runner> {
        let (machine, size) = (Machine::new(&equations.rates), equations.size());
        let switches = equations
            .has_switches()
            .then(|| Switchboard::new(&equations.triggers, &equations.settings.times));
        let most_steps = equations.most_steps(1);
        let rates =
            Rates { equations, machine, of_parameters: Vec::new(), state: PhantomData, slack: 1.0 };
        Box::new(Self {
            rates,
            solver: Solver::new(size),
            switches,
            most_steps,
            is_solved: false,
            failures: 0,
        })
    }
}

fn as_switches(board: &mut Option<Switchboard>) -> Option<&mut dyn Switches> {
    board.as_mut().map(|board| board as &mut dyn Switches)
}

impl<V: StateVector> Runner for EquationsRunner<V> {
    fn forward(&mut self, x: &[f64], out: &mut [f64]) {
        let equations = self.rates.equations.clone();
        let Settings { times, longest, most_steps, .. } = &equations.settings;
        let (is_wanted, start) = (x[0].abs() > 0.0, &x[1..=equations.size()]);
        self.rates.machine.inputs(x.len()).copy_from_slice(x);
        let span = Span { times, longest: *longest, most_steps: [self.most_steps, *most_steps] };
        self.is_solved = is_wanted
            && self.switches.as_mut().is_none_or(|it| it.prepare(x, times, self.most_steps))
            && self.solver.solve(
                &mut self.rates,
                as_switches(&mut self.switches),
                start,
                &span,
                out,
            );
        if !self.is_solved {
            out.fill(f64::NAN);
            self.failures += u64::from(is_wanted && !alarm::has_rung());
        }
    }

    fn reverse(&mut self, _: &[f64], _: &[f64], pull: &[f64], pulled: &mut [f64]) {
        if !self.is_solved {
            return pulled.fill(f64::NAN);
        }
        let equations = self.rates.equations.clone();
        let (of_start, of_parameters) = pulled[1..].split_at_mut(equations.size());
        let of_switches = self.switches.as_mut().map(|it| &mut it.of_parameters);
        for sums in of_switches.into_iter().chain([&mut self.rates.of_parameters]) {
            sums.clear();
            sums.resize(of_parameters.len(), 0.0);
        }
        let (switches, times) = (as_switches(&mut self.switches), &equations.settings.times);
        of_start.copy_from_slice(self.solver.pull(&mut self.rates, switches, times, pull));
        add_scaled(of_parameters, 1.0, &self.rates.of_parameters);
        if let Some(switches) = &self.switches {
            add_scaled(of_parameters, 1.0, &switches.of_parameters);
        }
    }

    fn set_solves(&mut self, solves: usize) {
        self.most_steps = self.rates.equations.most_steps(solves);
    }

    fn set_rough(&mut self, rough: bool) {
        let loosest = self.rates.equations.settings.relative.iter().copied().fold(0.0, f64::max);
        self.rates.slack = if rough { (ROUGH_TOLERANCE / loosest).clamp(1.0, 1e4) } else { 1.0 };
    }

    fn failed_solves(&self) -> u64 {
        self.failures
    }
}
