//! The distributions of JAGS models, which R defines. R/jags-library.R answers these calls.

use crate::guard::{Guard, RCall};
use crate::spec::Spec;
use atune_core::jags::{flaw, End, Form, Library, Quantity, Query, Read, Support};
use atune_core::program::{Graph, Halt};
use extendr_api::prelude::*;
use std::ffi::CStr;
use std::rc::Rc;

/// Each function of the environment reads its `request`. What is not numbers comes back as `reply`.
pub struct RLibrary<'a> {
    guard: &'a Guard,
    functions: Robj,
}

impl<'a> RLibrary<'a> {
    pub fn new(guard: &'a Guard, functions: Robj) -> Self {
        Self { guard, functions }
    }

    fn ask(&self, function: &CStr, request: List, x: &[f64], result: &mut [f64]) -> Read<Robj> {
        let environment = self.functions.as_environment().expect("an environment");
        environment.set_local(sym!(request), request);
        let (functions, names) = (&self.functions, &Robj::from(()));
        if !self
            .guard
            .call(RCall { functions, function, x, names, gradient: None, poll: true }, result)
        {
            return Err(Halt::Stopped.into());
        }
        let reply = environment.local(sym!(reply)).expect("a reply");
        reply.as_str().map(flaw).map_or(Ok(reply), Err)
    }
}

impl Library for RLibrary<'_> {
    fn form(&self, name: &str, labels: &[String]) -> Read<Option<Form>> {
        let reply =
            self.ask(c"form", list!(name = name, labels = labels.to_vec()), &[0.0], &mut [0.0])?;
        if reply.is_null() {
            return Ok(None);
        }
        let spec = Spec::new(&reply);
        let counts = |name| spec.numbers(name).iter().map(|&count| count as usize).collect();
        let end = |k: usize| match spec.numbers("end_places")[k] {
            place if place.is_nan() => End::Number(spec.numbers("ends")[k]),
            place => End::Parameter(place as usize),
        };
        Ok(Some(Form {
            number: spec.number("number") as u32,
            order: counts("order"),
            ranks: counts("ranks"),
            support: Support::named(spec.text("support")).expect("a known support"),
            ends: [end(0), end(1)],
            has_tails: spec.flag("has_tails"),
        }))
    }

    fn formula(&self, form: u32, side: usize, quantity: Quantity) -> Read<Rc<Graph>> {
        let request = list!(form = form, side = side as f64, quantity = quantity.name());
        let reply = self.ask(c"formula", request, &[0.0], &mut [0.0])?;
        Ok(Rc::clone(<&ExternalPtr<Rc<Graph>>>::try_from(&reply).expect("a graph")))
    }

    fn answer(
        &self,
        query: Query,
        law: (u32, usize),
        nodes: usize,
        rows: &[f64],
        answers: &mut [f64],
    ) -> Read<()> {
        let request =
            list!(form = law.0, side = law.1 as f64, query = query.name(), nodes = nodes as f64);
        self.ask(c"answer", request, rows, answers).map(drop)
    }
}
