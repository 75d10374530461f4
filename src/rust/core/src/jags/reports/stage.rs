//! A program that computes some expressions from a table, which has a row for each draw.

use crate::coordinates::bounds::Bound;
use crate::jags::expressions::{lower, Expr, Expressions};
use crate::jags::fault::Read;
use crate::jags::model::Model;
use crate::jags::parameters::Named;
use crate::program::{Halt, Passes, Program};
use rustc_hash::FxHashMap;

/// Which unknown each column of a table holds.
pub struct Layout {
    columns: FxHashMap<Expr, usize>,
    /// Those of the first columns, which are given.
    bounds: Vec<Bound>,
}

impl Layout {
    pub fn new(given: &[Named]) -> Self {
        let columns = given.iter().map(|it| it.expr).zip(0..).collect();
        Self { columns, bounds: given.iter().map(|it| it.bound).collect() }
    }

    pub fn column(&mut self, unknown: Expr) -> usize {
        let next = self.columns.len();
        *self.columns.entry(unknown).or_insert(next)
    }

    pub fn given(&self) -> usize {
        self.bounds.len()
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }
}

pub struct Stage {
    program: Program,
    inputs: Vec<usize>,
    /// The count of its outputs and one more, which is that of the numbers that it gives for a row.
    pub stride: usize,
}

impl Stage {
    /// It computes each operation as it is written. Counts are compared and rounded here, so 3 / 10
    /// must not become 3 times a tenth.
    pub fn new(
        store: &mut Expressions,
        outputs: &[Expr],
        bindings: &[Option<Expr>],
        layout: &mut Layout,
    ) -> Read<Self> {
        Self::without(&["effects", "linear", "regression"], store, outputs, bindings, layout)
    }

    /// That of the diagram's leaves, which are computed as they are in the density.
    pub fn of_leaves(model: &mut Model, layout: &mut Layout) -> Read<Self> {
        let (store, bindings) = (&mut model.network.store, &model.parameters.bindings);
        Self::without(&["effects"], store, &model.sums.leaves, bindings, layout)
    }

    fn without(
        passes: &[&str],
        store: &mut Expressions,
        outputs: &[Expr],
        bindings: &[Option<Expr>],
        layout: &mut Layout,
    ) -> Read<Self> {
        let mut unknowns = Vec::new();
        let graph = lower(store, outputs, bindings, &mut unknowns)?;
        let inputs: Vec<usize> = unknowns.into_iter().map(|it| layout.column(it)).collect();
        let bound = |&column: &usize| layout.bounds.get(column).copied().unwrap_or(Bound::FREE);
        let bounds: Vec<Bound> = inputs.iter().map(bound).collect();
        let program = Program::new(graph, &bounds, Passes::without(passes))?;
        Ok(Self { program, inputs, stride: outputs.len() + 1 })
    }

    /// The outputs for each row in turn.
    pub fn run(&self, table: &[f64], width: usize) -> Read<Vec<f64>> {
        let (rows, count) = (table.len() / width, self.inputs.len());
        let own = table.chunks_exact(width).flat_map(|row| self.inputs.iter().map(|&it| row[it]));
        let own: Vec<f64> = own.collect();
        let outputs = self.program.outputs_at((0..rows).map(|row| &own[row * count..][..count]));
        if outputs.len() < rows * self.stride {
            return Err(Halt::Stopped.into());
        }
        Ok(outputs)
    }
}
