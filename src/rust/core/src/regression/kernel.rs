//! The fused pass: each panel of the design gives its predictors, and while it is still in
//! cache, its part of the gradient.

use super::logit;
use super::rows::Row;
use crate::linalg::{add_scaled, total};
use crate::simd::{combine, project, Instructions, Kernel, Panels, Real, Simd, Strip, Sums, ROWS};
use crate::target::Need;
use std::ops::Range;

/// Panels in a chunk. Chunks are summed in a fixed order, whichever threads computed them.
const CHUNK: usize = 128;

/// Rows past the end have weight zero.
pub struct Table {
    pub design: Panels,
    pub response: Vec<Strip>,
    pub weights: Vec<Strip>,
    pub offset: Vec<Strip>,
    /// Whether every weight is zero or one.
    is_plain: bool,
}

impl Table {
    /// The design is by columns.
    pub fn new(design: &[f64], response: &[f64], weights: &[f64], offset: &[f64]) -> Self {
        let strips = |values: &[f64]| values.chunks(ROWS).map(Strip::from_slice).collect();
        Self {
            design: Panels::new(response.len(), design.len() / response.len(), design),
            response: strips(response),
            weights: strips(weights),
            offset: strips(offset),
            is_plain: weights.iter().all(|&weight| weight == 0.0 || weight == 1.0),
        }
    }

    pub fn entries(&self) -> usize {
        self.response.len() * ROWS * self.design.columns()
    }

    /// Roughly, for a gradient.
    pub fn operations(&self) -> usize {
        4 * self.entries() + 40 * ROWS * self.response.len()
    }

    pub fn chunks(&self, keeps_rows: bool) -> Vec<Chunk> {
        let (panels, columns) = (self.response.len(), self.design.columns());
        let chunk = |first: usize| Chunk {
            panels: first..(first + CHUNK).min(panels),
            exact: Scratch::new(columns),
            rough: Scratch::new(columns),
            result: Totals {
                gradient: vec![0.0; columns],
                rows: vec![
                    [Strip::ZERO; 2];
                    if keeps_rows { CHUNK.min(panels - first) } else { 0 }
                ],
                value: 0.0,
                extra: 0.0,
            },
        };
        (0..panels).step_by(CHUNK).map(chunk).collect()
    }
}

pub struct Chunk {
    panels: Range<usize>,
    exact: Scratch<f64>,
    rough: Scratch<f32>,
    result: Totals,
}

struct Scratch<T: Real> {
    coefficients: Vec<T>,
    sums: Vec<Sums<T>>,
}

impl<T: Real> Scratch<T> {
    fn new(columns: usize) -> Self {
        Self { coefficients: vec![T::default(); columns], sums: vec![Sums::default(); columns] }
    }
}

struct Totals {
    gradient: Vec<f64>,
    rows: Vec<[Strip; 2]>,
    value: f64,
    extra: f64,
}

/// What all chunks of a pass share.
#[derive(Clone, Copy)]
pub struct Request<'a, R> {
    pub table: &'a Table,
    pub offsets: &'a [Strip],
    pub row: R,
    pub coefficients: &'a [f64],
    pub need: Need,
}

impl Chunk {
    pub fn run<R: Row>(&mut self, instructions: Instructions, request: Request<R>) {
        let Self { exact, rough, result, .. } = self;
        let (panels, design) = (self.panels.clone(), request.table.design.strips());
        match request.need {
            Need::Value => {
                instructions.run(Pass::<_, _, true>(request, design, panels, exact, result))
            }
            Need::Gradient => {
                instructions.run(Pass::<_, _, false>(request, design, panels, exact, result))
            }
            Need::RoughGradient => {
                let design = request.table.design.single_strips();
                instructions.run(Pass::<_, _, false>(request, design, panels, rough, result))
            }
        }
    }

    /// Each panel's weighted scores and extras, if they are kept. A rough pass may skip them.
    pub fn rows(&self) -> &[[Strip; 2]] {
        &self.result.rows
    }

    /// Fills the gradient. Returns the sums of the rows' values and extras.
    pub fn totals(chunks: &[Self], gradient: &mut [f64]) -> (f64, f64) {
        gradient.fill(0.0);
        let (mut value, mut extra) = (0.0, 0.0);
        for Self { result, .. } in chunks {
            add_scaled(gradient, 1.0, &result.gradient);
            (value, extra) = (value + result.value, extra + result.extra);
        }
        (value, extra)
    }
}

/// Only the two products have the design's precision. The value needs `VALUE`.
struct Pass<'a, R, T: Real, const VALUE: bool>(
    Request<'a, R>,
    &'a [Strip<T>],
    Range<usize>,
    &'a mut Scratch<T>,
    &'a mut Totals,
);

impl<R: Row, T: Real, const VALUE: bool> Kernel for Pass<'_, R, T, VALUE> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self(request, design, panels, Scratch { coefficients, sums }, result) = self;
        let Request { table, offsets, row, .. } = request;
        for (rounded, &exact) in coefficients.iter_mut().zip(request.coefficients) {
            *rounded = T::nearest(exact);
        }
        sums.fill(Sums::default());
        let (mut values, mut extras) = (Strip::ZERO, Strip::ZERO);
        let mut logit_values = logit::RunningValue::ZERO;
        let is_single = size_of::<T>() == size_of::<f32>();
        let is_logit = R::IS_LOGIT && (table.is_plain || is_single);
        for index in panels.clone() {
            let panel = &design[index * sums.len()..][..sums.len()];
            let rows @ [offset, y, weights] =
                [&offsets[index], &table.response[index], &table.weights[index]];
            let predictors = combine(simd, panel, coefficients);
            let (mut scores, mut extra) = (Strip::ZERO, Strip::ZERO);
            if is_logit && is_single {
                project(simd, panel, logit::rough_scores::<S, T>(&predictors, rows), sums);
                continue;
            } else if is_logit {
                scores = logit::scores::<S, T, VALUE>(&predictors, rows, &mut logit_values);
            } else {
                for i in 0..ROWS {
                    let part = row.contribution::<S>(predictors.0[i].into() + offset.0[i], y.0[i]);
                    scores.0[i] = weights.0[i] * part.score;
                    extra.0[i] = weights.0[i] * part.extra;
                    extras.0[i] += extra.0[i];
                    if VALUE {
                        values.0[i] += weights.0[i] * part.value;
                    }
                }
            }
            if let Some(kept) = result.rows.get_mut(index - panels.start) {
                *kept = [scores, extra];
            }
            project(simd, panel, scores.rounded(), sums);
        }
        if VALUE && is_logit {
            values = logit_values.lanes::<S>();
        }
        for (slope, sums) in result.gradient.iter_mut().zip(sums) {
            *slope = sums.total();
        }
        (result.value, result.extra) = (total(&values.0), total(&extras.0));
    }
}
