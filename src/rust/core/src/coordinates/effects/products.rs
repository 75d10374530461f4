//! Multiplies rows out into the products of pairs of effects.

use super::expansion::{Expansion, Row};
use crate::watch::Watch;
use crate::Result;

/// A number times three factors, which multiplies two effects.
#[derive(Clone, Copy)]
pub struct Product {
    /// The later effect comes first.
    pub effects: [u32; 2],
    pub factors: [u32; 3],
    pub weight: f64,
}

/// Passes on the sum of the `rows`, but for its constant. The same effects and factors may come
/// more than once. The time is that of [`pairs`].
pub fn multiply_out(
    expansion: &Expansion,
    rows: &[Row],
    watch: &dyn Watch,
    mut take: impl FnMut(Product),
) -> Result<()> {
    // This is Gustavson's product: all that meets one left column is summed in a dense vector.
    let mut lefts: Vec<(u32, u32, u32, f64)> = Vec::new();
    for row in rows {
        let terms = expansion.forms.get(row.left).iter();
        lefts
            .extend(terms.map(|&(left, weight)| (row.factor, left, row.right, row.scale * weight)));
    }
    lefts.sort_by_key(|left| (left.0, left.1));
    let count = expansion.columns.len();
    let (mut sums, mut is_met, mut met) = (vec![0.0; count], vec![false; count], Vec::new());
    for group in lefts.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        watch.check()?;
        for &(_, _, form, scale) in group {
            for &(right, weight) in expansion.forms.get(form) {
                sums[right as usize] += scale * weight;
                if !std::mem::replace(&mut is_met[right as usize], true) {
                    met.push(right);
                }
            }
        }
        let left = expansion.column(group[0].1);
        for index in met.drain(..) {
            is_met[index as usize] = false;
            let (right, weight) =
                (expansion.column(index), std::mem::take(&mut sums[index as usize]));
            let effects = [left.effect.max(right.effect), left.effect.min(right.effect)];
            if (effects[1] as usize) < expansion.places.len() {
                let mut factors = [group[0].0, left.factor, right.factor];
                factors.sort_unstable();
                take(Product { effects, factors, weight });
            }
        }
    }
    Ok(())
}

/// The count of pairs of terms in the rows.
pub fn pairs(expansion: &Expansion, rows: &[Row]) -> usize {
    let length = |form: u32| expansion.forms.get(form).len();
    rows.iter().map(|row| length(row.left) * length(row.right)).sum()
}
