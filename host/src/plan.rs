//! A solved task, and its file. `docs/protocol.md` has the format.

use crate::error::{Error, Result};
use crate::nominal::{Nominal, NominalEvent, Orbit};
use crate::table::Table;
use crate::{Task, files, limits};
use hpi_core::Lap;
use serde::{Deserialize, Serialize};
use std::path::Path;

const MAGIC: &[u8; 8] = b"HPI-PLAN";
/// A plan without a gait is still written as version 1, which earlier releases read.
const VERSION: u32 = 2;
const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

/// The nominal path of a task and the policies around it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Plan {
    pub(crate) model: String,
    /// Every setting of the scenario that the plan depends on, by its key.
    pub(crate) settings: Vec<(String, Vec<f64>)>,
    pub(crate) nominal: Nominal,
    pub(crate) hilqr: Table,
    pub(crate) feedback: Option<Table>,
    pub(crate) orbit: Option<Orbit>,
}

/// A plan as it is written. Version 1 ends before `gait`.
#[derive(Serialize, Deserialize)]
struct Stored {
    model: String,
    settings: Vec<(String, Vec<f64>)>,
    nominal: Nominal,
    hilqr: Table,
    feedback: Option<Table>,
    /// The orbit, and the lap of each segment of `hilqr`.
    #[serde(default)]
    gait: Option<(Orbit, Vec<Lap>)>,
}

impl From<Plan> for Stored {
    fn from(Plan { model, settings, nominal, hilqr, feedback, orbit }: Plan) -> Self {
        let gait = orbit.map(|orbit| (orbit, hilqr.segments.iter().filter_map(|segment| segment.lap).collect()));
        Self { model, settings, nominal, hilqr, feedback, gait }
    }
}

impl From<Stored> for Plan {
    fn from(Stored { model, settings, nominal, mut hilqr, feedback, gait }: Stored) -> Self {
        let (orbit, laps) = gait.unzip();
        hilqr.segments.iter_mut().zip(laps.into_iter().flatten()).for_each(|(segment, lap)| segment.lap = Some(lap));
        Self { model, settings, nominal, hilqr, feedback, orbit }
    }
}

impl Plan {
    /// The cost of the path without noise; for a gait, of one cycle.
    pub fn cost(&self) -> f64 {
        self.nominal.cost
    }

    /// Writes the plan file, all or nothing.
    ///
    /// # Errors
    /// If the file cannot be written. An older file at `path` is then kept.
    pub fn save(&self, path: &Path) -> Result<()> {
        let version = if self.orbit.is_some() { VERSION } else { 1 };
        let mut bytes = [&MAGIC[..], &version.to_le_bytes()].concat();
        bytes.extend(postcard::to_allocvec(self).map_err(Error::failure)?);
        bytes.truncate(bytes.len() - usize::from(version == 1));
        bytes.extend(CRC.checksum(&bytes).to_le_bytes());
        files::write(path, bytes)
    }

    /// Reads a plan file, which may be for any task.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        Self::from_bytes(&files::read(path, "plan", limits::PLAN_BYTES)?)
            .map_err(|why| Error::Input(format!("{} {why}", path.display())))
    }

    /// The plan in a file's bytes, or what the file is instead.
    #[doc(hidden)]
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        let damaged = || "is truncated or corrupt; make it again with `solve -o`".to_owned();
        let Some(rest) = bytes.strip_prefix(MAGIC) else {
            return Err(if MAGIC.starts_with(bytes) {
                damaged()
            } else {
                "is not a plan file; make one with `solve -o`".into()
            });
        };
        let (version, rest) = rest.split_first_chunk().ok_or_else(damaged)?;
        let version = u32::from_le_bytes(*version);
        if version > VERSION {
            return Err(format!(
                "has format version {version}, newer than the {VERSION} that this hpi reads; upgrade hpi"
            ));
        }
        let (body, checksum) = rest.split_last_chunk().ok_or_else(damaged)?;
        if version == 0 || CRC.checksum(&bytes[..bytes.len() - 4]) != u32::from_le_bytes(*checksum) {
            return Err(damaged());
        }
        postcard::from_bytes(&[body, if version == 1 { &[0] } else { &[] }].concat()).map_err(|_| damaged())
    }

    /// The best policy that the plan has.
    pub(crate) fn best(&self) -> &Table {
        self.feedback.as_ref().unwrap_or(&self.hilqr)
    }

    /// The one number that a setting was.
    pub(crate) fn setting(&self, key: &str) -> Option<f64> {
        self.settings.iter().find(|(name, _)| name == key)?.1.first().copied()
    }

    /// When step number `step` of the nominal path begins.
    pub(crate) fn time(&self, step: usize) -> f64 {
        self.orbit.as_ref().map_or_else(|| step as f64 * self.setting("dt").unwrap_or(0.0), |orbit| orbit.times[step])
    }

    /// Whether the nominal path is whole and finite, and of this model's sizes.
    pub(crate) fn has_shape_of(&self, task: &Task) -> bool {
        let (nominal, model, steps) = (&self.nominal, &task.model, self.nominal.modes.len().saturating_sub(1));
        let is_whole = |event: &NominalEvent| {
            event.step < steps
                && event.transition < model.transitions.len()
                && event.state.len() == model.states
                && event.time.is_finite()
        };
        let closes = |orbit: &Orbit| {
            let sizes = (orbit.times.len(), orbit.tracking.len(), orbit.cost_to_go.len());
            sizes == (steps + 1, model.outputs.len(), steps * model.states * model.states)
                && orbit.times.is_sorted_by(|a, b| a < b)
                && orbit.period().is_finite()
                && nominal.events.last().is_some_and(|last| last.step + 1 == steps)
                && nominal.events.iter().all(|event| event.time == orbit.times[event.step + 1])
        };
        self.model == model.name
            && steps > 0
            && nominal.states.len() == (steps + 1) * model.states
            && nominal.inputs.len() == steps * model.inputs
            && nominal.modes.iter().all(|&mode| usize::from(mode) < model.modes.len())
            && nominal.cost.is_finite()
            && nominal.events.iter().all(is_whole)
            && nominal.events.is_sorted_by_key(|event| event.step)
            && self.setting("dt").is_some_and(|dt| dt > 0.0 && dt.is_finite())
            && self.orbit.iter().all(closes)
    }

    /// Why the plan was not made for `task`, if it was not.
    pub(crate) fn fits(&self, task: &Task) -> Result<(), String> {
        if self.model != task.model.name {
            return Err(format!("was made for the model {:?}, not {:?}; solve again", self.model, task.model.name));
        }
        let settings = task.settings();
        for (key, now) in &settings {
            let then = self.settings.iter().find(|(name, _)| name == key).map(|(_, values)| values);
            if then != Some(now) {
                let then = then.map_or("unset".into(), |then| format!("{then:?}"));
                return Err(format!("was made with `{key}` {then}, but {} has {now:?}; solve again", task.name));
            }
        }
        Ok(())
    }

    /// Why the plan's contents cannot be used for `task`, if they cannot.
    #[doc(hidden)]
    pub fn verify(&self, task: &Task) -> Result<(), String> {
        self.fits(task)?;
        let (nominal, model, scenario) = (&self.nominal, &task.model, &task.scenario);
        let sound = |table: &Table| {
            task.system.validate(&table.policy()).is_ok()
                && table.policy().is_endless() == scenario.gait.is_some()
                && (scenario.gait.is_some() || usize::from(table.segments[0].mode) == scenario.start_mode)
        };
        let whole = self.has_shape_of(task)
            && self.orbit.is_some() == scenario.gait.is_some()
            && (self.orbit.is_some() || nominal.steps() == scenario.steps)
            && sound(&self.hilqr)
            && self.feedback.iter().all(sound);
        let other_equations =
            || format!("was made with other equations than the model {:?} has now; solve again", model.name);
        if !whole {
            return Err(other_equations());
        }
        // Names and numbers cannot tell whether the model's code has changed, but a replay can.
        if let Some(orbit) = &self.orbit {
            let has_segments = nominal.events.len() <= self.hilqr.segments.len();
            return if has_segments && self.replays_cycle(task, orbit) { Ok(()) } else { Err(other_equations()) };
        }
        let mut events = Vec::new();
        for (step, input) in nominal.inputs.chunks(model.inputs).enumerate() {
            let (state, expected) = nominal.states[step * model.states..][..2 * model.states].split_at(model.states);
            let (mut mode, mut state) = (nominal.modes[step].into(), state.to_vec());
            events.extend(task.system.step(step, &mut mode, &mut state, input));
            if !state.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-8 * b.abs().max(1.0)) {
                return Err(other_equations());
            }
        }
        let outline = |event: &NominalEvent| (event.step, event.transition, event.state.len());
        let same_events = events.iter().map(outline).eq(nominal.events.iter().map(outline));
        let has_segments = nominal.segment_at().last().is_some_and(|&last| last < self.hilqr.segments.len());
        if same_events && has_segments { Ok(()) } else { Err(other_equations()) }
    }

    fn replays_cycle(&self, task: &Task, orbit: &Orbit) -> bool {
        let (nominal, system) = (&self.nominal, &task.system);
        (0..nominal.steps()).all(|step| {
            let (begins, ends) = (orbit.times[step], orbit.times[step + 1]);
            let mut end = system.coast(
                nominal.modes[step].into(),
                begins,
                nominal.state(step),
                nominal.input(step),
                ends - begins,
            );
            if let Some(event) = nominal.events.iter().find(|event| event.step == step) {
                if system.guard_under(event.transition, ends, &end, nominal.input(step)).abs() > 1e-5 {
                    return false;
                }
                end = system.reset(event.transition, ends, &end);
            }
            end.iter().zip(nominal.state(step + 1)).all(|(a, b)| (a - b).abs() <= 1e-5 * b.abs().max(1.0))
        })
    }
}
