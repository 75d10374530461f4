//! A constrained block within a program. Its outputs are the elements and the log Jacobian.

use super::routine::{Opaque, Runner};
use crate::coordinates::blocks::Block;
use std::sync::Arc;

impl Opaque for Block {
    fn outputs(&self) -> usize {
        self.elements() + 1
    }

    fn operations(&self) -> usize {
        self.elements() * (200 + self.elements() / self.side)
    }

    fn runner(self: Arc<Self>) -> Box<dyn Runner> {
        Box::new((*self, self.workspace()))
    }
}

impl Runner for (Block, Vec<f64>) {
    fn forward(&mut self, u: &[f64], out: &mut [f64]) {
        let (x, volume) = out.split_at_mut(self.0.elements());
        volume[0] = self.0.apply(u, x, &mut self.1);
    }

    fn reverse(&mut self, u: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64]) {
        self.0.pull(u, out, pull, pulled, &mut self.1);
    }
}
