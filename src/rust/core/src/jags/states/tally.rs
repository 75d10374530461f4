//! A diagram's weights at one point. They give its sums, their gradient, and draws of the states.
//!
//! A weight is a mantissa times a power of [`BASE`], so none underflows. That is as stable as
//! adding logs, and takes one exponential for each leaf and one log for each root.

use super::diagram::{Diagram, Term, END};
use crate::program::{Demand, Failure, Routine, Runner};
use crate::random::Rng;
use crate::simd::math::{exp, ln_any};
use crate::simd::{Instructions, Kernel, Simd};
use rand::Rng as _;
use std::sync::Arc;

/// A mantissa lies within a factor of `ROOT` of one, unless it is zero.
const ROOT: f64 = f64::from_bits((1023 + 128) << 52);
const BASE: f64 = ROOT * ROOT;
const LOG_BASE: f64 = 256.0 * std::f64::consts::LN_2;
/// A smaller share of the posterior is passed on no further, before it turns subnormal and slow.
const NEGLIGIBLE: f64 = 1e-60;

/// Mantissas, and their powers. Zero has the power minus infinity.
struct Weights {
    mantissas: Vec<f64>,
    powers: Vec<f64>,
}

impl Weights {
    fn ones(count: usize) -> Self {
        Self { mantissas: vec![1.0; count], powers: vec![0.0; count] }
    }
}

pub struct Tally {
    diagram: Arc<Diagram>,
    leaves: Weights,
    nodes: Weights,
    /// A term's share of its node is its part times the node's scale.
    parts: Vec<f64>,
    scales: Vec<f64>,
    /// For each node, the chance of passing it, summed over the roots with their weights.
    flows: Vec<f64>,
}

impl Tally {
    pub fn new(diagram: Arc<Diagram>) -> Self {
        let (nodes, parts) = (diagram.nodes(), vec![0.0; diagram.terms.len()]);
        let (leaves, scales, flows) =
            (Weights::ones(diagram.leaves), vec![0.0; nodes], vec![0.0; nodes]);
        Self { diagram, leaves, nodes: Weights::ones(nodes), parts, scales, flows }
    }

    /// From the leaves' logs, of which NaN stands for an invalid parameter and so for no weight.
    /// `sums` gets the logs of as many roots as it has room for.
    pub fn weigh(&mut self, logs: &[f64], sums: &mut [f64]) {
        Instructions::best().run(Weighing { tally: self, logs, sums });
    }

    #[inline(always)]
    fn add_up(&mut self) {
        let Self { diagram, leaves, nodes, parts, scales, .. } = self;
        for (node, scale) in scales.iter_mut().enumerate().skip(1) {
            let own = diagram.terms_of(node);
            let (terms, parts) = (&diagram.terms[own.clone()], &mut parts[own]);
            let weight = |term: &Term| {
                let (leaf, next) = (term.leaf as usize, term.next as usize);
                (
                    leaves.mantissas[leaf] * nodes.mantissas[next],
                    leaves.powers[leaf] + nodes.powers[next],
                )
            };
            let (mut top, mut total, mut are_level) = (weight(&terms[0]).1, 0.0, true);
            for (part, (mantissa, power)) in parts.iter_mut().zip(terms.iter().map(weight)) {
                *part = mantissa;
                total += mantissa;
                are_level &= power == top;
            }
            if !are_level {
                top = terms.iter().map(|term| weight(term).1).fold(top, f64::max);
                parts
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(part, term)| *part *= shrinkage(top - weight(term).1));
                total = parts.iter().sum();
            }
            *scale = if total > 0.0 { total.recip() } else { 0.0 };
            (nodes.mantissas[node], nodes.powers[node]) = match total {
                _ if total < ROOT.recip() => (total * BASE, top - 1.0),
                _ if total > ROOT => (total / BASE, top + 1.0),
                _ => (total, top),
            };
        }
    }

    /// Passes each term and its chance to `visit`. The chances of the roots are `weights`.
    #[inline(always)]
    pub fn spread(&mut self, weights: &[f64], mut visit: impl FnMut(usize, usize, f64)) {
        let Self { diagram, parts, scales, flows, .. } = self;
        flows.fill(0.0);
        diagram
            .roots
            .iter()
            .zip(weights)
            .for_each(|(&root, weight)| flows[root as usize] += weight);
        for node in (1..diagram.nodes()).rev() {
            if flows[node].abs() < NEGLIGIBLE {
                continue;
            }
            let (own, scale) = (diagram.terms_of(node), flows[node] * scales[node]);
            for (k, (term, part)) in
                own.clone().zip(diagram.terms[own.clone()].iter().zip(&parts[own]))
            {
                flows[term.next as usize] += scale * part;
                visit(k, term.leaf as usize, scale * part);
            }
        }
    }

    /// The values along one random path from a root.
    pub fn path<'a>(&'a self, root: usize, rng: &'a mut Rng) -> impl Iterator<Item = u32> + 'a {
        let mut node = self.diagram.roots[root];
        std::iter::from_fn(move || {
            let own = (node != END).then(|| self.diagram.terms_of(node as usize))?;
            let term = own.start + pick_by_weight(&self.parts[own], rng).unwrap_or(0);
            node = self.diagram.terms[term].next;
            Some(self.diagram.choices[term].value)
        })
    }
}

/// A random place, with chances in proportion to the weights. `None` if they have no positive
/// total.
pub fn pick_by_weight(weights: &[f64], rng: &mut Rng) -> Option<usize> {
    let total: f64 = weights.iter().sum();
    let mut left = if weights.len() == 1 { 0.0 } else { total * rng.random::<f64>() };
    let passes = |weight: &f64| {
        left -= weight;
        left < 0.0
    };
    // Rounding may leave a little over.
    let last = || weights.iter().rposition(|&weight| weight > 0.0);
    weights.iter().position(passes).or_else(last).filter(|_| total > 0.0)
}

/// The base to the power of minus `steps`. Beyond two steps, a term is below any sum's rounding.
#[inline(always)]
fn shrinkage(steps: f64) -> f64 {
    match steps {
        0.0 => 1.0,
        1.0 => BASE.recip(),
        2.0 => (BASE * BASE).recip(),
        _ => 0.0,
    }
}

struct Weighing<'a> {
    tally: &'a mut Tally,
    logs: &'a [f64],
    sums: &'a mut [f64],
}

impl Kernel for Weighing<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        let Weights { mantissas, powers } = &mut self.tally.leaves;
        for ((mantissa, power), &log) in mantissas.iter_mut().zip(powers).zip(self.logs) {
            let steps = (log * LOG_BASE.recip()).round_ties_even();
            // A huge log has no digits left for its mantissa.
            let rest = (log - steps * LOG_BASE).clamp(-0.5 * LOG_BASE, 0.5 * LOG_BASE);
            let is_possible = log > f64::NEG_INFINITY;
            *mantissa = if is_possible { exp::<S>(rest) } else { 0.0 };
            *power = if is_possible { steps } else { f64::NEG_INFINITY };
        }
        self.tally.add_up();
        let nodes = &self.tally.nodes;
        for (sum, &root) in self.sums.iter_mut().zip(&self.tally.diagram.roots) {
            *sum = ln_any::<S>(nodes.mantissas[root as usize])
                + LOG_BASE * nodes.powers[root as usize];
        }
    }
}

/// From the logs of its leaves' weights to those of its roots'.
impl Routine for Diagram {
    fn arguments(&self) -> usize {
        self.leaves
    }

    fn outputs(&self) -> usize {
        self.roots.len()
    }

    fn operations(&self) -> usize {
        30 * (self.leaves + self.terms.len() + self.nodes())
    }

    fn bytes(&self, _solves: usize) -> usize {
        size_of::<f64>() * (2 * self.leaves + self.terms.len() + 4 * self.nodes())
    }

    fn runner(self: Arc<Self>, _solves: usize) -> Box<dyn Runner> {
        Box::new(Tally::new(self))
    }
}

impl Runner for Tally {
    fn forward(&mut self, x: &[f64], out: &mut [f64], demand: Demand) -> Result<(), Failure> {
        self.weigh(x, if demand.reads_outputs { out } else { &mut [] });
        Ok(())
    }

    /// The slope in a leaf's log is the chance of passing it.
    fn reverse(&mut self, _: &[f64], _: &[f64], pull: &[f64], pulled: &mut [f64]) {
        self.spread(pull, |_, leaf, chance| pulled[leaf] += chance);
    }
}
