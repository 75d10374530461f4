//! The routines that traced code can call, and the registry of their names.

mod body;
mod cholesky;
mod constrained;
mod equations;
mod exponential;
mod foreign;
mod formula;
mod guarded;
mod integral;
mod interpolation;
mod places;
mod product;
mod root;
mod solve;
mod spectrum;

use super::graph::routine::Routine;
use crate::coordinates::blocks::Block;
pub use body::{extract, has_moving_jump, Body};
pub use equations::{Equations, SolverSettings};
pub use foreign::{Foreign, Purpose};
pub use formula::Settings;
use formula::{routine, Formula};
pub use guarded::Guarded;
pub use integral::Integral;
pub use root::Root;
use std::sync::Arc;

/// `None` if no routine has this name. Those that hold a graph or a function have none.
pub fn routine_named(name: &str, settings: &dyn Settings) -> Option<Arc<dyn Routine>> {
    Some(match name {
        "product" => routine(product::Product::new(settings)),
        "cholesky" => routine(cholesky::Cholesky::new(settings)),
        "triangular" => routine(solve::Triangular::new(settings)),
        "solve" => routine(solve::Solve::new(settings)),
        "eigen" => routine(spectrum::SymmetricEigen::new(settings)),
        "singular" => routine(spectrum::Singular::new(settings)),
        "exponential" => routine(exponential::Exponential::new(settings)),
        "sort" => routine(places::Sort::new(settings)),
        "gather" => routine(places::Gather::new(settings)),
        "interpolation" => routine(interpolation::Interpolation::new(settings)),
        "constrain" => routine(Block::new(settings)),
        _ => return None,
    })
}
