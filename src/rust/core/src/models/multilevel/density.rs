//! A multilevel model's density in its whitened coordinates.

use super::quadratic::{Anchor, Quadratic};
use super::structure::Structure;
use super::term::Covariance;
use crate::coordinates::whitening::Whitening;
use crate::linalg::{add_scaled, dot};
use crate::models::glm::Workspace;
use crate::simd::{Kernel, Simd};
use crate::target::{Need, Target, Traits};
use crate::watch::Watch;
use crate::Result;

/// The errors of so many effects that are not normal add up to more than a tail's whole fall.
const MANY_EFFECTS: usize = 500;

pub struct Density<'a> {
    structure: &'a Structure,
    anchor: &'a Anchor,
    quadratic: &'a Quadratic,
    watch: &'a dyn Watch,
    work: Workspace<'a>,
    covariances: Vec<Covariance<'a>>,
    /// Its v has the effects, and then the coefficients.
    pub map: Whitening,
    /// The coefficients, the family's own parameters, and the covariances' coordinates.
    pub upper: Vec<f64>,
    /// The same before the bends.
    unbent: Vec<f64>,
    /// The shares that the data now have of the anchor's precision and vector, and the gradient in
    /// their logs.
    shares: [f64; 2],
    pub of_shares: [f64; 2],
}

impl<'a> Density<'a> {
    pub fn new(
        structure: &'a Structure,
        anchor: &'a Anchor,
        quadratic: &'a Quadratic,
        threads: usize,
        watch: &'a dyn Watch,
    ) -> Self {
        let Structure { glm, pattern, terms, .. } = structure;
        let mut work = glm.workspace(threads, true);
        work.sweeper.offsets = Some(glm.table.offset.clone());
        Self {
            structure,
            anchor,
            quadratic,
            watch,
            work,
            covariances: terms.iter().map(Covariance::new).collect(),
            map: Whitening::new(pattern.clone()),
            upper: vec![0.0; structure.upper().end],
            unbent: vec![0.0; structure.upper().end],
            shares: [1.0; 2],
            of_shares: [0.0; 2],
        }
    }

    /// Factorises Q at `x`. Returns the log Jacobian, with the covariances' part of the density.
    #[inline(always)]
    fn factorise(&mut self, x: &[f64]) -> Result<f64> {
        let Structure { glm, pattern, terms, firsts, covariances: places, .. } = self.structure;
        let (mut value, mut logs) = (0.0, [0.0; 2]);
        for (i, straightener) in self.structure.upper().zip(&self.anchor.straighteners) {
            let (at, is_own) = (straightener.at(x[i]), i < glm.priors.count());
            self.upper[i] = if is_own { at.value.exp() } else { at.value };
            value += at.log_slope + if is_own { at.value } else { 0.0 };
            if let Some(drift) = self.anchor.drifts.get(i - glm.columns()) {
                add_scaled(&mut logs, drift.at(at.value).0, &drift.rates);
            }
        }
        self.unbent.copy_from_slice(&self.upper);
        for bend in &self.structure.bends {
            value += bend.apply(&self.unbent, &mut self.upper);
        }
        let share = self
            .anchor
            .own
            .first()
            .map_or(1.0, |own| (self.upper[glm.columns()] / own).powf(glm.family.power()));
        self.shares = logs.map(|log| share * log.exp());
        let (entries, data) = (&mut self.map.entries, &self.quadratic.data);
        entries.iter_mut().zip(data).for_each(|(entry, data)| *entry = self.shares[0] * data);
        if !self.anchor.drifts.is_empty() {
            pattern.vector_places().for_each(|at| entries[at] = self.shares[1] * data[at]);
        }
        add_scaled(
            &mut self.map.entries[pattern.entries() - self.quadratic.priors.len()..],
            1.0,
            &self.quadratic.priors,
        );
        for (t, (term, covariance)) in terms.iter().zip(&mut self.covariances).enumerate() {
            value += covariance.update(term, &self.upper[places[t].clone()]);
            for (k, c) in (firsts[t]..firsts[t + 1]).zip((0..term.width()).cycle()) {
                let row = &covariance.precision[c * term.width()..][c..term.width()];
                add_scaled(&mut self.map.entries[pattern.column(k)], 1.0, row);
            }
        }
        self.map.factorise(self.watch)?;
        Ok(value + self.map.volume())
    }

    /// Sets `v` and `upper`. Returns what [`Self::factorise`] does.
    #[inline(always)]
    pub fn colour(&mut self, x: &[f64]) -> Result<f64> {
        let (value, upper) = (self.factorise(x)?, self.structure.upper());
        let (effects, coefficients) = self.map.z.split_at_mut(self.structure.effects());
        effects.copy_from_slice(&x[upper.end..]);
        coefficients[..upper.start].copy_from_slice(&x[..upper.start]);
        self.map.colour();
        self.upper[..upper.start]
            .copy_from_slice(&self.map.v[self.structure.effects()..][..upper.start]);
        Ok(value)
    }

    /// Turns the effects and coefficients of `x` into their z.
    pub fn whiten(&mut self, x: &mut [f64]) -> Result<()> {
        self.factorise(x)?;
        let (upper, effects) = (self.structure.upper(), self.structure.effects());
        self.map.v = [&x[upper.end..], &x[..upper.start], &[0.0]].concat();
        self.map.whiten();
        x[upper.end..].copy_from_slice(&self.map.z[..effects]);
        x[..upper.start].copy_from_slice(&self.map.z[effects..]);
        Ok(())
    }

    /// The likelihood and the priors of the coefficients and effects, with their gradients.
    #[inline(always)]
    fn at_v(&mut self, gradient: &mut [f64]) -> f64 {
        let Structure { glm, terms, firsts, .. } = self.structure;
        let own = ..glm.priors.count();
        self.structure
            .offsets(&self.map.v, self.work.sweeper.offsets.as_mut().expect("they were set"));
        let mut value = glm.log_density(&mut self.work, &self.upper[own], &mut gradient[own]);
        self.map.gradient.fill(0.0);
        add_scaled(
            &mut self.map.gradient[self.structure.effects()..],
            1.0,
            &gradient[..glm.columns()],
        );
        for (panel, (_, [scores, _])) in self.work.sweeper.panels().enumerate() {
            self.structure.scatter(panel, scores, &mut self.map.gradient);
        }
        for (t, (term, covariance)) in terms.iter().zip(&mut self.covariances).enumerate() {
            let (width, span) = (term.width(), firsts[t]..firsts[t + 1]);
            for (place, (entry, of_entry)) in
                covariance.precision.iter().zip(&mut covariance.of_precision).enumerate()
            {
                let (i, j, mut sum) = (place / width, place % width, 0.0);
                for (level, of_level) in self.map.v[span.clone()]
                    .chunks_exact(width)
                    .zip(self.map.gradient[span.clone()].chunks_exact_mut(width))
                {
                    sum += level[i] * level[j];
                    of_level[i] -= entry * level[j];
                }
                *of_entry = -0.5 * sum;
            }
            if self.work.sweeper.need == Need::Value {
                value -= 0.5 * covariance.squares(width, &self.map.v[span]);
            }
        }
        value
    }

    #[inline(always)]
    fn pull(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        let Structure { glm, pattern, terms, firsts, covariances: places, .. } = self.structure;
        let (upper, effects) = (self.structure.upper(), self.structure.effects());
        self.map.pull(self.watch)?;
        gradient[upper.end..].copy_from_slice(&self.map.gradient[..effects]);
        gradient[..upper.start].copy_from_slice(&self.map.gradient[effects..][..upper.start]);
        for (t, (term, covariance)) in terms.iter().zip(&mut self.covariances).enumerate() {
            let width = term.width();
            for (k, c) in (firsts[t]..firsts[t + 1]).zip((0..width).cycle()) {
                for (i, of_entry) in (c..width).zip(&self.map.of_entries[pattern.column(k)]) {
                    covariance.of_precision[c * width + i] += 0.5 * of_entry;
                    covariance.of_precision[i * width + c] += 0.5 * of_entry;
                }
            }
            covariance.pull(term, &self.upper[places[t].clone()], &mut gradient[places[t].clone()]);
        }
        self.structure.bends.iter().for_each(|bend| bend.pull(&self.unbent, gradient));
        let own = upper.start..glm.priors.count();
        for (slope, value) in gradient[own.clone()].iter_mut().zip(&self.upper[own]) {
            *slope = *slope * value + 1.0;
        }
        self.pull_shares();
        gradient[upper.start] += glm.family.power() * (self.of_shares[0] + self.of_shares[1]);
        for (k, (i, straightener)) in upper.zip(&self.anchor.straighteners).enumerate() {
            let at = straightener.at(x[i]);
            if let Some(drift) = self.anchor.drifts.get(k) {
                gradient[i] += drift.at(at.value).1 * dot(&drift.rates, &self.of_shares);
            }
            gradient[i] = gradient[i] * at.log_slope.exp() + at.turn;
        }
        Ok(())
    }

    #[inline(always)]
    fn pull_shares(&mut self) {
        let (Structure { glm, pattern, .. }, data) = (self.structure, &self.quadratic.data);
        let (mut whole, mut vector) = (0.0, 0.0);
        if glm.family.power() != 0.0 || !self.anchor.drifts.is_empty() {
            whole = dot(&self.map.of_entries, data);
        }
        if !self.anchor.drifts.is_empty() {
            vector = pattern.vector_places().map(|at| self.map.of_entries[at] * data[at]).sum();
        }
        self.of_shares = [self.shares[0] * (whole - vector), self.shares[1] * vector];
    }
}

struct Evaluation<'a, 'b>(&'a mut Density<'b>, &'a [f64], &'a mut [f64]);

impl Kernel for Evaluation<'_, '_> {
    type Output = Result<f64>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Result<f64> {
        let Self(density, x, gradient) = self;
        let value = density.colour(x)? + density.at_v(gradient);
        density.pull(x, gradient)?;
        Ok(value)
    }
}

impl Target for Density<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.work.sweeper.need = Need::Value;
        self.structure.glm.instructions.run(Evaluation(self, x, gradient))
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.work.sweeper.need = Need::Gradient;
        self.structure.glm.instructions.run(Evaluation(self, x, gradient)).map(drop)
    }

    fn whitened_for(&self) -> Vec<usize> {
        self.structure.upper().collect()
    }

    fn traits(&self) -> Traits {
        let Structure { glm, pattern, terms, .. } = self.structure;
        let rows = 40 * terms.iter().map(|term| term.width() * term.groups.len()).sum::<usize>();
        Traits {
            whitened: true,
            mode_is_chosen: true,
            funnel_free: true,
            covers_steep_tails: true,
            centre_misleads: !self.anchor.spreads.is_empty()
                && self.structure.effects() >= MANY_EFFECTS,
            ..Traits::new((glm.table.operations() + pattern.operations() + rows) as f64)
        }
    }
}
