//! Optimal paths and gaits.

mod gaits;
mod origins;
mod promises;
mod random;
mod solving;
mod tracking;
mod turns;
