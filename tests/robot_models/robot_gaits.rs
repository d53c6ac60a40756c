//! The biped's model as hpi writes it from its file: its equations, its contacts, its gait and its rollouts.
//! `robots.py` has the robots that others wrote.

use crate::models::generated::Robot;
use crate::support::*;
use hpi::{Controller, Plan, Task};
use hpi_core::backend::{RolloutBatch, SamplingShape, derive_seed, normals};
use hpi_core::models::Biped;
use hpi_core::{Model, Setup};
use serde_json::json;
use std::sync::LazyLock;

on_every_back_end!(rollouts_come_near_to_those_whose_events_are_located, the_interpreted_model_samples_the_same);

pub fn walk(overrides: &[&str]) -> Task {
    ROBOTS.load_with(&robot_file("walk.toml"), overrides).unwrap()
}

pub static PLAN: LazyLock<Plan> = LazyLock::new(|| walk(&[]).solve().unwrap());

fn normal(stream: u64, position: usize) -> f64 {
    normals(derive_seed(stream, position as u64) as u32)[0]
}

/// The file's seven coordinates, or their rates or accelerations, from the five links' and the hip's.
fn relative([x, z]: [f64; 2], q: &[f64]) -> [f64; 7] {
    [x, z, -q[2], q[2] - q[1], q[1] - q[0], q[2] - q[3], q[3] - q[4]]
}

#[test]
fn the_model_here_is_what_hpi_writes() {
    let desk = Desk::new();
    succeed(desk.hpi("new --robot").arg(robot_file("walk.toml")));
    assert!(
        desk.read("walk/src/model.rs") == include_str!("../models/generated.rs"),
        "write tests/models/generated.rs anew"
    );
    // Its scenario names the model, and has a copy of the file.
    let path = desk.path("walk/robot.toml");
    assert_eq!(ROBOTS.load(path.to_str().unwrap()).unwrap().settings(), walk(&[]).settings());
}

#[test]
fn both_files_and_the_model_have_the_equations_of_the_built_in_biped() {
    let desk = Desk::new();
    for sample in 0..4 {
        let (x, u): ([f64; 10], [f64; 4]) =
            (std::array::from_fn(|j| normal(sample, j)), std::array::from_fn(|i| 30.0 * normal(sample, 10 + i)));
        let (biped, hip) = (Biped::default(), |term: &dyn Fn(usize) -> [f64; 2]| {
            [0, 1].map(|axis| 0.4 * (term(0)[axis] + term(1)[axis]))
        });
        let q = relative(hip(&|j| [-x[j].sin(), x[j].cos()]), &x);
        let rates = relative(hip(&|j| [-x[j].cos() * x[5 + j], -x[j].sin() * x[5 + j]]), &x[5..]);
        let accelerations = relative([0.0; 2], &Biped::flow(&biped, 0, 0.0, x, u)[5..]);
        let mut landed = Biped::reset(&biped, 0, 0.0, x);
        landed.reverse();
        let (landed, torques) = (relative([0.0; 2], &landed), [u[1], u[0], -u[2], -u[3]]);
        let agrees = |ours: &[f64], theirs: [f64; 7]| {
            (2..7).for_each(|j| assert_near(ours[j], theirs[j], 1e-10 * theirs[j].abs().max(1.0)))
        };

        let at = |contacts: [bool; 2]| json!({ "coordinates": q, "rates": rates, "forces": ([&[0.0; 3][..], &torques].concat()), "contacts": contacts });
        desk.write("at.json", json!([at([true, false]), at([false, true])]).to_string());
        for file in ["biped.urdf", "biped.xml"] {
            let output =
                succeed(desk.hpi("inspect --json --feet left_foot,right_foot --at at.json").arg(robot_file(file)));
            let json: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
            let list = |index: usize, name: &str| {
                json["at"][index][name].as_array().unwrap().iter().map(number).collect::<Vec<_>>()
            };
            agrees(&list(0, "accelerations"), accelerations);
            agrees(&list(1, "rates_after_impact"), landed);
        }
        let state = [&q[..], &rates, &[1.0, 0.0, 0.3]].concat().try_into().unwrap();
        agrees(&Robot::flow(&Robot::default(), 0, 0.0, state, torques)[7..], accelerations);
        agrees(&Robot::reset(&Robot::default(), 0, 0.0, state)[7..], landed);
    }
}

#[test]
fn the_file_alone_gives_the_reference_gait_and_a_thousand_steps() {
    assert_near(PLAN.cost(), 485.8, 0.01 * 485.8);
    let summary = study(&walk(&["duration=501"]), &PLAN, Controller::Feedback, 2);
    assert!(summary.falls() == 0 && summary.cycles() >= 499.0, "{summary:?}");

    let pushed = walk(&["duration=3", "plant.push={impulse=20,between=[0.5,1]}"]);
    let [alone, sampled] =
        [Controller::Feedback, Controller::Hpi].map(|controller| study(&pushed, &PLAN, controller, 8).falls());
    assert!(alone >= 4 && 2 * sampled <= alone, "{alone} and {sampled}");
}

#[test]
fn under_wild_inputs_no_foot_pulls_on_the_ground_or_sinks_into_it_and_none_in_contact_slides() {
    let image = walk(&[]).robot_image(&PLAN).unwrap();
    let (setup, rows) = Setup::<Robot, 17, 4>::read(&image).unwrap();
    let (problem, mut kinds, mut slid) = (setup.problem.cast::<f64>(), [0; 3], 0);
    let foot = |x: &[f64; 17], leg: usize| {
        let angles = [x[2] + x[3 + 2 * leg], x[2] + x[3 + 2 * leg] + x[4 + 2 * leg]];
        [x[0] - 0.4 * (angles[0].sin() + angles[1].sin()), x[1] - 0.4 * (angles[0].cos() + angles[1].cos())]
    };
    for (episode, wildness) in (0..80).map(|episode| (episode, if episode < 20 { 40.0 } else { 120.0 })) {
        let (mut controller, mut mode, mut x, mut events) = (setup.controller(0), 0, problem.start, Vec::new());
        for step in 0..400 {
            let measurement = hpi_core::Measurement {
                values: x.map(|entry| entry as f32),
                mode: mode as u8,
                events: events.drain(..).collect(),
            };
            let command = controller.tick(&setup.problem, &setup.policy(rows), &measurement).input;
            let (before, w) =
                (x, std::array::from_fn(|i| f64::from(command[i]) + wildness * normal(episode, 4 * step + i)));
            problem.step(0, &mut mode, &mut x, &w, |event| events.push(event.transition as u8));
            if problem.fall(mode, 0.0, &x).is_some() {
                break;
            }
            events.iter().for_each(|&event| kinds[usize::from(event) % 3] += 1);
            for leg in 0..2 {
                assert!(foot(&x, leg)[1] > -0.003, "{:?}", foot(&x, leg));
                if events.is_empty() && x[14 + leg] > 0.5 {
                    // One that only a pull could hold slides, and keeps its height.
                    let axes = usize::from(x[14 + leg] < 1.0)..2;
                    slid += axes.start;
                    axes.for_each(|axis| assert_near(foot(&x, leg)[axis], foot(&before, leg)[axis], 1e-6));
                    assert!(Robot::driven_guard(&problem.model(), 3 * mode + 2, 0.0, x, w) > Some(0.0));
                }
            }
        }
    }
    assert!(kinds.iter().all(|&count| count > 20) && slid > 0, "{kinds:?}, {slid}");
}

/// The cost of each rollout of a step and a third under noisy offsets.
fn costs(back_end: BackEnd, overrides: &[&str]) -> Vec<f32> {
    costs_of(back_end, &walk(overrides))
}

fn costs_of(back_end: BackEnd, task: &Task) -> Vec<f32> {
    let (mut sampler, mut tracking_cost) =
        (back_end.sampler(task), task.tracking_cost(&PLAN, &task.table(&PLAN, Controller::Hilqr)));
    tracking_cost.midpoint = false;
    sampler.load_tracking_cost(&tracking_cost).unwrap();
    let image = walk(&[]).robot_image(&PLAN).unwrap();
    let problem = Setup::<Robot, 17, 4>::read(&image).unwrap().0.problem;
    let mut batch = RolloutBatch {
        steps: 130,
        parameters: problem.parameters[..9].into(),
        ends: vec![0.0; 128 * 19],
        ..RolloutBatch::<Vec<f32>>::default()
    };
    batch.state[..17].copy_from_slice(&problem.start);
    batch.offsets = (0..128 * 3 * 4).map(|at| 25.0 * normal(7, at) as f32).collect();
    sampler.roll_out(SamplingShape { candidates: 128, draws: 1, knots: 3, span: 30.0 }, &mut [&mut batch]).unwrap();
    batch.ends.chunks(19).map(|end| end[0]).collect()
}

/// The share of rollouts whose costs differ by at most this share.
fn agreement(a: &[f32], b: &[f32], tolerance: f32) -> f64 {
    a.iter().zip(b).filter(|(a, b)| (*a / *b - 1.0).abs() <= tolerance).count() as f64 / a.len() as f64
}

fn rollouts_come_near_to_those_whose_events_are_located(back_end: BackEnd) {
    let (located, rough) = (costs(BackEnd::Simd, &["sampling.integrator='plant'"]), costs(BackEnd::Simd, &[]));
    let own = costs(back_end, &[]);
    assert!(
        located != rough && agreement(&own, &located, 0.1) > 0.9 && agreement(&own, &rough, 2e-3) > 0.95,
        "{own:?}\n{located:?}\n{rough:?}"
    );
}

fn the_interpreted_model_samples_the_same(back_end: BackEnd) {
    let rules = ["sampling.integrator='midpoint'", "sampling.integrator='plant'"];
    // A shader does not locate a robot's events.
    for rule in &rules[..if matches!(back_end, BackEnd::Gpu) { 1 } else { 2 }] {
        let own = costs_of(back_end, &APP.load_with(&robot_file("walk.toml"), &[rule]).unwrap());
        let compiled = costs(BackEnd::Simd, &[rule]);
        assert!(agreement(&own, &compiled, 2e-3) > 0.95, "{own:?}\n{compiled:?}");
    }
}

#[test]
fn a_model_that_is_not_inlined_samples_the_same() {
    for rule in ["sampling.integrator='midpoint'", "sampling.integrator='plant'"] {
        let [small, large] = ["model='biped'", "model='large'"].map(|model| costs(BackEnd::Simd, &[rule, model]));
        assert!(agreement(&large, &small, 2e-3) > 0.95, "{small:?}\n{large:?}");
    }
    // A drop onto one foot, to the end of a task.
    let (state, zeros) = ("[0, 0.85, 0, -0.3, 0.4, 0.2, 0.6, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]", format!("{:?}", [0; 14]));
    let text = format!(
        "duration = 0.2\ndt = 0.005\nnoise = 1\nstart.state = {state}\ngoal = {{ state = {zeros}, weights = {:?} }}",
        [1; 14]
    );
    let [small, large] = ["biped", "large"].map(|model| {
        let task = ROBOTS.parse("drop", &format!("model = '{model}'\n{text}")).unwrap();
        BackEnd::Simd.uncontrolled(&task).sums(plain(256), &task.origin(1)).unwrap()
    });
    assert_near(large.least_cost, small.least_cost, 1e-3 * small.least_cost);
    assert_near(large.weight, small.weight, 1e-2 * small.weight);
}
