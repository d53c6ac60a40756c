//! `bench`.

use super::context::{AnyTask, Context};
use super::options::{Planned, Sampling};
use super::output::Output;
use crate::control::{PAPER_SAMPLES, time_episodes, time_updates};
use crate::error::Result;
use crate::plan::untuned;
use crate::report::{describe_episodes, describe_timings};
use crate::scenario::Drive;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    planned: Planned,
    /// Sample over the feedback policy, as the hpi controller does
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

    /// The work does not depend on the controller's numbers, so without a plan there is no tuning.
    fn drive(self, context: &Context, drive: &Drive, seed: u64) -> Result<Output> {
        let plan = self.planned.given_for_drive(context, drive)?;
        let parameters = plan.map_or_else(|| Ok(untuned(drive)), |plan| plan.parameters_for(drive))?;
        let (text, json) =
            describe_episodes(drive, time_episodes(drive, &parameters, self.sampling.samples_for_drive()?, seed)?);
        Ok(Output::new(text, json))
    }
}
