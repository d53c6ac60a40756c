//! The tuning of a controller: rounds of samples over whole episodes, and a trial on episodes that it has not met.

use super::file::{DrivePlan, Round, priors};
use super::search::Search;
use super::strength::{Finding, examine, undrivable};
use crate::error::Result;
use crate::io::progress::StatusLine;
use crate::sample::{Backend, Device, EpisodeResult, Rollout, Schedule, Script, Simulator};
use crate::scenario::{Drive, limits};
use hpi_core::backend::derive_seed;
use hpi_core::legged::{Parameters, Prior};
use std::time::Instant;

/// The samples that meet the same episodes, and are compared with each other.
const GROUP: usize = 16;
/// Costs within a group count as differing by at least this much.
const LEAST_DEVIATION: f32 = 0.003;
/// The result is the mean of this share of the rounds, the last.
const AVERAGED: f64 = 0.2;
/// The episodes of the trial: like the tuning's, and in the usual conditions with no push.
const TRIAL: usize = 1024;
const EASY_TRIAL: usize = 64;
/// A robot that survives less than this share of the latter cannot be driven.
const LEAST_SURVIVAL: f64 = 0.9;

/// What each stream of seeds is for.
#[derive(Clone, Copy)]
enum Purpose {
    Samples = 1,
    Episodes,
    Trial,
    EasyTrial,
}

/// Seeds of `run` come from the user's own by one step, so none of these is among them.
fn seeds(seed: u64, purpose: Purpose) -> impl Fn(usize) -> u64 {
    move |index| derive_seed(derive_seed(!seed, purpose as u64), index as u64)
}

fn parameters(priors: &Parameters<Prior>, units: &[f32]) -> Parameters<f32> {
    let mut units = units.iter();
    priors.map(|_, prior| prior.at(units.next().map_or(0.0, |&units| units.into())) as f32)
}

fn summarize(verdicts: &[EpisodeResult]) -> Round {
    let mean = |value: fn(&EpisodeResult) -> f32| verdicts.iter().map(value).sum::<f32>() / verdicts.len() as f32;
    Round { cost: mean(|verdict| verdict.cost), survival: mean(|verdict| f32::from(verdict.fall.is_none())) }
}

/// The costs of one episode under a group's samples, as they are weighed. An episode's own difficulty says nothing of
/// a sample, so each counts from the group's mean. They are divided by the root of their standard deviation, so that
/// the few episodes with falls do not drown what the others say of tracking and effort.
fn relative_costs(group: &[EpisodeResult]) -> impl Iterator<Item = f32> {
    let mean = summarize(group).cost;
    let variance = group.iter().map(|verdict| (verdict.cost - mean).powi(2)).sum::<f32>() / group.len() as f32;
    group.iter().map(move |verdict| (verdict.cost - mean) / (variance.sqrt() + LEAST_DEVIATION).sqrt())
}

/// The controller's numbers before any tuning.
pub(crate) fn untuned(drive: &Drive) -> Parameters<f32> {
    parameters(&priors(drive), &[])
}

/// What came of a tuning.
pub(crate) struct Tuned {
    pub plan: DrivePlan,
    /// Whether the robot can be driven by it.
    pub verdict: Result<()>,
    /// The episodes that it was tuned on, the time that they took, and where they ran.
    pub episodes: usize,
    pub seconds: f64,
    pub device: Device,
}

impl Tuned {
    pub fn accepted(self) -> Result<DrivePlan> {
        self.verdict.map(|()| self.plan)
    }
}

/// How a tuning is to run.
#[derive(Clone, Copy)]
pub(crate) struct Tuner {
    /// In a round, if not the scenario's.
    pub samples: Option<usize>,
    /// Where the rounds run. The trial is always the CPU's, with the whole robot.
    pub backend: Backend,
    pub seed: u64,
}

impl Tuner {
    pub fn new(seed: u64) -> Self {
        Self { samples: None, backend: Backend::Auto, seed }
    }

    /// Tunes the controller, from its first guess or else from the numbers of `warm`.
    pub fn tune(self, drive: &Drive, warm: Option<&DrivePlan>) -> Result<Tuned> {
        let Self { samples, backend, seed } = self;
        let samples = limits::count(
            "--samples",
            samples.unwrap_or(drive.tuning.samples),
            limits::ROUND_EPISODES / drive.tuning.episodes,
        )?;
        let findings = examine(drive);
        Finding::verdict(&findings, drive)?;
        let (priors, samples, mut start) = (priors(drive), samples.next_multiple_of(GROUP), Vec::new());
        priors.map(|name, prior| {
            start.push(
                warm.and_then(|plan| plan.value(name, prior)).map_or(0.0, |value| prior.units(value.into()) as f32),
            )
        });
        let simulator = || Simulator::new(drive, Schedule::of_tuning(drive), &drive.tuning.ranges);
        let (mut reduced, usual) = (simulator().reduced(drive), Script::within(drive, &drive.usual, None, seed));
        reduced.choose(
            backend,
            &Rollout::all(&parameters(&priors, &start), &vec![usual; samples * drive.tuning.episodes]),
        )?;
        let begun = Instant::now();
        let (units, rounds) = search(drive, &mut reduced, &priors, start, samples, seed)?;
        let tuned = parameters(&priors, &units);

        let trial = |scripts: Vec<Script>| simulator().run(&Rollout::all(&tuned, &scripts));
        let survivals = |verdicts: &[EpisodeResult]| verdicts.iter().filter(|verdict| verdict.fall.is_none()).count();
        let hard =
            trial((0..TRIAL).map(seeds(seed, Purpose::Trial)).map(|seed| Script::of_tuning(drive, seed)).collect())?;
        let easy = (0..EASY_TRIAL)
            .map(seeds(seed, Purpose::EasyTrial))
            .map(|seed| Script::within(drive, &drive.usual, None, seed));
        let unpushed = survivals(&trial(easy.collect())?);
        let (cost, plan) = (summarize(&hard).cost.into(), DrivePlan::new(drive, &tuned, rounds));
        let verdict = match (unpushed as f64) < LEAST_SURVIVAL * EASY_TRIAL as f64 {
            false => Ok(()),
            true => Err(undrivable(
                drive,
                &format!(
                    "after its tuning it fell in {} of {EASY_TRIAL} episodes on level ground with no push; {}",
                    EASY_TRIAL - unpushed,
                    findings.first().map_or(
                        "try narrower commands under [drive], another `robot.pose`, or more `tuning.rounds`".into(),
                        |finding| finding.message.clone()
                    )
                ),
            )),
        };
        let (plan, episodes) =
            (DrivePlan { cost, episodes: TRIAL, survivals: survivals(&hard), ..plan }, drive.tuning.episodes);
        Ok(Tuned {
            plan,
            verdict,
            episodes: drive.tuning.rounds * samples * episodes,
            seconds: begun.elapsed().as_secs_f64(),
            device: reduced.device(),
        })
    }
}

/// The numbers that the rounds lead to from `start`, and how each round did.
fn search(
    drive: &Drive,
    simulator: &mut Simulator,
    priors: &Parameters<Prior>,
    start: Vec<f32>,
    samples: usize,
    seed: u64,
) -> Result<(Vec<f32>, Vec<Round>)> {
    let (rounds, episodes) = (drive.tuning.rounds, drive.tuning.episodes);
    let (averaged, mut sum) = ((AVERAGED * rounds as f64).ceil() as usize, vec![0.0; start.len()]);
    let (mut search, mut history, mut status) = (Search::around(start), Vec::new(), StatusLine::new());
    for round in 0..rounds {
        let candidates: Vec<_> = search
            .propose(seeds(seed, Purpose::Samples)(round), samples)
            .map(|units| parameters(priors, &units))
            .collect();
        let count = samples / GROUP * episodes;
        let scripts: Vec<_> = (round * count..(round + 1) * count)
            .map(seeds(seed, Purpose::Episodes))
            .map(|seed| Script::of_tuning(drive, seed))
            .collect();
        // Script number `i` is for the group of samples number `i / episodes`.
        let rollouts: Vec<_> = (0..count * GROUP)
            .map(|at| (&scripts[at / GROUP], &candidates[at / GROUP / episodes * GROUP + at % GROUP]))
            .map(|(script, parameters)| Rollout { parameters, script, kept: 0 })
            .collect();
        let (verdicts, mut costs) = (simulator.run(&rollouts)?, vec![0.0; samples]);
        for (index, group) in verdicts.chunks(GROUP).enumerate() {
            costs[index / episodes * GROUP..]
                .iter_mut()
                .zip(relative_costs(group))
                .for_each(|(sum, cost)| *sum += cost);
        }
        search.update(&costs, round as f32 / rounds as f32);
        if round + averaged >= rounds {
            sum.iter_mut().zip(&search.mean).for_each(|(sum, mean)| *sum += mean / averaged as f32);
        }
        let Round { cost, survival } = summarize(&verdicts);
        history.push(Round { cost, survival });
        status.show(format!(
            "tuning: round {} of {rounds}, cost {cost:.3}, {:.0} % survive",
            round + 1,
            100.0 * survival
        ));
    }
    Ok((sum, history))
}
