//! The controllers, and the policy that each gives the robot.

use crate::plan::{Plan, trajectory_of};
use crate::system::{BoundTask, Table};
use std::borrow::Cow;

/// A way to control the machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Controller {
    /// No control
    Zero,
    /// H-iLQR feedback without reference extensions
    HilqrBare,
    /// The paper's baseline: gains on the clock, with extensions
    Hilqr,
    /// The paper's algorithm: plain samples at every step, over hilqr
    HpiPaper,
    /// The same over zero
    HpiZero,
    /// The best policy that the robot runs alone
    Feedback,
    /// Feedback plus sampled patches
    Hpi,
}

impl Controller {
    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Zero => "zero",
            Self::HilqrBare => "hilqr-bare",
            Self::Hilqr => "hilqr",
            Self::HpiPaper => "hpi-paper",
            Self::HpiZero => "hpi-zero",
            Self::Feedback => "feedback",
            Self::Hpi => "hpi",
        }
    }

    /// Those of `named`, in their order and without repeats.
    pub(crate) fn each_once(named: &[Self]) -> impl Iterator<Item = Self> {
        (0..named.len()).filter(|&index| !named[..index].contains(&named[index])).map(|index| named[index])
    }

    pub(crate) fn needs_feedback(self) -> bool {
        matches!(self, Self::Feedback | Self::Hpi)
    }
}

/// No control.
pub(crate) fn zero_table(task: &BoundTask) -> Table {
    Table::zero(&task.model, task.scenario.start_mode)
}

/// The policy that the robot holds under `controller`.
pub(crate) fn policy_of<'a>(task: &BoundTask, plan: &'a Plan, controller: Controller) -> Cow<'a, Table> {
    match controller {
        Controller::Zero | Controller::HpiZero if plan.orbit.is_some() => Cow::Owned(plan.hilqr.silenced(&task.model)),
        Controller::Zero | Controller::HpiZero => Cow::Owned(zero_table(task)),
        Controller::HilqrBare if plan.orbit.is_some() => {
            let trajectory = trajectory_of(task, &plan.nominal, |step| plan.time(step));
            Cow::Owned(plan.hilqr.bare_cycle(trajectory.0.iter().map(|leg| leg.duration() / task.scenario.dt)))
        }
        Controller::HilqrBare => Cow::Owned(plan.hilqr.bare(task.model.row_len(), &plan.nominal.segment_at())),
        Controller::Hilqr | Controller::HpiPaper => Cow::Borrowed(&plan.hilqr),
        Controller::Feedback | Controller::Hpi => Cow::Borrowed(plan.best()),
    }
}
