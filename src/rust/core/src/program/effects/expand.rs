//! The expansion of a log density in one set of effects.

use super::forms::{Form, Forms, OFFSET};
use super::kinds::Kind;
use super::parts::part;
use super::terms::Terms;
use super::weights::{Weights, ONE};
use crate::coordinates::effects::expansion::{Column, Expansion, Lists, Row, UNIT};
use crate::program::graph::facts::Facts;
use crate::program::graph::{Graph, Id};
use crate::program::passes::choice::Passes;
use crate::program::passes::room::{make_room, Built};
use rustc_hash::FxHashMap;

/// The effects are the linear inputs that its first output uses. `None` if it is too large.
pub fn expand(
    graph: &Graph,
    kinds: &[Kind],
    inputs: &[Facts],
    passes: Passes,
) -> Built<Option<Expansion>> {
    make_room(graph.size())?;
    let mut weights = Weights::new(graph.clone(), kinds);
    let terms = Terms::new(&mut weights, graph.outputs[0])?;
    let Some(forms) = Forms::new(&mut weights, &terms.linear_nodes())? else { return Ok(None) };
    let places: Vec<usize> =
        (0..inputs.len()).filter(|&id| !forms.of_nodes[id].is_empty()).collect();
    let mut numbers = Numbers::new(&places, &forms.of_nodes);
    let mut rows = Vec::new();
    for &(weight, left, right) in &terms.rows {
        let (right, scale) =
            right.map_or((UNIT, -weight.scale), |id| (numbers.form(id), weight.scale));
        rows.push(Row {
            scale,
            factor: numbers.factor(weight.node),
            left: numbers.form(left),
            right,
        });
    }
    let sites: Vec<u32> = terms.sites.iter().map(|&id| numbers.form(id)).collect();
    let substitutes = forms.substituted.iter().map(|&id| numbers.form(id)).collect();
    let Numbers { columns, lists, factor_nodes, .. } = numbers;

    let mut graph = weights.graph;
    graph.outputs = factor_nodes;
    let factors = part(&graph, inputs, &[], passes)?;
    graph.outputs = vec![terms.remainder];
    let remainder =
        (!sites.is_empty()).then(|| part(&graph, inputs, &terms.sites, passes)).transpose()?;
    Ok(Some(Expansion {
        places,
        substitutes,
        columns,
        forms: lists,
        rows,
        sites,
        factors,
        remainder,
    }))
}

/// Numbers the factors, columns and forms as they come.
struct Numbers<'a> {
    places: &'a [usize],
    of_nodes: &'a [Form],
    factor_nodes: Vec<Id>,
    columns: Vec<Column>,
    lists: Lists,
    known_factors: FxHashMap<Id, u32>,
    known_columns: FxHashMap<Column, u32>,
    known_forms: FxHashMap<Id, u32>,
}

impl<'a> Numbers<'a> {
    fn new(places: &'a [usize], of_nodes: &'a [Form]) -> Self {
        let unit = Column { effect: places.len() as u32, factor: UNIT };
        let mut lists = Lists::default();
        lists.push([(UNIT, 1.0)]);
        Self {
            places,
            of_nodes,
            factor_nodes: Vec::new(),
            columns: vec![unit],
            lists,
            known_factors: FxHashMap::from_iter([(ONE, UNIT)]),
            known_columns: FxHashMap::from_iter([(unit, UNIT)]),
            known_forms: FxHashMap::default(),
        }
    }

    fn factor(&mut self, node: Id) -> u32 {
        *self.known_factors.entry(node).or_insert_with(|| {
            self.factor_nodes.push(node);
            self.factor_nodes.len() as u32
        })
    }

    fn form(&mut self, node: Id) -> u32 {
        if let Some(&known) = self.known_forms.get(&node) {
            return known;
        }
        let mut terms = Vec::new();
        for &(input, weight) in &self.of_nodes[node as usize] {
            let effect = self.places.partition_point(|&place| place < input as usize) as u32;
            let column = Column { effect, factor: self.factor(weight.node) };
            let index = *self.known_columns.entry(column).or_insert_with(|| {
                self.columns.push(column);
                self.columns.len() as u32 - 1
            });
            terms.push((index, if input == OFFSET { -weight.scale } else { weight.scale }));
        }
        let number = self.lists.push(terms);
        self.known_forms.insert(node, number);
        number
    }
}
