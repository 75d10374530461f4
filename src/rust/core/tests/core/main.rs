//! The core's tests of whole parts. They are one program, so that it is compiled and linked once.

mod common;
mod coordinates;
mod effects;
mod integrators;
mod invariance;
mod jumps;
mod models;
mod properties;
mod routines;
mod warm_up;
