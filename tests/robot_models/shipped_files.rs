//! What makers' files hold beside a plain tree of links, and their feet. The expected values are closed forms, which
//! MuJoCo gives too; robot_files.py compares with MuJoCo itself.

use crate::support::*;
use serde_json::{Value, json};

const DISC: &str = "<inertial pos='0 0 0' mass='2' diaginertia='0.1 0.1 0.1'/>";
const HINGE: &str = "<joint name='a'/>";

/// One body with these contents, and other sections.
fn mjcf(body: &str, sections: &str) -> String {
    format!("<mujoco>{sections}<worldbody><body name='b'>{body}</body></worldbody></mujoco>")
}

/// A disc of 0.1 kg m² on a hinge.
fn disc(joint: &str, sections: &str) -> String {
    mjcf(&format!("<joint name='a' {joint}/>{DISC}"), sections)
}

fn link(name: &str, mass: f64, [x, y, z]: [f64; 3]) -> String {
    format!(
        "<link name='{name}'><inertial><origin xyz='0.1 0 0'/><mass value='{mass}'/>\
         <inertia ixx='{x}' iyy='{y}' izz='{z}' ixy='0' ixz='0' iyz='0'/></inertial></link>"
    )
}

/// A kilogram, 0.1 m from a joint about y. Its inertia about that is 0.02 kg m².
fn urdf(kind: &str, joint: &str, more: &str) -> String {
    format!(
        "<robot name='r'><link name='base'/>{}<joint name='a' type='{kind}'><parent link='base'/><child link='l'/>\
         <axis xyz='0 1 0'/>{joint}</joint>{more}</robot>",
        link("l", 1.0, [0.01; 3])
    )
}

fn with_trunk(urdf: String) -> String {
    urdf.replace("<link name='base'/>", &link("base", 5.0, [0.1; 3]))
}

fn inspected(contents: &str, options: &str) -> Value {
    let desk = Desk::new();
    desk.write("robot", contents);
    desk.json(&format!("inspect robot {options}"))
}

/// With the equations at these coordinates and rates.
fn inspected_at(contents: &str, options: &str, state: Value) -> Value {
    let desk = Desk::new();
    desk.write("robot", contents);
    desk.write("at.json", json!([state]).to_string());
    desk.json(&format!("inspect robot --at at.json {options}"))
}

fn refusal(contents: &str, options: &str) -> String {
    let desk = Desk::new();
    desk.write("robot", contents);
    desk.refusal(&format!("inspect robot {options}"), 2)
}

#[test]
fn all_that_adds_inertia_or_force_is_modelled() {
    let ball = |density: f64| density * 4.0 / 3.0 * std::f64::consts::PI * 1e-3 * 0.004;
    let weight = |gravity: f64| -0.1 * gravity * 0.4f64.cos();
    let sprung = |flag: &str| disc("stiffness='20' damping='0.5'", &format!("<option><flag {flag}/></option>"));
    let rotor = "<transmission><joint name='a'/><mechanicalReduction>50</mechanicalReduction>\
                 <motorInertia>0.0004</motorInertia></transmission>";
    let camera = link("camera", 0.1, [0.0013, 0.00001, 0.0007])
        + "<joint name='w' type='fixed'><parent link='l'/><child link='camera'/></joint>";
    let heavy = "<default><default class='h'><geom density='3000'/></default></default>";
    let idle = "<tendon><fixed><joint joint='a' coef='1'/></fixed></tendon>";
    let turning = |more: &str| urdf("continuous", "", more);
    // The inertia, and the bias at an angle of 0.4 and a rate of 1.5.
    let cases = [
        (disc("", "<actuator><motor joint='a' gear='10' armature='0.002' damping='0.01'/></actuator>"), 0.3, 1.5),
        (sprung(""), 0.1, 8.75),
        (sprung("spring='disable'"), 0.1, 0.75),
        (sprung("damper='disable'"), 0.1, 8.0),
        (disc("", idle), 0.1, 0.0),
        (mjcf(&format!("<frame pos='0.1 0 0'>{HINGE}</frame>{DISC}"), ""), 0.12, 0.0),
        (mjcf(&format!("{HINGE}<frame class='h'><geom size='0.1'/></frame>"), heavy), ball(3000.0), 0.0),
        (mjcf(&format!("{HINGE}{DISC}<geom size='1' density='0'/>"), "<compiler inertiafromgeom='true'/>"), 0.1, 0.0),
        (
            mjcf(
                "<joint axis='0 1 0'/><geom type='box' size='0.1 0.2 0.3' quat='1 0 0 1'/>",
                "<default><geom euler='90 0 0'/></default>",
            ),
            48.0 * (0.04 + 0.09) / 3.0,
            0.0,
        ),
        (turning("<mujoco><option gravity='0 0 -1.62'/></mujoco>"), 0.02, weight(1.62)),
        (
            turning("<mujoco><compiler balanceinertia='true'/></mujoco>").replace("iyy='0.01'", "iyy='0.07'"),
            0.04,
            weight(9.81),
        ),
        (turning("").replace("ixx='0.01'", "ixx='0'").replace("izz='0.01'", "izz='0'"), 0.02, weight(9.81)),
        (turning(rotor), 1.02, weight(9.81)),
        (turning(&camera), 0.02101, 1.1 * weight(9.81)),
        (turning("<!-- ---- legs ---- -->"), 0.02, weight(9.81)),
        (turning("<gazebo><plugin filename='${HOME}/p.so'/><sensor:camera/></gazebo>"), 0.02, weight(9.81)),
        (format!("<!DOCTYPE robot>{}", turning("")), 0.02, weight(9.81)),
    ];
    for (contents, inertia, bias) in cases {
        let json = inspected_at(&contents, "", json!({ "coordinates": [0.4], "rates": [1.5] }));
        let found = [&json["at"][0]["mass_matrix"][0][0], &json["at"][0]["bias"][0]].map(number);
        assert!((found[0] - inertia).abs() + (found[1] - bias).abs() < 1e-9, "{found:?} for {contents}");
    }
}

#[test]
fn ranges_and_efforts_follow_defaults_groups_and_open_ends() {
    let driven = |sections: &str, actuators: &str| disc("", &format!("{sections}<actuator>{actuators}</actuator>"));
    let limited = |ends: &str| urdf("revolute", &format!("<limit {ends} effort='5'/>"), "");
    let gain = "<default><general gainprm='5' ctrlrange='-1 1'/><default class='m'><motor/></default></default>";
    let servo = "<default><position kp='50' ctrlrange='-0.5 0.5' forcerange='-30 30'/></default>";
    let two = "<motor joint='a' ctrlrange='-5 5'/><position joint='a' group='1'/>";
    let cases = [
        (driven(gain, "<general joint='a'/>"), "effort", json!([-5.0, 5.0])),
        (driven(gain, "<general class='m' joint='a'/>"), "effort", json!([-1.0, 1.0])),
        (driven(servo, "<general joint='a'/>"), "effort", json!([-30.0, 30.0])),
        (driven("<option actuatorgroupdisable='1'/>", two), "effort", json!([-5.0, 5.0])),
        (driven("", "<pid joint='a' kp='10' forcerange='-3 3'/>"), "effort", json!([-3.0, 3.0])),
        (limited("lower='-1e16' upper='inf'"), "range", Value::Null),
        (limited("lower='0' upper='1e6'"), "range", json!([0.0, null])),
        (urdf("planar", "<dynamics damping='3'/>", ""), "damping", json!(3.0)),
    ];
    for (contents, field, expected) in cases {
        let json = inspected(&contents, "");
        json["joints"].as_array().unwrap().iter().for_each(|joint| assert_eq!(joint[field], expected, "{contents}"));
    }
}

#[test]
fn what_is_left_out_or_changed_is_named_in_a_warning() {
    let free = mjcf("<joint type='free' damping='1'/><geom size='0.1'/>", "");
    let cases = [
        (disc("", "<actuator><motor joint='a' delay='0.01' nsample='4'/></actuator>"), "delay"),
        (disc("backlash='0.1'", ""), "backlash"),
        (disc("", "<gearbox/>"), "<gearbox>"),
        (free, "is free and has"),
        (with_trunk(urdf("revolute", "<limit lower='-1' upper='1' effort='0'/>", "")), "no motor"),
    ];
    for (contents, part) in cases {
        assert_mentions(&inspected(&contents, "")["warnings"].to_string(), &[part]);
    }
    assert_eq!(inspected(&disc("group='2'", "<visual><map znear='0.1'/></visual>"), "")["warnings"], json!([]));
}

#[test]
fn a_refusal_lists_all_causes_with_keys_that_get_past_them() {
    let finger = |name: &str| format!("<body><joint name='{name}' type='slide'/><geom size='0.01'/></body>");
    let contents = mjcf(
        &format!("{HINGE}{DISC}{}{}", finger("f"), finger("g")),
        "<option density='1000'/><equality><joint joint1='f' joint2='g'/></equality>\
         <actuator><damper joint='a' kv='4' ctrlrange='0 2'/></actuator>",
    );
    let keys = [r#"robot.lock = ["f", "g"]"#, r#"robot.ignore = ["fluid"]"#, r#"robot.ignore = ["actuators"]"#];
    assert_mentions(&refusal(&contents, ""), &[&keys[..], &["3 things", "is a brake"]].concat());
    assert_mentions(&refusal(&contents, "--lock f --ignore fluid,actuators"), &["<equality>"]);
    let json = inspected(&contents, "--lock f,g --ignore fluid,actuators");
    assert_eq!((json["joints"].as_array().unwrap().len(), &json["joints"][0]["effort"]), (1, &Value::Null));
    assert_mentions(&json["warnings"].to_string(), &["fluid", "actuators"]);
}

fn assert_feet(json: &Value, expected: &[[f64; 3]]) {
    let feet = json["feet"].as_array().unwrap();
    assert_eq!(feet.len(), expected.len());
    for (foot, place) in feet.iter().zip(expected) {
        (0..3).for_each(|axis| assert_near(number(&foot["position"][axis]), place[axis], 1e-6));
    }
}

#[test]
fn a_name_that_a_body_and_a_geom_share_stays_the_body_and_is_warned_of() {
    let contents = mjcf("<joint name='j' axis='0 1 0'/><geom name='b' pos='0 0 -0.3' size='0.03'/>", "");
    let (body, geom) = (inspected(&contents, "--feet b"), inspected(&contents, "--feet geom:b"));
    assert_mentions(body["warnings"][0].as_str().unwrap(), &[r#"{ geom = "b" }"#]);
    assert_eq!((&body["feet"][0]["size"], &geom["feet"][0]["size"]), (&Value::Null, &json!([0.03])));
    assert_eq!(geom["warnings"], json!([]));
    let height = |options: &str| number(&inspected_at(&contents, options, json!({}))["at"][0]["foot_positions"][0][2]);
    assert_eq!(["--feet b", "--feet geom:b"].map(height), [0.0, -0.3]);
}

#[test]
fn a_free_base_has_mujocos_coordinates_and_stands_as_its_file_turns_it() {
    let root = "<link name='world'/><joint name='root' type='floating'><parent link='world'/><child link='base'/>\
                <origin xyz='0 0 0.5'/></joint>";
    let floating = with_trunk(urdf("continuous", "<origin xyz='0 0 -0.5'/>", root));
    let json = inspected_at(&floating, "--feet l", json!({ "coordinates": [0, 0, 0.5, 0, 0, 0, 0] }));
    assert_eq!(json["at"][0]["foot_positions"][0], json!([0.0, 0.0, 0.0]));

    let leg = |name: &str, z: f64| {
        format!(
            "<body pos='0 0 {z}'><joint name='{name}' axis='0 0 1'/><site name='{name}f' pos='0 -0.5 0'/>{DISC}</body>"
        )
    };
    let turned = mjcf(&format!("<freejoint/>{DISC}{}{}", leg("l", 0.1), leg("r", -0.1)), "")
        .replace("name='b'", "pos='0 0 0.5' quat='1 1 0 0'");
    for options in ["--feet lf,rf", ""] {
        assert_feet(&inspected(&turned, options), &[[0.0, -0.1, 0.0], [0.0, 0.1, 0.0]]);
    }
}

/// A quadruped whose feet are spheres without a name, in air, with a tail that has no motor.
fn nameless() -> String {
    let legs = [("fl", 0.2, 0.1), ("fr", 0.2, -0.1), ("hl", -0.2, 0.1), ("hr", -0.2, -0.1)];
    let leg = |(name, x, y): (&str, f64, f64)| {
        format!(
            "<body pos='{x} {y} 0'><joint name='{name}0' axis='1 0 0' range='-40 40'/><geom size='0.04'/>\
             <body><joint name='{name}1' axis='0 1 0' range='-60 150'/><geom class='bone'/>\
             <body name='{name}' pos='0 0 -0.2'><joint name='{name}2' axis='0 1 0' range='-150 -20'/>\
             <geom class='bone'/><geom size='0.025' pos='0 0 -0.2'/></body></body></body>"
        )
    };
    let motors = legs.map(|(name, ..)| [0, 1, 2].map(|at| format!("<motor joint='{name}{at}' ctrlrange='-25 25'/>")));
    let tail = "<body pos='-0.25 0 0'><joint name='tail'/><geom size='0.01' pos='0 0 -0.1'/></body>";
    mjcf(
        &format!("<freejoint/><geom type='box' size='0.2 0.06 0.04'/>{tail}{}", legs.map(leg).concat()),
        &format!(
            "<default><joint armature='0.01'/><default class='bone'>\
             <geom type='capsule' size='0.015' fromto='0 0 0 0 0 -0.18'/></default></default>\
             <option viscosity='0.00002'/><actuator>{}</actuator>",
            motors.as_flattened().concat()
        ),
    )
}

#[test]
fn a_proposed_scenario_has_the_feet_that_have_no_name_and_loads_from_anywhere() {
    let (desk, elsewhere) = (Desk::new(), Desk::new());
    desk.write("robot.xml", nameless());
    let scenario = String::from_utf8(succeed(&mut desk.hpi("inspect robot.xml --scenario --out page")).stdout).unwrap();
    let foot = r#"{ body = "hr", at = [0.0, 0.0, -0.2], size = [0.025] }"#;
    assert_mentions(&scenario, &[foot, "ignore = [\"fluid\"]", "[robot.lock]\ntail = 0.0", "[drive]"]);
    elsewhere.write("drive.toml", &scenario);
    succeed(&mut elsewhere.hpi("check drive.toml"));

    // Each foot rests on the floor, and the page marks it.
    let json: Value = serde_json::from_str(&desk.read("page/summary.json")).unwrap();
    let feet = json["feet"].as_array().unwrap();
    assert_eq!(feet.len(), 4);
    feet.iter().for_each(|foot| assert_near(number(&foot["position"][2]), 0.025, 1e-3));
    assert_mentions(&desk.read("page/report.html"), &["feet", "ball", "strut"]);

    // Without `feet` they are found again, and that is said.
    desk.write("bare.toml", "robot = { file = 'robot.xml', lock = ['tail'], ignore = ['fluid'] }\n[drive]");
    let output = succeed(&mut desk.hpi("check bare.toml"));
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_mentions(&said, &[r#"found the feet ["fl", "fr", "hl", "hr"]"#]);
}

#[test]
fn a_foot_that_is_badly_given_is_refused() {
    let desk = Desk::new();
    desk.write("robot.xml", nameless());
    let cases = [
        ("{ at = [0, 0, 0] }", "needs one of `body`, `site` and `geom`"),
        ("{ body = 'fl', geom = 'fl' }", "needs one of"),
        ("{ geom = 'fl' }", "there is no geom \"fl\""),
        ("{ body = 'fl', size = [1, 2] }", "a sphere's radius"),
        ("{ body = 'fl', size = [-1] }", "size"),
        ("{ body = 'fl', at = [0, nan, 0] }", "at"),
        ("{ body = 'fl', offset = [0, 0, 0] }", "unknown key"),
    ];
    for (foot, cause) in cases {
        desk.write(
            "drive.toml",
            format!("robot = {{ file = 'robot.xml', ignore = ['fluid'], feet = [{foot}] }}\n[drive]"),
        );
        assert_mentions(&desk.refusal("check drive.toml", 2), &[cause]);
    }
    assert_mentions(
        &refusal(&disc("", "<actuator><motor joint='a'/></actuator>"), "--scenario"),
        &["fixed to the world"],
    );
}
