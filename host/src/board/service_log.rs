//! The log of a service: a CSV row for each piece of telemetry, written as it comes.

use super::telemetry::Observation;
use crate::error::{Error, Result};
use crate::io::{files, rows};
use crate::system::{BoundTask, Patch, Table};
use hpi_core::DriveReport;
use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

/// Its name in its folder.
pub(crate) const FILE: &str = "log.csv";
/// The columns that every log begins with. The model's outputs follow, and then what the patch adds to each input.
pub(crate) const COLUMNS: [&str; 8] =
    ["unix_time", "run", "step", "time", "mode", "lag_steps", "round_trip_ms", "update_ms"];
/// What follows those for a robot to drive. Its `mode` is its state, and the velocities and the way up are its estimates.
const DRIVE_COLUMNS: [&str; 10] = [
    "command_ahead",
    "command_left",
    "command_turn",
    "velocity_x",
    "velocity_y",
    "velocity_z",
    "up_x",
    "up_y",
    "up_z",
    "disturbance",
];

/// What the host did with a piece of telemetry. Times are in seconds.
#[derive(Default)]
pub(super) struct Entry {
    pub lag: Option<usize>,
    pub round_trip: Option<f64>,
    pub update: Option<f64>,
    pub patch: Option<Patch>,
}

impl Entry {
    /// Its row, as far as `COLUMNS` go.
    fn cells(&self, run: u32, step: usize, dt: f64, mode: &str) -> Vec<String> {
        let milliseconds =
            |seconds: Option<f64>| seconds.map_or(String::new(), |seconds| format!("{:.3}", 1e3 * seconds));
        vec![
            format!("{:.4}", SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64()),
            run.to_string(),
            step.to_string(),
            format!("{:.6}", step as f64 * dt),
            mode.into(),
            self.lag.map_or(String::new(), |lag| lag.to_string()),
            milliseconds(self.round_trip),
            milliseconds(self.update),
        ]
    }
}

pub(crate) struct ServiceLog {
    pub path: PathBuf,
    file: File,
}

impl ServiceLog {
    /// That of a model.
    pub fn open(folder: &Path, task: &BoundTask) -> Result<Self> {
        let (outputs, inputs) = (task.model.outputs.iter().map(|name| name.to_string()), task.model.input_labels());
        Self::with_columns(folder, outputs.chain(inputs.iter().map(|input| format!("patch on {input}"))))
    }

    /// That of a robot to drive.
    pub fn open_for_drive(folder: &Path) -> Result<Self> {
        Self::with_columns(folder, DRIVE_COLUMNS.map(String::from).into_iter())
    }

    /// Begins `log.csv` in `folder`, or goes on with the one that is there.
    fn with_columns(folder: &Path, further: impl Iterator<Item = String>) -> Result<Self> {
        files::prepare(folder)?;
        let (path, header) = (folder.join(FILE), COLUMNS.map(String::from).into_iter().chain(further).collect());
        let (header, mut found) = (rows::csv(&[header]).map_err(Error::failure)?, Vec::new());
        let opened = File::options().read(true).append(true).create(true).open(&path);
        let read = opened.and_then(|file| (&file).take(header.len() as u64).read_to_end(&mut found).map(|_| file));
        let file = read.map_err(|error| Error::Failure(format!("cannot write {}: {error}", path.display())))?;
        let mut service_log = Self { path, file };
        match found {
            _ if found.is_empty() => service_log.write(&header).map(|()| service_log),
            _ if found == header => Ok(service_log),
            _ => Err(Error::Input(format!(
                "{} is not a log of this model; choose another folder",
                service_log.path.display()
            ))),
        }
    }

    pub(super) fn add(
        &mut self,
        task: &BoundTask,
        table: &Table,
        observation: &Observation,
        entry: &Entry,
    ) -> Result<()> {
        let (position, model) = (&observation.position, &task.model);
        let mode = usize::from(table.segments[position.place.segment].mode);
        let state: Vec<f64> = position.state[..model.states].iter().map(|&entry| entry.into()).collect();
        let mut row = entry.cells(observation.run, position.step, task.scenario.dt, model.modes[mode].name);
        row.extend(task.shown_outputs(mode, &state).into_iter().map(rows::brief));
        row.extend((0..model.inputs).map(|i| entry.patch.map_or(0.0, |patch| patch.ramp().from[i]).to_string()));
        self.write(&rows::csv(&[row]).map_err(Error::failure)?)
    }

    /// Adds the `report` of a driven robot, at this `step` of a `run`.
    pub(super) fn add_report(
        &mut self,
        (run, step, dt): (u32, usize, f64),
        report: &DriveReport,
        entry: &Entry,
    ) -> Result<()> {
        let (mut row, vectors) =
            (entry.cells(run, step, dt, report.state.text()), [report.command, report.velocity, report.up]);
        row.extend(vectors.as_flattened().iter().chain([&report.disturbance]).map(|&value| rows::brief(value.into())));
        self.write(&rows::csv(&[row]).map_err(Error::failure)?)
    }

    /// In one piece, so that a host that is killed leaves whole rows. What a full disk cuts short is taken back.
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let length = self.file.metadata().map(|metadata| metadata.len());
        self.file.write_all(bytes).map_err(|error| {
            let _ = length.and_then(|length| self.file.set_len(length));
            Error::Failure(format!("cannot write {}: {error}", self.path.display()))
        })
    }
}
