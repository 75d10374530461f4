//! A constrained block within a program. Its outputs are the elements and the log Jacobian.

use super::formula::{Formula, Settings, Sizes};
use crate::coordinates::blocks::{Block, Constraint};
use crate::program::graph::routine::Algebra;

impl Formula for Block {
    fn new(settings: &dyn Settings) -> Self {
        Self::named(settings.text("kind"), settings.count("side")).expect("a known block")
    }

    fn sizes(&self) -> Sizes {
        let elements = self.elements();
        let operations = elements * (200 + elements / self.side);
        Sizes { arguments: self.free(), outputs: elements + 1, operations }
    }

    fn algebra(&self) -> Option<Algebra> {
        matches!(self.kind, Constraint::SumToZero).then_some(Algebra::SumToZero)
    }

    fn workspace(&self) -> Vec<f64> {
        Block::workspace(*self)
    }

    fn forward(&self, u: &[f64], out: &mut [f64], work: &mut [f64]) {
        let (x, volume) = out.split_at_mut(self.elements());
        volume[0] = self.apply(u, x, work);
    }

    fn reverse(&self, u: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64], work: &mut [f64]) {
        self.pull(u, out, pull, pulled, work);
    }
}
