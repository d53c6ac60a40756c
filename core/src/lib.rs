//! Optimal control for machines that hit things, small enough for the robot itself: hybrid
//! dynamics, saltation matrices, H-iLQR, multiple shooting, a Kalman filter and the on-robot
//! controller. There is no `std`, allocation, `unsafe`, clock or I/O here, and everything runs in
//! `f32` or `f64`.
//!
//! Write a [`Model`], state a [`Problem`], solve it with a [`Solver`], and run the resulting
//! [`Policy`] in a [`Controller`]. For gaits, hard constraints and unstable paths, see [`shooting`].
//!
//! ```
//! use hpi_core::{Knot, Problem, Solver, models::Ball};
//!
//! // Drop a ball, let it bounce, and stop it in mid-air after two seconds.
//! let mut problem = Problem::new(Ball::default(), 0.01f32, 200);
//! problem.start = [5.0, 1.5];
//! problem.cost.goal = [2.5, 0.0];
//! problem.cost.goal_weights = [200.0, 20.0];
//!
//! let mut workspace = [Knot::default(); 201];
//! let mut solver = Solver::new(&problem, &mut workspace)?;
//! solver.solve(50)?;
//! let [height, _] = solver.knots()[200].state();
//! assert!((height - 2.5).abs() < 0.05);
//! # Ok::<(), hpi_core::SolveError>(())
//! ```

#![no_std]
#![forbid(unsafe_code)]

pub mod algebra;
mod angles;
mod axes;
mod constraints;
mod controller;
mod cost;
mod dual;
mod extension;
mod filter;
mod ilqr;
mod image;
mod integrate;
mod kernel;
#[doc(hidden)]
#[allow(missing_docs)] // As for `rigid`.
pub mod legged;
mod linearize;
pub mod link;
mod lookahead;
mod matrix;
mod model;
pub mod models;
mod noise;
mod parameters;
mod place;
mod policy;
mod polynomial;
mod problem;
mod ramp;
mod real;
mod riccati;
#[doc(hidden)]
#[allow(missing_docs)] // Fields and constructors under their usual names say no more in a comment.
pub mod rigid;
mod root;
mod rough;
mod rule;
mod saltation;
mod sampling;
mod scalar;
pub mod shooting;
mod slopes;
mod step;
mod tape;

pub use constraints::Constraints;
pub use controller::{Command, Controller, Counts, Measurement, Patch, Refusal, Status};
pub use cost::Cost;
pub use dual::Plain;
pub use filter::Filter;
pub use ilqr::{Knot, Progress, SolveError, Solver};
pub use image::{ImageError, MAX_SEGMENTS, Setup};
pub use kernel::Kernel;
pub use legged::{
    DisarmCause, Disarmed, DriveController, DriveReport, DriveState, DriveStatus, Readings, ServoCommand,
};
pub use linearize::Linearization;
pub use model::{MAX_INPUTS, MAX_MODES, MAX_PARAMETERS, MAX_STATES, MAX_TRANSITIONS, Mode, Model, Shape, Transition};
pub use parameters::{Domain, Parameters};
pub use place::Lap;
pub use policy::{Phase, Policy, PolicyError, Segment};
pub use problem::{Integrator, Limits, Problem, UNLIMITED};
pub use ramp::Ramp;
pub use real::Real;
pub use saltation::Grazing;
pub use scalar::Scalar;
pub use step::{Event, MAX_EVENTS_PER_STEP};

use scalar::{Carried, Mask};

/// A state with an entry that is not below this in size has diverged.
pub const DIVERGED: f64 = 1e9;

/// What hpi's own samplers share with the core. It is no part of the stable interface.
#[doc(hidden)]
pub mod backend {
    pub use crate::angles::Angles;
    pub use crate::axes::Axes;
    pub use crate::integrate::{advance, guard, least_guard, reset, stages};
    pub use crate::lookahead::{Bundle, Guide, MAX_KNOTS, MAX_PENALTIES, Reach, assess, hat};
    pub use crate::model::MAX_EXITS;
    pub use crate::noise::{GOLDEN, MULTIPLIERS, derive_seed, key, normals, word};
    pub use crate::place::Place;
    pub use crate::policy::{deviation, law, row_len};
    pub use crate::polynomial::{ROUNDER, horner, sin_cos, sin_cos_reduced};
    pub use crate::rough::take_rough_step;
    pub use crate::rule::{Dynamics, Point, Rule, runs_on};
    pub use crate::sampling::{DIVERGED_COST, Draw, Origin, Snapshot, Sums};
    pub use crate::scalar::{Carried, Mask, branch_by_selection, repeat_by_selection};
}
