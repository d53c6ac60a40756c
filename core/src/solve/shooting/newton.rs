//! The Newton step. Slacks and multipliers of the constraints are eliminated stage by stage, which
//! leaves a linear-quadratic problem for the Riccati recursion. A cycle's first state rides along as
//! a parameter, so the recursion succeeds exactly if the whole problem is convex.

use super::backend::multiply;
use super::interior::{Interior, Weights};
use super::program::{Row, Stage};
use crate::Real;
use crate::math::matrix::{add_multiple, dot};
use crate::solve::riccati::{Product, Step};

/// Writes the stage's quadratic, with its constraints folded in, into `model`.
fn condense<T: Real>(stage: &Stage<'_, T>, weights: Weights<T>, extra: usize, model: &mut [T]) {
    let width = stage.point.len();
    let own = stage.hessian.chunks_exact(width).zip(&*stage.gradient);
    for (row, (hessian, &gradient)) in model.chunks_exact_mut(width + extra).zip(own) {
        row[..width].copy_from_slice(hessian);
        row[width..].fill(T::zero());
        row[width + extra - 1] = gradient;
    }
    for (gradient, row) in stage.row_jacobian.chunks_exact(width).zip(&*stage.rows) {
        let (stiffness, residual) = weights.spring(&Row::read(row));
        for (sum, &slope) in model.chunks_exact_mut(width + extra).zip(gradient) {
            add_multiple(sum, stiffness * slope, gradient);
            sum[width + extra - 1] += stiffness * slope * residual;
        }
    }
}

impl<T: Real> Interior<'_, T> {
    /// Finds every stage's direction; false if the problem is not convex under this `damping`.
    pub fn find_direction(&mut self, damping: T) -> bool {
        let (layout, scratch) = (self.stages.layout, self.stages.scratch(self.scratch));
        let (n, extra, columns) = (layout.n, layout.carried + 1, layout.n + layout.carried + 1);
        let multiply = &|product: Product<'_, T>| multiply(self.backend, product);

        let last = self.stages.at(layout.steps);
        condense(&last, self.weights, 1, scratch.model);
        last.value.copy_from_slice(&scratch.model[..n * columns]);
        (0..n).for_each(|i| last.value[i * columns + i] += damping);
        for (rest, row) in scratch.rest.chunks_exact_mut(extra).zip(scratch.model.chunks_exact(columns).skip(n)) {
            rest.copy_from_slice(&row[n..]);
        }

        for index in (0..layout.steps).rev() {
            let (stage, Some(next)) = self.stages.pair(index) else { return false };
            let step = layout.step(stage.point.len());
            let model = &mut scratch.model[..step.width * (step.width + extra)];
            condense(&stage, self.weights, extra, model);
            for i in 0..step.width {
                let unit = i.checked_sub(n).map_or(T::one(), |input| self.input_units[input]);
                model[i * (step.width + extra) + i] += damping / (unit * unit);
            }
            // The next state's value, seen across the gap.
            scratch.value.copy_from_slice(next.value);
            for (row, &gap) in scratch.value.chunks_exact_mut(columns).zip(&*stage.gap) {
                row[columns - 1] += dot(row, stage.gap);
                scratch
                    .rest
                    .chunks_exact_mut(extra)
                    .zip(&row[n..])
                    .for_each(|(rest, &entry)| rest[extra - 1] += entry * gap);
            }
            step.pull_back(model, stage.jacobian, scratch.value, (scratch.product, multiply));
            if !step.minimize(model, stage.value, stage.law, scratch.rest, (scratch.product, multiply)) {
                return false;
            }
        }

        // The first state is the input of a step with no state.
        let (first, last) = self.stages.ends();
        let model = &mut scratch.model[..n * (n + 1)];
        for (i, row) in model.chunks_exact_mut(n + 1).enumerate() {
            for (j, entry) in row.iter_mut().enumerate() {
                let value = |i: usize, j: usize| first.value[i * columns + j];
                *entry = match (self.fixed[i] || (j < n && self.fixed[j]), layout.carried) {
                    (true, _) => T::count((i == j).into()),
                    (false, 0) => value(i, j),
                    (false, _) if j == n => value(i, columns - 1) + scratch.rest[i * extra + j],
                    (false, _) => value(i, j) + value(i, n + j) + value(j, n + i) + scratch.rest[i * extra + j],
                };
            }
        }
        if !(Step { n: 0, width: n, extra: 1 }).minimize(
            model,
            &mut [],
            first.direction,
            &mut [],
            (scratch.product, multiply),
        ) {
            return false;
        }
        last.direction[n..].copy_from_slice(&first.direction[..layout.carried]);

        // What a stage's law and value are applied to: its own change, the first state's, and one.
        let change = &mut scratch.row[..columns];
        change[n..columns - 1].copy_from_slice(&last.direction[n..]);
        change[columns - 1] = T::one();
        let mut total = T::zero();
        for index in 0..=layout.steps {
            let (stage, next) = self.stages.pair(index);
            let width = stage.point.len();
            if let Some(next) = next {
                change[..n].copy_from_slice(&stage.direction[..n]);
                stage.direction[n..]
                    .iter_mut()
                    .zip(stage.law.chunks_exact(columns))
                    .for_each(|(d, law)| *d = dot(law, change));
                for ((d, row), &gap) in
                    next.direction.iter_mut().zip(stage.jacobian.chunks_exact(width)).zip(&*stage.gap)
                {
                    *d = dot(row, stage.direction) + gap;
                }
            }
            for (row, gradient) in stage.rows.iter_mut().zip(stage.row_jacobian.chunks_exact(width)) {
                Row::edit(row, |row| row.slope = dot(gradient, stage.direction));
            }
            total += dot(stage.direction, stage.direction);
        }
        total.is_finite()
    }

    /// Moves the variables and the gaps' multipliers by `length` of their steps.
    pub fn move_stages(&mut self, length: T) {
        let (layout, scratch) = (self.stages.layout, self.stages.scratch(self.scratch));
        let (n, columns) = (layout.n, layout.n + layout.carried + 1);
        let change = &mut scratch.row[..columns];
        change[n..columns - 1].copy_from_slice(&self.stages.at(layout.steps).direction[n..]);
        change[columns - 1] = T::one();
        let (mut moved, mut size) = (T::zero(), T::zero());
        for index in 0..=layout.steps {
            let stage = self.stages.at(index);
            add_multiple(stage.point, length, stage.direction);
            change[..n].copy_from_slice(&stage.direction[..n]);
            for (costate, value) in
                stage.costate.iter_mut().zip(stage.value.chunks_exact(columns)).filter(|_| index > 0)
            {
                let step = length * dot(value, change);
                *costate += step;
                (moved, size) = (moved + step * step, size + *costate * *costate);
            }
        }
        self.drift += (moved / size).sqrt();
    }
}
