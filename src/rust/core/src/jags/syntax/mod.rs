//! From a model's text to its tree.

mod lexer;
mod parser;
mod terms;
pub mod tree;

pub use parser::{parse, parse_monitor};
