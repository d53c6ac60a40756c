//! From a URDF or MJCF file, or from traced functions, to a model and its Rust source, and
//! from a pattern of stances to a first guess of its gait; or from a file to the tables of a
//! robot to drive. `docs/robots.md` describes the files.

mod biped;
pub(crate) mod builtin;
mod choices;
mod diagnostics;
mod feet;
mod folding;
mod formats;
mod gimbal;
mod inertias;
mod interpreted;
mod joint_map;
mod kernels;
mod layout;
mod legged;
mod limb;
mod mass;
mod model;
mod pattern;
mod picture;
mod printing;
mod probe;
mod proposal;
mod read;
mod reduction;
mod robot_summary;
mod solid;
mod source;
mod stance;
mod stride;
mod tables;
mod touch;
mod traced;
mod tree;

pub(crate) use choices::{Base, Choices};
pub(crate) use diagnostics::{DRY_FRICTION, Omission};
pub(crate) use feet::FootChoice;
pub(crate) use gimbal::Gimbal;
pub(crate) use hpi_core::rigid::gait::{LEAST_GRAVITY, TOGETHER};
pub(crate) use interpreted::{Described, Equations, Interpreted};
pub(crate) use joint_map::JointMap;
pub(crate) use layout::Robot;
pub(crate) use legged::{Legged, in_f32};
pub(crate) use pattern::Pattern;
pub(crate) use picture::Picture;
pub(crate) use probe::{Point, evaluate};
pub(crate) use proposal::Proposal;
pub(crate) use read::read;
pub(crate) use reduction::reduced;
pub(crate) use robot_summary::RobotSummary;
pub(crate) use source::model_of;
pub(crate) use stride::Stride;
pub(crate) use touch::Size;
pub(crate) use traced::traced_model;
pub(crate) use tree::{Joint, Kind, Motion};
