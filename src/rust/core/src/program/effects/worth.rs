//! Whether a set of effects has anything that whitening could take out.

use super::kinds::{action, Action, Kind};
use crate::program::graph::{Graph, Id, Node};

/// Fewer effects with a scale are left to the coordinates that warm-up learns.
const FEWEST_SCALED: usize = 4;
/// A scale of more terms than so many for each effect is known too well to make a funnel. That of
/// a regression's residuals is one.
const TERMS_PER_EFFECT: usize = 4;
/// No metric holds the correlations of more effects than this, even where nothing scales them.
const MANY: usize = 200;
/// The search ends after so many visits for each unit of the graph's size.
const VISITS: usize = 8;

pub fn is_worth_whitening(graph: &Graph, kinds: &[Kind]) -> bool {
    let is_effect =
        |id: usize| matches!(graph.nodes()[id], Node::Input(_)) && kinds[id] == Kind::Linear;
    let effects = (0..kinds.len()).filter(|&id| is_effect(id)).count();
    effects >= FEWEST_SCALED
        && (scaled_effects(graph, kinds, effects) >= FEWEST_SCALED
            || (effects > MANY && linked_squares(graph, kinds) >= effects / 2))
}

/// The count of squares and products that join a few effects, as the steps of a series do.
fn linked_squares(graph: &Graph, kinds: &[Kind]) -> usize {
    let mut widths = vec![0u8; kinds.len()];
    let mut count = 0;
    for (id, &kind) in kinds.iter().enumerate().filter(|(_, &kind)| kind != Kind::Given) {
        let mut width = u8::from(matches!(graph.nodes()[id], Node::Input(_)));
        graph.each_argument(id as Id, |argument| {
            width = width.saturating_add(widths[argument as usize])
        });
        match kind {
            Kind::Linear => widths[id] = width,
            Kind::Squares | Kind::Products => count += usize::from((2..=32).contains(&width)),
            _ => {}
        }
    }
    count
}

/// The count of effects that have a scale, as far as [`FEWEST_SCALED`].
fn scaled_effects(graph: &Graph, kinds: &[Kind], effects: usize) -> usize {
    let is_plain = |id: Id| (Kind::Linear..=Kind::Products).contains(&kinds[id as usize]);
    let is_scale = |id: Id| kinds[id as usize] == Kind::Given && graph.constant(id).is_none();
    let scaling = |id: Id| match action(graph, id) {
        Action::Multiplies(x, y) if is_scale(x) => Some((x, y)),
        Action::Multiplies(x, y) | Action::Divides(x, y) if is_scale(y) => Some((y, x)),
        _ => None,
    };
    let mut pairs: Vec<(Id, Id)> =
        (0..kinds.len() as Id).filter(|&id| is_plain(id)).filter_map(scaling).collect();
    pairs.sort_unstable();
    let (mut last_scale, mut visits) = (vec![Id::MAX; kinds.len()], VISITS * graph.size());
    let mut scaled = Vec::new();
    for group in pairs.chunk_by(|a, b| a.0 == b.0) {
        let mut waiting: Vec<Id> = group.iter().map(|pair| pair.1).collect();
        let mut terms = waiting.iter().filter(|&&id| kinds[id as usize] == Kind::Linear).count();
        let mut under = Vec::new();
        while let Some(id) = waiting.pop().filter(|_| terms <= TERMS_PER_EFFECT * effects) {
            visits = visits.saturating_sub(1);
            if !is_plain(id)
                || std::mem::replace(&mut last_scale[id as usize], group[0].0) == group[0].0
            {
                continue;
            }
            terms += usize::from(matches!(action(graph, id), Action::Squares(_)));
            under.extend(matches!(graph.node(id), Node::Input(_)).then_some(id));
            graph.each_argument(id, |argument| waiting.push(argument));
        }
        if terms <= TERMS_PER_EFFECT * under.len() {
            scaled.append(&mut under);
            scaled.sort_unstable();
            scaled.dedup();
        }
        if scaled.len() >= FEWEST_SCALED || visits == 0 {
            break;
        }
    }
    scaled.len()
}
