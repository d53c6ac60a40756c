//! Closed-loop episodes under one controller.

use crate::error::{Error, Result};
use crate::pilot::{Estimator, Pilot};
use crate::scenario::Plant;
use crate::system::Path;
use crate::table::Table;
use crate::update::Update;
use crate::{Plan, Sampler, Summary, Task, limits, progress};
use hpi_core::backend::{Draw, Sums, derive_seed};
use rayon::prelude::*;
use std::borrow::Cow;
use std::time::Instant;

/// The episodes that run in lockstep and share submissions to the sampler.
const BATCH: usize = 64;
/// The samples behind the effective share of a controller that draws none itself.
const QUALITY_SAMPLES: usize = 1 << 14;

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

    pub(crate) fn needs_feedback(self) -> bool {
        matches!(self, Self::Feedback | Self::Hpi)
    }
}

/// What to run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Study {
    /// The number of episodes.
    pub episodes: usize,
    /// Episodes with the same seed and number meet the same disturbances.
    pub seed: u64,
    /// The samples in each update, if not the controller's default.
    pub samples: Option<usize>,
    /// The steps from a measurement to the patch that it leads to.
    pub lag: usize,
    /// The number of episodes, from the first, whose whole path is kept.
    pub(crate) paths: usize,
}

impl Study {
    /// `episodes` episodes with seed zero and no lag.
    pub fn new(episodes: usize) -> Self {
        Self { episodes, seed: 0, samples: None, lag: 0, paths: 0 }
    }

    pub(crate) fn episode_seed(&self, episode: usize) -> u64 {
        derive_seed(self.seed, episode as u64)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        limits::count("--episodes", self.episodes, limits::EPISODES)?;
        limits::count("--samples", self.samples.unwrap_or(1), limits::SAMPLES).map(drop)
    }
}

impl Task {
    /// Runs the episodes of `study` under `controller`.
    ///
    /// # Errors
    /// If the study is past the limits, the plan is not this task's, or the GPU fails.
    pub fn run(&self, plan: &Plan, controller: Controller, study: &Study, sampler: &mut Sampler) -> Result<Summary> {
        study.validate()?;
        plan.fits(self).map_err(|why| Error::Input(format!("the plan {why}")))?;
        let table = self.table(plan, controller);
        if plan.orbit.is_some() {
            if matches!(controller, Controller::HpiPaper | Controller::HpiZero) {
                return Err(Error::Input(format!(
                    "`{}` samples to the end of a task, and a gait has none",
                    controller.name()
                )));
            }
            let begun = Instant::now();
            let summary = self.under(plan).run_alone(&table, study, controller.name());
            return Ok(Summary { seconds: begun.elapsed().as_secs_f64(), ..summary });
        }
        let estimator = match controller {
            Controller::HpiPaper | Controller::HpiZero => Some(Estimator::paper(study.samples, study.lag)),
            Controller::Hpi => Some(Estimator::paired(self, study.samples, study.lag)),
            _ => None,
        };
        sampler.load(&table)?;
        let begun = Instant::now();
        let mut summary = match estimator {
            Some(estimator) => self.run_sampled(&table, estimator, study, sampler, controller.name())?,
            None => self.run_alone(&table, study, controller.name()),
        };
        summary.seconds = begun.elapsed().as_secs_f64();
        summary.effective_share = match summary.tally.updates {
            0 => {
                Some(self.survey(sampler, QUALITY_SAMPLES, study.seed)?.effective_share()).filter(|&share| share > 0.0)
            }
            _ => summary.tally.mean_effective_share(),
        };
        Ok(summary)
    }

    /// No control.
    #[doc(hidden)]
    pub fn zero_table(&self) -> Table {
        Table::zero(&self.model, self.scenario.start_mode)
    }

    /// The policy that the robot holds under `controller`.
    #[doc(hidden)]
    pub fn table<'a>(&self, plan: &'a Plan, controller: Controller) -> Cow<'a, Table> {
        match controller {
            Controller::Zero | Controller::HpiZero => Cow::Owned(self.zero_table()),
            Controller::HilqrBare if plan.orbit.is_some() => {
                let course = crate::solve::course_of(self, &plan.nominal, |step| plan.time(step));
                Cow::Owned(plan.hilqr.bare_cycle(course.0.iter().map(|leg| leg.duration() / self.scenario.dt)))
            }
            Controller::HilqrBare => Cow::Owned(plan.hilqr.bare(self.model.row_len(), &plan.nominal.segment_at())),
            Controller::Hilqr | Controller::HpiPaper => Cow::Borrowed(&plan.hilqr),
            Controller::Feedback | Controller::Hpi => Cow::Borrowed(plan.best()),
        }
    }

    /// The first `steps` steps under the plan's feedback on the model itself, without noise.
    pub(crate) fn noiseless(&self, plan: &Plan, steps: usize) -> Path {
        let mut scenario = self.scenario.clone();
        scenario.steps = steps;
        scenario.plant = Plant { parameters: scenario.parameters.clone(), noise: 0.0, sensors: Vec::new() };
        (self.model.bind)(&scenario).episode(plan.hilqr.policy(), 0, true).finish().path.unwrap_or_default()
    }

    pub(crate) fn run_alone(&self, table: &Table, study: &Study, label: &str) -> Summary {
        let bar = progress::bar(label, study.episodes);
        let episode = |index: usize| {
            bar.inc(1);
            self.system.episode(table.policy(), study.episode_seed(index), index < study.paths).finish()
        };
        Summary { records: (0..study.episodes).into_par_iter().map(episode).collect(), ..Summary::default() }
    }

    /// The sampler must hold `table`.
    pub(crate) fn run_sampled(
        &self,
        table: &Table,
        estimator: Estimator,
        study: &Study,
        sampler: &mut Sampler,
        label: &str,
    ) -> Result<Summary> {
        let mut summary = Summary { shares: vec![Vec::new(); study.paths.min(study.episodes)], ..Summary::default() };
        let updates = (0..).step_by(estimator.window).map_while(|step| Some((step, estimator.draw(self, step)?)));
        let remaining = |draw: Draw| self.scenario.steps - draw.step;
        let bar =
            progress::bar(label, study.episodes * updates.clone().map(|(_, draw)| remaining(draw)).sum::<usize>());
        let (mut members, mut origins, mut sums) =
            (Vec::with_capacity(BATCH), Vec::with_capacity(BATCH), [Sums::EMPTY; BATCH]);

        for first in (0..study.episodes).step_by(BATCH) {
            let start = |index: usize| {
                let seed = study.episode_seed(index);
                (self.system.episode(table.policy(), seed, index < study.paths), Pilot::new(self, table.policy(), seed))
            };
            let mut batch: Vec<_> = (first..study.episodes.min(first + BATCH)).map(start).collect();
            for (slot, (step, draw)) in updates.clone().enumerate() {
                members.clear();
                origins.clear();
                for (member, (episode, pilot)) in batch.iter_mut().enumerate() {
                    episode.advance(step);
                    if let Some((segment, state)) = episode.view() {
                        members.push(member);
                        origins.push(pilot.origin(step, segment, state, draw));
                    }
                }
                sampler.update(draw, &origins, &mut sums[..origins.len()])?;
                for ((&member, origin), &sums) in members.iter().zip(&origins).zip(&sums) {
                    let (episode, pilot) = &mut batch[member];
                    summary.note(first + member, slot, draw.step, Update { sums, samples: draw.samples });
                    if let Some(patch) = pilot.patch(draw, origin, sums, &mut summary.tally) {
                        episode.offer(&patch);
                    }
                }
                bar.inc((batch.len() * remaining(draw)) as u64);
            }
            summary.records.par_extend(batch.par_iter_mut().map(|(episode, _)| episode.finish()));
        }
        Ok(summary)
    }
}
