//! Run-time choice of instruction set.
//!
//! Kernels are compiled once per instruction set and add in the same order on each, so AVX2,
//! AVX-512 and NEON round alike.

mod dispatch;
mod lines;
pub mod math;
mod panels;

pub use dispatch::{fma, Instructions, Kernel};
pub use lines::{combine, project, Line, Real, Sums, LANES, ROWS};
pub use panels::Panels;
pub use pulp::Simd;
