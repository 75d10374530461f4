//! The distribution of one stochastic node, with its arguments.

use super::expressions::{Expr, Expressions, List};
use super::fault::{refuse, Read};
use super::library::{End, Form, Library, Quantity, Support};
use crate::program::Op::*;
use std::rc::Rc;

/// A lower and an upper limit, either of which may be absent.
pub type Limits = [Option<Expr>; 2];

/// The part that lies within both.
pub fn narrowed(store: &mut Expressions, a: Limits, b: Limits) -> Limits {
    [(0, Max), (1, Min)].map(|(k, op)| match (a[k], b[k]) {
        (Some(x), Some(y)) => Some(if x == y { x } else { store.map(op, &[x, y]) }),
        (x, y) => x.or(y),
    })
}

/// One of the library's, with its parameters in order.
#[derive(Debug, Clone)]
pub struct Distribution {
    pub form: Rc<Form>,
    pub side: usize,
    pub parameters: List,
}

impl Distribution {
    pub fn key(&self) -> (u32, usize) {
        (self.form.number, self.side)
    }

    pub fn apply(
        &self,
        store: &mut Expressions,
        library: &dyn Library,
        quantity: Quantity,
        leading: &[Expr],
    ) -> Read<Expr> {
        let formula = store.formula(library, self.key(), quantity)?;
        Ok(store.apply(formula, &[leading, &store.items(self.parameters)].concat()))
    }

    /// The log of the chance of a value above the first limit, and at most the second.
    pub fn log_mass(
        &self,
        store: &mut Expressions,
        library: &dyn Library,
        limits: Limits,
    ) -> Read<Expr> {
        match limits {
            [None, None] => Ok(Expr::ZERO),
            [Some(above), None] => self.apply(store, library, Quantity::Above, &[above]),
            [None, Some(most)] => self.apply(store, library, Quantity::AtMost, &[most]),
            [Some(above), Some(most)] => {
                self.apply(store, library, Quantity::Between, &[above, most])
            }
        }
    }

    /// Limits that include both ends, as [`Self::log_mass`] takes them.
    pub fn half_open(&self, store: &mut Expressions, [least, most]: Limits) -> Limits {
        let just_below = |least: Expr| {
            let negated = store.map(Neg, &[least]);
            let (floor, minus_one) = (store.map(Floor, &[negated]), store.constant(-1.0));
            store.map(Sub, &[minus_one, floor])
        };
        [if self.form.support.is_discrete() { least.map(just_below) } else { least }, most]
    }

    pub fn ends(&self, store: &mut Expressions) -> Limits {
        self.form.ends.map(|end| match end {
            End::Number(value) => value.is_finite().then(|| store.constant(value)),
            End::Parameter(place) => store.item(self.parameters, place),
        })
    }

    /// For a finite support.
    pub fn table(&self, store: &mut Expressions, library: &dyn Library) -> Read<Table> {
        if self.form.support == Support::Categories {
            let formula = store.formula(library, self.key(), Quantity::Chances)?;
            return Ok(Table { first: 1.0, logs: store.write_out(formula, self.parameters) });
        }
        let [Some(first), Some(last)] = self.ends(store).map(|end| store.value(end?)) else {
            return refuse("Here the size of this distribution must be data. Give it in `data`.");
        };
        let count = (last - first + 1.0).max(0.0) as usize;
        if count == 0 {
            return refuse("The size of its distribution is negative. Correct the data.");
        }
        store.make_room(count)?;
        let mut log = |k: usize| {
            let value = store.constant(first + k as f64);
            self.apply(store, library, Quantity::Density, &[value])
        };
        let logs = (0..count).map(&mut log).collect::<Read<Vec<Expr>>>()?;
        Ok(Table::normalised(store, first, &logs))
    }
}

/// The logs of the chances of some whole numbers in a row.
#[derive(Debug, Clone, Copy)]
pub struct Table {
    pub first: f64,
    pub logs: List,
}

impl Table {
    fn normalised(store: &mut Expressions, first: f64, logs: &[Expr]) -> Self {
        let total = store.log_total(logs);
        let logs: Vec<Expr> = logs.iter().map(|&log| store.map(Sub, &[log, total])).collect();
        Self { first, logs: store.list(&logs) }
    }

    /// Its logs, without the values that lie outside the limits.
    pub fn within(self, store: &mut Expressions, limits: Limits) -> Vec<Expr> {
        let logs = store.items(self.logs);
        let entry = |(k, &log): (usize, &Expr)| {
            let value = store.constant(self.first + k as f64);
            let guard = keep_within(store, value, limits);
            store.map(Add, &[log, guard])
        };
        logs.iter().enumerate().map(entry).collect()
    }

    pub fn truncated(self, store: &mut Expressions, limits: Limits) -> Self {
        let logs = self.within(store, limits);
        Self::normalised(store, self.first, &logs)
    }

    pub fn ends(self, store: &mut Expressions) -> Limits {
        let last = self.first + store.items(self.logs).len() as f64 - 1.0;
        [self.first, last].map(|end| Some(store.constant(end)))
    }

    /// For a value between its ends.
    pub fn log_chance(self, store: &mut Expressions, value: Expr) -> Expr {
        let index = store.map_with(Sub, value, self.first - 1.0);
        store.pick(index, self.logs)
    }
}

/// The log of a weight that is one between the limits and at them, and else zero.
pub fn keep_within(store: &mut Expressions, value: Expr, [least, most]: Limits) -> Expr {
    let below = least.map_or(Expr::ZERO, |least| store.forbid(Less, value, least));
    let above = most.map_or(Expr::ZERO, |most| store.forbid(Less, most, value));
    store.map(Add, &[below, above])
}

/// Leaves out a limit that is infinite, and so is none.
pub fn finite(store: &Expressions, [least, most]: Limits) -> Limits {
    let unless = |endless: f64| move |&limit: &Expr| store.value(limit) != Some(endless);
    [least.filter(unless(f64::NEG_INFINITY)), most.filter(unless(f64::INFINITY))]
}

#[derive(Debug, Clone)]
pub enum Law {
    /// The limits are those of its truncation.
    Library(Distribution, Limits),
    Table(Table),
    /// What is observed says that a value lies above the first limit, and at most at the second.
    Between(Expr, Limits),
    /// What is observed is the total of these.
    Total(List),
    /// The cutpoints of an observed `dinterval()` are in order.
    Ascending(List),
    /// An observation whose log density is this, and which cannot be drawn again.
    Given(Expr),
}

impl Law {
    pub fn is_constraint(&self) -> bool {
        matches!(self, Self::Between(..) | Self::Total(_) | Self::Ascending(_))
    }

    pub fn support(&self) -> Support {
        match self {
            Self::Library(distribution, _) => distribution.form.support,
            Self::Table(_) => Support::Counts,
            _ => Support::Numbers,
        }
    }

    /// What it reads singly, and what it reads in a list.
    pub fn parts(&self) -> (impl Iterator<Item = Expr>, Option<List>) {
        let (singles, list) = match *self {
            Self::Library(ref it, [least, most]) => ([least, most, None], Some(it.parameters)),
            Self::Table(Table { logs: list, .. }) | Self::Total(list) | Self::Ascending(list) => {
                ([None; 3], Some(list))
            }
            Self::Given(log) => ([Some(log), None, None], None),
            Self::Between(value, [above, most]) => ([Some(value), above, most], None),
        };
        (singles.into_iter().flatten(), list)
    }

    pub fn has_known_parents(&self, store: &Expressions) -> bool {
        let (mut singles, list) = self.parts();
        singles.all(|it| store.value(it).is_some()) && list.is_none_or(|list| store.is_known(list))
    }

    /// The least and the most of each of its values.
    pub fn ends(&self, store: &mut Expressions) -> Limits {
        match self {
            Self::Library(distribution, truncation) => {
                let ends = distribution.ends(store);
                narrowed(store, ends, *truncation)
            }
            Self::Table(table) => table.ends(store),
            _ => [None, None],
        }
    }

    pub fn log_density(
        &self,
        store: &mut Expressions,
        library: &dyn Library,
        values: &[Expr],
    ) -> Read<Expr> {
        let value = values[0];
        Ok(match *self {
            Self::Library(ref distribution, truncation) => {
                let whole = distribution.apply(store, library, Quantity::Density, values)?;
                let limits = distribution.half_open(store, truncation);
                let mass = distribution.log_mass(store, library, limits)?;
                let inside = store.map(Sub, &[whole, mass]);
                // A count above its size must be known to be impossible, and not only computed so.
                let limits = match distribution.form.support {
                    Support::Counts if !store.has_state(value) => self.ends(store),
                    _ => truncation,
                };
                let guard = keep_within(store, value, limits);
                store.map(Add, &[inside, guard])
            }
            Self::Table(table) => table.log_chance(store, value),
            Self::Between(value, [above, most]) => {
                let below = above.map_or(Expr::ZERO, |above| store.forbid(AtMost, value, above));
                let beyond = keep_within(store, value, [None, most]);
                store.map(Add, &[below, beyond])
            }
            Self::Given(log) => log,
            Self::Ascending(list) => {
                let items = store.items(list);
                let pairs = items.windows(2).map(|pair| store.forbid(Less, pair[1], pair[0]));
                let guards: Vec<Expr> = pairs.collect();
                store.sum(&guards)
            }
            Self::Total(parts) => {
                let total = store.sum(&store.items(parts));
                let error = store.map(Sub, &[total, value]);
                let size = store.map(Abs, &[error]);
                let slack =
                    store.constant(1e-8 * store.value(value).map_or(1.0, |y| 1.0 + y.abs()));
                store.forbid(Less, slack, size)
            }
        })
    }
}
