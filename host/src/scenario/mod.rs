//! From a scenario's text and overrides to checked settings, as `docs/scenarios.md` describes them.
//! It knows a model only by its names and sizes.

mod chance;
mod conditions;
mod drive;
mod gait;
mod guess;
mod idle;
pub(crate) mod limits;
mod origin;
mod outline;
mod parse;
mod reference;
mod robot;
mod robot_file;
mod section;
mod settings;
mod table;
mod terms;
mod text;

pub(crate) use conditions::{Condition, Ranges};
pub(crate) use drive::Drive;
pub(crate) use gait::Gait;
pub(crate) use origin::{Origin, plus};
pub(crate) use outline::ModelInfo;
pub(crate) use parse::{drive_of, robot_of};
pub(crate) use settings::Scenario;
