//! Rates that are at most quadratic in a small state, as those of mass action and of compartments
//! are. Their coefficients are computed once for each solve, and its steps then run no program.

use crate::linalg::add_scaled;
use crate::ode::{StateVector, LARGEST_ARRAY};
use crate::program::graph::facts::Facts;
use crate::program::graph::op::Op;
use crate::program::graph::{Graph, Id, Node, Summand};
use crate::program::machine::steps::Code;
use crate::program::machine::Machine;
use crate::program::passes::builder::rebuild;
use crate::program::passes::choice::Passes;
use crate::program::passes::optimise;
use crate::program::passes::room::Built;
use crate::target::Need;
use std::collections::BTreeMap;

/// A rate at a solve's start may be so small a share of its terms' sizes. It then keeps ten digits.
const LEAST_SHARE: f64 = 1e-6;

/// The components that a term multiplies, in ascending order.
type Monomial = Vec<usize>;
/// The node of each coefficient.
type Polynomial = BTreeMap<Monomial, Id>;

/// The constant, and then each component with its products. `None` stands for a product that has
/// come before, so that the loops over them have fixed lengths.
fn monomials(size: usize) -> impl Iterator<Item = Option<Monomial>> {
    let with = move |j: usize| {
        let products = (0..size).map(move |k| (j <= k).then(|| vec![j, k]));
        std::iter::once(Some(vec![j])).chain(products)
    };
    std::iter::once(Some(Vec::new())).chain((0..size).flat_map(with))
}

/// A program with the inputs of the `rates`, which gives each monomial's coefficient in each rate.
pub fn coefficients(rates: &Graph, inputs: &[Facts], passes: Passes) -> Built<Option<Code>> {
    let size = rates.outputs.len();
    // A larger state would allocate at each stage, and most of its many coefficients are zero. A
    // routine's failures are counted only where the rates' own program runs.
    if size > LARGEST_ARRAY || !rates.calls().is_empty() || !passes.expand {
        return Ok(None);
    }
    let graph = rebuild(rates, inputs, passes, |_, _| None)?.0;
    let expansion = Expansion { graph, varying: BTreeMap::new() };
    expansion.run(size).map(|graph| optimise(&graph, inputs, passes)).transpose()
}

struct Expansion {
    graph: Graph,
    /// The nodes that depend on the state.
    varying: BTreeMap<Id, Polynomial>,
}

impl Expansion {
    /// The graph of the coefficients, or `None` if the rates read the time or have no such form.
    fn run(mut self, size: usize) -> Option<Graph> {
        let uses = self.graph.uses();
        if uses[0] > 0 {
            return None;
        }
        let [zero, one] = [0.0, 1.0].map(|value| self.graph.push(Node::Constant(value)));
        self.varying.extend((0..size).map(|j| (j as Id + 1, [(vec![j], one)].into())));
        for id in (0..uses.len() as Id).filter(|&id| uses[id as usize] > 0) {
            let mut varies = false;
            self.graph.each_argument(id, |argument| varies |= self.varying.contains_key(&argument));
            if varies {
                let polynomial = self.expand(id)?;
                self.varying.insert(id, polynomial);
            }
        }
        let rates: Vec<Polynomial> = self.graph.outputs.iter().map(|&id| self.of(id)).collect();
        let row = |monomial: Option<Monomial>| {
            rates
                .iter()
                .map(move |rate| *monomial.as_ref().and_then(|it| rate.get(it)).unwrap_or(&zero))
        };
        self.graph.outputs = monomials(size).flat_map(row).collect();
        Some(self.graph)
    }

    fn of(&self, id: Id) -> Polynomial {
        self.varying.get(&id).cloned().unwrap_or_else(|| [(Vec::new(), id)].into())
    }

    fn expand(&mut self, id: Id) -> Option<Polynomial> {
        match self.graph.node(id) {
            Node::Map(Op::Add, [x, y, _]) => Some(self.sum(0.0, &[(x, 1.0), (y, 1.0)])),
            Node::Map(Op::Sub, [x, y, _]) => Some(self.sum(0.0, &[(x, 1.0), (y, -1.0)])),
            Node::Map(Op::Neg, [x, ..]) => Some(self.sum(0.0, &[(x, -1.0)])),
            Node::Map(Op::Mul | Op::Square, [x, y, _]) => self.product(x, y),
            Node::Map(Op::Div, [x, y, _]) if !self.varying.contains_key(&y) => {
                let mut quotient = self.of(x);
                quotient.values_mut().for_each(|id| *id = self.graph.push_map(Op::Div, &[*id, y]));
                Some(quotient)
            }
            Node::Sum(index) => {
                let (offset, terms) = self.graph.sum(index);
                let terms = terms.to_vec();
                Some(self.sum(offset, &terms))
            }
            _ => None,
        }
    }

    fn sum(&mut self, offset: f64, terms: &[Summand]) -> Polynomial {
        let mut parts: BTreeMap<Monomial, Vec<Summand>> = BTreeMap::new();
        if offset != 0.0 {
            parts.insert(Vec::new(), vec![(self.graph.push(Node::Constant(offset)), 1.0)]);
        }
        for &(id, weight) in terms {
            for (monomial, coefficient) in self.of(id) {
                parts.entry(monomial).or_default().push((coefficient, weight));
            }
        }
        let total = |(monomial, terms): (_, Vec<_>)| (monomial, self.graph.push_sum(0.0, &terms));
        parts.into_iter().map(total).collect()
    }

    /// One factor must be a single term. Multiplied out, a product of two differences would lose
    /// its digits where both are small.
    fn product(&mut self, x: Id, y: Id) -> Option<Polynomial> {
        let mut factors = [self.of(x), self.of(y)];
        factors.sort_by_key(Polynomial::len);
        let [mut single, many] = factors;
        let (common, factor) = single.pop_first().filter(|_| single.is_empty())?;
        let times = |(mut monomial, coefficient): (Monomial, Id)| {
            monomial.extend(&common);
            monomial.sort_unstable();
            let product = self.graph.push_map(Op::Mul, &[coefficient, factor]);
            (monomial.len() <= 2).then_some((monomial, product))
        };
        many.into_iter().map(times).collect()
    }
}

/// One thread's coefficients and their adjoints, with a row for each monomial.
pub struct Quadratic<V> {
    machine: Machine,
    rows: Vec<V>,
    of_rows: Vec<V>,
    /// For each rate: its gradient at zero, and that gradient's slope in each component.
    slopes: Vec<V>,
    of_outputs: Vec<f64>,
}

impl<V: StateVector> Quadratic<V> {
    pub fn new(code: &Code, size: usize) -> Self {
        let rows = vec![V::zeros(size); monomials(size).count()];
        let of_outputs = vec![0.0; code.outputs.len()];
        let (of_rows, slopes) = (rows.clone(), rows[1..].to_vec());
        Self { machine: Machine::new(code), rows, of_rows, slopes, of_outputs }
    }

    /// Begins a solve.
    pub fn prepare(&mut self, code: &Code, inputs: &[f64]) {
        self.machine.forward(code, inputs, Need::Value);
        for (k, coefficient) in self.rows.iter_mut().flat_map(V::as_mut).enumerate() {
            *coefficient = self.machine.output(code, k);
        }
        let size = self.rows[0].as_ref().len();
        // In rate i, the coefficient of component j, or for k > 0 of its product with component k - 1.
        let at = |j: usize, k: usize, i: usize| self.rows[1 + j * (size + 1) + k][i];
        for (i, slopes) in self.slopes.chunks_exact_mut(size + 1).enumerate() {
            (0..size).for_each(|j| slopes[0][j] = at(j, 0, i));
            for (k, row) in slopes[1..].iter_mut().enumerate() {
                (0..size).for_each(|j| row[j] = at(j, 1 + k, i) + at(k, 1 + j, i));
            }
        }
    }

    /// Whether its terms cancel at the start y. That may be an unstable equilibrium, which the rates
    /// hold exactly as they were written. Our rounding would grow into another solution.
    pub fn cancels(&self, y: &[f64]) -> bool {
        let products = y.iter().flat_map(|&first| [1.0].iter().chain(y).map(move |it| first * it));
        let monomials = std::iter::once(1.0).chain(products);
        (0..y.len()).any(|i| {
            let terms = self.rows.iter().zip(monomials.clone()).filter(|term| term.0[i] != 0.0);
            let terms = terms.map(|(row, monomial)| row[i] * monomial);
            terms.clone().sum::<f64>().abs() < LEAST_SHARE * terms.map(f64::abs).sum::<f64>()
        })
    }

    #[inline(always)]
    pub fn rates(&self, y: &V) -> V {
        let mut rates = self.rows[0].clone();
        add_nested(&mut rates, y.as_ref(), &self.rows[1..], y.as_ref());
        rates
    }

    /// The gradient in y of the weighted rates. It keeps the sum of that in the coefficients.
    #[inline(always)]
    pub fn pull(&mut self, y: &V, weights: &V) -> V {
        let (y, weights, size) = (y.as_ref(), weights.as_ref(), y.as_ref().len());
        let mut of_y = V::zeros(size);
        add_nested(&mut of_y, weights, &self.slopes, y);
        let of_rows = &mut self.of_rows[..1 + size * (size + 1)];
        add_scaled(of_rows[0].as_mut(), 1.0, weights);
        for j in 0..size {
            let first = 1 + j * (size + 1);
            add_scaled(of_rows[first].as_mut(), y[j], weights);
            for k in 0..size {
                if j <= k {
                    add_scaled(of_rows[first + 1 + k].as_mut(), y[j] * y[k], weights);
                }
            }
        }
        of_y
    }

    pub fn begin_reverse(&mut self) {
        self.of_rows.iter_mut().for_each(|row| row.as_mut().fill(0.0));
    }

    /// Ends a reverse pass. What it returns begins with the gradient in the inputs.
    pub fn conclude(&mut self, code: &Code) -> &[f64] {
        let sums = self.of_rows.iter().flat_map(V::as_ref);
        self.of_outputs.iter_mut().zip(sums).for_each(|(pull, sum)| *pull = *sum);
        self.machine.reverse(code, &self.of_outputs)
    }
}

/// Adds each of `outer` times the next stretch of `rows`: its first, and the others times y. Nested
/// so, a product that no rate has cannot overflow.
#[inline(always)]
fn add_nested<V: StateVector>(sum: &mut V, outer: &[f64], rows: &[V], y: &[f64]) {
    let rows = &rows[..outer.len() * (y.len() + 1)];
    for (j, &factor) in outer.iter().enumerate() {
        let first = j * (y.len() + 1);
        let mut inner = rows[first].clone();
        for (k, &component) in y.iter().enumerate() {
            add_scaled(inner.as_mut(), component, rows[first + 1 + k].as_ref());
        }
        add_scaled(sum.as_mut(), factor, inner.as_ref());
    }
}
