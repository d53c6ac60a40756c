//! Models that are data, against the same ones compiled; and what they need of a Rust compiler.

use super::robot_gaits::{PLAN, walk};
use crate::support::*;
use hpi::{Controller, Plan, Task};
use serde_json::Value;
use std::sync::LazyLock;

fn trot(overrides: &[&str]) -> Task {
    APP.load_with(&robot_file("quadruped_trot.toml"), overrides).unwrap()
}

static TROT: LazyLock<Plan> = LazyLock::new(|| trot(&[]).solve().unwrap());

#[test]
fn a_robots_file_has_the_gait_the_image_and_the_episodes_of_its_compiled_model() {
    let sensors = "plant.measured=[x, z, pitch, left_hip, left_knee, right_hip, right_knee]";
    for overrides in [&["duration=1"][..], &["duration=0.3", sensors]] {
        let (own, compiled) = (APP.load_with(&robot_file("walk.toml"), overrides).unwrap(), walk(overrides));
        assert_eq!(own.settings(), compiled.settings());
        assert_eq!(own.robot_image(&PLAN).unwrap(), compiled.robot_image(&PLAN).unwrap());
        let [own, compiled] = [own, compiled].map(|task| study(&task, &PLAN, Controller::Hilqr, 2).cost().unwrap());
        assert_near(own, compiled, 1e-3 * compiled);
    }
    assert_near(APP.load(&robot_file("walk.toml")).unwrap().solve().unwrap().cost(), PLAN.cost(), 1e-5 * PLAN.cost());
}

#[test]
fn a_quadruped_trots_in_three_dimensions_and_half_the_step_changes_its_cost_little() {
    let summary = study(&trot(&[]), &TROT, Controller::Hilqr, 2);
    assert_eq!(summary.falls(), 0);
    assert_near(trot(&["dt=0.005"]).solve().unwrap().cost(), TROT.cost(), 0.02 * TROT.cost());
}

#[test]
fn a_warm_start_from_a_near_speed_takes_fewer_iterations_to_the_same_gait() {
    let desk = Desk::new();
    TROT.save(&desk.path("plan")).unwrap();
    let solve = |flags: &str| desk.json(&format!("solve {} {flags}", robot_file("quadruped_trot.toml")));
    let [cold, warm] = ["", "--warm plan"].map(|flag| solve(&format!("--set gait.speed=0.55 {flag}")));
    assert_near(number(&warm["cost"]), number(&cold["cost"]), 1e-5 * number(&cold["cost"]));
    assert!(2.0 * number(&warm["iterations"]) < number(&cold["iterations"]), "{warm} {cold}");
}

#[test]
fn a_warm_start_from_another_optimum_gives_way_to_the_cold_one() {
    // With its knees the other way, the biped has another gait.
    let knees = |angle: f64| format!("robot.pose={{left_knee={angle}, right_knee={angle}}}");
    let (desk, urdf) = (Desk::new(), include_str!("../robots/biped.urdf"));
    desk.write("biped.urdf", urdf.replace("type=\"revolute\"", "type=\"continuous\""));
    desk.write("walk.toml", include_str!("../robots/walk.toml"));
    let tasks =
        [0.5, -0.5].map(|angle| APP.load_with(desk.path("walk.toml").to_str().unwrap(), &[knees(angle)]).unwrap());
    let plans = tasks.each_ref().map(|task| task.solve().unwrap());
    let better = usize::from(plans[1].cost() < plans[0].cost());
    assert!(plans[better].cost() < 0.99 * plans[1 - better].cost(), "{} {}", plans[0].cost(), plans[1].cost());
    assert!(tasks[better].solve_from(&plans[1 - better]).unwrap().cost() <= plans[better].cost() * (1.0 + 1e-8));
}

/// The JSON and the messages of a command that has a cache of its own, and finds a compiler only if it `has_rust`.
fn run(desk: &Desk, has_rust: bool, arguments: &str) -> (Value, String) {
    let mut command = desk.hpi(&format!("{arguments} --backend cpu --json"));
    command.env("HPI_CACHE", desk.path("cache"));
    if !has_rust {
        command.env("PATH", "").env_remove("RUSTC");
    }
    let output = succeed(&mut command);
    (serde_json::from_slice(&output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

fn libraries(desk: &Desk) -> usize {
    desk.path("cache/samplers/libraries").read_dir().map_or(0, Iterator::count)
}

#[test]
fn a_small_robot_is_sampled_alike_without_rust_and_other_stances_compile_nothing() {
    let (desk, walk) = (Desk::new(), robot_file("walk.toml"));
    PLAN.save(&desk.path("plan")).unwrap();
    let pushed = "--set duration=0.6 --set plant.push={impulse=8,between=[0.1,0.1]} --controllers hpi --episodes 1";
    let [(alone, warning), (compiled, silence)] = [false, true].map(|has_rust| {
        let said = run(&desk, has_rust, &format!("run {walk} --plan plan {pushed}"));
        assert_eq!(libraries(&desk), usize::from(has_rust));
        said
    });
    assert_mentions(&warning, &["more slowly", "`rustc`"]);
    assert!(!silence.contains("more slowly"), "{silence}");
    let [alone, compiled] = [alone, compiled].map(|json| json["controllers"]["hpi"].clone());
    assert!(number(&alone["sampling"]["patches"]) > 0.0, "{alone}");
    assert_near(number(&alone["cost"]), number(&compiled["cost"]), 0.05 * number(&compiled["cost"]));

    let running = "--set gait.stance=[[left_foot],[],[right_foot],[]] --set gait.period=0.7 --set gait.speed=2";
    run(&desk, true, &format!("bench {walk} {running} --set gait.timing=[1,0.6,1,0.6] --samples 1"));
    assert_eq!(libraries(&desk), 1);
}

#[test]
fn a_large_robot_runs_on_the_native_board_with_no_rust() {
    let (desk, trot) = (Desk::new(), robot_file("quadruped_trot.toml"));
    TROT.save(&desk.path("plan")).unwrap();
    let pushed = "--set duration=0.8 --set plant.push={impulse=10,between=[0.1,0.1]} --episodes 1 --samples 64";
    for clock in ["rig", "board"] {
        let (json, said) = run(&desk, false, &format!("hil {trot} --plan plan {pushed} --clock {clock}"));
        assert!(json["falls"] == 0 && json["faults"] == 0 && number(&json["patches"]["applied"]) > 0.0, "{json}");
        assert_mentions(&said, &["more slowly", "`rustc`"]);
    }
}
