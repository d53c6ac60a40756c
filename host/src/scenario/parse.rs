//! From a scenario's text to its checked values.

use super::chance::{Sampling, disturbances};
use super::drive::Drive;
use super::gait::Gait;
use super::guess::Guess;
use super::idle::refuse_idle_keys;
use super::outline::ModelInfo;
use super::reference::Reference;
use super::robot::RobotTask;
use super::section::{Section, Source, TOP_KEYS};
use super::settings::{Plant, Scenario};
use super::terms::{Bounds, Quadratic};
use super::{limits, text};
use crate::error::Result;
use crate::io::progress;
use hpi_core::{Domain, Integrator, UNLIMITED};

const SECTIONS: [&str; 14] = [
    "robot",
    "drive",
    "tuning",
    "parameters",
    "start",
    "goal",
    "gait",
    "running",
    "soft_limits",
    "inputs",
    "guess",
    "solver",
    "sampling",
    "plant",
];
const DEFAULT_ITERATIONS: usize = 500;

/// Lends `work` the top of the scenario called `name`.
fn with_top<T>(name: &str, text: &str, overrides: &[&str], work: impl FnOnce(Section<'_>) -> Result<T>) -> Result<T> {
    let overrides = overrides.iter().map(|line| text::assignment(line)).collect::<Result<Vec<_>>>()?;
    let mut sources = vec![Source { name: Some(name), text }];
    sources.extend(overrides.iter().map(|text| Source { name: None, text }));
    let documents = sources.iter().map(|source| source.parse()).collect::<Result<Vec<_>>>()?;
    let layers = sources.into_iter().zip(documents.iter().map(|document| document.get_ref())).collect();
    work(Section::top(layers).allow(&[&TOP_KEYS[..], &SECTIONS].concat())?)
}

/// The robot whose model a scenario asks for, if it names a file and no model; with the text that was read.
pub(crate) fn robot_of(name: &str, text: &str, overrides: &[&str]) -> Result<Option<(RobotTask, String)>> {
    let text = text::tidy(text);
    let robot = with_top(name, &text, overrides, |top| match top.get("model").or(top.get("drive")) {
        Some(_) => Ok(None),
        None => RobotTask::parse(&top),
    })?;
    Ok(robot.map(|robot| (robot, text)))
}

/// The scenario called `name`, if it has `[drive]`.
pub(crate) fn drive_of(name: &str, text: &str, overrides: &[&str]) -> Result<Option<Drive>> {
    with_top(name, &text::tidy(text), overrides, |top| top.get("drive").map(|_| Drive::parse(name, &top)).transpose())
}

/// The one of `models` that the scenario names, with its index. A robot's is interpreted unless it is among them.
fn choose_model(
    top: &Section<'_>,
    robot: Option<&RobotTask>,
    models: &[ModelInfo],
) -> Result<(ModelInfo, Option<usize>)> {
    let names: Vec<_> = models.iter().map(|model| model.name).collect();
    let index = match robot.filter(|_| top.get("model").is_none()) {
        None => top.require("model", &format!("{:?}", names.first().unwrap_or(&"")))?.choice(&names)?,
        Some(robot) => match models.iter().position(|model| robot.is_modelled_by(model)) {
            Some(index) => index,
            None => return Ok((ModelInfo::described(robot.model.clone()), None)),
        },
    };
    Ok((models[index].clone(), Some(index)))
}

impl Scenario {
    /// Reads the scenario called `name`, and gives its model, with its index if that is one of `models`.
    pub fn parse(
        name: &str,
        text: &str,
        overrides: &[&str],
        models: &[ModelInfo],
    ) -> Result<(Self, (ModelInfo, Option<usize>))> {
        with_top(name, &text::tidy(text), overrides, |top| Self::of(top, models))
    }

    fn of(top: Section<'_>, models: &[ModelInfo]) -> Result<(Self, (ModelInfo, Option<usize>))> {
        if let Some(drive) = top.get("drive") {
            return Err(drive.error("is for a robot that needs no model; in Rust, load it with `App::load_drive`"));
        }
        if let Some(tuning) = top.get("tuning") {
            return Err(tuning.error("is for a robot to drive; add [drive], or remove it"));
        }
        let robot = RobotTask::parse(&top)?;
        let (chosen, robot) = (choose_model(&top, robot.as_ref(), models)?, robot.as_ref());
        robot.iter().flat_map(|robot| &robot.notes).for_each(progress::tell);
        let model = &chosen.0;

        let (dt, steps) = grid(&top, model)?;
        let noise = top.require("noise", "0.1")?.number(Domain::NonNegative)?;
        let integrator = top.optional("integrator", |entry| entry.choice(&["euler", "rk4"]))?;
        let default =
            |((name, _), &own): (&(&str, _), &f64)| robot.and_then(|robot| robot.parameter(name)).unwrap_or(own);
        let parameters =
            parameters(&top, model, &model.parameters.iter().zip(&model.defaults).map(default).collect::<Vec<_>>())?;
        let gravity = model.parameter("gravity").map(|index| parameters[index]);
        let gravity = gravity.or(robot.map(|robot| robot.robot.tree.gravity)).unwrap_or(0.0);
        let gait = Gait::parse(&top, model, dt, robot, gravity)?;
        let (start_mode, start, start_place) = start(&top, model, gait.as_ref())?;
        let goal = top.section("goal", &["state", "weights"])?;
        if gait.is_some() && goal.exists() {
            return Err(goal.error("a gait has no end, and so no [goal]; remove one of the two"));
        }
        let (soft_limits, soft_weights) = soft_limits(&top, model)?;
        let (input_weights, limits) = inputs(&top, model, robot.map(|robot| robot.limits(model.inputs)))?;
        let solver = top.section("solver", &["starts", "iterations"])?;
        let (running, reference) = running(&top, model, gait.is_none().then_some(dt * steps as f64))?;
        let posture = robot
            .and_then(|robot| robot.posture(model.outputs.len(), gravity))
            .filter(|_| top.get("running").is_none());
        let mut guess = Guess::parse(&top, model, start_mode, gait.as_ref(), dt * steps as f64)?;
        if let Some((robot, (pattern, stride))) = robot.and_then(|robot| Some((&robot.robot, robot.gait.as_ref()?))) {
            guess.stances = pattern.shares.iter().copied().zip(stride.guess(robot, pattern)).collect();
        }
        let scenario = Self {
            dt,
            steps,
            noise,
            integrator: if integrator == Some(1) { Integrator::Rk4 } else { Integrator::Euler },
            start_mode,
            start,
            start_place,
            goal: quadratic(&goal, model, gait.is_none())?,
            running: posture.unwrap_or(running),
            reference,
            soft_limits,
            soft_weights,
            input_weights,
            limits,
            guess,
            gait,
            starts: solver.optional("starts", |entry| entry.count(limits::STARTS))?,
            iterations: solver
                .optional("iterations", |entry| entry.count(limits::ITERATIONS))?
                .unwrap_or(DEFAULT_ITERATIONS),
            clearances: Vec::new(),
            sampling: Sampling::parse(&top, model, steps)?,
            plant: plant(&top, model, &parameters, noise, dt * steps as f64)?,
            parameters,
            robot: robot
                .map(RobotTask::robot_summary)
                .filter(|own| own.fits(model.states, model.outputs.len()))
                .map(Into::into),
            origin: None,
            written: None,
        };
        // A model that its user has extended may heed more.
        if let Some(robot) = robot.filter(|robot| robot.is_modelled_by(model)) {
            refuse_idle_keys(&top, &robot.robot, model, &scenario)?;
        }
        Ok((scenario, chosen))
    }
}

fn required_numbers(section: &Section<'_>, key: &str, names: &[&str], domain: Domain) -> Result<Vec<f64>> {
    section.require(key, &format!("[{}]", names.join(", ")))?.numbers(names, domain)
}

fn grid(top: &Section<'_>, model: &ModelInfo) -> Result<(f64, usize)> {
    let (duration_entry, dt_entry) = (top.require("duration", "2.0")?, top.require("dt", "0.01")?);
    let (duration, dt) = (duration_entry.number(Domain::Positive)?, dt_entry.number(Domain::Positive)?);
    // A gait's episode needs no table of its length, and may end within a step.
    let endless = top.get("gait").is_some();
    let (steps, most) = match endless {
        true => ((duration / dt - 1e-6).ceil().max(1.0), limits::GAIT_STEPS),
        false => ((duration / dt).round(), limits::STEPS.min(limits::TABLE_ENTRIES / model.row_len())),
    };
    if steps > most as f64 {
        let least = duration / most as f64;
        return Err(dt_entry
            .error(format_args!("makes {steps:e} steps, and the limit is {most}; use a dt of {least:e} or more")));
    }
    if !endless && (steps < 1.0 || (duration / dt - steps).abs() > 1e-6 * steps.min(1000.0)) {
        let whole = steps.max(1.0);
        let (duration_fix, dt_fix) = ((whole * dt) as f32, duration / whole);
        return Err(duration_entry
            .error(format_args!("must be a multiple of dt = {dt}; set duration = {duration_fix} or dt = {dt_fix}")));
    }
    Ok((dt, steps as usize))
}

fn parameters(parent: &Section<'_>, model: &ModelInfo, defaults: &[f64]) -> Result<Vec<f64>> {
    let names: Vec<_> = model.parameters.iter().map(|(name, _)| *name).collect();
    let section = parent.section("parameters", &names)?;
    let read =
        |(&(name, domain), &default)| Ok(section.optional(name, |entry| entry.number(domain))?.unwrap_or(default));
    model.parameters.iter().zip(defaults).map(read).collect()
}

fn start(top: &Section<'_>, model: &ModelInfo, gait: Option<&Gait>) -> Result<(usize, Vec<f64>, Option<String>)> {
    let section = top.section("start", &["mode", "state"])?;
    let modes: Vec<_> = model.modes.iter().map(|mode| mode.name).collect();
    let mode =
        section.optional("mode", |entry| entry.choice(&modes))?.unwrap_or(gait.map_or(0, |gait| gait.mode(model)));
    let names = model.modes[mode].states;
    if gait.is_some() && !section.exists() {
        return Ok((mode, vec![0.0; names.len()], None));
    }
    let entry = section.require("state", &format!("[{}]", names.join(", ")))?;
    let state = entry.numbers(names, Domain::Any)?;
    if state.iter().any(|value| value.abs() >= hpi_core::DIVERGED) {
        return Err(entry.error(format_args!("must stay below {:e} in size; use larger units", hpi_core::DIVERGED)));
    }
    Ok((mode, state, Some(entry.place())))
}

fn quadratic(section: &Section<'_>, model: &ModelInfo, required: bool) -> Result<Quadratic> {
    if !required {
        return Ok(Quadratic { state: vec![0.0; model.outputs.len()], weights: vec![0.0; model.outputs.len()] });
    }
    Ok(Quadratic {
        state: required_numbers(section, "state", model.outputs, Domain::Any)?,
        weights: required_numbers(section, "weights", model.outputs, Domain::NonNegative)?,
    })
}

/// The running cost, and its reference if its target moves. A gait has no `duration` here.
fn running(top: &Section<'_>, model: &ModelInfo, duration: Option<f64>) -> Result<(Quadratic, Option<Reference>)> {
    let section = top.section("running", &["state", "weights", "times", "csv"])?;
    let has_rows = section.optional("state", |entry| Ok(entry.rows()?.len() > 1))? == Some(true);
    let Some(entry) = section.get("csv").or(section.get("times")).or(section.get("state").filter(|_| has_rows)) else {
        return Ok((quadratic(&section, model, section.exists())?, None));
    };
    let duration = duration.ok_or_else(|| {
        entry.error("makes the target move with time, and a gait has no such clock; give one `running.state`")
    })?;
    let weights = required_numbers(&section, "weights", model.outputs, Domain::NonNegative)?;
    let reference = Reference::parse(&section, model, &weights, duration)?;
    Ok((Quadratic { state: vec![0.0; weights.len()], weights }, Some(reference)))
}

/// The keys `lower` and `upper`, each of which defaults to the start of its side in `inherited`.
fn bounds(section: &Section<'_>, names: &[impl AsRef<str>], inherited: Option<&Bounds>) -> Result<Bounds> {
    let side = |key: &str, sign: f64, inherited: Option<&Vec<f64>>| -> Result<Vec<f64>> {
        let default = || inherited.map_or(vec![sign * UNLIMITED; names.len()], |side| side[..names.len()].to_vec());
        Ok(section.optional(key, |entry| entry.vector(names, |item| item.bound(sign)))?.unwrap_or_else(default))
    };
    let lower = side("lower", -1.0, inherited.map(|bounds| &bounds.lower))?;
    let upper = side("upper", 1.0, inherited.map(|bounds| &bounds.upper))?;
    let crossed = (0..names.len()).find(|&i| lower[i] > upper[i]);
    if let Some((i, entry)) = crossed.zip(section.get("lower").or(section.get("upper"))) {
        let (name, lower, upper) = (names[i].as_ref(), lower[i], upper[i]);
        return Err(entry.error(format_args!(
            "leaves no room for `{name}`: lower is {lower} and upper is {upper}; swap or widen them"
        )));
    }
    Ok(Bounds { lower, upper })
}

fn soft_limits(top: &Section<'_>, model: &ModelInfo) -> Result<(Bounds, Vec<f64>)> {
    let section = top.section("soft_limits", &["lower", "upper", "weights"])?;
    if section.exists() && section.get("upper").is_none() {
        section.require("lower", &format!("[{}]", model.outputs.join(", ")))?;
    }
    let weights = match section.exists() {
        true => required_numbers(&section, "weights", model.outputs, Domain::NonNegative)?,
        false => vec![0.0; model.outputs.len()],
    };
    Ok((bounds(&section, model.outputs, None)?, weights))
}

fn inputs(top: &Section<'_>, model: &ModelInfo, given: Option<Bounds>) -> Result<(Vec<f64>, Vec<Bounds>)> {
    let keys: Vec<_> =
        ["weights", "lower", "upper"].into_iter().chain(model.modes.iter().map(|mode| mode.name)).collect();
    let (section, labels) = (top.section("inputs", &keys)?, model.input_labels());
    let weights = section.optional("weights", |entry| entry.numbers(&labels, Domain::Positive))?;
    let shared = bounds(&section, &labels, given.as_ref())?;
    let limits = model
        .modes
        .iter()
        .map(|mode| bounds(&section.section(mode.name, &["lower", "upper"])?, mode.inputs, Some(&shared)));
    Ok((weights.unwrap_or(vec![1.0; model.inputs]), limits.collect::<Result<_>>()?))
}

fn plant(
    top: &Section<'_>,
    model: &ModelInfo,
    model_parameters: &[f64],
    model_noise: f64,
    duration: f64,
) -> Result<Plant> {
    let section = top.section(
        "plant",
        &["noise", "parameters", "measured", "measurement_noise", "push", "each_episode", "each_event"],
    )?;
    let measured = section.optional("measured", |entry| {
        let indices = entry.list()?.iter().map(|item| item.choice(model.outputs)).collect::<Result<Vec<_>>>()?;
        match !indices.is_empty() && (1..indices.len()).all(|i| !indices[..i].contains(&indices[i])) {
            true => Ok(indices),
            false => Err(entry.error("must name at least one output, and none twice")),
        }
    })?;
    let indices = measured.clone().unwrap_or_else(|| (0..model.outputs.len()).collect());
    let names: Vec<_> = indices.iter().map(|&i| model.outputs[i]).collect();
    let deviations = section.optional("measurement_noise", |entry| entry.numbers(&names, Domain::NonNegative))?;
    let mut sensors = vec![None; model.outputs.len()];
    if measured.is_some() || deviations.iter().flatten().any(|&deviation| deviation > 0.0) {
        for (position, &output) in indices.iter().enumerate() {
            sensors[output] = Some(deviations.as_ref().map_or(0.0, |deviations| deviations[position]));
        }
    }
    Ok(Plant {
        parameters: parameters(&section, model, model_parameters)?,
        noise: section.optional("noise", |entry| entry.number(Domain::NonNegative))?.unwrap_or(model_noise),
        sensors,
        disturbances: disturbances(&section, model, duration)?,
    })
}
