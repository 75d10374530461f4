//! Turns expressions into a graph for the optimiser.

use super::store::{Expr, Expressions, Node};
use crate::jags::fault::Read;
use crate::program::{self, routine_named, Call, Graph, Id, Op, Routine, Settings};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A choice among more options than this is a routine. Among fewer it runs as vectors.
const MOST_SELECTED: usize = 8;

struct OnePlace([[f64; 1]; 2]);

impl Settings for OnePlace {
    fn optional_numbers(&self, name: &str) -> Option<&[f64]> {
        Some(&self.0[usize::from(name == "count")])
    }

    fn text(&self, _: &str) -> &str {
        ""
    }
}

/// `bindings` may say what a random element stands for. The graph's inputs are the `inputs`, and
/// any other unknowns that the outputs need are added to those. A last output says, as a program
/// needs, that it never fails.
pub fn lower(
    store: &mut Expressions,
    outputs: &[Expr],
    bindings: &[Option<Expr>],
    inputs: &mut Vec<Expr>,
) -> Read<Graph> {
    let mut ids: FxHashMap<Expr, Id> = inputs.iter().copied().zip(0..).collect();
    let order = in_order(store, outputs, bindings, inputs, &mut ids)?;
    let graph = Graph::new(inputs.len());
    let mut lowering = Lowering { store, graph, ids, gathers: FxHashMap::default() };
    for (expr, alias) in order {
        let id = match alias {
            Some(other) => lowering.ids[&other],
            None => lowering.node(expr),
        };
        lowering.ids.insert(expr, id);
        let size = lowering.graph.size();
        if size > lowering.store.limit() {
            lowering.store.make_room(size)?;
        }
    }
    lowering.graph.outputs = outputs.iter().map(|output| lowering.ids[output]).collect();
    let never_fails = lowering.constant(0.0);
    lowering.graph.outputs.push(never_fails);
    Ok(lowering.graph)
}

/// What the outputs need, each after its arguments and with any expression that it stands for.
fn in_order(
    store: &mut Expressions,
    outputs: &[Expr],
    bindings: &[Option<Expr>],
    inputs: &mut Vec<Expr>,
    ids: &mut FxHashMap<Expr, Id>,
) -> Read<Vec<(Expr, Option<Expr>)>> {
    let (mut order, mut waiting) = (Vec::new(), outputs.iter().rev().copied().collect::<Vec<_>>());
    while let Some(&expr) = waiting.last() {
        if ids.contains_key(&expr) {
            waiting.pop();
            continue;
        }
        store.make_room(0)?;
        let alias = match store.node(expr) {
            Node::Random(element) => bindings.get(element as usize).copied().flatten(),
            Node::Apply(formula, list) => Some(store.first_output(formula, list)),
            _ => None,
        };
        let (singles, list) = store.parts(expr);
        let listed = list.filter(|_| alias.is_none()).map(|list| store.items(list));
        let singles = if alias.is_some() { alias.as_slice() } else { singles };
        let arguments = singles.iter().chain(listed.iter().flat_map(|items| items.iter()));
        let count = waiting.len();
        waiting.extend(arguments.rev().filter(|argument| !ids.contains_key(argument)));
        if waiting.len() > count {
            continue;
        }
        ids.insert(expr, inputs.len() as Id);
        match (store.node(expr), alias) {
            (Node::Random(_) | Node::Input(_), None) => inputs.push(expr),
            _ => order.push((expr, alias)),
        }
    }
    Ok(order)
}

struct Lowering<'a> {
    store: &'a mut Expressions,
    graph: Graph,
    ids: FxHashMap<Expr, Id>,
    gathers: FxHashMap<usize, Arc<dyn Routine>>,
}

impl Lowering<'_> {
    fn constant(&mut self, value: f64) -> Id {
        self.graph.push(program::Node::Constant(value))
    }

    fn node(&mut self, expr: Expr) -> Id {
        let listed = self.store.parts(expr).1.map(|list| self.store.items(list));
        let listed: Vec<Id> =
            listed.iter().flat_map(|all| all.iter()).map(|it| self.ids[it]).collect();
        match self.store.node(expr) {
            Node::Constant(bits) => self.constant(f64::from_bits(bits)),
            Node::Nowhere => self.constant(f64::NAN),
            Node::Map(op, arguments) => self.map(op, arguments),
            Node::Sum(_) => {
                self.graph.push_sum(0.0, &listed.iter().map(|&id| (id, 1.0)).collect::<Vec<_>>())
            }
            Node::Pick(index, _) => self.pick(self.ids[&index], listed),
            Node::Call(routine, _) => {
                let routine = self.store.routines[routine as usize].clone();
                self.graph.push_call(Call { routine, arguments: listed })
            }
            Node::Output(call, place) => self.ids[&call] + 1 + place,
            Node::Random(_) | Node::Input(_) | Node::Apply(..) => unreachable!("it has its node"),
        }
    }

    fn map(&mut self, op: Op, arguments: [Expr; 3]) -> Id {
        let ids = arguments.map(|argument| self.ids[&argument]);
        let base = self.store.value(arguments[0]).filter(|&base| base > 0.0 && base.is_finite());
        if let (Op::Pow, Some(base), true) = (op, base, self.store.is_smooth(arguments[1])) {
            // These two operations run as vectors, and a power does not. But 2^3 must be exact.
            let exponent = self.graph.push_sum(0.0, &[(ids[1], base.ln())]);
            return self.graph.push_map(Op::Exp, &[exponent]);
        }
        let mut id = self.graph.push_map(op, &ids[..op.arity()]);
        // A count or a step may be zero, and in JAGS the product then is.
        if op == Op::Mul && arguments.iter().all(|&factor| self.store.value(factor).is_none()) {
            let may_be_zero = |it| self.store.has_state(it) || !self.store.is_smooth(it);
            for k in (0..2).filter(|&k| may_be_zero(arguments[k])) {
                id = self.graph.push_map(Op::Select, &[ids[k], id, ids[k]]);
            }
        }
        id
    }

    fn pick(&mut self, index: Id, options: Vec<Id>) -> Id {
        let count = options.len();
        if count > MOST_SELECTED {
            let settings = OnePlace([[1.0], [count as f64]]);
            let gather = || routine_named("gather", &settings).expect("a routine of the registry");
            let routine = self.gathers.entry(count).or_insert_with(gather).clone();
            let arguments = [vec![index], options].concat();
            return self.graph.push_call(Call { routine, arguments }) + 1;
        }
        let mut chosen = self.constant(f64::NAN);
        for (place, option) in (1u32..).zip(options) {
            let place = self.constant(place.into());
            let is_it = self.graph.push_map(Op::Equal, &[index, place]);
            chosen = self.graph.push_map(Op::Select, &[is_it, option, chosen]);
        }
        chosen
    }
}
