//! From a URDF or MJCF file, or from traced functions, to the Rust source of an ordinary model, and
//! from a pattern of stances to a first guess of its gait; or from a file to the tables of a
//! robot to drive. `docs/robots.md` describes the files.

mod anatomy;
mod biped;
pub(crate) mod builtin;
mod choices;
mod feet;
mod folding;
mod formats;
mod gimbal;
mod graph;
mod graph_scalar;
mod inertias;
mod kernels;
mod layout;
mod legged;
mod limb;
mod mass;
mod pattern;
mod picture;
mod printing;
mod probe;
mod proposal;
mod read;
mod reduction;
mod remarks;
mod solid;
mod source;
mod stance;
mod stride;
mod tables;
mod touch;
mod traced;
mod tree;
mod wiring;

pub(crate) use anatomy::Anatomy;
pub(crate) use choices::{Base, Choices};
pub(crate) use feet::FootChoice;
pub(crate) use gimbal::Gimbal;
pub(crate) use layout::{LEAST_GRAVITY, Robot};
pub(crate) use legged::{Legged, in_f32};
pub(crate) use pattern::{EARLIEST, Pattern, TOGETHER};
pub(crate) use picture::Picture;
pub(crate) use probe::{Point, evaluate};
pub(crate) use proposal::Proposal;
pub(crate) use read::read;
pub(crate) use reduction::reduced;
pub(crate) use remarks::{DRY_FRICTION, Omission};
pub(crate) use source::source;
pub(crate) use stride::Stride;
pub(crate) use touch::Size;
pub use traced::traced_source;
pub(crate) use tree::{Joint, Kind, Motion};
pub(crate) use wiring::Wiring;
