//! The program's values and derivatives at the present point, and the scales found from the first.

use super::interior::Interior;
use super::program::{Kind, Layout, Program, Row, Stage, Term};
use crate::riccati::{add_multiple, dot};
use crate::tape::{LANES, Record};
use crate::{Real, SolveError};

/// However good the guess, the cost's scale is that of moving a state by this much over the path.
const LEAST_MOVE: f64 = 0.03;

fn largest<T: Real>(values: &[T]) -> T {
    values.iter().fold(T::zero(), |largest, value| largest.max(value.abs()))
}

impl<T: Real> Interior<'_, T> {
    /// Fills in every stage's gap, constraint values, Jacobians, gradients and Hessian.
    pub fn expand(&mut self, program: &dyn Program<T>) -> Result<(), SolveError> {
        let (n, weight, scratch) = (self.stages.layout.n, self.cost_unit.recip(), self.stages.scratch(self.scratch));
        let mut total = T::zero();
        self.cost = T::zero();
        for index in 0..=self.stages.layout.steps {
            let (stage, next) = self.stages.pair(index);
            let (width, (target, costate)) =
                (stage.point.len(), next.map_or((&[][..], &[][..]), |next| (&next.point[..n], &*next.costate)));
            let mut count = 0;
            let mut record = Record::of(scratch.tape, width, |tape| {
                program.record(index, stage.point, tape, &mut |term, result| {
                    match term {
                        Term::Next => stage.gap[count] = result.value - target[count],
                        Term::Cost => self.cost += result.value,
                        Term::Row(..) => {
                            Row::edit(&mut stage.rows[count - target.len() - 1], |row| {
                                row.value = row.scaled(result.value)
                            });
                        }
                    }
                    (scratch.handles[count], total) = (result.handle(), total + result.value);
                    count += 1;
                });
            })
            .map_err(|_| SolveError::Workspace)?;

            let handles = &scratch.handles[..count];
            let prices = stage.rows.iter().map(Row::read).map(|row| -row.multiplier * row.scale);
            record.weigh(handles.iter().copied().zip(costate.iter().copied().chain([weight]).chain(prices)));
            for first in (0..width).step_by(LANES) {
                record.forward(first);
                let scales = stage.rows.iter().map(|row| Row::read(row).scale);
                let gradients = (stage.jacobian.chunks_exact_mut(width).take(target.len()).map(|row| (row, T::one())))
                    .chain([(&mut *stage.cost_gradient, weight)])
                    .chain(stage.row_jacobian.chunks_exact_mut(width).zip(scales));
                for ((gradient, scale), &handle) in gradients.zip(handles) {
                    gradient[first..]
                        .iter_mut()
                        .zip(record.derivatives(handle))
                        .for_each(|(slot, d)| *slot = scale * d);
                }
                for (row, entries) in stage.hessian.chunks_exact_mut(width).zip(record.backward()) {
                    row[first..].iter_mut().zip(entries).for_each(|(slot, &entry)| *slot = entry);
                }
            }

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
