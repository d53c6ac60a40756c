//! The feedback policy: tables indexed by segment, step and guard value.

use crate::hybrid::angles::Angles;
use crate::hybrid::outline::Outline;
use crate::hybrid::outline::row_len;
use crate::math::algebra::each;
use crate::{Model, Problem, Real, Scalar, Transition};
use serde::{Deserialize, Serialize};

/// Writes row number `index` of `table`. `gain` takes an input's index and a state's.
pub(crate) fn write_row<T: Real, const X: usize, const U: usize>(
    [states, inputs]: [usize; 2],
    table: &mut [f32],
    index: usize,
    reference: &[T; X],
    input: &[T; U],
    gain: impl Fn(usize, usize) -> T,
) {
    let gains = (0..inputs * states).map(|at| gain(at / states, at % states));
    let entries = reference[..states].iter().chain(&input[..inputs]).copied().chain(gains);
    table[index * row_len(states, inputs)..]
        .iter_mut()
        .zip(entries)
        .for_each(|(slot, entry)| *slot = entry.widen() as f32);
}

/// The part of a policy between two events of the plan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Segment {
    /// The mode that it runs in.
    pub mode: u8,
    /// The transition that leads to the next segment, if the plan has one.
    pub exit: Option<u8>,
    /// Whether it only stands in for a mode that the plan never enters.
    pub spare: bool,
    /// The step of its first row. Earlier and later steps than it has rows for take the nearest.
    pub first_step: u32,
    /// The index of its first row.
    pub first_row: u32,
    /// The number of its rows.
    pub rows: u32,
    /// Further rows that are chosen by the distance to the exit.
    pub phase: Option<Phase>,
    /// How it loops, if it is part of a gait. Steps are then counted on the segment's own clock.
    /// This is not serialised with the rest, whose format is fixed: store it beside them.
    #[serde(skip)]
    pub lap: Option<Lap>,
}

impl Segment {
    /// A segment with no exit and no phase.
    pub fn new(mode: usize, first_step: usize, first_row: usize, rows: usize) -> Self {
        let (first_step, first_row, rows) = (first_step as u32, first_row as u32, rows as u32);
        Self { mode: mode as u8, exit: None, spare: false, first_step, first_row, rows, phase: None, lap: None }
    }

    /// A stand-in for a mode that the plan lacks, with one row.
    pub(crate) fn spare(mode: usize, row: usize) -> Self {
        Self { spare: true, ..Self::new(mode, 0, row, 1) }
    }

    /// The index of the row for step number `step`.
    #[doc(hidden)]
    #[inline(always)]
    pub fn row_at(&self, step: usize) -> usize {
        self.first_row as usize + step.saturating_sub(self.first_step as usize).min(self.rows as usize - 1)
    }

    /// The exit transition and the phase, if phased rows apply at step number `step`.
    #[doc(hidden)]
    #[inline(always)]
    pub fn phase_at(&self, step: usize) -> Option<(usize, &Phase)> {
        let phase = self.phase.as_ref().filter(|phase| step >= phase.first_step as usize)?;
        Some((self.exit?.into(), phase))
    }
}

/// What makes a [`Segment`] a phase of a periodic gait. In a policy, all segments have one or none has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lap {
    /// The segment that its exit leads to.
    pub next: u8,
    /// Zero if the segment's clock restarts at the event that begins it. For a model that depends
    /// on time it is the steps in a cycle, and that event sets the clock to the steps since
    /// `begins`, less whole cycles.
    pub period: u16,
    /// The step of the cycle at which the clock reads zero.
    pub begins: u16,
    /// The clock's first reading, if a run starts in this segment.
    pub start: Option<u16>,
}

/// Guard-phased rows: gains that are scheduled on the guard's value. From `first_step` on, the feedforward and gain of the row that the exit
/// guard's value selects are added to those on the clock. The reference stays on the clock.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Phase {
    /// The first step at which they apply.
    pub first_step: u32,
    /// The index of the row for a guard of zero.
    pub first_row: u32,
    /// The number of rows.
    pub rows: u32,
    /// The guard value that selects the middle row.
    pub scale: f32,
}

impl Phase {
    /// The row, counted from `first_row` and still to be rounded down, for a guard value `g`:
    /// `rows g / (g + scale)`, so that rows lie densest at the event. Zero for a NaN.
    #[doc(hidden)]
    #[inline(always)]
    pub fn position<S: Scalar>(rows: S, scale: S, guard: S) -> S {
        let guard = S::select(guard.above(0.0), guard, 0.0).min(1e18);
        (rows * guard / (guard + scale)).min(rows - 1.0)
    }
}

/// Why tables do not make a policy for a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PolicyError {
    /// A mode or transition is not the model's, or a mode has no segment.
    #[error("the policy's segments do not fit the model's modes and transitions")]
    Structure,
    /// A segment names rows that the table lacks.
    #[error("a segment of the policy names rows that the table lacks")]
    Rows,
    /// The table holds a NaN or an infinity.
    #[error("the policy holds a number that is not finite")]
    NotFinite,
}

/// A feedback law `u = feedforward + gain (x - reference)`, borrowed from RAM or flash. In the
/// model's [angles](Model::ANGLES) the difference is the shortest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Policy<'a> {
    /// The plan's segments in order, then a spare for each mode that the plan lacks.
    pub segments: &'a [Segment],
    /// The rows: each a reference state, a feedforward input, then each input's gains.
    pub rows: &'a [f32],
}

impl<'a> Policy<'a> {
    /// Checks tables that came from outside. The other functions may panic on tables that fail.
    ///
    /// # Errors
    /// What is wrong with them.
    pub fn validate<M: Model<X, U>, const X: usize, const U: usize>(&self) -> Result<(), PolicyError> {
        self.validate_for(Outline::of(&M::default()))
    }

    /// The same for a model that may be interpreted.
    #[doc(hidden)]
    #[inline(never)]
    pub fn validate_for<M: Model<X, U>, const X: usize, const U: usize>(
        &self,
        outline: Outline<M, X, U>,
    ) -> Result<(), PolicyError> {
        self.validate_segments(outline)?;
        self.rows.iter().all(|entry| entry.is_finite()).then_some(()).ok_or(PolicyError::NotFinite)
    }

    /// All of that but the numbers in the rows.
    pub(crate) fn validate_segments<M: Model<X, U>, const X: usize, const U: usize>(
        &self,
        outline: Outline<M, X, U>,
    ) -> Result<(), PolicyError> {
        let fits = |first: u32, count: u32| {
            count > 0 && u64::from(first) + u64::from(count) <= (self.rows.len() / outline.row_len()) as u64
        };
        for segment in self.segments {
            let leaves = |exit: u8| {
                outline.transitions().get(usize::from(exit)).is_some_and(|exit| exit.from == segment.mode.into())
            };
            if usize::from(segment.mode) >= outline.modes().len() || !segment.exit.is_none_or(leaves) {
                return Err(PolicyError::Structure);
            }
            let loops = |lap: Lap| {
                let next = self.segments.get(usize::from(lap.next)).map(|next| usize::from(next.mode));
                next.is_some_and(|next| {
                    segment.exit.is_none_or(|exit| outline.transitions()[usize::from(exit)].to == next)
                }) && lap.begins <= lap.period
                    && segment.phase.is_none()
            };
            let period = |segment: &Segment| segment.lap.map(|lap| lap.period);
            if period(segment) != period(&self.segments[0]) || !segment.lap.is_none_or(loops) {
                return Err(PolicyError::Structure);
            }
            let phase_fits = |phase: Phase| fits(phase.first_row, phase.rows) && phase.rows <= 1 << 16;
            if !fits(segment.first_row, segment.rows) || !segment.phase.is_none_or(phase_fits) {
                return Err(PolicyError::Rows);
            }
            if segment.phase.is_some_and(|phase| !(phase.scale.is_finite() && phase.scale > 0.0)) {
                return Err(PolicyError::NotFinite);
            }
        }
        if (0..outline.modes().len()).any(|mode| self.segments.iter().all(|segment| usize::from(segment.mode) != mode))
        {
            return Err(PolicyError::Structure);
        }
        Ok(())
    }

    /// The segment to run in `mode` for a path that was in `segment` and has left the plan: that
    /// one or the latest before it in this mode, otherwise the first after it.
    pub(crate) fn nearest(&self, segment: usize, mode: usize) -> usize {
        let order = (0..=segment).rev().chain(segment + 1..self.segments.len());
        order.into_iter().find(|&i| usize::from(self.segments[i].mode) == mode).unwrap_or(segment)
    }

    /// The segment that follows `segment` when transition number `index` of `transitions` fires:
    /// the next if the plan has this event, otherwise the latest in the new mode or else the first to come.
    pub fn follow(&self, segment: usize, transitions: &[Transition], index: usize) -> usize {
        let (mode, own) = (transitions[index].to, &self.segments[segment]);
        let next = own.lap.map_or(segment + 1, |lap| lap.next.into());
        let planned = own.exit.map(usize::from) == Some(index)
            && self.segments.get(next).is_some_and(|next| usize::from(next.mode) == mode);
        if planned { next } else { self.nearest(segment, mode) }
    }

    /// Row number `index`.
    #[doc(hidden)]
    #[inline(always)]
    pub fn row<M: Model<X, U>, const X: usize, const U: usize>(
        &self,
        outline: Outline<M, X, U>,
        index: usize,
    ) -> &'a [f32] {
        &self.rows[index * outline.row_len()..][..outline.row_len()]
    }

    /// The input, within limits, at `state` in `segment` at step number `step`; in a gait, at that
    /// reading of the segment's clock.
    #[inline]
    pub fn input<M: Model<X, U>, const X: usize, const U: usize>(
        &self,
        problem: &Problem<f32, M, X, U>,
        step: usize,
        segment: usize,
        state: &[f32; X],
    ) -> [f32; U] {
        type Single = crate::Plain<f32>;
        let (segment, x) = (&self.segments[segment], crate::math::scalar::lift_all::<Single, X>(state));
        let (outline, row) = (problem.outline, self.row(problem.outline, segment.row_at(step)));
        let deviation =
            deviation(x, outline.states(), outline.state_angles(segment.mode.into()), |i| Single::lift(row[i]));
        let mut input = law(deviation, outline.sizes(), |i| Single::lift(row[i]));
        if let Some((exit, phase)) = segment.phase_at(step) {
            let guard = M::guard(&problem.model(), exit, Single::lift(problem.time(step)), x);
            let position = Phase::position(Single::lift(phase.rows as f32), Single::lift(phase.scale), guard);
            let row = self.row(outline, phase.first_row as usize + position.value as usize);
            let phased: [_; U] = law(deviation, outline.sizes(), |i| Single::lift(row[i]));
            input = each(|i| input[i] + phased[i]);
        }
        Single::values(problem.limits[usize::from(segment.mode)].clamp(input))
    }
}

/// `x - reference` in this many `states`, for the row whose entry number `i` is `row(i)`.
#[inline(always)]
pub fn deviation<S: Scalar, const X: usize>(
    mut x: [S; X],
    states: usize,
    angles: Angles,
    row: impl Fn(usize) -> S,
) -> [S; X] {
    for j in 0..states {
        x[j] = angles.difference(j, x[j], row(j));
    }
    x
}

/// `feedforward + gain deviation`, for the row whose entry number `i` is `row(i)`.
#[inline(always)]
pub fn law<S: Scalar, const X: usize, const U: usize>(
    deviation: [S; X],
    [states, inputs]: [usize; 2],
    row: impl Fn(usize) -> S,
) -> [S; U] {
    let mut input = [S::from(0.0); U];
    for i in 0..inputs {
        input[i] = row(states + i);
        for j in 0..states {
            input[i] = row(states + inputs + i * states + j).mul_add(deviation[j], input[i]);
        }
    }
    input
}
