//! A solution under its own feedback, without noise. It must not fall there.
//!
//! An optimum may run right along a condition for a fall, and then the least error of tracking crosses it. Such a
//! solution is solved again, with a clearance from that condition.

use super::entry::enter_gait;
use super::replay::{noiseless_record, plan_of};
use super::solve::{Solution, solve_again, upright_margins};
use crate::math::statistics::digits;
use crate::system::{BoundTask, Record};

/// The clearances that are tried in turn, as shares of the largest margin to that fall. Feedback repeats a path on
/// the grid all but exactly, while a gait's steps are not the robot's own.
const ON_THE_GRID: &[f64] = &[1e-4, 1e-3, 1e-2];
const FOR_A_GAIT: &[f64] = &[0.05, 0.2];
/// A gait with less than this share of that margin would fall under the least noise, if not without any.
const TOUCHED: f64 = 1e-3;
/// The most further solves.
const SOLVES: usize = 6;

/// `solution`, or one near it that does not fall. Its warnings say what was changed, and what is still wrong.
pub(super) fn close(task: &BoundTask, mut solution: Solution) -> Solution {
    if solution.outcome.is_err() {
        return solution;
    }
    let (mut clearances, mut tried) = (Vec::new(), Vec::new());
    let shares = if solution.orbit.is_some() { FOR_A_GAIT } else { ON_THE_GRID };
    let record = loop {
        enter_gait(task, &mut solution);
        let plan = plan_of(task, &solution);
        let record = noiseless_record(task, &plan, &plan.hilqr);
        // A fall far from the path, as from a poor start, is not the path's doing.
        let edge = upright_margins(task, &solution).into_iter().find_map(|(name, [least, most])| {
            let share = shares.get(tried.iter().filter(|&&own| own == name).count())?;
            let is_touched = solution.orbit.is_some() && least < TOUCHED * most;
            (is_touched || (record.fall == Some(name) && least < share * most)).then_some((name, share * most))
        });
        let Some((cause, clearance)) = edge.filter(|_| tried.len() < SOLVES) else { break record };
        let wider = [&[(cause, clearance)], &clearances[..]].concat();
        let Some(next) = solve_again(&task.with(|scenario| scenario.clearances.clone_from(&wider)), &solution) else {
            solution.warnings.push(format!(
                "the plan runs along `{cause}`, a condition for a fall, and none is found that keeps clear of it"
            ));
            break record;
        };
        tried.push(cause);
        solution = Solution { iterations: solution.iterations + next.iterations, ..next };
        clearances = wider;
    };
    // The first of each name is the one that holds.
    clearances.sort_by_key(|clearance| clearance.0);
    clearances.dedup_by_key(|clearance| clearance.0);
    solution.warnings.extend(clearances.iter().map(|&(name, clearance)| {
        format!(
            "the optimum runs along `{name}`, a condition for a fall, so the plan keeps {} clear of it; noise may still cross it",
            digits(clearance, 2)
        )
    }));
    solution.warnings.extend(trouble(&record));
    solution
}

fn trouble(record: &Record) -> Option<String> {
    let what = match (record.fall, record.breakdown, record.foreign_mode) {
        (_, _, Some(mode)) => format!("ends in the mode `{mode}`, which the gait never enters: it has no policy there"),
        (_, Some(breakdown), _) => breakdown.account().join("; "),
        (Some(cause), ..) => format!("falls ({cause})"),
        _ => return None,
    };
    Some(format!("even without noise, an episode under this plan's feedback {what}"))
}
