//! The pairs of points that an anchor is fitted to, and the move to a new anchor.

use crate::coordinates::effects::{Anchor, AnchorFit, Effects};
use crate::coordinates::learned::Learned;
use crate::posterior::Posterior;
use crate::random::{normals, Rng};
use crate::Result;
use std::sync::Arc;

/// Standard normals for the effects of so many sets, and zeros for the other parameters.
pub fn noise(effects: &Effects, sets: usize, dim: usize, rng: &mut Rng) -> Vec<f64> {
    let mut noise = vec![0.0; dim];
    for places in effects.sets().take(sets) {
        places.iter().zip(normals(rng, places.len())).for_each(|(&at, z)| noise[at] = z);
    }
    noise
}

/// Gives each set a pair of opposite points about a position. `spread` is that of each coordinate.
pub fn add_pairs(
    fit: &mut AnchorFit,
    posterior: &mut Posterior,
    effects: &Effects,
    position: &[f64],
    spread: impl Fn(usize) -> f64,
    rng: &mut Rng,
) -> Result<()> {
    for set in 0..effects.sets().count() {
        posterior.watch.check()?;
        if fit.wants(set) {
            let noise = noise(effects, set + 1, position.len(), rng);
            let [first, second] = [1.0, -1.0].map(|side| {
                let moved = |at: usize| position[at] + side * spread(at) * noise[at];
                posterior.parameters(&Vec::from_iter((0..noise.len()).map(moved))).0.to_vec()
            });
            fit.add(set, &first, &second);
            posterior.gradients += 2;
        }
    }
    Ok(())
}

/// Gives the posterior this anchor alone, and returns the new coordinates of an old position.
pub fn move_to(posterior: &mut Posterior, anchor: Anchor, position: &[f64]) -> Vec<f64> {
    let parameters = posterior.parameters(position).0.to_vec();
    posterior.set_learned(&Learned { anchor: Some(Arc::new(anchor)), ..Learned::default() });
    posterior.position(&parameters).expect("only a layer can lack an inverse")
}
