//! The entries of the effects' precision and its vector, as functions of the factors.

use super::expansion::{Lists, Row, UNIT};
use super::fit::Fit;
use super::layout::{Layout, Parabola};
use super::products::{multiply_out, Product};
use crate::watch::Unwatched;
use rustc_hash::FxHashMap;

/// Beside carried rows, the diagonal is raised by this share. A prior may be flat along a direction
/// that only they pin, and rounding must not make a pivot negative.
const RIDGE: f64 = 1e-11;

/// An entry is a constant plus a recipe, which is a weighted sum of products of three factors.
/// Most entries of a series or a map share a few recipes.
pub struct Assembly {
    constants: Vec<f64>,
    /// The factors whose roots count as further factors.
    roots: Vec<u32>,
    products: Vec<[u32; 3]>,
    recipes: Lists,
    /// The entries that have a recipe, and which.
    uses: Vec<(u32, u32)>,
}

/// The values of the products and then the recipes, or the gradient in them.
#[derive(Default)]
pub struct Memory(Vec<f64>);

/// Each is an entry, its factors and their weight.
type Parts = Vec<(u32, [u32; 3], f64)>;

impl Assembly {
    pub fn new(layout: &Layout, fit: &Fit) -> Self {
        let mut parts = factor_parts(layout, fit);
        let roots = add_carried_parts(layout, fit, &mut parts);
        parts.sort_by_key(|part| (part.0, part.1));
        let mut assembly = Self {
            constants: vec![0.0; layout.pattern.entries()],
            roots,
            products: Vec::new(),
            recipes: Lists::default(),
            uses: Vec::new(),
        };
        let (mut products, mut recipes) = (FxHashMap::default(), FxHashMap::default());
        let mut recipe: Vec<(u32, u64)> = Vec::new();
        for entry in parts.chunk_by(|a, b| a.0 == b.0) {
            recipe.clear();
            for same in entry.chunk_by(|a, b| a.1 == b.1) {
                let (factors, weight) = (same[0].1, same.iter().map(|part| part.2).sum::<f64>());
                if factors == [UNIT; 3] {
                    assembly.constants[entry[0].0 as usize] = weight;
                } else if weight != 0.0 {
                    let product = *products.entry(factors).or_insert_with(|| {
                        assembly.products.push(factors);
                        assembly.products.len() as u32 - 1
                    });
                    recipe.push((product, weight.to_bits()));
                }
            }
            if !recipe.is_empty() {
                let terms = recipe.iter().map(|&(product, bits)| (product, f64::from_bits(bits)));
                let known = recipes.get(&recipe).copied();
                let number = known.unwrap_or_else(|| assembly.recipes.push(terms));
                if known.is_none() {
                    recipes.insert(recipe.clone(), number);
                }
                assembly.uses.push((entry[0].0, number));
            }
        }
        assembly
    }

    /// `factors` ends in room for the roots.
    pub fn fill(&self, factors: &mut [f64], memory: &mut Memory, entries: &mut [f64]) {
        let (products, recipes) = self.split(memory);
        let first = factors.len() - self.roots.len();
        for (place, &factor) in (first..).zip(&self.roots) {
            factors[place] = factors[factor as usize].abs().sqrt();
        }
        for (product, &[a, b, c]) in products.iter_mut().zip(&self.products) {
            *product = factors[a as usize] * factors[b as usize] * factors[c as usize];
        }
        for (recipe, number) in recipes.iter_mut().zip(0..) {
            let terms = self.recipes.get(number).iter();
            *recipe = terms.map(|&(product, weight)| weight * products[product as usize]).sum();
        }
        entries.copy_from_slice(&self.constants);
        for &(entry, recipe) in &self.uses {
            entries[entry as usize] += recipes[recipe as usize];
        }
    }

    /// Adds to the gradient in the factors.
    pub fn pull(&self, factors: &[f64], of_entries: &[f64], memory: &mut Memory, out: &mut [f64]) {
        memory.0.fill(0.0);
        let (products, recipes) = self.split(memory);
        for &(entry, recipe) in &self.uses {
            recipes[recipe as usize] += of_entries[entry as usize];
        }
        for (pull, number) in recipes.iter().zip(0..) {
            for &(product, weight) in self.recipes.get(number) {
                products[product as usize] += pull * weight;
            }
        }
        for (pull, product) in products.iter().zip(&self.products) {
            let [a, b, c] = product.map(|factor| factor as usize);
            // The first is mostly the unit, and a sum for it would hold up the others.
            if a != UNIT as usize {
                out[a] += pull * factors[b] * factors[c];
            }
            if b != UNIT as usize {
                out[b] += pull * factors[a] * factors[c];
            }
            out[c] += pull * factors[a] * factors[b];
        }
        for (place, &factor) in (factors.len() - self.roots.len()..).zip(&self.roots) {
            if factors[place] > 0.0 {
                out[factor as usize] +=
                    0.5 * out[place] * factors[place] / factors[factor as usize];
            }
        }
    }

    /// It allocates only when an assembly is larger than any before.
    fn split<'a>(&self, memory: &'a mut Memory) -> (&'a mut [f64], &'a mut [f64]) {
        memory.0.resize(self.products.len() + self.recipes.count(), 0.0);
        memory.0.split_at_mut(self.products.len())
    }
}

fn factor_parts(layout: &Layout, fit: &Fit) -> Parts {
    let Layout { expansion, terms, loose_forms, pattern, .. } = layout;
    let sites = terms.sites.iter().map(|&site| (site, expansion.sites[site]));
    let mut rows = terms.rows.clone();
    let others = terms.frozen.iter().map(|row| row.left).chain(loose_forms.iter().copied());
    for (index, form) in sites.chain((expansion.sites.len()..).zip(others)) {
        let row = |scale: f64, right: u32| Row { scale, factor: UNIT, left: form, right };
        rows.extend([row(-0.5 * fit.curvatures[index], form), row(-fit.slopes[index], UNIT)]);
    }
    let (mut parts, ridge) = (Parts::new(), if terms.carried.is_empty() { 0.0 } else { RIDGE });
    let take = |product: Product| {
        let [row, column] = product.effects.map(|effect| effect as usize);
        let times = if row == column { -2.0 * (1.0 + ridge) } else { -1.0 };
        parts.push((pattern.place(row, column) as u32, product.factors, times * product.weight));
    };
    multiply_out(expansion, &rows, &Unwatched, take).expect("nothing stops it");
    parts
}

/// Returns the factors whose roots they need, one for each.
fn add_carried_parts(layout: &Layout, fit: &Fit, parts: &mut Parts) -> Vec<u32> {
    let Layout { expansion, terms, pattern, .. } = layout;
    let mut roots = Vec::new();
    for (row, &parabola) in (pattern.side()..).zip(&terms.carried) {
        let (curvature, slope, factor) = match parabola {
            Parabola::Site(index) => (fit.curvatures[index], fit.slopes[index], UNIT),
            Parabola::Square(square) => (2.0 * square.scale.abs(), 0.0, square.factor),
        };
        let (scale, root) =
            (curvature.sqrt(), (1 + expansion.factors.outputs() + roots.len()) as u32);
        roots.push(factor);
        if scale > 0.0 {
            parts.push((pattern.place(pattern.vector(), row) as u32, [UNIT; 3], slope / scale));
        }
        for &(index, weight) in expansion.forms.get(parabola.form(expansion)) {
            let column = expansion.column(index);
            let other = column.effect as usize;
            let entry = pattern.place(row.max(other), row.min(other));
            parts.push((entry as u32, [UNIT, column.factor, root], scale * weight));
        }
    }
    roots
}
