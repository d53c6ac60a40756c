//! The plans that a robot holds: one in flash, the one that it runs, and one on its way.

use super::upload::{Upload, progress};
use super::{Rejection, Reply, plan_id};
use crate::hybrid::axes::Axes;
use crate::hybrid::outline::Outline;
use crate::solve::ilqr::SolverState;
use crate::{ImageError, Knot, Model, Policy, Progress, Setup, Solver};
use core::ops::Range;

/// A plan that has passed its checks.
#[derive(Clone)]
struct CheckedPlan {
    plan: u32,
    /// Where its image is in the memory; none if it is the one in flash.
    image: Option<Range<usize>>,
    /// Where its rows are, in the memory or in flash.
    rows: Range<usize>,
}

/// What two gaits must share for a run to go from one to the other.
#[derive(PartialEq)]
struct Compatibility<const X: usize> {
    dt: f32,
    sensors: [Option<f32>; X],
    axes: Axes<X>,
    /// Of the first segment: its mode, and the period of the model's clock.
    first: (u8, u16),
}

pub(super) struct Store<'a, M, const X: usize, const U: usize> {
    memory: &'a mut [f32],
    flash: &'a [f32],
    /// That of the current plan. There is only one, since it is large.
    setup: Setup<M, X, U>,
    current: Option<CheckedPlan>,
    /// A plan that waits for its turn, and whether a run can go on in it.
    next: Option<(CheckedPlan, bool)>,
    upload: Option<Upload>,
    pub solver_state: Option<SolverState<f32>>,
}

impl<'a, M: Model<X, U>, const X: usize, const U: usize> Store<'a, M, X, U> {
    #[inline(always)]
    pub fn new(model: M, memory: &'a mut [f32]) -> Self {
        Self {
            memory,
            flash: &[],
            setup: Setup::blank_for(model),
            current: None,
            next: None,
            upload: None,
            solver_state: None,
        }
    }

    /// Makes `image` the current plan. After an error there is none.
    pub fn use_flash(&mut self, image: &'a [f32]) -> Result<(), ImageError> {
        (self.flash, self.current) = (image, None);
        let rows = self.setup.load(image)?.len();
        self.current = Some(CheckedPlan { plan: plan_id(image), image: None, rows: image.len() - rows..image.len() });
        Ok(())
    }

    #[inline(always)]
    pub fn outline(&self) -> Outline<M, X, U> {
        self.setup.problem.outline
    }

    pub fn capacity(&self) -> usize {
        self.memory.len()
    }

    pub fn plan(&self) -> Option<u32> {
        self.current.as_ref().map(|held| held.plan)
    }

    pub fn is_in_flash(&self) -> bool {
        self.current.as_ref().is_some_and(|held| held.image.is_none())
    }

    pub fn next_plan(&self) -> Option<u32> {
        self.next.as_ref().map(|(held, _)| held.plan)
    }

    #[inline]
    pub fn current(&self) -> Option<(&Setup<M, X, U>, Policy<'_>)> {
        let CheckedPlan { image, rows, .. } = self.current.as_ref()?;
        Some((&self.setup, self.setup.policy(&if image.is_some() { &*self.memory } else { self.flash }[rows.clone()])))
    }

    /// How far the robot is with `plan`.
    pub fn progress(&self, plan: u32) -> Option<Reply> {
        progress(plan, [self.plan(), self.next_plan()], self.upload.as_ref())
    }

    /// Drops the current plan.
    pub fn clear(&mut self) {
        self.current = None;
    }

    /// Drops any plan that is on its way.
    pub fn cancel(&mut self) {
        (self.next, self.upload) = (None, None);
    }

    /// Begins an upload beside the current plan; false if there is no room for that.
    pub fn begin(&mut self, plan: u32, words: usize) -> bool {
        let (length, taken) = (self.memory.len(), self.current.as_ref().and_then(|held| held.image.clone()));
        let image = match taken {
            Some(taken) if words > taken.start && words > length - taken.end => return false,
            Some(taken) if words > taken.start => length - words..length,
            _ => 0..words,
        };
        (self.next, self.upload) = (None, Some(Upload::new(plan, image)));
        true
    }

    /// Takes a chunk if it is the next. With the last, the plan is checked, and waits for its turn.
    pub fn chunk(&mut self, plan: u32, offset: usize, words: &[f32]) -> Result<(), Rejection> {
        let Some(image) = Upload::take(&mut self.upload, self.memory, plan, offset, words)? else { return Ok(()) };
        // It is read over the current plan's setup, which is then read again.
        let old = self.joint().filter(|_| self.current.is_some());
        let rows = self.setup.load_header(&self.memory[image.clone()]).map(<[f32]>::len);
        let follows = old.is_some() && old == self.joint();
        self.reload();
        let rows = rows.map_err(|_| Rejection::Invalid)?;
        self.next = Some((CheckedPlan { plan, rows: image.end - rows..image.end, image: Some(image) }, follows));
        Ok(())
    }

    fn joint(&self) -> Option<Compatibility<X>> {
        let (Setup { problem, sensors, axes, .. }, first) = (&self.setup, self.setup.segments.first()?);
        Some(Compatibility { dt: problem.dt, sensors: *sensors, axes: *axes, first: (first.mode, first.lap?.period) })
    }

    fn reload(&mut self) {
        let image =
            self.current.as_ref().map(|held| held.image.clone().map_or(self.flash, |image| &self.memory[image]));
        if image.is_some_and(|image| self.setup.load_header(image).is_err()) {
            self.current = None;
        }
    }

    /// Whether a plan waits in which the run of a gait can go on.
    #[inline]
    pub fn can_follow(&self) -> bool {
        matches!(self.next, Some((_, true)))
    }

    /// Makes the plan that waits the current one; false if there is none.
    pub fn advance(&mut self) -> bool {
        let Some((next, _)) = self.next.take() else { return false };
        (self.current, self.solver_state) = (Some(next), None);
        self.reload();
        true
    }

    /// One iteration of H-iLQR on the current plan, from a zero guess. The last one writes the policy over its image.
    pub fn iterate(&mut self, workspace: &mut [Knot<f32, X, U>]) -> Result<(), Rejection> {
        let (Setup { problem, segments, .. }, Some(held)) = (&mut self.setup, &mut self.current) else {
            return Err(Rejection::Invalid);
        };
        let knots = workspace.get_mut(..=problem.steps).ok_or(Rejection::TooLarge)?;
        let mut solver = match self.solver_state {
            Some(solver_state) => Solver::resume(problem, knots, solver_state),
            None => {
                knots.fill(Knot::default());
                Solver::new(problem, knots).map_err(|_| Rejection::Unsolvable)?
            }
        };
        let progress = solver.iterate().map_err(|_| Rejection::Unsolvable)?;
        if progress != Progress::Working {
            let (count, words) = solver.table_size();
            let rows = self.memory.get_mut(..words).ok_or(Rejection::TooLarge)?;
            segments.resize_default(count).map_err(|_| Rejection::TooLarge)?;
            solver.tabulate(segments, rows);
            // With the whole memory as its image, nothing is uploaded beside it, and so it is never read again.
            (held.image, held.rows, self.next, self.upload) = (Some(0..self.memory.len()), 0..words, None, None);
        }
        self.solver_state = Some(solver.solver_state());
        Ok(())
    }
}
