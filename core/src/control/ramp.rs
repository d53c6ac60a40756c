//! A patch that varies over its steps.

use crate::math::algebra::each;

/// A correction from the host that goes linearly from one offset to another.
///
/// It belongs to one *stage* of the run, and may reach into the next. In a gait the stage is the
/// number of segments entered so far, and otherwise it is the segment. What is meant for the time
/// before an event thus never acts long after it, nor the reverse, however early or late it comes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ramp<const U: usize> {
    /// The plan that it was computed for.
    pub plan: u32,
    /// The first step at which it applies.
    pub first_step: u32,
    /// The number of steps for which it applies.
    pub steps: u32,
    /// The stage in which it begins.
    pub stage: u32,
    /// Counted from the first step: when it begins to apply in the next stage, and when it ceases
    /// to apply in its own. Both are `steps` if no event is expected.
    pub crossing: [u32; 2],
    /// What it adds to each input at its first step.
    pub from: [f32; U],
    /// What it would add just after its last.
    pub to: [f32; U],
}

impl<const U: usize> Ramp<U> {
    /// A ramp that expects no event.
    pub fn new(plan: u32, first_step: u32, steps: u32, stage: u32, from: [f32; U], to: [f32; U]) -> Self {
        Self { plan, first_step, steps, stage, crossing: [steps; 2], from, to }
    }

    /// What it adds `age` steps after its first, for a robot in `stage`; none where it does not apply.
    #[inline]
    pub fn offset(&self, age: u32, stage: u32) -> Option<[f32; U]> {
        let applies = match stage.wrapping_sub(self.stage) {
            0 => age < self.crossing[1],
            1 => age >= self.crossing[0],
            _ => false,
        };
        let share = age as f32 / self.steps as f32;
        (applies && age < self.steps).then(|| each(|i| self.from[i] + share * (self.to[i] - self.from[i])))
    }
}
