//! An angle that is whole turns on is the same angle.

use crate::support::*;
use hpi::{Controller, Study};
use hpi_core::backend::derive_seed;
use hpi_core::models::{Biped, Slip, Walker, Wheel};
use hpi_core::{Model, Setup};
use hpi_firmware_sim::Plant;
use std::f64::consts::TAU;

/// `values` with those that `names` has among `angles` moved by a seeded number of turns.
fn turned(values: &[f64], names: &[&str], angles: &[&str], seed: u64) -> Vec<f64> {
    let turns = |index: usize| [1.0, -1.0, 2.0, -7.0, 1000.0][(derive_seed(seed, index as u64) % 5) as usize];
    values
        .iter()
        .enumerate()
        .map(|(i, value)| value + if angles.contains(&names[i]) { TAU * turns(i) } else { 0.0 })
        .collect()
}

fn scenario_turns<M: Model<X, U>, const X: usize, const U: usize>(name: &str, keys: &[(&str, usize)]) {
    let original = changed(name, &[""; 0]);
    let results = |overrides: &[String]| {
        let task = changed(name, overrides);
        let plan = task.solve().unwrap();
        [plan.cost(), study(&task, &plan, Controller::Hilqr, 3).cost().unwrap()]
    };
    let (settings, expected) = (original.settings(), results(&[]));
    for seed in 0..2 {
        let line = |(index, &(key, mode)): (u64, &(&str, usize))| {
            let values = &settings.iter().find(|setting| setting.0 == key).unwrap().1;
            format!("{key}={:?}", turned(values, M::MODES[mode].states, M::ANGLES, 7 * seed + index))
        };
        let found = results(&(0..).zip(keys).map(line).collect::<Vec<_>>());
        (0..2).for_each(|i| assert_near(found[i], expected[i], 1e-3 * expected[i]));
    }
}

#[test]
fn starts_goals_and_targets_may_be_whole_turns_on() {
    scenario_turns::<Slip, 5, 3>("slip", &[("start.state", 1), ("goal.state", 0)]);
    scenario_turns::<Walker, 4, 1>("walker", &[("start.state", 0), ("goal.state", 0)]);
    scenario_turns::<Wheel, 2, 1>("wheel", &[("start.state", 0), ("goal.state", 0), ("running.state", 0)]);
    assert_near(changed("slip", &["goal.state=[1.1,2.5,1.5,0,7.3303828584]"]).solve().unwrap().cost(), 0.0969, 1e-4);

    let rows = [
        [0.15, 0.35, -0.1, -0.15, -0.35, -1.0, -1.0, 0.0, 1.0, 1.0],
        [-0.35, -0.15, -0.1, 0.35, 0.15, -1.0, -1.0, 0.0, 1.0, 1.0],
    ];
    let guess = format!("guess.states={:?}", rows.map(|row| turned(&row, Biped::OUTPUTS, Biped::ANGLES, 3)));
    assert_near(changed("biped", &[guess]).solve().unwrap().cost(), 242.887, 0.01);
}

#[test]
fn a_goal_is_reached_the_shorter_way_round_and_soft_limits_turn_too() {
    // 4.5 is not so far as to be unwound, and lies nearer to the leg's angle the other way round.
    let end = |angle: f64| {
        let arguments = format!(
            "solve slip.toml --set start.mode=flight --set start.state=[0,0,9,0,0] --set goal.state=[0,0,8,-4,{angle}]"
        );
        number(&Desk::new().json(&arguments)["final_state"][4])
    };
    assert_near(end(4.5), end(4.5 - TAU), 1e-6);
    assert!(end(4.5) < -1.5);
    for sides in [[-0.1, 0.2], [-0.1, f64::INFINITY], [f64::NEG_INFINITY, 0.2]] {
        let [plain, turned] = [0.0, 3.0 * TAU].map(|by| {
            let limits = format!(
                "soft_limits={{lower=[{:?},-inf],upper=[{:?},inf],weights=[20,0]}}",
                sides[0] + by,
                sides[1] + by
            );
            changed("wheel", &[limits]).solve().unwrap().cost()
        });
        assert!((plain - turned).abs() < 1e-6 && plain > 1.05 * changed("wheel", &[""; 0]).solve().unwrap().cost());
    }
}

fn measurement_turns<M: Model<X, U>, const X: usize, const U: usize>(name: &str) {
    for sensors in
        [vec![], vec![format!("plant.measured={:?}", M::OUTPUTS), format!("plant.measurement_noise={:?}", [1e-3; X])]]
    {
        let task = changed(name, &sensors);
        let image = task.robot_image(&task.solve().unwrap()).unwrap();
        let (setup, rows) = Setup::<M, X, U>::read(&image).unwrap();
        let mut problem = setup.problem.cast::<f64>();
        problem.steps = task.steps().min(400);
        let [plain, wound] = [false, true].map(|winds| {
            let (mut plant, mut controller) = (Plant::new(&problem, setup.sensors, 1), setup.controller(0));
            while !plant.is_over() {
                let mut measurement = plant.measure();
                let names =
                    if sensors.is_empty() { M::MODES[usize::from(measurement.mode)].states } else { M::OUTPUTS };
                for j in (0..names.len()).filter(|&j| winds && M::ANGLES.contains(&names[j])) {
                    measurement.values[j] +=
                        TAU as f32 * ((derive_seed(plant.step() as u64, j as u64) % 5) as f32 - 2.0);
                }
                plant.apply(&controller.tick(&setup.problem, &setup.policy(rows), &measurement).input);
            }
            plant.costs().unwrap().plain
        });
        assert_near(wound, plain, 0.01 * plain);
    }
}

#[test]
fn measurements_may_be_whole_turns_on() {
    measurement_turns::<Slip, 5, 3>("slip");
    measurement_turns::<Walker, 4, 1>("walker");
    measurement_turns::<Wheel, 2, 1>("wheel");
    measurement_turns::<Biped, 10, 4>("biped");
}

fn rollouts_may_start_whole_turns_on(back_end: BackEnd) {
    let task = task(&quick_slip());
    let (mut plan, mut sampler) = (task.solve().unwrap(), back_end.sampler(&task));
    task.refine(&mut plan, &mut BackEnd::Simd.sampler(&task), 0).unwrap();
    sampler.load(&task.table(&plan, Controller::Feedback)).unwrap();
    let [plain, wound] = [0.0, -2.0 * TAU as f32].map(|by| {
        let mut origin = task.origin(1);
        origin.state[0] += by;
        sampler.costs(plain(256), &origin).unwrap().iter().sum::<f32>()
    });
    assert_near(wound.into(), plain.into(), 0.01 * f64::from(plain));
}

/// The leg goes once round in each flight, as on a robot whose legs are on motors' shafts.
fn a_gait_may_turn_in_each_cycle(back_end: BackEnd) {
    let rows = "guess.states=[[0,1.5,1,2,1.4],[0.3,1.5,1.2,0,-1.57],[0.6,1.5,0.98,-2,-4.53],[0.8,1.5,0.8,0,-4.71],[1,1.5,1,2,-4.88]]";
    let task = changed(
        "slip-gait",
        &[
            rows,
            "inputs.weights=[4,4,0.002]",
            "noise=1e-5",
            "duration=3.5",
            "plant.push={impulse=0.05,between=[0.5,1]}",
        ],
    );
    let plan = task.solve().unwrap();
    // Turning the leg alone costs `weight (2 pi)^2 / (2 flight)`, and a flight is shorter than the period.
    assert!(plan.cost() > 0.001 * 5.9f64.powi(2) / 0.7, "{}", plan.cost());
    let [alone, sampled] = [Controller::Feedback, Controller::Hpi]
        .map(|controller| task.run(&plan, controller, &Study::new(2), &mut back_end.sampler(&task)).unwrap());
    assert!(alone.falls() + sampled.falls() == 0 && sampled.cycles() >= 4.0);
    assert_near(sampled.cost().unwrap(), 5.0 * plan.cost(), 0.5 * plan.cost());
}
on_every_back_end!(rollouts_may_start_whole_turns_on, a_gait_may_turn_in_each_cycle);
