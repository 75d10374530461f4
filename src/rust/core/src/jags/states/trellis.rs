//! Follows a group's steps for all values of its states at once.
//!
//! A *row* is one way to go on from a *stop*, with the values of the sources that are remembered.
//! Rows that remember the same meet at the next stop, and those that are impossible are dropped.

use super::numbering::Numbering;
use super::order::{Factor, Order, Point, State, Step};
use crate::jags::expressions::{Expr, Expressions};
use crate::jags::fault::{Fault, Read};
use rustc_hash::FxHashMap;

/// The most rows at one step.
const MOST_ROWS: usize = 500_000;
/// A count with a finite support up to this size is summed over all of it.
const ALWAYS_SUMMED: f64 = 1000.0;
/// By default a count is summed over this many values, and so many times its group's largest datum.
const SPARE_VALUES: f64 = 30.0;
const VALUES_PER_DATUM: f64 = 3.0;
/// This share of the values below a cut-off are near it.
const NEAR_SHARE: f64 = 0.2;
/// The work of making an expression, in copies of a row's entry.
const EXPRESSION_WORK: usize = 20;

/// The tables of one group may have so many entries for each node that memory allows.
const ENTRIES_PER_NODE: usize = 4;

const NO_TABLE: u32 = u32::MAX;

/// How far a count without a near bound is summed.
#[derive(Debug, Clone, Copy)]
pub enum CutOff {
    /// So many times as far as its group's data suggest.
    Stretched(f64),
    At(f64),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Choice {
    pub value: u32,
    pub is_near_cut: bool,
}

/// A way from a stop before a layer to one after it.
pub struct Edge {
    pub from: u32,
    pub to: u32,
    pub choice: Choice,
    pub log: Expr,
}

pub struct Layer {
    /// The state to which its edges give values.
    pub state: Option<Expr>,
    pub edges: Vec<Edge>,
    /// The count of stops before it.
    pub stops: usize,
}

#[derive(Clone, Copy)]
struct Row {
    from: u32,
    choice: Choice,
    /// Its latest log, as a place in [`Trellis::logs`] that counts from one.
    last_log: u32,
}

/// A source that is remembered. Each row has one of its values, as a place in its table.
struct Column {
    source: Point,
    places: Vec<u32>,
    values: usize,
}

/// Why a group has no sum.
pub enum Trouble {
    TooCostly,
    /// The factor at this place has ruled the last row out.
    Impossible(usize),
    Fault(Fault),
}

impl From<Fault> for Trouble {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

type Followed<T> = Result<T, Trouble>;

pub struct Trellis<'a> {
    order: &'a Order,
    states: &'a [State],
    factors: &'a [Factor],
    cut_off: CutOff,
    /// For each expression of one source, where its values for all of the source's values begin.
    tables: Vec<u32>,
    entries: Vec<Expr>,
    columns: Vec<Column>,
    rows: Vec<Row>,
    /// Each with the place of the one before it in its row.
    logs: Vec<(Expr, u32)>,
    /// The layer that the rows will become, unless nothing has happened since the last.
    open: Option<Layer>,
    layers: Vec<Layer>,
    /// That of all groups so far, and its limit.
    pub work: usize,
    most_work: usize,
    most_entries: usize,
    /// A factor of this group whose index finds nothing for some values of the states.
    pub astray: Option<usize>,
    /// The states that have been cut off, each with its largest value.
    pub cuts: Vec<(Expr, f64)>,
}

impl<'a> Trellis<'a> {
    pub fn new(
        store: &Expressions,
        (order, states, factors): (&'a Order, &'a [State], &'a [Factor]),
        cut_off: CutOff,
        most_work: usize,
    ) -> Self {
        Self {
            order,
            states,
            factors,
            cut_off,
            tables: vec![NO_TABLE; store.count()],
            entries: Vec::new(),
            columns: Vec::new(),
            rows: Vec::new(),
            logs: Vec::new(),
            open: None,
            layers: Vec::new(),
            work: 0,
            most_work,
            most_entries: ENTRIES_PER_NODE * store.limit(),
            astray: None,
            cuts: Vec::new(),
        }
    }

    /// The layers of a group, whose largest observed count is `largest`.
    pub fn follow(
        &mut self,
        store: &mut Expressions,
        steps: &[Step],
        largest: f64,
    ) -> Followed<Vec<Layer>> {
        self.entries.clear();
        self.astray = None;
        self.begin_at(1);
        for (k, &step) in steps.iter().enumerate() {
            self.spend(self.rows.len() * (1 + self.columns.len()))?;
            match step {
                Step::Choose(state) => {
                    self.close(store, true);
                    self.choose(store, state, largest)?;
                }
                Step::Join(point, expr) => self.join(store, point, expr)?,
                Step::Weigh(factor) => {
                    self.weigh(store, factor)?;
                    if self.rows.is_empty() {
                        return Err(Trouble::Impossible(factor));
                    }
                }
                Step::Forget(source) => {
                    self.columns.retain(|column| column.source != source);
                    if matches!(steps.get(k + 1), Some(Step::Join(..) | Step::Weigh(_))) {
                        self.close(store, false);
                    }
                }
            }
        }
        self.close(store, true);
        Ok(std::mem::take(&mut self.layers))
    }

    fn spend(&mut self, work: usize) -> Followed<()> {
        self.work += work;
        let fits = self.entries.len() + 2 * self.logs.len() <= self.most_entries;
        (self.work <= self.most_work && fits).then_some(()).ok_or(Trouble::TooCostly)
    }

    fn begin_at(&mut self, stops: usize) {
        let row = |from| Row { from, choice: Choice::default(), last_log: 0 };
        self.rows.clear();
        self.rows.extend((0..stops as u32).map(row));
        self.logs.clear();
    }

    fn open(&mut self) -> &mut Layer {
        self.open.get_or_insert(Layer { state: None, edges: Vec::new(), stops: self.rows.len() })
    }

    /// Keeps these rows, in this order.
    fn select(&mut self, kept: &[u32]) {
        self.rows = kept.iter().map(|&row| self.rows[row as usize]).collect();
        for column in &mut self.columns {
            column.places = kept.iter().map(|&row| column.places[row as usize]).collect();
        }
    }

    /// Ends the layer, if it must end or if some rows would meet.
    fn close(&mut self, store: &mut Expressions, must: bool) {
        let (mut stops, mut numbers) = (vec![0; self.rows.len()], FxHashMap::default());
        for column in &self.columns {
            numbers.clear();
            for (stop, &place) in stops.iter_mut().zip(&column.places) {
                let next = numbers.len() as u32;
                *stop = *numbers.entry((*stop, place)).or_insert(next);
            }
        }
        let count = numbers.len().max(1).min(self.rows.len());
        if count == self.rows.len() && !(must && self.open.is_some()) {
            return;
        }
        self.open();
        let (mut layer, mut terms) = (self.open.take().expect("an open layer"), Vec::new());
        let mut kept = vec![0; count];
        for (k, (row, &to)) in (0..).zip(self.rows.iter().zip(&stops)) {
            let mut place = row.last_log;
            terms.clear();
            while let Some(&(log, before)) = self.logs.get((place as usize).wrapping_sub(1)) {
                terms.push(log);
                place = before;
            }
            // In one order, equal sums are one expression.
            terms.sort_unstable();
            layer.edges.push(Edge {
                from: row.from,
                to,
                choice: row.choice,
                log: store.sum(&terms),
            });
            kept[to as usize] = k;
        }
        self.work += EXPRESSION_WORK * self.rows.len();
        self.layers.push(layer);
        self.select(&kept);
        self.begin_at(count);
    }

    fn column(&self, expr: Expr) -> &Column {
        let source = self.order.source(expr);
        self.columns.iter().find(|column| column.source == source).expect("a source that is known")
    }

    /// The value in a row of an expression that has its table.
    fn entry(&self, expr: Expr, row: usize) -> Expr {
        self.entries[(self.tables[expr.index()] + self.column(expr).places[row]) as usize]
    }

    /// A chain of expressions can be as long as a loop, so this keeps its own stack.
    fn tabulate(&mut self, store: &mut Expressions, mut waiting: Vec<Expr>) -> Followed<()> {
        while let Some(&expr) = waiting.last() {
            let count = waiting.len();
            if self.tables[expr.index()] == NO_TABLE {
                waiting.extend(
                    store.stateful_arguments(expr).filter(|it| self.tables[it.index()] == NO_TABLE),
                );
                if waiting.len() > count {
                    continue;
                }
                self.add_table(store, expr)?;
            }
            waiting.pop();
        }
        Ok(())
    }

    /// For an expression whose arguments have their tables.
    fn add_table(&mut self, store: &mut Expressions, expr: Expr) -> Followed<()> {
        let (first, values) = (self.entries.len(), self.column(expr).values);
        let tables: Vec<usize> =
            store.stateful_arguments(expr).map(|it| self.tables[it.index()] as usize).collect();
        for k in 0..values {
            // Beyond a step, as after a change point, long runs of values are equal.
            let repeats =
                k > 0 && tables.iter().all(|&it| self.entries[it + k] == self.entries[it + k - 1]);
            let entry = if repeats {
                self.entries[first + k - 1]
            } else {
                store.make_room(0)?;
                self.work += EXPRESSION_WORK;
                store.remake(expr, |it| self.entries[self.tables[it.index()] as usize + k])
            };
            self.entries.push(entry);
        }
        self.tables[expr.index()] = first as u32;
        self.spend(values * tables.len())
    }

    fn remember(&mut self, source: Point, expr: Expr, places: Vec<u32>, values: Vec<Expr>) {
        self.tables[expr.index()] = self.entries.len() as u32;
        self.columns.push(Column { source, places, values: values.len() });
        self.entries.extend(values);
    }

    /// The least and most of a state in a row. An end that is not a number is left to its factor.
    fn ends(&self, store: &Expressions, state: &State, row: usize) -> [f64; 2] {
        let [least, most] = state.ends.map(|end| {
            let end = end.map(|it| if store.has_state(it) { self.entry(it, row) } else { it });
            store.value(end?).filter(|value| !value.is_nan())
        });
        [least.map_or(0.0, |it| it.ceil().max(0.0)), most.map_or(f64::INFINITY, f64::floor)]
    }

    fn choose(&mut self, store: &mut Expressions, point: Point, largest: f64) -> Followed<()> {
        let state = &self.states[point as usize];
        let stateful =
            state.ends.into_iter().flatten().filter(|&end| store.has_state(end)).collect();
        self.tabulate(store, stateful)?;
        let (mut sources, mut choices, mut highest_cut) = (Vec::new(), Vec::new(), None);
        for row in 0..self.rows.len() {
            let [least, most] = self.ends(store, state, row);
            let cut = match state.cut.map_or(self.cut_off, CutOff::At) {
                CutOff::At(cut) => cut.max(least),
                CutOff::Stretched(times) => {
                    least + (times * (SPARE_VALUES + VALUES_PER_DATUM * largest)).ceil()
                }
            };
            let is_cut = !state.is_listed && most > cut.max(least + ALWAYS_SUMMED);
            let last = if is_cut { cut } else { most };
            if choices.len() as f64 + last - least >= MOST_ROWS as f64 || last >= u32::MAX.into() {
                return Err(Trouble::TooCostly);
            }
            for value in (least as u32..).take((last - least + 1.0) as usize) {
                let is_near_cut = is_cut && f64::from(value) >= cut - NEAR_SHARE * (cut - least);
                sources.push(row as u32);
                choices.push(Choice { value, is_near_cut });
            }
            highest_cut = is_cut.then(|| cut.max(highest_cut.unwrap_or(0.0))).or(highest_cut);
        }
        self.cuts.extend(highest_cut.map(|cut| (state.expr, cut)));
        self.open().state = Some(state.expr);
        self.select(&sources);
        self.rows.iter_mut().zip(&choices).for_each(|(row, &choice)| row.choice = choice);
        let values = choices.iter().map(|choice| store.constant(choice.value.into()));
        let (places, values) = distinct(values);
        self.remember(point, state.expr, places, values);
        Ok(())
    }

    fn join(&mut self, store: &mut Expressions, point: Point, expr: Expr) -> Followed<()> {
        let arguments: Vec<Expr> = store.stateful_arguments(expr).collect();
        self.spend((EXPRESSION_WORK + arguments.len()) * self.rows.len())?;
        self.tabulate(store, arguments)?;
        let value = |row| store.make_room(0).map(|()| store.remake(expr, |it| self.entry(it, row)));
        let values = (0..self.rows.len()).map(value).collect::<Read<Vec<Expr>>>()?;
        let (places, values) = distinct(values.into_iter());
        self.remember(point, expr, places, values);
        Ok(())
    }

    fn weigh(&mut self, store: &mut Expressions, factor: usize) -> Followed<()> {
        let expr = self.factors[factor].log;
        self.tabulate(store, vec![expr])?;
        self.open();
        let mut kept = Vec::with_capacity(self.rows.len());
        for row in 0..self.rows.len() {
            let log = self.entry(expr, row);
            if log == Expr::NOWHERE {
                self.astray.get_or_insert(factor);
            }
            if !store.is_impossible(log) {
                kept.push(row as u32);
                self.logs.push((log, self.rows[row].last_log));
                self.rows[row].last_log = self.logs.len() as u32;
            }
        }
        if kept.len() < self.rows.len() {
            self.select(&kept);
        }
        Ok(())
    }
}

/// The place of each among the distinct ones, and those.
fn distinct(exprs: impl Iterator<Item = Expr>) -> (Vec<u32>, Vec<Expr>) {
    let mut values = Numbering::new();
    let places = exprs.map(|expr| values.number(expr)).collect();
    (places, values.items)
}
