//! Arguments that several commands share.

use super::context::{AnyTask, Caller, Context};
use crate::control::Study;
use crate::error::Result;
use crate::io::files;
use crate::plan::{DrivePlan, Plan, Tuner, load, make, refine, require_fit};
use crate::report::PATHS;
use crate::sample::{Backend, Sampler};
use crate::scenario::{Drive, limits};
use crate::system::BoundTask;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Sampling {
    /// Where to sample
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub backend: Backend,
    /// Samples in an update [default: chosen for hpi, 5000 for the paper's estimator]. Where a robot to drive is
    /// tuned, in a round of that [default: 1024]
    #[arg(long, value_name = "N")]
    samples: Option<usize>,
}

impl Sampling {
    pub fn samples(&self) -> Result<Option<usize>> {
        self.samples.map(|samples| limits::count("--samples", samples, limits::SAMPLES)).transpose()
    }

    /// For a robot to drive.
    pub fn tuner(&self, seed: u64) -> Result<Tuner> {
        let samples = self.samples.map(|samples| limits::count("--samples", samples, limits::ROUND_EPISODES));
        Ok(Tuner { samples: samples.transpose()?, backend: self.backend, seed })
    }

    /// A checked study. It keeps paths if there may be a report, whose folder is tried now.
    pub fn study(&self, context: &Context, episodes: usize, seed: u64, out: Option<&PathBuf>) -> Result<Study> {
        let paths = if out.is_some() || matches!(context.caller, Caller::Program(..)) { PATHS } else { 0 };
        let study = Study { seed, samples: self.samples()?, paths, ..Study::new(episodes) };
        study.validate()?;
        out.map_or(Ok(()), |folder| files::prepare(folder))?;
        Ok(study)
    }
}

#[derive(clap::Args)]
pub(super) struct Chosen {
    /// A built-in name or a TOML file
    scenario: String,
    /// Change a key of the scenario, such as parameters.mass=2; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
}

impl Chosen {
    /// The task, even if it starts past a guard.
    pub fn any_task(&self, context: &Context) -> Result<AnyTask> {
        let (app, overrides) = (&context.app, self.overrides.iter().map(String::as_str));
        match &context.caller {
            Caller::Program(held, _) if self.overrides.is_empty() => Ok(held.task.clone()),
            Caller::Program(held, _) => {
                let overrides: Vec<_> = held.overrides.iter().map(String::as_str).chain(overrides).collect();
                AnyTask::read(app, held.task.name(), &held.text, &overrides)
            }
            Caller::Shell => {
                let (name, text) = app.contents(&self.scenario)?;
                AnyTask::read(app, name, &text, &overrides.collect::<Vec<_>>())
            }
        }
    }
}

#[derive(clap::Args)]
pub(super) struct Planned {
    #[command(flatten)]
    scenario: Chosen,
    /// Use this plan from `solve -o` instead of planning
    #[arg(long, value_name = "PLAN")]
    plan: Option<PathBuf>,
}

impl Planned {
    pub fn any_task(&self, context: &Context) -> Result<AnyTask> {
        self.scenario.any_task(context)
    }

    /// The task with one more override.
    pub fn task_with(&self, context: &Context, last: String) -> Result<AnyTask> {
        let Chosen { scenario, overrides } = &self.scenario;
        Chosen { scenario: scenario.clone(), overrides: [&overrides[..], &[last]].concat() }.any_task(context)
    }

    /// The plan of `--plan`.
    pub fn given(&self, context: &Context, task: &BoundTask) -> Result<Option<Plan>> {
        match &context.caller {
            Caller::Program(_, Some(plan)) => {
                plan.of_model().and_then(|plan| require_fit(plan, task).map(|()| Some(Plan::clone(plan))))
            }
            _ => self.plan.as_ref().map(|path| load(task, path)).transpose(),
        }
    }

    /// The same for a robot to drive.
    pub fn given_for_drive(&self, context: &Context, drive: &Drive) -> Result<Option<DrivePlan>> {
        match &context.caller {
            Caller::Program(_, Some(plan)) => {
                plan.of_drive().and_then(|plan| plan.parameters_for(drive).map(|_| Some(DrivePlan::clone(plan))))
            }
            _ => self.plan.as_ref().map(|path| DrivePlan::load(drive, path)).transpose(),
        }
    }

    /// That plan, or else one that is tuned now.
    pub fn drive_plan(&self, context: &Context, drive: &Drive, tuner: Tuner) -> Result<DrivePlan> {
        self.given_for_drive(context, drive)?.map_or_else(|| tuner.tune(drive, None)?.accepted(), Ok)
    }

    /// Gives `--samples` to one of the two for a robot to drive: to the updates if there is a plan, or else to the tuning.
    pub fn for_drive(&self, context: &Context, tuner: Tuner, study: Study) -> (Tuner, Study) {
        match self.plan.is_some() || matches!(context.caller, Caller::Program(_, Some(_))) {
            true => (Tuner { samples: None, ..tuner }, study),
            false => (tuner, Study { samples: None, ..study }),
        }
    }

    /// The plan, with its `feedback` policy if that is wanted, and a sampler for updates of this many rollouts.
    pub fn plan(
        &self,
        context: &Context,
        task: &BoundTask,
        (backend, rollouts): (Backend, usize),
        seed: u64,
        with_feedback: bool,
    ) -> Result<(Plan, Sampler)> {
        let loaded = self.given(context, task)?;
        let mut sampler = Sampler::new(task, backend, rollouts)?;
        let mut plan = loaded.map_or_else(|| make(task, None), Ok)?;
        if with_feedback && plan.feedback.is_none() {
            refine(task, &mut plan, &mut sampler, seed)?;
        }
        Ok((plan, sampler))
    }
}

pub(super) fn bounded(text: &str, range: std::ops::RangeInclusive<f64>, wanted: &str) -> Result<f64, String> {
    text.parse().ok().filter(|value| range.contains(value)).ok_or_else(|| format!("must be {wanted}"))
}

pub(super) fn share(text: &str) -> Result<f64, String> {
    bounded(text, 0.0..=1.0, "a share from 0 to 1, such as 0.2 for 20 %")
}

/// Reads milliseconds and gives seconds.
pub(super) fn milliseconds(text: &str) -> Result<f64, String> {
    bounded(text, 0.0..=3.6e6, "milliseconds, from 0 to an hour").map(|value| value / 1000.0)
}
