//! From a call of a distribution to a law, and to the functions such as `pnorm()` that go with it.

use super::value::Value;
use crate::jags::expressions::{Expr, Expressions};
use crate::jags::fault::{refuse, Read};
use crate::jags::law::{finite, keep_within, Distribution, Law, Limits, Table};
use crate::jags::library::{Form, Library, Quantity, Support};
use crate::program::Op::*;
use std::rc::Rc;

/// Puts the arguments in the order of the form's parameters, and checks their sizes.
pub fn distribution(
    store: &mut Expressions,
    name: &str,
    form: &Rc<Form>,
    arguments: &[Value],
) -> Read<Distribution> {
    let (mut side, mut parameters) = (None, Vec::new());
    for (&place, &rank) in form.order.iter().zip(&form.ranks) {
        let value = &arguments[place];
        let own = value.side(rank);
        if own.is_none() || (rank > 0 && own != *side.get_or_insert(own)) {
            let wanted = match (rank, side.flatten()) {
                (0, _) => "one number. Add an index, within a loop".into(),
                (1, None) => "a vector. Add an index".into(),
                (1, Some(side)) => format!("a vector of {side}, to fit the others"),
                (_, None) => "a square matrix".into(),
                (_, Some(side)) => format!("a matrix of {side} x {side}, to fit the others"),
            };
            let (number, size) = (place + 1, value.size());
            return refuse(format!(
                "Argument {number} of `{name}()` has size {size}, but must be {wanted}."
            ));
        }
        parameters.extend(value.items());
    }
    let (side, parameters) = (side.flatten().unwrap_or(1), store.list(&parameters));
    Ok(Distribution { form: form.clone(), side, parameters })
}

pub fn law(
    store: &mut Expressions,
    library: &dyn Library,
    distribution: Distribution,
    truncation: Limits,
) -> Read<Law> {
    let (support, is_whole) = (distribution.form.support, truncation == [None, None]);
    let size = match support {
        Support::Compositions => store.items(distribution.parameters).last().copied(),
        _ => distribution.ends(store)[1].filter(|_| support.is_discrete()),
    };
    if size.is_some_and(|size| store.is_smooth(size)) {
        return refuse(
            "The size of its distribution is continuous, but must be a whole number. It comes \
             last, as in `dbin(p, n)`. Give an unknown size a `dpois()` or a `dcat()`.",
        );
    }
    let is_tabled = matches!(support, Support::Categories | Support::Kernel);
    if !is_tabled && (is_whole || distribution.form.has_tails) {
        return Ok(Law::Library(distribution, truncation));
    }
    if !is_tabled && support != Support::Counts {
        return refuse("This distribution cannot be truncated. Remove the limits.");
    }
    let table = distribution.table(store, library)?;
    Ok(Law::Table(if is_whole { table } else { table.truncated(store, truncation) }))
}

/// What an observed `dinterval()`, `dround()` or `dsum()` says.
pub fn constraint(
    store: &mut Expressions,
    name: &str,
    arguments: &[Value],
    observed: f64,
) -> Read<Law> {
    if matches!(name, "dsum" | "sum") {
        let parts: Vec<Expr> = arguments.iter().flat_map(Value::items).copied().collect();
        return Ok(Law::Total(store.list(&parts)));
    }
    let value = arguments[0].scalar(&format!("The first argument of `{name}()`"))?;
    if name == "dround" {
        let digits = arguments[1].scalar("The second argument of `dround()`")?;
        let (tenth, centre) = (store.constant(0.1), store.constant(observed));
        let unit = store.map(Pow, &[tenth, digits]);
        let half = store.map_with(Mul, unit, 0.5);
        return Ok(Law::Between(value, [Sub, Add].map(|op| Some(store.map(op, &[centre, half])))));
    }
    let (cutpoints, passed) = (arguments[1].items(), observed as usize);
    if passed as f64 != observed || passed > cutpoints.len() {
        return refuse(format!(
            "Its value is {observed}, but `dinterval()` counts the limits below a value, from 0 \
             to {}. Correct the data.",
            cutpoints.len()
        ));
    }
    let limits = [passed.checked_sub(1).map(|k| cutpoints[k]), cutpoints.get(passed).copied()];
    Ok(Law::Between(value, finite(store, limits)))
}

/// The kinds of function that a distribution has.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Companion {
    LogDensity,
    Density,
    Chance,
    Quantile,
}

impl Companion {
    /// With the name of its distribution.
    pub fn named(name: &str) -> Option<(Self, String)> {
        let prefixes = [
            ("logdensity.", Self::LogDensity),
            ("d", Self::Density),
            ("p", Self::Chance),
            ("q", Self::Quantile),
        ];
        prefixes
            .iter()
            .find_map(|&(prefix, kind)| Some((kind, format!("d{}", name.strip_prefix(prefix)?))))
    }

    pub fn at(
        self,
        store: &mut Expressions,
        library: &dyn Library,
        distribution: Distribution,
        x: &Value,
    ) -> Read<Expr> {
        let (form, side) = (distribution.form.clone(), distribution.side);
        let rank = form.support.rank();
        if x.side(rank) != Some(if rank == 0 { 1 } else { side }) {
            return refuse(format!(
                "The function's value has size {}, which does not fit.",
                x.size()
            ));
        }
        let first = x.items()[0];
        let log = match self {
            Self::LogDensity | Self::Density => {
                match law(store, library, distribution, [None, None])? {
                    Law::Table(table) => log_chance_anywhere(store, table, first),
                    law => law.log_density(store, library, x.items())?,
                }
            }
            Self::Chance if form.has_tails => {
                distribution.log_mass(store, library, [None, Some(first)])?
            }
            Self::Quantile if form.has_tails => {
                return distribution.apply(store, library, Quantity::Quantile, &[first]);
            }
            _ if rank > 0 || !form.support.is_discrete() => {
                return refuse("This distribution has no such function. Use its density.");
            }
            Self::Chance => {
                let logs = distribution.table(store, library)?.within(store, [None, Some(first)]);
                store.log_total(&logs)
            }
            Self::Quantile => {
                let table = distribution.table(store, library)?;
                return Ok(quantile(store, table, first));
            }
        };
        Ok(if self == Self::LogDensity { log } else { store.map(Exp, &[log]) })
    }
}

fn log_chance_anywhere(store: &mut Expressions, table: Table, value: Expr) -> Expr {
    let ends = table.ends(store);
    let (guard, inside) = (keep_within(store, value, ends), table.log_chance(store, value));
    store.map(Select, &[guard, guard, inside])
}

fn quantile(store: &mut Expressions, table: Table, chance: Expr) -> Expr {
    // R allows the same for rounding.
    let wanted = store.map_with(Mul, chance, 1.0 - 64.0 * f64::EPSILON);
    let (mut below, mut terms) = (Expr::ZERO, vec![store.constant(table.first)]);
    for &log in store.items(table.logs).iter() {
        let own = store.map(Exp, &[log]);
        below = store.map(Add, &[below, own]);
        terms.push(store.map(Less, &[below, wanted]));
    }
    store.sum(&terms)
}
