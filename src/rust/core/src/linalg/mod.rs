//! Vector and matrix helpers.

pub mod cholesky;
mod dense;
mod eigen;
pub mod lu;
pub mod sparse;

pub use dense::*;
pub use eigen::{above_rounding, diagonalise_into, symmetric_eigen, Eigen};
