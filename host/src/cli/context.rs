//! What a command works with, beside its arguments.

use crate::app::App;
use crate::error::{Error, Result};
use crate::plan::{DrivePlan, Plan};
use crate::system::BoundTask;
use crate::task::DriveTask;
use std::sync::Arc;

pub(super) struct Context {
    pub app: App,
    pub caller: Caller,
}

pub(super) enum Caller {
    Shell,
    /// A program that has the scenario in memory, and may have the plan.
    Program(Arc<ScenarioText>, Option<AnyPlan>),
}

/// A scenario as it was read.
pub(super) struct ScenarioText {
    pub text: Vec<u8>,
    pub overrides: Vec<String>,
    pub task: AnyTask,
}

#[derive(Clone)]
pub(super) enum AnyTask {
    Model(Box<BoundTask>),
    Drive(DriveTask),
}

impl AnyTask {
    pub fn read(app: &App, name: &str, text: &[u8], overrides: &[&str]) -> Result<Self> {
        match DriveTask::read(name, text, overrides)? {
            Some(task) => Ok(Self::Drive(task)),
            None => Ok(Self::Model(app.read(name, text, overrides)?.into())),
        }
    }

    /// The task, unless it has a model with a start that cannot be solved from.
    pub fn admitted(self) -> Result<Self> {
        match self {
            Self::Model(task) => Ok(Self::Model(task.admitted()?.into())),
            drive => Ok(drive),
        }
    }

    /// The task, if it has a model and a start that can be solved from.
    pub fn of_model(self) -> Result<BoundTask> {
        match self {
            Self::Model(task) => task.admitted(),
            Self::Drive(task) => Err(Error::Input(format!(
                "{}: this needs a scenario with a model, and not a robot to drive",
                task.0.name
            ))),
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Model(task) => &task.name,
            Self::Drive(task) => &task.0.name,
        }
    }
}

/// A plan of either kind.
#[derive(Clone)]
pub enum AnyPlan {
    /// For a scenario with a model.
    Model(Arc<Plan>),
    /// For a robot to drive.
    Drive(Arc<DrivePlan>),
}

impl AnyPlan {
    /// The plan, if it is for a scenario with a model.
    pub fn of_model(&self) -> Result<&Arc<Plan>> {
        match self {
            Self::Model(plan) => Ok(plan),
            Self::Drive(_) => Err(Error::Input("the plan is for a robot to drive, and this task is none".into())),
        }
    }

    /// The plan, if it is for a robot to drive.
    pub fn of_drive(&self) -> Result<&Arc<DrivePlan>> {
        match self {
            Self::Drive(plan) => Ok(plan),
            Self::Model(_) => Err(Error::Input("the plan was made for a scenario without [drive]; solve again".into())),
        }
    }
}
