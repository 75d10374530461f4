//! The compiled models, one to a module, and the distributions that they share.

pub mod banana;
pub mod cell_adhesion;
pub mod gaussian;
pub mod glm;
pub mod multilevel;
pub mod prior;
pub mod sir;
