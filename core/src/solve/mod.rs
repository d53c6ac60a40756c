//! Trajectory optimisation: H-iLQR, and multiple shooting.

pub(crate) mod extension;
pub(crate) mod ilqr;
pub(crate) mod outcome;
pub(crate) mod riccati;
pub mod shooting;
