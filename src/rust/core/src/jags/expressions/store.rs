//! Holds each expression once, so that equal ones have equal numbers. An expression's number is
//! above those of its arguments.

use crate::jags::fault::{refuse, Read};
use crate::jags::library::Quantity;
use crate::program::{carry_on, make_room, Graph, Op, Routine};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use std::sync::Arc;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expr(u32);

impl Expr {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
    /// The log of zero.
    pub const IMPOSSIBLE: Self = Self(2);
    /// What an index finds outside its array, or in a hole of it.
    pub const NOWHERE: Self = Self(3);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct List(u32);

impl List {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    /// A number's bits.
    Constant(u64),
    Nowhere,
    /// An unknown element of a stochastic node.
    Random(u32),
    /// One of the sampler's parameters.
    Input(u32),
    /// Arguments past the operation's arity repeat the first.
    Map(Op, [Expr; 3]),
    Sum(List),
    /// The option at an index, which counts from one.
    Pick(Expr, List),
    /// A formula of states. It is written out once they are known, when most of it folds away.
    Apply(u32, List),
    /// A routine. Only its outputs are numbers.
    Call(u32, List),
    Output(Expr, u32),
}

/// What an expression depends on, or any of a list.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Traits {
    pub varies: bool,
    /// On a discrete unknown.
    pub has_state: bool,
    /// On a continuous one, and not through a step.
    pub is_smooth: bool,
}

impl Traits {
    fn with(self, other: Self) -> Self {
        Self {
            varies: self.varies || other.varies,
            has_state: self.has_state || other.has_state,
            is_smooth: self.is_smooth || other.is_smooth,
        }
    }
}

pub struct Expressions {
    nodes: Vec<(Node, Traits)>,
    numbers: FxHashMap<Node, Expr>,
    lists: Vec<(Rc<[Expr]>, Traits)>,
    list_numbers: FxHashMap<Rc<[Expr]>, List>,
    /// The count of all lists' items.
    listed: usize,
    /// The most nodes, and the size up to which memory is known to suffice.
    limit: usize,
    room: usize,
    pub(super) formulas: Vec<Rc<Graph>>,
    /// The place of the formula for each form, side and quantity.
    pub(super) formula_numbers: FxHashMap<(u32, usize, Quantity), u32>,
    /// The outputs of each formula that has been written out for some arguments.
    pub(super) written: FxHashMap<(u32, List), List>,
    pub(super) routines: Vec<Arc<dyn Routine>>,
    /// The place of the registry's routine of each name and size.
    pub(super) routine_numbers: FxHashMap<(&'static str, usize), u32>,
    /// The outputs of each call whose arguments are all known.
    pub(super) results: FxHashMap<Expr, List>,
}

impl Expressions {
    pub fn new(limit: usize) -> Self {
        let mut store = Self {
            nodes: Vec::new(),
            numbers: FxHashMap::default(),
            lists: Vec::new(),
            list_numbers: FxHashMap::default(),
            listed: 0,
            limit,
            room: 0,
            formulas: Vec::new(),
            formula_numbers: FxHashMap::default(),
            written: FxHashMap::default(),
            routines: Vec::new(),
            routine_numbers: FxHashMap::default(),
            results: FxHashMap::default(),
        };
        for value in [0.0, 1.0, f64::NEG_INFINITY] {
            store.add(Node::Constant(f64::to_bits(value)));
        }
        store.add(Node::Nowhere);
        store
    }

    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    pub fn list_count(&self) -> usize {
        self.lists.len()
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    pub fn all(&self) -> impl DoubleEndedIterator<Item = Expr> {
        (0..self.nodes.len() as u32).map(Expr)
    }

    /// Refuses to grow by `more` past the limit, and notices an interrupt.
    pub fn make_room(&mut self, more: usize) -> Read<()> {
        let size = (self.nodes.len() + self.listed / 4).saturating_add(more);
        if size > self.limit {
            return refuse(format!(
                "The model takes over {} operations, which is the limit for this machine. Use \
                 less data, or pool rows that are alike.",
                self.limit
            ));
        }
        if size > self.room {
            self.room = make_room(size)?;
        }
        Ok(carry_on(1 + more)?)
    }

    pub fn node(&self, expr: Expr) -> Node {
        self.nodes[expr.index()].0
    }

    pub fn items(&self, list: List) -> Rc<[Expr]> {
        self.lists[list.index()].0.clone()
    }

    pub fn item(&self, list: List, place: usize) -> Option<Expr> {
        self.lists[list.index()].0.get(place).copied()
    }

    pub fn value(&self, expr: Expr) -> Option<f64> {
        match self.node(expr) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn values(&self, exprs: &[Expr]) -> Option<Vec<f64>> {
        exprs.iter().map(|&expr| self.value(expr)).collect()
    }

    /// The number of the random element that it is.
    pub fn element(&self, expr: Expr) -> Option<usize> {
        match self.node(expr) {
            Node::Random(element) => Some(element as usize),
            _ => None,
        }
    }

    /// As a log density: whether it is known to give no weight.
    pub fn is_impossible(&self, expr: Expr) -> bool {
        expr == Expr::IMPOSSIBLE || self.value(expr).is_some_and(f64::is_nan)
    }

    pub(super) fn traits(&self, expr: Expr) -> Traits {
        self.nodes[expr.index()].1
    }

    pub(super) fn list_traits(&self, list: List) -> Traits {
        self.lists[list.index()].1
    }

    pub fn has_state(&self, expr: Expr) -> bool {
        self.traits(expr).has_state
    }

    pub fn is_smooth(&self, expr: Expr) -> bool {
        self.traits(expr).is_smooth
    }

    pub fn is_known(&self, list: List) -> bool {
        !self.list_traits(list).varies
    }

    /// The arguments that a node has singly, and those that it has in a list.
    pub fn parts(&self, expr: Expr) -> (&[Expr], Option<List>) {
        match &self.nodes[expr.index()].0 {
            Node::Constant(_) | Node::Nowhere | Node::Random(_) | Node::Input(_) => (&[], None),
            Node::Map(op, arguments) => (&arguments[..op.arity()], None),
            Node::Sum(list) | Node::Apply(_, list) | Node::Call(_, list) => (&[], Some(*list)),
            Node::Pick(index, list) => (std::slice::from_ref(index), Some(*list)),
            Node::Output(call, _) => (std::slice::from_ref(call), None),
        }
    }

    /// Those of its arguments that depend on states.
    pub fn stateful_arguments(&self, expr: Expr) -> impl Iterator<Item = Expr> + '_ {
        let (singles, list) = self.parts(expr);
        let list = list.filter(|&list| self.list_traits(list).has_state);
        let listed = list.map_or(&[][..], |list| &self.lists[list.index()].0);
        singles.iter().chain(listed).copied().filter(|&argument| self.has_state(argument))
    }

    fn traits_of(&self, exprs: &[Expr]) -> Traits {
        exprs.iter().fold(Traits::default(), |all, &expr| all.with(self.traits(expr)))
    }

    pub(super) fn add(&mut self, node: Node) -> Expr {
        let next = Expr(self.nodes.len() as u32);
        let expr = *self.numbers.entry(node).or_insert(next);
        if expr == next {
            self.nodes.push((node, Traits::default()));
            let (singles, list) = self.parts(expr);
            let listed = list.map_or(Traits::default(), |list| self.list_traits(list));
            let mut traits = self.traits_of(singles).with(listed);
            traits.varies = !matches!(node, Node::Constant(_));
            traits.is_smooth &= !matches!(node, Node::Map(op, _) if op.is_flat());
            self.nodes[expr.index()].1 = traits;
        }
        expr
    }

    pub fn constant(&mut self, value: f64) -> Expr {
        match value {
            0.0 => Expr::ZERO,
            1.0 => Expr::ONE,
            _ if value.is_nan() => self.add(Node::Constant(f64::NAN.to_bits())),
            _ => self.add(Node::Constant(value.to_bits())),
        }
    }

    fn unknown(&mut self, node: Node, is_discrete: bool) -> Expr {
        let expr = self.add(node);
        self.nodes[expr.index()].1 =
            Traits { varies: true, has_state: is_discrete, is_smooth: !is_discrete };
        expr
    }

    pub fn random(&mut self, element: usize, is_discrete: bool) -> Expr {
        self.unknown(Node::Random(element as u32), is_discrete)
    }

    pub fn input(&mut self, place: usize) -> Expr {
        self.unknown(Node::Input(place as u32), false)
    }

    pub fn list(&mut self, items: &[Expr]) -> List {
        if let Some(&list) = self.list_numbers.get(items) {
            return list;
        }
        let (list, shared) = (List(self.lists.len() as u32), Rc::<[Expr]>::from(items));
        self.listed += items.len() + 4;
        self.lists.push((shared.clone(), self.traits_of(items)));
        self.list_numbers.insert(shared, list);
        list
    }
}
