//! The factors of a sparse symmetric matrix, Q = L D L', and their reverse pass. The crates for
//! sparse factors have no reverse pass.

mod elimination;
mod order;
mod pattern;

pub use elimination::{eliminate, pull_eliminated, unrolled, Scratch};
pub use order::fill_reducing_order;
pub use pattern::Pattern;
