//! The length of a step, by the filter of Wächter and Biegler (2006): a point is taken if it is
//! either closer to feasible or cheaper than the present one, and than each that the filter holds.

use super::filter::Merit;
use super::interior::{Interior, Weights};
use super::program::{Kind, Layout, Program, Row};
use crate::math::matrix::dot;
use crate::{DIVERGED, Real};

/// Halvings before the search gives up.
const HALVINGS: usize = 12;
/// The share of the infeasibility that counts as progress, and of the promised fall that must come true.
const PROGRESS: f64 = 1e-5;
const ARMIJO: f64 = 1e-4;
impl<T: Real> Merit<T> {
    fn add(&mut self, weights: Weights<T>, row: &Row<T>) {
        self.infeasibility += (row.value + row.give - row.slack).abs();
        self.objective += row.give * (row.anchor + row.give / (weights.softness + weights.softness));
        if row.has_slack() {
            self.objective -= weights.barrier * row.slack.ln();
        }
    }
}

impl<T: Real> Weights<T> {
    /// The row after `length` of its step, or `dual_length` for the multiplier of an inequality.
    fn moved(self, mut row: Row<T>, length: T, dual_length: T) -> Row<T> {
        let [slack, give, multiplier] = self.changes(&row);
        (row.value, row.slack, row.give) = (row.trial, row.slack + length * slack, row.give + length * give);
        row.multiplier += multiplier * if row.has_slack() { dual_length } else { length };
        // The slack follows a constraint that holds, so its curvature does not count as infeasibility.
        if row.has_slack() && row.value + row.give > T::of(0.5) * row.slack {
            row.slack = row.value + row.give;
        }
        row
    }
}

impl<T: Real> Interior<'_, T> {
    /// Moves along the direction as far as the filter allows, and returns the share that this is of
    /// the longest step that keeps the slacks positive. None if no step is taken.
    pub fn line_search(&mut self, program: &dyn Program<T>) -> Option<T> {
        let (weights, steps) = (self.weights, self.stages.layout.steps);
        let reach = T::one() - weights.barrier.min(T::of(0.01));
        let mut present = Merit { infeasibility: T::zero(), objective: self.cost / self.cost_unit };
        let (mut slope, mut longest, mut dual_length) = (T::zero(), T::one(), T::one());
        for index in 0..=steps {
            let stage = self.stages.at(index);
            present.infeasibility += stage.gap.iter().fold(T::zero(), |sum, gap| sum + gap.abs());
            slope += dot(stage.cost_gradient, stage.direction);
            for row in stage.rows.iter().map(Row::read).filter(|row| row.kind != Kind::Off) {
                present.add(weights, &row);
                let [slack, give, multiplier] = weights.changes(&row);
                slope += give * (row.anchor + row.give / weights.softness);
                if row.has_slack() {
                    slope -= weights.barrier * slack / row.slack;
                    longest = longest.min(reach / (-slack / row.slack).max(reach));
                    dual_length = dual_length.min(reach / (-multiplier / row.multiplier).max(reach));
                }
            }
        }

        let rounding =
            T::of(T::SHOOTING_TOLERANCE * T::SHOOTING_TOLERANCE) * (present.objective.abs() + T::count(steps));
        let nearly_feasible = present.infeasibility < T::of(1e-4).max(T::of(T::SHOOTING_TOLERANCE)) * T::count(steps);
        self.most_infeasible = self.most_infeasible.max(T::of(0.1) * T::count(steps));
        if self.iterations == 1 {
            self.most_infeasible = self.most_infeasible.max(T::of(3.0) * present.infeasibility);
        }
        let mut length = longest;
        for _ in 0..HALVINGS {
            let trial = self.try_length(program, length);
            let beats = |other: &Merit<T>| {
                trial.infeasibility < T::of(1.0 - PROGRESS) * other.infeasibility
                    || trial.objective < other.objective - T::of(PROGRESS) * other.infeasibility + rounding
            };
            let descends = nearly_feasible && -slope * length > present.infeasibility;
            let improves = match descends {
                true => trial.objective <= present.objective + T::of(ARMIJO) * length * slope + rounding,
                false => beats(&present),
            };
            let sane = trial.infeasibility < self.most_infeasible && trial.objective.is_finite();
            if sane && improves && self.filter.iter().all(beats) {
                if !descends {
                    if self.filter.is_full() {
                        self.filter.pop_front();
                    }
                    let _ = self.filter.push_back(present);
                }
                self.move_stages(length);
                self.stages.edit_rows(|row| *row = weights.recentred(weights.moved(*row, length, dual_length)));
                return Some(length / longest);
            }
            length *= T::of(0.5);
        }
        None
    }

    /// Evaluates the point `length` along the direction, and leaves each row's trial value.
    fn try_length(&mut self, program: &dyn Program<T>, length: T) -> Merit<T> {
        let (weights, Layout { n, steps, .. }) = (self.weights, self.stages.layout);
        let (mut merit, weight) = (Merit { infeasibility: T::zero(), objective: T::zero() }, self.cost_unit.recip());
        for index in 0..=steps {
            let stage = self.stages.at(index);
            for ((slot, &value), &change) in stage.trial.iter_mut().zip(&*stage.point).zip(&*stage.direction) {
                *slot = value + length * change;
                if slot.abs() >= T::of(DIVERGED) {
                    merit.infeasibility = T::of(f64::INFINITY);
                }
            }
        }
        self.evaluate(program);
        for index in 0..=steps {
            let (stage, next) = self.stages.pair(index);
            for (&reached, &target) in stage.results[..n].iter().zip(next.map_or(&[][..], |next| next.trial)) {
                merit.infeasibility += (reached - target).abs();
            }
            merit.objective += weight * stage.results[n];
            for (row, &raw) in stage.rows.iter_mut().zip(&stage.results[n + 1..]) {
                Row::edit(row, |row| {
                    row.trial = row.scaled(raw);
                    merit.add(weights, &weights.moved(*row, length, length));
                });
            }
        }
        merit
    }
}
