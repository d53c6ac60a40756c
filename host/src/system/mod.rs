//! A model with its type erased. Only here is code generic over the model; the rest of the host is
//! compiled once, and passes states and inputs as slices.

mod bound_task;
mod breakdown;
mod cycles;
mod descent;
mod episode;
mod erase;
mod interface;
mod nominal_path;
mod patch;
mod policy_table;
mod problems;
mod record;
mod regulator;
mod shoot;
mod simd;
mod stages;
mod trajectory;

pub(crate) use bound_task::{Bind, BoundTask};
pub(crate) use breakdown::Breakdown;
pub(crate) use descent::{IlqrResult, Start};
pub(crate) use episode::Episode;
pub(crate) use erase::{bind, bind_interpreted};
pub(crate) use interface::{Margin, Scope, System};
pub(crate) use nominal_path::{Effect, Nominal, NominalEvent, Orbit};
pub(crate) use patch::{Patch, Position};
pub use policy_table::Table;
pub(crate) use record::{Path, PathEvent, Record};
pub(crate) use regulator::Regulator;
pub(crate) use shoot::{Periodicity, ShootingSolver, Timing};
pub(crate) use simd::{
    Chosen, Evaluator, Function, Job, LANES, Lane, Lanes, Outcome, Packed, PackedWork, PhasedRows, Points, Simd,
    Streams, WIDEST, Wide, Work, differences, fast_normals,
};
pub(crate) use trajectory::{Node, Phase, Steps, Trajectory, blend};
