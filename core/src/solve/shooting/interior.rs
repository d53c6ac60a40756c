//! A primal-dual interior point method with exact second derivatives, inside an augmented Lagrangian.
//!
//! Each round solves, loosely,
//!
//! ```text
//! minimise  cost - barrier sum log(slack) + sum (anchor give + give^2 / (2 softness))
//! such that the gaps are closed, and  constraint + give = slack  for each constraint
//! ```
//!
//! and then lowers the barrier and moves each anchor to its multiplier. Since constraints give way,
//! every round has a solution, also where they repeat each other, cannot be steered by an input, or
//! contradict each other. In that last case the give does not shrink, and shows which one fails.

use super::backend::Backend;
use super::filter::Filter;
use super::program::{Kind, Program, Row, Stages, Term};
use super::{Condition, Violation};
use crate::math::algebra::each;
use crate::{MAX_INPUTS, MAX_STATES, Progress, Real, SolveError};

/// How near a guess is to a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GuessQuality {
    /// It is rough.
    Far,
    /// It is all but a solution.
    Near,
    /// It solves the same problem in longer steps.
    Coarser,
    /// It solves a problem so like this one that the same constraints are active. If others are, the solve crawls.
    Neighbour,
}

impl GuessQuality {
    /// The barrier, the softness and the least slack at the start.
    fn weights(self) -> [f64; 3] {
        match self {
            Self::Far => [0.1, 1e-4, 0.05],
            Self::Near => [1e-2, 1e-8, 1e-2],
            Self::Coarser => [1e-3, 1e-8, 1e-3],
            Self::Neighbour => [1e-5, 1e-8, 1e-5],
        }
    }
}

/// A round ends when its errors are below this many times the barrier.
const LOOSENESS: f64 = 30.0;
/// The softness follows the barrier down, as this share of it, to a floor. Below that it goes only if needed.
const SOFTNESS_PER_BARRIER: f64 = 1e-2;
const SOFTNESS_FLOOR: f64 = 1e-8;
/// The task counts as infeasible after this many rounds in a row that hardly lower the violation,
/// although the cost has stopped growing. Where the cost still grows, the constraints begin to pull.
const FUTILE_ROUNDS: u32 = 2;
/// Likewise after this many iterations in which a gross violation has hardly fallen.
const PATIENCE: usize = 50;
const GROSS: f64 = 0.02;
/// The range of the damping that is added to the Hessian.
const LEAST_DAMPING: f64 = 1e-2;
const MOST_DAMPING: f64 = 1e12;

/// The weights of one round, with costs in units of a typical step's.
#[derive(Clone, Copy, Debug)]
pub(super) struct Weights<T> {
    pub barrier: T,
    pub softness: T,
}

impl<T: Real> Weights<T> {
    fn softness_of(self, row: &Row<T>) -> T {
        if row.kind == Kind::Bound { T::zero() } else { self.softness }
    }

    /// `(stiffness, residual)`, such that the multiplier changes by `-stiffness (residual + slope)`.
    #[inline]
    pub fn spring(self, row: &Row<T>) -> (T, T) {
        let softness = self.softness_of(row);
        let residual = row.value + softness * (row.multiplier - row.anchor);
        match row.kind {
            Kind::Off => (T::zero(), T::zero()),
            Kind::Zero => (softness.recip(), residual),
            _ => (row.multiplier / (softness * row.multiplier + row.slack), residual - self.barrier / row.multiplier),
        }
    }

    /// The Newton step of the row's slack, give and multiplier.
    #[inline]
    pub fn changes(self, row: &Row<T>) -> [T; 3] {
        let (stiffness, residual) = self.spring(row);
        let multiplier = -stiffness * (residual + row.slope);
        let give = self.softness_of(row) * (row.multiplier + multiplier - row.anchor);
        let slack = if row.has_slack() { row.value + row.slope + give - row.slack } else { T::zero() };
        [slack, give - row.give, multiplier]
    }

    /// Keeps an inequality's multiplier within reach of `barrier / slack`.
    pub fn recentred(self, mut row: Row<T>) -> Row<T> {
        if row.has_slack() {
            let centre = self.barrier / row.slack;
            row.multiplier = row.multiplier.min(centre * T::of(1e10)).max(centre * T::of(1e-10));
        }
        row
    }
}

#[derive(Debug)]
pub(super) struct Interior<'a, T> {
    pub stages: Stages<'a, T>,
    pub scratch: &'a mut [T],
    pub backend: Option<&'a dyn Backend<T>>,
    /// Which entries of the first state are given.
    pub fixed: [bool; MAX_STATES + 2],
    /// A typical step's cost, and the size of each input that costs as much.
    pub cost_unit: T,
    pub input_units: [T; MAX_INPUTS + 1],
    /// The unit follows a cost that falls far below the guess's, down to this.
    least_cost_unit: T,
    pub cost: T,
    pub weights: Weights<T>,
    pub filter: Filter<T>,
    pub most_infeasible: T,
    pub iterations: usize,
    /// How far the costates have moved since the last Hessian, as a share of their size. One asks for a new Hessian.
    pub drift: T,
    /// What the last Hessian needed to be convex, and the least that the next one gets.
    damping: T,
    caution: T,
    /// The constraints' largest violation and the cost after the last round.
    last_round: (T, T),
    /// The same when patience was last renewed.
    last_look: (T, T),
    futile_rounds: u32,
}

impl<'a, T: Real> Interior<'a, T> {
    /// Starts from the points that `stages` hold. `effort` is each input's weight times the step.
    pub fn new(
        program: &dyn Program<T>,
        (stages, scratch): (Stages<'a, T>, &'a mut [T]),
        backend: Option<&'a dyn Backend<T>>,
        effort: &[T],
        guess_quality: GuessQuality,
    ) -> Result<Self, SolveError> {
        let [barrier, softness, least_slack] = guess_quality.weights().map(T::of);
        let mut method = Self {
            stages,
            scratch,
            backend,
            fixed: each(|entry| program.is_fixed(entry)),
            cost_unit: T::one(),
            input_units: [T::one(); _],
            least_cost_unit: T::one(),
            cost: T::zero(),
            weights: Weights { barrier, softness: softness.max(Self::least_softness()) },
            filter: Filter::new(),
            most_infeasible: T::zero(),
            iterations: 0,
            drift: T::one(),
            damping: T::zero(),
            caution: T::zero(),
            last_round: (T::of(f64::INFINITY), T::zero()),
            last_look: (T::of(f64::INFINITY), T::zero()),
            futile_rounds: 0,
        };
        let steps = method.stages.layout.steps;
        for index in 0..=steps {
            // Within a group, only the stages at its ends have other constraints than the one before.
            if index > 1 && index + 1 < steps && program.group(index - 2) == program.group(index + 1) {
                method.stages.shape_as_before(index);
                continue;
            }
            let mut count = 0;
            let point = method.stages.point(index);
            program.evaluate(index, point, &mut |term, _| count += usize::from(matches!(term, Term::Row(..))));
            method.stages.shape(index, point.len(), count);
            let stage = method.stages.at(index);
            let mut rows = stage.rows.iter_mut();
            program.evaluate(index, stage.point, &mut |term, _| {
                if let Term::Row(kind, _) = term {
                    rows.next()
                        .into_iter()
                        .for_each(|row| Row::edit(row, |row| (row.kind, row.scale) = (kind, T::one())));
                }
            });
        }
        method.expand(program)?;
        method.scale_rows(program);
        method.least_cost_unit = method.estimate_cost_unit();
        method.cost_unit = method.least_cost_unit + method.cost.abs() / T::count(method.stages.layout.steps);
        method
            .input_units
            .iter_mut()
            .zip(effort)
            .for_each(|(unit, &effort)| *unit = (method.cost_unit / effort).sqrt());

        for index in 0..=steps {
            let (n, stage) = (method.stages.layout.n, method.stages.at(index));
            for (row, &value) in stage.rows.iter_mut().zip(&stage.results[n + 1..]) {
                Row::edit(row, |row| {
                    if row.has_slack() {
                        row.slack =
                            if row.kind == Kind::Bound { value } else { row.scaled(value).abs().max(least_slack) };
                        (row.multiplier, row.anchor) = (barrier / row.slack, barrier / row.slack);
                    }
                });
            }
        }
        method.drift = T::one();
        if !method.is_costly() {
            return method.expand(program).map(|()| method);
        }
        // The first step does without the curvature of the constraints.
        for index in 0..=steps {
            method.stages.at(index).hessian.iter_mut().for_each(|entry| *entry /= method.cost_unit);
        }
        method.apply_scales().map(|()| method)
    }

    fn least_softness() -> T {
        T::of(T::SHOOTING_TOLERANCE * T::SHOOTING_TOLERANCE * 10.0)
    }

    /// How far the round is from solved, and the largest violation of a constraint, scaled and not.
    fn errors(&mut self) -> (T, T, T) {
        let (mut error, mut violation, mut unscaled) = (T::zero(), T::zero(), T::zero());
        for index in 0..=self.stages.layout.steps {
            let stage = self.stages.at(index);
            error = stage.gap.iter().fold(error, |error, gap| error.max(gap.abs()));
            for row in stage.rows.iter().map(Row::read).filter(|row| row.kind != Kind::Off) {
                let give = self.weights.softness_of(&row) * (row.multiplier - row.anchor);
                error = error.max((row.value + give - row.slack).abs());
                violation = violation.max((row.value - row.slack).abs());
                if row.has_slack() {
                    error = error.max(
                        (row.slack * row.multiplier - self.weights.barrier).abs()
                            / (row.multiplier * T::of(0.01)).max(T::one()),
                    );
                }
                unscaled = unscaled.max(if row.has_slack() { -row.value } else { row.value.abs() } / row.scale);
            }
        }
        (error, violation, unscaled)
    }

    /// Ends the round if it is solved well enough; true if it was the last.
    fn end_round(&mut self, program: &dyn Program<T>) -> Result<bool, SolveError> {
        let tolerance = T::of(T::SHOOTING_TOLERANCE);
        let (stationarity, (error, violation, unscaled)) = (self.stationarity(), self.errors());
        let Weights { barrier, softness } = self.weights;
        // The barrier's share of the cost must be small, also where that is far below the guess's.
        let share = self.cost.abs() / (self.cost_unit * T::count(self.stages.layout.steps));
        let shrinks = share < T::of(0.01) && self.cost_unit > T::of(2.0) * self.least_cost_unit;
        let last_barrier = tolerance * share.max(T::of(1e-3)).min(T::one());
        let feasible = violation.max(error) <= tolerance && (unscaled <= tolerance || T::SHOOTING_TOLERANCE > 1e-4);
        if feasible && !shrinks && barrier <= last_barrier && stationarity <= T::of(10.0) * tolerance {
            return Ok(true);
        }
        let now = (violation, self.cost.abs());
        let stuck = |then: (T, T)| now.0 > T::of(0.8) * then.0 && now.1 <= T::of(2.0) * then.1;
        let looks = self.iterations.is_multiple_of(PATIENCE);
        if looks
            && self.iterations > 0
            && stuck(core::mem::replace(&mut self.last_look, now))
            && violation > T::of(GROSS)
        {
            return Err(SolveError::Infeasible);
        }
        if error.max(stationarity) > (T::of(LOOSENESS) * barrier).max(tolerance) {
            return Ok(false);
        }
        let last = core::mem::replace(&mut self.last_round, now);
        let futile = stuck(last) && violation > tolerance.max(T::of(10.0) * error);
        self.futile_rounds = if futile { self.futile_rounds + 1 } else { 0 };
        if self.futile_rounds >= FUTILE_ROUNDS {
            return Err(SolveError::Infeasible);
        }
        let barrier = (T::of(0.2) * barrier).min(barrier * barrier.sqrt()).max(T::of(0.5) * last_barrier);
        let slow = !feasible && violation > T::of(0.25) * last.0;
        let softness = (if slow { T::of(0.1) * softness } else { softness })
            .min((barrier * T::of(SOFTNESS_PER_BARRIER)).max(T::of(SOFTNESS_FLOOR)))
            .max(Self::least_softness());
        self.weights = Weights { barrier, softness };
        self.stages.edit_rows(|row| row.anchor = row.multiplier);
        self.filter.clear();
        if shrinks {
            self.shrink_unit(
                (T::of(0.1) / share)
                    .min(self.cost_unit / self.least_cost_unit)
                    .min(T::of(GuessQuality::Far.weights()[0]) / barrier),
            );
            self.expand(program)?;
        }
        Ok(false)
    }

    /// Divides the cost's unit by `factor`, and restates what is measured in it.
    fn shrink_unit(&mut self, factor: T) {
        (self.cost_unit, self.drift) = (self.cost_unit / factor, T::one());
        self.input_units.iter_mut().for_each(|unit| *unit /= factor.sqrt());
        self.weights.barrier *= factor;
        self.stages.edit_rows(|row| (row.multiplier, row.anchor) = (row.multiplier * factor, row.anchor * factor));
        for index in 0..=self.stages.layout.steps {
            self.stages.at(index).costate.iter_mut().for_each(|costate| *costate *= factor);
        }
    }

    pub fn iterate(&mut self, program: &dyn Program<T>) -> Result<Progress, SolveError> {
        if self.end_round(program)? {
            return Ok(Progress::Converged);
        }
        self.iterations += 1;
        let mut damping = self.caution;
        while !self.find_direction(damping) {
            damping = match damping <= self.caution && self.damping > damping {
                true => (self.damping / T::of(3.0)).max(T::of(2.0) * damping),
                false => (damping * T::of(8.0)).max(T::of(LEAST_DAMPING)),
            };
            if damping > T::of(MOST_DAMPING) {
                return Err(SolveError::Singular);
            }
        }
        if damping > self.caution {
            self.damping = damping;
        }
        // Where the line search has to shorten a step, the next one is damped instead.
        let share = self.line_search(program);
        if share.is_none_or(|share| share < T::one()) || damping > T::of(LEAST_DAMPING) {
            self.drift = T::one();
        }
        match share {
            Some(share) if share > T::of(0.3) => {
                self.caution = if self.caution < T::of(1e-3) { T::zero() } else { self.caution * T::of(0.1) };
            }
            Some(share) if share > T::of(0.1) => {}
            Some(_) => self.caution = (damping * T::of(4.0)).max(T::of(LEAST_DAMPING)),
            None if damping > T::of(1e-3 * MOST_DAMPING) => return Err(SolveError::Stalled),
            None => {
                self.caution = (damping * T::of(30.0)).max(T::one());
                self.filter.clear();
                return Ok(Progress::Working);
            }
        }
        self.expand(program).map(|()| Progress::Working)
    }

    pub fn violation(&mut self, program: &dyn Program<T>) -> Violation<T> {
        let (mut found, mut worst, mut worst_row) =
            (Violation { largest: T::zero(), worst: Condition::Continuity, size: T::zero(), step: 0 }, T::zero(), None);
        for step in 0..=self.stages.layout.steps {
            let stage = self.stages.at(step);
            let gaps = stage.gap.iter().map(|gap| (None, gap.abs(), T::one()));
            let rows = stage.rows.iter().map(Row::read).enumerate().filter(|(_, row)| row.kind != Kind::Off);
            for (row, size, scale) in gaps.chain(rows.map(|(index, row)| (Some(index), row.violation(), row.scale))) {
                found.largest = found.largest.max(size);
                if size * scale > worst {
                    (worst, worst_row, found.size, found.step) = (size * scale, row, size, step);
                }
            }
        }
        let mut index = 0;
        program.evaluate(found.step, self.stages.point(found.step), &mut |term, _| {
            if let Term::Row(_, condition) = term {
                found.worst = if worst_row == Some(index) { condition } else { found.worst };
                index += 1;
            }
        });
        found
    }
}
