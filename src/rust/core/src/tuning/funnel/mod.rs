//! Learns coordinates that take a hierarchy's funnels out, from gradients alone.

mod basis;
mod drivers;
mod recentre;
mod slice;
mod walk;

use crate::coordinates::layer::{Layer, Memory};
use crate::coordinates::straightener::Straightener;
use crate::posterior::Posterior;
use crate::random::Rng;
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::Result;
pub use drivers::{find as find_drivers, Outline};
use std::sync::Arc;

/// Gives the posterior a layer for each driver that it can. Returns the outline in the new
/// coordinates, or `None` if there are none.
pub fn learn(
    posterior: &mut Posterior,
    mut outline: Outline,
    drivers: &[usize],
    rules: &Rules,
    rng: &mut Rng,
) -> Result<Option<Outline>> {
    let mut mapped = add_layers(posterior, outline.clone(), drivers, rules, rng)?;
    let layers = posterior.learned().layers.clone();
    // Each walk held the other drivers, so it was in the wrong place if they were. And its basis
    // fits only as far out as the outline reached.
    let is_off = |layer: &Layer| {
        let (centre, reach) = (
            outline.centre[layer.driver],
            outline.beside(layer.driver, POLICY.basis.reach)[layer.driver],
        );
        let [here, high, low] =
            [centre, reach, 2.0 * centre - reach].map(|h| layer.straightener.inverse(h));
        let most = POLICY.walk.off_centre;
        (drivers.len() > 1 && here.abs() > most) || high.min(-low) < most
    };
    let mut walked = layers.iter().filter(|layer| layer.straightener != Straightener::identity());
    if walked.any(is_off) && rules.uses(Rule::WalkAgain) {
        outline.centre = mapped.centre;
        for layer in layers.iter().rev() {
            layer.apply(&mut outline.centre, &mut Memory::new(posterior.dim()));
        }
        for layer in layers.iter() {
            let [low, high] = [-2.0, 2.0].map(|y| layer.straightener.at(y).value);
            outline.spreads[layer.driver] = 0.25 * (high - low);
        }
        mapped = add_layers(posterior, outline, drivers, rules, rng)?;
    }
    Ok((!posterior.learned().layers.is_empty()).then_some(mapped))
}

fn add_layers(
    posterior: &mut Posterior,
    mut outline: Outline,
    drivers: &[usize],
    rules: &Rules,
    rng: &mut Rng,
) -> Result<Outline> {
    let mut layers: Vec<Layer> = Vec::new();
    posterior.set_layers(&Arc::from([]));
    posterior.widths.clone_from(&outline.scales);
    for &driver in drivers {
        layers.extend(recentre::undo(posterior, &outline, driver, drivers, rules, rng)?);
    }
    posterior.set_layers(&Arc::from(layers.clone()));
    for &driver in drivers {
        posterior.widths.clone_from(&outline.scales);
        let Some(frame) = basis::choose(posterior, &outline, driver, drivers, rules, rng)? else {
            continue;
        };
        let Some(layer) = walk::along(posterior, &outline, frame, driver, drivers, rng)? else {
            continue;
        };
        layers.push(layer);
        posterior.set_layers(&Arc::from(layers.clone()));
        for i in (0..posterior.dim()).filter(|i| *i == driver || !drivers.contains(i)) {
            (outline.centre[i], outline.spreads[i], outline.scales[i]) = (0.0, 1.0, 1.0);
        }
    }
    Ok(outline)
}
