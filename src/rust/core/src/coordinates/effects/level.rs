//! One thread's map of one set of effects, given all parameters that they are whitened for.

use super::assembly::{self, Assembly};
use super::expansion::{BothPasses, Column, UNIT};
use super::layout::Layout;
use crate::coordinates::whitening::Whitening;
use crate::linalg::{all_finite, log_product};
use crate::watch::Unwatched;
use std::sync::Arc;

pub struct Level {
    pub layout: Arc<Layout>,
    passes: Box<dyn BothPasses>,
    /// At the last point: the unit, the expansion's factors, and the roots of the carried rows'.
    pub factors: Vec<f64>,
    of_factors: Vec<f64>,
    /// Those of the expansion's that were not finite.
    failed: Vec<usize>,
    memory: assembly::Memory,
    pub map: Whitening,
    /// Whether the precision had a factor at the last point. If not, the effects are their own
    /// coordinates there. The map then jumps, and a chain that comes near may report divergences.
    pub is_whitened: bool,
}

impl Level {
    pub fn new(layout: Arc<Layout>) -> Self {
        let count = 1 + layout.expansion.factors.outputs() + layout.terms.carried.len();
        Self {
            passes: layout.expansion.factors.passes(),
            factors: vec![1.0; count],
            of_factors: vec![0.0; count],
            failed: Vec::with_capacity(count),
            memory: assembly::Memory::default(),
            map: Whitening::new(layout.pattern.clone()),
            is_whitened: false,
            layout,
        }
    }

    /// One that is not finite counts as zero, so that the density itself judges such a point.
    fn set_factors(&mut self, x: &[f64]) {
        let factors = &mut self.factors[1..][..self.layout.expansion.factors.outputs()];
        self.passes.forward(x, factors);
        self.failed.clear();
        if !all_finite(factors) {
            self.failed.extend((0..factors.len()).filter(|&k| !factors[k].is_finite()));
            self.failed.iter().for_each(|&k| factors[k] = 0.0);
        }
    }

    fn factorise(&mut self, assembly: &Assembly, x: &[f64]) {
        self.set_factors(x);
        assembly.fill(&mut self.factors, &mut self.memory, &mut self.map.entries);
        // The layout's limits keep a factor short, so nothing watches it.
        self.is_whitened = self.map.factorise(&Unwatched).unwrap_or(false)
            && self.pivots().all(|(own, _)| self.factors[own.factor as usize] != 0.0);
    }

    /// Turns the coordinates at the effects' places into the parameters.
    pub fn apply(&mut self, assembly: &Assembly, x: &mut [f64]) {
        self.factorise(assembly, x);
        if !self.is_whitened {
            return;
        }
        let expansion = &self.layout.expansion;
        self.map.z.iter_mut().zip(&expansion.places).for_each(|(z, &place)| *z = x[place]);
        self.map.colour();
        self.map.v.iter().zip(&expansion.places).for_each(|(&v, &place)| x[place] = v);
        for &substitute in &expansion.substitutes {
            let own = expansion.column(expansion.forms.get(substitute)[0].0).effect as usize;
            x[expansion.places[own]] = expansion.value(substitute, &self.factors, &self.map.v);
        }
    }

    /// The column and the weight of each substitute's own effect.
    fn pivots(&self) -> impl Iterator<Item = (Column, f64)> + '_ {
        let expansion = &self.layout.expansion;
        let first = expansion.substitutes.iter().map(|&form| expansion.forms.get(form)[0]);
        first.map(|(index, weight)| (expansion.column(index), weight))
    }

    /// The log Jacobian at the last point.
    pub fn volume(&self) -> f64 {
        if !self.is_whitened {
            return 0.0;
        }
        let pivots = self.pivots().map(|(own, weight)| weight * self.factors[own.factor as usize]);
        self.map.volume() + log_product(pivots.map(f64::abs))
    }

    /// Sets the factors and the effects from the parameters.
    pub fn read(&mut self, x: &[f64]) {
        self.set_factors(x);
        let (expansion, v) = (&self.layout.expansion, &mut self.map.v);
        v.iter_mut().zip(&expansion.places).for_each(|(v, &place)| *v = x[place]);
        v[self.layout.pattern.vector()] = -1.0;
        for &substitute in &expansion.substitutes {
            let (index, weight) = expansion.forms.get(substitute)[0];
            let Column { effect, factor } = expansion.column(index);
            let parameter = std::mem::take(&mut v[effect as usize]);
            let rest = expansion.value(substitute, &self.factors, v);
            v[effect as usize] = (parameter - rest) / (weight * self.factors[factor as usize]);
        }
    }

    /// The inverse of [`Self::apply`].
    pub fn invert(&mut self, assembly: &Assembly, x: &mut [f64]) {
        self.read(x);
        self.factorise(assembly, x);
        if self.is_whitened {
            self.map.whiten();
            self.map.z.iter().zip(&self.layout.expansion.places).for_each(|(&z, &at)| x[at] = z);
        }
    }

    /// Turns the gradient in the parameters into that in the coordinates, with the log Jacobian's.
    pub fn pull(&mut self, assembly: &Assembly, gradient: &mut [f64]) {
        if !self.is_whitened {
            return;
        }
        let places = &self.layout.expansion.places;
        self.map.gradient.iter_mut().zip(places).for_each(|(of_v, &at)| *of_v = gradient[at]);
        self.of_factors.fill(0.0);
        self.pull_substitutes();
        if self.map.pull(&Unwatched).is_err() {
            return gradient.fill(f64::NAN);
        }
        assembly.pull(&self.factors, &self.map.of_entries, &mut self.memory, &mut self.of_factors);
        let expansion = &self.layout.expansion;
        let weights = &mut self.of_factors[1..][..expansion.factors.outputs()];
        self.failed.iter().for_each(|&k| weights[k] = 0.0);
        // A slope that is left out costs acceptance, where one that is not finite would be a wall.
        for (slope, &more) in gradient.iter_mut().zip(self.passes.reverse(weights)) {
            *slope += if more.is_finite() { more } else { 0.0 };
        }
        self.map
            .gradient
            .iter()
            .zip(&expansion.places)
            .for_each(|(&of_z, &at)| gradient[at] = of_z);
    }

    /// In this order each finds its parameter's gradient untouched, since only later ones add to it.
    fn pull_substitutes(&mut self) {
        let (expansion, Whitening { v, gradient, .. }) = (&self.layout.expansion, &mut self.map);
        for &substitute in &expansion.substitutes {
            let form = expansion.forms.get(substitute);
            let own = expansion.column(form[0].0);
            let pull = std::mem::take(&mut gradient[own.effect as usize]);
            self.of_factors[own.factor as usize] += self.factors[own.factor as usize].recip();
            for &(index, weight) in form {
                let Column { effect, factor } = expansion.column(index);
                gradient[effect as usize] += pull * weight * self.factors[factor as usize];
                if factor != UNIT {
                    self.of_factors[factor as usize] += pull * weight * v[effect as usize];
                }
            }
        }
    }
}
