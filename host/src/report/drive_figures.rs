//! The figures of a driven robot: one episode in 3D and over time, and the progress of its tuning.

use super::film::{FRAMES, listed};
use super::plot::{Plot, Points, Series};
use crate::plan::DrivePlan;
use crate::sample::Frame;
use crate::scenario::Drive;
use hpi_core::rigid::{BodyState, Vector, kinematics};
use serde_json::Value;

/// The footfalls and the torques are drawn for this many times `sqrt(height / gravity)`, so that single steps show.
const CLOSE_UP: f64 = 10.0;
/// The film shows this many seconds at most.
const FILM_SECONDS: f64 = 10.0;
/// A foot without a size is drawn with this share of the robot's height.
const SMALLEST_FOOT: f64 = 0.04;

/// The frames of an animation.
pub(super) fn film(drive: &Drive, frames: &[Frame]) -> Vec<Value> {
    let (robot, tables) = (&drive.robot, &drive.robot.tables);
    let mut states = vec![BodyState::at_rest(); tables.bodies.len()];
    let shapes = |frame: &Frame| {
        let (trunk, angles) = (frame.placement.map(&mut f64::from), frame.angles.iter().map(|&angle| angle.into()));
        kinematics::placements(&tables.bodies, &trunk, &angles.collect::<Vec<_>>(), 0, &mut states);
        let place = |(body, point): (Option<usize>, _)| {
            body.map_or(trunk, |body| states[body].placement).apply(point).to_array()
        };
        let struts = robot.struts.iter().map(|ends| listed("strut", ends.map(place).as_flattened()));
        let feet = tables.legs.iter().filter(|_| tables.soles.is_none()).map(|leg| {
            let [x, y, z] = place((Some(leg.body()), leg.foot));
            listed("ball", &[x, y, z, leg.radius.max(SMALLEST_FOOT * tables.height)])
        });
        struts.chain(feet).chain([listed("floor", &[0.0])]).flatten().collect()
    };
    frames.iter().step_by(frames.len().div_ceil(FRAMES).max(1)).map(shapes).collect()
}

/// The first of `frames`, as many as a film shows.
pub(super) fn filmed<'a>(drive: &Drive, frames: &'a [Frame]) -> &'a [Frame] {
    &frames[..frames.len().min((FILM_SECONDS / drive.dt()) as usize)]
}

fn line(name: &str, points: Points) -> Series {
    Series { name: name.into(), lines: vec![points], marks: Vec::new() }
}

fn plot(title: &str, [x_label, y_label]: [&str; 2], series: Vec<Series>) -> Plot {
    Plot { title: title.into(), x_label: x_label.into(), y_label: y_label.into(), series }
}

/// The roll and the pitch in degrees at which the way up is `up` in the trunk's frame.
fn tilt(up: Vector<f32>) -> [f32; 2] {
    [up.y.atan2(up.z), (-up.x).atan2(up.y.hypot(up.z))].map(f32::to_degrees)
}

/// Command against velocity, estimate against truth, footfalls and torques.
pub(super) fn episode(drive: &Drive, frames: &[Frame]) -> Vec<Plot> {
    let time = |tick: usize| (tick + 1) as f64 * drive.dt();
    let over = |ticks: std::ops::Range<usize>, name: &str, value: &dyn Fn(&Frame) -> f32| {
        line(name, ticks.map(|tick| (time(tick), value(&frames[tick]).into())).collect())
    };
    let whole = |name: &str, value: &dyn Fn(&Frame) -> f32| over(0..frames.len(), name, value);
    let mut plots = Vec::new();
    for (axis, (title, unit)) in
        [("Velocity ahead", "m/s"), ("Velocity to the left", "m/s"), ("Rate of turn", "rad/s")].into_iter().enumerate()
    {
        let series = vec![
            whole("robot", &|frame| frame.twist.to_array()[axis]),
            whole("command", &|frame| frame.command.to_array()[axis]),
        ];
        plots.push(plot(title, ["time", unit], series));
    }
    let compared = |title: &str, unit: &str, value: &dyn Fn(&Frame, usize) -> f32| {
        plot(
            title,
            ["time", unit],
            vec![whole("truth", &|frame| value(frame, 0)), whole("estimate", &|frame| value(frame, 1))],
        )
    };
    plots.extend([
        compared("Estimate of the velocity along the trunk", "m/s", &|frame, which| frame.velocities[which].x),
        compared("Estimate of the velocity across the trunk", "m/s", &|frame, which| frame.velocities[which].y),
        compared("Estimate of the roll", "degrees", &|frame, which| tilt(frame.ups[which])[0]),
        compared("Estimate of the pitch", "degrees", &|frame, which| tilt(frame.ups[which])[1]),
        plot(
            "How disturbed the controller takes it to be",
            ["time", "from 0 to 1"],
            vec![whole("disturbance", &|frame| frame.disturbance)],
        ),
    ]);

    // From just before the first step.
    let length = (CLOSE_UP * drive.time_scale() / drive.dt()) as usize;
    let first = frames.iter().position(|frame| frame.loads.contains(&0.0)).unwrap_or(0).saturating_sub(length / 10);
    let close = first..frames.len().min(first + length);
    let footfalls = |(foot, name): (usize, &String)| {
        let ticks: Vec<_> = close.clone().filter(|&tick| frames[tick].loads[foot] > 0.0).collect();
        let bar = |run: &[usize]| {
            let ([from, to], row) = ([time(run[0]) - drive.dt(), time(run[run.len() - 1])], (foot + 1) as f64);
            // A bar is drawn as lines side by side.
            (-8..=8).map(move |k| [from, to].map(|time| (time, row + 0.025 * f64::from(k))).into())
        };
        Series {
            name: name.clone(),
            lines: ticks.chunk_by(|a, b| a + 1 == *b).flat_map(bar).collect(),
            marks: Vec::new(),
        }
    };
    plots.push(plot(
        "Footfalls",
        ["time", "foot on the ground"],
        drive.robot.feet.iter().enumerate().map(footfalls).collect(),
    ));
    for (leg, foot) in drive.robot.tables.legs.iter().zip(&drive.robot.feet) {
        let series = leg.joints.iter().map(|&j| over(close.clone(), &drive.robot.joints[j], &|frame| frame.torques[j]));
        plots.push(plot(&format!("Torques of the leg of {foot}"), ["time", "N m"], series.collect()));
    }
    plots
}

/// The mean cost and the survival of each round's samples.
pub(super) fn tuning(plan: &DrivePlan) -> [Plot; 2] {
    let over = |value: &dyn Fn(usize) -> f32| {
        vec![line("samples", (0..plan.rounds.len()).map(|round| ((round + 1) as f64, value(round).into())).collect())]
    };
    [
        plot("Cost in the tuning", ["round", "mean cost"], over(&|round| plan.rounds[round].cost)),
        plot("Survival in the tuning", ["round", "%"], over(&|round| 100.0 * plan.rounds[round].survival)),
    ]
}
