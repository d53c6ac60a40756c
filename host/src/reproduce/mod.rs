//! The paper's experiments, with its figures beside ours.

mod published;
mod tables;

use crate::bound::Bound;
use crate::error::{Error, Result};
use crate::files::Files;
use crate::pilot::PAPER_SAMPLES;
use crate::report::figures::{self, Track};
use crate::report::{grid::Grid, page::Page};
use crate::statistics::{Estimate, worst};
use crate::update::Update;
use crate::{App, Backend, Controller, Plan, Study, Summary, Task};
use hpi_core::backend::derive_seed;
use published::Published;
use serde_json::{Value, json};

pub(crate) const EPISODES: usize = published::EPISODES;
pub(crate) const QUICK_EPISODES: usize = 8;
/// The paths that refine `feedback` in so short a run.
const QUICK_PATHS: usize = 4096;
/// Controllers that do not sample get this many more episodes for their expected cost, and `hpi` the second.
const MORE_EPISODES: [usize; 2] = [500, 8];
/// The updates at the start whose weights are averaged, with and without extensions.
const FIRST_UPDATES: u64 = 20;

const NOTES: [&str; 6] = [
    "The ball's printed weights (200, 20) cannot give its published costs: with no control they cost about 330 where the \
     paper has 2780. Ten times those weights come close, so both are shown.",
    "The paper moves its grid to each event. Here the grid is fixed, as a robot's is, and the event is located inside its step.",
    "Expected costs are means of the path cost, which has the plain cost's mean and less variance; tails use the plain cost. \
     For them, zero, hilqr and feedback run 500 times the episodes, and hpi is feedback less their paired difference over 8 \
     times the episodes.",
    "The paper averages 100 plain costs and gives no standard errors. Rare bad episodes dominate hilqr's mean and its \
     tails, so 100 can land far from either, and every improvement with them.",
    "With the heavier weights, hpi-zero costs far more than published. Few paths without control come near the goal, so \
     few samples count; we have not found what the paper did differently.",
    "The paper does not define its tail improvements. Its worst-tenth figure is not the ratio of its two means, so it is read \
     here as the mean of each episode's improvement, and its CVaR as the mean of the largest such improvements.",
];

struct Experiment {
    task: Task,
    plan: Plan,
    published: &'static Published,
    bound: Bound,
    device: String,
    summaries: Vec<(Controller, Summary)>,
    /// The expected costs, from more episodes where those are cheap.
    expected: Vec<(Controller, Option<Estimate>)>,
    /// Updates at the start, without and with extensions.
    first_updates: Vec<Vec<Update>>,
}

impl Experiment {
    fn run(task: Task, published: &'static Published, study: &Study, backend: Backend) -> Result<Self> {
        use Controller::{Feedback, Hilqr, HilqrBare, Hpi, HpiPaper, HpiZero, Zero};
        let (mut plan, mut sampler) = (task.solve()?, task.sampler(backend)?);
        task.refine(&mut plan, &mut sampler, study.seed)?;
        let ablations: &[_] = if published.ablations.is_some() { &[HilqrBare, HpiZero] } else { &[] };
        let (mut summaries, mut expected) = (Vec::new(), Vec::new());
        for &controller in [Zero, Hilqr, HpiPaper, Feedback, Hpi].iter().chain(ablations) {
            let samples = study.samples.filter(|_| controller != Hpi);
            let mut run = |controller, episodes, paths| {
                task.run(&plan, controller, &Study { episodes, samples, paths, ..*study }, &mut sampler)
            };
            let summary = run(controller, study.episodes, study.paths)?;
            let estimate = match controller {
                Zero | Hilqr | Feedback => run(controller, MORE_EPISODES[0] * study.episodes, 0)?.estimate(),
                Hpi => {
                    let episodes = MORE_EPISODES[1] * study.episodes;
                    let gain = run(Hpi, episodes, 0)?.gain_over(&run(Feedback, episodes, 0)?);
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
            sampler.load(&task.table(&plan, controller))?;
            let update = |round| {
                task.survey(&mut sampler, study.samples.unwrap_or(PAPER_SAMPLES), derive_seed(study.seed, round))
            };
            first_updates.push((0..FIRST_UPDATES).map(update).collect::<Result<_>>()?);
        }
        let bound = task.lower_bound(&plan, &mut sampler, study.seed)?;
        Ok(Self { task, plan, published, bound, device: sampler.device(), summaries, expected, first_updates })
    }

    fn of(&self, wanted: Controller) -> &Summary {
        &self
            .summaries
            .iter()
            .find(|(controller, _)| *controller == wanted)
            .expect("`run` has every controller that is asked for")
            .1
    }

    fn draw(&self, page: &mut Page) {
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
                page.plot(&crate::report::plot::Plot { title: format!("{title}: {}", plot.y_label), ..plot });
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

/// Runs the experiments, and returns the page, the JSON, and the data files.
pub(crate) fn reproduce(app: &App, study: Study, backend: Backend) -> Result<(Page, Value, Files)> {
    let builtin = |name: &str| {
        app.load(name)
            .map_err(|_| Error::Input("`reproduce` needs the built-in scenarios; run it with `hpi` itself".into()))
    };
    let (mut ball, mut slip) = (builtin("ball")?, builtin("slip")?);
    if study.episodes <= QUICK_EPISODES {
        (ball.scenario.paths, slip.scenario.paths) = (Some(QUICK_PATHS), Some(QUICK_PATHS));
    }
    let mut heavier = ball.scenario.clone();
    heavier.goal.weights.iter_mut().for_each(|weight| *weight *= 10.0);
    let experiments = [
        ("Ball, weights (200, 20) as printed", ball.clone(), &published::BALL),
        ("Ball, weights (2000, 200)", Task::new("ball", heavier, &ball.model), &published::BALL),
        ("SLIP", slip, &published::SLIP),
    ];

    let (episodes, samples) = (study.episodes, study.samples.unwrap_or(PAPER_SAMPLES));
    let mut page = Page::new("Path Integral Control for Hybrid Dynamical Systems, reproduced".into());
    page.line(format_args!("{episodes} episodes (the paper: {EPISODES}) with {samples} samples (the paper: {PAPER_SAMPLES}); ± is one standard error."));
    let (mut csv, mut results) = (Grid::new(["experiment", "quantity", "published", "measured", "stderr"]), Vec::new());
    for (name, task, published) in experiments {
        let experiment = Experiment::run(task, published, &Study { paths: episodes, ..study }, backend)?;
        let (rows, mut grid) = (tables::rows(&experiment), Grid::new(["", "published", "measured"]));
        for row in &rows {
            let text = |value: Option<f64>| value.map_or(String::new(), |value| value.to_string());
            grid.push([
                row.quantity.clone(),
                text(row.published),
                row.measured.map_or("none".into(), |measured| measured.to_string()),
            ]);
            let numbers = [
                row.published,
                row.measured.map(|measured| measured.mean),
                row.measured.and_then(|measured| measured.stderr),
            ];
            csv.push([name.into(), row.quantity.clone()].into_iter().chain(numbers.map(text)));
        }
        page.heading(&format!("{name}, on {}", experiment.device));
        page.table(&grid);
        page.line(experiment.bound);
        let mut seconds = serde_json::Map::new();
        for (controller, summary) in &experiment.summaries {
            summary.warnings().iter().for_each(|warning| page.line(format_args!("{}: {warning}.", controller.name())));
            seconds.insert(controller.name().into(), summary.seconds.into());
        }
        experiment.draw(&mut page);
        results.push(json!({ "name": name, "device": experiment.device, "lower_bound": experiment.bound.value(), "seconds": seconds, "rows": rows }));
    }
    page.heading("Where the numbers differ");
    NOTES.iter().for_each(|note| page.line(note));

    let (json, mut files) =
        (json!({ "episodes": episodes, "samples": samples, "experiments": results }), Files::default());
    files.add("summary.json", format!("{json:#}\n"));
    files.add("tables.csv", csv.csv().map_err(Error::failure)?);
    Ok((page, json, files))
}
