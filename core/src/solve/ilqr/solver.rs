//! The solver's iterations: its stages, its damping and its line search.

use super::knot::Knot;
use crate::math::scalar::lift_all;
use crate::{Model, Plain, Problem, Real};
use crate::{Progress, SolveError};

/// An event is a close call within this share of a step from a grid point. Rounding could put it in
/// either step, and so under either segment's input. Minima lie there often; the plan stops short.
pub(crate) const CLOSE_CALL: f64 = 0.005;
/// Halvings of the step before the line search gives up.
const LINE_SEARCH_STEPS: u32 = 12;
/// The range of the damping that is added to the input weights, as a multiple of them.
const LEAST_DAMPING: f64 = 1.0;
const MOST_DAMPING: f64 = 1e9;
const DAMPING_FACTOR: f64 = 10.0;
/// The factor after a line search has failed, which has already tried far shorter steps.
const STALL_FACTOR: f64 = 100.0;
/// Before the last stage, a failed step is damped only if it promised this share of the cost.
const WORTH_DAMPING: f64 = 0.01;

/// A solve goes through these in order, each until it stalls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// No gradient: gains alone, to follow a given path.
    Following,
    /// The exact gradient, which settles the sequence of events.
    Opening,
    /// The trend of the cost as events cross grid points; see [`slide`](super::slide).
    Sliding,
    /// The exact gradient has the last word.
    Closing,
}

/// H-iLQR in a workspace that the caller owns. Nothing is allocated.
#[derive(Debug)]
pub struct Solver<'a, T, M, const X: usize, const U: usize> {
    pub(super) problem: &'a Problem<T, M, X, U>,
    pub(super) reference: &'a [[T; X]],
    pub(super) knots: &'a mut [Knot<T, X, U>],
    cost: T,
    pub(super) damping: T,
    pub(super) stage: Stage,
    iterations: usize,
}

/// What a solver holds beside its borrows, for a caller that cannot keep those between iterations.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SolverState<T> {
    pub cost: T,
    pub iterations: usize,
    pub(super) damping: T,
    pub(super) stage: Stage,
}

impl<'a, T: Real, M: Model<X, U>, const X: usize, const U: usize> Solver<'a, T, M, X, U> {
    pub(crate) fn solver_state(&self) -> SolverState<T> {
        SolverState { cost: self.cost, iterations: self.iterations, damping: self.damping, stage: self.stage }
    }

    pub(crate) fn resume(
        problem: &'a Problem<T, M, X, U>,
        knots: &'a mut [Knot<T, X, U>],
        solver_state: SolverState<T>,
    ) -> Self {
        let SolverState { cost, iterations, damping, stage } = solver_state;
        Self { problem, reference: &[], knots, cost, damping, stage, iterations }
    }

    /// Rolls out the inputs that `workspace` holds: zeros by default, a [`Knot::guess`], or an
    /// earlier solution, which makes a warm start.
    ///
    /// # Errors
    /// If the workspace is too short, the start mode is unknown or the guess diverges.
    pub fn new(problem: &'a Problem<T, M, X, U>, workspace: &'a mut [Knot<T, X, U>]) -> Result<Self, SolveError> {
        Self::following(problem, &[], workspace)
    }

    /// As [`new`](Self::new), with a running target that moves: `reference` has the outputs wanted
    /// at each step. Its last row holds from then on.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    #[inline(never)]
    pub fn following(
        problem: &'a Problem<T, M, X, U>,
        reference: &'a [[T; X]],
        workspace: &'a mut [Knot<T, X, U>],
    ) -> Result<Self, SolveError> {
        Self::before_rollout(problem, reference, workspace)?.roll_out(None)
    }

    /// Starts from a whole path, which `workspace` holds as [`Knot::on_path`] or as an earlier
    /// solution. It is followed under its own Riccati gains, so it may be unstable, have small
    /// gaps, or begin elsewhere than the problem does.
    ///
    /// # Errors
    /// As [`new`](Self::new), and if the gains cannot be found.
    pub fn along(problem: &'a Problem<T, M, X, U>, workspace: &'a mut [Knot<T, X, U>]) -> Result<Self, SolveError> {
        Self::along_following(problem, &[], workspace)
    }

    /// [`along`](Self::along) with the reference of [`following`](Self::following).
    #[doc(hidden)]
    #[inline(never)]
    pub fn along_following(
        problem: &'a Problem<T, M, X, U>,
        reference: &'a [[T; X]],
        workspace: &'a mut [Knot<T, X, U>],
    ) -> Result<Self, SolveError> {
        let mut solver = Self::before_rollout(problem, reference, workspace)?;
        for knot in solver.knots.iter_mut() {
            let limits =
                problem.limits[..problem.outline.modes().len()].get(knot.mode()).ok_or(SolveError::StartMode)?;
            knot.nominal.input = Plain::values(limits.clamp(lift_all::<Plain<T>, U>(knot.input())));
            knot.nominal.close = true;
        }
        solver.stage = Stage::Following;
        solver.promise()?;
        solver.stage = Stage::Opening;
        solver.roll_out(Some(T::zero()))
    }

    fn before_rollout(
        problem: &'a Problem<T, M, X, U>,
        reference: &'a [[T; X]],
        workspace: &'a mut [Knot<T, X, U>],
    ) -> Result<Self, SolveError> {
        let knots = workspace.get_mut(..=problem.steps).ok_or(SolveError::Workspace)?;
        if problem.start_mode >= problem.outline.modes().len() {
            return Err(SolveError::StartMode);
        }
        Ok(Self {
            problem,
            reference,
            knots,
            cost: T::zero(),
            damping: T::zero(),
            stage: Stage::Opening,
            iterations: 0,
        })
    }

    fn roll_out(mut self, length: Option<T>) -> Result<Self, SolveError> {
        self.cost = self.forward_pass(length, T::of(crate::UNLIMITED)).ok_or(SolveError::Diverged)?;
        self.accept_trial();
        Ok(self)
    }

    /// Finds the gains along the path as it is, and returns the fall in cost that a full step
    /// promises. That is the gradient's size in the cost's own unit: zero at a smooth minimum.
    ///
    /// # Errors
    /// [`SolveError::Singular`] if no damping makes the problem locally convex.
    #[inline(never)]
    pub fn promise(&mut self) -> Result<T, SolveError> {
        self.damping = T::zero();
        let promised = self.damped_backward_pass();
        self.damping = T::zero();
        promised
    }

    /// One iteration. The work is bounded: at most 12 backward and 12 forward passes.
    ///
    /// # Errors
    /// [`SolveError::Singular`] if no damping makes the problem locally convex.
    #[inline(never)]
    pub fn iterate(&mut self) -> Result<Progress, SolveError> {
        self.iterations += 1;
        let promised = self.damped_backward_pass()?;
        let negligible = T::of(T::COST_TOLERANCE) * self.cost.abs() + T::of(1e-20);
        if promised <= negligible && self.damping.is_zero() {
            return Ok(if self.next_stage() { Progress::Working } else { Progress::Converged });
        }
        let before = self.cost;
        self.line_search();
        if before - self.cost > negligible {
            let eased = self.damping / T::of(DAMPING_FACTOR);
            self.damping = if eased < T::of(LEAST_DAMPING) { T::zero() } else { eased };
            return Ok(Progress::Working);
        }
        let persistent = self.stage == Stage::Closing || promised > T::of(WORTH_DAMPING) * self.cost.abs();
        if promised > negligible && persistent && self.raise_damping(STALL_FACTOR) {
            return Ok(Progress::Working);
        }
        self.damping = T::zero();
        if self.next_stage() {
            return Ok(Progress::Working);
        }
        // Leave the gains of the problem itself, not those of a damped one.
        let promised = self.damped_backward_pass()?;
        Ok(if promised <= negligible { Progress::Converged } else { Progress::Cornered })
    }

    /// The knot whose input and gain carry on the stretch `first..=last` for a path that is late.
    /// If the event comes early in the last step, that step's input acts mostly after it, and its
    /// gain would drive a late path the wrong way.
    pub(super) fn late_knot(&self, first: usize, last: usize) -> &Knot<T, X, U> {
        &self.knots[if last > first && self.knots[last].nominal.early { last - 1 } else { last }]
    }

    /// False if there is none. A path without events has nothing to slide.
    fn next_stage(&mut self) -> bool {
        let eventful = self.knots.last().is_some_and(|end| end.nominal.events > 0);
        let next = match self.stage {
            Stage::Opening if eventful => Stage::Sliding,
            _ => Stage::Closing,
        };
        core::mem::replace(&mut self.stage, next) != next
    }

    /// Iterates to a local minimum, `iterations` times at most.
    ///
    /// # Errors
    /// As [`iterate`](Self::iterate), and [`SolveError::Budget`]. The knots keep the best path.
    pub fn solve(&mut self, iterations: usize) -> Result<Progress, SolveError> {
        self.solve_with(iterations, || ())
    }

    /// The same with a call before each iteration, from which a host may unwind.
    #[doc(hidden)]
    #[inline(never)]
    pub fn solve_with(&mut self, iterations: usize, checkpoint: fn()) -> Result<Progress, SolveError> {
        for _ in 0..iterations {
            checkpoint();
            match self.iterate()? {
                Progress::Working => {}
                done => return Ok(done),
            }
        }
        self.promise()?;
        Err(SolveError::Budget)
    }

    /// The cost of the nominal path.
    pub fn cost(&self) -> T {
        self.cost
    }

    /// The iterations so far.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The nominal path and its gains.
    pub fn knots(&self) -> &[Knot<T, X, U>] {
        self.knots
    }

    /// A backward pass with as much damping as it needs; returns the fall in cost that it promises.
    #[inline(never)]
    fn damped_backward_pass(&mut self) -> Result<T, SolveError> {
        loop {
            if let Some(promised) = self.backward_pass() {
                return Ok(promised);
            }
            if !self.raise_damping(DAMPING_FACTOR) {
                return Err(SolveError::Singular);
            }
        }
    }

    fn raise_damping(&mut self, factor: f64) -> bool {
        let raised = (self.damping * T::of(factor)).max(T::of(LEAST_DAMPING));
        let allowed = raised <= T::of(MOST_DAMPING);
        if allowed {
            self.damping = raised;
        }
        allowed
    }

    /// Takes the longest of the steps 1, 1/2, 1/4, ... that lowers the cost, if any does.
    fn line_search(&mut self) {
        let mut length = T::one();
        for _ in 0..LINE_SEARCH_STEPS {
            if let Some(cost) = self.forward_pass(Some(length), self.cost) {
                self.cost = cost;
                self.accept_trial();
                return;
            }
            length *= T::of(0.5);
        }
    }

    fn accept_trial(&mut self) {
        for knot in self.knots.iter_mut() {
            knot.nominal = knot.trial;
        }
    }
}
