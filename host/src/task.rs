//! The public front of a scenario: one that is bound to its model, or a robot to drive. Each method hands on to one layer.

use crate::control::{Controller, Hosting, Stepper, Stepping, Study, Summary, policy_of, run, run_drive, zero_table};
use crate::error::Result;
use crate::io::text::decode;
use crate::plan::{DrivePlan, Plan, Tuner, load, make, refine, settings, tracking_cost_of, under, verify};
use crate::sample::{Backend, Sampler, TrackingTables, USUAL_ROLLOUTS};
use crate::scenario::{Drive, drive_of};
use crate::system::{BoundTask, Simd, Table};
use hpi_core::DriveController;
use hpi_core::backend::Origin;
use hpi_gpu::Gpu;
use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

/// A scenario bound to its model, ready to be solved and run. An [`App`](crate::App) makes these.
#[derive(Clone)]
pub struct Task(pub(crate) BoundTask);

impl std::fmt::Debug for Task {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Task").field("name", &self.0.name).field("model", &self.0.model.name).finish_non_exhaustive()
    }
}

impl Task {
    /// The length of a step in seconds.
    pub fn dt(&self) -> f64 {
        self.0.scenario.dt
    }

    /// The steps of the horizon, or of a gait's episode.
    pub fn steps(&self) -> usize {
        self.0.scenario.steps
    }

    /// The noise intensity.
    pub fn noise(&self) -> f64 {
        self.0.scenario.noise
    }

    /// Finds the noise-free optimum and its feedback gains, from the scenario's guess and starts.
    ///
    /// # Errors
    /// If the solve does not converge. The message names the constraint that fails most, if one does.
    /// Where H-iLQR stalls on a path that can be run, that path is the plan, with a warning on
    /// standard error.
    pub fn solve(&self) -> Result<Plan> {
        make(&self.0, None)
    }

    /// As [`solve`](Self::solve), and from `plan` too, which may be for any task of the same model.
    /// The result is no costlier than that of `solve`, to the solver's tolerance. After a small change to a gait, it
    /// comes sooner.
    ///
    /// # Errors
    /// As [`solve`](Self::solve), and if the plan is for another model.
    pub fn solve_from(&self, plan: &Plan) -> Result<Plan> {
        make(&self.0, Some(plan))
    }

    /// Reads a plan file.
    ///
    /// # Errors
    /// If it is damaged, too new, or made for another model or other settings.
    pub fn load_plan(&self, path: &Path) -> Result<Plan> {
        load(&self.0, path)
    }

    /// A sampler for this task.
    ///
    /// # Errors
    /// If [`Backend::Gpu`] is asked for and Vulkan fails; the message says what to install.
    pub fn sampler(&self, backend: Backend) -> Result<Sampler> {
        Sampler::new(&self.0, backend, USUAL_ROLLOUTS)
    }

    /// Finds the plan's `feedback` policy by sampling: guard-phased gains, then path integral
    /// refinement. Until this has run, `feedback` is the same as `hilqr`. A gait keeps its periodic gains.
    ///
    /// # Errors
    /// If the plan is not this task's, or the GPU fails.
    pub fn refine(&self, plan: &mut Plan, sampler: &mut Sampler, seed: u64) -> Result<()> {
        refine(&self.0, plan, sampler, seed)
    }

    /// Runs the episodes of `study` under `controller`.
    ///
    /// # Errors
    /// If the study is past the limits, the plan is not this task's, or the GPU fails.
    pub fn run(&self, plan: &Plan, controller: Controller, study: &Study, sampler: &mut Sampler) -> Result<Summary> {
        run(&self.0, plan, controller, study, sampler)
    }

    /// A controller for a plant of your own. It refines a copy of `plan` first, if that is needed.
    ///
    /// # Errors
    /// If the plan is not this task's, a setting is past the limits, a joint is missing, or the GPU fails.
    pub fn stepper(&self, plan: &Plan, stepping: &Stepping) -> Result<Stepper> {
        Stepper::new(&self.0, plan, stepping)
    }
}

/// A legged robot to drive, from a scenario with `[drive]`. [`App::load_drive`](crate::App::load_drive) makes these.
///
/// ```
/// use hpi::{App, DriveStatus, Readings};
///
/// // A short tuning. By default it takes some twenty seconds.
/// let task = App::builtin().load_drive("quadruped", &["tuning.rounds=2", "tuning.samples=32"])?;
/// let mut controller = task.controller(&task.solve(0)?)?;
///
/// // In your loop, once in each `task.dt()`:
/// let (angles, rates) = (task.pose(), [0.0; 12]);
/// let readings = Readings::new([0.0; 3], [0.0, 0.0, 9.81], &angles, &rates).with_contacts(&[true; 4]);
/// assert_eq!(controller.drive([0.5, 0.0, 0.0], &readings).len(), task.joints().len());
/// assert_eq!(controller.status(), DriveStatus::Feedback);
/// # Ok::<(), hpi::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct DriveTask(pub(crate) Arc<Drive>);

impl DriveTask {
    /// That of a scenario's text, if it has `[drive]`.
    pub(crate) fn read(name: &str, bytes: &[u8], overrides: &[&str]) -> Result<Option<Self>> {
        Ok(drive_of(name, &decode(name, bytes)?, overrides)?.map(|drive| Self(drive.into())))
    }

    /// The seconds from one reading to the next.
    pub fn dt(&self) -> f64 {
        self.0.dt()
    }

    /// The joints' names, in the order of readings and commands, which is the file's.
    pub fn joints(&self) -> &[String] {
        &self.0.robot.joints
    }

    /// The feet's names, in the order of the contact flags.
    pub fn feet(&self) -> &[String] {
        &self.0.robot.feet
    }

    /// Each joint's coordinate in the pose that the robot starts in.
    pub fn pose(&self) -> Vec<f32> {
        self.0.robot.pose()
    }

    /// Tunes the controller. The same `seed` gives the same plan.
    ///
    /// # Errors
    /// If the robot cannot be driven. The message says why.
    pub fn solve(&self, seed: u64) -> Result<DrivePlan> {
        Tuner::new(seed).tune(&self.0, None)?.accepted()
    }

    /// Reads a plan file.
    ///
    /// # Errors
    /// If it is damaged, too new, or made for another robot or other settings.
    pub fn load_plan(&self, path: &Path) -> Result<DrivePlan> {
        DrivePlan::load(&self.0, path)
    }

    /// Runs the episodes of `study` in hpi's own plant, under random commands.
    ///
    /// # Errors
    /// If the study is past the limits, or the plan is not this task's.
    pub fn run(&self, plan: &DrivePlan, study: &Study) -> Result<Summary> {
        Ok(run_drive(&self.0, plan, Controller::Feedback, study, Hosting::ON_CPU)?.summary)
    }

    /// The controller, for a simulator of your own in which the robot stands in its pose. It is armed; for a robot
    /// that lies, call its `stop` and later its `arm`.
    ///
    /// # Errors
    /// If the plan is not this task's.
    pub fn controller(&self, plan: &DrivePlan) -> Result<DriveController> {
        plan.controller(&self.0)
    }
}

/// For hpi's own tests and benchmarks; no part of the stable interface.
#[doc(hidden)]
impl DriveTask {
    pub fn tables(&self) -> &hpi_core::legged::Robot<f64> {
        &self.0.robot.tables
    }

    pub fn image(&self, plan: &DrivePlan) -> Result<Vec<f32>> {
        plan.image(&self.0)
    }
}

/// For hpi's own tests and benchmarks; no part of the stable interface.
#[doc(hidden)]
impl Task {
    pub fn origin(&self, seed: u64) -> Origin {
        self.0.origin(seed)
    }

    pub fn settings(&self) -> Vec<(String, Vec<f64>)> {
        settings(&self.0)
    }

    pub fn zero_table(&self) -> Table {
        zero_table(&self.0)
    }

    pub fn table<'a>(&self, plan: &'a Plan, controller: Controller) -> Cow<'a, Table> {
        policy_of(&self.0, plan, controller)
    }

    pub fn tracking_cost(&self, plan: &Plan, table: &Table) -> TrackingTables {
        tracking_cost_of(&self.0, plan, table).0
    }

    pub fn image(&self, table: &Table, period: usize) -> Result<Vec<f32>> {
        self.0.image(table, period)
    }

    pub fn robot_image(&self, plan: &Plan) -> Result<Vec<f32>> {
        under(&self.0, plan).image(plan.best(), 0)
    }
}

#[doc(hidden)]
impl Sampler {
    pub fn on_gpu(task: &Task, gpu: &Gpu) -> Result<Self> {
        Self::with_gpu(&task.0, gpu)
    }

    /// What [`Backend::Auto`] does where `gpu` is hardware.
    pub fn faster_of_cpu_and(gpu: &Gpu, task: &Task, rollouts: usize) -> Result<(Self, String)> {
        Self::race(&task.0, gpu, rollouts)
    }

    /// The code that a processor without AVX2 runs.
    pub fn on_baseline_cpu(task: &Task) -> Self {
        Self::on_cpu(&task.0, Simd::baseline())
    }
}

#[doc(hidden)]
impl Plan {
    pub fn verify(&self, task: &Task) -> Result<(), String> {
        verify(self, &task.0)
    }
}
