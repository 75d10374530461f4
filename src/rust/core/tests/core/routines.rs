//! What a program does for any routine: failures, skipping, sharing, and the caller's thread.

use crate::warm_up::plan;
use atune_core::coordinates::bounds::Bounds;
use atune_core::driver::{Driver, Run};
use atune_core::program::{
    Call, Demand, Equations, Failure, Graph, Guarded, Node, Op, Passes, Program, Routine, Runner,
    SolverSettings,
};
use atune_core::target::Model;
use atune_core::tuning::auto::MetricKind;
use atune_core::Error;
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

/// A standard normal's log density, which fails above 10 and notes the thread of each call.
struct Probe {
    failure: Failure,
    calls: Mutex<Vec<ThreadId>>,
}

impl Routine for Probe {
    fn arguments(&self) -> usize {
        1
    }

    fn outputs(&self) -> usize {
        1
    }

    fn operations(&self) -> usize {
        1
    }

    fn bytes(&self, _: usize) -> usize {
        0
    }

    fn runner(self: Arc<Self>, _: usize) -> Box<dyn Runner> {
        Box::new(ProbeRunner(self))
    }

    fn foreign_number(&self) -> Option<usize> {
        Some(0)
    }
}

struct ProbeRunner(Arc<Probe>);

impl Runner for ProbeRunner {
    fn forward(&mut self, x: &[f64], out: &mut [f64], _: Demand) -> Result<(), Failure> {
        self.0.calls.lock().unwrap().push(thread::current().id());
        out[0] = -x[0] * x[0] / 2.0;
        (x[0] <= 10.0).then_some(()).ok_or(self.0.failure)
    }

    fn reverse(&mut self, x: &[f64], _: &[f64], pull: &[f64], pulled: &mut [f64]) {
        pulled[0] = -pull[0] * x[0];
    }
}

fn probe(failure: Failure) -> Arc<Probe> {
    Arc::new(Probe { failure, calls: Mutex::default() })
}

fn program(mut graph: Graph, density: u32) -> Program {
    graph.outputs = vec![density, graph.push(Node::Constant(0.0))];
    Program::new(graph, Bounds::free(1).each(), Passes::without(&[])).unwrap()
}

/// The mean of two equal calls.
fn twice(probe: &Arc<Probe>) -> Program {
    let mut graph = Graph::new(1);
    let call = |_| (graph.push_call(Call { routine: probe.clone(), arguments: vec![0] }) + 1, 0.5);
    let terms = [0, 1].map(call);
    let mean = graph.push_sum(0.0, &terms);
    program(graph, mean)
}

#[test]
fn equal_calls_are_made_once() {
    let (probe, mut slope) = (probe(Failure::Fatal), [0.0]);
    assert_eq!(twice(&probe).target(1).evaluate(&[3.0], &mut slope), Ok(-4.5));
    assert_eq!((slope, probe.calls.lock().unwrap().len()), ([-3.0], 1));
}

#[test]
fn a_failure_rejects_the_point_and_is_counted_or_ends_the_run() {
    let (unsolved, mut slope) = (twice(&probe(Failure::Unsolved)), [0.0]);
    let mut target = unsolved.target(1);
    assert!(target.evaluate(&[11.0], &mut slope).unwrap().is_nan() && slope[0].is_nan());
    assert_eq!(target.evaluate(&[2.0], &mut slope), Ok(-2.0));
    assert_eq!(target.failed_solves(), 1);

    let fatal = twice(&probe(Failure::Fatal));
    let mut target = fatal.target(1);
    assert_eq!(target.evaluate(&[11.0], &mut slope), Err(Error::Target(vec![11.0])));
    assert_eq!(target.evaluate(&[2.0], &mut slope), Ok(-2.0));
    target.forgive(true);
    assert!(target.evaluate(&[11.0], &mut slope).unwrap().is_nan());
    let outputs = fatal.outputs_at([[11.0], [2.0]].iter().map(|x| &x[..]));
    assert_eq!(outputs[1..], [1.0, -2.0, 0.0]);

    let undefined = twice(&probe(Failure::Undefined));
    let mut target = undefined.target(1);
    assert!(target.evaluate(&[11.0], &mut slope).unwrap().is_nan());
    assert_eq!(target.failed_solves(), 0);
}

#[test]
fn a_fatal_failure_within_the_rates_of_equations_ends_the_run_too() {
    let mut rates = Graph::new(2);
    let call = Call { routine: probe(Failure::Fatal), arguments: vec![1] };
    rates.outputs = vec![rates.push_call(call) + 1];
    let settings = SolverSettings {
        times: vec![0.0, 1.0],
        relative: vec![1e-8],
        absolute: vec![1e-8],
        longest: 1.0,
        most_steps: 500,
    };
    let routine = Arc::new(Equations::new(&rates, 0, settings, Passes::without(&[])).unwrap());
    let mut graph = Graph::new(1);
    let at_end = graph.push_call(Call { routine, arguments: vec![0] }) + 2;
    let program = program(graph, at_end);
    let mut target = program.target(1);
    // The solution is 1 / (1 / x + t / 2).
    assert!((target.evaluate(&[2.0], &mut [0.0]).unwrap() - 1.0).abs() < 1e-6);
    assert_eq!(target.evaluate(&[11.0], &mut [0.0]), Err(Error::Target(vec![11.0])));
}

#[test]
fn a_guarded_routine_runs_only_in_the_arm_that_is_taken() {
    let (probe, mut graph, mut slope) = (probe(Failure::Fatal), Graph::new(1), [0.0]);
    let five = graph.push(Node::Constant(5.0));
    let is_low = graph.push_map(Op::Less, &[0, five]);
    let routine = Arc::new(Guarded(probe.clone()));
    let inner = graph.push_call(Call { routine, arguments: vec![is_low, 0] }) + 1;
    let chosen = graph.push_map(Op::Select, &[is_low, inner, 0]);
    let program = program(graph, chosen);
    let mut target = program.target(1);
    assert_eq!((target.evaluate(&[11.0], &mut slope), slope), (Ok(11.0), [1.0]));
    assert!(probe.calls.lock().unwrap().is_empty());
    assert_eq!((target.evaluate(&[2.0], &mut slope), slope), (Ok(-2.0), [-2.0]));
}

#[test]
fn a_routine_can_keep_a_run_on_the_callers_thread() {
    let (probe, plan) = (probe(Failure::Unsolved), plan(1, MetricKind::Diagonal));
    let mut runs = [1, 2].map(|number| Run { number, wanted: 10, ..Run::default() });
    Driver::new(&plan, &mut runs).run_on_threads(&twice(&probe), 2, &|_| true);
    let calls = probe.calls.lock().unwrap();
    assert!(calls.len() > 20 && calls.iter().all(|&id| id == thread::current().id()));
}
