//! The values of a model's nodes, as expressions in its random elements.

mod arithmetic;
mod formulas;
mod lowering;
mod store;

pub use lowering::lower;
pub use store::{Expr, Expressions, List, Node};
