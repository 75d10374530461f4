//! The log of each group's sum over its states, as an expression in the continuous nodes.

use super::diagram::{Builder, Diagram, END};
use super::order::{Factor, Order, State, Step};
use super::sizes::{is_large_count, largest_count};
use super::trellis::{CutOff, Layer, Trellis, Trouble};
use crate::jags::expressions::Expr;
use crate::jags::fault::{flaw, shown, Fault, Read};
use crate::jags::law::{narrowed, Law};
use crate::jags::library::Support;
use crate::jags::network::Network;
use crate::jags::roles::{Role, Roles};
use crate::program::{Op, Routine};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The most terms in all sums. A gradient then takes about a tenth of a second.
const MOST_TERMS: usize = 4_000_000;
/// The trellises may take so much work, and this much more for each factor.
const FREE_WORK: usize = 400_000_000;
const WORK_PER_FACTOR: usize = 4000;
/// After this share of those limits, the groups so far foretell the whole cost.
const TELLING_SHARE: usize = 20;

/// States that depend on one another, given the continuous nodes.
pub struct Group {
    pub states: Vec<Expr>,
    /// The statements whose densities depend on them.
    pub statements: Vec<usize>,
    pub log: Expr,
}

/// A part of a group that is independent of the rest, because the data settle what lies between.
pub struct Segment {
    pub root: usize,
    /// For each step of a path from the root, the state that it gives a value.
    pub states: Vec<Option<Expr>>,
}

pub struct Sums {
    pub diagram: Arc<Diagram>,
    pub leaves: Vec<Expr>,
    pub groups: Vec<Group>,
    pub segments: Vec<Segment>,
    /// The states that have one possible value, with it.
    pub settled: Vec<(Expr, u32)>,
    /// The states that are cut off, each with its largest value.
    pub cuts: Vec<(Expr, f64)>,
}

/// What decides the values that each state takes.
pub struct Ranges<'a> {
    pub roles: &'a Roles,
    pub cut_off: CutOff,
    /// If they are given, these cut-offs stand in for what the data say of the ranges.
    pub cuts: Option<FxHashMap<Expr, f64>>,
}

/// The sums, while groups are added.
struct Gathering {
    builder: Builder,
    segments: Vec<Segment>,
    settled: Vec<(Expr, u32)>,
}

/// The terms of a group's log: those that need no sum, and some roots.
#[derive(Default)]
struct Parts {
    logs: Vec<Expr>,
    roots: Vec<usize>,
}

impl Sums {
    /// The factors depend on states, and include those of the states themselves.
    pub fn new(network: &mut Network, factors: &[Factor], ranges: &Ranges) -> Read<Self> {
        let states = states_of(network, factors, ranges);
        let order = Order::new(&network.store, &states, factors)?;
        let most_work = FREE_WORK + WORK_PER_FACTOR * factors.len();
        let mut trellis =
            Trellis::new(&network.store, (&order, &states, factors), ranges.cut_off, most_work);
        let mut all =
            Gathering { builder: Builder::new(), segments: Vec::new(), settled: Vec::new() };
        let (mut groups, mut parts, mut weighed) = (Vec::new(), Vec::new(), 0);
        for steps in &order.groups {
            let group = Group::of_steps(steps, &states, factors);
            let (cuts, largest) = (trellis.cuts.len(), largest_count(network, &group.statements));
            let mut layers = trellis.follow(&mut network.store, steps, largest).map_err(
                |trouble| match trouble {
                    Trouble::TooCostly => too_costly(network, &group),
                    Trouble::Impossible(factor) => {
                        network.blame(factors[factor].statement, impossible(trellis.cuts.get(cuts)))
                    }
                    Trouble::Fault(fault) => fault,
                },
            )?;
            drop_dead_ends(&mut layers);
            if layers.iter().flat_map(|layer| &layer.edges).any(|edge| edge.log == Expr::NOWHERE) {
                let factor = trellis.astray.expect("a factor has found nothing");
                return Err(network.blame(factors[factor].statement, flaw(ASTRAY)));
            }
            parts.push(all.add(&layers));
            weighed += group.statements.len();
            let is_over = |spent: usize, most: usize| {
                let foretold = spent as f64 * factors.len() as f64 / weighed as f64;
                spent > most
                    || (spent > most / TELLING_SHARE
                        && groups.len() > 2
                        && foretold > 4.0 * most as f64)
            };
            if is_over(all.builder.terms(), MOST_TERMS) || is_over(trellis.work, most_work) {
                return Err(too_costly(network, &group));
            }
            groups.push(group);
        }
        let ((diagram, leaves), store) = (all.builder.finish(), &mut network.store);
        let diagram = Arc::new(diagram);
        let routine = store.routine(&(diagram.clone() as Arc<dyn Routine>));
        let roots = store.outputs(routine, &leaves);
        for (group, mut parts) in groups.iter_mut().zip(parts) {
            parts.logs.extend(parts.roots.iter().map(|&root| roots[root]));
            group.log = store.sum(&parts.logs);
        }
        Ok(Self {
            diagram,
            leaves,
            groups,
            segments: all.segments,
            settled: all.settled,
            cuts: trellis.cuts,
        })
    }
}

impl Group {
    fn of_steps(steps: &[Step], states: &[State], factors: &[Factor]) -> Self {
        let mut group = Self { states: Vec::new(), statements: Vec::new(), log: Expr::ZERO };
        for &step in steps {
            match step {
                Step::Choose(state) => group.states.push(states[state as usize].expr),
                Step::Weigh(factor) => group.statements.push(factors[factor].statement),
                Step::Join(..) | Step::Forget(_) => {}
            }
        }
        group
    }
}

fn states_of(network: &mut Network, factors: &[Factor], ranges: &Ranges) -> Vec<State> {
    let (Ranges { roles, cuts, .. }, mut states) = (ranges, Vec::new());
    for number in factors.iter().map(|it| it.statement).filter(|&it| roles.each[it] == Role::Summed)
    {
        let (store, statement) = (&mut network.store, &network.statements[number]);
        let (ends, values) = (statement.law.ends(store), store.items(statement.values));
        let limits = roles.limits.get(&number).filter(|_| cuts.is_none());
        let ends = narrowed(store, ends, limits.copied().unwrap_or_default());
        let is_listed = matches!(statement.law, Law::Table(_));
        // What the earlier elements leave of a composition's total bounds the next.
        let mut left = match &statement.law {
            Law::Library(it, _) if it.form.support == Support::Compositions => {
                store.items(it.parameters).last().copied()
            }
            _ => None,
        };
        for (k, &expr) in values.iter().enumerate() {
            let ends = narrowed(store, ends, [left.filter(|_| k + 1 == values.len()), left]);
            let cut = cuts.as_ref().and_then(|cuts| cuts.get(&expr).copied());
            states.push(State { expr, ends, is_listed, cut });
            left = left.map(|left| store.map(Op::Sub, &[left, expr]));
        }
    }
    states
}

/// Leaves the edges that lie on a whole path.
fn drop_dead_ends(layers: &mut [Layer]) {
    let mut goes_on = vec![true];
    for layer in layers.iter_mut().rev() {
        layer.edges.retain(|edge| goes_on[edge.to as usize]);
        goes_on = vec![false; layer.stops];
        layer.edges.iter().for_each(|edge| goes_on[edge.from as usize] = true);
    }
}

impl Gathering {
    /// Where all paths pass one stop, the sum is a product of two.
    fn add(&mut self, layers: &[Layer]) -> Parts {
        let mut parts = Parts::default();
        let has_one_start =
            |layer: &Layer| layer.edges.iter().all(|it| it.from == layer.edges[0].from);
        for segment in layers.chunk_by(|_, next| !has_one_start(next)) {
            match segment {
                [Layer { state, edges, .. }]
                    if edges.len() == 1 && !edges[0].choice.is_near_cut =>
                {
                    parts.logs.push(edges[0].log);
                    self.settled.extend(state.map(|state| (state, edges[0].choice.value)));
                }
                _ => {
                    let node = self.node_of(segment);
                    let root = self.builder.root(node);
                    parts.roots.push(root);
                    self.segments.push(Segment {
                        root,
                        states: segment.iter().map(|it| it.state).collect(),
                    });
                }
            }
        }
        parts
    }

    fn node_of(&mut self, segment: &[Layer]) -> u32 {
        let mut later: Vec<u32> = Vec::new();
        for layer in segment.iter().rev() {
            let mut nodes = vec![END; layer.stops];
            for edges in layer.edges.chunk_by(|a, b| a.from == b.from) {
                let next = |to: u32| later.get(to as usize).copied().unwrap_or(END);
                let terms = edges.iter().map(|edge| (edge.log, next(edge.to), edge.choice));
                nodes[edges[0].from as usize] = self.builder.node(terms);
            }
            later = nodes;
        }
        later[segment[0].edges[0].from as usize]
    }
}

const ASTRAY: &str =
    "For some values that the discrete nodes can take, an index that it depends on \
                      lies outside its array, or finds NA there. Indices count from 1, so a \
                      `dbern()` needs `+ 1`. Truncate a count that is used as an index.";

fn impossible(cut: Option<&(Expr, f64)>) -> Fault {
    let advice =
        cut.map(|cut| format!(" If counts can be above {}, raise `max_count`.", shown(cut.1)));
    flaw(format!(
        "It is impossible for all values of the discrete nodes, given the other data. Check the \
         data, and any parameter that is 0 or invalid.{}",
        advice.unwrap_or_default()
    ))
}

fn too_costly(network: &Network, group: &Group) -> Fault {
    let label = |&state: &Expr| format!("`{}`", network.state_label(state));
    let mut labels: Vec<String> = group.states.iter().take(6).map(label).collect();
    labels.dedup();
    let more = match group.states.len().saturating_sub(6) {
        0 => String::new(),
        count => format!(" and {count} more"),
    };
    let remedy = match group.statements.iter().any(|&it| is_large_count(network, it)) {
        true => "Let a normal distribution stand for large counts, lower `max_count`,",
        false => "Give them fewer values, replace them with continuous nodes,",
    };
    flaw(format!(
        "It would cost too much to sum the discrete nodes out, because of the many cases of \
         {}{more}. {remedy} or use JAGS for this model. `?model_jags` has the limits.",
        labels.join(", ")
    ))
    .of_cost()
}
