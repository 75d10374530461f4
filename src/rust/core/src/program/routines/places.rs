//! Sorting and indexing, where the places are known only at run time. Places count from one.

use super::formula::{Formula, Settings, Sizes};
use crate::program::graph::op::NA;

/// The numbers in ascending order, and then the place that each came from. Ties keep their order,
/// and NaN comes last.
pub struct Sort {
    count: usize,
}

impl Formula for Sort {
    fn new(settings: &dyn Settings) -> Self {
        Self { count: settings.count("count") }
    }

    fn sizes(&self) -> Sizes {
        let operations = 50 * self.count * (1 + self.count.max(1).ilog2() as usize);
        Sizes { arguments: self.count, outputs: 2 * self.count, operations }
    }

    fn forward(&self, x: &[f64], out: &mut [f64], _: &mut [f64]) {
        let (sorted, places) = out.split_at_mut(self.count);
        let at = |place: &f64| x[*place as usize - 1];
        places.iter_mut().zip(1u32..).for_each(|(place, k)| *place = k.into());
        places.sort_unstable_by(|a, b| {
            let missing_last = || at(a).is_nan().cmp(&at(b).is_nan());
            at(a).partial_cmp(&at(b)).unwrap_or_else(missing_last).then(a.total_cmp(b))
        });
        sorted.iter_mut().zip(places).for_each(|(value, place)| *value = at(place));
    }

    fn reverse(&self, _: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64], _: &mut [f64]) {
        for (&place, &pull) in out[self.count..].iter().zip(pull) {
            pulled[place as usize - 1] = pull;
        }
    }
}

/// From some places and then a vector, its elements at those places. NA where it has none.
pub struct Gather {
    places: usize,
    count: usize,
}

impl Gather {
    fn argument(&self, place: f64) -> Option<usize> {
        (1.0..self.count as f64 + 1.0).contains(&place).then(|| self.places + place as usize - 1)
    }
}

impl Formula for Gather {
    fn new(settings: &dyn Settings) -> Self {
        Self { places: settings.count("places"), count: settings.count("count") }
    }

    fn sizes(&self) -> Sizes {
        let operations = 20 * self.places;
        Sizes { arguments: self.places + self.count, outputs: self.places, operations }
    }

    fn forward(&self, x: &[f64], out: &mut [f64], _: &mut [f64]) {
        for (out, &place) in out.iter_mut().zip(x) {
            *out = self.argument(place).map_or(NA, |k| x[k]);
        }
    }

    fn reverse(&self, x: &[f64], _: &[f64], pull: &[f64], pulled: &mut [f64], _: &mut [f64]) {
        for (pull, &place) in pull.iter().zip(x) {
            if let Some(k) = self.argument(place) {
                pulled[k] += pull;
            }
        }
    }
}
