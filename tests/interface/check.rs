//! `check` on models and scenarios with one mistake each.

use crate::support::*;

#[track_caller]
fn assert_finds(text: &str, kind: &str, words: &[&str]) {
    let findings = APP.findings(text).unwrap();
    let found = findings.as_array().unwrap().iter().find(|finding| finding["kind"] == kind);
    assert_mentions(&found.unwrap_or_else(|| panic!("no {kind} in {findings}")).to_string(), words);
}

/// The probe with no reason to push.
fn coasting(parameters: &str) -> String {
    probe(0.1, parameters).replace("[1, 0.5]", "[0, 0]")
}

#[test]
fn each_usual_mistake_is_found_with_its_remedy() {
    assert_finds(&coasting("first_gate = 0.5, scale = -1"), "guard_sign", &["negate it"]);
    assert_finds(
        &coasting("first_gate = 0.5, marker = 1, overshoot = 0.1"),
        "reset_past_guard",
        &["`marker`", "land on"],
    );
    assert_finds(&edited("slip", &[("-4.0, 0.5,", "-4.0, 0.0,")]), "not_finite", &["stance", "division by zero"]);
    assert_finds(&coasting("first_gate = 0.51, width = 0.03"), "missed_event", &["`first`", "smaller dt"]);
    assert_finds(&edited("slip", &[("dt = 0.0008", "dt = 0.05")]), "coarse_step", &["smaller dt", "rk4"]);
}

#[test]
fn a_grazing_event_is_reported_and_leaves_finite_gains() {
    // Braking at 2 m/s², the probe would turn at 0.25 after half a second.
    let text = format!("integrator = 'rk4'\n{}", coasting("acceleration = -2, first_gate = 0.24999"));
    assert_finds(&text, "grazing", &["`first`", "grazes"]);
    let task = task(&text.replace("weights = [0, 0]", "weights = [1e-3, 0]"));
    assert!(task.table(&task.solve().unwrap(), hpi::Controller::Hilqr).rows.iter().all(|entry| entry.is_finite()));
}

#[test]
fn the_built_in_scenarios_pass_and_a_mistake_is_bad_input() {
    let desk = Desk::new();
    for name in BUILTIN.into_iter().chain(GAITS) {
        assert_eq!(desk.json(&format!("check {name}"))["findings"], serde_json::json!([]), "{name}");
    }
    desk.write("below.toml", edited("ball", &[("[5.0,", "[-5.0,")]));
    assert_mentions(&desk.refusal("check below.toml", 2), &["below.toml", "`bounce`"]);
}
