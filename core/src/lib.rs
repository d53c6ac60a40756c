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

// Each imports only from those before it.
mod math;

mod hybrid;

pub mod models;

mod control;

mod sampling;

mod solve;

#[doc(hidden)]
#[allow(missing_docs)] // Fields and constructors under their usual names say no more in a comment.
pub mod rigid;

#[doc(hidden)]
#[allow(missing_docs)] // As for `rigid`.
pub mod legged;

pub mod link;

pub use control::controller::{Command, Controller, Counts, Measurement, Patch, Refusal, Status};
pub use control::filter::Filter;
pub use control::image::{ImageError, MAX_SEGMENTS, Setup};
pub use control::policy::{Lap, Phase, Policy, PolicyError, Segment};
pub use control::ramp::Ramp;
pub use hybrid::constraints::Constraints;
pub use hybrid::cost::Cost;
pub use hybrid::linearize::Linearization;
pub use hybrid::model::{Model, Shape};
pub use hybrid::modes::{
    MAX_INPUTS, MAX_MODES, MAX_PARAMETERS, MAX_STATES, MAX_TRANSITIONS, Mode, Transition, UNLIMITED,
};
pub use hybrid::parameters::{Domain, Parameters};
pub use hybrid::problem::{Integrator, Limits, Problem};
pub use hybrid::rule::{Event, MAX_EVENTS_PER_STEP};
pub use hybrid::saltation::Grazing;
pub use legged::{
    DisarmCause, Disarmed, DriveController, DriveReport, DriveState, DriveStatus, Readings, ServoCommand,
};
pub use math::algebra;
pub use math::dual::Plain;
pub use math::real::Real;
pub use math::scalar::{Kernel, Scalar};
pub use solve::ilqr::{Knot, Solver};
pub use solve::outcome::{Progress, SolveError};
pub use solve::shooting;

use math::mask::{Carried, Mask};

/// A state with an entry that is not below this in size has diverged.
pub const DIVERGED: f64 = 1e9;

/// What hpi's own samplers share with the core. It is no part of the stable interface.
#[doc(hidden)]
pub mod backend {
    pub use crate::control::place::Place;
    pub use crate::control::policy::{deviation, law};
    pub use crate::hybrid::angles::Angles;
    pub use crate::hybrid::axes::Axes;
    pub use crate::hybrid::description::Description;
    pub use crate::hybrid::integrate::{advance, guard, least_guard, reset, stages};
    pub use crate::hybrid::modes::MAX_EXITS;
    pub use crate::hybrid::outline::{Outline, row_len};
    pub use crate::hybrid::rough::{EventTiming, take_rough_step};
    pub use crate::hybrid::rule::{Dynamics, Point, Rule, runs_on};
    pub use crate::math::mask::{Carried, Mask};
    pub use crate::math::polynomial::{ROUNDER, horner, sin_cos, sin_cos_reduced};
    pub use crate::math::scalar::{branch_by_selection, repeat_by_selection};
    pub use crate::sampling::lookahead::{
        MAX_KNOTS, MAX_PENALTIES, RolloutBatch, SamplingShape, TrackingCost, assess, hat,
    };
    pub use crate::sampling::noise::{GOLDEN, MULTIPLIERS, derive_seed, key, normals, word};
    pub use crate::sampling::rollouts::{DIVERGED_COST, Draw, Origin, Snapshot, Sums};
}
