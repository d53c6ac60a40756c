//! Whole episodes of a driven robot on the CPU, one in each SIMD lane. No lane depends on another, so a result does
//! not depend on how episodes are grouped, nor on the threads.

use super::scripts::{Schedule, Script};
use crate::io::{interrupt, parallel};
use crate::robot::{in_f32, reduced};
use crate::scenario::Drive;
use crate::system::{Packed, PackedWork, Simd, WIDEST, fast_normals};
use hpi_core::backend::word;
use hpi_core::legged::{Actuation, Episode, Parameters, Robot, Score, history_rows};
use hpi_core::rigid::{Placement, Vector};
use hpi_core::{Plain, Scalar};
use std::array::from_fn;

/// A plant's step takes at most this share of `sqrt(height / gravity)`.
const LONGEST_STEP: f64 = 0.035;
/// The ticks between looks at whether all have fallen, and for a Ctrl-C.
const GLANCE: usize = 16;

/// One episode to run.
#[derive(Clone, Copy)]
pub(crate) struct Rollout<'a> {
    pub parameters: &'a Parameters<f32>,
    pub script: &'a Script,
    /// The number of ticks, from the first, that are kept.
    pub kept: usize,
}

impl<'a> Rollout<'a> {
    /// One for each of `scripts`, with nothing kept.
    pub fn all(parameters: &'a Parameters<f32>, scripts: &'a [Script]) -> Vec<Self> {
        scripts.iter().map(|script| Self { parameters, script, kept: 0 }).collect()
    }
}

/// An episode at the end of one tick.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub placement: Placement<f32>,
    pub angles: Vec<f32>,
    pub torques: Vec<f32>,
    /// The ground's normal force on each foot.
    pub loads: Vec<f32>,
    /// Each a velocity ahead, one to the left and a rate of turn.
    pub command: Vector<f32>,
    pub twist: Vector<f32>,
    /// The trunk's velocity, and the way up, both in its own frame: the truth and then the estimate.
    pub velocities: [Vector<f32>; 2],
    pub ups: [Vector<f32>; 2],
    pub disturbance: f32,
}

/// What came of an episode.
#[derive(Clone, Debug, Default)]
pub(crate) struct Verdict {
    pub cost: f32,
    /// The tick in which it fell.
    pub fall: Option<usize>,
    /// The steps that it took before that.
    pub steps: f32,
    /// The ticks outside a recovery, and the sums over them of the squared errors and of the mean squared torque.
    pub calm_ticks: f32,
    pub squared_errors: [f32; 3],
    pub squared_torque: f32,
    pub frames: Vec<Frame>,
}

/// A robot, ready for episodes.
pub(crate) struct Simulator {
    robot: Robot<f32>,
    schedule: Schedule,
    substeps: usize,
    pub simd: Simd,
    /// Whether the servos get the controller's commands. Without them the robot is limp.
    pub is_powered: bool,
}

impl Simulator {
    pub fn new(drive: &Drive, schedule: Schedule) -> Self {
        let substeps = (drive.dt() / (LONGEST_STEP * drive.time_scale())).ceil().min(100.0) as usize;
        Self { robot: in_f32(&drive.robot.tables), schedule, substeps, simd: Simd::detect(), is_powered: true }
    }

    /// The same with the robot's light limbs locked, which is faster.
    pub fn reduced(drive: &Drive, schedule: Schedule) -> Self {
        Self { robot: in_f32(&reduced(&drive.robot.tables)), ..Self::new(drive, schedule) }
    }

    /// Runs `rollouts` on all threads.
    pub fn run(&self, rollouts: &[Rollout<'_>]) -> Vec<Verdict> {
        let mut verdicts = vec![Verdict::default(); rollouts.len()];
        parallel::chunks(&mut verdicts, WIDEST, |index, verdicts| {
            let rollouts = &rollouts[index * WIDEST..][..verdicts.len()];
            self.simd.run_packed(Group { simulator: self, rollouts, verdicts });
        });
        verdicts
    }

    /// Runs one episode whose commands come from elsewhere. At each tick `control` gets the episode with its readings
    /// and the script's command. It fills in the episode's policy, and returns the command that the robot follows;
    /// or none, which ends the episode without a fall.
    pub fn run_with(
        &self,
        rollout: Rollout<'_>,
        control: &mut dyn FnMut(&mut Episode<'_, Single>, Twist) -> Option<Twist>,
    ) -> Verdict {
        let mut verdicts = [Verdict::default()];
        simulate(self, &self.robot.map(Single::lift), [rollout; WIDEST], &mut verdicts, |episode, _, command| {
            control(episode, command)
        });
        let [verdict] = verdicts;
        verdict
    }
}

pub(crate) type Single = Plain<f32>;
pub(crate) type Twist = Vector<Single>;

/// As many episodes as the widest vector has lanes, or fewer.
struct Group<'a> {
    simulator: &'a Simulator,
    rollouts: &'a [Rollout<'a>],
    verdicts: &'a mut [Verdict],
}

impl PackedWork for Group<'_> {
    type Output = ();

    fn run<P: Packed>(self) {
        let robot = Box::new(self.simulator.robot.map(P::lift));
        for (rollouts, verdicts) in self.rollouts.chunks(P::WIDTH).zip(self.verdicts.chunks_mut(P::WIDTH)) {
            // Lanes that are left over repeat the last episode.
            simulate(
                self.simulator,
                &robot,
                from_fn(|lane| rollouts[lane.min(rollouts.len() - 1)]),
                verdicts,
                #[inline(always)]
                |episode, parameters, command| {
                    episode.policy.step(&robot, parameters, &episode.sensors, command);
                    Some(command)
                },
            );
        }
    }
}

/// The vectors of a structure that each lane has its own of. `numbers` lists one lane's, always in the same order.
fn gather<P: Packed>(numbers: impl Fn(usize, &mut dyn FnMut(f32))) -> impl FnMut() -> P {
    let mut columns = Vec::<[f32; WIDEST]>::new();
    for lane in 0..P::WIDTH {
        let mut row = 0;
        numbers(lane, &mut |number| {
            columns.resize(columns.len().max(row + 1), [0.0; WIDEST]);
            (columns[row][lane], row) = (number, row + 1);
        });
    }
    let mut columns = columns.into_iter();
    move || P::load(&columns.next().unwrap_or_default())
}

fn simulate<P: Packed>(
    simulator: &Simulator,
    robot: &Robot<P>,
    lanes: [Rollout<'_>; WIDEST],
    verdicts: &mut [Verdict],
    mut control: impl FnMut(&mut Episode<'_, P>, &Parameters<P>, Vector<P>) -> Option<Vector<P>>,
) {
    let (Simulator { schedule, substeps, is_powered, .. }, joints) = (simulator, robot.joints.len());
    let of_lanes = |value: &dyn Fn(&Script) -> f32| P::load(&lanes.map(|lane| value(lane.script)));
    let mut next = gather(|lane, visit| _ = lanes[lane].parameters.map(|_, number| visit(number)));
    let parameters = lanes[0].parameters.map(|_, _| next());
    let mut next = gather(|lane, visit| _ = lanes[lane].script.conditions.map(&mut |number| visit(number)));
    let conditions = lanes[0].script.conditions.map(&mut |_| next());

    let latency = lanes.iter().map(|lane| lane.script.conditions.latency).fold(0.0, f32::max);
    let mut history = vec![Actuation::limp(); history_rows(latency.into(), simulator.robot.dt.into()) * joints];
    let mut episode = Box::new(Episode::new(robot, conditions, *substeps, &mut history));
    episode.is_powered = *is_powered;
    let [x, y] = [0, 1].map(|axis| of_lanes(&|script| script.push.map_or(0.0, |push| push.0[axis])));
    let (force, begins) =
        (Vector::new(x, y, P::from(0.0)), of_lanes(&|script| script.push.map_or(1e9, |push| push.1 as f32)));
    let keys = [0, 1].map(|half| lanes.map(|lane| lane.script.noise[half]));
    let (mut command, mut score, mut noise) = (Vector::zero(), Score::zero(), vec![P::from(0.0); 6 + 2 * joints]);

    let mut ticks = schedule.ticks;
    for tick in 0..schedule.ticks {
        if let Some(turn) = schedule.command_at(tick) {
            let commands = lanes.map(|lane| lane.script.command(turn));
            command = Vector::new(0, 1, 2).map(&mut |axis| P::load(&commands.map(|command| command[axis])));
        }
        let followed = P::outlined(
            #[inline(always)]
            || {
                draw(&keys, tick, &mut noise);
                let since = tick as f64 - begins;
                let is_pushed = since.at_least(0.0) & since.below(schedule.push as f64);
                let push = Vector::select(is_pushed, force, Vector::zero());
                episode.sense(robot, &noise);
                let followed = control(&mut episode, &parameters, command)?;
                let measures = episode.act(robot, followed, push);
                score.add(robot, &measures, episode.is_up, since.at_least(0.0) & since.below(schedule.recovery as f64));
                Some(followed)
            },
        );
        let Some(followed) = followed else {
            ticks = tick;
            break;
        };
        for (lane, verdict) in verdicts.iter_mut().enumerate().filter(|(lane, _)| tick < lanes[*lane].kept) {
            verdict.frames.extend(frame(robot, &episode, followed, lane));
        }
        if tick % GLANCE == 0 {
            interrupt::checkpoint();
            if episode.is_up.lanes() == [0.0; WIDEST] {
                break;
            }
        }
    }
    let cost = score.cost(ticks, of_lanes(&|script| script.fall_cost));
    for (lane, verdict) in verdicts.iter_mut().enumerate() {
        let own = |pack: P| pack.lanes()[lane];
        (verdict.cost, verdict.fall) = (own(cost), Some(own(score.ticks_up) as usize).filter(|&up| up < ticks));
        if !verdict.cost.is_finite() {
            // The controller has diverged before the plant could.
            (verdict.cost, verdict.fall) = (2.0 * lanes[lane].script.fall_cost, verdict.fall.or(Some(0)));
        }
        (verdict.calm_ticks, verdict.squared_torque) = (own(score.calm_ticks), own(score.squared_torque));
        (verdict.squared_errors, verdict.steps) = (score.squared_errors.to_array().map(own), own(score.steps));
    }
}

/// Fills `noise` with each lane's standard normals for this tick.
#[inline(always)]
fn draw<P: Packed>(keys: &[[u32; WIDEST]; 2], tick: usize, noise: &mut [P]) {
    let first = (tick * (noise.len() / 2)) as u32;
    for (pair, both) in noise.chunks_exact_mut(2).enumerate() {
        let mut normals = [[0.0; WIDEST]; 2];
        for lane in 0..P::WIDTH {
            let word = word([keys[0][lane], keys[1][lane]], first.wrapping_add(pair as u32));
            [normals[0][lane], normals[1][lane]] =
                if P::FUSED { fast_normals::<true>(word) } else { fast_normals::<false>(word) };
        }
        (both[0], both[1]) = (P::load(&normals[0]), P::load(&normals[1]));
    }
}

/// One lane as it is now, unless it has fallen.
fn frame<P: Packed>(robot: &Robot<P>, episode: &Episode<'_, P>, command: Vector<P>, lane: usize) -> Option<Frame> {
    let (mut own, plant, estimate) = (|pack: P| pack.lanes()[lane], &episode.plant, &episode.policy.estimator);
    let all = |packs: &[P]| packs.iter().map(|pack| pack.lanes()[lane]).collect();
    let (rotation, joints) = (&plant.placement.rotation, robot.joints.len());
    let (velocity, up) = (rotation.apply_inverse(plant.velocity), rotation.apply_inverse(episode.up));
    (own(episode.is_up) > 0.5).then(|| Frame {
        placement: plant.placement.map(&mut own),
        angles: all(&plant.angles[..joints]),
        torques: all(&plant.torques[..joints]),
        loads: all(&plant.loads[..robot.legs.len()]),
        command: command.map(&mut own),
        twist: episode.twist(robot).map(&mut own),
        velocities: [velocity, estimate.velocity].map(|vector| vector.map(&mut own)),
        ups: [up, estimate.up].map(|vector| vector.map(&mut own)),
        disturbance: own(episode.policy.reference.disturbance),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::drive_of;
    use hpi_core::legged::first_guess;

    /// Episodes under all hardships at once, and a push.
    fn run(count: usize, ticks: usize, work: impl Fn(Simulator, &[Rollout<'_>])) {
        let drive = drive_of("quadruped", include_str!("../../scenarios/quadruped.toml"), &[]).unwrap().unwrap();
        let parameters = first_guess(&drive.robot.tables, drive.latency()).map(|_, prior| prior.at(0.0) as f32);
        let script = |seed: u64| Script::within(&drive, &drive.tuning.ranges, Some((15.0, [0.0, 0.05])), seed);
        let scripts: Vec<_> = (0..count as u64).map(script).collect();
        let rollouts: Vec<_> =
            scripts.iter().map(|script| Rollout { parameters: &parameters, script, kept: ticks }).collect();
        work(Simulator::new(&drive, Schedule { ticks, lead: 1, ..Schedule::of_tuning(&drive) }), &rollouts);
    }

    #[test]
    fn every_kind_of_vector_follows_the_robots_own_arithmetic() {
        run(21, 30, |simulator, rollouts| {
            let plain = Simulator { simd: Simd::baseline(), robot: simulator.robot.clone(), ..simulator }.run(rollouts);
            for simd in Simd::detect().and_narrower() {
                let verdicts = Simulator { simd, robot: simulator.robot.clone(), ..simulator }.run(rollouts);
                for (own, plain) in verdicts.iter().zip(&plain) {
                    let angles = own.frames[29].angles.iter().zip(&plain.frames[29].angles);
                    let worst = angles.map(|(a, b)| (a - b).abs()).fold(0.0, f32::max);
                    assert!(worst < 2e-3 && (own.cost / plain.cost - 1.0).abs() < 2e-3, "{}: {worst}", simd.name());
                }
            }
        });
    }

    #[test]
    fn an_episode_is_the_same_alone_and_among_others() {
        run(19, 400, |simulator, rollouts| {
            let together = simulator.run(rollouts);
            for index in [0, 7, 18] {
                let alone = &simulator.run(&rollouts[index..=index])[0];
                assert_eq!((alone.cost, alone.fall), (together[index].cost, together[index].fall));
            }
        });
    }
}
