//! The planner in real time, for a robot that runs by itself.

use super::connection::{BEAT, Connection, UserCommand};
use super::rig::BUDGET;
use super::service_log::{Entry, ServiceLog};
use super::telemetry::Observation;
use super::upload::{Target, upload};
use crate::control::{IN_FLIGHT, Planner, Strategy, UpdateCounts};
use crate::error::{Error, Result};
use crate::math::statistics::digits;
use crate::plan::{Plan, under};
use crate::sample::Sampler;
use crate::system::BoundTask;
use hpi_core::backend::derive_seed;
use hpi_core::link::{Vitals, plan_id};

/// Telemetry is not answered if its patch would aim more than this many seconds ahead.
const FARTHEST: f64 = 2.0;

/// What came of a service. Times are in seconds.
#[derive(Debug, Default)]
pub(crate) struct Served {
    pub seconds: f64,
    /// The times that the robot was found, that it was sent the plan, and that it was seen to have restarted.
    pub connections: usize,
    pub uploads: usize,
    pub restarts: usize,
    pub runs: usize,
    pub telemetry: usize,
    pub update_counts: UpdateCounts,
    /// The patches that the robot has applied and found late, as far as it has told.
    pub applied: u64,
    pub late: u64,
    /// The vitals that those were counted from.
    pub(super) counted: Option<Vitals>,
    pub damaged_frames: usize,
    /// The last estimates: the robot's seconds in one of the host's, and the steps that patches aim ahead.
    pub clock_rate: Option<f64>,
    pub round_trip: Option<f64>,
    pub lag: Option<usize>,
    pub vitals: Option<Vitals>,
    /// What a driven robot was last doing.
    pub state: Option<&'static str>,
    /// Why the log ends early.
    pub log_error: Option<Error>,
}

pub(crate) struct Service {
    pub connection: Connection,
    pub service_log: Option<ServiceLog>,
    /// Whether the robot is to be armed, once.
    pub arm: bool,
    pub samples: Option<usize>,
    pub seed: u64,
}

/// The host's state within one of the robot's runs.
struct Run<'a> {
    number: u32,
    planner: Planner<'a>,
    /// The steps of the newest telemetry, and of the last update.
    newest: Option<usize>,
    aimed: Option<usize>,
}

struct Serving<'a> {
    service: Service,
    task: &'a BoundTask,
    sampler: &'a mut Sampler,
    image: Vec<f32>,
    plan: u32,
    served: Served,
    /// When the next status line is due.
    beat: f64,
}

impl Service {
    /// Serves until the connection is over, through any silence and any restart of the robot.
    pub fn run(self, task: &BoundTask, plan: &Plan, sampler: &mut Sampler) -> Result<Served> {
        let task = &under(task, plan);
        // As in flash and in exports, so that the ids agree. The host asks for the telemetry that it wants.
        let (image, samples) = (task.image(plan.best(), 0)?, self.samples);
        let mut serving = Serving {
            service: self,
            task,
            sampler,
            plan: plan_id(&image),
            image,
            served: Served::default(),
            beat: 0.0,
        };
        while !serving.service.connection.is_over() {
            if serving.service.attach(Target::Model(task), &serving.image, &mut serving.served)? {
                let lag = serving.service.connection.pace.lag(0, 0.0, task.scenario.dt, BUDGET);
                serving.follow(&Strategy::best(task, plan, samples, lag)?)?;
            }
        }
        Ok(serving.service.finish(serving.served))
    }

    /// Finds the robot and makes it hold the plan with this `image`; false if it is lost first.
    pub(super) fn attach(&mut self, target: Target<'_>, image: &[f32], served: &mut Served) -> Result<bool> {
        let (connection, plan) = (&mut self.connection, plan_id(image));
        if !connection.find()? {
            return Ok(false);
        }
        let held = connection.holds(plan);
        if !held && matches!(target, Target::Model(task) if task.scenario.origin.is_some()) {
            return Err(Error::Input(
                "the robot does not hold this plan, which is measured from an origin that the link does not carry; \
                 build it into the firmware, and give both commands the same --plan"
                    .into(),
            ));
        }
        if !upload(connection, target, image)? {
            return Ok(false);
        }
        served.connections += 1;
        if !held {
            served.uploads += 1;
            connection.status.tell(format_args!("the robot has taken plan {plan:08x}"));
            connection.refresh();
        }
        connection.find()
    }

    /// Arms the robot if that was asked for, the first time that it has `plan`.
    pub(super) fn arm_once(&mut self, plan: u32) {
        let Some(vitals) = self.connection.vitals else { return };
        if vitals.plan == Some(plan) && std::mem::take(&mut self.arm) && vitals.run.is_none() {
            self.connection.user_command(UserCommand::Arm);
        }
    }

    /// Adds the patches that the latest vitals tell of.
    pub(super) fn count_patches(&self, served: &mut Served) {
        let Some(vitals) = self.connection.vitals else { return };
        // A run's counts stay after its end. Those of the time before this host do not count.
        let old = served.counted.replace(vitals).unwrap_or(vitals);
        let before = if vitals.run.is_none() || vitals.run == old.run { old.counts } else { Default::default() };
        served.applied += u64::from(vitals.counts.patches_applied.saturating_sub(before.patches_applied));
        served.late += u64::from(vitals.counts.patches_late.saturating_sub(before.patches_late));
    }

    /// Has `add` write to the log, if there is one. The robot needs its host more than its log, so a full disk ends only that.
    pub(super) fn record(&mut self, served: &mut Served, add: impl FnOnce(&mut ServiceLog, Option<f64>) -> Result<()>) {
        let round_trip = self.connection.pace.round_trip();
        if let Some(Err(error)) = self.service_log.as_mut().map(|service_log| add(service_log, round_trip)) {
            self.connection.status.tell(format_args!("warning: the log ends here: {error}"));
            (self.service_log, served.log_error) = (None, Some(error));
        }
    }

    pub(super) fn finish(self, served: Served) -> Served {
        let Connection { restarts, damaged_frames, last_vitals: vitals, .. } = self.connection;
        Served { seconds: self.connection.now(), restarts, damaged_frames, vitals, ..served }
    }
}

impl Serving<'_> {
    fn holds_plan(&self) -> bool {
        self.service.connection.holds(self.plan)
    }

    /// Answers telemetry while the robot is there and holds the plan.
    fn follow(&mut self, strategy: &Strategy) -> Result<()> {
        strategy.load(self.sampler)?;
        self.service.connection.period = strategy.window_and_lag().0 as u32;
        self.service.connection.refresh();
        let (restarts, mut run) = (self.service.connection.restarts, None::<Run<'_>>);
        self.service.connection.find()?;
        while self.holds_plan() && self.service.connection.restarts == restarts && !self.service.connection.is_over() {
            self.review();
            // Only the newest of what has piled up is answered.
            let (mut newest, mut wait) = (None, true);
            while let Some((arrival, reply)) = self.service.connection.receive(std::mem::take(&mut wait)) {
                let Some(observation) =
                    Observation::of(&reply).filter(|observation| observation.is_of(self.plan, strategy.table()))
                else {
                    continue;
                };
                if self.admit(&observation, arrival, strategy, &mut run)
                    && let Some(older) = newest.replace(observation)
                {
                    self.record(strategy, &older, Entry::default());
                }
            }
            if let (Some(observation), Some(run)) = (newest, &mut run) {
                let entry = self.answer(&observation, strategy, run)?;
                self.record(strategy, &observation, entry);
            }
        }
        self.review();
        run.inspect(|run| self.served.update_counts.add(&run.planner.update_counts));
        Ok(())
    }

    /// Notes an observation, and begins a run if it is of a new one; false if it is out of date.
    fn admit<'a>(
        &mut self,
        observation: &Observation,
        arrival: f64,
        strategy: &'a Strategy,
        run: &mut Option<Run<'a>>,
    ) -> bool
    where
        Self: 'a,
    {
        let (step, pace) = (observation.position.step, &mut self.service.connection.pace);
        self.served.telemetry += 1;
        // Steps wrap around.
        let is_over = |run: &mut Run<'_>| {
            run.number != observation.run || run.newest.is_some_and(|newest| newest.saturating_sub(step) > 1 << 31)
        };
        run.take_if(is_over).inspect(|run| self.served.update_counts.add(&run.planner.update_counts));
        let run = run.get_or_insert_with(|| {
            pace.begin_run();
            self.served.runs += 1;
            let planner = Planner::new(self.task, strategy, derive_seed(self.service.seed, observation.run.into()));
            Run { number: observation.run, planner, newest: None, aimed: None }
        });
        pace.note_telemetry(step, arrival);
        let is_new = Some(step) > run.newest;
        run.newest = run.newest.max(Some(step));
        is_new
    }

    fn answer(&mut self, observation: &Observation, strategy: &Strategy, run: &mut Run<'_>) -> Result<Entry> {
        let (connection, step, dt) = (&mut self.service.connection, observation.position.step, self.task.scenario.dt);
        let begun = connection.now();
        let lag = connection.pace.lag(step, begun, dt, BUDGET);
        let mut entry = Entry { lag: Some(lag), ..Entry::default() };
        // Patches go in order, and no more are on their way than the robot has room for.
        let is_due = run.aimed.is_none_or(|aimed| step + lag >= aimed + lag.div_ceil(IN_FLIGHT));
        self.served.lag = Some(lag);
        if is_due && lag as f64 * dt <= FARTHEST && run.planner.prepare_after(observation.position, lag) {
            strategy.sample(self.sampler, &mut [&mut run.planner])?;
            entry.patch = run.planner.conclude().patch;
            entry.patch.inspect(|patch| connection.send(&observation.answer(self.task, patch)));
            (run.aimed, entry.update) = (Some(step + lag), Some(connection.now() - begun));
            entry.update.inspect(|&seconds| connection.pace.note_update(seconds));
        }
        Ok(entry)
    }

    fn record(&mut self, strategy: &Strategy, observation: &Observation, entry: Entry) {
        self.service.record(&mut self.served, |service_log, round_trip| {
            service_log.add(self.task, strategy.table(), observation, &Entry { round_trip, ..entry })
        });
    }

    /// Takes in the latest vitals, and draws the status line if that is due.
    fn review(&mut self) {
        self.service.arm_once(self.plan);
        self.service.count_patches(&mut self.served);
        let (connection, served) = (&mut self.service.connection, &mut self.served);
        let Some(vitals) = connection.vitals else { return };
        if std::mem::take(&mut connection.is_refused) {
            connection.status.tell("the robot is not armed; its own switch may be at stop");
        }
        if connection.now() < self.beat {
            return;
        }
        self.beat = connection.now() + BEAT;
        served.round_trip = connection.pace.round_trip();
        served.clock_rate = connection.pace.period().map(|period| self.task.scenario.dt / period).or(served.clock_rate);
        let state = match vitals.run {
            _ if vitals.plan != Some(self.plan) => "on its old plan until a cycle or the run ends".into(),
            Some(run) => format!("run {run}"),
            None => "not armed".into(),
        };
        let or_dash = |text: Option<String>| text.unwrap_or("-".into());
        connection.status.show(format!(
            "{state} | {} patches, {} late | round trip {} ms, aim {} steps | clock {} | {} missed ticks",
            served.applied,
            served.late,
            or_dash(served.round_trip.map(|seconds| digits(1e3 * seconds, 2))),
            or_dash(served.lag.map(|lag| lag.to_string())),
            or_dash(served.clock_rate.map(|rate| format!("{rate:.3}"))),
            vitals.missed_ticks
        ));
    }
}
