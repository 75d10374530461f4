//! The kernel that sums a regression's rows. The built-in models and compiled programs share it.

mod kernel;
mod logit;
pub mod rows;

pub use kernel::{Chunk, Request, Table};
