//! Disturbances, and what sampling over a receding horizon does about them.

use crate::support::*;
use serde_json::Value;

const PUSHED: &str = "--set plant.push={impulse=30,between=[0.5,1]} --set duration=3";

fn falls(json: &Value) -> [f64; 2] {
    ["feedback", "hpi"].map(|name| number(&json["controllers"][name]["falls"]))
}

#[test]
fn sampling_saves_the_pushed_biped_and_leaves_the_calm_one_alone() {
    let desk = Desk::new();
    let [feedback, hpi] = falls(&desk.json(&format!("run biped {PUSHED} --controllers feedback,hpi --episodes 12")));
    assert!(feedback >= 8.0 && hpi <= 1.0, "{feedback} and {hpi} falls");

    let calm = &desk.json("run biped --controllers feedback,hpi --episodes 12")["controllers"];
    assert_near(number(&calm["hpi"]["cost"]), number(&calm["feedback"]["cost"]), number(&calm["hpi"]["cost_stderr"]));
    assert!(calm["hpi"]["lookahead"]["horizon"] == 150 && calm["hpi"]["above_bound"].is_null(), "{calm}");
}

#[test]
fn ramps_save_it_across_a_slow_and_lossy_link() {
    let json = Desk::new().json(&format!("hil biped {PUSHED} --episodes 8 --latency-ms 10 --loss 0.05"));
    assert!(number(&json["falls"]) <= 1.0 && number(&json["feedback_falls"]) >= 5.0, "{json}");
}

#[test]
#[ignore = "needs QEMU and the Cortex-M target"]
fn the_emulated_chip_takes_ramps_as_the_native_board_does() {
    let desk = Desk::new();
    let options = format!("hil biped {PUSHED} --episodes 1 --latency-ms 10 --loss 0.05 --board");
    let [native, chip] = ["native", "qemu"].map(|board| desk.json(&format!("{options} {board}")));
    assert_near(number(&chip["cost"]), number(&native["cost"]), 1e-3 * number(&native["cost"]));
    assert!(number(&chip["patches"]["applied"]) > 10.0 && number(&chip["tick_instructions_max"]) <= 3000.0, "{chip}");
}

#[test]
#[ignore = "needs Vulkan"]
fn the_gpu_saves_it_too() {
    let run = format!("run biped {PUSHED} --controllers feedback,hpi --episodes 3 --backend gpu");
    let [feedback, hpi] = falls(&Desk::new().json(&run));
    assert!(feedback >= 2.0 && hpi == 0.0, "{feedback} and {hpi} falls");
}

/// The cost of a ball that falls freely for half a second is its final speed, squared.
fn free_fall(plant: &str) -> Value {
    let desk = Desk::new();
    let text = "model = 'ball'\nduration = 0.5\ndt = 0.01\nnoise = 0\nparameters = { mass = 2, gravity = 10 }\n\
                start.state = [50, 0]\ngoal = { state = [0, 0], weights = [0, 2] }";
    desk.write("fall.toml", format!("{text}\n{plant}"));
    desk.json("run fall.toml --controllers zero --episodes 2000")["controllers"]["zero"].clone()
}

#[test]
fn disturbances_have_their_closed_forms() {
    assert_near(number(&free_fall("plant.push.impulse = 4")["cost"]), (5.0f64 - 2.0).powi(2), 1e-4);
    // The mean of (g / 2)^2 for g uniform from 4 to 16.
    let drawn = free_fall("plant.each_episode.gravity = [4, 16]");
    assert_near(number(&drawn["cost"]), 25.0 + 3.0, 3.0 * number(&drawn["cost_stderr"]));
    assert!(number(&drawn["cost_stderr"]) > 0.3, "{drawn}");
}

#[test]
fn every_controller_meets_the_same_disturbances() {
    // With no patch to tell them apart, the two are one policy.
    let plant = "--set plant.each_event.ground=[-0.02,0.02] --set plant.each_episode.torso_mass=[18,22]";
    let json = Desk::new().json(&format!("hil biped {plant} --set plant.push.impulse=3 --episodes 30 --outage 0:"));
    assert!(json["cost"] == json["feedback_cost"] && json["falls"] == json["feedback_falls"], "{json}");
    assert!((5.0..28.0).contains(&number(&json["falls"])), "{json}");
}

#[test]
fn each_setting_is_taken_from_the_scenario() {
    let keys = "horizon=80,window=5,knots=3,samples=64,spread=6,draws=2,risk=0.5,integrator='plant',uncertain.torso_mass=[16,26]";
    let json = Desk::new().json(&format!("run biped {PUSHED} --set sampling={{{keys}}} --episodes 1"));
    let used = &json["controllers"]["hpi"]["lookahead"];
    let values = ["horizon", "window", "knots", "samples", "spread", "draws"].map(|key| number(&used[key]));
    assert!(values == [80.0, 5.0, 3.0, 64.0, 6.0, 2.0] && used["midpoint"] == false, "{used}");
}

#[test]
fn limits_that_bind_call_for_a_receding_horizon_and_wide_ones_do_not() {
    let recedes = |limit: u32| {
        let run = format!("run ball.toml --set inputs={{lower=[-{limit}],upper=[{limit}]}} --episodes 1");
        Desk::new().json(&run)["controllers"]["hpi"]["lookahead"].is_object()
    };
    assert_eq!([2, 500].map(recedes), [true, false]);
}

#[test]
fn the_midpoint_rule_is_not_taken_on_a_coarse_grid() {
    let midpoint = |dt: f64| {
        let json = Desk::new().json(&format!("run slip-gait --set dt={dt} --episodes 1"));
        json["controllers"]["hpi"]["lookahead"]["midpoint"] == true
    };
    assert_eq!([0.002, 0.035].map(midpoint), [true, false]);
}

#[test]
fn a_sweep_gives_a_table_with_intervals_and_a_plot() {
    let desk = Desk::new();
    let sweep = "sweep biped --key plant.push.impulse --values=0,30 --set plant.push.between=[0.5,1]";
    let json = desk.json(&format!("{sweep} --controllers feedback --episodes 20 --out sweep"));
    let [calm, pushed] = [0, 1].map(|point| &json["points"][point]["controllers"]["feedback"]);
    assert!(calm["survival"] == 1.0 && number(&pushed["survival"]) < 0.4, "{json}");
    // Wilson's interval for n of n begins at n / (n + z^2).
    assert_near(number(&calm["survival_interval"][0]), 20.0 / (20.0 + 1.96f64.powi(2)), 1e-4);
    assert_mentions(&desk.read("sweep/survival.svg"), &["plant.push.impulse", "feedback"]);
}

#[test]
fn a_bad_disturbance_or_setting_is_refused_with_its_cause() {
    let desk = Desk::new();
    let cases = [
        ("run biped --set plant.push.between=[1,2]", "impulse"),
        ("run biped --set plant.push={impulse=1,between=[1,9]}", "within the duration"),
        ("run biped --set plant.each_event.ground=[1,0]", "swap"),
        ("run biped --set plant.each_episode.torso_mass=[-1,2]", "torso_mass"),
        ("run biped --set plant.each_event.ground=[0,0] --set plant.each_episode.ground=[0,0]", "remove one"),
        ("run biped --set sampling.uncertain.mass=[1,2]", "torso_mass"),
        ("run biped --set sampling.knots=99", "16"),
        ("run biped --set sampling.risk=0", "risk"),
        ("sweep biped --key plant.shove --values 1,2", "shove"),
        ("sweep biped --key dt --values 0.005,-1", "dt"),
    ];
    cases.iter().for_each(|(arguments, cause)| assert_mentions(&desk.refusal(arguments, 2), &[cause]));
}
