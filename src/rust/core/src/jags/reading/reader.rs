//! Evaluates terms, for given values of the loops' counters.

use super::functions::{self, advice_on, counts, operate};
use super::laws::{distribution, Companion};
use super::value::{each_element, Value};
use crate::jags::expressions::{Expr, List};
use crate::jags::fault::{flaw, refuse, shown, Fault, Read};
use crate::jags::library::{Form, Library};
use crate::jags::network::Network;
use crate::jags::syntax::tree::{Call, Name, Subset, Term};
use crate::jags::variable::{size_text, without_ones};
use crate::program::{carry_on, Op};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// The most elements that may be read, for each node that the network may have.
const READS_PER_NODE: usize = 20;
/// A repeated term that reads fewer elements is quicker to evaluate again than to look up.
const WORTH_KEEPING: usize = 16;

/// Why a term has no value yet.
pub enum Stop {
    /// These relations must be evaluated first.
    Waits(Vec<u32>),
    Fault(Fault),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

pub type Evaluated<T> = Result<T, Stop>;

/// The relations that are yet to define a variable.
#[derive(Clone, Default)]
pub enum Pending {
    #[default]
    Nothing,
    /// One defines all of it, and so gives it its size.
    Whole(u32),
    /// That of each element, if it has one.
    Elements(Vec<Option<u32>>),
}

/// One index of a subset. Known ones count from zero.
enum Index {
    One(usize),
    Span(usize, usize),
    Each(Rc<[Choice]>),
}

#[derive(Clone, Copy)]
enum Choice {
    Known(usize),
    Random(Expr),
}

impl Index {
    fn count(&self) -> usize {
        match self {
            Self::One(_) => 1,
            Self::Span(_, count) => *count,
            Self::Each(choices) => choices.len(),
        }
    }

    fn choice(&self, k: usize) -> Choice {
        match self {
            Self::One(first) | Self::Span(first, _) => Choice::Known(first + k),
            Self::Each(choices) => choices[k],
        }
    }
}

pub struct Reader<'a> {
    pub network: Network,
    pub library: &'a dyn Library,
    pub counters: Vec<f64>,
    /// For each variable. It is empty while only data may be read.
    pub pending: Vec<Pending>,
    /// The lists of cutpoints that a statement keeps in order.
    pub ordered: FxHashSet<List>,
    /// For each site, its form, and the values of its term for some counters.
    forms: Vec<Option<Rc<Form>>>,
    kept: Vec<FxHashMap<Vec<u64>, Value>>,
    reads: usize,
}

impl<'a> Reader<'a> {
    pub fn new(network: Network, library: &'a dyn Library, sites: usize) -> Self {
        let (forms, kept) = (vec![None; sites], vec![FxHashMap::default(); sites]);
        Self {
            network,
            library,
            counters: Vec::new(),
            pending: Vec::new(),
            ordered: FxHashSet::default(),
            forms,
            kept,
            reads: 0,
        }
    }

    /// Counts work, of which a loop can ask for much in few words.
    pub fn spend(&mut self, reads: usize) -> Read<()> {
        self.reads = self.reads.saturating_add(reads);
        let most = READS_PER_NODE * self.network.store.limit();
        if self.reads > most {
            return refuse(format!(
                "The model's loops and subsets take over {most} steps. Check their bounds, or \
                 build long sums up one term at a time."
            ));
        }
        Ok(carry_on(reads / 8 + 1)?)
    }

    pub fn evaluate(&mut self, term: &Term) -> Evaluated<Value> {
        let store = &mut self.network.store;
        Ok(match term {
            Term::Number(value) => Value::Scalar(store.constant(*value)),
            Term::Counter(depth) => Value::Scalar(store.constant(self.counters[*depth])),
            Term::Subset(subset) => self.subset(subset)?,
            Term::Call(call) => self.call(call)?,
            Term::Negated(inner) => {
                let inner = self.evaluate(inner)?;
                each_element(&mut self.network.store, [&inner], |store, x| store.map(Op::Neg, &x))?
            }
            Term::Chain(first, rest) => {
                let mut value = self.evaluate(first)?;
                for (operator, term) in rest {
                    let next = self.evaluate(term)?;
                    value = operate(&mut self.network.store, *operator, &value, &next)?;
                }
                self.spend(rest.len() * value.items().len())?;
                value
            }
            Term::Range(ends) => {
                let (first, count) = self.filled_range(ends)?;
                let store = &mut self.network.store;
                store.make_room(count)?;
                Value::vector((0..count).map(|k| store.constant(first + k as f64)).collect())
            }
            Term::Repeated { site, counters, term } => self.repeated(*site, *counters, term)?,
        })
    }

    /// Waits for all that any of them needs, so that a long list is not evaluated again and again.
    pub fn evaluate_all(&mut self, terms: &[Term]) -> Evaluated<Vec<Value>> {
        let (mut values, mut wanted) = (Vec::with_capacity(terms.len()), Vec::new());
        for term in terms {
            match self.evaluate(term) {
                Err(Stop::Waits(more)) => wanted.extend(more),
                other => values.push(other?),
            }
        }
        wanted.is_empty().then_some(values).ok_or(Stop::Waits(wanted))
    }

    fn repeated(&mut self, site: usize, counters: u32, term: &Term) -> Evaluated<Value> {
        let key = |all: &[f64]| -> Vec<u64> {
            let read = all.iter().enumerate().filter(|(depth, _)| counters >> depth & 1 == 1);
            read.map(|(_, value)| value.to_bits()).collect()
        };
        if !self.kept[site].is_empty() {
            if let Some(value) = self.kept[site].get(&key(&self.counters)) {
                return Ok(value.clone());
            }
        }
        let (before, value) = (self.reads, self.evaluate(term)?);
        if self.reads - before > WORTH_KEEPING * value.items().len() {
            self.kept[site].insert(key(&self.counters), value.clone());
        }
        Ok(value)
    }

    /// `what` begins the message, if it is not one whole number that the data give.
    pub fn whole_number(&mut self, term: &Term, what: &str) -> Evaluated<f64> {
        let value = match term {
            Term::Counter(depth) => Some(self.counters[*depth]),
            _ => {
                let expr = self.evaluate(term)?.scalar(what)?;
                self.network.store.value(expr)
            }
        };
        let value = value.ok_or_else(|| flaw(format!("{what} is random. It must be data.")))?;
        Ok(whole(value, what)?)
    }

    /// The first value of a range, and their count. One that falls has none.
    pub fn range(&mut self, [first, last]: &[Term; 2]) -> Evaluated<(f64, usize)> {
        let first = self.whole_number(first, "The start of a range")?;
        let last = self.whole_number(last, "The end of a range")?;
        Ok((first, (last - first + 1.0) as usize))
    }

    pub fn filled_range(&mut self, ends: &[Term; 2]) -> Evaluated<(f64, usize)> {
        match self.range(ends)? {
            (first, 0) => Err(flaw(format!(
                "A range falls from {}, so it is empty. Only a loop may be. Check its ends.",
                shown(first)
            )))?,
            range => Ok(range),
        }
    }

    /// The form that a call names, if there is one. The first `skipped` arguments are not its own.
    pub fn form(&mut self, call: &Call, name: &str, skipped: usize) -> Read<Option<Rc<Form>>> {
        if self.forms[call.site].is_none() {
            let form = self.library.form(name, &call.labels[skipped..])?;
            self.forms[call.site] = form.map(Rc::new);
        }
        Ok(self.forms[call.site].clone())
    }

    fn call(&mut self, call: &Call) -> Evaluated<Value> {
        let name = call.name.as_str();
        if let ("length" | "dim", [argument]) = (name, &call.arguments[..]) {
            // These need no values, and so work on data with gaps and on nodes alike.
            if let Some(subset) = as_subset(argument) {
                let extents: Vec<usize> =
                    self.indices(subset)?.1.iter().map(Index::count).collect();
                let sizes = if name == "dim" { extents } else { vec![extents.iter().product()] };
                return Ok(counts(&mut self.network.store, &sizes));
            }
        }
        let arguments = self.evaluate_all(&call.arguments)?;
        self.spend(arguments.iter().map(|value| value.items().len()).sum())?;
        if let Some(result) = functions::call(&mut self.network.store, name, &arguments) {
            if let Some(label) = call.labels.iter().find(|label| !label.is_empty()) {
                refuse(format!("`{name}()` takes no named argument. Leave `{label} =` out."))?;
            }
            return Ok(result?);
        }
        let companion = Companion::named(name).filter(|_| advice_on(name).is_none());
        if let Some((kind, law)) = companion.filter(|_| !arguments.is_empty()) {
            let advice =
                " As a function, it takes a value before those. A distribution follows `~`.";
            if let Some(form) = self.form(call, &law, 1).map_err(|fault| fault.and(advice))? {
                let store = &mut self.network.store;
                let distribution = distribution(store, &law, &form, &arguments[1..])?;
                return Ok(Value::Scalar(kind.at(
                    store,
                    self.library,
                    distribution,
                    &arguments[0],
                )?));
            }
        }
        let advice = advice_on(name).unwrap_or("See `?model_jags` for those that it has.");
        Err(flaw(format!("JAGS has no function `{name}()`. {advice}")))?
    }

    /// The extents that a variable has for so many indices.
    pub fn extents(&self, name: Name, count: usize) -> Evaluated<Vec<usize>> {
        let variable = &self.network.variables[name];
        let (label, extents) = (&variable.name, &variable.extents);
        if let Some(Pending::Whole(relation)) = self.pending.get(name) {
            return Err(Stop::Waits(vec![*relation]));
        }
        if extents.is_empty() {
            refuse(match self.pending.is_empty() {
                true => format!(
                    "`{label}` is not in the data, but the bounds of loops and the indices on the \
                     left must be. Add it to `data`, or compute it in a `data` block."
                ),
                false => {
                    format!("`{label}` is neither data nor a node. Add it to `data`, or define it.")
                }
            })?;
        }
        // A row or column may have been given as a matrix.
        match (count, without_ones(extents)) {
            _ if count == 0 || count == extents.len() => Ok(extents.clone()),
            (_, fewer) if fewer.len() == count => Ok(fewer),
            (_, fewer) if fewer.is_empty() => Ok(vec![1; count]),
            _ => Err(flaw(format!(
                "`{label}` has size {}, so its count of indices must be {}, not {count}.",
                size_text(extents),
                extents.len()
            )))?,
        }
    }

    /// The variable's extents, and an index for each.
    fn indices(&mut self, subset: &Subset) -> Evaluated<(Vec<usize>, Vec<Index>)> {
        let extents = self.extents(subset.name, subset.indices.len())?;
        let mut indices = Vec::with_capacity(extents.len());
        for (k, &extent) in extents.iter().enumerate() {
            let inside = |reader: &Self, index: f64| match (1.0..=extent as f64).contains(&index) {
                true => Ok(index as usize - 1),
                false => refuse(format!(
                    "Index {} of `{}` is {}, but must be from 1 to {extent}. Check the loop's \
                     bounds and the data's size.",
                    k + 1,
                    reader.network.variables[subset.name].name,
                    shown(index)
                )),
            };
            indices.push(match subset.indices.get(k) {
                None | Some(None) => Index::Span(0, extent),
                Some(Some(Term::Range(ends))) => {
                    let (first, count) = self.filled_range(ends)?;
                    inside(self, first + count as f64 - 1.0)?;
                    Index::Span(inside(self, first)?, count)
                }
                Some(Some(term @ Term::Counter(_))) => {
                    let index = self.whole_number(term, "An index")?;
                    Index::One(inside(self, index)?)
                }
                Some(Some(term)) => {
                    let value = self.evaluate(term)?;
                    let choice = |&expr: &Expr| match self.network.store.value(expr) {
                        Some(index) => inside(self, whole(index, "An index")?).map(Choice::Known),
                        None => Ok(Choice::Random(expr)),
                    };
                    Index::Each(value.items().iter().map(choice).collect::<Read<_>>()?)
                }
            });
        }
        Ok((extents, indices))
    }

    fn subset(&mut self, subset: &Subset) -> Evaluated<Value> {
        let (extents, indices) = self.indices(subset)?;
        let counts: Vec<usize> = indices.iter().map(Index::count).collect();
        let count = counts.iter().fold(1, |all: usize, &count| all.saturating_mul(count));
        self.network.store.make_room(count)?;
        let (mut items, mut wanted, mut choices) = (Vec::new(), Vec::new(), Vec::new());
        for mut k in 0..count {
            choices.clear();
            for (index, &extent) in indices.iter().zip(&extents) {
                choices.push((index.choice(k % index.count()), extent));
                k /= index.count();
            }
            items.push(self.element(subset.name, &choices, 0, false, &mut wanted)?);
        }
        wanted.is_empty().then(|| Value::new(&counts, items)).ok_or(Stop::Waits(wanted))
    }

    /// The element that the first indices choose, after the later ones have led to `place`.
    /// Among the options of a random index, a hole is a fault only if it is chosen.
    fn element(
        &mut self,
        name: Name,
        choices: &[(Choice, usize)],
        place: usize,
        is_option: bool,
        wanted: &mut Vec<u32>,
    ) -> Read<Expr> {
        match *choices {
            [ref rest @ .., (Choice::Known(k), extent)] => {
                self.element(name, rest, place * extent + k, is_option, wanted)
            }
            [ref rest @ .., (Choice::Random(index), extent)] => {
                let option = |k| self.element(name, rest, place * extent + k, true, wanted);
                let options = (0..extent).map(option).collect::<Read<Vec<Expr>>>()?;
                let options = self.network.store.list(&options);
                Ok(self.network.store.pick(index, options))
            }
            [] => {
                self.spend(1)?;
                if let Some(Pending::Elements(relations)) = self.pending.get(name) {
                    if let Some(relation) = relations[place] {
                        wanted.push(relation);
                        return Ok(Expr::NOWHERE);
                    }
                }
                let variable = &self.network.variables[name];
                variable.values[place].or(is_option.then_some(Expr::NOWHERE)).ok_or_else(|| {
                    let label = variable.label_at(place);
                    flaw(match self.pending.is_empty() {
                        true => format!(
                            "`{label}` sets a loop or an index on the left, so it must be data \
                             that are not NA."
                        ),
                        false => format!(
                            "`{label}` is used, but it is NA or absent, and no relation defines \
                             it. Give it a value or a distribution."
                        ),
                    })
                })
            }
        }
    }
}

fn as_subset(term: &Term) -> Option<&Subset> {
    match term {
        Term::Subset(subset) => Some(subset),
        Term::Repeated { term, .. } => as_subset(term),
        _ => None,
    }
}

fn whole(value: f64, what: &str) -> Read<f64> {
    if (value - value.round()).abs() <= 1e-8 {
        return Ok(value.round());
    }
    refuse(format!("{what} is {}, which is not a whole number. Use `round()`.", shown(value)))
}
