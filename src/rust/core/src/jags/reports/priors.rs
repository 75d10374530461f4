//! The centres and scales of parameters' priors. The library is asked once for each distribution.

use crate::jags::fault::Read;
use crate::jags::law::Distribution;
use crate::jags::library::{Library, Query};
use std::collections::BTreeMap;

/// For each distribution, the places of the parameters that follow it, and their rows.
#[derive(Default)]
pub struct Priors(BTreeMap<(u32, usize), (Vec<usize>, Vec<f64>)>);

impl Priors {
    /// `rows` has the distribution's parameters for each case in turn.
    pub fn add(&mut self, place: usize, prior: &Distribution, rows: impl IntoIterator<Item = f64>) {
        let (places, all) = self.0.entry(prior.key()).or_default();
        places.push(place);
        all.extend(rows);
    }

    /// Passes each place to `visit`, with a centre and a scale for each of its `cases`.
    pub fn moments(
        self,
        library: &dyn Library,
        cases: usize,
        mut visit: impl FnMut(usize, &[f64]),
    ) -> Read<()> {
        for (law, (places, rows)) in self.0 {
            let mut moments = vec![f64::NAN; 2 * cases * places.len()];
            library.answer(Query::Moments, law, 1, &rows, &mut moments)?;
            for (place, own) in places.into_iter().zip(moments.chunks_exact(2 * cases)) {
                visit(place, own);
            }
        }
        Ok(())
    }
}
