//! Builds models from their specifications.

use crate::callback::Callback;
use crate::foreign::Host;
use crate::guard::Guard;
use crate::spec::Spec;
use atune_core::coordinates::blocks::Block;
use atune_core::coordinates::bounds::{Bound, Bounds};
use atune_core::models::banana::Banana;
use atune_core::models::cell_adhesion::{CellAdhesion, Problem};
use atune_core::models::gaussian::Gaussian;
use atune_core::models::glm::{family, Data, Glm, Known};
use atune_core::models::multilevel::{Bend, Multilevel, Structure, Term};
use atune_core::models::prior::{Prior, Priors};
use atune_core::models::sir::{Epidemic, Sir};
use atune_core::program::Program;
use atune_core::target::{Model, Target};
use atune_core::tuning::StartBox;
use atune_core::watch::{Alarmed, Watch};
use atune_core::Result;
use extendr_api::ExternalPtr;
use std::sync::Arc;

pub fn bounds(spec: &Spec) -> Bounds {
    let ends = spec.numbers("lower").iter().zip(spec.numbers("upper"));
    let remote = |i: usize| spec.optional_numbers("remote").is_some_and(|flags| flags[i] != 0.0);
    let bound = |(i, (&lower, &upper))| Bound { lower, upper, remote: remote(i) };
    Bounds::new(ends.enumerate().map(bound).collect())
}

pub fn start_box(spec: &Spec) -> StartBox {
    StartBox {
        centre: spec.numbers("start_centre").to_vec(),
        radius: spec.numbers("start_radius").to_vec(),
    }
}

/// `None` for a model made of R functions.
pub fn compiled<'a>(spec: &'a Spec, watch: &dyn Watch) -> Result<Option<Box<dyn Model + 'a>>> {
    Ok(Some(match spec.text("kind") {
        "callback" => return Ok(None),
        "program" if spec.optional("gradient").is_some() => {
            Box::new(program(spec).clone().by_differences())
        }
        "program" => Box::new(program(spec).clone()),
        "glm" => Box::new(glm(spec)),
        "multilevel" => Box::new(multilevel(spec, watch)?),
        "gaussian" => Box::new(Gaussian::new(spec.numbers("mean"), spec.numbers("precision"))),
        "banana" => Box::new(Banana::new(spec.numbers("y"), spec.number("sd"))),
        "sir" => Box::new(Sir::new(epidemic(spec), spec.numbers("cases").to_vec(), priors(spec))),
        "cell_adhesion" => Box::new(CellAdhesion {
            problem: adhesion_problem(spec),
            observed: spec.numbers("density").to_vec(),
            r_w: spec.optional_number("r_w").unwrap_or(f64::NAN),
            priors: priors(spec),
            sensitivities: spec.text("gradient") == "sensitivities",
        }),
        kind => panic!("`{kind}` is not a kind of model"),
    }))
}

pub fn program(spec: &Spec) -> &Program {
    <&ExternalPtr<Program>>::try_from(spec.get("pointer")).expect("a program")
}

/// Runs `work` on this thread's evaluator of any model.
pub fn with_target<T>(
    spec: &Spec,
    guard: &Guard,
    work: impl FnOnce(&mut dyn Target) -> Result<T>,
) -> Result<T> {
    let _host = Host::of(guard, spec);
    match compiled(spec, &Alarmed)? {
        Some(model) => work(model.target(1).as_mut()),
        None => work(&mut Callback::new(spec, guard)),
    }
}

/// Mirrored in `prior_shortcuts()` of R/model-priors.R.
fn priors(spec: &Spec) -> Priors {
    let prior = |spec: &Spec| match spec.text("distribution") {
        "normal" => Prior::normal(spec.number("mean"), spec.number("sd")),
        "student_t" => {
            Prior::student_t(spec.number("df"), spec.number("location"), spec.number("scale"))
        }
        "cauchy" => Prior::student_t(1.0, spec.number("location"), spec.number("scale")),
        "exponential" => Prior::gamma(1.0, spec.number("rate")),
        "gamma" => Prior::gamma(spec.number("shape"), spec.number("rate")),
        "compiled" => Prior::compiled(spec.number("spread")),
        name => panic!("`{name}` is not a prior"),
    };
    let cut = |spec: &Spec| prior(spec).cut_to(spec.optional_number("log_mass").unwrap_or(0.0));
    let compiled = spec.part("prior_program").map(|part| Arc::new(program(&part).clone()) as _);
    Priors::new(spec.each("priors").iter().map(cut).collect(), compiled)
}

fn glm(spec: &Spec) -> Glm {
    let data = Data {
        design: spec.numbers("design"),
        response: spec.numbers("response"),
        weights: spec.numbers("weights"),
        offset: spec.numbers("offset"),
    };
    let known = Known {
        observations: spec.optional_number("observations"),
        df: spec.optional_number("df"),
    };
    let family = family(spec.text("likelihood"), &data, known).expect("a known family");
    let mut model = Glm::new(&data, family, priors(spec));
    model.centres = spec.numbers("centres").to_vec();
    model.constant = spec.number("constant");
    model
}

fn bend(spec: &Spec) -> Bend {
    let places: Vec<usize> = spec.numbers("places").iter().map(|&at| at as usize - 1).collect();
    match spec.optional_numbers("distance") {
        Some(distance) => Bend::Angle {
            intercept: places[0],
            slope: places[1],
            correlation: places[2],
            distance: distance[0],
        },
        None => Bend::Pool { places, log_sizes: spec.numbers("log_sizes").to_vec() },
    }
}

pub fn structure(spec: &Spec, watch: &dyn Watch) -> Result<Structure> {
    let term = |spec: &Spec| {
        let groups = spec.get("groups").as_integer_slice().expect("whole numbers");
        Term {
            groups: groups.iter().map(|&group| group as u32 - 1).collect(),
            levels: spec.number("levels") as usize,
            columns: spec
                .numbers("design")
                .chunks_exact(groups.len())
                .map(<[f64]>::to_vec)
                .collect(),
            priors: priors(spec),
            shape: spec.number("shape"),
            basis: spec.optional_numbers("basis").map(<[f64]>::to_vec),
        }
    };
    let terms = spec.each("terms").iter().map(term).collect();
    Structure::new(glm(spec), terms, spec.each("bends").iter().map(bend).collect(), watch)
}

pub fn multilevel(spec: &Spec, watch: &dyn Watch) -> Result<Multilevel> {
    let anchor = spec.get("anchor").as_raw_slice().expect("bytes");
    Multilevel::new(structure(spec, watch)?, anchor, watch)
}

pub fn block(spec: &Spec) -> Block {
    Block::named(spec.text("kind"), spec.numbers("dim")[0] as usize).expect("a known block")
}

pub fn epidemic(spec: &Spec) -> Epidemic {
    Epidemic {
        population: spec.number("population"),
        susceptible: spec.number("susceptible"),
        infected: spec.number("infected"),
        times: spec.numbers("times").to_vec(),
        tolerance: spec.number("tolerance"),
    }
}

pub fn adhesion_problem(spec: &Spec) -> Problem {
    Problem {
        initial: spec.numbers("initial").to_vec(),
        cell_width: spec.number("cell_width"),
        times: spec.numbers("times").to_vec(),
        attraction: spec.number("attraction"),
    }
}
