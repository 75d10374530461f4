//! Expressions that come from the library's formulas and from routines, and the copy of any
//! expression with other arguments.

use super::store::{Expr, Expressions, List, Node};
use crate::jags::fault::Read;
use crate::jags::library::{Library, Quantity};
use crate::program::{self, routine_named, Graph, Id, Op, Routine, Settings};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The most parts of an expression that is probed.
const MOST_PROBED: usize = 300;

/// The settings of a routine on one vector or square matrix.
struct Side([f64; 1], &'static str);

impl Settings for Side {
    fn optional_numbers(&self, _: &str) -> Option<&[f64]> {
        Some(&self.0)
    }

    fn text(&self, _: &str) -> &str {
        self.1
    }
}

/// A formula that is being written out, with the expression of each node so far.
struct Writing<'a> {
    graph: &'a Graph,
    arguments: &'a [Expr],
    done: Vec<Option<Expr>>,
}

impl Expressions {
    /// The number of one of the library's formulas.
    pub fn formula(
        &mut self,
        library: &dyn Library,
        (form, side): (u32, usize),
        quantity: Quantity,
    ) -> Read<u32> {
        let key = (form, side, quantity);
        if !self.formula_numbers.contains_key(&key) {
            self.formulas.push(library.formula(form, side, quantity)?);
            self.formula_numbers.insert(key, self.formulas.len() as u32 - 1);
        }
        let number = self.formula_numbers[&key];
        self.make_room(self.formulas[number as usize].size())?;
        Ok(number)
    }

    /// The first output of a formula.
    pub fn apply(&mut self, formula: u32, arguments: &[Expr]) -> Expr {
        if arguments.contains(&Expr::NOWHERE) {
            return Expr::NOWHERE;
        }
        let list = self.list(arguments);
        if self.list_traits(list).has_state {
            return self.add(Node::Apply(formula, list));
        }
        self.first_output(formula, list)
    }

    pub(super) fn first_output(&mut self, formula: u32, arguments: List) -> Expr {
        let outputs = self.write_out(formula, arguments);
        self.item(outputs, 0).expect("a formula has an output")
    }

    /// All its outputs.
    pub fn write_out(&mut self, formula: u32, list: List) -> List {
        if let Some(&outputs) = self.written.get(&(formula, list)) {
            return outputs;
        }
        let (graph, arguments) = (self.formulas[formula as usize].clone(), self.items(list));
        let done = vec![None; graph.nodes().len()];
        let writing = &mut Writing { graph: &graph, arguments: &arguments, done };
        let outputs: Vec<Expr> = graph.outputs.iter().map(|&id| self.write(writing, id)).collect();
        let outputs = self.list(&outputs);
        self.written.insert((formula, list), outputs);
        outputs
    }

    /// An arm that a known test rules out is never written. A formula's depth does not grow with
    /// its side, so this can recurse.
    fn write(&mut self, writing: &mut Writing, id: Id) -> Expr {
        if let Some(expr) = writing.done[id as usize] {
            return expr;
        }
        let graph = writing.graph;
        let expr = match graph.node(id) {
            program::Node::Constant(value) => self.constant(value),
            program::Node::Input(place) => writing.arguments[place as usize],
            program::Node::Map(op, [x, y, z]) => {
                let first = self.write(writing, x);
                match (op, self.value(first)) {
                    (Op::Select, Some(test)) if test.is_nan() => first,
                    (Op::Select, Some(test)) => {
                        self.write(writing, if test != 0.0 { y } else { z })
                    }
                    _ => {
                        let arguments = [first, self.write(writing, y), self.write(writing, z)];
                        self.map(op, &arguments)
                    }
                }
            }
            program::Node::Sum(index) => {
                let (offset, summands) = graph.sum(index);
                let mut terms = vec![self.constant(offset)];
                for &(id, weight) in summands {
                    let term = self.write(writing, id);
                    terms.push(self.map_with(Op::Mul, term, weight));
                }
                self.sum(&terms)
            }
            program::Node::Call(index) => {
                let call = graph.call(index);
                let x: Vec<Expr> =
                    call.arguments.iter().map(|&id| self.write(writing, id)).collect();
                let routine = self.routine(&call.routine);
                self.call(routine, &x)
            }
            program::Node::Output(call) => {
                let written = self.write(writing, call);
                self.output(written, id - call - 1)
            }
        };
        writing.done[id as usize] = Some(expr);
        expr
    }

    pub fn routine(&mut self, routine: &Arc<dyn Routine>) -> u32 {
        let known = self.routines.iter().position(|other| Arc::ptr_eq(other, routine));
        known.unwrap_or_else(|| {
            self.routines.push(routine.clone());
            self.routines.len() - 1
        }) as u32
    }

    /// A routine of the registry whose sizes are all `side`. A constraint's name gives its block.
    pub fn registered(&mut self, name: &'static str, side: usize) -> u32 {
        *self.routine_numbers.entry((name, side)).or_insert_with(|| {
            let settings = Side([side as f64], name);
            let routine =
                routine_named(name, &settings).or_else(|| routine_named("constrain", &settings));
            self.routines.extend(routine);
            self.routines.len() as u32 - 1
        })
    }

    /// The list that a call of the registry's routine of this name takes.
    pub fn arguments_of(&self, expr: Expr, name: &'static str) -> Option<List> {
        let Node::Call(routine, list) = self.node(expr) else { return None };
        let number = self.routine_numbers.get(&(name, self.items(list).len()));
        (number == Some(&routine)).then_some(list)
    }

    pub fn outputs(&mut self, routine: u32, arguments: &[Expr]) -> Vec<Expr> {
        let (call, count) =
            (self.call(routine, arguments), self.routines[routine as usize].outputs());
        (0..count as u32).map(|place| self.output(call, place)).collect()
    }

    fn call(&mut self, routine: u32, arguments: &[Expr]) -> Expr {
        if arguments.contains(&Expr::NOWHERE) {
            return Expr::NOWHERE;
        }
        let list = self.list(arguments);
        let call = self.add(Node::Call(routine, list));
        if let Some(x) = self.values(arguments).filter(|_| !self.results.contains_key(&call)) {
            let outputs = program::outputs_of(&self.routines[routine as usize], &x);
            let outputs: Vec<Expr> = outputs.into_iter().map(|it| self.constant(it)).collect();
            let outputs = self.list(&outputs);
            self.results.insert(call, outputs);
        }
        call
    }

    fn output(&mut self, call: Expr, place: u32) -> Expr {
        match self.results.get(&call) {
            Some(&outputs) => self.item(outputs, place as usize).expect("one of its outputs"),
            None if call == Expr::NOWHERE => call,
            None => self.add(Node::Output(call, place)),
        }
    }

    /// Its value if every state had this one, and every continuous unknown were one. That is a
    /// rough guide to its size. `None` if it has none, or is made of too many parts to try.
    pub fn probe(&mut self, expr: Expr, state: f64) -> Option<f64> {
        let (mut values, mut waiting) = (FxHashMap::default(), vec![expr]);
        while let Some(&next) = waiting.last() {
            let (singles, list) = self.parts(next);
            let mut arguments = singles.to_vec();
            arguments.extend(list.iter().flat_map(|&list| self.items(list).to_vec()));
            arguments.retain(|it| self.value(*it).is_none() && !values.contains_key(it));
            if waiting.len() + values.len() > MOST_PROBED {
                return None;
            }
            if !arguments.is_empty() {
                waiting.append(&mut arguments);
                continue;
            }
            let value = match self.node(next) {
                Node::Random(_) => self.constant(if self.has_state(next) { state } else { 1.0 }),
                _ => self.replaced(next, |_, old| values.get(&old).copied().unwrap_or(old)),
            };
            values.insert(next, value);
            waiting.pop();
        }
        self.value(values[&expr]).filter(|value| !value.is_nan())
    }

    /// The same expression of other arguments. `given` replaces those that depend on states.
    pub fn remake(&mut self, expr: Expr, given: impl Fn(Expr) -> Expr) -> Expr {
        self.replaced(expr, |store, old| if store.has_state(old) { given(old) } else { old })
    }

    fn replaced(&mut self, expr: Expr, new: impl Fn(&Self, Expr) -> Expr) -> Expr {
        let all = |store: &Self, list: List| -> Vec<Expr> {
            store.items(list).iter().map(|&old| new(store, old)).collect()
        };
        match self.node(expr) {
            Node::Constant(_) | Node::Nowhere | Node::Random(_) | Node::Input(_) => expr,
            Node::Map(op, arguments) => self.map(op, &arguments.map(|old| new(self, old))),
            Node::Sum(list) => self.sum(&all(self, list)),
            Node::Pick(index, options) => {
                let index = new(self, index);
                if self.value(index).is_some() {
                    let chosen = self.pick(index, options);
                    return new(self, chosen);
                }
                let options = self.list(&all(self, options));
                self.pick(index, options)
            }
            Node::Apply(formula, list) => self.apply(formula, &all(self, list)),
            Node::Call(routine, list) => self.call(routine, &all(self, list)),
            Node::Output(call, place) => self.output(new(self, call), place),
        }
    }
}
