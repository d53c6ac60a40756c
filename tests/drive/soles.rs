//! A biped's feet: how they are read from a file, and their physics against closed forms.

use super::plant::World;
use crate::support::{APP, Desk, assert_mentions, edited, number};
use hpi_core::legged::Actuation;
use hpi_core::rigid::{BodyState, Placement, Vector, centroidal, kinematics};
use serde_json::Value;

const G: f64 = 9.81;
/// The built-in humanoid's foot.
const BOX: &str = r#"<geom name="SIDE_foot" class="foot"/>"#;

fn humanoid() -> World {
    World::of(&APP.load_drive("humanoid", &[]).unwrap())
}

/// The built-in humanoid as one rigid body, at rest on a hard floor.
fn statue(friction: f64) -> World {
    let mut world = humanoid();
    world.robot.bodies.iter_mut().for_each(|body| body.armature = 1e9);
    (world.environment.friction, world.environment.sinkage) = (friction, 1e-4);
    world.rest(1.0);
    world
}

#[test]
fn a_sole_bears_a_moment_until_the_weight_is_over_its_edge() {
    for (ahead, left) in [(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0)] {
        let tips = [0.9, 1.05].map(|share| {
            let (mut world, along) = (statue(1.0), Vector::new(ahead, left, 0.0));
            let foot = world.bodies(0.0)[world.robot.legs[0].body()].0.apply(world.robot.legs[0].foot);
            let edge = (foot - world.plant.placement.apply(world.robot.whole.centre)).dot(along);
            let slope = share * (edge + if left == 0.0 { 0.11 } else { 0.04 }) / world.robot.height;
            for step in 1..=200 {
                world.environment.gravity = (along * (slope * f64::from(step) / 200.0) + Vector::vertical(-1.0)) * G;
                world.rest(0.01);
            }
            world.rest(0.8);
            world.plant.placement.rotation.z.dot(along)
        });
        assert!(tips[0].abs() < 0.005 && tips[1] > 0.02, "toward {ahead}, {left}: {tips:?}");
    }
}

#[test]
fn soles_slide_as_a_block_does_and_brake_a_spin_at_their_corners() {
    let (mut world, along) = (statue(0.08), Vector::new(0.6, -0.8, 0.0));
    world.plant.velocity = along;
    world.rest(0.5);
    assert!((world.plant.velocity - along * (1.0 - 0.5 * 0.08 * G)).norm() < 0.005, "{:?}", world.plant.velocity);

    let mut world = statue(0.08);
    world.plant.angular_velocity.z = 2.0;
    let before = world.invariants().2.z;
    world.rest(0.2);
    let lever = 0.5 * (0.11f64.hypot(0.14) + 0.11f64.hypot(0.06));
    let moment = (before - world.invariants().2.z) / 0.2;
    assert!((moment / (0.08 * 40.0 * G * lever) - 1.0).abs() < 0.03, "{moment}");
}

#[test]
fn feet_that_are_pressed_together_stop_at_each_other_and_add_no_momentum() {
    let mut world = humanoid().lifted();
    world.environment.gravity = Vector::zero();
    world.robot.bodies.iter_mut().for_each(|body| body.armature = 1e9);
    for (leg, inward) in world.robot.legs.iter().zip([-20.0, 20.0]) {
        let roll = leg.joints[1];
        (world.robot.bodies[roll].armature, world.servos[roll]) =
            (0.0, Actuation { bias: inward, ..Actuation::limp() });
    }
    let mut gap = f64::NAN;
    for _ in 0..400 {
        world.wait(1e-3, 1e-3, Vector::zero());
        let [left, right] =
            [0, 1].map(|i| world.bodies(0.0)[world.robot.legs[i].body()].0.apply(world.robot.legs[i].foot));
        gap = left.y - right.y;
        assert!(gap > 0.0795, "{gap}");
    }
    assert!(gap < 0.0805 && world.invariants().1.norm() < 0.01, "{gap} {:?}", world.invariants());
}

#[test]
fn a_push_acts_on_the_torso_and_a_payload_sits_there() {
    let mut world = humanoid().lifted();
    world.environment.gravity = Vector::zero();
    world.robot.bodies.iter_mut().for_each(|body| body.armature = 0.0);
    let (torso, inertia) = world.bodies(0.0)[0];
    let lever = torso.apply(inertia.centre) - world.plant.placement.apply(world.robot.whole.centre);
    world.wait(1e-3, 1e-5, Vector::new(1000.0, 0.0, 0.0));
    assert!(lever.z > 0.25 && (world.invariants().2 - lever.cross(Vector::new(1.0, 0.0, 0.0))).norm() < 1e-3);

    // The load on each foot tells where the weight bears.
    let mut world = statue(1.0);
    (world.environment.payload, world.environment.gravity.y) = (10.0, 0.05 * G);
    world.rest(2.0);
    let (loads, height) = (world.plant.loads, world.robot.height + lever.z * 10.0 / 50.0);
    let lever = (0.1 * 0.1 + 0.04 * 0.04) / 0.1;
    assert!(((loads[0] - loads[1]) * lever / (50.0 * 0.05 * G * height) - 1.0).abs() < 0.01, "{loads:?}");
}

#[test]
fn the_centroidal_momentum_is_that_of_the_moving_bodies() {
    let mut world = humanoid().lifted();
    world.tumble();
    world.plant.velocity = Vector::zero();
    let (robot, plant, mut states) = (&world.robot, &world.plant, [BodyState::at_rest(); 19]);
    let root = BodyState { inertia: robot.trunk, angular_velocity: plant.angular_velocity, ..BodyState::at_rest() };
    kinematics::placements(&robot.bodies, &Placement::identity(), &plant.angles, 0, &mut states);
    let own = centroidal::momentum(&robot.bodies, &root, &plant.rates, &mut states, &mut [Vector::zero(); 19]);
    let (centre, (_, linear, angular)) = (centroidal::centre_of_mass(&root, &states), world.invariants());
    assert!((own.linear - linear).norm() < 1e-6 && (own.angular - centre.cross(linear) - angular).norm() < 1e-6);
}

/// A desk with `own.toml`, the built-in humanoid with `shapes` for each foot and with its feet to be found.
pub fn with_feet(shapes: &str) -> Desk {
    let desk = Desk::new();
    let file = desk.json("scenarios humanoid.xml")["text"].as_str().unwrap().to_owned();
    let own = |file: String, side: &str| file.replace(&BOX.replace("SIDE", side), &shapes.replace("SIDE", side));
    desk.write("own.xml", own(own(file, "left"), "right"));
    desk.write("own.toml", edited("humanoid", &[("builtin:humanoid.xml", "own.xml"), ("feet =", "# ")]));
    desk
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

#[test]
fn a_sole_comes_from_a_box_from_spheres_from_capsules_or_from_the_scenario() {
    let at = |shape: &str, places: &[&str]| places.iter().map(|place| shape.replace("AT", place)).collect::<String>();
    let spheres = at(
        r#"<geom size="0.01" pos="AT -0.05" contype="1"/>"#,
        &["0.14 0.04", "0.14 -0.04", "-0.08 0.03", "-0.08 -0.03"],
    );
    let capsules = at(
        r#"<geom type="capsule" size="0.02" fromto="-0.08 AT -0.04 0.14 AT -0.04" contype="1"/>"#,
        &["0.04", "-0.04"],
    );
    let upright_box =
        r#"<geom type="box" size="0.015 0.11 0.04" pos="0.03 0 -0.045" xyaxes="0 0 1 1 0 0" contype="1"/>"#;
    let given =
        ["left", "right"].map(|side| format!("{{body=\"{side}_sole\",at=[0.03,0,-0.05],size=[0.11,0.04,0.01]}}"));
    let cases = [
        (BOX, String::new()),
        (BOX, "--set robot.feet=[left_foot,right_foot]".into()),
        (&spheres, String::new()),
        (&spheres, "--set robot.feet=[left_sole,right_sole]".into()),
        (&capsules, String::new()),
        (upright_box, String::new()),
        (r#"<geom size="0.03"/>"#, format!("--set robot.feet=[{}]", given.join(","))),
    ];
    for (shapes, flags) in cases {
        let robot = &with_feet(shapes).json(&format!("check own.toml {flags}"))["robot"];
        let found = [numbers(&robot["soles"][1]["half_sizes"]), numbers(&robot["foot_positions"][1])].concat();
        let expected = [0.11, 0.04, 0.03, -0.1, -0.14 - 0.72 * 0.35f64.cos()];
        assert!(found.iter().zip(expected).all(|(own, expected)| (own - expected).abs() < 1e-4), "{shapes}: {found:?}");
    }
}

#[test]
fn a_pose_with_straight_knees_or_tilted_soles_becomes_one_to_walk_from() {
    let tilted = BOX.replace("/>", r#" euler="0 0.2 0"/>"#);
    for (shapes, flags) in [(BOX, "--set robot.pose={left_knee=0,right_knee=0}"), (&tilted, "")] {
        let robot = &with_feet(shapes).json(&format!("check own.toml {flags}"))["robot"];
        let (pose, up) = (numbers(&robot["pose"]), numbers(&robot["soles"][0]["axes"][2]));
        let ankle = pose[9] + pose[10] + pose[11] + if flags.is_empty() { 0.2 } else { 0.0 };
        assert!((0.5..0.9).contains(&pose[10]) && ankle.abs() < 1e-3 && up[2] > 0.99999, "{pose:?}");
    }
}

#[test]
fn a_sole_that_is_missing_is_guessed_with_a_warning_and_one_alone_is_refused() {
    let desk = with_feet(r#"<inertial mass="0.6" pos="0.03 0 -0.05" diaginertia="1e-3 1e-3 1e-3"/>"#);
    assert_mentions(desk.json("inspect own.xml --scenario")["scenario"].as_str().unwrap(), &["its size is a guess"]);
    assert!((number(&desk.json("check own.toml")["robot"]["soles"][0]["half_sizes"][0]) - 0.088).abs() < 0.01);
    // Nor is a shape on the shank one, where the foot is a mesh below it.
    let shank =
        with_feet(r#"<geom type="box" size="0.05 0.05 0.05" pos="0 0 0.2"/><site name="SIDE_tip" pos="0 0 -0.06"/>"#);
    assert_mentions(shank.json("inspect own.xml --scenario")["scenario"].as_str().unwrap(), &["its size is a guess"]);
    let unequal = "--set robot.feet=[\"left_sole\",{body=\"right_sole\",size=[0.03]}]";
    assert_mentions(&desk.refusal(&format!("check own.toml {unequal}"), 1), &["only one of its two feet has a sole"]);
}
