//! A log density, as far as it is quadratic in some of its parameters, the effects.
//!
//! It is a sum of rows, each the product of two linear forms in the effects, and a remainder. The
//! remainder sees the effects only through further forms, its sites. The weights of rows and forms
//! are constants times factors, which depend on the other parameters.

use std::sync::Arc;

/// A function of many numbers, which all threads share.
pub trait Function: Send + Sync {
    fn outputs(&self) -> usize;

    /// Roughly, for both passes.
    fn operations(&self) -> usize;

    fn passes(&self) -> Box<dyn BothPasses>;
}

/// One thread's evaluator of a [`Function`]. Where that fails, it gives NaN.
pub trait BothPasses {
    fn forward(&mut self, x: &[f64], out: &mut [f64]);

    /// Begins with the gradient, at the last point, of the outputs with these weights.
    fn reverse(&mut self, weights: &[f64]) -> &[f64];
}

/// The factor that is always one, and the form and the column that are always minus one. The other
/// factors are the outputs of [`Expansion::factors`].
pub const UNIT: u32 = 0;

/// An effect times a factor. The effect after the last is minus one, and gives forms their offsets.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Column {
    pub effect: u32,
    pub factor: u32,
}

/// Sparse rows of weights, each of which lists its (index, weight).
#[derive(Debug, Clone, Default)]
pub struct Lists {
    ends: Vec<usize>,
    terms: Vec<(u32, f64)>,
}

impl Lists {
    /// Returns the new list's number.
    pub fn push(&mut self, terms: impl IntoIterator<Item = (u32, f64)>) -> u32 {
        self.terms.extend(terms);
        self.ends.push(self.terms.len());
        self.ends.len() as u32 - 1
    }

    #[inline(always)]
    pub fn get(&self, list: u32) -> &[(u32, f64)] {
        let start = list.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.terms[start..self.ends[list as usize]]
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }
}

/// The product of a number, a factor and two forms.
#[derive(Debug, Clone, Copy)]
pub struct Row {
    pub scale: f64,
    pub factor: u32,
    pub left: u32,
    pub right: u32,
}

pub struct Expansion {
    /// Each effect's parameter.
    pub places: Vec<usize>,
    /// The forms of the parameters for which a state of a recursion stands in, so that a series'
    /// innovations get the sparse precision of its states. Each begins with its own effect, and any
    /// other in it that has a substitute comes earlier in this list.
    pub substitutes: Vec<u32>,
    pub columns: Vec<Column>,
    /// Their indices are those of columns.
    pub forms: Lists,
    pub rows: Vec<Row>,
    pub sites: Vec<u32>,
    /// Of all parameters. It reads neither these effects nor any that are whitened given them.
    pub factors: Arc<dyn Function>,
    /// Of all parameters, and then the sites' values. `None` if there are no sites.
    pub remainder: Option<Arc<dyn Function>>,
}

impl Expansion {
    pub fn column(&self, index: u32) -> Column {
        self.columns[index as usize]
    }

    /// `v` is indexed as the columns' effects are.
    #[inline(always)]
    pub fn value(&self, form: u32, factors: &[f64], v: &[f64]) -> f64 {
        let term = |&(index, weight): &(u32, f64)| {
            let Column { effect, factor } = self.column(index);
            weight * factors[factor as usize] * v[effect as usize]
        };
        self.forms.get(form).iter().map(term).sum()
    }

    /// The terms of a form that are not its offset.
    pub fn varying(&self, form: u32) -> impl Iterator<Item = (u32, f64)> + '_ {
        let is_effect =
            |term: &(u32, f64)| (self.column(term.0).effect as usize) < self.places.len();
        self.forms.get(form).iter().copied().filter(is_effect)
    }

    /// Gives each effect, and the offset after them, a new number.
    pub fn renumber(&mut self, numbers: &[u32]) {
        self.columns.iter_mut().for_each(|column| column.effect = numbers[column.effect as usize]);
        let old = self.places.clone();
        old.into_iter().zip(numbers).for_each(|(place, &new)| self.places[new as usize] = place);
    }
}
