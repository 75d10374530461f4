//! Runs a program's steps over one arena of values and one of adjoints. It never allocates.

mod arithmetic;
pub mod evaluator;
mod recursion;
mod scalars;
pub mod steps;
mod tiles;

use crate::alarm;
use crate::linalg::{add_scaled, dot};
use crate::program::graph::routine::{Demand, Failure, Running};
use crate::simd::{Instructions, Kernel, Simd};
use crate::target::Need;
use arithmetic::Arithmetic;
use scalars::Scalars;
use steps::{Code, CodeStep, Slot};
use tiles::{Buffers, TILE};

/// One thread's memory for a program.
pub struct Machine {
    values: Vec<f64>,
    adjoints: Vec<f64>,
    /// One for each call, in order.
    calls: Vec<Running>,
    failures: Failures,
    buffers: Box<Buffers>,
    instructions: Instructions,
    arithmetic: Option<Arithmetic>,
    /// See [`Demand`].
    pub is_forgiving: bool,
}

/// How often a machine's routines have failed so far.
#[derive(Clone, Copy, Default)]
pub struct Failures {
    pub unsolved: u64,
    pub fatal: u64,
}

impl Failures {
    #[cold]
    fn count(&mut self, failure: Failure) {
        match failure {
            // A solve that the alarm has cut short says nothing of the equations.
            Failure::Unsolved => self.unsolved += u64::from(!alarm::has_rung()),
            Failure::Fatal => self.fatal += 1,
            Failure::Skipped | Failure::Undefined => {}
        }
    }
}

impl Machine {
    pub fn new(code: &Code) -> Self {
        let solves = code.solves();
        Self {
            values: code.arena.clone(),
            adjoints: vec![0.0; code.arena.len()],
            calls: code.routines().map(|routine| Running::new(routine, solves)).collect(),
            failures: Failures::default(),
            buffers: Box::default(),
            instructions: Instructions::best(),
            arithmetic: Arithmetic::new(code),
            is_forgiving: false,
        }
    }

    /// The most memory that it can come to take.
    pub fn bytes(code: &Code) -> usize {
        let solves = code.solves();
        // An instruction of plain arithmetic, in a vector that grows by doubling.
        let inlined =
            if code.steps.len() == 1 { 128 * (code.arena.len() + code.terms.len()) } else { 0 };
        let calls: usize = code.routines().map(|it| size_of::<Running>() + it.bytes(solves)).sum();
        2 * size_of_val(&code.arena[..]) + size_of::<Buffers>() + inlined + calls
    }

    #[inline(always)]
    pub fn output(&self, code: &Code, index: usize) -> f64 {
        self.values[code.outputs[index] as usize]
    }

    /// Unless the value is needed, the first output is left out, and all that only it needs.
    pub fn forward(&mut self, code: &Code, x: &[f64], need: Need) {
        self.inputs(x.len()).copy_from_slice(x);
        self.run(code, need);
    }

    /// The first inputs. They keep their values from one run to the next.
    #[inline(always)]
    pub fn inputs(&mut self, count: usize) -> &mut [f64] {
        &mut self.values[..count]
    }

    #[inline(always)]
    pub fn run(&mut self, code: &Code, need: Need) {
        match &self.arithmetic {
            Some(arithmetic) => arithmetic.forward(&mut self.values),
            None => self.instructions.run(Forward { machine: self, code, need }),
        }
    }

    /// Begins with the gradient, at the last point, of the first outputs with these weights.
    #[inline(always)]
    pub fn reverse(&mut self, code: &Code, weights: &[f64]) -> &[f64] {
        self.weigh_outputs(code, weights);
        self.run_back(code)
    }

    #[inline(always)]
    fn weigh_outputs(&mut self, code: &Code, weights: &[f64]) {
        self.adjoints.fill(0.0);
        for (&slot, weight) in code.outputs.iter().zip(weights) {
            self.adjoints[slot as usize] += weight;
        }
    }

    /// The same for one output.
    pub fn reverse_one(&mut self, code: &Code, output: usize) -> &[f64] {
        self.adjoints.fill(0.0);
        self.adjoints[code.outputs[output] as usize] = 1.0;
        self.run_back(code)
    }

    /// The weighted outputs' gradient, without the paths through an infinite slope. That is right
    /// where such a cusp's argument is constant only because terms cancel, as in the root of
    /// max(t, x) - x. The plain pass would subtract infinities there.
    pub fn reverse_past_cusps(&mut self, code: &Code, weights: &[f64]) -> &[f64] {
        self.weigh_outputs(code, weights);
        self.instructions.run(Reverse { machine: self, code, skips_cusps: true });
        &self.adjoints
    }

    /// What the last reverse pass has returned.
    pub fn adjoints(&self) -> &[f64] {
        &self.adjoints
    }

    #[inline(always)]
    fn run_back(&mut self, code: &Code) -> &[f64] {
        match &self.arithmetic {
            Some(arithmetic) => arithmetic.reverse(&self.values, &mut self.adjoints),
            None => self.instructions.run(Reverse { machine: self, code, skips_cusps: false }),
        }
        &self.adjoints
    }

    pub fn failures(&self) -> Failures {
        self.failures
    }
}

/// Copies arguments to the slots before `out`. Returns those, and the slots from `out` on.
#[inline(always)]
fn stage<'a>(values: &'a mut [f64], arguments: &[Slot], out: usize) -> (&'a [f64], &'a mut [f64]) {
    let (earlier, rest) = values.split_at_mut(out - arguments.len());
    let (staged, out) = rest.split_at_mut(arguments.len());
    for (value, &slot) in staged.iter_mut().zip(arguments) {
        *value = earlier[slot as usize];
    }
    (staged, out)
}

#[inline(always)]
fn unstage(adjoints: &mut [f64], arguments: &[Slot], out: usize) {
    let (earlier, staged) = adjoints.split_at_mut(out - arguments.len());
    for (pull, &slot) in staged.iter().zip(arguments) {
        earlier[slot as usize] += pull;
    }
}

struct Forward<'a> {
    machine: &'a mut Machine,
    code: &'a Code,
    need: Need,
}

impl Kernel for Forward<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Machine { values, calls, failures, buffers, is_forgiving, .. } = self.machine;
        let (values, mut calls) = (values.as_mut_slice(), calls.iter_mut());
        let all = self.need == Need::Value;
        for step in &self.code.steps {
            match step {
                CodeStep::Scalars { out, code } => {
                    Scalars { code, terms: &self.code.terms, out: *out }.forward::<S>(values);
                }
                CodeStep::Recursion(recursion) => recursion.forward::<S>(values, buffers),
                CodeStep::Vectors { length, chain } => {
                    for first in (0..*length).step_by(TILE) {
                        let tile = first..(first + TILE).min(*length);
                        for vector in chain {
                            if all || vector.needed {
                                vector.forward::<S>(values, &tile, buffers);
                            }
                        }
                    }
                }
                CodeStep::Total { out, stretches, needed } => {
                    let mut sum = 0.0;
                    for (first, weights) in stretches.iter().filter(|_| all || *needed) {
                        sum += dot(weights, &values[*first..]);
                    }
                    values[*out] = sum;
                }
                CodeStep::Dense { out, arguments, matrix, offsets } => {
                    let (x, out) = stage(values, arguments, *out);
                    matrix.multiply(x, &mut out[..offsets.len()]);
                    add_scaled(out, 1.0, offsets);
                }
                CodeStep::Call { out, arguments, needed, .. } => {
                    let call = calls.next().expect("each call has its state");
                    let (x, out) = stage(values, arguments, *out);
                    let demand = Demand {
                        need: self.need,
                        reads_outputs: all || *needed,
                        is_forgiving: *is_forgiving,
                    };
                    if let Some(failure) = call.forward(x, &mut out[..call.outputs()], demand) {
                        failures.count(failure);
                    }
                }
            }
        }
    }
}

struct Reverse<'a> {
    machine: &'a mut Machine,
    code: &'a Code,
    skips_cusps: bool,
}

#[cold]
fn clear_infinite(pulls: &mut [f64]) {
    pulls.iter_mut().filter(|pull| pull.is_infinite()).for_each(|pull| *pull = 0.0);
}

impl Kernel for Reverse<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Machine { values, adjoints, calls, buffers, .. } = self.machine;
        let (values, adjoints, mut calls) =
            (values.as_slice(), adjoints.as_mut_slice(), calls.iter_mut().rev());
        let prepare = |adjoints: &mut [f64], first: usize, count: usize| {
            if self.skips_cusps {
                clear_infinite(&mut adjoints[first..][..count]);
            }
        };
        for step in self.code.steps.iter().rev() {
            match step {
                CodeStep::Scalars { out, code } => {
                    let scalars = Scalars { code, terms: &self.code.terms, out: *out };
                    scalars.reverse::<S>(values, adjoints, self.skips_cusps);
                }
                CodeStep::Recursion(recursion) => {
                    recursion.reverse::<S>(values, adjoints, buffers, self.skips_cusps);
                }
                CodeStep::Vectors { length, chain } => {
                    for first in (0..*length).step_by(TILE) {
                        let tile = first..(first + TILE).min(*length);
                        for vector in chain.iter().rev() {
                            prepare(adjoints, vector.out + first, tile.len());
                            vector.reverse::<S>(values, adjoints, &tile, buffers);
                        }
                    }
                }
                CodeStep::Total { out, stretches, .. } => {
                    prepare(adjoints, *out, 1);
                    let pull = adjoints[*out];
                    for (first, weights) in stretches {
                        add_scaled(&mut adjoints[*first..], pull, weights);
                    }
                }
                CodeStep::Dense { out, arguments, matrix, offsets } => {
                    prepare(adjoints, *out, offsets.len());
                    let (pulled, pull) =
                        adjoints[out - arguments.len()..].split_at_mut(arguments.len());
                    matrix.multiply_transposed(&pull[..offsets.len()], pulled);
                    unstage(adjoints, arguments, *out);
                }
                CodeStep::Call { out, arguments, .. } => {
                    let call = calls.next().expect("each call has its state");
                    prepare(adjoints, *out, call.outputs());
                    let span = out - arguments.len()..out + call.outputs();
                    let (x, results) = values[span.clone()].split_at(arguments.len());
                    let (pulled, pull) = adjoints[span].split_at_mut(arguments.len());
                    if pull.iter().any(|&pull| pull != 0.0) {
                        call.reverse(x, results, pull, pulled);
                        unstage(adjoints, arguments, *out);
                    }
                }
            }
        }
    }
}
