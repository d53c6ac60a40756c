//! `run`.

use super::context::{AnyTask, Context};
use super::options::{Planned, Sampling, milliseconds};
use super::output::{Output, publish};
use crate::control::{Comparison, Controller, Hosting, require_driving, run_drive};
use crate::error::Result;
use crate::report::{describe_comparison, describe_driving, describe_tuning, write_drive_report, write_report};
use crate::task::DriveTask;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    planned: Planned,
    /// The controllers to compare, on the same disturbances
    #[arg(long, value_enum, value_delimiter = ',', default_value = "hpi", value_name = "A,B", ignore_case = true)]
    controllers: Vec<Controller>,
    /// Episodes for each controller
    #[arg(long, default_value_t = 100, value_name = "N")]
    episodes: usize,
    /// The time from a measurement to its patch [default: 0; for a robot to drive, what an update takes on two cores]
    #[arg(long = "latency-ms", value_name = "X", value_parser = milliseconds)]
    latency: Option<f64>,
    /// Write CSV, JSON and an HTML report into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    sampling: Sampling,
}

impl Arguments {
    pub fn execute(self, context: &Context, seed: u64) -> Result<Output> {
        let task = match self.planned.any_task(context)? {
            AnyTask::Drive(task) => return self.drive(context, task, seed),
            task => task.of_model()?,
        };
        let mut study = self.sampling.study(context, self.episodes, seed, self.out.as_ref())?;
        study.lag = (self.latency.unwrap_or(0.0) / task.scenario.dt - 1e-6).ceil().min(1e9) as usize;
        let with_feedback = self.controllers.iter().any(|controller| controller.needs_feedback());
        let (plan, mut sampler) = self.planned.plan(
            context,
            &task,
            (self.sampling.backend, study.rollouts(&task, true)),
            seed,
            with_feedback,
        )?;
        let comparison = Comparison::of(&task, &plan, &self.controllers, &study, &mut sampler)?;
        let (page, json) = describe_comparison(&task, &plan, &sampler, study.episodes, &comparison);
        Ok(publish(page, json, self.out, move |folder, page, json| {
            write_report(folder, &task, &plan, &comparison.results(), page, json)
        }))
    }

    fn drive(self, context: &Context, DriveTask(drive): DriveTask, seed: u64) -> Result<Output> {
        self.controllers.iter().try_for_each(|&controller| require_driving(controller))?;
        let study = self.sampling.study(context, self.episodes, seed, self.out.as_ref())?;
        let (tuner, study) = self.planned.for_drive(context, self.sampling.tuner(seed)?, study);
        let hosting = Hosting { backend: tuner.backend, latency: self.latency };
        let given = self.planned.given_for_drive(context, &drive)?;
        let (plan, tuning) = match given {
            Some(plan) => (plan, None),
            None => tuner.tune(&drive, None).and_then(|tuned| {
                let said = describe_tuning(&drive, &tuned).0;
                Ok((tuned.accepted()?, Some(said)))
            })?,
        };
        let results = Controller::each_once(&self.controllers)
            .map(|controller| run_drive(&drive, &plan, controller, &study, hosting));
        let results = results.collect::<Result<Vec<_>>>()?;
        let (page, json) = describe_driving(&drive, &plan, tuning.as_deref(), &results);
        Ok(publish(page, json, self.out, move |folder, page, json| {
            write_drive_report(folder, &drive, &plan, &results, seed, page, json)
        }))
    }
}
