//! The plots of one cycle of a gait, and of a plan's constraints.

use super::figures::over_time;
use super::plot::{Plot, Points, Series};
use crate::plan::{Margins, Plan, trajectory_of};
use crate::system::{BoundTask, Node, Phase, Scope, Trajectory};

/// A line for each phase of `trajectory` through `point(phase, node)`, with a mark at each event.
fn along(name: &str, trajectory: &Trajectory, point: impl Fn(&Phase, &Node) -> (f64, f64)) -> Series {
    let phases = || trajectory.0.iter().filter(|phase| phase.exit.is_some());
    Series {
        name: name.into(),
        lines: phases().map(|phase| phase.nodes.iter().map(|node| point(phase, node)).collect()).collect(),
        marks: phases().map(|phase| point(phase, phase.last())).collect(),
    }
}

/// The phase portrait of the orbit, and its inputs.
pub(super) fn cycle(task: &BoundTask, plan: &Plan) -> [Plot; 2] {
    let (trajectory, names) = (trajectory_of(task, &plan.nominal, |step| plan.time(step)), task.model.outputs);
    let portrait = |[x, y]: [usize; 2]| {
        along(names[x], &trajectory, |phase, node| {
            let outputs = task.shown_outputs(phase.mode, &node.state);
            (outputs[x], outputs[y])
        })
    };
    let series = rate_pairs(task, plan).into_iter().map(portrait).collect();
    let input = |(i, label): (usize, &String)| along(label, &trajectory, |_, node| (node.time, node.input[i]));
    [
        Plot {
            title: "Phase portrait, with events marked".into(),
            x_label: "value".into(),
            y_label: "rate".into(),
            series,
        },
        over_time(
            "Inputs over a cycle".into(),
            "input",
            task.model.input_labels().iter().enumerate().map(input).collect(),
        ),
    ]
}

/// Each output that has another for its rate along the plan, with that one; or else neighbours.
pub(super) fn rate_pairs(task: &BoundTask, plan: &Plan) -> Vec<[usize; 2]> {
    let (nominal, count) = (&plan.nominal, task.model.outputs.len());
    // For each pair: the squared misfit, and the square of the rate.
    let mut sums = vec![(0.0, 0.0); count * count];
    for step in (0..nominal.steps()).filter(|&step| nominal.events.iter().all(|event| event.step != step)).take(2000) {
        let [now, next] =
            [step, step + 1].map(|step| task.system.output(nominal.modes[step].into(), nominal.state(step)));
        for (at, sum) in sums.iter_mut().enumerate() {
            let (x, y) = (at / count, at % count);
            let rate = (next[x] - now[x]) / (plan.time(step + 1) - plan.time(step));
            *sum = (sum.0 + (rate - 0.5 * (now[y] + next[y])).powi(2), sum.1 + rate * rate);
        }
    }
    let best = |x: usize| {
        let y =
            (0..count).filter(|&y| y != x).min_by(|&a, &b| sums[x * count + a].0.total_cmp(&sums[x * count + b].0))?;
        (sums[x * count + y].0 < 0.05 * sums[x * count + y].1).then_some([x, y])
    };
    let pairs: Vec<_> = (0..count).filter_map(best).collect();
    if pairs.is_empty() { (1..count).step_by(2).map(|second| [second - 1, second]).collect() } else { pairs }
}

/// For each constraint along the plan's path, the room that is left to it.
pub(super) fn constraints(task: &BoundTask, plan: &Plan) -> Vec<Plot> {
    let mut named: Vec<(&str, Points)> = Vec::new();
    let margins = Margins::along(task, &plan.nominal, |step| plan.time(step));
    for (time, scope, margin) in [margins.on_the_way, margins.at_the_end].concat() {
        let (Scope::Path(_), room) = (scope, -margin.violation()) else { continue };
        match named.iter_mut().find(|(name, _)| *name == margin.name) {
            Some((_, line)) => match line.last_mut().filter(|last| last.0 == time) {
                Some(last) => last.1 = last.1.min(room),
                None => line.push((time, room)),
            },
            None => named.push((margin.name, vec![(time, room)])),
        }
    }
    let plot = |(name, line): (&str, Points)| {
        let limit = [line.first(), line.last()].into_iter().flatten().map(|point| (point.0, 0.0)).collect();
        let series = [("limit", limit), ("nominal", line)].map(|(name, line)| Series {
            name: name.into(),
            lines: vec![line],
            marks: Vec::new(),
        });
        over_time(format!("Margin: {name}"), "margin", series.into())
    };
    named.into_iter().map(plot).collect()
}
