//! The settings of a receding horizon. Each follows from the model and the plan, unless the scenario sets it.

use super::estimator::{Estimator, IN_FLIGHT};
use crate::error::Result;
use crate::math::statistics::quantile;
use crate::plan::{CostToGo, Plan, has_constraints, tracking_cost_of, under};
use crate::sample::TrackingTables;
use crate::scenario::{Scenario, limits};
use crate::system::{BoundTask, LANES, Position, Table};
use hpi_core::backend::SamplingShape;
use serde::Serialize;

/// A task with a horizon is long, and gets a receding one, beyond this many events or steps.
const LONG_EVENTS: usize = 4;
const LONG_STEPS: usize = 2000;
/// Limits bind if they hold the command in more than this share of the steps.
const SATURATED: f64 = 0.05;
/// The horizon where no event repeats.
const PLAIN_HORIZON: usize = 200;
/// The cycles in a horizon: a rollout must get past the next event to show whether the robot stays up.
const CYCLES: f64 = 1.5;
/// The updates in a horizon, the knots of an offset, and the share of the horizon that they cover.
const UPDATES: usize = 36;
const KNOTS: usize = 4;
const COVER: f64 = 0.4;
/// An update may take this share of its period on one core.
const LOAD: f64 = 0.2;
/// What a core is taken to need for a rollout's step, in seconds: for each of the model's operations,
/// and beside them. A measurement would make results depend on the machine's load.
const PER_OPERATION: f64 = 0.07e-9;
const PER_STEP: f64 = 20e-9;
/// The least and the most samples that are chosen.
const SAMPLES: [usize; 2] = [256, 512];
/// The sets of uncertain parameters that each sample meets.
const DRAWS: usize = 4;
/// The robot is calm below this many times the cost-to-go that its noise alone seldom exceeds.
const CALM: f64 = 3.0;
const SELDOM: f64 = 0.99;
/// That is found from this many episodes, of at most this many horizons.
const CALM_EPISODES: u64 = 8;
const CALM_HORIZONS: usize = 6;

/// The numbers that are printed. Times are in steps.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct LookaheadSettings {
    pub horizon: usize,
    /// From one update to the next.
    pub window: usize,
    pub knots: usize,
    /// From one knot to the next.
    pub span: f64,
    pub samples: usize,
    pub draws: usize,
    /// The cost-to-go below which nothing is sampled.
    pub calm: f64,
    /// Whether rollouts take the midpoint rule in place of RK4.
    pub midpoint: bool,
}

pub(crate) struct Lookahead {
    pub tracking_cost: TrackingTables,
    pub cost_to_go: CostToGo,
    pub settings: LookaheadSettings,
    /// The steps from a measurement to its patch.
    pub lag: usize,
}

/// Whether `hpi` samples this task over a receding horizon.
pub(crate) fn recedes(task: &BoundTask, plan: &Plan) -> bool {
    let is_long = plan.nominal.events.len() > LONG_EVENTS || task.scenario.steps > LONG_STEPS;
    plan.orbit.is_some()
        || is_long
        || has_constraints(task)
        || task.scenario.sampling.asks_to_recede()
        || saturates(task, plan)
}

/// Whether the feedback's commands are often at their limits. The path integral counts on later
/// inputs that know no limits, so its correction would then do harm.
fn saturates(task: &BoundTask, plan: &Plan) -> bool {
    let mut limits = task.scenario.limits.iter().flat_map(|limits| limits.lower.iter().chain(&limits.upper));
    if limits.all(|limit| limit.abs() >= hpi_core::UNLIMITED) {
        return false;
    }
    let (calm, inputs) = (task.with(Scenario::calm_plant), task.model.inputs);
    let at_limit = |&(command, &mode): &(&[f64], &u8)| {
        let (limits, used) =
            (&calm.scenario.limits[usize::from(mode)], task.model.modes[usize::from(mode)].inputs.len());
        (0..used).any(|i| command[i] as f32 <= limits.lower[i] as f32 || command[i] as f32 >= limits.upper[i] as f32)
    };
    let steps_at_limit = |seed: u64| {
        let mut episode = calm.system.episode(plan.best().policy(), seed, true);
        episode.advance(calm.scenario.steps);
        episode.finish().path.map_or(0, |path| path.inputs.chunks(inputs).zip(&path.modes).filter(at_limit).count())
    };
    (0..CALM_EPISODES).map(steps_at_limit).sum::<usize>() as f64
        > SATURATED * (CALM_EPISODES as usize * calm.scenario.steps) as f64
}

/// The steps of a horizon. A cycle is a gait's, or the mean time from one event to the next of its kind.
fn horizon_of(task: &BoundTask, plan: &Plan) -> usize {
    let repeats = (0..task.model.transitions.len()).filter_map(|transition| {
        let steps: Vec<_> =
            plan.nominal.events.iter().filter(|event| event.transition == transition).map(|event| event.step).collect();
        (steps.len() > 1).then(|| (steps[steps.len() - 1] - steps[0]) as f64 / (steps.len() - 1) as f64)
    });
    let cycle = plan.orbit.as_ref().map(|orbit| orbit.period() / task.scenario.dt).or_else(|| repeats.reduce(f64::max));
    task.scenario
        .sampling
        .horizon
        .unwrap_or(cycle.map_or(PLAIN_HORIZON, |cycle| (CYCLES * cycle).round() as usize))
        .max(2)
}

/// The steps from one update to the next that `hpi` would take with no lag.
pub(crate) fn natural_window(task: &BoundTask, plan: &Plan) -> usize {
    let sampling = &task.scenario.sampling;
    let horizon = horizon_of(task, plan);
    // A large model gets its samples by updating less often.
    let affordable = update_seconds(task, SAMPLES[0], horizon) / (LOAD * task.scenario.dt);
    let longest = if sampling.budget.is_some() { 1 } else { (affordable.round() as usize).min(horizon / 8) };
    sampling.window.unwrap_or((horizon / UPDATES).max(longest).max(1))
}

fn update_seconds(task: &BoundTask, rollouts: usize, horizon: usize) -> f64 {
    (rollouts * horizon) as f64 * (PER_STEP + PER_OPERATION * task.system.operations() as f64)
}

impl Lookahead {
    /// For `hpi`: smooth offsets to the plan's best policy.
    pub fn new(task: &BoundTask, plan: &Plan, samples: Option<usize>, lag: usize) -> Result<Self> {
        let (sampling, (tracking_cost, cost_to_go)) =
            (&task.scenario.sampling, tracking_cost_of(task, plan, plan.best()));
        let horizon = horizon_of(task, plan);
        let (window, knots) =
            (natural_window(task, plan).max(lag.div_ceil(IN_FLIGHT)), sampling.knots.unwrap_or(KNOTS));
        let draws = if sampling.uncertain.is_empty() { 1 } else { sampling.draws.unwrap_or(DRAWS) };
        let budget = sampling.budget.unwrap_or(LOAD * window as f64 * task.scenario.dt);
        let blocks = (budget / update_seconds(task, LANES * draws, horizon)).round() as usize;
        let affordable = match sampling.budget {
            Some(_) => blocks.clamp(1, limits::ROLLOUTS / (LANES * draws)) * LANES,
            None => blocks.saturating_mul(LANES).clamp(SAMPLES[0] / draws.min(2), SAMPLES[1]),
        };
        let samples = samples.or(sampling.samples).unwrap_or(affordable).max(4).next_multiple_of(2);
        let span = (COVER * horizon as f64 / knots as f64).max(1.0);
        let settings = LookaheadSettings {
            horizon,
            window,
            knots,
            span,
            samples,
            draws,
            calm: 0.0,
            midpoint: tracking_cost.midpoint,
        };
        let mut lookahead = Self { tracking_cost, cost_to_go, settings, lag };
        lookahead.settings.calm = CALM * lookahead.usual_cost(task, plan);
        lookahead.checked()
    }

    /// For the paper's update on a gait: plain samples under `table`.
    pub fn plain(task: &BoundTask, plan: &Plan, table: &Table, estimator: Estimator) -> Result<Self> {
        let ((tracking_cost, cost_to_go), Estimator { samples, window, lag, .. }) =
            (tracking_cost_of(task, plan, table), estimator);
        let horizon = horizon_of(task, plan);
        let settings = LookaheadSettings {
            horizon,
            window,
            knots: 0,
            span: 1.0,
            samples,
            draws: 1,
            calm: 0.0,
            midpoint: tracking_cost.midpoint,
        };
        Self { tracking_cost, cost_to_go, settings, lag }.checked()
    }

    fn checked(self) -> Result<Self> {
        limits::count(
            "over a receding horizon, samples times draws",
            self.settings.samples * self.settings.draws,
            limits::ROLLOUTS,
        )
        .map(|_| self)
    }

    pub fn shape(&self) -> SamplingShape {
        SamplingShape {
            candidates: self.settings.samples,
            draws: self.settings.draws,
            knots: self.settings.knots,
            span: self.settings.span as f32,
        }
    }

    pub fn cost_at(&self, position: &Position) -> f32 {
        let row = self.tracking_cost.table.segments[position.place.segment].row_at(position.place.clock as usize);
        self.cost_to_go.at(row, &position.state)
    }

    /// The cost-to-go that the feedback seldom exceeds on the model itself.
    fn usual_cost(&self, task: &BoundTask, plan: &Plan) -> f64 {
        let mut policy = self.tracking_cost.table.clone();
        let mut calm = task.with(|scenario| {
            scenario.calm_plant();
            if scenario.gait.is_some() {
                (scenario.steps, scenario.start_place) = (CALM_HORIZONS * self.settings.horizon, None);
            }
        });
        if plan.orbit.is_some() {
            // From the orbit, wherever the scenario starts.
            let laps =
                policy.segments.iter_mut().filter_map(|segment| segment.lap.as_mut()).filter(|lap| lap.period == 0);
            laps.enumerate().for_each(|(index, lap)| lap.start = (index == 0).then_some(0));
            calm = under(&calm, &Plan { hilqr: policy.clone(), ..plan.clone() });
        }
        let mut costs = Vec::new();
        for seed in 0..CALM_EPISODES {
            let mut episode = calm.system.episode(policy.policy(), seed, false);
            for step in (0..calm.scenario.steps).step_by(calm.scenario.steps.div_ceil(LONG_STEPS)) {
                episode.advance(step);
                costs.extend(
                    episode.view().map(|position| f64::from(self.cost_at(&position))).filter(|cost| cost.is_finite()),
                );
            }
        }
        // Where the noise itself makes the robot fall, its worst moments are no measure.
        let [middle, seldom] = [0.5, SELDOM].map(|share| quantile(&mut costs, share).unwrap_or(0.0));
        seldom.min(100.0 * middle)
    }
}
