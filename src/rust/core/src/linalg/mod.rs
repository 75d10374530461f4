//! Vector and matrix helpers.

mod dense;
mod eigen;

pub use dense::*;
pub use eigen::{symmetric_eigen, Eigen};
