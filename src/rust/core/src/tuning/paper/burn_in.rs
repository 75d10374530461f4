//! The Verlet burn-in: tune its step to an acceptance rate, then measure at that step.

use super::spectrum::PowerIteration;
use super::{Fitting, PaperOptions, Spectrum};
use crate::integrator::Integrator;
use crate::linalg::{mean, Matrix};
use crate::posterior::Posterior;
use crate::random::Interval;
use crate::transition::{Ghmc, Noise, Walker};
use crate::tuning::{windows, Report, Stage};
use crate::watch::stoppable;
use crate::Result;

/// The shares of the tuning blocks, which take the first half.
const BLOCKS: [f64; 7] = [1.0, 1.0, 1.0, 2.0, 3.0, 4.0, 6.0];
/// The points at which the second half measures the curvature.
const VISITS: usize = 50;
/// The mean acceptance of one step is the same for any noise. With little, the fast modes keep
/// their energy for the whole burn-in, and each chain measures a rate of its own.
const NOISE: Noise = Noise::FULL;

pub fn run(
    posterior: &mut Posterior,
    options: &PaperOptions,
    walker: &mut Walker,
    iterations: usize,
    report: &mut Report,
) -> Result<Fitting> {
    let dim = posterior.dim();
    let mut power = PowerIteration::new(dim, &mut walker.state.rng);
    let mut spectrum =
        Spectrum::highest_only(power.refine(posterior, &walker.metric, walker.point(), 30)?.sqrt());
    let mut step_size = (dim as f64).powf(-0.1) / spectrum.highest;
    let mut done = 0;
    let mut block =
        |posterior: &mut Posterior, walker: &mut Walker, step_size, length: usize| -> Result<f64> {
            let verlet = Ghmc::plain(Integrator::Vv, Interval::constant(step_size), NOISE);
            let mut sum = 0.0;
            for _ in 0..length {
                sum += verlet.apply(posterior, walker)?.acceptance;
                done += 1;
                posterior.watch.warmed(done as f64 / iterations as f64);
            }
            Ok(sum / length as f64)
        };
    for length in windows(iterations / 2, &BLOCKS, 5) {
        let acceptance = block(posterior, walker, step_size, length)?;
        report.stages.push(Stage { iterations: length, step_size, acceptance });
        // The rejection rate of one Verlet step grows with the step's cube.
        step_size *=
            ((1.0 - options.target_acceptance) / (1.0 - acceptance)).cbrt().clamp(0.5, 2.0);
    }
    // Hessians by differences cost a gradient per dimension, so large models take fewer.
    let visits = windows(iterations - iterations / 2, &vec![1.0; (5000 / dim).clamp(4, VISITS)], 1);
    let (mut rates, mut highest) = (Vec::new(), Vec::new());
    let mut curvatures: Option<(Matrix, f64)> = None;
    for &length in &visits {
        rates.push(block(posterior, walker, step_size, length)?);
        if !options.frequencies {
            highest.push(power.refine(posterior, &walker.metric, walker.point(), 4)?);
        } else if let Some(new) = posterior.curvature(walker.point(), &posterior.widths.clone())? {
            curvatures = Some(match curvatures {
                Some((sum, count)) => (sum + new, count + 1.0),
                None => (new, 1.0),
            });
        }
    }
    if let Some((sum, count)) = curvatures {
        let metric = walker.metric.clone();
        spectrum = stoppable(posterior.dim(), posterior.watch, move |watch| {
            Spectrum::from_curvature(&(sum / count), &metric, watch)
        })?;
    } else if !highest.is_empty() {
        spectrum = Spectrum::highest_only(mean(&highest).sqrt());
    }
    let acceptance = if rates.is_empty() { 1.0 } else { mean(&rates) };
    report.figures = vec![("omega_max", spectrum.highest)];
    if spectrum.sixth_powers.is_some() {
        report.figures.push(("omega_sd", spectrum.spread));
    }
    if !rates.is_empty() {
        report.stages.push(Stage { iterations: visits.iter().sum(), step_size, acceptance });
        report.figures.extend([("burn_in_step", step_size), ("burn_in_acceptance", acceptance)]);
    }
    Ok(Fitting::new(&spectrum, dim, step_size, acceptance))
}
