//! `sweep`.

use super::context::{AnyTask, Context};
use super::options::{Planned, Sampling};
use super::output::{Output, publish};
use crate::control::{Controller, sweep, sweep_drive};
use crate::error::Result;
use crate::report::describe_sweep;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    planned: Planned,
    /// The dotted key to vary, such as plant.push.impulse
    #[arg(long, value_name = "KEY")]
    key: String,
    /// Its values, such as -20,0,20 or [0,1],[0,2]
    #[arg(long, value_name = "A,B", allow_hyphen_values = true)]
    values: String,
    /// The controllers to compare, on the same disturbances
    #[arg(
        long,
        value_enum,
        value_delimiter = ',',
        default_value = "feedback,hpi",
        value_name = "A,B",
        ignore_case = true
    )]
    controllers: Vec<Controller>,
    /// Episodes for each value and controller
    #[arg(long, default_value_t = 100, value_name = "N")]
    episodes: usize,
    /// Write CSV, JSON and an HTML report with the plots into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    sampling: Sampling,
}

/// The items of a list, split at the commas that are in no brackets.
fn items(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let splits = move |character: char| {
        depth += i32::from("[{".contains(character)) - i32::from("]}".contains(character));
        character == ',' && depth == 0
    };
    list.split(splits).map(str::trim)
}

impl Arguments {
    pub fn execute(self, context: &Context, seed: u64) -> Result<Output> {
        let task =
            |value: &str| Ok((value.to_owned(), self.planned.task_with(context, format!("{}={value}", self.key))?));
        let tasks = items(&self.values).map(task).collect::<Result<Vec<_>>>()?;
        let mut study = self.sampling.study(context, self.episodes, seed, self.out.as_ref())?;
        study.paths = 0;
        let name = tasks[0].1.name().to_owned();
        let drives = tasks.iter().map(|(value, task)| match task {
            AnyTask::Drive(task) => Some((value.clone(), &*task.0)),
            AnyTask::Model(_) => None,
        });
        let points = match drives.collect::<Option<Vec<_>>>() {
            Some(drives) => {
                let given = self.planned.given_for_drive(context, drives[0].1)?;
                let (tuner, study) = self.planned.for_drive(context, self.sampling.tuner(seed)?, study);
                sweep_drive(&drives, given, &self.controllers, &study, tuner)?
            }
            None => {
                let tasks =
                    tasks.into_iter().map(|(value, task)| Ok((value, task.of_model()?))).collect::<Result<Vec<_>>>()?;
                let given = self.planned.given(context, &tasks[0].1)?;
                sweep(tasks, given, &self.controllers, &study, self.sampling.backend)?
            }
        };
        let (page, json, files) = describe_sweep(&name, &self.key, study.episodes, &points)?;
        Ok(publish(page, json, self.out, move |folder, page, _| {
            let mut files = files.clone();
            files.add("report.html", page.finish());
            files.write(folder)
        }))
    }
}
