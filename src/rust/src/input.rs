//! Builds a plan and its chains from their specifications.

use crate::models::{bounds, start_box};
use crate::spec::Spec;
use atune_core::chain::Chain;
use atune_core::driver::Run;
use atune_core::integrator::Integrator;
use atune_core::jumps::Jumps;
use atune_core::metric::Metric;
use atune_core::transition::Noise;
use atune_core::tuning::auto::{AutoOptions, MetricKind};
use atune_core::tuning::paper::PaperOptions;
use atune_core::tuning::random_walk::RandomWalkOptions;
use atune_core::tuning::{Plan, Rule, Sampler};
use atune_core::{Error, Result};
use extendr_api::{Rinternals as _, Robj};

pub fn plan(model: &Spec, settings: &Spec) -> Result<Plan> {
    let (bounds, spec) = (bounds(model), Spec::new(settings.get("sampler")));
    let modes = settings.optional_numbers("modes").unwrap_or_default();
    Ok(Plan {
        start: start_box(model),
        sampler: sampler(&spec, bounds.dim())?,
        rules_off: spec.optional("rules_off").map(rules).transpose()?,
        warmup: settings.number("warmup") as usize,
        thin: settings.number("thin") as u32,
        seed: settings.number("seed") as i32 as u32,
        modes: Vec::from_iter(modes.chunks_exact(bounds.dim()).map(<[f64]>::to_vec)),
        bounds,
    })
}

pub fn run(spec: &Spec, dim: usize) -> Result<Run> {
    let bytes = |name| spec.optional(name).map(|state| state.as_raw_slice().unwrap_or(&[]));
    let chain = bytes("state").map(|state| Chain::load(state, dim)).transpose()?;
    let jumps = bytes("jumps").zip(chain.as_ref()).map(|(state, own)| Jumps::load(state, own, dim));
    Ok(Run {
        number: spec.number("number") as u32,
        init: spec.optional_numbers("init").map(<[f64]>::to_vec),
        wanted: spec.number("wanted") as usize,
        jumps: jumps.transpose()?,
        chain,
        ..Run::default()
    })
}

pub fn integrator(name: &str) -> Integrator {
    Integrator::from_name(name).expect("a known integrator")
}

fn rules(names: &Robj) -> Result<Vec<Rule>> {
    let names = names.as_str_vector().expect("the names of rules");
    let rule = |name: &str| Rule::from_name(name).ok_or_else(|| Error::UnknownRule(name.into()));
    names.into_iter().map(rule).collect()
}

fn sampler(spec: &Spec, dim: usize) -> Result<Sampler> {
    let target_acceptance = spec.number("target_acceptance");
    Ok(match spec.text("kind") {
        "auto" => Sampler::Auto(AutoOptions {
            metric: match spec.text("metric") {
                "diagonal" => MetricKind::Diagonal,
                "low_rank" => MetricKind::LowRank,
                "dense" => MetricKind::Dense,
                _ => MetricKind::Auto,
            },
            target_acceptance,
            max_retries: spec.number("max_retries") as u32,
            max_transitions: spec.number("max_transitions") as u32,
            learn_coordinates: spec.optional("learn_coordinates").is_none()
                || spec.flag("learn_coordinates"),
            shortcuts: spec.optional("shortcuts").is_none() || spec.flag("shortcuts"),
        }),
        "random_walk" => Sampler::RandomWalk(RandomWalkOptions {
            target_acceptance,
            isotropic: spec.optional("isotropic").is_some() && spec.flag("isotropic"),
        }),
        _ => Sampler::Paper(PaperOptions {
            integrator: integrator(spec.text("integrator")),
            step_size: spec.interval("step_size"),
            steps: spec
                .optional_numbers("steps")
                .map(|set| set.iter().map(|&n| n as u32).collect()),
            noise: match spec.optional("noise") {
                Some(noise) if noise.is_string() => Some(Noise::FromStep),
                _ => spec.interval("noise").map(Noise::Uniform),
            },
            frequencies: spec.flag("frequencies"),
            metric: match spec.optional_numbers("mass_matrix") {
                Some(mass) => Metric::from_mass(dim, mass)?,
                None => Metric::identity(dim),
            },
            h_lower: spec.optional_numbers("h_lower").map(|h| h[0]),
            target_acceptance,
        }),
    })
}
