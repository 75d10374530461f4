//! Parts of a density that come from how it was written, and hold none of the posterior.

use super::climb::{Ground, Summit};
use crate::linalg::{add_scaled, difference, largest_size};
use crate::posterior::Posterior;
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::Result;

/// The model's own value, if it is the same beside the position. A uniform is level so, and so is the
/// penalty that a likelihood written for an optimiser returns outside its support.
pub fn plateau(posterior: &mut Posterior, position: &[f64]) -> Result<Option<f64>> {
    let value = posterior.own_value(position)?;
    if !value.is_finite() {
        return Ok(None);
    }
    Ok((posterior.own_value(&nudged(position, POLICY.artefacts.level_nudge))? == value)
        .then_some(value))
}

/// Whether a value lies near a penalty as people write them, such as -1e6 or -99999. A prior may have
/// been added to it.
pub fn is_like_penalty(value: f64) -> bool {
    let policy = POLICY.artefacts;
    let digits = -value / 10f64.powf((-value).log10().floor());
    let is_round = (digits / digits.round() - 1.0).abs() < policy.roundness;
    value < policy.certain_penalty || (value < policy.highest_penalty && is_round)
}

/// A plateau without an end has any mass. If the density is far higher elsewhere, none was meant.
pub fn sink_plateaus(summits: &mut [Summit], rules: &Rules) {
    let policy = POLICY.artefacts;
    let sound = summits.iter().filter(|summit| summit.ground == Ground::Smooth);
    let top = sound.fold(f64::NEG_INFINITY, |top, summit| top.max(summit.point.log_density));
    for summit in summits.iter_mut().filter(|summit| summit.ground == Ground::Level) {
        let for_dimensions = policy.plateau_gap_per_dimension * summit.scales.len() as f64;
        let is_deep = top > summit.point.log_density + policy.plateau_gap + for_dimensions;
        if is_deep && rules.uses(Rule::SinkPlateaus) {
            summit.mass = f64::NEG_INFINITY;
        }
    }
}

/// Finds a summit's ground, and takes from its mass what it may owe to rounding.
pub fn survey(
    posterior: &mut Posterior,
    summit: &mut Summit,
    origin: &[f64],
    rules: &Rules,
) -> Result<()> {
    let policy = POLICY.artefacts;
    if plateau(posterior, &summit.point.position)?.is_some() {
        summit.ground = Ground::Level;
        return Ok(());
    }
    let mut noise = noise_at(posterior, &summit.point.position)?;
    if summit.point.log_density > policy.certain_noise {
        noise = f64::INFINITY;
    }
    // Beyond the noise a term may vanish altogether, and a climb then ends at the noise's edge.
    let offset = difference(&summit.point.position, origin);
    let distance = largest_size(&offset);
    if distance > policy.noise_from {
        let is_peak = summit.is_peak(policy.peak_slope);
        let stops = if is_peak { policy.way_back_from_peak } else { policy.way_back };
        for stop in 1..=stops {
            let share = (policy.noise_from / distance).powf(stop as f64 / policy.way_back as f64);
            let mut position = origin.to_vec();
            add_scaled(&mut position, share, &offset);
            noise = noise.max(noise_at(posterior, &position)?);
        }
    }
    if noise > policy.harmful_noise && rules.uses(Rule::DiscountNoise) {
        summit.mass -=
            if noise > policy.noise_peaks { f64::INFINITY } else { policy.noise_peaks * noise };
        summit.ground = Ground::Noisy;
    }
    Ok(())
}

/// Far out, a difference of huge terms is rounding noise, and some of that lies above the true mode.
/// A third difference over a very short line vanishes where the density is smooth.
fn noise_at(posterior: &mut Posterior, position: &[f64]) -> Result<f64> {
    let mut most: f64 = 0.0;
    for side in POLICY.artefacts.noise_nudges {
        let mut values = [0.0; 4];
        for (stop, value) in values.iter_mut().enumerate() {
            *value = posterior.own_value(&nudged(position, side * (1 + stop) as f64))?;
        }
        let third = (values[3] - 3.0 * values[2] + 3.0 * values[1] - values[0]).abs();
        if third <= POLICY.artefacts.ordinary_noise * values[0].abs() && third.is_finite() {
            return Ok(0.0);
        }
        // A side that is not finite may be a wall, or a factorisation that fails by chance.
        most = most.max(if third.is_finite() { third } else { 0.0 });
    }
    Ok(most)
}

/// Each coordinate moves by about this share of its size, and by another amount than the others.
fn nudged(position: &[f64], share: f64) -> Vec<f64> {
    let nudge = |(i, u): (usize, &f64)| u + share * (1.0 + u.abs()) * (1.0 + i as f64).sin();
    position.iter().enumerate().map(nudge).collect()
}
