//! Generalized Hamiltonian Monte Carlo with adaptive tuning.
//!
//! Data flows one way: target, coordinates, metric, integrator, transition, tuning, chain, driver.

#![forbid(unsafe_code)]

pub mod alarm;
mod ascent;
pub mod background;
pub mod bridge;
pub mod chain;
pub mod coordinates;
pub mod cover;
pub mod diagnostics;
pub mod driver;
pub mod error;
pub mod gradient_check;
pub mod integrator;
pub mod jags;
pub mod jumps;
pub mod linalg;
pub mod memory;
pub mod metric;
pub mod models;
pub mod normal;
mod ode;
pub mod posterior;
mod profile;
pub mod program;
pub mod random;
pub mod regression;
pub mod rejections;
mod saved;
pub mod simd;
mod smoothed;
pub mod special;
pub mod target;
pub mod transition;
pub mod tuning;
pub mod watch;

pub use error::{Error, Result};
