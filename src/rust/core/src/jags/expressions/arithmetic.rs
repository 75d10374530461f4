//! Makes expressions, and folds what is known. That is how a state's value settles which other
//! states are possible.

use super::store::{Expr, Expressions, List, Node};
use crate::program::Op::{self, *};

impl Expressions {
    pub fn map(&mut self, op: Op, arguments: &[Expr]) -> Expr {
        let mut filled = [arguments[0]; 3];
        filled[..op.arity()].copy_from_slice(&arguments[..op.arity()]);
        if matches!(op, Add | Mul) && filled[1] < filled[0] {
            filled = [filled[1], filled[0], filled[1]];
        }
        self.fold(op, filled).unwrap_or_else(|| self.add(Node::Map(op, filled)))
    }

    /// The same with a number for its second argument.
    pub fn map_with(&mut self, op: Op, x: Expr, y: f64) -> Expr {
        let y = self.constant(y);
        self.map(op, &[x, y])
    }

    fn fold(&mut self, op: Op, arguments @ [x, y, z]: [Expr; 3]) -> Option<Expr> {
        let known = arguments.map(|expr| self.value(expr));
        match (op, known[0]) {
            // In JAGS, zero times anything is zero.
            (Mul, Some(0.0)) => return Some(x),
            (Select, Some(test)) if !test.is_nan() => return Some(if test != 0.0 { y } else { z }),
            _ if arguments.contains(&Expr::NOWHERE) => return Some(Expr::NOWHERE),
            _ => {}
        }
        if let [Some(x), Some(y), Some(z)] = known {
            return Some(self.constant(plain_value(op, [x, y, z])));
        }
        let spreads_nan = !matches!(op, Pow | And | Or | Select) && !op.is_test();
        if spreads_nan && known.iter().flatten().any(|value| value.is_nan()) {
            return Some(self.constant(f64::NAN));
        }
        Some(match (op, known[0], known[1]) {
            (Add, Some(0.0), _) | (Mul, Some(1.0), _) => y,
            (Sub, _, Some(0.0)) | (Div | Pow, _, Some(1.0)) => x,
            (Add | Sub, ..) if x == Expr::IMPOSSIBLE => x,
            (Add, ..) if y == Expr::IMPOSSIBLE => y,
            (Sub, ..) if x == y => Expr::ZERO,
            (Sub, Some(1.0), _) => match self.node(y) {
                Node::Map(Sub, [Expr::ONE, rest, _]) => rest,
                _ => return None,
            },
            // A smooth divisor is zero with no probability.
            (Div, Some(0.0), _) if self.is_smooth(y) => x,
            (Pow, _, Some(0.0)) => Expr::ONE,
            (And, Some(0.0), _) | (And, _, Some(0.0)) => Expr::ZERO,
            (Or, Some(1.0), _) | (Or, _, Some(1.0)) => Expr::ONE,
            (Select, ..) if y == z => y,
            _ => return None,
        })
    }

    /// Terms that depend on states are added one by one, so that only their total so far has to be
    /// remembered when the states are summed out.
    pub fn sum(&mut self, terms: &[Expr]) -> Expr {
        let (mut offset, mut chain, mut rest) = (0.0, Expr::ZERO, Vec::new());
        for &term in terms {
            match self.value(term) {
                Some(value) => offset += value,
                None if term == Expr::NOWHERE => return term,
                None if self.has_state(term) => chain = self.map(Add, &[chain, term]),
                None => rest.push(term),
            }
        }
        let rest = match rest[..] {
            [] => Expr::ZERO,
            [term] => term,
            _ => {
                let list = self.list(&rest);
                self.add(Node::Sum(list))
            }
        };
        let rest = self.map_with(Add, rest, offset);
        self.map(Add, &[chain, rest])
    }

    /// `op` of the first term and the second, then of that and the third, and so on.
    pub fn reduce(&mut self, op: Op, terms: &[Expr]) -> Expr {
        terms[1..].iter().fold(terms[0], |so_far, &term| self.map(op, &[so_far, term]))
    }

    /// The log of the sum of the terms' exponentials.
    pub fn log_total(&mut self, logs: &[Expr]) -> Expr {
        let top = self.reduce(Max, &[&[Expr::IMPOSSIBLE], logs].concat());
        let top = self.map_with(Max, top, f64::MIN);
        let mut share = |&log: &Expr| {
            let below = self.map(Sub, &[log, top]);
            self.map(Exp, &[below])
        };
        let shares: Vec<Expr> = logs.iter().map(&mut share).collect();
        let total = self.sum(&shares);
        let log = self.map(Log, &[total]);
        self.map(Add, &[top, log])
    }

    /// The log of a weight that is zero where a comparison holds, and else one.
    pub fn forbid(&mut self, op: Op, x: Expr, y: Expr) -> Expr {
        let test = self.map(op, &[x, y]);
        self.map(Select, &[test, Expr::IMPOSSIBLE, Expr::ZERO])
    }

    pub fn pick(&mut self, index: Expr, options: List) -> Expr {
        match self.value(index) {
            Some(place) if place >= 1.0 && place.fract() == 0.0 => {
                self.item(options, place as usize - 1).unwrap_or(Expr::NOWHERE)
            }
            None if index != Expr::NOWHERE => self.add(Node::Pick(index, options)),
            _ => Expr::NOWHERE,
        }
    }
}

/// A model's constants may be indices or counts, so they are rounded as R would round them.
fn plain_value(op: Op, arguments: [f64; 3]) -> f64 {
    match op {
        Exp => arguments[0].exp(),
        Log => arguments[0].ln(),
        _ => op.of_known(arguments),
    }
}
