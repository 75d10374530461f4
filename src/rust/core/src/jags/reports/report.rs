//! Computes expressions for each draw, after drawing the states and other nodes that they need.

use super::needs::Needs;
use super::stage::{Layout, Stage};
use crate::jags::expressions::Expr;
use crate::jags::fault::{flaw, Read};
use crate::jags::law::Law;
use crate::jags::library::{Library, Query};
use crate::jags::model::Model;
use crate::jags::roles::Role;
use crate::jags::states::{pick_by_weight, Diagram, Tally};
use crate::random::{open_uniform, Rng};
use rand::seq::SliceRandom;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Draws are taken in batches of about this many numbers.
const BATCH: usize = 2_000_000;

/// What fills some columns of the table from the outputs of a stage.
enum Draw {
    /// The outputs of each set, in a random order.
    Shuffles(Vec<Vec<usize>>),
    /// The outputs are the diagram's leaves. For each root, the column of each step of its path.
    States(Arc<Diagram>, Vec<(usize, Vec<Option<usize>>)>),
    /// The outputs are the parameters of each bundle's nodes in turn.
    Nodes(Vec<Bundle>),
}

/// What nodes must share to be drawn together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Library(Query, (u32, usize)),
    /// Its first value, and its count.
    Table(u64, usize),
}

#[derive(Default)]
struct Nodes {
    count: usize,
    parameters: Vec<Expr>,
    columns: Vec<usize>,
}

struct Bundle {
    kind: Kind,
    nodes: Nodes,
}

pub struct Report {
    draws: Vec<(Stage, Draw)>,
    last: Stage,
    given: usize,
    width: usize,
}

impl Report {
    pub fn new(model: &mut Model, outputs: &[Expr]) -> Read<Self> {
        let needs = Needs::new(&model.network, &model.roles, outputs);
        let (mut layout, mut draws) = (Layout::new(&model.parameters.free), Vec::new());
        draws.extend(shuffles(model, &needs, &mut layout)?);
        draws.extend(states(model, &needs, &mut layout)?);
        let (store, mut bindings) = (&mut model.network.store, model.parameters.bindings.clone());
        for &(state, value) in &model.sums.settled {
            bindings[store.element(state).expect("a state is random")] =
                Some(store.constant(value.into()));
        }
        for &statement in shuffled_sets(model, &needs).flatten() {
            bindings[model.network.elements(statement).start] = None;
        }
        for wave in &needs.waves {
            let bundles = bundles(model, wave, &mut layout)?;
            let outputs: Vec<Expr> =
                bundles.iter().flat_map(|it| &it.nodes.parameters).copied().collect();
            let stage = Stage::new(&mut model.network.store, &outputs, &bindings, &mut layout)?;
            draws.push((stage, Draw::Nodes(bundles)));
        }
        let last = Stage::new(&mut model.network.store, outputs, &bindings, &mut layout)?;
        Ok(Self { draws, last, given: layout.given(), width: layout.width() })
    }

    pub fn columns(&self) -> usize {
        self.last.stride - 1
    }

    /// `points` has a row for each draw, and so does `values`. Both are stored by columns.
    /// `stream` gives each row its own random numbers.
    pub fn fill(
        &self,
        points: &[f64],
        library: &dyn Library,
        stream: impl Fn(usize) -> Rng,
        values: &mut [f64],
    ) -> Read<()> {
        let (count, width) = (points.len() / self.given, self.width);
        let widest = self.draws.iter().map(|draw| draw.0.stride).fold(self.last.stride, usize::max);
        let batch = (BATCH / widest.max(width)).max(1);
        for first in (0..count).step_by(batch) {
            let mut table = vec![f64::NAN; batch.min(count - first) * width];
            for (row, own) in (first..).zip(table.chunks_exact_mut(width)) {
                own.iter_mut()
                    .zip(points[row..].iter().step_by(count))
                    .for_each(|(to, from)| *to = *from);
            }
            let mut streams: Vec<Rng> = (first..count).take(batch).map(&stream).collect();
            for (stage, draw) in &self.draws {
                let outputs = stage.run(&table, width)?;
                draw.fill(
                    Rows {
                        outputs: &outputs,
                        stride: stage.stride,
                        table: &mut table,
                        width,
                        streams: &mut streams,
                    },
                    library,
                )?;
            }
            let (outputs, stride) = (self.last.run(&table, width)?, self.last.stride);
            for (k, column) in values.chunks_exact_mut(count).enumerate() {
                let rows = column[first..].iter_mut().zip(outputs[k..].iter().step_by(stride));
                rows.for_each(|(to, from)| *to = *from);
            }
        }
        Ok(())
    }
}

/// The sets of sorted nodes that are needed.
fn shuffled_sets<'a>(model: &'a Model, needs: &'a Needs) -> impl Iterator<Item = &'a Vec<usize>> {
    model.roles.sorted.iter().filter(|set| set.iter().any(|&it| needs.has(value_of(model, it))))
}

fn value_of(model: &Model, statement: usize) -> Expr {
    model.network.store.items(model.network.statements[statement].values)[0]
}

fn shuffles(model: &mut Model, needs: &Needs, layout: &mut Layout) -> Read<Option<(Stage, Draw)>> {
    let values = |set: &Vec<usize>| set.iter().map(|&it| value_of(model, it)).collect();
    let sets: Vec<Vec<Expr>> = shuffled_sets(model, needs).map(values).collect();
    if sets.is_empty() {
        return Ok(None);
    }
    let stage =
        Stage::new(&mut model.network.store, &sets.concat(), &model.parameters.bindings, layout)?;
    let columns = sets.iter().map(|set| set.iter().map(|&it| layout.column(it)).collect());
    Ok(Some((stage, Draw::Shuffles(columns.collect()))))
}

fn states(model: &mut Model, needs: &Needs, layout: &mut Layout) -> Read<Option<(Stage, Draw)>> {
    let mut paths = Vec::new();
    for segment in &model.sums.segments {
        let column =
            |state: &Option<Expr>| state.filter(|&it| needs.has(it)).map(|it| layout.column(it));
        let mut columns: Vec<Option<usize>> = segment.states.iter().map(column).collect();
        columns.truncate(columns.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
        if !columns.is_empty() {
            paths.push((segment.root, columns));
        }
    }
    if paths.is_empty() {
        return Ok(None);
    }
    let stage = Stage::of_leaves(model, layout)?;
    Ok(Some((stage, Draw::States(model.sums.diagram.clone(), paths))))
}

fn bundles(model: &mut Model, wave: &[usize], layout: &mut Layout) -> Read<Vec<Bundle>> {
    let mut bundles: BTreeMap<Kind, Nodes> = BTreeMap::new();
    for &number in wave {
        let (store, statement) = (&mut model.network.store, &model.network.statements[number]);
        let (kind, limits, list) = match &statement.law {
            Law::Table(table) => {
                (Kind::Table(table.first as u64, store.items(table.logs).len()), None, table.logs)
            }
            Law::Library(distribution, truncation) => {
                let limits = match model.roles.each[number] {
                    Role::Censored(limits) => limits,
                    _ => distribution.half_open(store, *truncation),
                };
                let limits = Some(limits).filter(|limits| *limits != [None, None]);
                let query = if limits.is_some() { Query::DrawBetween } else { Query::Draw };
                (Kind::Library(query, distribution.key()), limits, distribution.parameters)
            }
            _ => {
                return Err(model
                    .network
                    .blame(number, flaw("It has no distribution to draw from.")))
            }
        };
        let nodes = bundles.entry(kind).or_default();
        let endless = [f64::NEG_INFINITY, f64::INFINITY];
        for (limit, endless) in limits.into_iter().flatten().zip(endless) {
            nodes.parameters.push(limit.unwrap_or_else(|| store.constant(endless)));
        }
        nodes.count += 1;
        nodes.parameters.extend(store.items(list).iter());
        nodes.columns.extend(store.items(statement.values).iter().map(|&it| layout.column(it)));
    }
    Ok(bundles.into_iter().map(|(kind, nodes)| Bundle { kind, nodes }).collect())
}

/// A stage's outputs beside the table.
struct Rows<'a> {
    outputs: &'a [f64],
    stride: usize,
    table: &'a mut [f64],
    width: usize,
    streams: &'a mut [Rng],
}

impl Rows<'_> {
    fn each(&mut self) -> impl Iterator<Item = (&[f64], &mut [f64], &mut Rng)> {
        let rows =
            self.outputs.chunks_exact(self.stride).zip(self.table.chunks_exact_mut(self.width));
        rows.zip(self.streams.iter_mut()).map(|((outputs, row), rng)| (outputs, row, rng))
    }
}

impl Draw {
    fn fill(&self, mut rows: Rows, library: &dyn Library) -> Read<()> {
        match self {
            Self::Shuffles(sets) => {
                let mut columns = Vec::new();
                for (outputs, row, rng) in rows.each() {
                    let mut outputs = outputs.iter();
                    for set in sets {
                        columns.clone_from(set);
                        columns.shuffle(rng);
                        columns.iter().zip(&mut outputs).for_each(|(&it, value)| row[it] = *value);
                    }
                }
            }
            Self::States(diagram, paths) => {
                let mut tally = Tally::new(diagram.clone());
                for (leaves, row, rng) in rows.each() {
                    tally.weigh(leaves, &mut []);
                    for (root, columns) in paths {
                        for (column, value) in columns.iter().zip(tally.path(*root, rng)) {
                            column.inspect(|&column| row[column] = value.into());
                        }
                    }
                }
            }
            Self::Nodes(bundles) => {
                let mut first = 0;
                for bundle in bundles {
                    bundle.fill(&mut rows, first, library)?;
                    first += bundle.nodes.parameters.len();
                }
            }
        }
        Ok(())
    }
}

impl Bundle {
    /// Its parameters begin at the output `first`.
    fn fill(&self, rows: &mut Rows, first: usize, library: &dyn Library) -> Read<()> {
        let Nodes { count, parameters, columns } = &self.nodes;
        let (mut asked, mut values) =
            (Vec::new(), Vec::with_capacity(rows.streams.len() * columns.len()));
        for (outputs, _, rng) in rows.each() {
            for own in outputs[first..][..parameters.len()].chunks_exact(parameters.len() / count) {
                if let Kind::Table(first, _) = self.kind {
                    asked.clear();
                    asked.extend(own.iter().map(|log| log.exp()));
                    values.push(
                        pick_by_weight(&asked, rng).map_or(f64::NAN, |k| first as f64 + k as f64),
                    );
                } else {
                    asked.push(open_uniform(rng));
                    asked.extend(own);
                }
            }
        }
        if let Kind::Library(query, law) = self.kind {
            values.resize(rows.streams.len() * columns.len(), f64::NAN);
            library.answer(query, law, *count, &asked, &mut values)?;
        }
        for ((_, row, _), values) in rows.each().zip(values.chunks_exact(columns.len())) {
            columns.iter().zip(values).for_each(|(&column, &value)| row[column] = value);
        }
        Ok(())
    }
}
