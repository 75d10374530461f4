//! What is computed or drawn afterwards, for each draw of the sampler's parameters.

mod cut_offs;
mod monitors;
mod needs;
mod observations;
mod priors;
mod report;
mod spikes;
mod stage;
mod starts;

pub use cut_offs::{beyond_cut, near_cut};
pub use monitors::{continuous_elements, default_monitors, monitored, Columns};
pub use observations::{log_likelihoods, replicates, Unit};
pub use report::Report;
pub use spikes::spikes;
pub use starts::{free_values, start_box, worst_term};
