//! The entries for JAGS models. Each gives its result, or a list whose `fault` says why it has
//! none.

use crate::compile::built;
use crate::guard::Guard;
use crate::library::RLibrary;
use crate::respond;
use crate::spec::Spec;
use atune_core::jags::reports::{self, Columns, Report, Unit};
use atune_core::jags::{parse, run_data_block, unroll, CutOff, Datum, Fault, Model, Named, Read};
use atune_core::program::Halt;
use atune_core::random::stream_of_draw;
use extendr_api::prelude::*;

fn fault(fault: Fault) -> Robj {
    match fault {
        Fault::Flaw(flaw) => list!(
            kind = if flaw.is_cost { "cost" } else { "flaw" },
            line = flaw.line.map(f64::from),
            node = flaw.node,
            cause = flaw.cause
        ),
        Fault::Halted(Halt::NoMemory) => list!(kind = "memory"),
        Fault::Halted(Halt::Stopped) => list!(kind = "stopped"),
    }
    .into()
}

fn reading<T: Into<Robj>>(token: Robj, work: impl FnOnce(&Guard) -> Read<T>) -> List {
    respond(token, |guard| {
        Ok(work(guard).map_or_else(|it| list!(fault = fault(it)).into(), T::into))
    })
}

fn with_model<T: Into<Robj>>(
    token: Robj,
    model: Robj,
    work: impl FnOnce(&mut Model) -> Read<T>,
) -> List {
    reading(token, |_| work(&mut ExternalPtr::<Model>::try_from(model).expect("a JAGS model")))
}

fn data_of<'a>(arrays: &'a [(&'static str, Robj)]) -> Vec<Datum<'a>> {
    let datum = |(name, array): &'a (&str, Robj)| {
        let extents = array.dim().map(|dim| dim.iter().map(|it| it.0 as usize).collect());
        let values = array.as_real_slice().expect("doubles");
        Datum { name, extents: extents.unwrap_or(vec![values.len()]), values }
    };
    arrays.iter().map(datum).collect()
}

fn doubles(counts: impl IntoIterator<Item = usize>) -> Vec<f64> {
    counts.into_iter().map(|count| count as f64).collect()
}

// The names of the variables, and whether there is a `data` block.
#[extendr]
fn rust_jags_names(token: Robj, text: &[u8]) -> List {
    reading(token, |_| {
        let script = parse(text)?;
        Ok(list!(has_data_block = !script.data.is_empty(), names = script.names))
    })
}

// `settings` has the `limit` of nodes, and a `seed`.
#[extendr]
fn rust_jags_data(token: Robj, text: &[u8], data: List, library: Robj, settings: Robj) -> List {
    reading(token, |guard| {
        let (library, settings) = (RLibrary::new(guard, library), Spec::new(&settings));
        let (arrays, seed) = (data.iter().collect::<Vec<_>>(), settings.number("seed") as u32);
        let limit = settings.number("limit") as usize;
        let made = run_data_block(&parse(text)?, &data_of(&arrays), &library, limit, seed)?;
        Ok(List::from_values(
            made.into_iter()
                .map(|(variable, values)| {
                    list!(name = variable.name, dim = doubles(variable.extents), values = values)
                })
                .collect::<Vec<_>>(),
        ))
    })
}

fn named(all: &[Named]) -> List {
    list!(
        parameters = all.iter().map(|it| it.name.as_str()).collect::<Vec<_>>(),
        lower = all.iter().map(|it| it.bound.lower).collect::<Vec<_>>(),
        upper = all.iter().map(|it| it.bound.upper).collect::<Vec<_>>()
    )
}

/// The size of each variable that has unknown nodes.
fn unknowns(model: &Model) -> List {
    let (network, mut has_unknown) = (&model.network, vec![false; model.network.variables.len()]);
    network.owners.iter().for_each(|&it| has_unknown[network.statements[it].variable] = true);
    let variables = network.variables.iter().zip(has_unknown).filter(|it| it.1);
    List::from_pairs(
        variables
            .map(|(it, _)| (it.name.as_str(), doubles(it.extents.clone()).into()))
            .collect::<Vec<(_, Robj)>>(),
    )
}

// `settings` has the `limit` of nodes, and either a `max_count` or a `stretch`.
#[extendr]
fn rust_jags_read(token: Robj, text: &[u8], data: List, library: Robj, settings: Robj) -> List {
    reading(token, |guard| {
        let (library, settings) = (RLibrary::new(guard, library), Spec::new(&settings));
        let (script, arrays) = (parse(text)?, data.iter().collect::<Vec<_>>());
        let limit = settings.number("limit") as usize;
        let network = unroll(&script, &script.model, &data_of(&arrays), &library, limit)?;
        let cut_off = settings.optional_number("max_count").map(CutOff::At);
        let mut model = Model::new(
            network,
            &library,
            cut_off.unwrap_or(CutOff::Stretched(settings.number("stretch"))),
        )?;
        let spikes = reports::spikes(&mut model, &library)?;
        let ([centres, radii], network) = (reports::start_box(&model, &library)?, &model.network);
        let cuts = &model.sums.cuts;
        Ok(list!(
            free = named(&model.parameters.free),
            elements = named(&model.parameters.elements),
            start_centre = centres,
            start_radius = radii,
            spiked = doubles(spikes.iter().map(|spike| spike.0 + 1)),
            spikes = spikes.iter().map(|spike| spike.1).collect::<Vec<_>>(),
            unknowns = unknowns(&model),
            size = network.store.count() as f64,
            states = model.sums.groups.iter().map(|group| group.states.len() as f64).sum::<f64>(),
            terms = model.sums.diagram.terms.len() as f64,
            cut_nodes = cuts.iter().map(|cut| network.state_label(cut.0)).collect::<Vec<_>>(),
            cuts = cuts.iter().map(|cut| cut.1).collect::<Vec<_>>(),
            pointer = ExternalPtr::new(model)
        ))
    })
}

// With `is_own`, its inputs are the continuous nodes themselves. `bounds` are the inputs'.
#[extendr]
fn rust_jags_program(token: Robj, model: Robj, is_own: bool, bounds: Robj, off: Strings) -> List {
    with_model(token, model, |model| {
        Ok(built(if is_own { model.own_density()? } else { model.density()? }, &bounds, &off)?)
    })
}

// A report of this `kind`, with its columns' names and what else that kind has to say. `names` are
// monitors, or the observed variables to take.
#[extendr]
fn rust_jags_plan(token: Robj, model: Robj, kind: &str, names: Strings) -> List {
    with_model(token, model, |model| {
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        let (columns, more): (Columns, Robj) = match kind {
            "defaults" => (reports::default_monitors(model), ().into()),
            "elements" => (reports::continuous_elements(model), ().into()),
            "monitors" => {
                let (columns, unknown) = reports::monitored(model, &names)?;
                (columns, doubles(unknown.into_iter().map(|place| place + 1)).into())
            }
            "y_rep" => {
                let (columns, observed) = reports::replicates(model, &names);
                (columns, observed.into())
            }
            "log_lik" => {
                let all = reports::log_likelihoods(model, &names)?;
                let unit = match all.unit {
                    Unit::Node => "node",
                    Unit::Group => "group",
                    Unit::NodeGivenStates => "given",
                };
                let more = list!(
                    unit = unit,
                    omitted = all.omitted,
                    partly_known = all.partly_known,
                    needs_wide_sums = all.needs_wide_sums
                );
                (all.columns, more.into())
            }
            "beyond_cut" => {
                let exprs = vec![reports::beyond_cut(model)?];
                (Columns { names: vec![kind.into()], exprs }, ().into())
            }
            _ => panic!("`{kind}` is not a kind of report"),
        };
        let report = Report::new(model, &columns.exprs)?;
        Ok(list!(names = columns.names, more = more, pointer = ExternalPtr::new(report)))
    })
}

// `points` and the result are matrices with a row for each of so many draws. `origin` has a seed,
// the chain, and the count of earlier draws.
#[extendr]
fn rust_jags_report(
    token: Robj,
    report: Robj,
    points: &[f64],
    draws: f64,
    library: Robj,
    origin: &[i32],
) -> List {
    reading(token, |guard| {
        let report = <&ExternalPtr<Report>>::try_from(&report).expect("a report");
        let stream = |row| {
            stream_of_draw(origin[0] as u32, origin[1] as u32, (origin[2] as usize + row) as u64)
        };
        let mut values = vec![f64::NAN; draws as usize * report.columns()];
        report.fill(points, &RLibrary::new(guard, library), stream, &mut values)?;
        Ok(values)
    })
}

#[extendr]
fn rust_jags_free(token: Robj, model: Robj, elements: &[f64]) -> List {
    with_model(token, model, |model| reports::free_values(model, elements))
}

// In this and the next, `points` has a column for each point.
#[extendr]
fn rust_jags_near_cut(token: Robj, model: Robj, points: &[f64]) -> List {
    with_model(token, model, |model| reports::near_cut(model, points))
}

// NULL if all terms are finite.
#[extendr]
fn rust_jags_worst(token: Robj, model: Robj, points: &[f64]) -> List {
    with_model(token, model, |model| {
        Ok(reports::worst_term(model, points)?.map_or(().into(), fault))
    })
}

extendr_module! {
    mod jags;
    fn rust_jags_names;
    fn rust_jags_data;
    fn rust_jags_read;
    fn rust_jags_program;
    fn rust_jags_plan;
    fn rust_jags_report;
    fn rust_jags_free;
    fn rust_jags_near_cut;
    fn rust_jags_worst;
}
