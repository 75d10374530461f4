//! Failures that end a run. A non-finite density is not one of them: it is a rejection.

#[derive(Debug, Clone, PartialEq)]
pub enum Error {
    /// The caller asked the run to stop.
    Stopped,
    /// The target could not be evaluated at this point of the bounded scale.
    Target(Vec<f64>),
    /// No start had a finite density and gradient. Holds the first point tried.
    NoStart(Vec<f64>),
    /// The density is this penalty at every start.
    Plateau(f64),
    /// The draws do not fit in memory.
    NoRoom,
    /// A saved chain cannot be read.
    Damaged,
    /// The tuner has no rule of this name to switch off.
    UnknownRule(String),
    /// A matrix that the computation needs is not finite or not positive definite.
    Degenerate(&'static str),
}

pub type Result<T> = std::result::Result<T, Error>;
