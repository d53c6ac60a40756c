//! A driven robot that runs by itself: bytes and readings in, bytes and servo commands out.

use super::driven::Driven;
use super::supervisor::{Supervised, Supervisor};
use super::timer::{Platform, Schedule};
use super::{Boot, Note, Reply, SNAPSHOT_BYTES, Switch, Vitals};
use crate::legged::MAX_JOINTS;
use crate::{Counts, DisarmCause, DriveController, DriveStatus, ImageError, Readings, ServoCommand};

/// A legged robot's sensors and servos: all that its firmware has to add. Joints are in the order of the robot's file.
pub trait DriveDrivers {
    /// Reads the sensors, at each tick; none if they have nothing fresh.
    fn sense(&mut self) -> Option<Readings<'_>>;
    /// Writes a command to each joint's servo: at each tick, and at once when the robot is stopped.
    fn actuate(&mut self, servos: &[ServoCommand<f32>]);
    /// What the robot's own joystick says, before each tick. It wins over a host's command; none leaves it to the host.
    fn command(&mut self) -> Option<[f32; 3]> {
        None
    }
    /// Where the robot's own switch is, before each tick.
    fn switch(&mut self) -> Switch {
        Switch::Free
    }
}

/// A [`DriveController`] with the link, the switch and the timer of a [`Runtime`](super::Runtime). It has room for `J`
/// joints. An uploaded plan takes the place of the current one once the robot is limp.
///
/// Call [`poll`](Self::poll) in a loop. On a timer of your own, call [`tick`](Self::tick) instead, and
/// [`receive`](Self::receive) and [`transmit`](Self::transmit) between ticks. Every call does bounded work.
pub struct DriveRuntime<'a, const J: usize = MAX_JOINTS> {
    pub(super) supervisor: Supervisor<Driven<'a, J>>,
    schedule: Schedule,
    /// The run after the last tick.
    last_run: Option<u32>,
}

impl<const J: usize> Driven<'_, J> {
    fn servos(&self) -> &[ServoCommand<f32>] {
        self.controller().map_or(&[], DriveController::servos)
    }
}

impl<'a, const J: usize> DriveRuntime<'a, J> {
    /// A robot with no plan. An uploaded one goes into `memory`, which may be empty.
    #[inline(always)]
    pub fn new(memory: &'a mut [f32], boot: Boot) -> Self {
        Self { supervisor: Supervisor::new(Driven::new(memory), boot), schedule: Schedule::default(), last_run: None }
    }

    /// Takes the plan with this `image`, and leaves the robot limp. From now on, an upload must be for a robot whose
    /// joints and feet have the same names.
    ///
    /// # Errors
    /// If that is not the plan of a robot to drive with at most `J` joints. Nothing changes then.
    pub fn use_flash(&mut self, image: &[f32]) -> Result<(), ImageError> {
        self.supervisor.robot.use_flash(image)
    }

    /// The seconds from one tick to the next. It changes only while the robot is limp.
    pub fn period(&self) -> f32 {
        self.supervisor.period()
    }

    /// How the link and the timer are.
    pub fn vitals(&self) -> Vitals {
        self.supervisor.vitals()
    }

    /// The controller, if there is a plan.
    pub fn controller(&self) -> Option<&DriveController<J>> {
        self.supervisor.robot.controller()
    }

    /// The last command of each joint. A stop from the link or the switch shows here at once.
    pub fn servos(&self) -> &[ServoCommand<f32>] {
        self.supervisor.robot.servos()
    }

    /// Says where the robot's own switch is.
    pub fn set_switch(&mut self, switch: Switch) {
        self.supervisor.set_switch(switch);
    }

    /// As [`DriveController::set_command`]. The last command before a tick holds, be it this or a host's.
    pub fn set_command(&mut self, command: [f32; 3]) {
        self.supervisor.robot.controller_mut().into_iter().for_each(|controller| controller.set_command(command));
    }

    /// As [`DriveController::tick`], with its telemetry. Without a plan there are no commands.
    pub fn tick(&mut self, readings: Option<&Readings<'_>>) -> &[ServoCommand<f32>] {
        self.control(readings);
        self.report();
        self.servos()
    }

    /// Counts a tick that did not happen. After 30 ms of those the robot is limp.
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

    /// One period, as in [`Runtime::poll`](super::Runtime::poll). Call it again at once.
    pub fn poll(&mut self, platform: &mut impl Platform, drivers: &mut dyn DriveDrivers) {
        if !self.schedule.begin(&mut self.supervisor, platform) {
            return;
        }
        self.actuate(drivers);
        self.schedule.commanded(&mut self.supervisor, platform);
        self.report();
        self.schedule.finish(&mut self.supervisor, platform, &mut |robot| drivers.actuate(robot.servos()));
    }

    /// One piece of work on the link. False if there is none left.
    pub(super) fn serve(&mut self, platform: &mut impl Platform, drivers: &mut dyn DriveDrivers) -> bool {
        self.schedule.serve(&mut self.supervisor, platform, &mut |robot| drivers.actuate(robot.servos()))
    }

    /// The first half of a tick, from the sensors to the servos.
    pub(super) fn actuate(&mut self, drivers: &mut dyn DriveDrivers) {
        self.set_switch(drivers.switch());
        drivers.command().into_iter().for_each(|command| self.set_command(command));
        self.control(drivers.sense().as_ref());
        drivers.actuate(self.servos());
    }

    #[inline(never)]
    fn control(&mut self, readings: Option<&Readings<'_>>) {
        self.supervisor.robot.controller_mut().into_iter().for_each(|controller| _ = controller.tick(readings));
    }

    /// The second half.
    #[inline(never)]
    pub(super) fn report(&mut self) {
        self.send_snapshot();
        let supervisor = &mut self.supervisor;
        let (run, ticks) = (supervisor.robot.run(), supervisor.vitals.ticks);
        let was_armed = core::mem::replace(&mut self.last_run, run).is_some();
        if let Some((report, patches)) = supervisor.robot.controller().map(|own| (own.report(), own.counts())) {
            if let Some(why) = report.disarmed.filter(|why| was_armed && why.cause != DisarmCause::Stop) {
                supervisor.note(Note::Disarmed(why.cause, why.joint));
            }
            let (counts, is_fault) =
                (&mut supervisor.vitals.counts, run.is_some() && report.status == DriveStatus::Fault);
            *counts = Counts { faults: counts.faults.saturating_add(is_fault.into()), ..patches };
            if supervisor.watched_period().is_some_and(|period| ticks.checked_rem(period) == Some(0)) {
                supervisor.send(&Reply::Driving { run, ticks, report });
            }
        }
        if let Some(plan) = supervisor.robot.advance() {
            supervisor.note(Note::Changed(plan));
        }
        supervisor.robot.count_tick();
        supervisor.count_tick();
    }

    /// It goes ahead of the telemetry, since a patch waits for it.
    #[inline(never)]
    fn send_snapshot(&mut self) {
        let (Some(run), Some(snapshot)) = (self.supervisor.robot.run(), self.supervisor.robot.snapshot()) else {
            return;
        };
        for (index, words) in snapshot.words.chunks(SNAPSHOT_BYTES / 2).enumerate() {
            let numbers = words.iter().flat_map(|word| word.to_le_bytes()).collect();
            let first = (index * SNAPSHOT_BYTES / 2) as u8;
            self.supervisor.send(&Reply::Snapshot { run, tick: snapshot.tick, first, numbers });
        }
    }
}
