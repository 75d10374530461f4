//! ATune: the paper's settings for GHMC and HMC, from a Verlet burn-in.

mod burn_in;
mod fitting;
mod options;
mod spectrum;

use super::auto::{self, AutoOptions};
use super::policy::Rules;
use super::start::Arrival;
use super::Report;
use crate::chain::Chain;
use crate::integrator::dimensionless_steps;
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::transition::{noise, Ghmc, Noise, Transition, Walker};
use crate::Result;
pub use fitting::Fitting;
pub use options::PaperOptions;
pub use spectrum::Spectrum;

pub(super) fn warm_up(
    posterior: &mut Posterior,
    options: &PaperOptions,
    rules: &Rules,
    arrival: Arrival,
    iterations: usize,
    rng: Rng,
    report: &mut Report,
) -> Result<Chain> {
    let widths = arrival.scales.clone();
    let (point, rng) = reach_bulk(posterior, rules, arrival, iterations, rng)?;
    posterior.widths.clone_from(&widths);
    let mut walker = Walker::at(point, options.metric.clone(), rng);
    let h = dimensionless_steps(options.h_lower);
    let tuned_noise = Noise::Uniform(noise::interval(h, posterior.dim()));
    let noise = options.noise.unwrap_or(tuned_noise);
    let fitting = burn_in::run(posterior, options, &mut walker, iterations, report)?;
    // A step of k stages is k/3 of a three-stage one, at the same cost per unit of time.
    let tuned_step = h.scaled(options.integrator.stages() as f64 / 3.0 / fitting.frequency);
    let transition = Ghmc {
        steps: options.steps.clone().unwrap_or_else(|| fitting.steps()),
        frequency: fitting.frequency,
        ..Ghmc::plain(options.integrator, options.step_size.unwrap_or(tuned_step), noise)
    };
    report.figures.extend([
        ("fitting_factor", fitting.factor),
        ("cf", fitting.frequency),
        ("h_lower", h.lower),
    ]);
    Ok(Chain::new(walker, Transition::Ghmc(transition), 1))
}

/// With little noise, energy changes slowly, so the burn-in alone would take long to become
/// typical. A short run of the default sampler does that first.
fn reach_bulk(
    posterior: &mut Posterior,
    rules: &Rules,
    arrival: Arrival,
    iterations: usize,
    rng: Rng,
) -> Result<(Point, Rng)> {
    if iterations == 0 {
        return Ok((arrival.point, rng));
    }
    let options =
        AutoOptions { max_transitions: 8, learn_coordinates: false, ..AutoOptions::default() };
    let length = iterations.min(100);
    let chain = auto::warm_up(
        posterior,
        &options,
        rules,
        (arrival, false),
        length,
        rng,
        &mut Report::default(),
    )?;
    Ok((chain.walker.state.phase.point, chain.walker.state.rng))
}
