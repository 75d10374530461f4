//! Which terms of an expansion enter the sparse factor, and in which order its effects do.

use super::expansion::{Expansion, Row, UNIT};
use super::products::{multiply_out, pairs};
use crate::linalg::sparse::{fill_reducing_order, Pattern};
use crate::watch::Watch;
use crate::{memory, Result};
use std::sync::Arc;

/// A form with more effects is wide. If few are, they are carried beside the factor.
const WIDE: usize = 48;
const MOST_CARRIED: usize = 16;
/// The most effects of a site, and of a square, that enters the factor. Each choice is tried only
/// if the one before is too dear.
const WIDTHS: [(usize, usize); 4] = [(usize::MAX, usize::MAX), (8, 8), (1, 8), (1, 2)];
/// A choice is too dear if it takes so many of the density's gradients, and these operations.
const DEAR: (usize, usize) = (60, 300_000);
/// Squares with factors of their own are frozen if the map would take so many gradients without that.
const DEAR_FACTORS: usize = 8;
/// A later choice must then be so many times cheaper, since it whitens less.
const SAVING: usize = 4;
/// These keep a factor's passes, and a refit, to a fraction of a second.
const MOST_MULTIPLY_ADDS: usize = 400_000_000;
const MOST_PAIRS: usize = 400_000_000;
const MOST_PRODUCTS: usize = 8_000_000;
/// The memory that a product takes while an assembly is made.
const PRODUCT_BYTES: usize = 100;

/// A term that is, or is taken to be, a parabola in one form.
#[derive(Debug, Clone, Copy)]
pub enum Parabola {
    /// An index of the expansion's sites.
    Site(usize),
    Square(Row),
}

/// What becomes of each term.
#[derive(Default, Clone)]
pub struct Terms {
    /// These enter the factor.
    pub rows: Vec<Row>,
    pub sites: Vec<usize>,
    /// These squares enter it with the average of their factors.
    pub frozen: Vec<Row>,
    /// These are carried beside it.
    pub carried: Vec<Parabola>,
    /// Only the diagonals of these enter it, as one parabola for each of their columns.
    pub loose: Vec<Parabola>,
    pub loose_columns: Vec<u32>,
}

pub struct Layout {
    /// Its effects are in the order of the pattern's columns.
    pub expansion: Expansion,
    pub terms: Terms,
    /// A form for each loose column.
    pub loose_forms: Vec<u32>,
    pub pattern: Arc<Pattern>,
    /// Roughly, for both passes.
    pub operations: usize,
    pub bytes: usize,
}

impl Parabola {
    pub fn form(self, expansion: &Expansion) -> u32 {
        match self {
            Self::Site(index) => expansion.sites[index],
            Self::Square(row) => row.left,
        }
    }
}

struct Choice {
    terms: Terms,
    /// Each effect's column, and then the vector's row.
    numbers: Vec<u32>,
    pattern: Pattern,
    operations: usize,
    bytes: usize,
}

impl Layout {
    /// `own` are the operations of the density's gradient. `None` if no factor is within the limits.
    pub fn new(mut expansion: Expansion, own: usize, watch: &dyn Watch) -> Result<Option<Self>> {
        let (mut best, mut loose_before): (Option<Choice>, _) = (None, None);
        for widths in WIDTHS {
            if best.as_ref().is_some_and(|best| best.operations <= DEAR.0 * own + DEAR.1) {
                break;
            }
            let terms = Terms::new(&expansion, widths);
            if loose_before.replace(terms.loose.len()) == Some(terms.loose.len()) {
                continue;
            }
            let most = best.as_ref().map_or(usize::MAX, |best| best.operations / SAVING);
            let choice = Choice::cheaply(&expansion, terms, own, watch)?;
            best = choice.filter(|it| it.operations < most).or(best);
        }
        let Some(Choice { terms, numbers, pattern, operations, bytes }) = best else {
            return Ok(None);
        };
        expansion.renumber(&numbers);
        let single = |&column: &u32| expansion.forms.push([(column, 1.0)]);
        let loose_forms = terms.loose_columns.iter().map(single).collect();
        Ok(Some(Self {
            expansion,
            terms,
            loose_forms,
            pattern: Arc::new(pattern),
            operations,
            bytes,
        }))
    }

    /// The count of parabolas that warm-up has to fit: one for each site, frozen square and loose
    /// column, in that order.
    pub fn fitted(&self) -> usize {
        self.expansion.sites.len() + self.terms.frozen.len() + self.loose_forms.len()
    }

    /// The count of columns that any site has.
    pub fn site_columns(&self) -> usize {
        let mut is_met = vec![false; self.expansion.columns.len()];
        let terms = self.expansion.sites.iter().flat_map(|&form| self.expansion.varying(form));
        terms.filter(|term| !std::mem::replace(&mut is_met[term.0 as usize], true)).count()
    }
}

impl Terms {
    fn new(expansion: &Expansion, (site_width, square_width): (usize, usize)) -> Self {
        let mut terms = Self::default();
        let mut parabolas: Vec<Parabola> = (0..expansion.sites.len()).map(Parabola::Site).collect();
        for &row in &expansion.rows {
            if row.left == row.right {
                parabolas.push(Parabola::Square(row));
            } else {
                terms.rows.push(row);
            }
        }
        let width = |parabola: &Parabola| {
            let effect = |term: (u32, f64)| expansion.column(term.0).effect;
            let mut effects: Vec<u32> =
                expansion.varying(parabola.form(expansion)).map(effect).collect();
            effects.dedup();
            effects.len()
        };
        let widths: Vec<usize> = parabolas.iter().map(width).collect();
        let carries = widths.iter().filter(|&&width| width > WIDE).count() <= MOST_CARRIED;
        for (parabola, width) in parabolas.into_iter().zip(widths) {
            match parabola {
                _ if carries && width > WIDE => terms.carried.push(parabola),
                Parabola::Site(index) if width <= site_width => terms.sites.push(index),
                Parabola::Square(row) if width <= square_width => terms.rows.push(row),
                _ => terms.loose.push(parabola),
            }
        }
        let mut is_loose = vec![false; expansion.columns.len()];
        for (column, _) in terms.loose.iter().flat_map(|it| expansion.varying(it.form(expansion))) {
            is_loose[column as usize] = true;
        }
        terms.loose_columns =
            (0..is_loose.len() as u32).filter(|&c| is_loose[c as usize]).collect();
        terms
    }

    /// The same, with the squares frozen whose factor few others share, as where each row of a
    /// regression has its own spread. Each such factor costs a product for every pair of effects.
    fn freezing(&self, expansion: &Expansion) -> Self {
        let mut shares = vec![0; expansion.factors.outputs() + 1];
        self.rows.iter().for_each(|row| shares[row.factor as usize] += 1);
        let is_dear = |row: &Row| {
            let width = expansion.varying(row.left).count();
            let is_square = row.left == row.right && row.factor != UNIT;
            is_square && width > 2 && shares[row.factor as usize] < width * width
        };
        let (frozen, rows) = self.rows.iter().copied().partition(is_dear);
        Self { rows, frozen, ..self.clone() }
    }
}

impl Choice {
    /// That of these terms, with their dear squares frozen if that saves much.
    fn cheaply(
        expansion: &Expansion,
        terms: Terms,
        own: usize,
        watch: &dyn Watch,
    ) -> Result<Option<Self>> {
        let frozen = terms.freezing(expansion);
        let exact = Self::new(expansion, terms, watch)?;
        let operations = exact.as_ref().map_or(usize::MAX, |exact| exact.operations);
        if frozen.frozen.is_empty() || operations <= DEAR_FACTORS * own {
            return Ok(exact);
        }
        let frozen = Self::new(expansion, frozen, watch)?;
        Ok(frozen.filter(|it| it.operations < operations / SAVING).or(exact))
    }

    fn new(expansion: &Expansion, terms: Terms, watch: &dyn Watch) -> Result<Option<Self>> {
        let Some((neighbours, varying)) = neighbours(expansion, &terms, watch)? else {
            return Ok(None);
        };
        watch.check()?;
        let (side, order) = (neighbours.len(), fill_reducing_order(&neighbours));
        let mut numbers = vec![(side + terms.carried.len()) as u32; side + 1];
        order.iter().zip(0..).for_each(|(&effect, number)| numbers[effect] = number);
        let below = |&effect: &usize| {
            let rows = neighbours[effect].iter().map(|&other| numbers[other as usize]);
            rows.filter(|&row| row > numbers[effect]).collect()
        };
        let (columns, carried) = (order.iter().map(below).collect(), terms.carried.len());
        let pattern = Pattern::new(columns, carried, |_| usize::MAX, MOST_MULTIPLY_ADDS, watch)?;
        Ok(pattern.map(|pattern| {
            let substitutes = expansion.substitutes.iter();
            let substituted: usize = substitutes.map(|&form| expansion.forms.get(form).len()).sum();
            let assembled = varying + terms.loose_columns.len() + carried * side + substituted;
            let operations = pattern.operations() + expansion.factors.operations() + 25 * assembled;
            let bytes = 3 * size_of::<f64>() * pattern.entries() + PRODUCT_BYTES * assembled;
            Self { terms, numbers, pattern, operations, bytes }
        }))
    }
}

/// The effects that each shares a term with, and the count of products that have factors. `None` if
/// there are too many.
fn neighbours(
    expansion: &Expansion,
    terms: &Terms,
    watch: &dyn Watch,
) -> Result<Option<(Vec<Vec<u32>>, usize)>> {
    let square = |form: u32| Row { scale: 1.0, factor: UNIT, left: form, right: form };
    let sites = terms.sites.iter().map(|&site| expansion.sites[site]);
    let fitted = sites.chain(terms.frozen.iter().map(|row| row.left)).map(square);
    let rows: Vec<Row> = terms.rows.iter().copied().chain(fitted).collect();
    if pairs(expansion, &rows) > MOST_PAIRS {
        return Ok(None);
    }
    let side = expansion.places.len();
    let (mut neighbours, mut count, mut varying) = (vec![Vec::new(); side], 0, 0);
    multiply_out(expansion, &rows, watch, |product| {
        let [later, earlier] = product.effects;
        count += 1;
        varying += usize::from(product.factors != [UNIT; 3]);
        if later != earlier && (later as usize) < side && count <= MOST_PRODUCTS {
            neighbours[later as usize].push(earlier);
            neighbours[earlier as usize].push(later);
        }
    })?;
    for others in &mut neighbours {
        others.sort_unstable();
        others.dedup();
    }
    let fits = count <= MOST_PRODUCTS && memory::has_room(count * PRODUCT_BYTES);
    Ok(fits.then_some((neighbours, varying)))
}
