//! No result depends on where the origin is, or on how far a gait has run.

use crate::support::*;
use hpi::internal::Update;
use hpi::{Controller, Task};
use hpi_core::Setup;
use hpi_core::models::Slip;
use hpi_firmware_sim::Plant;
use serde_json::Value;

/// The built-in scenarios that can be moved, each as overrides for a distance. The others' states are angles.
fn moved(at: f64) -> [(&'static str, Vec<String>); 7] {
    let ends = |start: &[f64], goal: &[f64]| vec![format!("start.state={start:?}"), format!("goal.state={goal:?}")];
    [
        ("ball", ends(&[at, 1.5], &[at - 1.0, 0.0])),
        ("paddle", ends(&[at, 4.0], &[at + 0.4, 0.0])),
        ("hopper", ends(&[at + 0.6, 0.0, at, 0.0], &[at + 0.9, 0.0, at + 0.3, 0.0])),
        (
            "ceiling",
            [ends(&[at, 8.0], &[at - 12.0, -10.0]), vec![format!("parameters.height={:?}", at + 1.0)]].concat(),
        ),
        ("slip", ends(&[1.74533, -4.0, 0.5, 0.0, at], &[at + 1.1, 2.5, 1.5, 0.0, 1.047])),
        ("slip-run", ends(&[at, 1.0, 1.15, 0.0, 1.695], &[at + 2.0, 1.2, 1.2, 0.0, 1.57])),
        (
            "slip-gait",
            vec![format!("start.state={:?}", [at, 1.5, 1.15, 0.0, 1.57]), "plant.measured=[x,vx,z,vz,angle]".into()],
        ),
    ]
}

#[test]
fn plans_and_episodes_are_the_same_out_to_a_million() {
    for index in 0..moved(0.0).len() {
        let results = [100.0, 1234.5, 98_765.432, 1e6].map(|at| {
            let (name, overrides) = &moved(at)[index];
            let task = changed(name, overrides);
            let plan = task.solve().unwrap();
            (*name, [plan.cost(), study(&task, &plan, Controller::Hilqr, 4).cost().unwrap()])
        });
        for (name, costs) in results {
            assert!((0..2).all(|i| (costs[i] / results[0].1[i] - 1.0).abs() < [1e-4, 1e-2][i]), "{name}: {results:?}");
        }
    }
}

fn far_ball(height: f64, duration: f64) -> Task {
    task(&format!(
        "model = 'ball'\nduration = {duration}\ndt = {}\nnoise = 1\nstart.state = [{height}, 0]\n\
         goal = {{ state = [{}, 0], weights = [100, 10] }}",
        duration / 1000.0,
        height - 1.0
    ))
}

fn rollouts_are_the_same_far_from_the_origin(back_end: BackEnd) {
    let bound = |task: &Task| {
        let sums = back_end.controlled(task).sums(plain(2048), &task.origin(1)).unwrap();
        Update { sums, samples: 2048 }.lower_bound(task.noise()).unwrap()
    };
    [100.0, 1e5, 1e6].iter().for_each(|&height| assert_near(bound(&far_ball(height, 1.0)), 47.5, 0.05));
    let [near, far] = [0.0, -1e6].map(|at| bound(&changed("slip", &moved(at)[4].1)));
    assert_near(far, near, 0.01 * near);
}
on_every_back_end!(rollouts_are_the_same_far_from_the_origin);

#[test]
fn a_floor_stays_where_it_is() {
    // From a height of 100 it would pay to fall and bounce; from a million it is out of reach.
    let hovering = far_ball(1e6, 10.0);
    let plan = hovering.solve().unwrap();
    assert_near(plan.cost(), 476.5, 1.0);
    assert_near(study(&hovering, &plan, Controller::Hilqr, 20).cost().unwrap(), 483.4, 2.0);
    let desk = Desk::new();
    let json = desk.json("solve ball --set duration=20 --set dt=0.02 --set start.state=[1200,0]");
    assert!(json["events"][0]["name"] == "bounce" && number(&json["final_state"][0]) < 1000.0, "{json}");
}

fn far_jump(desk: &Desk) {
    let text = quick_slip().replace("0.5, 0.0, 0.0]", "0.5, 0.0, 1e6]").replace("[1.1,", "[1000001.1,");
    desk.write("far.toml", text);
}

#[test]
fn results_are_given_in_the_scenarios_own_coordinates() {
    let desk = Desk::new();
    far_jump(&desk);
    let [near, far] = ["slip", "far"].map(|name| desk.json(&format!("solve {name}.toml -o {name}.plan")));
    for key in ["final_state", "final_output"] {
        assert_near(number(&far[key][0]) - 1e6, number(&near[key][0]), 1e-6);
    }
    for (name, warm) in [("far", "slip"), ("slip", "far"), ("far", "far")] {
        let warmed = desk.json(&format!("solve {name}.toml --warm {warm}.plan"));
        assert_near(number(&warmed["cost"]), number(&near["cost"]), 1e-4);
    }
    desk.json("run far.toml --plan far.plan --controllers feedback --episodes 2 --out report");
    let paths = desk.read("report/trajectories.csv");
    let last: f64 = paths.lines().last().unwrap().split(',').nth(4).unwrap().parse().unwrap();
    assert_near(last, number(&far["final_output"][0]), 1e-5);
}

#[test]
fn a_version_1_plan_that_is_far_from_its_origin_still_runs() {
    let desk = Desk::new();
    desk.write("far.plan", include_bytes!("../fixtures/far-v1.plan"));
    desk.write("far.toml", include_str!("../fixtures/far-v1.toml"));
    let cost = |plan: &str| {
        number(&desk.json(&format!("run far.toml {plan} --controllers feedback"))["controllers"]["feedback"]["cost"])
    };
    assert_near(cost("--plan far.plan"), cost(""), 0.05);
}

#[test]
fn a_gait_that_has_run_for_a_week_is_held_as_at_its_start() {
    let task = changed("slip-gait", &["plant.measured=[x,z,angle]"]);
    let (plan, steps) = (task.solve().unwrap(), 12_000);
    let image = task.robot_image(&plan).unwrap();
    let (setup, rows) = Setup::<Slip, 5, 3>::read(&image).unwrap();
    let cost = |periods: f64| {
        let mut problem = setup.problem.cast::<f64>();
        problem.steps = steps;
        problem.start[if problem.start_mode == 0 { 0 } else { 4 }] += periods * f64::from(setup.axes.period);
        let (mut plant, mut controller) =
            (Plant::new(&problem, setup.sensors, 1).seen_from(&[], setup.axes), setup.controller(0));
        while !plant.is_over() {
            let command = controller.tick(&setup.problem, &setup.policy(rows), &plant.measure());
            plant.apply(&command.input);
        }
        // It has gone round its axis twice, and the estimate has stayed small.
        assert!(plant.state().1.iter().any(|&x| x > (periods + 2.0) * f64::from(setup.axes.period)));
        assert!(controller.state().iter().all(|entry| entry.abs() <= setup.axes.period));
        plant.costs().unwrap().path
    };
    assert_near(cost(30_000.0), cost(0.0), 0.01 * cost(0.0));
    let full = study(&changed("slip-gait", &["duration=48"]), &plan, Controller::Hilqr, 8).cost().unwrap();
    assert_near(cost(0.0), full, 0.1 * full);
}

fn far_and_near_in_the_loop(board: &str) {
    let desk = Desk::new();
    far_jump(&desk);
    let [near, far]: [Value; 2] = ["slip", "far"]
        .map(|name| desk.json(&format!("hil {name}.toml --board {board} --episodes 2 --set sampling.paths=1")));
    assert_near(number(&far["cost"]), number(&near["cost"]), 0.01 * number(&near["cost"]));
}

#[test]
fn the_native_board_is_the_same_far_from_the_origin() {
    far_and_near_in_the_loop("native");
}

#[test]
#[ignore = "needs QEMU and the Cortex-M target"]
fn the_emulated_chip_is_the_same_far_from_the_origin() {
    far_and_near_in_the_loop("qemu");
}
