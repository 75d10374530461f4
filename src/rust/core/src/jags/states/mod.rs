//! Sums the discrete unknowns out.
//!
//! The states are given values one after another, in an `order` that leaves little to remember.
//! The `trellis` has the distinct things that can be remembered at each step, and the ways between
//! them. The `diagram` holds the trellises of all groups of states, with equal parts shared, and
//! `sums` ties these together.

mod diagram;
mod numbering;
mod order;
mod sizes;
mod sums;
mod tally;
mod trellis;

pub use diagram::Diagram;
pub use order::Factor;
pub use sums::{Ranges, Sums};
pub use tally::{pick_by_weight, Tally};
pub use trellis::CutOff;
