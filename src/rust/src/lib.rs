//! The boundary between R and the numerical crate.
//!
//! Every entry returns `list(value, failure, jumped)`. Failures are values, because extendr
//! would pass their text to R as a format string.

mod callback;
mod compile;
mod foreign;
mod guard;
mod input;
mod jags;
mod library;
mod models;
mod output;
mod spec;
mod template;
mod trace;

use atune_core::chain::Chain;
use atune_core::driver::Driver;
use atune_core::models::cell_adhesion::Coefficients;
use atune_core::models::multilevel;
use atune_core::posterior::Posterior;
use atune_core::random::stream;
use atune_core::tuning::{first_point, upside_down};
use atune_core::watch::Alarmed;
use atune_core::{alarm, bridge, diagnostics, gradient_check, memory, Error};
use callback::Callback;
use extendr_api::prelude::*;
use foreign::Host;
use guard::{Guard, Watcher};
use spec::{specs, Spec};
use std::panic::{catch_unwind, AssertUnwindSafe};

fn respond<T: Into<Robj>>(token: Robj, work: impl FnOnce(&Guard) -> atune_core::Result<T>) -> List {
    let guard = Guard::new(token);
    match catch_unwind(AssertUnwindSafe(|| work(&guard))) {
        Ok(Ok(value)) => list!(value = value.into(), jumped = guard.jumped()),
        Ok(Err(error)) => list!(failure = output::failure(error), jumped = guard.jumped()),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let message = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            list!(failure = list!(kind = "panic", message = message), jumped = guard.jumped())
        }
    }
}

#[extendr]
fn rust_run(token: Robj, model: Robj, settings: Robj, chains: Robj, watcher: Robj) -> List {
    respond(token, |guard| {
        let (model, settings) = (Spec::new(&model), Spec::new(&settings));
        let plan = input::plan(&model, &settings)?;
        let dim = plan.bounds.dim();
        let runs = specs(&chains).into_iter().map(|chain| input::run(&chain, dim));
        let mut runs = runs.collect::<atune_core::Result<Vec<_>>>()?;
        let watcher = Watcher::new(guard, &watcher);
        let observer = |progress: &[f64]| watcher.observe(progress);
        let _host = Host::of(guard, &model);
        let driver = Driver::new(&plan, &mut runs);
        match models::compiled(&model, &watcher)? {
            Some(model) => {
                driver.run_on_threads(&*model, settings.number("cores") as usize, &observer)
            }
            None => driver.run_here(&mut Callback::new(&model, guard), &observer),
        }
        Ok(List::from_values(runs.into_iter().map(|run| output::run(run, dim)).collect::<Vec<_>>()))
    })
}

// For each chain, the log ratios of a bridge at its `draws` and at as many proposals. NULL for one
// whose coordinates no longer suit the model.
#[extendr]
fn rust_bridge(token: Robj, model: Robj, chains: Robj, temperatures: f64, seed: i32) -> List {
    respond(token, |guard| {
        let model = Spec::new(&model);
        let bounds = models::bounds(&model);
        models::with_target(&model, guard, |target| {
            let posterior = &mut Posterior::new(target, &bounds, &Alarmed);
            let mut results = Vec::new();
            for spec in specs(&chains) {
                let run = input::run(&spec, bounds.dim())?;
                let (chain, jumps) =
                    (run.chain.as_ref().ok_or(Error::Damaged)?, run.jumps.as_ref());
                if !chain.suits(posterior) || jumps.is_some_and(|jumps| !jumps.suit(posterior)) {
                    results.push(Robj::from(()));
                    continue;
                }
                let request = bridge::Request {
                    pilot: spec.numbers("pilot"),
                    draws: spec.numbers("draws"),
                    temperatures: temperatures as usize,
                };
                let rng = &mut stream(seed as u32, run.number);
                rng.long_jump();
                let ratios =
                    posterior.forgiving(|it| bridge::ratios(it, (chain, jumps), &request, rng))?;
                results.push(list!(own = ratios.own, proposed = ratios.proposed).into());
            }
            Ok(List::from_values(results))
        })
    })
}

// The first random start of a chain that has a finite density.
#[extendr]
fn rust_start(token: Robj, model: Robj, seed: i32, chain: i32) -> List {
    respond(token, |guard| {
        let model = Spec::new(&model);
        let (bounds, start) = (models::bounds(&model), models::start_box(&model));
        models::with_target(&model, guard, |target| {
            let posterior = &mut Posterior::new(target, &bounds, &Alarmed);
            let point =
                first_point(posterior, &start, None, true, &mut stream(seed as u32, chain as u32))?;
            Ok(bounds.constrain(&point.position))
        })
    })
}

// The first random points that a chain would try, whatever the density is there.
#[extendr]
fn rust_candidates(token: Robj, model: Robj, seed: i32, chain: i32, count: i32) -> List {
    respond(token, |_| {
        let model = Spec::new(&model);
        let (bounds, start) = (models::bounds(&model), models::start_box(&model));
        let rng = &mut stream(seed as u32, chain as u32);
        let point = |attempt| bounds.constrain(&start.draw(attempt, rng).position);
        Ok((0..count as usize).flat_map(point).collect::<Vec<f64>>())
    })
}

// Where the density has a pit that suggests a wrong sign, or NULL.
#[extendr]
fn rust_upside_down(token: Robj, model: Robj, start: &[f64], draw: &[f64]) -> List {
    respond(token, |guard| {
        let model = Spec::new(&model);
        let bounds = models::bounds(&model);
        let (start, rng) = (bounds.unconstrain(start), &mut stream(0, 0));
        models::with_target(&model, guard, |target| {
            upside_down(target, &bounds, &Alarmed, start, draw, rng).map(output::or_null)
        })
    })
}

// The log density alone at each column of `points`. With `forgive`, a failure gives NaN.
#[extendr]
fn rust_densities(token: Robj, model: Robj, points: &[f64], forgive: bool) -> List {
    respond(token, |guard| {
        let model = Spec::new(&model);
        let mut scratch = model.numbers("lower").to_vec();
        models::with_target(&model, guard, |target| {
            target.forgive(forgive);
            let operations = target.traits().operations as usize;
            let points = points.chunks_exact(scratch.len());
            let points = points.take_while(|_| !alarm::rings_after(operations));
            let values = points.map(|x| target.value(x, &mut scratch));
            values.collect::<atune_core::Result<Vec<f64>>>()
        })
    })
}

// The log density, followed by the model's own gradient.
#[extendr]
fn rust_evaluate(token: Robj, model: Robj, x: &[f64]) -> List {
    respond(token, |guard| {
        let mut result = vec![0.0; x.len() + 1];
        result[0] = models::with_target(&Spec::new(&model), guard, |target| {
            target.evaluate(x, &mut result[1..])
        })?;
        Ok(result)
    })
}

// All outputs of a program at each column of `points`.
#[extendr]
fn rust_outputs(token: Robj, model: Robj, points: &[f64]) -> List {
    respond(token, |guard| {
        let model = Spec::new(&model);
        let _host = Host::of(guard, &model);
        Ok(models::program(&model).outputs_at(points.chunks_exact(model.numbers("lower").len())))
    })
}

// Finite differences along some coordinates, counted from one.
#[extendr]
fn rust_slopes(token: Robj, model: Robj, x: &[f64], coordinates: &[i32], claimed: &[f64]) -> List {
    respond(token, |guard| {
        let model = Spec::new(&model);
        let bounds = models::bounds(&model);
        let (mut values, mut agree) = (Vec::new(), Vec::new());
        models::with_target(&model, guard, |target| {
            target.forgive(true);
            for i in coordinates.iter().map(|&i| i as usize - 1) {
                let slope = gradient_check::slope(target, x, i, bounds.each()[i], claimed[i])?;
                values.push(slope.value);
                agree.push(slope.allows(claimed[i]));
            }
            Ok(list!(value = values, agrees = agree))
        })
    })
}

// For each column of the chains: R-hat and ESS, then those of the squared deviations.
#[extendr]
fn rust_examine(token: Robj, chains: List, draws: f64) -> List {
    respond(token, |_| {
        let (chains, draws): (Vec<Robj>, usize) = (chains.values().collect(), draws as usize);
        let chains: Vec<&[f64]> =
            chains.iter().map(|chain| chain.as_real_slice().expect("doubles")).collect();
        let column = |first: usize| {
            let series: Vec<&[f64]> =
                chains.iter().map(|chain| &chain[first..first + draws]).collect();
            diagnostics::examine(&series).into_iter().flat_map(|mixing| [mixing.rhat, mixing.ess])
        };
        let firsts = (0..chains[0].len()).step_by(draws);
        let firsts = firsts.take_while(|_| !alarm::rings_after(100 * draws * chains.len()));
        Ok(firsts.flat_map(column).collect::<Vec<f64>>())
    })
}

// The saved form of a multilevel model's anchor.
#[extendr]
fn rust_anchor(token: Robj, model: Robj, start: &[f64]) -> List {
    respond(token, |_| {
        let structure = models::structure(&Spec::new(&model), &Alarmed)?;
        multilevel::anchor(&structure, start, &Alarmed).map(|bytes| Raw::from_bytes(&bytes))
    })
}

// A multilevel model's parameters on their own scales, for each column of `points`.
#[extendr]
fn rust_report(token: Robj, model: Robj, points: &[f64]) -> List {
    respond(token, |_| models::multilevel(&Spec::new(&model), &Alarmed)?.report(points, &Alarmed))
}

// The inverse for one point, or NULL.
#[extendr]
fn rust_unreport(token: Robj, model: Robj, x: &[f64]) -> List {
    respond(token, |_| {
        models::multilevel(&Spec::new(&model), &Alarmed)?.unreport(x, &Alarmed).map(output::or_null)
    })
}

// A block's elements and log Jacobian, for each column of `points`.
#[extendr]
fn rust_constrain(token: Robj, block: Robj, points: &[f64]) -> List {
    respond(token, |_| {
        let block = models::block(&Spec::new(&block));
        let (size, work) = (block.elements(), &mut block.workspace());
        let mut values = vec![0.0; points.len() / block.free() * (size + 1)];
        for (u, x) in points.chunks_exact(block.free()).zip(values.chunks_exact_mut(size + 1)) {
            x[size] = block.apply(u, &mut x[..size], work);
        }
        Ok(values)
    })
}

// The gradient in a block's coordinates, from that in its elements, with its log Jacobian's.
#[extendr]
fn rust_pull_block(token: Robj, block: Robj, u: &[f64], slopes: &[f64]) -> List {
    respond(token, |_| {
        let block = models::block(&Spec::new(&block));
        let (mut x, mut gradient, work) = (slopes.to_vec(), u.to_vec(), &mut block.workspace());
        block.apply(u, &mut x, work);
        block.pull(u, &x, &[slopes, &[1.0]].concat(), &mut gradient, work);
        Ok(gradient)
    })
}

// NULL if the elements break the constraint.
#[extendr]
fn rust_unconstrain(token: Robj, block: Robj, x: &[f64]) -> List {
    respond(token, |_| Ok(output::or_null(models::block(&Spec::new(&block)).invert(x))))
}

// b, a and rho at each step.
#[extendr]
fn rust_integrator(token: Robj, name: &str, h: &[f64]) -> List {
    respond(token, |_| {
        let facts = |&h: &f64| {
            let splitting = input::integrator(name).at(h);
            let (kicks, drifts) = splitting.weights();
            [kicks[0], drifts[0], splitting.energy_error_bound(h)]
        };
        Ok(h.iter().flat_map(facts).collect::<Vec<f64>>())
    })
}

// The number infected at each time, for each pair of rates. NaN where the solve fails.
#[extendr]
fn rust_solve_sir(token: Robj, model: Robj, beta: &[f64], gamma: &[f64]) -> List {
    respond(token, |_| {
        let epidemic = models::epidemic(&Spec::new(&model));
        let mut infected = vec![f64::NAN; beta.len() * epidemic.times.len()];
        for (draw, out) in infected.chunks_exact_mut(epidemic.times.len()).enumerate() {
            epidemic.infected([beta[draw], gamma[draw]], out);
        }
        Ok(infected)
    })
}

// NULL if the solve fails.
#[extendr]
fn rust_solve_adhesion(token: Robj, problem: Robj, nu: f64, m: f64, r_w: f64) -> List {
    respond(token, |_| {
        let problem = models::adhesion_problem(&Spec::new(&problem));
        Ok(output::or_null(problem.solution(Coefficients { nu, m, r_w })))
    })
}

#[extendr]
fn rust_verify_state(token: Robj, state: &[u8], dim: f64) -> List {
    respond(token, |_| Chain::load(state, dim as usize).map(drop))
}

#[extendr]
fn rust_can_allocate(token: Robj, bytes: f64) -> List {
    respond(token, |_| Ok(memory::has_room(bytes as usize)))
}

extendr_module! {
    mod atune;
    use compile;
    use jags;
    fn rust_outputs;
    fn rust_run;
    fn rust_bridge;
    fn rust_start;
    fn rust_candidates;
    fn rust_upside_down;
    fn rust_densities;
    fn rust_evaluate;
    fn rust_slopes;
    fn rust_examine;
    fn rust_anchor;
    fn rust_report;
    fn rust_unreport;
    fn rust_constrain;
    fn rust_pull_block;
    fn rust_unconstrain;
    fn rust_integrator;
    fn rust_solve_sir;
    fn rust_solve_adhesion;
    fn rust_verify_state;
    fn rust_can_allocate;
}
