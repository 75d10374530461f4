//! The drivers: the few coordinates whose typical move changes the curvature among the others.

use crate::linalg::{add_scaled, difference};
use crate::posterior::{Point, Posterior};
use crate::random::{signed_uniform, Rng};
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::Result;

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
    let step = POLICY.drivers.difference;
    let Some(base) = gradient_at(posterior, position, 0.0, &[])? else { return Ok(None) };
    let product = |line: &Vec<f64>| {
        let moved = gradient_at(posterior, position, step, line)?;
        Ok(moved
            .map(|moved| difference(&base, &moved).iter().map(|change| change / step).collect()))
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
pub fn find(
    posterior: &mut Posterior,
    outline: &Outline,
    rules: &Rules,
    rng: &mut Rng,
) -> Result<Vec<usize>> {
    let policy = POLICY.drivers;
    let (mut candidates, mut drivers) = (candidates(posterior, outline, rng)?, Vec::new());
    while drivers.len() < policy.most {
        let mut scores = Vec::new();
        for &candidate in &candidates {
            let held = [&drivers[..], &[candidate]].concat();
            scores.push((candidate, change_by(posterior, outline, &held, rng)?));
        }
        let has_positive = drivers.iter().any(|&i| is_positive(posterior, i));
        let least = |i| match (is_positive(posterior, i), has_positive) {
            (true, _) if rules.uses(Rule::FavourPositiveDrivers) => policy.likely_change,
            (false, true) if rules.uses(Rule::FavourPositiveDrivers) => policy.unlikely_change,
            _ => policy.least_change,
        };
        scores.retain(|&(i, score)| score > least(i));
        scores.sort_by(|a, b| b.1.total_cmp(&a.1));
        match scores.first() {
            Some(&(driver, score)) if score > policy.least_change || !drivers.is_empty() => {
                drivers.push(driver)
            }
            _ => break,
        }
        candidates = scores[1..].iter().map(|score| score.0).collect();
    }
    // A model with several positive scales has declared its scales. Holding an effect beside them
    // would keep it out of their maps.
    let positive = drivers.iter().filter(|&&i| is_positive(posterior, i)).count();
    if (2..drivers.len()).contains(&positive) && rules.uses(Rule::OnlyPositiveDrivers) {
        drivers.retain(|&i| is_positive(posterior, i));
    }
    Ok(drivers)
}

/// A second difference of the gradient shows, for all coordinates at once, how much each one
/// changes the curvature along the probe. Positive parameters get places of their own.
fn candidates(posterior: &mut Posterior, outline: &Outline, rng: &mut Rng) -> Result<Vec<usize>> {
    let (policy, Outline { centre, scales, .. }) = (POLICY.drivers, outline);
    let Some(base) = gradient_at(posterior, centre, 0.0, &[])? else { return Ok(Vec::new()) };
    let mut sizes = vec![0.0; centre.len()];
    for probe in outline.probes(2 * policy.probes, &[], rng) {
        let ends = (
            gradient_at(posterior, centre, policy.second_difference, &probe)?,
            gradient_at(posterior, centre, -policy.second_difference, &probe)?,
        );
        let (Some(above), Some(below)) = ends else { continue };
        for (i, size) in sizes.iter_mut().enumerate() {
            *size += (scales[i] * (above[i] + below[i] - 2.0 * base[i])).powi(2);
        }
    }
    let mut order: Vec<usize> =
        (0..centre.len()).filter(|&i| sizes[i] > policy.least_bend).collect();
    order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
    let rest = order.split_off(policy.candidates.min(order.len()));
    order.extend(rest.into_iter().filter(|&i| is_positive(posterior, i)).take(policy.most));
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
    let policy = POLICY.drivers;
    let probes = outline.probes(policy.probes, held, rng);
    let mut rows = |side: f64| {
        let position = outline.beside(held[held.len() - 1], side * policy.moved_by);
        curvatures(posterior, &position, &probes)
    };
    let (Some(below), Some(middle), Some(above)) = (rows(-1.0)?, rows(0.0)?, rows(1.0)?) else {
        return Ok(0.0);
    };
    let change = |i: usize| {
        let lengths = [&below, &middle, &above]
            .map(|rows| rows.iter().map(|p| p[i] * p[i]).sum::<f64>().sqrt());
        let (first, second) = ((lengths[1] / lengths[0]).ln(), (lengths[2] / lengths[1]).ln());
        let turn = if first * second < 0.0 { first.abs().min(second.abs()) } else { 0.0 };
        ((first + second).abs() / (2.0 * policy.moved_by) - turn).max(0.0).tanh().powi(2)
    };
    Ok((0..outline.centre.len()).filter(|i| !held.contains(i)).map(change).sum())
}
