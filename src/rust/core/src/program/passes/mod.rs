//! The optimiser: the passes from a graph to the steps of a machine, in their order.

pub mod builder;
pub mod choice;
mod doubts;
mod likelihood;
mod linear;
mod lower;
mod pooling;
mod regression;
pub mod room;
mod roots;
mod schedule;
mod stable;
mod twins;

use crate::program::graph::facts::{FactTable, Facts};
use crate::program::graph::Graph;
use crate::program::machine::evaluator::Codes;
use crate::program::machine::steps::Code;
use builder::rebuild;
use choice::Passes;
use doubts::Doubts;
use room::{make_room, Built};

pub fn optimise(graph: &Graph, inputs: &[Facts], passes: Passes) -> Built<Code> {
    let first = first_pass(graph, inputs, passes, None)?;
    last_passes(gather(first, inputs, passes)?, inputs, passes)
}

/// The plain code sets any [`Doubts`] aside, and then has one more output than the graph.
pub fn optimise_both(graph: Graph, inputs: &[Facts], passes: Passes) -> Built<Codes> {
    optimise_and_read(graph, inputs, passes, |_| Ok(())).map(|both| both.0)
}

/// The same. It also lets `read` see the plain graph, once its sums are gathered.
pub fn optimise_and_read<T>(
    graph: Graph,
    inputs: &[Facts],
    passes: Passes,
    read: impl FnOnce(&Graph) -> Built<T>,
) -> Built<(Codes, T)> {
    let plain = first_pass(&graph, inputs, passes, passes.fold.then(Doubts::default))?;
    // Without doubts, the largest graph can be freed here.
    let has_doubts = plain.0.outputs.len() > graph.outputs.len();
    let kept = has_doubts.then_some(graph);
    let plain = gather(plain, inputs, passes)?;
    let found = read(&plain.0)?;
    let plain = last_passes(plain, inputs, passes)?;
    let careful = kept.map(|graph| optimise(&graph, inputs, passes)).transpose()?;
    Ok((Codes { plain, careful }, found))
}

fn first_pass(
    graph: &Graph,
    inputs: &[Facts],
    passes: Passes,
    mut doubts: Option<Doubts>,
) -> Built<(Graph, FactTable)> {
    let mut stabiliser = stable::Stabiliser::default();
    let (mut graph, mut facts) = rebuild(graph, inputs, passes, |builder, id| {
        let assumed = doubts.as_mut().and_then(|doubts| doubts.set_aside(builder, id));
        assumed.or_else(|| passes.stable.then(|| stabiliser.translate(builder, id)).flatten())
    })?;
    doubts.unwrap_or_default().report(&mut graph);
    facts.fill(graph.nodes().len());
    Ok((graph, facts))
}

fn gather(
    mut last: (Graph, FactTable),
    inputs: &[Facts],
    passes: Passes,
) -> Built<(Graph, FactTable)> {
    if passes.linear {
        last = rebuild(&last.0, inputs, passes, linear::expose_factors)?;
        make_room(last.0.size())?;
        let mut gatherer = linear::Gatherer::new(&last.0);
        last = rebuild(&last.0, inputs, passes, |builder, id| gatherer.translate(builder, id))?;
        last = rebuild(&last.0, inputs, passes, linear::take_out_factors)?;
        if passes.pool && pooling::has_pools(&last.0) {
            last = rebuild(&last.0, inputs, passes, pooling::pool_squares)?;
        }
    }
    Ok(last)
}

fn last_passes(mut last: (Graph, FactTable), inputs: &[Facts], passes: Passes) -> Built<Code> {
    if passes.regression && regression::may_have_regression(&last.0) {
        last = rebuild(&last.0, inputs, passes, regression::find_regressions)?;
    }
    if passes.linear && roots::has_many_roots(&last.0) {
        last = rebuild(&last.0, inputs, passes, roots::take_out_roots)?;
    }
    lower::lower(&last.0, &last.1, inputs.len(), passes)
}
