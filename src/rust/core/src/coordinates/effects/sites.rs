//! Fits a parabola to the remainder at each site, over the points that the site takes.
//!
//! Its slope is the regression of the remainder's slope on the site's value. Over a normal that is
//! the best normal approximation, in the sense of variational Bayes.

use super::expansion::{BothPasses, Column};
use super::fit::Fit;
use super::layout::Parabola;
use super::level::Level;
use crate::linalg::{add_scaled, all_finite};

/// What a point shows of the sites, and then of the frozen and the loose squares.
struct Sample {
    values: Vec<f64>,
    scores: Vec<f64>,
    /// The values of the loose columns.
    columns: Vec<f64>,
}

/// Sums over pairs of points, which differ only in these effects and in those whitened given them.
pub struct Fitter {
    remainder: Option<Box<dyn BothPasses>>,
    pairs: usize,
    total: Option<Sample>,
    /// Of the differences within pairs: the values' squares, and their products with the scores.
    squares: Vec<f64>,
    products: Vec<f64>,
}

impl Fitter {
    pub fn new(level: &Level) -> Self {
        let remainder = level.layout.expansion.remainder.as_ref().map(|it| it.passes());
        Self { remainder, pairs: 0, total: None, squares: Vec::new(), products: Vec::new() }
    }

    /// Takes the parameters at two points. It passes over a pair at which anything is not finite.
    pub fn add(&mut self, level: &mut Level, first: &[f64], second: &[f64]) {
        let (Some(mut a), Some(b)) = (self.sample(level, first), self.sample(level, second)) else {
            return;
        };
        self.squares.resize(a.values.len(), 0.0);
        self.products.resize(a.values.len(), 0.0);
        for (k, (square, product)) in self.squares.iter_mut().zip(&mut self.products).enumerate() {
            *square += (a.values[k] - b.values[k]).powi(2);
            *product += (a.values[k] - b.values[k]) * (a.scores[k] - b.scores[k]);
        }
        for other in self.total.take().iter().chain([&b]) {
            add_scaled(&mut a.values, 1.0, &other.values);
            add_scaled(&mut a.scores, 1.0, &other.scores);
            add_scaled(&mut a.columns, 1.0, &other.columns);
        }
        (self.total, self.pairs) = (Some(a), self.pairs + 1);
    }

    fn sample(&mut self, level: &mut Level, x: &[f64]) -> Option<Sample> {
        level.read(x);
        let (expansion, terms) = (&level.layout.expansion, &level.layout.terms);
        let value = |form: u32| expansion.value(form, &level.factors, &level.map.v);
        let mut values: Vec<f64> = expansion.sites.iter().copied().map(value).collect();
        let mut scores = Vec::new();
        if let Some(remainder) = &mut self.remainder {
            remainder.forward(&[x, &values].concat(), &mut [0.0]);
            scores.extend(&remainder.reverse(&[1.0])[x.len()..][..values.len()]);
        }
        let loose = terms.loose.iter().filter_map(|parabola| match parabola {
            Parabola::Square(row) => Some(row),
            Parabola::Site(_) => None,
        });
        for row in terms.frozen.iter().chain(loose) {
            let at = value(row.left);
            values.push(at);
            scores.push(2.0 * row.scale * level.factors[row.factor as usize] * at);
        }
        let column = |&index: &u32| {
            let Column { effect, factor } = expansion.column(index);
            level.factors[factor as usize] * level.map.v[effect as usize]
        };
        let columns = terms.loose_columns.iter().map(column).collect();
        (all_finite(&values) && all_finite(&scores)).then_some(Sample { values, scores, columns })
    }

    /// `None` if no pair has served.
    pub fn finish(self, level: &Level) -> Option<Fit> {
        let (total, share) = (self.total?, 0.5 / self.pairs as f64);
        // A parabola that opens upwards could leave the precision without a factor.
        let curvature = |(square, product): (&f64, &f64)| (-product / square).max(0.0);
        let curvatures: Vec<f64> = self.squares.iter().zip(&self.products).map(curvature).collect();
        let (expansion, terms) = (&level.layout.expansion, &level.layout.terms);
        let mut fit = Fit::default();
        let mut add = |curvature: f64, score: f64, value: f64| {
            fit.curvatures.push(curvature);
            fit.slopes.push(share * (score + curvature * value));
        };
        let whole = expansion.sites.len() + terms.frozen.len();
        (0..whole).for_each(|k| add(curvatures[k], total.scores[k], total.values[k]));

        // A loose column sees its terms with all other columns at their means.
        let (mut sums, mut squares) = (vec![(0.0, 0.0); expansion.columns.len()], whole..);
        for &parabola in &terms.loose {
            let k = match parabola {
                Parabola::Site(index) => index,
                Parabola::Square(_) => squares.next()?,
            };
            for (column, weight) in expansion.varying(parabola.form(expansion)) {
                sums[column as usize].0 += weight * weight * curvatures[k];
                sums[column as usize].1 += weight * total.scores[k];
            }
        }
        for (&column, &value) in terms.loose_columns.iter().zip(&total.columns) {
            add(sums[column as usize].0, sums[column as usize].1, value);
        }
        (all_finite(&fit.curvatures) && all_finite(&fit.slopes)).then_some(fit)
    }
}
