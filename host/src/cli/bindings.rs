//! The commands for a program in another language, which holds the task and the plan in memory.

pub use super::context::AnyPlan;
use super::context::{AnyTask, Caller, Context, ScenarioText};
use super::entry::embedded;
use super::output::{Output, publish};
use super::solve::one_start;
use crate::app::App;
use crate::board::AnyController;
use crate::control::{Controller, Hosting, Stepping, Study, run_drive};
use crate::error::{Error, Result, suggest};
use crate::io::parallel;
use crate::math::statistics::digits;
use crate::plan::{Tuner, accept, arrays, load, refined, solve_warm};
use crate::report::{Page, describe_legs, describe_solution, describe_tuning, write_drive_report, write_report};
use crate::robot::builtin;
use crate::sample::Backend;
use crate::scenario::limits;
use crate::system::BoundTask;
use crate::task::{DriveTask, Task};
use serde_json::{Value, json};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{Receiver, channel};

/// Begins `work` on threads of its own. Once `stop` is set it unwinds, and the channel closes.
pub fn begin<T: Send + 'static>(
    stop: Arc<AtomicBool>,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<Receiver<T>> {
    let (sender, receiver) = channel();
    parallel::pool(None, stop)?.spawn(move || _ = sender.send(work()));
    Ok(receiver)
}

/// The controller or the back end that the command line calls `name`.
pub fn choice<T: clap::ValueEnum>(what: &str, name: &str) -> Result<T> {
    T::from_str(name, true).map_err(|_| {
        let known: Vec<_> = T::value_variants().iter().filter_map(T::to_possible_value).collect();
        let names: Vec<_> = known.iter().map(|value| value.get_name()).collect();
        Error::Input(format!("there is no {what} {name:?}; {}", suggest(name, &names)))
    })
}

/// What messages call a scenario, and its text.
pub fn contents(app: &App, scenario: &str) -> Result<(String, Vec<u8>)> {
    app.contents(scenario).map(|(name, text)| (name.into(), text))
}

/// The text of the robot file at `path`, if that is a built-in one.
pub fn builtin_file(path: &str) -> Option<&'static str> {
    builtin::text(path.strip_prefix(builtin::PREFIX)?).ok()
}

/// What a command had to say.
pub struct Answer(Output);

impl Answer {
    /// For people.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// For programs.
    pub fn json(&self) -> String {
        self.0.json.to_string()
    }

    /// Writes what `--out` does.
    pub fn report(&self, folder: &Path) -> Result<()> {
        self.0.report.as_ref().ok_or(Error::Input("this command has no report".into()))?(folder)
    }
}

/// A scenario that has been read.
#[derive(Clone)]
pub struct Loaded {
    app: App,
    held: Arc<ScenarioText>,
}

impl Loaded {
    /// The scenario `text`, which messages call `name`.
    pub fn new(app: App, name: &str, text: Vec<u8>, overrides: Vec<String>) -> Result<Self> {
        let task =
            AnyTask::read(&app, name, &text, &overrides.iter().map(String::as_str).collect::<Vec<_>>())?.admitted()?;
        Ok(Self { app, held: Arc::new(ScenarioText { text, overrides, task }) })
    }

    /// For the library's own methods.
    pub fn task(&self) -> Result<Task> {
        self.held.task.clone().of_model().map(Task)
    }

    /// The controller of a robot to drive, on the `board` that `hil` calls so.
    pub fn drive_controller(&self, plan: &AnyPlan, stepping: &Stepping, board: &str) -> Result<AnyController> {
        let (controller, plan) = (stepping.controller, plan.of_drive()?);
        let board = board.parse().map_err(|why| Error::Input(format!("`board` {why}")))?;
        match &self.held.task {
            AnyTask::Drive(task) if controller.needs_feedback() => AnyController::new(&task.0, plan, stepping, &board),
            _ => Err(Error::Input(format!(
                "a robot is driven by `feedback` or `hpi`, and not by `{}`",
                controller.name()
            ))),
        }
    }

    /// The Rust of a model that is not built in.
    pub fn source(&self) -> Option<&str> {
        if let AnyTask::Model(task) = &self.held.task { task.model.source.as_deref() } else { None }
    }

    /// The names and the sizes, as JSON.
    pub fn outline(&self) -> String {
        match &self.held.task {
            AnyTask::Model(task) => outline(task),
            AnyTask::Drive(task) => drive_outline(task),
        }
        .to_string()
    }

    /// The plan of [`Task::solve`] or of a tuning, with what `solve` says of it.
    pub fn solve(&self, warm: Option<&AnyPlan>, starts: Option<usize>, seed: u64) -> Result<(AnyPlan, Answer)> {
        let starts = starts.map(|starts| limits::count("--starts", starts, limits::STARTS)).transpose()?;
        match &self.held.task {
            AnyTask::Model(task) => {
                let warm = warm.map(AnyPlan::of_model).transpose()?;
                let solution = solve_warm(task, warm.map(|plan| (&**plan, "the plan")), starts)?;
                let said = describe_solution(task, &solution);
                Ok(self.present(AnyPlan::Model(accept(task, solution)?.into()), said))
            }
            AnyTask::Drive(_) if starts.is_some() => Err(one_start()),
            AnyTask::Drive(DriveTask(drive)) => {
                let tuned =
                    Tuner::new(seed).tune(drive, warm.map(AnyPlan::of_drive).transpose()?.map(|plan| &**plan))?;
                let said = describe_tuning(drive, &tuned);
                Ok(self.present(AnyPlan::Drive(tuned.accepted()?.into()), said))
            }
        }
    }

    /// Likewise the plan of a file.
    pub fn load_plan(&self, path: &Path) -> Result<(AnyPlan, Answer)> {
        let plan = match &self.held.task {
            AnyTask::Model(task) => AnyPlan::Model(load(task, path)?.into()),
            AnyTask::Drive(task) => AnyPlan::Drive(task.load_plan(path)?.into()),
        };
        let (what, cost) = match &plan {
            AnyPlan::Model(plan) => ("nominal", plan.cost()),
            AnyPlan::Drive(plan) => ("mean", plan.cost()),
        };
        Ok(self.present(
            plan,
            (format!("{}: {what} cost {}", self.held.task.name(), digits(cost, 5)), json!({ "cost": cost })),
        ))
    }

    fn present(&self, plan: AnyPlan, (text, json): (String, Value)) -> (AnyPlan, Answer) {
        let (shown, held, mut lines) = (plan.clone(), self.held.clone(), text.lines());
        let mut page = Page::new(lines.next().unwrap_or_default().into());
        lines.for_each(|line| page.line(line));
        let write = move |folder: &Path, page, json: &_| match &held.task {
            AnyTask::Model(task) => write_report(folder, task, shown.of_model()?, &[], page, json),
            AnyTask::Drive(DriveTask(drive)) => {
                let (plan, study) = (shown.of_drive()?, Study { paths: 1, ..Study::new(1) });
                write_drive_report(
                    folder,
                    drive,
                    plan,
                    &[run_drive(drive, plan, Controller::Feedback, &study, Hosting::ON_CPU)?],
                    0,
                    page,
                    json,
                )
            }
        };
        (plan, Answer(publish(page, json, None, write)))
    }

    /// Writes the file of `solve -o`.
    pub fn save(&self, plan: &AnyPlan, path: &Path, seed: u64) -> Result<()> {
        match plan {
            AnyPlan::Model(plan) => refined(&self.task()?.0, plan, Backend::Auto, seed)?.save(path),
            AnyPlan::Drive(plan) => plan.save(path),
        }
    }

    /// The times, modes, states, inputs and gains, each by rows. A robot to drive has none.
    pub fn arrays(&self, plan: &AnyPlan) -> [Vec<f64>; 5] {
        match (&self.held.task, plan) {
            (AnyTask::Model(task), AnyPlan::Model(plan)) => arrays(task, plan),
            _ => Default::default(),
        }
    }

    /// Runs `command` with these `options`, on this scenario and with `plan` for `--plan`. It unwinds once `stop` is set.
    pub fn command(
        &self,
        command: &str,
        options: &[String],
        plan: Option<AnyPlan>,
        stop: Arc<AtomicBool>,
    ) -> Result<Answer> {
        let context = Context { app: self.app.clone(), caller: Caller::Program(self.held.clone(), plan) };
        let mut output = embedded(&context, &[&[command.into(), "SCENARIO".into()], options].concat(), stop)?;
        output.error.take().map_or(Ok(Answer(output)), Err)
    }
}

fn outline(task: &BoundTask) -> Value {
    let (model, scenario) = (&task.model, &task.scenario);
    let parameters = model.parameters.iter().zip(scenario.unmoved().parameters);
    json!({
        "name": task.name,
        "dt": scenario.dt,
        "steps": scenario.steps,
        "noise": scenario.noise,
        "states": model.modes.iter().map(|mode| (mode.name.into(), json!(mode.states))).collect::<serde_json::Map<_, _>>(),
        "inputs": model.input_labels(),
        "outputs": model.outputs,
        "parameters": parameters.map(|((name, _), value)| (name.to_string(), json!(value))).collect::<serde_json::Map<_, _>>(),
        "feet": scenario.robot.as_ref().map_or(&[][..], |robot| &robot.feet),
        "foot_bodies": scenario.robot.as_ref().map_or(&[][..], |robot| &robot.foot_bodies),
        "locks": scenario.robot.iter().flat_map(|robot| &robot.locks).map(|(name, value)| (name.clone(), json!(value))).collect::<serde_json::Map<_, _>>(),
        "drive": null,
    })
}

fn drive_outline(task: &DriveTask) -> Value {
    json!({
        "name": task.0.name,
        "dt": task.dt(),
        "steps": task.0.steps,
        "noise": 0.0,
        "states": {},
        "inputs": task.joints(),
        "outputs": [],
        "parameters": {},
        "feet": task.feet(),
        "foot_bodies": task.0.robot.foot_bodies,
        "locks": task.0.robot.locks.iter().map(|(name, value)| (name.clone(), json!(value))).collect::<serde_json::Map<_, _>>(),
        "drive": describe_legs(&task.0).1,
    })
}
