//! The entries of the compiler. They run once for each traced operation, so they take no token:
//! none calls back into R. Each returns its result, or a word for why it has none.

use crate::models;
use crate::spec::Spec;
use crate::trace::{write, Recorded, Refusal, Tape, Value};
use atune_core::program::{MatrixOp, Op, Passes, Program};
use extendr_api::prelude::*;
use std::panic::{catch_unwind, AssertUnwindSafe};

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
        tape.graph.outputs =
            tape.read(&outputs)?.into_iter().map(|value| tape.node(value)).collect();
        let off: Vec<&str> = off.iter().map(AsRef::as_ref).collect();
        let bounds = models::bounds(&Spec::new(&model));
        let program = Program::new(&tape.graph, bounds.each(), Passes::without(&off));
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
    fn rust_is_logical;
    fn rust_build;
    fn rust_clear_tape;
}
