//! Calls R functions through `guard.c`, so that errors and interrupts survive intact.

use atune_core::alarm::Alarm;
use atune_core::watch::Watch;
use extendr_api::prelude::*;
use std::cell::Cell;
use std::ffi::{c_char, c_int, c_void, CStr};
use std::rc::Rc;

/// Mirrored in `guard.c`.
#[repr(C)]
struct RawCall {
    token: *mut c_void,
    functions: *mut c_void,
    names: *mut c_void,
    function: *const c_char,
    x: *const f64,
    length: usize,
    result: *mut f64,
    result_length: usize,
    gradient: *mut f64,
}

extern "C" {
    fn atune_call(call: *mut RawCall, poll: c_int) -> c_int;
}

pub struct RCall<'a> {
    /// The environment that holds the function.
    pub functions: &'a Robj,
    pub function: &'a CStr,
    pub x: &'a [f64],
    pub names: &'a Robj,
    /// Takes the result's "gradient" attribute, if the result is finite.
    pub gradient: Option<&'a mut [f64]>,
    /// Whether to look for an interrupt first.
    pub poll: bool,
}

/// It is neither `Send` nor `Sync`, so it stays on R's thread. While it lives, that thread's alarm
/// rings at an interrupt.
pub struct Guard {
    caller: Rc<Caller>,
    _alarm: Alarm,
}

impl Guard {
    pub fn new(token: Robj) -> Self {
        let caller = Rc::new(Caller { token, jumped: Cell::new(false) });
        let polled = caller.clone();
        Self { caller, _alarm: Alarm::new(move || !polled.poll()) }
    }

    pub fn caller(&self) -> Rc<Caller> {
        self.caller.clone()
    }

    /// Whether R has a jump to resume. No further call is made then.
    pub fn jumped(&self) -> bool {
        self.caller.jumped.get()
    }

    /// Returns false if the function did not return.
    pub fn call(&self, call: RCall, result: &mut [f64]) -> bool {
        self.caller.call(call, result)
    }
}

pub struct Caller {
    token: Robj,
    jumped: Cell<bool>,
}

impl Caller {
    /// Returns false if there has been an interrupt.
    fn poll(&self) -> bool {
        let (functions, names) = (&base_env().into(), &Robj::from(()));
        let call =
            RCall { functions, function: c"c", x: &[0.0], names, gradient: None, poll: true };
        self.call(call, &mut [0.0])
    }

    pub fn call(&self, call: RCall, result: &mut [f64]) -> bool {
        if self.jumped.get() {
            return false;
        }
        let gradient = call
            .gradient
            .map_or(std::ptr::null_mut(), |gradient| gradient[..call.x.len()].as_mut_ptr());
        // SAFETY: the R objects are protected by their owners, each buffer has the length given
        // with it, and `atune_call` always returns, because it parks R's long jumps.
        let returned = unsafe {
            let mut raw = RawCall {
                token: self.token.get().cast(),
                functions: call.functions.get().cast(),
                names: call.names.get().cast(),
                function: call.function.as_ptr(),
                x: call.x.as_ptr(),
                length: call.x.len(),
                result: result.as_mut_ptr(),
                result_length: result.len(),
                gradient,
            };
            atune_call(&mut raw, call.poll.into()) != 0
        };
        self.jumped.set(!returned);
        returned
    }
}

/// An environment with `observe()`, which gets any progress and returns 1 to go on. Calling it also
/// notices an interrupt.
pub struct Watcher<'a> {
    guard: &'a Guard,
    functions: &'a Robj,
}

impl<'a> Watcher<'a> {
    pub fn new(guard: &'a Guard, functions: &'a Robj) -> Self {
        Self { guard, functions }
    }

    pub fn observe(&self, x: &[f64]) -> bool {
        let (functions, names, mut answer) = (self.functions, &Robj::from(()), [0.0]);
        let call = RCall { functions, function: c"observe", x, names, gradient: None, poll: true };
        self.guard.call(call, &mut answer) && answer == [1.0]
    }
}

impl Watch for Watcher<'_> {
    fn check(&self) -> atune_core::Result<()> {
        self.observe(&[0.0]).then_some(()).ok_or(atune_core::Error::Stopped)
    }
}
