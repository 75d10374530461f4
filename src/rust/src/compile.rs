//! The entries of the compiler. Most run once for each traced operation, so they take no token and
//! never call back into R. Each returns its result, or a word for why it has none.

use crate::foreign::{self, Host};
use crate::spec::Spec;
use crate::template::Template;
use crate::trace::{write, Recorded, Refusal, Tape, Value};
use crate::{models, output, respond};
use atune_core::background;
use atune_core::memory::has_room;
use atune_core::program::{
    extract, has_moving_jump, make_room, Body, Built, Equations, Graph, Halt, Id, Integral, Op,
    Passes, Program, Root, Routine, SolverSettings, Witness,
};
use extendr_api::prelude::*;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::rc::Rc;
use std::sync::Arc;

/// A smaller graph is optimised in a few hundredths of a second.
const LONG_JOB: usize = 50_000;

fn with_tape(tape: Robj, work: impl FnOnce(&mut Tape) -> Recorded<Robj>) -> Robj {
    let run = || work(&mut ExternalPtr::<Tape>::try_from(tape).expect("a tape"));
    match catch_unwind(AssertUnwindSafe(run)) {
        Ok(Ok(result)) => result,
        Ok(Err(Refusal::TooLarge)) => "size".into(),
        Ok(Err(Refusal::NotNumbers)) => "type".into(),
        Ok(Err(Refusal::Halted(Halt::NoMemory))) => "memory".into(),
        Ok(Err(Refusal::Halted(Halt::Stopped))) => "stopped".into(),
        Err(_) => "panic".into(),
    }
}

/// The same for work that may take long, and so looks for an interrupt.
fn with_tape_watched(
    token: Robj,
    tape: Robj,
    work: impl FnOnce(&mut Tape) -> Recorded<Robj>,
) -> List {
    respond(token, |_| Ok(with_tape(tape, work)))
}

fn optimised<T: Send + 'static>(
    graph: Graph,
    build: impl FnOnce(Graph) -> Built<T> + Send + 'static,
) -> Built<T> {
    if graph.size() < LONG_JOB {
        return build(graph);
    }
    background::run(move || build(graph)).unwrap_or(Err(Halt::Stopped))
}

// `free` is the memory that the system has to spare, in bytes.
#[extendr]
fn rust_new_tape(inputs: i32, limit: f64, free: f64) -> Robj {
    ExternalPtr::new(Tape::new(inputs as usize, limit as usize, free as usize)).into()
}

#[extendr]
fn rust_record(tape: Robj, name: &str, x: Robj, y: Robj, z: Robj) -> Robj {
    with_tape(tape, |tape| {
        let op = Op::from_name(name).expect("a known operation");
        let arguments = [x, y, z].into_iter().take(op.arity()).map(|x| tape.read(&x));
        let arguments = arguments.collect::<Recorded<Vec<_>>>()?;
        tape.map(op, &arguments).map(write)
    })
}

#[extendr]
fn rust_record_sums(tape: Robj, x: Robj, weights: Robj, lengths: &[i32]) -> Robj {
    with_tape(tape, |tape| {
        let (x, weights) = (tape.read(&x)?, tape.read(&weights)?);
        tape.sums(&x, &weights, lengths).map(write)
    })
}

#[extendr]
fn rust_record_template(tape: Robj, template: Robj, arguments: List) -> Robj {
    with_tape(tape, |tape| {
        let template = ExternalPtr::<Template>::try_from(template).expect("a template");
        let arguments = arguments.values().map(|x| tape.read(&x)).collect::<Recorded<Vec<_>>>()?;
        template.record(tape, &arguments).map(write)
    })
}

// `settings` has the product's `rows`, `inner` and `columns`.
#[extendr]
fn rust_record_product(tape: Robj, settings: Robj, a: Robj, b: Robj) -> Robj {
    with_tape(tape, |tape| {
        let settings = Spec::new(&settings);
        let sizes = ["rows", "inner", "columns"].map(|name| settings.number(name) as usize);
        tape.make_room((a.len() + b.len()) / 2)?;
        let mut x = tape.read(&a)?;
        x.append(&mut tape.read(&b)?);
        if let Some(sums) = tape.product_as_sums(sizes, &x)? {
            return Ok(write(sums));
        }
        let routine = tape.routine("product", &settings)?;
        tape.call(routine, &x, Value::TRUE).map(write)
    })
}

// `record_routine()` in R/compile-tape.R explains the arguments.
#[extendr]
fn rust_record_routine(
    tape: Robj,
    name: &str,
    settings: Robj,
    own: Robj,
    shared: Robj,
    calls: f64,
) -> Robj {
    with_tape(tape, |tape| {
        tape.make_room((own.len() + shared.len()) / 2)?;
        let routine = tape.routine(name, &Spec::new(&settings))?;
        let (own, shared) = (tape.read(&own)?, tape.read(&shared)?);
        let mut outputs = Vec::new();
        for call in 0..calls as usize {
            let each = own.len() / calls as usize;
            let arguments = [&own[call * each..][..each], &shared].concat();
            outputs.append(&mut tape.call(routine.clone(), &arguments, Value::TRUE)?);
        }
        Ok(write(outputs))
    })
}

// A call of R, which is made only where `wanted` holds.
#[extendr]
fn rust_record_call(tape: Robj, settings: Robj, x: Robj, wanted: Robj) -> Robj {
    with_tape(tape, |tape| {
        let (x, wanted) = (tape.read(&x)?, tape.read(&wanted)?[0]);
        tape.call(Arc::new(foreign::routine(&Spec::new(&settings))), &x, wanted).map(write)
    })
}

// Stand-ins for numbers that the trace cannot know, such as the places of an integrand.
#[extendr]
fn rust_record_unknowns(tape: Robj, count: i32, value: f64) -> Robj {
    with_tape(tape, |tape| {
        tape.make_room(count as usize)?;
        Ok(write((0..count).map(|_| Value::Node(tape.node(Value::Known(value)))).collect()))
    })
}

fn solver_settings(spec: &Spec) -> SolverSettings {
    SolverSettings {
        times: spec.numbers("times").to_vec(),
        relative: spec.numbers("rtol").to_vec(),
        absolute: spec.numbers("atol").to_vec(),
        longest: spec.number("hmax"),
        most_steps: spec.number("maxsteps") as usize,
    }
}

// A routine of this `kind` that holds the function from `unknowns` to `outputs`. `given` has
// whether its result is wanted, and then its own arguments.
#[extendr]
fn rust_record_holder(
    token: Robj,
    tape: Robj,
    unknowns: Robj,
    outputs: Robj,
    given: Robj,
    settings: Robj,
    off: Strings,
) -> List {
    with_tape_watched(token, tape, |tape| {
        let (spec, passes, own) = (Spec::new(&settings), passes(&off), unknowns.len());
        let (first, mut arguments) = (tape.nodes(&unknowns)?[0], tape.read(&given)?);
        let outputs = tape.nodes(&outputs)?;
        make_room(tape.graph.nodes().len() - first as usize)?;
        let (graph, parameters) = extract(&tape.graph, first..first + own as Id, &outputs);
        let count = parameters.len();
        let body = |graph| optimised(graph, move |graph| Body::new(graph, own, count, passes));
        let routine: Arc<dyn Routine> = match spec.text("kind") {
            "integral" | "root" if has_moving_jump(&graph, own) => return Ok("jump".into()),
            "integral" => Arc::new(Integral::new(body(graph)?, &spec)),
            "root" => Arc::new(Root::new(body(graph)?, &spec)),
            _ => {
                let settings = solver_settings(&spec);
                Arc::new(optimised(graph, move |it| Equations::new(&it, count, settings, passes))?)
            }
        };
        arguments.extend(parameters.into_iter().map(Value::Node));
        tape.call(routine, &arguments[1..], arguments[0]).map(write)
    })
}

// Adds a point at which `rust_witnessed()` gives values.
#[extendr]
fn rust_add_witness(tape: Robj, point: &[f64]) -> Robj {
    with_tape(tape, |tape| {
        tape.witnesses.push(Witness::new(point));
        Ok(().into())
    })
}

// The values of `x` at each witness in turn. `calls` are the calls of R that the tape has.
#[extendr]
fn rust_witnessed(token: Robj, tape: Robj, x: Robj, calls: Robj) -> List {
    respond(token, |guard| {
        let _host = Host::new(guard, &calls);
        Ok(with_tape(tape, |tape| Ok(tape.witnessed(&tape.read(&x)?)?.into())))
    })
}

// The values of `x` at a point, if the stand-ins `nodes` had other `values`.
#[extendr]
fn rust_values_with(
    token: Robj,
    tape: Robj,
    point: &[f64],
    x: Robj,
    nodes: Robj,
    values: &[f64],
    calls: Robj,
) -> List {
    respond(token, |guard| {
        let _host = Host::new(guard, &calls);
        Ok(with_tape(tape, |tape| {
            let (x, nodes, mut witness) =
                (tape.nodes(&x)?, tape.nodes(&nodes)?, Witness::new(point));
            nodes.into_iter().zip(values).for_each(|(id, &value)| witness.set(id, value));
            Ok(x.into_iter().map(|id| witness.value(&tape.graph, id)).collect::<Vec<_>>().into())
        }))
    })
}

#[extendr]
fn rust_has_slopes(tape: Robj, x: Robj) -> Robj {
    with_tape(tape, |tape| {
        Ok(tape.read(&x)?.into_iter().map(|x| tape.has_slopes(x)).collect::<Vec<bool>>().into())
    })
}

// For each of `nodes`, whether `outputs` are computed from it.
#[extendr]
fn rust_is_used(tape: Robj, nodes: Robj, outputs: Robj) -> Robj {
    with_tape(tape, |tape| {
        let nodes = tape.nodes(&nodes)?;
        tape.graph.outputs = tape.nodes(&outputs)?;
        let uses = tape.graph.uses();
        Ok(nodes.into_iter().map(|id| uses[id as usize] > 0).collect::<Vec<bool>>().into())
    })
}

fn passes(off: &Strings) -> Passes {
    Passes::without(&off.iter().map(AsRef::as_ref).collect::<Vec<&str>>())
}

// Whether all elements that depend on a parameter are TRUE or FALSE.
#[extendr]
fn rust_is_logical(tape: Robj, x: Robj) -> Robj {
    with_tape(tape, |tape| {
        let is_truth = |value| matches!(value, Value::Known(_)) || tape.is_logical(value);
        Ok(tape.read(&x)?.into_iter().all(is_truth).into())
    })
}

/// The program of a graph, and what R needs to know of it. `off` names the optimiser's passes that
/// are not to run.
pub fn built(graph: Graph, model: &Robj, off: &Strings) -> Built<List> {
    let (bounds, passes) = (models::bounds(&Spec::new(model)), passes(off));
    let program = optimised(graph, move |graph| Program::new(graph, bounds.each(), passes))?;
    if !has_room(program.bytes()) {
        return Err(Halt::NoMemory);
    }
    let (operations, bytes) = (program.operations() as f64, program.bytes() as f64);
    let census = output::census(program.census());
    Ok(list!(
        operations = operations,
        bytes = bytes,
        census = census,
        effects = program.effect_count() as f64,
        called = program.foreign_numbers().map(|number| number as f64).collect::<Vec<_>>(),
        pointer = ExternalPtr::new(program)
    ))
}

// The tape is used up.
#[extendr]
fn rust_build(token: Robj, tape: Robj, outputs: Robj, model: Robj, off: Strings) -> List {
    with_tape_watched(token, tape, |tape| {
        tape.graph.outputs = tape.nodes(&outputs)?;
        tape.witnesses.clear();
        Ok(built(std::mem::take(&mut tape.graph), &model, &off)?.into())
    })
}

// The same for the graph as it was recorded.
#[extendr]
fn rust_take_graph(tape: Robj, outputs: Robj) -> Robj {
    with_tape(tape, |tape| {
        tape.graph.outputs = tape.nodes(&outputs)?;
        Ok(ExternalPtr::new(Rc::new(std::mem::take(&mut tape.graph))).into())
    })
}

// The same as a template, or NULL.
#[extendr]
fn rust_take_template(tape: Robj, output: Robj) -> Robj {
    with_tape(tape, |tape| {
        tape.graph.outputs = tape.nodes(&output)?;
        let template = Template::new(std::mem::take(&mut tape.graph));
        Ok(template.map_or(().into(), |template| ExternalPtr::new(template).into()))
    })
}

// R does not know how much a tape holds, so it would be slow to free it.
#[extendr]
fn rust_clear_tape(tape: Robj) -> Robj {
    with_tape(tape, |tape| {
        *tape = Tape::new(0, 0, 0);
        Ok(().into())
    })
}

extendr_module! {
    mod compile;
    fn rust_new_tape;
    fn rust_record;
    fn rust_record_sums;
    fn rust_record_template;
    fn rust_record_product;
    fn rust_record_routine;
    fn rust_record_unknowns;
    fn rust_record_call;
    fn rust_record_holder;
    fn rust_add_witness;
    fn rust_witnessed;
    fn rust_has_slopes;
    fn rust_is_used;
    fn rust_is_logical;
    fn rust_values_with;
    fn rust_build;
    fn rust_take_graph;
    fn rust_take_template;
    fn rust_clear_tape;
}
