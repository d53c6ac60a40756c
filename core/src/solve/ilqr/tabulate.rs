//! From a solution to the tables of a policy.

use super::Solver;
use crate::control::policy::{Segment, write_row};
use crate::solve::extension::{Direction, LEAST_REACH};
use crate::{Model, Real};

/// Takes a segment, with its first and last nominal step if it has any.
type Visitor<'a> = dyn FnMut(Segment, Option<(usize, usize)>) + 'a;

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Solver<'_, T, M, X, U> {
    /// The number of segments and of row entries that [`tabulate`](Self::tabulate) writes.
    #[inline(never)]
    pub fn table_size(&self) -> (usize, usize) {
        let (mut segments, mut rows) = (0, 0);
        self.lay_out(&mut |segment, _| {
            segments += 1;
            rows += segment.rows as usize;
        });
        (segments, rows * self.problem.outline.row_len())
    }

    /// Writes the solution as the tables of a [`Policy`](crate::Policy): gains on the clock, and
    /// each segment's reference extended both ways under its first and last input and gain.
    ///
    /// An extension spans the neighbouring segment, but at most a quarter of the horizon.
    ///
    /// # Panics
    /// If the buffers are shorter than [`table_size`](Self::table_size) says.
    #[inline(never)]
    pub fn tabulate(&self, segments: &mut [Segment], rows: &mut [f32]) {
        let mut count = 0;
        self.lay_out(&mut |segment, nominal| {
            segments[count] = segment;
            count += 1;
            let table = &mut rows[segment.first_row as usize * self.problem.outline.row_len()..]
                [..segment.rows as usize * self.problem.outline.row_len()];
            let Some((first, last)) = nominal else { return table.fill(0.0) };
            let begin = segment.first_step as usize;
            let late = self.late_knot(first, last);
            let mut write = |step: usize, reference: &[T; X]| {
                let knot = if step > last { late } else { &self.knots[step.max(first)] };
                write_row(self.problem.outline.sizes(), table, step - begin, reference, knot.input(), |i, j| {
                    knot.gain[(i, j)]
                });
            };
            for step in first..=last {
                write(step, self.knots[step].state());
            }
            let (head, tail) = (&self.knots[first], &self.knots[last]);
            let mut reference = *head.state();
            for step in (begin..first).rev() {
                reference = self.problem.extend(
                    Direction::Backward,
                    self.problem.time(step + 1),
                    head.mode(),
                    &reference,
                    head.input(),
                );
                write(step, &reference);
            }
            reference = *tail.state();
            for step in last + 1..begin + segment.rows as usize {
                reference = self.problem.extend(
                    Direction::Forward,
                    self.problem.time(step - 1),
                    tail.mode(),
                    &reference,
                    late.input(),
                );
                write(step, &reference);
            }
        });
    }

    /// Visits the policy's segments in order, each with its first and last nominal step. Modes
    /// that the plan lacks follow, each with one row of zeros.
    #[inline(never)]
    fn lay_out(&self, visit: &mut Visitor<'_>) {
        let steps = self.problem.steps;
        let stretches = self.knots[..steps].chunk_by(|a, b| a.nominal.events == b.nominal.events);
        let reach = |neighbour: usize| neighbour.min(steps / 4).max(LEAST_REACH);
        let (mut first, mut row, mut previous) = (0usize, 0, 0);
        let mut stretches = stretches.peekable();
        while let Some(stretch) = stretches.next() {
            let (next, tail) = (stretches.peek().map(|next| next.len()), &stretch[stretch.len() - 1]);
            let begin = first.saturating_sub(reach(previous));
            let end = steps.min(first + stretch.len() + next.map_or(0, reach));
            let mut segment = Segment::new(tail.mode(), begin, row, end - begin);
            segment.exit = next.and(tail.nominal.exit);
            visit(segment, Some((first, first + stretch.len() - 1)));
            (first, row, previous) = (first + stretch.len(), row + end - begin, stretch.len());
        }
        for mode in 0..self.problem.outline.modes().len() {
            if self.knots[..steps].iter().all(|knot| knot.mode() != mode) {
                visit(Segment::spare(mode, row), None);
                row += 1;
            }
        }
    }
}
