//! The host's half of the closed loop: from where the robot was to a patch for where it will be.

use super::estimator::{Estimator, IN_FLIGHT};
use super::lookahead::{Lookahead, LookaheadSettings};
use super::proposal::{path_costs, propose, weighting};
use super::search::{Found, Search};
use super::strategy::Strategy;
use super::update_counts::UpdateCounts;
use crate::error::Result;
use crate::sample::{Sampler, Update};
use crate::system::{BoundTask, Patch, Position};
use hpi_core::backend::{Draw, Origin, RolloutBatch, Sums, derive_seed, key, normals, word};
use hpi_core::{MAX_INPUTS, Ramp};

/// Tells the samplers' seeds from the plant's.
pub(super) const SAMPLING_SEEDS: u64 = 2;
/// A ramp lasts this many updates, so that it bridges those that are lost.
const BRIDGED: usize = 3;
/// A search goes on until the cost-to-go is down to this share of what starts one.
const SETTLED: f64 = 0.5;

impl Strategy {
    /// Draws the samples of `planners`, which were all prepared for one step.
    pub fn sample(&self, sampler: &mut Sampler, planners: &mut [&mut Planner<'_>]) -> Result<()> {
        match (self, planners) {
            (_, []) => Ok(()),
            (Self::Receding(lookahead), [planner]) => sampler.roll_out(lookahead.shape(), &mut [&mut planner.batch]),
            (Self::Receding(lookahead), planners) => sampler.roll_out(
                lookahead.shape(),
                &mut planners.iter_mut().map(|planner| &mut planner.batch).collect::<Vec<_>>(),
            ),
            (Self::ToEnd(..), [planner]) => {
                sampler.sums(planner.draw, &planner.origin()).map(|sums| planner.sums = sums)
            }
            (Self::ToEnd(..), planners) => {
                let (origins, mut sums): (Vec<_>, Vec<_>) =
                    planners.iter().map(|planner| (planner.origin(), Sums::EMPTY)).unzip();
                sampler.update(planners[0].draw, &origins, &mut sums)?;
                planners.iter_mut().zip(sums).for_each(|(planner, sums)| planner.sums = sums);
                Ok(())
            }
        }
    }
}

/// Makes the patches of one episode: [`prepare`](Self::prepare), [`Strategy::sample`], [`conclude`](Self::conclude).
pub(crate) struct Planner<'a> {
    task: &'a BoundTask,
    strategy: &'a Strategy,
    seed: u64,
    /// The patches that may still act, oldest first.
    sent: Vec<Patch>,
    /// Where the robot is expected when the next one begins.
    position: Position,
    draw: Draw,
    sums: Sums,
    batch: RolloutBatch<Vec<f32>>,
    search: Search,
    costs: Vec<f32>,
    pub update_counts: UpdateCounts,
}

/// What an update came to.
pub(crate) struct Conclusion {
    pub patch: Option<Patch>,
    /// The step that was sampled from, and the share of the samples that count.
    pub step: usize,
    pub effective_share: f64,
}

impl<'a> Planner<'a> {
    pub fn new(task: &'a BoundTask, strategy: &'a Strategy, episode_seed: u64) -> Self {
        let mut batch = RolloutBatch::<Vec<f32>>::default();
        if let Strategy::Receding(lookahead) = strategy {
            batch.parameters = task
                .scenario
                .parameters
                .iter()
                .map(|&value| value as f32)
                .collect::<Vec<_>>()
                .repeat(lookahead.settings.draws);
            batch.ends = vec![0.0; lookahead.settings.samples * lookahead.settings.draws * (task.model.states + 2)];
        }
        Self {
            task,
            strategy,
            seed: derive_seed(episode_seed, SAMPLING_SEEDS),
            sent: Vec::with_capacity(IN_FLIGHT + BRIDGED + 1),
            position: Position::new(0, Default::default(), &[]),
            draw: Draw { step: 0, samples: 0, window: 0, paired: false },
            sums: Sums::EMPTY,
            batch,
            search: Search::default(),
            costs: Vec::new(),
            update_counts: UpdateCounts::default(),
        }
    }

    fn origin(&self) -> Origin {
        Origin { state: self.position.state, segment: self.position.place.segment, seed: self.batch.seed }
    }

    /// Predicts across the lag from where the robot was `seen`; false if there is nothing to sample.
    pub fn prepare(&mut self, seen: Position) -> bool {
        let lag = self.strategy.window_and_lag().1;
        seen.step + lag < self.task.scenario.steps && self.prepare_after(seen, lag)
    }

    /// The same across this `lag`, and for a gait at any step.
    pub fn prepare_after(&mut self, seen: Position, lag: usize) -> bool {
        let (scenario, policy, step) = (&self.task.scenario, self.strategy.table().policy(), seen.step + lag);
        if step >= scenario.steps && scenario.gait.is_none() {
            return false;
        }
        self.sent.retain(|patch| patch.ramp().first_step as usize + patch.ramp().steps as usize > seen.step);
        (self.position, self.batch.seed) = (seen, derive_seed(self.seed, seen.step as u64));
        while self.position.step < step {
            let offset = Patch::offset_at(&self.sent, &self.position).unwrap_or_default();
            self.task.system.predict(&policy, &offset, &mut self.position);
        }
        let lookahead = match self.strategy {
            Strategy::ToEnd(_, estimator) => {
                return Estimator { lag, ..*estimator }
                    .draw(self.task, seen.step)
                    .map(|draw| self.draw = draw)
                    .is_some();
            }
            Strategy::Receding(lookahead) => lookahead,
        };

        // The last row of a task with an end is that of its last step.
        let (settings, left) =
            (&lookahead.settings, if scenario.gait.is_some() { usize::MAX } else { scenario.steps - 1 - step });
        (self.batch.state, self.batch.place, self.batch.steps) =
            (self.position.state, self.position.place, settings.horizon.min(left));
        let cost_to_go = lookahead.cost_at(&self.position);
        if left == 0 || !cost_to_go.is_finite() || policy.segments[self.position.place.segment].spare {
            self.search.stop();
            return false;
        }
        if settings.knots == 0 {
            return scenario.noise > 0.0;
        }
        if f64::from(cost_to_go) <= settings.calm * if self.search.is_idle() { 1.0 } else { SETTLED } {
            self.update_counts.calm += 1;
            self.search.stop();
            return false;
        }
        self.update_counts.spread_sum +=
            propose(&mut self.search, self.task, settings, (step, cost_to_go), &mut self.batch);
        true
    }

    /// The patch that the samples call for, if any.
    pub fn conclude(&mut self) -> Conclusion {
        let (patch, Found { effective_share, diverged, result }) = match self.strategy {
            Strategy::ToEnd(..) => self.integrate_paths(self.sums, self.draw, Patch::Constant),
            Strategy::Receding(lookahead) if lookahead.settings.knots == 0 => {
                let LookaheadSettings { samples, window, .. } = lookahead.settings;
                let sums = self.plain_sums(lookahead);
                self.integrate_paths(
                    sums,
                    Draw { step: self.position.step, samples, window, paired: false },
                    Patch::Ramp,
                )
            }
            Strategy::Receding(lookahead) => {
                path_costs(self.task, lookahead, &self.batch, &mut self.costs);
                let (settings, offsets) = (&lookahead.settings, &self.batch.offsets);
                let found = self.search.conclude(settings, weighting(self.task, settings), offsets, &mut self.costs);
                // Without an offset, a ramp is still sent to end an earlier one.
                let lingers =
                    Patch::offset_at(&self.sent, &self.position).is_some_and(|offset| offset != [0.0; MAX_INPUTS]);
                let found = Found { result: if lingers { Ok(()) } else { found.result }, ..found };
                (found.result.is_ok().then(|| Patch::Ramp(self.ramp(&lookahead.settings))), found)
            }
        };
        self.update_counts.count(effective_share, diverged, result);
        self.sent.extend(patch);
        Conclusion { patch, step: self.position.step, effective_share }
    }

    /// The path integral update.
    fn integrate_paths(&self, sums: Sums, draw: Draw, kind: fn(Ramp<MAX_INPUTS>) -> Patch) -> (Option<Patch>, Found) {
        let (update, place) = (Update { sums, samples: draw.samples }, self.position.place);
        let mode = &self.task.model.modes[usize::from(self.strategy.table().segments[place.segment].mode)];
        let correction = update.correction(&self.task.deviations[..mode.inputs.len()], draw.paired);
        let patch = correction
            .map(|offset| kind(Ramp::new(0, draw.step as u32, draw.window as u32, place.stage, offset, offset)));
        (
            patch.ok(),
            Found { effective_share: update.effective_share(), diverged: sums.diverged, result: patch.map(drop) },
        )
    }

    /// The weighted sums of a plain draw over a receding horizon. The head's noise is made again here.
    fn plain_sums(&mut self, lookahead: &Lookahead) -> Sums {
        path_costs(self.task, lookahead, &self.batch, &mut self.costs);
        let (least, words) =
            (self.costs.iter().copied().fold(f32::INFINITY, f32::min), self.task.model.inputs.div_ceil(2));
        let mut sums = Sums { least_cost: least.into(), ..Sums::EMPTY };
        for (sample, &cost) in self.costs.iter().enumerate() {
            sums.diverged += usize::from(cost.is_infinite());
            let power = if cost == least { 0.0 } else { f64::from(least - cost) / self.task.scenario.noise };
            if cost.is_finite() && power > -30.0 {
                let (weight, stream) = (power.exp(), key(self.batch.seed, sample as u32));
                (sums.weight, sums.weight_squared) = (sums.weight + weight, sums.weight_squared + weight * weight);
                sums.head_steps += weight * lookahead.settings.window as f64;
                for position in 0..lookahead.settings.window * words {
                    let pair = &mut sums.head[position % words * 2..][..2];
                    pair.iter_mut()
                        .zip(normals(word(stream, position as u32)))
                        .for_each(|(sum, normal)| *sum += weight * normal);
                }
            }
        }
        sums
    }

    /// The mean offset as a ramp, which expects an event where the mean's own path has one, give or
    /// take an update.
    fn ramp(&self, settings: &LookaheadSettings) -> Ramp<MAX_INPUTS> {
        let (Position { step, place, .. }, policy) = (self.position, self.strategy.table().policy());
        let steps = (BRIDGED * settings.window).min(settings.span as usize).max(settings.window);
        let [from, to] = [step, step + steps].map(|step| self.search.offset(settings, step as f64));
        let mut ramp = Ramp::new(0, step as u32, steps as u32, place.stage, from, to);
        let (mut ahead, slack) = (self.position, settings.window);
        while ahead.step < step + steps && ahead.place.stage == place.stage {
            self.task.system.predict(&policy, &self.search.offset(settings, ahead.step as f64), &mut ahead);
        }
        if ahead.place.stage == place.stage.wrapping_add(1) {
            ramp.crossing =
                [(ahead.step - step).saturating_sub(slack), ahead.step - step + slack].map(|age| age as u32);
        }
        ramp
    }
}
