//! `solve`.

use super::context::Context;
use super::options::{Chosen, Sampling};
use super::output::Output;
use crate::error::{Error, Result};
use crate::plan::{Plan, plan_of, refined, solve_warm};
use crate::report::describe_solution;
use crate::scenario::limits;
use std::fmt::Write;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: Chosen,
    /// Refine the policy by sampling, and save the plan here
    #[arg(short, long, value_name = "PLAN")]
    output: Option<PathBuf>,
    /// Start from this plan too, made for the same model with any settings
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
        let task = self.scenario.task(context)?;
        self.sampling.samples()?;
        let warm = self
            .warm
            .as_ref()
            .map(|path| Ok::<_, Error>((Plan::read(path)?, path.display().to_string())))
            .transpose()?;
        let starts = self.starts.map(|starts| limits::count("--starts", starts, limits::STARTS)).transpose()?;
        let solution = solve_warm(&task, warm.as_ref().map(|(plan, name)| (plan, name.as_str())), starts)?;
        let (text, json) = describe_solution(&task, &solution);
        let (mut output, converged) = (Output::new(text, json), solution.verdict(&task));
        let Some(path) = self.output.filter(|_| converged.is_ok()) else { return Ok(output.unless(converged)) };

        let saved = refined(&task, &plan_of(&task, solution), self.sampling.backend, seed)?.save(&path);
        if saved.is_ok() {
            let _ = writeln!(output.text, "Saved the plan to {}.", path.display());
        }
        Ok(output.unless(saved))
    }
}
