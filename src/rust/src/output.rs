//! Turns results into R values.

use atune_core::chain::{Chain, Draws, Stats};
use atune_core::driver::Run;
use atune_core::jumps::Jumps;
use atune_core::program::Census;
use atune_core::transition::{Noise, Transition};
use atune_core::tuning::{Report, Stage};
use atune_core::Error;
use extendr_api::prelude::*;

pub fn or_null(value: Option<impl Into<Robj>>) -> Robj {
    value.map_or(Robj::from(()), Into::into)
}

pub fn failure(error: Error) -> Robj {
    match error {
        Error::Stopped => list!(kind = "stopped"),
        Error::Target(x) => list!(kind = "target", x = x),
        Error::NoStart(x) => list!(kind = "no_start", x = x),
        Error::Plateau(height) => list!(kind = "plateau", x = height),
        Error::NoRoom => list!(kind = "no_room"),
        Error::Damaged => list!(kind = "damaged"),
        Error::UnknownRule(name) => list!(kind = "unknown_rule", name = name),
        Error::Degenerate(reason) => list!(kind = "degenerate", message = reason),
    }
    .into()
}

pub fn run(run: Run, dim: usize) -> Robj {
    let tuning =
        run.report.zip(run.chain.as_ref()).map(|(report, chain)| tuning(report, chain, dim));
    list!(
        values = matrix(&run.draws, dim),
        stats = stats(&run.draws.stats),
        modes = column(&run.draws.modes, |&start| start as f64 + 1.0),
        weights = or_null(run.jumps.as_ref().map(weights)),
        jumps = or_null(run.jumps.map(|jumps| Raw::from_bytes(&jumps.save()))),
        failed_solves = run.draws.failed_solves as f64,
        rejected = run.draws.rejections.points,
        tuning = or_null(tuning),
        state = or_null(run.chain.map(|chain| Raw::from_bytes(&chain.save()))),
        warmup_gradients = run.warmup_gradients as f64,
        warmup_seconds = run.warmup_time.as_secs_f64(),
        sampling_seconds = run.sampling_time.as_secs_f64(),
        failure = or_null(run.failure.map(failure))
    )
    .into()
}

fn weights(jumps: &Jumps) -> List {
    list!(
        mode = column(&jumps.starts, |&start| start as f64 + 1.0),
        log_mass = column(&jumps.regions, |region| region.log_mass)
    )
}

fn matrix(draws: &Draws, dim: usize) -> Robj {
    RMatrix::new_matrix(draws.stats.len(), dim, |draw, parameter| {
        draws.values[draw * dim + parameter]
    })
    .into()
}

fn column<T>(rows: &[T], entry: impl Fn(&T) -> f64) -> Robj {
    rows.iter().map(entry).collect::<Doubles>().into()
}

fn stats(rows: &[Stats]) -> List {
    let names = Stats::default().named().into_iter().enumerate();
    List::from_pairs(
        names
            .map(|(k, (name, _))| (name, column(rows, |row| row.named()[k].1)))
            .collect::<Vec<_>>(),
    )
}

fn tuning(report: Report, chain: &Chain, dim: usize) -> List {
    let (metric, rank) = chain.walker.metric.describe();
    let mut figures = report.figures;
    figures.extend([
        ("transitions", f64::from(chain.transitions_per_draw)),
        ("metric_rank", rank as f64),
    ]);
    figures.extend(chain.leaps.as_ref().map(|leaps| ("leaps", leaps.each.len() as f64)));
    let (mut steps, mut rotation) = (Vec::new(), None);
    let step_size = match &chain.transition {
        Transition::RandomWalk(walk) => [walk.step_size; 2],
        Transition::Ghmc(ghmc) => {
            let ends = [ghmc.step_size.lower, ghmc.step_size.upper];
            let noise = match ghmc.noise {
                Noise::Uniform(noise) => [noise.lower, noise.upper],
                Noise::FromStep => [ghmc.noise_at(ends[1], dim), ghmc.noise_at(ends[0], dim)],
            };
            figures.extend([("noise_lower", noise[0]), ("noise_upper", noise[1])]);
            figures.push(("max_retries", f64::from(ghmc.retries.most)));
            steps.extend(ghmc.steps.iter().copied().map(f64::from));
            rotation =
                ghmc.rotation.as_ref().map(|rotation| format!("rotation{}", rotation.stages));
            ends
        }
    };
    figures.extend([("step_lower", step_size[0]), ("step_upper", step_size[1])]);
    let rules = report.rules.iter().map(|&(name, used)| (format!("rule_{name}"), f64::from(used)));
    let figures = figures.into_iter().map(|(name, value)| (name.to_string(), value)).chain(rules);
    list!(
        figures =
            List::from_pairs(figures.map(|(name, value)| (name, value.into())).collect::<Vec<_>>()),
        metric = metric,
        steps = steps,
        integrator = or_null(rotation),
        drivers = column(&chain.learned.layers, |layer| layer.driver as f64 + 1.0),
        whitened = column(&report.whitened, |&place| place as f64 + 1.0),
        modes = List::from_values(report.modes),
        strays = List::from_values(report.strays),
        is_full = report.is_full,
        is_sparse = report.is_sparse,
        summit = report.summit,
        stages = list!(
            iterations = column(&report.stages, |stage: &Stage| stage.iterations as f64),
            step_size = column(&report.stages, |stage| stage.step_size),
            acceptance = column(&report.stages, |stage| stage.acceptance)
        )
    )
}

pub fn census(census: Census) -> List {
    let Census { scalars, vectors, chains, calls, skipped } = census;
    list!(scalars = scalars, vectors = vectors, chains = chains, calls = calls, skipped = skipped)
}
