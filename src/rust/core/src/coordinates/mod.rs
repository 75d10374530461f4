//! One-to-one maps between the sampler's coordinates and the parameters, with their Jacobians.

pub mod basis;
pub mod blocks;
pub mod bounds;
pub mod correlation;
pub mod effects;
pub mod layer;
pub mod learned;
pub mod mapping;
pub mod spline;
pub mod straightener;
pub mod whitening;
