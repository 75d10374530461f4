//! A function that lies outside the program and gives only values. Its slopes come from
//! differences in its own arguments.

use super::formula::Settings;
use crate::alarm;
use crate::program::graph::routine::{Demand, Failure, Routine, Runner};
use crate::target::Need;
use std::sync::Arc;

/// Steps as shares of an argument, which balance rounding against curvature.
const CENTRAL_STEP: f64 = 6e-6;
const FORWARD_STEP: f64 = 1e-7;
/// Under this size, an argument may say nothing of its own scale.
const SMALL: f64 = 1e-2;
const MOST_ROUNDS: usize = 4;

/// Why the function is called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Value,
    /// The same at a point that a search tries, where a sound model may fail.
    Trial,
    /// For a difference.
    Nearby,
}

/// Fills its last argument with the outputs. Returns false if the run must end.
pub type Function = Box<dyn Fn(Purpose, &[f64], &mut [f64]) -> bool + Send + Sync>;

/// Neighbouring arguments that can be moved at once, since no output depends on two of them. An
/// output can depend only on the one whose place is its own place, modulo their count.
#[derive(Clone, Copy)]
struct Column {
    first: usize,
    rows: usize,
}

pub struct Foreign {
    function: Function,
    number: usize,
    columns: Vec<Column>,
    /// For each argument, whether it needs a slope.
    varies: Vec<bool>,
    /// For each output, its place in its own part of the result.
    places: Vec<usize>,
    is_rare: bool,
}

impl Foreign {
    pub fn new(function: Function, number: usize, settings: &dyn Settings) -> Self {
        let counts = |name| settings.numbers(name).iter().map(|&count| count as usize);
        let columns = counts("firsts").zip(counts("rows"));
        Self {
            function,
            number,
            columns: columns.map(|(first, rows)| Column { first, rows }).collect(),
            varies: counts("varies").map(|flag| flag > 0).collect(),
            places: counts("lengths").flat_map(|length| 0..length).collect(),
            is_rare: settings.flag("is_rare"),
        }
    }
}

impl Routine for Foreign {
    fn arguments(&self) -> usize {
        self.varies.len()
    }

    fn outputs(&self) -> usize {
        self.places.len()
    }

    fn operations(&self) -> usize {
        // Even a short R function takes as long as some 100,000 compiled operations.
        let one = 100_000 + 400 * (self.arguments() + self.outputs());
        usize::from(!self.is_rare) * one * (1 + 2 * self.columns.len())
    }

    fn bytes(&self, _: usize) -> usize {
        size_of::<Differences>()
            + (size_of::<Row>() + size_of::<f64>()) * self.arguments()
            + size_of::<f64>() * self.outputs()
    }

    fn runner(self: Arc<Self>, _: usize) -> Box<dyn Runner> {
        let rows = self.columns.iter().map(|column| column.rows).max().unwrap_or(0);
        Box::new(Differences {
            moved: vec![0.0; self.arguments()],
            result: vec![0.0; self.outputs()],
            rows: vec![Row::default(); rows],
            is_rough: false,
            routine: self,
        })
    }

    fn foreign_number(&self) -> Option<usize> {
        Some(self.number)
    }
}

/// The search for the slope of the weighted outputs in one argument.
#[derive(Clone, Copy, Default)]
struct Row {
    /// Zero once the search has ended.
    step: f64,
    has_grown: bool,
    has_shrunk: bool,
    slope: f64,
    /// The change from the step up, and that from the step down.
    changes: [f64; 2],
    /// The size of the terms that they are differences of.
    size: f64,
}

impl Row {
    fn begin(&mut self, x: f64, share: f64) {
        // The step is one that the argument can really take.
        self.step = (x + share * if x == 0.0 { 1.0 } else { x.abs() }) - x;
    }

    fn is_lost_in_rounding(&self, x: f64, change: f64, share: f64) -> bool {
        x.abs() < SMALL && x != 0.0 && change.abs() < share * self.size
    }

    /// Takes a slope from the step up. Returns whether it will do.
    fn take_forward(&mut self, x: f64) -> bool {
        self.slope = self.changes[0] / self.step;
        self.slope.is_finite() && !self.is_lost_in_rounding(x, self.changes[0], 1e-12)
    }

    /// Takes a slope from both steps, and sets the next step.
    fn take_central(&mut self, x: f64) {
        let (step, [up, down]) = (std::mem::take(&mut self.step), self.changes);
        let (rise, bend) = (up - down, (up + down).abs());
        let is_too_long =
            !rise.is_finite() || (bend > 1e-3 * rise.abs() && bend > 1e-7 * self.size);
        if is_too_long && self.has_grown {
            return;
        }
        self.slope = match (up.is_finite(), down.is_finite()) {
            (true, false) => up / step,
            (false, true) => -down / step,
            _ => rise / (2.0 * step),
        };
        if is_too_long {
            (self.step, self.has_shrunk) = ((x + step / 64.0) - x, true);
        } else if !self.has_shrunk && !self.has_grown && self.is_lost_in_rounding(x, rise, 1e-10) {
            (self.step, self.has_grown) = (CENTRAL_STEP, true);
        }
    }
}

struct Differences {
    routine: Arc<Foreign>,
    moved: Vec<f64>,
    result: Vec<f64>,
    rows: Vec<Row>,
    is_rough: bool,
}

/// What a reverse pass is given.
#[derive(Clone, Copy)]
struct Base<'a> {
    x: &'a [f64],
    out: &'a [f64],
    pull: &'a [f64],
}

impl Differences {
    /// Moves each row by its step, up for `side` zero and down for one, and notes the changes.
    fn measure(&mut self, base: Base, column: Column, side: usize) {
        let (rows, span) =
            (&mut self.rows[..column.rows], column.first..column.first + column.rows);
        for (moved, row) in self.moved[span.clone()].iter_mut().zip(rows.iter_mut()) {
            *moved += if side == 0 { row.step } else { -row.step };
            (row.changes[side], row.size) = (0.0, 0.0);
        }
        if !(self.routine.function)(Purpose::Nearby, &self.moved, &mut self.result) {
            self.result.fill(f64::NAN);
        }
        self.moved[span.clone()].copy_from_slice(&base.x[span]);
        for (j, &place) in self.routine.places.iter().enumerate() {
            // An infinite output may vanish later, as a log density does under an exponential.
            if base.pull[j] != 0.0 && base.out[j].is_finite() {
                let row = &mut rows[if place < column.rows { place } else { place % column.rows }];
                row.changes[side] += base.pull[j] * (self.result[j] - base.out[j]);
                row.size += (base.pull[j] * base.out[j]).abs();
            }
        }
    }

    fn find_slopes(&mut self, base: Base, column: Column) {
        let x = &base.x[column.first..][..column.rows];
        let varies = &self.routine.varies[column.first..];
        for ((row, &x), &varies) in self.rows.iter_mut().zip(x).zip(varies) {
            *row = Row::default();
            if varies && x.is_finite() {
                row.begin(x, if self.is_rough { FORWARD_STEP } else { CENTRAL_STEP });
            }
        }
        if self.is_rough {
            self.measure(base, column, 0);
            for (row, &x) in self.rows.iter_mut().zip(x).filter(|(row, _)| row.step != 0.0) {
                if row.take_forward(x) {
                    row.step = 0.0;
                } else {
                    row.begin(x, CENTRAL_STEP);
                }
            }
        }
        for _ in 0..MOST_ROUNDS {
            if self.rows[..column.rows].iter().all(|row| row.step == 0.0) {
                break;
            }
            self.measure(base, column, 0);
            self.measure(base, column, 1);
            for (row, &x) in self.rows.iter_mut().zip(x).filter(|(row, _)| row.step != 0.0) {
                row.take_central(x);
            }
        }
    }
}

impl Runner for Differences {
    fn forward(&mut self, x: &[f64], out: &mut [f64], demand: Demand) -> Result<(), Failure> {
        self.is_rough = demand.need == Need::RoughGradient;
        let purpose = if demand.is_forgiving { Purpose::Trial } else { Purpose::Value };
        (self.routine.function)(purpose, x, out).then_some(()).ok_or(Failure::Fatal)
    }

    fn reverse(&mut self, x: &[f64], out: &[f64], pull: &[f64], pulled: &mut [f64]) {
        self.moved.copy_from_slice(x);
        for k in (0..self.routine.columns.len()).take_while(|_| !alarm::has_rung()) {
            let column = self.routine.columns[k];
            self.find_slopes(Base { x, out, pull }, column);
            for (pulled, row) in pulled[column.first..].iter_mut().zip(&self.rows[..column.rows]) {
                *pulled = row.slope;
            }
        }
    }
}
