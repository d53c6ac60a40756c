//! Faults that users of similar tools have met, on every back end.

use super::reference::{Reference, ends, paths};
use crate::models::probe::Probe;
use crate::support::*;
use hpi::internal::{Table, Update, Withheld};
use hpi::{Controller, Study, Task};
use hpi_core::models::Ball;

on_every_back_end!(
    a_poisoned_path_has_no_weight,
    no_patch_comes_of_lost_or_lone_paths,
    vanishing_noise_gives_the_nominal,
    lopsided_limits_cause_no_drift,
    a_ball_comes_to_rest_and_lifts_again,
    a_guard_on_a_grid_point_fires_once,
    a_guards_scale_does_not_matter,
    the_earlier_guard_wins_then_the_first_listed,
);

fn a_poisoned_path_has_no_weight(back_end: BackEnd) {
    let (clean, draw) = (task(&probe(0.5, "")), plain(1000));
    let clean_costs = back_end.uncontrolled(&clean).costs(draw, &clean.origin(1)).unwrap();
    for poison in 1..=3 {
        let task = task(&probe(0.5, &format!("trap = 1.6, poison = {poison}")));
        let (mut sampler, origin) = (back_end.uncontrolled(&task), task.origin(1));
        let exact = paths::<Probe, 2, 1>(&task, &task.zero_table(), draw, &origin);
        let spared: Vec<_> = (0..1000).filter(|&i| exact[i].cost.abs() < 1e20).collect();
        let sums = sampler.sums(draw, &origin).unwrap();
        assert!(sums.diverged > 10 && sums.diverged == 1000 - spared.len(), "{poison}: {sums:?}");

        let weight = |i: usize| ((sums.least_cost - f64::from(clean_costs[i])) / 0.5).exp();
        assert_near(sums.weight, spared.iter().map(|&i| weight(i)).sum(), 0.01);
        assert_near(sums.head[0], spared.iter().map(|&i| weight(i) * exact[i].head[0]).sum(), 0.01);
    }
}

fn no_patch_comes_of_lost_or_lone_paths(back_end: BackEnd) {
    let lone = probe(0.5, "").replace("weights = [1, 0.5]", "weights = [1e9, 1e9]");
    for (text, reason) in [(probe(0.5, "trap = -1, poison = 1"), Withheld::AllDiverged), (lone, Withheld::OnePath)] {
        let task = task(&text);
        let update =
            Update { sums: back_end.uncontrolled(&task).sums(plain(500), &task.origin(1)).unwrap(), samples: 500 };
        assert_eq!((update.correction(&[1.0], false), update.lower_bound(0.5)), (Err(reason), None));
    }
}

#[test]
fn a_run_says_when_it_had_no_patches() {
    let desk = Desk::new();
    desk.write("sharp.toml", quick_ball().replace("[200.0, 20.0]", "[2e9, 2e8]"));
    let run = &desk.json("run sharp.toml --controllers hpi-zero --episodes 2 --samples 64")["controllers"]["hpi-zero"];
    assert_mentions(&run["warnings"].to_string(), &["one path held all the weight", "feedback policy ran alone"]);
}

fn vanishing_noise_gives_the_nominal(back_end: BackEnd) {
    for noise in ["noise = 0", "noise = 1e-12"] {
        let task = task(&quick_ball().replace("noise = 10.0", noise));
        let (mut plan, mut sampler, mut study) = (task.solve().unwrap(), back_end.sampler(&task), Study::new(2));
        task.refine(&mut plan, &mut sampler, 0).unwrap();
        study.samples = Some(64);
        for controller in [Controller::Feedback, Controller::Hpi, Controller::HpiPaper] {
            let cost = task.run(&plan, controller, &study, &mut sampler).unwrap().cost().unwrap();
            assert_near(cost, plan.cost(), 1e-3 * plan.cost());
        }
        let sums = sampler.sums(plain(100), &task.origin(0)).unwrap();
        assert!(sums.weight >= 1.0 && sums.head[0].is_finite() && sums.diverged == 0, "{sums:?}");
    }
}

fn lopsided_limits_cause_no_drift(back_end: BackEnd) {
    let task = task(&(probe(0.5, "").replace("[1, 0.5]", "[0, 0]") + "inputs = { lower = [-0.01], upper = [100] }"));
    let (mut plan, mut sampler) = (task.solve().unwrap(), back_end.sampler(&task));
    task.refine(&mut plan, &mut sampler, 0).unwrap();
    // Any input at all would cost something.
    let summary = task.run(&plan, Controller::Hpi, &Study::new(20), &mut sampler).unwrap();
    assert_eq!(summary.worst_tenth(), Some(0.0));
}

/// Holds the end of a noise-free path to `expected`, in `f64` and on the back end.
#[track_caller]
fn assert_ends(
    back_end: BackEnd,
    task: &Task,
    table: &Table,
    reference: Reference,
    expected: [f64; 2],
    tolerance: f64,
) {
    let (mut sampler, origin) = (back_end.sampler(task), task.origin(0));
    sampler.load(table).unwrap();
    for end in
        [reference(task, table, plain(1), &origin).remove(0).end, ends(&mut sampler, plain(1), &origin, 2).remove(0).1]
    {
        (0..2).for_each(|i| assert_near(end[i], expected[i], tolerance));
    }
}

fn a_ball_comes_to_rest_and_lifts_again(back_end: BackEnd) {
    // The bounces accumulate after 3.2 s.
    for setting in ["restitution = 0.5", "restitution = 0.5\nrest_speed = 0"] {
        let changes =
            [("restitution = 0.6", setting), ("noise = 10.0", "noise = 0"), ("duration = 2.0", "duration = 10")];
        let task = task(&edited("ball", &changes));
        let mut table = task.zero_table();
        assert_ends(
            back_end,
            &task,
            &table,
            paths::<Ball, 2, 1>,
            [0.0, 0.0],
            if setting.contains("rest_") { 0.05 } else { 0.0 },
        );
        // Twice its weight for the last second, which is 400 steps.
        table.rows.extend([0.0, 0.0, 2.0 * 9.81, 0.0, 0.0]);
        table.segments[0] = hpi_core::Segment::new(0, 3599, 0, 2);
        assert_ends(back_end, &task, &table, paths::<Ball, 2, 1>, [9.81 / 2.0, 9.81], 0.06);
    }
}

#[test]
fn the_solver_lifts_a_ball_that_starts_at_rest_or_comes_to_rest() {
    let cost = |changes: &[_]| {
        task(&edited("ball", &[changes, &[("dt = 0.0025", "dt = 0.01")]].concat())).solve().unwrap().cost()
    };
    // Staying on the ground costs 625, and hovering for ten seconds about 480.
    assert!(cost(&[("[5.0, 1.5]", "[0, 0]")]) < 100.0);
    assert!(cost(&[("restitution = 0.6", "restitution = 0.5"), ("duration = 2.0", "duration = 10")]) < 100.0);
}

#[track_caller]
fn assert_probe_ends(back_end: BackEnd, parameters: &str, expected: [f64; 2]) {
    let task = task(&probe(0.0, parameters));
    assert_ends(back_end, &task, &task.zero_table(), paths::<Probe, 2, 1>, expected, 2e-5);
}

fn a_guard_on_a_grid_point_fires_once(back_end: BackEnd) {
    // Steps are 1/16 exactly. Each firing of the marker adds its overshoot.
    assert_probe_ends(back_end, "first_gate = 0.5", [0.5, 1.0]);
    assert_probe_ends(back_end, "first_gate = 0.5, marker = 1, overshoot = 0.125", [1.125, 1.0]);
    assert_probe_ends(back_end, "first_gate = 0", [0.0, 1.0]);
    // A guard that is still zero after its own reset.
    let task = task(&probe(0.0, "first_gate = 0.5, marker = 1"));
    assert_eq!(paths::<Probe, 2, 1>(&task, &task.zero_table(), plain(1), &task.origin(0))[0].events, 1);
    assert_probe_ends(back_end, "first_gate = 0.5, marker = 1", [1.0, 1.0]);
}

fn a_guards_scale_does_not_matter(back_end: BackEnd) {
    for shape in ["scale = 1", "scale = 1e-6", "cubed = 1", "cubed = 1, scale = 1e-6"] {
        assert_probe_ends(back_end, &format!("first_gate = 0.41, {shape}"), [0.41, 1.0]);
    }
}

fn the_earlier_guard_wins_then_the_first_listed(back_end: BackEnd) {
    assert_probe_ends(back_end, "first_gate = 0.42, second_gate = 0.41", [0.41, 2.0]);
    assert_probe_ends(back_end, "first_gate = 0.41, second_gate = 0.42", [0.41, 1.0]);
    assert_probe_ends(back_end, "first_gate = 0.41, second_gate = 0.41", [0.41, 1.0]);
}

#[test]
fn the_solver_finds_the_same_plan_for_any_scale_of_a_guard() {
    let cost = |shape: &str| task(&probe(0.1, &format!("first_gate = 0.41, {shape}"))).solve().unwrap().cost();
    for shape in ["scale = 1e-6", "cubed = 1"] {
        assert_near(cost(shape), cost("scale = 1"), 1e-4);
    }
}
