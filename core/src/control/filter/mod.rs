//! The Salted Kalman Filter (Kong, Payne, Council and Johnson, 2021), with events judged by the sensors.

mod belief;
mod correction;
mod kalman;
mod prediction;

pub use kalman::Filter;
