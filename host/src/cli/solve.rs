//! `solve`.

use super::Output;
use super::options::Sampling;
use crate::error::{Error, Result};
use crate::nominal::{Effect, Solution};
use crate::statistics::digits;
use crate::{App, Plan, Task, check, limits, progress};
use hpi_core::Progress;
use serde_json::json;
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// The most events that are listed for people.
const LISTED: usize = 20;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A built-in name or a TOML file
    scenario: String,
    /// Refine the policy by sampling, and save the plan here
    #[arg(short, long, value_name = "PLAN")]
    output: Option<PathBuf>,
    /// Start from the inputs of this plan, made for the same model with any settings
    #[arg(long, value_name = "PLAN")]
    warm: Option<PathBuf>,
    /// Starts to try [default: 1 with --warm, otherwise the scenario's, or 12]
    #[arg(long, value_name = "N")]
    starts: Option<usize>,
    #[command(flatten)]
    sampling: Sampling,
}

impl Arguments {
    pub fn execute(self, app: &App, seed: u64) -> Result<Output> {
        let task = app.load(&self.scenario)?;
        self.sampling.samples()?;
        let (guess, starts) = match &self.warm {
            Some(path) => (warm_guess(&task, path)?, 1),
            None => (task.guess(), task.scenario.starts),
        };
        let solution =
            task.solve_from(&guess, limits::count("--starts", self.starts.unwrap_or(starts), limits::STARTS)?)?;
        let (mut output, converged) = (describe(&task, &solution), task.require_convergence(&solution));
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

/// The inputs of the plan at `path`, stretched over this task's steps.
fn warm_guess(task: &Task, path: &Path) -> Result<Vec<f64>> {
    let (plan, inputs) = (Plan::read(path)?, task.model.inputs);
    let old_steps = plan.nominal.modes.len().saturating_sub(1);
    if plan.model != task.model.name || old_steps == 0 || plan.nominal.inputs.len() != old_steps * inputs {
        return Err(Error::Input(format!(
            "{} was made for another model ({:?}), so it gives no warm start",
            path.display(),
            plan.model
        )));
    }
    let steps = task.scenario.steps;
    Ok((0..steps)
        .flat_map(|step| &plan.nominal.inputs[step * old_steps / steps * inputs..][..inputs])
        .copied()
        .collect())
}

fn describe(task: &Task, solution: &Solution) -> Output {
    let (model, nominal) = (&task.model, &solution.nominal);
    let (final_mode, final_state) =
        (usize::from(nominal.modes[task.scenario.steps]), &nominal.states[task.scenario.steps * model.states..]);
    let mode = &model.modes[final_mode];
    let verdict = match solution.outcome {
        Ok(Progress::Cornered) => "converged on a kink of the cost",
        Ok(_) => "converged",
        Err(_) => "not converged",
    };
    let mut text = format!(
        "{}: nominal cost {}, {verdict} after {} iterations\n",
        task.name,
        digits(nominal.cost, 5),
        solution.iterations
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
    let _ = writeln!(text, "It ends in {} at {}.", mode.name, values.join(", "));
    let json = json!({
        "cost": nominal.cost,
        "converged": solution.outcome.is_ok(),
        "iterations": solution.iterations,
        "final_state": final_state[..mode.states.len()],
        "final_mode": mode.name,
        "final_output": task.system.output(final_mode, final_state),
        "events": events,
        "input_noise": task.deviations,
    });
    Output::new(text, json)
}
