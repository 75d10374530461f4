//! The coordinates of a multilevel model. Given the covariances and the family's own parameters,
//! the effects and coefficients v are nearly normal, with a sparse precision Q = L L' and a mean
//! Q^-1 r. So the sampler takes z, with v = Q^-1 r + L^-T z. For a Gaussian response z is exactly
//! standard normal, and there is no funnel.

use super::drift::Drift;
use super::structure::Structure;
use crate::coordinates::straightener::Straightener;
use crate::linalg::{add_scaled, dot};
use crate::models::glm::Glm;
use crate::simd::{Strip, ROWS};
use crate::watch::Watch;
use crate::Result;
use serde::{Deserialize, Serialize};

/// The point around which the likelihood is taken as quadratic. It is saved with the model, because
/// a chain's state means nothing without it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Anchor {
    /// In the order of the precision matrix.
    pub v: Vec<f64>,
    pub own: Vec<f64>,
    /// For each parameter that is not whitened.
    pub straighteners: Vec<Straightener>,
    /// The standard deviation of each row's linear predictor, if the likelihood is averaged over that.
    #[serde(default)]
    pub spreads: Vec<f64>,
    /// It then also has one for each parameter that is not whitened.
    #[serde(default)]
    pub drifts: Vec<Drift>,
}

/// Gauss and Hermite's rule for a standard normal, as places and weights.
const RULE: [(f64, f64); 5] = [
    (0.0, 8.0 / 15.0),
    (1.355_626_179_974_266, 0.222_075_922_005_613),
    (-1.355_626_179_974_266, 0.222_075_922_005_613),
    (2.856_970_013_872_806, 0.011_257_411_327_721),
    (-2.856_970_013_872_806, 0.011_257_411_327_721),
];

impl Anchor {
    fn rule(&self) -> &'static [(f64, f64)] {
        if self.spreads.is_empty() {
            &[(0.0, 1.0)]
        } else {
            &RULE
        }
    }

    /// A row's information about its linear predictor `eta`, with its weight.
    pub fn information(&self, glm: &Glm, row: usize, eta: f64) -> f64 {
        let spread = self.spreads.get(row).unwrap_or(&0.0);
        let at = |&(place, share): &(f64, f64)| {
            share * glm.family.information(eta + place * spread, &self.own)
        };
        glm.table.weights[row / ROWS].0[row % ROWS] * self.rule().iter().map(at).sum::<f64>()
    }

    /// The likelihood's gradient in the effects and coefficients. `offsets` are those of its effects.
    fn slopes(&self, structure: &Structure, offsets: &[Strip]) -> Vec<f64> {
        let (glm, effects) = (&structure.glm, structure.effects());
        let (mut sweeper, mut mean) = (glm.workspace(1, true).sweeper, vec![0.0; self.v.len()]);
        sweeper.coefficients.copy_from_slice(&self.v[effects..]);
        for &(place, share) in self.rule() {
            let mut moved = offsets.to_vec();
            for (strip, spreads) in moved.iter_mut().zip(self.spreads.chunks(ROWS)) {
                add_scaled(&mut strip.0, place, spreads);
            }
            sweeper.offsets = Some(moved);
            glm.family.log_likelihood(&mut sweeper, &self.own, &mut self.own.clone());
            let mut slopes = [vec![0.0; effects], sweeper.gradient.clone()].concat();
            for (panel, (_, [scores, _])) in sweeper.panels().enumerate() {
                structure.scatter(panel, scores, &mut slopes);
            }
            add_scaled(&mut mean, share, &slopes);
        }
        mean
    }
}

/// The parts of Q and r that do not come from the covariances.
pub struct Quadratic {
    /// The likelihood's, at the anchor's own parameters.
    pub data: Vec<f64>,
    /// That of the coefficients' priors, in the last entries.
    pub priors: Vec<f64>,
}

impl Quadratic {
    pub fn new(structure: &Structure, anchor: &Anchor, watch: &dyn Watch) -> Result<Self> {
        let Structure { glm, pattern, terms, firsts, .. } = structure;
        let (effects, side, width) = (structure.effects(), pattern.side(), glm.columns());
        let coefficients = &anchor.v[effects..];
        let mut work = glm.workspace(1, true);
        let mut offsets = glm.table.offset.clone();
        structure.offsets(&anchor.v, &mut offsets);
        let slopes = anchor.slopes(structure, &offsets);
        let (mut data, mut entries, mut design) =
            (vec![0.0; pattern.entries()], Vec::new(), vec![0.0; width]);
        for row in 0..terms[0].groups.len() {
            let (panel, i) = (row / ROWS, row % ROWS);
            if i == 0 {
                watch.check()?;
            }
            design
                .iter_mut()
                .zip(glm.table.design.panel(panel))
                .for_each(|(x, strip)| *x = strip.0[i]);
            let eta = offsets[panel].0[i] + dot(&design, coefficients);
            let weight = anchor.information(glm, row, eta);
            entries.clear();
            for (term, first) in terms.iter().zip(firsts) {
                let start = first + term.groups[row] as usize * term.width();
                entries.extend(
                    term.columns.iter().enumerate().map(|(c, column)| (start + c, column[row])),
                );
            }
            for (e, &(column, x)) in entries.iter().enumerate() {
                entries[e..]
                    .iter()
                    .for_each(|&(row, y)| data[pattern.place(row, column)] += weight * x * y);
                add_scaled(
                    &mut data[pattern.column(column).end - 1 - width..],
                    weight * x,
                    &design,
                );
            }
            for j in 0..width {
                add_scaled(
                    &mut data[pattern.column(effects + j)],
                    weight * design[j],
                    &design[j..],
                );
            }
        }
        add_mean(structure, &mut data, 0, &anchor.v, &slopes);
        let start = pattern.column(effects).start;
        let (mut priors, mut slopes) = (vec![0.0; pattern.entries()], vec![0.0; side]);
        glm.log_prior(&mut work, &[coefficients, &anchor.own].concat());
        for (j, prior) in glm.priors.each()[..width].iter().enumerate() {
            let centres = if j == 0 { &glm.centres[..] } else { &[] };
            let line = [&[1.0], centres].concat();
            add_scaled(&mut slopes[effects + j..], work.priors.slopes()[j], &line);
            for (k, x) in line.iter().enumerate() {
                add_scaled(
                    &mut priors[pattern.column(effects + j + k)],
                    prior.precision(work.centred[j]) * x,
                    &line[k..],
                );
            }
        }
        add_mean(structure, &mut priors, effects, &anchor.v, &slopes);
        Ok(Self { data, priors: priors.split_off(start) })
    }
}

/// Sets r = Q v + slopes from a column on, so that v is the mean where the slopes sum to zero.
fn add_mean(structure: &Structure, values: &mut [f64], first: usize, v: &[f64], slopes: &[f64]) {
    let (pattern, mut r) = (&structure.pattern, slopes.to_vec());
    for k in first..pattern.side() {
        let column = pattern.column(k);
        for (place, value) in column.clone().zip(&values[column.start..column.end - 1]) {
            let row = pattern.rows()[place] as usize;
            r[k] += value * v[row];
            if row != k && row < structure.reach(k) {
                r[row] += value * v[k];
            }
        }
        values[column.end - 1] = r[k];
    }
}
