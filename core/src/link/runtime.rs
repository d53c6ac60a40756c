//! A robot that runs by itself: bytes and measurements in, bytes and commands out.

use super::supervisor::{Supervised, Supervisor};
use super::timer::{Platform, Schedule};
use super::{Boot, Note, Robot, Switch, Vitals};
use crate::math::algebra::each;
use crate::{Command, ImageError, MAX_EVENTS_PER_STEP, Measurement, Model, Status};

/// A machine's sensors and actuators: all that its firmware has to add.
pub trait Drivers<const X: usize, const U: usize> {
    /// Reads the sensors, at each tick.
    fn sense(&mut self) -> Measurement<X>;
    /// Writes the actuators: at each tick, and at once when the host stops a run.
    fn actuate(&mut self, command: &Command<U>);
    /// Where the robot's own switch is, before each tick.
    fn switch(&mut self) -> Switch {
        Switch::Free
    }
    /// The values just sensed, for a machine that goes too far from its origin for `f32`.
    fn precise_values(&mut self) -> Option<[f64; X]> {
        None
    }
}

/// A [`Robot`] that can be armed and stopped, runs a plan from flash, and takes another without a pause.
///
/// Call [`poll`](Self::poll) in a loop. On a timer of your own, call [`tick`](Self::tick) instead, and
/// [`receive`](Self::receive) and [`transmit`](Self::transmit) between ticks. Every call does bounded
/// work, but for [`use_flash`](Self::use_flash).
pub struct Runtime<'a, M, const X: usize, const U: usize> {
    pub(super) supervisor: Supervisor<Robot<'a, M, X, U>>,
    schedule: Schedule,
    /// Those of the plan in flash.
    origins: &'a [[f64; X]],
    /// Of the last tick.
    mode: u8,
    status: Status,
}

impl<'a, M: Model<X, U>, const X: usize, const U: usize> Runtime<'a, M, X, U> {
    /// A robot that is not armed, and keeps uploaded plans in `memory`. To take a plan while an uploaded one
    /// runs, that must hold both.
    #[inline(always)]
    pub fn new(memory: &'a mut [f32], boot: Boot) -> Self {
        Self::for_model(M::default(), memory, boot)
    }

    /// The same for a `model` that may be interpreted.
    #[doc(hidden)]
    #[inline(always)]
    pub fn for_model(model: M, memory: &'a mut [f32], boot: Boot) -> Self {
        let supervisor = Supervisor::new(Robot::for_model(model, memory), boot);
        Self { supervisor, schedule: Schedule::default(), origins: &[], mode: u8::MAX, status: Status::Idle }
    }

    /// Takes the plan whose `image` stays where it is, as in flash. It checks all of it, so call this ahead of time.
    /// `origins` are where that plan is measured from: one for each mode, or one for the outputs, or none.
    ///
    /// # Errors
    /// If that is no plan for this model. The robot then has none.
    pub fn use_flash(&mut self, image: &'a [f32], origins: &'a [[f64; X]]) -> Result<(), ImageError> {
        self.origins = origins;
        self.supervisor.robot.use_flash(image)
    }

    /// The seconds from one tick to the next. It changes only while the robot is not armed.
    pub fn period(&self) -> f32 {
        self.supervisor.period()
    }

    /// How the robot is.
    pub fn vitals(&self) -> Vitals {
        self.supervisor.vitals()
    }

    /// The mode and the state that the last command was for, measured or estimated; none without a run.
    /// The state is measured from the plan's origin.
    pub fn estimate(&self) -> Option<(usize, &[f32; X])> {
        let ((_, policy), (_, controller)) =
            self.supervisor.robot.store.current().zip(self.supervisor.robot.run.as_ref())?;
        Some((policy.segments[controller.segment()].mode.into(), controller.state()))
    }

    /// Says where the robot's own switch is.
    pub fn set_switch(&mut self, switch: Switch) {
        self.supervisor.set_switch(switch);
    }

    /// One period: a tick, and then the link until the next is due. Call it again at once.
    ///
    /// Work on the link comes in small pieces, and none is begun that could run into a tick, so no
    /// traffic delays one. Only if ticks leave no time at all does a piece run in every other period,
    /// so that a stop still gets through. A tick that would begin a whole period late is dropped and counted.
    pub fn poll(&mut self, platform: &mut impl Platform, drivers: &mut dyn Drivers<X, U>) {
        if !self.schedule.begin(&mut self.supervisor, platform) {
            return;
        }
        self.set_switch(drivers.switch());
        let command = self.command(&drivers.sense(), drivers.precise_values());
        drivers.actuate(&command);
        self.schedule.commanded(&mut self.supervisor, platform);
        self.report(&command);
        self.schedule.finish(&mut self.supervisor, platform, &mut |robot| drivers.actuate(&robot.idle(self.mode)));
    }

    /// One piece of work on the link. False if there is none left.
    pub(super) fn serve(&mut self, platform: &mut impl Platform, drivers: &mut dyn Drivers<X, U>) -> bool {
        self.schedule.serve(&mut self.supervisor, platform, &mut |robot| drivers.actuate(&robot.idle(self.mode)))
    }

    /// One control tick, with its telemetry. A plan that has ended leaves the robot not armed.
    pub fn tick(&mut self, measurement: &Measurement<X>) -> Command<U> {
        let command = self.command(measurement, None);
        self.report(&command);
        command
    }

    /// As [`tick`](Self::tick), for a machine that is too far from its origin for `f32`: from the start, or
    /// after a long run.
    pub fn tick_f64(&mut self, values: &[f64; X], mode: u8, events: &[u8]) -> Command<U> {
        let events = events.iter().copied().take(MAX_EVENTS_PER_STEP).collect();
        let command = self.command(&Measurement { values: [0.0; X], mode, events }, Some(*values));
        self.report(&command);
        command
    }

    /// The first half of a tick, which is all that the actuators wait for. `precise` values replace the measurement's.
    #[inline(never)]
    fn command(&mut self, measurement: &Measurement<X>, precise: Option<[f64; X]>) -> Command<U> {
        let (mut measurement, origins) =
            (measurement.clone(), if self.supervisor.robot.store.is_in_flash() { self.origins } else { &[] });
        let origin = origins.get(usize::from(measurement.mode)).or(origins.first());
        if let Some((setup, _)) =
            self.supervisor.robot.store.current().filter(|_| precise.is_some() || origin.is_some())
        {
            let values = precise.unwrap_or_else(|| each(|i| measurement.values[i].into()));
            measurement.values =
                setup.narrow(each(|i| values[i] - origin.map_or(0.0, |origin| origin[i])), measurement.mode);
        }
        let (plan, command) = (self.supervisor.robot.store.plan(), self.supervisor.robot.tick(&measurement));
        self.mode = self.estimate().map_or(measurement.mode, |(mode, _)| mode as u8);
        if let Some(plan) = self.supervisor.robot.store.plan().filter(|&now| Some(now) != plan) {
            self.supervisor.note(Note::Changed(plan));
        }
        command
    }

    fn report(&mut self, command: &Command<U>) {
        let supervisor = &mut self.supervisor;
        let own = supervisor.robot.store.current().map_or(0, |(setup, _)| setup.period);
        if let Some(telemetry) = supervisor.robot.telemetry_every(supervisor.watched_period().unwrap_or(own), command) {
            supervisor.send(&telemetry);
        }
        if let Some(note) = Note::of_change(&mut self.status, command.status).filter(|_| command.status != Status::Idle)
        {
            supervisor.note(note);
        }
        if supervisor.robot.run.is_some() {
            supervisor.vitals.counts = supervisor.robot.counts();
        }
        if command.status == Status::Finished {
            supervisor.robot.disarm();
        }
        supervisor.count_tick();
    }

    /// Counts a tick that did not happen. The plan's clock goes on, so that it keeps to real time.
    pub fn miss_tick(&mut self) {
        self.supervisor.miss_tick();
    }

    /// Takes one byte from the link, and acts on the message that it completes.
    #[inline]
    pub fn receive(&mut self, byte: u8) {
        self.supervisor.receive(byte);
    }

    /// Moves bytes for the link into `buffer`, and returns how many.
    pub fn transmit(&mut self, buffer: &mut [u8]) -> usize {
        self.supervisor.transmit(buffer)
    }
}
