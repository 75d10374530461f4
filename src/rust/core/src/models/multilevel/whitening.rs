//! The coordinates of a multilevel model. Given the covariances and the family's own parameters,
//! the effects and coefficients v are nearly normal, with a sparse precision Q = L L' and a mean
//! Q^-1 r. So the sampler takes z, with v = Q^-1 r + L^-T z. For a Gaussian response z is exactly
//! standard normal, and there is no funnel.

use super::structure::Structure;
use crate::coordinates::straightener::Straightener;
use crate::linalg::{add_scaled, dot};
use crate::simd::ROWS;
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
        let sweeper = &mut work.sweeper;
        let mut offsets = glm.table.offset.clone();
        structure.offsets(&anchor.v, &mut offsets);
        sweeper.offsets = Some(offsets.clone());
        sweeper.coefficients.copy_from_slice(coefficients);
        glm.family.log_likelihood(sweeper, &anchor.own, &mut anchor.own.clone());
        let mut slopes = [vec![0.0; effects], sweeper.gradient.clone()].concat();
        sweeper
            .panels()
            .enumerate()
            .for_each(|(panel, (_, [scores, _]))| structure.scatter(panel, scores, &mut slopes));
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
            let weight = glm.table.weights[panel].0[i] * glm.family.information(eta, &anchor.own);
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
            let row = pattern.row(place);
            r[k] += value * v[row];
            if row != k && row < structure.reach(k) {
                r[row] += value * v[k];
            }
        }
        values[column.end - 1] = r[k];
    }
}
