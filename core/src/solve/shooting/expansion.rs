//! The program's values and derivatives at the present point, and the scales found from the first.

use super::backend;
use super::interior::Interior;
use super::program::{Evaluation, Kind, Layout, Program, Row, Scratch, Stage};
use crate::math::matrix::{add_multiple, dot};
use crate::{Real, SolveError};

/// However good the guess, the cost's scale is that of moving a state by this much over the path.
const LEAST_MOVE: f64 = 0.03;

/// A costly Hessian is kept until the costates have changed by this share of their size.
const MOST_DRIFT: f64 = 0.05;

fn largest<T: Real>(values: &[T]) -> T {
    values.iter().fold(T::zero(), |largest, value| largest.max(value.abs()))
}

impl<T: Real> Interior<'_, T> {
    /// Fills in every stage's results at its trial point.
    pub fn evaluate(&mut self, program: &dyn Program<T>) {
        let mut stages = self.stages.evaluations();
        match self.backend {
            Some(backend) => backend.evaluate(&mut stages),
            None => stages.enumerate().for_each(|(index, stage)| backend::evaluate(program, index, stage)),
        }
    }

    pub fn is_costly(&self) -> bool {
        self.backend.is_some_and(|backend| backend.is_costly())
    }

    /// Fills in every stage's gap, constraint values, Jacobians, gradients and Hessian.
    pub fn expand(&mut self, program: &dyn Program<T>) -> Result<(), SolveError> {
        let (Layout { n, steps, .. }, weight) = (self.stages.layout, self.cost_unit.recip());
        for index in 0..=steps {
            let (stage, next) = self.stages.pair(index);
            stage.trial.copy_from_slice(stage.point);
            next.inspect(|next| stage.results[..n].copy_from_slice(next.costate));
            let prices = stage.rows.iter().map(Row::read).map(|row| -row.multiplier * row.scale);
            stage.results[n..].iter_mut().zip([weight].into_iter().chain(prices)).for_each(|(slot, own)| *slot = own);
        }
        let keeps_hessian = self.is_costly() && self.drift < T::of(MOST_DRIFT);
        self.drift = if keeps_hessian { self.drift } else { T::zero() };
        let Scratch { tape, handles, .. } = self.stages.scratch(self.scratch);
        let mut stages = self
            .stages
            .evaluations()
            .map(|stage| if keeps_hessian { Evaluation { hessian: &mut [], ..stage } } else { stage });
        match self.backend {
            Some(backend) => backend.expand(&mut stages),
            None => stages
                .by_ref()
                .enumerate()
                .try_for_each(|(index, stage)| backend::expand(program, index, stage, (tape, handles)))?,
        }
        drop(stages);
        self.apply_scales()
    }

    /// Goes from the results and their own derivatives to the gaps, the scaled constraints and the gradients.
    pub fn apply_scales(&mut self) -> Result<(), SolveError> {
        let (Layout { n, steps, .. }, weight, mut total) = (self.stages.layout, self.cost_unit.recip(), T::zero());
        self.cost = T::zero();
        for index in 0..=steps {
            let (stage, next) = self.stages.pair(index);
            let (width, (target, costate)) =
                (stage.point.len(), next.map_or((&[][..], &[][..]), |next| (&next.point[..n], &*next.costate)));
            (0..target.len()).for_each(|i| stage.gap[i] = stage.results[i] - target[i]);
            self.cost += stage.results[n];
            stage.cost_gradient.iter_mut().for_each(|entry| *entry *= weight);
            let rows = stage.rows.iter_mut().zip(&stage.results[n + 1..]);
            for ((row, &raw), gradient) in rows.zip(stage.row_jacobian.chunks_exact_mut(width)) {
                Row::edit(row, |row| {
                    row.value = row.scaled(raw);
                    gradient.iter_mut().for_each(|entry| *entry *= row.scale);
                });
            }
            total = stage.results.iter().fold(total, |sum, &result| sum + result);

            stage.gradient.copy_from_slice(stage.cost_gradient);
            add_multiple(stage.gradient, -T::one(), stage.costate);
            for (row, &costate) in stage.jacobian.chunks_exact(width).zip(costate) {
                add_multiple(stage.gradient, costate, row);
            }
            for (gradient, row) in stage.row_jacobian.chunks_exact(width).zip(&*stage.rows) {
                add_multiple(stage.gradient, -Row::read(row).multiplier, gradient);
            }
            total += stage.gradient.iter().fold(T::zero(), |sum, &entry| sum + entry);
        }
        if total.is_finite() { Ok(()) } else { Err(SolveError::Diverged) }
    }

    /// Scales each constraint by its steepest gradient among the stages that share it. Needs an
    /// expansion with scales of one.
    pub fn scale_rows(&mut self, program: &dyn Program<T>) {
        let Layout { n, steps, carried, .. } = self.stages.layout;
        let mut first = 0;
        while first <= steps {
            let end = (first + 1..steps).find(|&stage| program.group(stage) != program.group(first));
            let group = first..end.unwrap_or(steps).max(first + 1);
            let rows = [first, group.end - 1].map(|stage| self.stages.at(stage).rows.len());
            for index in 0..rows[0].max(rows[1]) {
                let mut steepest = T::zero();
                for stage in group.clone() {
                    let Stage { point, row_jacobian, .. } = self.stages.at(stage);
                    steepest = steepest.max(row_jacobian.chunks(point.len()).nth(index).map_or(T::zero(), largest));
                }
                let scale = if steepest > T::of(1e-18) { steepest.recip() } else { T::one() };
                for stage in group.clone() {
                    if let Some(row) = self.stages.at(stage).rows.get_mut(index) {
                        Row::edit(row, |row| row.scale = if row.kind == Kind::Bound { T::one() } else { scale });
                    }
                }
            }
            first = group.end;
        }
        // A given start is not the solver's to mend.
        let Stage { point, rows, row_jacobian, .. } = self.stages.at(0);
        for (row, gradient) in rows.iter_mut().zip(row_jacobian.chunks(point.len())) {
            let is_given = |(i, slope): (usize, &T)| slope.is_zero() || (i < n && program.is_fixed(i));
            if carried == 0 && gradient.iter().enumerate().all(is_given) {
                Row::edit(row, |row| (row.kind, row.scale) = (Kind::Off, T::zero()));
            }
        }
    }

    /// A step's typical cost beside the guess's own: that of the inputs that would close its gaps one
    /// by one. Needs an expansion with no multipliers and a unit of one.
    pub fn estimate_cost_unit(&mut self) -> T {
        let (n, steps) = (self.stages.layout.n, T::count(self.stages.layout.steps));
        let (mut sum, mut cheapest) = (T::zero(), T::zero());
        for index in 0..self.stages.layout.steps {
            let Stage { point, gap, jacobian, hessian, .. } = self.stages.at(index);
            let width = point.len();
            for input in n..width {
                let column = || jacobian[input..].iter().step_by(width);
                let (weight, square) =
                    (hessian[input * width + input], column().fold(T::zero(), |sum, &b| sum + b * b));
                if weight > T::zero() {
                    let push = column().zip(&*gap).fold(T::zero(), |sum, (&b, &gap)| sum + b * gap) / square;
                    sum += if push.is_finite() { weight * push * push / T::count(2 * (width - n)) } else { T::zero() };
                    cheapest += square / weight;
                }
            }
        }
        let unit = (sum + T::of(LEAST_MOVE * LEAST_MOVE) / cheapest) / steps;
        if unit.is_finite() && unit > T::zero() { unit } else { T::one() }
    }

    /// The largest entry of the Lagrangian's gradient, with inputs measured by their cost, as a
    /// share of the multipliers' size.
    pub fn stationarity(&mut self) -> T {
        let (n, steps) = (self.stages.layout.n, self.stages.layout.steps);
        let (mut worst, mut squares) = (T::zero(), T::zero());
        for index in 0..=steps {
            let Stage { gradient, costate, .. } = self.stages.at(index);
            squares += dot(costate, costate);
            if index > 0 {
                worst = worst.max(largest(&gradient[..n]));
            }
            if index < steps {
                let scaled = gradient[n..].iter().zip(&self.input_units).map(|(&slope, &unit)| (slope * unit).abs());
                worst = scaled.fold(worst, T::max);
            }
        }
        let (first, last) = self.stages.ends();
        for i in (0..n).filter(|&i| !self.fixed[i]) {
            worst = worst.max((first.gradient[i] + last.gradient.get(n + i).copied().unwrap_or(T::zero())).abs());
        }
        worst / (squares / T::count(n * steps)).sqrt().max(T::one())
    }
}
