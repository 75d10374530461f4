//! Why a model cannot be read.

use crate::program::Halt;

#[derive(Debug, Clone, PartialEq)]
pub enum Fault {
    Flaw(Box<Flaw>),
    Halted(Halt),
}

/// What is wrong with a model or its data, and where.
#[derive(Debug, Clone, PartialEq)]
pub struct Flaw {
    pub line: Option<u32>,
    pub node: Option<String>,
    /// Whole sentences, with the remedy.
    pub cause: String,
    /// Whether the model is sound, but its states cost too much to sum.
    pub is_cost: bool,
}

pub type Read<T> = Result<T, Fault>;

pub fn flaw(cause: impl Into<String>) -> Fault {
    Fault::Flaw(Box::new(Flaw { line: None, node: None, cause: cause.into(), is_cost: false }))
}

pub fn refuse<T>(cause: impl Into<String>) -> Read<T> {
    Err(flaw(cause))
}

impl Fault {
    /// A line that is already known stays.
    pub fn on_line(mut self, line: u32) -> Self {
        if let Self::Flaw(flaw) = &mut self {
            flaw.line.get_or_insert(line);
        }
        self
    }

    /// So does a node.
    pub fn at_node(mut self, node: String) -> Self {
        if let Self::Flaw(flaw) = &mut self {
            flaw.node.get_or_insert(node);
        }
        self
    }

    /// Adds to its cause.
    pub fn and(mut self, more: &str) -> Self {
        if let Self::Flaw(flaw) = &mut self {
            flaw.cause.push_str(more);
        }
        self
    }

    pub fn of_cost(mut self) -> Self {
        if let Self::Flaw(flaw) = &mut self {
            flaw.is_cost = true;
        }
        self
    }
}

impl From<Halt> for Fault {
    fn from(halt: Halt) -> Self {
        Self::Halted(halt)
    }
}

/// A number as a message shows it.
pub fn shown(number: f64) -> String {
    if number != 0.0 && !(1e-5..1e15).contains(&number.abs()) {
        format!("{number:e}")
    } else {
        format!("{number}")
    }
}
