//! The on-robot controller. Studies, the native board and the chip all run this one.

use crate::control::place::Place;
use crate::math::algebra::each;
use crate::math::scalar::lift_all;
use crate::{DIVERGED, Filter, MAX_EVENTS_PER_STEP, Model, Plain, Policy, Problem, Ramp};
use serde::{Deserialize, Serialize};

/// The most patches that can wait for their steps.
const PATCH_SLOTS: usize = 8;

/// What the sensors report at a tick.
#[derive(Clone, Debug, PartialEq)]
pub struct Measurement<const X: usize> {
    /// The state; or, for a controller with a [`Filter`], the outputs, of which it reads those
    /// that have a sensor.
    pub values: [f32; X],
    /// The mode. A controller with a filter estimates it instead.
    pub mode: u8,
    /// The transitions since the last tick, in order. A controller with a filter estimates them.
    pub events: heapless::Vec<u8, MAX_EVENTS_PER_STEP>,
}

/// A correction from the host, added to the feedback input for a few steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Patch<const U: usize> {
    /// The plan that it was computed for.
    pub plan: u32,
    /// The first step at which it applies.
    pub first_step: u32,
    /// The number of steps for which it applies.
    pub steps: u32,
    /// It applies only while the robot is in this segment.
    pub segment: u32,
    /// What it adds to each input.
    pub offset: [f32; U],
}

/// Why a patch was not taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// It names another plan.
    #[error("the patch is for another plan")]
    OtherPlan,
    /// Its steps have all passed.
    #[error("the patch came too late")]
    Late,
    /// A patch with the same first step was taken before.
    #[error("the patch came twice")]
    Duplicate,
    /// It holds a NaN or an infinity.
    #[error("the patch is not finite")]
    NotFinite,
    /// Too many patches are waiting.
    #[error("too many patches are waiting")]
    Full,
}

/// Where a command came from. In all but the first two cases it is the safe command.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Status {
    /// The feedback policy.
    Feedback,
    /// The feedback policy and a patch.
    Patched,
    /// The robot is in a mode that the plan lacks.
    OffPlan,
    /// The plan has ended, which a gait never does.
    Finished,
    /// The measurement was not usable. The next good one resumes the plan.
    Fault,
    /// No plan is running: there is none, or the robot is not armed.
    Idle,
}

/// What to send to the actuators. It is finite and within the mode's limits, whatever came in.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Command<const U: usize> {
    /// The input. The safe command is the input nearest to zero within the mode's limits.
    pub input: [f32; U],
    /// Where it came from.
    pub status: Status,
}

impl<const U: usize> Command<U> {
    /// The safe command in `mode`, or in the start mode if the model has no such mode.
    pub(crate) fn safe<M: Model<X, U>, const X: usize>(
        problem: &Problem<f32, M, X, U>,
        mode: usize,
        status: Status,
    ) -> Self {
        let mode = if mode < problem.outline.modes().len() { mode } else { problem.start_mode };
        Self { input: Plain::values(problem.limits[mode].clamp([Plain::from(0.0); U])), status }
    }
}

/// What has happened since the controller was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Counts {
    /// Patches that acted on at least one step.
    pub patches_applied: u32,
    /// Patches whose steps had all passed when they came.
    pub patches_late: u32,
    /// Ticks with a measurement that was not usable.
    pub faults: u32,
    /// Events that the plan did not have at that point.
    pub unplanned_events: u32,
}

/// Runs a policy, one tick per step, and adds the patches that come in time.
///
/// The problem and the policy are lent at each tick, so they can live in flash or RAM. They must
/// be the same at each, and the policy must have passed [`Policy::validate`].
#[derive(Clone, Debug)]
pub struct Controller<const X: usize, const U: usize> {
    plan: u32,
    step: u64,
    place: Place,
    /// Where it was at the last command.
    last_place: Place,
    state: [f32; X],
    filter: Option<Filter<f32, X>>,
    last_input: [f32; U],
    patches: heapless::Vec<Waiting<U>, PATCH_SLOTS>,
    counts: Counts,
}

/// A patch that was taken.
#[derive(Clone, Debug)]
struct Waiting<const U: usize> {
    first: u64,
    ramp: Ramp<U>,
    /// Whether it came as a [`Patch`], which names a segment and yields where it does not apply.
    constant: bool,
    acted: bool,
}

impl<const X: usize, const U: usize> Controller<X, U> {
    /// A controller at the start of the plan that patches name as `plan`.
    pub fn new(plan: u32) -> Self {
        Self {
            plan,
            step: 0,
            place: Place::default(),
            last_place: Place::default(),
            state: [0.0; X],
            filter: None,
            last_input: [0.0; U],
            patches: heapless::Vec::new(),
            counts: Counts::default(),
        }
    }

    /// The same controller, acting on the estimate of `filter`.
    #[must_use]
    pub fn with_filter(self, filter: Filter<f32, X>) -> Self {
        Self { filter: Some(filter), ..self }
    }

    /// The step that the next tick commands. A gait's count wraps around after 2^32 steps, here and
    /// in patches, and nothing else notices.
    pub fn step(&self) -> u32 {
        self.step as u32
    }

    /// The segment at the last tick.
    pub fn segment(&self) -> usize {
        self.place.segment
    }

    /// Where the controller is in its policy, between `observe` and `command`.
    #[doc(hidden)]
    pub fn place(&self) -> Place {
        self.place
    }

    /// Where it was at the last command.
    pub(crate) fn last_place(&self) -> Place {
        self.last_place
    }

    /// Lets a step pass without a command, as when a tick has been missed.
    pub(crate) fn skip(&mut self, policy: &Policy<'_>) {
        if self.step > 0 {
            self.step += 1;
            policy.tick(&mut self.place);
        }
    }

    /// Whether the last `observe` has found a gait's cycle just begun.
    pub(crate) fn begins_cycle(&self) -> bool {
        self.step > 0 && self.place.segment == 0 && self.place.stage != self.last_place.stage
    }

    /// Goes on in another gait, from the beginning of its cycle.
    pub(crate) fn change_gait(&mut self, plan: u32, policy: &Policy<'_>) {
        self.plan = plan;
        self.patches.clear();
        policy.enter(&mut self.place, 0);
    }

    /// As if this many more steps had been counted, to test a long run without making it.
    #[doc(hidden)]
    pub fn age(&mut self, steps: u64) {
        self.step += steps;
    }

    /// The last usable state, measured or estimated.
    pub fn state(&self) -> &[f32; X] {
        &self.state
    }

    /// What has happened so far.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// Takes a patch, to apply in those of its steps that are still to come.
    ///
    /// # Errors
    /// Why it was not taken. The controller carries on without it.
    pub fn offer(&mut self, patch: Patch<U>) -> Result<(), Refusal> {
        let Patch { plan, first_step, steps, segment, offset } = patch;
        self.take(Ramp::new(plan, first_step, steps, segment, offset, offset), true)
    }

    /// Takes a ramp likewise. From its first step on it replaces all earlier ones.
    ///
    /// # Errors
    /// As [`offer`](Self::offer).
    pub fn offer_ramp(&mut self, ramp: Ramp<U>) -> Result<(), Refusal> {
        self.take(ramp, false)
    }

    fn take(&mut self, ramp: Ramp<U>, constant: bool) -> Result<(), Refusal> {
        // Of the steps that have this number, the nearest.
        let ahead = ramp.first_step.wrapping_sub(self.step()) as i32;
        let first = self.step.checked_add_signed(ahead.into()).unwrap_or(ramp.first_step.into());
        if ramp.plan != self.plan {
            return Err(Refusal::OtherPlan);
        }
        if !ramp.from.iter().chain(&ramp.to).all(|entry| entry.is_finite()) {
            return Err(Refusal::NotFinite);
        }
        if self.patches.iter().any(|held| held.first == first) {
            return Err(Refusal::Duplicate);
        }
        if first + u64::from(ramp.steps) <= self.step {
            self.counts.patches_late = self.counts.patches_late.saturating_add(1);
            return Err(Refusal::Late);
        }
        let begun =
            self.patches.iter().filter(|held| !held.constant && held.first <= self.step).map(|held| held.first).max();
        self.patches.retain(|held| held.first + u64::from(held.ramp.steps) > self.step && Some(held.first) >= begun);
        self.patches.push(Waiting { first, ramp, constant, acted: false }).map_err(|_| Refusal::Full)
    }

    /// [`observe`](Self::observe), then [`command`](Self::command). The work is bounded.
    pub fn tick<M: Model<X, U>>(
        &mut self,
        problem: &Problem<f32, M, X, U>,
        policy: &Policy<'_>,
        measurement: &Measurement<X>,
    ) -> Command<U> {
        let usable = self.observe(problem, policy, measurement);
        self.command(problem, policy, usable)
    }

    /// The first half of a tick: updates the state and the segment, and says whether the
    /// measurement was usable.
    #[cfg_attr(target_os = "none", inline)]
    #[cfg_attr(not(target_os = "none"), inline(never))]
    pub fn observe<M: Model<X, U>>(
        &mut self,
        problem: &Problem<f32, M, X, U>,
        policy: &Policy<'_>,
        measurement: &Measurement<X>,
    ) -> bool {
        if self.step == 0 && policy.is_endless() {
            self.place = policy.start();
        }
        let (place, counts) = (&mut self.place, &mut self.counts);
        let mut follow = |transition: usize| {
            if transition < problem.outline.transitions().len() {
                let planned = policy.segments[place.segment].exit.map(usize::from) == Some(transition);
                counts.unplanned_events = counts.unplanned_events.saturating_add((!planned).into());
                policy.cross(place, problem.outline.transitions(), transition);
            }
        };
        let (state, mode, sensed) = match &mut self.filter {
            Some(filter) => {
                let sensed = match self.step {
                    0 => filter.correct(problem, &measurement.values),
                    _ => filter.update(
                        problem,
                        self.last_place.time as usize,
                        &self.last_input,
                        &measurement.values,
                        follow,
                    ),
                };
                (*filter.state(), filter.mode(), sensed)
            }
            None => {
                measurement.events.iter().for_each(|&transition| follow(transition.into()));
                (measurement.values, measurement.mode.into(), true)
            }
        };
        if mode >= problem.outline.modes().len() {
            return false;
        }
        policy.settle(&mut self.place, mode);
        let usable = sensed && state.iter().all(|entry| entry.abs() < DIVERGED as f32);
        if usable {
            // Guards, and the host's rollouts, then meet angles in the turn that the plan has them in.
            let reference =
                policy.row(problem.outline, policy.segments[self.place.segment].row_at(self.place.clock as usize));
            self.state = problem.outline.state_angles(mode).beside(&state, reference);
            if let Some(filter) = &mut self.filter {
                filter.recentre(problem.outline, reference);
            }
        }
        usable
    }

    /// The second half of a tick: the command for this step, given what `observe` returned.
    #[cfg_attr(target_os = "none", inline)]
    #[cfg_attr(not(target_os = "none"), inline(never))]
    pub fn command<M: Model<X, U>>(
        &mut self,
        problem: &Problem<f32, M, X, U>,
        policy: &Policy<'_>,
        usable: bool,
    ) -> Command<U> {
        let segment = &policy.segments[self.place.segment];
        let (mut input, mut status) = if segment.lap.is_none() && self.step >= problem.steps as u64 {
            ([0.0; U], Status::Finished)
        } else if !usable {
            ([0.0; U], Status::Fault)
        } else if segment.spare {
            ([0.0; U], Status::OffPlan)
        } else {
            (policy.input(problem, self.place.clock as usize, self.place.segment, &self.state), Status::Feedback)
        };

        if matches!(status, Status::Feedback | Status::OffPlan) {
            let (step, place) = (self.step, self.place);
            let offset = |patch: &Waiting<U>| {
                let age = u32::try_from(step.checked_sub(patch.first)?).ok()?;
                patch.ramp.offset(age, if patch.constant { place.segment as u32 } else { place.stage })
            };
            let begun =
                |patch: &&mut Waiting<U>| if patch.constant { offset(patch).is_some() } else { patch.first <= step };
            if let Some(patch) = self.patches.iter_mut().filter(begun).max_by_key(|patch| patch.first)
                && let Some(offset) = offset(patch)
            {
                input = each(|i| input[i] + offset[i]);
                status = Status::Patched;
                self.counts.patches_applied = self.counts.patches_applied.saturating_add((!patch.acted).into());
                patch.acted = true;
            }
        }
        if !input.iter().all(|entry| entry.is_finite()) {
            (input, status) = ([0.0; U], Status::Fault);
        }
        self.counts.faults = self.counts.faults.saturating_add((status == Status::Fault).into());
        self.last_input =
            Plain::values(problem.limits[usize::from(segment.mode)].clamp(lift_all::<Plain<f32>, U>(&input)));
        (self.step, self.last_place) = (self.step + 1, self.place);
        policy.tick(&mut self.place);
        Command { input: self.last_input, status }
    }
}
