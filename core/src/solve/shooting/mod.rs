//! Multiple shooting: paths and gaits with given events and hard constraints.
//!
//! States and inputs are both unknowns, so an unstable path is no harder than a stable one, and a
//! few rough poses are guess enough. Time and memory are linear in the number of steps.
//!
//! ```
//! use hpi_core::shooting::{Crossing, Cycle, Route, Shooting};
//! use hpi_core::{Integrator, Problem, models::Wheel};
//!
//! // The rimless wheel's passive gait: one impact, after 40 steps that take about a second.
//! let mut problem = Problem::new(Wheel::default(), 0.025f64, 40);
//! problem.integrator = Integrator::Rk4;
//! let (impact, cycle) = ([Crossing::new(1, 39, 1.0)], Cycle::new(0.5, 2.0));
//! let route = Route::Gait(&impact, &cycle);
//!
//! let mut workspace = vec![0.0; Shooting::workspace_len(&problem, route)?];
//! let guess = |step| ([-0.3 + 0.02 * step as f64, 1.0], [0.0]);
//! let mut solver = Shooting::new(&problem, route, &mut workspace, guess)?;
//! solver.solve(100)?;
//! assert!(solver.cost() < 1e-9 && (solver.state(0)[1] - 1.0949).abs() < 1e-4);
//! # Ok::<(), hpi_core::SolveError>(())
//! ```

mod backend;
mod expansion;
mod filter;
mod interior;
mod line_search;
mod newton;
mod program;
mod route;
mod solver;
mod tabulate;
mod tracking;
mod transcription;

#[doc(hidden)]
pub use {
    crate::solve::riccati::{Product, add_product},
    backend::Backend,
    interior::GuessQuality,
    program::{Evaluation, Kind, Term},
    transcription::Transcription,
};

pub use route::{Condition, Crossing, Cycle, Route, Violation};
pub use tabulate::MAX_CYCLE_STEPS;

pub use solver::Shooting;
