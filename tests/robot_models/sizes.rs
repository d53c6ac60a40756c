//! A gait's contacts on robots of very different sizes.

use crate::support::*;

/// The biped with its lengths multiplied by `size`, and a walk at the same Froude number.
fn scaled(size: f64) -> Desk {
    let (desk, file, time) = (Desk::new(), std::fs::read_to_string(robot_file("biped.urdf")).unwrap(), size.sqrt());
    let mut parts: Vec<_> = file.split('"').map(String::from).collect();
    for value in (1..parts.len()).step_by(2) {
        let is = |names: &[&str]| names.iter().any(|name| parts[value - 1].ends_with(&format!("{name}=")));
        let factor = match () {
            () if is(&["<origin xyz", "radius", "length", "effort"]) => size,
            () if is(&["ixx", "iyy", "izz"]) => size * size,
            () => continue,
        };
        let numbers = parts[value].split(' ').map(|word| (factor * word.parse::<f64>().unwrap()).to_string());
        parts[value] = numbers.collect::<Vec<_>>().join(" ");
    }
    desk.write("biped.urdf", parts.join("\""));
    desk.write(
        "walk.toml",
        format!(
            "duration = {}\ndt = {}\nnoise = 1e-20\nintegrator = 'rk4'
             robot = {{ file = 'biped.urdf', feet = ['left_foot', 'right_foot'] }}
             gait = {{ stance = [['left_foot'], ['right_foot']], period = {time}, speed = {} }}",
            0.2 * time,
            0.01 * time,
            0.8 * time
        ),
    );
    desk
}

#[test]
fn a_falling_foot_is_caught_at_a_depth_that_scales_with_a_small_or_a_large_robot() {
    // The biped stands 0.64 m high.
    for (size, depth) in [(0.04, 0.04 * 0.64 / 200.0), (1.0, 1e-3), (9.0, 9.0 * 0.64 / 2000.0)] {
        let desk = scaled(size);
        let start = format!("start.state=[0,{},0,-0.3,0.6,-0.6,1.2{}]", 0.8 * size, ",0".repeat(10));
        desk.json(&format!("run walk.toml --controllers zero --episodes 1 --set {start} --out drop"));
        let table = desk.read("drop/trajectories.csv");
        let row = table.lines().filter(|row| row.starts_with("zero")).nth(15).unwrap();
        let q: Vec<f64> = row.split(',').skip(4).map(|cell| cell.parse().unwrap()).collect();
        let height = q[1] - 0.4 * size * ((q[2] + q[3]).cos() + (q[2] + q[3] + q[4]).cos());
        assert_near(height, -depth, 0.01 * depth);
    }
}

#[test]
fn a_released_plan_of_a_small_robot_walks_with_a_warning() {
    let desk = Desk::new();
    desk.write("small-v2.urdf", include_str!("../fixtures/small-v2.urdf"));
    desk.write("small.toml", include_str!("../fixtures/small-v2.toml"));
    desk.write("old.plan", include_bytes!("../fixtures/small-v2.plan"));
    desk.json("solve small.toml -o new.plan");
    for (plan, warns) in [("old.plan", true), ("new.plan", false)] {
        let output = succeed(&mut desk.hpi(&format!("run small.toml --plan {plan} --controllers feedback --json")));
        let json: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        let result = &json["controllers"]["feedback"];
        assert!(result["falls"] == 0 && number(&result["cycles"]) >= 3.0, "{result}");
        assert_eq!(String::from_utf8_lossy(&output.stderr).contains("tolerances now scale"), warns, "{output:?}");
    }
}
