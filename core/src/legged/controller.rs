//! The controller as a robot runs it: the state machine from the floor and back, around the control law in `f32`.

use super::image::{self, CommandRange};
use super::list::List;
use super::monitor::{Monitor, Single};
use super::offsets::Offsets;
use super::parameters::Parameters;
use super::patch::{DrivePatch, Patching, fading_ticks};
use super::policy::Policy;
use super::posture::{self, Move, Stage};
use super::robot::{MAX_JOINTS, Robot};
use super::signals::{Readings, ServoCommand};
use super::snapshot::DriveSnapshot;
use super::status::{DisarmCause, Disarmed, DriveReport, DriveState, DriveStatus};
use crate::rigid::Vector;
use crate::{Counts, ImageError, Scalar};

/// The seconds for which a command holds.
const COMMAND_LIFETIME: f32 = 0.5;
/// The robot has fallen when the cosine of its estimated tilt is below this, at 75 degrees; or when its centre has
/// been below this share of its height for `COLLAPSE_TIME`.
const FALLEN_COSINE: f32 = 0.26;
const COLLAPSED: f32 = 0.4;
/// In units of the robot's time scale. The others are how long the control law takes to get the servos for itself, and
/// how long a robot that is to lie down waits for its steps to end.
const COLLAPSE_TIME: f32 = 2.0;
const HANDOVER_TIME: f32 = 2.0;
const HALTING_TIME: f32 = 20.0;

#[derive(Clone, Debug)]
enum Phase<const J: usize> {
    Limp(Disarmed),
    Moving(Move<J>),
    Balancing(Balance<J>),
}

/// What is kept beside the control law. Times are in units of the robot's time scale.
#[derive(Clone, Debug)]
struct Balance<const J: usize> {
    /// How much more torque the servos gave before the handover than the law asked for. It fades.
    surplus: [Single; J],
    age: f32,
    collapsed_for: f32,
    /// Since it was told to lie down.
    halting_for: Option<f32>,
}

impl<const J: usize> Balance<J> {
    fn new() -> Self {
        Self { surplus: [Single::from(0.0); J], age: 0.0, collapsed_for: 0.0, halting_for: None }
    }
}

/// A legged robot's controller: from its sensors and a command to its servos. It has room for `J` joints, and
/// allocates nothing. Every call does bounded work.
///
/// A [limp](DriveState::Limp) robot only damps. [`arm`](Self::arm) makes it stand up and follow commands, until
/// [`lie_down`](Self::lie_down), [`stop`](Self::stop), a fall or a fault leave it limp again.
#[derive(Clone, Debug)]
pub struct DriveController<const J: usize = MAX_JOINTS> {
    robot: Robot<Single, J>,
    parameters: Parameters<Single>,
    range: CommandRange,
    policy: Policy<Single, J>,
    monitor: Monitor,
    phase: Phase<J>,
    /// The command within its range, the status that it gives, and the seconds that it still holds.
    command: ([f32; 3], DriveStatus, f32),
    status: DriveStatus,
    steps: u32,
    /// The number of the next tick.
    ticks: u32,
    patching: Patching,
    servos: List<ServoCommand<f32>, J>,
}

const NO_COMMAND: ([f32; 3], DriveStatus, f32) = ([0.0; 3], DriveStatus::Feedback, 0.0);

impl<const J: usize> DriveController<J> {
    /// The controller in a plan's `image`, as `hpi export` writes it. The robot is limp.
    ///
    /// # Errors
    /// If that is not the plan of a robot to drive with at most `J` joints.
    #[inline(always)]
    pub fn from_image(image: &[f32]) -> Result<Self, ImageError> {
        let mut controller = Self::blank();
        controller.load(image).map(|_| controller)
    }

    /// One to [`load`](Self::load) where it stays, so that no copy takes up a chip's stack.
    #[doc(hidden)]
    #[inline(always)]
    pub fn blank() -> Self {
        Self {
            robot: Robot::blank(),
            parameters: Parameters::filled(Single::from(0.0), false),
            range: CommandRange::default(),
            policy: Policy::blank(),
            monitor: Monitor::new(&Robot::<Single, 1>::blank()),
            phase: Phase::Limp(DisarmCause::Start.into()),
            command: NO_COMMAND,
            status: DriveStatus::Idle,
            steps: 0,
            ticks: 0,
            patching: Patching::new(0.0),
            servos: List::single(ServoCommand::default()),
        }
    }

    /// [`from_image`](Self::from_image) in place. It returns the robot's fingerprint, and an error changes nothing.
    #[doc(hidden)]
    #[inline(never)]
    pub fn load(&mut self, image: &[f32]) -> Result<u32, ImageError> {
        Self::check(image)?;
        let fingerprint = image::read(image, Some((&mut self.robot, &mut self.parameters, &mut self.range)))?;
        self.servos.reset(self.robot.joints.len(), ServoCommand::default());
        self.restart();
        self.go_limp(DisarmCause::Start.into());
        Ok(fingerprint)
    }

    /// What `load` would return.
    pub(crate) fn check(image: &[f32]) -> Result<u32, ImageError> {
        image::read::<J>(image, None)
    }

    /// The seconds from one tick to the next.
    pub fn period(&self) -> f32 {
        self.robot.dt.value()
    }

    pub(crate) fn feet(&self) -> usize {
        self.robot.legs.len()
    }

    /// Starts anew and armed, with no checks, for a simulated robot that has been put in its pose.
    #[inline(never)]
    pub fn restart(&mut self) {
        self.policy.reset(&self.robot);
        self.monitor = Monitor::new(&self.robot);
        (self.phase, self.command) = (Phase::Balancing(Balance::new()), NO_COMMAND);
        (self.status, self.steps, self.ticks) = (DriveStatus::Idle, 0, 0);
        self.patching = Patching::new(fading_ticks(&self.robot).value());
    }

    /// Makes a limp robot stand up, from lying or from wherever it is held. An armed one is left as it is.
    ///
    /// # Errors
    /// Unless the ticks of the last 0.1 s had good readings, of a trunk that is upright and still, and of joints that
    /// are within their ranges. The robot then stays limp.
    #[inline(never)]
    pub fn arm(&mut self) -> Result<(), Disarmed> {
        if self.disarmed().is_none() {
            return Ok(());
        }
        self.monitor.admit(&self.robot).inspect_err(|&why| self.go_limp(why))?;
        let (robot, sensors) = (&self.robot, &self.monitor.sensors);
        let is_up = posture::is_up(robot, self.policy.legs_at(robot, sensors));
        let stage = if is_up { Stage::Rising } else { Stage::Folding };
        self.phase = Phase::Moving(Move::new(robot, stage, sensors, |_| Single::from(0.0)));
        (self.command, self.status, self.steps) = (NO_COMMAND, DriveStatus::Idle, 0);
        self.patching = Patching::new(fading_ticks(&self.robot).value());
        Ok(())
    }

    /// Makes an armed robot stop walking, lower itself and go limp.
    pub fn lie_down(&mut self) {
        match &mut self.phase {
            Phase::Balancing(balance) => _ = balance.halting_for.get_or_insert(0.0),
            Phase::Moving(moving) if !matches!(moving.stage, Stage::Lowering | Stage::Releasing) => {
                moving.begin(&self.robot, Stage::Lowering)
            }
            _ => {}
        }
    }

    /// Makes an armed robot limp at once. [`servos`](Self::servos) has that command.
    pub fn stop(&mut self) {
        if self.disarmed().is_none() {
            self.go_limp(DisarmCause::Stop.into());
        }
    }

    /// Sets the command: a velocity ahead and one to the left in m/s, and a rate of turn in rad/s. Unless it is
    /// renewed it runs out after half a second, and the robot stands.
    pub fn set_command(&mut self, command: [f32; 3]) {
        let CommandRange { forward, sideways, turn } = self.range;
        let ranges = [forward, [-sideways, sideways], [-turn, turn]];
        let limited = core::array::from_fn(|i| command[i].max(ranges[i][0]).min(ranges[i][1]));
        self.command = match command.iter().all(|entry| entry.is_finite()) {
            true if limited == command => (limited, DriveStatus::Feedback, COMMAND_LIFETIME),
            true => (limited, DriveStatus::Limited, COMMAND_LIFETIME),
            false => ([0.0; 3], DriveStatus::Fault, COMMAND_LIFETIME),
        };
    }

    /// [`set_command`](Self::set_command), and then a [`tick`](Self::tick).
    pub fn drive(&mut self, command: [f32; 3], readings: &Readings<'_>) -> &[ServoCommand<f32>] {
        self.set_command(command);
        self.tick(Some(readings))
    }

    /// One tick, every [`period`](Self::period) and in every state; with no `readings` if there are no fresh ones.
    /// Each joint's command is finite, and within its range and its motor's limits.
    pub fn tick(&mut self, readings: Option<&Readings<'_>>) -> &[ServoCommand<f32>] {
        let is_read = self.monitor.read(&self.robot, readings);
        self.age_command();
        let outcome = match (self.disarmed(), self.monitor.loss(&self.robot)) {
            (Some(why), _) => Err(why),
            (_, Some(cause)) => Err(cause.into()),
            _ => self.advance(),
        };
        match outcome {
            Ok(()) => self.status = if is_read { self.command.1 } else { DriveStatus::Fault },
            Err(why) => self.go_limp(why),
        }
        self.ticks = self.ticks.wrapping_add(1);
        &self.servos
    }

    /// In place of a tick that did not happen. It counts as one without readings, and does little work.
    pub fn miss_tick(&mut self) {
        self.monitor.read(&self.robot, None);
        self.age_command();
        if let (None, Some(cause)) = (self.disarmed(), self.monitor.loss(&self.robot)) {
            self.go_limp(cause.into());
        }
        self.ticks = self.ticks.wrapping_add(1);
    }

    /// The last command of each joint.
    pub fn servos(&self) -> &[ServoCommand<f32>] {
        &self.servos
    }

    /// What became of the last tick.
    pub fn status(&self) -> DriveStatus {
        self.status
    }

    /// What the robot is doing.
    pub fn state(&self) -> DriveState {
        match &self.phase {
            Phase::Limp(_) => DriveState::Limp,
            Phase::Moving(Move { stage: Stage::Lowering | Stage::Releasing, .. })
            | Phase::Balancing(Balance { halting_for: Some(_), .. }) => DriveState::LyingDown,
            Phase::Moving(Move { stage: Stage::Hanging, .. }) => DriveState::Hanging,
            Phase::Moving(_) => DriveState::StandingUp,
            Phase::Balancing(_) if self.is_stepping() => DriveState::Driving,
            Phase::Balancing(_) => DriveState::Standing,
        }
    }

    /// Why the robot is limp, or why it last refused to arm; none while it is armed.
    pub fn disarmed(&self) -> Option<Disarmed> {
        if let Phase::Limp(why) = self.phase { Some(why) } else { None }
    }

    /// The estimated velocity of the trunk's origin, in the trunk's frame. It is zero unless the robot balances.
    pub fn velocity(&self) -> [f32; 3] {
        self.law().map_or([0.0; 3], |policy| Single::values(policy.estimator.velocity.to_array()))
    }

    /// The estimated unit vector against gravity, in the trunk's frame.
    pub fn up(&self) -> [f32; 3] {
        Single::values(self.law().map_or(self.monitor.up(), |policy| policy.estimator.up).to_array())
    }

    /// Whether the robot steps, and does not stand.
    pub fn is_stepping(&self) -> bool {
        self.law().is_some_and(|policy| policy.clock.stepping.value() > 0.5)
    }

    /// All of that, as it goes over the link.
    pub fn report(&self) -> DriveReport {
        DriveReport {
            state: self.state(),
            status: self.status,
            disarmed: self.disarmed(),
            command: self.followed(),
            velocity: self.velocity(),
            up: self.up(),
            disturbance: self.law().map_or(0.0, |policy| policy.reference.disturbance.value()),
            is_stepping: self.is_stepping(),
            steps: self.steps,
        }
    }

    /// The control law, while it has the servos.
    fn law(&self) -> Option<&Policy<Single, J>> {
        matches!(self.phase, Phase::Balancing(_)).then_some(&self.policy)
    }

    fn followed(&self) -> [f32; 3] {
        if matches!(self.phase, Phase::Balancing(Balance { halting_for: None, .. })) {
            self.command.0
        } else {
            [0.0; 3]
        }
    }

    fn age_command(&mut self) {
        match self.command.2 > 0.5 * self.period() {
            true => self.command.2 -= self.period(),
            false => self.command = NO_COMMAND,
        }
    }

    fn go_limp(&mut self, why: Disarmed) {
        self.status = match why.cause {
            DisarmCause::Start | DisarmCause::Stop | DisarmCause::LainDown => DriveStatus::Idle,
            DisarmCause::Fall => DriveStatus::Fallen,
            _ => DriveStatus::Fault,
        };
        self.phase = Phase::Limp(why);
        for (j, servo) in self.servos.iter_mut().enumerate() {
            let damping = posture::damping(&self.robot, j, self.monitor.sensors.angles[j]);
            *servo = ServoCommand::from_array(Single::values(damping.to_array()));
        }
    }

    /// The tick of an armed robot, or why it is to go limp.
    fn advance(&mut self) -> Result<(), Disarmed> {
        let is_handed_over = self.change_phase()?;
        let (twist, second) = (self.followed().map(Single::lift), self.policy.clock.second.value());
        let was_stepping = self.is_stepping();
        let Self { robot, policy, monitor: Monitor { sensors, .. }, servos, .. } = self;
        match &mut self.phase {
            Phase::Limp(why) => return Err(*why),
            Phase::Moving(moving) => moving.step(robot, sensors, |j, mut command| {
                command.limit(robot.joints[j].effort, sensors.angles[j], sensors.rates[j]);
                policy.commands[j] = command;
            })?,
            Phase::Balancing(balance) => {
                policy.offsets = Offsets::new(&self.patching.offsets(self.ticks).map(Single::lift));
                policy.step(robot, &self.parameters, sensors, Vector::new(twist[0], twist[1], twist[2]));
                self.steps = self.steps.wrapping_add((was_stepping && policy.clock.second.value() != second).into());
                let left = 1.0 - posture::smooth_step(Single::lift(balance.age / HANDOVER_TIME))[0];
                for (j, command) in policy.commands.iter_mut().enumerate().filter(|_| left.above(0.0)) {
                    let (angle, rate) = (sensors.angles[j], sensors.rates[j]);
                    if is_handed_over {
                        balance.surplus[j] = torque(servos[j], angle, rate) - command.torque_at(angle, rate);
                    }
                    if balance.surplus[j].value() != 0.0 {
                        command.torque = command.torque + left * balance.surplus[j];
                        command.limit(robot.joints[j].effort, angle, rate);
                    }
                }
                let passed = (robot.dt / robot.time_scale()).value();
                let is_low = policy.estimator.height(robot).value() < COLLAPSED * robot.height.value();
                balance.collapsed_for = if is_low { balance.collapsed_for + passed } else { 0.0 };
                balance.halting_for = balance.halting_for.map(|time| time + passed);
                balance.age = (balance.age + passed).min(HANDOVER_TIME);
                if balance.collapsed_for > COLLAPSE_TIME {
                    return Err(DisarmCause::Fall.into());
                }
            }
        }
        for (servo, command) in servos.iter_mut().zip(policy.commands.iter()) {
            *servo = ServoCommand::from_array(Single::values(command.to_array()));
            // No gain is negative, and no sum of finite commands overflows.
            if !(servo.to_array().iter().sum::<f32>().is_finite() && servo.stiffness.min(servo.damping) >= 0.0) {
                return Err(DisarmCause::NotFinite.into());
            }
        }
        if self.up()[2] < FALLEN_COSINE { Err(DisarmCause::Fall.into()) } else { Ok(()) }
    }

    /// Goes on to the next phase if this one is over. Returns whether the control law takes over now.
    fn change_phase(&mut self) -> Result<bool, Disarmed> {
        let (is_stepping, up) = (self.is_stepping(), self.monitor.up());
        let Self { robot, policy, monitor: Monitor { sensors, .. }, servos, .. } = self;
        let torques = |j: usize| torque(servos[j], sensors.angles[j], sensors.rates[j]);
        match &mut self.phase {
            Phase::Moving(moving) if moving.is_over() => match moving.stage {
                Stage::Folding => moving.begin(robot, Stage::Rising),
                Stage::Rising => moving.begin(robot, Stage::Settling),
                Stage::Settling | Stage::Hanging
                    if posture::is_borne(robot, policy.legs_at(robot, sensors), torques) =>
                {
                    policy.take_over(robot, sensors, up);
                    self.phase = Phase::Balancing(Balance::new());
                    return Ok(true);
                }
                Stage::Settling | Stage::Hanging => moving.stage = Stage::Hanging,
                Stage::Lowering => moving.begin(robot, Stage::Releasing),
                Stage::Releasing => return Err(DisarmCause::LainDown.into()),
            },
            Phase::Balancing(Balance { halting_for: Some(time), .. }) if !is_stepping || *time > HALTING_TIME => {
                self.phase = Phase::Moving(Move::new(robot, Stage::Lowering, sensors, torques));
            }
            _ => {}
        }
        Ok(false)
    }
}

/// For a host that samples; no part of the stable interface.
#[doc(hidden)]
impl<const J: usize> DriveController<J> {
    /// The robot after its last tick.
    #[inline(never)]
    pub fn snapshot(&mut self) -> DriveSnapshot {
        let [x, y, turn] = self.followed().map(Single::lift);
        let state = (&mut Vector::new(x, y, turn), &mut self.monitor.sensors, &mut self.policy);
        DriveSnapshot::take(&self.robot, self.ticks.wrapping_sub(1), state, Single::value)
    }

    /// Whether a host that wants a snapshot every `period` ticks gets one now. Only a disturbed robot sends any.
    pub fn is_snapshot_due(&mut self, period: u32) -> bool {
        let disturbance = self.law().map_or(0.0, |policy| policy.reference.disturbance.value());
        self.patching.is_snapshot_due(self.ticks.wrapping_sub(1), period, disturbance)
    }

    /// Takes a host's patch, if the robot balances and that is in time.
    pub fn offer(&mut self, patch: &DrivePatch) {
        if self.law().is_some() {
            self.patching.offer(patch, self.ticks);
        }
    }

    /// The patches since it was armed.
    pub fn counts(&self) -> Counts {
        self.patching.counts
    }
}

fn torque(servo: ServoCommand<f32>, angle: Single, rate: Single) -> Single {
    ServoCommand::from_array(servo.to_array().map(Single::lift)).torque_at(angle, rate)
}
