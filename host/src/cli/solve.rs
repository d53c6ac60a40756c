//! `solve`.

use super::context::{AnyTask, Context};
use super::options::{Chosen, Sampling};
use super::output::Output;
use crate::error::{Error, Result};
use crate::io::files;
use crate::plan::{DrivePlan, Plan, plan_of, refined, solve_warm};
use crate::report::{describe_solution, describe_tuning};
use crate::scenario::{Drive, limits};
use std::fmt::Write;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: Chosen,
    /// Refine the policy by sampling, and save the plan here
    #[arg(short, long, value_name = "PLAN")]
    output: Option<PathBuf>,
    /// Start from this plan too, made for the same model with any settings; quicker after a small change to a gait
    #[arg(long, value_name = "PLAN")]
    warm: Option<PathBuf>,
    /// Starts to try [default: the scenario's, or 12; for a gait 1, and 12 if that fails]
    #[arg(long, value_name = "N")]
    starts: Option<usize>,
    #[command(flatten)]
    sampling: Sampling,
}

impl Arguments {
    pub fn execute(self, context: &Context, seed: u64) -> Result<Output> {
        let task = match self.scenario.any_task(context)? {
            AnyTask::Drive(task) => return self.drive(&task.0, seed),
            task => task.of_model()?,
        };
        self.sampling.samples()?;
        let warm = self
            .warm
            .as_ref()
            .map(|path| Ok::<_, Error>((Plan::read(path)?, path.display().to_string())))
            .transpose()?;
        let starts = self.starts.map(|starts| limits::count("--starts", starts, limits::STARTS)).transpose()?;
        let solution = solve_warm(&task, warm.as_ref().map(|(plan, name)| (plan, name.as_str())), starts)?;
        let (text, json) = describe_solution(&task, &solution);
        let (output, converged) = (Output::new(text, json), solution.verdict(&task));
        let Some(path) = self.output.filter(|_| converged.is_ok()) else { return Ok(output.unless(converged)) };

        let saved = refined(&task, &plan_of(&task, &solution), self.sampling.backend, seed)?.save(&path);
        Ok(after_saving(output, &path, saved))
    }

    fn drive(self, drive: &Drive, seed: u64) -> Result<Output> {
        if self.starts.is_some() {
            return Err(one_start());
        }
        if let Some(folder) = self.output.as_deref().filter(|path| !path.exists()).map(files::parent) {
            files::prepare(folder)?;
        }
        let warm = self.warm.as_deref().map(DrivePlan::read).transpose()?;
        let tuned = self.sampling.tuner(seed)?.tune(drive, warm.as_ref())?;
        let (text, json) = describe_tuning(drive, &tuned);
        let output = Output::new(text, json);
        Ok(match self.output.filter(|_| tuned.verdict.is_ok()) {
            Some(path) => after_saving(output, &path, tuned.plan.save(&path)),
            None => output.unless(tuned.verdict),
        })
    }
}

pub(super) fn one_start() -> Error {
    Error::Input("a robot to drive has one start; for a longer search, set `tuning.rounds`".into())
}

fn after_saving(mut output: Output, path: &Path, saved: Result<()>) -> Output {
    if saved.is_ok() {
        let _ = writeln!(output.text, "Saved the plan to {}.", path.display());
    }
    output.unless(saved)
}
