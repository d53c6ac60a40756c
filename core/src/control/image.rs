//! A plan as the robot stores it: one flat array of `f32`, in RAM or in flash.

use crate::hybrid::axes::Axes;
use crate::{Controller, Filter, Integrator, Lap, Model, Phase, Policy, PolicyError, Problem, Segment};

/// The most segments in a plan on the robot.
pub const MAX_SEGMENTS: usize = 64;
/// Added to the start mode in an image that has axes.
const HAS_AXES: u32 = 256;

/// Why an image is not a plan for this model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ImageError {
    /// It ends before its header does, or has more than [`MAX_SEGMENTS`] segments.
    #[error("the plan's header is cut short or has more than 64 segments")]
    Header,
    /// A step, weight or limit is impossible.
    #[error("the plan's problem has an impossible step, weight, mode or limit")]
    Problem,
    /// The tables are not a policy.
    #[error(transparent)]
    Policy(#[from] PolicyError),
    /// It does not hold the tables of a robot to drive, or that robot has more joints than there is room for.
    #[error("the plan is not that of a robot to drive, or the robot has more joints than there is room for")]
    Robot,
}

/// Everything in a plan but the policy's rows, which follow it in the image and stay there.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Setup<M, const X: usize, const U: usize> {
    /// The problem. A gait read from an image has zero steps.
    pub problem: Problem<f32, M, X, U>,
    /// For each measured output, the standard deviation of its noise. With none at all, the
    /// robot measures its whole state and needs no filter.
    pub sensors: [Option<f32>; X],
    /// The steps from one telemetry message to the next; zero for none.
    pub period: u32,
    /// The policy's segments; none if the robot is to solve the problem itself.
    pub segments: heapless::Vec<Segment, MAX_SEGMENTS>,
    /// Where a gait advances.
    #[doc(hidden)]
    pub axes: Axes<X>,
}

impl<M: Model<X, U>, const X: usize, const U: usize> Setup<M, X, U> {
    /// A plan with no sensors, telemetry or segments.
    #[inline(always)]
    pub fn new(problem: Problem<f32, M, X, U>) -> Self {
        Self { problem, sensors: [None; X], period: 0, segments: heapless::Vec::new(), axes: Axes::NONE }
    }

    /// Emits the header of the image. The policy's rows make the rest.
    #[inline(never)]
    pub fn write(&self, emit: &mut dyn FnMut(f32)) {
        self.clone().transfer(&mut |word| emit(*word));
    }

    /// Reads and checks an image, and returns the setup with the policy's rows.
    ///
    /// # Errors
    /// If anything in the image could make the controller panic or leave its limits.
    pub fn read(image: &[f32]) -> Result<(Self, &[f32]), ImageError> {
        let mut setup = Self::blank();
        let rows = setup.load(image)?;
        Ok((setup, rows))
    }

    /// One to [`load`](Self::load) into.
    #[doc(hidden)]
    #[inline(always)]
    pub fn blank() -> Self {
        Self::blank_for(M::default())
    }

    #[inline(always)]
    pub(crate) fn blank_for(model: M) -> Self {
        Self::new(Problem::new(model, 0.0, 0))
    }

    /// [`read`](Self::read) in place, for a small stack. After an error this is no plan.
    #[doc(hidden)]
    pub fn load<'a>(&mut self, image: &'a [f32]) -> Result<&'a [f32], ImageError> {
        let rows = self.load_header(image)?;
        let finite = self.segments.is_empty() || rows.iter().all(|entry| entry.is_finite());
        if finite { Ok(rows) } else { Err(PolicyError::NotFinite.into()) }
    }

    /// The same for rows that are known to be finite, in a time that does not grow with them.
    #[inline(never)]
    pub(crate) fn load_header<'a>(&mut self, image: &'a [f32]) -> Result<&'a [f32], ImageError> {
        let mut used = 0;
        self.segments.clear();
        self.axes = Axes::NONE;
        let fits = self.transfer(&mut |word| {
            *word = image.get(used).copied().unwrap_or(0.0);
            used += 1;
        });
        let (header, rows) = image.split_at_checked(used).filter(|_| fits).ok_or(ImageError::Header)?;
        let problem = &self.problem;
        let possible = header.iter().all(|word| word.is_finite())
            && problem.dt > 0.0
            && (problem.steps > 0 || !self.segments.is_empty())
            && problem.noise >= 0.0
            && (self.axes.period >= 1.0 || self.axes == Axes::NONE)
            && problem.start_mode < problem.outline.modes().len()
            && problem.cost.input_weights.iter().all(|&weight| weight > 0.0)
            && problem.limits.iter().all(|limits| (0..U).all(|i| limits.lower[i] <= limits.upper[i]));
        if !possible {
            return Err(ImageError::Problem);
        }
        if !self.segments.is_empty() {
            self.policy(rows).validate_segments(problem.outline)?;
        }
        Ok(rows)
    }

    /// The policy made of these segments and `rows`.
    pub fn policy<'a>(&'a self, rows: &'a [f32]) -> Policy<'a> {
        Policy { segments: &self.segments, rows }
    }

    /// A controller at the start of this plan, with a filter if there are sensors.
    pub fn controller(&self, plan: u32) -> Controller<X, U> {
        let controller = Controller::new(plan);
        if self.sensors.iter().all(Option::is_none) {
            return controller;
        }
        controller.with_filter(Filter::new(&self.problem, [0.0; X], self.sensors).along(self.axes))
    }

    /// A [`Measurement`](crate::Measurement)'s values from more precise ones, which may have run far:
    /// angles by any number of turns, and a gait by any distance. `mode` is the measurement's.
    pub fn narrow(&self, values: [f64; X], mode: u8) -> [f32; X] {
        let whole_state = self.sensors.iter().all(Option::is_none);
        let outline = self.problem.outline;
        self.axes.narrow(outline, whole_state.then_some(usize::from(mode).min(outline.modes().len() - 1)), values)
    }

    /// Passes every number of the header, in order, to `word`, which may read or replace it; one
    /// list thus serves both directions. False if there are too many segments.
    fn transfer(&mut self, word: &mut dyn FnMut(&mut f32)) -> bool {
        // Zero steps mark a gait. Firmware that knows no gaits refuses that.
        let (endless, problem) = (self.policy(&[]).is_endless(), &mut self.problem);
        let (outline, [states, inputs]) = (problem.outline, problem.outline.sizes());
        problem.steps = integer(word, if endless { 0 } else { problem.steps as u32 }) as usize;
        // Firmware that knows no axes refuses such a mode.
        let mode = integer(word, problem.start_mode as u32 + if self.axes.period > 0.0 { HAS_AXES } else { 0 });
        problem.start_mode = (mode & !HAS_AXES) as usize;
        let rk4 = integer(word, (problem.integrator == Integrator::Rk4).into()) == 1;
        problem.integrator = if rk4 { Integrator::Rk4 } else { Integrator::Euler };
        self.period = integer(word, self.period);
        word(&mut problem.dt);
        word(&mut problem.noise);
        problem.parameters[..outline.fields().len()].iter_mut().for_each(&mut *word);
        let cost = &mut problem.cost;
        let (goal, target) = ([&mut cost.goal, &mut cost.goal_weights], [&mut cost.target, &mut cost.target_weights]);
        let soft = [&mut cost.soft_lower, &mut cost.soft_upper, &mut cost.soft_weights];
        for vector in [&mut problem.start].into_iter().chain(goal).chain(target).chain(soft) {
            vector[..states].iter_mut().for_each(&mut *word);
        }
        cost.input_weights[..inputs].iter_mut().for_each(&mut *word);
        for limits in &mut problem.limits[..outline.modes().len()] {
            limits.lower[..inputs].iter_mut().chain(&mut limits.upper[..inputs]).for_each(&mut *word);
        }
        for sensor in &mut self.sensors[..states] {
            let mut deviation = sensor.unwrap_or(-1.0);
            word(&mut deviation);
            *sensor = (deviation >= 0.0).then_some(deviation);
        }

        let count = integer(word, self.segments.len() as u32) as usize;
        if self.segments.resize_default(count).is_err() {
            return false;
        }
        for segment in &mut self.segments {
            segment.mode = integer(word, segment.mode.into()) as u8;
            let exit = integer(word, segment.exit.map_or(0, |exit| u32::from(exit) + 1));
            segment.exit = exit.checked_sub(1).map(|exit| exit as u8);
            segment.spare = integer(word, segment.spare.into()) == 1;
            let mut phase = segment.phase.unwrap_or(Phase { first_step: 0, first_row: 0, rows: 0, scale: 0.0 });
            let clock = [&mut segment.first_step, &mut segment.first_row, &mut segment.rows];
            for field in clock.into_iter().chain([&mut phase.first_step, &mut phase.first_row, &mut phase.rows]) {
                *field = integer(word, *field);
            }
            word(&mut phase.scale);
            segment.phase = (phase.rows > 0).then_some(phase);
            if problem.steps == 0 {
                let Lap { next, period, begins, start } = segment.lap.unwrap_or_default();
                let words = [next.into(), period.into(), begins.into(), start.map_or(0, |start| u32::from(start) + 1)];
                let [next, period, begins, start] = words.map(|value| integer(word, value) as u16);
                segment.lap = Some(Lap { next: next as u8, period, begins, start: start.checked_sub(1) });
            }
        }
        if mode & HAS_AXES != 0 {
            let Axes { period, states: modes, outputs } = &mut self.axes;
            word(period);
            for axis in modes[..outline.modes().len()].iter_mut().chain([outputs]).flat_map(|axes| &mut axes[..states])
            {
                *axis = integer(word, (*axis).into()) as u8;
            }
        }
        true
    }
}

/// Passes an integer as a float, which is exact below 2^24.
#[inline(never)]
fn integer(word: &mut dyn FnMut(&mut f32), value: u32) -> u32 {
    let mut float = value as f32;
    word(&mut float);
    float as u32
}
