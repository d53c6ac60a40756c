//! The frames of an animation.

use crate::system::{BoundTask, Path, PathEvent};
use hpi_core::Shape;
use serde_json::{Value, json};

/// The most frames of an animation.
pub(super) const FRAMES: usize = 300;

/// A shape's kind and numbers, and how many points stand first among those.
fn parts(shape: Shape) -> Option<(&'static str, [f64; 4], usize)> {
    Some(match shape {
        Shape::Disc([x, y], radius) => ("disc", [x, y, radius, 0.0], 1),
        Shape::Rod([a, b], [c, d]) => ("rod", [a, b, c, d], 2),
        Shape::Spring([a, b], [c, d]) => ("spring", [a, b, c, d], 2),
        Shape::Ground([x, y], angle) => ("ground", [x, y, angle, 0.0], 1),
        _ => return None,
    })
}

/// The same of a shape in space, which is drawn as it is.
fn spatial(shape: Shape) -> Option<(&'static str, Vec<f64>)> {
    Some(match shape {
        Shape::Strut(from, to) => ("strut", [from, to].concat()),
        Shape::Ball(centre, radius) => ("ball", [&centre[..], &[radius]].concat()),
        Shape::Floor(height) => ("floor", vec![height]),
        _ => return None,
    })
}

pub(super) fn listed(kind: &str, numbers: &[f64]) -> Option<Value> {
    let rounded = numbers.iter().map(|number| json!((number * 1e4).round() / 1e4));
    numbers.iter().all(|number| number.is_finite()).then(|| [json!(kind)].into_iter().chain(rounded).collect())
}

/// How far an event moves the picture. A model that measures from its stance foot jumps back at
/// each step, although the machine does not.
fn jump(task: &BoundTask, event: &PathEvent) -> [f64; 2] {
    let centre = |mode: usize, state: &[f64]| {
        let shapes = task
            .system
            .sketch(mode, event.time, state)
            .into_iter()
            .filter_map(parts)
            .filter(|parts| parts.0 != "ground");
        let points: Vec<_> =
            shapes.flat_map(|(_, numbers, points)| numbers.as_chunks::<2>().0[..points].to_vec()).collect();
        (
            [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len().max(1) as f64),
            points.len(),
        )
    };
    let transition = task.model.transitions[event.transition];
    let before = centre(transition.from, &event.state);
    let after = centre(transition.to, &task.system.reset(event.transition, event.time, &event.state));
    [0, 1].map(|axis| if before.1 == after.1 { after.0[axis] - before.0[axis] } else { 0.0 })
}

/// The frames of `path`, at the rate that suits a film of `steps` steps.
pub(super) fn frames(task: &BoundTask, path: &Path, steps: usize) -> Vec<Value> {
    let (mut events, mut origin) = (path.events.iter().peekable(), [0.0; 2]);
    let frame = |(step, (state, &mode)): (usize, (&[f64], &u8))| {
        while let Some(event) = events.next_if(|event| event.step < step) {
            let jump = jump(task, event);
            origin = [origin[0] - jump[0], origin[1] - jump[1]];
        }
        let place = |(kind, numbers, points): (&str, [f64; 4], usize)| {
            let moved: [f64; 4] =
                std::array::from_fn(|i| numbers[i] + if i < 2 * points { origin[i % 2] } else { 0.0 });
            listed(kind, &moved)
        };
        let any = |shape: Shape| {
            spatial(shape).map_or_else(|| parts(shape).and_then(place), |(kind, numbers)| listed(kind, &numbers))
        };
        task.system.sketch(mode.into(), step as f64 * task.scenario.dt, state).into_iter().filter_map(any).collect()
    };
    path.states
        .chunks(task.model.states)
        .zip(&path.modes)
        .enumerate()
        .step_by(steps.div_ceil(FRAMES))
        .map(frame)
        .collect()
}
