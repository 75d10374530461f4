//! The sampler's parameters, and the continuous nodes as functions of them.

use super::expressions::{Expr, Expressions};
use super::fault::{flaw, shown, Read};
use super::law::{narrowed, Law, Limits};
use super::library::Support;
use super::network::Network;
use super::roles::{Role, Roles};
use crate::coordinates::blocks::Block;
use crate::coordinates::bounds::Bound;
use crate::program::Op::*;

/// How a node comes from its parameters.
#[derive(Debug, Clone, Copy)]
pub enum Shape {
    /// Each element is one.
    Plain,
    /// Its parameter is its distance from a limit that moves, or its share of the way between two.
    Relative(Limits),
    Block(Block),
}

pub struct Sampled {
    pub statement: usize,
    pub shape: Shape,
    /// Its stretches of [`Parameters::elements`] and [`Parameters::free`].
    pub elements: std::ops::Range<usize>,
    pub free: std::ops::Range<usize>,
}

/// A number that has a name and constant bounds.
pub struct Named {
    pub name: String,
    pub bound: Bound,
    pub expr: Expr,
}

#[derive(Default)]
pub struct Parameters {
    pub nodes: Vec<Sampled>,
    pub free: Vec<Named>,
    /// The nodes' own elements, apart from those that are fixed at zero.
    pub elements: Vec<Named>,
    /// What each random element stands for: in terms of `free`, and in terms of `elements`.
    pub bindings: Vec<Option<Expr>>,
    pub own_bindings: Vec<Option<Expr>>,
    /// What the log density gains with the change to `free`.
    pub adjustments: Vec<Expr>,
}

impl Parameters {
    pub fn new(network: &mut Network, roles: &Roles) -> Read<Self> {
        let mut all = Self { own_bindings: vec![None; network.owners.len()], ..Self::default() };
        for (statement, role) in roles.each.iter().enumerate() {
            if let Role::Solved(left) = *role {
                all.own_bindings[network.elements(statement).start] = Some(left);
            }
        }
        all.bindings = all.own_bindings.clone();
        for statement in network.sorted(roles.with(Role::Sampled)) {
            let limits = roles.limits.get(&statement).copied().unwrap_or_default();
            all.add(network, statement, limits).map_err(|fault| network.blame(statement, fault))?;
        }
        for set in &roles.sorted {
            all.adjustments.push(network.store.constant(libm::lgamma(set.len() as f64 + 1.0)));
        }
        // All is then drawn exactly, but the sampler needs something to move.
        if all.free.is_empty() {
            let input = all.add_free(&mut network.store, "(none)".into(), Bound::FREE);
            let square = network.store.map(Square, &[input]);
            all.adjustments.push(network.store.map_with(Mul, square, -0.5));
        }
        Ok(all)
    }

    fn add_free(&mut self, store: &mut Expressions, name: String, bound: Bound) -> Expr {
        let expr = store.input(self.free.len());
        self.free.push(Named { name, bound, expr });
        expr
    }

    fn add(&mut self, network: &mut Network, statement: usize, limits: Limits) -> Read<()> {
        let (first_element, first_free) = (self.elements.len(), self.free.len());
        let law = network.statements[statement].law.clone();
        let limits = usable_limits(&mut network.store, &law, limits);
        let bound = constant_bound(&network.store, limits)?;
        self.add_elements(network, statement, bound)?;
        let (store, count) = (&mut network.store, self.elements.len() - first_element);
        let block = |name: &'static str, side| (name, Block::named(name, side).expect("a block"));
        let block = match law.support() {
            Support::Simplex => Some(block("simplex", count)),
            Support::SumToZero => Some(block("sum_to_zero", count)),
            Support::Definite => Some(block("covariance", count.isqrt())),
            _ => None,
        };
        let names: Vec<String> =
            self.elements[first_element..].iter().map(|it| it.name.clone()).collect();
        let (shape, values) = if let Some((name, block)) = block {
            (Shape::Block(block), self.add_block(store, name, block, &names))
        } else if limits.iter().flatten().all(|&limit| store.value(limit).is_some()) {
            (
                Shape::Plain,
                names.into_iter().map(|name| self.add_free(store, name, bound)).collect(),
            )
        } else {
            (Shape::Relative(limits), vec![self.add_relative(store, limits, &names[0])])
        };
        for (own, value) in self.elements[first_element..].iter().zip(values) {
            self.bindings[store.element(own.expr).expect("a random element")] = Some(value);
        }
        let (elements, free) = (first_element..self.elements.len(), first_free..self.free.len());
        self.nodes.push(Sampled { statement, shape, elements, free });
        Ok(())
    }

    fn add_elements(&mut self, network: &Network, statement: usize, bound: Bound) -> Read<()> {
        let (store, own) = (&network.store, &network.statements[statement]);
        let weights = match &own.law {
            Law::Library(it, _) if it.form.support == Support::Simplex => {
                Some(store.items(it.parameters))
            }
            _ => None,
        };
        let (before, places) = (self.elements.len(), network.places(statement));
        for (k, element) in network.elements(statement).enumerate() {
            if weights.as_ref().is_some_and(|weights| weights[k] == Expr::ZERO) {
                (self.bindings[element], self.own_bindings[element]) =
                    (Some(Expr::ZERO), Some(Expr::ZERO));
            } else {
                let name = network.variables[own.variable].label_at(places[k]);
                self.elements.push(Named { name, bound, expr: store.items(own.values)[k] });
            }
        }
        if self.elements.len() == before {
            return Err(flaw("All its weights are zero. Make at least one positive."));
        }
        Ok(())
    }

    fn add_block(
        &mut self,
        store: &mut Expressions,
        name: &'static str,
        block: Block,
        names: &[String],
    ) -> Vec<Expr> {
        let free =
            names[..block.free()].iter().map(|it| self.add_free(store, free_name(it), Bound::FREE));
        let (free, routine) = (free.collect::<Vec<Expr>>(), store.registered(name, block.side));
        let mut values = store.outputs(routine, &free);
        self.adjustments.extend(values.pop());
        values
    }

    fn add_relative(&mut self, store: &mut Expressions, limits: Limits, name: &str) -> Expr {
        let most = if limits.contains(&None) { f64::INFINITY } else { 1.0 };
        let free = self.add_free(store, free_name(name), Bound::new(0.0, most));
        match limits {
            [Some(least), Some(most)] => {
                let width = store.map(Sub, &[most, least]);
                self.adjustments.push(store.map(Log, &[width]));
                let distance = store.map(Mul, &[width, free]);
                store.map(Add, &[least, distance])
            }
            [Some(least), None] => store.map(Add, &[least, free]),
            [None, most] => store.map(Sub, &[most.expect("a limit that moves"), free]),
        }
    }
}

/// Such as `p.free[2]` for `p[2]`.
fn free_name(element: &str) -> String {
    let (stem, indices) = element.split_at(element.find('[').unwrap_or(element.len()));
    format!("{stem}.free{indices}")
}

/// A limit that depends on states is left to the density.
fn usable_limits(store: &mut Expressions, law: &Law, learned: Limits) -> Limits {
    let Law::Library(distribution, truncation) = law else { return learned };
    [distribution.ends(store), *truncation].into_iter().fold(learned, |all, limits| {
        let limits = limits.map(|limit| limit.filter(|&it| !store.has_state(it)));
        narrowed(store, all, limits)
    })
}

fn constant_bound(store: &Expressions, limits: Limits) -> Read<Bound> {
    let [least, most] = limits.map(|limit| store.value(limit?));
    let (least, most) = (least.unwrap_or(f64::NEG_INFINITY), most.unwrap_or(f64::INFINITY));
    if least < most {
        return Ok(Bound::new(least, most));
    }
    Err(flaw(format!(
        "It would have to lie above {} and below {}. Check its limits, and the data that bound it.",
        shown(least),
        shown(most)
    )))
}
