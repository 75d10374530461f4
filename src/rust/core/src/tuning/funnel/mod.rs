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
use crate::Result;
pub use drivers::{find as find_drivers, Outline};
use std::sync::Arc;

/// A driver's centre may lie this many of its standard deviations from where its walk puts it.
const OFF_CENTRE: f64 = 1.2;

/// Gives the posterior a layer for each driver that it can. Returns the outline in the new
/// coordinates, or `None` if there are none.
pub fn learn(
    posterior: &mut Posterior,
    mut outline: Outline,
    drivers: &[usize],
    rng: &mut Rng,
) -> Result<Option<Outline>> {
    let mut mapped = add_layers(posterior, outline.clone(), drivers, rng)?;
    let layers = posterior.layers();
    // Each walk held the other drivers, so it was in the wrong place if they were. And its basis
    // fits only as far out as the outline reached.
    let is_off = |layer: &Layer| {
        let (centre, reach) =
            (outline.centre[layer.driver], outline.beside(layer.driver, 3.0)[layer.driver]);
        let [here, high, low] =
            [centre, reach, 2.0 * centre - reach].map(|h| layer.straightener.inverse(h));
        (drivers.len() > 1 && here.abs() > OFF_CENTRE) || high.min(-low) < OFF_CENTRE
    };
    if layers.iter().filter(|layer| layer.straightener != Straightener::identity()).any(is_off) {
        outline.centre = mapped.centre;
        for layer in layers.iter().rev() {
            layer.apply(&mut outline.centre, &mut Memory::new(posterior.dim()));
        }
        for layer in layers.iter() {
            let [low, high] = [-2.0, 2.0].map(|y| layer.straightener.at(y).value);
            outline.spreads[layer.driver] = 0.25 * (high - low);
        }
        mapped = add_layers(posterior, outline, drivers, rng)?;
    }
    Ok((!posterior.layers().is_empty()).then_some(mapped))
}

fn add_layers(
    posterior: &mut Posterior,
    mut outline: Outline,
    drivers: &[usize],
    rng: &mut Rng,
) -> Result<Outline> {
    let mut layers: Vec<Layer> = Vec::new();
    posterior.set_layers(&Arc::from([]));
    posterior.widths.clone_from(&outline.scales);
    for &driver in drivers {
        layers.extend(recentre::undo(posterior, &outline, driver, drivers, rng)?);
    }
    posterior.set_layers(&Arc::from(layers.clone()));
    for &driver in drivers {
        posterior.widths.clone_from(&outline.scales);
        let Some(frame) = basis::choose(posterior, &outline, driver, drivers, rng)? else {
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
