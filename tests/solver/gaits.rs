//! Gaits: the orbits against known answers, and the policies that hold them.

use crate::support::*;
use hpi::{Controller, Study};
use serde_json::Value;

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

/// The reference values are from an independent transcription, solved by IPOPT through CasADi.
#[test]
fn the_biped_finds_the_reference_gaits_from_two_poses() {
    let desk = Desk::new();
    let references =
        [(0.4, 0.5, 242.887, 0.262, 24.34), (0.3, 0.7, 34.566, 0.149, 327.6), (0.3, 0.4, 227.826, 0.386, 18.34)];
    for (length, period, cost, held, free) in references {
        let json = desk.json(&format!("solve biped --set parameters.step_length={length} --set gait.period={period}"));
        assert!(json["converged"] == true && number(&json["violation"]) <= 1e-6, "{json}");
        assert_near(number(&json["cost"]), cost, 1e-4 * cost);
        assert_near(number(&json["gait"]["period"]), period, 1e-6);
        assert_near(numbers(&json["gait"]["multipliers"])[0], held, 0.002);
        assert_near(numbers(&json["gait"]["open_loop_multipliers"])[0], free, 0.002 * free);
    }
}

fn passive(model: &str, event: &str, period: &str, rest: &str) -> Value {
    let desk = Desk::new();
    let head = format!("model = '{model}'\nduration = 9\nnoise = 0\nintegrator = 'rk4'");
    desk.write("gait.toml", format!("{head}\ngait = {{ events = ['{event}'], period = {period} }}\n{rest}"));
    let json = desk.json("solve gait.toml");
    assert!(number(&json["cost"]) < 1e-12 && numbers(&json["gait"]["multipliers"])[0] <= 0.3, "{json}");
    json["gait"].clone()
}

#[test]
fn passive_cycles_are_found_at_no_cost() {
    let wheel = passive("wheel", "forward", "[0.5, 2]", "dt = 0.01");
    assert_near(numbers(&wheel["state"])[1], 1.0949043574, 1e-7);
    assert_near(numbers(&wheel["open_loop_multipliers"])[0], 0.5, 1e-6);

    for guess in
        ["guess.states = [[0.2, -0.2, 0.4, 0], [-0.2, -0.2, -0.4, 0]]", "start.state = [0.2, -0.2, 0.4, -0.016]"]
    {
        let walker = passive("walker", "heel_strike", "[3, 5]", &format!("dt = 0.02\n{guess}"));
        assert_near(numbers(&walker["state"])[0], 0.2003109006, 1e-6);
        assert_near(numbers(&walker["state"])[1], -0.1998324730, 1e-6);
        assert_near(number(&walker["period"]), 3.882, 1e-3);
        numbers(&walker["open_loop_multipliers"])[..2]
            .iter()
            .for_each(|&size| assert_near(size, 0.19010f64.hypot(0.55760), 1e-4));
    }
    // A bouncing ball's map has the determinant e^2, so a complex pair has the size e.
    let paddle = passive("paddle", "bounce", "1", "dt = 0.005");
    assert_near(numbers(&paddle["open_loop_multipliers"])[0], 0.7, 1e-5);
}

#[test]
fn a_state_that_advances_is_left_free_or_given_its_speed() {
    let desk = Desk::new();
    let json = desk.json("solve slip-gait --set gait.speed=2");
    let (first, last) = (numbers(&json["gait"]["state"]), numbers(&json["final_state"]));
    assert_near(last[0] - first[0], 2.0 * 0.7, 1e-5);
    (1..5).for_each(|i| assert_near(last[i], first[i], 1e-5));
    assert!(json["gait"]["tracking"][0] == 0.0 && numbers(&json["gait"]["multipliers"])[0] < 0.5, "{json}");
}

#[test]
fn feedback_keeps_every_gait_going_for_a_thousand_cycles() {
    for (name, duration, episodes) in [("biped", 505, 20), ("slip-gait", 710, 5), ("juggle", 1001, 5)] {
        let task = APP.load_with(name, &[format!("duration={duration}")]).unwrap();
        let (plan, mut sampler) = (task.solve().unwrap(), BackEnd::Simd.sampler(&task));
        let summary = task.run(&plan, Controller::Feedback, &Study::new(episodes), &mut sampler).unwrap();
        assert!(summary.falls() == 0 && (1000.0..1020.0).contains(&summary.cycles()), "{name}: {}", summary.cycles());
    }
}

#[test]
fn falls_are_counted_by_cause_and_left_out_of_the_cost() {
    let desk = Desk::new();
    for (name, cause) in [("biped", "foot above ground: 10"), ("slip-gait", "no cycle for three periods")] {
        let zero = &desk.json(&format!("run {name} --controllers zero --episodes 10"))["controllers"]["zero"];
        assert!(
            zero["falls"] == 10 && zero["failed"] == 0 && zero["cost"].is_null() && number(&zero["cycles"]) < 5.0,
            "{zero}"
        );
        assert_mentions(&zero["warnings"].to_string(), &[cause]);
    }
}

#[test]
fn a_run_may_start_anywhere_on_the_cycle() {
    let desk = Desk::new();
    let starts = [
        ("biped", "start.state=[-0.17,0.17,-0.06,0.2,-0.45,-0.7,-0.8,0,2,0.5]"),
        ("slip-gait", "start={mode='stance',state=[1.57,-1.8,0.8,0,500]}"),
        ("juggle", "start.state=[0.5,-3.5]"),
    ];
    for (name, start) in starts {
        let run = desk.json(&format!("run {name} --set {start} --controllers feedback --episodes 10"));
        assert!(
            run["controllers"]["feedback"]["falls"] == 0 && number(&run["controllers"]["feedback"]["cycles"]) > 8.0,
            "{run}"
        );
    }
}

#[test]
fn a_gait_that_cannot_be_is_refused_with_its_reason() {
    let desk = Desk::new();
    let cases = [
        ("slip-gait --set gait.events=[touchdown]", "ends in `stance`"),
        ("slip-gait --set gait.events=[touchdown,touchdown]", "does not leave"),
        ("biped --set gait.events=[]", "1 to 56 transitions"),
        ("biped --set gait.period=[0.7,0.4]", "swap"),
        ("biped --set gait.period=1000", "30000 steps"),
        ("biped --set goal.state=[1]", "no [goal]"),
        ("biped --set guess.states=[[1,2]]", "needs 10"),
        ("biped --set gait.speed=1", "a state that can advance"),
        ("juggle --set gait.period=0.7", "depends on time"),
        ("juggle --set gait.period=[0.5,1.5]", "depends on time"),
        ("juggle --set dt=0.003", "multiple of dt"),
    ];
    cases
        .iter()
        .for_each(|(arguments, cause)| assert_mentions(&desk.refusal(&format!("solve {arguments}"), 2), &[cause]));
}

#[test]
fn a_version_2_plan_opens_whole_and_serves_any_duration() {
    let (desk, bytes) = (Desk::new(), include_bytes!("../fixtures/plan-v2.plan"));
    desk.write("v2.plan", bytes);
    desk.write("v2.toml", include_str!("../fixtures/scenario-v2.toml"));
    let task = task(include_str!("../fixtures/scenario-v2.toml"));
    task.load_plan(&desk.path("v2.plan")).unwrap().save(&desk.path("again.plan")).unwrap();
    assert_eq!(std::fs::read(desk.path("again.plan")).unwrap(), bytes);
    let hil = desk.json("hil v2.toml --plan v2.plan --set duration=70 --episodes 2 --outage 0:");
    assert!(hil["falls"] == 0 && number(&hil["cycles"]) > 95.0 && hil["cost"] == hil["feedback_cost"], "{hil}");
    assert_mentions(&desk.refusal("run v2.toml --plan v2.plan --set gait.speed=1", 2), &["gait.speed"]);
}

#[test]
fn a_gaits_report_has_its_cycle_and_walks_on() {
    let desk = Desk::new();
    desk.json("run biped --controllers feedback --episodes 2 --out report");
    let page = desk.read("report/report.html");
    assert_mentions(
        &page,
        &["Phase portrait", "Inputs over a cycle", "Margin: friction cone", "stance_shin_rate against stance_shin"],
    );
    let film: Value =
        serde_json::from_str(page.split("data-film='").nth(1).unwrap().split('\'').next().unwrap()).unwrap();
    let frames = film["tracks"][0]["frames"].as_array().unwrap();
    let hip: Vec<_> = frames.iter().map(|shapes| number(&shapes[6][1])).collect();
    assert!(hip.is_sorted());
    assert_near(hip[hip.len() - 1] - hip[0], 0.8 * 4.5, 0.05);
}
