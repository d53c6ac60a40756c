//! The boards, the plant and the solvers, compiled here for each built-in model.
//!
//! A crate links to a generic function that one before it has compiled, if that is `#[inline(never)]`. So this work
//! leaves `hpi`, and fills a core that would idle while `hpi` is being checked. No result depends on the list.

use crate::{Board, Native, Plant, Timed};
use hpi_core::models::{Ball, Biped, Ceiling, Hopper, Paddle, Slip, Walker, Wheel};
use hpi_core::shooting::Shooting;
use hpi_core::{Controller, Model, Policy, Problem, Setup, Solver};

fn compile<M: Model<X, U>, const X: usize, const U: usize>() {
    std::hint::black_box([
        Native::<M, X, U>::for_model as *const (),
        Native::<M, X, U>::exchange as _,
        Timed::<M, X, U>::for_model as _,
        Timed::<M, X, U>::exchange as _,
        Plant::<M, X, U>::new as _,
        Plant::<M, X, U>::measure as _,
        Plant::<M, X, U>::apply as _,
        Plant::<M, X, U>::costs as _,
        Controller::observe::<M> as _,
        Controller::command::<M> as _,
        Setup::<M, X, U>::write as _,
        Policy::validate_for::<M, X, U> as _,
        Problem::<f64, M, X, U>::saltation as _,
        Solver::<f64, M, X, U>::following as _,
        Solver::<f64, M, X, U>::along_following as _,
        Solver::<f64, M, X, U>::solve_with as _,
        Solver::<f64, M, X, U>::table_size as _,
        Solver::<f64, M, X, U>::tabulate as _,
        Shooting::<f64, M, X, U>::workspace_len_for as _,
        Shooting::<f64, M, X, U>::begin as _,
        Shooting::<f64, M, X, U>::solve_with as _,
        Shooting::<f64, M, X, U>::violation as _,
        Shooting::<f64, M, X, U>::arrival as _,
        Shooting::<f64, M, X, U>::stabilize as _,
        Shooting::<f64, M, X, U>::return_map as _,
        Shooting::<f64, M, X, U>::tabulate as _,
    ]);
}

#[used]
static BUILT_IN: [fn(); 8] = [
    compile::<Ball, _, _>,
    compile::<Biped, _, _>,
    compile::<Ceiling, _, _>,
    compile::<Hopper, _, _>,
    compile::<Paddle, _, _>,
    compile::<Slip, _, _>,
    compile::<Walker, _, _>,
    compile::<Wheel, _, _>,
];
