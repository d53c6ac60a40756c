//! The settings of a driven robot's updates. Each follows from the robot's size.

use super::unknowns::Uncertainty;
use crate::control::lookahead::LookaheadSettings;
use crate::error::Result;
use crate::io::progress;
use crate::plan::DrivePlan;
use crate::robot::{in_f32, reduced};
use crate::sample::shape_for;
use crate::scenario::{Drive, limits};
use hpi_core::Readings;
use hpi_core::legged::{CALM, DriveSnapshot, Parameters, Purpose, Robot, Shape, fading_ticks};

/// The default samples of an update, and the draws of the unknowns that each meets.
const SAMPLES: usize = 48;
const DRAWS: usize = 2;
/// In units of `sqrt(height / gravity)`: the horizon, which takes in the next two steps; and the time between updates.
const HORIZON: f64 = 2.2;
const PERIOD: f64 = 0.12;
/// That is at most these seconds, unless the host or the link is too slow.
const LONGEST_PERIOD: f64 = 0.02;
/// What two cores are taken to need for one step of one rollout's plant, in seconds: for each joint, and for each point
/// of contact. It is about half as much again as they do need when nothing else runs. A measurement would make results
/// depend on the machine's load.
const PER_JOINT: f64 = 35e-9;
const PER_CONTACT: f64 = 100e-9;

pub(crate) struct DriveStrategy {
    /// With its light limbs locked, and the index of each joint that is left.
    pub(super) robot: Box<Robot<f32>>,
    pub(super) joints: Vec<usize>,
    pub(super) parameters: Parameters<f32>,
    pub(super) shape: Shape,
    pub(super) uncertainty: Uncertainty,
    /// Of the robot in its pose, for updates that are only timed.
    pub standing: DriveSnapshot,
    pub settings: LookaheadSettings,
    /// The seconds that an update takes in simulated time.
    pub update_time: f64,
    pub dt: f64,
}

impl DriveStrategy {
    /// With this many `samples` in an update, if those are given.
    pub(super) fn new(drive: &Drive, plan: &DrivePlan, samples: Option<usize>) -> Result<Self> {
        let samples = limits::count("--samples", samples.unwrap_or(SAMPLES), limits::ROUND_EPISODES)?;
        let ((robot, joints), dt) = (reduced(&drive.robot.tables), drive.dt());
        let ticks = |seconds: f64| ((seconds / dt).round() as usize).max(1);
        let settings = LookaheadSettings {
            horizon: ticks(HORIZON * drive.time_scale()),
            window: ticks(LONGEST_PERIOD.min(PERIOD * drive.time_scale())),
            knots: 1,
            span: fading_ticks(&robot),
            samples: samples.max(4).next_multiple_of(2),
            draws: DRAWS,
            calm: CALM.into(),
            midpoint: false,
        };
        let mut controller = Box::new(plan.controller(drive)?);
        let (angles, rates) = (drive.robot.pose(), vec![0.0; drive.robot.joints.len()]);
        controller.tick(Some(&Readings::new([0.0; 3], drive.robot.gravity_at_imu(), &angles, &rates)));
        Ok(Self {
            robot: in_f32(&robot).into(),
            joints,
            parameters: plan.parameters_for(drive)?,
            shape: shape_for(drive, Purpose::Recovery, drive.latency()),
            uncertainty: Uncertainty::new(drive),
            standing: controller.snapshot(),
            settings,
            update_time: 0.0,
            dt,
        })
    }

    /// The seconds that an update is taken to need. A GPU runs more samples than the usual ones side by side.
    pub(super) fn expected_time(&self, is_on_gpu: bool) -> f64 {
        let LookaheadSettings { horizon, samples, draws, .. } = self.settings;
        let rollouts = draws * if is_on_gpu { SAMPLES } else { samples };
        let contacts = self.robot.legs.len() * self.robot.points();
        (PER_JOINT * self.joints.len() as f64 + PER_CONTACT * contacts as f64)
            * (rollouts * horizon * self.shape.substeps) as f64
    }

    /// Leaves at least these `seconds` between updates.
    pub fn slow_to(&mut self, seconds: f64) {
        self.settings.window = self.settings.window.max((seconds / self.dt - 1e-6).ceil().min(1e9) as usize);
    }

    /// The seconds between updates.
    pub fn period(&self) -> f64 {
        self.settings.window as f64 * self.dt
    }

    /// The ticks from a snapshot to the first that a patch can reach, if it takes these `seconds`.
    pub fn lag(&self, seconds: f64) -> usize {
        (seconds / self.dt + 1e-6).min(1e9) as usize + 1
    }

    /// Whether an update can be in time at all. If not, the user is told.
    pub fn is_quick_enough(&self) -> bool {
        let is_quick = self.lag(self.update_time) <= self.longest_lag();
        if !is_quick {
            progress::tell(format_args!(
                "warning: an update of {} samples takes too long to be of use to this robot, so it gets no patches",
                self.settings.samples
            ));
        }
        is_quick
    }

    /// A rollout foretells too little beyond this lag, so no patch is made.
    pub fn longest_lag(&self) -> usize {
        self.settings.span as usize
    }
}
