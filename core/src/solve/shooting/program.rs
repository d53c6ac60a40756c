//! A nonlinear program in stages, and its place in the workspace. From here on nothing knows the
//! model, so the method is compiled once for all of them.

use super::Condition;
use crate::Real;
use crate::math::tape::{Record, Tape, Taped};
use crate::solve::riccati::Step;

/// What a constraint asks of its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An equality.
    Zero,
    /// An inequality.
    NotNegative,
    /// Clear of zero, as a guard must be.
    Positive,
    /// Not negative, linear, and so at the guess. It is never broken on the way.
    Bound,
    /// Nothing: no unknown can change it.
    Off,
}

/// One result of a stage. The next state's entries come first, then the cost, then the constraints.
#[derive(Clone, Copy, Debug)]
pub enum Term {
    /// An entry of the next state.
    Next,
    /// The stage's cost.
    Cost,
    /// A constraint.
    Row(Kind, Condition),
}

/// Stages `0..steps` map a state and inputs to the next state. One more stage ends the path; for a
/// cycle, its "inputs" are the first state.
pub(super) trait Program<T> {
    /// The states of every stage.
    fn states(&self) -> usize;
    fn steps(&self) -> usize;
    /// The variables of a stage: its states, then its inputs.
    fn width(&self, stage: usize) -> usize;
    /// The same for stages whose constraints are the same as far as the shorter list goes.
    fn group(&self, stage: usize) -> usize;
    /// Whether this entry of the first state is given.
    fn is_fixed(&self, entry: usize) -> bool;
    fn evaluate(&self, stage: usize, point: &[T], emit: &mut dyn FnMut(Term, T));
    fn record<'t>(&self, stage: usize, point: &[T], tape: &'t Tape<'t, T>, emit: &mut dyn FnMut(Term, Taped<'t, T>));
}

/// A constraint's numbers. With its scaled value `c`, the method asks for `c + give = slack`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row<T> {
    pub kind: Kind,
    pub scale: T,
    pub value: T,
    /// The value at the trial point, and its change along a whole step.
    pub trial: T,
    pub slope: T,
    /// Zero for an equality.
    pub slack: T,
    /// How far the constraint gives way, at the price `anchor give + give^2 / (2 softness)`.
    pub give: T,
    pub anchor: T,
    pub multiplier: T,
}

pub(super) type Packed<T> = [T; 9];

impl<T: Real> Row<T> {
    #[inline]
    pub fn read(&[kind, scale, value, trial, slope, slack, give, anchor, multiplier]: &Packed<T>) -> Self {
        let kind = [Kind::Zero, Kind::NotNegative, Kind::Positive, Kind::Bound, Kind::Off][kind.unpack()];
        Self { kind, scale, value, trial, slope, slack, give, anchor, multiplier }
    }

    #[inline]
    pub fn edit(packed: &mut Packed<T>, change: impl FnOnce(&mut Self)) {
        let mut row = Self::read(packed);
        change(&mut row);
        let Self { kind, scale, value, trial, slope, slack, give, anchor, multiplier } = row;
        *packed = [T::pack(kind as usize), scale, value, trial, slope, slack, give, anchor, multiplier];
    }

    /// The scaled value for the model's `raw` one.
    #[inline]
    pub fn scaled(&self, raw: T) -> T {
        if self.kind == Kind::Off { T::zero() } else { self.scale * raw - self.clearance() }
    }

    #[inline]
    fn clearance(&self) -> T {
        T::of(if self.kind == Kind::Positive { 4.0 * T::SHOOTING_TOLERANCE } else { 0.0 })
    }

    /// In the model's unit. It is negative where an inequality holds.
    pub fn violation(&self) -> T {
        let raw = (self.value + self.clearance()) / self.scale;
        if self.kind == Kind::Zero { raw.abs() } else { -raw }
    }

    #[inline]
    pub fn has_slack(&self) -> bool {
        !matches!(self.kind, Kind::Zero | Kind::Off)
    }
}

/// One stage's part of the workspace. Matrices are stored by rows, with the stage's own width.
pub(super) struct Stage<'a, T> {
    pub point: &'a mut [T],
    pub direction: &'a mut [T],
    /// The multipliers of the gap that leads into this stage.
    pub costate: &'a mut [T],
    /// Where the stage ends, less where the next begins.
    pub gap: &'a mut [T],
    /// The point of the last evaluation, and what that gave: the next state, the cost and the constraints.
    pub trial: &'a mut [T],
    pub results: &'a mut [T],
    /// Their derivatives.
    pub jacobian: &'a mut [T],
    pub cost_gradient: &'a mut [T],
    pub row_jacobian: &'a mut [T],
    /// Of the Lagrangian.
    pub hessian: &'a mut [T],
    pub gradient: &'a mut [T],
    pub rows: &'a mut [Packed<T>],
    /// From the Riccati recursion.
    pub value: &'a mut [T],
    pub law: &'a mut [T],
}

/// One stage as a function. Its results are the next state, which the last stage lacks, the cost and the constraints.
#[derive(Debug)]
pub struct Evaluation<'a, T> {
    /// The variables.
    pub point: &'a [T],
    /// For an expansion, each holds its weight in the Lagrangian beforehand.
    pub results: &'a mut [T],
    /// Of the results, by rows.
    pub jacobian: &'a mut [T],
    /// Of the results' weighted sum. A costly [`Backend`](super::Backend) gets none where the last is kept.
    pub hessian: &'a mut [T],
}

/// Room that all stages share.
pub(super) struct Scratch<'a, T> {
    pub model: &'a mut [T],
    pub value: &'a mut [T],
    pub rest: &'a mut [T],
    pub row: &'a mut [T],
    /// For a product of matrices, and for a step's Jacobian.
    pub product: &'a mut [T],
    pub jacobian: &'a mut [T],
    pub handles: &'a mut [[T; 2]],
    pub tape: &'a mut [T],
}

/// The sizes that lay out the workspace.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub n: usize,
    pub steps: usize,
    /// The entries of the first state that the last stage sees: all or none.
    pub carried: usize,
    /// The most variables and constraints of a step, and those of the last stage.
    width: [usize; 2],
    rows: [usize; 2],
    tape: usize,
}

impl Layout {
    /// `point` is any point, at least as long as the widest stage.
    pub fn of<T: Real>(program: &dyn Program<T>, point: &[T], has_tape: bool) -> Self {
        let (n, steps) = (program.states(), program.steps());
        let mut layout = Self { n, steps, carried: program.width(steps) - n, width: [n; 2], rows: [0; 2], tape: 0 };
        let differs =
            |&stage: &usize| stage == 0 || stage + 1 >= steps || program.group(stage - 1) != program.group(stage + 1);
        for stage in (0..=steps).filter(differs) {
            let (last, width, mut rows) = (usize::from(stage == steps), program.width(stage), 0);
            program.evaluate(stage, point, &mut |term, _| rows += usize::from(matches!(term, Term::Row(..))));
            if has_tape {
                let record = Record::of(&mut [], width, |tape| program.record(stage, point, tape, &mut |_, _| ()));
                layout.tape = layout.tape.max(record.err().unwrap_or(0));
            }
            (layout.width[last], layout.rows[last]) = (layout.width[last].max(width), layout.rows[last].max(rows));
        }
        layout
    }

    /// The Riccati step of a stage with this many variables.
    pub fn step(&self, width: usize) -> Step {
        Step { n: self.n, width, extra: self.carried + 1 }
    }

    fn parts(&self, width: usize, rows: usize) -> [usize; 14] {
        let (n, columns) = (self.n, self.n + self.carried + 1);
        let [value, law] = [n * columns, (width - n) * columns];
        let (results, hessian) = (n + 1 + rows, width * width);
        [width, width, n, n, width, results, n * width, width, rows * width, hessian, width, 9 * rows, value, law]
    }

    /// With two words for the stage's own width and number of constraints.
    fn stride(&self, last: bool) -> usize {
        2 + self.parts(self.width[usize::from(last)], self.rows[usize::from(last)]).iter().sum::<usize>()
    }

    fn scratch_parts(&self) -> [usize; 8] {
        let (n, extra, width) = (self.n, self.carried + 1, self.width[0].max(self.width[1]));
        let handles = 2 * (n + 1 + self.rows[0].max(self.rows[1]));
        let model = width * (width + extra);
        [model, n * (n + extra), self.carried * extra, width + extra, model, n * width, handles, self.tape]
    }

    /// None if it overflows.
    pub fn len(&self) -> Option<usize> {
        self.steps
            .checked_mul(self.stride(false))?
            .checked_add(self.stride(true) + self.scratch_parts().iter().sum::<usize>())
    }
}

#[inline]
fn split<'a, T, const N: usize>(mut numbers: &'a mut [T], lengths: [usize; N]) -> [&'a mut [T]; N]
where
    [&'a mut [T]; N]: Default,
{
    let mut parts: [&mut [T]; N] = Default::default();
    for i in 0..N {
        (parts[i], numbers) = core::mem::take(&mut numbers).split_at_mut_checked(lengths[i]).unwrap_or_default();
    }
    parts
}

/// All stages.
#[derive(Debug)]
pub(super) struct Stages<'a, T> {
    pub layout: Layout,
    stride: usize,
    numbers: &'a mut [T],
}

impl<'a, T: Real> Stages<'a, T> {
    /// Clears the start of `workspace` and lays it out; the second part is for [`scratch`](Self::scratch).
    pub fn new(layout: Layout, workspace: &'a mut [T]) -> Option<(Self, &'a mut [T])> {
        let (stride, workspace) = (layout.stride(false), workspace.get_mut(..layout.len()?)?);
        workspace.fill(T::zero());
        let (numbers, scratch) = workspace.split_at_mut(layout.steps * stride + layout.stride(true));
        Some((Self { layout, stride, numbers }, scratch))
    }

    pub fn scratch<'s>(&self, numbers: &'s mut [T]) -> Scratch<'s, T> {
        let [model, value, rest, row, product, jacobian, handles, tape] = split(numbers, self.layout.scratch_parts());
        Scratch { model, value, rest, row, product, jacobian, handles: handles.as_chunks_mut().0, tape }
    }

    /// Sets a stage's sizes. Its point stays where it is, whatever the number of `rows`.
    pub fn shape(&mut self, stage: usize, width: usize, rows: usize) {
        self.numbers[stage * self.stride..][..2].copy_from_slice(&[T::pack(width), T::pack(rows)]);
    }

    /// Gives a stage the sizes and the constraints of the one before it.
    pub fn shape_as_before(&mut self, stage: usize) {
        let from = (stage - 1) * self.stride;
        self.numbers.copy_within(from..from + 2, from + self.stride);
        let (before, own) = self.pair(stage - 1);
        own.into_iter().for_each(|own| own.rows.copy_from_slice(before.rows));
    }

    fn view<'s>(layout: &Layout, numbers: &'s mut [T]) -> Stage<'s, T> {
        let parts = layout.parts(numbers[0].unpack(), numbers[1].unpack());
        let [
            point,
            direction,
            costate,
            gap,
            trial,
            results,
            jacobian,
            cost_gradient,
            row_jacobian,
            hessian,
            gradient,
            rows,
            value,
            law,
        ] = split(&mut numbers[2..], parts);
        let rows = rows.as_chunks_mut().0;
        Stage {
            point,
            direction,
            costate,
            gap,
            trial,
            results,
            jacobian,
            cost_gradient,
            row_jacobian,
            hessian,
            gradient,
            rows,
            value,
            law,
        }
    }

    /// Each stage as a function, at its trial point.
    pub fn evaluations(&mut self) -> impl Iterator<Item = Evaluation<'_, T>> {
        let (layout, (steps, last)) = (self.layout, self.numbers.split_at_mut(self.layout.steps * self.stride));
        steps.chunks_exact_mut(self.stride).map(|step| (step, 0)).chain([(last, layout.n)]).map(
            move |(numbers, skipped)| {
                let (n, width, rows) = (layout.n, numbers[0].unpack(), numbers[1].unpack());
                let lengths = [2 + 2 * width + 2 * n, width, n + 1 + rows, (n + 1 + rows) * width, width * width];
                let [_, point, results, jacobian, hessian] = split(numbers, lengths);
                Evaluation {
                    point,
                    results: &mut results[skipped..],
                    jacobian: &mut jacobian[skipped * width..],
                    hessian,
                }
            },
        )
    }

    pub fn at(&mut self, stage: usize) -> Stage<'_, T> {
        Self::view(&self.layout, &mut self.numbers[stage * self.stride..])
    }

    /// A stage and the one after it, which the last has not.
    pub fn pair(&mut self, stage: usize) -> (Stage<'_, T>, Option<Stage<'_, T>>) {
        if stage == self.layout.steps {
            return (self.at(stage), None);
        }
        let (own, next) = self.numbers[stage * self.stride..].split_at_mut(self.stride);
        (Self::view(&self.layout, own), Some(Self::view(&self.layout, next)))
    }

    /// The first stage and the last.
    pub fn ends(&mut self) -> (Stage<'_, T>, Stage<'_, T>) {
        let (first, last) = self.numbers.split_at_mut(self.layout.steps * self.stride);
        (Self::view(&self.layout, first), Self::view(&self.layout, last))
    }

    pub fn point(&self, stage: usize) -> &[T] {
        let numbers = &self.numbers[stage * self.stride..];
        &numbers[2..][..numbers[0].unpack()]
    }

    /// Changes every constraint.
    pub fn edit_rows(&mut self, mut change: impl FnMut(&mut Row<T>)) {
        for stage in 0..=self.layout.steps {
            self.at(stage).rows.iter_mut().for_each(|row| Row::edit(row, &mut change));
        }
    }
}
