//! `bench`.

use super::context::{AnyTask, Context};
use super::options::{Planned, Sampling};
use super::output::Output;
use crate::control::{PAPER_SAMPLES, time_drive_updates, time_episodes, time_updates};
use crate::error::Result;
use crate::plan::untuned;
use crate::report::{describe_episodes, describe_timings};
use crate::scenario::Drive;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    planned: Planned,
    /// Sample over the feedback policy, as the hpi controller does. For a robot to drive, this needs --plan
    #[arg(long)]
    paired: bool,
    #[command(flatten)]
    sampling: Sampling,
}

impl Arguments {
    pub fn execute(self, context: &Context, seed: u64) -> Result<Output> {
        let task = match self.planned.any_task(context)? {
            AnyTask::Drive(task) => return self.drive(context, &task.0, seed),
            task => task.of_model()?,
        };
        let samples = self.sampling.samples()?;
        let (plan, mut sampler) = self.planned.plan(
            context,
            &task,
            (self.sampling.backend, samples.unwrap_or(PAPER_SAMPLES)),
            seed,
            self.paired,
        )?;
        let timings = time_updates(&task, &plan, &mut sampler, samples, self.paired, seed)?;
        let (text, json) = describe_timings(&task, &sampler, timings);
        Ok(Output::new(text, json))
    }

    /// The work of whole episodes does not depend on the controller's numbers, so without a plan they need no tuning.
    fn drive(self, context: &Context, drive: &Drive, seed: u64) -> Result<Output> {
        let (plan, tuner) = (self.planned.given_for_drive(context, drive)?, self.sampling.tuner(seed)?);
        let sampling = (tuner.samples, tuner.backend);
        let (timings, device) = match (plan, self.paired) {
            (Some(plan), true) => time_drive_updates(drive, &plan, sampling, seed)?,
            (Some(plan), false) => time_episodes(drive, &plan.parameters_for(drive)?, sampling, seed)?,
            (None, _) => time_episodes(drive, &untuned(drive), sampling, seed)?,
        };
        let (text, json) = describe_episodes(drive, &device, timings);
        Ok(Output::new(text, json))
    }
}
