//! The calls of R that a program makes.
//!
//! A program may be optimised and dropped on any thread, so it holds no R object. It knows each
//! call by a number, and finds it with the host of the thread on which it runs.

use crate::guard::{Caller, Guard, RCall};
use crate::spec::Spec;
use atune_core::alarm;
use atune_core::program::{Foreign, Purpose};
use extendr_api::prelude::*;
use std::cell::RefCell;
use std::rc::Rc;

struct Calls {
    caller: Rc<Caller>,
    /// For each call, an environment with a function for each purpose.
    functions: Robj,
    no_names: Robj,
}

thread_local! {
    static CURRENT: RefCell<Option<Rc<Calls>>> = const { RefCell::new(None) };
}

/// While it lives, programs on this thread can make the calls of a list. It holds the list that it
/// has replaced.
pub struct Host(Option<Rc<Calls>>);

impl Host {
    pub fn new(guard: &Guard, functions: &Robj) -> Self {
        let calls =
            Calls { caller: guard.caller(), functions: functions.clone(), no_names: ().into() };
        Self(CURRENT.replace(Some(Rc::new(calls))))
    }

    /// For any model. Only a program may have calls.
    pub fn of(guard: &Guard, model: &Spec) -> Option<Self> {
        model.optional("calls_of_r").map(|functions| Self::new(guard, functions))
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

fn call(number: usize, purpose: Purpose, x: &[f64], out: &mut [f64]) -> bool {
    let calls = CURRENT.with_borrow(Clone::clone).expect("a host on R's thread");
    let listed = calls.functions.as_list().and_then(|all| all.elt(number - 1).ok());
    let function = match purpose {
        Purpose::Value => c"value",
        Purpose::Trial => c"trial",
        Purpose::Nearby => c"nearby",
    };
    let (functions, names) = (&listed.expect("a call of that number"), &calls.no_names);
    let call = RCall { functions, function, x, names, gradient: None, poll: true };
    let has_returned = calls.caller.call(call, out);
    if !has_returned {
        // R has a jump to resume. Asking the alarm lets all work on this thread know.
        alarm::rings();
    }
    has_returned
}

/// `record_call()` in R/compile-callbacks.R makes the settings.
pub fn routine(settings: &Spec) -> Foreign {
    let number = settings.number("number") as usize;
    Foreign::new(Box::new(move |purpose, x, out| call(number, purpose, x, out)), number, settings)
}
