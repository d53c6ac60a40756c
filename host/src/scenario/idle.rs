//! Keys that can have no effect on a robot from a file. Its user expects one, so they are refused.

use super::outline::ModelInfo;
use super::section::Section;
use super::settings::Scenario;
use crate::error::Result;
use crate::io::progress;
use crate::robot::Robot;

/// A push does nothing if less than this share of it lies along the ways in which the trunk can move.
const ACROSS: f64 = 0.01;

pub(super) fn refuse_idle_keys(top: &Section<'_>, robot: &Robot, model: &ModelInfo, scenario: &Scenario) -> Result<()> {
    let disturbances = &scenario.plant.disturbances;
    // Each key that can give the parameter, with the least and the most value that it gives.
    let given = |name: &str| {
        let Some(index) = model.parameter(name) else { return Vec::new() };
        let range = |ranges: &[(usize, [f64; 2])]| ranges.iter().find(|own| own.0 == index).map(|own| own.1);
        let keys: [(&[&str], _); 5] = [
            (&["parameters"], Some([scenario.parameters[index]; 2])),
            (&["plant", "parameters"], Some([scenario.plant.parameters[index]; 2])),
            (&["plant", "each_episode"], range(&disturbances.each_episode)),
            (&["plant", "each_event"], range(&disturbances.each_event)),
            (&["sampling", "uncertain"], range(&scenario.sampling.uncertain)),
        ];
        keys.into_iter().filter_map(|(path, range)| Some((top.find(&[path, &[name]].concat())?, range?))).collect()
    };

    for (entry, [least, most]) in given("payload") {
        match robot.trunk.map(|trunk| robot.tree.bodies[trunk].inertia.mass) {
            None if least != 0.0 || most != 0.0 => {
                return Err(entry.error(
                    "is added to a trunk that moves, and this robot's base is fixed; add the mass to a link in its file",
                ));
            }
            Some(mass) if least < 0.0 && mass + least <= 0.0 => {
                return Err(entry.error(format_args!("takes away all of the trunk's {} kg", mass as f32)));
            }
            _ => {}
        }
    }

    let direction = model.parameter("push_direction").map(|index| scenario.plant.parameters[index]);
    let is_drawn =
        ["each_episode", "each_event"].iter().any(|key| top.find(&["plant", key, "push_direction"]).is_some());
    if let Some((entry, direction)) = top.find(&["plant", "push", "impulse"]).zip(direction) {
        let share = |coordinate: usize| match robot.slide(coordinate) {
            slide if is_drawn => slide.x.hypot(slide.y),
            slide => (slide.x * direction.cos() + slide.y * direction.sin()).abs(),
        };
        if disturbances.push.is_some_and(|push| push.0 != 0.0)
            && (0..robot.joints().len()).all(|own| share(own) < ACROSS)
        {
            return Err(entry.error(format_args!(
                "has no effect, since the trunk cannot move along `push_direction` = {}; see that and `robot.base`",
                direction as f32
            )));
        }
    }

    // These change no result, and a scenario may keep them for when it has feet again.
    for key in ["friction", "pose"].into_iter().filter(|_| robot.feet.is_empty()) {
        if let Some(entry) = top.find(&["robot", key]) {
            progress::tell(format_args!("warning: {}", entry.error("has no effect on a robot without `robot.feet`")));
        }
    }
    Ok(())
}
