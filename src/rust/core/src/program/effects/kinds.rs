//! How each node depends on a set of inputs, and which inputs to leave out of it so that the rest
//! enter their priors linearly.

use crate::program::graph::op::Op::*;
use crate::program::graph::{Graph, Id, Node};
use crate::program::passes::room::{carry_on, Built};

/// Each sweep settles the clashes that follow no other, so this many cover scales within scales.
const SWEEPS: usize = 8;

/// A sum has the last kind of any of its terms.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// It does not depend on the set.
    Given,
    /// It is linear in the set, with an offset.
    Linear,
    /// It has squares of such nodes.
    Squares,
    /// It has other products of two of them.
    Products,
    Other,
    /// It depends on an input that has been whitened already, given this set. No factor may.
    Hidden,
    /// It follows a clash that has yet to be settled.
    Unsettled,
}

/// What a node does with its arguments.
pub enum Action {
    Adds,
    Multiplies(Id, Id),
    Divides(Id, Id),
    Squares(Id),
    Bends,
}

pub fn action(graph: &Graph, id: Id) -> Action {
    match graph.node(id) {
        Node::Sum(_) | Node::Map(Add | Sub | Neg, _) => Action::Adds,
        Node::Map(Mul, [x, y, _]) => Action::Multiplies(x, y),
        Node::Map(Div, [x, y, _]) => Action::Divides(x, y),
        Node::Map(Square, [x, ..]) => Action::Squares(x),
        _ => Action::Bends,
    }
}

/// Leaves inputs out of the set, by making them given, until nothing clashes. `inputs` has the kind
/// of each. Returns that of each node.
pub fn settle(graph: &Graph, inputs: &mut [Kind]) -> Built<Vec<Kind>> {
    for sweeps_left in (0..SWEEPS).rev() {
        let sweep = Sweep::new(graph, inputs, sweeps_left > 0)?;
        if sweep.scales.is_empty() && sweep.bent.is_empty() {
            return Ok(sweep.kinds);
        }
        sweep.leave_out(inputs);
    }
    unreachable!("the last sweep finds no clash")
}

struct Sweep<'a> {
    graph: &'a Graph,
    finds_clashes: bool,
    kinds: Vec<Kind>,
    /// The first and last input of the set that each node depends on.
    spans: Vec<(Id, Id)>,
    /// The nodes that scale a linear or quadratic one, and those with products that are bent.
    scales: Vec<Id>,
    bent: Vec<Id>,
}

impl<'a> Sweep<'a> {
    fn new(graph: &'a Graph, inputs: &[Kind], finds_clashes: bool) -> Built<Self> {
        let span = |(id, &kind)| if kind == Kind::Linear { (id, id) } else { (Id::MAX, 0) };
        let spans = (0..).zip(inputs).map(span).collect();
        let (kinds, scales, bent) = (inputs.to_vec(), Vec::new(), Vec::new());
        let mut sweep = Self { graph, finds_clashes, kinds, spans, scales, bent };
        let uses = graph.uses();
        for (id, &uses) in uses.iter().enumerate().skip(inputs.len()) {
            if id % 1024 == 0 {
                carry_on(1024)?;
            }
            let (mut last, mut span) = (Kind::Given, (Id::MAX, 0));
            if uses > 0 {
                graph.each_argument(id as Id, |argument| {
                    let own = sweep.spans[argument as usize];
                    last = last.max(sweep.kind(argument));
                    span = (span.0.min(own.0), span.1.max(own.1));
                });
            }
            let kind = sweep.classify(id as Id, last);
            sweep.kinds.push(kind);
            sweep.spans.push(span);
        }
        Ok(sweep)
    }

    fn kind(&self, id: Id) -> Kind {
        self.kinds[id as usize]
    }

    /// `last` is the last kind among its arguments.
    fn classify(&mut self, id: Id, last: Kind) -> Kind {
        use Kind::*;
        if last == Given || last == Unsettled {
            return last;
        }
        match action(self.graph, id) {
            Action::Adds => last,
            Action::Multiplies(x, y) if self.kind(x).min(self.kind(y)) == Given => last,
            Action::Divides(_, y) if self.kind(y) == Given => last,
            Action::Squares(_) if last == Linear => Squares,
            Action::Multiplies(..) if last == Linear => Products,
            Action::Multiplies(x, y) => {
                let (first, second) = if self.kind(x) < self.kind(y) { (x, y) } else { (y, x) };
                match (self.kind(first), last) {
                    (Linear, Squares | Products) => self.clash(second, first),
                    (Linear | Squares | Products, Other) => self.clash(first, second),
                    _ => last.max(Other),
                }
            }
            Action::Divides(x, y)
                if self.kind(x) != Given && self.kind(x) < Other && last != Hidden =>
            {
                self.clash(x, y)
            }
            _ => self.bend(id, last),
        }
    }

    /// A scale that shares an input with what it scales cannot be given.
    fn clash(&mut self, scaled: Id, scale: Id) -> Kind {
        let (a, b) = (self.spans[scaled as usize], self.spans[scale as usize]);
        if !self.finds_clashes || a.0 == b.0 || a.1 == b.1 {
            return Kind::Other;
        }
        self.scales.push(scale);
        Kind::Unsettled
    }

    fn bend(&mut self, id: Id, last: Kind) -> Kind {
        let count = self.bent.len();
        self.graph.each_argument(id, |argument| {
            if self.finds_clashes && self.kinds[argument as usize] == Kind::Products {
                self.bent.push(argument);
            }
        });
        if self.bent.len() > count {
            Kind::Unsettled
        } else {
            last.max(Kind::Other)
        }
    }

    fn leave_out(mut self, inputs: &mut [Kind]) {
        let products = self.bent_products();
        let loads = self.loads(&products);
        let scale = |&(x, y): &(Id, Id)| if loads[x as usize] > loads[y as usize] { x } else { y };
        self.scales.extend(products.iter().map(scale));
        let is_under = reached(self.graph, &self.scales, |id| self.kind(id) != Kind::Given);
        for (kind, is_under) in inputs.iter_mut().zip(is_under) {
            if is_under && *kind == Kind::Linear {
                *kind = Kind::Given;
            }
        }
    }

    /// The two sides of each product of linear nodes that is bent later on.
    fn bent_products(&self) -> Vec<(Id, Id)> {
        let is_under = reached(self.graph, &self.bent, |id| self.kind(id) == Kind::Products);
        let sides = |id: usize| match action(self.graph, id as Id) {
            Action::Multiplies(x, y) if [x, y].map(|id| self.kind(id)) == [Kind::Linear; 2] => {
                Some((x, y))
            }
            _ => None,
        };
        (0..is_under.len()).filter(|&id| is_under[id]).filter_map(sides).collect()
    }

    /// For each linear node, the fewest products that any of its inputs is in. A coefficient is in
    /// more of them than the effects that it multiplies.
    fn loads(&self, products: &[(Id, Id)]) -> Vec<u32> {
        let mut loads = vec![0u32; self.kinds.len()];
        products.iter().flat_map(|&(x, y)| [x, y]).for_each(|id| loads[id as usize] += 1);
        let linear = || (0..self.kinds.len()).filter(|&id| self.kinds[id] == Kind::Linear);
        for id in linear().rev() {
            let load = loads[id];
            self.graph.each_argument(id as Id, |argument| {
                loads[argument as usize] = loads[argument as usize].saturating_add(load)
            });
        }
        for id in linear().filter(|&id| !matches!(self.graph.nodes()[id], Node::Input(_))) {
            let mut fewest = u32::MAX;
            self.graph.each_argument(id as Id, |argument| {
                if self.kind(argument) == Kind::Linear {
                    fewest = fewest.min(loads[argument as usize]);
                }
            });
            loads[id] = fewest;
        }
        loads
    }
}

/// Marks the `roots`, and the arguments of each marked node that `passes`.
pub fn reached(graph: &Graph, roots: &[Id], passes: impl Fn(Id) -> bool) -> Vec<bool> {
    let mut is_reached = vec![false; graph.nodes().len()];
    roots.iter().for_each(|&id| is_reached[id as usize] = true);
    for id in (0..is_reached.len()).rev() {
        if is_reached[id] && passes(id as Id) {
            graph.each_argument(id as Id, |argument| is_reached[argument as usize] = true);
        }
    }
    is_reached
}
