//! The samplers on every back end, and the controllers that use them.

mod conformance;
mod control;
mod devices;
mod faults;
mod lookahead;
mod pushes;
mod reference;
mod sensors;
mod stepping;
mod theory;
