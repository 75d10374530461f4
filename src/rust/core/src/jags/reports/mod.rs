//! What is computed or drawn afterwards, for each draw of the sampler's parameters.

mod checks;
mod monitors;
mod needs;
mod report;
mod stage;
mod starts;

pub use checks::{log_likelihoods, near_cut, replicates, worst_term, Unit};
pub use monitors::{continuous_elements, default_monitors, monitored, Columns};
pub use report::Report;
pub use starts::{free_values, start_box};
