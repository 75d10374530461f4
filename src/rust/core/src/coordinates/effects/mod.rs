//! Whitens the effects of a compiled program, given its other parameters, at every gradient.
//!
//! The program gives an [`Expansion`] for each set of effects. A [`Layout`] makes its sparse
//! pattern. Warm-up then finds an [`Anchor`], which has parabolas for what is not quadratic.

mod assembly;
pub mod expansion;
mod fit;
mod layout;
mod level;
mod products;
mod sites;

use super::straightener::{Straightened, Straightener};
use crate::watch::Watch;
use crate::Result;
use assembly::Assembly;
use expansion::Expansion;
use fit::Fit;
use layout::Layout;
use level::Level;
use serde::{Deserialize, Serialize};
use sites::Fitter;
use std::sync::{Arc, OnceLock};

/// A non-centred effect has one factor, or a few if it is correlated with others.
const MANY_FACTORS: usize = 4;

/// The sets of effects that a target has. Each is whitened given the later ones and the rest.
pub struct Effects {
    layouts: Vec<Arc<Layout>>,
}

impl Effects {
    /// `own` are the operations of the target's gradient. `None` if no set can be whitened.
    pub fn new(expansions: Vec<Expansion>, own: usize, watch: &dyn Watch) -> Result<Option<Self>> {
        let mut layouts = Vec::new();
        for expansion in expansions {
            layouts.extend(Layout::new(expansion, own, watch)?.map(Arc::new));
        }
        Ok((!layouts.is_empty()).then_some(Self { layouts }))
    }

    /// What the map adds to a gradient, roughly.
    pub fn operations(&self) -> usize {
        self.layouts.iter().map(|layout| layout.operations).sum()
    }

    /// The memory of one thread's map and one anchor's assembly, roughly.
    pub fn bytes(&self) -> usize {
        self.layouts.iter().map(|layout| layout.bytes).sum()
    }

    /// The parameters of each set.
    pub fn sets(&self) -> impl Iterator<Item = &[usize]> {
        self.layouts.iter().map(|layout| &layout.expansion.places[..])
    }

    /// Gives every effect this `value`, in a vector with an entry for each parameter.
    pub fn fill(&self, entries: &mut [f64], value: f64) {
        self.sets().flatten().for_each(|&place| entries[place] = value);
    }

    /// The parameters that are in none.
    pub fn others(&self, dim: usize) -> Vec<usize> {
        self.outside(dim, self.layouts.len())
    }

    /// Those that the first set is whitened for. Only it is then about independent of the rest.
    pub fn given(&self, dim: usize) -> Vec<usize> {
        self.outside(dim, 1)
    }

    fn outside(&self, dim: usize, sets: usize) -> Vec<usize> {
        let mut is_other = vec![true; dim];
        self.sets().take(sets).flatten().for_each(|&place| is_other[place] = false);
        (0..dim).filter(|&place| is_other[place]).collect()
    }

    /// Whether the density is quadratic in every set, and all of it enters the factors.
    pub fn is_exact(&self) -> bool {
        self.layouts.iter().all(|layout| layout.fitted() == 0)
    }

    /// Whether sites multiply a typical effect by many different factors, as in item response.
    /// Their parabolas then hold only while those factors stay near the anchor.
    pub fn has_products(&self) -> bool {
        self.layouts
            .iter()
            .any(|layout| layout.site_columns() > MANY_FACTORS * layout.pattern.side())
    }
}

/// What warm-up has learned of the map. It is saved with a chain.
#[derive(Default, Serialize, Deserialize)]
pub struct Anchor {
    /// One for each set.
    fits: Vec<Fit>,
    /// For some of the other parameters, in their unconstrained coordinates.
    pub straighteners: Vec<(usize, Straightener)>,
    #[serde(skip)]
    assemblies: OnceLock<Arc<[Assembly]>>,
}

impl Anchor {
    pub fn straightened(&self, straighteners: Vec<(usize, Straightener)>) -> Self {
        Self { fits: self.fits.clone(), straighteners, assemblies: self.assemblies.clone() }
    }

    /// What its straighteners add to a gradient, roughly.
    pub fn operations(&self) -> usize {
        100 * self.straighteners.len()
    }

    /// Turns unconstrained coordinates into straightened ones.
    pub fn invert_straighteners(&self, u: &mut [f64]) {
        for (place, straightener) in &self.straighteners {
            u[*place] = straightener.inverse(u[*place]);
        }
    }

    /// Whether it has the sizes that these effects need.
    pub fn suits(&self, effects: &Effects) -> bool {
        let sizes = self.fits.iter().map(|fit| fit.slopes.len());
        sizes.eq(effects.layouts.iter().map(|layout| layout.fitted()))
    }
}

/// One thread's evaluator of the map. Its straighteners come before the bounds, and the rest after.
pub struct EffectsMap {
    levels: Vec<Level>,
    /// Each straightener's slope at the last point, and the slope of its log.
    slopes: Vec<(f64, f64)>,
}

impl EffectsMap {
    pub fn new(effects: &Effects) -> Self {
        Self {
            levels: effects.layouts.iter().cloned().map(Level::new).collect(),
            slopes: Vec::new(),
        }
    }

    /// Returns the log Jacobian.
    pub fn straighten(&mut self, anchor: &Anchor, u: &mut [f64]) -> f64 {
        self.slopes.clear();
        let mut volume = 0.0;
        for (place, straightener) in &anchor.straighteners {
            let Straightened { value, log_slope, turn } = straightener.at(u[*place]);
            u[*place] = value;
            volume += log_slope;
            self.slopes.push((log_slope.exp(), turn));
        }
        volume
    }

    pub fn pull_straighteners(&self, anchor: &Anchor, gradient: &mut [f64]) {
        for ((place, _), (slope, turn)) in anchor.straighteners.iter().zip(&self.slopes) {
            gradient[*place] = gradient[*place] * slope + turn;
        }
    }

    fn each<'a>(
        &'a mut self,
        anchor: &'a Anchor,
    ) -> impl DoubleEndedIterator<Item = (&'a mut Level, &'a Assembly)> {
        let assemble = |(level, fit): (&Level, _)| Assembly::new(&level.layout, fit);
        let all = || self.levels.iter().zip(&anchor.fits).map(assemble).collect();
        let assemblies = anchor.assemblies.get_or_init(all);
        self.levels.iter_mut().zip(assemblies.iter())
    }

    /// Turns the effects' coordinates into the effects.
    pub fn apply(&mut self, anchor: &Anchor, x: &mut [f64]) {
        self.each(anchor).rev().for_each(|(level, assembly)| level.apply(assembly, x));
    }

    pub fn invert(&mut self, anchor: &Anchor, x: &mut [f64]) {
        self.each(anchor).for_each(|(level, assembly)| level.invert(assembly, x));
    }

    /// The log Jacobian at the point last applied.
    pub fn volume(&self) -> f64 {
        self.levels.iter().map(Level::volume).sum()
    }

    /// Whether every precision had a factor at the last point.
    pub fn is_whitened(&self) -> bool {
        self.levels.iter().all(|level| level.is_whitened)
    }

    /// The reverse pass of the last [`Self::apply`], with the log Jacobian's gradient.
    pub fn pull(&mut self, anchor: &Anchor, gradient: &mut [f64]) {
        self.each(anchor).for_each(|(level, assembly)| level.pull(assembly, gradient));
    }
}

/// Gathers pairs of points for a new anchor.
pub struct AnchorFit {
    sets: Vec<(Level, Fitter)>,
}

impl AnchorFit {
    pub fn new(effects: &Effects) -> Self {
        let with_fitter = |level: Level| {
            let fitter = Fitter::new(&level);
            (level, fitter)
        };
        Self { sets: EffectsMap::new(effects).levels.into_iter().map(with_fitter).collect() }
    }

    /// Whether this set has any parabolas to fit.
    pub fn wants(&self, set: usize) -> bool {
        self.sets[set].0.layout.fitted() > 0
    }

    /// The parameters at two points, which have the same values outside this set and earlier ones.
    pub fn add(&mut self, set: usize, first: &[f64], second: &[f64]) {
        let (level, fitter) = &mut self.sets[set];
        fitter.add(level, first, second);
    }

    /// `None` if a set has had no pair at which all is finite.
    pub fn finish(self) -> Option<Anchor> {
        let fit = |(level, fitter): (Level, Fitter)| match level.layout.fitted() {
            0 => Some(Fit::default()),
            _ => fitter.finish(&level),
        };
        let fits = self.sets.into_iter().map(fit).collect::<Option<_>>()?;
        Some(Anchor { fits, ..Anchor::default() })
    }
}
