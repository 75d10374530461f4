//! An integral from zero to one, by adaptive Gauss-Kronrod quadrature.
//!
//! The rules, the estimate of the error and the stopping test are those of R's `integrate()`, so
//! the two mostly end with the same pieces. R also extrapolates, and this does not.

use super::body::Body;
use super::formula::Settings;
use crate::alarm;
use crate::linalg::add_scaled;
use crate::program::graph::routine::{Demand, Failure, Routine, Runner};
use crate::program::machine::evaluator::Evaluator;
use crate::target::Need;
use std::sync::Arc;

/// A rule's places from 1 down to 0, each with its Kronrod weight and its Gauss weight.
type Rule = &'static [[f64; 3]];

const FIFTEEN: Rule = &[
    [0.991_455_371_120_812_6, 0.022_935_322_010_529_225, 0.0],
    [0.949_107_912_342_758_5, 0.063_092_092_629_978_55, 0.129_484_966_168_869_7],
    [0.864_864_423_359_769_1, 0.104_790_010_322_250_18, 0.0],
    [0.741_531_185_599_394_4, 0.140_653_259_715_525_92, 0.279_705_391_489_276_67],
    [0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0],
    [0.405_845_151_377_397_2, 0.190_350_578_064_785_4, 0.381_830_050_505_118_9],
    [0.207_784_955_007_898_47, 0.204_432_940_075_298_9, 0.0],
    [0.0, 0.209_482_141_084_727_83, 0.417_959_183_673_469_4],
];

const TWENTY_ONE: Rule = &[
    [0.995_657_163_025_808_1, 0.011_694_638_867_371_874, 0.0],
    [0.973_906_528_517_171_7, 0.032_558_162_307_964_73, 0.066_671_344_308_688_14],
    [0.930_157_491_355_708_2, 0.054_755_896_574_352, 0.0],
    [0.865_063_366_688_984_5, 0.075_039_674_810_919_95, 0.149_451_349_150_580_6],
    [0.780_817_726_586_416_9, 0.093_125_454_583_697_6, 0.0],
    [0.679_409_568_299_024_4, 0.109_387_158_802_297_64, 0.219_086_362_515_982_04],
    [0.562_757_134_668_604_7, 0.123_491_976_262_065_85, 0.0],
    [0.433_395_394_129_247_2, 0.134_709_217_311_473_33, 0.269_266_719_309_996_35],
    [0.294_392_862_701_460_2, 0.142_775_938_577_060_08, 0.0],
    [0.148_874_338_981_631_2, 0.147_739_104_901_338_5, 0.295_524_224_714_752_87],
    [0.0, 0.149_445_554_002_916_9, 0.0],
];

fn both_sides(rule: Rule) -> Vec<[f64; 3]> {
    let left = rule.iter().map(|&[place, kronrod, gauss]| [-place, kronrod, gauss]);
    left.chain(rule.iter().rev().skip(1).copied()).collect()
}

/// Its arguments are the integrand's parameters. Its output is the integral, or NaN if the
/// integrand is not finite or the tolerance is not met.
pub struct Integral {
    /// From 15 or 21 places to the integrand at each.
    body: Body,
    rule: Vec<[f64; 3]>,
    relative: f64,
    absolute: f64,
    most_pieces: usize,
}

impl Integral {
    pub fn new(body: Body, settings: &dyn Settings) -> Self {
        Self {
            rule: both_sides(if body.unknowns == 15 { FIFTEEN } else { TWENTY_ONE }),
            body,
            relative: settings.numbers("relative")[0],
            absolute: settings.numbers("absolute")[0],
            most_pieces: settings.count("most_pieces"),
        }
    }
}

impl Routine for Integral {
    fn arguments(&self) -> usize {
        self.body.parameters
    }

    fn outputs(&self) -> usize {
        1
    }

    fn operations(&self) -> usize {
        6 * self.body.operations()
    }

    fn bytes(&self, _: usize) -> usize {
        self.body.bytes() + self.most_pieces * size_of::<Piece>()
    }

    fn runner(self: Arc<Self>, _: usize) -> Box<dyn Runner> {
        Box::new(Quadrature {
            evaluator: self.body.evaluator(),
            inputs: self.body.inputs(),
            weights: vec![0.0; self.rule.len()],
            pieces: Vec::with_capacity(self.most_pieces + 1),
            routine: self,
        })
    }
}

#[derive(Clone, Copy)]
struct Piece {
    centre: f64,
    radius: f64,
    area: f64,
    error: f64,
    /// Whether the error is the integrand's whole variation, which says that it is unresolved.
    is_rough: bool,
}

struct Quadrature {
    routine: Arc<Integral>,
    evaluator: Evaluator,
    inputs: Vec<f64>,
    weights: Vec<f64>,
    pieces: Vec<Piece>,
}

impl Quadrature {
    fn evaluate(&mut self, centre: f64, radius: f64) {
        for (input, node) in self.inputs.iter_mut().zip(&self.routine.rule) {
            *input = centre + radius * node[0];
        }
        self.evaluator.run(&self.inputs, Need::Value);
    }

    fn piece(&mut self, centre: f64, radius: f64) -> Piece {
        self.evaluate(centre, radius);
        let sum = |weight: usize, of: &dyn Fn(f64) -> f64| {
            let nodes = self.routine.rule.iter().enumerate();
            nodes.map(|(k, node)| node[weight] * of(self.evaluator.output(k))).sum::<f64>()
        };
        let kronrod = sum(1, &|value| value);
        let variation = radius * sum(1, &|value| (value - kronrod / 2.0).abs());
        let mut error = radius * (kronrod - sum(2, &|value| value)).abs();
        if variation > 0.0 {
            error = variation * (200.0 * error / variation).powf(1.5).min(1.0);
        }
        error = error.max(50.0 * f64::EPSILON * radius * sum(1, &f64::abs));
        let is_rough = error > 0.0 && error == variation;
        Piece { centre, radius, area: radius * kronrod, error, is_rough }
    }
}

impl Runner for Quadrature {
    fn forward(&mut self, x: &[f64], out: &mut [f64], _: Demand) -> Result<(), Failure> {
        let Integral { relative, absolute, most_pieces, .. } = *self.routine;
        self.inputs[self.weights.len()..].copy_from_slice(x);
        let whole = self.piece(0.5, 0.5);
        self.pieces.clear();
        self.pieces.push(whole);
        loop {
            let count = self.pieces.len();
            out[0] = self.pieces.iter().map(|piece| piece.area).sum();
            let error: f64 = self.pieces.iter().map(|piece| piece.error).sum();
            let is_met = error <= absolute.max(relative * out[0].abs());
            if out[0].is_finite() && is_met && !(count == 1 && whole.is_rough) {
                return Ok(());
            }
            if !out[0].is_finite()
                || count >= most_pieces
                || alarm::rings_after(self.routine.body.operations() + count)
            {
                return Err(Failure::Undefined);
            }
            let error_of = |k: &usize| self.pieces[*k].error;
            let worst = (0..count).max_by(|a, b| error_of(a).total_cmp(&error_of(b))).unwrap_or(0);
            let Piece { centre, radius, .. } = self.pieces[worst];
            self.pieces[worst] = self.piece(centre - radius / 2.0, radius / 2.0);
            let right = self.piece(centre + radius / 2.0, radius / 2.0);
            self.pieces.push(right);
        }
    }

    fn reverse(&mut self, _: &[f64], _: &[f64], pull: &[f64], pulled: &mut [f64]) {
        for k in 0..self.pieces.len() {
            let Piece { centre, radius, .. } = self.pieces[k];
            // A lone piece is still in the evaluator.
            if self.pieces.len() > 1 {
                self.evaluate(centre, radius);
            }
            for (weight, node) in self.weights.iter_mut().zip(&self.routine.rule) {
                *weight = radius * node[1];
            }
            let slopes = self.evaluator.reverse(&self.weights);
            add_scaled(pulled, pull[0], &slopes[self.weights.len()..]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{both_sides, FIFTEEN, TWENTY_ONE};

    #[test]
    fn the_rules_integrate_powers_up_to_their_degrees() {
        for (rule, degrees) in [(FIFTEEN, [22, 13]), (TWENTY_ONE, [31, 19])] {
            for (weight, degree) in [1, 2].into_iter().zip(degrees) {
                for power in (0..=degree).step_by(2) {
                    let term = |node: &[f64; 3]| node[weight] * node[0].powi(power);
                    let sum: f64 = both_sides(rule).iter().map(term).sum();
                    assert!((sum - 2.0 / f64::from(power + 1)).abs() < 1e-15, "{degree} {power}");
                }
            }
        }
    }
}
