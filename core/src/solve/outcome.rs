//! What a solve or one of its iterations has come to.

/// Why a solve could not begin or did not converge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The workspace has fewer knots than steps plus one.
    #[error("the workspace needs one knot more than the problem has steps")]
    Workspace,
    /// The start mode is not one of the model's.
    #[error("the start mode is not one of the model's")]
    StartMode,
    /// The initial guess leads to a state or cost that is not finite.
    #[error("the path under the initial guess diverges; change the guess or use a smaller dt")]
    Diverged,
    /// No damping makes the input Hessian positive definite.
    #[error(
        "the input Hessian stays singular or not finite under any damping; raise the input weights or use a smaller dt"
    )]
    Singular,
    /// The iterations ran out while the cost was still falling.
    #[error("the cost was still falling when the iterations ran out; allow more iterations or give a better guess")]
    Budget,
    /// The route's events do not follow each other in the model, in steps or in time.
    #[error("the events do not follow each other in the model, in steps or in time")]
    Route,
    /// No path near this one keeps to the constraints.
    #[error("no path was found that keeps to the constraints")]
    Infeasible,
    /// No step helps, however short, although the gradient or a constraint is not within its tolerance.
    #[error("the solver stalled short of a minimum")]
    Stalled,
    /// The Riccati recursion around a gait overflows.
    #[error("no feedback holds the gait: the inputs cannot steady it, or an event grazes its guard")]
    Unstable,
}

/// What one iteration achieved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// The cost fell or the damping rose; iterate again.
    Working,
    /// The cost's gradient vanishes, within the limits.
    Converged,
    /// No step lowers the cost, however short: a local minimum on a kink, as where an event
    /// reaches a grid point or is about to appear or vanish. [`Solver::promise`](crate::Solver::promise) tells how sharp it is.
    Cornered,
}
