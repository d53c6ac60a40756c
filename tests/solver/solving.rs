//! Tasks with a horizon that single shooting cannot solve, the verdict, and warm starts.

use crate::models::lifter::Lifter;
use crate::support::*;
use hpi_core::Problem;
use serde_json::Value;

const POSES: &str =
    "[0.15, 0.35, -0.1, -0.15, -0.35, -1, -1, 0, 1, 1], [-0.35, -0.15, -0.1, 0.35, 0.15, -1, -1, 0, 1, 1]";

/// The biped from the start of its gait to the same state `steps` steps later, with this guess.
fn stroll(gait: &Value, steps: usize, guess: &str) -> String {
    let (state, limits) = (&gait["gait"]["state"], "lower = [-100, -100, -100, -100], upper = [100, 100, 100, 100]");
    format!(
        "model = 'biped'\nduration = {}\ndt = 0.005\nnoise = 0.02\nintegrator = 'rk4'\ninputs = {{ {limits} }}\n\
         start.state = {state}\ngoal.state = {state}\ngoal.weights = {:?}\n{guess}\n",
        steps as f64 / 2.0,
        [1e4; 10]
    )
}

#[test]
fn ten_steps_cost_no_more_than_ten_cycles_and_can_be_walked() {
    let desk = Desk::new();
    let gait = desk.json("solve biped");
    desk.write(
        "ten.toml",
        stroll(
            &gait,
            10,
            &format!(
                "sampling.paths = 128\nguess.states = [{}]",
                [POSES; 10].join(", ") + ", " + &gait["gait"]["state"].to_string()
            ),
        ),
    );
    let ten = desk.json("solve ten.toml -o ten.plan");
    assert!(number(&ten["cost"]) <= 10.0 * number(&gait["cost"]) && number(&ten["violation"]) <= 1e-4, "{ten}");
    assert_eq!(ten["events"].as_array().unwrap().len(), 10);
    let run = &desk.json("run ten.toml --plan ten.plan --controllers zero,hilqr --episodes 20")["controllers"];
    assert!(run["zero"]["falls"] == 20 && run["hilqr"]["falls"] == 0, "{run}");
}

#[test]
fn given_events_and_a_gait_as_warm_start_lead_to_the_same_two_steps() {
    let desk = Desk::new();
    let gait = desk.json("solve biped -o gait.plan");
    desk.write("two.toml", stroll(&gait, 2, &format!("guess.events = ['strike', 'strike']\nguess.states = [{POSES}]")));
    let [cold, warm] =
        ["", "--warm gait.plan"].map(|warm| number(&desk.json(&format!("solve two.toml {warm}"))["cost"]));
    assert!(warm <= cold * (1.0 + 1e-8) && cold <= 2.0 * number(&gait["cost"]), "{warm} {cold}");
}

#[test]
fn a_task_without_a_solution_names_its_constraint() {
    let desk = Desk::new();
    let output = desk.hpi("solve biped --set parameters.step_length=2 --starts 1 --json").output().unwrap();
    let json: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(
        output.status.code() == Some(1) && json["converged"] == false && number(&json["violation"]) > 0.4,
        "{json}"
    );
    assert_mentions(&json["error"].to_string(), &["`step length` fails most"]);
}

#[test]
fn a_solve_that_stalls_says_so_and_its_path_can_still_be_run() {
    // Steps far too long for the spring leave a path that grazes its guards.
    let task = "hopper --set duration=3 --set dt=0.04 --set integrator=euler --set solver.starts=1";
    let desk = Desk::new();
    assert_mentions(&desk.refusal(&format!("solve {task}"), 1), &["stalled"]);
    let run = succeed(&mut desk.hpi(&format!("run {task} --controllers hilqr --episodes 1")));
    assert_mentions(&String::from_utf8_lossy(&run.stderr), &["warning", "stalled"]);
}

#[test]
fn a_wheel_is_balanced_with_no_guess() {
    let json = solve(
        "model = 'wheel'\nduration = 2\ndt = 0.01\nnoise = 0.001\nintegrator = 'rk4'\nparameters.slope = 0\nstart.state = [0.05, 0]\n\
         goal = { state = [0, 0], weights = [100, 10] }\nrunning = { state = [0, 0], weights = [10, 1] }",
    );
    // The linearised wheel's algebraic Riccati equation, which the short horizon and the grid change a little.
    let (a, gain) = (9.8, 9.8 + (9.8f64 * 9.8 + 10.0).sqrt());
    let endless = 0.5 * 0.05 * 0.05 * (gain - a) * (2.0 * gain + 1.0).sqrt();
    assert_near(number(&json["cost"]), endless, 0.005 * endless);
    assert_eq!(json["events"], serde_json::json!([]));
}

#[test]
fn a_ball_at_rest_is_lifted_as_late_as_is_cheapest() {
    let json = solve(
        "model = 'ball'\nduration = 20\ndt = 0.01\nnoise = 0.01\nstart.state = [0, 0]\ngoal = { state = [1, 0], weights = [1000, 100] }",
    );
    // Arriving exactly after T seconds costs g^2 T / 2 + 6 / T^3, which is 50.2 at best.
    assert!((48.0..=49.86).contains(&number(&json["cost"])), "{json}");
}

fn solve(text: &str) -> Value {
    let desk = Desk::new();
    desk.write("task.toml", text);
    desk.json("solve task.toml")
}

#[test]
fn a_warm_start_is_never_worse_than_a_cold_one() {
    for (name, change) in
        [("ball", "goal.state=[0.3,-2]"), ("wheel", "start.state=[0,0.1]"), ("ceiling", "duration=0.5")]
    {
        let (earlier, task) = (APP.load(name).unwrap().solve().unwrap(), APP.load_with(name, &[change]).unwrap());
        assert!(task.solve_from(&earlier).unwrap().cost() <= task.solve().unwrap().cost() * (1.0 + 1e-8), "{name}");
    }
    let plan = APP.load("ball").unwrap().solve().unwrap();
    assert_mentions(&APP.load("wheel").unwrap().solve_from(&plan).unwrap_err().to_string(), &["another model"]);
}

#[test]
fn a_guard_that_depends_on_the_input_fires_where_the_force_ends() {
    let problem = Problem::new(Lifter::default(), 0.1, 10);
    let liftoff = |thrust: f64| {
        let mut time = None;
        problem.step(3, &mut 0, &mut [0.0; 2], &[thrust], |event| time = Some(event.time));
        time
    };
    assert_eq!(liftoff(0.0), None);
    assert_near(liftoff(9.81 * 0.65).unwrap(), 0.35, 1e-9);
    assert_near(liftoff(20.0).unwrap(), 0.3, 1e-9);
}
