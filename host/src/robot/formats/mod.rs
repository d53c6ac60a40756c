//! From a URDF or MJCF file to a tree. `schema.toml` says of each element and attribute whether it is read, has no
//! effect on the dynamics, or is left out with a warning.

mod audit;
mod compiler;
mod format;
mod geoms;
mod lenient;
mod mjcf;
mod mjcf_actuators;
mod mjcf_couplings;
mod mjcf_defaults;
mod urdf;
mod urdf_extensions;
mod xml;

pub(super) use format::read;
