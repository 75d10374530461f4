//! The language's functions of matrices.

use super::value::Value;
use crate::jags::expressions::{Expr, Expressions};
use crate::jags::fault::{flaw, refuse, Read};
use crate::program::Op::*;
use std::rc::Rc;

pub fn inner_product(store: &mut Expressions, pairs: impl Iterator<Item = [Expr; 2]>) -> Expr {
    let terms: Vec<Expr> = pairs.map(|pair| store.map(Mul, &pair)).collect();
    store.sum(&terms)
}

/// A vector is a row or a column, whichever fits.
pub fn product(store: &mut Expressions, left: &Value, right: &Value) -> Read<Value> {
    let (a, b) = (left.items(), right.items());
    let (rows, inner) = match (left.extents(), right.extents()) {
        (&[rows, inner], _) => (rows, inner),
        (_, [] | [1, _]) => (a.len(), 1),
        _ => (1, a.len()),
    };
    let fits = match *right.extents() {
        [rows, _] => rows == inner,
        _ => b.len() == inner || inner == 1,
    };
    if !fits || left.extents().len() > 2 || right.extents().len() > 2 {
        let (left, right) = (left.size(), right.size());
        return refuse(format!(
            "`%*%` cannot multiply size {left} by size {right}. Make them fit."
        ));
    }
    let columns = b.len() / inner;
    store.make_room(a.len().saturating_mul(columns))?;
    let entry = |e: usize| {
        let pair = |k| [a[k * rows + e % rows], b[e / rows * inner + k]];
        inner_product(store, (0..inner).map(pair))
    };
    Ok(Value::new(&[rows, columns], (0..rows * columns).map(entry).collect()))
}

pub fn transposed(value: &Value) -> Read<Value> {
    let items = value.items();
    match *value.extents() {
        [] => Ok(value.clone()),
        [length] => Ok(Value::Array(Rc::new((vec![1, length], items.to_vec())))),
        [rows, columns] => {
            let entry = |e: usize| items[e % columns * rows + e / columns];
            Ok(Value::new(&[columns, rows], (0..items.len()).map(entry).collect()))
        }
        _ => refuse(format!("`t()` needs a matrix, not size {}. Add an index.", value.size())),
    }
}

/// `inverse()`, `logdet()` or `mexp()`.
pub fn of_square(store: &mut Expressions, name: &str, value: &Value) -> Read<Value> {
    let side = value.side(2).ok_or_else(|| {
        flaw(format!("`{name}()` needs a square matrix, not size {}. Add indices.", value.size()))
    })?;
    let (entries, mut arguments) = (side * side, value.items().to_vec());
    // A routine cannot be interrupted, so its work counts too.
    store.make_room(entries.saturating_mul(1 + side / 200))?;
    let routine = match name {
        "inverse" => {
            arguments.extend(
                (0..entries).map(|e| [Expr::ZERO, Expr::ONE][usize::from(e % (side + 1) == 0)]),
            );
            "solve"
        }
        "logdet" => "cholesky",
        _ => "exponential",
    };
    let routine = store.registered(routine, side);
    let mut outputs = store.outputs(routine, &arguments);
    outputs.truncate(entries);
    match name {
        "logdet" => {
            let diagonal = outputs.into_iter().step_by(side + 1);
            let logs: Vec<Expr> = diagonal.map(|entry| store.map(Log, &[entry])).collect();
            let half = store.sum(&logs);
            return Ok(Value::Scalar(store.map_with(Mul, half, 2.0)));
        }
        // Rounding must not take the symmetry away.
        "inverse" if transposed(value)?.items() == value.items() => {
            for e in (0..entries).filter(|e| e % side > e / side) {
                outputs[e] = outputs[e % side * side + e / side];
            }
        }
        _ => {}
    }
    Ok(Value::new(&[side, side], outputs))
}
