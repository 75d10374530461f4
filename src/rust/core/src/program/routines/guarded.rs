//! A program computes both arms of an `if`. A routine that is dear, or that can fail, is wrapped so
//! that it runs only in the arm that is taken.

use crate::program::graph::routine::{Demand, Failure, Routine, Runner};
use std::sync::Arc;

/// Its first argument says whether the routine is wanted. The routine's own follow.
pub struct Guarded(pub Arc<dyn Routine>);

impl Routine for Guarded {
    fn arguments(&self) -> usize {
        1 + self.0.arguments()
    }

    fn outputs(&self) -> usize {
        self.0.outputs()
    }

    fn operations(&self) -> usize {
        self.0.operations()
    }

    fn bytes(&self, solves: usize) -> usize {
        self.0.bytes(solves)
    }

    fn runner(self: Arc<Self>, solves: usize) -> Box<dyn Runner> {
        Box::new(GuardedRunner(self.0.clone().runner(solves)))
    }

    fn is_solve(&self) -> bool {
        self.0.is_solve()
    }

    fn foreign_number(&self) -> Option<usize> {
        self.0.foreign_number()
    }
}

struct GuardedRunner(Box<dyn Runner>);

impl Runner for GuardedRunner {
    fn forward(&mut self, x: &[f64], out: &mut [f64], demand: Demand) -> Result<(), Failure> {
        // A condition that is NaN does not hold.
        if x[0].abs() > 0.0 {
            self.0.forward(&x[1..], out, demand)
        } else {
            Err(Failure::Skipped)
        }
    }

    fn reverse(&mut self, x: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64]) {
        self.0.reverse(&x[1..], out, pull, &mut pulled[1..]);
    }
}
