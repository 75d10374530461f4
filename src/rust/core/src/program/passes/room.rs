//! Why the making of a program may end early, and the checks that each pass makes for it.

use crate::{alarm, memory};

/// The most that a pass takes for a unit of a graph's size, with its vectors and tables just grown.
const PASS_BYTES: usize = 200;
/// Smaller graphs fit in the slack of any earlier check.
const SMALL: usize = 10_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Halt {
    /// The thread's alarm has rung.
    Stopped,
    NoMemory,
}

pub type Built<T> = Result<T, Halt>;

/// Checks that there is memory for a pass over a graph of this size. Returns the size to which the
/// graph may grow before the next check.
pub fn make_room(size: usize) -> Built<usize> {
    let room = SMALL.max(size + size / 4);
    let fits = size < SMALL || memory::has_room(room.saturating_mul(PASS_BYTES));
    fits.then_some(room).ok_or(Halt::NoMemory)
}

/// Counts so many nodes as done.
pub fn carry_on(nodes: usize) -> Built<()> {
    if alarm::rings_after(200 * nodes) {
        Err(Halt::Stopped)
    } else {
        Ok(())
    }
}
