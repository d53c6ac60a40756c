//! The way onto a gait from a start in a mode that the gait never enters, such as standing still.
//!
//! A policy has a spare segment for such a mode, which commands nothing. If the machine does not leave the mode by
//! itself, that segment gets the constant input that takes it into one of the gait's modes at the least effort.

use super::replay::{plan_of, quiet, trial_steps, under};
use super::solve::Solution;
use crate::io::parallel;
use crate::system::{BoundTask, Table};
use hpi_core::backend::{key, normals, word};

/// The sizes of the inputs that are tried, in half powers of two. An input's unit is the user's, so the range is wide.
const SIZES: std::ops::RangeInclusive<i32> = -20..=32;
/// The directions that are tried beside each input's own, and each the other way too.
const MIXTURES: usize = 8;

pub(super) fn enter_gait(task: &BoundTask, solution: &mut Solution) {
    let (scenario, model, table) = (&task.scenario, &task.model, &solution.table);
    let is_spare = |table: &Table, mode: u8| table.segments.iter().any(|own| own.mode == mode && own.spare);
    let spare = table.segments.iter().position(|own| own.spare && usize::from(own.mode) == scenario.start_mode);
    let Some(spare) = spare.filter(|_| solution.orbit.is_some() && scenario.start_place.is_some()) else { return };
    let plan = plan_of(task, solution);
    let quiet = quiet(&under(task, &plan), trial_steps(task, &plan));
    let limits = &scenario.limits[scenario.start_mode];
    let inputs = model.modes[scenario.start_mode].inputs.len();

    let commanding = |input: &[f64]| {
        let mut table = table.clone();
        let row = &mut table.rows[table.segments[spare].first_row as usize * model.row_len()..];
        row.iter_mut().zip(&scenario.start).for_each(|(slot, &entry)| *slot = entry as f32);
        row[model.states..].iter_mut().zip(input).for_each(|(slot, &entry)| *slot = entry as f32);
        table.segments[spare].spare = false;
        // A gait that keeps to the model's clock starts where that has it.
        for (index, segment) in table.segments.iter_mut().enumerate() {
            segment
                .lap
                .iter_mut()
                .filter(|lap| lap.period == 0)
                .for_each(|lap| lap.start = (index == spare).then_some(0));
        }
        table
    };
    // Whether it falls afterwards, and its effort; none if it never gets in.
    let judge = |candidate: &Table, input: &[f64]| {
        let record = quiet.system.episode(candidate.policy(), 0, true).finish();
        let steps = record.path?.modes.iter().position(|&mode| !is_spare(table, mode))?;
        let effort: f64 = input.iter().zip(&scenario.input_weights).map(|(u, weight)| weight * u * u).sum();
        Some((record.costs.is_none(), effort * steps as f64))
    };
    if judge(table, &[]).is_some() {
        return;
    }

    let entry = |direction: usize, i: usize| match direction.checked_sub(inputs) {
        None => f64::from(direction == i),
        Some(mixture) => normals(word(key(0, mixture as u32), i as u32))[0],
    };
    let mut candidates: Vec<Vec<f64>> = Vec::new();
    for direction in 0..inputs + if inputs > 1 { MIXTURES } else { 0 } {
        for sign in [1.0, -1.0] {
            let input = |size: i32| {
                let scale = sign * (0.5 * f64::from(size)).exp2();
                (0..inputs).map(|i| (scale * entry(direction, i)).clamp(limits.lower[i], limits.upper[i])).collect()
            };
            candidates.extend(SIZES.map(input));
        }
    }
    candidates.dedup();
    let verdicts = parallel::map(candidates.len(), |index| judge(&commanding(&candidates[index]), &candidates[index]));
    let entering = verdicts.into_iter().zip(&candidates).filter_map(|(verdict, input)| Some((verdict?, input)));
    if let Some((_, input)) = entering.min_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))) {
        solution.table = commanding(input);
    }
}
