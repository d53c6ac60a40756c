//! The section `[gait]`.

use super::outline::ModelInfo;
use super::robot::{GAIT_KEYS, RobotTask};
use super::section::{Entry, Section};
use crate::error::Result;
use hpi_core::backend::Axes;
use hpi_core::shooting::MAX_CYCLE_STEPS;
use hpi_core::{Domain, MAX_MODES, MAX_SEGMENTS, MAX_STATES};

/// What a gait is asked to be.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Gait {
    /// The transitions of one cycle.
    pub events: Vec<usize>,
    /// The least and the most seconds that it takes.
    pub period: [f64; 2],
    /// A weight for each output.
    pub tracking: Option<Vec<f64>>,
    pub speed: Option<f64>,
    /// The period of the plan, once there is one.
    pub found_period: Option<f64>,
    /// Where the plan advances, likewise.
    pub axes: Axes<MAX_STATES>,
    /// Where the section is written, for messages.
    pub place: String,
}

/// A list of transitions, of which each leaves the mode that the one before it enters.
pub(super) fn events(entry: &Entry<'_>, model: &ModelInfo, mut mode: Option<usize>) -> Result<Vec<usize>> {
    let names: Vec<_> = model.transitions.iter().map(|transition| transition.name).collect();
    let read = |item: &Entry<'_>| {
        let named = names[item.choice(&names)?];
        // Transitions out of different modes may share a name.
        let fits =
            |&index: &usize| names[index] == named && mode.is_none_or(|mode| model.transitions[index].from == mode);
        let index = (0..names.len()).find(fits).ok_or_else(|| {
            item.error(format_args!(
                "has `{named}` where the mode is `{}`, which it does not leave",
                model.modes[mode.unwrap_or(0)].name
            ))
        })?;
        mode = Some(model.transitions[index].to);
        Ok(index)
    };
    entry.list()?.iter().map(read).collect()
}

impl Gait {
    pub(super) fn parse(
        top: &Section<'_>,
        model: &ModelInfo,
        dt: f64,
        robot: Option<&RobotTask>,
        gravity: f64,
    ) -> Result<Option<Self>> {
        let section =
            top.section("gait", if robot.is_some() { &GAIT_KEYS } else { &["events", "period", "tracking", "speed"] })?;
        if !section.exists() {
            return Ok(None);
        }
        let (entry, events) = match robot.and_then(|robot| robot.gait.as_ref()) {
            Some((pattern, _)) => {
                let (entry, count) = (section.require("stance", "[]")?, pattern.stances.len());
                let exit = |from: usize| {
                    model.transitions.iter().position(|exit| (exit.from, exit.to) == (from, (from + 1) % count))
                };
                let events = (0..count).map(exit).collect::<Option<Vec<_>>>();
                let events = events
                    .ok_or_else(|| entry.error(format_args!("has other stances than the model {:?}", model.name)))?;
                (entry, events)
            }
            None => {
                let entry = section.require(
                    "events",
                    &format!("[{:?}]", model.transitions.first().map_or("NAME", |transition| transition.name)),
                )?;
                (entry.clone(), events(&entry, model, None)?)
            }
        };
        let most = MAX_SEGMENTS - MAX_MODES;
        let (Some(&first), Some(&last), true) = (events.first(), events.last(), events.len() <= most) else {
            return Err(entry.error(format_args!(
                "must list 1 to {most} transitions; for a smooth orbit, give the model one whose reset changes nothing"
            )));
        };
        let [begins, ends] =
            [model.transitions[first].from, model.transitions[last].to].map(|mode| model.modes[mode].name);
        if begins != ends {
            return Err(
                entry.error(format_args!("begins in `{begins}` and ends in `{ends}`; add the events that lead back"))
            );
        }

        let entry = section.require("period", "0.5")?;
        let period = match entry.list() {
            Ok(_) => entry.numbers(&["least", "most"], Domain::Positive)?,
            Err(_) => vec![entry.number(Domain::Positive)?; 2],
        };
        if period[0] > period[1] {
            return Err(entry.error("must be [least, most]; swap the two"));
        }
        let (shortest, longest) = (2.0 * dt * events.len() as f64, dt * MAX_CYCLE_STEPS as f64);
        if period[1] < shortest || period[1] > longest {
            return Err(entry.error(format_args!(
                "must reach from two steps for each event to {MAX_CYCLE_STEPS} steps at most: {} to {} s at this dt",
                shortest as f32, longest as f32
            )));
        }
        Ok(Some(Self {
            events,
            period: [period[0], period[1]],
            tracking: section
                .optional("tracking", |entry| entry.numbers(model.outputs, Domain::NonNegative))?
                .or_else(|| robot?.tracking(model.outputs.len(), gravity)),
            speed: robot.map_or_else(
                || section.optional("speed", |entry| entry.number(Domain::Any)),
                |robot| Ok(robot.speed()),
            )?,
            found_period: None,
            axes: Axes::NONE,
            place: entry.place(),
        }))
    }

    /// The mode in which a cycle begins.
    pub fn mode(&self, model: &ModelInfo) -> usize {
        model.transitions[self.events[0]].from
    }

    /// The period that a solve starts from.
    pub fn likely_period(&self) -> f64 {
        0.5 * (self.period[0] + self.period[1])
    }
}
