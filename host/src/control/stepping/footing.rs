//! The stance and the held feet of a robot from a file, from its coordinates and its contact flags.

use super::reading::Belief;
use crate::robot::{Anatomy, EARLIEST, Pattern, TOGETHER};
use crate::system::BoundTask;

/// A foot that has lost contact still counts as held for these seconds, unless it rises by these metres.
const PATIENCE: f64 = 0.02;
const RISEN: f64 = 0.01;
/// A foot that has been lifted may drag for this share of its swing.
const DRAG: f64 = 0.3;

pub(super) struct Footing {
    /// For each foot that is held, the seconds since it last touched.
    held: Vec<Option<f64>>,
    /// The seconds in this stance.
    time: f64,
    /// The height of a foot that stands: in the model, and as last seen.
    ground: f64,
    floor: f64,
}

impl Footing {
    pub fn new(task: &BoundTask, robot: &Anatomy) -> Self {
        let (scenario, ground) = (&task.scenario, task.model.parameter("ground"));
        let (ground, further) =
            (ground.map_or(0.0, |index| scenario.parameters[index]), &scenario.start[2 * robot.joints.len()..]);
        let held = further[..robot.feet.len()].iter().map(|&held| (held > 0.5).then_some(0.0)).collect();
        Self { held, time: further[robot.feet.len()] - scenario.dt, ground, floor: ground }
    }

    /// Lets a step pass without a reading.
    pub fn skip(&mut self, dt: f64) {
        self.time += dt;
    }

    /// Completes `belief`, whose state holds the coordinates and their rates.
    pub fn follow(
        &mut self,
        task: &BoundTask,
        (robot, pattern): (&Anatomy, &Pattern),
        contacts: Option<&[bool]>,
        belief: &mut Belief,
    ) {
        let Some(gait) = &task.scenario.gait else { return };
        let (dt, period, mode, heights) = (task.scenario.dt, gait.period[0], belief.mode, robot.heights(&belief.state));
        self.time += dt;
        for (foot, held) in self.held.iter_mut().enumerate() {
            let (above, [past, swing]) = (heights[foot] - self.floor, pattern.spell(mode, foot));
            let drags = !pattern.stances[mode][foot] && past * period + self.time < DRAG * swing * period;
            *held = match contacts.map_or(above <= 0.1 * TOGETHER, |contacts| contacts[foot]) {
                true if !drags => Some(0.0),
                _ => held.map(|since| since + dt).filter(|&since| since <= PATIENCE && above < RISEN),
            };
        }

        let (next, duration) = ((mode + 1) % pattern.stances.len(), pattern.shares[mode] * period);
        let (now, then) = (&pattern.stances[mode], &pattern.stances[next]);
        let landing = || (0..heights.len()).filter(|&foot| then[foot] && !now[foot]);
        let is_held = |foot: usize| self.held[foot].is_some();
        let later = match landing().next() {
            None => Some(self.time - duration).filter(|&later| later > -1e-9),
            Some(_) => (self.time >= EARLIEST * duration
                && landing().any(is_held)
                && landing().all(|foot| is_held(foot) || heights[foot] - self.floor <= TOGETHER))
            .then_some(0.5 * dt),
        };
        if let Some(later) = later {
            (0..heights.len())
                .filter(|&foot| then[foot] != now[foot])
                .for_each(|foot| self.held[foot] = then[foot].then_some(0.0));
            (belief.mode, belief.event, self.time) = (next, Some(gait.events[mode]), later);
        }

        // The ground is where the feet are: they have a radius, they sink in, and a floor need not be level.
        let standing = || (0..heights.len()).filter(|&foot| self.held[foot] == Some(0.0)).map(|foot| heights[foot]);
        if contacts.is_some() && standing().next().is_some() {
            self.floor = standing().sum::<f64>() / standing().count() as f64;
        }
        if let Some((coordinate, lift)) = robot.lift {
            belief.state[coordinate] -= (self.floor - self.ground) / lift;
        }
        belief.state.extend(self.held.iter().map(|held| f64::from(held.is_some())).chain([self.time]));
        // A held foot may still slip or rebound. A push of nothing stops it as an impact would.
        if let Some(state) = task.system.push(belief.mode, &belief.state, 0.0) {
            belief.state = state;
        }
    }
}
