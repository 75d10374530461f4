//! Special functions, with the derivatives that gradients need. Crates give the incomplete gamma
//! and beta functions neither on the log scale nor with their slopes in the shapes.

mod incomplete;
mod normal;
mod polygamma;
mod rising;

pub use incomplete::{log_beta_tail, log_gamma_tail};
pub use normal::{log_normal_cdf, normal_quantile};
pub use polygamma::{digamma, tetragamma, trigamma};
pub use rising::log_rising;
