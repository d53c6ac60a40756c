//! From a URDF or MJCF file, or from traced functions, to the Rust source of an ordinary model, and
//! from a pattern of stances to a first guess of its gait; or from a file to the tables of a
//! robot to drive. `docs/robots.md` describes the files.

mod anatomy;
pub(crate) mod builtin;
mod geoms;
mod gimbal;
mod graph;
mod graph_scalar;
mod kernels;
mod layout;
mod legged;
mod mjcf;
mod mjcf_defaults;
mod pattern;
mod printing;
mod probe;
mod read;
mod source;
mod stride;
mod tables;
mod traced;
mod tree;
mod urdf;
mod wiring;
mod xml;

pub(crate) use anatomy::Anatomy;
pub(crate) use gimbal::Gimbal;
pub(crate) use layout::{Base, LEAST_GRAVITY, Robot};
pub(crate) use legged::Legged;
pub(crate) use pattern::{EARLIEST, Pattern, TOGETHER};
pub(crate) use probe::{Point, evaluate};
pub(crate) use read::read;
pub(crate) use source::source;
pub(crate) use stride::Stride;
pub use traced::traced_source;
pub(crate) use tree::{DRY_FRICTION, Joint, Motion};
pub(crate) use wiring::Wiring;
