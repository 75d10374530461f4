//! From a model's tree and its data to a network.

mod functions;
mod laws;
mod matrices;
mod reader;
mod relations;
mod unroll;
mod value;

pub use unroll::{unroll, Datum};
