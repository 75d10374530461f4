//! What a term gives: one expression, or an array of them.

use crate::jags::expressions::{Expr, Expressions};
use crate::jags::fault::{refuse, Read};
use crate::jags::variable::{size_text, without_ones};
use std::rc::Rc;

#[derive(Debug, Clone)]
pub enum Value {
    Scalar(Expr),
    /// Its extents, and at least two items.
    Array(Rc<(Vec<usize>, Vec<Expr>)>),
}

impl Value {
    /// Extents of one are dropped.
    pub fn new(extents: &[usize], items: Vec<Expr>) -> Self {
        match items[..] {
            [item] => Self::Scalar(item),
            _ => Self::Array(Rc::new((without_ones(extents), items))),
        }
    }

    pub fn vector(items: Vec<Expr>) -> Self {
        Self::new(&[items.len()], items)
    }

    pub fn items(&self) -> &[Expr] {
        match self {
            Self::Scalar(item) => std::slice::from_ref(item),
            Self::Array(array) => &array.1,
        }
    }

    /// Only a transposed vector has an extent of one.
    pub fn extents(&self) -> &[usize] {
        match self {
            Self::Scalar(_) => &[],
            Self::Array(array) => &array.0,
        }
    }

    pub fn size(&self) -> String {
        size_text(self.extents())
    }

    /// `what` begins the message, if it is more than one number.
    pub fn scalar(&self, what: &str) -> Read<Expr> {
        match self {
            Self::Scalar(item) => Ok(*item),
            _ => refuse(format!(
                "{what} must be one number, but has size {}. Add an index, within a loop.",
                self.size()
            )),
        }
    }

    /// Its side, if it is a vector (of rank 1) or a square matrix (of rank 2).
    pub fn side(&self, rank: usize) -> Option<usize> {
        match (rank, &without_ones(self.extents())[..]) {
            (_, []) => Some(1),
            (1, &[length]) => Some(length),
            (2, &[rows, columns]) if rows == columns => Some(rows),
            _ => None,
        }
    }
}

/// Element by element. Single numbers are recycled, and nothing else is.
pub fn each_element<const N: usize>(
    store: &mut Expressions,
    arguments: [&Value; N],
    mut f: impl FnMut(&mut Expressions, [Expr; N]) -> Expr,
) -> Read<Value> {
    let mut arrays = arguments.iter().filter(|value| matches!(value, Value::Array(_)));
    let Some(first) = arrays.next() else {
        return Ok(Value::Scalar(f(store, arguments.map(|value| value.items()[0]))));
    };
    let extents = without_ones(first.extents());
    if let Some(other) = arrays.find(|value| without_ones(value.extents()) != extents) {
        return refuse(format!(
            "Arrays of size {} and {} are combined element by element. Make their sizes equal.",
            first.size(),
            other.size()
        ));
    }
    store.make_room(first.items().len())?;
    let element = |k| f(store, arguments.map(|value| value.items()[k % value.items().len()]));
    let items = (0..first.items().len()).map(element).collect();
    Ok(Value::Array(Rc::new((first.extents().to_vec(), items))))
}
