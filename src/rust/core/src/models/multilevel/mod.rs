//! Multilevel regressions, sampled in coordinates that their known structure whitens.

mod anchor;
mod density;
mod structure;
mod term;
mod whitening;

use crate::saved;
use crate::target::{Model, Target};
use crate::watch::Watch;
use crate::Result;
use density::Density;
pub use structure::Structure;
pub use term::Term;
use whitening::{Anchor, Quadratic};

/// The saved form of the anchor that is found from `start`. See [`anchor::find`].
pub fn anchor(structure: &Structure, start: &[f64], watch: &dyn Watch) -> Result<Vec<u8>> {
    Ok(saved::to_bytes(&anchor::find(structure, start, watch)?))
}

pub struct Multilevel {
    structure: Structure,
    anchor: Anchor,
    quadratic: Quadratic,
}

impl Multilevel {
    pub fn new(structure: Structure, anchor: &[u8]) -> Result<Self> {
        let anchor: Anchor = saved::from_bytes(anchor)?;
        Ok(Self { quadratic: Quadratic::new(&structure, &anchor), structure, anchor })
    }

    fn density(&self, threads: usize) -> Density<'_> {
        Density::new(&self.structure, &self.anchor, &self.quadratic, threads)
    }

    /// Gives a function that turns a point into the parameters on their own scales.
    pub fn reporter(&self) -> impl FnMut(&[f64], &mut Vec<f64>) + '_ {
        let (Structure { glm, terms, covariances, .. }, mut density) =
            (&self.structure, self.density(1));
        move |x, out| {
            density.colour(x);
            out.extend(&density.upper[..glm.priors.len()]);
            terms
                .iter()
                .zip(covariances)
                .for_each(|(term, place)| term.report(&density.upper[place.clone()], out));
            out.extend(&density.v[..self.structure.effects()]);
        }
    }

    /// The inverse. `None` if some correlations are not positive definite.
    pub fn unreport(&self, reported: &[f64]) -> Option<Vec<f64>> {
        let (Structure { glm, terms, covariances, .. }, upper) =
            (&self.structure, self.structure.upper());
        let mut x = reported[..glm.priors.len()].to_vec();
        x[upper.start..].iter_mut().for_each(|own| *own = own.ln());
        for (term, place) in terms.iter().zip(covariances) {
            term.unreport(&reported[place.clone()], &mut x)?;
        }
        for (value, straightener) in x[upper.start..].iter_mut().zip(&self.anchor.straighteners) {
            *value = straightener.inverse(*value);
        }
        x.extend(&reported[upper.end..]);
        self.density(1).whiten(&mut x);
        Some(x)
    }
}

impl Model for Multilevel {
    fn target(&self, threads: usize) -> Box<dyn Target + '_> {
        Box::new(self.density(threads))
    }
}
