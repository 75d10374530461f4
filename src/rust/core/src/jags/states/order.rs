//! The order in which states get their values.
//!
//! What has to be remembered is the value of each *source* that is still needed. A source is a
//! state, or a *join*: an expression of several sources. A join is computed as soon as it can be,
//! and often lets its sources be forgotten. So a running total costs no more than its own few
//! values. Any other expression of states is a function of one source.

use crate::jags::expressions::{Expr, Expressions};
use crate::jags::fault::Read;
use crate::jags::law::Limits;
use crate::program::carry_on;

/// The next state is the best of those that so many of the latest unfinished steps wait for.
const CANDIDATES: usize = 8;

/// A discrete element, with the least and the most that it can be.
pub struct State {
    pub expr: Expr,
    pub ends: Limits,
    /// Whether its values are listed, so that no cut-off applies.
    pub is_listed: bool,
    /// Its cut-off, if that is settled already.
    pub cut: Option<f64>,
}

/// A statement's term of the log density.
#[derive(Debug, Clone, Copy)]
pub struct Factor {
    pub statement: usize,
    pub log: Expr,
}

/// The place of a state, factor or join among all of them, in that order.
pub type Point = u32;

#[derive(Debug, Clone, Copy)]
pub enum Step {
    /// Gives the state at this place each of its values.
    Choose(Point),
    Join(Point, Expr),
    /// Multiplies by the factor at this place among the factors.
    Weigh(usize),
    Forget(Point),
}

pub struct Order {
    /// For each expression that matters and depends on states.
    sources: Vec<Point>,
    /// Those of each group of states. Given the parameters, the groups are independent.
    pub groups: Vec<Vec<Step>>,
}

impl Order {
    pub fn new(store: &Expressions, states: &[State], factors: &[Factor]) -> Read<Self> {
        let links = Links::new(store, states, factors);
        let mut search = Search::new(&links);
        let mut groups = Vec::new();
        for state in 0..states.len() as Point {
            if !search.is_done[state as usize] {
                groups.push(search.group(state)?);
            }
        }
        Ok(Self { sources: links.sources, groups })
    }

    pub fn source(&self, expr: Expr) -> Point {
        self.sources[expr.index()]
    }
}

/// For each point, some others.
struct Neighbours {
    starts: Vec<u32>,
    points: Vec<Point>,
}

impl Neighbours {
    fn new(count: usize, mut pairs: Vec<(Point, Point)>) -> Self {
        pairs.sort_unstable();
        pairs.dedup();
        let mut starts = vec![0; count + 1];
        pairs.iter().for_each(|pair| starts[pair.0 as usize + 1] += 1);
        (0..count).for_each(|point| starts[point + 1] += starts[point]);
        Self { starts, points: pairs.into_iter().map(|pair| pair.1).collect() }
    }

    fn of(&self, point: Point) -> &[Point] {
        &self.points[self.starts[point as usize] as usize..self.starts[point as usize + 1] as usize]
    }
}

struct Links {
    first_factor: Point,
    first_join: Point,
    joins: Vec<Expr>,
    sources: Vec<Point>,
    /// The sources that each point reads, and the points that read each source.
    reads: Neighbours,
    readers: Neighbours,
}

impl Links {
    fn new(store: &Expressions, states: &[State], factors: &[Factor]) -> Self {
        let ends = (0..)
            .zip(states)
            .flat_map(|(point, it)| it.ends.into_iter().flatten().map(move |end| (point, end)));
        let logs = (states.len() as Point..).zip(factors.iter().map(|factor| factor.log));
        let roots: Vec<(Point, Expr)> =
            ends.chain(logs).filter(|root| store.has_state(root.1)).collect();
        let mut matters = vec![false; store.count()];
        roots.iter().for_each(|root| matters[root.1.index()] = true);
        for expr in store.all().rev() {
            if matters[expr.index()] {
                store.stateful_arguments(expr).for_each(|it| matters[it.index()] = true);
            }
        }
        let (first_factor, first_join) =
            (states.len() as Point, (states.len() + factors.len()) as Point);
        let (mut sources, mut joins, mut pairs) = (vec![0; store.count()], Vec::new(), Vec::new());
        (0..).zip(states).for_each(|(point, state)| sources[state.expr.index()] = point);
        for expr in store.all().filter(|expr| matters[expr.index()]) {
            let read = || store.stateful_arguments(expr).map(|it| sources[it.index()]);
            let Some(mut source) = read().next() else { continue };
            if read().any(|other| other != source) {
                source = first_join + joins.len() as Point;
                joins.push(expr);
                pairs.extend(read().map(|other| (source, other)));
            }
            sources[expr.index()] = source;
        }
        pairs.extend(roots.into_iter().map(|(point, expr)| (point, sources[expr.index()])));
        let count = first_join as usize + joins.len();
        let readers = Neighbours::new(count, pairs.iter().map(|&(a, b)| (b, a)).collect());
        Self {
            first_factor,
            first_join,
            joins,
            sources,
            reads: Neighbours::new(count, pairs),
            readers,
        }
    }

    fn step(&self, point: Point) -> Step {
        match (point.checked_sub(self.first_factor), point.checked_sub(self.first_join)) {
            (_, Some(join)) => Step::Join(point, self.joins[join as usize]),
            (Some(factor), _) => Step::Weigh(factor as usize),
            _ => Step::Choose(point),
        }
    }

    fn is_factor(&self, point: Point) -> bool {
        (self.first_factor..self.first_join).contains(&point)
    }
}

struct Search<'a> {
    links: &'a Links,
    is_done: Vec<bool>,
    /// For each point, the count of its sources that have no value, and of its readers to come.
    missing: Vec<u32>,
    readers_left: Vec<u32>,
    steps: Vec<Step>,
    /// The points that the last choice has finished, and those that it has left waiting.
    finished: Vec<Point>,
    stirred: Vec<Point>,
}

impl<'a> Search<'a> {
    fn new(links: &'a Links) -> Self {
        let points = 0..links.reads.starts.len() as Point - 1;
        let counts = |all: &Neighbours| points.clone().map(|it| all.of(it).len() as u32).collect();
        Self {
            links,
            is_done: vec![false; points.len()],
            missing: counts(&links.reads),
            readers_left: counts(&links.readers),
            steps: Vec::new(),
            finished: Vec::new(),
            stirred: Vec::new(),
        }
    }

    fn group(&mut self, first: Point) -> Read<Vec<Step>> {
        let mut waiting = vec![first];
        while let Some(state) = self.next_state(&mut waiting)? {
            self.choose(state);
            waiting.extend(self.stirred.iter().rev());
        }
        Ok(std::mem::take(&mut self.steps))
    }

    /// That which leaves the fewest sources to remember. Of equals, it is the one most lately
    /// waited for.
    fn next_state(&mut self, waiting: &mut Vec<Point>) -> Read<Option<Point>> {
        let unfinished =
            std::iter::from_fn(|| waiting.pop()).filter(|&it| !self.is_done[it as usize]);
        let latest: Vec<Point> = unfinished.take(CANDIDATES).collect();
        waiting.extend(latest.iter().rev());
        let mut candidates = Vec::new();
        for point in latest {
            let state = self.awaited(point)?;
            if !candidates.contains(&state) {
                candidates.push(state);
            }
        }
        if candidates.len() < 2 {
            return Ok(candidates.pop());
        }
        Ok(candidates.into_iter().min_by_key(|&state| self.growth(state)))
    }

    /// A state that this point waits for, and whose ends are known.
    fn awaited(&self, mut point: Point) -> Read<Point> {
        while let Some(&source) =
            self.links.reads.of(point).iter().find(|&&it| !self.is_done[it as usize])
        {
            carry_on(1)?;
            point = source;
        }
        Ok(point)
    }

    /// How many more sources there would be to remember.
    fn growth(&mut self, state: Point) -> isize {
        let before = self.steps.len();
        self.choose(state);
        let change = |step| match step {
            Step::Choose(_) | Step::Join(..) => 1,
            Step::Weigh(_) => 0,
            Step::Forget(_) => -1,
        };
        for &point in &self.finished {
            self.is_done[point as usize] = false;
            self.links.reads.of(point).iter().for_each(|&it| self.readers_left[it as usize] += 1);
            self.links.readers.of(point).iter().for_each(|&it| self.missing[it as usize] += 1);
        }
        self.steps.drain(before..).map(change).sum()
    }

    /// Takes this state's step, and all that then can be taken. Each join's readers come before
    /// the next join, so that few are remembered at once.
    fn choose(&mut self, state: Point) {
        self.finished.clear();
        self.stirred.clear();
        let mut open = vec![self.finish(state)];
        while let Some(readers) = open.last_mut() {
            let Some(&reader) = readers.next() else {
                open.pop();
                continue;
            };
            self.missing[reader as usize] -= 1;
            if self.missing[reader as usize] == 0 && reader >= self.links.first_factor {
                open.push(self.finish(reader));
            } else {
                self.stirred.push(reader);
            }
        }
    }

    /// Returns its readers.
    fn finish(&mut self, point: Point) -> std::slice::Iter<'a, Point> {
        let links = self.links;
        self.is_done[point as usize] = true;
        self.finished.push(point);
        self.steps.push(links.step(point));
        for &source in links.reads.of(point) {
            self.readers_left[source as usize] -= 1;
            if self.readers_left[source as usize] == 0 {
                self.steps.push(Step::Forget(source));
            }
        }
        if links.readers.of(point).is_empty() && !links.is_factor(point) {
            self.steps.push(Step::Forget(point));
        }
        links.readers.of(point).iter()
    }
}
