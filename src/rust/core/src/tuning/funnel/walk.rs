//! Walks along a driver until its mass has fallen away on both sides, and makes a layer of what
//! it finds.

use super::basis::Frame;
use super::drivers::Outline;
use super::slice::{probes, Slice, Slicer};
use crate::coordinates::layer::Layer;
use crate::coordinates::spline::Spline;
use crate::coordinates::straightener::Straightener;
use crate::linalg::add_scaled;
use crate::posterior::Posterior;
use crate::random::Rng;
use crate::tuning::policy::POLICY;
use crate::Result;

pub fn along(
    posterior: &mut Posterior,
    outline: &Outline,
    frame: Frame,
    driver: usize,
    held: &[usize],
    rng: &mut Rng,
) -> Result<Option<Layer>> {
    let (policy, dim) = (POLICY.walk, posterior.dim());
    let probes = probes(dim, held, rng);
    let slicer = Slicer { centre: &outline.centre, basis: &frame.basis, driver, held, probes };
    let log_width = |i: usize| if held.contains(&i) { 0.0 } else { frame.widths[i].ln() };
    let guess = Slice {
        h: outline.centre[driver],
        means: vec![0.0; dim],
        log_widths: (0..dim).map(log_width).collect(),
        mass: 0.0,
    };
    let Some(first) = slicer.fit(posterior, &guess, policy.first_fit_steps)? else {
        return Ok(None);
    };
    let mut slices = vec![first];
    let longest = (policy.first_step * outline.scales[driver]).max(1.0);
    let step = (outline.beside(driver, 1.0)[driver] - guess.h).min(longest);
    for step in [step, -step] {
        if !extend(posterior, &slicer, &mut slices, step)? {
            return Ok(None);
        }
        slices.reverse();
    }
    Ok((slices.len() >= policy.least_stops)
        .then(|| layer(&slices, &outline.centre, frame, driver, held)))
}

/// Adds slices after the last. Returns false if the mass never falls, as in an improper posterior.
fn extend(
    posterior: &mut Posterior,
    slicer: &Slicer,
    slices: &mut Vec<Slice>,
    mut step: f64,
) -> Result<bool> {
    let policy = POLICY.walk;
    let fallen = |slices: &[Slice]| {
        slices.iter().fold(f64::MIN, |top, slice| top.max(slice.mass))
            - slices[slices.len() - 1].mass
    };
    for _ in 0..policy.tries {
        if fallen(slices) > policy.fall {
            return Ok(true);
        }
        let last = &slices[slices.len() - 1];
        let next = slicer.fit(posterior, &predict(slices, step), policy.fit_steps)?;
        let lowest = last.mass - policy.most_strides * policy.mass_stride;
        let Some(next) = next.filter(|next| next.mass > lowest) else {
            step *= policy.shortening;
            continue;
        };
        let changes = next.log_widths.iter().zip(&last.log_widths).map(|(a, b)| (a - b).abs());
        let room = (policy.mass_stride / (next.mass - last.mass).abs())
            .min(policy.width_stride / changes.fold(0.0, f64::max));
        step *= room.clamp(policy.step_change.0, policy.step_change.1);
        slices.push(next);
    }
    Ok(fallen(slices) > policy.least_fall)
}

fn predict(slices: &[Slice], step: f64) -> Slice {
    let last = &slices[slices.len() - 1];
    let mut guess = Slice { h: last.h + step, ..last.clone() };
    if let [.., before, _] = slices {
        let ratio = step / (last.h - before.h);
        for i in 0..last.means.len() {
            let widening = ratio * (last.log_widths[i] - before.log_widths[i]);
            guess.log_widths[i] += widening;
            // In a neck the mean settles as fast as the variance shrinks.
            guess.means[i] +=
                ratio * (last.means[i] - before.means[i]) * (2.0 * widening).min(0.0).exp();
        }
    }
    guess
}

fn layer(slices: &[Slice], centre: &[f64], frame: Frame, driver: usize, held: &[usize]) -> Layer {
    let dim = centre.len();
    // Each mean is measured, in widths, from where it is narrowest. A spline of the mean itself
    // would be too coarse in the neck.
    let tip = |i: usize| {
        let narrowest = slices.iter().min_by(|a, b| a.log_widths[i].total_cmp(&b.log_widths[i]));
        narrowest.map_or(0.0, |slice| slice.means[i])
    };
    let tips: Vec<f64> = (0..dim).map(tip).collect();
    let curves = |slice: &Slice| {
        let offsets = (0..dim).map(|i| (slice.means[i] - tips[i]) / slice.log_widths[i].exp());
        slice.log_widths.iter().copied().chain(offsets).collect()
    };
    let knots: Vec<f64> = slices.iter().map(|slice| slice.h).collect();
    let masses: Vec<f64> = slices.iter().map(|slice| slice.mass).collect();
    let straightener = Straightener::through(knots.clone(), &masses);
    let mut origin = vec![0.0; dim];
    frame.basis.apply(&tips, &mut origin);
    add_scaled(&mut origin, 1.0, centre);
    held.iter().for_each(|&i| origin[i] = 0.0);
    let curves = Spline::new(knots, slices.iter().map(curves).collect());
    Layer { driver, straightener, origin, basis: frame.basis, curves, solver: Default::default() }
}
