//! The drivers: the few coordinates whose typical move changes the curvature among the others.

use crate::linalg::{add_scaled, difference};
use crate::posterior::{Point, Posterior};
use crate::random::{signed_uniform, Rng};
use crate::Result;

const PROBES: usize = 3;
const CANDIDATES: usize = 8;
const MOST_DRIVERS: usize = 6;
/// A driver's changes, squared and summed over the other coordinates, reach this.
const LEAST_CHANGE: f64 = 0.25;
/// Less will do for a further driver that is positive, and so is likely to be a scale. Where scales
/// are positive, a coordinate that is not must do more: it is likely to be an effect.
const LIKELY_CHANGE: f64 = 0.02;
const UNLIKELY_CHANGE: f64 = 1.5;

/// A rough picture of a posterior.
#[derive(Clone)]
pub struct Outline {
    pub centre: Vec<f64>,
    /// Each coordinate's standard deviation, and its width when the others are held.
    pub spreads: Vec<f64>,
    pub scales: Vec<f64>,
}

/// Random signs, and zero where a coordinate is `held`.
pub fn signs(dim: usize, held: &[usize], rng: &mut Rng) -> Vec<f64> {
    let mut signs: Vec<f64> = (0..dim).map(|_| signed_uniform(rng).signum()).collect();
    held.iter().for_each(|&i| signs[i] = 0.0);
    signs
}

pub fn gradient_at(
    posterior: &mut Posterior,
    position: &[f64],
    length: f64,
    line: &[f64],
) -> Result<Option<Vec<f64>>> {
    let mut point = Point::at(position.to_vec());
    add_scaled(&mut point.position, length, line);
    Ok(posterior.gradient(&mut point)?.then_some(point.gradient))
}

/// Minus the Hessian times each line.
pub fn curvatures(
    posterior: &mut Posterior,
    position: &[f64],
    lines: &[Vec<f64>],
) -> Result<Option<Vec<Vec<f64>>>> {
    const STEP: f64 = 0.01;
    let Some(base) = gradient_at(posterior, position, 0.0, &[])? else { return Ok(None) };
    let product = |line: &Vec<f64>| {
        let moved = gradient_at(posterior, position, STEP, line)?;
        Ok(moved
            .map(|moved| difference(&base, &moved).iter().map(|change| change / STEP).collect()))
    };
    lines.iter().map(product).collect()
}

impl Outline {
    pub fn probes(&self, count: usize, held: &[usize], rng: &mut Rng) -> Vec<Vec<f64>> {
        let mut probe = || {
            let mut line = signs(self.scales.len(), held, rng);
            crate::linalg::scale_each(&mut line, &self.scales);
            line
        };
        (0..count).map(|_| probe()).collect()
    }

    /// The centre, with one coordinate moved by so many of its standard deviations.
    pub fn beside(&self, i: usize, side: f64) -> Vec<f64> {
        let mut position = self.centre.clone();
        position[i] += side * self.spreads[i].max(self.scales[i]);
        position
    }
}

fn is_positive(posterior: &Posterior, i: usize) -> bool {
    posterior.bounds.each()[i].lower == 0.0
}

/// The strongest first. An effect changes the curvature of its scale too, but that is the same
/// funnel. So each driver is held while the next is sought.
pub fn find(posterior: &mut Posterior, outline: &Outline, rng: &mut Rng) -> Result<Vec<usize>> {
    let (mut candidates, mut drivers) = (candidates(posterior, outline, rng)?, Vec::new());
    while drivers.len() < MOST_DRIVERS {
        let mut scores = Vec::new();
        for &candidate in &candidates {
            let held = [&drivers[..], &[candidate]].concat();
            scores.push((candidate, change_by(posterior, outline, &held, rng)?));
        }
        let has_positive = drivers.iter().any(|&i| is_positive(posterior, i));
        let least = |i| match (is_positive(posterior, i), has_positive) {
            (true, _) => LIKELY_CHANGE,
            (false, true) => UNLIKELY_CHANGE,
            (false, false) => LEAST_CHANGE,
        };
        scores.retain(|&(i, score)| score > least(i));
        scores.sort_by(|a, b| b.1.total_cmp(&a.1));
        match scores.first() {
            Some(&(driver, score)) if score > LEAST_CHANGE || !drivers.is_empty() => {
                drivers.push(driver)
            }
            _ => break,
        }
        candidates = scores[1..].iter().map(|score| score.0).collect();
    }
    // A model with several positive scales has declared its scales. Holding an effect beside them
    // would keep it out of their maps.
    if drivers.iter().filter(|&&i| is_positive(posterior, i)).count() > 1 {
        drivers.retain(|&i| is_positive(posterior, i));
    }
    Ok(drivers)
}

/// A second difference of the gradient shows, for all coordinates at once, how much each one
/// changes the curvature along the probe. Positive parameters get places of their own.
fn candidates(posterior: &mut Posterior, outline: &Outline, rng: &mut Rng) -> Result<Vec<usize>> {
    let Outline { centre, scales, .. } = outline;
    let Some(base) = gradient_at(posterior, centre, 0.0, &[])? else { return Ok(Vec::new()) };
    let mut sizes = vec![0.0; centre.len()];
    for probe in outline.probes(2 * PROBES, &[], rng) {
        let ends = (
            gradient_at(posterior, centre, 0.3, &probe)?,
            gradient_at(posterior, centre, -0.3, &probe)?,
        );
        let (Some(above), Some(below)) = ends else { continue };
        for (i, size) in sizes.iter_mut().enumerate() {
            *size += (scales[i] * (above[i] + below[i] - 2.0 * base[i])).powi(2);
        }
    }
    let mut order: Vec<usize> = (0..centre.len()).filter(|&i| sizes[i] > 1e-6).collect();
    order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
    let rest = order.split_off(CANDIDATES.min(order.len()));
    order.extend(rest.into_iter().filter(|&i| is_positive(posterior, i)).take(MOST_DRIVERS));
    Ok(order)
}

/// The squared relative changes that the last of `held` makes in the other rows of the Hessian.
/// Each is at most one, so that no single row decides. A row that grows on both sides has only left
/// a ridge, and does not count.
fn change_by(
    posterior: &mut Posterior,
    outline: &Outline,
    held: &[usize],
    rng: &mut Rng,
) -> Result<f64> {
    let probes = outline.probes(PROBES, held, rng);
    let mut rows =
        |side: f64| curvatures(posterior, &outline.beside(held[held.len() - 1], side), &probes);
    let (Some(below), Some(middle), Some(above)) = (rows(-2.0)?, rows(0.0)?, rows(2.0)?) else {
        return Ok(0.0);
    };
    let change = |i: usize| {
        let lengths = [&below, &middle, &above]
            .map(|rows| rows.iter().map(|p| p[i] * p[i]).sum::<f64>().sqrt());
        let (first, second) = ((lengths[1] / lengths[0]).ln(), (lengths[2] / lengths[1]).ln());
        let turn = if first * second < 0.0 { first.abs().min(second.abs()) } else { 0.0 };
        (0.25 * (first + second).abs() - turn).max(0.0).tanh().powi(2)
    };
    let mut changes: Vec<f64> =
        (0..outline.centre.len()).filter(|i| !held.contains(i)).map(change).collect();
    // Where there are many rows, a scale changes more than one or two.
    changes.sort_by(|a, b| b.total_cmp(a));
    Ok(changes[(changes.len() / 6).min(2)..].iter().sum())
}
