//! One of the paper's experiments, run and drawn.

use super::published::Published;
use crate::control::{Controller, PAPER_SAMPLES, Study, Summary, policy_of, run};
use crate::error::Result;
use crate::math::statistics::{Estimate, worst};
use crate::plan::{Plan, make, refine};
use crate::report::{Page, Plot, Track, figures};
use crate::sample::{Backend, Bound, Sampler, USUAL_ROLLOUTS, Update, lower_bound, survey};
use crate::system::BoundTask;
use hpi_core::backend::derive_seed;

/// Controllers that do not sample get this many more episodes for their expected cost, and `hpi` the second.
const MORE_EPISODES: [usize; 2] = [500, 8];
/// The updates at the start whose weights are averaged, with and without extensions.
const FIRST_UPDATES: u64 = 20;

pub(super) struct Experiment {
    pub task: BoundTask,
    pub plan: Plan,
    pub published: &'static Published,
    pub bound: Bound,
    pub device: String,
    pub summaries: Vec<(Controller, Summary)>,
    /// The expected costs, from more episodes where those are cheap.
    pub expected: Vec<(Controller, Option<Estimate>)>,
    /// Updates at the start, without and with extensions.
    pub first_updates: Vec<Vec<Update>>,
}

impl Experiment {
    pub fn run(task: BoundTask, published: &'static Published, study: &Study, backend: Backend) -> Result<Self> {
        use Controller::{Feedback, Hilqr, HilqrBare, Hpi, HpiPaper, HpiZero, Zero};
        let (mut plan, mut sampler) = (make(&task, None)?, Sampler::new(&task, backend, USUAL_ROLLOUTS)?);
        refine(&task, &mut plan, &mut sampler, study.seed)?;
        let ablations: &[_] = if published.ablations.is_some() { &[HilqrBare, HpiZero] } else { &[] };
        let (mut summaries, mut expected) = (Vec::new(), Vec::new());
        for &controller in [Zero, Hilqr, HpiPaper, Feedback, Hpi].iter().chain(ablations) {
            let samples = study.samples.filter(|_| controller != Hpi);
            let mut episodes_of = |controller, episodes, paths| {
                run(&task, &plan, controller, &Study { episodes, samples, paths, ..*study }, &mut sampler)
            };
            let summary = episodes_of(controller, study.episodes, study.paths)?;
            let estimate = match controller {
                Zero | Hilqr | Feedback => episodes_of(controller, MORE_EPISODES[0] * study.episodes, 0)?.estimate(),
                Hpi => {
                    let episodes = MORE_EPISODES[1] * study.episodes;
                    let gain = episodes_of(Hpi, episodes, 0)?.gain_over(&episodes_of(Feedback, episodes, 0)?);
                    let feedback = expected
                        .iter()
                        .find_map(|&(other, cost): &(_, Option<Estimate>)| cost.filter(|_| other == Feedback));
                    feedback.zip(gain).map(|(cost, (gain, error))| Estimate {
                        mean: cost.mean - gain,
                        stderr: cost.stderr.map(|own| own.hypot(error)),
                    })
                }
                _ => summary.estimate(),
            };
            summaries.push((controller, summary));
            expected.push((controller, estimate));
        }
        let mut first_updates = Vec::new();
        for controller in [HilqrBare, Hilqr].into_iter().take(ablations.len()) {
            sampler.load(&policy_of(&task, &plan, controller))?;
            let update = |round| {
                survey(&task, &mut sampler, study.samples.unwrap_or(PAPER_SAMPLES), derive_seed(study.seed, round))
            };
            first_updates.push((0..FIRST_UPDATES).map(update).collect::<Result<_>>()?);
        }
        let bound = lower_bound(&task, plan.best(), &mut sampler, study.seed)?;
        Ok(Self { task, plan, published, bound, device: sampler.device(), summaries, expected, first_updates })
    }

    pub fn of(&self, wanted: Controller) -> &Summary {
        &self
            .summaries
            .iter()
            .find(|(controller, _)| *controller == wanted)
            .expect("`run` has every controller that is asked for")
            .1
    }

    pub fn draw(&self, page: &mut Page) {
        use Controller::{Hilqr, HilqrBare, Hpi, HpiPaper, HpiZero, Zero};
        let (task, nominal) = (&self.task, figures::nominal_path(&self.task, &self.plan, 0));
        let tracks = |controllers: &[Controller], episodes: &[usize]| -> Vec<_> {
            let tracks = controllers
                .iter()
                .map(|&controller| Track::of(controller.name(), self.of(controller), episodes.iter().copied()));
            tracks.chain([Track { name: "nominal", paths: vec![&nominal] }]).collect()
        };
        let extreme = |controller: Controller, sign: f64| {
            let costs = self
                .of(controller)
                .records
                .iter()
                .map(|record| sign * record.costs.map_or(f64::INFINITY, |costs| costs.plain));
            worst(&costs.collect::<Vec<_>>(), 0.05)
        };
        let (compared, tail) = ([Hilqr, HpiPaper, Hpi], extreme(Hilqr, 1.0));
        page.film("The episode that is worst under hilqr", task, &tracks(&compared, &tail));
        page.film("The task: no control against the nominal path", task, &tracks(&[Zero], &[0]));
        let mut motion = |title: &str, tracks: &[Track<'_>], outputs: usize| {
            for output in 0..outputs {
                let plot = figures::trajectories(task, tracks, output);
                page.plot(&Plot { title: format!("{title}: {}", plot.y_label), ..plot });
            }
        };
        motion("The best 5 % under hilqr", &tracks(&compared, &extreme(Hilqr, -1.0)), task.model.outputs.len());
        motion("The worst 5 % under hilqr", &tracks(&compared, &tail), task.model.outputs.len());
        let mut sampled = vec![HpiPaper, Hpi];
        if self.published.ablations.is_some() {
            let first: Vec<_> = (0..30).collect();
            motion("Without extensions", &tracks(&[HilqrBare], &first), 1);
            motion("With extensions", &tracks(&[Hilqr], &first), 1);
            motion("The worst 5 % with no control", &tracks(&[Zero, HpiZero], &extreme(Zero, 1.0)), 1);
            sampled.push(HpiZero);
        }
        let results: Vec<_> = sampled.iter().map(|&controller| (controller.name(), self.of(controller))).collect();
        page.plot(&figures::weight_variance(task, &results));
        page.plot(&figures::effective_samples(task, &results));
    }
}
