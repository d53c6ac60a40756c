//! The controller to step, on plants that tell it less than hpi's own does.

use crate::models::generated::Robot;
use crate::robot_models::robot_gaits::{PLAN, walk};
use crate::support::*;
use hpi::{Backend, Controller, Plan, Reading, Stepper, Stepping, Task};
use hpi_core::models::{Ball, Biped, Ceiling, Hopper, Paddle, Slip, Walker, Wheel};
use hpi_core::{Model, Problem, Setup, Status};
use hpi_firmware_sim::{Disturbances, Plant};

fn stepper(task: &Task, plan: &Plan, controller: Controller) -> Stepper {
    let mut stepping = Stepping::new(controller);
    stepping.backend = Backend::Cpu;
    task.stepper(plan, &stepping).unwrap()
}

fn problem<M: Model<X, U>, const X: usize, const U: usize>(task: &Task, plan: &Plan) -> Problem<f64, M, X, U> {
    let mut problem = Setup::<M, X, U>::read(&task.robot_image(plan).unwrap()).unwrap().0.problem.cast();
    problem.steps = task.steps();
    problem
}

/// The share of the steps in which a stepper, which `step` feeds, commands otherwise than a controller that is told
/// of every event. That one drives the plant.
fn differences<M: Model<X, U>, const X: usize, const U: usize>(
    (task, plan): (&Task, &Plan),
    tolerance: f64,
    mut step: impl FnMut(&mut Stepper, &Plant<'_, M, X, U>) -> Vec<f64>,
) -> f64 {
    let image = task.robot_image(plan).unwrap();
    let (setup, rows) = Setup::<M, X, U>::read(&image).unwrap();
    let (problem, mut stepper) = (problem(task, plan), stepper(task, plan, Controller::Hilqr));
    let (mut steps, mut wrong, mut events) = (0, 0, 0);
    for seed in 0..4 {
        let (mut plant, mut told) = (Plant::new(&problem, setup.sensors, seed), setup.controller(0));
        stepper.restart();
        while !plant.is_over() {
            let ours = step(&mut stepper, &plant);
            let command = told.tick(&setup.problem, &setup.policy(rows), &plant.measure()).input;
            let size = command.iter().fold(1.0, |size, entry| entry.abs().max(size));
            wrong += usize::from((0..U).any(|i| (ours[i] - f64::from(command[i])).abs() > tolerance * f64::from(size)));
            plant.apply(&command);
            (steps, events) = (steps + 1, events + plant.events().len());
        }
    }
    assert!(events >= 4);
    wrong as f64 / f64::from(steps)
}

fn finds_every_event<M: Model<X, U>, const X: usize, const U: usize>(name: &str, with_mode: bool) {
    let task = APP.load(name).unwrap();
    let share = differences::<M, X, U>((&task, &task.solve().unwrap()), 1e-3, |stepper, plant| {
        let (mode, state) = plant.state();
        let reading = Reading::state(state);
        stepper.step(&if with_mode { reading.in_mode(mode) } else { reading }).unwrap().into()
    });
    assert_eq!(share, 0.0, "{name}");
}

#[test]
fn events_are_told_from_the_states_alone() {
    finds_every_event::<Ball, 2, 1>("ball", false);
    finds_every_event::<Biped, 10, 4>("biped", false);
    finds_every_event::<Wheel, 2, 1>("wheel", false);
    finds_every_event::<Walker, 4, 1>("walker", false);
    finds_every_event::<Paddle, _, _>("juggle", false);
    finds_every_event::<Ceiling, _, _>("ceiling", false);
    finds_every_event::<Hopper, 4, 1>("hopper", false);
}

#[test]
fn or_from_the_modes() {
    finds_every_event::<Slip, 5, 3>("slip", true);
    finds_every_event::<Slip, 5, 3>("slip-gait", true);
    finds_every_event::<Hopper, 4, 1>("hopper", true);
}

#[test]
fn a_flag_that_drops_out_in_stance_changes_no_segment() {
    let (task, mut standing, mut dropped) = (APP.load("hopper").unwrap(), 0, 0);
    let share = differences::<Hopper, 4, 1>((&task, &task.solve().unwrap()), 0.1, |stepper, plant| {
        let (mode, state) = plant.state();
        standing = mode * (standing + 1);
        let drops = [2, 4, 5, 20].contains(&standing);
        dropped += usize::from(drops);
        let command = stepper.step(&Reading::state(state).touching(&[mode == 1 && !drops])).unwrap().into();
        assert_eq!(stepper.estimate().0, mode);
        command
    });
    assert!(dropped >= 32 && share < 0.01, "{dropped} {share}");
}

#[test]
fn an_impact_that_takes_several_steps_is_one_event() {
    let task = changed("ball", &["noise=0"]);
    let (mut stepper, dt) = (stepper(&task, &task.solve().unwrap(), Controller::Hilqr), task.dt() / 50.0);
    let ([mut z, mut v], mut sunk) = ([5.0f64, 1.5], 0);
    for _ in 0..task.steps() {
        let force = stepper.step(&Reading::state(&[z, v])).unwrap()[0];
        // A contact of 10 ms, with a restitution of about 0.6.
        for _ in 0..50 {
            v += dt * (force - 9.81 + if z < 0.0 { (-1e5 * z - 110.0 * v).max(0.0) } else { 0.0 });
            z += dt * v;
        }
        sunk += usize::from(z < 0.0);
    }
    assert!(sunk >= 3 && stepper.counts().unplanned_events == 0, "{sunk} {:?}", stepper.counts());
    assert!((z - 2.5).abs() < 0.05 && v.abs() < 0.3, "{z} {v}");
}

#[test]
fn with_sensors_it_takes_the_outputs() {
    let task = changed("ball", &["plant.measured=[\"height\"]", "plant.measurement_noise=[0]"]);
    let share = differences::<Ball, 2, 1>((&task, &task.solve().unwrap()), 1e-3, |stepper, plant| {
        stepper.step(&Reading::state(&[plant.state().1[0], f64::NAN])).unwrap().into()
    });
    assert_eq!(share, 0.0);
}

/// How many of eight pushed bipeds stay up, and the last command.
fn survivors(stepper: &mut Stepper, problem: &Problem<f64, Biped, 10, 4>) -> (usize, Vec<f64>) {
    let (mut pushes, mut command) = (Disturbances::default(), Vec::new());
    pushes.push = Some((25.0, [0.2, 0.7]));
    let survives = |&seed: &u64| {
        let mut plant = Plant::new(problem, [None; 10], seed).disturbed(&pushes);
        stepper.restart();
        while !plant.is_over() && stepper.fall().is_none() {
            command = stepper.step(&Reading::state(plant.state().1)).unwrap().into();
            plant.apply(&std::array::from_fn(|i| command[i] as f32));
        }
        stepper.fall().is_none()
    };
    ((0..8).filter(survives).count(), command)
}

#[test]
fn sampling_in_line_saves_a_pushed_biped_and_repeats_itself() {
    let task = changed("biped", &["duration=2.5"]);
    let plan = task.solve().unwrap();
    let run = |controller| survivors(&mut stepper(&task, &plan, controller), &problem(&task, &plan));
    let (alone, sampled) = (run(Controller::Feedback), run(Controller::Hpi));
    assert!(alone.0 <= 3 && sampled.0 == 8, "{alone:?} {sampled:?}");
    assert_eq!(sampled, run(Controller::Hpi));
}

#[test]
fn in_the_background_patches_come_by_themselves() {
    let (task, mut stepping) = (APP.load("biped").unwrap(), Stepping::new(Controller::Hpi));
    (stepping.background, stepping.backend) = (true, Backend::Cpu);
    let plan = task.solve().unwrap();
    let (mut stepper, problem) = (task.stepper(&plan, &stepping).unwrap(), problem::<Biped, 10, 4>(&task, &plan));
    let mut pushes = Disturbances::default();
    pushes.push = Some((25.0, [0.01; 2]));
    // However busy the machine is, some pace is slow enough.
    let is_patched = |milliseconds: u64| {
        let mut plant = Plant::new(&problem, [None; 10], 0).disturbed(&pushes);
        stepper.restart();
        (0..60).any(|_| {
            let command = stepper.step(&Reading::state(plant.state().1)).unwrap();
            plant.apply(&std::array::from_fn(|i| command[i] as f32));
            std::thread::sleep(std::time::Duration::from_millis(milliseconds));
            stepper.status() == Status::Patched
        })
    };
    assert!([5, 50, 500].into_iter().any(is_patched));
}

#[test]
fn a_robot_walks_on_flags_that_chatter_a_floor_that_is_higher_and_joints_in_another_order() {
    let (task, mut stepping) = (walk(&[]), Stepping::new(Controller::Feedback));
    let names = ["right_knee", "right_hip", "left_knee", "left_hip", "pitch", "z", "x"];
    stepping.joints = Some([("ball".into(), 4)].into_iter().chain(names.map(|name| (name.into(), 1))).collect());
    let problem = problem::<Robot, 17, 4>(&task, &PLAN);
    let (mut stepper, mut plant) = (task.stepper(&PLAN, &stepping).unwrap(), Plant::new(&problem, [None; 17], 0));
    let (mut qpos, mut qvel) = ([9.0; 11], [9.0; 10]);
    stepper.place(&mut qpos, &mut qvel).unwrap();
    assert!(qpos[..4] == [9.0; 4] && (0..7).all(|j| (qpos[10 - j] - problem.start[j]).abs() < 1e-6));
    let mut strikes = 0;
    while !plant.is_over() {
        let (mode, x) = plant.state();
        (0..7).for_each(|j| (qpos[10 - j], qvel[9 - j]) = (x[j], x[7 + j]));
        qpos[9] += 0.03;
        // The standing foot rebounds and drops out, and the lifted one drags.
        let age = (x[16] / task.dt()) as usize;
        let flags = [0, 1]
            .map(|foot| if x[14 + foot] > 0.5 { ![1, 2, 4, 50].contains(&age) } else { [0, 1, 9].contains(&age) });
        let command = stepper.step(&Reading::joints(&qpos, &qvel).touching(&flags)).unwrap().to_vec();
        let (believed, state) = stepper.estimate();
        assert!(believed == mode && state[14..16] == x[14..16] && (state[1] - x[1]).abs() < 2e-3, "{state:?} {x:?}");
        plant.apply(&std::array::from_fn(|i| command[i] as f32));
        strikes += plant.events().len();
    }
    assert!((8..=9).contains(&strikes) && stepper.fall().is_none(), "{strikes}");
}

#[test]
fn a_robot_walks_far_away_without_flags_and_a_slipping_foot_is_taken_as_stopped() {
    let (task, problem) = (walk(&[]), problem::<Robot, 17, 4>(&walk(&[]), &PLAN));
    let (mut stepper, mut plant) = (stepper(&task, &PLAN, Controller::Feedback), Plant::new(&problem, [None; 17], 1));
    while !plant.is_over() {
        let mut far = *plant.state().1;
        far[0] += 1e9;
        let command = stepper.step(&Reading::state(&far[..14])).unwrap();
        plant.apply(&std::array::from_fn(|i| command[i] as f32));
    }
    assert!(plant.state().1[0] > 3.3 && stepper.fall().is_none(), "{:?}", plant.state());

    stepper.restart();
    let mut x = problem.start;
    x[7] += 0.3;
    stepper.step(&Reading::state(&x).touching(&[true, false])).unwrap();
    let x = stepper.estimate().1;
    let ([thigh, shin], rates) = ([x[2] + x[3], x[2] + x[3] + x[4]], [x[9] + x[10], x[9] + x[10] + x[11]]);
    assert!((x[7] - 0.4 * (thigh.cos() * rates[0] + shin.cos() * rates[1])).abs() < 1e-9 && x[7] > problem.start[7]);
}

#[test]
fn a_bad_reading_gets_the_safe_command_and_a_wrong_one_an_error() {
    let task = APP.load("hopper").unwrap();
    let mut hopper = stepper(&task, &task.solve().unwrap(), Controller::Hilqr);
    let mut robot = stepper(&walk(&[]), &PLAN, Controller::Hpi);
    for stepper in [&mut hopper, &mut robot] {
        let start = stepper.estimate().1;
        for bad in [f64::NAN, f64::INFINITY, 1e300] {
            let mut state = start.clone();
            state[1] = bad;
            state[3] = bad;
            stepper.step(&Reading::state(&start)).unwrap();
            assert!(stepper.step(&Reading::state(&state)).unwrap().iter().all(|&input| input == 0.0), "{bad}");
            assert_eq!(stepper.status(), Status::Fault);
        }
        stepper.step(&Reading::state(&start)).unwrap();
        assert!(stepper.counts().faults == 3 && stepper.status() != Status::Fault && stepper.estimate().0 == 0);
    }
    let refusal = |stepper: &mut Stepper, reading| stepper.step(&reading).unwrap_err().to_string();
    assert_mentions(&refusal(&mut hopper, Reading::state(&[0.0; 3])), &["3 entries", "foot_height"]);
    assert_mentions(&refusal(&mut hopper, Reading::state(&[0.0; 4]).in_mode(2)), &["no mode 2"]);
    assert_mentions(&refusal(&mut hopper, Reading::joints(&[0.0], &[0.0])), &["no robot file"]);
    assert_mentions(&refusal(&mut robot, Reading::joints(&[0.0; 6], &[0.0; 7])), &["6 and 7", "7 and 7"]);
    assert_mentions(&refusal(&mut robot, Reading::state(&[0.0; 14]).touching(&[true])), &["left_foot, right_foot"]);
    let mut stepping = Stepping::new(Controller::Feedback);
    stepping.joints = Some(["x", "z", "pitch", "left_hips"].map(|name| (name.into(), 1)).into());
    assert_mentions(&walk(&[]).stepper(&PLAN, &stepping).unwrap_err().to_string(), &["\"left_hip\"", "`left_hips`"]);
    assert_mentions(&task.stepper(&PLAN, &stepping).unwrap_err().to_string(), &["solve again"]);
}
