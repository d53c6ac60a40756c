//! The controller itself.

use super::contact_estimator::ContactEstimator;
use super::mode_estimator::ModeEstimator;
use super::planning::ModelPlanning;
use super::reading::{Belief, Reading};
use crate::control::controller::policy_of;
use crate::control::options::Stepping;
use crate::control::planner_thread::PlannerThread;
use crate::control::strategy::Strategy;
use crate::control::study::Study;
use crate::error::{Error, Result};
use crate::plan::{Plan, refined, require_fit, under};
use crate::robot::JointMap;
use crate::sample::Sampler;
use crate::system::{BoundTask, Regulator, Scope, Table};
use hpi_core::{Counts, Status};

/// A reading this large is a fault, however far the robot has walked.
const ABSURD: f64 = 1e15;

/// A controller for your own loop: call [`step`](Self::step) once in each [`dt`](crate::Task::dt).
///
/// ```
/// use hpi::{App, Controller, Reading, Stepping};
///
/// let task = App::builtin().load("ball")?;
/// let mut controller = task.stepper(&task.solve()?, &Stepping::new(Controller::Hilqr))?;
/// let (mut height, mut velocity) = (5.0, 1.5);
/// for _ in 0..task.steps() {
///     let force = controller.step(&Reading::state(&[height, velocity]))?[0];
///     velocity += (force - 9.81) * task.dt();
///     height += velocity * task.dt();
///     if height < 0.0 {
///         (height, velocity) = (0.0, -0.6 * velocity);
///     }
/// }
/// assert!((height - 2.5f64).abs() < 0.05);
/// # Ok::<(), hpi::Error>(())
/// ```
pub struct Stepper {
    task: BoundTask,
    table: Table,
    joint_map: Option<JointMap>,
    planner_thread: Option<PlannerThread<ModelPlanning>>,
    /// As it is at the start of a run.
    mode_estimator: ModeEstimator,
    run: Run,
}

/// What a restart forgets.
struct Run {
    regulator: Box<dyn Regulator>,
    contact_estimator: Option<ContactEstimator>,
    mode_estimator: ModeEstimator,
    belief: Belief,
    /// The step at which the model is evaluated, once there has been a usable reading.
    time: Option<u32>,
    command: Vec<f64>,
    status: Status,
}

impl Run {
    fn new(task: &BoundTask, mode_estimator: &ModeEstimator) -> Self {
        let legged = task.scenario.robot.as_deref().filter(|robot| robot.pattern.is_some());
        Self {
            regulator: task.system.regulator(),
            contact_estimator: legged.map(|robot| ContactEstimator::new(task, robot)),
            mode_estimator: mode_estimator.clone(),
            belief: Belief { mode: task.scenario.start_mode, state: task.scenario.start.clone(), event: None },
            time: None,
            command: vec![0.0; task.model.inputs],
            status: Status::Idle,
        }
    }
}

impl std::fmt::Debug for Stepper {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stepper")
            .field("task", &self.task.name)
            .field("status", &self.run.status)
            .finish_non_exhaustive()
    }
}

impl Stepper {
    pub(crate) fn new(task: &BoundTask, plan: &Plan, stepping: &Stepping) -> Result<Self> {
        let &Stepping { controller, backend, samples, seed, ref joints, .. } = stepping;
        stepping.validate()?;
        let study = Study { samples, ..Study::new(1) };
        require_fit(plan, task)?;
        let joint_map = match (&task.scenario.robot, joints) {
            (Some(robot), Some(joints)) => Some(JointMap::new(robot, joints)?),
            (Some(robot), None) => Some(JointMap::new(robot, &JointMap::own_joints(robot))?),
            (None, Some(_)) => return Err(no_joints(task)),
            (None, None) => None,
        };
        let plan = &if controller.needs_feedback() { refined(task, plan, backend, seed)? } else { plan.clone() };
        let task = under(task, plan);
        let advise = |strategy: Strategy| {
            let mut sampler = Sampler::new(&task, backend, study.rollouts(&task, false))?;
            strategy.load(&mut sampler)?;
            PlannerThread::new(ModelPlanning(task.clone(), strategy), sampler, stepping)
        };
        let mut planner_thread = Strategy::of(&task, plan, controller, samples, 0)?.map(advise).transpose()?;
        let (table, mode_estimator) =
            (policy_of(&task, plan, controller).into_owned(), ModeEstimator::new(&task, plan));
        planner_thread.iter_mut().for_each(PlannerThread::restart);
        Ok(Self { run: Run::new(&task, &mode_estimator), task, table, joint_map, planner_thread, mode_estimator })
    }

    /// Goes back to the plan's start. The next run draws other samples.
    pub fn restart(&mut self) {
        self.run = Run::new(&self.task, &self.mode_estimator);
        self.planner_thread.iter_mut().for_each(PlannerThread::restart);
    }

    /// The inputs for this step. They are finite and within the limits: for a reading that is not finite
    /// they are the safe command, and [`status`](Self::status) says so.
    ///
    /// # Errors
    /// If the reading has the wrong shape, which takes no step, or the GPU fails.
    pub fn step(&mut self, reading: &Reading<'_>) -> Result<&[f64]> {
        let mut values = Vec::with_capacity(self.task.model.states);
        match reading.rates {
            Some(qvel) => {
                self.joint_map.as_ref().ok_or_else(|| no_joints(&self.task))?.read(reading.values, qvel, &mut values)?
            }
            None => values.extend(reading.values),
        }
        let is_usable = self.believe(reading, values)?;
        let (run, policy) = (&mut self.run, self.table.policy());
        let Belief { mode, state, event } = &mut run.belief;
        let seen = run.regulator.observe(
            &policy,
            if is_usable { state } else { &[f64::NAN; hpi_core::MAX_STATES] },
            *mode,
            event.take(),
        );
        if let Some(seen) = seen {
            run.time = Some(seen.place.time);
            if self.task.scenario.has_sensors() {
                *mode = policy.segments[seen.place.segment].mode.into();
                *state = seen.state[..self.task.model.states].iter().map(|&entry| entry.into()).collect();
            }
        }
        let result = self.planner_thread.as_mut().zip(seen).map_or(Ok(None), |(planner_thread, seen)| {
            let ready = planner_thread.poll(seen.step)?;
            planner_thread.ask(seen.step, || Some(seen)).map(|patch| patch.or(ready))
        });
        result.iter().flatten().for_each(|patch| run.regulator.offer(patch));
        let (input, status) = run.regulator.command(&policy, seen.is_some());
        run.command.iter_mut().zip(input).for_each(|(slot, entry)| *slot = entry.into());
        run.status = status;
        result.map(|_| &run.command[..])
    }

    /// Moves the belief on to `values`, and says whether they were usable.
    fn believe(&mut self, reading: &Reading<'_>, mut values: Vec<f64>) -> Result<bool> {
        let (task, run, scenario) = (&self.task, &mut self.run, &self.task.scenario);
        let (outputs, is_sound) = (task.model.outputs, values.iter().all(|value| value.abs() < ABSURD));
        if scenario.has_sensors() || run.contact_estimator.is_some() {
            if values.len() != outputs.len() && (scenario.has_sensors() || values.len() != task.model.states) {
                let (given, names) = (values.len(), outputs.join(", "));
                return Err(Error::Input(format!(
                    "the reading has {given} entries but needs {}: {names}",
                    outputs.len()
                )));
            }
            values.truncate(outputs.len());
            scenario
                .origin
                .iter()
                .for_each(|origin| values.iter_mut().zip(&origin.outputs).for_each(|(value, by)| *value -= by));
        }
        if scenario.has_sensors() {
            run.belief.state = values;
            return Ok(true);
        }
        if let (Some(contact_estimator), Some(robot)) = (&mut run.contact_estimator, scenario.robot.as_deref())
            && let Some(pattern) = &robot.pattern
        {
            if reading.mode.is_some() || reading.contacts.is_some_and(|flags| flags.len() != robot.feet.len()) {
                return Err(Error::Input(format!(
                    "this robot takes no mode, and a contact flag for each of: {}",
                    robot.feet.join(", ")
                )));
            }
            if !is_sound {
                contact_estimator.skip(scenario.dt);
                return Ok(false);
            }
            run.belief.state = values;
            contact_estimator.follow(task, (robot, pattern), reading.contacts, &mut run.belief);
            return Ok(true);
        }
        let claim = ModeEstimator::claim(task, &Reading { values: &values, ..*reading }, run.belief.mode)?;
        let mode = claim.unwrap_or(run.belief.mode);
        match run.time {
            _ if !is_sound => {}
            Some(step) => {
                let time = f64::from(step + 1) * scenario.dt;
                run.mode_estimator.follow(
                    task,
                    (&values, claim, reading.contacts),
                    (time, &run.command),
                    &mut run.belief,
                );
            }
            None => run.belief = Belief { mode, state: ModeEstimator::padded(task, &values, mode), event: None },
        }
        Ok(is_sound)
    }

    /// Where the last command came from.
    pub fn status(&self) -> Status {
        self.run.status
    }

    /// What has happened in this run.
    pub fn counts(&self) -> Counts {
        self.run.regulator.counts()
    }

    /// The index of the mode, and the state, that the last command was for. Before the first, the plan's start.
    pub fn estimate(&self) -> (usize, Vec<f64>) {
        let Belief { mode, state, .. } = &self.run.belief;
        let mut state = self.task.shown_state(*mode, state);
        state.truncate(self.task.model.modes[*mode].states.len());
        (*mode, state)
    }

    /// Writes that state into the robot's own entries of `qpos` and `qvel`, as for putting it at its start.
    ///
    /// # Errors
    /// If the model is no robot's file, or the lengths are not those of the joints.
    pub fn place(&self, qpos: &mut [f64], qvel: &mut [f64]) -> Result<()> {
        self.joint_map.as_ref().ok_or_else(|| no_joints(&self.task))?.write(&self.estimate().1, qpos, qvel)
    }

    /// The model's condition for standing that this state breaks, if the machine has fallen.
    pub fn fall(&self) -> Option<&'static str> {
        let (Belief { mode, state, .. }, time) = (&self.run.belief, f64::from(self.run.time?) * self.task.scenario.dt);
        let margins = self.task.system.margins(Scope::Upright(*mode), time, state, &self.run.command);
        margins.iter().find(|margin| margin.value < 0.0).map(|margin| margin.name)
    }
}

fn no_joints(task: &BoundTask) -> Error {
    Error::Input(format!(
        "{} has no robot file whose states its model has, so qpos and qvel mean nothing; give its state",
        task.name
    ))
}
