//! Vector and matrix helpers.

mod dense;
mod eigen;
pub mod lu;
pub mod sparse;

pub use dense::*;
pub use eigen::{above_rounding, diagonalise_into, symmetric_eigen, Eigen};
