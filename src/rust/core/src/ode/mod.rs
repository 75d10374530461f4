//! Ordinary differential equations.
//!
//! The crate ode_solvers allocates at every step and takes twice as long on a small system.
//! diffsol is larger than a source package may be.

mod adjoint;
mod explicit;
mod implicit;
mod march;
mod step;

pub use adjoint::Solver;
pub use step::{Differentiable, State, System};
