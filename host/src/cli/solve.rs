//! `solve`.

use super::Output;
use super::options::{Chosen, Sampling};
use crate::error::{Error, Result};
use crate::nominal::Effect;
use crate::solve::{self, Solution};
use crate::statistics::digits;
use crate::{App, Plan, Task, check, limits, progress};
use hpi_core::{Progress, SolveError};
use serde_json::json;
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// The most events and multipliers that are listed for people.
const LISTED: usize = 20;
const MULTIPLIERS: usize = 3;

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
    pub fn execute(self, app: &App, seed: u64) -> Result<Output> {
        let task = self.scenario.task(app)?;
        self.sampling.samples()?;
        let warm = self.warm.as_ref().map(|path| warm_plan(&task, path)).transpose()?;
        let starts = self.starts.map(|starts| limits::count("--starts", starts, limits::STARTS)).transpose()?;
        let solution = solve::solve(&task, warm.as_ref(), starts)?;
        let (mut output, converged) = (describe(&task, &solution), solution.verdict(&task));
        let Some(path) = self.output.filter(|_| converged.is_ok()) else { return Ok(output.unless(converged)) };

        let mut plan = task.plan_of(solution);
        task.refine(&mut plan, &mut task.sampler(self.sampling.backend)?, seed)?;
        let saved = plan.save(&path);
        if saved.is_ok() {
            let _ = writeln!(output.text, "Saved the plan to {}.", path.display());
        }
        Ok(output.unless(saved))
    }
}

fn warm_plan(task: &Task, path: &Path) -> Result<Plan> {
    let plan = Plan::read(path)?;
    if !plan.has_shape_of(task) {
        return Err(Error::Input(format!(
            "{} was made for another model ({:?}), so it gives no warm start",
            path.display(),
            plan.model
        )));
    }
    Ok(plan)
}

fn describe(task: &Task, solution: &Solution) -> Output {
    let (model, nominal) = (&task.model, &solution.nominal);
    let (final_mode, final_state) = (usize::from(nominal.modes[nominal.steps()]), nominal.state(nominal.steps()));
    let mode = &model.modes[final_mode];
    let verdict = match solution.outcome {
        Ok(Progress::Cornered) => "converged on a kink of the cost",
        Ok(_) => "converged",
        Err(SolveError::Stalled) => "stalled",
        Err(_) => "not converged",
    };
    let mut text = format!(
        "{}: nominal cost {}{}, {verdict} after {} iterations, violation {}\n",
        task.name,
        digits(nominal.cost, 5),
        if task.scenario.gait.is_some() { " a cycle" } else { "" },
        solution.iterations,
        digits(solution.breach.largest, 2)
    );
    let mut events = Vec::new();
    for (index, event) in nominal.events.iter().enumerate() {
        let transition = model.transitions[event.transition];
        let (from, to, grazing) =
            (model.modes[transition.from].name, model.modes[transition.to].name, event.effect == Effect::Grazes);
        events.push(json!({ "time": event.time, "from": from, "to": to, "name": transition.name, "step": event.step, "grazing": grazing }));
        if index < LISTED {
            let _ = writeln!(text, "  {:.4} s  {} ({from} to {to})", event.time, transition.name);
        }
    }
    if events.len() > LISTED {
        let _ = writeln!(text, "  and {} more events", events.len() - LISTED);
    }
    if let Some(event) = nominal.events.iter().find(|event| event.effect == Effect::Grazes) {
        progress::tell(format_args!("warning: {}", check::grazing(task, event)));
    }
    let values: Vec<_> =
        mode.states.iter().zip(final_state).map(|(name, &value)| format!("{name} {}", digits(value, 4))).collect();
    let subject = if task.scenario.gait.is_some() { "A cycle" } else { "It" };
    let _ = writeln!(text, "{subject} ends in {} at {}.", mode.name, values.join(", "));
    let mut json = json!({
        "cost": nominal.cost,
        "converged": solution.outcome.is_ok(),
        "violation": solution.breach.largest,
        "iterations": solution.iterations,
        "final_state": final_state[..mode.states.len()],
        "final_mode": mode.name,
        "final_output": task.system.output(final_mode, final_state),
        "events": events,
        "input_noise": task.deviations,
    });
    if let Some(orbit) = &solution.orbit {
        let [held, free] = [&orbit.multipliers, &orbit.open_loop_multipliers].map(|sizes| {
            sizes.iter().take(MULTIPLIERS).map(|&size| format!("{size:.3}")).collect::<Vec<_>>().join(", ")
        });
        let period = digits(orbit.period(), 5);
        let _ = writeln!(
            text,
            "The period is {period} s. The largest multipliers are {held} with feedback, and {free} without."
        );
        if orbit.multipliers[0] >= 1.0 {
            progress::tell("warning: feedback does not hold this gait; raise `gait.tracking`, or remove it");
        }
        json["gait"] = json!({
            "period": orbit.period(),
            "state": nominal.state(0)[..mode.states.len()],
            "multipliers": orbit.multipliers,
            "open_loop_multipliers": orbit.open_loop_multipliers,
            "tracking": orbit.tracking,
        });
    }
    Output::new(text, json)
}
