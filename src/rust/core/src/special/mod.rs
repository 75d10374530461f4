//! Special functions, with the derivatives that gradients need. Crates give the incomplete gamma
//! and beta functions neither on the log scale nor with their slopes in the shapes.

mod bessel;
mod combinatorics;
pub mod densities;
mod dual;
mod incomplete;
mod kernels;
pub mod noncentral;
mod normal;
mod polygamma;
mod quantiles;
mod rising;
pub mod rounding;

pub use bessel::{bessel_j, bessel_y, log_bessel_i, log_bessel_k};
pub use combinatorics::{choose, log_beta, log_beta_slopes, log_choose};
pub use dual::{chained, Dual, FiniteDual};
pub use incomplete::{log_beta_tail, log_beta_tail_of_logit, log_gamma_tail, log_one_less_exp};
pub use normal::{log_normal_cdf, normal_quantile, normal_quantile_of_log};
pub use polygamma::{digamma, tetragamma, trigamma};
pub use quantiles::{beta_quantile_logit, gamma_quantile};
pub use rising::log_rising;
