//! Lets work that lies deep inside one evaluation, such as a long solve, learn that it should stop.
//!
//! A [`crate::watch::Watch`] is asked between evaluations. An alarm belongs to a thread instead, so
//! that it need not be handed through every routine. Work that it has cut short must be discarded.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

/// Rough operations between two questions: about a millisecond.
const INTERVAL: usize = 2_000_000;

struct Bell {
    is_due: Box<dyn Fn() -> bool>,
    has_rung: Cell<bool>,
}

thread_local! {
    static CURRENT: RefCell<Option<Rc<Bell>>> = const { RefCell::new(None) };
    static SPENT: Cell<usize> = const { Cell::new(0) };
}

/// While it lives, it is this thread's alarm. It holds the one that it has replaced.
pub struct Alarm(Option<Rc<Bell>>);

impl Alarm {
    pub fn new(is_due: impl Fn() -> bool + 'static) -> Self {
        let bell = Bell { is_due: Box::new(is_due), has_rung: Cell::new(false) };
        Self(CURRENT.replace(Some(Rc::new(bell))))
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

/// Asks now. Once it has rung, it keeps ringing.
pub fn rings() -> bool {
    // The question may run code that sets an alarm of its own.
    let Some(bell) = CURRENT.with_borrow(Clone::clone) else { return false };
    bell.has_rung.set(bell.has_rung.get() || (bell.is_due)());
    bell.has_rung.get()
}

/// Counts work, and asks if enough has been done. Cheap enough for hot loops.
#[inline]
pub fn rings_after(operations: usize) -> bool {
    let spent = SPENT.get().saturating_add(operations);
    let is_ringing = spent >= INTERVAL && rings();
    SPENT.set(if spent < INTERVAL || is_ringing { spent } else { 0 });
    is_ringing
}

/// Whether any work has been told to stop.
pub fn has_rung() -> bool {
    CURRENT.with_borrow(|bell| bell.as_ref().is_some_and(|bell| bell.has_rung.get()))
}
