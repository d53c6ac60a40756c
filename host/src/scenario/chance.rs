//! What is left to chance: the plant's disturbances, and the section `[sampling]`.

use super::limits;
use super::outline::ModelInfo;
use super::section::{Entry, Section};
use crate::error::Result;
use hpi_core::Domain;
use hpi_core::backend::MAX_KNOTS;
use hpi_firmware_sim::Disturbances;

/// What the file sets of the sampling. The rest is chosen.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Sampling {
    pub samples: Option<usize>,
    /// The steps from one update to the next.
    pub window: Option<usize>,
    /// The paths on which the feedback policy is refined.
    pub paths: Option<usize>,
    /// In steps.
    pub horizon: Option<usize>,
    pub knots: Option<usize>,
    /// For each input.
    pub spread: Option<Vec<f64>>,
    /// The seconds of one core that an update may take.
    pub budget: Option<f64>,
    /// Parameters by their index, each with the range from which the sampler draws it.
    pub uncertain: Vec<(usize, [f64; 2])>,
    pub draws: Option<usize>,
    /// The share of the draws, the worst, by which a candidate is judged.
    pub risk: Option<f64>,
    /// Whether rollouts take the midpoint rule in place of RK4.
    pub midpoint: Option<bool>,
}

impl Sampling {
    pub(super) fn parse(top: &Section<'_>, model: &ModelInfo, steps: usize) -> Result<Self> {
        let keys = [
            "samples",
            "window",
            "paths",
            "horizon",
            "knots",
            "spread",
            "budget",
            "uncertain",
            "draws",
            "risk",
            "integrator",
        ];
        let (section, labels) = (top.section("sampling", &keys)?, model.input_labels());
        let count = |key: &str, most: usize| section.optional(key, |entry| entry.count(most));
        let spread = section.optional("spread", |entry| match entry.list() {
            Ok(_) => entry.numbers(&labels, Domain::NonNegative),
            Err(_) => Ok(vec![entry.number(Domain::Positive)?; model.inputs]),
        })?;
        let risk =
            section.optional("risk", |entry| entry.number(Domain::Positive).and(entry.number(Domain::Fraction)))?;
        Ok(Self {
            samples: count("samples", limits::SAMPLES)?,
            window: count("window", steps)?,
            paths: count("paths", limits::PATHS)?,
            horizon: count("horizon", limits::HORIZON)?,
            knots: count("knots", MAX_KNOTS)?,
            spread,
            budget: section.optional("budget", |entry| entry.number(Domain::Positive))?,
            uncertain: parameter_ranges(&section, "uncertain", model)?,
            draws: count("draws", limits::DRAWS)?,
            risk,
            midpoint: section.optional("integrator", |entry| Ok(entry.choice(&["plant", "midpoint"])? == 1))?,
        })
    }

    /// Whether a key is set that only a receding horizon has.
    pub fn asks_to_recede(&self) -> bool {
        self.horizon.or(self.knots).is_some() || self.spread.is_some() || !self.uncertain.is_empty()
    }
}

pub(super) fn range(entry: &Entry<'_>, domain: Domain) -> Result<[f64; 2]> {
    let ends = entry.numbers(&["least", "most"], domain)?;
    if ends[0] <= ends[1] { Ok([ends[0], ends[1]]) } else { Err(entry.error("must be [least, most]; swap the two")) }
}

/// The table `name` of `parent`, with a range for some of the model's parameters.
fn parameter_ranges(parent: &Section<'_>, name: &str, model: &ModelInfo) -> Result<Vec<(usize, [f64; 2])>> {
    let section = parent.section(name, &model.parameters.iter().map(|(name, _)| *name).collect::<Vec<_>>())?;
    let given = model
        .parameters
        .iter()
        .enumerate()
        .filter_map(|(index, &(name, domain))| Some((index, section.get(name)?, domain)));
    given.map(|(index, entry, domain)| Ok((index, range(&entry, domain)?))).collect()
}

/// The entry `push.impulse` of the section `plant`, and the times between which it comes, if they are given.
pub(super) fn push<'a>(plant: &Section<'a>, duration: f64) -> Result<Option<(Entry<'a>, Option<[f64; 2]>)>> {
    let push = plant.section("push", &["impulse", "between"])?;
    if !push.exists() {
        return Ok(None);
    }
    let entry = push.require("impulse", "10.0")?;
    let between = push.optional("between", |entry| match range(entry, Domain::NonNegative)? {
        ends if ends[1] <= duration * (1.0 + 1e-9) => Ok(ends),
        _ => Err(entry.error(format_args!("must end within the duration of {} s", duration as f32))),
    })?;
    Ok(Some((entry, between)))
}

/// The disturbances in the section `plant`.
pub(super) fn disturbances(plant: &Section<'_>, model: &ModelInfo, duration: f64) -> Result<Disturbances> {
    let mut disturbances = Disturbances::default();
    if let Some((entry, between)) = push(plant, duration)? {
        if !model.pushable {
            return Err(entry
                .error(format_args!("needs a model that says where a push acts, and {:?} has no `push`", model.name)));
        }
        disturbances.push = Some((entry.number(Domain::Any)?, between.unwrap_or([0.0, duration])));
    }
    disturbances.each_episode = parameter_ranges(plant, "each_episode", model)?;
    disturbances.each_event = parameter_ranges(plant, "each_event", model)?;
    let twice = disturbances
        .each_event
        .iter()
        .find(|(index, _)| disturbances.each_episode.iter().any(|other| other.0 == *index));
    match twice {
        Some((index, _)) => Err(plant.error(format_args!(
            "`{}` is drawn for each episode and for each event; remove one",
            model.parameters[*index].0
        ))),
        None => Ok(disturbances),
    }
}
