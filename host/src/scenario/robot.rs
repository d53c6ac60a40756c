//! The section `[robot]` and the keys of `[gait]` that go with it: the model that they ask for, and the defaults
//! that they give to the rest of the scenario.

use super::outline::ModelInfo;
use super::robot_file::{ROBOT_KEYS, given_pose, notes, read_robot};
use super::section::{Entry, Section};
use super::terms::{Bounds, Quadratic};
use crate::error::Result;
use crate::robot::{ContactScale, Described, Joint, Motion, Pattern, Robot, RobotSummary, Stride, model_of};
use hpi_core::{Domain, MAX_MODES, UNLIMITED};
use std::path::PathBuf;

/// The keys of `[gait]` for a robot with feet.
pub(super) const GAIT_KEYS: [&str; 7] = ["stance", "timing", "period", "speed", "clearance", "height", "tracking"];
/// By default a foot clears this share of the trunk's height, and a fall takes the trunk below this one.
const CLEARANCE: f64 = 0.1;
const FALLEN: f64 = 0.6;
/// An error of a radian, or of a leg's length, is worth a torque of this share of the weight times that length:
/// to feedback, and to the posture of a robot that floats. A rate counts as the error that it makes in these seconds.
const WORTH: f64 = 0.3;
const LEAD: f64 = 0.04;

pub(crate) struct RobotTask {
    pub robot: Robot,
    pub model: Described,
    /// The robot's file, and where the scenario's text names it.
    pub file: (PathBuf, std::ops::Range<usize>),
    pub(super) gait: Option<(Pattern, Stride)>,
    contact_scale: ContactScale,
    friction: Option<f64>,
    /// What its user is to be told of it.
    pub(super) notes: Vec<String>,
}

fn pattern(gait: &Section<'_>, feet: &[String]) -> Result<Pattern> {
    let (entry, feet) = (
        gait.require("stance", &format!("[[{:?}], []]", feet[0]))?,
        feet.iter().map(String::as_str).collect::<Vec<_>>(),
    );
    let stance = |item: &Entry<'_>| {
        let down = item.list()?.iter().map(|foot| foot.choice(&feet)).collect::<Result<Vec<_>>>()?;
        Ok((0..feet.len()).map(|foot| down.contains(&foot)).collect())
    };
    let stances: Vec<Vec<bool>> = entry.list()?.iter().map(stance).collect::<Result<_>>()?;
    if !(1..=MAX_MODES).contains(&stances.len()) {
        return Err(entry.error(format_args!("must list 1 to {MAX_MODES} stances")));
    }
    if let Some(foot) = (0..feet.len()).find(|&foot| stances.iter().all(|stance| !stance[foot])) {
        return Err(entry
            .error(format_args!("never has {:?} on the ground; add it, or take it out of `robot.feet`", feet[foot])));
    }
    let labels: Vec<_> = (1..=stances.len()).map(|stance| format!("stance {stance}")).collect();
    // By default a stance is half as long if it only joins two others: by having the feet of both, or none.
    let feet_of = |stance: usize| stances[stance % stances.len()].iter().filter(|&&down| down).count();
    let joins = |stance: usize| {
        feet_of(stance) == 0 || feet_of(stance) > feet_of(stance + 1).max(feet_of(stance + stances.len() - 1)).max(1)
    };
    let usual = (0..stances.len()).map(|stance| if joins(stance) { 0.5 } else { 1.0 }).collect();
    let lengths: Vec<f64> = gait.optional("timing", |entry| entry.numbers(&labels, Domain::Positive))?.unwrap_or(usual);
    Ok(Pattern { shares: lengths.iter().map(|length| length / lengths.iter().sum::<f64>()).collect(), stances })
}

impl RobotTask {
    pub(super) fn parse(top: &Section<'_>) -> Result<Option<Self>> {
        let section = top.section("robot", &ROBOT_KEYS)?;
        if !section.exists() {
            return Ok(None);
        }
        let (robot, file) = read_robot(&section, top.get("gait").is_some())?;
        let feet: Vec<_> = robot.feet.iter().map(|foot| foot.name.clone()).collect();
        let gait = match (feet.is_empty(), top.get("gait")) {
            (true, None) => None,
            (true, Some(gait)) => return Err(gait.error("needs `robot.feet`")),
            (false, _) if robot.trunk.is_none() => {
                return Err(section.error("a robot with feet needs a base that moves; set `robot.base`"));
            }
            (false, _) => Some(Self::gait(&top.section("gait", &GAIT_KEYS)?, &section, &robot, &feet)?),
        };
        let contact_scale = match &gait {
            None => ContactScale::USUAL,
            // Its height as it stands does not change with the gait, so neither do its kernels.
            Some((_, stride)) => {
                let standing = Stride::standing(&robot, &given_pose(&section, &robot)?).height;
                ContactScale::of(if standing > 0.0 { standing } else { stride.height })
            }
        };
        let model = model_of(&robot, gait.as_ref().map(|gait| &gait.0), contact_scale)
            .map_err(|error| error.about(&file.place()))?;
        let friction = section.optional("friction", |entry| entry.number(Domain::Positive))?;
        let notes = notes(&section, &robot);
        Ok(Some(Self { robot, model, file: (file.path()?, file.span()), gait, contact_scale, friction, notes }))
    }

    fn gait(gait: &Section<'_>, section: &Section<'_>, robot: &Robot, feet: &[String]) -> Result<(Pattern, Stride)> {
        let (pattern, pose) = (pattern(gait, feet)?, given_pose(section, robot)?);
        let period = gait.require("period", "0.5")?.number(Domain::Positive)?;
        let [speed, clearance, height] =
            [("speed", Domain::Any), ("clearance", Domain::NonNegative), ("height", Domain::Positive)]
                .map(|(key, domain)| gait.optional(key, |entry| entry.number(domain)));
        let mut stride = Stride::new(robot, &pattern, [period, speed?.unwrap_or(0.0), 0.0], height?, &pose);
        if stride.height <= 0.0 {
            return Err(section.error("the feet are not below the trunk; give `gait.height`, or the joints' angles for standing as `robot.pose`"));
        }
        stride.clearance = clearance?.unwrap_or(CLEARANCE * stride.height);
        Ok((pattern, stride))
    }

    /// Whether `model` is this robot's just as hpi writes it.
    pub(super) fn is_modelled_by(&self, model: &ModelInfo) -> bool {
        model.source.as_ref() == Some(&self.model.source)
    }

    pub(super) fn robot_summary(&self) -> RobotSummary {
        RobotSummary::of(&self.robot, self.gait.as_ref().map(|gait| &gait.0), self.contact_scale)
    }

    /// The default of the model's parameter with this `name`, if it follows from here.
    pub(super) fn parameter(&self, name: &str) -> Option<f64> {
        let (pattern, stride) = self.gait.as_ref()?;
        match name {
            "friction" => self.friction,
            "period" => Some(stride.period),
            "clearance" => Some(stride.clearance),
            // The mean speed at which it comes down from its clearance.
            "landing_speed" => Some(2.0 * stride.clearance / (pattern.shortest_swing() * stride.period)),
            "fall_height" => Some(FALLEN * stride.height),
            _ => None,
        }
    }

    /// The speed, if the trunk can move along x.
    pub(super) fn speed(&self) -> Option<f64> {
        let slides = |(index, joint): (usize, &Joint)| {
            self.robot.is_base(index) && joint.motion == Motion::Slide && joint.axis.x.abs() > 0.5
        };
        self.gait
            .as_ref()
            .map(|gait| gait.1.speed)
            .filter(|&speed| speed != 0.0 || self.robot.joints().enumerate().any(slides))
    }

    /// The file's limits, for this many inputs.
    pub(super) fn limits(&self, inputs: usize) -> Bounds {
        let efforts = || {
            self.robot
                .joints()
                .filter_map(|joint| joint.effort)
                .chain(std::iter::repeat([-UNLIMITED, UNLIMITED]))
                .take(inputs)
        };
        Bounds {
            lower: efforts().map(|effort| effort[0].max(-UNLIMITED)).collect(),
            upper: efforts().map(|effort| effort[1].min(UNLIMITED)).collect(),
        }
    }

    /// A weight for each of this many outputs, which is zero unless its joint `counts`.
    fn weights(&self, outputs: usize, gravity: f64, counts: fn(&Joint) -> bool) -> Option<Vec<f64>> {
        let (force, height) = (WORTH * self.robot.weight(gravity), self.gait.as_ref()?.1.height);
        let own = self.robot.joints().map(|joint| {
            f64::from(counts(joint)) * (force * if joint.motion == Motion::Turn { height } else { 1.0 }).powi(2)
        });
        Some(
            own.clone()
                .chain(own.map(|weight| weight * LEAD * LEAD))
                .chain(std::iter::repeat(0.0))
                .take(outputs)
                .collect::<Vec<_>>(),
        )
    }

    pub(super) fn tracking(&self, outputs: usize, gravity: f64) -> Option<Vec<f64>> {
        self.weights(outputs, gravity, |_| true)
    }

    /// The least effort alone would have a robot that floats stiffen its legs, stamp, or walk crabwise.
    pub(super) fn posture(&self, outputs: usize, gravity: f64) -> Option<Quadratic> {
        let (_, stride) = self.gait.as_ref().filter(|_| self.robot.floats())?;
        let state = stride.pose.iter().copied().chain(std::iter::repeat(0.0)).take(outputs).collect();
        Some(Quadratic { state, weights: self.weights(outputs, gravity, |joint| joint.motion == Motion::Turn)? })
    }
}
