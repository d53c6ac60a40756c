//! The section `[guess]`.

use super::gait;
use super::gait::Gait;
use super::outline::ModelInfo;
use super::section::Section;
use crate::error::Result;
use hpi_core::{DIVERGED, Domain};

/// Where the solver starts.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Guess {
    /// Inputs, each held from its time until the next.
    pub inputs: Vec<(f64, Vec<f64>)>,
    /// States of the path's first mode, evenly spread in time.
    pub states: Vec<Vec<f64>>,
    /// The transitions that a path over a fixed horizon must take.
    pub events: Option<Vec<usize>>,
    /// What a robot's file gives in place of `states`: each phase's share of the period, with evenly spread rows.
    pub stances: Vec<(f64, Vec<Row>)>,
}

/// A state and an input.
type Row = (Vec<f64>, Vec<f64>);

impl Guess {
    pub(super) fn parse(
        top: &Section<'_>,
        model: &ModelInfo,
        start_mode: usize,
        gait: Option<&Gait>,
        duration: f64,
    ) -> Result<Self> {
        let (section, labels) = (top.section("guess", &["inputs", "times", "states", "events"])?, model.input_labels());
        let (mode, duration) = gait.map_or((start_mode, duration), |gait| (gait.mode(model), gait.likely_period()));
        let states = section.optional("states", |entry| {
            let rows = entry
                .rows()?
                .iter()
                .map(|row| row.numbers(model.modes[mode].states, Domain::Any))
                .collect::<Result<Vec<_>>>()?;
            match rows.iter().flatten().all(|value| value.abs() < DIVERGED) {
                true => Ok(rows),
                false => Err(entry.error(format_args!("must stay below {DIVERGED:e} in size; use larger units"))),
            }
        })?;
        let events = section.optional("events", |entry| match gait {
            Some(_) => Err(entry.error("is for a fixed horizon; a gait has `gait.events`")),
            None => gait::events(entry, model, Some(mode)),
        })?;
        let only_inputs = section.exists() && states.is_none() && events.is_none();
        let mut guess = Self { inputs: Vec::new(), states: states.unwrap_or_default(), events, stances: Vec::new() };
        if !only_inputs && section.get("inputs").or(section.get("times")).is_none() {
            return Ok(guess);
        }

        let rows = section.require("inputs", &format!("[[{}]]", labels.join(", ")))?.rows()?;
        let inputs = rows.iter().map(|row| row.numbers(&labels, Domain::Any)).collect::<Result<Vec<_>>>()?;
        let evenly = (0..rows.len()).map(|i| duration * i as f64 / rows.len() as f64).collect();
        let times = section.optional("times", |entry| {
            let times =
                entry.list()?.iter().map(|item| item.number(Domain::NonNegative)).collect::<Result<Vec<_>>>()?;
            let span = if gait.is_some() { "period" } else { "duration" };
            match times.len() == rows.len()
                && times.is_sorted_by(|a, b| a < b)
                && times.iter().all(|&time| time < duration)
            {
                true => Ok(times),
                false => Err(entry.error(format_args!(
                    "must be {} rising times below the {span}, one for each row of inputs",
                    rows.len()
                ))),
            }
        })?;
        guess.inputs = times.unwrap_or(evenly).into_iter().zip(inputs).collect();
        Ok(guess)
    }

    /// The input at `time`, with `inputs` entries.
    pub fn input(&self, time: f64, inputs: usize) -> Vec<f64> {
        let begun = self.inputs.partition_point(|(begins, _)| *begins <= time);
        begun.checked_sub(1).map_or(vec![0.0; inputs], |row| self.inputs[row].1.clone())
    }
}
