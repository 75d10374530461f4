//! Run-time choice of instruction set.
//!
//! Kernels are compiled once per instruction set and add in the same order on each, so AVX2,
//! AVX-512 and NEON round alike.

mod dispatch;
pub mod math;
mod panels;
mod strips;

pub use dispatch::{fma, Instructions, Kernel};
pub use panels::Panels;
pub use pulp::Simd;
pub use strips::{combine, project, Real, Strip, Sums, LANES, ROWS};
