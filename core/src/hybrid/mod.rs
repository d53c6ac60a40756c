//! Hybrid systems: what a model states, its integration through events, and the derivatives of that.

pub(crate) mod angles;
pub(crate) mod axes;
pub(crate) mod constraints;
pub(crate) mod cost;
pub(crate) mod description;
pub(crate) mod integrate;
pub(crate) mod jacobians;
pub(crate) mod linearize;
pub(crate) mod model;
pub(crate) mod modes;
pub(crate) mod objective;
pub(crate) mod outline;
pub(crate) mod parameters;
pub(crate) mod problem;
pub(crate) mod rough;
pub(crate) mod rule;
pub(crate) mod saltation;
pub(crate) mod step;
