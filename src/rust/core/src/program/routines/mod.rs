//! The routines that traced code can call, and the registry of their names.

mod cholesky;
mod constrained;
mod equations;
mod formula;
mod guarded;
mod interpolation;
mod product;
mod solve;

use super::graph::routine::Routine;
use crate::coordinates::blocks::Block;
pub use equations::{Equations, SolverSettings};
pub use formula::Settings;
use formula::{routine, Formula};
pub use guarded::Guarded;
use std::sync::Arc;

/// `None` if no routine has this name. [`Equations`] have none, since they are made from a graph.
pub fn routine_named(name: &str, settings: &dyn Settings) -> Option<Arc<dyn Routine>> {
    Some(match name {
        "product" => routine(product::Product::new(settings)),
        "cholesky" => routine(cholesky::Cholesky::new(settings)),
        "triangular" => routine(solve::Triangular::new(settings)),
        "solve" => routine(solve::Solve::new(settings)),
        "interpolation" => routine(interpolation::Interpolation::new(settings)),
        "constrain" => routine(Block::new(settings)),
        _ => return None,
    })
}
