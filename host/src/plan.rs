//! A solved task, and its file. `docs/protocol.md` has the format.

use crate::error::{Error, Result};
use crate::nominal::Nominal;
use crate::table::Table;
use crate::{Task, files, limits};
use serde::{Deserialize, Serialize};
use std::path::Path;

const MAGIC: &[u8; 8] = b"HPI-PLAN";
const VERSION: u32 = 1;
const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

/// The nominal path of a task and the policies around it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub(crate) model: String,
    /// Every setting of the scenario that the plan depends on, by its key.
    pub(crate) settings: Vec<(String, Vec<f64>)>,
    pub(crate) nominal: Nominal,
    pub(crate) hilqr: Table,
    pub(crate) feedback: Option<Table>,
}

impl Plan {
    /// The cost of the path without noise.
    pub fn cost(&self) -> f64 {
        self.nominal.cost
    }

    /// Writes the plan file, all or nothing.
    ///
    /// # Errors
    /// If the file cannot be written. An older file at `path` is then kept.
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
        bytes.extend(postcard::to_allocvec(self).map_err(Error::failure)?);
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
        if version != VERSION || CRC.checksum(&bytes[..bytes.len() - 4]) != u32::from_le_bytes(*checksum) {
            return Err(damaged());
        }
        postcard::from_bytes(body).map_err(|_| damaged())
    }

    /// The best policy that the plan has.
    pub(crate) fn best(&self) -> &Table {
        self.feedback.as_ref().unwrap_or(&self.hilqr)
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
        let (nominal, model, steps) = (&self.nominal, &task.model, task.scenario.steps);
        let sound = |table: &Table| {
            task.system.validate(&table.policy()).is_ok()
                && usize::from(table.segments[0].mode) == task.scenario.start_mode
        };
        let whole = nominal.states.len() == (steps + 1) * model.states
            && nominal.inputs.len() == steps * model.inputs
            && nominal.modes.len() == steps + 1
            && nominal.modes.iter().all(|&mode| usize::from(mode) < model.modes.len())
            && nominal.cost.is_finite()
            && sound(&self.hilqr)
            && self.feedback.iter().all(sound);
        let other_equations =
            || format!("was made with other equations than the model {:?} has now; solve again", model.name);
        if !whole {
            return Err(other_equations());
        }
        // Names and numbers cannot tell whether the model's code has changed, but a replay can.
        let mut events = Vec::new();
        for (step, input) in nominal.inputs.chunks(model.inputs).enumerate() {
            let (state, expected) = nominal.states[step * model.states..][..2 * model.states].split_at(model.states);
            let (mut mode, mut state) = (nominal.modes[step].into(), state.to_vec());
            events.extend(task.system.step(step, &mut mode, &mut state, input));
            if !state.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-8 * b.abs().max(1.0)) {
                return Err(other_equations());
            }
        }
        let outline = |event: &crate::nominal::NominalEvent| (event.step, event.transition, event.state.len());
        let same_events = events.iter().map(outline).eq(nominal.events.iter().map(outline));
        let has_segments = nominal.segment_at().last().is_some_and(|&last| last < self.hilqr.segments.len());
        if same_events && has_segments { Ok(()) } else { Err(other_equations()) }
    }
}
