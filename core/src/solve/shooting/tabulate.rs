//! From a gait to the tables of a policy that loops.

use super::Shooting;
use super::transcription::Phase;
use crate::control::policy::write_row;
use crate::math::algebra::each;
use crate::solve::extension::{Direction, LEAST_REACH};
use crate::{Lap, MAX_SEGMENTS, Model, Real, Segment, SolveError};

/// The most steps of the grid in a cycle, so that a [`Lap`] can count to twice as many.
pub const MAX_CYCLE_STEPS: usize = 30_000;

/// The rows of one phase: `early` before its first event, `own` up to its second, and `late` after.
struct Rows<T> {
    phase: Phase<T>,
    /// The time of the first of its own.
    first: T,
    early: usize,
    own: usize,
    late: usize,
}

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Shooting<'_, T, M, X, U> {
    /// The steps of the grid in a cycle if the gait keeps to the model's clock, otherwise zero.
    fn clocked_period(&self) -> usize {
        let clocked = self.program.route.cycle().filter(|cycle| cycle.phase.is_some());
        clocked.map_or(0, |cycle| (cycle.period[0] / self.program.problem.dt).round().widen() as usize)
    }

    #[inline(never)]
    fn rows(&self, index: usize) -> Rows<T> {
        let (dt, exit, clocked) = (self.program.problem.dt, self.crossing(index), self.clocked_period() > 0);
        let phase = self.program.phase(exit.step);
        // A restarted clock first ticks half a step after the event, on average.
        let first =
            if clocked { (self.time(phase.first) / dt).ceil() * dt } else { self.time(phase.first) + T::of(0.5) * dt };
        let own = (((exit.time - first) / dt).ceil().widen() as usize).max(1);
        let late = (own / 4).max(LEAST_REACH);
        Rows { phase, first, early: late.min(self.clocked_period() / 2), own, late }
    }

    /// The modes that the gait never enters.
    fn spare_modes(&self) -> impl Iterator<Item = usize> {
        let crossings = self.program.route.crossings();
        (0..self.program.problem.outline.modes().len()).filter(|&mode| {
            crossings.iter().all(|exit| self.program.problem.outline.transitions()[exit.transition].from != mode)
        })
    }

    /// The number of segments and of row entries that [`tabulate`](Self::tabulate) writes.
    ///
    /// # Errors
    /// [`SolveError::Route`] unless this is a gait of at most [`MAX_CYCLE_STEPS`] steps of the
    /// problem's `dt` and [`MAX_SEGMENTS`] segments.
    #[inline(never)]
    pub fn table_size(&self) -> Result<(usize, usize), SolveError> {
        let (phases, spares) = (self.program.route.crossings().len(), self.spare_modes().count());
        let period = (self.time(self.steps()) - self.time(0)) / self.program.problem.dt;
        if self.program.route.cycle().is_none()
            || phases + spares > MAX_SEGMENTS
            || period >= T::count(MAX_CYCLE_STEPS + 1)
        {
            return Err(SolveError::Route);
        }
        let rows: usize = (0..phases).map(|index| self.rows(index)).map(|rows| rows.early + rows.own + rows.late).sum();
        Ok((phases + spares, (rows + spares) * self.program.problem.outline.row_len()))
    }

    /// Writes a gait, after [`stabilize`](Self::stabilize), as the tables of a
    /// [`Policy`](crate::Policy) that loops: one segment for each event, with a row for each step
    /// of the problem's `dt`. Each reference goes on for a quarter of its length, for a late event.
    ///
    /// A run starts just after the last event. If the gait keeps to the model's clock, its period
    /// must be a multiple of `dt`, and a run starts where the gait is at time zero.
    ///
    /// # Panics
    /// If [`table_size`](Self::table_size) fails, or the buffers are shorter than it says.
    #[inline(never)]
    pub fn tabulate(&mut self, segments: &mut [Segment], table: &mut [f32]) {
        let (problem, period, phases) =
            (self.program.problem, self.clocked_period(), self.program.route.crossings().len());
        let mut row = 0;
        for index in 0..phases {
            let Rows { phase, first, early, own, late } = self.rows(index);
            let mut segment = Segment::new(phase.mode, period / 2 - early, row, early + own + late);
            let mut lap =
                Lap { next: ((index + 1) % phases) as u8, start: (index == 0).then_some(0), ..Lap::default() };
            if period > 0 {
                let steps_to = |tick: i64| tick.rem_euclid(period as i64) as usize;
                let entry = (first / problem.dt).round().widen() as i64;
                (lap.period, lap.begins) = (period as u16, steps_to(entry - period as i64 / 2) as u16);
                lap.start = (steps_to(-entry) < own).then(|| (period / 2 + steps_to(-entry)) as u16);
            }
            (segment.exit, segment.lap) = (phase.exit.map(|exit| exit.transition as u8), Some(lap));
            segments[index] = segment;

            let rows = &mut table[row * self.program.problem.outline.row_len()..];
            for k in 0..own {
                let (state, input, gain) = self.sample(&phase, first + problem.time(k));
                write_row(problem.outline.sizes(), rows, early + k, &state, &input, |i, j| gain[i][j]);
            }
            for (direction, from, count) in [(Direction::Backward, 0, early), (Direction::Forward, own - 1, late)] {
                let mut time = first + problem.time(from);
                let (mut state, input, gain) = self.sample(&phase, time);
                for k in 1..=count {
                    state = problem.extend(direction, time, phase.mode, &state, &input);
                    time += direction.signed(problem.dt);
                    let at = if direction == Direction::Forward { early + from + k } else { early - k };
                    write_row(problem.outline.sizes(), rows, at, &state, &input, |i, j| gain[i][j]);
                }
            }
            row += early + own + late;
        }
        for (index, mode) in (phases..).zip(self.spare_modes()) {
            let lap = Lap { next: index as u8, period: period as u16, ..Lap::default() };
            segments[index] = Segment { lap: Some(lap), ..Segment::spare(mode, row) };
            table[row * self.program.problem.outline.row_len()..][..self.program.problem.outline.row_len()].fill(0.0);
            row += 1;
        }
    }

    /// The state at `time` within `phase`, with the input and the gains for a step of the grid from there.
    #[inline(never)]
    fn sample(&mut self, phase: &Phase<T>, time: T) -> ([T; X], [T; U], [[T; X]; U]) {
        let (problem, last) = (self.program.problem, phase.exit.map_or(phase.first, |exit| exit.step));
        let h = self.time(phase.first + 1) - self.time(phase.first);
        let locate = |time: T| {
            let position = ((time - self.time(phase.first)) / h).max(T::zero());
            ((phase.first + position.widen() as usize).min(last), position.fract())
        };
        let ((step, _), (before, blend)) = (locate(time), locate(time + T::of(0.5) * (problem.dt - h)));
        let (after, mix) = ((before + 1).min(last), |a: T, b: T| a + blend * (b - a));
        let (inputs, gains) = ([self.input(before), self.input(after)], [self.gain(before), self.gain(after)]);
        (
            self.state_within(step, time),
            each(|i| mix(inputs[0][i], inputs[1][i])),
            each(|i| each(|j| mix(gains[0][i][j], gains[1][i][j]))),
        )
    }
}
