//! The entries of the compiler. They run once for each traced operation, so they take no token:
//! none calls back into R. Each returns its result, or a word for why it has none.

use crate::models;
use crate::spec::Spec;
use crate::trace::{write, Recorded, Refusal, Tape, Value};
use atune_core::program::{Equations, Interpolation, MatrixOp, Op, Passes, Program, Settings};
use extendr_api::prelude::*;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::Arc;

fn with_tape(tape: Robj, work: impl FnOnce(&mut Tape) -> Recorded<Robj>) -> Robj {
    let run = || work(&mut ExternalPtr::<Tape>::try_from(tape).expect("a tape"));
    match catch_unwind(AssertUnwindSafe(run)) {
        Ok(Ok(result)) => result,
        Ok(Err(Refusal::TooLarge)) => "size".into(),
        Ok(Err(Refusal::NotNumbers)) => "type".into(),
        Err(_) => "panic".into(),
    }
}

#[extendr]
fn rust_new_tape(inputs: i32, limit: f64) -> Robj {
    ExternalPtr::new(Tape::new(inputs as usize, limit as usize)).into()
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
    with_tape(tape, |tape| tape.sums(&tape.read(&x)?, &tape.read(&weights)?, lengths).map(write))
}

#[extendr]
fn rust_record_matrix(tape: Robj, name: &str, a: Robj, b: Robj, sizes: &[i32]) -> Robj {
    with_tape(tape, |tape| {
        let [side, inner, columns] = [0, 1, 2].map(|k| sizes[k] as usize);
        let op = match name {
            "product" => MatrixOp::Product { rows: side, inner, columns },
            "cholesky" => MatrixOp::Cholesky { side },
            "solve" => MatrixOp::Solve { side, columns },
            _ => MatrixOp::Triangular { side, columns, transposed: name == "transposed" },
        };
        tape.make_room((a.len() + b.len()) / 2)?;
        let mut x = tape.read(&a)?;
        x.append(&mut tape.read(&b)?);
        assert_eq!(x.len(), side * inner + inner * columns);
        tape.matrix(op, &x).map(write)
    })
}

// The elements of a constrained block, and its log Jacobian.
#[extendr]
fn rust_record_block(tape: Robj, block: Robj, u: Robj) -> Robj {
    with_tape(tape, |tape| {
        let u = tape.read(&u)?;
        tape.opaque(Arc::new(models::block(&Spec::new(&block))), &u).map(write)
    })
}

// `values` has one more on each side than `knots`. A negative `share` asks for straight lines.
#[extendr]
fn rust_record_interpolation(
    tape: Robj,
    at: Robj,
    knots: &[f64],
    values: Robj,
    share: f64,
) -> Robj {
    with_tape(tape, |tape| {
        assert_eq!(values.len(), knots.len() + 2);
        let known = values.as_real_vector();
        let traced = if known.is_some() { Vec::new() } else { tape.read(&values)? };
        let share = (share >= 0.0).then_some(share);
        let routine = Arc::new(Interpolation { knots: knots.to_vec(), values: known, share });
        let places = tape.read(&at)?;
        let one = |place| Ok(tape.opaque(routine.clone(), &[&[place], &traced[..]].concat())?[0]);
        places.into_iter().map(one).collect::<Recorded<_>>().map(write)
    })
}

// Stand-ins for the time and the state of differential equations.
#[extendr]
fn rust_record_unknowns(tape: Robj, count: i32) -> Robj {
    with_tape(tape, |tape| {
        Ok(write((0..count).map(|_| Value::Node(tape.node(Value::Known(f64::NAN)))).collect()))
    })
}

// `given` has whether the solution is wanted, and its start.
#[extendr]
fn rust_record_equations(
    tape: Robj,
    time: Robj,
    rates: Robj,
    given: Robj,
    settings: Robj,
    off: Strings,
) -> Robj {
    with_tape(tape, |tape| {
        let spec = Spec::new(&settings);
        let settings = Settings {
            times: spec.numbers("times").to_vec(),
            relative: spec.numbers("rtol").to_vec(),
            absolute: spec.numbers("atol").to_vec(),
            longest: spec.number("hmax"),
            most_steps: spec.number("maxsteps") as usize,
        };
        let (time, mut arguments) = (tape.nodes(&time)?[0], tape.read(&given)?);
        let rates = tape.nodes(&rates)?;
        let (equations, parameters) =
            Equations::new(&tape.graph, time, &rates, settings, passes(&off));
        arguments.extend(parameters.into_iter().map(Value::Node));
        tape.opaque(Arc::new(equations), &arguments).map(write)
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

// `off` names the optimiser's passes that are not to run.
#[extendr]
fn rust_build(tape: Robj, outputs: Robj, model: Robj, off: Strings) -> Robj {
    with_tape(tape, |tape| {
        tape.graph.outputs = tape.nodes(&outputs)?;
        let bounds = models::bounds(&Spec::new(&model));
        let program = Program::new(&tape.graph, bounds.each(), passes(&off));
        Ok(list!(operations = program.operations() as f64, pointer = ExternalPtr::new(program))
            .into())
    })
}

// R does not know how much a tape holds, so it would be slow to free it.
#[extendr]
fn rust_clear_tape(tape: Robj) -> Robj {
    with_tape(tape, |tape| {
        *tape = Tape::new(0, 0);
        Ok(().into())
    })
}

extendr_module! {
    mod compile;
    fn rust_new_tape;
    fn rust_record;
    fn rust_record_sums;
    fn rust_record_matrix;
    fn rust_record_block;
    fn rust_record_interpolation;
    fn rust_record_unknowns;
    fn rust_record_equations;
    fn rust_is_logical;
    fn rust_build;
    fn rust_clear_tape;
}
