//! A posterior in whitened coordinates about its draws' centre. There a normal has fallen by
//! r^2 / 2 at the distance r.

use crate::linalg::{add_scaled, all_finite, dot, Matrix};
use crate::metric::Metric;
use crate::posterior::{Point, Posterior};
use crate::target::Traits;
use crate::transition::Axis;
use crate::tuning::auto::shape::Shape;
use crate::tuning::auto::window::Window;
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::Result;

/// The median distance of a standard normal from its centre.
const MEDIAN_DISTANCE: f64 = 0.6745;

pub fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

pub fn with_length(mut vector: Vec<f64>, wanted: f64) -> Vec<f64> {
    let factor = wanted / length(&vector);
    vector.iter_mut().for_each(|entry| *entry *= factor);
    vector
}

pub struct Probe {
    pub place: Vec<f64>,
    /// How far the log density lies below that of the centre.
    pub fall: f64,
    /// The gradient.
    pub force: Vec<f64>,
}

impl Probe {
    /// The slope, over that of a normal.
    pub fn steepness(&self) -> f64 {
        self.tangent() / dot(&self.place, &self.place)
    }

    /// The fall that the slope here would give over the whole way from the centre. It is twice the
    /// true fall on a normal, and no less than the true fall on any log-concave density.
    pub fn tangent(&self) -> f64 {
        -dot(&self.force, &self.place)
    }
}

pub struct View<'a, 'b> {
    posterior: &'a mut Posterior<'b>,
    shape: &'a Shape,
    metric: &'a Metric,
    centre: Point,
    /// A column per draw.
    draws: Matrix,
}

impl<'a, 'b> View<'a, 'b> {
    /// `None` if the draws have not moved, or their centre lies outside the support.
    pub fn new(
        posterior: &'a mut Posterior<'b>,
        window: &Window,
        shape: &'a Shape,
        metric: &'a Metric,
        rules: &Rules,
    ) -> Result<Option<Self>> {
        let [mut centre, mean_gradient] = window.means();
        // In a thousand dimensions, chance alone puts the mean several standard deviations out.
        if centre.len() as f64 > POLICY.evidence.noisy_centre * window.draws() as f64
            && rules.uses(Rule::CorrectTailCentre)
        {
            let (mut offset, mut way) = (centre.clone(), centre.clone());
            metric.force(&mean_gradient, &mut offset);
            metric.displacement(&offset, &mut way);
            add_scaled(&mut centre, 1.0, &way);
        }
        let mut centre = Point::at(centre);
        if window.is_stuck() || !posterior.evaluate(&mut centre)? {
            return Ok(None);
        }
        let draws = shape.whiten_positions(window.positions());
        Ok(Some(Self { posterior, shape, metric, centre, draws }))
    }

    pub fn dim(&self) -> usize {
        self.draws.nrows()
    }

    pub fn traits(&self) -> Traits {
        self.posterior.traits
    }

    pub fn centre(&self) -> &[f64] {
        &self.centre.position
    }

    pub fn probe(&mut self, place: Vec<f64>) -> Result<Probe> {
        let mut point = Point::at(place.clone());
        self.metric.displacement(&place, &mut point.position);
        add_scaled(&mut point.position, 1.0, &self.centre.position);
        if all_finite(&point.position) {
            self.posterior.evaluate(&mut point)?;
        }
        let mut force = place.clone();
        self.metric.force(&point.gradient, &mut force);
        Ok(Probe { place, fall: self.centre.log_density - point.log_density, force })
    }

    /// The way in which one parameter moves, with the others following as they are correlated.
    pub fn direction_of(&self, parameter: usize) -> Vec<f64> {
        let (mut unit, mut direction) = (vec![0.0; self.dim()], vec![0.0; self.dim()]);
        unit[parameter] = 1.0;
        self.metric.force(&unit, &mut direction);
        direction
    }

    /// The move from the centre to a place, in the posterior's own coordinates.
    pub fn displacement(&self, place: &[f64]) -> Vec<f64> {
        let mut moved = place.to_vec();
        self.metric.displacement(place, &mut moved);
        moved
    }

    /// The bulk's standard deviation along a unit vector. A tail hardly moves it.
    pub fn width_along(&self, axis: &[f64]) -> f64 {
        let draws = self.draws.as_slice().chunks_exact(self.dim());
        let mut places: Vec<f64> = draws.map(|draw| dot(draw, axis)).collect();
        places.sort_by(f64::total_cmp);
        let quartiles = places[3 * places.len() / 4] - places[places.len() / 4];
        0.5 * quartiles / MEDIAN_DISTANCE
    }

    /// A few draws, evenly spaced in time.
    pub fn typical_draws(&self) -> Vec<Vec<f64>> {
        let count = POLICY.evidence.typical_draws;
        let column = |k: usize| self.draws.column(k * self.draws.ncols() / count - 1);
        (1..=count).map(|k| column(k).iter().copied().collect()).collect()
    }

    /// How far the margin along a unit vector has fallen at this distance, as typical draws find it.
    pub fn typical_fall(&mut self, axis: &[f64], distance: f64) -> Result<f64> {
        let mut ratio = 0.0;
        for mut place in self.typical_draws() {
            let along = dot(&place, axis);
            add_scaled(&mut place, -along, axis);
            let level = self.probe(place.clone())?.fall;
            add_scaled(&mut place, distance, axis);
            if level.is_finite() {
                ratio +=
                    (level - self.probe(place)?.fall).exp() / POLICY.evidence.typical_draws as f64;
            }
        }
        Ok(-ratio.ln())
    }

    /// The log of the factor by which the other directions' volume at a point exceeds that at the
    /// centre, and zero if it does not. It comes from their mean curvature, so it errs low.
    pub fn log_widening(&mut self, probe: &Probe) -> Result<f64> {
        if self.dim() == 1 || length(&probe.place) > POLICY.evidence.widens_within {
            return Ok(0.0);
        }
        let mut across = self.typical_draws().swap_remove(0);
        let along = dot(&across, &probe.place) / dot(&probe.place, &probe.place);
        add_scaled(&mut across, -along, &probe.place);
        let mut curvature = |middle: &[f64], fall: f64| -> Result<f64> {
            let mut sum = -2.0 * fall;
            for side in [0.5, -0.5] {
                let mut place = middle.to_vec();
                add_scaled(&mut place, side, &across);
                sum += self.probe(place)?.fall;
            }
            Ok(sum)
        };
        let ratio =
            curvature(&vec![0.0; across.len()], 0.0)? / curvature(&probe.place, probe.fall)?;
        Ok(if ratio.is_finite() && ratio > 1.0 {
            0.5 * (across.len() - 1) as f64 * ratio.ln()
        } else {
            0.0
        })
    }

    /// A unit vector in the posterior's own coordinates, with a unit of this `width`.
    pub fn axis(&self, axis: &[f64], width: f64) -> Axis {
        let displaced = |factor: f64| self.displacement(&with_length(axis.to_vec(), factor));
        Axis {
            direction: displaced(width),
            gauge: self.shape.precision_times(displaced(1.0 / width)),
        }
    }
}
