//! Models from a robot's file or from Python.

mod interpreted;
mod robot_files;
pub mod robot_gaits;
mod shipped_files;
mod sizes;
mod traced;
