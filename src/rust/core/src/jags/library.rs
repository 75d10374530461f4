//! The distributions of a model. They are defined outside the core, which asks for their formulas.

use super::fault::Read;
use crate::program::Graph;
use std::rc::Rc;

/// A distribution, with one set of parameters.
#[derive(Debug, Clone)]
pub struct Form {
    /// What the library knows it by.
    pub number: u32,
    /// For each parameter, the place of the argument that gives it.
    pub order: Vec<usize>,
    /// For each parameter, 0 for a number, 1 for a vector and 2 for a square matrix. All vectors
    /// and matrices of one statement have the same *side*.
    pub ranks: Vec<usize>,
    pub support: Support,
    /// The least and the most of each of its values.
    pub ends: [End; 2],
    pub has_tails: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Support {
    Numbers,
    Counts,
    /// Counts, whose density lacks its constant.
    Kernel,
    /// One to some number, for which it gives [`Quantity::Chances`].
    Categories,
    Vectors,
    /// An element is zero where the first parameter is.
    Simplex,
    SumToZero,
    Definite,
    /// Vectors of counts, whose total is the last parameter.
    Compositions,
}

impl Support {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "numbers" => Self::Numbers,
            "counts" => Self::Counts,
            "kernel" => Self::Kernel,
            "categories" => Self::Categories,
            "vectors" => Self::Vectors,
            "simplex" => Self::Simplex,
            "sum_to_zero" => Self::SumToZero,
            "definite" => Self::Definite,
            "compositions" => Self::Compositions,
            _ => return None,
        })
    }

    pub fn is_discrete(self) -> bool {
        matches!(self, Self::Counts | Self::Kernel | Self::Categories | Self::Compositions)
    }

    /// That of one value.
    pub fn rank(self) -> usize {
        match self {
            Self::Numbers | Self::Counts | Self::Kernel | Self::Categories => 0,
            Self::Definite => 2,
            _ => 1,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum End {
    Number(f64),
    /// One that is a single number, as all before it are.
    Parameter(usize),
}

/// What a formula gives. It takes the numbers that are named here, and then the parameters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Quantity {
    /// The log density of a value.
    Density,
    /// The log of the chance of a value above one number, at most one number, or both.
    Above,
    AtMost,
    Between,
    /// The quantile of a chance.
    Quantile,
    /// The log of each category's chance.
    Chances,
}

impl Quantity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Density => "density",
            Self::Above => "above",
            Self::AtMost => "at_most",
            Self::Between => "between",
            Self::Quantile => "quantile",
            Self::Chances => "chances",
        }
    }
}

/// What is asked for each row of some parameters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Query {
    /// A random value, which follows from a uniform number that comes first in the row.
    Draw,
    /// The same, but above the row's second number and at most at its third.
    DrawBetween,
    /// A centre and a scale.
    Moments,
}

impl Query {
    pub fn name(self) -> &'static str {
        match self {
            Self::Draw => "draw",
            Self::DrawBetween => "draw_between",
            Self::Moments => "moments",
        }
    }
}

pub trait Library {
    /// The form that takes arguments with these names, some of which may be empty. `None` if no
    /// distribution has this name.
    fn form(&self, name: &str, labels: &[String]) -> Read<Option<Form>>;

    fn formula(&self, form: u32, side: usize, quantity: Quantity) -> Read<Rc<Graph>>;

    /// Fills `answers`. Both they and `rows` are stored row after row. So many `nodes` in a row
    /// belong to one draw of the sampler, and only those may share their random numbers.
    fn answer(
        &self,
        query: Query,
        law: (u32, usize),
        nodes: usize,
        rows: &[f64],
        answers: &mut [f64],
    ) -> Read<()>;
}
