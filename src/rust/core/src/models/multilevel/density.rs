//! A multilevel model's density in its whitened coordinates.

use super::structure::Structure;
use super::term::Covariance;
use super::whitening::{Anchor, Quadratic};
use crate::linalg::{add_scaled, dot};
use crate::models::glm::Workspace;
use crate::simd::{Kernel, Simd};
use crate::target::{Need, Target, Traits};
use crate::watch::Watch;
use crate::Result;

pub struct Density<'a> {
    structure: &'a Structure,
    anchor: &'a Anchor,
    quadratic: &'a Quadratic,
    watch: &'a dyn Watch,
    work: Workspace<'a>,
    covariances: Vec<Covariance<'a>>,
    factor: Vec<f64>,
    of_entries: Vec<f64>,
    /// The effects and coefficients, with one more entry, and the gradient in them.
    pub v: Vec<f64>,
    of_v: Vec<f64>,
    /// The coefficients, the family's own parameters, and the covariances' coordinates.
    pub upper: Vec<f64>,
    /// The same before the bends.
    unbent: Vec<f64>,
    /// The share of the anchor's information that the data now have.
    share: f64,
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
            factor: vec![0.0; pattern.entries()],
            of_entries: vec![0.0; pattern.entries()],
            v: vec![0.0; pattern.side() + 1],
            of_v: vec![0.0; pattern.side() + 1],
            upper: vec![0.0; structure.upper().end],
            unbent: vec![0.0; structure.upper().end],
            share: 1.0,
        }
    }

    /// Factorises Q at `x`. Returns the log Jacobian, with the covariances' part of the density.
    #[inline(always)]
    fn factorise(&mut self, x: &[f64]) -> Result<f64> {
        let Structure { glm, pattern, terms, firsts, covariances: places, .. } = self.structure;
        let mut value = 0.0;
        for (i, straightener) in self.structure.upper().zip(&self.anchor.straighteners) {
            let (at, is_own) = (straightener.at(x[i]), i < glm.priors.count());
            self.upper[i] = if is_own { at.value.exp() } else { at.value };
            value += at.log_slope + if is_own { at.value } else { 0.0 };
        }
        self.unbent.copy_from_slice(&self.upper);
        for bend in &self.structure.bends {
            value += bend.apply(&self.unbent, &mut self.upper);
        }
        self.share = self
            .anchor
            .own
            .first()
            .map_or(1.0, |own| (self.upper[glm.columns()] / own).powf(glm.family.power()));
        self.factor
            .iter_mut()
            .zip(&self.quadratic.data)
            .for_each(|(entry, data)| *entry = self.share * data);
        add_scaled(
            &mut self.factor[pattern.entries() - self.quadratic.priors.len()..],
            1.0,
            &self.quadratic.priors,
        );
        for (t, (term, covariance)) in terms.iter().zip(&mut self.covariances).enumerate() {
            value += covariance.update(term, &self.upper[places[t].clone()]);
            for (k, c) in (firsts[t]..firsts[t + 1]).zip((0..term.width()).cycle()) {
                let row = &covariance.precision[c * term.width()..][c..term.width()];
                add_scaled(&mut self.factor[pattern.column(k)], 1.0, row);
            }
        }
        Ok(value - pattern.factorise(&mut self.factor, self.watch)?)
    }

    /// Sets `v` and `upper`. Returns what [`Self::factorise`] does.
    #[inline(always)]
    pub fn colour(&mut self, x: &[f64]) -> Result<f64> {
        let (value, upper) = (self.factorise(x)?, self.structure.upper());
        let (effects, coefficients) = self.v.split_at_mut(self.structure.effects());
        effects.copy_from_slice(&x[upper.end..]);
        coefficients[..upper.start].copy_from_slice(&x[..upper.start]);
        self.structure.pattern.colour(&self.factor, &mut self.v);
        self.upper[..upper.start]
            .copy_from_slice(&self.v[self.structure.effects()..][..upper.start]);
        Ok(value)
    }

    /// Turns the effects and coefficients of `x` into their z.
    pub fn whiten(&mut self, x: &mut [f64]) -> Result<()> {
        self.factorise(x)?;
        let (upper, effects) = (self.structure.upper(), self.structure.effects());
        let mut v = [&x[upper.end..], &x[..upper.start], &[0.0]].concat();
        self.structure.pattern.whiten(&self.factor, &mut v);
        x[upper.end..].copy_from_slice(&v[..effects]);
        x[..upper.start].copy_from_slice(&v[effects..][..upper.start]);
        Ok(())
    }

    /// The likelihood and the priors of the coefficients and effects, with their gradients.
    #[inline(always)]
    fn at_v(&mut self, gradient: &mut [f64]) -> f64 {
        let Structure { glm, terms, firsts, .. } = self.structure;
        let own = ..glm.priors.count();
        self.structure.offsets(&self.v, self.work.sweeper.offsets.as_mut().expect("they were set"));
        let mut value = glm.log_density(&mut self.work, &self.upper[own], &mut gradient[own]);
        self.of_v.fill(0.0);
        add_scaled(&mut self.of_v[self.structure.effects()..], 1.0, &gradient[..glm.columns()]);
        for (panel, (_, [scores, _])) in self.work.sweeper.panels().enumerate() {
            self.structure.scatter(panel, scores, &mut self.of_v);
        }
        for (t, (term, covariance)) in terms.iter().zip(&mut self.covariances).enumerate() {
            let (width, span) = (term.width(), firsts[t]..firsts[t + 1]);
            for (place, (entry, of_entry)) in
                covariance.precision.iter().zip(&mut covariance.of_precision).enumerate()
            {
                let (i, j, mut sum) = (place / width, place % width, 0.0);
                for (level, of_level) in self.v[span.clone()]
                    .chunks_exact(width)
                    .zip(self.of_v[span.clone()].chunks_exact_mut(width))
                {
                    sum += level[i] * level[j];
                    of_level[i] -= entry * level[j];
                }
                *of_entry = -0.5 * sum;
            }
            if self.work.sweeper.need == Need::Value {
                value -= 0.5 * covariance.squares(width, &self.v[span]);
            }
        }
        value
    }

    #[inline(always)]
    fn pull(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        let Structure { glm, pattern, terms, firsts, covariances: places, .. } = self.structure;
        let (upper, effects) = (self.structure.upper(), self.structure.effects());
        pattern.pull(&self.factor, &self.v, &mut self.of_v, &mut self.of_entries, self.watch)?;
        gradient[upper.end..].copy_from_slice(&self.of_v[..effects]);
        gradient[..upper.start].copy_from_slice(&self.of_v[effects..][..upper.start]);
        for (t, (term, covariance)) in terms.iter().zip(&mut self.covariances).enumerate() {
            let width = term.width();
            for (k, c) in (firsts[t]..firsts[t + 1]).zip((0..width).cycle()) {
                for (i, of_entry) in (c..width).zip(&self.of_entries[pattern.column(k)]) {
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
        gradient[upper.start] +=
            glm.family.power() * self.share * dot(&self.of_entries, &self.quadratic.data);
        for (i, straightener) in upper.zip(&self.anchor.straighteners) {
            let at = straightener.at(x[i]);
            gradient[i] = gradient[i] * at.log_slope.exp() + at.turn;
        }
        Ok(())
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

    fn traits(&self) -> Traits {
        let Structure { glm, pattern, terms, .. } = self.structure;
        let rows = 40 * terms.iter().map(|term| term.width() * term.groups.len()).sum::<usize>();
        Traits {
            whitened: true,
            mode_is_chosen: true,
            funnel_free: true,
            covers_steep_tails: true,
            ..Traits::new((glm.table.operations() + pattern.operations() + rows) as f64)
        }
    }
}
