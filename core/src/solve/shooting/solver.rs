//! A solve by multiple shooting, as its user sees it.

use super::interior::Interior;
use super::program::{Layout, Program, Stages};
use super::transcription::SHARE;
use super::{Backend, Crossing, GuessQuality, Route, Transcription, Violation};
use crate::math::algebra::each;
use crate::{MAX_INPUTS, MAX_STATES, Model, Problem, Progress, Real, SolveError};

/// A solve by multiple shooting, in a workspace that the caller owns. Nothing is allocated.
#[derive(Debug)]
pub struct Shooting<'a, T, M, const X: usize, const U: usize> {
    pub(super) program: Transcription<'a, T, M, X, U>,
    pub(super) method: Interior<'a, T>,
}

impl<'a, T: Real, M: Model<X, U>, const X: usize, const U: usize> Shooting<'a, T, M, X, U> {
    fn layout(program: &Transcription<'_, T, M, X, U>, has_tape: bool) -> Result<Layout, SolveError> {
        if program.problem.start_mode >= program.problem.outline.modes().len() {
            return Err(SolveError::StartMode);
        }
        let anywhere = [T::zero(); 2 * MAX_STATES + MAX_INPUTS + 4];
        program.is_possible().then(|| Layout::of(program, &anywhere, has_tape)).ok_or(SolveError::Route)
    }

    /// The numbers of workspace that `route` needs.
    ///
    /// # Errors
    /// If the start mode is unknown or the route impossible.
    pub fn workspace_len(problem: &Problem<T, M, X, U>, route: Route<'_, T, X>) -> Result<usize, SolveError> {
        Self::workspace_len_for(&Transcription { problem, reference: &[], clearances: &[], route }, false)
    }

    /// The same for [`begin`](Self::begin).
    #[doc(hidden)]
    #[inline(never)]
    pub fn workspace_len_for(program: &Transcription<'_, T, M, X, U>, has_backend: bool) -> Result<usize, SolveError> {
        Self::layout(program, !has_backend)?.len().ok_or(SolveError::Workspace)
    }

    /// Starts from the state and input that `guess` gives for each step, and the state that it gives
    /// for the end. The states need not follow from each other, nor keep to any constraint.
    ///
    /// # Errors
    /// As [`workspace_len`](Self::workspace_len), if the workspace is shorter than that, or if the
    /// model is not finite at the guess.
    pub fn new(
        problem: &'a Problem<T, M, X, U>,
        route: Route<'a, T, X>,
        workspace: &'a mut [T],
        guess: impl Fn(usize) -> ([T; X], [T; U]),
    ) -> Result<Self, SolveError> {
        Self::begin(
            Transcription { problem, reference: &[], clearances: &[], route },
            None,
            workspace,
            &guess,
            GuessQuality::Far,
        )
    }

    /// As [`new`](Self::new), for a guess that is all but a solution: it stays closer, and ends sooner.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn near(
        problem: &'a Problem<T, M, X, U>,
        route: Route<'a, T, X>,
        workspace: &'a mut [T],
        guess: impl Fn(usize) -> ([T; X], [T; U]),
    ) -> Result<Self, SolveError> {
        Self::begin(
            Transcription { problem, reference: &[], clearances: &[], route },
            None,
            workspace,
            &guess,
            GuessQuality::Near,
        )
    }

    /// Either of the two, for a host.
    #[doc(hidden)]
    #[inline(never)]
    pub fn begin(
        program: Transcription<'a, T, M, X, U>,
        backend: Option<&'a dyn Backend<T>>,
        workspace: &'a mut [T],
        guess: &dyn Fn(usize) -> ([T; X], [T; U]),
        guess_quality: GuessQuality,
    ) -> Result<Self, SolveError> {
        let (layout, problem) = (Self::layout(&program, backend.is_none())?, program.problem);
        let (mut stages, scratch) = Stages::new(layout, workspace).ok_or(SolveError::Workspace)?;
        let (n, steps, [states, inputs]) = (program.states(), program.steps(), program.sizes());
        let inside = |value: T, least: T, most: T| {
            let room = T::of(if guess_quality == GuessQuality::Far { 1e-2 } else { 1e-3 })
                * (most - least).min(least.abs().min(most.abs()).max(T::one()));
            if least < most { value.max(least + room).min(most - room) } else { T::zero() }
        };
        for step in 0..=steps {
            stages.shape(step, program.width(step), 0);
            let ((state, input), phase, point) = (guess(step), program.phase(step), stages.at(step).point);
            point.fill(T::one());
            let state = if step == 0 && program.route.cycle().is_none() { problem.start } else { state };
            point[..states].copy_from_slice(&state[..states]);
            if !program.is_on_grid() {
                point[states] = (phase.begins + phase.dt * T::count(step - phase.first)) / program.span().1;
            }
            let limits = &problem.limits[phase.mode];
            for i in (0..inputs).filter(|_| step < steps) {
                point[n + i] = inside(input[i], limits.lower[i], limits.upper[i]);
            }
            if let Some(exit) = phase.exit.filter(|exit| exit.step == step && program.is_on_grid()) {
                let share = (exit.time - problem.time(step)) / problem.dt;
                point[n + inputs] = share.max(T::of(SHARE[0] + 0.02)).min(T::of(SHARE[1] - 0.02));
            }
        }
        let (first, last) = stages.ends();
        let carried = last.point.len() - n;
        last.point[n..].copy_from_slice(&first.point[..carried]);
        let effort: [T; U] = each(|i| problem.cost.input_weights[i] * program.span().1 / T::count(steps));
        Ok(Self {
            method: Interior::new(&program, (stages, scratch), backend, &effort[..inputs], guess_quality)?,
            program,
        })
    }

    /// One iteration. The work is bounded: at most 2 expansions, 20 Riccati sweeps and 12
    /// evaluations of the path.
    ///
    /// [`Progress::Converged`] means that every gap and constraint holds to 1e-6, and that the
    /// Lagrangian's gradient is below 1e-5 of the multipliers' size. In `f32` the figures are 2e-3,
    /// with each constraint divided by the size of its gradient, and 2e-2.
    ///
    /// # Errors
    /// [`SolveError::Infeasible`], [`SolveError::Stalled`] or [`SolveError::Singular`]. The path
    /// stays, and [`violation`](Self::violation) tells what is wrong with it.
    pub fn iterate(&mut self) -> Result<Progress, SolveError> {
        self.method.iterate(&self.program)
    }

    /// Iterates to a local minimum, `iterations` times at most.
    ///
    /// # Errors
    /// As [`iterate`](Self::iterate), and [`SolveError::Budget`].
    pub fn solve(&mut self, iterations: usize) -> Result<(), SolveError> {
        self.solve_with(iterations, || ())
    }

    /// The same with a call before each iteration, from which a host may unwind.
    #[doc(hidden)]
    #[inline(never)]
    pub fn solve_with(&mut self, iterations: usize, checkpoint: fn()) -> Result<(), SolveError> {
        for _ in 0..iterations {
            checkpoint();
            if self.iterate()? == Progress::Converged {
                return Ok(());
            }
        }
        Err(SolveError::Budget)
    }

    /// The cost of the path; for a gait, of one cycle.
    pub fn cost(&self) -> T {
        self.method.cost
    }

    /// The iterations so far.
    pub fn iterations(&self) -> usize {
        self.method.iterations
    }

    /// How far the path is from closed and within its constraints.
    #[inline(never)]
    pub fn violation(&mut self) -> Violation<T> {
        self.method.violation(&self.program)
    }

    /// The number of steps.
    pub fn steps(&self) -> usize {
        self.program.steps()
    }

    /// When step number `step` begins; [`steps`](Self::steps) gives the end, here and below.
    #[inline(never)]
    pub fn time(&self, step: usize) -> T {
        match self.program.is_on_grid() {
            true => self.program.problem.time(step),
            false => self.method.stages.point(step)[self.program.sizes()[0]] * self.program.span().1,
        }
    }

    /// The mode in which it begins.
    pub fn mode(&self, step: usize) -> usize {
        self.program.phase(step).mode
    }

    /// The state at which it begins.
    pub fn state(&self, step: usize) -> [T; X] {
        let point = &self.method.stages.point(step)[..self.program.sizes()[0]];
        each(|i| point.get(i).copied().unwrap_or(T::zero()))
    }

    /// The input over it; zero at the end.
    pub fn input(&self, step: usize) -> [T; U] {
        let (limits, point) = (&self.program.problem.limits[self.mode(step)], self.method.stages.point(step));
        let within = |i: usize| point[self.program.states() + i].max(limits.lower[i]).min(limits.upper[i]);
        each(|i| if step < self.steps() && i < self.program.sizes()[1] { within(i) } else { T::zero() })
    }

    /// The route's event number `index`, with the time that it has now.
    pub fn crossing(&self, index: usize) -> Crossing<T> {
        let Crossing { transition, step, .. } = self.program.route.crossings()[index];
        let time = match self.program.is_on_grid() {
            true => {
                self.time(step) + self.method.stages.point(step)[self.program.width(step) - 1] * self.program.problem.dt
            }
            false => self.time(step + 1),
        };
        Crossing { transition, step, time }
    }

    /// The state just before that event.
    #[inline(never)]
    pub fn arrival(&self, index: usize) -> [T; X] {
        let Crossing { step, time, .. } = self.crossing(index);
        self.state_within(step, time)
    }

    /// The state at `time` on the way from the start of `step`, through any guard.
    pub(super) fn state_within(&self, step: usize, time: T) -> [T; X] {
        let begins = self.time(step);
        self.program.problem.propagate(self.mode(step), begins, &self.state(step), &self.input(step), time - begins)
    }
}
