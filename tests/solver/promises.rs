//! What every plan and every episode must keep to, whatever the model. `solving.py` has the same for robot files that
//! others wrote.

use crate::models::{beam::Beam, generated::Robot, lifter::Lifter, pebble::Pebble};
use crate::robot_models::robot_gaits::walk;
use crate::support::*;
use hpi::{Controller, Plan, Task};
use hpi_core::backend::{derive_seed, normals};
use hpi_core::models::{Ball, Biped, Ceiling, Hopper, Paddle, Slip, Walker, Wheel};
use hpi_core::{Model, Problem, Setup};
use hpi_firmware_sim::{Disturbances, Plant};
use serde_json::{Value, json};

/// A draw between two numbers.
fn between(seed: u64, [least, most]: [f64; 2]) -> f64 {
    least + (most - least) * (derive_seed(22, seed) >> 11) as f64 / (1u64 << 53) as f64
}

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(number).collect()
}

/// The largest violation of a constraint or a condition for a fall. Without an input, only of those that two different
/// inputs leave the same.
fn violation<M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<f64, M, X, U>,
    (mode, time, state): (usize, f64, [f64; X]),
    input: Option<[f64; U]>,
) -> f64 {
    let [own, other] = [0, 1].map(|seed| {
        let (mut all, model) = (Vec::new(), problem.model());
        let input = input.unwrap_or(std::array::from_fn(|i| normals(derive_seed(seed, i as u64) as u32)[0]));
        let hold = &mut |_, margin: f64, exact| all.push(if exact { margin.abs() } else { -margin });
        M::constraints(&model, mode, time, state, input, hold);
        M::upright(&model, mode, time, state, hold);
        all
    });
    own.into_iter().zip(other).filter(|(own, other)| own == other).fold(0.0, |worst, (own, _)| own.max(worst))
}

/// Every constraint holds at each step after the start, at the end, and on both sides of each event.
fn keeps_its_constraints<M: Model<X, U>, const X: usize, const U: usize>(problem: &Problem<f64, M, X, U>, plan: &Plan) {
    let stored = serde_json::to_value(plan).unwrap();
    let (nominal, times) = (&stored["nominal"], stored["gait"][0].get("times").map(numbers));
    let [states, inputs, modes] = ["states", "inputs", "modes"].map(|key| numbers(&nominal[key]));
    let mut worst = Vec::new();
    for (step, &state) in states.as_chunks().0.iter().enumerate().skip(1) {
        let time = times.as_ref().map_or(problem.time(step), |times| times[step]);
        worst.push(violation(problem, (modes[step] as usize, time, state), inputs.as_chunks().0.get(step).copied()));
    }
    for event in nominal["events"].as_array().unwrap() {
        let (index, time) = (number(&event["transition"]) as usize, number(&event["time"]));
        let before = numbers(&event["state"]).try_into().unwrap();
        let after = M::reset(&problem.model(), index, time, before);
        let sides = [(M::TRANSITIONS[index].from, time, before), (M::TRANSITIONS[index].to, time, after)];
        worst.extend(sides.map(|side| violation(problem, side, None)));
    }
    assert!(worst.iter().all(|&violation| violation <= 1e-4), "{}: {worst:?}", M::NAME);
}

/// In episodes under `push` and four times the noise, each of the states in `positions` moves by the integral of its
/// rate. Between events that is taken by the trapezoidal rule. Returns the steps that had three events or more.
fn moves_by_its_rates<M: Model<X, U>, const X: usize, const U: usize>(
    (setup, rows): (&Setup<M, X, U>, &[f32]),
    positions: &[usize],
    push: f64,
) -> usize {
    let (mut problem, mut disturbances, mut crowded) = (setup.problem.cast::<f64>(), Disturbances::default(), 0);
    (problem.steps, problem.noise) =
        (if setup.policy(rows).is_endless() { 600 } else { problem.steps }, 4.0 * problem.noise);
    for seed in 0..12 {
        disturbances.push = Some((between(seed, [-push, push]), [0.0, 0.3 * problem.time(problem.steps)]));
        let (mut plant, mut controller) = (Plant::new(&problem, [None; X], seed), setup.controller(0));
        plant = plant.disturbed(&disturbances);
        let (mut missed, mut travelled) = ([0.0; X], [0.0; X]);
        while !plant.is_over() && problem.fall(plant.state().0, problem.time(plant.step()), plant.state().1).is_none() {
            let mut from = (plant.state().0, problem.time(plant.step()), *plant.state().1);
            let command = controller.tick(&setup.problem, &setup.policy(rows), &plant.measure()).input;
            plant.apply(&command);
            let mut stretch = |(mode, begins, start): (usize, f64, [f64; X]), ends: f64, end: [f64; X]| {
                let rates =
                    [(begins, start), (ends, end)].map(|(t, x)| M::flow(&problem.model(), mode, t, x, [0.0; U]));
                for &j in positions {
                    let integral = 0.5 * (ends - begins) * (rates[0][j] + rates[1][j]);
                    (missed[j], travelled[j]) =
                        (missed[j] + end[j] - start[j] - integral, travelled[j] + integral.abs());
                }
            };
            for event in plant.events() {
                stretch(from, event.time, event.state);
                let model = problem.model();
                let after = M::reset(&model, event.transition, event.time, event.state);
                from = (M::TRANSITIONS[event.transition].to, event.time, after);
            }
            stretch(from, problem.time(plant.step()), *plant.state().1);
            crowded += usize::from(plant.events().len() >= 3);
        }
        // Euler's rule and the push's own step are off by about one step's travel.
        let holds = |j: usize| missed[j].abs() <= 0.02 * travelled[j] + 3.0 * problem.dt;
        assert!((0..X).all(holds), "{}, seed {seed}: missed {missed:?} of {travelled:?}", M::NAME);
        assert!(travelled.iter().any(|&travel| travel > 0.0), "{}", M::NAME);
    }
    crowded
}

/// The same for the task that `load` gives, as it is and with `key` drawn from `range`.
fn holds<M: Model<X, U>, const X: usize, const U: usize>(
    load: impl Fn(&[&str]) -> Task,
    (key, range): (&str, [f64; 2]),
    (positions, push): (&[usize], f64),
) {
    for change in [None, Some(0), Some(1)] {
        let change = change.map(|seed| format!("{key}={}", between(seed, range)));
        let overrides: Vec<_> = change.iter().map(String::as_str).collect();
        let (task, quiet) = (load(&overrides), load(&[&overrides[..], &["plant.noise=0"]].concat()));
        let plan = task.solve().unwrap();
        let image = task.robot_image(&plan).unwrap();
        let (setup, rows) = Setup::<M, X, U>::read(&image).unwrap();
        keeps_its_constraints(&setup.problem.cast(), &plan);
        let summary = study(&quiet, &plan, Controller::Feedback, 1);
        assert_eq!((summary.falls(), summary.failed()), (0, 0), "{} with {change:?}", M::NAME);
        moves_by_its_rates((&setup, rows), positions, push);
    }
}

fn named(name: &str) -> impl Fn(&[&str]) -> Task {
    move |overrides| changed(name, &[&["solver.starts=2"], overrides].concat())
}

const SEVEN: [usize; 7] = [0, 1, 2, 3, 4, 5, 6];
const GRAVITY: (&str, [f64; 2]) = ("parameters.gravity", [9.3, 10.3]);

#[test]
fn the_plans_and_episodes_of_the_built_in_tasks_keep_them() {
    holds::<Ball, 2, 1>(named("ball"), GRAVITY, (&[0], 3.0));
    holds::<Slip, 5, 3>(named("slip"), GRAVITY, (&[0], 0.1));
    holds::<Slip, 5, 3>(named("slip-run"), GRAVITY, (&[0], 0.1));
    holds::<Paddle, 2, 1>(named("paddle"), GRAVITY, (&[0], 1.0));
    holds::<Wheel, 2, 1>(named("wheel"), GRAVITY, (&[0], 1.0));
    holds::<Walker, 4, 1>(named("walker"), ("parameters.slope", [0.008, 0.01]), (&[0, 2], 0.01));
    holds::<Ceiling, 2, 1>(named("ceiling"), GRAVITY, (&[0], 1.0));
    holds::<Hopper, 4, 1>(named("hopper"), GRAVITY, (&[0, 2], 1.0));
    holds::<Lifter, 2, 1>(named("lifter"), GRAVITY, (&[0], 0.0));
    holds::<Beam, 14, 4>(named("beam"), GRAVITY, (&SEVEN, 0.0));
}

#[test]
fn the_built_in_gaits_and_that_of_a_robot_file_keep_them() {
    holds::<Biped, 10, 4>(named("biped"), ("parameters.step_length", [0.3, 0.55]), (&[0, 1, 2, 3, 4], 20.0));
    holds::<Slip, 5, 3>(named("slip-gait"), GRAVITY, (&[0], 0.1));
    holds::<Paddle, 2, 1>(named("juggle"), GRAVITY, (&[0], 0.5));
    holds::<Robot, 17, 4>(walk, ("gait.speed", [0.4, 1.0]), (&SEVEN, 20.0));
}

#[test]
fn a_robot_whose_feet_chatter_moves_on() {
    let task = walk(&["noise=20"]);
    let image = task.robot_image(&crate::robot_models::robot_gaits::PLAN).unwrap();
    let (setup, rows) = Setup::<Robot, 17, 4>::read(&image).unwrap();
    let crowded = moves_by_its_rates((&setup, rows), &SEVEN, 60.0);
    assert!(crowded > 20, "{crowded}");
}

/// A pebble that is dropped from 1 m, and is to be at `goal` after `duration`.
fn pebble(parameters: &str, duration: f64, goal: [f64; 2]) -> String {
    format!(
        "model = 'pebble'\nduration = {duration}\ndt = 0.05\nnoise = 1e-4\nintegrator = 'rk4'\nstart.state = [0, 1, 0]\n\
         parameters = {{ {parameters} }}\ngoal = {{ state = [0, {}, {}], weights = [0, 1e3, 1e3] }}\n",
        goal[0], goal[1]
    )
}

/// The plan of a pebble's scenario, which keeps its constraints, as JSON.
fn solved(text: &str) -> (Plan, Value) {
    let task = task(text);
    let plan = task.solve().unwrap();
    let image = task.robot_image(&plan).unwrap();
    keeps_its_constraints(&Setup::<Pebble, 3, 1>::read(&image).unwrap().0.problem.cast(), &plan);
    let nominal = serde_json::to_value(&plan).unwrap()["nominal"].take();
    (plan, nominal)
}

#[test]
fn constraints_hold_at_the_end_and_on_both_sides_of_an_event() {
    // Held to 1 m/s from rest over 0.2 s, the least effort is a thrust of 5 throughout.
    let (plan, nominal) = solved(&pebble("sinking = 1", 0.2, [0.0, -3.0]).replace("[0, 1e3, 1e3]", "[0, 0, 1e3]"));
    assert_near(*numbers(&nominal["states"]).last().unwrap(), -1.0, 1e-5);
    assert_near(plan.cost(), 0.5 * 25.0 * 0.2 + 0.5 * 1e3 * 4.0, 0.02);

    // Free, it would land at 4.5 m/s and leave at half of that.
    for (limit, speed) in [("sinking = 3.5", 3.5), ("rising = 1.5", 3.0)] {
        let (_, nominal) = solved(&(pebble(limit, 0.7, [0.2, 0.0]) + "guess.events = ['bounce']"));
        assert_near(number(&nominal["events"][0]["state"][2]), -speed, 1e-3);
    }
}

#[test]
fn an_optimum_on_the_edge_of_a_fall_keeps_clear_of_it() {
    let text = pebble("roof = 1.5", 1.0, [2.0, 0.0]) + "plant.noise = 0";
    let (plan, nominal) = solved(&text);
    assert_near(numbers(&nominal["states"])[3 * 20 + 1], 1.5, 0.006);
    assert_eq!(study(&task(&text), &plan, Controller::Feedback, 1).falls(), 0);

    // A bounce in each second would rise to 0.96 m. The clearance is a twentieth of the room at the floor.
    let text = "model = 'pebble'\nduration = 20\ndt = 0.02\nnoise = 1e-4\nintegrator = 'rk4'\nparameters.roof = 0.8\n\
        gait = { events = ['bounce'], period = 1 }\nguess.states = [[0, 0, 3], [0, 0.7, 0], [0, 0, -4]]";
    let (plan, nominal) = solved(text);
    assert_near(numbers(&nominal["states"]).chunks(3).map(|state| state[1]).fold(0.0, f64::max), 0.76, 1e-4);
    assert_eq!(study(&task(text), &plan, Controller::Feedback, 8).falls(), 0);
}

#[test]
fn a_start_that_breaks_a_constraint_is_named() {
    let text = pebble("rising = 1", 0.5, [1.0, 0.0]).replace("[0, 1, 0]", "[0, 1, 5]") + "inputs.lower = [-1]";
    let message = task(&text).solve().unwrap_err().to_string();
    assert_mentions(&message, &["scenario:6", "`start.state` breaks the constraint `rising` by 4"]);
    // With the thrust for it, the plan is back within one step.
    solved(&text.replace("[-1]", "[-100]"));
}

#[test]
fn a_frozen_episode_is_neither_a_fall_nor_a_success() {
    let outcome = |drift: f64| {
        let text = pebble(&format!("drift = {drift}"), 3.0, [1.0, 0.0]) + "guess.events = []";
        let task = task(&text);
        let summary = study(&task, &task.solve().unwrap(), Controller::Zero, 2);
        (summary.frozen(), summary.failed(), summary.falls(), summary.cost().is_some())
    };
    // The bounces end after 1.34 s. To hold still from then on is right for a pebble at rest, and for no other.
    assert_eq!([outcome(0.0), outcome(1.0)], [(0, 0, 0, true), (2, 2, 0, false)]);
}

#[test]
fn a_gait_is_entered_from_a_mode_that_it_lacks_or_says_that_it_has_no_policy_there() {
    let desk = Desk::new();
    desk.write(
        "wheel.toml",
        "model = 'wheel'\nduration = 6\ndt = 0.01\nnoise = 0.01\nintegrator = 'rk4'\n\
         start = { mode = 'standing', state = [-0.3126990817, 0] }\ngait = { events = ['forward'], period = [0.3, 3] }\n\
         guess.states = [[-0.3, 1.0], [0.5, 1.5]]",
    );
    let run = "run wheel.toml --episodes 4 --controllers feedback,hpi";
    for result in desk.json(run)["controllers"].as_object().unwrap().values() {
        assert!(result["falls"] == 0 && number(&result["cycles"]) >= 4.0, "{result}");
    }
    // It takes a torque of 9.8 sin(0.3127) = 3.02 to start it.
    let weak = "--set inputs.upper=[2.9]";
    assert_mentions(
        &desk.json(&format!("solve wheel.toml {weak}"))["warnings"].to_string(),
        &["`standing`", "no policy"],
    );
    let result = &desk.json(&format!("{run} {weak}"))["controllers"]["hpi"];
    assert_mentions(&result["warnings"].to_string(), &["4 of those ended in the mode `standing`", "no policy"]);
}

#[test]
fn a_plan_is_refused_for_what_it_depends_on_and_for_nothing_else() {
    let plan = &*crate::robot_models::robot_gaits::PLAN;
    assert_eq!(plan.verify(&walk(&["parameters.push_direction=3"])), Ok(()));
    for name in ["gravity", "payload", "friction", "ground", "clearance", "landing_speed", "fall_height"] {
        assert_mentions(&plan.verify(&walk(&[&format!("parameters.{name}=0.125")])).unwrap_err(), &["solve again"]);
    }

    // As if the model's code had another limit: the settings are the same.
    let text = |sinking: f64| pebble(&format!("sinking = {sinking}"), 0.2, [0.0, -3.0]);
    let mut stored = serde_json::to_value(solved(&text(2.0)).0).unwrap();
    stored["settings"] = json!(task(&text(1.9)).settings());
    let (stale, task) = (serde_json::from_value::<Plan>(stored).unwrap(), task(&text(1.9)));
    assert_mentions(&stale.verify(&task).unwrap_err(), &["breaks the constraint `sinking`", "solve again"]);
    assert!(task.stepper(&stale, &hpi::Stepping::new(Controller::Hilqr)).is_err());
}

#[test]
fn a_robots_weight_is_that_under_its_own_gravity() {
    let tracking = |task: Task| task.settings().into_iter().find(|(key, _)| key == "gait.tracking").unwrap().1;
    let (earth, moon) = (tracking(walk(&[])), tracking(walk(&["parameters.gravity=1.62"])));
    earth.iter().zip(&moon).for_each(|(earth, moon)| assert_near(moon / earth, (1.62f64 / 9.81).powi(2), 1e-12));

    // A foot that bears a load straight down has all of its cone to spare, but for 1 % of the weight.
    let spare = |gravity: f64| {
        let (mut robot, mut state, mut margins) = (Robot::default(), [0.0; 17], Vec::new());
        (robot.gravity, state[1], state[14]) = (gravity, 0.8, 1.0);
        Robot::constraints(&robot, 0, 0.0, state, [0.0; 4], &mut |_, margin, _| margins.push(margin));
        margins[0] / gravity
    };
    assert_near(spare(1.62), spare(9.81), 1e-9);
}

#[test]
fn keys_without_an_effect_on_the_robot_are_refused() {
    let refusal = |overrides: &[&str]| ROBOTS.load_with(&robot_file("walk.toml"), overrides).unwrap_err().to_string();
    let sideways = ["plant.push.impulse=10", "plant.parameters.push_direction=1.57"];
    assert_mentions(&refusal(&sideways), &["`plant.push.impulse`", "no effect", "push_direction"]);
    assert_mentions(
        &refusal(&["plant.each_episode.payload=[-100,0]"]),
        &["`plant.each_episode.payload`", "takes away"],
    );
}
