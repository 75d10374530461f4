//! Multilevel regressions, sampled in coordinates that their known structure whitens.

mod anchor;
mod bend;
mod density;
mod drift;
mod quadratic;
mod structure;
mod term;

use crate::saved;
use crate::target::{Model, Target};
use crate::watch::{Unwatched, Watch};
use crate::Result;
pub use bend::Bend;
use density::Density;
use quadratic::{Anchor, Quadratic};
pub use structure::Structure;
pub use term::Term;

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
    pub fn new(structure: Structure, anchor: &[u8], watch: &dyn Watch) -> Result<Self> {
        let anchor: Anchor = saved::from_bytes(anchor)?;
        Ok(Self { quadratic: Quadratic::new(&structure, &anchor, watch)?, structure, anchor })
    }

    fn density<'a>(&'a self, threads: usize, watch: &'a dyn Watch) -> Density<'a> {
        Density::new(&self.structure, &self.anchor, &self.quadratic, threads, watch)
    }

    /// The parameters on their own scales, for points that follow one another.
    pub fn report(&self, points: &[f64], watch: &dyn Watch) -> Result<Vec<f64>> {
        let Structure { glm, terms, firsts, covariances, .. } = &self.structure;
        let (mut density, mut out) = (self.density(1, watch), Vec::with_capacity(points.len()));
        for x in points.chunks_exact(self.structure.dim()) {
            watch.check()?;
            density.colour(x)?;
            out.extend(&density.upper[..glm.priors.count()]);
            for ((term, place), &first) in terms.iter().zip(covariances).zip(firsts) {
                term.report(&density.upper[place.clone()], &mut out);
                term.report_effects(&mut density.map.v[first..][..term.effects()]);
            }
            out.extend(&density.map.v[..self.structure.effects()]);
        }
        Ok(out)
    }

    /// The inverse for one point. `None` if some correlations are not positive definite.
    pub fn unreport(&self, reported: &[f64], watch: &dyn Watch) -> Result<Option<Vec<f64>>> {
        let Structure { glm, terms, bends, firsts, covariances, .. } = &self.structure;
        let upper = self.structure.upper();
        let mut x = reported[..glm.priors.count()].to_vec();
        x[upper.start..].iter_mut().for_each(|own| *own = own.ln());
        for (term, place) in terms.iter().zip(covariances) {
            if term.unreport(&reported[place.clone()], &mut x).is_none() {
                return Ok(None);
            }
        }
        bends.iter().for_each(|bend| bend.invert(&mut x));
        for (value, straightener) in x[upper.start..].iter_mut().zip(&self.anchor.straighteners) {
            *value = straightener.inverse(*value);
        }
        x.extend(&reported[upper.end..]);
        for (term, first) in terms.iter().zip(firsts) {
            term.unreport_effects(&mut x[upper.end + first..][..term.effects()]);
        }
        self.density(1, watch).whiten(&mut x)?;
        Ok(Some(x))
    }
}

impl Model for Multilevel {
    fn target(&self, threads: usize) -> Box<dyn Target + '_> {
        Box::new(self.density(threads, &Unwatched))
    }
}
