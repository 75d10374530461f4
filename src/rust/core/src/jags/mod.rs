//! Models in the language of JAGS.
//!
//! The `syntax` gives a tree, and `reading` writes its loops out into a `network` of `expressions`.
//! Each stochastic node gets one of the `roles`. The continuous ones become `parameters`, the
//! discrete `states` are summed out, and the `model` gives a graph for the optimiser. Afterwards,
//! `reports` draw and compute the rest. The distributions come from a `library` outside the core.

mod data_block;
mod expressions;
mod fault;
mod law;
mod library;
mod model;
mod network;
mod parameters;
mod reading;
pub mod reports;
mod roles;
mod states;
mod syntax;
mod variable;

pub use data_block::run_data_block;
pub use fault::{flaw, Fault, Flaw, Read};
pub use library::{End, Form, Library, Quantity, Query, Support};
pub use model::Model;
pub use parameters::Named;
pub use reading::{unroll, Datum};
pub use states::CutOff;
pub use syntax::parse;
pub use syntax::tree::Script;
pub use variable::Variable;
