//! The fastest decay of a system, which limits the length of explicit steps.
//!
//! The control of errors alone can hold a solution in balance with steps beyond that limit. The
//! reverse pass has no such control, and would explode. A decay that has died away does not show in
//! the stages either, so it is found by power iteration as the solve goes along.

use super::step::{Differentiable, SolverStep, StateVector};

/// A step's length times the decay may be this. From 3.3 on, the step would make it grow.
const STABLE: f64 = 3.0;
/// From this product on, stability and not accuracy has set the length.
const AT_LIMIT: f64 = 2.0;
/// Below this one, a probe is followed by so many steps without.
const FAR_FROM_LIMIT: (f64, usize) = (1.0, 2);
/// Each probe has this share of every component, so that a decay which sets in late is found.
const FRESH_SHARE: f64 = 0.01;

pub struct Stiffness<V> {
    direction: V,
    image: V,
    /// By how much the last two probes were stretched. One alone may be a coupling of unlike sizes.
    stretches: [f64; 2],
    wait: usize,
}

impl<V: StateVector> Stiffness<V> {
    pub fn new(size: usize) -> Self {
        Self { direction: V::zeros(size), image: V::zeros(size), stretches: [0.0; 2], wait: 0 }
    }

    pub fn forget(&mut self) {
        self.direction.as_mut().fill(0.0);
        (self.stretches, self.wait) = ([0.0; 2], 0);
    }

    fn decay(&self) -> f64 {
        self.stretches[0].min(self.stretches[1])
    }

    pub fn is_at_limit(&self, length: f64) -> bool {
        length * self.decay() > AT_LIMIT
    }

    /// The longest step that may follow this one. It falls slowly, in case the estimate is wrong.
    #[inline(always)]
    pub fn longest_after<S: Differentiable<State = V>>(
        &mut self,
        system: &mut S,
        step: &SolverStep<V>,
    ) -> f64 {
        if self.wait > 0 && step.length * self.decay() < FAR_FROM_LIMIT.0 {
            self.wait -= 1;
        } else {
            self.probe(system, step);
            self.wait = FAR_FROM_LIMIT.1;
        }
        (STABLE / self.decay()).max(0.5 * step.length)
    }

    /// It iterates with the transposed Jacobian, and measures in units of the allowed errors.
    fn probe<S: Differentiable<State = V>>(&mut self, system: &mut S, step: &SolverStep<V>) {
        let unit = |system: &S, i: usize| system.allowed(i, step.largest(i));
        let size = |system: &S, v: &V| {
            (0..step.size()).map(|i| (v[i] * unit(system, i)).powi(2)).sum::<f64>().sqrt()
        };
        for i in 0..step.size() {
            // Unlike shares are seldom those of a conserved total.
            let share = [1.0, -0.7, 0.4][i % 3] * FRESH_SHARE;
            self.direction[i] += share / unit(system, i);
        }
        system.pull(step.until, &step.end, &self.direction, &mut self.image);
        let stretched = size(system, &self.image);
        let stretch = stretched / size(system, &self.direction);
        if !stretch.is_normal() {
            return self.forget();
        }
        self.stretches = [self.stretches[1], stretch];
        (0..step.size()).for_each(|i| self.direction[i] = self.image[i] / stretched);
    }
}
