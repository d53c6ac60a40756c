//! How each controller samples.

use super::controller::{Controller, policy_of};
use super::estimator::Estimator;
use super::lookahead::{Lookahead, LookaheadSettings, natural_window, recedes};
use crate::error::Result;
use crate::plan::Plan;
use crate::sample::Sampler;
use crate::system::{BoundTask, Table};

/// How a controller samples.
pub(crate) enum Strategy {
    /// The path integral update over the rest of the task, under this policy.
    ToEnd(Table, Estimator),
    Receding(Box<Lookahead>),
}

impl Strategy {
    /// None for a controller that does not sample.
    pub fn of(
        task: &BoundTask,
        plan: &Plan,
        controller: Controller,
        samples: Option<usize>,
        lag: usize,
    ) -> Result<Option<Self>> {
        let (table, paper) = (policy_of(task, plan, controller), Estimator::paper(samples, lag));
        Ok(Some(match controller {
            Controller::Hpi => Self::best(task, plan, samples, lag)?,
            Controller::HpiPaper | Controller::HpiZero if plan.orbit.is_some() => {
                Self::Receding(Box::new(Lookahead::plain(task, plan, &table, paper)?))
            }
            Controller::HpiPaper | Controller::HpiZero => Self::ToEnd(table.into_owned(), paper),
            _ => return Ok(None),
        }))
    }

    /// That of `hpi`.
    pub fn best(task: &BoundTask, plan: &Plan, samples: Option<usize>, lag: usize) -> Result<Self> {
        Self::best_after(task, plan, samples, |_, _| lag)
    }

    /// The same where the `lag` follows from the window without one, and from whether patches are ramps.
    pub fn best_after(
        task: &BoundTask,
        plan: &Plan,
        samples: Option<usize>,
        lag: impl FnOnce(usize, bool) -> usize,
    ) -> Result<Self> {
        if recedes(task, plan) {
            let lag = lag(natural_window(task, plan), true);
            return Ok(Self::Receding(Box::new(Lookahead::new(task, plan, samples, lag)?)));
        }
        let lag = lag(Estimator::paired(task, samples, 0).window, false);
        Ok(Self::ToEnd(plan.best().clone(), Estimator::paired(task, samples, lag)))
    }

    /// The policy that the robot holds.
    pub fn table(&self) -> &Table {
        match self {
            Self::ToEnd(table, _) => table,
            Self::Receding(lookahead) => &lookahead.tracking_cost.table,
        }
    }

    /// The steps from one update to the next, and from a measurement to its patch.
    pub fn window_and_lag(&self) -> (usize, usize) {
        match self {
            Self::ToEnd(_, estimator) => (estimator.window, estimator.lag),
            Self::Receding(lookahead) => (lookahead.settings.window, lookahead.lag),
        }
    }

    /// The settings of the search for smooth offsets on `sampler`, if that is what this is.
    pub fn settings(&self, sampler: &Sampler) -> Option<LookaheadSettings> {
        let Self::Receding(lookahead) = self else { return None };
        let settings = LookaheadSettings {
            midpoint: lookahead.settings.midpoint && sampler.hardware().gpu().is_none(),
            ..lookahead.settings
        };
        (settings.knots > 0).then_some(settings)
    }

    pub fn load(&self, sampler: &mut Sampler) -> Result<()> {
        match self {
            Self::ToEnd(table, _) => sampler.load(table),
            Self::Receding(lookahead) => sampler.load_tracking_cost(&lookahead.tracking_cost),
        }
    }
}
