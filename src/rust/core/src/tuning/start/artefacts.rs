//! Parts of a density that come from how it was written, and hold none of the posterior.

use super::climb::{Ground, Summit};
use crate::linalg::{add_scaled, difference};
use crate::posterior::Posterior;
use crate::Result;

/// Noise is sought at so many stops on the way back from a summit, down to this distance.
const WAY_BACK: usize = 12;
const NOISE_FROM: f64 = 15.0;
/// A climb finds peaks of the noise that are many times its typical size. Where that size is
/// this large itself, the density has no digit left.
const NOISE_PEAKS: f64 = 100.0;

/// The model's own value, if it is the same beside the position. A uniform is level so, and so is the
/// penalty that a likelihood written for an optimiser returns outside its support.
pub fn plateau(posterior: &mut Posterior, position: &[f64]) -> Result<Option<f64>> {
    let value = posterior.own_value(position)?;
    if !value.is_finite() {
        return Ok(None);
    }
    Ok((posterior.own_value(&nudged(position, 1e-4))? == value).then_some(value))
}

/// Whether a value lies near a penalty as people write them, such as -1e6 or -99999. A prior may have
/// been added to it.
pub fn is_like_penalty(value: f64) -> bool {
    let digits = -value / 10f64.powf((-value).log10().floor());
    value < -1e15 || (value < -990.0 && (digits / digits.round() - 1.0).abs() < 3e-3)
}

/// A plateau without an end has any mass. If the density is far higher elsewhere, none was meant.
pub fn sink_plateaus(summits: &mut [Summit]) {
    let sound = summits.iter().filter(|summit| summit.ground == Ground::Smooth);
    let top = sound.fold(f64::NEG_INFINITY, |top, summit| top.max(summit.point.log_density));
    for summit in summits.iter_mut().filter(|summit| summit.ground == Ground::Level) {
        // No bounded plateau is wide enough to make up for this.
        if top > summit.point.log_density + 20.0 + 5.0 * summit.scales.len() as f64 {
            summit.mass = f64::NEG_INFINITY;
        }
    }
}

/// Finds a summit's ground, and takes from its mass what it may owe to rounding.
pub fn survey(posterior: &mut Posterior, summit: &mut Summit, origin: &[f64]) -> Result<()> {
    if plateau(posterior, &summit.point.position)?.is_some() {
        summit.ground = Ground::Level;
        return Ok(());
    }
    let mut noise = noise_at(posterior, &summit.point.position)?;
    // Beyond the noise a term may vanish altogether, and a climb then ends at the noise's edge.
    let offset = difference(&summit.point.position, origin);
    let distance = offset.iter().fold(0.0, |most: f64, part| most.max(part.abs()));
    if distance > NOISE_FROM {
        // A true peak says little of what lies far from it, but noise may be smooth over a tiny cell.
        for stop in 1..=if summit.is_peak(1.0) { WAY_BACK / 4 } else { WAY_BACK } {
            let mut position = origin.to_vec();
            add_scaled(
                &mut position,
                (NOISE_FROM / distance).powf(stop as f64 / WAY_BACK as f64),
                &offset,
            );
            noise = noise.max(noise_at(posterior, &position)?);
        }
    }
    if noise > 1.0 {
        summit.mass -= if noise > NOISE_PEAKS { f64::INFINITY } else { NOISE_PEAKS * noise };
        summit.ground = Ground::Noisy;
    }
    Ok(())
}

/// Far out, a difference of huge terms is rounding noise, and some of that lies above the true mode.
/// A third difference over a very short line vanishes where the density is smooth.
fn noise_at(posterior: &mut Posterior, position: &[f64]) -> Result<f64> {
    let mut most: f64 = 0.0;
    // A single jump or wall cannot lie on both sides, and a narrow peak is smooth over the least step.
    for side in [1e-7, -1e-7, 1e-12] {
        let mut values = [0.0; 4];
        for (stop, value) in values.iter_mut().enumerate() {
            *value = posterior.own_value(&nudged(position, side * (1 + stop) as f64))?;
        }
        let third = (values[3] - 3.0 * values[2] + 3.0 * values[1] - values[0]).abs();
        if !third.is_finite() || third <= 1e-6 * values[0].abs() {
            return Ok(0.0);
        }
        most = most.max(third);
    }
    Ok(most)
}

/// Each coordinate moves by about this share of its size, and by another amount than the others.
fn nudged(position: &[f64], share: f64) -> Vec<f64> {
    let nudge = |(i, u): (usize, &f64)| u + share * (1.0 + u.abs()) * (1.0 + i as f64).sin();
    position.iter().enumerate().map(nudge).collect()
}
