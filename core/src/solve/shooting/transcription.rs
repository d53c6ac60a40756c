//! A problem and a route as a program in stages.
//!
//! On the grid a stage's state is the model's. Otherwise it also has the time, as a share of the
//! guessed length of the path, and the stretch of the present steps against their guessed length.
//! A step with an event has one more input: on the grid the event's share of the step, and
//! otherwise the stretch of the steps after it.

use super::program::{Kind, Program, Term};
use super::{Condition, Crossing, Route};
use crate::math::algebra::each;
use crate::math::scalar::lift_all;
use crate::math::tape::{Tape, Taped};
use crate::solve::ilqr::CLOSE_CALL;
use crate::{Model, Plain, Problem, Real, Scalar, UNLIMITED};
use core::f64::consts::TAU;

/// The least and the greatest stretch. Steps that need more are better counted anew.
const STRETCH: [f64; 2] = [0.02, 4.0];
/// The least and the greatest share of a step at which an event lies on the grid.
pub(super) const SHARE: [f64; 2] = [1.2 * CLOSE_CALL, 1.0 - 1.2 * CLOSE_CALL];

/// What is to be solved.
#[derive(Debug)]
pub struct Transcription<'a, T, M, const X: usize, const U: usize> {
    /// The model, its costs and its limits.
    pub problem: &'a Problem<T, M, X, U>,
    /// As for [`Solver::following`](crate::Solver::following).
    pub reference: &'a [[T; X]],
    /// By its name, how far the steps keep from a condition of [`Model::upright`].
    pub clearances: &'a [(&'static str, T)],
    /// The events.
    pub route: Route<'a, T, X>,
}

/// The constraints that one probe tells apart.
const PROBED: usize = u64::BITS as usize;

/// How a stage's scalars are made, and read.
struct Scalars<'a, S: Scalar> {
    variable: &'a dyn Fn(usize) -> S,
    /// What differs between stages of one [`Transcription::kind`], by its index in [`Transcription::given`].
    given: &'a dyn Fn(usize) -> S,
    /// None for a scalar that has no value yet.
    value: Option<fn(S) -> S::Real>,
}

/// The steps from one event to the next.
pub(super) struct Phase<T> {
    pub mode: usize,
    pub first: usize,
    /// When it begins and how long its steps are, as guessed.
    pub begins: T,
    pub dt: T,
    pub exit: Option<Crossing<T>>,
}

/// The row of one of the model's constraints.
#[inline]
fn row(name: &'static str, exact: bool) -> Term {
    Term::Row(if exact { Kind::Zero } else { Kind::NotNegative }, Condition::Model(name))
}

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Transcription<'_, T, M, X, U> {
    pub(super) fn is_on_grid(&self) -> bool {
        matches!(self.route, Route::Grid(_))
    }

    /// The model's states and inputs. Off the grid, the time and the stretch follow those states.
    #[inline(always)]
    pub(super) fn sizes(&self) -> [usize; 2] {
        self.problem.outline.sizes()
    }

    /// When the path begins, and how long it takes, as guessed.
    pub(super) fn span(&self) -> (T, T) {
        match self.route {
            Route::Gait([.., last], cycle) => {
                let begins = cycle.phase.unwrap_or(T::zero());
                (begins, last.time - begins)
            }
            _ => (T::zero(), self.problem.time(self.problem.steps)),
        }
    }

    #[inline(never)]
    pub(super) fn phase(&self, stage: usize) -> Phase<T> {
        let (crossings, index) = (self.route.crossings(), self.group(stage));
        let (entry, exit) = (crossings[..index].last(), crossings.get(index).copied());
        let mode = match entry.or(self.route.cycle().and(crossings.last())) {
            Some(entry) => self.problem.outline.transitions()[entry.transition].to,
            None => self.problem.start_mode,
        };
        let (origin, length) = self.span();
        let (first, begins) = entry.map_or((0, origin), |entry| (entry.step + 1, entry.time));
        let (end, ends) = exit.map_or((self.steps(), origin + length), |exit| (exit.step + 1, exit.time));
        Phase { mode, first, begins, dt: (ends - begins) / T::count((end - first).max(1)), exit }
    }

    /// Whether there are steps, and the events follow each other in the model, in steps and in time.
    pub(super) fn is_possible(&self) -> bool {
        let crossings = self.route.crossings();
        let in_order = crossings.is_sorted_by(|a, b| a.step < b.step)
            && crossings
                .iter()
                .all(|event| event.transition < self.problem.outline.transitions().len() && event.step < self.steps());
        let timed = |stage: usize| self.is_on_grid() || self.phase(stage).dt > T::zero();
        let follows = |event: &Crossing<T>| {
            self.problem.outline.transitions()[event.transition].from == self.phase(event.step).mode
        };
        self.steps() > 0
            && in_order
            && crossings.iter().all(|event| follows(event) && timed(event.step))
            && timed(self.steps() - 1)
    }

    /// The steps, after which comes one more stage.
    pub fn steps(&self) -> usize {
        match self.route {
            Route::Grid(_) => self.problem.steps,
            Route::Free(_, steps) => steps,
            Route::Gait(crossings, _) => crossings.last().map_or(0, |last| last.step.saturating_add(1)),
        }
    }

    /// The variables of a stage: its states, then its inputs.
    pub fn width(&self, stage: usize) -> usize {
        if stage == self.steps() {
            return self.states() * if self.route.cycle().is_some() { 2 } else { 1 };
        }
        self.states() + self.sizes()[1] + usize::from(self.kind(stage).1.is_some())
    }

    /// A stage's mode, its event, and whether it is the last. Stages of one kind are the same function, but that the
    /// first may have further constraints after the others.
    pub fn kind(&self, stage: usize) -> (usize, Option<usize>, bool) {
        let phase = self.phase(stage);
        (phase.mode, phase.exit.filter(|exit| exit.step == stage).map(|exit| exit.transition), stage == self.steps())
    }

    /// The numbers that such a function takes beside its variables, at this `point`: its time on the grid or else
    /// its guessed length; the path's guessed length; the nearest step of the reference; and that step's row, the one
    /// before and the one after.
    pub fn given(&self, stage: usize, point: &[T], index: usize) -> T {
        let (problem, reference) = (self.problem, self.reference);
        let nearest = || match self.is_on_grid() {
            true => T::count(stage),
            false => (point[self.sizes()[0]] * self.span().1 / problem.dt)
                .round()
                .max(T::zero())
                .min(T::count(reference.len())),
        };
        match index {
            0 if self.is_on_grid() => problem.time(stage),
            0 => self.phase(stage).dt,
            1 => self.span().1,
            2 => nearest(),
            _ => {
                let step = nearest().widen() as usize;
                problem.target(reference, [step, step.saturating_sub(1), step + 1][(index - 3) / X])[(index - 3) % X]
            }
        }
    }

    /// Emits a stage's results as if it were the first, from its variables and what it is [`given`](Self::given), each by its index.
    /// Constraints that are [off](Kind::Off) are not known as such.
    pub fn trace<S: Scalar<Real = T>>(
        &self,
        stage: usize,
        [variable, given]: [&dyn Fn(usize) -> S; 2],
        emit: &mut dyn FnMut(Term, S),
    ) {
        self.stage(stage, &Scalars { variable, given, value: None }, emit);
    }

    /// Emits them at `point`.
    pub fn evaluate(&self, stage: usize, point: &[T], emit: &mut dyn FnMut(Term, T)) {
        let scalars = Scalars {
            variable: &|i| Plain::lift(point[i]),
            given: &|i| Plain::lift(self.given(stage, point, i)),
            value: Some(Plain::value),
        };
        self.stage(stage, &scalars, &mut |term, value| emit(term, value.value));
    }

    /// The outputs wanted at a stage whose time is `t`. Where that is free, the rows are joined by a quadratic
    /// B-spline, since Newton's method would stall on kinks.
    fn target<S: Scalar<Real = T>>(&self, given: &dyn Fn(usize) -> S, t: S) -> [S; X] {
        if self.reference.is_empty() {
            return lift_all(&self.problem.cost.target);
        }
        let at: [S; X] = each(|i| given(3 + i));
        if self.is_on_grid() {
            return at;
        }
        let past = (t / S::lift(self.problem.dt) - given(2)).max(-0.5).min(0.5);
        let (behind, ahead) = (0.5 * (0.5 - past).powi(2), 0.5 * (0.5 + past).powi(2));
        each(|i| at[i] + behind * (given(3 + X + i) - at[i]) + ahead * (given(3 + 2 * X + i) - at[i]))
    }

    #[inline(never)]
    fn stage<S: Scalar<Real = T>>(&self, stage: usize, scalars: &Scalars<'_, S>, emit: &mut dyn FnMut(Term, S)) {
        let (&Scalars { variable, given, .. }, (mode, exit, is_last)) = (scalars, self.kind(stage));
        let (problem, n, [states, inputs]) = (self.problem, self.states(), self.sizes());
        let x = each(|j| if j < states { variable(j) } else { S::from(0.0) });
        if is_last {
            return self.end(mode, x, scalars, emit);
        }
        let (limits, dt, unit) = (&problem.limits[mode], S::lift(problem.dt), given(1));
        let is_free = |i: usize| limits.lower[i] < limits.upper[i];
        let u: [S; U] = each(|i| if is_free(i) { variable(n + i) } else { S::lift(limits.lower[i]) });
        let (t, h) = match (self.is_on_grid(), exit) {
            (true, None) => (given(0), dt),
            (true, Some(_)) => (given(0), variable(n + inputs) * dt),
            (false, _) => (variable(states) * unit, variable(states + 1) * given(0)),
        };

        let end = problem.integrate(mode, t, x, u, h);
        let landed = exit.map_or(end, |exit| problem.reset(exit, t + h, end, u));
        let mut next = landed;
        if let Some(exit) = exit.filter(|_| self.is_on_grid()) {
            let to = self.problem.outline.transitions()[exit].to;
            next = problem.integrate(to, t + h, next, if to == mode { u } else { [S::from(0.0); U] }, dt - h);
        }
        next[..states].iter().for_each(|&entry| emit(Term::Next, entry));
        let mut cost = problem.running_cost_about(mode, t, x, u, self.target(given, t));
        if !self.is_on_grid() {
            emit(Term::Next, (t + h) / unit);
            emit(Term::Next, variable(if exit.is_some() { n + inputs } else { states + 1 }));
            cost = cost * h / dt;
        }
        // Variables that stand for nothing are kept where they are.
        for i in (0..inputs).filter(|&i| !is_free(i)) {
            cost = cost + variable(n + i).powi(2) * S::lift(problem.cost.input_weights[i] * problem.dt);
        }
        emit(Term::Cost, cost);

        // Guards come first, where `guard_row` expects them.
        for transition in self.exits(mode) {
            let row = match exit == Some(transition) {
                true => Term::Row(Kind::Zero, Condition::Fires(transition)),
                false => Term::Row(Kind::Positive, Condition::Waits(transition)),
            };
            emit(row, problem.guard(transition, t + h, end, u));
        }
        for i in (0..inputs).filter(|&i| is_free(i)) {
            for (limit, sign) in [(limits.lower[i], 1.0), (limits.upper[i], -1.0)] {
                if limit.abs() < T::of(0.5 * UNLIMITED) {
                    emit(Term::Row(Kind::Bound, Condition::Limit(i)), sign * (u[i] - S::lift(limit)));
                }
            }
        }
        self.constraints(mode, t, x, u, &mut |name, margin, exact| emit(row(name, exact), margin));
        self.upright(mode, t, x, self.clearances, emit);
        if let Some(exit) = exit {
            let hold = &mut |name, margin, exact| emit(row(name, exact), margin);
            M::event_constraints(&problem.model(), exit, t + h, end, u, hold);
            Self::bound(variable(n + inputs), if self.is_on_grid() { SHARE } else { STRETCH }, emit);
            // Off the grid, the state after the event is the next stage's own.
            let sides = [(mode, end), (self.problem.outline.transitions()[exit].to, landed)];
            for &(mode, x) in &sides[..1 + usize::from(self.is_on_grid())] {
                self.state_constraints((mode, t + h, x), false, scalars, emit);
                self.upright(mode, t + h, x, &[], emit);
            }
        }
        if (stage == 0 || scalars.value.is_none()) && !self.is_on_grid() {
            Self::bound(variable(states + 1), STRETCH, emit);
        }
    }

    /// One copy of the model's constraints for each scalar.
    #[inline(never)]
    fn constraints<S: Scalar<Real = T>>(
        &self,
        mode: usize,
        t: S,
        x: [S; X],
        u: [S; U],
        mut hold: &mut dyn FnMut(&'static str, S, bool),
    ) {
        M::constraints(&self.problem.model(), mode, t, x, u, &mut hold);
    }

    #[inline(never)]
    fn upright<S: Scalar<Real = T>>(
        &self,
        mode: usize,
        t: S,
        x: [S; X],
        clearances: &[(&'static str, T)],
        emit: &mut dyn FnMut(Term, S),
    ) {
        M::upright(&self.problem.model(), mode, t, x, &mut |name, margin: S, exact| {
            let clearance = clearances.iter().find(|clearance| clearance.0 == name);
            emit(row(name, exact), clearance.map_or(margin, |clearance| margin - S::lift(clearance.1)));
        });
    }

    /// The constraints of a state at which no step begins, and which so has no input. Those that need one are told
    /// by a NaN in its place, and are off. So are equalities unless they are `exact_too`: a step's one input cannot
    /// meet them at an event as well as at its end.
    #[inline(never)]
    fn state_constraints<S: Scalar<Real = T>>(
        &self,
        (mode, t, x): (usize, S, [S; X]),
        exact_too: bool,
        scalars: &Scalars<'_, S>,
        emit: &mut dyn FnMut(Term, S),
    ) {
        let probe = |first: usize| {
            let Some(value) = scalars.value else { return 0 };
            let plain = |scalar: S| Plain::lift(value(scalar));
            let (mut index, mut driven, unknown) = (0, 0u64, [Plain::lift(T::of(f64::NAN)); U]);
            self.constraints(mode, plain(t), each(|j| plain(x[j])), unknown, &mut |_, margin, _| {
                if (first..first + PROBED).contains(&index) && !margin.value.is_finite() {
                    driven |= 1 << (index - first);
                }
                index += 1;
            });
            driven
        };
        let (mut index, mut driven) = (0, 0);
        // Any input serves that keeps the others finite.
        let u = self.problem.limits[mode].clamp([S::from(1.0); U]);
        self.constraints(mode, t, x, u, &mut |name, margin, exact| {
            if index % PROBED == 0 {
                driven = probe(index);
            }
            match driven >> (index % PROBED) & 1 == 1 || (exact && !exact_too) {
                true => emit(Term::Row(Kind::Off, Condition::Model(name)), S::from(1.0)),
                false => emit(row(name, exact), margin),
            }
            index += 1;
        });
    }

    fn bound<S: Scalar>(value: S, [least, most]: [f64; 2], emit: &mut dyn FnMut(Term, S)) {
        emit(Term::Row(Kind::Bound, Condition::Timing), value - least);
        emit(Term::Row(Kind::Bound, Condition::Timing), most - value);
    }

    fn exits(&self, mode: usize) -> impl Iterator<Item = usize> {
        let transitions = self.problem.outline.transitions();
        (0..transitions.len()).filter(move |&transition| transitions[transition].from == mode)
    }

    /// The index of the guard of `transition` among the constraints of a step that it leaves.
    pub(super) fn guard_row(&self, transition: usize) -> usize {
        self.exits(self.problem.outline.transitions()[transition].from).take_while(|&other| other < transition).count()
    }

    #[inline(never)]
    fn end<S: Scalar<Real = T>>(
        &self,
        mode: usize,
        x: [S; X],
        scalars: &Scalars<'_, S>,
        emit: &mut dyn FnMut(Term, S),
    ) {
        let (n, unit, variable) = (self.states(), S::lift(self.span().1), scalars.variable);
        let [states, _] = self.sizes();
        let Some(cycle) = self.route.cycle() else {
            emit(Term::Cost, self.problem.terminal_cost(mode, x));
            if !self.is_on_grid() {
                emit(Term::Row(Kind::Zero, Condition::Timing), (variable(states) - 1.0) * unit);
            }
            self.state_constraints((mode, unit, x), true, scalars, emit);
            self.upright(mode, unit, x, self.clearances, emit);
            return;
        };
        emit(Term::Cost, S::from(0.0));
        let (change, period) = (|i: usize| x[i] - variable(n + i), (variable(states) - variable(n + states)) * unit);
        let advances = || (0..states).filter_map(|i| Some((i, cycle.advances[i].as_ref()?)));
        for j in (0..states).filter(|&j| cycle.advances[j].is_none()) {
            let rest = advances().fold(change(j), |rest, (i, along)| rest - change(i) * S::lift(along[j]));
            emit(Term::Row(Kind::Zero, Condition::Repeats(j)), rest - f64::from(cycle.turns[j]) * TAU);
        }
        if let Some(((i, _), speed)) = advances().next().zip(cycle.speed) {
            emit(Term::Row(Kind::Zero, Condition::Speed), change(i) - period * S::lift(speed));
        }
        let [least, most] = cycle.period;
        if least < most {
            emit(Term::Row(Kind::NotNegative, Condition::Timing), period - S::lift(least));
            emit(Term::Row(Kind::NotNegative, Condition::Timing), S::lift(most) - period);
        } else {
            emit(Term::Row(Kind::Zero, Condition::Timing), period - S::lift(least));
        }
    }
}

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Program<T> for Transcription<'_, T, M, X, U> {
    fn states(&self) -> usize {
        self.sizes()[0] + if self.is_on_grid() { 0 } else { 2 }
    }

    fn steps(&self) -> usize {
        self.steps()
    }

    fn width(&self, stage: usize) -> usize {
        self.width(stage)
    }

    fn group(&self, stage: usize) -> usize {
        self.route.crossings().partition_point(|crossing| crossing.step < stage)
    }

    fn is_fixed(&self, entry: usize) -> bool {
        let [states, _] = self.sizes();
        match self.route.cycle() {
            Some(cycle) if entry < states => cycle.advances[entry].is_some(),
            Some(cycle) => entry == states && cycle.phase.is_none(),
            None => entry <= states,
        }
    }

    fn evaluate(&self, stage: usize, point: &[T], emit: &mut dyn FnMut(Term, T)) {
        self.evaluate(stage, point, emit);
    }

    fn record<'t>(&self, stage: usize, point: &[T], tape: &'t Tape<'t, T>, emit: &mut dyn FnMut(Term, Taped<'t, T>)) {
        let scalars = Scalars {
            variable: &|i| tape.variable(i, point[i]),
            given: &|i| Taped::lift(self.given(stage, point, i)),
            value: Some(|scalar: Taped<'t, T>| scalar.value),
        };
        self.stage(stage, &scalars, emit);
    }
}
