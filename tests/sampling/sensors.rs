//! Control on the filter's estimate: as sensors get better, it must become full-state feedback.

use crate::support::*;
use hpi::{Controller, Plan, Summary};
use hpi_core::Model;
use hpi_core::backend::derive_seed;
use hpi_core::models::{Ball, Biped, Hopper, Slip, Walker, Wheel};

const NOISES: [f64; 6] = [1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 0.0];

/// Episodes under feedback, on the same disturbances whatever `sensors` there are.
fn sensed(name: &str, plan: &Plan, overrides: &[&str], sensors: &[&str], noise: f64) -> Summary {
    let own =
        [format!("plant.measured={sensors:?}"), format!("plant.measurement_noise={:?}", vec![noise; sensors.len()])];
    let all: Vec<_> =
        overrides.iter().copied().chain(own.iter().map(String::as_str).filter(|_| !sensors.is_empty())).collect();
    study(
        &changed(name, &all),
        plan,
        Controller::Hilqr,
        if name == "juggle" {
            24
        } else if GAITS.contains(&name) {
            3
        } else {
            12
        },
    )
}

/// Each of `least` observes the state. So do all `outputs`, and a seeded set between the two.
fn tends_to_full_state(name: &str, overrides: &[&str], outputs: &[&str], least: &[&[&str]]) {
    tends_from([2.0, 0.5], name, overrides, outputs, least);
}

/// The same where the two largest noises may add these shares to the cost.
fn tends_from(coarse: [f64; 2], name: &str, overrides: &[&str], outputs: &[&str], least: &[&[&str]]) {
    let task = changed(name, overrides);
    let plan = task.solve().unwrap();
    let full = sensed(name, &plan, overrides, &[], 0.0).cost().unwrap();
    let chosen = |(index, output): &(u64, &str)| {
        least[0].contains(output) || derive_seed(name.len() as u64, *index).is_multiple_of(2)
    };
    let between: Vec<_> = (0..).zip(outputs.iter().copied()).filter(chosen).map(|(_, output)| output).collect();
    let mut sets = [least, &[&between, outputs]].concat();
    sets.dedup();
    for sensors in sets {
        let runs = NOISES.map(|noise| sensed(name, &plan, overrides, sensors, noise));
        let excess = runs.each_ref().map(|run| run.cost().map_or(f64::INFINITY, |cost| cost / full - 1.0));
        // A rate that is found from positions is a step late.
        let last = if sensors == outputs { 0.01 } else { 0.05 };
        let bounds = [coarse[0], coarse[1], 0.5, 0.2, last, last];
        assert!(
            excess.iter().zip(bounds).all(|(excess, bound)| excess.abs() <= bound),
            "{name} on {sensors:?}: {excess:?}"
        );
        let lost = runs.each_ref().map(|run| run.falls() + run.failed());
        assert!(
            lost[0] <= 1 + usize::from(!GAITS.contains(&name)) && lost[1..] == [0; 5],
            "{name} on {sensors:?}: {lost:?}"
        );
    }
}

#[test]
fn balls_on_any_sensor() {
    for name in ["ball", "ceiling", "paddle", "juggle"] {
        tends_to_full_state(name, &[], Ball::OUTPUTS, &[&["height"], &["velocity"]]);
    }
}

#[test]
fn the_wheel_the_walker_and_the_hopper_on_one_sensor_or_more() {
    tends_to_full_state("wheel", &[], Wheel::OUTPUTS, &[&["angle"], &["rate"]]);
    tends_from([2.0, 1.2], "walker", &[], Walker::OUTPUTS, &[&["swing"], &["stance", "swing"]]);
    tends_to_full_state("hopper", &[], Hopper::OUTPUTS, &[&["height"], &["height", "foot_height"]]);
}

#[test]
fn slip_through_changes_of_coordinates() {
    tends_to_full_state("slip-gait", &[], Slip::OUTPUTS, &[&["x", "z", "angle"], &["vx", "z", "angle"]]);
    // In stance, noise moves the leg's length itself, so no sensor of position shows the length's rate.
    // Over a long run, a hop that is misjudged costs many times the rest.
    for (name, coarse) in [("slip", [1.0, 0.2]), ("slip-run", [200.0, 40.0])] {
        tends_from(coarse, name, &[], Slip::OUTPUTS, &[&["vx", "z", "vz", "angle"]]);
    }
}

#[test]
fn the_biped_on_its_angles() {
    tends_to_full_state("biped", &[], Biped::OUTPUTS, &[Biped::ANGLES]);
}

#[test]
fn sensors_show_what_the_model_does_not_know() {
    for surprise in [
        "plant.push={impulse=4,between=[0.5,1]}",
        "plant.each_event.ground=[-0.005,0.005]",
        "plant.parameters.torso_mass=22",
    ] {
        tends_to_full_state("biped", &[surprise, "duration=2.5"], Biped::OUTPUTS, &[Biped::ANGLES]);
    }
    let other_ball = ["plant.push.impulse=3", "plant.parameters.restitution=0.7", "dt=0.005"];
    tends_to_full_state("ball", &other_ball, Ball::OUTPUTS, &[&["height", "velocity"]]);
    // A filter that expects no noise at all must still believe its sensors. This wheel costs next to nothing.
    tends_from([5.0, 16.0], "wheel", &["noise=0", "plant.noise=0.0001"], Wheel::OUTPUTS, &[&["angle", "rate"]]);
}

#[test]
fn one_good_sensor_holds_the_wheel_and_perfect_ones_the_jump() {
    let run = |name: &str, overrides: &[&str]| {
        let task = changed(name, overrides);
        let mut plan = task.solve().unwrap();
        task.refine(&mut plan, &mut BackEnd::Simd.sampler(&task), 0).unwrap();
        study(&task, &plan, Controller::Feedback, 200).cost().unwrap()
    };
    assert_near(run("wheel", &["plant.measured=[angle]", "plant.measurement_noise=[0.01]"]), 0.5, 0.06);
    assert!(run("slip", &["plant.measured=[x,vx,z,vz,angle]"]) <= 0.176);
}

/// The firmware's loop, with no patches.
fn blind_biped(arguments: &str) -> serde_json::Value {
    let desk = Desk::new();
    let sensors = format!("[plant]\nmeasured = {:?}\nmeasurement_noise = {:?}", Biped::ANGLES, [0.001; 5]);
    desk.write("blind.toml", edited("biped", &[("", &sensors)]));
    desk.json(&format!("hil blind.toml --episodes 1 --outage 0: {arguments}"))
}

#[test]
fn the_biped_walks_a_thousand_steps_on_its_angles() {
    let json = blind_biped("--set duration=501");
    assert!(json["falls"] == 0 && number(&json["cycles"]) >= 1000.0 && json["unplanned_events"] == 0, "{json}");
}

#[test]
#[ignore = "needs QEMU and the Cortex-M target"]
fn the_emulated_chip_runs_the_bipeds_filter_within_a_tick() {
    let [native, chip] = ["native", "qemu"].map(|board| blind_biped(&format!("--board {board}")));
    assert_near(number(&chip["cost"]), number(&native["cost"]), 1e-3 * number(&native["cost"]));
    // 5 ms at 168 MHz, at two cycles for an instruction.
    assert!(chip["falls"] == 0 && number(&chip["tick_instructions_max"]) <= 420_000.0, "{chip}");
    assert!(number(&chip["static_bytes"]) + number(&chip["stack_bytes"]) < 131_072.0 - 512.0, "{chip}");
}
