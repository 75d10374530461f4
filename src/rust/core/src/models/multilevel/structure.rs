//! A multilevel model's data, and where its effects and coefficients lie in their precision matrix.

use super::bend::Bend;
use super::term::Term;
use crate::linalg::add_scaled;
use crate::linalg::sparse::Pattern;
use crate::models::glm::Glm;
use crate::simd::{Strip, ROWS};
use crate::watch::Watch;
use crate::Result;
use std::ops::Range;
use std::sync::Arc;

/// The multiply-adds that a factorisation may take: this many, and so many per row. Mirrored in
/// R/glm-sizes.R.
const BUDGET: (usize, usize) = (1_000_000, 50);

/// The parameters are the coefficients, the family's own, each term's covariance and each term's
/// effects. In the precision matrix the effects come first, and then the coefficients.
pub struct Structure {
    pub glm: Glm,
    /// Those with most levels first.
    pub terms: Vec<Term>,
    /// No two share a place.
    pub bends: Vec<Bend>,
    pub pattern: Arc<Pattern>,
    /// So many of the first terms are left out of the others' precision. That keeps large crossed
    /// factors from filling the matrix, and the metric makes up for it.
    pub detached: usize,
    /// For each term, its first effect, and the place of its covariance among all parameters.
    pub firsts: Vec<usize>,
    pub covariances: Vec<Range<usize>>,
}

impl Structure {
    pub fn new(glm: Glm, terms: Vec<Term>, bends: Vec<Bend>, watch: &dyn Watch) -> Result<Self> {
        let (mut firsts, mut covariances, mut place) = (vec![0], Vec::new(), glm.priors.count());
        for term in &terms {
            firsts.push(firsts[firsts.len() - 1] + term.effects());
            covariances.push(place..place + term.parameters());
            place += term.parameters();
        }
        let columns = below_diagonal(&terms, &firsts, glm.columns(), watch)?;
        for detached in 0..terms.len() {
            let is_last = detached + 1 == terms.len();
            let budget =
                if is_last { usize::MAX } else { BUDGET.0 + BUDGET.1 * terms[0].groups.len() };
            let reach = |k: usize| reach(&terms, &firsts, detached, k);
            if let Some(pattern) = Pattern::new(columns.clone(), 0, reach, budget, watch)? {
                let pattern = Arc::new(pattern);
                return Ok(Self { glm, terms, bends, pattern, detached, firsts, covariances });
            }
        }
        unreachable!("the last attempt has no budget")
    }

    pub fn effects(&self) -> usize {
        self.firsts[self.terms.len()]
    }

    /// The parameters that the effects and coefficients are whitened for.
    pub fn upper(&self) -> Range<usize> {
        self.glm.columns()..self.covariances[self.terms.len() - 1].end
    }

    pub fn dim(&self) -> usize {
        self.upper().end + self.effects()
    }

    pub fn reach(&self, k: usize) -> usize {
        reach(&self.terms, &self.firsts, self.detached, k)
    }

    /// The table's offsets, plus what the effects add to each row.
    pub fn offsets(&self, effects: &[f64], offsets: &mut [Strip]) {
        offsets.copy_from_slice(&self.glm.table.offset);
        for (term, &first) in self.terms.iter().zip(&self.firsts) {
            for (c, column) in term.columns.iter().enumerate() {
                let (effects, width) = (&effects[first + c..], term.width());
                for (strip, (groups, values)) in
                    offsets.iter_mut().zip(term.groups.chunks(ROWS).zip(column.chunks(ROWS)))
                {
                    for (offset, (&group, value)) in
                        strip.0.iter_mut().zip(groups.iter().zip(values))
                    {
                        *offset += value * effects[group as usize * width];
                    }
                }
            }
        }
    }

    /// Each row's linear predictor. `v` has the effects, and then the coefficients.
    pub fn predictors(&self, v: &[f64]) -> Vec<f64> {
        let mut strips = self.glm.table.offset.clone();
        self.offsets(v, &mut strips);
        for (panel, sum) in strips.iter_mut().enumerate() {
            for (column, &coefficient) in
                self.glm.table.design.panel(panel).iter().zip(&v[self.effects()..])
            {
                add_scaled(&mut sum.0, coefficient, &column.0);
            }
        }
        strips.iter().flat_map(|strip| strip.0).take(self.terms[0].groups.len()).collect()
    }

    /// Adds the scores of one panel's rows to the gradient in the effects.
    pub fn scatter(&self, panel: usize, scores: &Strip, gradient: &mut [f64]) {
        for (term, &first) in self.terms.iter().zip(&self.firsts) {
            for (c, column) in term.columns.iter().enumerate() {
                let (gradient, width) = (&mut gradient[first + c..], term.width());
                let rows = term.groups[panel * ROWS..].iter().zip(&column[panel * ROWS..]);
                for (score, (&group, value)) in scores.0.iter().zip(rows) {
                    gradient[group as usize * width] += score * value;
                }
            }
        }
    }
}

/// A detached effect changes only the others of its level.
fn reach(terms: &[Term], firsts: &[usize], detached: usize, k: usize) -> usize {
    let t = firsts.partition_point(|&first| first <= k) - 1;
    if t < detached {
        k + terms[t].width() - (k - firsts[t]) % terms[t].width()
    } else {
        usize::MAX
    }
}

fn below_diagonal(
    terms: &[Term],
    firsts: &[usize],
    coefficients: usize,
    watch: &dyn Watch,
) -> Result<Vec<Vec<u32>>> {
    let (effects, side) = (firsts[terms.len()] as u32, (firsts[terms.len()] + coefficients) as u32);
    let mut columns = Vec::new();
    for (t, term) in terms.iter().enumerate() {
        let mut met: Vec<Vec<u32>> = vec![Vec::new(); term.levels];
        for (later, &first) in terms.iter().zip(firsts).skip(t + 1) {
            watch.check()?;
            let mut pairs: Vec<_> =
                term.groups.iter().zip(&later.groups).map(|(&a, &b)| (a, b)).collect();
            pairs.sort_unstable();
            pairs.dedup();
            for (own, other) in pairs {
                let start = (first + other as usize * later.width()) as u32;
                met[own as usize].extend(start..start + later.width() as u32);
            }
        }
        for rows in met {
            let end = (columns.len() + term.width()) as u32;
            for own in columns.len() as u32..end {
                columns.push(
                    (own + 1..end).chain(rows.iter().copied()).chain(effects..side).collect(),
                );
            }
        }
    }
    columns.extend((effects..side).map(|own| (own + 1..side).collect()));
    Ok(columns)
}
