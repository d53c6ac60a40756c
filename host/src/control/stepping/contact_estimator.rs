//! Which stance a robot from a file is in, and which feet are in contact: from its coordinates and its contact flags.

use super::reading::Belief;
use crate::robot::{Pattern, RobotSummary};
use crate::system::BoundTask;
use hpi_core::rigid::gait::stance_guard;

/// A foot that has lost contact still counts as in contact for these seconds, unless it rises by these metres.
/// Both scale with the robot.
const DEBOUNCE: f64 = 0.02;
const RISEN: f64 = 0.01;
/// A foot that has been lifted may drag for this share of its swing.
const DRAG: f64 = 0.3;

pub(super) struct ContactEstimator {
    /// For each foot that is in contact, the seconds since it last touched.
    since_contact: Vec<Option<f64>>,
    /// The seconds in this stance.
    time: f64,
    /// The height of a foot that stands: in the model, and as last seen.
    ground: f64,
    floor: f64,
}

impl ContactEstimator {
    pub fn new(task: &BoundTask, robot: &RobotSummary) -> Self {
        let (scenario, ground) = (&task.scenario, task.model.parameter("ground"));
        let (ground, further) =
            (ground.map_or(0.0, |index| scenario.parameters[index]), &scenario.start[2 * robot.joints.len()..]);
        let since_contact = further[..robot.feet.len()].iter().map(|&flag| (flag > 0.5).then_some(0.0)).collect();
        Self { since_contact, time: further[robot.feet.len()] - scenario.dt, ground, floor: ground }
    }

    /// Lets a step pass without a reading.
    pub fn skip(&mut self, dt: f64) {
        self.time += dt;
    }

    /// Completes `belief`, whose state holds the coordinates and their rates.
    pub fn follow(
        &mut self,
        task: &BoundTask,
        (robot, pattern): (&RobotSummary, &Pattern),
        contacts: Option<&[bool]>,
        belief: &mut Belief,
    ) {
        let Some(gait) = &task.scenario.gait else { return };
        let (dt, period, mode, heights) = (task.scenario.dt, gait.period[0], belief.mode, robot.heights(&belief.state));
        let (scale, tolerances) = (robot.contact_scale, robot.contact_scale.tolerances());
        let (debounce, risen) = (scale.time(DEBOUNCE), scale.length(RISEN));
        self.time += dt;
        for (foot, since_contact) in self.since_contact.iter_mut().enumerate() {
            let (above, [past, swing]) = (heights[foot] - self.floor, pattern.stance_or_swing(mode, foot));
            let drags = !pattern.stances[mode][foot] && past * period + self.time < DRAG * swing * period;
            *since_contact = match contacts.map_or(above <= 0.1 * tolerances.height, |contacts| contacts[foot]) {
                true if !drags => Some(0.0),
                _ => since_contact.map(|since| since + dt).filter(|&since| since <= debounce && above < risen),
            };
        }

        let (next, duration) = ((mode + 1) % pattern.stances.len(), pattern.shares[mode] * period);
        let (now, then) = (&pattern.stances[mode], &pattern.stances[next]);
        let landing = |foot: usize| {
            (then[foot] && !now[foot]).then(|| (self.since_contact[foot].is_some(), heights[foot] - self.floor))
        };
        let has_ended = stance_guard([duration, self.time + 1e-9], heights.len(), tolerances, landing) <= 0.0;
        let landings = || (0..heights.len()).filter_map(landing);
        let later = match landings().next() {
            None => has_ended.then_some(self.time - duration),
            // The floor may be lower than it was, so a landing counts only once a foot has felt it.
            Some(_) => (has_ended && landings().any(|(is_in_contact, _)| is_in_contact)).then_some(0.5 * dt),
        };
        if let Some(later) = later {
            (0..heights.len())
                .filter(|&foot| then[foot] != now[foot])
                .for_each(|foot| self.since_contact[foot] = then[foot].then_some(0.0));
            (belief.mode, belief.event, self.time) = (next, Some(gait.events[mode]), later);
        }

        // The ground is where the feet are: they have a radius, they sink in, and a floor need not be level.
        let standing =
            || (0..heights.len()).filter(|&foot| self.since_contact[foot] == Some(0.0)).map(|foot| heights[foot]);
        if contacts.is_some() && standing().next().is_some() {
            self.floor = standing().sum::<f64>() / standing().count() as f64;
        }
        if let Some((coordinate, lift)) = robot.lift {
            belief.state[coordinate] -= (self.floor - self.ground) / lift;
        }
        belief.state.extend(
            self.since_contact.iter().map(|since_contact| f64::from(since_contact.is_some())).chain([self.time]),
        );
        // A foot in contact may still slip or rebound. A push of nothing stops it as an impact would.
        if let Some(state) = task.system.push(belief.mode, &belief.state, 0.0) {
            belief.state = state;
        }
    }
}
