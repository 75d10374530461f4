//! Finds in a log density the sets of inputs that are nearly normal given the rest.
//!
//! It reads only the graph, so it does not matter how the density was written. A wrong guess costs
//! time and never truth, since the sampler still evaluates the whole program.

mod expand;
mod forms;
mod kinds;
mod parts;
mod spelling;
mod terms;
mod weights;
mod worth;

use super::graph::facts::Facts;
use super::graph::Graph;
use super::passes::builder::rebuild;
use super::passes::choice::Passes;
use super::passes::room::{Built, Halt};
use crate::coordinates::effects::expansion::Expansion;
use kinds::Kind;

/// The effects, their own scales if those are effects too, and so on.
const MOST_SETS: usize = 3;

/// Only the `free` inputs can be effects. No set's factors depend on an earlier set.
pub fn expansions(
    graph: &Graph,
    inputs: &[Facts],
    free: &[bool],
    passes: Passes,
) -> Built<Vec<Expansion>> {
    if !free.contains(&true) {
        return Ok(Vec::new());
    }
    match search(graph, inputs, free, passes) {
        // The program runs without them.
        Err(Halt::NoMemory) => Ok(Vec::new()),
        found => found,
    }
}

fn search(graph: &Graph, inputs: &[Facts], free: &[bool], passes: Passes) -> Built<Vec<Expansion>> {
    let mut spelled = None;
    if let Some(mut speller) = spelling::Speller::new(graph) {
        spelled =
            Some(rebuild(graph, inputs, passes, |builder, id| speller.translate(builder, id))?.0);
    }
    let graph = spelled.as_ref().unwrap_or(graph);
    let mut left: Vec<Kind> =
        free.iter().map(|&free| if free { Kind::Linear } else { Kind::Given }).collect();
    let mut expansions = Vec::new();
    for _ in 0..MOST_SETS {
        if !left.contains(&Kind::Linear) {
            break;
        }
        let mut set = left.clone();
        let kinds = kinds::settle(graph, &mut set)?;
        let expansion = match worth::is_worth_whitening(graph, &kinds) {
            true => expand::expand(graph, &kinds, inputs, passes)?,
            false => None,
        };
        for (kind, _) in left.iter_mut().zip(set).filter(|(_, kind)| *kind == Kind::Linear) {
            *kind = Kind::Given;
        }
        for &place in expansion.iter().flat_map(|expansion| &expansion.places) {
            left[place] = Kind::Hidden;
        }
        expansions.extend(expansion);
    }
    Ok(expansions)
}
